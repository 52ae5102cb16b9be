package providertest

import (
	"crypto"
	"crypto/hmac"
	"crypto/rand"
	"crypto/rsa"
	"crypto/sha256"
	"encoding/base64"
	"encoding/json"
	"net/http"
	"sync"
)

var encode = base64.RawURLEncoding.EncodeToString

// Making a key is slow, so all providers share these.
var firstKey, secondKey = sync.OnceValue(newKey), sync.OnceValue(newKey)

func newKey() *rsa.PrivateKey { return must(rsa.GenerateKey(rand.Reader, 2048)) }

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

func (p *Provider) publishedKey() (id string, key *rsa.PrivateKey) {
	if p.behaviour.RotatedKey {
		return "second", secondKey()
	}
	return "first", firstKey()
}

func (p *Provider) serveKeys(w http.ResponseWriter, _ *http.Request) {
	id, key := p.publishedKey()
	published := Claims{"kty": "RSA", "use": "sig", "kid": id, "n": encode(key.N.Bytes()), "e": "AQAB"}
	reply(w, http.StatusOK, Claims{"keys": []Claims{{"kty": "of a later standard"}, published.with(p.key, p.behaviour.Key)}})
}

// sign makes a JWT with the algorithm that its header names.
func (p *Provider) sign(claims Claims) string {
	id, key := p.publishedKey()
	if p.behaviour.OtherKey {
		key = secondKey()
	}
	header := Claims{"alg": "RS256", "typ": "JWT", "kid": id}.with(p.behaviour.Header)
	signed := encode(must(json.Marshal(header))) + "." + encode(must(json.Marshal(claims)))
	digest := sha256.Sum256([]byte(signed))
	var signature []byte
	switch header["alg"] {
	case "RS256":
		signature = must(rsa.SignPKCS1v15(nil, key, crypto.SHA256, digest[:]))
	case "PS256":
		signature = must(rsa.SignPSS(rand.Reader, key, crypto.SHA256, digest[:], &rsa.PSSOptions{SaltLength: rsa.PSSSaltLengthEqualsHash}))
	case "HS256":
		mac := hmac.New(sha256.New, []byte(ClientSecret))
		mac.Write([]byte(signed))
		signature = mac.Sum(nil)
	}
	return signed + "." + encode(signature)
}
