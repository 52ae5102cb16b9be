package account

import (
	"github.com/userkit/userkit/httpapi/web/internal/ui"
	"github.com/userkit/userkit/httpapi/web/internal/userform"
	"github.com/userkit/userkit/users"
)

func signUp(v *ui.Visit) error {
	if !v.Posted && hasAccount(v) {
		return redirectOnward(v, returnAddress(v), "")
	}
	f := &ui.Form{Submit: v.T("Create account"), Hidden: map[string]string{"next": returnAddress(v)}, OnSubmit: func() error { return register(v) }}
	email := &ui.Field{Name: "email", Label: v.T("Email"), Type: "email", Autocomplete: "email", Required: v.Config.VerifyEmail}
	f.Add(&ui.Field{Name: "name", Label: v.T("Name"), Autocomplete: "name", Autofocus: true})
	if v.Config.EmailLogin {
		email.Autocomplete, email.Required = "username", true
	} else {
		f.Add(&ui.Field{Name: "username", Label: v.T("Username"), Autocomplete: "username", Required: true, Verbatim: true})
	}
	if !email.Required {
		email.Hint = v.T("Optional, but without one you can't reset your password.")
	}
	f.Add(email, userform.NewPasswordField(v, "password", v.T("Password")))
	return v.Show(&ui.Page{Name: "sign-up", Title: v.T("Create your account"), Form: f, Links: signInLinks(v)})
}

func register(v *ui.Visit) error {
	if v.Text("password") == "" {
		return ui.InvalidField("password", ui.Msg("is required"))
	}
	done, err := v.Service.Register(v.Ctx, v.Actor, users.Registration{
		Locale: v.Locale(), Browser: markBrowser(v),
		Name: v.Text("name"), Username: v.Text("username"), Email: v.Text("email"), Password: v.Secret("password"),
	})
	if err != nil || done.Pending {
		return v.Finish(err, v.Prefix+"/check-mail?for=sign-up", "")
	}
	if signInWith(v, users.Proof{Login: done.User.Username, Password: v.Secret("password")}, returnAddress(v), flashSignedUp) != nil {
		// The account exists, so the form must not be sent again.
		return v.Redirect(ui.SignInAddress(v.Prefix, returnAddress(v)), flashSignedUp)
	}
	return nil
}
