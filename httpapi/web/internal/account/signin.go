package account

import (
	"errors"
	"net/url"
	"strings"

	"github.com/userkit/userkit/httpapi/internal/wire"
	"github.com/userkit/userkit/httpapi/web/internal/ui"
	"github.com/userkit/userkit/users"
)

// returnAddress returns the address to come back to after signing in, or "" if there
// is none, or it leads to a site that isn't allowed.
func returnAddress(v *ui.Visit) string { return allowedAddress(v, v.Param("next")) }

func allowedAddress(v *ui.Visit, address string) string {
	if v.MayReturnTo(address) {
		return address
	}
	return ""
}

// onward returns the address of one of the pages, with a return address to carry on.
func onward(v *ui.Visit, path, next string) string {
	return ui.WithQuery(v.Prefix+path, url.Values{"next": {next}})
}

// signInWith gives a proof to the Service, and redirects to whatever comes next.
func signInWith(v *ui.Visit, proof users.Proof, next string, message ui.Flash) error {
	in, err := v.Service.SignIn(v.Ctx, v.Actor, proof)
	return continueSignIn(v, in, wire.Reported(err), next, message)
}

// continueSignIn takes the result of any way of signing in. It leads on to the second
// factor, to enrolment or to next, or returns the refusal.
func continueSignIn(v *ui.Visit, in users.SignedIn, err error, next string, message ui.Flash) error {
	if errors.Is(err, users.ErrSecondFactorNeeded) {
		refusal := users.Explain(err)
		return askSecondFactor(v, refusal.Challenge, refusal.Factors, next)
	}
	if err != nil {
		return err
	}
	v.ReplaceSession(v.W, v.R, in)
	return enterSite(v, in.Actor, next, message)
}

// enterSite follows a sign-in whose session the browser has been given.
func enterSite(v *ui.Visit, actor users.Actor, next string, message ui.Flash) error {
	v.ClearPageCookie(secondFactorCookie)
	v.ClearPageCookie(mailedCodeCookie)
	enrolling := strings.HasPrefix(next, v.Prefix+ui.EnrolPath) || strings.HasPrefix(next, v.Prefix+"/authenticator")
	if actor.MustEnrol() && !enrolling {
		return v.Redirect(onward(v, ui.EnrolPath, next), "")
	}
	return redirectOnward(v, next, message)
}

// redirectOnward drops the message if there is a return address, as the host's own
// pages wouldn't show it.
func redirectOnward(v *ui.Visit, next string, message ui.Flash) error {
	if next != "" {
		return v.Redirect(next, "")
	}
	return v.Redirect(v.Prefix+"/", message)
}

func hasAccount(v *ui.Visit) bool { return !v.Actor.IsAnonymous() && !v.Actor.User().Guest }

// signInLinks returns the links to sign-in, sign-up and password reset, where configured.
func signInLinks(v *ui.Visit) map[string]string {
	links := map[string]string{"sign_in": ui.SignInAddress(v.Prefix, returnAddress(v))}
	if v.MayOpen("/sign-up") {
		links["sign_up"] = onward(v, "/sign-up", returnAddress(v))
	}
	if v.MayOpen("/forgot-password") {
		links["forgot_password"] = v.Prefix + "/forgot-password"
	}
	return links
}

func loginField(v *ui.Visit) *ui.Field {
	login := &ui.Field{Name: "login", Label: v.T("Username or email"), Autocomplete: "username", Required: true, Autofocus: true, Verbatim: true}
	if v.Config.EmailLogin {
		login.Label = v.T("Email")
	}
	return login
}

func passwordField(v *ui.Visit) *ui.Field {
	return &ui.Field{Name: "password", Label: v.T("Password"), Type: "password", Autocomplete: "current-password", Required: true}
}

func signIn(v *ui.Visit) error {
	next := returnAddress(v)
	// After a reset, show the form even to a signed-in visitor: it may be for another account.
	if !v.Posted && hasAccount(v) && v.PendingFlash() != flashPasswordSet {
		return redirectOnward(v, next, "")
	}
	p := &ui.Page{Name: "sign-in", Title: v.T("Sign in"), Links: signInLinks(v), Form: &ui.Form{}, Forms: map[string]*ui.Form{}}
	login, password := loginField(v), passwordField(v)
	login.Value = v.Query("login")
	password.Autofocus = v.Posted || login.Value != ""
	login.Autofocus = !password.Autofocus
	if !v.Config.NoPasswordSignIn {
		p.Form = &ui.Form{
			Submit: v.T("Sign in"), Hidden: map[string]string{"next": next}, Fields: []*ui.Field{login, password},
			OnSubmit: func() error {
				err := signInWith(v, users.Proof{Login: v.Text("login"), Password: v.Secret("password")}, next, "")
				if errors.Is(err, users.ErrUnverified) {
					p.Links["resend_confirmation"] = v.Prefix + "/resend-confirmation"
				}
				return err
			},
		}
	}
	if v.Config.Passkeys != nil {
		login.Autocomplete += " webauthn"
		addPasskeySignIn(v, p, "", v.T("Sign in with a passkey"))
	}
	p.Providers = providerLinks(v, url.Values{"next": {next}}, nil)
	if v.MayOpen("/request-code") {
		p.Links["request_code"] = onward(v, "/request-code", next)
	}
	return v.Show(p)
}

// signOut also has a page, so that the host's own pages can link to it.
func signOut(v *ui.Visit) error {
	if !v.HasSession() {
		return v.RedirectHome()
	}
	return v.Show(&ui.Page{Name: "sign-out", Title: v.T("Sign out"), Form: &ui.Form{
		Submit: v.T("Sign out"),
		OnSubmit: func() error {
			if err := v.EndImpersonatorsSession(); err != nil {
				return err
			}
			return v.FinishSignedOut(v.Service.SignOut(v.Ctx, v.Actor), flashSignedOut)
		},
	}})
}
