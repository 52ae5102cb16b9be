package importer

import (
	"encoding/json"
	"fmt"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/userkit/userkit/internal/table"
	"github.com/userkit/userkit/users"
)

func skipField(why string) *field {
	return &field{read: func(_ cell, d *draft) error { d.skip = why; return nil }}
}

// supabaseProfile reads the names that applications and providers usually store.
// It takes no ids from there, since users can edit this data themselves.
var supabaseProfile = field{name: "name", shared: true, partial: true, read: func(c cell, d *draft) error {
	var profile map[string]json.RawMessage
	if json.Unmarshal([]byte(c.text), &profile) != nil {
		return fmt.Errorf("must be a JSON object under %s", table.Quote(c.column.title))
	}
	take := func(f users.Fields, into *string, keys ...string) {
		for _, key := range keys {
			if *into == "" && json.Unmarshal(profile[key], into) == nil && *into != "" {
				d.Given |= f
			}
		}
	}
	take(users.FieldName, &d.User.Name, "full_name", "name", "display_name", "fullName", "displayName")
	take(users.FieldFirstName, &d.User.FirstName, "first_name", "given_name", "firstName")
	take(users.FieldLastName, &d.User.LastName, "last_name", "family_name", "lastName")
	return nil
}}

// supabaseProviders can only warn: the ids are in another table.
var supabaseProviders = field{name: "identities", shared: true, partial: true, read: func(c cell, _ *draft) error {
	var app struct{ Providers []string }
	hasIDs := slices.ContainsFunc(c.reader.columns, func(c column) bool { return c.name == "identities" && c.field != nil && !c.field.partial })
	if json.Unmarshal([]byte(c.text), &app) == nil && !hasIDs && slices.ContainsFunc(app.Providers, func(name string) bool { return name != "email" }) {
		c.tally("names a sign-in provider, but the ids are in auth.identities; add them as a column identities, or those users need another way in")
	}
	return nil
}}

var firebaseClaims = field{name: "admin", shared: true, partial: true, read: func(c cell, d *draft) error {
	var claims struct{ Admin, IsAdmin, Role, Roles json.RawMessage }
	if json.Unmarshal([]byte(c.text), &claims) != nil {
		c.note("has claims that are not JSON, which were left out")
	}
	d.isAdmin = string(claims.Admin) == "true" || string(claims.IsAdmin) == "true" || strings.Contains(string(claims.Role)+string(claims.Roles), `"admin"`)
	return nil
}}

var auth0ID = regexp.MustCompile(`^'?(auth0|email|sms|google-oauth2|google-apps|github|apple|facebook|twitter|linkedin|windowslive|waad|samlp|oidc|oauth2|ad|okta)\|`)

var objectID = regexp.MustCompile(`^[0-9a-f]{24}$`)

// isAuth0 goes by the values, since the owner of an export chooses its fields.
func isAuth0(s *sample) bool {
	hasID := func(key string) bool {
		at, found := s.places[key]
		return found && slices.ContainsFunc(s.cells[at], auth0ID.MatchString)
	}
	isHashFile := s.has("passwordhash tenant|connection|identifiers|lastpasswordreset|altid") && s.under("id", objectID.MatchString)
	return hasID("userid") || hasID("id") || isHashFile || s.under("email", hasApostrophe)
}

func finishAuth0(r *reader, d *draft) {
	provider, subject, whole := strings.Cut(d.User.ExternalID, "|")
	switch {
	case whole && !r.has("identities"):
		r.addIdentity(d, provider, "", subject)
	case !whole && d.User.ExternalID != "" && r.has("password_hash"): // the file of hashes has the bare id
		d.User.ExternalID = "auth0|" + d.User.ExternalID
	}
	if r.has("password_hash") && !r.has("disabled") && r.opts.Existing != users.ExistingUpdate {
		r.warnings.Add(0, "Auth0's file of hashes doesn't say who is blocked; import the export of users, and give this file as the option hash_file")
	}
}

// moodleAuth names the user's way of signing in, of which "nologin" is none.
var moodleAuth = field{name: "disabled", shared: true, partial: true, read: func(c cell, d *draft) error {
	d.disabled = d.disabled || c.text == "nologin"
	return nil
}}

var slackRole = regexp.MustCompile(`^((Primary |Workspace |Org )*(Owner|Admin)|(Full )?Member|(Multi|Single)-Channel Guest)$`)

// isSlack goes by the roles under "status", since an administrator chooses the columns.
func isSlack(s *sample) bool {
	at, found := s.places["status"]
	return found && slices.ContainsFunc(s.cells[at], slackRole.MatchString) &&
		s.all(at, func(cell string) bool { return slackRole.MatchString(cell) || cell == "Deactivated" || cell == "Bot" })
}

// slackStatus mixes the role with the state.
var slackStatus = field{name: "status", gives: users.FieldStatus, read: func(c cell, d *draft) error {
	switch status, err := parseStatus(c); {
	case err == nil:
		d.User.Status = status
	case strings.EqualFold(c.text, "bot"):
		d.skip = "the member is a bot"
	case barWords.MatchString(wordsOf(c.text)):
		d.disabled = true
	default:
		d.User.Roles = append(d.User.Roles, c.text)
	}
	return nil
}}

var oktaStatus = field{name: "status", gives: users.FieldStatus, read: func(c cell, d *draft) (err error) {
	switch squeeze(c.text) {
	case "provisioned", "recovery", "passwordexpired":
	case "staged": // never activated
		d.disabled = true
	default:
		d.User.Status, err = parseStatus(c)
	}
	return err
}}

func parseDate(c cell) (time.Time, error) { return c.column.dates.read(c.text, c.note) }

// parseShadowDay reads days since 1970, where -1 and 99999 mean never.
func parseShadowDay(c cell) (time.Time, error) {
	days, err := strconv.ParseInt(c.text, 10, 32)
	if err != nil {
		return time.Time{}, fmt.Errorf("must be a number of days under %s", table.Quote(c.column.title))
	}
	if days < 0 || days >= 99999 {
		return time.Time{}, nil
	}
	return time.Unix(days*86400, 0), nil
}

func parseAccountExpires(c cell) (time.Time, error) {
	if c.text == "9223372036854775807" { // never
		return time.Time{}, nil
	}
	return parseDate(c)
}
