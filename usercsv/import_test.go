package usercsv_test

import (
	"context"
	"encoding/base64"
	"errors"
	"fmt"
	"io"
	"os"
	"strings"
	"testing"
	"testing/iotest"

	"github.com/userkit/userkit/internal/hashtest"
	"github.com/userkit/userkit/store/memory"
	"github.com/userkit/userkit/usercsv"
	"github.com/userkit/userkit/users"
)

func TestEveryHashSignsInAndIsReplaced(t *testing.T) {
	var text strings.Builder
	text.WriteString("username,password_hash,password\n")
	for i, v := range hashtest.Vectors {
		fmt.Fprintf(&text, []string{"user%d,%q,\n", "user%d,,%q\n"}[i%2], i, v.Hash)
	}
	svc := newService()
	must(load(svc, text.String(), nil))
	for i, v := range hashtest.Vectors {
		for _, hash := range []string{"imported", "replaced"} {
			if !signsIn(svc, fmt.Sprint("user", i), v.Password) {
				t.Errorf("the %s hash from %s doesn't sign in", hash, v.MadeBy)
			}
		}
	}
	want(t, strings.Count(exported(svc, &usercsv.ExportOptions{Hashes: true}), "$argon2id$v=19$m=8,t=1,p=1$"), len(hashtest.Vectors))
}

func TestAHashNeverBecomesAPassword(t *testing.T) {
	_, err := load(newService(), "username,password\n"+
		"a,$6$saltsalt$0123456789abcdefghij\n"+
		"b,sha1$salt$0123456789abcdef0123\n"+
		"c,5f4dcc3b5aa765d61d8327deb882cf99\n"+
		"d,$2y$31$G/ZU5CCC2EF7bvw05DFlB.YaoYNWPRHbSft3adbz/wutgDO/ykOee\n"+
		"e,$uper$ecret-and-rather-long\n", nil)
	want(t, places(err), "2:2 password_hash, 3:2 password_hash, 4:2 password_hash, 5:2 password_hash")

	cfg := config()
	cfg.Password.Schemes = []users.HashScheme{{Prefix: "own:", Verify: func(hash, password users.Secret) bool { return hash == "own:"+password }}}
	svc := must(users.New(memory.New(), cfg))
	must(load(svc, "username,password\nann,own:short\n", nil))
	want(t, signsIn(svc, "ann", "short"), true)
}

func TestAHashInLDIFsBase64SignsIn(t *testing.T) {
	svc := newService()
	must(load(svc, "uid,userPassword\nann,"+base64.StdEncoding.EncodeToString([]byte("{SSHA}+kuPiBpqepfk5Ax0Y6exMj+cN4vzxoHz"))+"\n", nil))
	want(t, signsIn(svc, "ann", "correct horse battery"), true)
}

func TestPasswordsAreKeptAsTheyAre(t *testing.T) {
	svc := newService()
	report := must(load(svc, "username,password\n a , two spaces \nb, \" quoted words\" \nc,'=not a formula\nd,          \n", nil))
	wantIn(t, strings.Join(report.Warnings, "\n"), `line 2 and 1 more: the column "password" has spaces`)
	for _, c := range []struct {
		login, password string
		opens           bool
	}{{"a", " two spaces ", true}, {"a", "two spaces", false}, {"b", " quoted words", true}, {"c", "'=not a formula", true}, {"d", "          ", false}} {
		if signsIn(svc, c.login, c.password) != c.opens {
			t.Errorf("%s with %q: want %t", c.login, c.password, c.opens)
		}
	}
}

