// Package passhash makes argon2id password hashes, and verifies those of the
// systems that users move in from. Every scheme has a ceiling on its cost, which
// keeps one verification to a few seconds of one core.
package passhash

import (
	"crypto/subtle"
	"encoding/base64"
	"errors"
	"fmt"
	"strconv"
	"strings"

	"golang.org/x/text/unicode/norm"
)

// ErrUnknown means that a hash is in none of the formats of this package.
var ErrUnknown = errors.New("is in an unknown format")

// A verifier is a parsed hash.
type verifier struct {
	matches func(password string) bool

	weak     bool // see Inspect
	truncate bool // only the first bcryptKeyBytes of a password count
}

// Inspect checks, without hashing, that a hash is well-formed and affordable. It is
// weak if guesses against a stolen copy are cheap: it is a single digest, is built
// on MD5, or has under 10,000 rounds of PBKDF2.
//
// The error wraps [ErrUnknown] for a foreign format. Its text follows the name of
// the field, and never quotes the hash.
func Inspect(hash string) (weak bool, err error) {
	v, err := parse(hash)
	return v.weak, err
}

// Verify reports whether the password, byte for byte as given, matches the
// hash. Its errors are those of [Inspect].
func Verify(hash, password string) (bool, error) {
	v, err := parse(hash)
	if err != nil {
		return false, err
	}
	if v.truncate {
		password = password[:min(len(password), bcryptKeyBytes)]
	}
	return v.matches(password), nil
}

// Rehash returns the argon2id hash that replaces old, which password matched.
// It hashes the password in NFC.
//
// bcrypt reads only the first 72 bytes, so a match doesn't show that the rest
// was typed correctly, or that there is no rest. Storing such a password whole
// could lock out the owner of the real one. Its new hash therefore covers the
// same 72 bytes and no more, until the password is changed.
func Rehash(old, password string, c Cost) string {
	if v, err := parse(old); err == nil && v.truncate && len(password) >= bcryptKeyBytes {
		return hashWith(password[:bcryptKeyBytes], c, truncateParameter)
	}
	return Hash(norm.NFC.String(password), c)
}

// schemes are tried in order, by the start of the hash.
var schemes = []struct {
	prefixes []string
	parse    func(hash string) (verifier, error)
}{
	{[]string{"$argon2id$", "$argon2i$"}, parseArgon2Verifier},
	{[]string{"argon2$argon2id$", "argon2$argon2i$"}, after("argon2", parseArgon2Verifier)},
	{[]string{"$2a$", "$2b$", "$2y$"}, parseBcrypt},
	{[]string{"bcrypt$$2"}, after("bcrypt$", parseBcrypt)},
	{[]string{"bcrypt_sha256$"}, after("bcrypt_sha256$", parseDjangoBcrypt)},
	{[]string{"$bcrypt-sha256$"}, parsePasslibBcrypt},
	{[]string{"$wp$2y$"}, after("$wp", parseWordPress)},
	{[]string{"$P$", "$H$", "$S$"}, parsePHPass},
	{[]string{"U$P$", "U$H$", "U$S$"}, after("U", parseUpdatedDrupal)},
	{[]string{"$1$", "$apr1$"}, parseMD5Crypt},
	{[]string{"$5$", "$6$"}, parseSHACrypt},
	{[]string{"$y$"}, parseYescrypt},
	{[]string{"$pbkdf2$", "$pbkdf2-"}, parsePHCPBKDF2},
	{[]string{"pbkdf2_"}, parseDjangoPBKDF2},
	{[]string{"pbkdf2:"}, parseWerkzeugPBKDF2},
	{[]string{"$scrypt$"}, parsePHCScrypt},
	{[]string{"$firescrypt$"}, parseFirebase},
	{[]string{"scrypt$"}, parseDjangoScrypt},
	{[]string{"scrypt:"}, parseWerkzeugScrypt},
	{[]string{"md5$", "sha1$", "sha224$", "sha256$", "sha384$", "sha512$"}, parseSaltedDigest},
}

