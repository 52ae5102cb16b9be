package account

import (
	"cmp"
	"net/url"

	"github.com/userkit/userkit/httpapi/web/internal/ui"
	"github.com/userkit/userkit/httpapi/web/internal/userform"
	"github.com/userkit/userkit/users"
)

func signUp(v *ui.Visit) error {
	next := returnAddress(v)
	if !v.Posted && hasAccount(v) {
		return redirectOnward(v, next, "")
	}
	f := signUpForm(v, &users.Registration{}, userform.NewPasswordField(v, "password", v.T("Password")))
	f.OnSubmit = func() error { return register(v) }
	return v.Show(&ui.Page{
		Name: "sign-up", Title: v.T("Create your account"), Form: f, Links: signInLinks(v),
		Providers: providerLinks(v, url.Values{"next": {next}}, nil),
	})
}

// signUpForm asks for a newcomer's details, starting from the suggested ones.
func signUpForm(v *ui.Visit, suggested *users.Registration, credentials ...*ui.Field) *ui.Form {
	f := &ui.Form{Submit: v.T("Create account"), Hidden: map[string]string{"next": returnAddress(v)}}
	f.Add(&ui.Field{Name: "name", Label: v.T("Name"), Value: suggested.Name, Autocomplete: "name", Autofocus: true})
	email := &ui.Field{Name: "email", Label: v.T("Email"), Type: "email", Value: suggested.Email, Autocomplete: "email", Required: v.Config.VerifyEmail}
	if v.Config.EmailLogin {
		email.Autocomplete, email.Required = "username", true
	} else {
		f.Add(&ui.Field{Name: "username", Label: v.T("Username"), Value: suggested.Username, Autocomplete: "username", Required: true, Verbatim: true})
	}
	if !email.Required && len(credentials) > 0 {
		email.Hint = v.T("Optional, but without one you can't reset your password.")
	}
	f.Add(email)
	f.Add(credentials...)
	f.Add(userform.OwnControls(v, askedAtSignUp, suggested.Meta)...)
	return f
}

func askedAtSignUp(field *users.ProfileField) bool { return field.SignUp }

// postedRegistration lays the input of a signUpForm over the suggested details.
func postedRegistration(v *ui.Visit, r users.Registration) users.Registration {
	r.Name, r.Username, r.Email = v.Text("name"), v.Text("username"), v.Text("email")
	r.Meta = userform.PostedOwnFields(v, askedAtSignUp)
	r.Locale = cmp.Or(r.Locale, v.Locale())
	return r
}

func register(v *ui.Visit) error {
	r := postedRegistration(v, users.Registration{Password: v.Secret("password")})
	if r.Password == "" {
		return ui.InvalidField("password", ui.Msg("is required"))
	}
	r.Browser = markBrowser(v, "", returnAddress(v))
	done, err := v.Service.Register(v.Ctx, v.Actor, r)
	if err != nil || done.Pending {
		return v.Finish(err, v.Prefix+"/check-mail?for=sign-up", "")
	}
	if signInWith(v, users.Proof{Login: done.User.Username, Password: r.Password}, returnAddress(v), flashSignedUp) != nil {
		// The account exists, so the form must not be sent again.
		return v.Redirect(ui.SignInAddress(v.Prefix, returnAddress(v)), flashSignedUp)
	}
	return nil
}
