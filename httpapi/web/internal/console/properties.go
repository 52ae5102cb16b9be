package console

import (
	"slices"
	"strconv"
	"strings"

	"github.com/userkit/userkit/httpapi/web/internal/ui"
	"github.com/userkit/userkit/httpapi/web/internal/userform"
	"github.com/userkit/userkit/users"
)

var (
	propExternalID = userform.TextProperty(users.FieldExternalID, ui.Field{Label: ui.Msg("External id"), Hint: ui.Msg("Their id in another system."), Verbatim: true, Half: true},
		func(u *users.User) string { return u.ExternalID }, func(p *users.Patch, s *string) { p.ExternalID = s })
	propSlug = userform.TextProperty(users.FieldSlug, ui.Field{Label: ui.Msg("Slug"), Hint: ui.Msg("Their name in URLs."), Verbatim: true, Half: true},
		func(u *users.User) string { return u.Slug }, func(p *users.Patch, s *string) { p.Slug = s })
	propLocale = userform.TextProperty(users.FieldLocale, ui.Field{Label: ui.Msg("Language"), Hint: ui.Msg("A tag such as en or pt-BR."), Verbatim: true, Half: true},
		func(u *users.User) string { return u.Locale }, func(p *users.Patch, s *string) { p.Locale = s })
	propStatus = userform.TextProperty(users.FieldStatus,
		ui.Field{Label: ui.Msg("Status"), Type: "select", Hint: ui.Msg("Disabling ends their sessions and API keys."), Half: true, Choices: []ui.Choice{
			{Value: string(users.StatusActive), Label: ui.Msg("Active")}, {Value: string(users.StatusDisabled), Label: ui.Msg("Disabled")},
		}},
		func(u *users.User) string { return string(u.Status) }, func(p *users.Patch, s *string) { p.Status = new(users.Status(*s)) })
	propVerified = userform.TextProperty(users.FieldEmailVerified, checkbox(ui.Msg("Email confirmed"), ui.Msg("A changed address starts unconfirmed.")),
		func(u *users.User) string { return ui.CheckboxValue(u.EmailVerified) }, func(p *users.Patch, s *string) { p.EmailVerified = new(*s != "") })
	propPublished = userform.TextProperty(users.FieldPublished, checkbox(ui.Msg("Published"), ui.Msg("They have public content on the site.")),
		func(u *users.User) string { return ui.CheckboxValue(u.Published) }, func(p *users.Patch, s *string) { p.Published = new(*s != "") })
	propGroups = userform.TextProperty(users.FieldGroups, ui.Field{Label: ui.Msg("Groups"), Hint: ui.Msg("Labels, with commas between them."), Verbatim: true, Half: true},
		func(u *users.User) string { return ui.JoinNames(u.Groups) }, func(p *users.Patch, s *string) { p.Groups = new(splitNames(*s)) })
	propCapabilities = userform.TextProperty(users.FieldExtraCapabilities,
		ui.Field{Label: ui.Msg("Extra capabilities"), Hint: ui.Msg("Beyond those of their roles, with commas between them."), Verbatim: true},
		func(u *users.User) string { return ui.JoinNames(u.ExtraCapabilities) },
		func(p *users.Patch, s *string) { p.ExtraCapabilities = new(splitNames(*s)) })
)

func checkbox(label, hint string) ui.Field {
	return ui.Field{Label: label, Type: "checkbox", Hint: hint, Half: true, Choices: []ui.Choice{{Value: "true", Label: ui.Msg("Yes")}, {Label: ui.Msg("No")}}}
}

// levelProperty is the user's level, which can't be set above the visitor's.
func levelProperty(v *ui.Visit) userform.Property {
	hint := v.T("At most your own, which is {level}.", v.Actor.Level())
	return userform.Property{
		Translated: true, Covers: users.FieldLevel, Control: ui.Field{Name: "level", Label: v.T("Level"), Type: "number", Hint: hint, Half: true},
		Get: func(u *users.User) string { return strconv.Itoa(u.Level) },
		Set: func(p *users.Patch, text string) error {
			level, err := parseLevel(text)
			p.Level = &level
			return err
		},
	}
}

// rolesProperty offers the roles that the visitor may grant, and those in held. A held role
// is offered even if it is no longer configured, so that saving doesn't remove it.
func rolesProperty(v *ui.Visit, held []string) (userform.Property, error) {
	roles, err := v.Service.Roles(v.R.Context(), v.Actor)
	control := ui.Field{Label: v.T("Roles"), Type: "checkboxes"}
	others := slices.Clone(held)
	for _, role := range roles {
		if role.Grantable || slices.Contains(held, role.Name) {
			control.Choices = append(control.Choices, ui.Choice{Value: role.Name, Label: role.Name, Hint: describeRole(v, &role)})
		}
		others = slices.DeleteFunc(others, func(name string) bool { return name == role.Name })
	}
	control.Choices = append(control.Choices, ui.PlainChoices(others)...)
	p := userform.TextProperty(users.FieldRoles, control,
		func(u *users.User) string { return ui.JoinNames(u.Roles) }, func(p *users.Patch, s *string) { p.Roles = new(splitNames(*s)) })
	p.Translated = true
	return p, err
}

func describeRole(v *ui.Visit, role *users.Role) string {
	switch n := len(role.Capabilities); {
	case role.Top:
		return v.T("Can do everything")
	case n == 0:
		return v.T("Their own account only")
	case n > 3:
		return v.T("{count} capability|{count} capabilities", n)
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

// parseLevel reads a posted level. An empty one is 0.
func parseLevel(text string) (int, error) {
	if text = strings.TrimSpace(text); text == "" {
		return 0, nil
	}
	level, err := strconv.Atoi(text)
	if err != nil {
		return 0, ui.InvalidField("level", ui.Msg("must be a whole number"))
	}
	return level, nil
}
