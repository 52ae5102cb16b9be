package usercsv_test

import (
	"encoding/json"
	"errors"
	"fmt"
	"strings"
	"testing"
	"time"

	"github.com/google/go-cmp/cmp"
	"github.com/google/go-cmp/cmp/cmpopts"
	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/encoding/japanese"
	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/encoding/unicode/utf32"

	"github.com/userkit/userkit/users"
)

// In a form, ¦ stands for the delimiter.
const (
	titles = "username¦email¦name¦description¦roles¦published¦registered_at¦meta.Zip\n"
	zoe    = "zoe¦zoe@example.com¦Zoë O’Neill¦\"Says \"\"hi\"\", twice;\nthen goes\"¦\"Editor, member\"¦true¦2020-03-04¦01234\n"
	bob    = "bob¦¦Bob Müller¦¦¦false¦2021-12-25¦\n"
	form   = titles + zoe + bob
)

func split(form, delimiter string) string { return strings.ReplaceAll(form, "¦", delimiter) }

func encoded(e encoding.Encoding, text string) string { return must(e.NewEncoder().String(text)) }

func forms() map[string]string {
	clean := split(form, ",")
	with := func(pairs ...string) string { return split(strings.NewReplacer(pairs...).Replace(form), ",") }
	return map[string]string{
		"clean":                  clean,
		"UTF-8 with a BOM":       "\ufeff" + clean,
		"a BOM before a quote":   "\ufeff" + with("username", `"username"`),
		"UTF-16LE":               encoded(unicode.UTF16(unicode.LittleEndian, unicode.UseBOM), split(form, "\t")),
		"UTF-16BE":               encoded(unicode.UTF16(unicode.BigEndian, unicode.UseBOM), clean),
		"UTF-16LE without a BOM": encoded(unicode.UTF16(unicode.LittleEndian, unicode.IgnoreBOM), clean),
		"UTF-16BE without a BOM": encoded(unicode.UTF16(unicode.BigEndian, unicode.IgnoreBOM), clean),
		"UTF-32":                 encoded(utf32.UTF32(utf32.LittleEndian, utf32.UseBOM), clean),
		"Windows-1252":           encoded(charmap.Windows1252, clean),
		"semicolons":             split(form, ";"),
		"tabs":                   split(form, "\t"),
		"bars":                   split(form, "|"),
		"a sep= line":            "sep=^\r\n" + split(form, "^"),
		"CRLF":                   with("\n", "\r\n"),
		"CR":                     with("\n", "\r"),
		"no last line end":       strings.TrimSuffix(clean, "\n"),
		"an end-of-file sign":    clean + "\x1a",
		"empty rows":             split("\n¦¦\n"+titles+"\n"+zoe+" ¦¦\"\"¦\n"+bob+"\n\n", ","),
		"empty columns":          with("Zip\n", "Zip¦¦\n", "01234\n", "01234¦¦¦\n"),
		"an empty first column":  split("¦"+titles+"¦"+zoe+"¦"+bob, ","),
		"a short row":            with("25¦\n", "25\n"),
		"a title":                "Members, as of May\n\n" + split(form, ";"),
		"a title like a header":  "User:,admin\n\"The 5\" list\n" + clean,
		"a Markdown block":       "```csv\n" + clean + "```\n",
		"two files joined":       split(titles+zoe+"\ufeff"+titles+bob, ","),
		"spaces around cells":    split(form, " , "),
		"no-break spaces":        with("bob¦", "\u00a0bob\u00a0¦"),
		"other titles":           with(titles, "User Name¦E-mail Address *¦FULL_NAME¦Bio (optional)¦Role¦Published?¦Date Joined¦Meta.Zip\n"),
		"roles in another case":  with("Editor, member", "EDITOR;Member"),
		"lists with bars":        with("Editor, member", "member | Editor|"),
		"a JSON list":            with("Editor, member", `[""Editor"", ""member""]`),
		"yes and no":             with("true", "Yes", "false", "N"),
		"1 and 0":                with("true", "1", "false", "0"),
		"day first":              with("2020-03-04", "04/03/2020", "2021-12-25", "25/12/2021"),
		"month first":            with("2020-03-04", "3/4/2020", "2021-12-25", "12/25/2021"),
		"NULL":                   with("bob¦¦", "bob¦NULL¦", "25¦\n", "25¦\\N\n"),
		"zeros kept by formula":  with("01234", `="01234"`),
	}
}

