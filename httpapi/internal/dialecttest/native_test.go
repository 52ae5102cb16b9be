package dialecttest_test

import (
	"errors"
	"net/http"
	"net/http/httptest"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"

	"github.com/userkit/userkit/httpapi/finalstore"
	"github.com/userkit/userkit/httpapi/internal/dialecttest"
	"github.com/userkit/userkit/httpapi/o2r"
	"github.com/userkit/userkit/httpapi/plone"
	"github.com/userkit/userkit/httpapi/wordpress"
	"github.com/userkit/userkit/users"
)

type step = dialecttest.Step

// Each of vera's values is found in a reply only if it was shown.
var vera = users.NewUser{
	Username: "vera-login", Email: "vera@mail.test", ExternalID: "vera-orcid", Slug: "slug", Name: "Vera Display",
	Location: "Vera's town", Groups: []string{"vera-group"}, Level: 314,
}

// eachSetting serves every dialect under each Config, and runs test for the
// callers who are not staff. vera is user 2.
func eachSetting(t *testing.T, test func(t *testing.T, site *dialecttest.Site, as string)) {
	for name, cfg := range map[string]users.Config{
		"zero": {}, "plone": plone.Preset(), "o2r": o2r.Preset(), "finalstore": finalstore.Preset(), "wordpress": wordpress.Preset(),
	} {
		for _, as := range []string{"", "mallory"} {
			for _, published := range []bool{false, true} {
				t.Run(name+"/"+as+map[bool]string{true: "/published"}[published], func(t *testing.T) {
					site := dialecttest.New(t, cfg)
					site.Add(vera, users.NewUser{Username: "mallory"})
					site.Change(vera.Username, users.Patch{Published: &published, Avatar: &users.NewAvatar{Data: dialecttest.PNG(4, 4)}})
					test(t, site, as)
				})
			}
		}
	}
}

// reads and writes are the dialects' requests about the user with an id.
func reads(id string) []step {
	return []step{
		{Request: "GET /plone/@users/" + id}, {Request: "GET /plone/@users?search=" + id}, {Request: "GET /plone/@users"},
		{Request: "GET /plone/@users", Header: dialecttest.Header{"Accept": "text/csv"}},
		{Request: "GET /api/v1/user/" + id}, {Request: "GET /api/v1/user"},
		{Request: "GET /api/users/" + id + ".json"}, {Request: "GET /api/users.json"},
	}
}

func writes(id string) []step {
	return []step{
		{Request: "PATCH /plone/@users/" + id, Body: `{"fullname":"Taken Over"}`},
		{Request: "POST /plone/@users/" + id + "/reset-password"},
		{Request: "POST /plone/@users/" + id + "/reset-password", Body: `{"reset_token":"guess","new_password":"a stranger's choice"}`},
		{Request: "POST /plone/@users/" + id + "/reset-password", Body: `{"old_password":"` + dialecttest.Password + `","new_password":"a stranger's choice"}`},
		{Request: "PATCH /api/v1/user/" + id + "?level=0"},
		{Request: "PUT /users/" + id + ".json", Body: `{"password":"a stranger's choice"}`},
		{Request: "DELETE /plone/@users/" + id}, {Request: "DELETE /api/users/" + id + ".json"},
	}
}

func transcript(site *dialecttest.Site, as string, steps ...step) string {
	var text strings.Builder
	for _, s := range steps {
		s.As = as
		reply := site.Send(s)
		text.WriteString(http.StatusText(reply.Code) + " " + reply.Body.String())
	}
	return text.String()
}

func nativeView(site *dialecttest.Site, as string) string {
	var steps []step
	for _, path := range []string{"/users", "/users/2", "/users?context=edit", "/users/2?context=edit", "/users/2/avatar"} {
		steps = append(steps, step{Request: "GET /api" + path})
	}
	return transcript(site, as, steps...)
}

