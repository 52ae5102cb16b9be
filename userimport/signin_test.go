package userimport_test

import (
	"context"
	"encoding/base64"
	"errors"
	"fmt"
	"net/url"
	"strings"
	"testing"
	"time"

	"github.com/userkit/userkit/store/memory"
	"github.com/userkit/userkit/users"
)

// unreached is a provider that nobody signs in with here.
type unreached struct{}

func (unreached) AuthURL(context.Context, users.ProviderTrip) (string, error) {
	return "", errors.ErrUnsupported
}

func (unreached) Identify(context.Context, users.ProviderTrip, url.Values) (users.ProviderUser, error) {
	return users.ProviderUser{}, errors.ErrUnsupported
}

// newSignInSite stands at a time for which RFC 6238 gives the codes of its seed.
func newSignInSite() *site {
	cfg := config()
	cfg.Now = func() time.Time { return time.Unix(2000000000, 0) }
	cfg.SecretKeys = []users.Secret{users.Secret(base64.StdEncoding.EncodeToString([]byte("thirty-two bytes for these tests")))}
	cfg.Providers = []users.Provider{{Name: "corp", Issuer: "https://id.example.com", Connector: unreached{}}}
	cfg.Links.ProviderCallback = "https://example.com/providers/{name}/callback"
	return &site{Service: must(users.New(memory.New(), cfg))}
}

func TestSeedsComeAlong(t *testing.T) {
	const seed, inBase32 = "12345678901234567890", "GEZDGNBVGY3TQOJQGEZDGNBVGY3TQOJQ"
	keycloak := func(value, more string) string {
		return fmt.Sprintf(`{"realm": "r", "users": [{"username": "ida", "totp": true, "credentials": [{"type": "password", "value": %q},
			{"type": "otp", "secretData": %q, "credentialData": %q}]}]}`,
			password, `{"value":"`+value+`"}`, `{"subType":"totp","period":30,"algorithm":"HmacSHA1"`+more+`}`)
	}
	for file, code := range map[string]users.Secret{
		"username,password,totp_secret,totp_enabled\nida," + password + "," + inBase32 + ",yes\n": "279037",
		keycloak(seed, `,"digits":8`):                    "69279037",
		keycloak(inBase32, `,"secretEncoding":"BASE32"`): "279037",
	} {
		s := newSignInSite().load(file, nil)
		want(t, fmt.Sprint(s.err, s.report.WithSecondFactor, strings.Contains(s.warnings(), "second factor")), "<nil> 1 false")
		_, err := s.SignIn(t.Context(), users.Actor{}, users.Proof{Login: "ida", Password: password})
		if !errors.Is(err, users.ErrSecondFactorNeeded) {
			t.Fatalf("the password alone gave %v", err)
		}
		_, err = s.SignIn(t.Context(), users.Actor{}, users.Proof{Challenge: users.Explain(err).Challenge, Code: code})
		want(t, err, nil)

		wantIn(t, imported(t, file, nil).warnings(), "1 row (line", "no secret key")
	}
	s := newSignInSite().load("username,totp_secret,totp_enabled\nida,"+inBase32+",no\n", nil)
	want(t, s.accounts()[0].SecondFactor, false)
	wantIn(t, s.warnings(), `"totp_enabled" says that it is not in use`)
	wantIn(t, fmt.Sprint(newSignInSite().load("username,totp_secret\nida,123\n", nil).err), "line 2, column 2: totp_secret must have a seed")
}

func TestIdentitiesComeAlong(t *testing.T) {
	const google, gitHub = "https://accounts.google.com 1077", "https://github.com/login/oauth 12345678901234567890"
	for _, c := range []struct{ file, want, warning string }{
		{`{"localId": "f", "providerUserInfo": [{"providerId": "password", "rawId": "a@example.com"}, {"providerId": "google.com", "rawId": "1077"}]}`, google, "once that provider is configured"},
		{`{"localId": "f", "providerUserInfo": [{"providerId": "oidc.corp", "rawId": "7"}]}`, "https://id.example.com 7", ""},
		{`{"localId": "f", "providerUserInfo": [{"providerId": "facebook.com", "rawId": "7"}]}`, "", `1 row (line 1): signing in with "facebook.com" was left out`},
		{"f,,false,,,,,1077" + strings.Repeat(",", 19), google, ""},
		{`{"user_id": "google-oauth2|1077", "email": "a@example.com"}`, google, ""},
		{`{"user_id": "auth0|1", "identities": [{"provider": "auth0", "user_id": "1"}, {"provider": "github", "user_id": 12345678901234567890}]}`, gitHub, ""},
		{`{"realm": "r", "users": [{"username": "ida", "federatedIdentities": [{"identityProvider": "corp", "userId": "7"}]}]}`, "https://id.example.com 7", ""},
		{`{"email": "a@example.com", "identities": [{"provider": "microsoft", "issuer": "https://login.example/t", "subject": "o"}]}`, "https://login.example/t o", ""},
		{`{"email": "a@example.com", "raw_user_meta_data": {"iss": "https://accounts.google.com", "sub": "1077"}}`, "", ""}, // the user may have written it
	} {
		s := newSignInSite().load(c.file, nil)
		if s.err != nil {
			t.Fatalf("%s: %v", c.file, s.err)
		}
		var got []string
		for _, identity := range must(s.Identities(t.Context(), users.System, users.ByID(1))) {
			got = append(got, identity.Issuer+" "+identity.Subject)
		}
		want(t, strings.Join(got, ", "), c.want)
		want(t, s.report.WithIdentity, len(got))
		wantIn(t, s.warnings(), c.warning)
	}
}

func TestTheOldSystemsOwnIDIsNoSubject(t *testing.T) {
	for item, subject := range map[string]string{
		`"provider": "github", "provider_user_id": "583231", "user_id": 17`:                         "",
		`"provider": "github", "providerAccountId": "583231", "userId": 17`:                         "",
		`"providerId": "github", "accountId": "583231", "userId": "17"`:                             "",
		`"provider": "github", "uid": "583231", "user_id": 17`:                                      "583231",
		`"provider": "github", "id": "583231", "user_id": "17", "identity_data": {"sub": "583231"}`: "583231", // Supabase's API
		`"provider": "github", "connection": "github", "user_id": 583231`:                           "583231", // Auth0, unrecognised
	} {
		s := imported(t, `{"email": "a@example.com", "identities": [{`+item+`}]}`, nil)
		var got string
		for _, identity := range must(s.Identities(t.Context(), users.System, users.ByID(1))) {
			got += identity.Subject
		}
		want(t, got, subject)
		want(t, strings.Contains(s.warnings(), `signing in with "github" was left out`), subject == "")
	}
}

func TestManyUnknownNamesHideNoOtherWarning(t *testing.T) {
	var people []string
	for i := range 120 {
		people = append(people, fmt.Sprintf(`{"username": "user%d", "realmRoles": ["team%[1]d"],
			"federatedIdentities": [{"identityProvider": "school%[1]d", "userId": "7"}]}`, i))
	}
	people = append(people, `{"username": "ida", "credentials": [{"type": "totp", "value": "12345678901234567890"}]}`)
	wantIn(t, imported(t, lines(people...), nil).warnings(), "the second factor (a TOTP seed) was left out", `the role "team0"`, "more warnings")
}
