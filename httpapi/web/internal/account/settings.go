package account

import (
	"slices"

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
	p.Form = userform.Editor(v, me, append(properties, userform.OwnProperties(v, me, false)...))
	if me.May.Credentials {
		p.Links["data"] = v.Prefix + "/data"
	}
	userform.AddAvatarForms(v, p, me)
	return v.Show(p)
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
