package users

import (
	"cmp"
	"encoding/json"
	"fmt"
	"maps"
	"slices"
	"strings"
	"unicode/utf8"

	"golang.org/x/text/unicode/norm"

	"github.com/userkit/userkit/users/internal/common"
	"github.com/userkit/userkit/users/internal/jsonvalue"
	"github.com/userkit/userkit/users/internal/lists"
	"github.com/userkit/userkit/users/internal/textkey"
	"github.com/userkit/userkit/users/internal/textrule"
)

var lineBreaks = strings.NewReplacer("\r\n", "\n", "\r", "\n")

// normalize brings input to the form in which it is stored. Afterwards u shares no
// memory with the caller's input.
func normalize(u *User) {
	for _, text := range textFields {
		at := text.at(u)
		*at = textrule.TrimSpaces(*at)
	}
	if strings.Contains(u.Description, "\r") {
		u.Description = lineBreaks.Replace(u.Description)
	}
	u.Description = strings.TrimSpace(u.Description)
	for _, labels := range labelFields {
		at := labels.at(u)
		*at = normalizeLabels(*at)
	}
	for _, moment := range timeFields {
		at := moment.at(u)
		*at = asStored(*at)
	}
	u.Meta = u.Meta.normalized()
}

func normalizeLabels(labels []string) []string {
	return lists.SortedSet(lists.Map(labels, textrule.TrimSpaces))
}

// validate checks the given fields of a normalized user. The roles in held are
// accepted even if Config no longer has them.
func (p *policy) validate(f *faults, u *User, fields Fields, held []string) {
	for _, text := range textFields {
		if fields.Has(text.field) {
			checkText(f, text.field.String, *text.at(u), text.length, text.rule)
		}
	}
	for _, labels := range labelFields {
		if fields.Has(labels.field) {
			checkLabels(f, labels.field.String, *labels.at(u))
		}
	}
	for _, moment := range timeFields {
		if year := moment.at(u).Year(); fields.Has(moment.field) && (year < 1 || year > 9999) {
			f.add(moment.field.String(), CodeInvalid, "must be in the years 1 to 9999")
		}
	}
	if fields.Has(FieldRoles) {
		p.validateRoles(f, u.Roles, held)
	}
	if fields.Has(FieldLevel) && (u.Level < 0 || u.Level > MaxLevel) {
		f.add("level", CodeInvalid, "must be from 0 to %d", MaxLevel)
	}
	if fields.Has(FieldStatus) && u.Status != StatusActive && u.Status != StatusDisabled {
		f.add("status", CodeInvalid, "must be active or disabled")
	}
	if fields.Has(FieldMeta) {
		validateMeta(f, u.Meta)
	}
}

func (p *policy) validateRoles(f *faults, roles, held []string) {
	for _, role := range roles[:min(len(roles), MaxLabels)] {
		if _, known := p.cfg.Roles[role]; !known && !slices.Contains(held, role) && labelProblem(role) == "" {
			f.add("roles", CodeUnknown, "has %q, which is no role; the roles are %s",
				role, strings.Join(slices.Sorted(maps.Keys(p.cfg.Roles)), ", "))
		}
	}
}

// validateNew checks a normalized new user, but not their password. It sets the
// username to the email where Config asks for that.
func (p *policy) validateNew(f *faults, u *User, needsEmail bool) {
	p.validate(f, u, allFields, nil)
	if u.Username == "" && p.cfg.EmailLogin {
		u.Username, needsEmail = u.Email, true
	} else if u.Username == "" {
		f.add("username", CodeRequired, "is required")
	}
	if u.Email == "" && (needsEmail || u.EmailVerified) {
		f.add("email", CodeRequired, "is required")
	}
}

// validateChosenUsername checks a username that people choose for themselves. It
// keeps them from occupying, or testing for, an address that they haven't confirmed.
func (p *policy) validateChosenUsername(f *faults, u *User) {
	key := LoginKey(u.Username)
	if key == LoginKey(u.Email) {
		return
	}
	if p.cfg.EmailLogin {
		f.add("username", CodeInvalid, "is the email on this site; leave it out")
	} else if p.cfg.VerifyEmail && strings.Contains(key, "@") {
		f.add("username", CodeInvalid, "can't have an @ unless it is your email")
	}
}

// maxPasswordBytes is more than any accepted password can take, in any Unicode form.
const maxPasswordBytes = 8 * maxPasswordLength

