package web

import (
	"context"
	"crypto/rand"
	"crypto/subtle"
	"errors"
	"net/http"

	"github.com/userkit/userkit/users"
)

const proofCookie = "userkit_proof"

// guardToken keeps a page's URL, which has a token, out of every Referer.
//
// Under that policy a browser posts the page's form with "Origin: null", and over
// plain http it sends no Sec-Fetch-Site either, so the post looks cross-origin. It
// then counts as the page's own if it repeats the value of a cookie, which another
// site can neither read nor have sent with a post.
func (v *visit) guardToken() {
	v.w.Header().Set("Referrer-Policy", "no-referrer")
	if v.proof = v.cookie(proofCookie); v.proof == "" {
		v.proof = rand.Text()
		v.setCookie(proofCookie, v.proof, 0)
		return
	}
	unmarked := v.r.Header.Get("Origin") == "null" && v.r.Header.Get("Sec-Fetch-Site") == ""
	if unmarked && subtle.ConstantTimeCompare([]byte(v.query("proof")), []byte(v.proof)) == 1 {
		v.r = v.r.Clone(v.ctx)
		v.r.Header.Del("Origin")
	}
}

func (v *visit) forgotPassword() error {
	return v.askForMail(&page{Name: "forgot-password", Title: "Forgot your password?"}, v.Service.RequestPasswordReset)
}

func (v *visit) resendConfirmation() error {
	return v.askForMail(&page{Name: "resend-confirmation", Title: "Confirm your email"}, v.Service.RequestEmailVerification)
}

func (v *visit) askForMail(p *page, request func(context.Context, users.Actor, users.Ref) error) error {
	p.Links = v.entrances()
	p.Form = &form{Submit: "Mail me a link", Fields: []*field{v.loginField()}, do: func() error {
		return v.finish(request(v.ctx, v.actor, users.ByLogin(v.text("login"))), v.mount+"/check-mail", "")
	}}
	return v.show(p)
}

func (v *visit) checkMail() error {
	return v.show(&page{
		Name: "check-mail", Title: "Check your mail", Links: v.entrances(),
		Data: struct{ SignedUp bool }{v.query("for") == "sign-up"},
	})
}

func (v *visit) resetPassword() error {
	return v.setPassword(&page{Name: "reset-password", Title: "Choose a new password"}, "New password")
}

func (v *visit) acceptInvitation() error {
	return v.setPassword(&page{Name: "accept-invitation", Title: "Accept your invitation"}, "Password")
}

func (v *visit) setPassword(p *page, label string) error {
	token := v.carried("token")
	reset := func(password users.Secret) error {
		_, err := v.Service.ConfirmPasswordReset(v.ctx, v.actor, users.PasswordReset{Token: users.Secret(token), NewPassword: password})
		return err
	}
	// No policy accepts an empty password, so this only looks at the token. It
	// spares people choosing a password for a dead link.
	if err := reset(""); isDeadLink(err) {
		return v.deadLink(err, "/forgot-password")
	}
	password := v.newPasswordField("new_password", label)
	password.Autofocus = true
	p.Links = v.entrances()
	p.Form = &form{Submit: "Set password", Hidden: map[string]string{"token": token}, Fields: []*field{password}, do: func() error {
		return v.finish(reset(v.secret("new_password")), v.mount+"/sign-in", flashPasswordSet)
	}}
	return v.show(p)
}

// confirmEmail waits for a button, since mail scanners open links.
func (v *visit) confirmEmail() error {
	const askAgain = "/resend-confirmation"
	token := v.carried("token")
	if token == "" {
		return v.deadLink(users.ErrUnknownToken, askAgain)
	}
	return v.show(&page{Name: "confirm-email", Title: "Confirm your email", Links: v.entrances(), Form: &form{
		Submit: "Confirm email", Hidden: map[string]string{"token": token},
		do: func() error {
			owner, err := v.Service.ConfirmEmail(v.ctx, v.actor, users.Secret(token))
			switch {
			case isDeadLink(err):
				return v.deadLink(err, askAgain)
			case owner.ID == v.actor.ID():
				return v.finish(err, v.mount+"/security", flashEmailConfirmed)
			}
			return v.finish(err, v.mount+"/sign-in", flashEmailConfirmed)
		},
	}})
}

func isDeadLink(err error) bool {
	return errors.Is(err, users.ErrUnknownToken) || errors.Is(err, users.ErrExpiredToken)
}

func (v *visit) deadLink(err error, askAgain string) error {
	p := &page{Name: "dead-link", Title: "This link no longer works", Links: v.entrances()}
	if errors.Is(err, users.ErrExpiredToken) {
		p.Title = "This link has expired"
	}
	if v.Config.Mailer != nil {
		p.Links["ask_again"] = v.mount + askAgain
	}
	v.status = http.StatusBadRequest
	return v.render(p)
}
