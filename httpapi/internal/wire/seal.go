package wire

import (
	"crypto/aes"
	"crypto/cipher"
	"crypto/hkdf"
	"crypto/rand"
	"crypto/sha256"
	"encoding/base64"

	"github.com/userkit/userkit/users"
)

// A Sealer encrypts and signs values that a browser keeps for us in a cookie. Whoever
// can set cookies for the site, such as a sibling host, can't read or forge them.
// The first secret seals, and all of them open.
type Sealer []users.Secret

// processSecret seals for a site that has no keys. Other processes can't open what it
// has sealed, so every caller of Open must be able to do without the value.
var processSecret = users.Secret(rand.Text())

func siteSealer(config *users.Config) Sealer {
	if len(config.SecretKeys) == 0 {
		return Sealer{processSecret}
	}
	return config.SecretKeys
}

// Seal returns a text that is safe in a cookie, and that opens only with the same label.
func (s Sealer) Seal(label, value string) string {
	return base64.RawURLEncoding.EncodeToString(cipherOf(s[0]).Seal(nil, nil, []byte(value), []byte(label)))
}

// Open returns the value that Seal was given, or false if sealed is not from Seal.
func (s Sealer) Open(label, sealed string) (value string, ok bool) {
	data, err := base64.RawURLEncoding.DecodeString(sealed)
	if err != nil {
		return "", false
	}
	for _, secret := range s {
		if plain, err := cipherOf(secret).Open(nil, nil, data, []byte(label)); err == nil {
			return string(plain), true
		}
	}
	return "", false
}

// cipherOf derives a key that differs from any other use of the secret.
func cipherOf(secret users.Secret) cipher.AEAD {
	// These fail only for a key of a wrong size.
	key, _ := hkdf.Key(sha256.New, []byte(secret), nil, "userkit-cookie", 32)
	block, _ := aes.NewCipher(key)
	aead, _ := cipher.NewGCMWithRandomNonce(block)
	return aead
}
