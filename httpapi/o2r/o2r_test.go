package o2r_test

import (
	"encoding/json"
	"fmt"
	"testing"
	"time"

	"github.com/userkit/userkit/httpapi/internal/dialecttest"
	"github.com/userkit/userkit/httpapi/o2r"
	"github.com/userkit/userkit/users"
)

type (
	step   = dialecttest.Step
	header = dialecttest.Header
)

const (
	noUser = `{"error":"no user with this id"}`
	tooLow = `{"error":"user level does not allow edit"}`
)

// newSite has root at level 1000, and users whose id is "id-" and their name.
func newSite(t *testing.T) *dialecttest.Site {
	site := dialecttest.New(t, o2r.Preset())
	site.Change("root", users.Patch{ExternalID: new("id-root")})
	site.Add(
		users.NewUser{Username: "novice", Name: "Nell Novice", ExternalID: "id-novice"},
		users.NewUser{Username: "known", ExternalID: "id-known", Level: 499},
		users.NewUser{Username: "editor", ExternalID: "id-editor", Level: 500},
		users.NewUser{Username: "chief", ExternalID: "id-chief", Level: 700},
	)
	return site
}

func cookie(token string) header { return header{"Cookie": o2r.CookieName + "=" + token} }

func TestList(t *testing.T) {
	site := newSite(t)
	site.Add(users.NewUser{Username: "off", Status: users.StatusDisabled})
	site.AddMany(250, "n%d")
	all := []string{"id-root", "id-novice", "id-known", "id-editor", "id-chief"}
	for n := 1; n <= 250; n++ {
		all = append(all, fmt.Sprint("n", n))
	}
	for query, ids := range map[string][]string{
		"": all[:10], "start=&limit=": all[:10], "start=3&limit=2": all[2:4], "start=2.7&limit=3rd": all[1:4], "limit=+1": all[:1],
		"start=50&limit=201": all[49:250], "limit=99999999999999999999": all, "start=255": all[254:], "start=99999999999999999999": {},
	} {
		want, _ := json.Marshal(map[string][]string{"results": ids})
		for _, as := range []string{"", "root"} {
			site.Play(step{As: as, Request: "GET /api/v1/user?" + query, Status: 200, Is: string(want), Headers: header{"Content-Type": "application/json"}})
		}
	}
	for query, name := range map[string]string{"limit=0": "limit", "limit=0.9": "limit", "start=0&limit=x": "limit", "start=-2": "start", "start=x": "start"} {
		site.Play(step{Request: "GET /api/v1/user?" + query, Status: 400, Is: `{"error":"` + name + ` must be larger than 0"}`})
	}
	before := site.Store.Snapshots.Load()
	site.Play(step{Request: "GET /api/v1/user?limit=1000", Status: 200})
	if site.Store.Snapshots.Load() != before {
		t.Error("a stranger's list held a snapshot of the store")
	}
}

func TestView(t *testing.T) {
	site := newSite(t)
	site.Add(users.NewUser{Username: "local"}, users.NewUser{Username: "gone"}, users.NewUser{Username: "off", ExternalID: "id-off", Status: users.StatusDisabled})
	local, gone := site.User("local").UUID.String(), site.User("gone").UUID.String()
	if _, err := site.Service.Delete(t.Context(), users.System, users.ByLogin("gone"), users.DeleteOptions{}); err != nil {
		t.Fatal(err)
	}
	const view, public = "GET /api/v1/user/id-novice", `{"id":"id-novice","name":"Nell Novice"`
	site.Wait(time.Hour)
	site.Play([]step{
		{Request: view, Status: 200, Is: public + "}"},
		{Name: "a dead cookie", Header: cookie("dead"), Request: view, Status: 200, Is: public + "}"},
		{Name: "one short of an editor", As: "known", Request: view, Status: 200, Is: public + "}"},
		{Name: "before any login", As: "editor", Request: view, Status: 200, Is: public + `,"level":0,"lastseen":"2031-04-05T06:07:08.090Z"}`},
		{Name: "oneself", As: "novice", Request: view, Status: 200, Is: public + `,"level":0,"lastseen":"2031-04-05T07:07:08.090Z"}`},
		{Name: "no ORCID", Request: "GET /api/v1/user/" + local, Status: 200, Is: `{"id":"` + local + `","name":""}`},
		{Name: "disabled", Request: "GET /api/v1/user/id-off", Status: 404, Is: noUser},
		{Request: "GET /api/v1/compendium", Status: 404, Has: `{}`},
		{Request: "DELETE /api/v1/user/id-novice", Status: 405, Headers: header{"Allow": "GET, PATCH"}},
		{Request: "POST /api/v1/user", Status: 405, Headers: header{"Allow": "GET"}},
	}...)
	for _, id := range []string{"ghost", "novice", "2", site.User("novice").UUID.String(), gone} {
		site.Play(step{As: "root", Request: "GET /api/v1/user/" + id, Status: 404, Is: noUser})
	}
}

