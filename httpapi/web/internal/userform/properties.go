package userform

import (
	"slices"
	"strconv"
	"strings"

	"github.com/userkit/userkit/httpapi/web/internal/ui"
	"github.com/userkit/userkit/users"
)

// A Property ties a field of a user to a control. One with only a control is a heading.
type Property struct {
	is      users.Fields
	Control ui.Field
	Get     func(*users.User) string
	set     func(*users.Patch, string) error
}

// The properties that are the same for every visitor.
var (
	Username = textProperty(users.FieldUsername, ui.Field{Label: "Username", Autocomplete: "username", Required: true, Verbatim: true, Half: true},
		func(u *users.User) string { return u.Username }, func(p *users.Patch, s *string) { p.Username = s })
	Email = textProperty(users.FieldEmail, ui.Field{Label: "Email", Type: "email", Autocomplete: "email", Half: true},
		func(u *users.User) string { return u.Email }, func(p *users.Patch, s *string) { p.Email = s })
	ExternalID = textProperty(users.FieldExternalID, ui.Field{Label: "External id", Hint: "Their id in another system.", Verbatim: true, Half: true},
		func(u *users.User) string { return u.ExternalID }, func(p *users.Patch, s *string) { p.ExternalID = s })
	Name = textProperty(users.FieldName, ui.Field{Label: "Display name", Autocomplete: "name", Half: true},
		func(u *users.User) string { return u.Name }, func(p *users.Patch, s *string) { p.Name = s })
	FirstName = textProperty(users.FieldFirstName, ui.Field{Label: "First name", Autocomplete: "given-name", Half: true},
		func(u *users.User) string { return u.FirstName }, func(p *users.Patch, s *string) { p.FirstName = s })
	LastName = textProperty(users.FieldLastName, ui.Field{Label: "Last name", Autocomplete: "family-name", Half: true},
		func(u *users.User) string { return u.LastName }, func(p *users.Patch, s *string) { p.LastName = s })
	Nickname = textProperty(users.FieldNickname, ui.Field{Label: "Nickname", Autocomplete: "nickname", Half: true},
		func(u *users.User) string { return u.Nickname }, func(p *users.Patch, s *string) { p.Nickname = s })
	Slug = textProperty(users.FieldSlug, ui.Field{Label: "Slug", Hint: "Their name in URLs.", Verbatim: true, Half: true},
		func(u *users.User) string { return u.Slug }, func(p *users.Patch, s *string) { p.Slug = s })
	URL = textProperty(users.FieldURL, ui.Field{Label: "Website", Autocomplete: "url", Verbatim: true, Half: true},
		func(u *users.User) string { return u.URL }, func(p *users.Patch, s *string) { p.URL = s })
	Location = textProperty(users.FieldLocation, ui.Field{Label: "Location", Half: true},
		func(u *users.User) string { return u.Location }, func(p *users.Patch, s *string) { p.Location = s })
	Locale = textProperty(users.FieldLocale, ui.Field{Label: "Language", Hint: "A tag such as en or pt-BR.", Verbatim: true, Half: true},
		func(u *users.User) string { return u.Locale }, func(p *users.Patch, s *string) { p.Locale = s })
	Description = textProperty(users.FieldDescription, ui.Field{Label: "About", Type: "textarea"},
		func(u *users.User) string { return u.Description }, func(p *users.Patch, s *string) { p.Description = s })

	Status = textProperty(users.FieldStatus,
		ui.Field{Label: "Status", Type: "select", Hint: "Disabling ends their sessions and API keys.", Half: true, Choices: []ui.Choice{
			{Value: string(users.StatusActive), Label: "Active"}, {Value: string(users.StatusDisabled), Label: "Disabled"},
		}},
		func(u *users.User) string { return string(u.Status) }, func(p *users.Patch, s *string) { p.Status = new(users.Status(*s)) })
	Verified = textProperty(users.FieldEmailVerified, checkbox("Email confirmed", "A changed address starts unconfirmed."),
		func(u *users.User) string { return ui.CheckboxValue(u.EmailVerified) }, func(p *users.Patch, s *string) { p.EmailVerified = new(*s != "") })
	Published = textProperty(users.FieldPublished, checkbox("Published", "They have public content on the site."),
		func(u *users.User) string { return ui.CheckboxValue(u.Published) }, func(p *users.Patch, s *string) { p.Published = new(*s != "") })

	Groups = textProperty(users.FieldGroups, ui.Field{Label: "Groups", Hint: "Labels, with commas between them.", Verbatim: true, Half: true},
		func(u *users.User) string { return ui.JoinNames(u.Groups) }, func(p *users.Patch, s *string) { p.Groups = new(splitNames(*s)) })
	Capabilities = textProperty(users.FieldExtraCapabilities,
		ui.Field{Label: "Extra capabilities", Hint: "Beyond those of their roles, with commas between them.", Verbatim: true},
		func(u *users.User) string { return ui.JoinNames(u.ExtraCapabilities) },
		func(p *users.Patch, s *string) { p.ExtraCapabilities = new(splitNames(*s)) })
)

