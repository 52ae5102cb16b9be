package userform

import (
	"errors"
	"net/http"
	"net/url"
	"strconv"

	"github.com/userkit/userkit/httpapi/web/internal/ui"
	"github.com/userkit/userkit/users"
)

// An editor is a form that changes a user. It carries the version and the values
// that it was opened with, so that it sends only what was edited, and can tell
// what somebody else has changed meanwhile.
type editor struct {
	*ui.Visit
	form     *ui.Form
	subject  *Subject
	controls []control
}

// A control is a property in one form.
type control struct {
	Property
	field *ui.Field
}

// Editor returns a form for a user's properties. Those that the visitor can't change
// are shown as text.
func Editor(v *ui.Visit, u *Subject, properties []Property) *ui.Form {
	e := &editor{Visit: v, form: &ui.Form{}, subject: u}
	for _, p := range properties {
		f := p.Field(v)
		e.form.Add(f)
		if p.Get == nil {
			continue
		}
		f.Value = p.Get(&u.User)
		if !u.IsViewer {
			f.Autocomplete = "off" // else the browser offers the visitor's own details
		}
		if u.May.Edit.Has(p.Covers) && !p.ReadOnly {
			e.form.Submit, e.form.OnSubmit = v.T("Save changes"), e.save
		} else {
			f.Type = "static"
		}
		e.controls = append(e.controls, control{p, f})
		if p.Covers == users.FieldEmail && u.IsViewer && f.Editable() {
			AskCurrentPassword(v, e.form)
		}
	}
	e.startFrom(&u.User)
	return e.form
}

// startFrom records the version and the values that the edits will be compared with.
func (e *editor) startFrom(u *users.User) {
	opened := url.Values{}
	for _, c := range e.controls {
		if c.field.Editable() {
			opened.Set(c.field.Name, c.Get(u))
		}
	}
	e.form.Hidden = map[string]string{"version": strconv.FormatInt(u.Version, 10), "opened": opened.Encode()}
}

func (e *editor) save() error {
	version, err := PostedVersion(e.Visit)
	if err != nil {
		return err
	}
	opened, err := url.ParseQuery(e.Text("opened"))
	if err != nil {
		return ui.DamagedForm()
	}
	// If the form is shown again with an error, it must keep the version that it had.
	e.form.Hidden = map[string]string{"version": e.Text("version"), "opened": e.Text("opened")}

	patch := users.Patch{Version: version, CurrentPassword: e.Secret("current_password")}
	edited := false
	for _, c := range e.controls {
		if !c.field.Editable() && opened.Has(c.field.Name) {
			return ui.Forbidden(ui.Msg("what you may change here is no longer the same; open the page again"))
		}
		// A value can also differ from the stored one because somebody else has changed that.
		if c.field.Was, c.field.Edited = opened.Get(c.field.Name), e.edits(c, opened); !c.field.Edited {
			continue
		}
		edited = true
		if err := c.Set(&patch, c.field.Value); err != nil {
			return err
		}
	}
	if !edited {
		return e.Redirect(e.Path(), ui.FlashUnchanged)
	}
	saved, err := e.Service.Update(e.Ctx, e.Actor, e.subject.Ref, patch)
	if errors.Is(err, users.ErrStale) {
		return e.showConflict(opened)
	}
	return e.Finish(err, e.Path(), SavedOrPending(&patch, &saved))
}

// edits reports whether the post changes a control. Browsers leave out boxes that
// aren't ticked, so a missing value means "cleared" for a box that the form had.
func (e *editor) edits(c control, opened url.Values) bool {
	f := c.field
	sent := e.Input.Has(f.Name) || opened.Has(f.Name) && (f.Type == "checkbox" || f.Type == "checkboxes")
	return f.Editable() && sent && (!opened.Has(f.Name) || f.Value != opened.Get(f.Name))
}

// showConflict refills the form with the user's current values, except in the fields
// that the visitor edited, so that saving again keeps the other person's changes.
func (e *editor) showConflict(opened url.Values) error {
	current, err := e.Service.Get(e.Ctx, e.Actor, e.subject.Ref, users.ContextEdit)
	if err != nil {
		return err
	}
	e.form.Conflict = &ui.Conflict{}
	for _, c := range e.controls {
		f, now := c.field, c.Get(&current.User)
		if opened.Has(f.Name) && f.Was != now {
			e.form.Conflict.Changes = append(e.form.Conflict.Changes, f.ChangeTo(now))
		}
		if !f.Edited {
			f.Value = now
		}
	}
	e.startFrom(&current.User)
	e.Status = http.StatusConflict
	return ui.ErrShow
}

// PostedVersion returns the user's version that the form was opened with. It must be
// there, because to the Service 0 means any version.
func PostedVersion(v *ui.Visit) (int64, error) {
	version, ok := v.Input["version"].Int()
	if !ok || version < 1 {
		return 0, ui.DamagedForm()
	}
	return version, nil
}
