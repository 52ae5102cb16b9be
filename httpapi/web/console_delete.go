package web

import (
	"errors"
	"slices"
	"strconv"
	"strings"

	"github.com/userkit/userkit/users"
)

// A removal is the data of the pages that delete a user.
type removal struct {
	*subject
	Retention string // how long the trash keeps them
}

func (v *visit) trashUser(p *page, u *subject) error {
	if u.Status == users.StatusTrashed {
		return v.redirect(u.Page, flashTrashed)
	}
	p.Name, p.Title = "user-trash", "Move to the trash"
	p.Form = &form{Submit: "Move to the trash", do: func() error { return v.remove(u, false, u.Page, flashTrashed) }}
	return v.confirmRemoval(p, u)
}

func (v *visit) eraseUser(p *page, u *subject) error {
	p.Name, p.Title = "user-erase", "Erase for good"
	p.Form = &form{Submit: "Erase for good", Fields: []*field{confirmField(u)}, do: func() error {
		if err := v.requireConfirmed(u); err != nil {
			return err
		}
		return v.remove(u, true, p.Links["list"], flashErased)
	}}
	return v.confirmRemoval(p, u)
}

func (v *visit) confirmRemoval(p *page, u *subject) error {
	if !u.May.Delete {
		return forbidden("this user holds a capability or a level that you don't")
	}
	p.Data = removal{u, span(v.Config.Lifetimes.Trash)}
	p.Form.Style, p.Form.Hidden = "danger", versionOf(u)
	p.Form.Fields = slices.Insert(p.Form.Fields, 0, &field{
		Name: "reassign", Label: "Hand their content to", Autocomplete: "off", Verbatim: true,
		Hint: "Optional. The username or email of the user who takes over what they made on the site.",
	})
	return v.show(p)
}

func versionOf(u *subject) map[string]string {
	return map[string]string{"version": strconv.FormatInt(u.Version, 10)}
}

func confirmField(u *subject) *field {
	return &field{
		Name: "confirm", Label: "Type the username “" + u.Username + "” to confirm",
		Autocomplete: "off", Required: true, Verbatim: true,
	}
}

func (v *visit) requireConfirmed(u *subject) error {
	if users.LoginKey(strings.TrimSpace(v.text("confirm"))) != users.LoginKey(u.Username) {
		return faulty("confirm", "is not the username")
	}
	return nil
}

func (v *visit) remove(u *subject, force bool, then string, done flash) (err error) {
	opts := users.DeleteOptions{Force: force}
	if opts.Version, err = v.postedVersion(); err != nil {
		return err
	}
	if login := strings.TrimSpace(v.text("reassign")); login != "" {
		heir, err := v.Service.Get(v.ctx, v.actor, users.ByLogin(login), users.ContextEmbed)
		if errors.Is(err, users.ErrNotFound) {
			return faulty("reassign", "is nobody's username or email")
		} else if err != nil {
			return err
		}
		opts.ReassignTo = heir.ID
	}
	_, err = v.Service.Delete(v.ctx, v.actor, u.ref, opts)
	if u.IsViewer {
		return v.leave(explainStale(err), flashAccountDeleted)
	}
	return v.finish(explainStale(err), then, done)
}

// explainStale is for the forms that have no input to merge.
func explainStale(err error) error {
	if errors.Is(err, users.ErrStale) {
		return &users.Error{Kind: users.ErrConflict, Message: "this user was changed after you opened the page; have a look, and send the form again"}
	}
	return err
}

// restoreForm asks for a name only once it has turned out to be taken.
func (v *visit) restoreForm(u *subject) *form {
	f := &form{Submit: "Restore", Hidden: versionOf(u)}
	ask := func(wanted func(name string) bool) {
		for _, p := range []property{propUsername, propEmail, propExternalID} {
			if wanted(p.control.Name) && f.field(p.control.Name) == nil {
				p.control.Value, p.control.Autocomplete = p.get(&u.User), "off"
				f.add(&p.control)
			}
		}
	}
	given := func(name string) *string {
		if f.field(name) == nil {
			return nil
		}
		return new(v.text(name))
	}
	if v.query("form") == "restore" {
		ask(v.input.Has)
	}
	f.do = func() (err error) {
		opts := users.RestoreOptions{Username: given("username"), Email: given("email"), ExternalID: given("external_id")}
		if opts.Version, err = v.postedVersion(); err != nil {
			return err
		}
		_, err = v.Service.Restore(v.ctx, v.actor, u.ref, opts)
		if refusal := users.Explain(err); refusal != nil {
			ask(func(name string) bool {
				return slices.ContainsFunc(refusal.Fields, func(fault users.FieldError) bool { return fault.Field == name })
			})
			f.prepare(v, "restore")
		}
		return v.finish(explainStale(err), u.Page, flashRestored)
	}
	return f
}
