package userform

import (
	"slices"

	"github.com/userkit/userkit/httpapi/web/internal/ui"
	"github.com/userkit/userkit/users"
)

// A Property ties a field of a user to a control. One with only a control is a heading.
type Property struct {
	Covers  users.Fields
	Control ui.Field
	Get     func(*users.User) string
	Set     func(*users.Patch, string) error

	ReadOnly bool // even for a visitor who may change the field that it covers

	// Translated says that the texts of Control are final. Otherwise they are messages.
	Translated bool
}

// The properties that are the same for every visitor.
var (
	Username = TextProperty(users.FieldUsername, ui.Field{Label: ui.Msg("Username"), Autocomplete: "username", Required: true, Verbatim: true, Half: true},
		func(u *users.User) string { return u.Username }, func(p *users.Patch, s *string) { p.Username = s })
	Email = TextProperty(users.FieldEmail, ui.Field{Label: ui.Msg("Email"), Type: "email", Autocomplete: "email", Half: true},
		func(u *users.User) string { return u.Email }, func(p *users.Patch, s *string) { p.Email = s })
	Name = TextProperty(users.FieldName, ui.Field{Label: ui.Msg("Display name"), Autocomplete: "name", Half: true},
		func(u *users.User) string { return u.Name }, func(p *users.Patch, s *string) { p.Name = s })
	FirstName = TextProperty(users.FieldFirstName, ui.Field{Label: ui.Msg("First name"), Autocomplete: "given-name", Half: true},
		func(u *users.User) string { return u.FirstName }, func(p *users.Patch, s *string) { p.FirstName = s })
	LastName = TextProperty(users.FieldLastName, ui.Field{Label: ui.Msg("Last name"), Autocomplete: "family-name", Half: true},
		func(u *users.User) string { return u.LastName }, func(p *users.Patch, s *string) { p.LastName = s })
	Nickname = TextProperty(users.FieldNickname, ui.Field{Label: ui.Msg("Nickname"), Autocomplete: "nickname", Half: true},
		func(u *users.User) string { return u.Nickname }, func(p *users.Patch, s *string) { p.Nickname = s })
	URL = TextProperty(users.FieldURL, ui.Field{Label: ui.Msg("Website"), Autocomplete: "url", Verbatim: true, Half: true},
		func(u *users.User) string { return u.URL }, func(p *users.Patch, s *string) { p.URL = s })
	Location = TextProperty(users.FieldLocation, ui.Field{Label: ui.Msg("Location"), Half: true},
		func(u *users.User) string { return u.Location }, func(p *users.Patch, s *string) { p.Location = s })
	Description = TextProperty(users.FieldDescription, ui.Field{Label: ui.Msg("About"), Type: "textarea"},
		func(u *users.User) string { return u.Description }, func(p *users.Patch, s *string) { p.Description = s })
)

// TextProperty returns a property whose value is the text of its control.
func TextProperty(covers users.Fields, control ui.Field, get func(*users.User) string, set func(*users.Patch, *string)) Property {
	control.Name = covers.String()
	return Property{Covers: covers, Control: control, Get: get, Set: func(p *users.Patch, text string) error {
		set(p, &text)
		return nil
	}}
}

// Heading starts a group of properties.
func Heading(title string) Property {
	return Property{Control: ui.Field{Type: "heading", Label: title}}
}

// Field returns the property's control, in the visitor's language.
func (p Property) Field(v *ui.Visit) *ui.Field {
	f := p.Control
	if !p.Translated {
		f.Label, f.Hint, f.Choices = v.T(f.Label), v.T(f.Hint), slices.Clone(f.Choices)
		for i := range f.Choices {
			f.Choices[i].Label = v.T(f.Choices[i].Label)
		}
	}
	return &f
}

// Language lets people choose among the languages that the site offers. A locale
// that isn't among them is offered too, so that saving doesn't change it.
func Language(v *ui.Visit, current string) Property {
	control := ui.Field{Label: v.T("Language"), Type: "select", Half: true, Choices: []ui.Choice{{Label: v.T("Same as the browser")}}}
	for _, language := range v.Languages() {
		control.Choices = append(control.Choices, ui.Choice{Value: language.Tag(), Label: language.Name()})
	}
	if !slices.ContainsFunc(control.Choices, func(c ui.Choice) bool { return c.Value == current }) {
		control.Choices = append(control.Choices, ui.Choice{Value: current, Label: current})
	}
	p := TextProperty(users.FieldLocale, control, func(u *users.User) string { return u.Locale }, func(p *users.Patch, s *string) { p.Locale = s })
	p.Translated = true
	return p
}
