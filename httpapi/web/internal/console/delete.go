package console

import (
	"errors"
	"slices"
	"strconv"
	"strings"

	"github.com/userkit/userkit/httpapi/web/internal/ui"
	"github.com/userkit/userkit/httpapi/web/internal/userform"
	"github.com/userkit/userkit/users"
)

func trashUser(v *ui.Visit, p *ui.Page, u *userform.Subject) error {
	if u.Status == users.StatusTrashed {
		return v.Redirect(u.Page, flashTrashed)
	}
	p.Name, p.Title = "user-trash", v.T("Move to the trash")
	p.Form = &ui.Form{Submit: v.T("Move to the trash"), OnSubmit: func() error { return remove(v, u, false, u.Page, flashTrashed) }}
	return confirmRemoval(v, p, u)
}

func eraseUser(v *ui.Visit, p *ui.Page, u *userform.Subject) error {
	p.Name, p.Title = "user-erase", v.T("Erase for good")
	p.Form = &ui.Form{Submit: v.T("Erase for good"), Fields: []*ui.Field{userform.ConfirmField(v, u)}, OnSubmit: func() error {
		if err := userform.CheckConfirmed(v, u); err != nil {
			return err
		}
		return remove(v, u, true, p.Links["list"], flashErased)
	}}
	return confirmRemoval(v, p, u)
}

func confirmRemoval(v *ui.Visit, p *ui.Page, u *userform.Subject) error {
	if !u.May.Delete {
		return ui.Forbidden(ui.Msg("this user holds a capability or a level that you don't"))
	}
	p.Data = userform.Removal{Subject: u, Retention: v.Lang.Duration(v.Config.Lifetimes.Trash)}
	p.Form.Style, p.Form.Hidden = "danger", versionOf(u)
	p.Form.Fields = slices.Insert(p.Form.Fields, 0, &ui.Field{
		Name: "reassign", Label: v.T("Hand their content to"), Noun: v.T("This"), Autocomplete: "off", Verbatim: true,
		Hint: v.T("Optional. The username or email of the user who takes over what they made on the site."),
	})
	return v.Show(p)
}

func versionOf(u *userform.Subject) map[string]string {
	return map[string]string{"version": strconv.FormatInt(u.Version, 10)}
}

func remove(v *ui.Visit, u *userform.Subject, force bool, then string, done ui.Flash) (err error) {
	opts := users.DeleteOptions{Force: force}
	if opts.Version, err = userform.PostedVersion(v); err != nil {
		return err
	}
	if login := strings.TrimSpace(v.Text("reassign")); login != "" {
		successor, err := v.Service.Get(v.Ctx, v.Actor, users.ByLogin(login), users.ContextEmbed)
		if errors.Is(err, users.ErrNotFound) {
			return ui.InvalidField("reassign", ui.Msg("is nobody's username or email"))
		} else if err != nil {
			return err
		}
		opts.ReassignTo = successor.ID
	}
	_, err = v.Service.Delete(v.Ctx, v.Actor, u.Ref, opts)
	if u.IsViewer {
		return v.FinishSignedOut(explainStale(err), ui.FlashAccountDeleted)
	}
	return v.Finish(explainStale(err), then, done)
}

// explainStale rewords a version conflict, for forms that have no edits to merge.
func explainStale(err error) error {
	if errors.Is(err, users.ErrStale) {
		return &users.Error{Kind: users.ErrConflict, Message: ui.Msg("this user was changed after you opened the page; have a look, and send the form again")}
	}
	return err
}

// restoreForm asks for a new username, email or external id only if the old one is taken.
func restoreForm(v *ui.Visit, u *userform.Subject) *ui.Form {
	f := &ui.Form{Submit: v.T("Restore"), Hidden: versionOf(u)}
	ask := func(wanted func(name string) bool) {
		for _, p := range []userform.Property{userform.Username, userform.Email, propExternalID} {
			if wanted(p.Control.Name) && f.Field(p.Control.Name) == nil {
				field := p.Field(v)
				field.Value, field.Autocomplete = p.Get(&u.User), "off"
				f.Add(field)
			}
		}
	}
	given := func(name string) *string {
		if f.Field(name) == nil {
			return nil
		}
		return new(v.Text(name))
	}
	if v.Query("form") == "restore" {
		ask(v.Input.Has)
	}
	f.OnSubmit = func() (err error) {
		opts := users.RestoreOptions{Username: given("username"), Email: given("email"), ExternalID: given("external_id")}
		if opts.Version, err = userform.PostedVersion(v); err != nil {
			return err
		}
		_, err = v.Service.Restore(v.Ctx, v.Actor, u.Ref, opts)
		if refusal := users.Explain(err); refusal != nil {
			ask(func(name string) bool {
				return slices.ContainsFunc(refusal.Fields, func(fault users.FieldError) bool { return fault.Field == name })
			})
			f.Prepare(v, "restore")
		}
		return v.Finish(explainStale(err), u.Page, flashRestored)
	}
	return f
}
