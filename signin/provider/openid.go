package provider

import (
	"bytes"
	"cmp"
	"context"
	"crypto/sha256"
	"encoding/hex"
	"encoding/json"
	"errors"
	"fmt"
	"maps"
	"net/url"
	"slices"
	"strings"
	"time"

	"github.com/coreos/go-oidc/v3/oidc"

	"github.com/userkit/userkit/users"
)

// An openID is the connector for OpenID Connect. The named providers set its
// fields to what they do differently.
type openID struct {
	*oauthClient
	issuer   string
	metadata cache[metadata]
	keys     cache[[]signingKey]

	// params go in every authorization request, and freshParams in those that ask
	// the provider to check the person again.
	params, freshParams map[string]string

	// isIssuer reports whether a name in a token or a callback is this provider's.
	isIssuer func(m *metadata, name string) bool

	// secret returns the client's secret for one call.
	secret func() (users.Secret, error)

	// refine corrects what was read from the standard claims.
	refine func(u *users.ProviderUser, signer signingKey) error
}

// metadata is what is used of a provider's discovery document.
type metadata struct {
	Issuer      string   `json:"issuer"`
	AuthURL     string   `json:"authorization_endpoint"`
	TokenURL    string   `json:"token_endpoint"`
	KeysURL     string   `json:"jwks_uri"`
	UserInfoURL string   `json:"userinfo_endpoint"`
	Algorithms  []string `json:"id_token_signing_alg_values_supported"`
	AuthMethods []string `json:"token_endpoint_auth_methods_supported"`
	SendsIssuer bool     `json:"authorization_response_iss_parameter_supported"`
}

// aYear is sent as max_age. Any max_age makes the provider report when it last
// authenticated the person, and one this long hardly ever makes it ask them again.
const aYear = "31536000"

func newOpenID(issuer string, o Options) *openID {
	c := &openID{
		oauthClient: newOAuthClient(o, oidc.ScopeOpenID, oidc.ScopeEmail, oidc.ScopeProfile),
		issuer:      issuer,
		params:      map[string]string{"max_age": aYear},
		freshParams: map[string]string{"max_age": "0", "prompt": "login"},
		isIssuer:    func(m *metadata, name string) bool { return name == m.Issuer },
		secret:      func() (users.Secret, error) { return o.ClientSecret, nil },
		refine: func(u *users.ProviderUser, _ signingKey) error {
			u.EmailVerified = u.EmailVerified && o.TrustEmail
			u.Tenant = claims(u.Claims).text(cmp.Or(o.TenantClaim, "tid"))
			return nil
		},
	}
	c.metadata.read, c.keys.read = c.discover, c.readKeys
	return c
}

// Validate is called by [users.New].
func (c *openID) Validate() error {
	if err := checkAddress(c.issuer, true); err != nil {
		return fmt.Errorf("the issuer %q %w", c.issuer, err)
	}
	if strings.ContainsAny(c.issuer, "?#") || strings.Contains(c.issuer, "/.well-known/") {
		return fmt.Errorf("the issuer %q must have no query, no fragment and no /.well-known/ part", c.issuer)
	}
	return c.oauthClient.Validate()
}

func (c *openID) discover(ctx context.Context) (m metadata, err error) {
	discovered, err := oidc.NewProvider(oidc.ClientContext(ctx, c.http), c.issuer)
	if err == nil {
		err = discovered.Claims(&m)
	}
	if err != nil {
		return m, fmt.Errorf("discovery: %w", err)
	}
	for _, endpoint := range []string{m.AuthURL, m.TokenURL, m.KeysURL, cmp.Or(m.UserInfoURL, m.TokenURL)} {
		if err := checkAddress(endpoint, strings.HasPrefix(c.issuer, "http:")); err != nil {
			return m, fmt.Errorf("discovery: the endpoint %q %w", endpoint, err)
		}
	}
	if slices.Contains(m.AuthMethods, "client_secret_post") && !slices.Contains(m.AuthMethods, "client_secret_basic") {
		c.secretInBody.Store(true)
	}
	return m, nil
}

func (c *openID) AuthURL(ctx context.Context, trip users.ProviderTrip) (string, error) {
	m, err := c.metadata.get(ctx, cacheTime)
	if err != nil {
		return "", err
	}
	params := map[string]string{"nonce": trip.Nonce}
	maps.Copy(params, c.params)
	return c.authURL(m.AuthURL, trip, params, c.freshParams), nil
}

func (c *openID) Identify(ctx context.Context, trip users.ProviderTrip, callback url.Values) (none users.ProviderUser, err error) {
	m, err := c.metadata.get(ctx, cacheTime)
	if err != nil {
		return none, err
	}
	code, err := codeOf(callback)
	if err != nil {
		return none, err
	}
	// RFC 9207: a code from one provider must not be sent to another.
	if (m.SendsIssuer || callback.Has("iss")) && !c.isIssuer(&m, callback.Get("iss")) {
		return none, errUntrusted("the callback names the issuer %.200q, not %q", callback.Get("iss"), m.Issuer)
	}
	secret, err := c.secret()
	if err != nil {
		return none, err
	}
	tokens, err := c.redeem(ctx, m.TokenURL, code, secret, trip)
	if err != nil {
		return none, err
	}
	raw, _ := tokens.Extra("id_token").(string)
	token, err := c.verify(ctx, &m, raw, []string{c.ClientID}, 0)
	if err != nil {
		return none, err
	}
	if token.Nonce != trip.Nonce {
		return none, errUntrusted("the ID token's nonce is not this sign-in's")
	}
	if m.UserInfoURL != "" && !c.SkipUserInfo {
		if err := c.addUserInfo(ctx, &m, token, tokens.AccessToken); err != nil {
			return none, err
		}
	}
	u, err := c.describe(token)
	addTokens(&u.Tokens, tokens)
	return u, err
}

