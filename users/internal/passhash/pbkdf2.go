package passhash

import (
	"cmp"
	"crypto/pbkdf2"
	"crypto/sha1"
	"crypto/sha256"
	"crypto/sha512"
	"encoding/base64"
	"encoding/binary"
	"encoding/hex"
	"regexp"
	"strings"
)

const (
	maxPBKDF2Iterations    = 5_000_000 // over all blocks of the key
	strongPBKDF2Iterations = 10_000
)

// newPBKDF2 checks the parts that each spelling's parser has found.
func newPBKDF2(d digest, iterations uint64, salt, key []byte) (verifier, error) {
	switch {
	case d == nil:
		return verifier{}, malformed("PBKDF2", "its digest must be SHA-1 or of the SHA-2 family")
	case iterations == 0:
		return verifier{}, malformed("PBKDF2", "the count of iterations must be a number from 1")
	case len(salt) == 0 || len(salt) > maxSaltBytes || !isKey(key):
		return verifier{}, malformed("PBKDF2", "it must have a salt and a key, and not be cut short")
	}
	size := d().Size()
	if most := maxPBKDF2Iterations / ((len(key) + size - 1) / size); iterations > uint64(most) {
		return verifier{}, tooCostly("PBKDF2", "%d iterations", most)
	}
	return verifier{weak: iterations < strongPBKDF2Iterations, matches: func(password string) bool {
		derived, err := pbkdf2.Key(d, password, salt, int(iterations), len(key))
		return err == nil && equal(derived, key)
	}}, nil
}

var errPBKDF2Parts = malformed("PBKDF2", "it must have a count of iterations, a salt and a key")

// parsePHCPBKDF2 reads $pbkdf2-DIGEST$COST$SALT$KEY, where COST is i=N as in the
// PHC format, or N as in passlib and OpenLDAP.
func parsePHCPBKDF2(hash string) (verifier, error) {
	parts := strings.Split(hash, "$")
	if len(parts) != 5 {
		return verifier{}, errPBKDF2Parts
	}
	name := cmp.Or(strings.TrimPrefix(parts[1], "pbkdf2"), "sha1")
	return newPBKDF2(digestNamed(name), cmp.Or(count(parts[2]), parameters(parts[2])["i"]), anyBase64(parts[3]), anyBase64(parts[4]))
}

// parseDjangoPBKDF2 reads pbkdf2_DIGEST$N$SALT$KEY, whose salt is text. Django
// writes the key in base64, and some of its imitators in hex.
func parseDjangoPBKDF2(hash string) (verifier, error) {
	parts := strings.Split(strings.TrimPrefix(hash, "pbkdf2_"), "$")
	if len(parts) != 4 {
		return verifier{}, errPBKDF2Parts
	}
	key := orNil(hex.DecodeString(parts[3]))
	if key == nil {
		key = orNil(base64.StdEncoding.DecodeString(parts[3]))
	}
	return newPBKDF2(digestNamed(parts[0]), count(parts[1]), []byte(parts[2]), key)
}

// parseWerkzeugPBKDF2 reads pbkdf2:DIGEST:N$SALT$HEX, whose salt is text.
func parseWerkzeugPBKDF2(hash string) (verifier, error) {
	parts := strings.Split(hash, "$")
	method := strings.Split(parts[0], ":")
	if len(parts) != 3 || len(method) != 3 {
		return verifier{}, errPBKDF2Parts
	}
	return newPBKDF2(digestNamed(method[1]), count(method[2]), []byte(parts[1]), orNil(hex.DecodeString(parts[2])))
}

// newPackedPBKDF2 takes a salt and a key of 32 bytes, end to end.
func newPackedPBKDF2(d digest, iterations uint64, saltBytes int, packed []byte) (verifier, error) {
	if len(packed) != saltBytes+32 {
		return verifier{}, malformed("PBKDF2", "its salt and key have another length than this form has")
	}
	return newPBKDF2(d, iterations, packed[:saltBytes], packed[saltBytes:])
}

func parseAtlassian(text string) (verifier, error) {
	return newPackedPBKDF2(sha1.New, 10_000, 16, orNil(base64.StdEncoding.DecodeString(text)))
}

// parseSpringPBKDF2 assumes the defaults that go with the label, since the hash
// doesn't state its cost.
func parseSpringPBKDF2(label, text string) (verifier, error) {
	packed := orNil(hex.DecodeString(text))
	if label == "pbkdf2@springsecurity_v5_8" {
		return newPackedPBKDF2(sha256.New, 310_000, 16, packed)
	}
	return newPackedPBKDF2(sha1.New, 185_000, 8, packed)
}

// aspNetForm is the base64 of version 2 (a zero and 48 bytes), or of version 3
// (a one, then the digest's number in four bytes).
var aspNetForm = regexp.MustCompile(`^(A[A-P][A-Za-z0-9+/]{64}==|AQAAAA[A-Za-z0-9+/]{40,}={0,2})$`)

func parseASPNet(hash string) (verifier, error) {
	const headBytes = 13 // the version, the digest, the iterations and the salt's length
	raw := orNil(base64.StdEncoding.DecodeString(hash))
	if len(raw) > 0 && raw[0] == 0 {
		return newPackedPBKDF2(sha1.New, 1000, 16, raw[1:])
	}
	if len(raw) < headBytes || uint64(binary.BigEndian.Uint32(raw[9:])) > uint64(len(raw)-headBytes) {
		return verifier{}, malformed("ASP.NET Identity", "it is cut short")
	}
	d := map[uint32]digest{0: sha1.New, 1: sha256.New, 2: sha512.New}[binary.BigEndian.Uint32(raw[1:])]
	keyStart := headBytes + binary.BigEndian.Uint32(raw[9:])
	return newPBKDF2(d, uint64(binary.BigEndian.Uint32(raw[5:])), raw[headBytes:keyStart], raw[keyStart:])
}
