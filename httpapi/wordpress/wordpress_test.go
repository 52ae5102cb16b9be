package wordpress_test

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"image"
	"image/png"
	"log/slog"
	"net/http"
	"net/http/httptest"
	"strings"
	"testing"

	"github.com/userkit/userkit/httpapi"
	"github.com/userkit/userkit/httpapi/wordpress"
	"github.com/userkit/userkit/internal/placeholder"
	"github.com/userkit/userkit/users"
)

func TestTheIndexNamesTheSite(t *testing.T) {
	s := newSite(t, users.Config{SiteName: "Northwind"}, httpapi.Options{}, users.NewUser{Username: "ann", Email: "ann@example.com"})
	s.play(step{rule: "by Config", req: "GET /", want: `{"name":"Northwind"}`})
}

func TestRouting(t *testing.T) {
	const deleteSue = v2 + "/5?force=1&reassign=1"
	override := func(method string) headers { return headers{"X-HTTP-Method-Override": method} }
	newNewsroom(t).play([]step{
		{rule: "the index", req: "GET /", want: `{"name":"userkit","description":"","url":"http://example.com","home":"http://example.com",
			"namespaces":["wp/v2"],"authentication":{},"routes":{"/users":"!","/wp/v2/users/me":"?",
			"/wp/v2/users/(?P<id>[\\d]+)":{"namespace":"wp/v2","methods":["GET","POST","PUT","PATCH","DELETE"]},
			"/wp/v2/users":{"endpoints":[{"args":{"per_page":{"type":"integer","maximum":100}}},{"methods":["POST"],"args":{"email":{"required":true}}}]}}}`},
		{rule: "without its slash", req: "GET ?_fields=name", keys: "name"},
		{rule: "the namespace's index", req: "GET /wp/v2", want: `{"namespace":"wp/v2","routes":{"/":"!","/wp/v2/users":"?"}}`},
		{rule: "OPTIONS", req: "OPTIONS " + v2, want: `{"methods":["GET","POST"]}`, headers: headers{"Allow": "GET, POST"}},
		{rule: "HEAD", req: "HEAD " + v2, headers: headers{"X-WP-Total": "1"}},
		{rule: "an unknown path", req: "GET /wp/v2/posts", status: 404, code: "rest_no_route"},
		{rule: "the route comes before the body", req: "PUT " + v2, body: "{", status: 404, code: "rest_no_route"},
		{rule: "the body comes before the user", req: "PUT " + v2 + "/77", body: "{", status: 400, code: "rest_invalid_json"},
		{rule: "wrong credentials on a public route", as: "nobody", req: "GET /", status: 401, code: "incorrect_password"},
		{rule: "a GET stays one", as: "root", req: "GET " + deleteSue + "&_method=DELETE", send: override("DELETE"), keys: viewKeys},
		{rule: "so does a PUT", as: "root", req: "PUT " + deleteSue, send: override("DELETE"), keys: editKeys},
		{rule: "a body overrides nothing", as: "root", req: "POST " + deleteSue, body: "_method=DELETE", keys: editKeys},
		{rule: "_method beats the header", as: "root", req: "POST " + deleteSue + "&_method=get", send: override("DELETE"), keys: viewKeys},
		{rule: "an override needs the same permission", as: "edda", req: "POST " + deleteSue, send: override("DELETE"), status: 403, code: "rest_user_cannot_delete"},
		{
			rule: "another site's form", as: "root", req: "POST " + deleteSue + "&_method=DELETE", send: headers{"Origin": "https://other.test"},
			status: 403, code: "rest_cross_origin",
		},
		{rule: "the header", as: "root", req: "POST " + deleteSue, send: override("delete"), keys: "deleted previous"},
	}...)
}

