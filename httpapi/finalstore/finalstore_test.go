package finalstore_test

import (
	"encoding/json"
	"net/http"
	"os"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/userkit/userkit/httpapi/finalstore"
	"github.com/userkit/userkit/httpapi/internal/dialecttest"
	"github.com/userkit/userkit/users"
)

type (
	step   = dialecttest.Step
	header = dialecttest.Header
)

const (
	words = `"password":"crates on the quay"`

	badRequest    = `{"error":"bad_request"}`
	conflict      = `{"error":"conflict"}`
	noCredentials = `{"error":"unauthorized","reason":"no_credentials"}`
	noWriteAccess = `{"error":"forbidden","reason":"no_write_access"}`
)

// newSite has root, ida and ole, whose ids are 1, 2 and 3.
func newSite(t *testing.T) *dialecttest.Site {
	site := dialecttest.New(t, finalstore.Preset())
	site.Add(users.NewUser{Username: "ida"}, users.NewUser{Username: "ole"})
	return site
}

func ok(id string) string { return `{"id":"` + id + `","ok":true}` }

func TestSignUp(t *testing.T) {
	site := newSite(t)
	const post = "POST /api/users.json"
	site.Play([]step{
		{Request: post, Body: `{"username":"eve@shop.test","roles":["admin"],"id":"9",` + words + `}`, Status: 201, Is: ok("4"), Headers: header{
			"Location": "http://example.com/api/users/4", "Content-Type": "text/plain;charset=utf-8", "Cache-Control": "private, must-revalidate"}},
		{Request: post, Status: 201, Is: ok("5")},
		{Request: post, Body: `{"username":"7",` + words + `}`, Status: 201, Is: ok("6")},
		{Name: "a guest skips the id that is somebody's name", Request: post, Body: `{}`, Status: 201, Is: ok("8")},
		{Name: "a user signs up somebody new", As: "ole", Request: post, Body: `{"username":"pal",` + words + `}`, Status: 201, Is: ok("9")},
		{Request: post, Body: `{"username":"IDA",` + words + `}`, Status: 409, Has: conflict},
		{As: "ida:misremembered", Request: post, Status: 401, Has: `{"error":"unauthorized"}`},
	}...)
	site.Play(step{Name: "so does a guest", Header: dialecttest.Bearer(site.Session("5")), Request: post, Body: `{"username":"kin",` + words + `}`, Status: 201, Is: ok("10")})
	for login, role := range map[string]string{"eve@shop.test": "user", "5": "guest", "8": "guest"} {
		if got := site.User(login).Roles; !slices.Equal(got, []string{role}) {
			t.Errorf("%s has the roles %v, want %s", login, got, role)
		}
	}
	for _, body := range []string{`{"username":"x"}`, `{` + words + `}`, `{"username":"x","password":"brief"}`, `{"username":null}`, `{"username":5,` + words + `}`, `[]`, `junk`} {
		site.Play(step{Name: body, Request: post, Body: body, Header: header{"Content-Type": "application/x-www-form-urlencoded"}, Status: 400, Has: badRequest})
	}
}

func TestRead(t *testing.T) {
	site := newSite(t)
	site.Add(users.NewUser{Username: "named", ExternalID: "desk/1"}, users.NewUser{Username: "gone"}, users.NewUser{Username: "off", Status: users.StatusDisabled})
	if _, err := site.Service.Delete(t.Context(), users.System, users.ByLogin("gone"), users.DeleteOptions{}); err != nil {
		t.Fatal(err)
	}
	const ida = "GET /api/users/2.json"
	etag := site.Play(step{As: "ida", Request: ida, Status: 200, Is: `{"id":"2","username":"ida"}`}).Header().Get("Etag")
	held := header{"If-None-Match": etag}
	site.Play([]step{
		{As: "root", Request: ida, Header: held, Status: 304, Headers: header{"Etag": etag, "Cache-Control": "private, must-revalidate"}},
		{As: "ole", Request: ida, Header: held, Status: 403, Has: `{"error":"forbidden"}`, Headers: header{"Etag": ""}},
		{Request: ida, Header: held, Status: 401, Is: noCredentials},
		{As: "off", Request: "GET /api/users/6.json", Status: 401, Has: `{"error":"unauthorized"}`},
		{As: "named", Request: "GET /api/users/desk%2F1.json", Status: 200, Is: `{"id":"desk/1","username":"named"}`},
		{As: "root", Request: "PATCH /api/users/2.json", Status: 405, Headers: header{"Allow": "GET, PUT, DELETE"}},
	}...)
	for _, id := range []string{"99", "ida", "02", "4", "5"} {
		site.Play(step{As: "root", Request: "GET /api/users/" + id + ".json", Status: 404, Is: `{"error":"not_found","reason":"user_missing"}`})
	}
}

