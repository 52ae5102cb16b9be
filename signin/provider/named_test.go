package provider_test

import (
	"errors"
	"fmt"
	"net/http"
	"testing"

	"github.com/userkit/userkit/internal/providertest"
	"github.com/userkit/userkit/signin/provider"
	"github.com/userkit/userkit/users"
)

func TestGoogleVouchesOnlyForGmailAndWorkspace(t *testing.T) {
	standIn := providertest.NewGoogle(t)
	o := options(standIn)
	o.TrustEmail = true // it has no say here
	p := provider.Google(o)
	for _, c := range []struct {
		email, workspace string
		said, verified   bool
	}{
		{"ann@Gmail.com", "", true, true},
		{"ann@gmail.com", "", false, false},
		{"ann@acme.example", "", true, false},
		{"ann@gmail.com.acme.example", "", true, false},
		{"ann@branch.example", "acme.example", true, true},
	} {
		u := signIn(t, p, standIn, claims{"sub": "1", "email": c.email, "email_verified": c.said, "hd": c.workspace})
		if u.EmailVerified != c.verified || u.Domain != c.workspace || u.Issuer != "https://accounts.google.com" || u.Issuer != p.Issuer {
			t.Errorf("%+v: verified %v, domain %q, issuer %s", c, u.EmailVerified, u.Domain, u.Issuer)
		}
	}
	standIn.Behave(behaviour{IDToken: claims{"iss": p.Issuer}})
	trip := newTrip()
	trip.Fresh = true
	if _, err := travel(t, p, standIn, trip); err != nil {
		t.Errorf("a fresh sign-in, with the other spelling of the issuer: %v", err)
	}
}

const (
	acme     = "11111111-2222-3333-4444-555555555555"
	rival    = "aaaaaaaa-bbbb-cccc-dddd-eeeeeeeeeeee"
	personal = "9188040d-6c67-4c5b-b112-36a304b66dad"
)

func microsoftIssuer(tenant string) string {
	return "https://login.microsoftonline.com/" + tenant + "/v2.0"
}

func TestMicrosoftAdmitsTheConfiguredTenants(t *testing.T) {
	for configured, admitted := range map[string]map[string]bool{
		"common":        {acme: true, personal: true, "contoso": false, "{tenantid}": false},
		"organizations": {acme: true, rival: true, personal: false},
		"consumers":     {acme: false, personal: true},
		acme:            {acme: true, rival: false, personal: false},
	} {
		standIn := providertest.NewMicrosoft(t, configured)
		p := provider.Microsoft(configured, options(standIn))
		for tenant, want := range admitted {
			standIn.SignInAs(claims{"tid": tenant, "oid": "object-1"})
			u, err := travel(t, p, standIn, newTrip())
			if !want {
				wantUnbelieved(t, err, "issuer")
			} else if err != nil || u.Issuer != microsoftIssuer(tenant) || u.Subject != "object-1" || u.Tenant != tenant {
				t.Errorf("%s under %s: got %+v, %v", tenant, configured, u, err)
			}
		}
	}
}

func TestMicrosoftsIssuerTenantAndKeyMustAgree(t *testing.T) {
	for cause, b := range map[string]behaviour{
		"not that of its tenant": {IDToken: claims{"tid": rival}},
		"its signing key is for": {Key: claims{"issuer": microsoftIssuer(personal)}},
		"no oid":                 {IDToken: claims{"oid": nil}},
		"the ID token's issuer":  {IDToken: claims{"iss": "https://sts.windows.net/" + acme + "/"}},
	} {
		standIn := providertest.NewMicrosoft(t, "common")
		standIn.SignInAs(claims{"tid": acme, "oid": "object-1"})
		standIn.Behave(b)
		_, err := travel(t, provider.Microsoft("", options(standIn)), standIn, newTrip())
		wantUnbelieved(t, err, cause)
	}
}

func TestMicrosoftVouchesForAnAddressOnlyByItsDomain(t *testing.T) {
	standIn := providertest.NewMicrosoft(t, "common")
	p := provider.Microsoft("common", options(standIn))
	for owned, want := range map[any]bool{nil: false, false: false, "0": false, true: true, "1": true} {
		u := signIn(t, p, standIn, claims{"tid": acme, "oid": "1", "email": "ceo@acme.example", "email_verified": true, "xms_edov": owned})
		if u.EmailVerified != want || (u.Domain == "acme.example") != want {
			t.Errorf("xms_edov %v: verified %v, domain %q", owned, u.EmailVerified, u.Domain)
		}
	}
}

