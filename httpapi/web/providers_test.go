package web_test

import (
	"encoding/base64"
	"net/http"
	"net/http/httptest"
	"net/url"
	"strings"
	"testing"
	"time"

	"github.com/chromedp/chromedp"

	"github.com/userkit/userkit/httpapi"
	"github.com/userkit/userkit/httpapi/web"
	"github.com/userkit/userkit/internal/providertest"
	"github.com/userkit/userkit/signin/provider"
	"github.com/userkit/userkit/store/memory"
	"github.com/userkit/userkit/users"
)

func corp(issuer string) users.Provider {
	p := provider.OpenID("corp", issuer, provider.Options{ClientID: providertest.ClientID, ClientSecret: providertest.ClientSecret, TrustEmail: true})
	p.Label, p.SignUp = "Corp", true
	return p
}

// certifiedTab has oidc-provider as the provider "corp".
func certifiedTab(t *testing.T, s setup) *tab {
	s.configure = append(s.configure, func(origin string, config *users.Config) {
		config.Providers = []users.Provider{corp(providertest.Certified(t, origin+"/account/providers/corp/callback"))}
	})
	return newTab(t, s)
}

// answer presses a button on one of the provider's pages.
func (b *tab) answer(id string) { b.load(chromedp.Click(chromedp.CSS("#" + id))) }

func (b *tab) signInAtProvider(login string) {
	b.fill(input{"login": login})
	b.answer("sign-in")
}

func TestBrowserSignsInWithACertifiedProvider(t *testing.T) {
	b := certifiedTab(t, setup{config: users.Config{SecretKeys: secretKeys}})
	b.open("/account/keys")
	b.press("Continue with Corp")
	b.signInAtProvider("ann")
	b.answer("deny")
	b.sees("Corp didn't confirm who you are")
	equal(t, "users after a refusal", b.total(), 1)

	b.press("Try again")
	b.answer("allow")
	b.sees("No API keys")
	equal(t, "the name", b.named("ann").Name, "Ann Example")
	b.signOut()
	b.press("Continue with Corp")
	b.sees("Who you are on")
	equal(t, "users after a return", b.total(), 2)

	b.open("/account/security")
	b.press("Unlink")
	b.sees("only way of signing in", "ann@example.com")
	b.press("Set up an app")
	seed := run(b, chromedp.Evaluate[string](`document.getElementById("secret").textContent`))
	b.fill(input{"confirm-code": b.nextCode(seed)})
	b.press("Turn on")
	b.signOut()
	b.press("Continue with Corp")
	b.sees("One more step")
	b.fill(input{"code": b.nextCode(seed)})
	b.press("Continue")
	b.sees("Who you are on")
}

func TestBrowserLinksACertifiedProvider(t *testing.T) {
	b := certifiedTab(t, setup{})
	b.add("bob")
	b.open("/account/")
	b.press("Continue with Corp")
	b.signInAtProvider("bob")
	b.answer("allow")
	b.sees("You already have an account", "link Corp on your security page")

	b.press("Back to sign-in")
	b.signIn("bob", password)
	b.open("/account/security")
	b.press("Link Corp")
	b.sees("The account is linked.")
	b.signOut()
	b.press("Continue with Corp")
	b.open("/account/security")
	b.press("Unlink")
	b.sees("The account is unlinked.")
}

// withStandIn has a provider that answers at once, for the person it is told to.
func withStandIn(t *testing.T, config users.Config, adjust func(*users.Provider)) (*fixture, *providertest.Provider) {
	p := providertest.New(t)
	config.Providers = []users.Provider{corp(p.Issuer)}
	if adjust != nil {
		adjust(&config.Providers[0])
	}
	return newFixture(t, setup{config: config}), p
}

// goToProvider follows a link to the provider, and returns what that sends back.
func (r *reply) goToProvider(p *providertest.Provider, label string) url.Values {
	t := r.client.t
	t.Helper()
	link := r.labelled("a", label)
	if link == nil {
		t.Fatalf("%s has no link %q: %s", r.url, label, r.text())
		return nil
	}
	return p.Visit(t, r.client.send(http.MethodGet, link.attrs["href"], "", nil).is(303).header.Get("Location"))
}

const callback = "/account/providers/corp/callback"

func (r *reply) viaProvider(p *providertest.Provider, label string) *reply {
	r.client.t.Helper()
	return r.client.get(callback + "?" + r.goToProvider(p, label).Encode())
}

func TestProvidersPostIsRelayedAndItsAnswerWorksOnceInOneBrowser(t *testing.T) {
	f, p := withStandIn(t, users.Config{OpenRegistration: true}, nil)
	c := f.stranger()
	answer := c.get("/account/sign-up?next=/account/keys").goToProvider(p, "Continue with Corp")
	f.stranger().get(callback+"?"+answer.Encode()).is(400, "begun in another browser")

	fromProvider := f.stranger()
	fromProvider.header = http.Header{"Sec-Fetch-Site": {"cross-site"}, "Origin": {p.Issuer}}
	relayed := callback + fromProvider.post(callback, answer).is(303).header.Get("Location")
	c.get(relayed).at("/account/keys")
	c.get(relayed).is(400, "start again")
	c.get("/account/providers/other/start").is(404)
}

