//go:build released

package released

import (
	"bytes"
	"encoding/csv"
	"encoding/json"
	"fmt"
	"image"
	"image/png"
	"os"
	"path/filepath"
	"reflect"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/userkit/userkit/internal/pgtest"
)

func TestDatabasesOfTheReleasedBinaryOpenWhole(t *testing.T) {
	forEachRelease(t, func(t *testing.T, r release, old checkout) {
		t.Run("SQLite", func(t *testing.T) { upgrade(t, r, old, filepath.Join(t.TempDir(), "users.db")) })
		t.Run("PostgreSQL", func(t *testing.T) { upgrade(t, r, old, pgtest.URL(t)) })
	})
}

// upgrade has the released binary fill a database, and then serves it with today's.
func upgrade(t *testing.T, r release, old checkout, db string) {
	dir := t.TempDir()
	args := []string{
		"-db", db, "-base-url", "http://accounts.example", "-mail-dir", "mail", "-open-registration", "-verify-email", "-guests",
	}
	export := []string{"export", "-db", db, "-hashes", "-status", "active,disabled,trashed"}

	before := old.serve(t, dir, args...)
	held := fill(before)
	legacy := filepath.Join(dir, "legacy.csv")
	check(t, os.WriteFile(legacy, []byte("username,password_hash\nlegacy,"+legacyHash+"\n"), 0o600))
	old.userkit(t, "import", "-db", db, legacy)
	before.stop()

	before = old.serve(t, dir, args...) // all that the first run did in the background is now stored
	replies := map[string]reply{}
	for _, path := range reads {
		replies[path] = before.call(200, "GET "+path, held.admin, "")
	}
	before.stop()
	exported := old.userkit(t, export...)

	wantSameColumns(t, exported, today.userkit(t, export...))
	now := today.serve(t, dir, args...)
	for _, path := range reads {
		wantAllOf(t, path, replies[path], now.call(200, "GET "+path, held.admin, ""))
	}
	held.use(now, filepath.Join(dir, "mail"))
	now.stop()
	if _, err := output(dir, must(old.binary())(t), export...); r.hasOlderSchema && err == nil {
		t.Error("the released binary opens a database of today's schema")
	}

	file, imported := filepath.Join(dir, "export.csv"), filepath.Join(dir, "imported.db")
	check(t, os.WriteFile(file, []byte(exported), 0o600))
	today.userkit(t, "import", "-db", imported, file)
	wantSameColumns(t, exported, today.userkit(t, "export", "-db", imported, "-hashes", "-status", "active,disabled,trashed"))
}

// reads show every kind of record, and use each index and total. Ann has the ID 2.
var reads = []string{
	"/api/users?context=edit&per_page=100&status=active,disabled,trashed",
	"/api/users?context=edit&per_page=100&orderby=name",
	"/api/users?context=edit&per_page=100&orderby=email&order=desc",
	"/api/users?context=edit&search=aberg",
	"/api/users?context=edit&search=%E5%B1%B1%E7%94%B0",
	"/api/users?context=edit&roles=admin",
	"/api/users?context=edit&groups=staff",
	"/api/users?context=edit&capabilities=list_users",
	"/api/users?context=edit&slug=ann",
	"/api/users/2/sessions",
	"/api/users/2/keys",
	"/api/users/2/avatar",
	"/api/groups",
	"/api/events?per_page=100",
	"/api/events?user_id=2&order=desc",
}

// legacyHash is the phpass hash of legacyPassword.
const legacyHash, legacyPassword = "$P$B3S894dcxojn6CLCOKjnYlLuIKbor/1", "correct horse battery"

// holdings are the tokens that people took away from the released server.
type holdings struct {
	admin, ann, annsKey, guest string
	trashed, erased            string // IDs
}

// fill stores every kind of record.
func fill(s *server) (h holdings) {
	h.admin = s.signIn(201, "admin", password)
	create := func(members string) (id string) {
		return s.call(201, "POST /api/users", h.admin, `{"password":"`+password+`",`+members+`}`).member("id")
	}
	create(`"username":"Ann", "email":"Ann@example.com", "email_verified":true, "external_id":"X-1", "name":"Dr Ann Åberg",
		"first_name":"Ann", "last_name":"Åberg", "nickname":"Annie", "url":"https://example.com/ann", "description":"Two\nlines",
		"location":"Malmö", "locale":"sv", "meta":{"big":12345678901234567890,"plan":{"seats":[1,2]}}, "roles":["admin","member"],
		"groups":["staff"], "level":7, "published":true`)
	create(`"username":"Zoë", "email":"zoe@example.com", "name":"Zoë 山田", "extra_capabilities":["list_users"]`)
	create(`"username":"books", "email":"books@bücher.example"`)
	create(`"username":"mover", "email":"mover@example.com", "email_verified":true`)
	create(`"username":"disabled", "status":"disabled"`)
	h.guest = s.call(201, "POST /api/guests", "", "").member("token")
	s.call(201, "POST /api/users", h.admin, `{"username":"invited", "email":"invited@example.com", "invite":true}`)
	s.call(202, "POST /api/registrations", "", `{"username":"newcomer", "email":"newcomer@example.com", "password":"`+password+`"}`)
	s.call(202, "POST /api/password-resets", "", `{"login":"zoe@example.com"}`)
	s.call(200, "PATCH /api/users/me", s.signIn(201, "mover", password), `{"email":"moved@example.com"}`)
	h.trashed, h.erased = create(`"username":"trashed"`), create(`"username":"erased"`)
	s.call(202, "DELETE /api/users/"+h.trashed, h.admin, "")
	s.call(200, "DELETE /api/users/"+h.erased+"?force=true", h.admin, "")

	var picture bytes.Buffer
	check(s.t, png.Encode(&picture, image.NewGray(image.Rect(0, 0, 4, 4))))
	h.ann = s.signIn(201, "ann", password)
	s.call(200, "PUT /api/users/me/avatar", h.ann, picture.String())
	h.annsKey = s.call(201, "POST /api/users/me/keys", h.ann, `{"name":"reports", "capabilities":["list_users"]}`).member("token")
	s.signIn(401, "ann", "a wrong guess")
	return h
}