func TestAppleGivesTheNameOnceAndFlagsAsText(t *testing.T) {
	standIn, key := providertest.NewApple(t)
	p := provider.Apple(
		provider.AppleKey{TeamID: providertest.AppleTeamID, KeyID: providertest.AppleKeyID, PEM: users.Secret(key)},
		provider.Options{ClientID: providertest.ClientID, Transport: standIn})
	const relay = "x7k2@privaterelay.appleid.com"
	ann := claims{"sub": "001.a", "email": relay, "email_verified": "true", "given_name": "Ann", "family_name": "Lee"}
	for _, want := range []string{"Ann Lee", " "} {
		if u := signIn(t, p, standIn, ann); u.FirstName+" "+u.LastName != want || u.Email != relay || !u.EmailVerified || u.Issuer != p.Issuer {
			t.Errorf("got %+v, want the name %q", u, want)
		}
	}
	if u := signIn(t, p, standIn, claims{"sub": "001.b", "email": "b@school.example", "email_verified": "false"}); u.EmailVerified {
		t.Error(`"false" counted as verified`)
	}
	standIn.Behave(behaviour{SecretInBody: true, Callback: claims{"user": `{"email":"victim@example.com"}`}})
	if u := signIn(t, p, standIn, claims{"sub": "001.c", "email_verified": true}); u.Email != "" || u.EmailVerified {
		t.Errorf("the unsigned address was taken: %+v", u)
	}
	standIn.Behave(behaviour{Error: "user_cancelled_authorize"})
	if _, err := travel(t, p, standIn, newTrip()); !errors.Is(err, users.ErrProviderRefused) {
		t.Errorf("got %v", err)
	}
	trip := newTrip()
	trip.CallbackURL = "http://localhost:8080/callback"
	_, err := travel(t, p, standIn, trip)
	wantOutage(t, err, "only to https")
}

func TestGitHubGoesByTheNumberAndThePrimaryVerifiedAddress(t *testing.T) {
	standIn := providertest.NewGitHub(t)
	p := provider.GitHub(options(standIn))
	person := func(primaryVerified bool) claims {
		return claims{"id": 9007199254740993, "login": "ann", "name": "Ann Lee", "email": "public@x.example", "emails": []claims{
			{"email": "primary@x.example", "primary": true, "verified": primaryVerified},
			{"email": "other@x.example", "primary": false, "verified": true},
		}}
	}
	answer := func(status int) behaviour {
		return behaviour{Endpoints: map[string]http.HandlerFunc{"emails": func(w http.ResponseWriter, _ *http.Request) { w.WriteHeader(status) }}}
	}
	for _, c := range []struct {
		behaviour
		verified bool
		want     string
	}{
		{behaviour{}, true, "primary@x.example true"},
		{behaviour{Callback: claims{"iss": p.Issuer}}, true, "primary@x.example true"},
		{behaviour{}, false, "public@x.example false"},
		{answer(http.StatusForbidden), true, "public@x.example false"},
	} {
		standIn.Behave(c.behaviour)
		u := signIn(t, p, standIn, person(c.verified))
		if fmt.Sprint(u.Email, " ", u.EmailVerified) != c.want || u.Subject != "9007199254740993" || u.Username != "ann" || !u.AuthenticatedAt.IsZero() {
			t.Errorf("got %+v, want %s", u, c.want)
		}
	}
	standIn.Behave(answer(http.StatusBadGateway))
	_, err := travel(t, p, standIn, newTrip())
	wantOutage(t, err, "502")
	standIn.SignInAs(claims{"login": "ann"})
	for cause, callback := range map[string]claims{
		"bad_verification_code": {"code": "made-up"}, "names the issuer": {"iss": "https://gitlab.com"}, "no id": nil,
	} {
		standIn.Behave(behaviour{Callback: callback})
		_, err := travel(t, p, standIn, newTrip())
		wantUnbelieved(t, err, cause)
	}
}

func TestOnlyGitLabComIsTrustedWithAddresses(t *testing.T) {
	for instance, issuer := range map[string]string{"": "https://gitlab.com", "https://git.example/": "https://git.example"} {
		standIn := providertest.NewGitLab(t, issuer)
		u := signIn(t, provider.GitLab(instance, options(standIn)), standIn,
			claims{"sub": "42", "email": "ann@example.com", "email_verified": true, "name": "Ann Lee", "nickname": "ann", "groups": []string{"a/b"}})
		if u.Issuer != issuer || u.Subject != "42" || u.Name != "Ann Lee" || u.Username != "ann" || string(u.Claims["groups"]) != `["a/b"]` ||
			u.EmailVerified != (instance == "") {
			t.Errorf("%s: got %+v", issuer, u)
		}
	}
}