func TestWhoami(t *testing.T) {
	site := newSite(t)
	const whoami, nell = "GET /api/v1/auth/whoami", `{"orcid":"id-novice","name":"Nell Novice"}`
	site.Play([]step{
		{Header: cookie(site.Session("novice")), Request: whoami, Status: 200, Is: nell},
		{Name: "the host's cookie", Header: header{"Cookie": "userkit_session=" + site.Session("novice")}, Request: whoami, Status: 200, Is: nell},
		{Name: "behind a dead one", Header: cookie("uks_dead; userkit_session=" + site.Session("novice")), Request: whoami, Status: 200, Is: nell},
		{Header: cookie("dead"), Request: whoami, Status: 401, Is: `{"error":"not authenticated"}`},
		{As: "novice:misremembered", Request: whoami, Status: 401, Is: `{"error":"not authenticated"}`},
	}...)
}

func TestSetLevel(t *testing.T) {
	site := newSite(t)
	set := func(as, id, level string, status int, has string) step {
		return step{Name: "as " + as, As: as, Request: "PATCH /api/v1/user/id-" + id + "?level=" + level, Status: status, Has: has}
	}
	for _, level := range []string{"", "top", "12.5", "-1", "1x1", "1e2"} {
		site.Play(set("", "novice", level, 400, `{"error":"parameter 'level' could not be parsed as an integer"}`))
	}
	known := cookie(site.Session("known"))
	site.Play(
		set("", "ghost", "1", 401, `{"error":"user is not authenticated"}`),
		set("known", "novice", "1", 403, tooLow),
		set("known", "known", "499", 403, tooLow),
		set("editor", "novice", "501", 403, tooLow),
		set("editor", "ghost", "501", 403, tooLow),
		set("editor", "chief", "700", 403, tooLow),
		set("editor", "chief", "0", 403, tooLow),
		set("root", "novice", "1001", 403, tooLow),
		set("root", "novice", "99999999999999999999", 403, tooLow),
		set("editor", "ghost", "1", 404, noUser),

		set("root", "chief", "1000", 200, `{"id":"id-chief","level":1000,"lastseen":"2031-04-05T06:07:08.090Z"}`),
		set("editor", "known", "500", 200, `{"level":500}`),
		step{Name: "a session has the new level at once", Header: known, Request: "PATCH /api/v1/user/id-editor?level=0", Status: 200, Has: `{"level":0}`},
		set("editor", "novice", "0", 403, tooLow),
	)
}

func TestLogout(t *testing.T) {
	const logout, whoami = "GET /api/v1/auth/logout", "GET /api/v1/auth/whoami"
	site := newSite(t)
	browser, program := cookie(site.Session("novice")), dialecttest.Bearer(site.Session("novice"))
	site.Play(
		step{Name: "from another site", Header: header{"Cookie": browser["Cookie"], "Sec-Fetch-Site": "cross-site"}, Request: logout, Status: 403},
		step{Name: "a link checker", Header: browser, Request: "HEAD /api/v1/auth/logout", Status: 405},
		step{Header: browser, Request: whoami, Status: 200},
		step{Header: browser, Request: logout, Status: 302, Headers: header{"Location": "http://example.com/"}},
		step{Header: browser, Request: whoami, Status: 401},
		step{Name: "again", Header: browser, Request: logout, Status: 302},
		step{Name: "with no session", As: "novice", Request: logout, Status: 302},
		step{Header: program, Request: whoami, Status: 200},
		step{Header: program, Request: logout, Status: 302},
		step{Header: program, Request: whoami, Status: 401},
	)
}