// after parses what follows a prefix.
func after(prefix string, parse func(string) (verifier, error)) func(string) (verifier, error) {
	return func(hash string) (verifier, error) { return parse(strings.TrimPrefix(hash, prefix)) }
}

func parse(hash string) (verifier, error) {
	if label, rest, closed := strings.Cut(hash, "}"); closed && strings.HasPrefix(label, "{") {
		return parseLabelled(strings.ToLower(label[1:]), rest)
	}
	return parseUnlabelled(hash)
}

func parseUnlabelled(hash string) (verifier, error) {
	for _, scheme := range schemes {
		for _, prefix := range scheme.prefixes {
			if strings.HasPrefix(hash, prefix) {
				return scheme.parse(hash)
			}
		}
	}
	switch {
	case betterAuthForm.MatchString(hash):
		return parseBetterAuth(hash)
	case aspNetForm.MatchString(hash):
		return parseASPNet(hash)
	}
	return verifier{}, errUnknown
}

var errUnknown = fmt.Errorf("%w; those known are argon2, bcrypt, PBKDF2, scrypt, phpass, the crypt family, "+
	"and those of Django, LDAP and ASP.NET", ErrUnknown)

// parseLabelled reads the {LABEL}hash of LDAP, Dovecot and Spring. The label is
// in lower case.
func parseLabelled(label, rest string) (verifier, error) {
	switch name, _, _ := strings.Cut(label, "@"); {
	case label == "pkcs5s2":
		return parseAtlassian(rest)
	case name == "scrypt" && !strings.HasPrefix(rest, "$scrypt$") && !strings.HasPrefix(rest, "$7$"):
		return parseSpringScrypt(rest)
	case name == "pbkdf2" && !strings.Contains(rest, "$"):
		return parseSpringPBKDF2(label, rest)
	case strings.HasPrefix(label, "pbkdf2") && strings.Count(rest, "$") == 2:
		return parsePHCPBKDF2("$" + strings.ReplaceAll(label, "_", "-") + "$" + rest)
	case strings.HasPrefix(rest, "$"):
	case digestNamed(label) != nil:
		return parseLabelledDigest(digestNamed(label), false, rest)
	case strings.HasPrefix(label, "s") && digestNamed(label[1:]) != nil:
		return parseLabelledDigest(digestNamed(label[1:]), true, rest)
	}
	return parseUnlabelled(rest)
}

func malformed(scheme, why string) error {
	return fmt.Errorf("is a damaged %s hash: %s", scheme, why)
}

func tooCostly(scheme, limit string, args ...any) error {
	return fmt.Errorf("is too costly to verify: %s may take at most %s", scheme, fmt.Sprintf(limit, args...))
}

// isCryptText reports whether text has only characters of cryptAlphabet.
func isCryptText(text string) bool { return strings.Trim(text, cryptAlphabet) == "" }

func equal(a, b []byte) bool { return subtle.ConstantTimeCompare(a, b) == 1 }

const maxSaltBytes = 128

// isKey tells a derived key from one that is missing or was cut short.
func isKey(key []byte) bool { return len(key) >= 16 && len(key) <= 128 && len(key)%4 == 0 }

// count reads a number in plain digits. It returns 0 for anything else.
func count(digits string) uint64 {
	n, err := strconv.ParseUint(digits, 10, 64)
	if err != nil {
		return 0
	}
	return n
}

// parameters reads "name=1,other=2".
func parameters(text string) map[string]uint64 {
	values := map[string]uint64{}
	for parameter := range strings.SplitSeq(text, ",") {
		name, digits, _ := strings.Cut(parameter, "=")
		values[name] = count(digits)
	}
	return values
}

var base64Variants = strings.NewReplacer(".", "+", "-", "+", "_", "/")

// anyBase64 decodes with or without padding, in the standard alphabet, that of
// URLs and that of passlib. It returns nil for anything else.
func anyBase64(text string) []byte {
	return orNil(base64.RawStdEncoding.DecodeString(base64Variants.Replace(strings.TrimRight(text, "="))))
}

// orNil returns what a decoder returned, or nil if it failed.
func orNil(decoded []byte, err error) []byte {
	if err != nil {
		return nil
	}
	return decoded
}
