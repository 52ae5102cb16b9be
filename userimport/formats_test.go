package userimport_test

import (
	"bytes"
	"compress/gzip"
	"errors"
	"fmt"
	"io"
	"os"
	"strings"
	"testing"
	"testing/iotest"

	"github.com/userkit/userkit/userimport"
	"github.com/userkit/userkit/users"
)

func gzipped(text string) string {
	var packed bytes.Buffer
	out := gzip.NewWriter(&packed)
	must(io.WriteString(out, text))
	must(0, out.Close())
	return packed.String()
}

const (
	idaJSON = `{"username": "ida", "email": "ida@example.com", "name": "Ida \u00d8rn \"}\\", "roles": ["editor"], "email_verified": true, "level": 3}`
	joeJSON = `{"roles": [], "Username": "joe", "email": null, "name": "NULL", "groups": "a, b", "registered_at": 1557126480, "data": [{"x": 1}]}`
)

var jsonForms = map[string]string{
	"JSON Lines":      idaJSON + "\n\n" + joeJSON + "\n",
	"the other first": "\r" + idaJSON + "\r" + joeJSON,
	"an array":        "[\n" + idaJSON + ",\n" + joeJSON + "\n]",
	"one line":        "[" + idaJSON + "," + joeJSON + "]",
	"indented":        strings.NewReplacer(`, "`, " ,\r\n\t\"", `": `, "\" :\n").Replace("[" + idaJSON + "," + joeJSON + "]"),
	"a wrapper":       `{"total": 2, "items": [` + idaJSON + "," + joeJSON + `], "next": {"users": "]"}}`,
	"pages":           `{"users": [` + idaJSON + "]}\n" + `{"users": []} {"users": [` + joeJSON + "]}",
	"wrappers":        `[{"id": "a", "users": [` + idaJSON + `]}, {"id": "b", "users": [` + joeJSON + "]}]",
	"joined files":    "\ufeff[" + idaJSON + "]\n\ufeff[" + joeJSON + "]",
}

func TestEveryFormOfJSONGivesTheSameUsers(t *testing.T) {
	for name, text := range jsonForms {
		t.Run(name, func(t *testing.T) {
			s := imported(t, text, nil)
			want(t, s.people(), lines(`ida <ida@example.com> verified "Ida Ørn \"}\\" roles:editor`, `joe no-email "NULL" since:2019-05-06T07:08 groups:a+b`))
			want(t, s.report.Format+s.report.Source.Name, "json")
		})
	}
	want(t, imported(t, joeJSON, nil).report.Created, 1) // its "data" is no list of users
	wantIn(t, imported(t, "[]", nil).warnings(), "the file has no users")
}

func TestFaultsHaveTheirPlaces(t *testing.T) {
	for _, c := range []struct{ text, want string }{
		{"{\"username\": \"ida\"}\n\n{\"username\": \"joe\",\n\"email\": \"nope\"}\n{\"username\": \"IDA\"}", "line 3: email"},
		{"{\"username\": \"ida\"}\n\n{\"username\": \"IDA\"}", "line 3: username is the same as the username in line 1"},
		{`[{"username": "ida"}, {"username": "joe"}, {"username": "IDA"}]`, "line 3: username is the same as the username in line 1"},
		{`{"username": {"first": "ida"}}`, `line 1: username must be text`},
		{"[{\"username\": \"ida\"},\n{\"username\":\n joe}]", "line 3: the file is not valid JSON: invalid character 'j'"},
		{"[{\"username\": \"ida\"},\n{\"username\": \"joe\"}", `line 2: the file is not valid JSON: it is cut short, or lacks a "]"`},
		{"[{\"username\": \"ida\"},\n{\"username\": \"jo", "line 2: the file is not valid JSON: what starts here is never closed"},
		{"[{\"username\": \"ida\"},\n]", "line 2: the file is not valid JSON"},
		{"{\"username\": \"ida\"}\n}", "line 2: the file is not valid JSON"},
		{`["ida@example.com"]`, "line 1: each user must be a JSON object"},
		{`{"colour": "red"}`, "nothing says who each user is"},
		{"\ufeff{\"username\": \"Zo\xeb\"}", "set the option encoding"},
		{"dn: uid=ida\nuid: ida\n\ndn: uid=joe\nuid: joe\nmail: nope\n", "line 4: email"},
		{"dn: uid=ida\nuid: ida\nno colon\n", "line 3: a line of LDIF must be"},
		{"dn: uid=ida\nuid:: !\n", "line 2: the attribute \"uid\" has two colons"},
		{"dn: uid=ida\nuid: ida\ndn: uid=joe\n", "line 3: an entry has a second dn"},
		{"dn: uid=ida\nuid: ida\n\npwdAccountLockedTime: 000001010000Z\n", "line 4: the entry has no dn"},
		{"dn: uid=ida\nchangetype: delete\n", "line 2: this is a change"},
		{"dn: uid=ida\nuid: ida\n\nsearch: 2\nresult: 4 Size limit exceeded\n", "people may be missing"},
		{"ida:" + bcryptHash + "\njoe\n", "line 2: a line of an htpasswd file"},
		{"ida:" + bcryptHash + "\njoe:abJnggxhB/yWI\n", "line 2: password_hash is in an unknown format"},
		{"f1,,true" + strings.Repeat(",", 24) + "\nf2,,false,,,Ørn, Ida" + strings.Repeat(",", 18) + "1557126480000,,x,true,", "line 2: the row doesn't have Firebase's cells"},
		{"f1,,true" + strings.Repeat(",", 24) + "\nf2,,false,,,Ørn," + strings.Repeat(",", 18) + "1557126480000,,,true,", "line 2: the row doesn't have Firebase's cells"},
		{"f1,,true" + strings.Repeat(",", 21) + "#N/A,,,false", "line 1: registered_at must be a date"},
		{"```json\n" + idaJSON + "\n```", "line 2: JSON starts here"},
		{gzipped("username\nida\n")[:20], "damaged or cut short"},
		{"\xd0\xcf\x11\xe0\xa1\xb1", "save it as CSV"},
		{"", "empty"},
	} {
		wantRefused(t, c.text, nil, users.ErrInvalid, c.want)
	}
	wantIn(t, imported(t, jsonForms["one line"], nil).warnings(), "means the third user")
}