func TestEveryFormGivesTheSameUsers(t *testing.T) {
	wanted := []users.User{{
		ID: 1, Username: "zoe", Email: "zoe@example.com", Name: "Zoë O’Neill", Slug: "zoe", Description: "Says \"hi\", twice;\nthen goes",
		Roles: []string{"Editor", "member"}, Published: true, Meta: users.Meta{"Zip": json.RawMessage(`"01234"`)},
		Status: users.StatusActive, RegisteredAt: time.Date(2020, 3, 4, 0, 0, 0, 0, time.UTC), Version: 1,
	}, {
		ID: 2, Username: "bob", Name: "Bob Müller", Slug: "bob", Roles: []string{"member"},
		Status: users.StatusActive, RegisteredAt: time.Date(2021, 12, 25, 0, 0, 0, 0, time.UTC), Version: 1,
	}}
	warned := map[string]string{"Windows-1252": "set the option encoding", "a short row": "line 4: the row has fewer cells", "NULL": "read as empty"}
	for name, text := range forms() {
		t.Run(name, func(t *testing.T) {
			got, warnings := imported(t, text, nil)
			if diff := cmp.Diff(wanted, got, cmpopts.IgnoreFields(users.User{}, "UUID", "UpdatedAt")); diff != "" {
				t.Error(diff)
			}
			if !strings.Contains(warnings, warned[name]) || warned[name] == "" && warnings != "" {
				t.Errorf("warnings %q, want %q", warnings, warned[name])
			}
		})
	}
}

func TestOtherCodePagesNeedTheOption(t *testing.T) {
	for _, c := range []struct {
		option   string
		encoding encoding.Encoding
		name     string
	}{
		{"windows-1251", charmap.Windows1251, "Иван Петров"},
		{"cp1250", charmap.Windows1250, "Michał Wałęsa"},
		{"Shift_JIS", japanese.ShiftJIS, "山田太郎"},
		{"macintosh", charmap.Macintosh, "José Müller"},
		{"cp850", charmap.CodePage850, "José Müller"},
	} {
		t.Run(c.option, func(t *testing.T) {
			text := encoded(c.encoding, "username,name\nann,Ann\nbob,"+c.name+"\n")
			_, err := load(newService(), text, nil)
			wantIn(t, fmt.Sprint(err), "line 3", "not UTF-8", "option encoding")
			got, warnings := imported(t, text, &options{Encoding: c.option})
			want(t, got[1].Name+warnings, c.name)
		})
	}
}

