package users

import (
	"fmt"
	"maps"
	"slices"
	"strings"
	"time"
	"unicode"
	"unicode/utf8"
)

// The limits of a user's fields. Lengths count code points.
const (
	MaxLoginLength       = 254 // of a username, an email and an external id
	MaxNameLength        = 250 // of each name, and of the location
	MaxSlugLength        = 50
	MaxURLLength         = 2000
	MaxDescriptionLength = 10_000
	MaxLabelLength       = 100 // of a role, a group, a capability and a key's name
	MaxLabels            = 100 // roles, groups or extra capabilities of one user
	MaxLevel             = 1_000_000_000
	MaxMetaBytes         = 64 << 10
	MaxMetaDepth         = 16
)

// A textRule returns what is wrong with a text that isn't empty, or "".
type textRule func(string) string

var textFields = []struct {
	field  Fields
	at     func(*User) *string
	length int
	rule   textRule
}{
	{FieldExternalID, func(u *User) *string { return &u.ExternalID }, MaxLoginLength, identifierProblem},
	{FieldUsername, func(u *User) *string { return &u.Username }, MaxLoginLength, loginProblem},
	{FieldEmail, func(u *User) *string { return &u.Email }, MaxLoginLength, emailProblem},
	{FieldName, func(u *User) *string { return &u.Name }, MaxNameLength, displayProblem},
	{FieldFirstName, func(u *User) *string { return &u.FirstName }, MaxNameLength, displayProblem},
	{FieldLastName, func(u *User) *string { return &u.LastName }, MaxNameLength, displayProblem},
	{FieldNickname, func(u *User) *string { return &u.Nickname }, MaxLoginLength, displayProblem},
	{FieldSlug, func(u *User) *string { return &u.Slug }, MaxLoginLength, displayProblem}, // as given; slugify shortens it
	{FieldURL, func(u *User) *string { return &u.URL }, MaxURLLength, urlProblem},
	{FieldDescription, func(u *User) *string { return &u.Description }, MaxDescriptionLength, proseProblem},
	{FieldLocation, func(u *User) *string { return &u.Location }, MaxNameLength, displayProblem},
	{FieldLocale, func(u *User) *string { return &u.Locale }, 35, localeProblem},
}

var labelFields = []struct {
	field Fields
	at    func(*User) *[]string
}{
	{FieldRoles, func(u *User) *[]string { return &u.Roles }},
	{FieldGroups, func(u *User) *[]string { return &u.Groups }},
	{FieldExtraCapabilities, func(u *User) *[]string { return &u.ExtraCapabilities }},
}

var timeFields = []struct {
	field Fields
	at    func(*User) *time.Time
}{
	{FieldRegisteredAt, func(u *User) *time.Time { return &u.RegisteredAt }},
	{FieldUpdatedAt, func(u *User) *time.Time { return &u.UpdatedAt }},
	{FieldLastSeenAt, func(u *User) *time.Time { return &u.LastSeenAt }},
}

var lineBreaks = strings.NewReplacer("\r\n", "\n", "\r", "\n")

// tidy brings input to the form in which it is stored. Afterwards u shares no
// memory with the caller's input.
func tidy(u *User) {
	for _, text := range textFields {
		at := text.at(u)
		*at = trimSpaces(*at)
	}
	if strings.Contains(u.Description, "\r") {
		u.Description = lineBreaks.Replace(u.Description)
	}
	u.Description = strings.TrimSpace(u.Description)
	for _, labels := range labelFields {
		at := labels.at(u)
		*at = tidyLabels(*at)
	}
	for _, moment := range timeFields {
		at := moment.at(u)
		*at = asStored(*at)
	}
	u.Meta = u.Meta.tidied()
}

// trimSpaces leaves line breaks and tabs, so that they are refused.
func trimSpaces(s string) string {
	return strings.TrimFunc(s, func(r rune) bool { return r == ' ' || r >= utf8.RuneSelf && unicode.Is(unicode.Zs, r) })
}

func tidyLabels(labels []string) []string {
	return sortedSet(mapped(labels, trimSpaces))
}

func mapped[From, To any](list []From, convert func(From) To) []To {
	if len(list) == 0 {
		return nil
	}
	converted := make([]To, len(list))
	for i, item := range list {
		converted[i] = convert(item)
	}
	return converted
}

// validate checks some fields of a tidied user. The roles in held pass even if
// Config has dropped them.
func (s *Service) validate(f *faults, u *User, fields Fields, held []string) {
	for _, text := range textFields {
		if fields.Has(text.field) {
			f.checkText(text.field.String, *text.at(u), text.length, text.rule)
		}
	}
	for _, labels := range labelFields {
		if fields.Has(labels.field) {
			f.checkLabels(labels.field.String, *labels.at(u))
		}
	}
	for _, moment := range timeFields {
		if year := moment.at(u).Year(); fields.Has(moment.field) && (year < 1 || year > 9999) {
			f.add(moment.field.String(), CodeInvalid, "must be in the years 1 to 9999")
		}
	}
	if fields.Has(FieldRoles) {
		s.validateRoles(f, u.Roles, held)
	}
	if fields.Has(FieldLevel) && (u.Level < 0 || u.Level > MaxLevel) {
		f.add("level", CodeInvalid, "must be from 0 to %d", MaxLevel)
	}
	if fields.Has(FieldStatus) && u.Status != StatusActive && u.Status != StatusDisabled {
		f.add("status", CodeInvalid, "must be active or disabled")
	}
	if fields.Has(FieldMeta) {
		u.Meta.validate(f)
	}
}

func (s *Service) validateRoles(f *faults, roles, held []string) {
	for _, role := range roles[:min(len(roles), MaxLabels)] {
		if _, known := s.cfg.Roles[role]; !known && !slices.Contains(held, role) && labelProblem(role) == "" {
			f.add("roles", CodeUnknown, "has %q, which is no role; the roles are %s",
				role, strings.Join(slices.Sorted(maps.Keys(s.cfg.Roles)), ", "))
		}
	}
}

// checkText asks for the field's name only if it is at fault.
func (f *faults) checkText(field func() string, text string, length int, rule textRule) {
	if text == "" {
		return
	}
	if len(text) > length && utf8.RuneCountInString(text) > length {
		f.add(field(), CodeTooLong, "must be at most %d characters", length)
	} else if problem := rule(text); problem != "" {
		f.add(field(), CodeInvalid, "%s", problem)
	}
}

func (f *faults) checkLabels(field func() string, labels []string) {
	if len(labels) > MaxLabels {
		f.add(field(), CodeTooLong, "must have at most %d names", MaxLabels)
		return
	}
	for _, label := range labels {
		if problem := labelProblem(label); problem != "" {
			f.add(field(), CodeInvalid, "has the name %q, which %s", cut(label, MaxLabelLength), problem)
		}
	}
}

func named(field string) func() string { return func() string { return field } }

func labelProblem(label string) string {
	switch {
	case trimSpaces(label) != label || label == "":
		return "must not be blank, or start or end with a space"
	case utf8.RuneCountInString(label) > MaxLabelLength:
		return fmt.Sprintf("must be at most %d characters", MaxLabelLength)
	case strings.ContainsAny(label, ",;|"):
		return "must have no comma, semicolon or bar, since those separate names"
	}
	return displayProblem(label)
}
