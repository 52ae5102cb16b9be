package passhash

import (
	"crypto/hmac"
	"crypto/sha256"
	"crypto/sha512"
	"encoding/base64"
	"encoding/hex"
	"fmt"
	"strings"

	"golang.org/x/crypto/bcrypt"
)

const (
	maxBcryptCost  = 15
	bcryptKeyBytes = 72
)

func parseBcrypt(hash string) (verifier, error) {
	if len(hash) != 60 || !strings.HasPrefix(hash, "$2") || hash[6] != '$' || !isCryptText(hash[7:]) {
		return verifier{}, malformed("bcrypt", "it must end in a cost and 53 characters")
	}
	switch cost := count(hash[4:6]); {
	case int(cost) < bcrypt.MinCost:
		return verifier{}, malformed("bcrypt", "the cost must be a number from 04")
	case cost > maxBcryptCost:
		return verifier{}, tooCostly("bcrypt", "cost %d", maxBcryptCost)
	}
	return verifier{truncate: true, matches: func(password string) bool {
		// bcrypt repeats its key with a zero between, so "a\x00a" would pass for "a".
		return !strings.Contains(password, "\x00") && bcrypt.CompareHashAndPassword([]byte(hash), []byte(password)) == nil
	}}, nil
}

// parseBcryptOver reads a bcrypt hash of a digest of the password, by which all
// of a long password counts.
func parseBcryptOver(hash string, digest func(password []byte) string) (verifier, error) {
	inner, err := parseBcrypt(hash)
	return verifier{matches: func(password string) bool { return inner.matches(digest([]byte(password))) }}, err
}

// parseWordPress reads the form of WordPress 6.8.
func parseWordPress(hash string) (verifier, error) {
	return parseBcryptOver(hash, func(password []byte) string {
		mac := hmac.New(sha512.New384, []byte("wp-sha384"))
		mac.Write(password)
		return base64.StdEncoding.EncodeToString(mac.Sum(nil))
	})
}

func parseDjangoBcrypt(hash string) (verifier, error) {
	return parseBcryptOver(hash, func(password []byte) string {
		sum := sha256.Sum256(password)
		return hex.EncodeToString(sum[:])
	})
}

// parsePasslibBcrypt reads $bcrypt-sha256$v=2,t=2b,r=COST$SALT$KEY.
func parsePasslibBcrypt(hash string) (verifier, error) {
	parts := strings.Split(hash, "$")
	if len(parts) != 5 || parameters(parts[2])["v"] != 2 {
		return verifier{}, malformed("bcrypt-sha256", "it must have the version v=2, a cost, a salt and a key")
	}
	return parseBcryptOver(fmt.Sprintf("$2b$%02d$%s%s", parameters(parts[2])["r"], parts[3], parts[4]), func(password []byte) string {
		mac := hmac.New(sha256.New, []byte(parts[3]))
		mac.Write(password)
		return base64.StdEncoding.EncodeToString(mac.Sum(nil))
	})
}
