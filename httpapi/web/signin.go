package web

import (
	"errors"
	"net/url"

	"github.com/google/uuid"

	"github.com/userkit/userkit/users"
)

// next returns the address to come back to after signing in, or "" if there is
// none, or it would leave the site.
func (v *visit) next() string {
	if next := v.carried("next"); isLocalPath(next) {
		return next
	}
	return ""
}

// enter signs in, and leads to where the visitor was going.
func (v *visit) enter(login string, message flash) error {
	in, err := v.Service.SignIn(v.ctx, v.actor, users.Proof{Login: login, Password: v.secret("password")})
	if err != nil {
		return err
	}
	v.SetCookie(v.w, v.r, in)
	return v.goOn(message)
}

func (v *visit) goOn(message flash) error {
	if next := v.next(); next != "" {
		return v.redirect(next, "")
	}
	return v.redirect(v.mount+"/", message)
}

func (v *visit) hasAccount() bool { return !v.actor.IsAnonymous() && !v.actor.User().Guest }

func (v *visit) hasSession() bool { return v.actor.SessionID() != uuid.Nil }

// entrances are the links between the pages for strangers, as far as Config has them.
func (v *visit) entrances() map[string]string {
	links := map[string]string{"sign_in": signInAddress(v.mount, v.next())}
	if v.Config.OpenRegistration {
		links["sign_up"] = withQuery(v.mount+"/sign-up", url.Values{"next": {v.next()}})
	}
	if v.Config.Mailer != nil {
		links["forgot_password"] = v.mount + "/forgot-password"
	}
	return links
}

func (v *visit) loginField() *field {
	login := &field{Name: "login", Label: "Username or email", Autocomplete: "username", Required: true, Autofocus: true, Verbatim: true}
	if v.Config.EmailLogin {
		login.Label = "Email"
	}
	return login
}

func (v *visit) signIn() error {
	// After a reset, whoever is signed in may want to be somebody else.
	if !v.posted && v.hasAccount() && flash(v.cookie(flashCookie)) != flashPasswordSet {
		return v.goOn("")
	}
	p := &page{Name: "sign-in", Title: "Sign in", Links: v.entrances()}
	login := v.loginField()
	password := &field{Name: "password", Label: "Password", Type: "password", Autocomplete: "current-password", Required: true}
	login.Autofocus, password.Autofocus = !v.posted, v.posted
	p.Form = &form{
		Submit: "Sign in", Hidden: map[string]string{"next": v.next()}, Fields: []*field{login, password},
		do: func() error {
			err := v.enter(v.text("login"), "")
			if errors.Is(err, users.ErrUnverified) {
				p.Links["resend_confirmation"] = v.mount + "/resend-confirmation"
			}
			return err
		},
	}
	return v.show(p)
}

// signOut also has a page, so that the host's own pages can link to it.
func (v *visit) signOut() error {
	if !v.hasSession() {
		return v.root()
	}
	return v.show(&page{Name: "sign-out", Title: "Sign out", Form: &form{
		Submit: "Sign out",
		do:     func() error { return v.leave(v.Service.SignOut(v.ctx, v.actor), flashSignedOut) },
	}})
}

// leave follows a call that ended the visitor's session, unless that failed.
func (v *visit) leave(err error, message flash) error {
	if err == nil {
		v.ClearCookie(v.w, v.r)
	}
	return v.finish(err, v.mount+"/sign-in", message)
}

func (v *visit) signUp() error {
	if !v.posted && v.hasAccount() {
		return v.goOn("")
	}
	f := &form{Submit: "Create account", Hidden: map[string]string{"next": v.next()}, do: v.register}
	email := &field{Name: "email", Label: "Email", Type: "email", Autocomplete: "email", Required: v.Config.VerifyEmail}
	f.add(&field{Name: "name", Label: "Name", Autocomplete: "name", Autofocus: true})
	if v.Config.EmailLogin {
		email.Autocomplete, email.Required = "username", true
	} else {
		f.add(&field{Name: "username", Label: "Username", Autocomplete: "username", Required: true, Verbatim: true})
	}
	if !email.Required {
		email.Hint = "Optional, but without one you can't reset your password."
	}
	f.add(email, v.newPasswordField("password", "Password"))
	return v.show(&page{Name: "sign-up", Title: "Create your account", Form: f, Links: v.entrances()})
}

func (v *visit) register() error {
	if v.text("password") == "" {
		return faulty("password", "is required")
	}
	done, err := v.Service.Register(v.ctx, v.actor, users.Registration{
		Name: v.text("name"), Username: v.text("username"), Email: v.text("email"), Password: v.secret("password"),
	})
	if err != nil || done.Pending {
		return v.finish(err, v.mount+"/check-mail?for=sign-up", "")
	}
	if v.enter(done.User.Username, flashSignedUp) != nil {
		// The account exists, so the form must not be sent again.
		return v.redirect(signInAddress(v.mount, v.next()), flashSignedUp)
	}
	return nil
}