// VerifyIDToken also accepts the nonce's SHA-256 in the token, since that is what
// apps commonly send to Apple and Google.
func (c *openID) VerifyIDToken(ctx context.Context, raw users.Secret, nonce string) (none users.ProviderUser, err error) {
	m, err := c.metadata.get(ctx, cacheTime)
	if err != nil {
		return none, err
	}
	token, err := c.verify(ctx, &m, string(raw), append([]string{c.ClientID}, c.AppClientIDs...), pauseTime)
	if err != nil {
		return none, err
	}
	if hashed := sha256.Sum256([]byte(nonce)); nonce != "" && token.Nonce != nonce && token.Nonce != hex.EncodeToString(hashed[:]) {
		return none, errUntrusted("the ID token has another nonce")
	}
	return c.describe(token)
}

// An idToken is an ID token that has passed verify.
type idToken struct {
	*oidc.IDToken
	raw    string
	id     string // a hash of the payload, since the signature and the base64 can be respelled
	claims claims
	signer signingKey
}

// clockSkew is how far a provider's clock may be ahead of ours.
const clockSkew = 5 * time.Minute

// verify checks everything about an ID token except its nonce. pause is the least time
// between two reads of the provider's keys; see signatureCheck.
func (c *openID) verify(ctx context.Context, m *metadata, raw string, clients []string, pause time.Duration) (*idToken, error) {
	check := &signatureCheck{keys: &c.keys, pause: pause}
	// go-oidc can compare with only one issuer and one client.
	config := &oidc.Config{SupportedSigningAlgs: m.Algorithms, SkipIssuerCheck: true, SkipClientIDCheck: true}
	verified, err := oidc.NewVerifier(m.Issuer, check, config).Verify(ctx, raw)
	if check.outage != nil {
		return nil, check.outage
	}
	token := &idToken{IDToken: verified, raw: raw, signer: check.signer}
	var payload json.RawMessage
	if err == nil {
		err = errors.Join(verified.Claims(&token.claims), verified.Claims(&payload))
		token.id = fmt.Sprintf("%x", sha256.Sum256(payload))
	}
	if err != nil {
		return nil, errUntrusted("the ID token: %v", err)
	}
	ours := func(client string) bool { return slices.Contains(clients, client) }
	foreign := func(client string) bool { return !ours(client) }
	party := token.claims.text("azp")
	switch {
	case !c.isIssuer(m, token.Issuer):
		return nil, errUntrusted("the ID token's issuer is %q, not %q", token.Issuer, m.Issuer)
	case !slices.ContainsFunc(token.Audience, ours), party == "" && slices.ContainsFunc(token.Audience, foreign):
		return nil, errUntrusted("the ID token's audience is %q, not %q", token.Audience, clients)
	case party != "" && foreign(party):
		return nil, errUntrusted("the ID token was issued to the client %q (azp), not to %q", party, clients)
	case token.Subject == "":
		return nil, errUntrusted("the ID token has no subject")
	case token.IssuedAt.IsZero() || time.Until(token.IssuedAt) > clockSkew:
		return nil, errUntrusted("the ID token's time of issue is missing or in the future")
	case token.claims["events"] != nil, token.claims.text("typ") == "Bearer": // the second is Keycloak's mark
		return nil, errUntrusted("a logout or access token was given as an ID token")
	}
	return token, nil
}

// addUserInfo adds the claims that the ID token lacks. go-oidc's own call would fail the
// sign-in over a claim of an unexpected type, such as an email_verified of null.
func (c *openID) addUserInfo(ctx context.Context, m *metadata, token *idToken, accessToken string) error {
	body, err := get(ctx, c.http, m.UserInfoURL, accessToken)
	if body = bytes.TrimSpace(body); err == nil && !bytes.HasPrefix(body, []byte("{")) {
		// A client may be registered to get it signed.
		body, err = (&signatureCheck{keys: &c.keys}).VerifySignature(ctx, string(body))
	}
	var more claims
	if err == nil {
		err = json.Unmarshal(body, &more)
	}
	if err != nil {
		return fmt.Errorf("reading UserInfo: %w", err)
	}
	if more.text("sub") != token.Subject {
		return errUntrusted("UserInfo describes another subject than the ID token")
	}
	token.claims.fillFrom(more)
	return nil
}

func (c *openID) describe(token *idToken) (users.ProviderUser, error) {
	u := token.claims.user()
	u.Issuer, u.Subject = token.Issuer, token.Subject
	u.MultiFactor = u.MultiFactor || token.claims.text("acr") != "" && slices.Contains(c.MultiFactorACRs, token.claims.text("acr"))
	u.Tokens = users.ProviderTokens{IDToken: users.Secret(token.raw), IDTokenExpiresAt: token.Expiry, IDTokenID: token.id}
	if err := c.refine(&u, token.signer); err != nil {
		return users.ProviderUser{}, err
	}
	return u, nil
}
