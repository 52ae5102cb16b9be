package users

import (
	"encoding/json"
	"maps"
	"regexp"
	"slices"
	"strings"
	"time"

	"github.com/userkit/userkit/users/internal/jsonvalue"
	"github.com/userkit/userkit/users/internal/lists"
	"github.com/userkit/userkit/users/internal/textkey"
	"github.com/userkit/userkit/users/internal/textrule"
)

// fillProfileFields fills in the fields' defaults, and adds their keys to the settings
// that say who sees and sets meta.
func fillProfileFields(c *Config) {
	for i := range c.ProfileFields {
		field := &c.ProfileFields[i]
		orElse(&field.Label, field.Key)
		orElse(&field.Type, TypeText)
		orElse(&field.SeenBy, AudienceOwner)
		if field.SeenBy == AudienceStaff || slices.Contains(c.StaffMetaKeys, field.Key) {
			orElse(&field.SetBy, AudienceStaff)
		}
		orElse(&field.SetBy, AudienceOwner)
		orElse(&field.MaxLength, map[ProfileFieldType]int{TypeText: MaxNameLength, TypeURL: MaxURLLength}[field.Type])
		if field.SetBy == AudienceStaff && !slices.Contains(c.StaffMetaKeys, field.Key) {
			c.StaffMetaKeys = append(c.StaffMetaKeys, field.Key)
		}
		if field.SeenBy == AudiencePublic && !slices.Contains(c.Visibility.MetaKeys, field.Key) {
			c.Visibility.MetaKeys = append(c.Visibility.MetaKeys, field.Key)
		}
	}
}

var profileFieldKey = regexp.MustCompile(`^[A-Za-z][A-Za-z0-9_-]{0,63}$`)

func validateSiteRuleSettings(f *configFaults, c *Config) {
	for i, field := range c.ProfileFields {
		unless := func(ok bool, problem string) { f.unless(ok, "ProfileFields[%q] %s", field.Key, problem) }
		unless(profileFieldKey.MatchString(field.Key), "needs a key of up to 64 letters, digits, _ and -, that starts with a letter")
		unless(!slices.ContainsFunc(c.ProfileFields[:i], func(other ProfileField) bool { return other.Key == field.Key }), "is declared twice")
		unless(slices.Contains([]ProfileFieldType{TypeText, TypeNumber, TypeBoolean, TypeChoice, TypeDate, TypeURL, TypeConsent}, field.Type),
			"needs the type text, number, boolean, choice, date, url or consent")
		unless(field.Type == TypeChoice == (len(field.Choices) > 0), "must have choices if its type is choice, and otherwise none")
		unless(!slices.ContainsFunc(field.Choices, func(choice string) bool { return choice == "" || strings.TrimSpace(choice) != choice }),
			"has a choice that is empty, or has a space at either end")
		unless(field.MaxLength == 0 || field.MaxLength > 0 && (field.Type == TypeText || field.Type == TypeURL),
			"can have a greatest length, above 0, only with the type text or url")
		unless(slices.Contains([]Audience{AudiencePublic, AudienceOwner, AudienceStaff}, field.SeenBy), "must be seen by public, owner or staff")
		unless(field.SetBy == AudienceOwner || field.SetBy == AudienceStaff, "must be set by owner or staff")
		unless(field.SetBy != AudienceOwner || field.SeenBy != AudienceStaff && !slices.Contains(c.StaffMetaKeys, field.Key),
			"can't be set by its owner if only staff see it, or if it is in StaffMetaKeys")
		unless(field.SeenBy != AudienceStaff || !slices.Contains(c.Visibility.MetaKeys, field.Key), "is seen only by staff, but is in Visibility.MetaKeys")
		unless(!field.SignUp || field.SetBy != AudienceStaff, "can't be asked for at sign-up if only staff set it")
		unless(!field.Unique || field.Type != TypeBoolean && field.Type != TypeConsent, "can't be unique with its type")
		unless(field.Link == "" || strings.HasPrefix(field.Link, "/") || textrule.URL(field.Link) == "", "has a link that is no path and no http or https address")
	}
	for name, domains := range map[string][]string{"AllowedEmailDomains": c.AllowedEmailDomains, "RefusedEmailDomains": c.RefusedEmailDomains} {
		for _, domain := range domains {
			f.unless(textrule.Email("a@a."+domain) == "", "%s has %q; write a domain such as example.com, which includes its subdomains", name, domain)
		}
	}
}

