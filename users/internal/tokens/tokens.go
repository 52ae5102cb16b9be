// Package tokens makes the random secrets behind sessions, API keys and mailed
// links, and the keys under which they are stored.
package tokens

import (
	"crypto/rand"
	"crypto/sha256"
	"encoding/base32"
	"encoding/hex"
	"math/big"

	"github.com/google/uuid"
)

// alphabet has no character that a mail client or a double click would drop.
var alphabet = base32.NewEncoding("abcdefghijklmnopqrstuvwxyz234567").WithPadding(base32.NoPadding)

// New returns prefix followed by 256 random bits as text.
func New(prefix string) string {
	var random [32]byte
	_, _ = rand.Read(random[:]) // it never fails
	return prefix + alphabet.EncodeToString(random[:])
}

// Key returns the SHA-256 of a token in hex, which is all that is stored of it.
func Key[T ~string](token T) string {
	sum := sha256.Sum256([]byte(token))
	return hex.EncodeToString(sum[:])
}

// PublicID derives from a stored key an ID that is safe to show. It has the form
// of a version 4 UUID.
func PublicID(key string) uuid.UUID {
	return uuid.NewHash(sha256.New(), uuid.Nil, []byte(key), 4)
}

// Digits returns a random code of n decimal digits.
func Digits(n int) string {
	code := make([]byte, n)
	for i := range code {
		digit, _ := rand.Int(rand.Reader, big.NewInt(10)) // it never fails
		code[i] = '0' + byte(digit.Int64())
	}
	return string(code)
}
