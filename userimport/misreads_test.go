package userimport_test

import (
	"bytes"
	"encoding/base64"
	"encoding/hex"
	"errors"
	"fmt"
	"math/rand/v2"
	"strings"
	"testing"

	"github.com/userkit/userkit/internal/hashtest"
	"github.com/userkit/userkit/usercsv"
	"github.com/userkit/userkit/users"
)

func passwords(cells ...string) string {
	var text bytes.Buffer
	text.WriteString("username,password\n")
	for i, cell := range cells {
		fmt.Fprintf(&text, "user%d,\"%s\"\n", i, strings.ReplaceAll(cell, `"`, `""`))
	}
	return text.String()
}

func TestAKnownHashUnderPasswordIsKeptAsOne(t *testing.T) {
	for _, v := range hashtest.Schemes {
		want(t, string(imported(t, passwords(v.Hash), nil).accounts()[0].PasswordHash), v.Hash)
	}
}

func TestAnUnknownHashIsRefused(t *testing.T) {
	random := rand.NewChaCha8([32]byte{})
	some := func(count int) []byte {
		data := make([]byte, count)
		must(random.Read(data))
		return data
	}
	for range 20 {
		for _, hash := range []string{
			hex.EncodeToString(some(16)), strings.ToUpper(hex.EncodeToString(some(28))), "*" + hex.EncodeToString(some(20)), "0x" + hex.EncodeToString(some(44)),
			"md5" + hex.EncodeToString(some(16)), hex.EncodeToString(some(16)) + ":salt", hex.EncodeToString(some(8)) + "." + hex.EncodeToString(some(32)),
			base64.StdEncoding.EncodeToString(some(16)), base64.StdEncoding.EncodeToString(some(64)), base64.RawURLEncoding.EncodeToString(some(32)),
			base64.StdEncoding.EncodeToString(some(48)), "1000:c2FsdA:" + base64.StdEncoding.EncodeToString(some(20)),
			"{XYZ-512}" + hex.EncodeToString(some(6)), "$9$salt$" + hex.EncodeToString(some(10)), "whirlpool$s$" + hex.EncodeToString(some(64)),
			`{"hash": "` + base64.StdEncoding.EncodeToString(some(32)) + `"}`,
		} {
			wantRefused(t, passwords(hash), nil, users.ErrInvalid, "line 2, column 2: password_hash is in an unknown format")
		}
	}
	wantRefused(t, passwords("abJnggxhB/yWI", "Qx3kT9wLm2ZpE", "rqXexS6ZhobKA"), nil, users.ErrInvalid, "unknown format")
}

func TestWhatPeopleChooseStaysAPassword(t *testing.T) {
	for _, plain := range []string{
		"CorrectHorseBatteryStaple2024AndSomeMoreWords", "Correct-Horse-Battery-Staple-And-Some-More", "$uper$ecret-and-rather-long", "k9#Vq!x2$Lm8&Zr4@Tb7",
		"Qx3kT9wLm2ZpE", "{my} own pass phrase", "3f9a1c0e7b2d4856", "MZXW6YTBOI2DGNBVGY3TQOJQGE", "!important-secret", "x-ray-vision",
	} {
		want(t, imported(t, passwords(plain), nil).knows("user0", plain), true)
	}
	want(t, imported(t, passwords("{noop}"+password), nil).knows("user0", password), true)

	s := imported(t, passwords(bcryptHash, "a plain one beside it"), nil)
	want(t, s.knows("user0", password) && s.knows("user1", "a plain one beside it"), true)
}

func TestAMarkerIsNoPassword(t *testing.T) {
	for _, marker := range []string{"not cached", "!", "!!", "*LK*", "x", "{SASL}ida@EXAMPLE.COM", "{crypt}!" + bcryptHash, "[REDACTED]", "********"} {
		want(t, imported(t, passwords(marker), nil).people(), "user0 no-email")
		want(t, imported(t, strings.Replace(passwords(marker), "password", "password_hash", 1), nil).people(), "user0 no-email")
	}
	for _, cells := range [][]string{{"managed elsewhere", bcryptHash, bcryptHash}, {"USES_SINGLE_SIGN_ON", bcryptHash}} {
		s := imported(t, passwords(cells...), nil)
		want(t, s.accounts()[0].PasswordHash, "")
		wantIn(t, s.warnings(), `1 row (line 2): the column "password" holds hashes`)
	}
}

func TestASaltOrAnAlgorithmMakesAColumnHashes(t *testing.T) {
	for _, file := range []string{
		"username,password,salt\nida,looks like words,x1\n", "username,password,password_salt\nida,looks like words,\n",
		"username,password,algorithm\nida,looks like words,rot13\n", "username,password,salt\nida,5f4dcc3b5aa765d61d8327deb882cf99,x1\n",
	} {
		wantRefused(t, file, nil, users.ErrInvalid, "line 2, column 2: password_hash")
		wantIn(t, newSite().load(file, nil).warnings(), "plain_passwords")
		plain := strings.Split(file, ",")[3]
		want(t, imported(t, file, &options{PlainPasswords: true}).knows("ida", plain), true)
	}
	want(t, imported(t, "username,password,algorithm\nida,"+password+",plaintext\n", nil).knows("ida", password), true)
	wantIn(t, imported(t, "username,password,salt\nida,"+bcryptHash+",extra\n", nil).warnings(), `"salt" was not used`)
}

