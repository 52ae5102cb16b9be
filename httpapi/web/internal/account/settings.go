package account

import (
	"slices"
	"strings"

	"github.com/userkit/userkit/httpapi/web/internal/ui"
	"github.com/userkit/userkit/httpapi/web/internal/userform"
	"github.com/userkit/userkit/users"
)

// newOwnPage starts one of the pages about the visitor's own account.
func newOwnPage(v *ui.Visit, name, title string) (*ui.Page, *userform.Subject, error) {
	me, err := userform.LoadSubject(v, v.Self())
	return &ui.Page{Name: name, Title: title, Section: "/" + name, Forms: map[string]*ui.Form{}, Links: signInLinks(v), Data: me}, me, err
}

func editProfile(v *ui.Visit) error {
	p, me, err := newOwnPage(v, "profile", v.T("Profile"))
	if err != nil {
		return err
	}
	properties := []userform.Property{userform.Name, userform.Username, userform.FirstName, userform.LastName, userform.URL, userform.Location, userform.Description}
	if v.Config.EmailLogin || me.Guest {
		properties[1] = userform.Nickname
	}
	if len(v.Languages()) > 1 {
		properties = slices.Insert(properties, len(properties)-1, userform.Language(v, me.Locale))
	}
	p.Form = userform.Editor(v, me, properties)
	userform.AddAvatarForms(v, p, me)
	return v.Show(p)
}

func security(v *ui.Visit) error {
	p, me, err := newOwnPage(v, "security", v.T("Email and password"))
	if err != nil {
		return err
	}
	if me.Guest {
		return v.Show(p)
	}
	if me.May.Edit.Has(users.FieldEmail) {
		p.Forms["email"] = emailForm(v, me)
	}
	if me.Email != "" && !me.EmailVerified && v.Config.Mailer != nil {
		p.Forms["confirm"] = &ui.Form{Submit: v.T("Mail me a link"), Style: "plain", OnSubmit: func() error {
			return v.Finish(v.Service.RequestEmailVerification(v.Ctx, v.Actor, me.Ref), v.Path(), ui.FlashMailed)
		}}
	}
	userform.AddPendingEmail(v, p, me)
	if me.May.Password {
		p.Forms["password"] = ownPasswordForm(v, me)
	}
	if v.Config.SelfDelete && me.May.Delete {
		p.Links["delete_account"] = v.Prefix + "/delete-account"
	}
	return v.Show(p)
}

func emailForm(v *ui.Visit, me *userform.Subject) *ui.Form {
	f := &ui.Form{Submit: v.T("Change email"), OnSubmit: func() error {
		if me.PendingEmail != "" && users.LoginKey(strings.TrimSpace(v.Text("email"))) == users.LoginKey(me.Email) {
			return userform.WithdrawEmail(v, me)
		}
		patch := users.Patch{Email: new(v.Text("email")), CurrentPassword: v.Secret("current_password")}
		saved, err := v.Service.Update(v.Ctx, v.Actor, me.Ref, patch)
		return v.Finish(err, v.Path(), userform.SavedOrPending(&patch, &saved))
	}}
	f.Add(&ui.Field{Name: "email", Label: v.T("New email"), Type: "email", Autocomplete: "email", Required: true})
	userform.AskCurrentPassword(v, f)
	return f
}

func ownPasswordForm(v *ui.Visit, me *userform.Subject) *ui.Form {
	f := &ui.Form{Submit: v.T("Change password"), OnSubmit: func() error {
		change := users.PasswordChange{Current: v.Secret("current_password"), New: v.Secret("new_password")}
		return v.Finish(v.Service.ChangePassword(v.Ctx, v.Actor, me.Ref, change), v.Path(), flashPasswordChanged)
	}}
	// It tells a password manager which of its entries to update.
	f.Add(&ui.Field{Name: "username", Type: "account", Value: me.Username, Autocomplete: "username"})
	userform.AskCurrentPassword(v, f)
	f.Add(userform.NewPasswordField(v, "new_password", v.T("New password")))
	return f
}

func deleteAccount(v *ui.Visit) error {
	p, me, err := newOwnPage(v, "delete-account", v.T("Delete your account"))
	if err != nil {
		return err
	}
	if !me.May.Delete {
		return ui.Forbidden(ui.Msg("you can't delete this account"))
	}
	p.Section, p.Data = "/security", userform.Removal{Subject: me, Retention: v.Lang.Duration(v.Config.Lifetimes.Trash)}
	p.Form = &ui.Form{Submit: v.T("Delete my account"), Style: "danger", Fields: []*ui.Field{userform.ConfirmField(v, me)}, OnSubmit: func() error {
		if err := userform.CheckConfirmed(v, me); err != nil {
			return err
		}
		_, err := v.Service.Delete(v.Ctx, v.Actor, me.Ref, users.DeleteOptions{})
		return v.FinishSignedOut(err, ui.FlashAccountDeleted)
	}}
	return v.Show(p)
}
