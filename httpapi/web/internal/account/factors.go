package account

import (
	"cmp"
	"html/template"
	"net/url"
	"slices"

	"github.com/userkit/userkit/httpapi/web/internal/ui"
	"github.com/userkit/userkit/users"
)

func offersTOTP(config *users.Config) bool { return len(config.SecretKeys) > 0 }

// enrol is all that somebody can open who must have a second factor and has none.
func enrol(v *ui.Visit) error {
	if !v.Actor.MustEnrol() {
		return redirectOnward(v, returnAddress(v), "")
	}
	p := &ui.Page{Name: "enrol", Title: v.T("Protect your account"), Forms: map[string]*ui.Form{}, Links: map[string]string{}}
	if v.MayOpen("/authenticator") {
		p.Links["authenticator"] = onward(v, "/authenticator", returnAddress(v))
	}
	if v.Config.Passkeys != nil {
		addPasskeyRegistration(v, p)
	}
	return v.Show(p)
}

// authenticatorSetup is the data of authenticator.html, once a seed has been made.
type authenticatorSetup struct {
	QR     template.HTML
	URI    template.URL
	Groups []string // the seed, in fours
}

// setUpAuthenticator makes a seed only for a post, so that opening the page can't
// replace one that is being scanned. The seed then travels in the form, so that a
// wrong code can show it again.
func setUpAuthenticator(v *ui.Visit) error {
	if v.Actor.User().Guest || v.Actor.ImpersonatorID() != 0 {
		return v.Redirect(v.Prefix+"/security", "")
	}
	next := returnAddress(v)
	p := &ui.Page{Name: "authenticator", Title: v.T("Set up an authenticator app"), Links: map[string]string{"back": v.Prefix + "/security"}}
	if v.Actor.MustEnrol() {
		p.Links["back"] = onward(v, ui.EnrolPath, next)
	}
	code := codeField(v, "")
	confirm := &ui.Form{Submit: v.T("Turn on"), Fields: []*ui.Field{code}}
	show := func(uri string) error {
		parsed, err := url.Parse(uri)
		if err != nil || parsed.Scheme != "otpauth" {
			return ui.DamagedForm()
		}
		setup := authenticatorSetup{URI: template.URL(uri)} // its scheme has been checked
		if setup.QR, err = qrCode(uri, v.T("QR code for your authenticator app")); err != nil {
			return ui.DamagedForm()
		}
		for group := range slices.Chunk([]byte(parsed.Query().Get("secret")), 4) {
			setup.Groups = append(setup.Groups, string(group))
		}
		p.Data, confirm.Hidden = setup, map[string]string{"uri": uri, "next": next}
		return nil
	}
	p.Forms = map[string]*ui.Form{"confirm": confirm}
	p.Form = &ui.Form{Submit: v.T("Show the QR code"), Hidden: map[string]string{"next": next}, OnSubmit: func() error {
		setup, err := v.Service.BeginTOTP(v.Ctx, v.Actor, v.Self())
		if err != nil {
			return err
		}
		return cmp.Or(show(string(setup.URI)), ui.ErrShow)
	}}
	confirm.OnSubmit = func() error {
		code.Value = ""
		recoveryCodes, err := v.Service.ConfirmTOTP(v.Ctx, v.Actor, v.Self(), v.Secret("code"))
		if err == nil {
			return factorAdded(v, recoveryCodes, flashAuthenticatorAdded)
		}
		if damaged := show(v.Text("uri")); damaged != nil {
			v.ShowRefusal(p.Form, damaged)
			return ui.ErrShow
		}
		return err
	}
	return v.Show(p)
}

// factorAdded shows the recovery codes that came with a first factor, or else redirects.
func factorAdded(v *ui.Visit, recoveryCodes []users.Secret, message ui.Flash) error {
	next := returnAddress(v)
	switch {
	case len(recoveryCodes) > 0:
		return showRecoveryCodes(v, recoveryCodes, cmp.Or(next, afterChange(v)))
	case next != "":
		return v.Redirect(next, "")
	}
	return v.Redirect(afterChange(v), message)
}

// showRecoveryCodes answers the post itself. A redirect would have to keep them somewhere.
func showRecoveryCodes(v *ui.Visit, secrets []users.Secret, next string) error {
	codes := make([]string, len(secrets))
	for i, secret := range secrets {
		codes[i] = string(secret)
	}
	return v.Render(&ui.Page{Name: "recovery-codes", Title: v.T("Save your recovery codes"), Data: codes, Links: map[string]string{"next": next}})
}

// afterChange is the security page, with the offer to end the other sessions.
func afterChange(v *ui.Visit) string { return v.Prefix + "/security?changed=1" }

// manageFactors adds the authenticator app and the recovery codes to the security page.
func manageFactors(v *ui.Visit, p *ui.Page, data *securityData) {
	if v.MayOpen("/authenticator") {
		p.Links["authenticator"] = v.Prefix + "/authenticator"
	}
	if data.Factors.TOTP {
		p.Forms["remove_authenticator"] = &ui.Form{Submit: v.T("Turn off"), Style: "plain risky", OnSubmit: func() error {
			return v.Finish(v.Service.RemoveTOTP(v.Ctx, v.Actor, v.Self()), afterChange(v), flashAuthenticatorRemoved)
		}}
	}
	if data.SecondFactor {
		p.Forms["recovery_codes"] = &ui.Form{Submit: v.T("Make new codes"), Style: "plain", OnSubmit: func() error {
			codes, err := v.Service.ReplaceRecoveryCodes(v.Ctx, v.Actor, v.Self())
			if err != nil {
				return err
			}
			return showRecoveryCodes(v, codes, v.Path())
		}}
	}
	data.Changed = v.Query("changed") != ""
	p.Forms["end_others"] = &ui.Form{Submit: v.T("End my other sessions"), Style: "plain small", OnSubmit: func() error {
		_, err := v.Service.RevokeOtherSessions(v.Ctx, v.Actor)
		return v.Finish(err, v.Path(), flashOtherSessionsEnded)
	}}
}
