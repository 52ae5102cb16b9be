package web_test

import (
	"context"
	"encoding/base64"
	"fmt"
	"net/http"
	"net/url"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/chromedp/chromedp"

	"github.com/userkit/userkit/httpapi"
	"github.com/userkit/userkit/httpapi/web"
	"github.com/userkit/userkit/users"
)

var secretKeys = []users.Secret{users.Secret(base64.StdEncoding.EncodeToString([]byte("thirty-two bytes of a test's key")))}

// tool returns what a program prints. Tests that need one skip without it.
func tool(t testing.TB, debianPackage, name string, args ...string) string {
	t.Helper()
	if _, err := exec.LookPath(name); err != nil {
		missing(t, "install "+name+", which Debian has in the package "+debianPackage)
	}
	out, err := exec.CommandContext(t.Context(), name, args...).Output()
	must(t, err)
	return strings.TrimSpace(string(out))
}

// nextCode moves the clock to the start of the next step, so that all of the step is
// left for using the code, and returns oathtool's code for it.
func (f *fixture) nextCode(seed string) string {
	f.t.Helper()
	const step = 30 * time.Second
	now := f.svc.Config().Now()
	f.wait(now.Truncate(step).Add(step).Sub(now))
	return tool(f.t, "oathtool", "oathtool", "--totp", "--base32", "--now", fmt.Sprint("@", f.svc.Config().Now().Unix()), seed)
}

// turnOnApp goes on from a page that offers an authenticator app.
func (f *fixture) turnOnApp(page *reply) (seed string, recoveryCodes []string, last *reply) {
	f.t.Helper()
	page = page.press("Set up an app", nil)
	seed = page.with("id", "secret")[0].text()
	page = page.press("Turn on", input{"code": f.nextCode(seed)}).is(200, "Save your recovery codes")
	return seed, strings.Split(page.with("id", "codes")[0].text(), " "), page
}

func (f *fixture) passwordStep(login, next string) *reply {
	f.t.Helper()
	return f.stranger().get(next).press("Sign in", input{"login": login, "password": password})
}

func TestAuthenticatorAppFromSetUpToRemoval(t *testing.T) {
	f := newFixture(t, setup{config: users.Config{SecretKeys: secretKeys}})
	f.add("ann")
	c, other := f.signedIn("ann"), f.signedIn("ann")
	page := c.get("/account/security").press("Set up an app", nil)
	seed := page.with("id", "secret")[0].text()
	page = page.press("Turn on", input{"code": "12345"}).is(400).faultAt("code", "")
	equal(t, "the seed after a wrong code", page.with("id", "secret")[0].text(), seed)
	equal(t, "the link for an app", strings.HasPrefix(page.labelled("a", "Open it in an app on this device").attrs["href"], "otpauth://totp/"), true)
	page.press("Turn on", input{"code": "1", "uri": "javascript:alert(1)"}).is(400, "incomplete")
	c.get("/account/authenticator").is(200) // opening it again must not replace the seed
	equal(t, "the factor before a right code", f.named("ann").SecondFactor, false)
	page = page.press("Turn on", input{"code": f.nextCode(seed)}).click("I have saved them").is(200, "10 codes left")
	page.press("End my other sessions", nil).is(200, "Your other sessions are ended.")
	other.get("/account/profile").at("/account/sign-in")

	step := f.passwordStep("ann", "/account/keys").at("/account/second-factor")
	step.client.get("/account/profile").at("/account/sign-in")
	step = step.press("Continue", input{"code": "000 00"}).is(401)
	equal(t, "the wrong code is sent back", step.value("code"), "")
	step.press("Continue", input{"code": f.nextCode(seed)}).at("/account/keys")
	step.client.get("/account/sessions").is(200, "Authenticator app", "Failed", "Second step asked for", "Signed in")

	c.get("/account/security").press("Turn off", nil).is(200, "The authenticator app is turned off.")
	f.passwordStep("ann", "/account/keys").at("/account/keys")
}

func TestRecoveryCodesWorkOnceAndCanBeReplaced(t *testing.T) {
	f := newFixture(t, setup{config: users.Config{SecretKeys: secretKeys}})
	c := f.signedIn("root")
	_, codes, _ := f.turnOnApp(c.get("/account/security"))
	use := func(code string) *reply {
		return f.passwordStep("root", "/account/keys").click("Use a recovery code").press("Continue", input{"code": code})
	}
	use(strings.ToLower(codes[0])).at("/account/keys")
	use(codes[0]).is(401, "Recovery code")
	fresh := c.get("/account/security").is(200, "9 codes left").press("Make new codes", nil).with("id", "codes")[0].all("code")
	use(codes[1]).is(401)
	use(fresh[0].text()).at("/account/keys")
}

