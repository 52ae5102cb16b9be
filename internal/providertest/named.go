package providertest

import (
	"crypto/ecdsa"
	"crypto/elliptic"
	"crypto/rand"
	"crypto/sha256"
	"crypto/x509"
	"encoding/base64"
	"encoding/json"
	"encoding/pem"
	"fmt"
	"io"
	"math/big"
	"net/http"
	"net/url"
	"slices"
	"strings"
	"testing"
	"time"
)

func asksFor(request url.Values, scope string) bool {
	return slices.Contains(strings.Fields(request.Get("scope")), scope)
}

// NewGoogle stands in for Google, which has its endpoints on several hosts,
// refuses prompt=login, and may leave the scheme out of a token's issuer. Like
// the other named providers, it is reached by using it as the HTTP transport.
func NewGoogle(t testing.TB) *Provider {
	t.Helper()
	p := start(t, "accounts.google.com", "oauth2.googleapis.com", "www.googleapis.com")
	p.Issuer = "https://accounts.google.com"
	p.serveOpenID(p.Issuer, "/o/oauth2/v2/auth", "https://oauth2.googleapis.com/token", "https://www.googleapis.com/oauth2/v3/certs", "")
	p.authorize = func(request, callback url.Values, _ Claims) {
		if request.Get("prompt") == "login" {
			callback.Set("error", "invalid_request")
		}
	}
	p.idToken = func(_ url.Values, claims Claims) Claims {
		return Claims{"azp": ClientID}.with(claims, Claims{"iss": "accounts.google.com"})
	}
	return p
}

// NewMicrosoft stands in for one tenant of Microsoft's, or for "common",
// "organizations" or "consumers". A person needs the claims "tid" and "oid". It
// issues tokens for any tenant, as a stranger could get them elsewhere.
func NewMicrosoft(t testing.TB, tenant string) *Provider {
	t.Helper()
	const host = "https://login.microsoftonline.com/"
	p := start(t, "login.microsoftonline.com")
	p.Issuer = host + tenant + "/v2.0"
	p.serveOpenID(host+tenant, "/oauth2/v2.0/authorize", "/oauth2/v2.0/token", "/discovery/v2.0/keys", "")
	switch tenant {
	case "common", "organizations":
		p.discovery["issuer"] = host + "{tenantid}/v2.0"
	case "consumers":
		p.discovery["issuer"] = host + "9188040d-6c67-4c5b-b112-36a304b66dad/v2.0"
	}
	p.key = Claims{"issuer": host + "{tenantid}/v2.0"}
	p.idToken = func(request url.Values, claims Claims) Claims {
		if request.Has("scope") && !asksFor(request, "profile") {
			delete(claims, "oid")
		}
		return claims.with(Claims{"iss": fmt.Sprint(host, claims["tid"], "/v2.0"), "sub": "differs-for-each-app"})
	}
	return p
}

// NewGitLab stands in for a GitLab at an https address. Its ID tokens have no
// names and no groups, and without the scope email no address.
func NewGitLab(t testing.TB, instance string) *Provider {
	t.Helper()
	p := start(t, strings.TrimPrefix(instance, "https://"))
	p.Issuer = instance
	p.serveOpenID(instance+"/oauth", "/authorize", "/token", "/discovery/keys", "/userinfo")
	p.idToken = func(request url.Values, claims Claims) Claims {
		if !asksFor(request, "email") {
			delete(claims, "email")
		}
		return claims.with(Claims{"name": nil, "nickname": nil, "groups": nil, "sub_legacy": rand.Text()})
	}
	return p
}

// The developer account that [NewApple] knows.
const (
	AppleTeamID = "TEAM123456"
	AppleKeyID  = "KEY1234567"
)

