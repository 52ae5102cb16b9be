package provider_test

import (
	"context"
	"crypto/rand"
	"crypto/sha256"
	"errors"
	"fmt"
	"io"
	"net/http"
	"net/url"
	"strings"
	"testing"
	"time"

	"github.com/userkit/userkit/internal/providertest"
	"github.com/userkit/userkit/signin/provider"
	"github.com/userkit/userkit/users"
)

type (
	claims    = providertest.Claims
	behaviour = providertest.Behaviour
)

const callbackURL = "https://example.com/providers/corp/callback"

func options(standIn *providertest.Provider) provider.Options {
	return provider.Options{ClientID: providertest.ClientID, ClientSecret: providertest.ClientSecret, Transport: standIn}
}

func newTrip() users.ProviderTrip {
	return users.ProviderTrip{CallbackURL: callbackURL, State: rand.Text(), Nonce: rand.Text(), CodeVerifier: users.Secret(rand.Text() + rand.Text())}
}

func travel(t *testing.T, p users.Provider, standIn *providertest.Provider, trip users.ProviderTrip) (users.ProviderUser, error) {
	t.Helper()
	authURL, err := p.Connector.AuthURL(t.Context(), trip)
	if err != nil {
		return users.ProviderUser{}, err
	}
	return p.Connector.Identify(t.Context(), trip, standIn.Visit(t, authURL))
}

func signIn(t *testing.T, p users.Provider, standIn *providertest.Provider, person claims) users.ProviderUser {
	t.Helper()
	standIn.SignInAs(person)
	u, err := travel(t, p, standIn, newTrip())
	if err != nil {
		t.Fatalf("%v: %v", person, err)
	}
	return u
}

func exchange(t *testing.T, p users.Provider, token, nonce string) (users.ProviderUser, error) {
	t.Helper()
	return p.Connector.(users.IDTokenVerifier).VerifyIDToken(t.Context(), users.Secret(token), nonce)
}

func wantUnbelieved(t *testing.T, err error, cause string) {
	t.Helper()
	if !errors.Is(err, users.ErrUnauthenticated) || !strings.Contains(err.Error(), cause) {
		t.Errorf("got %v, want it disbelieved for %q", err, cause)
	}
}

func wantOutage(t *testing.T, err error, cause string) {
	t.Helper()
	if err == nil || users.Explain(err) != nil || !strings.Contains(err.Error(), cause) {
		t.Errorf("got %v, want a fault that names %q", err, cause)
	}
}

func TestASignInGivesThePersonAndTheTokens(t *testing.T) {
	standIn := providertest.New(t)
	u := signIn(t, provider.OpenID("corp", standIn.Issuer, options(standIn)), standIn, claims{
		"sub": "Ann-1", "email": "ann@example.com", "email_verified": true, "preferred_username": "ann", "name": "Ann Lee",
		"given_name": "Ann", "family_name": "Lee", "locale": "de-DE", "tid": "acme", "groups": []string{"staff"},
	})
	got := fmt.Sprintln(u.Subject, u.Email, u.Username, u.Name, u.FirstName, u.LastName, u.Locale, u.Tenant, u.Domain, string(u.Claims["groups"]))
	if got != "Ann-1 ann@example.com ann Ann Lee Ann Lee de-DE acme example.com [\"staff\"]\n" || u.Issuer != standIn.Issuer {
		t.Errorf("got %s from %s", got, u.Issuer)
	}
	if u.EmailVerified || u.MultiFactor || u.AuthenticatedAt.IsZero() {
		t.Errorf("verified %v without TrustEmail, multi-factor %v, checked at %v", u.EmailVerified, u.MultiFactor, u.AuthenticatedAt)
	}
	if k := u.Tokens; k.AccessToken == "" || k.RefreshToken == "" || k.IDToken == "" || k.AccessTokenExpiresAt.IsZero() || k.IDTokenExpiresAt.IsZero() {
		t.Errorf("got the tokens %+v", k)
	}
}

