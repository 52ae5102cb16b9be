package web_test

import (
	"encoding/json"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/chromedp/cdproto/page"
	"github.com/chromedp/cdproto/webauthn"
	"github.com/chromedp/chromedp"

	"github.com/userkit/userkit/internal/passkeytest"
	"github.com/userkit/userkit/signin/passkey"
	"github.com/userkit/userkit/users"
)

// withPasskeys puts the site on localhost, the one name that has passkeys without TLS.
func withPasskeys(t testing.TB, s setup) setup {
	s.host = "localhost"
	s.configure = append(s.configure, func(origin string, config *users.Config) {
		verifier, err := passkey.New(passkey.Options{URL: origin, SiteName: "Acme"})
		must(t, err)
		config.Passkeys = verifier
	})
	return s
}

// plugIn gives the browser a virtual authenticator. One that verifies its user is like
// a phone's; any other is like a plain security key.
func (b *tab) plugIn(verifiesUser bool) {
	b.t.Helper()
	_, err := chromedp.Call(b.ctx, webauthn.Enable, webauthn.EnableParams{})
	must(b.t, err)
	options := &webauthn.VirtualAuthenticatorOptions{
		Protocol: webauthn.AuthenticatorProtocolCtap2, Transport: webauthn.AuthenticatorTransportUsb, AutomaticPresenceSimulation: true,
		HasResidentKey: verifiesUser, HasUserVerification: verifiesUser, IsUserVerified: verifiesUser,
	}
	if verifiesUser {
		options.Transport = webauthn.AuthenticatorTransportInternal
	}
	_, err = chromedp.Call(b.ctx, webauthn.AddVirtualAuthenticator, webauthn.AddVirtualAuthenticatorParams{Options: options})
	must(b.t, err)
}

// withoutAutofill is needed to stay on the sign-in page, since the virtual authenticator
// accepts an offer in the autofill list at once.
func (b *tab) withoutAutofill() {
	b.t.Helper()
	_, err := chromedp.Call(b.ctx, page.AddScriptToEvaluateOnNewDocument, page.AddScriptToEvaluateOnNewDocumentParams{
		Source: "PublicKeyCredential.isConditionalMediationAvailable = async () => false",
	})
	must(b.t, err)
}

func TestBrowserRegistersAPasskeyAndSignsInWithIt(t *testing.T) {
	b := newTab(t, withPasskeys(t, setup{}))
	b.add("ann")
	b.plugIn(true)
	b.open("/account/security")
	b.signIn("ann", password)
	b.wait(time.Hour)
	b.press("Add a passkey")
	b.sees("Confirm that it's you")
	b.fill(input{"password": password})
	b.press("Continue")
	b.fill(input{"passkey-name": "My <laptop>"})
	b.press("Add a passkey")
	b.press("I have saved them")
	b.sees("My <laptop>", "Never used")

	b.click("form[data-passkey] button")
	b.waitFor("This device already has a passkey")

	// With the browser's autofill, and no click.
	b.open("/account/sign-out")
	b.click("main button")
	b.waitFor("Who you are on")
	ways := func() string {
		sessions, err := b.svc.Sessions(t.Context(), users.System, users.ByLogin("ann"))
		must(t, err)
		equal(t, "sessions", len(sessions), 1)
		return string(sessions[0].Way + " " + sessions[0].SecondFactor)
	}
	equal(t, "the autofill's ways", ways(), "passkey ")

	b.withoutAutofill()
	b.signOut()
	b.signIn("ann", password)
	b.press("Use a passkey")
	equal(t, "the second step's ways", ways(), "password passkey")

	b.open("/account/security")
	b.press("Remove password")
	b.sees("Your password is removed.")
	b.press("Remove")
	b.sees("My <laptop>", "only way of signing in")
	b.signOut()
	b.press("Sign in with a passkey")
	equal(t, "the button's ways", ways(), "passkey ")

	b.wait(time.Hour)
	b.open("/account/security")
	b.fill(input{"password-new_password": newPassword})
	b.press("Set password")
	b.press("Use a passkey")
	b.sees("Nothing has been changed yet")
}

func TestBrowserEnrolsASecurityKey(t *testing.T) {
	var config users.Config
	config.RequireSecondFactor.Everyone = true
	b := newTab(t, withPasskeys(t, setup{config: config}))
	b.plugIn(false)
	b.withoutAutofill()
	b.open("/account/security")
	b.signIn("root", password)
	b.press("Add a passkey")
	b.press("I have saved them")
	b.sees("Chrome on", "Second step only")
	b.signOut()

	b.click("form[data-passkey] button")
	b.waitFor("That didn't work")
	b.signIn("root", password)
	b.press("Use a passkey")
	b.open("/account/keys")
	b.sees("No API keys")
}

func TestPasskeysAreRenamedAndRemovedWithoutTheScript(t *testing.T) {
	f := newFixture(t, withPasskeys(t, setup{origin: "http://localhost"}))
	c := f.signedIn("root")
	var begun struct {
		Challenge string
		Options   json.RawMessage
	}
	must(t, json.Unmarshal([]byte(c.post("/account/security?form=passkey_options", nil).is(200).body), &begun))
	page := c.get("/account/security")
	page.press("Add a passkey", input{"challenge": begun.Challenge, "passkey": "{}"}).is(400)
	must(t, json.Unmarshal([]byte(c.post("/account/security?form=passkey_options", nil).body), &begun))
	response := passkeytest.New("http://localhost").Create(t, begun.Options)
	page = page.press("Add a passkey", input{"name": "Old", "challenge": begun.Challenge, "passkey": string(response)}).click("I have saved them")

	page.press("Save", input{"name": " "}).is(400, "Name is required.")
	page.press("Save", input{"name": "New"}).press("Remove New", nil).is(200, "The passkey is removed.")
	equal(t, "the second factor", f.stored(1).SecondFactor, false)
}

func TestOnlyPagesWithAPasskeyFormMayRunTheScript(t *testing.T) {
	allowing := func(s setup) (paths []string) {
		f := newFixture(t, s)
		pages := crawl(f.signedIn("root"), "/account/")
		pages["/account/sign-in"] = f.stranger().get("/account/sign-in")
		for path, page := range pages {
			if strings.Contains(page.header.Get("Content-Security-Policy"), "script-src") {
				paths = append(paths, path)
			}
		}
		return slices.Sorted(slices.Values(paths))
	}
	equal(t, "the pages by default", len(allowing(setup{})), 0)
	equal(t, "the pages", strings.Join(allowing(withPasskeys(t, setup{origin: "http://localhost"})), " "), "/account/security /account/sign-in")
}
