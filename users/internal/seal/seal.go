// Package seal encrypts the secrets that must be read back, such as TOTP seeds,
// with keys that are kept outside the database.
package seal

import (
	"crypto/aes"
	"crypto/cipher"
	"crypto/hkdf"
	"crypto/sha256"
	"encoding/base64"
	"errors"
	"fmt"
	"strings"
)

const (
	keyBytes = 32

	// prefix names the format: AES-256-GCM with the nonce in front, in base64.
	prefix = "sealed1."
)

// The errors of [Keys.Seal] and [Keys.Open].
var (
	ErrNoKey    = errors.New("there is no secret key")
	ErrWrongKey = errors.New("none of the secret keys opens the value: its key was removed, or it is damaged")
)

// Keys is a list of keys. The first one seals, and all of them open. The zero
// Keys has none.
type Keys struct{ ciphers []cipher.AEAD }

// New reads keys of 32 bytes each, in either alphabet of base64. Its errors
// never quote a key.
func New[Text ~string](keys []Text) (Keys, error) {
	var k Keys
	for i, text := range keys {
		standard := strings.NewReplacer("-", "+", "_", "/").Replace(strings.TrimSpace(string(text)))
		key, err := base64.RawStdEncoding.DecodeString(strings.TrimRight(standard, "="))
		if err != nil || len(key) != keyBytes {
			return Keys{}, fmt.Errorf("key %d must be %d random bytes in base64, as from: openssl rand -base64 %[2]d", i+1, keyBytes)
		}
		aead, err := newCipher(key)
		if err != nil {
			return Keys{}, err
		}
		k.ciphers = append(k.ciphers, aead)
	}
	return k, nil
}

// Under returns the key that derives from a random token, to seal what only the
// token's holder may read.
func Under[Text ~string](token Text) Keys {
	aead, _ := newCipher([]byte(token)) // it fails only for sizes, which are fixed
	return Keys{ciphers: []cipher.AEAD{aead}}
}

// newCipher uses a derived key, so that the host's key is free for other uses.
func newCipher(key []byte) (cipher.AEAD, error) {
	derived, err := hkdf.Key(sha256.New, key, nil, "userkit "+prefix, keyBytes)
	if err != nil {
		return nil, err
	}
	block, err := aes.NewCipher(derived)
	if err != nil {
		return nil, err
	}
	return cipher.NewGCMWithRandomNonce(block)
}

// Empty reports whether there is no key.
func (k Keys) Empty() bool { return len(k.ciphers) == 0 }

// Seal encrypts a secret as ASCII text. The text opens only for the same purpose
// and user, so it is of no use when copied to another record.
func (k Keys) Seal(secret, purpose string, userID int64) (string, error) {
	if k.Empty() {
		return "", ErrNoKey
	}
	return prefix + base64.RawURLEncoding.EncodeToString(k.ciphers[0].Seal(nil, nil, []byte(secret), binding(purpose, userID))), nil
}

// Open decrypts what [Keys.Seal] made. If stale is true, a key other than the
// first had sealed it, and the caller should seal it again.
func (k Keys) Open(sealed, purpose string, userID int64) (secret string, stale bool, err error) {
	if k.Empty() {
		return "", false, ErrNoKey
	}
	encoded, known := strings.CutPrefix(sealed, prefix)
	data, err := base64.RawURLEncoding.DecodeString(encoded)
	if !known || err != nil {
		return "", false, ErrWrongKey
	}
	for i, aead := range k.ciphers {
		if opened, err := aead.Open(nil, nil, data, binding(purpose, userID)); err == nil {
			return string(opened), i > 0, nil
		}
	}
	return "", false, ErrWrongKey
}

func binding(purpose string, userID int64) []byte { return fmt.Appendf(nil, "%d %s", userID, purpose) }
