// Package providertest runs sign-in providers on loopback, for tests.
//
// [New] is a small OpenID provider that asks nothing, and can be made dishonest.
// [NewGoogle] and its like add the quirks that those providers document; they
// are written from the documents, not from recorded traffic. All are strict
// about the client's secret, PKCE and codes, and share no code with the client
// that they test. [Certified] runs npm's oidc-provider, for a browser.
package providertest

import (
	"cmp"
	"crypto/rand"
	"crypto/sha256"
	"encoding/json"
	"fmt"
	"maps"
	"net/http"
	"net/http/httptest"
	"net/url"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"
)

// The client that every provider here knows. The secret has signs that must be
// escaped in Basic authentication.
const (
	ClientID     = "userkit-test"
	ClientSecret = "s3cret+of/the:test=client"
)

// Claims are the members of a JSON object. Where they change others, nil removes one.
type Claims map[string]any

func (c Claims) with(changes ...Claims) Claims {
	merged := Claims{}
	for _, more := range append([]Claims{c}, changes...) {
		maps.Copy(merged, more)
	}
	maps.DeleteFunc(merged, func(_ string, value any) bool { return value == nil })
	return merged
}

// Behaviour says how a [Provider] departs from an honest and working one.
type Behaviour struct {
	// These change its discovery document, its published key, the parameters of
	// the callback, the header and the claims of ID tokens, and UserInfo.
	Discovery, Key, Callback, Header, IDToken, UserInfo Claims

	Error        string // sent to the callback in place of a code, such as "access_denied"
	OtherKey     bool   // signs with a key that it doesn't publish
	RotatedKey   bool   // signs with another key, and publishes only that
	ReusesCodes  bool   // redeems a code again, and whatever the PKCE verifier
	SecretInBody bool   // refuses Basic authentication

	// Endpoints replaces the handlers of "discovery", "keys", "token", "userinfo"
	// or GitHub's "emails".
	Endpoints map[string]http.HandlerFunc
}

// A Provider is a stand-in on loopback. Its methods may be called while it serves.
type Provider struct {
	Issuer string

	server *httptest.Server
	mux    *http.ServeMux
	quirks

	mu        sync.Mutex
	person    Claims
	behaviour Behaviour
	grants    map[string]*grant // by code, which is also the access token
	calls     map[string]int
}

// quirks are what a named provider does differently.
type quirks struct {
	hosts       []string // that Transport leads here
	discovery   Claims
	key         Claims
	checkSecret func(secret string) bool
	authorize   func(request, callback url.Values, person Claims) // may change the callback
	idToken     func(request url.Values, claims Claims) Claims
}

type grant struct {
	request url.Values
	person  Claims
	spent   bool
}

// New starts an OpenID provider whose Issuer is its own address on loopback.
// Until [Provider.SignInAs] is called, everybody there is ann@example.com.
func New(t testing.TB) *Provider {
	t.Helper()
	p := start(t)
	p.Issuer = p.server.URL
	p.serveOpenID(p.Issuer, "/authorize", "/token", "/keys", "/userinfo")
	p.discovery["authorization_response_iss_parameter_supported"] = true
	p.authorize = func(_, callback url.Values, _ Claims) { callback.Set("iss", p.Issuer) }
	return p
}

func start(t testing.TB, hosts ...string) *Provider {
	t.Helper()
	p := &Provider{
		mux: http.NewServeMux(), grants: map[string]*grant{}, calls: map[string]int{},
		person: Claims{"sub": "ann-1", "email": "ann@example.com", "email_verified": true, "name": "Ann Lee"},
		quirks: quirks{
			hosts:       hosts,
			checkSecret: func(secret string) bool { return secret == ClientSecret },
			authorize:   func(_, _ url.Values, _ Claims) {},
			idToken:     func(_ url.Values, claims Claims) Claims { return claims },
		},
	}
	p.server = httptest.NewServer(p.mux)
	t.Cleanup(p.server.Close)
	return p
}