func textProperty(is users.Fields, control ui.Field, get func(*users.User) string, set func(*users.Patch, *string)) Property {
	control.Name = is.String()
	return Property{is: is, Control: control, Get: get, set: func(p *users.Patch, text string) error {
		set(p, &text)
		return nil
	}}
}

func checkbox(label, hint string) ui.Field {
	return ui.Field{Label: label, Type: "checkbox", Hint: hint, Half: true, Choices: []ui.Choice{{Value: "true", Label: "Yes"}, {Label: "No"}}}
}

// Heading starts a group of properties.
func Heading(title string) Property {
	return Property{Control: ui.Field{Type: "heading", Label: title}}
}

// Level is the user's level, which can't be set above the visitor's.
func Level(v *ui.Visit) Property {
	hint := "At most your own, which is " + ui.Number(v.Actor.Level()) + "."
	return Property{
		is: users.FieldLevel, Control: ui.Field{Name: "level", Label: "Level", Type: "number", Hint: hint, Half: true},
		Get: func(u *users.User) string { return strconv.Itoa(u.Level) },
		set: func(p *users.Patch, text string) error {
			level, err := ParseLevel(text)
			p.Level = &level
			return err
		},
	}
}

// Roles offers the roles that the visitor may grant, and those in held. A held role
// is offered even if it is no longer configured, so that saving doesn't remove it.
func Roles(v *ui.Visit, held []string) (Property, error) {
	roles, err := v.Service.Roles(v.R.Context(), v.Actor)
	control := ui.Field{Label: "Roles", Type: "checkboxes"}
	others := slices.Clone(held)
	for _, role := range roles {
		if role.Grantable || slices.Contains(held, role.Name) {
			control.Choices = append(control.Choices, ui.Choice{Value: role.Name, Label: role.Name, Hint: describeRole(&role)})
		}
		others = slices.DeleteFunc(others, func(name string) bool { return name == role.Name })
	}
	control.Choices = append(control.Choices, ui.PlainChoices(others)...)
	return textProperty(users.FieldRoles, control,
		func(u *users.User) string { return ui.JoinNames(u.Roles) }, func(p *users.Patch, s *string) { p.Roles = new(splitNames(*s)) }), err
}

func describeRole(role *users.Role) string {
	switch n := len(role.Capabilities); {
	case role.Top:
		return "Can do everything"
	case n == 0:
		return "Their own account only"
	case n > 3:
		return ui.Number(n) + " capabilities"
	}
	return ui.JoinNames(role.Capabilities)
}

// splitNames never returns nil, which to the Service would mean the default.
func splitNames(text string) []string {
	names := []string{}
	for name := range strings.SplitSeq(text, ",") {
		if name = strings.TrimSpace(name); name != "" {
			names = append(names, name)
		}
	}
	return names
}

// ParseLevel reads a posted level. An empty one is 0.
func ParseLevel(text string) (int, error) {
	if text = strings.TrimSpace(text); text == "" {
		return 0, nil
	}
	level, err := strconv.Atoi(text)
	if err != nil {
		return 0, ui.InvalidField("level", "must be a whole number")
	}
	return level, nil
}
