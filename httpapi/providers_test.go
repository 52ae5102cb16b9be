package httpapi_test

import (
	"context"
	"encoding/base64"
	"net/http"
	"net/url"
	"strings"
	"testing"

	"github.com/userkit/userkit/httpapi"
	"github.com/userkit/userkit/internal/providertest"
	"github.com/userkit/userkit/signin/provider"
	"github.com/userkit/userkit/users"
)

const callback = "/providers/corp/callback"

var newcomer = providertest.Claims{"sub": "n-1", "email": "nia@example.org", "email_verified": true, "name": "Nia Okoro"}

// A providerSite has the provider "corp", at which everybody is the newcomer.
type providerSite struct {
	*site
	corp *providertest.Provider
}

func newProviderSite(t *testing.T, with setup) providerSite {
	t.Helper()
	stand := providertest.New(t)
	stand.SignInAs(newcomer)
	corp := provider.OpenID("corp", stand.Issuer, provider.Options{
		ClientID: providertest.ClientID, ClientSecret: providertest.ClientSecret, AppClientIDs: []string{providertest.ClientID}, TrustEmail: true,
	})
	corp.Label, corp.SignUp = "Corp", true
	with.Providers, with.Links.ProviderCallback = []users.Provider{corp}, "https://example.com/api/providers/{name}/callback"
	return providerSite{newSite(t, with), stand}
}

// goToProvider returns the browser with the trip's cookie, and what it brings back.
// That has parameters which are the provider's own.
func (s providerSite) goToProvider(who client, query string) (browser client, params string) {
	s.t.Helper()
	started := who.do("GET /providers/corp/start" + query).is(303)
	return who.keeping(started).loosely(), s.corp.Visit(s.t, started.Header().Get("Location")).Encode()
}

func (s providerSite) roundTrip(who client, query string) reply {
	s.t.Helper()
	browser, params := s.goToProvider(who, query)
	return browser.do("GET " + callback + "?" + params)
}

// keeping returns the client with the cookies that a reply has set, before its own.
func (c client) keeping(r reply) client {
	var cookies []string
	for _, cookie := range (&http.Response{Header: r.Header()}).Cookies() {
		cookies = append(cookies, cookie.Name+"="+cookie.Value)
	}
	return c.with("Cookie", strings.Join(append(cookies, c.request("GET /", "", "").Header.Get("Cookie")), "; "))
}

func TestTheRoundTripEndsInTheCookie(t *testing.T) {
	s := newProviderSite(t, setup{Options: httpapi.Options{ReturnOrigins: []string{"https://app.example.com"}}})
	s.stranger.do("GET /providers").is(200, "items", `[{"name":"corp","label":"Corp"}]`)
	s.stranger.do("GET /providers/other/start").is(404)
	for target, status := range map[string]int{"document": 303, "image": 403, "empty": 403} {
		s.stranger.with("Sec-Fetch-Site", "cross-site").with("Sec-Fetch-Dest", target).do("GET /providers/corp/start").is(status)
	}
	for next, want := range map[string]string{
		"/notes?a=1": "/notes?a=1", "https://app.example.com/x": "https://app.example.com/x", "//example.net": "/", "https://example.net/": "/", "": "/",
	} {
		back := s.roundTrip(s.stranger, "?next="+url.QueryEscape(next)).is(303).header("Location", want).header("Referrer-Policy", "no-referrer")
		s.stranger.keeping(back).do("GET /users/me").is(200, "id", "3", "name", `"Nia Okoro"`)
	}

	earlier := s.browser()
	s.roundTrip(earlier, "").is(303)
	earlier.do("GET /users/me").is(401)
}

func TestARoundTripIsTiedToItsBrowserAndWorksOnce(t *testing.T) {
	s := newProviderSite(t, setup{})
	browser, params := s.goToProvider(s.stranger, "")
	other, _ := s.goToProvider(s.stranger, "")
	for _, who := range []client{s.stranger, other} {
		who.do("GET "+callback+"?"+params).is(400).header("Set-Cookie", "")
	}
	browser.do("HEAD "+callback+"?"+params).is(200).header("Set-Cookie", "")
	browser, secondTab := s.goToProvider(browser, "")
	browser.do("GET " + callback + "?" + params).is(303)
	browser.do("GET " + callback + "?" + params).is(400)
	browser.do("GET " + callback + "?" + secondTab).is(303)
}

func TestACallbackThatIsPostedFromTheProvidersSite(t *testing.T) {
	s := newProviderSite(t, setup{})
	browser, params := s.goToProvider(s.stranger, "?next=/notes")
	// A browser leaves its SameSite=Lax cookies out of such a POST.
	posting := s.stranger.form().loosely().with("Sec-Fetch-Site", "cross-site").with("Origin", "https://appleid.example")
	posting.send("POST "+callback, params).is(303).header("Location", "?"+params).header("Set-Cookie", "")
	browser.do("GET "+callback+"?"+params).is(303).header("Location", "/notes")
	posting.send("POST "+callback, "user="+strings.Repeat("x", 9000)).is(400)
}