func TestRevisions(t *testing.T) {
	site := newSite(t)
	revision := func(want string, s step) string {
		t.Helper()
		etag := site.Play(s).Header().Get("Etag")
		if !regexp.MustCompile(`^"` + want + `-[0-9a-f]{32}"$`).MatchString(etag) {
			t.Errorf("%s: got the ETag %s, want revision %s", s.Request, etag, want)
		}
		return etag
	}
	const put, remove = "PUT /users/2.json", "DELETE /api/users/2.json"
	first := revision("1", step{As: "ida", Request: "GET /api/users/2.json", Status: 200})
	stale := header{"If-Match": first}
	second := revision("2", step{As: "ida", Request: put, Body: `{}`, Header: stale, Status: 201, Is: ok("2")})
	site.Play([]step{
		{As: "ida", Request: put, Body: `{"username":"lost"}`, Header: stale, Status: 409, Has: conflict},
		{As: "ida", Request: put, Body: `{"username":"lost"}`, Header: header{"If-Match": `"2-00"`}, Status: 409, Has: conflict},
		{As: "ida", Request: remove, Header: stale, Status: 409, Has: conflict},
		{As: "ole", Request: put, Header: stale, Status: 403, Is: noWriteAccess},
		{As: "ole", Request: remove, Status: 403, Is: noWriteAccess},
		{As: "ida", Request: put, Body: `{"username":"ole"}`, Status: 409, Has: conflict},
		{As: "ida", Request: put, Body: `{"username":"lost","password":""}`, Status: 400, Has: badRequest},
		{Name: "the last administrator", As: "root", Request: "DELETE /api/users/1.json", Status: 409, Has: conflict},
	}...)
	revision("3", step{As: "ida", Request: "PUT /api/users/2.json", Body: `{"username":"adi",` + words + `}`, Header: header{"If-Match": first + ", " + second}, Status: 201})
	revision("4", step{As: "adi:crates on the quay", Request: remove, Header: header{"If-Match": "*"}, Status: 200, Is: ok("2"), Headers: header{"Location": ""}})
	site.Play(step{As: "root", Request: remove, Status: 404, Is: `{"error":"not_found","reason":"missing"}`})
	if again := revision("1", step{As: "root", Request: put, Body: `{` + words + `}`, Status: 201, Is: ok("2")}); again == first {
		t.Error("a new user under an old id has the old one's ETag")
	}
}

func TestPutCreates(t *testing.T) {
	body := `{` + words + `}`
	newSite(t).Play([]step{
		{As: "ida", Request: "PUT /users/5.json", Body: body, Status: 403, Is: noWriteAccess},
		{As: "root", Request: "PUT /users/5.json", Body: `{"username":"clerk"}`, Status: 400, Has: badRequest},
		{As: "root", Request: "PUT /users/5.json", Body: body, Header: header{"If-Match": "*"}, Status: 409, Has: conflict},
		{As: "root", Request: "PUT /users/5.json", Body: body, Status: 201, Is: ok("5"), Headers: header{"Location": "http://example.com/api/users/5"}},
		{As: "5:crates on the quay", Request: "GET /api/users/5.json", Status: 200, Is: `{"id":"5","username":"5"}`},
		{Name: "no later user shows that id", Request: "POST /api/users.json", Body: `{"username":"later",` + words + `}`, Status: 201, Is: ok("6")},
	}...)
	dialecttest.New(t, users.Config{}).Play(
		step{Name: "without DistinctIDs", As: "root", Request: "PUT /users/5.json", Body: body, Status: 400, Has: badRequest},
		step{As: "root", Request: "PUT /users/five.json", Body: body, Status: 201},
	)
}