func TestTablesOfOtherSystems(t *testing.T) {
	const wordPress = "ID,user_login,user_pass,user_nicename,user_email,user_url,user_registered,user_activation_key,user_status,display_name\n" +
		"42,jdoe,$P$B3S894dcxojn6CLCOKjnYlLuIKbor/1,john,j@example.com,https://jdoe.dev,2020-03-04 05:06:07,,0,John Doe\n"
	for name, c := range map[string]struct {
		text          string
		opts          *options
		user, warning string
	}{
		"WordPress":          {wordPress, nil, "1|42|jdoe|j@example.com|John Doe|john|https://jdoe.dev|active|2020|[]", `"user_activation_key", "user_status" are unknown`},
		"WordPress with ids": {wordPress, &options{KeepIDs: true}, "42||jdoe|j@example.com|John Doe|john|https://jdoe.dev|active|2020|[]", `"user_status"`},
		"Django": {
			"id,password,last_login,is_superuser,username,first_name,last_name,email,is_staff,is_active,date_joined\n" +
				"7,!" + strings.Repeat("aB3", 13) + "x,,t,jdoe,John,Doe,j@example.com,t,f,2020-03-04 05:06:07.123+00\n",
			nil, "1|7|jdoe|j@example.com||jdoe||disabled|2020|[]", `"is_superuser", "is_staff" are unknown`,
		},
		"LDAP": {
			"dn,uid,cn,displayName,mail,createTimestamp\n\"uid=jdoe,dc=example\",jdoe,Doe,John Doe,j@example.com,20200304050607Z\n",
			nil, "1||jdoe|j@example.com|John Doe|jdoe||active|2020|[]", `"cn" was left out, since "displayName" gives name`,
		},
		"Plone": {
			"id,fullname,home_page,groups\njdoe,John Doe,jdoe.dev,\"AuthenticatedUsers, Choir\"\n",
			&options{OmitGroups: []string{"AuthenticatedUsers"}}, "1|jdoe|jdoe||John Doe|jdoe|jdoe.dev|active|2026|[Choir]", "get their id",
		},
		"Plone with numbers": {"id,email\n1001,j@example.com\n", &options{IDIsUsername: true}, "1|1001|1001|j@example.com||1001||active|2026|[]", ""},
		"one id of letters":  {"id,email\n1,j@example.com\n2,k@example.com\n2b,l@example.com\n", nil, "1|1|j@example.com|j@example.com||j||active|2026|[]", ""},
		"a name alone":       {"username,email\ntotal\n", nil, "1||total|||total||active|2026|[]", "fewer cells"},
		"two kinds of id":    {"id,orcid,login\n5,0000-0002-1825-0097,jdoe\n", nil, "1|0000-0002-1825-0097|jdoe|||jdoe||active|2026|[]", "keep_ids"},
		"an untitled column": {",login\n0,jdoe\n", nil, "1||jdoe|||jdoe||active|2026|[]", "column 1 has no title"},
		"a user above":       {"a@example.com\nlogin\njdoe\n", nil, "1||jdoe|||jdoe||active|2026|[]", "line 1: this is above the header"},
	} {
		t.Run(name, func(t *testing.T) {
			got, warnings := imported(t, c.text, c.opts)
			u := got[0]
			want(t, fmt.Sprintf("%d|%s|%s|%s|%s|%s|%s|%s|%d|%v",
				u.ID, u.ExternalID, u.Username, u.Email, u.Name, u.Slug, u.URL, u.Status, u.RegisteredAt.Year(), u.Groups), c.user)
			wantIn(t, warnings, c.warning)
		})
	}
}

func TestTheEmailStandsForAMissingUsernameColumn(t *testing.T) {
	const text = "ID,First Name,Last Name,E-mail\n17,Ann,Lee,ann@example.com\n"
	got, warnings := imported(t, text, nil)
	want(t, got[0].Username+" "+got[0].FirstName+" "+got[0].LastName, "ann@example.com Ann Lee")
	wantIn(t, warnings, "get their email")

	_, err := load(newService(), "email\nann@example.com\n", &options{IDIsUsername: true})
	want(t, places(err), "2:1 username")
}

func TestFaultsComeTogetherWithTheirPlaces(t *testing.T) {
	svc := newService()
	must(load(svc, "username\ntaken\n", nil))
	report, err := load(svc, "Staff\r\nbio,login,mail,role,published,password,shoe size\r\n"+
		"\"two\r\nlines\",ann,ann@example.com,,,,\r\n"+
		",bob,no address,chief,maybe,,\r\n"+
		"\r\n"+
		",ANN,,,,,\r\n"+
		",,eve@example.com,,,,\r\n"+
		",Taken,,,,,\r\n"+
		",sam,,,,tiny,\r\n", nil)
	want(t, places(err), "5:5 published, 5:3 email, 5:4 roles, 7:2 username, 8:2 username, 9:2 username, 10:6 password")
	want(t, len(everyone(svc)), 1)
	wantIn(t, strings.Join(report.Warnings, "\n"), `"shoe size"`)
	if strings.Contains(err.Error(), "tiny") {
		t.Errorf("a password is in: %v", err)
	}

	_, err = load(svc, "email\n"+numbered("user%d@\n", 250), nil)
	refusal := users.Explain(err)
	want(t, fmt.Sprint(len(refusal.Fields), refusal.More), "100 150")
}

func numbered(format string, count int) string {
	var text strings.Builder
	for i := range count {
		fmt.Fprintf(&text, format, i)
	}
	return text.String()
}