// NewApple stands in for Apple, and returns the contents of the client's .p8
// file. Its discovery document names a wrong issuer, and it wants a signed secret
// in the form. A person's "given_name" and "family_name" come only once, in the
// callback, which it gives as a redirect where Apple has the browser post a form.
func NewApple(t testing.TB) (p *Provider, keyPEM string) {
	t.Helper()
	key := must(ecdsa.GenerateKey(elliptic.P256(), rand.Reader))
	p = start(t, "appleid.apple.com")
	p.Issuer = "https://appleid.apple.com"
	p.serveOpenID(p.Issuer+"/auth", "/authorize", "/token", "/keys", "")
	p.discovery["issuer"] = "https://account.apple.com"
	p.behaviour.SecretInBody = true
	p.checkSecret = func(secret string) bool { return isAppleSecret(secret, &key.PublicKey) }
	consented := map[any]bool{}
	p.authorize = func(request, callback url.Values, person Claims) {
		switch {
		case request.Get("response_mode") != "form_post" || asksFor(request, "profile"):
			callback.Set("error", "invalid_request")
		case !consented[person["sub"]] && asksFor(request, "name"):
			consented[person["sub"]] = true
			name := Claims{"firstName": person["given_name"], "lastName": person["family_name"]}
			callback.Set("user", string(must(json.Marshal(Claims{"name": name, "email": person["email"]}))))
		}
	}
	p.idToken = func(_ url.Values, claims Claims) Claims {
		return Claims{"auth_time": time.Now().Unix()}.with(claims, Claims{"name": nil, "given_name": nil, "family_name": nil})
	}
	return p, string(pem.EncodeToMemory(&pem.Block{Type: "PRIVATE KEY", Bytes: must(x509.MarshalPKCS8PrivateKey(key))}))
}

func isAppleSecret(secret string, key *ecdsa.PublicKey) bool {
	parts := strings.Split(secret, ".")
	if len(parts) != 3 {
		return false
	}
	decode := func(part int) []byte { data, _ := base64.RawURLEncoding.DecodeString(parts[part]); return data }
	var header struct{ Alg, Kid string }
	var claims struct {
		Iss, Sub, Aud string
		Iat, Exp      int64
	}
	signature, digest := decode(2), sha256.Sum256([]byte(parts[0]+"."+parts[1]))
	return json.Unmarshal(decode(0), &header) == nil && json.Unmarshal(decode(1), &claims) == nil && len(signature) == 64 &&
		ecdsa.Verify(key, digest[:], new(big.Int).SetBytes(signature[:32]), new(big.Int).SetBytes(signature[32:])) &&
		header.Alg == "ES256" && header.Kid == AppleKeyID &&
		claims.Iss == AppleTeamID && claims.Sub == ClientID && claims.Aud == "https://appleid.apple.com" &&
		claims.Exp > time.Now().Unix() && claims.Exp-claims.Iat <= 15_777_000
}

// NewGitHub stands in for GitHub. A person is the profile that /user gives, with
// the list that /user/emails gives under "emails". The token endpoint answers
// with a form, and with status 200 even when it fails.
func NewGitHub(t testing.TB) *Provider {
	t.Helper()
	p := start(t, "github.com", "api.github.com")
	p.Issuer = "https://github.com/login/oauth"
	p.authorize = func(request, callback url.Values, _ Claims) {
		if !asksFor(request, "user:email") {
			callback.Set("error", "invalid_scope")
		}
	}
	p.handle("authorize", "GET", p.Issuer+"/authorize", p.serveAuthorize)
	p.handle("token", "POST", p.Issuer+"/access_token", func(w http.ResponseWriter, r *http.Request) {
		answer := url.Values{"access_token": {r.PostFormValue("code")}, "token_type": {"bearer"}}
		switch _, failure := p.redeem(r); failure {
		case "invalid_client":
			answer = url.Values{"error": {"incorrect_client_credentials"}}
		case "invalid_grant":
			answer = url.Values{"error": {"bad_verification_code"}}
		}
		w.Header().Set("Content-Type", "application/x-www-form-urlencoded; charset=utf-8")
		_, _ = io.WriteString(w, answer.Encode())
	})
	p.handle("userinfo", "GET", "https://api.github.com/user", p.asPerson(func(person Claims) any { return person.with(Claims{"emails": nil}) }))
	p.handle("emails", "GET", "https://api.github.com/user/emails", p.asPerson(func(person Claims) any { return person["emails"] }))
	return p
}