func TestTheRequestHasTheHostsScopesAndParameters(t *testing.T) {
	standIn := providertest.New(t)
	o := options(standIn)
	o.Scopes, o.Params = []string{"groups", "email"}, map[string]string{"prompt": "consent", "audience": "a+b c"}
	p, trip := provider.OpenID("corp", standIn.Issuer, o), newTrip()
	for fresh, want := range map[bool]string{false: "consent 31536000", true: "login 0"} {
		trip.Fresh = fresh
		authURL, err := p.Connector.AuthURL(t.Context(), trip)
		parsed, _ := url.Parse(authURL)
		if q := parsed.Query(); err != nil || q.Get("scope") != "openid email profile groups" || q.Get("audience") != "a+b c" ||
			q.Get("prompt")+" "+q.Get("max_age") != want || strings.Contains(authURL, string(trip.CodeVerifier)) {
			t.Errorf("fresh %v: got %s, %v", fresh, authURL, err)
		}
	}
}

func TestUserInfoFillsInButVouchesOnlyForItsOwnAddress(t *testing.T) {
	standIn := providertest.New(t)
	o := options(standIn)
	o.TrustEmail = true
	p := provider.OpenID("corp", standIn.Issuer, o)
	for _, c := range []struct {
		token, info claims
		want        string
	}{
		{claims{"email": "a@x.example", "email_verified": true}, nil, "a@x.example true"},
		{claims{"email": "a@x.example", "email_verified": "false"}, nil, "a@x.example false"},
		{nil, claims{"email": "a@x.example", "email_verified": "true"}, "a@x.example true"},
		{claims{"email": "a@x.example"}, claims{"email": "a@x.example", "email_verified": true}, "a@x.example true"},
		{claims{"email": "a@x.example"}, claims{"email": "b@x.example", "email_verified": true}, "a@x.example false"},
		{claims{"email_verified": true}, claims{"email": "b@x.example"}, "b@x.example false"},
		{claims{"email": 7, "email_verified": true}, nil, " false"},
	} {
		standIn.Behave(behaviour{IDToken: c.token, UserInfo: c.info})
		if u := signIn(t, p, standIn, claims{"sub": "1"}); fmt.Sprint(u.Email, " ", u.EmailVerified) != c.want {
			t.Errorf("%v and %v: got %s, %v", c.token, c.info, u.Email, u.EmailVerified)
		}
	}
}

func TestUserInfoMayBeOddOrSigned(t *testing.T) {
	standIn := providertest.New(t)
	p, signed := provider.OpenID("corp", standIn.Issuer, options(standIn)), standIn.IDToken(claims{"sub": "1", "name": "Ann"})
	answer := func(body string) {
		standIn.Behave(behaviour{Endpoints: map[string]http.HandlerFunc{
			"userinfo": func(w http.ResponseWriter, _ *http.Request) { _, _ = io.WriteString(w, body) },
		}})
	}
	for _, body := range []string{` {"sub": "1", "name": "Ann", "email_verified": null, "profile": {}}`, signed} {
		answer(body)
		if u := signIn(t, p, standIn, claims{"sub": "1"}); u.Name != "Ann" {
			t.Errorf("%s: got the name %q", body, u.Name)
		}
	}
	answer(signed[:len(signed)-8] + "AAAAAAAA")
	_, err := travel(t, p, standIn, newTrip())
	wantOutage(t, err, "none of the provider's keys")
}

func TestOnlyTheIDTokenSaysWhenAndHowThePersonWasChecked(t *testing.T) {
	standIn := providertest.New(t)
	o := options(standIn)
	o.MultiFactorACRs = []string{"gold"}
	p := provider.OpenID("corp", standIn.Issuer, o)
	for methods, want := range map[string]bool{"mfa": true, "pwd otp": true, "hwk fpt": true, "pwd": false, "otp sms": false, "": false} {
		if u := signIn(t, p, standIn, claims{"sub": "1", "amr": strings.Fields(methods), "acr": "silver"}); u.MultiFactor != want {
			t.Errorf("amr %q: got %v", methods, u.MultiFactor)
		}
	}
	if u := signIn(t, p, standIn, claims{"sub": "1", "acr": "gold", "auth_time": 1e9}); !u.MultiFactor || u.AuthenticatedAt.Unix() != 1e9 {
		t.Errorf("got %v at %v", u.MultiFactor, u.AuthenticatedAt)
	}
	standIn.Behave(behaviour{UserInfo: claims{"auth_time": time.Now().Unix(), "amr": []string{"mfa"}, "acr": "gold"}})
	for _, at := range []any{nil, "yesterday", time.Now().Add(time.Hour).Unix()} {
		if u := signIn(t, p, standIn, claims{"sub": "1", "auth_time": at}); u.MultiFactor || !u.AuthenticatedAt.IsZero() {
			t.Errorf("auth_time %v: got %v at %v", at, u.MultiFactor, u.AuthenticatedAt)
		}
	}
}