func TestFailuresThatWordPressLacks(t *testing.T) {
	var log bytes.Buffer
	cfg := wordpress.Preset()
	cfg.Logger = slog.New(slog.NewTextHandler(&log, nil))
	cfg.Limits.FreeFailures = 1
	cfg.BeforeCommit = func(_ context.Context, c users.Change) error {
		return map[string]error{
			"down":   fmt.Errorf("dial 10.1.2.3: %w", users.ErrUnavailable),
			"broken": errors.New("table ledger is corrupt"),
			"vetoed": &users.Error{Kind: users.ErrForbidden, Message: "not on Sundays"},
		}[c.User.Name]
	}
	s := newSite(t, cfg, httpapi.Options{}, newsroom...)
	huge := "name=" + strings.Repeat("x", 1<<20)
	for path, prefix := range map[string]string{v2 + "/5": "rest_", "/users/5": "json_"} {
		s.play([]step{
			{rule: "too large", as: "sue", req: "PUT " + path, body: huge, status: 413, code: prefix + "too_large"},
			{rule: "unavailable", as: "sue", req: "PUT " + path, body: "name=down", status: 503, code: prefix + "unavailable"},
			{rule: "internal", as: "sue", req: "PUT " + path, body: "name=broken", status: 500, code: prefix + "internal"},
		}...)
	}
	s.play([]step{
		{rule: "a fault is not shown", as: "sue", req: "PUT " + v2 + "/5", body: "name=broken", status: 500, want: `{"message":"Something went wrong on the server."}`},
		{rule: "a veto is", as: "sue", req: "PUT " + v2 + "/5", body: "name=vetoed", status: 403, want: `{"message":"Not on Sundays."}`},
	}...)
	for range 2 {
		s.send(step{as: "sue:a guess", req: "GET /"})
	}
	s.play(step{rule: "throttled", as: "sue", req: "GET /", status: 429, code: "rest_throttled", headers: headers{"Retry-After": "1"}})
	if !strings.Contains(log.String(), "ledger") {
		t.Error("the fault was not logged")
	}
}

// On the zero Config the native API shows a stranger or a member nobody else, not
// even who exists, and lets them change nobody else.
func TestZeroConfigRevealsAndAllowsNothing(t *testing.T) {
	s := newSite(t, users.Config{}, httpapi.Options{},
		users.NewUser{Username: "boss", Roles: []string{"admin"}},
		users.NewUser{Username: "member"},
		users.NewUser{Username: "hidden", Email: "hidden@home.test", Published: true},
	)
	requests := []string{
		"GET " + v2 + "?include=ID", "GET " + v2 + "?who=authors&search=hidden", "GET " + v2 + "?has_published_posts=1", "POST " + v2,
		"GET " + v2 + "/ID", "GET " + v2 + "/ID?context=edit", "PUT " + v2 + "/ID", "PUT " + v2 + "/ID?roles=member",
		"DELETE " + v2 + "/ID?force=1&reassign=1", "DELETE " + v2 + "/2?force=1&reassign=ID",
		"GET " + v2 + "/ID/application-passwords", "POST " + v2 + "/ID/application-passwords", "GET " + v2 + "/ID/application-passwords/introspect",
		"GET /users", "POST /users", "GET /users/ID", "PUT /users/ID", "DELETE /users/ID",
	}
	for as, status := range map[string][]int{"": {401, 403}, "member": {403, 403}} {
		for _, req := range requests {
			st := step{rule: as + " " + req, as: as, body: "name=x&username=hidden&email=hidden@home.test&password=moss+on+the+wall", status: status[0]}
			if strings.Contains(req, " /users") {
				st.status = status[1]
			}
			unknown := st
			st.req, unknown.req = strings.ReplaceAll(req, "ID", "3"), strings.ReplaceAll(req, "ID", "77")
			st.want = s.send(unknown).Body.String()
			s.play(st)
		}
	}

	key, err := s.svc.CreateKey(t.Context(), users.System, users.ByID(2), users.NewKey{Name: "script"})
	must(t, err)
	for _, path := range []string{v2 + "/me", "/users/2"} {
		s.play(step{rule: "a key can't take the account", as: "member:" + string(key.Token), req: "PUT " + path, body: "password=moss+on+the+wall", status: 403})
	}
	s.play(step{rule: "the top role works", as: "boss", req: "GET " + v2 + "?roles=member", ids: []int{2, 3}})
}