func TestNewcomerIsAskedForWhatIsMissing(t *testing.T) {
	f, p := withStandIn(t, users.Config{EmailLogin: true}, nil)
	p.SignInAs(providertest.Claims{"sub": "42", "name": "Ann Lee"})
	page := f.stranger().get("/account/keys").viaProvider(p, "Continue with Corp").is(200, "Corp has confirmed who you are")
	equal(t, "the suggested name", page.value("name"), "Ann Lee")
	equal(t, "users before the form", f.total(), 1)
	page.press("Create account", input{"email": "ann"}).is(400).faultAt("email", "").
		press("Create account", input{"email": "ann@example.com"}).at("/account/keys").is(200, "Ann Lee")
	f.stranger().get("/account/providers/corp/sign-up").is(400, "start again")
}

func TestProviderFailuresSayWhatToDo(t *testing.T) {
	f, p := withStandIn(t, users.Config{}, func(corp *users.Provider) { corp.Domains = []string{"example.com"} })
	try := func() *reply { return f.stranger().get("/account/").viaProvider(p, "Continue with Corp") }
	p.SignInAs(providertest.Claims{"sub": "1", "email": "eve@other.example", "email_verified": true})
	try().is(403, "Try another account at Corp")
	p.SignInAs(providertest.Claims{"sub": "2", "email": "ann@example.com", "email_verified": true})
	try().is(200, "Welcome.")
	f.update(2, users.Patch{Status: new(users.StatusDisabled)})
	equal(t, "a retry is offered", try().is(403, "It has been disabled.").offers("Try again"), false)

	down := httptest.NewServer(http.NotFoundHandler())
	defer down.Close()
	c := newFixture(t, setup{config: users.Config{Providers: []users.Provider{corp(down.URL)}}}).stranger()
	c.get("/account/keys").click("Continue with Corp").is(503, "Corp can't be reached").
		click("Back to sign-in").press("Sign in", input{"login": "root", "password": password}).at("/account/keys")
}

func TestLinkingAsksAgainAndStaffCanUnlink(t *testing.T) {
	f, p := withStandIn(t, users.Config{}, nil)
	ann := f.add("ann")
	c := f.signedIn("ann")
	f.wait(20 * time.Minute)
	c.get("/account/security").click("Link Corp").at("/account/reauthenticate").press("Continue", input{"password": password}).
		at("/account/security").viaProvider(p, "Link Corp").is(200, "The account is linked.")
	equal(t, "asking again offers it", c.get("/account/reauthenticate").offers("Continue with Corp"), true)
	f.signedIn("root").get("/account/security").viaProvider(p, "Link Corp").is(409, "linked to another user")
	f.signedIn("root").get(pageOf(ann, "access")).press("Unlink Corp", nil).is(200, "The account is unlinked.")
}

func TestAskingAgainByProviderGoesOnOnlyIfThatIsRecent(t *testing.T) {
	f, p := withStandIn(t, users.Config{}, nil)
	f.guarded()
	ann := providertest.Claims{"sub": "1", "preferred_username": "ann", "auth_time": time.Now().Add(-time.Hour).Unix()}
	p.SignInAs(ann)
	f.stranger().get("/billing").viaProvider(p, "Continue with Corp").at("/billing") // a new account
	page := f.stranger().get("/billing").viaProvider(p, "Continue with Corp").at("/account/reauthenticate").
		viaProvider(p, "Continue with Corp").at("/account/reauthenticate").is(200, "can't confirm that it is you")
	ann["auth_time"] = time.Now().Unix()
	p.SignInAs(ann)
	equal(t, "the caller", page.viaProvider(p, "Continue with Corp").at("/billing").header.Get("Caller"), "ann")
}

func TestNewcomerConfirmsAnUnprovedAddressWithTheProvider(t *testing.T) {
	f, p := withStandIn(t, users.Config{VerifyEmail: true}, nil)
	p.SignInAs(providertest.Claims{"sub": "1", "preferred_username": "ann", "email": "ann@example.com", "email_verified": false})
	c := f.stranger()
	c.get("/account/keys").viaProvider(p, "Continue with Corp").is(200, "finish signing up")
	page := c.get(f.link(users.MailVerification, "ann@example.com"))
	equal(t, "fields for a password that she never chose", len(page.with("name", "password")), 0)
	page.viaProvider(p, "Continue with Corp").at("/account/keys")
	equal(t, "the address is confirmed", f.named("ann").EmailVerified, true)
}

func TestInvitationIsAcceptedWithAProviderWherePasswordsAreOff(t *testing.T) {
	f, p := withStandIn(t, users.Config{NoPasswordSignIn: true}, func(corp *users.Provider) { corp.SignUp = false })
	ann := f.create(users.NewUser{Username: "ann", Email: "ann@example.com", Invite: true})
	c := f.stranger()
	equal(t, "inputs at sign-in", len(c.get("/account/").all("input")), 0)
	c.get("/account/forgot-password").is(404)
	c.get(f.link(users.MailInvitation, ann.Email)).viaProvider(p, "Continue with Corp").at("/account/profile").is(200, ann.Email)
	equal(t, "setting a password is offered", c.get("/account/security").offers("Set password"), false)
}

