package account

import (
	"errors"
	"net/url"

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
	// Some providers don't say when they checked the person, so that signing in through
	// them is never recent. Going on would only lead here again.
	if v.Query("from") == "provider" {
		if v.Config.Now().Sub(v.Actor.Authentication().At) <= v.Config.ReauthWindow {
			return redirectOnward(v, next, "")
		}
		p.Warning = v.T("That service can't confirm that it is you right now. Use another way, or have a link mailed to set a password.")
	}
	if factors.Password && !v.Config.NoPasswordSignIn {
		password := passwordField(v)
		password.Autofocus = true
		p.Form = &ui.Form{Submit: v.T("Continue"), Hidden: hidden, Fields: []*ui.Field{accountField(&me), password}, OnSubmit: func() error {
			return signInWith(v, users.Proof{Login: me.Username, Password: v.Secret("password")}, next, "")
		}}
	}
	if factors.Passkeys > 0 && v.Config.Passkeys != nil {
		addPasskeySignIn(v, p, "", v.T("Use a passkey"))
	}
	if v.MayOpen("/request-code") && me.Email != "" {
		p.Forms["code"] = &ui.Form{Submit: v.T("Mail me a code"), Style: "plain", Hidden: hidden, OnSubmit: func() error {
			return mailCode(v, users.ByLogin(me.Username), next)
		}}
	}
	identities, err := v.Service.Identities(v.Ctx, v.Actor, v.Self())
	if err != nil && !errors.Is(err, users.ErrEnrolmentNeeded) {
		return err
	}
	offered := linkedTo(identities)
	if v.Actor.MustEnrol() {
		offered = nil // they can't list their identities yet
	}
	back := ui.WithQuery(v.Path(), url.Values{"next": {next}, "from": {"provider"}})
	p.Providers = providerLinks(v, url.Values{"next": {back}, "fresh": {"true"}}, offered)
	return v.Show(p)
}

// accountField tells a password manager which of its entries a form is about.
func accountField(u *users.User) *ui.Field {
	return &ui.Field{Name: "username", Type: "account", Value: u.Username, Autocomplete: "username"}
}
