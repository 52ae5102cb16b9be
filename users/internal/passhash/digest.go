package passhash

import (
	"crypto/hmac"
	"crypto/md5"
	"crypto/sha1"
	"crypto/sha256"
	"crypto/sha512"
	"encoding/base64"
	"encoding/hex"
	"hash"
	"strings"
)

// A digest is a hash function.
type digest func() hash.Hash

var digests = map[string]digest{
	"md5": md5.New, "sha": sha1.New, "sha1": sha1.New,
	"sha224": sha256.New224, "sha256": sha256.New, "sha384": sha512.New384, "sha512": sha512.New,
}

// digestNamed takes a name in lower case, such as sha256 or sha-256. It returns
// nil for an unknown one.
func digestNamed(name string) digest { return digests[strings.ReplaceAll(name, "-", "")] }

func (d digest) of(text string) []byte {
	h := d()
	h.Write([]byte(text))
	return h.Sum(nil)
}

// parseSaltedDigest reads NAME$SALT$HEX. Django hashed the salt and the password,
// and Werkzeug wrote an HMAC in the same form, so either matches.
func parseSaltedDigest(hash string) (verifier, error) {
	parts := strings.Split(hash, "$")
	d := digestNamed(parts[0])
	want := orNil(hex.DecodeString(parts[len(parts)-1]))
	if len(parts) != 3 || len(parts[1]) > maxSaltBytes || len(want) != d().Size() {
		return verifier{}, malformed(parts[0], "it must have a salt and a whole digest in hex")
	}
	return verifier{weak: true, matches: func(password string) bool {
		mac := hmac.New(d, []byte(parts[1]))
		mac.Write([]byte(password))
		return equal(d.of(parts[1]+password), want) || equal(mac.Sum(nil), want)
	}}, nil
}

// parseLabelledDigest reads a digest of the password and a salt. LDAP writes the
// digest and the salt in base64; Spring writes an optional {SALT}, then hex.
func parseLabelledDigest(d digest, salted bool, text string) (verifier, error) {
	size, start := d().Size(), strings.LastIndex(text, "}")+1
	want, salt := orNil(hex.DecodeString(text[start:])), text[:start]
	if salted || len(want) != size {
		raw := orNil(base64.StdEncoding.DecodeString(text))
		if len(raw) < size || salted != (len(raw) > size) {
			return verifier{}, malformed("LDAP", "it must be a whole digest, and a salt if its label says so, in base64")
		}
		want, salt = raw[:size], string(raw[size:])
	}
	if len(salt) > maxSaltBytes {
		return verifier{}, malformed("LDAP", "its salt is too long")
	}
	return verifier{weak: true, matches: func(password string) bool { return equal(d.of(password+salt), want) }}, nil
}
