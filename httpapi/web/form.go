package web

import (
	"cmp"
	"errors"
	"fmt"
	"net/url"
	"slices"
	"strings"

	"github.com/userkit/userkit/users"
)

// A form is what form.html shows, and what posting it does. Exported fields here
// and in field are documented for the hosts' templates.
type form struct {
	Action    string
	Multipart bool
	Hidden    map[string]string
	Fields    []*field
	Submit    string // the button; empty if there is nothing to send
	Style     string // of the button: "" for the main one, "plain" or "danger"
	Error     string // a refusal that belongs to no field

	Conflict *conflict

	// do acts on a post. It replies and returns nil, or returns errShow or a
	// refusal, after which the page is rendered.
	do func() error
}

// errShow has the page rendered as the form's do has left it.
var errShow = errors.New("show the page")

// A field is one control of a form.
type field struct {
	Name, ID, Label string

	// Type is that of an input, or "textarea", "select", "checkboxes", "heading",
	// "static" for a value that the viewer can't change, or "account" for an unseen
	// one that only password managers read.
	Type string

	Value        string // "true" for a ticked checkbox; names with commas for checkboxes
	Choices      []choice
	Hint, Error  string
	Autocomplete string
	Accept       string
	Required     bool
	Autofocus    bool
	Verbatim     bool // not prose: no spelling check, no capital letter
	Half         bool // it may share a row
}

type choice struct {
	Value, Label, Hint string
}

// Has reports whether a choice is selected.
func (f *field) Has(value string) bool {
	return f.Value == value || f.Type == "checkboxes" && slices.Contains(strings.Split(f.Value, ", "), value)
}

// Shown is the value in words.
func (f *field) Shown() string { return f.inWords(f.Value) }

func (f *field) inWords(value string) string {
	if i := slices.IndexFunc(f.Choices, func(c choice) bool { return c.Value == value }); i >= 0 {
		return f.Choices[i].Label
	}
	return value
}

func (f *form) add(fields ...*field) { f.Fields = append(f.Fields, fields...) }

func (f *form) field(name string) *field {
	if i := slices.IndexFunc(f.Fields, func(x *field) bool { return x.Name == name && x.editable() }); i >= 0 {
		return f.Fields[i]
	}
	return nil
}

func (f *field) editable() bool { return f.Type != "heading" && f.Type != "static" }

// prepare fills in what follows from the form's name on its page.
func (f *form) prepare(v *visit, name string) {
	f.Action = withQuery(v.page(), url.Values{"form": {name}, "proof": {v.proof}})
	for _, field := range f.Fields {
		field.Type = cmp.Or(field.Type, "text")
		field.ID = strings.TrimPrefix(name+"-"+field.Name, "-")
		f.Multipart = f.Multipart || field.Type == "file"
	}
}

// submit keeps the input in the form, and acts on it. It reports whether that
// has replied.
func (v *visit) submit(f *form) bool {
	if v.badBody != nil {
		v.refuse(f, v.badBody)
		return false
	}
	for _, field := range f.Fields {
		switch {
		case !field.editable() || field.Type == "password" || field.Type == "file":
		case field.Type == "checkboxes":
			field.Value = joinNames(v.list(field.Name))
		case field.Type == "checkbox":
			field.Value = ticked(v.text(field.Name) != "")
		case v.input.Has(field.Name):
			field.Value = strings.ReplaceAll(v.text(field.Name), "\r\n", "\n")
		}
	}
	err := f.do()
	if err != nil && !errors.Is(err, errShow) {
		v.refuse(f, err)
	}
	return err == nil
}

// refuse puts each fault beside its field, and the rest at the top of the form.
func (v *visit) refuse(f *form, err error) {
	var refusal *users.Error
	refusal, v.status = v.Explain(v.w, v.r, err)
	var general []string
	if len(refusal.Fields) == 0 {
		general = append(general, sentence(refusal.Message))
	}
	for _, fault := range refusal.Fields {
		if field := f.field(fault.Field); field != nil {
			field.Error = strings.TrimSpace(field.Error + " " + sentence(field.subject()+" "+fault.Message))
		} else {
			general = append(general, sentence(words(fault.Field)+" "+fault.Message))
		}
	}
	f.Error = strings.Join(general, " ")
	if first := slices.IndexFunc(f.Fields, func(x *field) bool { return x.Error != "" }); first >= 0 {
		for i, field := range f.Fields {
			field.Autofocus = i == first
		}
	}
}

// subject is what the message of a fault reads on from.
func (f *field) subject() string {
	if len(strings.Fields(f.Label)) > 3 {
		return "this"
	}
	return f.Label
}

func ticked(on bool) string {
	if on {
		return "true"
	}
	return ""
}

func joinNames(names []string) string {
	return strings.Join(slices.Sorted(slices.Values(names)), ", ")
}

func (v *visit) newPasswordField(name, label string) *field {
	return &field{
		Name: name, Label: label, Type: "password", Autocomplete: "new-password", Required: true,
		Hint: fmt.Sprintf("At least %d characters. A few unrelated words make a good one.", v.Config.Password.MinLength),
	}
}

// askCurrentPassword adds the field to a form with which people change their own
// password or email. It can't be required: not everybody has a password.
func (v *visit) askCurrentPassword(f *form, purpose string) {
	if !v.Config.InsecureSkipReauth {
		f.add(&field{
			Name: "current_password", Label: "Current password", Type: "password", Autocomplete: "current-password",
			Hint: fmt.Sprintf("Needed%s, unless you signed in within the last %s.", purpose, span(v.Config.ReauthWindow)),
		})
	}
}