// SignInAs says who is at the browser from now on. The claims need a "sub".
// Unless they say otherwise, the person was checked just now.
func (p *Provider) SignInAs(person Claims) {
	p.mu.Lock()
	defer p.mu.Unlock()
	p.person = person
}

// Behave replaces the provider's behaviour.
func (p *Provider) Behave(b Behaviour) {
	p.mu.Lock()
	defer p.mu.Unlock()
	p.behaviour = b
}

// Calls returns how often an endpoint was called. See [Behaviour] for the names.
func (p *Provider) Calls(endpoint string) int {
	p.mu.Lock()
	defer p.mu.Unlock()
	return p.calls[endpoint]
}

// IDToken returns a token for the person, such as an app would hold.
func (p *Provider) IDToken(person Claims) string {
	p.mu.Lock()
	defer p.mu.Unlock()
	return p.issue(&grant{request: url.Values{"max_age": {"0"}}, person: person})
}

// Visit follows a sign-in's redirect as a browser would, and returns the
// parameters that it brings to the callback.
func (p *Provider) Visit(t testing.TB, authURL string) url.Values {
	t.Helper()
	request, err := http.NewRequestWithContext(t.Context(), http.MethodGet, authURL, nil)
	if err != nil {
		t.Fatal(err)
	}
	answer, err := p.RoundTrip(request)
	if err != nil {
		t.Fatal(err)
	}
	defer answer.Body.Close()
	back, err := answer.Location()
	if err != nil {
		t.Fatalf("the provider answered %s to %s", answer.Status, authURL)
	}
	return back.Query()
}

// RoundTrip makes the Provider an [http.RoundTripper] that leads its real hosts
// to loopback. It refuses every other host, so a test never leaves the machine.
func (p *Provider) RoundTrip(r *http.Request) (*http.Response, error) {
	local := p.server.Listener.Addr().String()
	if r.URL.Host != local && (r.URL.Scheme != "https" || !slices.Contains(p.hosts, r.URL.Host)) {
		return nil, fmt.Errorf("providertest: %s is not this provider", r.URL)
	}
	r = r.Clone(r.Context())
	r.URL.Scheme, r.URL.Host = "http", local
	return p.server.Client().Transport.RoundTrip(r)
}

// handle runs a handler under the lock, unless Behaviour replaces it.
func (p *Provider) handle(endpoint, method, address string, handler http.HandlerFunc) {
	u, _ := url.Parse(address)
	p.mux.HandleFunc(method+" "+u.Hostname()+u.Path, func(w http.ResponseWriter, r *http.Request) {
		p.mu.Lock()
		p.calls[endpoint]++
		if replacement := p.behaviour.Endpoints[endpoint]; replacement != nil {
			p.mu.Unlock()
			replacement(w, r)
			return
		}
		defer p.mu.Unlock()
		handler(w, r)
	})
}

// serveOpenID takes endpoints as whole URLs, or as paths under base.
func (p *Provider) serveOpenID(base, authorize, token, keys, userInfo string) {
	p.discovery = Claims{"issuer": p.Issuer, "id_token_signing_alg_values_supported": []string{"RS256"}}
	serve := func(endpoint, member, method, address string, handler http.HandlerFunc) {
		if strings.HasPrefix(address, "/") {
			address = base + address
		}
		if address != "" {
			p.discovery[member] = address
			p.handle(endpoint, method, address, handler)
		}
	}
	serve("authorize", "authorization_endpoint", "GET", authorize, p.serveAuthorize)
	serve("token", "token_endpoint", "POST", token, p.serveToken)
	serve("keys", "jwks_uri", "GET", keys, p.serveKeys)
	serve("userinfo", "userinfo_endpoint", "GET", userInfo, p.asPerson(func(person Claims) any { return person.with(p.behaviour.UserInfo) }))
	p.handle("discovery", "GET", p.Issuer+"/.well-known/openid-configuration", func(w http.ResponseWriter, _ *http.Request) {
		reply(w, http.StatusOK, p.discovery.with(p.behaviour.Discovery))
	})
}