func TestDialectsShowNoMoreThanTheNativeAPI(t *testing.T) {
	eachSetting(t, func(t *testing.T, site *dialecttest.Site, as string) {
		var steps []step
		for _, id := range []string{vera.ExternalID, vera.Username, "2", site.User(vera.Username).UUID.String()} {
			steps = append(append(steps, reads(id)...), step{Request: "GET /plone/@portrait/" + id})
		}
		native, shown, toStaff := nativeView(site, as), transcript(site, as, steps...), transcript(site, "root", steps...)
		for _, value := range []string{vera.Username, vera.Email, vera.Name, vera.Location, vera.Groups[0], vera.ExternalID, `"level":314`, "IHDR"} {
			if !strings.Contains(toStaff, value) {
				t.Errorf("these requests show %s to nobody", value)
			}
			if strings.Contains(shown, value) && !strings.Contains(native, value) {
				t.Errorf("only a dialect shows %s", value)
			}
		}
	})
}

func TestDialectsHideWhoExists(t *testing.T) {
	eachSetting(t, func(t *testing.T, site *dialecttest.Site, as string) {
		native := nativeView(site, as)
		for known, unknown := range map[string]string{
			vera.ExternalID: "ghost-orcid", vera.Username: "ghost-login", vera.Email: "ghost@mail.test", "2": "77",
			site.User(vera.Username).UUID.String(): "0195f1c2-0000-7000-8000-000000000000",
		} {
			if strings.Contains(native, `"`+known+`"`) {
				continue
			}
			about := func(id string) string {
				steps := append(reads(id), writes(id)...)
				// A public portrait is there for whoever knows a pinned id.
				if known != vera.ExternalID || !site.Service.Config().PinExternalID {
					steps = append(steps, step{Request: "GET /plone/@portrait/" + id})
				}
				return transcript(site, as, steps...)
			}
			if diff := cmp.Diff(about(unknown), about(known)); diff != "" {
				t.Errorf("the replies tell that %s exists:\n%s", known, diff)
			}
		}
	})
}

func TestDialectsAllowNoMoreThanTheNativeAPI(t *testing.T) {
	eachSetting(t, func(t *testing.T, site *dialecttest.Site, as string) {
		before := site.User(vera.Username)
		for _, id := range []string{vera.ExternalID, vera.Username, "2", before.UUID.String()} {
			transcript(site, as, writes(id)...)
		}
		if diff := cmp.Diff(before, site.User(vera.Username)); diff != "" {
			t.Errorf("a stranger changed a user:\n%s", diff)
		}
		newcomer := func(name string) string { return `{"username":"` + name + `","password":"a newcomer's words"}` }
		for _, pair := range [][2]step{
			{{Request: "POST /plone/@users", Body: newcomer("one")}, {Request: "POST /api/registrations", Body: newcomer("two")}},
			{{Request: "POST /api/users.json", Body: newcomer("three")}, {Request: "POST /api/registrations", Body: newcomer("four")}},
			{{Request: "POST /api/users.json"}, {Request: "POST /api/guests"}},
			{{Request: "PUT /users/five.json", Body: newcomer("five")}, {Request: "POST /api/users", Body: newcomer("six")}},
			{{Request: "DELETE /api/users/" + finalStoreID(site) + ".json"}, {Request: "DELETE /api/users/me"}},
		} {
			dialect, native := pair[0], pair[1]
			if dialect.As = as; site.Send(dialect).Code >= 300 {
				continue
			}
			// The dialect may have deleted mallory, so somebody like her asks.
			if as != "" {
				native.As = "like-" + strings.ReplaceAll(dialect.Request+native.Request, " ", "")
				site.Add(users.NewUser{Username: native.As})
			}
			if reply := site.Send(native); reply.Code >= 300 {
				t.Errorf("%s succeeds, but %s gives %s", dialect.Request, native.Request, reply.Body)
			}
		}
	})
}

func finalStoreID(site *dialecttest.Site) string {
	if pinned := site.User("mallory").ExternalID; pinned != "" {
		return pinned
	}
	return "3"
}

func TestBasicPasswordIsOffByDefault(t *testing.T) {
	site := dialecttest.New(t, users.Config{})
	for request, handler := range map[string]http.Handler{
		"GET /@users": plone.Handler(site.Service, nil), "GET /auth/whoami": o2r.Handler(site.Service, nil),
		"GET /api/users.json": finalstore.Handler(site.Service, nil),
	} {
		site.Handler = handler
		site.Play(
			step{As: "root", Request: request, Status: 401},
			step{Header: dialecttest.Bearer(site.Session("root")), Request: request, Status: 200},
		)
	}
}

