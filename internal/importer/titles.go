package importer

import (
	"regexp"
	"strings"
	"unicode"
)

// otherTitles are what people and other systems call each field, in lower case
// without spaces or signs. Those after a slash give way to the ones before it.
// See also barTitle.
var otherTitles = map[string]string{
	"id":          "userid / objectid / localid / pk",
	"uuid":        "entryuuid",
	"external_id": "orcid",
	"username":    "userlogin login loginname accountname / user uid samaccountname handle / userprincipalname / cognitousername / upn",
	"email": "useremail emailaddress mail mailaddress primaryemail / workemail email1value email1 / primaryemailaddress / " +
		"primarysmtpaddress / emailaddr / useremailaddress / loginemail / accountemail / emailid / emailadresse / courriel / correo",
	"email_verified": "emailconfirmed isverified / verified / emailverifiedat / emailconfirmedat / isemailverified / isemailconfirmed / " +
		"verifiedemail / confirmedat / verifiedat / isconfirmed / confirmed",
	"verified_emails":   "verifiedemailaddresses",
	"other_emails":      "proxyaddresses emailaddresses unverifiedemailaddresses emails",
	"name":              "displayname / fullname realname cn commonname",
	"first_name":        "givenname forename / first fname",
	"last_name":         "surname familyname / last lname sn",
	"nickname":          "nick",
	"slug":              "usernicename nicename",
	"url":               "userurl homepage website / web labeleduri webpage website1value",
	"description":       "bio biography biographicalinfo / about",
	"locale":            "/ language lang preferredlanguage",
	"roles":             "role userrole userroles",
	"admin":             "isadmin administrator isadministrator superuser issuperuser superadmin issuperadmin",
	"groups":            "group usergroup usergroups / groupnames",
	"level":             "userlevel",
	"status":            "accountstatus",
	"active":            "isactive enabled isenabled accountenabled accountactive useractive userenabled loginenabled",
	"disabled":          "blockcredential blocksignin signinblocked nsaccountlock pwdaccountlockedtime logindisabled spam isspam",
	"deleted":           "isdeleted deletedat deletedon deleteddate deleteddatetime datedeleted softdeleted softdeletiontimestamp discardedat",
	"suspension_reason": "/ banreason / bannedreason / suspendreason / suspendedreason / lockreason / blockreason",
	"registered_at": "userregistered registered registeredon registrationdate dateregistered datejoined joined joindate joinedat joinedon " +
		"signupdate signedup membersince / created createdat createdon datecreated createddate createddatetime createtimestamp / " +
		"whencreated / createdtimestamp / timecreated / creationtime / usercreatedate / insertedat",
	"updated_at":   "/ updated modified modifiedat lastmodified modifytimestamp",
	"last_seen_at": "lastseen / lastlogin lastloginat lastsignin / currentsigninat / lastsigninat / lastsignedinat / lastaccess",
	"password":     "userpassword passwd pass pwd / initialpassword",
	"password_hash": "userpass hashedpassword encryptedpassword passworddigest / hash / cryptedpassword / passhash / pwhash / " +
		"pwdhash",
	"password_salt": "salt / passsalt / pwdsalt / pwsalt / usersalt / hashsalt",
	"password_algorithm": "passwordhasher / passwordhashfunction / passwordhashalgorithm / hashalgorithm / passwordalgo / passwordscheme / " +
		"hashfunction / hashtype / hashmethod / hashscheme / hasher / algorithm / algo",
	"totp_secret": "totpseed",
	"identities":  "provideruserinfo providerdata federatedidentities",
}

// remarkRank is added to the rank of a title that is known only without its remarks.
const remarkRank = 100

// titled maps each squeezed title to its column.
var titled = func() map[string]column {
	titled := map[string]column{"useraccountcontrol": {field: &accountControlField, name: accountControlField.name}}
	for _, f := range fields {
		titled[squeeze(f.name)] = column{field: f, name: f.name}
		rank := 1
		for title := range strings.FieldsSeq(otherTitles[f.name]) {
			if title == "/" {
				rank++
			} else {
				titled[title] = column{field: f, name: f.name, rank: rank}
			}
		}
	}
	return titled
}()

// titledColumn takes a squeezed title.
func titledColumn(key string) (column, bool) {
	if c, known := titled[key]; known {
		return c, true
	}
	if verifiedTitle.MatchString(key) {
		c := titled["emailverified"]
		c.rank = remarkRank - 1 // after the titles that are listed
		return c, true
	}
	if f := barTitled(key); f != nil {
		return column{field: f, name: f.name}, true
	}
	return column{}, false
}

var (
	metaTitle = regexp.MustCompile(`^(?i:meta) *\. *(\S.*)$`)
	remark    = regexp.MustCompile(`\(.*\)|\[.*\]`)

	// Entra ID's templates have a label in any language, then the attribute.
	entraTitle   = regexp.MustCompile(`\S *\[([a-z][A-Za-z]+|(?i:userPrincipalName|accountEnabled|passwordProfile|displayName|givenName|surname))\]( +\S+)?$`)
	enabledLabel = regexp.MustCompile(`(?i)\b(enabled|active)\b`)

	// verifiedTitle matches such titles as email_confirmed_on and has_verified_email.
	verifiedTitle = regexp.MustCompile(`^(is|has)?(user|primary)?(e?mail(address)?(is)?(verified|confirmed|validated)(at|on|date|time)?(utc)?|` +
		`(verified|confirmed|validated)(e?mail|on|date))$`)
)

// titleKeys returns the squeezed forms under which a title may be known, the best first.
func titleKeys(title string) []string {
	keys := []string{squeeze(title)}
	if !strings.ContainsAny(title, "([") {
		return keys
	}
	if parts := entraTitle.FindStringSubmatch(title); parts != nil {
		switch strings.ToLower(parts[1]) {
		case "accountenabled": // its label is "Block sign in", and yes means blocked
			if label, _, _ := strings.Cut(title, "["); !enabledLabel.MatchString(label) {
				parts[1] = "blocksignin"
			}
			keys = append(keys, squeeze(parts[1]))
		case "passwordprofile":
			keys = append(keys, "initialpassword")
		default:
			keys = append(keys, squeeze(parts[1]))
		}
	}
	return append(keys, squeeze(remark.ReplaceAllString(title, ""))) // "Email (required)"
}

// squeeze drops what may stand between or around the words of a title. It keeps
// the delimiters, so that "user,name" is two titles and not one.
func squeeze(title string) string {
	return strings.Map(func(r rune) rune {
		if unicode.IsLetter(r) || unicode.IsDigit(r) || strings.ContainsRune(",;|\t@", r) {
			return unicode.ToLower(r)
		}
		return -1
	}, title)
}
