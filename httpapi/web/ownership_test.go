package web_test

import (
	"fmt"
	"net/http"
	"net/url"
	"strings"
	"testing"

	"github.com/userkit/userkit/httpapi"
	"github.com/userkit/userkit/httpapi/web"
	"github.com/userkit/userkit/users"
)

var verifying = users.Config{OpenRegistration: true, VerifyEmail: true}

func (f *fixture) signUp(username, email string) *client {
	f.t.Helper()
	c := f.stranger()
	c.get("/account/sign-up").press("Create account", input{"username": username, "email": email, "password": password}).is(200, "finish signing up")
	return c
}

func TestConfirmingInAnotherBrowserTakesThePassword(t *testing.T) {
	f := newFixture(t, setup{config: verifying})
	f.signUp("ann", "ann@example.com")
	link := f.link(users.MailVerification, "ann@example.com")
	page := f.stranger().get(link).is(200, "in another browser")
	page.press("Confirm email", nil).is(400)
	page.press("Confirm email", input{"password": "not that one"}).is(403).faultAt("password", "is wrong")
	equal(t, "confirmed without the password", f.named("ann").EmailVerified, false)
	page.press("Confirm email", input{"password": password}).is(200, "Your email is confirmed.").
		press("Sign in", input{"login": "ann", "password": password}).at("/account/profile")
}

func TestOwnerOfTheAddressShutsOutWhoeverSignedUp(t *testing.T) {
	f := newFixture(t, setup{config: verifying})
	squatter := f.signUp("ann", "ann@example.com")
	owner := f.signUp("other", "other@example.com") // her cookie is from another sign-up
	owner.get(f.link(users.MailVerification, "ann@example.com")).
		press("Set password", input{"new_password": "short"}).is(400).faultAt("new_password", "at least 8").
		press("Set password", input{"new_password": newPassword}).
		press("Sign in", input{"login": "ann@example.com", "password": newPassword}).at("/account/profile")
	squatter.get("/account/sign-in").press("Sign in", input{"login": "ann", "password": password}).is(401)
}

func TestPendingEmailIsShownAndWithdrawn(t *testing.T) {
	f := newFixture(t, setup{config: verifying})
	ann := f.add("ann")
	c, staff := f.signedIn("ann"), f.signedIn("root")
	for i, withdraw := range []func(*reply) *reply{
		func(page *reply) *reply { return page.press("Withdraw", nil) },
		func(page *reply) *reply { return page.press("Change email", input{"email": " ann@example.com"}) },
		func(*reply) *reply { return staff.get(pageOf(ann)).press("Withdraw", nil) },
	} {
		mistyped := fmt.Sprintf("slip%d@example.com", i)
		page := c.get("/account/security").press("Change email", input{"email": mistyped}).is(200, mistyped)
		link := f.link(users.MailVerification, mistyped)
		page = withdraw(page).is(200, "The change of email is withdrawn.")
		equal(t, "the address is still shown", strings.Contains(page.body, mistyped), false)
		f.stranger().get(link).is(400, "no longer works", "Just signed up?").click("Go to my account").at("/account/sign-in")
		dead := c.get(link).is(400, "If you were changing your email")
		equal(t, "a new link is offered", dead.offers("Ask for a new link"), false)
		dead.click("Go to my account").at("/account/security").is(200, "ann@example.com")
	}
}

func TestConsoleMarksUnclaimedAccounts(t *testing.T) {
	f := newFixture(t, setup{config: verifying})
	f.signUp("ann", "ann@example.com")
	c := f.signedIn("root")
	equal(t, "the states", strings.Join(c.get("/account/admin/users").column("state"), ", "), "Unclaimed, Active")
	page := c.get(pageOf(f.named("ann"))).is(200, "lets in whoever signed up").press("Save changes", input{"email_verified": "true"})
	equal(t, "the warning stays", strings.Contains(page.text(), "whoever signed up"), false)
	f.signedIn("ann").get("/account/").at("/account/profile")
}

func TestProxysOwnLoginIsIgnored(t *testing.T) {
	f := newFixture(t, setup{})
	mux := mounted("/account", web.Handler(f.svc, nil))
	mux.Handle("/notes", web.RequireSignIn(f.svc, "/account", nil)(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		w.Header().Set("Caller", httpapi.Caller(r).User().Username)
	})))
	f.handler = mux
	for _, header := range []string{"Basic c3RhZ2luZzpsZXRtZWlu", "Bearer eyJhbGciOi.e30.c2ln", "Negotiate YIIB"} {
		c := f.stranger()
		c.header.Set("Authorization", header)
		page := c.get("/notes").at("/account/sign-in").press("Sign in", input{"login": "root", "password": password})
		equal(t, "the caller behind "+header, page.header.Get("Caller"), "root")
		c.get("/account/profile").is(200, "root@example.com")
	}
}

func TestListedSiblingsAreReturnAddresses(t *testing.T) {
	const sibling = "https://app.example.com"
	f := newFixture(t, setup{options: &web.Options{Options: httpapi.Options{ReturnOrigins: []string{sibling}}}})
	for next, want := range map[string]string{
		sibling + "/notes?tab=2": sibling + "/notes?tab=2", sibling + ".other.example/": "/account/", "https://blog.example.com/": "/account/",
	} {
		posted := f.stranger().post("/account/sign-in", url.Values{"login": {"root"}, "password": {password}, "next": {next}})
		equal(t, "the way on from "+next, posted.header.Get("Location"), want)
		equal(t, "the policy allows it", strings.HasSuffix(posted.header.Get("Content-Security-Policy"), "form-action 'self' "+sibling), true)
	}
}

func TestSigningInAgainReplacesTheSession(t *testing.T) {
	f := newFixture(t, setup{})
	f.signedIn("root").post("/account/sign-in", url.Values{"login": {"root"}, "password": {password}}).is(303)
	sessions, err := f.svc.Sessions(t.Context(), users.System, users.ByID(1))
	must(t, err)
	equal(t, "sessions", len(sessions), 1)
}

func TestSiblingHostSendsPeopleToThePagesAndGetsThemBack(t *testing.T) {
	shared := httpapi.Options{CookieDomain: "example.com", ReturnOrigins: []string{"http://app.example.com"}}
	f := newFixture(t, setup{options: &web.Options{Options: shared}})
	notes := web.RequireSignIn(f.svc, "http://example.com/account", &shared)(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		w.Header().Set("Caller", httpapi.Caller(r).User().Username)
	}))
	mux := http.NewServeMux()
	mux.Handle("app.example.com/", notes)
	mux.Handle("example.com/", f.handler)
	f.handler = mux
	page := f.passwordStep("root", "http://app.example.com/notes?tab=2")
	equal(t, "the way back", page.url.String()+" "+page.header.Get("Caller"), "http://app.example.com/notes?tab=2 root")
}

func TestReturnAddressOutlastsTheConfirmation(t *testing.T) {
	f := newFixture(t, setup{config: verifying})
	c := f.stranger()
	c.get("/account/keys").click("Create an account").press("Create account", input{"username": "ann", "email": "ann@example.com", "password": password})
	c.get(f.link(users.MailVerification, "ann@example.com")).press("Confirm email", nil).
		press("Sign in", input{"login": "ann", "password": password}).at("/account/keys")
}