// validateNewcomer checks a new user against the host's settings, and brings their
// declared fields to the form in which they are stored.
func (p *policy) validateNewcomer(f *faults, actor Actor, u *User, signUp bool) {
	p.validateSiteRules(f, actor, &User{}, u, signUp && !actor.IsSystem())
	p.validateRequired(f, u, signUp)
}

// validateGuestSignUp holds a guest who becomes a full account by an edit to what
// Register would ask of them.
func (p *policy) validateGuestSignUp(f *faults, u *User) {
	p.validateRequired(f, u, true)
	if u.Email == "" && len(p.cfg.AllowedEmailDomains) > 0 && !f.blames("email") {
		f.add("email", CodeRequired, "is required")
	}
}

func (p *policy) validateRequired(f *faults, u *User, signUp bool) {
	for _, field := range p.cfg.ProfileFields {
		required := field.Required && (signUp && field.SignUp || !signUp && field.Type != TypeConsent && u.Status != StatusTrashed && !u.Guest)
		if required && u.Meta[field.Key] == nil {
			f.add("meta."+field.Key, CodeRequired, "is required")
		}
	}
}

// validateSiteRules checks a change against the host's settings, and brings after's
// declared fields to the form in which they are stored. chosen says that people are
// choosing for themselves.
func (p *policy) validateSiteRules(f *faults, actor Actor, before, after *User, chosen bool) {
	allowed, refused := p.cfg.AllowedEmailDomains, p.cfg.RefusedEmailDomains
	switch {
	case f.blames("email"), after.Email == before.Email && before.ID != 0:
	case after.Email == "" && chosen && len(allowed) > 0:
		f.add("email", CodeRequired, "is required")
	case after.Email == "":
	case len(allowed) > 0 && !isAtDomain(after.Email, allowed), isAtDomain(after.Email, refused):
		f.add("email", CodeInvalid, "is at a domain that this site doesn't accept")
	}
	isReserved := func(name string) bool { return textkey.Fold(name) == textkey.Fold(after.Username) }
	if chosen && after.Username != before.Username && slices.ContainsFunc(p.cfg.ReservedUsernames, isReserved) {
		f.add("username", CodeInvalid, "is reserved; choose a different one")
	}
	for i := range p.cfg.ProfileFields {
		field := &p.cfg.ProfileFields[i]
		old, given := before.Meta[field.Key], after.Meta[field.Key]
		if sameJSON(old, given) {
			continue
		}
		value := p.checkFieldValue(f, actor, field, old, given)
		if value == nil && old != nil && field.Required && field.Type != TypeConsent {
			f.add("meta."+field.Key, CodeRequired, "is required")
		}
		if !sameJSON(value, given) {
			after.Meta = after.Meta.merged(Meta{field.Key: jsonNull}).merged(Meta{field.Key: orNull(value)}).normalized()
		}
	}
}

func orNull(value json.RawMessage) json.RawMessage {
	if value == nil {
		return jsonNull
	}
	return value
}

func isAtDomain(email string, domains []string) bool {
	// A login's key ends in its domain, in the one spelling that DNS has for it.
	domainOf := func(address string) string {
		key := LoginKey(address)
		return "." + key[strings.LastIndexByte(key, '@')+1:]
	}
	own := domainOf(email)
	return slices.ContainsFunc(domains, func(domain string) bool { return strings.HasSuffix(own, domainOf("a@"+domain)) })
}