func TestBarsOfAnySystem(t *testing.T) {
	for _, c := range []struct{ titles, cells, want string }{
		{"banned_until", "2030-01-01", " until:2030-01-01"},
		{"banned_until", "2020-01-01", ""},
		{"Locked Until", "1893456000", " until:2030-01-01"},
		{"suspension_ends_at", "forever", " disabled"},
		{"lockout_end", "0001-01-01T00:00:00Z", ""},
		{"locked_at", "03/04/2020", " disabled"},
		{"locked_at", "0000-00-00 00:00:00", ""},
		{"is_locked", "1", " disabled"},
		{"deactivated_on", "2020-01-01", " disabled"},
		{"spam", "yes", " disabled"},
		{"deleted_at", "2025-12-30", " trashed"},
		{"is_deleted,active", "0,1", ""},
		{"Block", "C", ""},
		{"status", "Banned", " disabled"},
		{"locked_at,status", "2020-01-01,active", " disabled"},
		{"blocked,status", "yes,active", " disabled"},
		{"banned,banned_until", "yes,2030-01-01", " until:2030-01-01"},
		{"banned,banned_until", "yes,2020-01-01", " disabled"},
		{"banned_at,banned_until", "2019-01-01,2020-01-01", ""},
		{"banned_at,banned_until", "2021-01-01,2020-01-01", " disabled"},
		{"disabled,locked_until", "yes,2030-01-01", " disabled until:2030-01-01"},
		{"locked_until,banned_until", "2031-01-01,2030-01-01", " until:2031-01-01"},
	} {
		if got := imported(t, "username,"+c.titles+"\nida,"+c.cells+"\n", nil).people(); got != "ida no-email"+c.want {
			t.Errorf("%s = %s: got %q", c.titles, c.cells, got)
		}
	}
	wantRefused(t, "username,banned_until\nida,soon\n", nil, users.ErrInvalid, "line 2, column 2: suspended_until must be a date")
	wantRefused(t, "username,locked\nida,perhaps\n", nil, users.ErrInvalid, "line 2, column 2: disabled must be yes or no")
}

func TestUnknownColumnsThatMatterAreCounted(t *testing.T) {
	s := imported(t, lines("username,account_frozen,mfa_method,site_admin,state,approved,blacklisted,password_expired,city",
		"ida,yes,sms,0,blocked,true,0,yes,Bangor", "joe,2020-01-01,none,1,NY,false,,yes,Lockport", "kim,no,app,,active,true,false,yes,Oslo"), nil)
	wantIn(t, s.warnings(),
		`2 rows (the first on line 2): the column "account_frozen" sounds like a bar`,
		`2 rows (the first on line 2): the column "mfa_method" sounds like a second factor`,
		`1 row (line 3): the column "site_admin" sounds like an administrator's flag`,
		`1 row (line 2): the column "state" has a value that sounds like a bar`,
		`1 row (line 3): the column "approved" says no`)
	want(t, len(s.report.Warnings), 6) // with that of all unknown columns
}

func TestIDsDoNotBecomeUsernames(t *testing.T) {
	want(t, imported(t, "uid,email\n17,ida@example.com\n", nil).people(), "ida@example.com #17")
	want(t, imported(t, "uid,cn,mail\n17,Ida,ida@example.com\n", nil).people(), `17 <ida@example.com> "Ida"`)
	want(t, imported(t, "id,email\nclx4f9a0b0000qz3h7k2m1n8p,ida@example.com\n", nil).people(), "ida@example.com #clx4f9a0b0000qz3h7k2m1n8p")
}

func TestUsercsvReadsAsCarefully(t *testing.T) {
	load := func(text string, opts *usercsv.ImportOptions) (*site, error) {
		s := newSite()
		_, err := usercsv.Import(t.Context(), s.Service, users.System, strings.NewReader(text), opts)
		return s, err
	}
	for _, e := range exports {
		if !e.fixedOrder && e.name != "WP-CLI" { // there a role that isn't defined stays a fault
			want(t, must(load(e.file, nil)).people(), e.people)
		}
	}
	const digest = "5f4dcc3b5aa765d61d8327deb882cf99"
	if _, err := load(passwords(digest), nil); !errors.Is(err, users.ErrInvalid) {
		t.Errorf("a digest gave %v", err)
	}
	want(t, must(load(passwords(digest), &usercsv.ImportOptions{PlainPasswords: true})).knows("user0", digest), true)
}

func TestASharedPasswordIsWarnedOf(t *testing.T) {
	s := imported(t, passwords("migrated from v1", password, "migrated from v1"), nil)
	wantIn(t, s.warnings(), `2 rows (the first on line 2): the column "password" has the same text for several users`)
}

func TestASystemThatStoresOnlyHashesHasNoPlainPassword(t *testing.T) {
	const marker = "migrated from v1"
	for file, opts := range map[string]*options{
		passwords(marker): {From: "laravel"},
		`[{"model": "auth.user", "pk": 1, "fields": {"username": "user0", "password": "` + marker + `"}}]`: nil,
	} {
		s := imported(t, file, opts)
		want(t, s.knows("user0", marker), false)
		wantIn(t, s.warnings(), `the column "password" holds hashes`)
	}
	wantRefused(t, passwords("abJnggxhB/yWI"), &options{From: "drupal"}, users.ErrInvalid, "unknown format")

	// Moodle's uploads have plain ones, and titles alone may be a person's choice.
	for file, opts := range map[string]*options{
		passwords(password): {From: "moodle"},
		"username,password,is_superuser,is_staff\nuser0," + password + ",0,0\n": nil,
		passwords(password, password):                                           {From: "django", PlainPasswords: true},
	} {
		want(t, imported(t, file, opts).knows("user0", password), true)
	}
}
