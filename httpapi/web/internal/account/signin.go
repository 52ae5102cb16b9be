package account

import (
	"errors"
	"net/url"

	"github.com/userkit/userkit/httpapi/web/internal/ui"
	"github.com/userkit/userkit/httpapi/web/internal/userform"
	"github.com/userkit/userkit/users"
)

// returnAddress returns the address to come back to after signing in, or "" if there is
// none, or it leads to a site that isn't allowed.
func returnAddress(v *ui.Visit) string {
	if next := v.Param("next"); v.MayReturnTo(next) {
		return next
	}
	return ""
}

// signInWithPassword starts a session, and redirects to where the visitor was going.
func signInWithPassword(v *ui.Visit, login string, message ui.Flash) error {
	in, err := v.Service.SignIn(v.Ctx, v.Actor, users.Proof{Login: login, Password: v.Secret("password")})
	if err != nil {
		return err
	}
	v.ReplaceSession(v.W, v.R, in)
	return redirectOnward(v, message)
}

func redirectOnward(v *ui.Visit, message ui.Flash) error {
	if next := returnAddress(v); next != "" {
		return v.Redirect(next, "")
	}
	return v.Redirect(v.Prefix+"/", message)
}

func hasAccount(v *ui.Visit) bool { return !v.Actor.IsAnonymous() && !v.Actor.User().Guest }

// signInLinks returns the links to sign-in, sign-up and password reset, where configured.
func signInLinks(v *ui.Visit) map[string]string {
	links := map[string]string{"sign_in": ui.SignInAddress(v.Prefix, returnAddress(v))}
	if v.Config.OpenRegistration {
		links["sign_up"] = ui.WithQuery(v.Prefix+"/sign-up", url.Values{"next": {returnAddress(v)}})
	}
	if v.Config.Mailer != nil {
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

func signIn(v *ui.Visit) error {
	// After a reset, show the form even to a signed-in visitor: it may be for another account.
	if !v.Posted && hasAccount(v) && v.PendingFlash() != flashPasswordSet {
		return redirectOnward(v, "")
	}
	p := &ui.Page{Name: "sign-in", Title: v.T("Sign in"), Links: signInLinks(v)}
	login := loginField(v)
	password := &ui.Field{Name: "password", Label: v.T("Password"), Type: "password", Autocomplete: "current-password", Required: true}
	login.Autofocus, password.Autofocus = !v.Posted, v.Posted
	p.Form = &ui.Form{
		Submit: v.T("Sign in"), Hidden: map[string]string{"next": returnAddress(v)}, Fields: []*ui.Field{login, password},
		OnSubmit: func() error {
			err := signInWithPassword(v, v.Text("login"), "")
			if errors.Is(err, users.ErrUnverified) {
				p.Links["resend_confirmation"] = v.Prefix + "/resend-confirmation"
			}
			return err
		},
	}
	return v.Show(p)
}

// signOut also has a page, so that the host's own pages can link to it.
func signOut(v *ui.Visit) error {
	if !v.HasSession() {
		return v.RedirectHome()
	}
	return v.Show(&ui.Page{Name: "sign-out", Title: v.T("Sign out"), Form: &ui.Form{
		Submit:   v.T("Sign out"),
		OnSubmit: func() error { return v.Finish(v.SignOut(v.W, v.R, v.Actor), v.Prefix+"/sign-in", flashSignedOut) },
	}})
}

func signUp(v *ui.Visit) error {
	if !v.Posted && hasAccount(v) {
		return redirectOnward(v, "")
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
	if signInWithPassword(v, done.User.Username, flashSignedUp) != nil {
		// The account exists, so the form must not be sent again.
		return v.Redirect(ui.SignInAddress(v.Prefix, returnAddress(v)), flashSignedUp)
	}
	return nil
}
