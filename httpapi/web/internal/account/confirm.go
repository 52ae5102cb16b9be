package account

import (
	"cmp"
	"crypto/rand"
	"errors"
	"net/url"

	"github.com/userkit/userkit/httpapi/web/internal/ui"
	"github.com/userkit/userkit/httpapi/web/internal/userform"
	"github.com/userkit/userkit/users"
)

// signUpCookie holds a secret by which the confirmation page recognises the browser
// that signed up.
const signUpCookie = "userkit_signup"

// markBrowser keeps an earlier secret, so that a repeated sign-up's first link still works.
func markBrowser(v *ui.Visit) users.Secret {
	if !v.Config.VerifyEmail {
		return ""
	}
	secret := cmp.Or(v.Cookie(signUpCookie), rand.Text())
	v.SetPageCookie(signUpCookie, secret, v.Config.Lifetimes.Verification)
	return users.Secret(secret)
}

// confirmEmail acts only when a button is pressed, because mail scanners open links.
func confirmEmail(v *ui.Visit) error {
	token := v.Param("token")
	proof := users.SignUpConfirmation{Token: users.Secret(token), Browser: users.Secret(v.Cookie(signUpCookie)), DryRun: true}
	_, err := v.Service.ConfirmSignUp(v.Ctx, v.Actor, proof)
	proof.DryRun = false
	p := &ui.Page{Name: "confirm-email", Title: v.T("Confirm your email"), Links: signInLinks(v)}
	hidden := map[string]string{"token": token}
	switch {
	case isDeadLink(err):
		return deadLink(v, err, "/resend-confirmation")
	case err == nil:
		p.Form = &ui.Form{Submit: v.T("Confirm email"), Hidden: hidden, OnSubmit: func() error { return confirm(v, proof) }}
		return v.Show(p)
	case !errors.Is(err, users.ErrPasswordNeeded):
		return err
	}

	// The visitor may be the owner of an address that a stranger signed up with.
	p.Name, p.Providers = "confirm-sign-up", providerLinks(v, url.Values{"invitation": {token}}, nil)
	if v.Config.NoPasswordSignIn {
		return v.Show(p)
	}
	p.Form = &ui.Form{
		Submit: v.T("Confirm email"), Hidden: hidden,
		Fields: []*ui.Field{passwordField(v)},
		OnSubmit: func() error {
			proof.Password = v.Secret("password")
			return confirm(v, proof)
		},
	}
	p.Forms = map[string]*ui.Form{"own": {
		Submit: v.T("Set password"), Style: "plain", Hidden: hidden,
		Fields: []*ui.Field{userform.NewPasswordField(v, "new_password", v.T("New password"))},
		OnSubmit: func() error {
			proof.NewPassword = v.Secret("new_password")
			return confirm(v, proof)
		},
	}}
	return v.Show(p)
}

func confirm(v *ui.Visit, proof users.SignUpConfirmation) error {
	owner, err := v.Service.ConfirmSignUp(v.Ctx, v.Actor, proof)
	switch {
	case err != nil:
		return err
	case proof.NewPassword != "":
		return v.Redirect(v.Prefix+"/sign-in", flashPasswordSet)
	case owner.ID == v.Actor.ID():
		return v.Redirect(v.Prefix+"/security", flashEmailConfirmed)
	}
	return v.Redirect(v.Prefix+"/sign-in", flashEmailConfirmed)
}