func TestList(t *testing.T) {
	site := newSite(t)
	const root, ida, ole = `{"id":"1","username":"root"}`, `{"id":"2","username":"ida"}`, `{"id":"3","username":"ole"}`
	for query, want := range map[string][]string{
		"": {root, ida, ole}, "offset=1": {ida, ole}, "offset=1&limit=1": {ida}, "limit=0": {}, "offset=99999999999999999999": {},
	} {
		site.Play(step{As: "root", Request: "GET /api/users.json?" + query, Status: 200, Is: "[" + strings.Join(want, ",") + "]"})
	}
	for _, query := range []string{"offset=-1", "limit=-1", "limit=1.5", "offset=x"} {
		site.Play(
			step{As: "root", Request: "GET /api/users.json?" + query, Status: 400, Has: badRequest},
			step{As: "ida", Request: "GET /api/users.json?" + query, Status: 403},
		)
	}
}

func TestLongListsETagFollowsItsContent(t *testing.T) {
	site, scratch := newSite(t), t.TempDir()
	padding := strings.Repeat("x", 240)
	site.AddMany(3000, "%d"+padding) // more than is kept in memory
	t.Setenv("TMPDIR", scratch)

	list := step{As: "root", Request: "GET /api/users.json", Status: 200}
	reply := site.Play(list)
	var got []struct{ ID string }
	if err := json.Unmarshal(reply.Body.Bytes(), &got); err != nil || len(got) != 3003 || got[3002].ID != "3000"+padding {
		t.Fatalf("got %d users, %v", len(got), err)
	}
	list.Header = header{"If-None-Match": reply.Header().Get("Etag")}
	site.Change("ida", users.Patch{Location: new("not in the list")})
	site.Play(step{As: "root", Request: list.Request, Header: list.Header, Status: 304})
	site.Change("3000"+padding, users.Patch{Username: new("last")})
	site.Play(list)
	if left, err := os.ReadDir(scratch); err != nil || len(left) > 0 {
		t.Errorf("files are left behind: %v, %v", left, err)
	}
}

func TestOtherRequestsArePassedOn(t *testing.T) {
	site := newSite(t)
	next := http.HandlerFunc(func(w http.ResponseWriter, _ *http.Request) { w.WriteHeader(http.StatusTeapot) })
	for _, request := range []string{"GET /", "GET /api/users/2", "GET /users/2.json", "GET /api/users/2/keys.json", "GET /api/users/.json", "GET /api/openapi.json"} {
		site.Handler = finalstore.Handler(site.Service, &finalstore.Options{Next: next})
		site.Play(step{Request: request, Status: http.StatusTeapot, Headers: header{"Cache-Control": ""}})
		site.Handler = finalstore.Handler(site.Service, nil)
		site.Play(step{Request: request, Status: 404, Has: `{"error":"not_found"}`})
	}
}

func TestOwnFieldsAreKeysOfTheBody(t *testing.T) {
	cfg := finalstore.Preset()
	cfg.ProfileFields = []users.ProfileField{{Key: "company", Required: true, SignUp: true}, {Key: "password"}}
	site := dialecttest.New(t, cfg)
	site.Play([]step{
		{Request: "POST /api/users.json", Body: `{"username":"ann",` + words + `}`, Status: 400, Has: badRequest},
		{Request: "POST /api/users.json", Body: `{"username":"ann","company":"Acme",` + words + `}`, Status: 201},
		{As: "root", Request: "POST /api/users.json", Body: `{"username":"bob","company":"Acme",` + words + `}`, Status: 201},
		{As: "root", Request: "PUT /users/cy.json", Body: `{"company":"Acme",` + words + `}`, Status: 201},
		{As: "root", Request: "PUT /users/cy.json", Body: `{"company":"Apex","undeclared":1}`, Status: 201},
	}...)
	for login, want := range map[string]string{"ann": `"Acme"`, "bob": `"Acme"`, "cy": `"Apex"`} {
		u, err := site.Service.Get(t.Context(), users.System, users.ByLogin(login), users.ContextEdit)
		if err != nil || len(u.Meta) != 1 || string(u.Meta["company"]) != want {
			t.Errorf("the meta of %s is %s (%v), want only the company %s", login, u.Meta, err, want)
		}
	}
}
