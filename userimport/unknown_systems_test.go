package userimport_test

import (
	"encoding/base64"
	"encoding/hex"
	"math/rand/v2"
	"strings"
	"testing"

	"github.com/userkit/userkit/users"
)

func TestHashesThatLookLikeTextDoNotDecideTheirColumn(t *testing.T) {
	random := rand.NewChaCha8([32]byte{})
	for size, spell := range map[int]func([]byte) string{
		24: base64.StdEncoding.EncodeToString,
		8:  hex.EncodeToString,
		9: func(data []byte) string {
			return strings.ReplaceAll(base64.StdEncoding.EncodeToString(data), "+", ".") + "A"
		}, // DES crypt
	} {
		cells := []string{"managed elsewhere"}
		for range 200 {
			data := make([]byte, size)
			must(random.Read(data))
			cells = append(cells, spell(data))
		}
		wantRefused(t, passwords(cells...), nil, users.ErrInvalid, "password_hash is in an unknown format")
		want(t, newSite().load(passwords(cells...), nil).report.WithPassword < len(cells), true)
	}
	wantIn(t, imported(t, passwords(bcryptHash, "a plain one"), nil).warnings(), `1 row (line 3): the column "password" has other text among its hashes`)
	wantIn(t, imported(t, passwords("Qx3kT9wLm2ZpE"), nil).warnings(), "has random text, which was read as the password")
}

func TestMoreFormsOfUnknownHashes(t *testing.T) {
	for _, file := range []string{
		passwords("{x-isSHA512, 15000, 24}" + firebaseHash), passwords("sha1 5baa61e4c9b93f3f0682250b6cf8331b7ee68fd8"),
		passwords("_J9..rasmBYk8r9AiWNc"), passwords("{ROT13}nopq"),
		`{"username": "ida", "password": {"scheme": "ours", "value": "looks like words"}}`,
		"username,password,members_pass_salt\nida,looks like words,x1\n", "username,password,PasswordFormat\nida,looks like words,1\n",
		"username,password,hash_iterations\nida,looks like words,1000\n", `{"username": "ida", "password": "looks like words", "encryptionScheme": "ours"}`,
	} {
		wantRefused(t, file, nil, users.ErrInvalid, "password_hash is in an unknown format")
	}
	want(t, imported(t, "username,password,avatar_hash,password_hint\nida,"+password+",1f,horse\n", nil).knows("ida", password), true)
}

func TestMoreMarkersAreNoPasswords(t *testing.T) {
	for _, marker := range []string{"SSO_ONLY", "password not set", "*ACCOUNT LOCKED*", "ldap-authenticated", "managed externally", "{CRYPT}NP"} {
		want(t, imported(t, passwords(marker), nil).people(), "user0 no-email")
	}
	for _, file := range []string{
		passwords("see the directory", "see the directory", bcryptHash), passwords("!r4nd0m-and-then-some", bcryptHash),
		"username,password,is_staff,date_joined\nida,!since the move,0,\n",
		"username,password,remember_token\nida,see the directory,\njoe," + bcryptHash + ",\n",
	} {
		want(t, imported(t, file, nil).accounts()[0].PasswordHash, "")
	}
	for _, phrase := range []string{"no horse is locked", "disabled-user-password"} {
		want(t, imported(t, passwords(phrase, phrase), nil).knows("user1", phrase), true)
	}
}

func TestMoreSpellingsOfBars(t *testing.T) {
	for _, c := range []struct{ titles, cells, want string }{
		{"block", "1", " disabled"},
		{"status,account_status", "active,banned", " disabled"},
		{"status,account_status", "active,premium", ""},
		{"banned_until,deleted_at,locked_at", "null,None,NaT", ""},
		{"banned_until", "253402300799", " disabled"},
		{"banned_until", "32503680000000", " until:3000-01-01"},
		{"banned_until", "1893456000.25", " until:2030-01-01"},
		{"pwdAccountLockedTime", "00000101000000Z", " disabled"},
		{"BLOCK SIGN IN [ACCOUNTENABLED] REQUIRED", "yes", " disabled"},
		{"Enabled [accountEnabled]", "false", " disabled"},
		{"firstname,lastname,auth,suspended", ",,nologin,0", " disabled"},
	} {
		if got := imported(t, "username,"+c.titles+"\nida,"+c.cells+"\n", nil).people(); got != "ida no-email"+c.want {
			t.Errorf("%s = %s: got %q", c.titles, c.cells, got)
		}
	}
	want(t, imported(t, "username,status\nida,Owner\njoe,Deactivated\n", nil).people(), "ida no-email\njoe no-email disabled")
}