func TestUnreadableFilesAreExplained(t *testing.T) {
	for _, c := range []struct {
		text, want string
		opts       *options
	}{
		{"PK\x03\x04\x14\x00\x06\x00", "save it as CSV", nil},
		{"\xd0\xcf\x11\xe0\xa1\xb1", "save it as CSV", nil},
		{"\x1f\x8b\x08\x00", "unpack", nil},
		{"\x00\x01\x00\x00\x00\x02\x03\x04", "not a text file", nil},
		{"", "empty", nil},
		{"\ufeff \r\n", "empty", nil},
		{"ann,ann@example.com,user\n", "no header", nil},
		{`[{"username": "ann"}]`, "no header", nil},
		{"username:email\n", "option delimiter", nil},
		{"username,name\nann,Zo\xeb\nbob,Zoë\n", "line 2: this line is not UTF-8", nil},
		{"\ufeffusername,name\nann,Zo\xeb\n", "line 2, column 2: name has bytes", nil},
		{"username,name\nann,Zo\xeb\n", "line 2, column 2: name has bytes", &options{Encoding: "utf-8"}},
		{"\xff\xfei\x00d\x00\n\x00a\x00b", "line 2, column 1: id has bytes", nil},
		{"username,email,E-Mail\n", `line 1, column 3: the columns "email" and "E-Mail" both give email`, nil},
		{"username,name\nann,\"Ann\nbob,Bob\n", "line 2, column 2: the cell opens a quote", nil},
		{"username,name\nann,\"Ann\n" + strings.Repeat("bob,Bob\n", 1<<18), "line 2, column 2: the row is over 1 MiB", nil},
		{"username,name\nann,\"Bud\" Smith\n", "line 2, column 2: the cell has text after its closing quote", nil},
		{"username,name\nann,Smith, Ann\n", "line 2, column 3: the row has 3 cells but the header has 2", nil},
		{"username,name\nann;Ann\n", `not split by ","`, nil},
		{"username,name\nann,Ann\n(1 row)\n", "line 3, column 1: the line is not split", nil},
		{"id,name\nann,Ann\nEND\n", "line 3, column 1: the line is not split", nil},
		{"username,level\nann,5\nTotal,5\n", "line 3, column 1: the row seems to be a total", nil},
		{"username,name\nann,#N/A\n", "spreadsheet's error #N/A", nil},
		{"username,id\nann,1.23457E+17\n", "rounded off", nil},
		{"username,level\nann,1.000\n", "plain digits", nil},
		{"username,status\nann,0\n", "name the column active", nil},
		{"username,meta\nann,pro\n", "JSON object", nil},
		{"id\njdoe\n", "keep_ids", &options{KeepIDs: true}},
		{"username\nann\n", "keep_ids needs a column named id", &options{KeepIDs: true}},
		{"username\n", "encoding must be", &options{Encoding: "klingon"}},
		{"username\n", "delimiter must be", &options{Delimiter: `"`}},
		{"username\n", "date_order must be", &options{DateOrder: "myd"}},
		{"username\n", "existing must be", &options{Existing: "merge"}},
	} {
		svc := newService()
		_, err := load(svc, c.text, c.opts)
		if !errors.Is(err, users.ErrInvalid) || !strings.Contains(err.Error(), c.want) || len(everyone(svc)) > 0 {
			t.Errorf("%.60q: got %v, want %q", c.text, err, c.want)
		}
	}
}

func TestDelimiterOption(t *testing.T) {
	for option, delimiter := range map[string]string{":": ":", "tab": "\t", `\t`: "\t", "Semicolon": ";"} {
		got, _ := imported(t, split("username¦name\nann¦Lee, Ann\n", delimiter), &options{Delimiter: option})
		want(t, got[0].Name, "Lee, Ann")
	}
}

func FuzzImport(f *testing.F) {
	for _, text := range forms() {
		f.Add(text)
	}
	f.Add("id,password,is_active,level,meta\njdoe,{SSHA}+kuPiBpqepfk5Ax0Y6exMj+cN4vzxoHz,t,5.0,\"{\"\"a\"\":[1]}\"\n")
	f.Add("email;created;last login\na@b.co;Wed, 4th March 20 3:04:05.6 pm GMT+1;43894,5\n")
	f.Add("id,uuid,external_id,username,status,trashed_at\n7,0190c1a2-0000-7000-8000-000000000001,'=x,''-a,trashed,1583280000\n")
	f.Fuzz(func(t *testing.T, text string) {
		svc := newService()
		report, err := load(svc, text, nil)
		if err != nil {
			if users.Explain(err) == nil || len(everyone(svc)) > 0 {
				t.Fatalf("%d users were left by %v", len(everyone(svc)), err)
			}
			return
		}
		want(t, len(everyone(svc)), report.Created)
		wantRoundTrip(t, svc)
	})
}
