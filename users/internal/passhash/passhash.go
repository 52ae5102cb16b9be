// Package passhash makes argon2id password hashes, and verifies those of the
// systems that users move in from.
package passhash

import (
	"errors"
	"fmt"
	"strings"
)

// ErrUnknown means that a hash is in none of the formats of this package.
var ErrUnknown = errors.New("is in an unknown format")

// A verifier reports whether a password matches the hash that it was made from.
type verifier func(password string) bool

// Check returns nil if Verify would accept the hash as well-formed and
// affordable. It does no hashing. The error wraps [ErrUnknown] for a foreign
// format. Its text reads on from the name of the field and never quotes the hash.
func Check(hash string) error {
	_, err := parse(hash)
	return err
}

// Verify reports whether the password, byte for byte as given, matches the
// hash. Its errors are those of [Check].
func Verify(hash, password string) (bool, error) {
	matches, err := parse(hash)
	if err != nil {
		return false, err
	}
	return matches(password), nil
}

func parse(hash string) (verifier, error) {
	starts := func(prefix string) bool { return strings.HasPrefix(hash, prefix) }
	switch {
	case starts("$argon2id$"), starts("$argon2i$"):
		parsed, err := parseArgon2(hash)
		return parsed.matches, err
	case starts("$2a$"), starts("$2b$"), starts("$2y$"):
		return parseBcrypt(hash)
	case starts("$wp$2y$"):
		return parseWordPress(hash)
	case starts("$P$"), starts("$H$"):
		return parsePHPass(hash)
	case starts("pbkdf2_sha256$"):
		return parseDjango(hash)
	case starts("{SSHA}"), starts("{ssha}"):
		return parseSSHA(hash)
	}
	return nil, fmt.Errorf("%w; those known are argon2id, argon2i, bcrypt, phpass, "+
		"WordPress's $wp$2y$, Django's pbkdf2_sha256 and LDAP's {SSHA}", ErrUnknown)
}

func malformed(scheme, why string) error {
	return fmt.Errorf("is a damaged %s hash: %s", scheme, why)
}

func tooCostly(scheme, limit string, args ...any) error {
	return fmt.Errorf("is too costly to verify: %s may take at most %s", scheme, fmt.Sprintf(limit, args...))
}

// within reports whether text has only characters of the alphabet.
func within(text, alphabet string) bool { return strings.Trim(text, alphabet) == "" }