// validatePassword checks a new password for u against the built-in rules. It
// returns the password in NFC, and whether it passed.
func (p *policy) validatePassword(f *faults, field string, password Secret, u *User) (Secret, bool) {
	text, rules := string(password), p.cfg.Password
	if len(text) <= maxPasswordBytes {
		text = norm.NFC.String(text)
	}
	switch length := utf8.RuneCountInString(text); {
	case length > rules.MaxLength:
		f.add(field, CodeTooLong, "must be at most %d characters", rules.MaxLength)
	case length < rules.MinLength:
		f.add(field, CodeTooShort, "must be at least %d characters", rules.MinLength)
	case !utf8.ValidString(text):
		f.add(field, CodeInvalid, "must be valid UTF-8")
	case p.cfg.InsecureWeakPasswords:
		return Secret(text), true
	case isLoginOf(u, text):
		f.add(field, CodeWeak, "must not be the username or the email")
	case common.Password(strings.ToLower(text)):
		f.add(field, CodeWeak, "is one of the commonest passwords; a few unrelated words make a good one")
	case p.isPadded(u, text):
		f.add(field, CodeWeak, "is mostly repeats, sequences or common passwords; a few unrelated words make a good one")
	default:
		return Secret(text), true
	}
	return "", false
}

func (p *policy) isPadded(u *User, password string) bool {
	mailbox, _, _ := strings.Cut(u.Email, "@")
	known := append([]string{u.Username, u.Email, mailbox, p.cfg.SiteName}, p.cfg.Password.SiteWords...)
	return common.Padded(strings.ToLower(password), p.cfg.Password.MinLength, lists.Map(known, strings.ToLower)...)
}

const maxMetaKeyLength = 200

func validateMeta(f *faults, m Meta) {
	size := len("{")
	for key, raw := range m {
		size += len(`"":,`) + len(key) + len(raw)
	}
	if size > MaxMetaBytes {
		f.add("meta", CodeTooLong, "must be at most %d KiB as JSON", MaxMetaBytes>>10)
		return
	}
	for _, key := range slices.Sorted(maps.Keys(m)) {
		switch raw := m[key]; {
		case key == "" || textrule.TrimSpaces(key) != key || utf8.RuneCountInString(key) > maxMetaKeyLength || textrule.Identifier(key) != "":
			f.add("meta", CodeInvalid, "has the key %q; a key is 1 to %d visible characters, with no space at either end",
				textkey.Cut(key, maxMetaKeyLength), maxMetaKeyLength)
		case jsonvalue.Depth(raw) > jsonvalue.MaxDepth:
			f.add("meta", CodeInvalid, "must be at most %d levels deep, and %q goes deeper", MaxMetaDepth, key)
		case !utf8.Valid(raw) || !json.Valid(raw):
			f.add("meta", CodeInvalid, "has a value for %q that is not JSON", key)
		}
	}
}

// checkText takes the field's name as a function, which it calls only for a fault.
func checkText(f *faults, field func() string, text string, length int, rule func(string) string) {
	if text == "" {
		return
	}
	if len(text) > length && utf8.RuneCountInString(text) > length {
		f.add(field(), CodeTooLong, "must be at most %d characters", length)
	} else if problem := rule(text); problem != "" {
		f.add(field(), CodeInvalid, "%s", problem)
	}
}

func checkLabels(f *faults, field func() string, labels []string) {
	if len(labels) > MaxLabels {
		f.add(field(), CodeTooLong, "must have at most %d names", MaxLabels)
		return
	}
	for _, label := range labels {
		if problem := labelProblem(label); problem != "" {
			f.add(field(), CodeInvalid, "has the name %q, which %s", textkey.Cut(label, MaxLabelLength), problem)
		}
	}
}

// validateCredentialName checks the name that a user gives an API key or a passkey.
func validateCredentialName(f *faults, name string) {
	if name == "" {
		f.add("name", CodeRequired, "is required")
	}
	checkText(f, named("name"), name, MaxLabelLength, textrule.Display)
}

func named(field string) func() string { return func() string { return field } }

func labelProblem(label string) string {
	switch {
	case textrule.TrimSpaces(label) != label || label == "":
		return "must not be blank, or start or end with a space"
	case utf8.RuneCountInString(label) > MaxLabelLength:
		return fmt.Sprintf("must be at most %d characters", MaxLabelLength)
	case strings.ContainsAny(label, ",;|"):
		return "must have no comma, semicolon or bar, since those separate names"
	}
	return textrule.Display(label)
}

// slugFor returns the slug that u asks for, or else one made from the username.
func (p *policy) slugFor(u *User) string {
	if slug := textkey.Slug(u.Slug); slug != "" {
		return slug
	}
	if p.cfg.EmailLogin {
		return slugForEmail(u.Username)
	}
	return cmp.Or(textkey.Slug(u.Username), "user")
}

// slugForEmail leaves the domain out, so that a public slug doesn't reveal the address.
func slugForEmail(email string) string {
	local, _, _ := strings.Cut(email, "@")
	return cmp.Or(textkey.Slug(local), "user")
}

func requireVersion(u *User, expected int64) error {
	if expected == 0 || expected == u.Version {
		return nil
	}
	return refuse(ErrStale, "the user has changed since you read them; read them again")
}