// dishonestTokens are refused however they arrive.
func dishonestTokens() map[string]struct {
	behaviour
	cause string
} {
	past, future := time.Now().Add(-time.Hour).Unix(), time.Now().Add(time.Hour).Unix()
	token := func(changes claims) behaviour { return behaviour{IDToken: changes} }
	return map[string]struct {
		behaviour
		cause string
	}{
		"another issuer":           {token(claims{"iss": "https://other.example"}), "issuer"},
		"no issuer":                {token(claims{"iss": nil}), "issuer"},
		"another audience":         {token(claims{"aud": "other"}), "audience"},
		"no audience":              {token(claims{"aud": nil}), "audience"},
		"a further audience":       {token(claims{"aud": []string{providertest.ClientID, "other"}}), "audience"},
		"another party":            {token(claims{"azp": "other"}), "azp"},
		"another nonce":            {token(claims{"nonce": "other"}), "nonce"},
		"no nonce":                 {token(claims{"nonce": nil}), "nonce"},
		"no subject":               {token(claims{"sub": ""}), "subject"},
		"expired":                  {token(claims{"exp": past}), "expired"},
		"no expiry":                {token(claims{"exp": nil}), "expired"},
		"not valid yet":            {token(claims{"nbf": future}), "not before"},
		"issued in the future":     {token(claims{"iat": future}), "time of issue"},
		"a logout token":           {token(claims{"events": claims{}}), "logout"},
		"an access token":          {behaviour{Header: claims{"typ": "at+JWT"}}, "its type"},
		"another key":              {behaviour{OtherKey: true}, "none of the provider's keys"},
		"no signature":             {behaviour{Header: claims{"alg": "none"}}, "algorithm"},
		"signed with our secret":   {behaviour{Header: claims{"alg": "HS256"}}, "algorithm"},
		"an unannounced algorithm": {behaviour{Header: claims{"alg": "PS256"}}, "algorithm"},
		"HMAC, even if announced": {
			behaviour{Header: claims{"alg": "HS256"}, Discovery: claims{"id_token_signing_alg_values_supported": []string{"HS256"}}}, "algorithm",
		},
	}
}

func TestADishonestTokenIsNotBelieved(t *testing.T) {
	for name, c := range dishonestTokens() {
		t.Run(name, func(t *testing.T) {
			standIn := providertest.New(t)
			standIn.Behave(c.behaviour)
			p := provider.OpenID("corp", standIn.Issuer, options(standIn))
			_, err := travel(t, p, standIn, newTrip())
			wantUnbelieved(t, err, c.cause)
			_, err = exchange(t, p, standIn.IDToken(claims{"sub": "1", "nonce": "ours"}), "ours")
			wantUnbelieved(t, err, c.cause)
		})
	}
}

func TestADishonestCallbackIsNotBelieved(t *testing.T) {
	standIn := providertest.New(t)
	p := provider.OpenID("corp", standIn.Issuer, options(standIn))
	for _, issuer := range []any{"https://other.example", standIn.Issuer + "/", nil} {
		standIn.Behave(behaviour{Callback: claims{"iss": issuer}})
		_, err := travel(t, p, standIn, newTrip())
		wantUnbelieved(t, err, "the callback names the issuer")
	}
	if calls := standIn.Calls("token"); calls != 0 {
		t.Errorf("another issuer's code was sent to this one %d times", calls)
	}
	for cause, b := range map[string]behaviour{
		"no code":          {Callback: claims{"code": nil}},
		"refused the code": {Callback: claims{"code": "made-up"}},
		"another subject":  {UserInfo: claims{"sub": "bob"}},
	} {
		standIn.Behave(b)
		_, err := travel(t, p, standIn, newTrip())
		wantUnbelieved(t, err, cause)
	}
}