func TestWhatMayBeABarIsWarnedOf(t *testing.T) {
	for file, warning := range map[string]string{
		"username,kind\nida,Banned\njoe,regular\n":                           `1 row (line 2): the column "kind" holds what sounds like a bar`,
		`{"username": "ida", "account": {"plan": "pro", "isBlocked": true}}`: `the column "account" holds what sounds like a bar`,
		`{"localId": "f1", "customAttributes": "{\"banned\":true}"}`:         `the column "customAttributes" holds what sounds like a bar`,
		"username,groups\nida,\"Members,Banned\"\n":                          "1 row (line 2): the user is in a group that sounds like a bar",
		"username,active\nida,1\njoe,\n":                                     `1 row (line 3): the column "active" is empty`,
		"username,active,trust_level\nida,false,1\n":                         "in Discourse means an unconfirmed email",
		"username,contact mail\nida,ida@example.com\n":                       `the column "contact mail" has addresses`,
		"email,verification_state\nida@example.com,done\n":                   "sounds like the email's verification",
	} {
		wantIn(t, imported(t, file, nil).warnings(), warning)
	}
	s := imported(t, `{"username": "ida", "account": {"blocked": false, "locked_at": null}, "active": false}{"username": "joe", "active": null}`, nil)
	want(t, strings.Contains(s.warnings(), "bar"), false)
}

func TestMoreSpellingsOfAddresses(t *testing.T) {
	for _, file := range []string{
		"email,email_confirmed_on\nida@example.com,2020-01-01\n", "Login email,hasVerifiedEmail\nida@example.com,1\n", "UPN,mail_validated\nida@example.com,yes\n",
		"mail,verified\n'ida@example.com,true\n", `{"email": "'ida@example.com", "confirmed_at": "2020-01-01", "locked_at": "NULL"}`,
		"email,active,trust_level\nida@example.com,true,1\n",
		`{"username": "ida@example.com", "emails": [{"address": "ida@example.com", "verified": true}]}`,
		`{"username": "ida@example.com", "email_addresses": [{"email_address": "ida@example.com", "verification": {"status": "verified"}}]}`,
	} {
		want(t, imported(t, file, nil).people(), "ida@example.com verified")
	}
	scim := `{"userName": "ida", "emails": [{"value": "home@example.com", "verified": true}, {"value": "ida@example.com", "primary": true}]}`
	want(t, imported(t, scim, nil).people(), "ida <ida@example.com>")
}

func TestHashesAreNotKeptInMeta(t *testing.T) {
	s := imported(t, "username,Kennwort\nida,"+bcryptHash+"\n", &options{KeepUnknown: true})
	want(t, len(s.accounts()[0].Meta), 0)
	wantIn(t, s.warnings(), `"Kennwort" may hold secrets`)
}

func TestARealmWithoutUsersIsNoUser(t *testing.T) {
	wantRefused(t, `{"id": "shop", "realm": "shop", "enabled": true, "clients": []}`, nil, users.ErrInvalid, "without its users")
	want(t, imported(t, `{"realm": "shop", "username": "ida"}`, nil).people(), "ida no-email")
}

func TestFilesThatAnEditorHasSaved(t *testing.T) {
	s := imported(t, "f1,ida@example.com,FALSE,,,,,1.077E+20"+strings.Repeat(",", 16)+"1.55713E+12,1557126480000.0,,TRUE,\n", nil)
	want(t, s.people(), "ida@example.com #f1 disabled since:2019-05-06T08:06")
	want(t, s.report.WithIdentity, 0)
	wantIn(t, s.warnings(), "those times are not exact", "rounded off the user's id")

	want(t, imported(t, "dn: uid=ida,dc=example \nuid: ida \ncn:: SWRhIM \n OYcm4= \n", nil).people(), `ida no-email "Ida Ørn"`)
	realm := `{"realm": "r", "users": [{"username": "ida", "credentials": [{"type": "Password ", "value": "` + password + `"}]}]}`
	want(t, imported(t, realm, nil).knows("ida", password), true)
}