func TestHalfFinishedSignInStartsAgainWhenLate(t *testing.T) {
	f := newFixture(t, setup{config: users.Config{SecretKeys: secretKeys}})
	seed, _, _ := f.turnOnApp(f.signedIn("root").get("/account/security"))
	step := f.passwordStep("root", "/account/keys")
	equal(t, "the address", step.url.RawQuery, "next=%2Faccount%2Fkeys")
	f.wait(30 * time.Minute)
	page := step.press("Continue", input{"code": f.nextCode(seed)}).at("/account/sign-in").is(200, "That took too long.")
	equal(t, "the return address", page.value("next"), "/account/keys")
	f.stranger().get("/account/second-factor").at("/account/sign-in")
}

func TestResetDoesNotSkipTheSecondFactor(t *testing.T) {
	f := newFixture(t, setup{config: users.Config{SecretKeys: secretKeys}})
	f.update(1, users.Patch{EmailVerified: new(true)})
	f.turnOnApp(f.signedIn("root").get("/account/security"))
	c := f.stranger()
	c.get("/account/forgot-password").press("Mail me a link", input{"login": "root"})
	c.get(f.link(users.MailReset, "root@example.com")).press("Set password", input{"new_password": newPassword}).
		press("Sign in", input{"login": "root", "password": newPassword}).at("/account/second-factor")
	c.get("/account/profile").at("/account/sign-in")
}

// guarded mounts the pages beside two of a host's own, which name their caller.
func (f *fixture) guarded() {
	own := http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		w.Header().Set("Caller", httpapi.Caller(r).User().Username)
	})
	mux := mounted("/account", web.Handler(f.svc, nil))
	mux.Handle("/notes", web.RequireSignIn(f.svc, "/account", nil)(own))
	mux.Handle("/billing", web.RequireRecentSignIn(f.svc, "/account", 5*time.Minute, nil)(own))
	f.handler = mux
}

func TestStaleSessionIsAskedAgainAndLedBack(t *testing.T) {
	f := newFixture(t, setup{config: users.Config{SecretKeys: secretKeys}})
	f.guarded()
	c := f.signedIn("root")
	f.wait(time.Hour)
	page := c.get("/account/security").press("Set up an app", nil).at("/account/reauthenticate").
		press("Continue", input{"password": "wrong"}).is(401).
		press("Continue", input{"password": password}).at("/account/authenticator").press("Show the QR code", nil)
	seed := page.with("id", "secret")[0].text()
	page.press("Turn on", input{"code": f.nextCode(seed)}).is(200, "recovery codes")

	f.wait(6 * time.Minute)
	equal(t, "the caller of a plain page", c.get("/notes").header.Get("Caller"), "root")
	page = c.get("/billing?year=2030").at("/account/reauthenticate").press("Continue", input{"password": password}).
		at("/account/second-factor").press("Continue", input{"code": f.nextCode(seed)})
	equal(t, "the way back", page.url.RequestURI()+" "+page.header.Get("Caller"), "/billing?year=2030 root")

	f.wait(time.Hour)
	c.get("/account/security").press("Turn off", nil).press("Continue", input{"password": password}).
		press("Continue", input{"code": f.nextCode(seed)}).at("/account/security").is(200, "Nothing has been changed yet")
	sessions, err := f.svc.Sessions(t.Context(), users.System, users.ByID(1))
	must(t, err)
	equal(t, "sessions", len(sessions), 1)

	key, err := f.svc.CreateKey(t.Context(), users.System, users.ByID(1), users.NewKey{Name: "sync"})
	must(t, err)
	program := f.stranger()
	program.header.Set("Authorization", "Bearer "+string(key.Token))
	program.get("/billing").is(403)
}

func TestWhoMustEnrolCanDoNothingElse(t *testing.T) {
	config := users.Config{SecretKeys: secretKeys}
	config.RequireSecondFactor.Capabilities = []string{users.CapListUsers}
	f := newFixture(t, setup{config: config})
	f.guarded()
	f.add("ann")
	f.passwordStep("ann", "/notes").at("/notes")

	page := f.passwordStep("root", "/notes").at("/account/enrol")
	for _, path := range []string{"/notes", "/billing", "/account/", "/account/profile", "/account/keys", "/account/admin/users", "/account/admin/export"} {
		page.client.get(path).at("/account/enrol")
	}
	page.client.post("/account/keys", url.Values{"name": {"sync"}, "expires": {"never"}}).followed().at("/account/enrol")
	_, _, page = f.turnOnApp(page)
	equal(t, "the caller", page.click("I have saved them").at("/notes").header.Get("Caller"), "root")

	f.add("aud", "auditor")
	page = f.passwordStep("aud", "/notes")
	f.wait(20 * time.Minute)
	page = page.press("Set up an app", nil).at("/account/reauthenticate").press("Continue", input{"password": password}).press("Show the QR code", nil)
	page.press("Turn on", input{"code": f.nextCode(page.with("id", "secret")[0].text())}).click("I have saved them").at("/notes")

	f.add("sam", "support")
	f.passwordStep("sam", "/notes").click("Sign out").press("Sign out", nil).is(200, "You are signed out.")
}

