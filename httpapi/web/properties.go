package web

import (
	"slices"
	"strconv"
	"strings"

	"github.com/userkit/userkit/users"
)

// A property ties a field of a user to a control. One with only a control is a heading.
type property struct {
	is      users.Fields
	control field
	get     func(*users.User) string
	set     func(*users.Patch, string) error
}

var (
	propUsername = textProperty(users.FieldUsername, field{Label: "Username", Autocomplete: "username", Required: true, Verbatim: true, Half: true},
		func(u *users.User) string { return u.Username }, func(p *users.Patch, s *string) { p.Username = s })
	propEmail = textProperty(users.FieldEmail, field{Label: "Email", Type: "email", Autocomplete: "email", Half: true},
		func(u *users.User) string { return u.Email }, func(p *users.Patch, s *string) { p.Email = s })
	propExternalID = textProperty(users.FieldExternalID, field{Label: "External id", Hint: "Their id in another system.", Verbatim: true, Half: true},
		func(u *users.User) string { return u.ExternalID }, func(p *users.Patch, s *string) { p.ExternalID = s })
	propName = textProperty(users.FieldName, field{Label: "Display name", Autocomplete: "name", Half: true},
		func(u *users.User) string { return u.Name }, func(p *users.Patch, s *string) { p.Name = s })
	propFirstName = textProperty(users.FieldFirstName, field{Label: "First name", Autocomplete: "given-name", Half: true},
		func(u *users.User) string { return u.FirstName }, func(p *users.Patch, s *string) { p.FirstName = s })
	propLastName = textProperty(users.FieldLastName, field{Label: "Last name", Autocomplete: "family-name", Half: true},
		func(u *users.User) string { return u.LastName }, func(p *users.Patch, s *string) { p.LastName = s })
	propNickname = textProperty(users.FieldNickname, field{Label: "Nickname", Autocomplete: "nickname", Half: true},
		func(u *users.User) string { return u.Nickname }, func(p *users.Patch, s *string) { p.Nickname = s })
	propSlug = textProperty(users.FieldSlug, field{Label: "Slug", Hint: "Their name in URLs.", Verbatim: true, Half: true},
		func(u *users.User) string { return u.Slug }, func(p *users.Patch, s *string) { p.Slug = s })
	propURL = textProperty(users.FieldURL, field{Label: "Website", Autocomplete: "url", Verbatim: true, Half: true},
		func(u *users.User) string { return u.URL }, func(p *users.Patch, s *string) { p.URL = s })
	propLocation = textProperty(users.FieldLocation, field{Label: "Location", Half: true},
		func(u *users.User) string { return u.Location }, func(p *users.Patch, s *string) { p.Location = s })
	propLocale = textProperty(users.FieldLocale, field{Label: "Language", Hint: "A tag such as en or pt-BR.", Verbatim: true, Half: true},
		func(u *users.User) string { return u.Locale }, func(p *users.Patch, s *string) { p.Locale = s })
	propDescription = textProperty(users.FieldDescription, field{Label: "About", Type: "textarea"},
		func(u *users.User) string { return u.Description }, func(p *users.Patch, s *string) { p.Description = s })

	propStatus = textProperty(users.FieldStatus,
		field{Label: "Status", Type: "select", Hint: "Disabling ends their sessions and API keys.", Half: true, Choices: []choice{
			{Value: string(users.StatusActive), Label: "Active"}, {Value: string(users.StatusDisabled), Label: "Disabled"},
		}},
		func(u *users.User) string { return string(u.Status) }, func(p *users.Patch, s *string) { p.Status = new(users.Status(*s)) })
	propVerified = textProperty(users.FieldEmailVerified, checkbox("Email confirmed", "A changed address starts unconfirmed."),
		func(u *users.User) string { return ticked(u.EmailVerified) }, func(p *users.Patch, s *string) { p.EmailVerified = new(*s != "") })
	propPublished = textProperty(users.FieldPublished, checkbox("Published", "They have public content on the site."),
		func(u *users.User) string { return ticked(u.Published) }, func(p *users.Patch, s *string) { p.Published = new(*s != "") })

	propGroups = textProperty(users.FieldGroups, field{Label: "Groups", Hint: "Labels, with commas between them.", Verbatim: true, Half: true},
		func(u *users.User) string { return joinNames(u.Groups) }, func(p *users.Patch, s *string) { p.Groups = new(splitNames(*s)) })
	propCapabilities = textProperty(users.FieldExtraCapabilities,
		field{Label: "Extra capabilities", Hint: "Beyond those of their roles, with commas between them.", Verbatim: true},
		func(u *users.User) string { return joinNames(u.ExtraCapabilities) },
		func(p *users.Patch, s *string) { p.ExtraCapabilities = new(splitNames(*s)) })
)

func textProperty(is users.Fields, control field, get func(*users.User) string, set func(*users.Patch, *string)) property {
	control.Name = is.String()
	return property{is: is, control: control, get: get, set: func(p *users.Patch, text string) error {
		set(p, &text)
		return nil
	}}
}

func checkbox(label, hint string) field {
	return field{Label: label, Type: "checkbox", Hint: hint, Half: true, Choices: []choice{{Value: "true", Label: "Yes"}, {Label: "No"}}}
}

func section(title string) property { return property{control: field{Type: "heading", Label: title}} }

func (v *visit) levelProperty() property {
	hint := "At most your own, which is " + number(v.actor.Level()) + "."
	return property{
		is: users.FieldLevel, control: field{Name: "level", Label: "Level", Type: "number", Hint: hint, Half: true},
		get: func(u *users.User) string { return strconv.Itoa(u.Level) },
		set: func(p *users.Patch, text string) error {
			level, err := parseLevel(text)
			p.Level = &level
			return err
		},
	}
}

// rolesProperty offers the roles that the visitor may grant, and those in held,
// which saving must not drop even if Config has.
func (v *visit) rolesProperty(held []string) (property, error) {
	roles, err := v.Service.Roles(v.r.Context(), v.actor)
	control := field{Label: "Roles", Type: "checkboxes"}
	others := slices.Clone(held)
	for _, role := range roles {
		if role.Grantable || slices.Contains(held, role.Name) {
			control.Choices = append(control.Choices, choice{Value: role.Name, Label: role.Name, Hint: describeRole(&role)})
		}
		others = slices.DeleteFunc(others, func(name string) bool { return name == role.Name })
	}
	control.Choices = append(control.Choices, plainChoices(others)...)
	return textProperty(users.FieldRoles, control,
		func(u *users.User) string { return joinNames(u.Roles) }, func(p *users.Patch, s *string) { p.Roles = new(splitNames(*s)) }), err
}

func describeRole(role *users.Role) string {
	switch n := len(role.Capabilities); {
	case role.Top:
		return "Can do everything"
	case n == 0:
		return "Their own account only"
	case n > 3:
		return number(n) + " capabilities"
	}
	return joinNames(role.Capabilities)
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

func parseLevel(text string) (int, error) {
	if text = strings.TrimSpace(text); text == "" {
		return 0, nil
	}
	level, err := strconv.Atoi(text)
	if err != nil {
		return 0, faulty("level", "must be a whole number")
	}
	return level, nil
}
