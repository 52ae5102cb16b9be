package account

import (
	"net/url"
	"slices"
	"strings"

	"github.com/userkit/userkit/httpapi/web/internal/ui"
	"github.com/userkit/userkit/httpapi/web/internal/userform"
	"github.com/userkit/userkit/users"
)

// securityData is the data of security.html.
type securityData struct {
	*userform.Subject
	Factors     users.Factors
	Passkeys    []users.Passkey
	Identities  []users.Identity
	NoPasswords bool // the site has turned them off
	Changed     bool // a way of signing in has just been added or removed
}

// securityTitle names the page after what the site offers on it.
func securityTitle(v *ui.Visit) string {
	if offersTOTP(&v.Config) || v.Config.Passkeys != nil || len(v.Config.Providers) > 0 {
		return v.T("Security")
	}
	return v.T("Email and password")
}

func security(v *ui.Visit) error {
	p, me, err := newOwnPage(v, "security", securityTitle(v))
	if err != nil {
		return err
	}
	data := &securityData{Subject: me, NoPasswords: v.Config.NoPasswordSignIn}
	if p.Data = data; me.Guest {
		return v.Show(p)
	}
	if me.May.Credentials {
		if data.Factors, err = v.Service.Factors(v.Ctx, v.Actor, me.Ref); err != nil {
			return err
		}
		manageFactors(v, p, data)
		if err := managePasskeys(v, p, data); err != nil {
			return err
		}
		if data.Identities, err = userform.AddIdentities(v, p, me); err != nil {
			return err
		}
		if v.Query("linked") != "" && len(data.Identities) > 0 {
			p.Flash = v.T("The account is linked. You can now sign in with it.")
		}
		p.Providers = providerLinks(v, url.Values{"link": {"true"}}, nil)
	}
	manageEmail(v, p, data)
	managePassword(v, p, data)
	if v.MayOpen("/delete-account") && me.May.Delete {
		p.Links["delete_account"] = v.Prefix + "/delete-account"
	}
	return v.Show(p)
}

func manageEmail(v *ui.Visit, p *ui.Page, me *securityData) {
	userform.AddPendingEmail(v, p, me.Subject)
	if me.Email != "" && !me.EmailVerified && v.Config.Mailer != nil {
		p.Forms["confirm"] = &ui.Form{Submit: v.T("Mail me a link"), Style: "plain", OnSubmit: func() error {
			return v.Finish(v.Service.RequestEmailVerification(v.Ctx, v.Actor, me.Ref), v.Path(), ui.FlashMailed)
		}}
	}
	if !me.May.Edit.Has(users.FieldEmail) {
		return
	}
	f := &ui.Form{Submit: v.T("Change email"), OnSubmit: func() error {
		if me.PendingEmail != "" && users.LoginKey(strings.TrimSpace(v.Text("email"))) == users.LoginKey(me.Email) {
			return userform.WithdrawEmail(v, me.Subject)
		}
		patch := users.Patch{Email: new(v.Text("email")), CurrentPassword: v.Secret("current_password")}
		saved, err := v.Service.Update(v.Ctx, v.Actor, me.Ref, patch)
		return v.Finish(err, v.Path(), userform.SavedOrPending(&patch, &saved))
	}}
	f.Add(&ui.Field{Name: "email", Label: v.T("New email"), Type: "email", Autocomplete: "email", Required: true})
	if me.Factors.Password {
		userform.AskCurrentPassword(v, f)
	}
	p.Forms["email"] = f
}

func managePassword(v *ui.Visit, p *ui.Page, me *securityData) {
	if !me.May.Password || v.Config.NoPasswordSignIn {
		return
	}
	f := &ui.Form{Submit: v.T("Set password"), Fields: []*ui.Field{accountField(&me.User)}, OnSubmit: func() error {
		change := users.PasswordChange{Current: v.Secret("current_password"), New: v.Secret("new_password")}
		return v.Finish(v.Service.ChangePassword(v.Ctx, v.Actor, me.Ref, change), v.Path(), flashPasswordChanged)
	}}
	if me.Factors.Password {
		f.Submit = v.T("Change password")
		userform.AskCurrentPassword(v, f)
		if v.Config.Hardened {
			current := f.Field("current_password")
			current.Required, current.Hint = true, ""
		}
	}
	f.Add(userform.NewPasswordField(v, "new_password", v.T("New password")))
	p.Forms["password"] = f
	hasOtherWay := len(me.Identities) > 0 || slices.ContainsFunc(me.Passkeys, func(key users.Passkey) bool { return key.SignsInAlone })
	if me.Factors.Password && hasOtherWay {
		p.Forms["remove_password"] = &ui.Form{Submit: v.T("Remove password"), Style: "plain risky", OnSubmit: func() error {
			return v.Finish(v.Service.RemovePassword(v.Ctx, v.Actor, me.Ref), afterChange(v), flashPasswordRemoved)
		}}
	}
}