func TestExistingUsersAndDryRuns(t *testing.T) {
	svc := newService()
	must(load(svc, "id,username,name,location,meta.a\nu-1,ann,Ann,Oslo,1\n", nil))
	const text = "username,name,location,meta.b\nbob,Bob,,\nann,Ann Lee,,2\n"
	run := func(text string, opts *options) string {
		report := must(load(svc, text, opts))
		ann := everyone(svc)[0]
		return fmt.Sprintln(report.Created, report.Updated, report.Skipped, report.IDs, len(everyone(svc)), ann.Username, ann.Name, ann.Location, len(ann.Meta))
	}
	if _, err := load(svc, text, nil); !errors.Is(err, users.ErrConflict) || places(err) != "3:1 username" {
		t.Errorf("got %v", err)
	}
	want(t, run(text, &options{Existing: users.ExistingUpdate, DryRun: true}), "1 1 0 [] 1 ann Ann Oslo 1\n")
	want(t, run(text, &options{Existing: users.ExistingSkip}), "1 0 1 [2 1] 2 ann Ann Oslo 1\n")
	want(t, run(text, &options{Existing: users.ExistingUpdate}), "0 2 0 [2 1] 2 ann Ann Lee Oslo 2\n")
	want(t, run("id,location\nu-1,Rome\n", &options{Existing: users.ExistingUpdate}), "0 1 0 [1] 2 ann Ann Lee Rome 2\n")
	want(t, run(strings.Replace(exported(svc, nil), "Rome", "", 1), &options{Existing: users.ExistingUpdate}), "0 2 0 [1 2] 2 ann Ann Lee  2\n")
}

func TestPermissionsAndLimits(t *testing.T) {
	svc := newService()
	must(load(svc, "username,role\nclerk,clerk\nann,\n", nil))
	as := func(login string) users.Actor { return must(svc.ActorFor(t.Context(), users.ByLogin(login))) }

	if _, err := usercsv.Import(t.Context(), svc, as("ann"), iotest.ErrReader(errors.New("read")), nil); !errors.Is(err, users.ErrForbidden) {
		t.Errorf("without the capability: %v", err)
	}
	_, err := usercsv.Import(t.Context(), svc, as("clerk"), strings.NewReader("username,role\nbob,\neve,Admin\n"), nil)
	if !errors.Is(err, users.ErrForbidden) || !strings.HasPrefix(places(err), "3:2 roles") {
		t.Errorf("granting a role: %v", err)
	}
	if _, err := load(svc, "username,password\n"+numbered("user%d,a long pass phrase\n", 3), &options{MaxPasswords: 2}); !errors.Is(err, users.ErrTooLarge) {
		t.Errorf("over MaxPasswords: %v", err)
	}
	want(t, len(everyone(svc)), 2)
}

func TestALargeStreamLeavesNothingBehind(t *testing.T) {
	dir := t.TempDir()
	t.Setenv("TMPDIR", dir)
	// Only the last row tells the order of the dates.
	text := "username,created,bio\n" + numbered("user%d,03/04/2020,"+strings.Repeat("x", 2000)+"\n", 600) + "last,13/04/2020,\n"
	stream := func(end io.Reader) io.Reader { return io.MultiReader(strings.NewReader(text), end) }
	svc, broken := newService(), errors.New("the line broke")

	if _, err := usercsv.Import(t.Context(), svc, users.System, stream(iotest.ErrReader(broken)), nil); !errors.Is(err, broken) {
		t.Errorf("from a broken reader: %v", err)
	}
	ctx, cancel := context.WithCancel(t.Context())
	defer cancel()
	cancelling := &options{Progress: func(users.ImportProgress) { cancel() }}
	if _, err := usercsv.Import(ctx, svc, users.System, stream(strings.NewReader("")), cancelling); !errors.Is(err, context.Canceled) {
		t.Errorf("when cancelled: %v", err)
	}
	want(t, must(usercsv.Import(t.Context(), svc, users.System, stream(strings.NewReader("")), nil)).Created, 601)
	want(t, everyone(svc)[0].RegisteredAt.Month().String(), "April")
	want(t, len(must(os.ReadDir(dir))), 0)
}

func TestAReaderIsReadFromWhereItStands(t *testing.T) {
	r := strings.NewReader("PK\x03\x04username\nann\n")
	must(r.Seek(4, io.SeekStart))
	want(t, must(usercsv.Import(t.Context(), newService(), users.System, r, nil)).Created, 1)
}