func TestMailedCodeWorksOnlyInTheBrowserThatAsked(t *testing.T) {
	f := newFixture(t, setup{config: users.Config{SignInCodes: true}})
	f.update(1, users.Patch{EmailVerified: new(true)})
	ask := func(login string) *reply {
		return f.stranger().get("/account/keys").click("Mail me a code").press("Mail me a code", input{"login": login}).is(200)
	}
	equal(t, "the answer for a stranger", ask("nobody").text(), ask("root").text())
	must(t, f.svc.Drain(t.Context())) // or this mail could arrive after the next one

	page := ask("root")
	link := f.link(users.MailSignInCode, "root@example.com")
	f.stranger().get(link).is(400, "only in the browser that asked")
	page.press("Continue", input{"code": "12345"}).is(401)
	opened := page.client.get(link)
	equal(t, "the policy", opened.header.Get("Referrer-Policy"), "no-referrer")
	page.client.get("/account/profile").at("/account/sign-in")
	opened.press("Continue", nil).at("/account/keys")

	f.wait(time.Hour)
	page.client.get("/account/reauthenticate?next=/account/profile").press("Mail me a code", nil)
	page.client.get(f.link(users.MailSignInCode, "root@example.com")).press("Continue", nil).at("/account/profile")

	off := newFixture(t, setup{}).stranger()
	equal(t, "codes are offered by default", off.get("/account/").offers("Mail me a code"), false)
	off.get("/account/request-code").is(404)
}

func TestStaffRemoveFactorsAndSignEverybodyOut(t *testing.T) {
	f := newFixture(t, setup{config: users.Config{SecretKeys: secretKeys}})
	ann := f.add("ann")
	f.add("sam", "support")
	f.turnOnApp(f.signedIn("ann").get("/account/security"))
	sam := f.signedIn("sam")
	sam.get(pageOf(ann, "access")).is(200, "10 recovery codes", "Latest attempts").
		press("Remove all second factors", nil).is(400).faultAt("checked", "is required").
		press("Remove all second factors", input{"checked": "true"}).is(200, "Their second factors are removed.")
	hers := f.passwordStep("ann", "/account/keys").at("/account/keys").client

	equal(t, "support is offered it", sam.get("/account/admin/events").is(200, "Second factor removed").offers("Sign everybody out…"), false)
	sam.post("/account/admin/end-sessions", nil).is(403)
	f.signedIn("root").get("/account/admin/events").click("Sign everybody out…").press("End every session", nil).at("/account/sign-in")
	hers.get("/account/keys").at("/account/sign-in")
	f.signedIn("root").get("/account/admin/events").is(200, "Everybody", "All sessions ended")
}

func TestRefusedPagesReachTheSecurityLog(t *testing.T) {
	var mu sync.Mutex
	var logged []string
	f := newFixture(t, setup{config: users.Config{OnSecurityEvent: func(_ context.Context, e users.SecurityEvent) {
		mu.Lock()
		defer mu.Unlock()
		logged = append(logged, strings.TrimSpace(string(e.Outcome)+" "+e.Detail))
	}}})
	f.add("ann")
	f.signedIn("ann").get("/account/admin/users/1?search=secret").is(403)
	mu.Lock()
	defer mu.Unlock()
	equal(t, "the log", strings.Join(logged, "; "), "success; refused GET /admin/users/{id}")
}

func TestBrowserShowsAQRCodeThatAReaderTakes(t *testing.T) {
	b := newTab(t, setup{config: users.Config{SecretKeys: secretKeys, SiteName: "Acme & Co"}})
	b.open("/account/security")
	b.signIn("root", password)
	b.press("Set up an app")
	b.emulate(390, 800, "dark")
	screenshot := filepath.Join(t.TempDir(), "page.png")
	must(t, os.WriteFile(screenshot, run(b, chromedp.FullScreenshot(100)), 0o600))
	scanned, err := url.Parse(tool(t, "zbar-tools", "zbarimg", "--quiet", "--raw", "--nodbus", screenshot))
	must(t, err)
	equal(t, "what was scanned", scanned.Scheme+" "+scanned.Host+" "+scanned.Query().Get("issuer"), "otpauth totp Acme & Co")
	seed := scanned.Query().Get("secret")
	b.sees(seed)

	b.fill(input{"confirm-code": b.nextCode(seed)})
	b.press("Turn on")
	b.press("I have saved them")
	b.signOut()
	b.signIn("root", password)
	b.fill(input{"code": b.nextCode(seed)})
	b.press("Continue")
	b.open("/account/keys")
	b.sees("No API keys")
}