func TestACardHidesTheUsername(t *testing.T) {
	cfg := users.Config{Visibility: users.Visibility{Cards: users.CardsAll}}
	newSite(t, cfg, httpapi.Options{}, users.NewUser{Username: "secret", Slug: "open"}).play([]step{
		{rule: "the slug is the name", req: "GET " + v2, keys: viewKeys, want: `[{"name":"open"}]`},
		{rule: "a search skips it", req: "GET " + v2 + "?search=secret", ids: []int{}},
	}...)
}

func TestAvatars(t *testing.T) {
	fallback := func(u users.Profile, size int) string {
		if u.Email == "" {
			return ""
		}
		return fmt.Sprintf("https://faces.test/%s/%d", u.Email, size)
	}
	s := newSite(t, wordpress.Preset(), httpapi.Options{FallbackAvatar: fallback}, newsroom...)
	fetch := func(as, url string) []byte {
		return s.send(step{as: as, req: "GET " + strings.TrimPrefix(url, origin+"/wp-json")}).Body.Bytes()
	}
	urlOf := func(as string, id int) string {
		w := s.send(step{as: as, req: fmt.Sprint("GET ", v2, "/", id)})
		return decode[struct {
			URLs map[string]string `json:"avatar_urls"`
		}](t, w.Body.String()).URLs["48"]
	}
	if got := urlOf("root", 3); got != "https://faces.test/pia@field.test/48" {
		t.Errorf("the fallback for staff is %q", got)
	}
	if !bytes.Equal(fetch("", urlOf("", 3)), placeholder.PNG()) {
		t.Error("a stranger, from whom the email is hidden, doesn't get the placeholder")
	}

	var upload bytes.Buffer
	must(t, png.Encode(&upload, image.NewGray(image.Rect(0, 0, 200, 100))))
	for _, id := range []int64{3, 5} {
		_, err := s.svc.Update(t.Context(), users.System, users.ByID(id), users.Patch{Avatar: &users.NewAvatar{Data: upload.Bytes()}})
		must(t, err)
	}
	for as, id := range map[string]int{"": 3, "root": 5} {
		if got, err := png.DecodeConfig(bytes.NewReader(fetch(as, urlOf(as, id)))); err != nil || got.Width != 48 || got.Height != 24 {
			t.Errorf("%q gets user %d's avatar as %dx%d, %v", as, id, got.Width, got.Height, err)
		}
	}
	if !bytes.Equal(fetch("", urlOf("root", 5)), placeholder.PNG()) {
		t.Error("a stranger doesn't get the placeholder for a hidden user")
	}
}

func TestBaseURLAndOrigins(t *testing.T) {
	opts := httpapi.Options{BaseURL: "https://news.test/site/", AllowedOrigins: []string{"https://app.test"}}
	w := newSite(t, wordpress.Preset(), opts, newsroom...).send(step{req: "GET " + v2, send: headers{"Origin": "https://app.test"}})
	step{want: `[{"link":"https://news.test/site/author/by-line/","_links":{"self":[{"href":"https://news.test/site/wp-json/wp/v2/users/3"}]}}]`}.check(t, w)
	if got := w.Header().Get("Access-Control-Expose-Headers"); !strings.Contains(got, "X-WP-Total, X-WP-TotalPages, Link") {
		t.Errorf("the exposed headers are %q", got)
	}

	w = httptest.NewRecorder()
	wordpress.Announce(http.NotFoundHandler(), "wp-json/", &wordpress.Options{Options: opts}).ServeHTTP(w, httptest.NewRequest(http.MethodHead, "/", nil))
	if got := w.Header().Get("Link"); got != `<https://news.test/site/wp-json/>; rel="https://api.w.org/"` {
		t.Errorf("Link is %q", got)
	}
}