// checkFieldValue returns the value to store for the given one, or nil for none.
func (p *policy) checkFieldValue(f *faults, actor Actor, field *ProfileField, old, given json.RawMessage) json.RawMessage {
	name := "meta." + field.Key
	var text string
	isText := json.Unmarshal(given, &text) == nil
	if text = textrule.TrimSpaces(text); isText {
		given = jsonvalue.String(text)
	}
	if isText && text == "" {
		given = nil
	}
	switch {
	case field.Type == TypeConsent:
		return p.checkConsent(f, actor, name, old, given)
	case given == nil:
	case field.Type == TypeNumber && !jsonvalue.IsNumber(given):
		f.add(name, CodeInvalid, "must be a number")
	case field.Type == TypeBoolean && !sameJSON(given, jsonTrue) && string(given) != "false":
		f.add(name, CodeInvalid, "must be true or false")
	case field.Type == TypeChoice && !slices.Contains(field.Choices, text):
		f.add(name, CodeInvalid, "must be one of %s", strings.Join(field.Choices, ", "))
	case field.Type == TypeDate && !isTime(time.DateOnly, text):
		f.add(name, CodeInvalid, "must be a date such as 2030-01-31")
	case field.Type != TypeText && field.Type != TypeURL:
	case !isText:
		f.add(name, CodeInvalid, "must be text")
	case field.Type == TypeText:
		checkText(f, named(name), text, field.MaxLength, textrule.Display)
	default:
		checkText(f, named(name), text, field.MaxLength, textrule.URL)
	}
	return given
}

func isTime(layout, text string) bool {
	_, err := time.Parse(layout, text)
	return err == nil
}

func (p *policy) checkConsent(f *faults, actor Actor, name string, old, given json.RawMessage) json.RawMessage {
	staff, withdrawn := actor.Can(CapEditUsers), given == nil || string(given) == "false"
	switch accepted := isTime(time.RFC3339, ProfileField{}.Format(old)); {
	case actor.ImpersonatorID() != 0:
		f.add(name, CodeForbidden, notByImpersonator)
	case sameJSON(given, jsonTrue) && accepted:
		return old
	case sameJSON(given, jsonTrue):
		return jsonvalue.String(p.clock().UTC().Format(time.RFC3339))
	case accepted && !staff:
		f.add(name, CodeForbidden, "was accepted, and that can't be changed here")
	case withdrawn:
		return nil
	case !staff || !isTime(time.RFC3339, ProfileField{}.Format(given)):
		f.add(name, CodeInvalid, "must be true or false")
	}
	return given
}

// requireStaffMeta refuses a change to a key of meta that only staff may set. Under
// Config.Hardened those are all keys but the declared fields'.
func (p *policy) requireStaffMeta(actor Actor, before, after Meta) error {
	if actor.Can(CapEditUsers) {
		return nil
	}
	keys := p.cfg.StaffMetaKeys
	if p.cfg.Hardened {
		keys = lists.SortedSet(slices.Concat(slices.Collect(maps.Keys(before)), slices.Collect(maps.Keys(after))))
		keys = lists.Without(keys, p.fieldKeys(func(field *ProfileField) bool { return field.SetBy == AudienceOwner })...)
	}
	var f faults
	for _, key := range keys {
		if !sameJSON(before[key], after[key]) {
			f.deny("meta."+key, CapEditUsers)
		}
	}
	return f.forbidden()
}

func (p *policy) fieldKeys(chosen func(*ProfileField) bool) []string {
	var keys []string
	for i := range p.cfg.ProfileFields {
		if field := &p.cfg.ProfileFields[i]; chosen(field) {
			keys = append(keys, field.Key)
		}
	}
	return keys
}

// hiddenMetaKeys returns the keys of meta that actor can't see even in their own profile.
func (p *policy) hiddenMetaKeys(actor Actor) []string {
	if actor.Can(CapListUsers) {
		return nil
	}
	return p.fieldKeys(func(field *ProfileField) bool { return field.SeenBy == AudienceStaff })
}

// keepHiddenMeta refuses a patch that names a key which actor can neither see nor set,
// whatever the value, so that it can't test a guess. Clearing the meta leaves such keys.
func (p *policy) keepHiddenMeta(actor Actor, patch Meta, edit *userEdit) error {
	hidden := p.hiddenMetaKeys(actor)
	if len(hidden) == 0 || actor.Can(CapEditUsers) {
		return nil
	}
	var f faults
	for _, key := range hidden {
		if _, named := patch[key]; named {
			f.deny("meta."+key, CapEditUsers)
		}
	}
	edit.after.Meta = edit.after.Meta.merged(edit.before.Meta.only(hidden))
	return f.forbidden()
}