func TestOtherOrigins(t *testing.T) {
	site := dialecttest.New(t, users.Config{})
	cookie := "userkit_session=" + site.Session("root")
	for request, success := range map[string]int{
		"PATCH /plone/@users/root": 204, "PUT /users/1.json": 201,
		"PATCH /api/v1/user/" + site.User("root").UUID.String() + "?level=0": 200,
	} {
		method, path, _ := strings.Cut(request, " ")
		const friend = "https://app.example.com"
		allowed := dialecttest.Header{"Access-Control-Allow-Origin": friend}
		site.Play(
			step{Request: request, Header: dialecttest.Header{"Cookie": cookie, "Origin": "https://elsewhere.test"}, Status: 403},
			step{Request: request, Header: dialecttest.Header{"Cookie": cookie, "Origin": friend}, Status: success, Headers: allowed},
			step{Request: "OPTIONS " + path, Header: dialecttest.Header{"Origin": friend, "Access-Control-Request-Method": method}, Status: 204, Headers: allowed},
		)
	}
}

// The errors that the originals don't have come in each dialect's own shape.
func TestGeneralErrors(t *testing.T) {
	const hidden = "something went wrong on the server"
	for _, c := range []struct{ list, unavailable, internal, throttled string }{
		{"GET /plone/@users", `{"error":{"type":"ServiceUnavailable"}}`, `{"error":{"type":"InternalServerError","message":"` + hidden + `"}}`, `{"error":{"type":"TooManyRequests"}}`},
		{"GET /api/v1/user", `{"error":"the service is unavailable; try again shortly"}`, `{"error":"` + hidden + `"}`, `{}`},
		{"GET /api/users.json", `{"error":"unavailable"}`, `{"error":"internal","reason":"` + hidden + `"}`, `{"error":"throttled"}`},
	} {
		site := dialecttest.New(t, users.Config{Limits: users.Limits{FreeFailures: 1}})
		root := dialecttest.Bearer(site.Session("root"))
		site.Store.Fault = users.ErrUnavailable
		site.Play(step{Header: root, Request: c.list, Status: 503, Has: c.unavailable, Headers: dialecttest.Header{"Retry-After": "1"}})
		site.Store.Fault = errors.New("the disk's own words")
		site.Play(step{Header: root, Request: c.list, Status: 500, Is: c.internal})
		site.Store.Fault = nil
		wrong := step{As: "root:a wrong guess", Request: c.list, Status: 429, Has: c.throttled, Headers: dialecttest.Header{"Retry-After": "1"}}
		site.Send(wrong)
		site.Send(wrong)
		site.Play(wrong)
	}
}

type unreadBody struct{ t *testing.T }

func (u unreadBody) Read([]byte) (int, error) {
	u.t.Error("the body was read")
	return 0, errors.ErrUnsupported
}

func (unreadBody) Close() error { return nil }

func TestStrangersCannotSendLargeBodies(t *testing.T) {
	site := dialecttest.New(t, finalstore.Preset())
	site.Add(users.NewUser{Username: "mallory"})
	for _, s := range []step{
		{Request: "PATCH /plone/@users/root", Status: 401},
		{Request: "PATCH /plone/@users/root", As: "mallory", Status: 403},
		{Request: "POST /plone/@users", Header: dialecttest.Header{"Content-Type": "multipart/form-data; boundary=b"}, Status: 403},
		{Request: "POST /plone/@users", Status: 413},
		{Request: "POST /plone/@login", Status: 413},
		{Request: "POST /plone/@users/root/reset-password", Status: 413},
		{Request: "POST /api/users.json", Status: 413},
		{Request: "PUT /users/1.json", Status: 401},
	} {
		r, reply := s.NewRequest(), httptest.NewRecorder()
		r.Body, r.ContentLength = unreadBody{t}, 2<<20
		if site.ServeHTTP(reply, r); reply.Code != s.Status {
			t.Errorf("%s: got %d %s, want %d", s.Request, reply.Code, reply.Body, s.Status)
		}
	}
}

func TestPresetsKeepThePasswordPolicy(t *testing.T) {
	for _, cfg := range []users.Config{plone.Preset(), o2r.Preset(), finalstore.Preset()} {
		if diff := cmp.Diff(users.PasswordPolicy{}, cfg.Password); diff != "" {
			t.Errorf("a preset changes the rules for passwords:\n%s", diff)
		}
	}
}
