package web

import (
	"errors"
	"net/http"
	"net/url"
	"strconv"

	"github.com/userkit/userkit/users"
)

// An editor is a form that changes a user. It carries the version and the values
// that it was opened with, so that it sends only what was edited, and can tell
// what somebody else has changed meanwhile.
type editor struct {
	*visit
	form     *form
	subject  *subject
	controls []control
}

// A control is a property in one form.
type control struct {
	property
	field *field
}

// A conflict is what stood in the way of a stale form.
type conflict struct {
	Changes []change
}

type change struct {
	Label, Was, Now string
	Yours           string // if Clash
	Clash           bool   // the form changes it too, to something else
}

// editor shows as text the properties that the visitor can't change.
func (v *visit) editor(u *subject, properties []property) *form {
	e := &editor{visit: v, form: &form{}, subject: u}
	for _, p := range properties {
		f := new(p.control)
		e.form.add(f)
		if p.get == nil {
			continue
		}
		f.Value = p.get(&u.User)
		if !u.IsViewer {
			f.Autocomplete = "off" // else the browser offers the visitor's own details
		}
		if u.May.Edit.Has(p.is) {
			e.form.Submit, e.form.do = "Save changes", e.save
		} else {
			f.Type = "static"
		}
		e.controls = append(e.controls, control{p, f})
		if p.is == users.FieldEmail && u.IsViewer && f.editable() {
			v.askCurrentPassword(e.form, " to change your own email")
		}
	}
	e.startFrom(&u.User)
	return e.form
}

func (e *editor) startFrom(u *users.User) {
	opened := url.Values{}
	for _, c := range e.controls {
		if c.field.editable() {
			opened.Set(c.field.Name, c.get(u))
		}
	}
	e.form.Hidden = map[string]string{"version": strconv.FormatInt(u.Version, 10), "opened": opened.Encode()}
}

func (e *editor) save() error {
	version, err := e.postedVersion()
	if err != nil {
		return err
	}
	opened, err := url.ParseQuery(e.text("opened"))
	if err != nil {
		return errDamagedForm()
	}
	// A form that comes back with a fault is as old as before.
	e.form.Hidden = map[string]string{"version": e.text("version"), "opened": e.text("opened")}

	patch := users.Patch{Version: version, CurrentPassword: e.secret("current_password")}
	edited := false
	for _, c := range e.controls {
		if !c.field.editable() && opened.Has(c.field.Name) {
			return forbidden("what you may change here is no longer the same; open the page again")
		}
		if !e.edits(c, opened) {
			continue
		}
		edited = true
		if err := c.set(&patch, c.field.Value); err != nil {
			return err
		}
	}
	if !edited {
		return e.redirect(e.page(), flashUnchanged)
	}
	saved, err := e.Service.Update(e.ctx, e.actor, e.subject.ref, patch)
	if errors.Is(err, users.ErrStale) {
		return e.showConflict(opened)
	}
	return e.finish(err, e.page(), savedOrPending(&patch, &saved))
}

// edits reports whether the post changes a control. Browsers leave out boxes that
// aren't ticked, so silence means empty for the boxes that the form had.
func (e *editor) edits(c control, opened url.Values) bool {
	f := c.field
	sent := e.input.Has(f.Name) || opened.Has(f.Name) && (f.Type == "checkbox" || f.Type == "checkboxes")
	return f.editable() && sent && (!opened.Has(f.Name) || f.Value != opened.Get(f.Name))
}

// showConflict lays the edits over the user as they are now, so that saving again
// keeps all that the other change did to the rest.
func (e *editor) showConflict(opened url.Values) error {
	current, err := e.Service.Get(e.ctx, e.actor, e.subject.ref, users.ContextEdit)
	if err != nil {
		return err
	}
	e.form.Conflict = &conflict{}
	for _, c := range e.controls {
		f, edited := c.field, e.edits(c, opened)
		was, now := opened.Get(f.Name), c.get(&current.User)
		if opened.Has(f.Name) && was != now {
			e.form.Conflict.Changes = append(e.form.Conflict.Changes, change{
				Label: f.Label, Was: f.inWords(was), Now: f.inWords(now), Yours: f.Shown(), Clash: edited && f.Value != now,
			})
		}
		if !edited {
			f.Value = now
		}
	}
	e.startFrom(&current.User)
	e.status = http.StatusConflict
	return errShow
}

// postedVersion insists on a version, since the Service takes 0 for any.
func (v *visit) postedVersion() (int64, error) {
	version, ok := v.input["version"].Int()
	if !ok || version < 1 {
		return 0, errDamagedForm()
	}
	return version, nil
}

func errDamagedForm() error {
	return &users.Error{Kind: users.ErrInvalid, Message: "the form came back incomplete; check it, and send it again"}
}
