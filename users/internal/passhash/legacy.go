package passhash

import (
	"crypto/hmac"
	"crypto/md5"
	"crypto/pbkdf2"
	"crypto/sha1"
	"crypto/sha256"
	"crypto/sha512"
	"crypto/subtle"
	"encoding/base64"
	"strconv"
	"strings"

	"golang.org/x/crypto/bcrypt"
)

// The limits keep one verification to a few seconds of one core.
const (
	maxBcryptCost       = 15
	maxPHPassCost       = 20
	maxPBKDF2Iterations = 5_000_000
)

const (
	cryptAlphabet  = "./0123456789ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz"
	bcryptKeyBytes = 72
)

func parseBcrypt(hash string) (verifier, error) {
	if len(hash) != 60 || hash[6] != '$' || !within(hash[7:], cryptAlphabet) {
		return nil, malformed("bcrypt", "it must end in a cost and 53 characters")
	}
	cost, err := strconv.ParseUint(hash[4:6], 10, 8)
	if err != nil || int(cost) < bcrypt.MinCost {
		return nil, malformed("bcrypt", "the cost must be a number from 04")
	}
	if cost > maxBcryptCost {
		return nil, tooCostly("bcrypt", "cost %d", maxBcryptCost)
	}
	return func(password string) bool {
		// PHP and most others hashed only the start of a long password.
		key := password[:min(len(password), bcryptKeyBytes)]
		return bcrypt.CompareHashAndPassword([]byte(hash), []byte(key)) == nil
	}, nil
}

// parseWordPress reads the form of WordPress 6.8: bcrypt over a digest of the
// password, so that all of a long one counts.
func parseWordPress(hash string) (verifier, error) {
	matches, err := parseBcrypt(strings.TrimPrefix(hash, "$wp"))
	if err != nil {
		return nil, err
	}
	return func(password string) bool {
		digest := hmac.New(sha512.New384, []byte("wp-sha384"))
		digest.Write([]byte(password))
		return matches(base64.StdEncoding.EncodeToString(digest.Sum(nil)))
	}, nil
}

func parsePHPass(hash string) (verifier, error) {
	if len(hash) != 34 || !within(hash[12:], cryptAlphabet) {
		return nil, malformed("phpass", "it must have 34 characters")
	}
	cost, salt, want := strings.IndexByte(cryptAlphabet, hash[3]), hash[4:12], hash[12:]
	if cost < 7 {
		return nil, malformed("phpass", "the cost must be at least 7")
	}
	if cost > maxPHPassCost {
		return nil, tooCostly("phpass", "2^%d rounds", maxPHPassCost)
	}
	return func(password string) bool {
		sum := md5.Sum([]byte(salt + password))
		round := append(make([]byte, md5.Size), password...)
		for range 1 << cost {
			copy(round, sum[:])
			sum = md5.Sum(round)
		}
		return subtle.ConstantTimeCompare(cryptBase64(sum[:]), []byte(want)) == 1
	}, nil
}

// cryptBase64 writes six bits a character, the lowest bits first.
func cryptBase64(data []byte) []byte {
	var text []byte
	var pending, bits uint
	for _, b := range data {
		pending |= uint(b) << bits
		for bits += 8; bits >= 6; bits -= 6 {
			text = append(text, cryptAlphabet[pending&63])
			pending >>= 6
		}
	}
	if bits > 0 {
		text = append(text, cryptAlphabet[pending])
	}
	return text
}

func parseDjango(hash string) (verifier, error) {
	const scheme = "pbkdf2_sha256"
	parts := strings.Split(hash, "$")
	if len(parts) != 4 || parts[2] == "" || len(parts[2]) > 128 {
		return nil, malformed(scheme, "it must have a count of iterations, a salt and a key")
	}
	iterations, err := strconv.ParseUint(parts[1], 10, 64)
	if err != nil || iterations == 0 {
		return nil, malformed(scheme, "the count of iterations must be a number from 1")
	}
	if iterations > maxPBKDF2Iterations {
		return nil, tooCostly(scheme, "%d iterations", maxPBKDF2Iterations)
	}
	want, err := base64.StdEncoding.DecodeString(parts[3])
	if err != nil || len(want) != sha256.Size {
		return nil, malformed(scheme, "the key must be 32 bytes in base64")
	}
	return func(password string) bool {
		key, err := pbkdf2.Key(sha256.New, password, []byte(parts[2]), int(iterations), sha256.Size)
		return err == nil && subtle.ConstantTimeCompare(key, want) == 1
	}, nil
}

func parseSSHA(hash string) (verifier, error) {
	raw, err := base64.StdEncoding.DecodeString(hash[len("{SSHA}"):])
	if err != nil || len(raw) <= sha1.Size || len(raw) > sha1.Size+128 {
		return nil, malformed("{SSHA}", "it must be a SHA-1 digest and a salt in base64")
	}
	want, salt := raw[:sha1.Size], raw[sha1.Size:]
	return func(password string) bool {
		sum := sha1.Sum(append([]byte(password), salt...))
		return subtle.ConstantTimeCompare(sum[:], want) == 1
	}, nil
}