func TestLinkingAndUnlinking(t *testing.T) {
	s := newProviderSite(t, setup{})
	ann := s.browser()
	s.stranger.do("GET /providers/corp/start?link=true").is(401)
	for _, query := range []string{"link=true", "invitation=x"} {
		ann.with("Sec-Fetch-Site", "cross-site").do("GET /providers/corp/start?"+query).is(403, "reason", `"cross_origin"`)
	}
	s.roundTrip(ann, "?link=true&next=/security").is(303).header("Location", "/security").header("Set-Cookie", "")
	s.stranger.keeping(s.roundTrip(s.stranger, "")).do("GET /users/me").is(200, "id", "2")
	s.roundTrip(s.admin, "?link=true").is(409, "reason", `"identity_taken"`)

	listed := ann.do("GET /users/me/identities").is(200, "items.*.provider", `["corp"]`, "items.0.subject", `"n-1"`, "items.0.account", `"nia@example.org"`)
	s.add("bo").do("DELETE /users/2/identities/" + listed.text("items.0.id")).is(403)
	ann.do("DELETE /users/me/identities/" + listed.text("items.0.id")).is(204)
	ann.do("GET /users/me/identities").is(200, "items", "[]")
}

func TestWhatStopsARoundTripIsHandedToThePages(t *testing.T) {
	s := newProviderSite(t, setup{Config: users.Config{SecretKeys: sealing}, Options: httpapi.Options{PagesPath: "/account/"}})
	outcome := func() reply {
		stopped := s.roundTrip(s.stranger, "?next=/notes").is(303).header("Location", "/account/providers/corp/finish")
		browser := s.stranger.keeping(stopped)
		browser.do("GET /users/me").is(401)
		taken := browser.do("POST /provider-outcome").is(200, "next", `"/notes"`, "link", "false")
		browser.keeping(taken).do("POST /provider-outcome").is(404)
		return taken
	}
	s.roundTrip(s.ann, "?link=true").is(303)
	seed, _ := s.ann.addApp()
	challenge := outcome().is(200, "problem.status", "403", "problem.factors", `["totp","recovery_code"]`).text("problem.challenge")
	s.answer(challenge, s.code(seed)).is(201, "user.id", "2")
	s.roundTrip(s.stranger.with("Accept", "application/json"), "").is(403, "reason", `"second_factor_needed"`).header("Set-Cookie", "")

	s.corp.Behave(providertest.Behaviour{Error: "access_denied"})
	outcome().is(200, "problem.reason", `"provider_refused"`, "problem.challenge", "")

	unsigned := `{"Kind":"invalid","Message":"call 555 0100","Fields":[{"Field":"email","Code":"taken","Message":"call 555 0100"}]}`
	taken := s.stranger.with("Cookie", "userkit_session_outcome="+base64.RawURLEncoding.EncodeToString([]byte(unsigned))).do("POST /provider-outcome")
	if body := taken.is(200).Body.String(); strings.Contains(body, "555 0100") || !strings.Contains(body, `"taken"`) {
		t.Errorf("an unsigned outcome gives %s, want its codes and none of its text", body)
	}
}

func TestExchangingAnIDToken(t *testing.T) {
	s := newProviderSite(t, setup{Config: users.Config{Guests: true}})
	body := `{"id_token":"` + s.corp.IDToken(newcomer) + `"}`
	guest := s.stranger.bearer(s.stranger.do("POST /guests").is(201, "user.id", "3").text("token"))
	guest.send("POST /providers/corp/sessions", body).is(201, "user.id", "3", "user.email", `"nia@example.org"`)
	s.stranger.send("POST /providers/corp/sessions", body).is(401)
	s.stranger.send("POST /providers/corp/sessions", `{"id_token":"a.b.c"}`).is(401)
}

func TestAGuestFillsInWhatIsMissing(t *testing.T) {
	s := newProviderSite(t, setup{Config: users.Config{Guests: true, Validate: func(_ context.Context, v users.Validation) []users.FieldError {
		if v.Action == users.ValidateSignUp && v.User.Location == "" {
			return []users.FieldError{{Field: "location", Code: users.CodeRequired, Message: "is required"}}
		}
		return nil
	}}})
	const finish = "POST /provider-registrations"
	guest := s.stranger.keeping(s.stranger.do("POST /guests").is(201, "user.id", "3"))
	challenge := `{"challenge":` + s.roundTrip(guest, "").faults(400, "location").is(400, "reason", `"sign_up_incomplete"`).at("challenge")
	s.stranger.send(finish, `{}`).faults(400, "challenge")
	s.stranger.send(finish, challenge+`,"username":"nia","location":"Lagos","roles":["admin"],"password":"`+password+`"}`).faults(400, "roles", "password")
	guest.send(finish, challenge+`,"username":"nia","location":"Lagos"}`).
		is(201, "user.id", "3", "user.location", `"Lagos"`, "user.email", `"nia@example.org"`)
}
