package importer

import (
	"cmp"
	"regexp"
	"strconv"
	"strings"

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
	signs:  []string{"issuperuser isstaff|datejoined", "isstaff datejoined", "datejoined isactive password lastlogin"}, storesHashes: true,
}, {
	Source: Source{"discourse", "Discourse"},
	signs:  []string{"trustlevel|silencedtill|topicsentered username|email", "suspendedtill staged|moderator|groupnames|active", "staged moderator active"},
	titles: map[string]string{"active": "email_verified", "blocked": ""}, // "blocked" only stops posts
	finish: func(r *reader, d *draft) {
		if d.Given.Has(users.FieldEmailVerified) && !d.User.EmailVerified {
			r.warnings.Tally(d.Line, `"active" says no, which in Discourse means an unconfirmed email and no bar; if the file is from elsewhere, set the option from to other`)
		}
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
	signs:  []string{"remembertoken password|emailverifiedat", "emailverifiedat password createdat"}, storesHashes: true,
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
	adminRoles: regexp.MustCompile(`^administrator$`), storesHashes: true,
	emptyRoles: regexp.MustCompile(`^(authenticated|anonymous)( user)?$`),
	finish: func(_ *reader, d *draft) {
		if d.User.Username == "" && d.User.Email == "" && cmp.Or(d.User.ExternalID, strconv.FormatInt(d.User.ID, 10)) == "0" {
			d.skip = "the row is Drupal's anonymous user"
		}
	},
}, {
	Source: Source{"moodle", "Moodle"},
	signs: []string{
		"username firstname lastname course1|cohort1|mnethostid|maildisplay|sysrole1|timecreated",
		"username firstname lastname auth idnumber|confirmed|suspended", "username firstname lastname suspended lang|idnumber|group1|role1",
	},
	fields: map[string]*field{"auth": &moodleAuth}, storesHashes: true, uploadsPlain: true,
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
	adminRoles: regexp.MustCompile(`^admin$`), emptyRoles: regexp.MustCompile(`^user$`), barsLapse: true, storesHashes: true,
}, {
	Source:     Source{"slack", "Slack"},
	signs:      []string{"billingactive|hassso status|userid|fullname", "has2fa status userid|displayname", "status userid fullname displayname"},
	matches:    isSlack,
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
	fields: map[string]*field{
		"shadowexpire": expiryField(parseShadowDay), "accountexpires": expiryField(parseAccountExpires),
		"pwdendtime": expiryField(parseDate),
	},
}, {
	Source:  Source{"htpasswd", "htpasswd"},
	aliases: "apache nginx",
}}