func TestPagesTakeOverFromTheAPIsCallback(t *testing.T) {
	p := providertest.New(t)
	f := newFixture(t, setup{
		config: users.Config{SecretKeys: secretKeys, Providers: []users.Provider{corp(p.Issuer)}},
		configure: []func(string, *users.Config){func(origin string, config *users.Config) {
			config.Links.ProviderCallback = origin + "/api/providers/{name}/callback"
		}},
	})
	mux := mounted("/account", web.Handler(f.svc, nil))
	mux.Handle("/api/", http.StripPrefix("/api", httpapi.Handler(f.svc, &httpapi.Options{PagesPath: "/account"})))
	f.handler = mux
	arrive := func() *reply {
		c := f.stranger()
		return c.get("/api/providers/corp/callback?" + c.get("/account/security").goToProvider(p, "Continue with Corp").Encode())
	}
	p.SignInAs(providertest.Claims{"sub": "1", "email": "root@example.com", "email_verified": true})
	arrive().is(409, "You already have an account")
	p.SignInAs(providertest.Claims{"sub": "2", "email": "ann@example.com", "email_verified": true, "auth_time": time.Now().Unix()})
	page := arrive().at("/account/security")
	seed, _, _ := f.turnOnApp(page)
	page.client.get("/api/providers/corp/callback?"+page.goToProvider(p, "Link Corp").Encode()).at("/account/security").is(200, "The account is linked.")
	arrive().at("/account/second-factor").press("Continue", input{"code": f.nextCode(seed)}).at("/account/security")

	p.SignInAs(providertest.Claims{"sub": "3", "email": "bob@example.com", "email_verified": true})
	arrive().at("/account/security")
	f.update(f.named("bob@example.com").ID, users.Patch{SuspendedUntil: new(time.Now().AddDate(1, 0, 0)), SuspensionReason: new("Sent spam")})
	arrive().is(403, "suspended until", "Sent spam")
}

func TestAHeadRequestDoesNotUseUpTheTrip(t *testing.T) {
	f, p := withStandIn(t, users.Config{}, nil)
	p.SignInAs(providertest.Claims{"sub": "1", "email": "ann@example.com", "email_verified": true})
	c := f.stranger()
	callback := "/account/providers/corp/callback?" + c.get("/account/keys").goToProvider(p, "Continue with Corp").Encode()
	c.send(http.MethodHead, callback, "", nil).is(200)
	c.get(callback).at("/account/keys")
}

func TestTheFailurePageShowsNoTextFromAnUnsignedCookie(t *testing.T) {
	f, _ := withStandIn(t, users.Config{}, nil)
	outcome := base64.RawURLEncoding.EncodeToString([]byte(`{"Kind":"forbidden","Reason":"suspended","Message":"call 555 0100"}`))
	for _, value := range []string{outcome, outcome + ".", outcome + "." + outcome} {
		c := f.stranger()
		c.header.Set("Cookie", "userkit_session_outcome="+value)
		page := c.get("/account/providers/corp/finish").is(403, "This account can't be used here")
		equal(t, "the cookie's text is shown", strings.Contains(page.body, "555 0100"), false)
	}
}

func TestNewcomerWithAKnownAddressIsToldToLink(t *testing.T) {
	f, p := withStandIn(t, users.Config{}, nil)
	p.SignInAs(providertest.Claims{"sub": "1", "email": "root@example.com", "email_verified": false})
	f.stranger().get("/account/").viaProvider(p, "Continue with Corp").is(409, "Sign in your usual way")

	store := memory.New()
	newFixture(t, setup{store: store})
	f = newFixture(t, setup{store: store, config: users.Config{Providers: []users.Provider{corp(p.Issuer)}, ProfileFields: ownFields[:1]}})
	f.stranger().get("/account/").viaProvider(p, "Continue with Corp").
		press("Create account", input{"meta.company": "Acme"}).is(409, "Sign in your usual way")
}

func TestTripFromAMailedLinkIsNotRetriedWithoutIt(t *testing.T) {
	f, p := withStandIn(t, users.Config{NoPasswordSignIn: true}, nil)
	c := f.stranger()
	c.get("/account/accept-invitation?token=used").click("Continue with Corp").is(400, "This link no longer works")
	c.get("/account/reset-password?token=x").is(404)

	ann := f.create(users.NewUser{Username: "ann", Email: "ann@work.example", Invite: true})
	answer := c.get(f.link(users.MailInvitation, ann.Email)).goToProvider(p, "Continue with Corp")
	answer.Del("code")
	answer.Set("error", "access_denied")
	equal(t, "a retry is offered", c.get(callback+"?"+answer.Encode()).is(403).offers("Try again"), false)
}
