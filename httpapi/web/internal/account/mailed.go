package account

import (
	"context"
	"errors"
	"net/http"
	"net/url"
	"strings"

	"github.com/userkit/userkit/httpapi/web/internal/ui"
	"github.com/userkit/userkit/httpapi/web/internal/userform"
	"github.com/userkit/userkit/users"
)

func forgotPassword(v *ui.Visit) error {
	return askForMail(v, &ui.Page{Name: "forgot-password", Title: v.T("Forgot your password?")}, v.Service.RequestPasswordReset)
}

func resendConfirmation(v *ui.Visit) error {
	return askForMail(v, &ui.Page{Name: "resend-confirmation", Title: v.T("Confirm your email")}, v.Service.RequestEmailVerification)
}

func askForMail(v *ui.Visit, p *ui.Page, request func(context.Context, users.Actor, users.Ref) error) error {
	p.Links = signInLinks(v)
	p.Form = &ui.Form{Submit: v.T("Mail me a link"), Fields: []*ui.Field{loginField(v)}, OnSubmit: func() error {
		return v.Finish(request(v.Ctx, v.Actor, users.ByLogin(v.Text("login"))), v.Prefix+"/check-mail", "")
	}}
	return v.Show(p)
}

func checkMail(v *ui.Visit) error {
	return v.Show(&ui.Page{
		Name: "check-mail", Title: v.T("Check your mail"), Links: signInLinks(v),
		Data: struct{ SignedUp bool }{v.Query("for") == "sign-up"},
	})
}

func resetPassword(v *ui.Visit) error {
	return setPassword(v, &ui.Page{Name: "reset-password", Title: v.T("Choose a new password")}, v.T("New password"))
}

func acceptInvitation(v *ui.Visit) error {
	providers := providerLinks(v, url.Values{"invitation": {v.Param("token")}}, nil)
	p := &ui.Page{Name: "accept-invitation", Title: v.T("Accept your invitation"), Providers: providers}
	if v.Config.NoPasswordSignIn {
		p.Form, p.Links = &ui.Form{}, signInLinks(v)
		return v.Show(p)
	}
	return setPassword(v, p, v.T("Password"))
}

func setPassword(v *ui.Visit, p *ui.Page, label string) error {
	token := v.Param("token")
	reset := func(password users.Secret) (users.Profile, error) {
		return v.Service.ConfirmPasswordReset(v.Ctx, v.Actor, users.PasswordReset{Token: users.Secret(token), NewPassword: password})
	}
	// An empty password is always refused, so this call only checks the token. That
	// saves people from choosing a password for a link that no longer works.
	if _, err := reset(""); isDeadLink(err) {
		return deadLink(v, err)
	}
	password := userform.NewPasswordField(v, "new_password", label)
	password.Autofocus = true
	p.Links = signInLinks(v)
	p.Form = &ui.Form{Submit: v.T("Set password"), Hidden: map[string]string{"token": token}, Fields: []*ui.Field{password}, OnSubmit: func() error {
		owner, err := reset(v.Secret("new_password"))
		// Somebody who was invited may not know their username. An address stays out of the URL.
		if v.Config.EmailLogin || strings.Contains(owner.Username, "@") {
			owner.Username = ""
		}
		return v.Finish(err, ui.WithQuery(v.Prefix+"/sign-in", url.Values{"login": {owner.Username}}), flashPasswordSet)
	}}
	return v.Show(p)
}

func isDeadLink(err error) bool {
	return errors.Is(err, users.ErrUnknownToken) || errors.Is(err, users.ErrExpiredToken)
}

// deadLink answers for a link that sets a password.
func deadLink(v *ui.Visit, err error) error {
	return v.Render(deadLinkPage(v, err, "/forgot-password"))
}

// deadLinkPage offers the page at askAgain, if the site has it.
func deadLinkPage(v *ui.Visit, err error, askAgain string) *ui.Page {
	p := &ui.Page{Name: "dead-link", Title: v.T("This link no longer works"), Links: signInLinks(v)}
	if errors.Is(err, users.ErrExpiredToken) {
		p.Title = v.T("This link has expired")
	}
	if v.MayOpen(askAgain) {
		p.Links["ask_again"] = v.Prefix + askAgain
	}
	v.Status = http.StatusBadRequest
	return p
}