func TestFirebasesCSVMayHaveAHeading(t *testing.T) {
	const heading = "Our users\n\nsep=,\n"
	want(t, imported(t, heading+"f1,ida@example.com,true"+strings.Repeat(",", 24)+"true\n", nil).people(), "ida@example.com #f1 verified disabled")
}

func TestLDIFNeverFetchesAValue(t *testing.T) {
	s := imported(t, "dn: uid=ida\nuid: ida\ndescription:< file:///notes.txt\n", nil)
	want(t, s.accounts()[0].Description, "")
	wantIn(t, s.warnings(), `line 3: the attribute "description" points to a file`)
}

func TestSizeAndNestingAreBounded(t *testing.T) {
	var keys strings.Builder
	for i := range 1001 {
		fmt.Fprintf(&keys, "{\"id\": %d, \"key%[1]d\": 1}\n", i)
	}
	long := strings.Repeat("a", 1<<20)
	for _, c := range []struct{ text, want string }{
		{`{"username": "ida", "x": ` + strings.Repeat("[", 1<<16), "nested more than 64 levels"},
		{`{"skipped": ` + strings.Repeat("[", 1<<16), "nested more than 64 levels"},
		{strings.Repeat("[", 1<<16), "nested more than 64 levels"},
		{`{"username": "` + long + `"}`, "over 1 MiB"},
		{keys.String(), "more than 1000 columns or keys"},
		{"dn: uid=ida\nuid: " + long, "over 1 MiB"},
		{"dn: uid=ida\nuid: a\n" + strings.Repeat(" "+long[:1000]+"\n", 1100), "over 1 MiB"},
	} {
		wantRefused(t, c.text, nil, users.ErrInvalid, c.want)
	}
	wantRefused(t, gzipped("username\n"+strings.Repeat("\n", 16<<20)), nil, users.ErrTooLarge, "unpacks to more than")

	// What is around the users may be of any size.
	want(t, imported(t, `{"clients": ["`+long+long+`"], "users": [{"username": "ida"}]}`, nil).report.Created, 1)
}

func manyLines(count int) string {
	var text strings.Builder
	for i := range count {
		fmt.Fprintf(&text, `{"id":%d,"username":"user%[1]d","email":"user%[1]d@example.com","name":"Zoë Number %[1]d","roles":["editor"],`+
			`"email_verified":true,"registered_at":"2020-03-04T05:06:07Z","password_hash":%q}`+"\n", i+1, bcryptHash)
	}
	return text.String()
}

func TestALargeStreamLeavesNothingBehind(t *testing.T) {
	dir := t.TempDir()
	t.Setenv("TMPDIR", dir)
	text, s, broken := manyLines(7000), newSite(), errors.New("the line broke")
	for _, start := range []string{text, gzipped(text)[:2000]} {
		if _, err := userimport.Import(t.Context(), s.Service, users.System, io.MultiReader(strings.NewReader(start), iotest.ErrReader(broken)), nil); !errors.Is(err, broken) {
			t.Errorf("from a broken reader: %v", err)
		}
	}
	want(t, must(userimport.Import(t.Context(), s.Service, users.System, io.MultiReader(strings.NewReader(text)), nil)).Created, 7000)
	want(t, s.accounts()[6999].Name, "Zoë Number 7000")
	want(t, len(must(os.ReadDir(dir))), 0)
}

// BenchmarkDryRun measures the way from bytes to checked rows.
func BenchmarkDryRun(b *testing.B) {
	const rows = 100_000
	var csv strings.Builder
	csv.WriteString("id,username,email,name,roles,email_verified,registered_at,password\n")
	for i := range rows {
		fmt.Fprintf(&csv, "%d,user%[1]d,user%[1]d@example.com,Zoë Number %[1]d,editor,true,2020-03-04T05:06:07Z,%s\n", i+1, bcryptHash)
	}
	for format, text := range map[string]string{"csv": csv.String(), "json": manyLines(rows)} {
		b.Run(format, func(b *testing.B) {
			b.ReportAllocs()
			for b.Loop() {
				must(0, newSite().load(text, &options{DryRun: true}).err)
			}
			b.ReportMetric(rows*float64(b.N)/b.Elapsed().Seconds(), "rows/s")
		})
	}
}
