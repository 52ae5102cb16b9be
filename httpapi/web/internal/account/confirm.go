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

// signUpCookie tells the confirmation page about a sign-up in this browser: the secret
// that recognises it, or the provider that it went through, and where it was going.
const signUpCookie = "userkit_signup"

// markBrowser sets the sign-up cookie, and returns its secret. It reuses an earlier secret,
// so that the first link still works after a repeated sign-up. provider is empty for a
// sign-up with a password.
func markBrowser(v *ui.Visit, provider, next string) users.Secret {
	if !v.Config.VerifyEmail {
		return ""
	}
	secret := cmp.Or(heldInCookie(v, signUpCookie).Get("browser"), rand.Text())
	holdInCookie(v, signUpCookie, url.Values{"browser": {secret}, "provider": {provider}, "next": {next}}, v.Config.Lifetimes.Verification)
	return users.Secret(secret)
}

// confirmEmail acts only when a button is pressed, because mail scanners open links.
func confirmEmail(v *ui.Visit) error {
	token, held := v.Param("token"), heldInCookie(v, signUpCookie)
	next := allowedAddress(v, held.Get("next"))
	proof := users.SignUpConfirmation{Token: users.Secret(token), Browser: users.Secret(held.Get("browser")), DryRun: true}
	_, err := v.Service.ConfirmSignUp(v.Ctx, v.Actor, proof)
	proof.DryRun = false
	p := &ui.Page{Name: "confirm-email", Title: v.T("Confirm your email"), Links: signInLinks(v)}
	hidden := map[string]string{"token": token}
	switch {
	case isDeadLink(err):
		return deadConfirmation(v, err)
	case err == nil:
		p.Form = &ui.Form{Submit: v.T("Confirm email"), Hidden: hidden, OnSubmit: func() error { return confirm(v, proof, next) }}
		return v.Show(p)
	case !errors.Is(err, users.ErrPasswordNeeded):
		return err
	}

	// The visitor may be the owner of an address that a stranger signed up with.
	p.Name, p.Providers = "confirm-sign-up", providerLinks(v, url.Values{"invitation": {token}, "next": {next}}, nil)
	if v.Config.NoPasswordSignIn {
		return v.Show(p)
	}
	p.Form = &ui.Form{
		Submit: v.T("Confirm email"), Hidden: hidden,
		Fields: []*ui.Field{passwordField(v)},
		OnSubmit: func() error {
			proof.Password = v.Secret("password")
			return confirm(v, proof, next)
		},
	}
	p.Forms = map[string]*ui.Form{"own": {
		Submit: v.T("Set password"), Style: "plain", Hidden: hidden,
		Fields: []*ui.Field{userform.NewPasswordField(v, "new_password", v.T("New password"))},
		OnSubmit: func() error {
			proof.NewPassword = v.Secret("new_password")
			return confirm(v, proof, next)
		},
	}}
	if held.Get("provider") != "" && len(p.Providers) > 0 {
		p.Form = nil // that sign-up has no password
	}
	return v.Show(p)
}

// deadConfirmation can't tell whether the link was for a sign-up or for a change of email,
// since its token is gone. A new link helps only with a sign-up. For a change, the next
// step is the security page, which shows the current address and can change it again.
func deadConfirmation(v *ui.Visit, err error) error {
	p := deadLinkPage(v, err, "/resend-confirmation")
	if v.Config.VerifyEmail {
		p.Links["security"] = v.Prefix + "/security"
		if hasAccount(v) {
			delete(p.Links, "ask_again")
		}
	}
	return v.Render(p)
}

func confirm(v *ui.Visit, proof users.SignUpConfirmation, next string) error {
	owner, err := v.Service.ConfirmSignUp(v.Ctx, v.Actor, proof)
	switch {
	case err != nil:
		return err
	case proof.NewPassword != "":
		return v.Redirect(ui.SignInAddress(v.Prefix, next), flashPasswordSet)
	case owner.ID == v.Actor.ID():
		return v.Redirect(v.Prefix+"/security", flashEmailConfirmed)
	}
	return v.Redirect(ui.SignInAddress(v.Prefix, next), flashEmailConfirmed)
}