func TestAReplayedCodeFailsEvenIfTheProviderTakesIt(t *testing.T) {
	standIn := providertest.New(t)
	p, first := provider.OpenID("corp", standIn.Issuer, options(standIn)), newTrip()
	authURL, _ := p.Connector.AuthURL(t.Context(), first)
	callback := standIn.Visit(t, authURL)
	if _, err := p.Connector.Identify(t.Context(), first, callback); err != nil {
		t.Fatal(err)
	}
	for cause, b := range map[string]behaviour{"refused the code": {}, "nonce": {ReusesCodes: true}} {
		standIn.Behave(b)
		_, err := p.Connector.Identify(t.Context(), newTrip(), callback)
		wantUnbelieved(t, err, cause)
	}
}

func TestARefusalIsToldFromAFault(t *testing.T) {
	standIn := providertest.New(t)
	p := provider.OpenID("corp", standIn.Issuer, options(standIn))
	standIn.Behave(behaviour{Error: "access_denied"})
	if _, err := travel(t, p, standIn, newTrip()); !errors.Is(err, users.ErrProviderRefused) {
		t.Errorf("got %v", err)
	}
	standIn.Behave(behaviour{Error: "invalid_scope"})
	_, err := travel(t, p, standIn, newTrip())
	wantOutage(t, err, "invalid_scope")

	standIn.Behave(behaviour{})
	o := options(standIn)
	o.ClientSecret = "mistyped"
	_, err = travel(t, provider.OpenID("corp", standIn.Issuer, o), standIn, newTrip())
	wantOutage(t, err, "invalid_client")
}

func TestEachCallIsBoundedAndTheProviderMayComeBack(t *testing.T) {
	faults := map[string]http.HandlerFunc{
		"503": func(w http.ResponseWriter, _ *http.Request) { w.WriteHeader(http.StatusServiceUnavailable) },
		"307": func(w http.ResponseWriter, r *http.Request) {
			http.Redirect(w, r, "/elsewhere", http.StatusTemporaryRedirect)
		},
		"huge": func(w http.ResponseWriter, _ *http.Request) {
			w.Header().Set("Content-Type", "application/json")
			_, _ = io.WriteString(w, `{"padding":"`+strings.Repeat("x", 2<<20)+`"}`)
		},
	}
	for _, endpoint := range []string{"discovery", "keys", "token", "userinfo"} {
		for cause, fault := range faults {
			t.Run(endpoint+" "+cause, func(t *testing.T) {
				standIn := providertest.New(t)
				p := provider.OpenID("corp", standIn.Issuer, options(standIn))
				standIn.Behave(behaviour{Endpoints: map[string]http.HandlerFunc{endpoint: fault}})
				_, err := travel(t, p, standIn, newTrip())
				if cause == "huge" {
					cause = map[bool]string{false: "too large", true: "cannot parse json"}[endpoint == "token"] // x/oauth2 cuts it off itself
				}
				wantOutage(t, err, cause)
				standIn.Behave(behaviour{})
				signIn(t, p, standIn, claims{"sub": "1"})
			})
		}
	}
}

func TestASilentProviderHoldsNobodyUp(t *testing.T) {
	standIn := providertest.New(t)
	hang := func(_ http.ResponseWriter, r *http.Request) {
		select {
		case <-r.Context().Done():
		case <-t.Context().Done():
		}
	}
	standIn.Behave(behaviour{Endpoints: map[string]http.HandlerFunc{"discovery": hang}})
	o := options(standIn)
	o.Timeout = 20 * time.Millisecond
	if _, err := provider.OpenID("corp", standIn.Issuer, o).Connector.AuthURL(t.Context(), newTrip()); !errors.Is(err, context.DeadlineExceeded) {
		t.Errorf("with a timeout: got %v", err)
	}
	o.Timeout = time.Hour
	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	if _, err := provider.OpenID("corp", standIn.Issuer, o).Connector.AuthURL(ctx, newTrip()); !errors.Is(err, context.Canceled) {
		t.Errorf("when the caller has gone: got %v", err)
	}
}

