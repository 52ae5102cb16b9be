package importer

import (
	"cmp"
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

// systems are tried in order, so those with the surest signs come first.
var systems = []*system{{
	Source: Source{ownSystem, "userkit"},
	signs:  []string{"uuid externalid"},
}, {
	Source:     Source{"wordpress", "WordPress"},
	aliases:    "wp wpcli",
	signs:      []string{"userlogin", "useremail userregistered|usernicename|userpass"},
	adminRoles: regexp.MustCompile(`^administrator$`), sameRoles: true, entities: true,
}, {
	Source:     Source{"supabase", "Supabase"},
	signs:      []string{"rawusermetadata|rawappmetadata|isssouser", "aud role|encryptedpassword|instanceid", "encryptedpassword emailconfirmedat banneduntil"},
	fields:     map[string]*field{"rawusermetadata": &supabaseProfile, "rawappmetadata": &supabaseProviders},
	emptyRoles: regexp.MustCompile(`^(authenticated|anon)$`),
	matches: func(s *sample) bool {
		return s.under("role", func(role string) bool { return role == "authenticated" })
	},
}, {
	Source: Source{"firebase", "Firebase"},
	signs:  []string{"localid", "provideruserinfo", "uid providerdata|tokensvalidaftertime"},
	titles: map[string]string{"uid": "id"},
	fields: map[string]*field{"customattributes": &firebaseClaims, "customclaims": &firebaseClaims},
}, {
	Source:  Source{"auth0", "Auth0"},
	signs:   []string{"passwordhash tmpisunique", "passwordhash tenant connection", "userid loginscount|identities appmetadata|usermetadata|lastip|connection"},
	matches: isAuth0,
	titles:  map[string]string{"altid": "id"},
	finish:  finishAuth0, apostrophes: true,
}, {
	Source:     Source{"keycloak", "Keycloak"},
	signs:      []string{"realmroles|disableablecredentialtypes|serviceaccountclientid", "createdtimestamp enabled credentials|requiredactions|notbefore|totp"},
	titles:     map[string]string{"realmroles": "roles"},
	fields:     map[string]*field{"credentials": &keycloakCredentials, "clientroles": &keycloakClientRoles, "serviceaccountclientid": skipField("the user is a service account")},
	adminRoles: regexp.MustCompile(`^(admin|administrator|realm-admin)$`),
	emptyRoles: regexp.MustCompile(`^(default-roles-.*|offline_access|uma_authorization|user)$`),
	finish:     finishKeycloak,
}, {
	Source: Source{"clerk", "Clerk"},
	signs:  []string{"primaryemailaddress verifiedemailaddresses|unverifiedemailaddresses|passwordhasher|primaryphonenumber", "passworddigest passwordhasher"},
}, {
	Source:  Source{"cognito", "Amazon Cognito"},
	aliases: "aws awscognito",
	signs:   []string{"cognitousername|cognitomfaenabled"},
	titles:  map[string]string{"sub": "id"},
}, {
	Source:  Source{"aspnet", "ASP.NET Identity"},
	aliases: "dotnet aspnetcore aspnetcoreidentity",
	signs:   []string{"normalizedusername|normalizedemail|securitystamp|lockoutenabled|accessfailedcount", "lockoutend|lockoutenddateutc emailconfirmed|passwordhash"},
}, {
	Source: Source{"django", "Django"},
	signs:  []string{"issuperuser isstaff|datejoined", "isstaff datejoined", "datejoined isactive password lastlogin"},
}, {
	Source: Source{"discourse", "Discourse"},
	signs:  []string{"trustlevel|silencedtill|topicsentered username", "suspendedtill username staged|moderator|groupnames|active"},
	titles: map[string]string{"active": "email_verified", "blocked": ""}, // "blocked" only stops posts
	finish: func(_ *reader, d *draft) {
		if strings.HasPrefix(d.User.ExternalID, "-") || d.User.ID < 0 {
			d.skip = "the user is one of Discourse's bots"
		}
	},
}, {
	Source:  Source{"devise", "Devise"},
	aliases: "rails",
	signs:   []string{"encryptedpassword resetpasswordtoken|resetpasswordsentat|remembercreatedat|signincount|unlocktoken|lockedat|unconfirmedemail|currentsigninat|confirmationtoken"},
	titles:  map[string]string{"uid": ""}, // OmniAuth's id at a provider
}, {
	Source: Source{"laravel", "Laravel"},
	signs:  []string{"remembertoken password|emailverifiedat", "emailverifiedat password createdat"},
}, {
	Source: Source{"drupal", "Drupal"},
	signs:  []string{"uid name pass|init|access|preferredlangcode"},
	matches: func(s *sample) bool {
		return s.has("name mail") && s.under("uid", isDigits) && !s.has("dn|cn|sn|objectclass")
	},
	titles: map[string]string{
		"uid": "id", "name": "username", "status": "active", "access": "last_seen_at", "changed": "updated_at", "login": "",
		"preferredlangcode": "locale",
	},
	adminRoles: regexp.MustCompile(`^administrator$`),
	emptyRoles: regexp.MustCompile(`^(authenticated|anonymous)( user)?$`),
	finish: func(_ *reader, d *draft) {
		if d.User.Username == "" && d.User.Email == "" && cmp.Or(d.User.ExternalID, strconv.FormatInt(d.User.ID, 10)) == "0" {
			d.skip = "the row is Drupal's anonymous user"
		}
	},
}, {
	Source: Source{"moodle", "Moodle"},
	signs:  []string{"username firstname lastname course1|cohort1|mnethostid|maildisplay|sysrole1|timecreated", "username firstname lastname auth idnumber|confirmed|suspended"},
	finish: func(_ *reader, d *draft) {
		if d.password.text == "changeme" {
			d.password.tally(`has "changeme", which anybody could guess and was read as no password`)
			d.password.text = ""
		}
		if d.User.Username == "guest" && d.User.Email == "root@localhost" {
			d.skip = "the row is Moodle's guest"
		}
	},
}, {
	Source:     Source{"betterauth", "Better Auth"},
	signs:      []string{"emailverified banned banexpires"},
	adminRoles: regexp.MustCompile(`^admin$`), emptyRoles: regexp.MustCompile(`^user$`), barsLapse: true,
}, {
	Source:     Source{"slack", "Slack"},
	signs:      []string{"billingactive|hassso status|userid|fullname", "has2fa status userid|displayname", "status userid fullname displayname"},
	titles:     map[string]string{"displayname": "nickname"},
	fields:     map[string]*field{"status": &slackStatus, "expirationtimestamp": expiryField(parseDate)},
	adminRoles: regexp.MustCompile(`owner|admin`), emptyRoles: regexp.MustCompile(`member$`),
}, {
	Source:         Source{"google", "Google Workspace"},
	aliases:        "workspace gsuite",
	signs:          []string{"orgunitpath|2svenrolled", "emailaddress passwordhashfunction", "emailaddressrequired statusreadonly|lastsigninreadonly"},
	plainByDefault: true,
}, {
	Source:    Source{"microsoft365", "Microsoft 365"},
	aliases:   "m365 office365 o365",
	signs:     []string{"userprincipalname blockcredential|licenses|dirsyncenabled|softdeletiontimestamp"},
	dateOrder: monthFirst,
}, {
	Source:  Source{"entra", "Microsoft Entra ID"},
	aliases: "entraid azure azuread microsoft",
	signs:   []string{"userprincipalname objectid|accountenabled|usertype|usagelocation|blocksignin|initialpassword"},
	finish: func(_ *reader, d *draft) {
		if strings.HasPrefix(d.User.Name, "Example: ") {
			d.skip = "the row is the template's example"
		}
	},
}, {
	Source: Source{"okta", "Okta"},
	signs:  []string{"login secondemail|honorificprefix|statuschanged", "login firstname lastname primaryphone|mobilephone|costcenter|employeenumber"},
	titles: map[string]string{"credentials": ""},
	fields: map[string]*field{"status": &oktaStatus},
}, {
	Source:  Source{"ldap", "LDAP"},
	aliases: "ldif openldap activedirectory ad",
	signs:   []string{"dn|distinguishedname|objectclass uid|samaccountname|mail", "uid userpassword|cn|sn|entryuuid|uidnumber", "samaccountname"},
	titles:  map[string]string{"memberof": "groups"},
	fields:  map[string]*field{"shadowexpire": expiryField(parseShadowDay), "accountexpires": expiryField(parseAccountExpires)},
}, {
	Source:  Source{"htpasswd", "htpasswd"},
	aliases: "apache nginx",
}}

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
