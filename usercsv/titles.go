package usercsv

import (
	"regexp"
	"strings"
	"unicode"
)

// otherTitles are what people and other systems call each field, in lower case
// without spaces or signs. Those after a slash give way to the ones before it.
var otherTitles = map[string]string{
	"id":             "userid",
	"uuid":           "entryuuid",
	"external_id":    "orcid",
	"username":       "userlogin login loginname accountname / user uid samaccountname handle / userprincipalname",
	"email":          "useremail emailaddress mail mailaddress primaryemail / workemail email1value email1",
	"email_verified": "emailconfirmed isverified / verified",
	"name":           "displayname / fullname realname cn commonname",
	"first_name":     "givenname forename / first fname",
	"last_name":      "surname familyname / last lname sn",
	"nickname":       "nick",
	"slug":           "usernicename nicename",
	"url":            "userurl homepage website / web labeleduri webpage website1value",
	"description":    "bio biography biographicalinfo / about",
	"locale":         "/ language lang preferredlanguage",
	"roles":          "role userrole userroles",
	"groups":         "group usergroup usergroups",
	"level":          "userlevel",
	"status":         "accountstatus",
	"active":         "isactive enabled isenabled accountenabled",
	"disabled":       "isdisabled accountdisabled suspended issuspended blocked isblocked banned isbanned",
	"registered_at": "userregistered registered registeredon registrationdate dateregistered datejoined joined joindate joinedat joinedon " +
		"signupdate signedup membersince / created createdat createdon datecreated createddate createddatetime createtimestamp",
	"updated_at":    "/ updated modified modifiedat lastmodified modifytimestamp",
	"last_seen_at":  "lastseen / lastlogin lastloginat lastsignin",
	"password":      "userpassword passwd pass pwd",
	"password_hash": "userpass hashedpassword encryptedpassword passworddigest / hash",
}

// titled maps each squeezed title to its column.
var titled = func() map[string]column {
	titled := map[string]column{}
	for i := range fields {
		f := &fields[i]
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

var (
	metaTitle = regexp.MustCompile(`^(?i:meta) *\. *(\S.*)$`)
	remark    = regexp.MustCompile(`\(.*\)|\[.*\]`)
)

// columnTitled returns a column without a field if it doesn't know the title.
func columnTitled(title string) column {
	if key := metaTitle.FindStringSubmatch(title); key != nil {
		return column{title: title, field: &metaKeyField, name: metaPrefix + key[1]}
	}
	c, known := titled[squeeze(title)]
	if !known {
		c = titled[squeeze(remark.ReplaceAllString(title, ""))] // "Email (required)"
		c.rank += 10
	}
	c.title = title
	return c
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