func TestDiscoveryMustAgreeAndBeSecure(t *testing.T) {
	standIn := providertest.New(t)
	for cause, discovery := range map[string]claims{
		"did not match":      {"issuer": standIn.Issuer + "/"},
		"must use https":     {"token_endpoint": "http://id.example/token"},
		"must be an address": {"authorization_endpoint": "javascript:void(0)"},
	} {
		standIn.Behave(behaviour{Discovery: discovery})
		_, err := travel(t, provider.OpenID("corp", standIn.Issuer, options(standIn)), standIn, newTrip())
		wantOutage(t, err, cause)
	}
	slashed := standIn.Issuer + "/"
	standIn.Behave(behaviour{Discovery: claims{"issuer": slashed}, Callback: claims{"iss": slashed}, IDToken: claims{"iss": slashed}})
	if u := signIn(t, provider.OpenID("corp", slashed, options(standIn)), standIn, claims{"sub": "1"}); u.Issuer != slashed {
		t.Errorf("the issuer became %s", u.Issuer)
	}
}

func TestDocumentsAreKeptAndRotatedKeysFound(t *testing.T) {
	standIn := providertest.New(t)
	p := provider.OpenID("corp", standIn.Issuer, options(standIn))
	for _, rotated := range []bool{false, false, true, true} {
		standIn.Behave(behaviour{RotatedKey: rotated, SecretInBody: true})
		signIn(t, p, standIn, claims{"sub": "1"})
	}
	// Only the first sign-in had to find out where the secret goes.
	if d, k, n := standIn.Calls("discovery"), standIn.Calls("keys"), standIn.Calls("token"); d != 1 || k != 2 || n != 5 {
		t.Errorf("%d discoveries, %d reads of the keys, %d token calls", d, k, n)
	}
	standIn.Behave(behaviour{RotatedKey: true, Header: claims{"kid": "made-up"}})
	forged := standIn.IDToken(claims{"sub": "1"})
	for range 100 {
		_, err := exchange(t, p, forged, "")
		wantUnbelieved(t, err, "none of the provider's keys")
	}
	if calls := standIn.Calls("keys"); calls > 20 {
		t.Errorf("100 forged tokens caused %d reads of the keys", calls)
	}
}

func TestAnAppsTokenMustBeForAConfiguredClient(t *testing.T) {
	standIn := providertest.New(t)
	o := options(standIn)
	o.AppClientIDs = []string{"ios"}
	p := provider.OpenID("corp", standIn.Issuer, o)
	for _, person := range []claims{
		{"sub": "1", "nonce": "n"},
		{"sub": "1", "nonce": fmt.Sprintf("%x", sha256.Sum256([]byte("n"))), "aud": "ios"},
		{"sub": "1", "nonce": "n", "azp": "ios", "aud": []string{providertest.ClientID, "a project"}},
	} {
		if u, err := exchange(t, p, standIn.IDToken(person), "n"); err != nil || u.Subject != "1" || u.Tokens.IDTokenExpiresAt.IsZero() {
			t.Errorf("%v: got %+v, %v", person, u, err)
		}
	}
	_, err := exchange(t, p, "not a token", "")
	wantUnbelieved(t, err, "malformed")
	standIn.SignInAs(claims{"sub": "1", "aud": "ios"})
	_, err = travel(t, p, standIn, newTrip())
	wantUnbelieved(t, err, "audience")
}

func TestFaultySettingsAreNamed(t *testing.T) {
	good := provider.Options{ClientID: "id", ClientSecret: "secret"}
	key := provider.AppleKey{TeamID: "t", KeyID: "k", PEM: "AuthKey.p8"}
	for want, p := range map[string]users.Provider{
		"client ID is required":     provider.Google(provider.Options{}),
		"client secret is required": provider.GitHub(provider.Options{ClientID: "id"}),
		"must be an address":        provider.OpenID("corp", "id.example.com", good),
		"must use https":            provider.OpenID("corp", "http://id.example.com", good),
		"/.well-known/":             provider.OpenID("corp", "https://id.example.com/.well-known/openid-configuration", good),
		"parameter state":           provider.GitLab("", provider.Options{ClientID: "id", ClientSecret: "s", Params: map[string]string{"state": "x"}}),
		"a GUID":                    provider.Microsoft("contoso.com", good),
		"team ID":                   provider.Apple(provider.AppleKey{}, good),
		"must be empty":             provider.Apple(key, good),
		".p8 file":                  provider.Apple(key, provider.Options{ClientID: "id"}),
	} {
		if err := p.Connector.(interface{ Validate() error }).Validate(); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%s: got %v, want %q", p.Name, err, want)
		}
	}
}
