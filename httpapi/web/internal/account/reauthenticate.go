package account

import (
	"github.com/userkit/userkit/httpapi/web/internal/ui"
	"github.com/userkit/userkit/users"
)

// reauthenticate asks a signed-in visitor to sign in again, in any way that they have.
// The new session replaces the old one.
func reauthenticate(v *ui.Visit) error {
	if !ui.CanReauthenticate(v.Actor) {
		return ui.Forbidden(ui.Msg("that needs a recent sign-in, which this session can't have"))
	}
	factors, err := v.Service.Factors(v.Ctx, v.Actor, v.Self())
	if err != nil {
		return err
	}
	me, next := v.Actor.User(), returnAddress(v)
	hidden := map[string]string{"next": next}
	p := &ui.Page{Name: "reauthenticate", Title: v.T("Confirm that it's you"), Links: signInLinks(v), Forms: map[string]*ui.Form{}}
	if factors.Password && !v.Config.NoPasswordSignIn {
		password := passwordField(v)
		password.Autofocus = true
		p.Form = &ui.Form{Submit: v.T("Continue"), Hidden: hidden, Fields: []*ui.Field{accountField(&me), password}, OnSubmit: func() error {
			return signInWith(v, users.Proof{Login: me.Username, Password: v.Secret("password")}, next, "")
		}}
	}
	if factors.Passkeys > 0 && v.Service.OffersPasskeys() {
		addPasskeySignIn(v, p, "", v.T("Use a passkey"))
	}
	if v.MayOpen("/request-code") && me.Email != "" {
		p.Forms["code"] = &ui.Form{Submit: v.T("Mail me a code"), Style: "plain", Hidden: hidden, OnSubmit: func() error {
			return mailCode(v, users.ByLogin(me.Username), next)
		}}
	}
	return v.Show(p)
}

// accountField tells a password manager which of its entries a form is about.
func accountField(u *users.User) *ui.Field {
	return &ui.Field{Name: "username", Type: "account", Value: u.Username, Autocomplete: "username"}
}
