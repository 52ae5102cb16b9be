package provider

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/go-jose/go-jose/v4"
)

// algorithms are those that need the provider's private key. "none" and HMAC,
// which anybody or any holder of the client's secret could produce, are not among them.
var algorithms = []jose.SignatureAlgorithm{
	jose.RS256, jose.RS384, jose.RS512, jose.PS256, jose.PS384, jose.PS512, jose.ES256, jose.ES384, jose.ES512, jose.EdDSA,
}

// A signingKey is one of the provider's public keys. Microsoft's also name the
// issuer that they may sign for.
type signingKey struct {
	jose.JSONWebKey
	issuer string
}

// readKeys skips the keys that it can't use, which a provider may well publish.
func (c *openID) readKeys(ctx context.Context) ([]signingKey, error) {
	m, err := c.metadata.get(ctx, cacheTime)
	if err != nil {
		return nil, err
	}
	set, err := getJSON[struct{ Keys []json.RawMessage }](ctx, c.http, m.KeysURL, "")
	if err != nil {
		return nil, fmt.Errorf("reading the signing keys: %w", err)
	}
	var keys []signingKey
	for _, raw := range set.Keys {
		var key jose.JSONWebKey
		var extra struct{ Issuer string }
		if json.Unmarshal(raw, &key) == nil && json.Unmarshal(raw, &extra) == nil && key.IsPublic() && key.Use != "enc" {
			keys = append(keys, signingKey{key, extra.Issuer})
		}
	}
	if len(keys) == 0 {
		return nil, fmt.Errorf("%s has no signing key", m.KeysURL)
	}
	return keys, nil
}

// A signatureCheck is the oidc.KeySet for one token. go-oidc's own keeps a
// withdrawn key for ever, calls the provider for every forged token, and doesn't
// tell which key signed.
type signatureCheck struct {
	keys *cache[[]signingKey]

	// If no known key fits, the provider may have rotated them. They are then
	// read again, unless that was done within pause.
	pause time.Duration

	signer signingKey
	outage error // kept here because go-oidc flattens errors to text
}

func (s *signatureCheck) VerifySignature(ctx context.Context, token string) ([]byte, error) {
	signed, err := jose.ParseSignedCompact(token, algorithms)
	if err != nil {
		return nil, err
	}
	header := signed.Signatures[0].Header
	// Access and logout tokens are signed with the same keys.
	kind, _ := header.ExtraHeaders[jose.HeaderType].(string)
	if slices.Contains([]string{"at+jwt", "logout+jwt"}, strings.TrimPrefix(strings.ToLower(kind), "application/")) {
		return nil, fmt.Errorf("its type is %s", kind)
	}
	for _, maxAge := range []time.Duration{cacheTime, s.pause} {
		var keys []signingKey
		if keys, s.outage = s.keys.get(ctx, maxAge); s.outage != nil {
			return nil, s.outage
		}
		for _, key := range keys {
			if header.KeyID != "" && key.KeyID != header.KeyID || key.Algorithm != "" && key.Algorithm != header.Algorithm {
				continue
			}
			if payload, err := signed.Verify(key.JSONWebKey); err == nil {
				s.signer = key
				return payload, nil
			}
		}
	}
	return nil, errors.New("none of the provider's keys signed it")
}
