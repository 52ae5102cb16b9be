package passhash

import (
	"cmp"
	"crypto/aes"
	"crypto/cipher"
	"encoding/hex"
	"regexp"
	"strconv"
	"strings"

	"golang.org/x/crypto/scrypt"
	"golang.org/x/text/unicode/norm"
)

const (
	maxScryptMemory = 256 << 20
	maxScryptWork   = 1 << 30 // memory times p
	maxScryptFactor = 64      // of r and of p
)

// A scryptCost has the parameters N, r and p.
type scryptCost struct{ n, r, p uint64 }

// powerOfTwo returns 0, which no cost may have, if the power doesn't fit.
func powerOfTwo(exponent uint64) uint64 { return 1 << exponent }

// check also covers the salt and the key that each spelling's parser has found.
func (c scryptCost) check(salt, key []byte) error {
	switch {
	case c.n < 2 || c.n&(c.n-1) != 0 || c.r == 0 || c.p == 0:
		return malformed("scrypt", "N must be a power of two, and r and p numbers from 1")
	case c.r > maxScryptFactor || c.p > maxScryptFactor || c.n > maxScryptMemory/128/c.r || 128*c.n*c.r*c.p > maxScryptWork:
		return tooCostly("scrypt", "%d MiB, and %d MiB over all passes", maxScryptMemory>>20, maxScryptWork>>20)
	case len(salt) == 0 || len(salt) > maxSaltBytes || !isKey(key):
		return malformed("scrypt", "it must have a salt and a key, and not be cut short")
	}
	return nil
}

func (c scryptCost) derive(password string, salt []byte, size int) []byte {
	return orNil(scrypt.Key([]byte(password), salt, int(c.n), int(c.r), int(c.p), size))
}

func newScrypt(c scryptCost, salt, key []byte) (verifier, error) {
	return verifier{matches: func(password string) bool { return equal(c.derive(password, salt, len(key)), key) }}, c.check(salt, key)
}

var errScryptParts = malformed("scrypt", "it must have a cost, a salt and a key")

// phcScryptCost reads ln=14,r=8,p=1. Ory writes N itself under ln, and no
// logarithm that could be computed is that large.
func phcScryptCost(text string) scryptCost {
	given := parameters(text)
	n := cmp.Or(given["n"], given["N"], given["ln"])
	if n == given["ln"] && n < 64 {
		n = powerOfTwo(n)
	}
	return scryptCost{n, given["r"], given["p"]}
}

// parsePHCScrypt reads $scrypt$COST$SALT$KEY.
func parsePHCScrypt(hash string) (verifier, error) {
	parts := strings.Split(hash, "$")
	if len(parts) != 5 {
		return verifier{}, errScryptParts
	}
	return newScrypt(phcScryptCost(parts[2]), anyBase64(parts[3]), anyBase64(parts[4]))
}

// parseDjangoScrypt reads scrypt$N$SALT$R$P$KEY, whose salt is text.
func parseDjangoScrypt(hash string) (verifier, error) {
	parts := strings.Split(hash, "$")
	if len(parts) != 6 {
		return verifier{}, errScryptParts
	}
	return newScrypt(scryptCost{count(parts[1]), count(parts[3]), count(parts[4])}, []byte(parts[2]), anyBase64(parts[5]))
}

// parseWerkzeugScrypt reads scrypt:N:R:P$SALT$HEX, whose salt is text.
func parseWerkzeugScrypt(hash string) (verifier, error) {
	parts := strings.Split(hash, "$")
	method := strings.Split(parts[0], ":")
	if len(parts) != 3 || len(method) != 4 {
		return verifier{}, errScryptParts
	}
	return newScrypt(scryptCost{count(method[1]), count(method[2]), count(method[3])}, []byte(parts[1]), orNil(hex.DecodeString(parts[2])))
}

// parseSpringScrypt reads $COST$SALT$KEY. The cost is in hex: the logarithm of N,
// then a byte each for r and p.
func parseSpringScrypt(text string) (verifier, error) {
	parts := strings.Split(text, "$")
	if len(parts) != 4 {
		return verifier{}, errScryptParts
	}
	cost, err := strconv.ParseUint(parts[1], 16, 32)
	if err != nil {
		return verifier{}, errScryptParts
	}
	return newScrypt(scryptCost{powerOfTwo(cost >> 16), cost >> 8 & 0xff, cost & 0xff}, anyBase64(parts[2]), anyBase64(parts[3]))
}

var betterAuthForm = regexp.MustCompile(`^[0-9a-f]{32}:[0-9a-f]{128}$`)

// parseBetterAuth reads SALT:KEY in hex. The salt is used as text.
func parseBetterAuth(hash string) (verifier, error) {
	salt, key, _ := strings.Cut(hash, ":")
	inner, err := newScrypt(scryptCost{16384, 16, 1}, []byte(salt), orNil(hex.DecodeString(key)))
	return verifier{matches: func(password string) bool { return inner.matches(norm.NFKC.String(password)) }}, err
}

// parseFirebase reads $firescrypt$COST$SALT$HASH$SEPARATOR$SIGNER, as Ory writes
// it. The hash is the project's signer key, encrypted under the derived key.
func parseFirebase(hash string) (verifier, error) {
	parts := strings.Split(hash, "$")
	if len(parts) != 7 {
		return verifier{}, malformed("Firebase", "it must have a cost, a salt, a hash, a salt separator and a signer key")
	}
	cost, salt, want := phcScryptCost(parts[2]), anyBase64(parts[3]), anyBase64(parts[4])
	separator, signer := anyBase64(parts[5]), anyBase64(parts[6])
	if err := cost.check(salt, want); err != nil {
		return verifier{}, err
	}
	if len(signer) != len(want) || separator == nil {
		return verifier{}, malformed("Firebase", "the hash must be as long as the signer key, and all parts in base64")
	}
	salt = append(salt, separator...)
	return verifier{matches: func(password string) bool {
		block, err := aes.NewCipher(cost.derive(password, salt, 32))
		if err != nil {
			return false
		}
		signed := make([]byte, len(signer))
		cipher.NewCTR(block, make([]byte, aes.BlockSize)).XORKeyStream(signed, signer)
		return equal(signed, want)
	}}, nil
}