func (p *Provider) serveAuthorize(w http.ResponseWriter, r *http.Request) {
	request := r.URL.Query()
	if request.Get("client_id") != ClientID || request.Get("response_type") != "code" || request.Get("code_challenge_method") != "S256" {
		http.Error(w, "the request must be from the test's client, for a code, with PKCE", http.StatusBadRequest)
		return
	}
	code := rand.Text()
	p.grants[code] = &grant{request: request, person: p.person}
	callback := url.Values{"state": {request.Get("state")}, "code": {code}, "unknown": {"to be ignored"}}
	p.authorize(request, callback, p.person)
	if failure := cmp.Or(p.behaviour.Error, callback.Get("error")); failure != "" {
		callback.Del("code")
		callback.Set("error", failure)
	}
	for name, value := range p.behaviour.Callback {
		if callback.Del(name); value != nil {
			callback.Set(name, fmt.Sprint(value))
		}
	}
	http.Redirect(w, r, request.Get("redirect_uri")+"?"+callback.Encode(), http.StatusSeeOther)
}

// redeem returns the grant of a token request, or OAuth's name for what is wrong.
func (p *Provider) redeem(r *http.Request) (*grant, string) {
	client, secret := r.PostFormValue("client_id"), r.PostFormValue("client_secret")
	if user, password, ok := r.BasicAuth(); ok && !p.behaviour.SecretInBody {
		client, _ = url.QueryUnescape(user)
		secret, _ = url.QueryUnescape(password)
	}
	if client != ClientID || !p.checkSecret(secret) {
		return nil, "invalid_client"
	}
	g, proof := p.grants[r.PostFormValue("code")], sha256.Sum256([]byte(r.PostFormValue("code_verifier")))
	if g == nil || g.request.Get("redirect_uri") != r.PostFormValue("redirect_uri") ||
		!p.behaviour.ReusesCodes && (g.spent || g.request.Get("code_challenge") != encode(proof[:])) {
		return nil, "invalid_grant"
	}
	g.spent = true
	return g, ""
}

func (p *Provider) serveToken(w http.ResponseWriter, r *http.Request) {
	g, failure := p.redeem(r)
	if g == nil {
		reply(w, http.StatusBadRequest, Claims{"error": failure})
		return
	}
	code := r.PostFormValue("code")
	reply(w, http.StatusOK, Claims{
		"token_type": "Bearer", "access_token": code, "refresh_token": "refresh-" + code, "expires_in": 3600, "id_token": p.issue(g),
	})
}

// issue gives auth_time only when it is asked for, as the standard allows.
func (p *Provider) issue(g *grant) string {
	now := time.Now().Unix()
	claims := Claims{"iss": p.Issuer, "aud": ClientID, "iat": now, "exp": now + 3600, "jti": rand.Text()}
	if g.request.Has("nonce") {
		claims["nonce"] = g.request.Get("nonce")
	}
	if g.request.Has("max_age") {
		claims["auth_time"] = now
	}
	return p.sign(p.idToken(g.request, claims.with(g.person)).with(p.behaviour.IDToken))
}

// asPerson serves what describe says of the holder of an access token.
func (p *Provider) asPerson(describe func(person Claims) any) http.HandlerFunc {
	return func(w http.ResponseWriter, r *http.Request) {
		if g := p.grants[strings.TrimPrefix(r.Header.Get("Authorization"), "Bearer ")]; g != nil && g.spent {
			reply(w, http.StatusOK, describe(g.person))
		} else {
			w.WriteHeader(http.StatusUnauthorized)
		}
	}
}

func reply(w http.ResponseWriter, status int, body any) {
	w.Header().Set("Content-Type", "application/json")
	w.WriteHeader(status)
	_ = json.NewEncoder(w).Encode(body)
}
