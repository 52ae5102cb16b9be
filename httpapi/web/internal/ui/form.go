package ui

import (
	"cmp"
	"errors"
	"maps"
	"net/url"
	"slices"
	"strings"

	"github.com/userkit/userkit/users"
)

// A Form is the data of form.html, and the action that posting it runs. docs/pages.md
// says which of its fields, and of those of Field, hosts' templates can rely on.
type Form struct {
	Action    string
	Multipart bool
	Hidden    map[string]string
	Fields    []*Field
	Submit    string // the button; empty if there is nothing to send
	Style     string // of the button: "" for the main one, "plain" or "danger"
	Error     string // a refusal that belongs to no field

	Conflict *Conflict

	Query url.Values // to keep in Action

	// OnSubmit handles a post. It either sends a response and returns nil, or returns
	// ErrShow or a refusal, after which the page is rendered again.
	OnSubmit func() error
}

// ErrShow is returned by OnSubmit to have the page rendered with no error on it.
var ErrShow = errors.New("show the page")

// A Field is one control of a form.
type Field struct {
	Name, ID, Label string

	// Noun starts the sentence of an error in place of a Label that isn't a noun.
	Noun string

	// Type is that of an input, or "textarea", "select", "checkboxes", "heading",
	// "static" for a value that the viewer can't change, or "account" for an unseen
	// one that only password managers read.
	Type string

	Value        string // "true" for a ticked checkbox; names with commas for checkboxes
	Choices      []Choice
	Hint, Error  string
	Link         string // to a page that explains it, such as the terms to accept
	Autocomplete string
	Accept       string
	Required     bool
	Autofocus    bool
	Verbatim     bool // not prose: no spelling check, no capital letter
	Digits       bool // phones show a keypad for it
	MaxLength    int
	Half         bool   // it may share a row
	Edited       bool   // the post has changed Value
	Was          string // the Value before that
}

// A Choice is an option of a select, or one of a group of checkboxes.
type Choice struct {
	Value, Label, Hint string
}

// Has reports whether a choice is selected.
func (f *Field) Has(value string) bool {
	return f.Value == value || f.Type == "checkboxes" && slices.Contains(strings.Split(f.Value, ", "), value)
}

// Shown returns the value as a person would read it.
func (f *Field) Shown() string { return f.Describe(f.Value) }

// Describe returns the label of the choice that has a value, or else the value.
func (f *Field) Describe(value string) string {
	if i := slices.IndexFunc(f.Choices, func(c Choice) bool { return c.Value == value }); i >= 0 {
		return f.Choices[i].Label
	}
	return value
}

// Add appends fields to the form.
func (f *Form) Add(fields ...*Field) { f.Fields = append(f.Fields, fields...) }

// Field returns the editable field with a name, or nil.
func (f *Form) Field(name string) *Field {
	if i := slices.IndexFunc(f.Fields, func(x *Field) bool { return x.Name == name && x.Editable() }); i >= 0 {
		return f.Fields[i]
	}
	return nil
}

// Editable reports whether the field takes input.
func (f *Field) Editable() bool { return f.Type != "heading" && f.Type != "static" }

// Prepare sets the form's action and its fields' ids from its name on the page.
func (f *Form) Prepare(v *Visit, name string) {
	query := url.Values{"form": {name}, "proof": {v.csrfToken}}
	maps.Copy(query, f.Query)
	f.Action = WithQuery(v.Path(), query)
	for _, field := range f.Fields {
		field.Type = cmp.Or(field.Type, "text")
		field.ID = strings.TrimPrefix(name+"-"+strings.ReplaceAll(field.Name, ".", "-"), "-")
		f.Multipart = f.Multipart || field.Type == "file"
	}
}

// submit copies the input into the form's fields and runs OnSubmit. It reports
// whether a response has been sent.
func (v *Visit) submit(f *Form) bool {
	if v.badBody != nil {
		v.ShowRefusal(f, v.badBody)
		return false
	}
	for _, field := range f.Fields {
		field.Was = field.Value
		switch {
		case !field.Editable() || field.Type == "password" || field.Type == "file":
		case field.Type == "checkboxes":
			field.Value = JoinNames(v.List(field.Name))
		case field.Type == "checkbox":
			field.Value = CheckboxValue(v.Text(field.Name) != "")
		case v.Input.Has(field.Name):
			field.Value = strings.ReplaceAll(v.Text(field.Name), "\r\n", "\n")
		}
		field.Edited = field.Value != field.Was
	}
	err := f.OnSubmit()
	if !f.asksFor(err) && v.NeedsToReauthenticate(err) {
		v.keepDraft(f)
		v.askToReauthenticate()
		return true
	}
	if err != nil && !errors.Is(err, ErrShow) {
		v.ShowRefusal(f, err)
	}
	return err == nil
}

// asksFor reports whether an error names one of the form's fields.
func (f *Form) asksFor(err error) bool {
	fault, ok := errors.AsType[users.FieldError](err)
	return ok && f.Field(fault.Field) != nil
}

// ShowRefusal puts each field error beside its field, and the rest at the top of the form.
func (v *Visit) ShowRefusal(f *Form, err error) {
	var refusal *users.Error
	refusal, v.Status = v.Refusal(err)
	var elsewhere []users.FieldError
	for _, fault := range refusal.Fields {
		if field := f.Field(fault.Field); field != nil {
			field.Error = strings.TrimSpace(field.Error + " " + v.Lang.FieldError(cmp.Or(field.Noun, field.Label), fault.Message))
		} else {
			elsewhere = append(elsewhere, fault)
		}
	}
	if len(elsewhere) > 0 || len(refusal.Fields) == 0 {
		f.Error = v.Describe(&users.Error{Message: refusal.Message, Fields: elsewhere})
	}
	if first := slices.IndexFunc(f.Fields, func(x *Field) bool { return x.Error != "" }); first >= 0 {
		for i, field := range f.Fields {
			field.Autofocus = i == first
		}
	}
}

// CheckboxValue returns the Value of a checkbox.
func CheckboxValue(on bool) string {
	if on {
		return "true"
	}
	return ""
}

// JoinNames sorts names, and puts commas between them.
func JoinNames(names []string) string {
	return strings.Join(slices.Sorted(slices.Values(names)), ", ")
}

// PlainChoices returns choices that are labelled with their values.
func PlainChoices(names []string) []Choice {
	choices := make([]Choice, len(names))
	for i, name := range names {
		choices[i] = Choice{Value: name, Label: name}
	}
	return choices
}

// A Conflict lists what somebody else changed after a form was opened.
type Conflict struct {
	Changes []Change
}

// A Change is one field of a Conflict.
type Change struct {
	Label, Was, Now string
	Yours           string // the value in the form
	Clash           bool   // the form sets the field too, to another value
}

// ChangeTo describes how somebody else has changed the stored value from Was to now.
func (f *Field) ChangeTo(now string) Change {
	return Change{Label: f.Label, Was: f.Describe(f.Was), Now: f.Describe(now), Yours: f.Shown(), Clash: f.Edited && f.Value != now}
}