// use fails unless all that people hold still works, and gives no more than it did.
func (h holdings) use(s *server, mailDir string) {
	for _, token := range []string{h.ann, h.annsKey, h.guest} {
		s.call(200, "GET /api/users/me", token, "")
	}
	s.call(200, "GET /api/users", h.annsKey, "")
	s.call(403, "POST /api/users", h.annsKey, `{"username":"beyond the key"}`)
	for _, login := range []string{"ANN", "ann@example.com", "zoë", "books@bücher.example"} {
		s.signIn(201, login, password)
	}
	s.signIn(201, "legacy", legacyPassword)
	s.signIn(403, "disabled", password)
	s.signIn(403, "newcomer", password)
	s.call(200, "POST /api/users/"+h.trashed+"/restore", h.admin, "")
	s.signIn(201, "trashed", password)

	for _, address := range []string{"zoe@example.com", "invited@example.com"} {
		token := mailedToken(s, mailDir, address)
		s.call(204, "POST /api/password-resets/confirm", "", `{"token":"`+token+`", "new_password":"a newer pass phrase"}`)
		s.signIn(201, address, "a newer pass phrase")
	}
	for _, address := range []string{"newcomer@example.com", "moved@example.com"} {
		s.call(204, "POST /api/email-verifications/confirm", "", `{"token":"`+mailedToken(s, mailDir, address)+`"}`)
		s.signIn(201, address, password)
	}

	s.call(409, "POST /api/users", h.admin, `{"username":"ZOË"}`)
	legacy := s.call(200, "GET /api/users/me", s.signIn(201, "legacy", legacyPassword), "").member("id")
	next := s.call(201, "POST /api/users", h.admin, `{"username":"next"}`).member("id")
	if next == h.erased || next == legacy {
		s.t.Errorf("the ID %s was given out again", next)
	}
}

var mailedLink = regexp.MustCompile(`http://accounts\.example(/\S+\?token=([\w-]+))`)

// mailedToken finds the link that was mailed to an address, checks that its page
// still opens, and returns its token.
func mailedToken(s *server, mailDir, address string) string {
	s.t.Helper()
	recipient := regexp.MustCompile(`(?m)^To: .*\b` + regexp.QuoteMeta(address))
	for _, file := range must(filepath.Glob(filepath.Join(mailDir, "*.eml")))(s.t) {
		text := string(must(os.ReadFile(file))(s.t))
		if link := mailedLink.FindStringSubmatch(text); link != nil && recipient.MatchString(text) {
			s.call(200, "GET "+link[1], "", "")
			return link[2]
		}
	}
	s.t.Fatalf("no link was mailed to %s", address)
	return ""
}

// wantAllOf fails unless a reply has all that an earlier one had. Objects may have gained members.
func wantAllOf(t *testing.T, path string, before, now reply) {
	t.Helper()
	if !strings.HasSuffix(before.contentType, "json") {
		if now != before {
			t.Errorf("%s gives other bytes than it did", path)
		}
		return
	}
	for _, loss := range losses(path+" ", decode(t, before), decode(t, now)) {
		t.Error(loss)
	}
}

func decode(t *testing.T, r reply) (value any) {
	decoder := json.NewDecoder(strings.NewReader(r.body))
	decoder.UseNumber()
	check(t, decoder.Decode(&value))
	return value
}

// changeable are the members that reading itself moves, or whose content is promised to nobody.
var changeable = []string{"last_seen_at", "next_cursor", "resume_cursor"}

func losses(where string, before, now any) (found []string) {
	oldObject, wasObject := before.(map[string]any)
	newObject, isObject := now.(map[string]any)
	oldList, wasList := before.([]any)
	newList, isList := now.([]any)
	switch {
	case wasObject && isObject:
		for name, value := range oldObject {
			if _, kept := newObject[name]; !kept {
				found = append(found, where+"."+name+" is gone")
			} else if !slices.Contains(changeable, name) {
				found = append(found, losses(where+"."+name, value, newObject[name])...)
			}
		}
	case wasList && isList && strings.HasSuffix(where, ".capabilities"): // the top role gains each new one
		for _, capability := range oldList {
			if !slices.Contains(newList, capability) {
				found = append(found, fmt.Sprintf("%s has lost %v", where, capability))
			}
		}
	case wasList && isList && len(oldList) == len(newList):
		for i := range oldList {
			found = append(found, losses(fmt.Sprintf("%s[%d]", where, i), oldList[i], newList[i])...)
		}
	case !reflect.DeepEqual(before, now):
		found = append(found, fmt.Sprintf("%s is %v, and was %v", where, now, before))
	}
	return found
}

// wantSameColumns fails unless an export has each column of an earlier one, with the same cells.
func wantSameColumns(t *testing.T, before, now string) {
	t.Helper()
	columns := columnsOf(t, now)
	for name, cells := range columnsOf(t, before) {
		if !slices.Equal(columns[name], cells) {
			t.Errorf("the column %s has\n%q, and had\n%q", name, columns[name], cells)
		}
	}
}

func columnsOf(t *testing.T, export string) map[string][]string {
	rows := must(csv.NewReader(strings.NewReader(export)).ReadAll())(t)
	columns := map[string][]string{}
	for _, row := range rows[1:] {
		for i, name := range rows[0] {
			columns[name] = append(columns[name], row[i])
		}
	}
	return columns
}
