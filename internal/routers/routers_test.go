package routers

import (
	"net/http"
	"net/http/httptest"
	"os"
	"strings"
	"testing"

	"github.com/gin-gonic/gin"
	"github.com/go-chi/chi/v5"

	"github.com/userkit/userkit/httpapi"
	"github.com/userkit/userkit/httpapi/o2r"
	"github.com/userkit/userkit/httpapi/plone"
	"github.com/userkit/userkit/httpapi/wordpress"
	"github.com/userkit/userkit/users"
	"github.com/userkit/userkit/usertest"
)

var snippets = map[string]func(*users.Service) http.Handler{"chi.go": withChi, "gin.go": withGin, "echo.go": withEcho}

func TestTheManualShowsTheseFiles(t *testing.T) {
	page, err := os.ReadFile("../../docs/routers.md")
	if err != nil {
		t.Fatal(err)
	}
	for name := range snippets {
		if code, err := os.ReadFile(name); err != nil || !strings.Contains(string(page), "```go "+name+"\n"+string(code)+"```") {
			t.Errorf("docs/routers.md doesn't have %s as it is (%v)", name, err)
		}
	}
}

// want checks a reply's status, and that its body or its Location has a text.
func want(t *testing.T, h http.Handler, r *http.Request, status int, text string) string {
	t.Helper()
	w := httptest.NewRecorder()
	h.ServeHTTP(w, r)
	got := w.Header().Get("Location") + w.Body.String()
	if w.Code != status || !strings.Contains(got, text) {
		t.Errorf("%s %s gave %d %.300s, want %d and %s", r.Method, r.URL, w.Code, got, status, text)
	}
	return got
}

func TestTheSnippetsWork(t *testing.T) {
	gin.SetMode(gin.TestMode)
	for name, build := range snippets {
		t.Run(name, func(t *testing.T) {
			kit := usertest.New(t, users.Config{})
			ann, h := kit.AddUser("ann", "admin"), build(kit.Service)
			anonymous := func(path string) *http.Request { return httptest.NewRequest(http.MethodGet, path, nil) }

			want(t, h, kit.Request(ann, "GET", "/api/users/me", nil), 200, `"username":"ann"`)
			want(t, h, kit.Request(ann, "POST", "/api/users", strings.NewReader(`{"username":"bo"}`)), 201, "http://example.com/api/users/2{")
			want(t, h, kit.Request(ann, "PATCH", "/api/users/2", strings.NewReader(`{"name":"Bo"}`)), 200, `"name":"Bo"`)
			want(t, h, kit.Request(ann, "GET", "/api/users/export", nil), 200, "ann@example.com")
			want(t, h, anonymous("/api/nothing"), 404, "/api/openapi.json")
			want(t, h, anonymous("/account/"), 303, "/account/sign-in")
			want(t, h, anonymous("/account/sign-in"), 200, `href="/account/assets/`)
			want(t, h, kit.Request(ann, "GET", "/hello", nil).WithContext(t.Context()), 200, "Hello, ann")
			if got := want(t, h, anonymous("/hello"), 401, "unauthenticated"); strings.Contains(got, "Hello") {
				t.Errorf("the handler ran after the refusal: %s", got)
			}
		})
	}
}

func TestOtherWaysToMountOnChi(t *testing.T) {
	kit := usertest.New(t, users.Config{})
	ann, api, r := kit.AddUser("ann", "admin"), httpapi.Handler(kit.Service, nil), chi.NewRouter()
	r.Route("/{tenant}/v1", func(r chi.Router) { r.Mount("/api", api) })
	r.Mount("/stripped", http.StripPrefix("/stripped", api))
	r.Handle("/users/*", api)
	r.Handle("/some/users/*", http.StripPrefix("/some", api))
	r.Mount("/wp-json", wordpress.Handler(kit.Service, nil))
	r.Mount("/plone", plone.Handler(kit.Service, nil))
	r.Mount("/o2r", o2r.Handler(kit.Service, nil))
	for path, text := range map[string]string{
		"/acme/v1/api/openapi.json": `"http://example.com/acme/v1/api"`, "/stripped/openapi.json": `"http://example.com/stripped"`,
		"/users/me": `"ann"`, "/some/users/me": `"ann"`,
		"/wp-json": "namespaces", "/wp-json/": "namespaces",
		"/wp-json/wp/v2/users/me": "example.com/wp-json/wp/v2/users/1", "/plone/@users/ann": "example.com/plone/@users/ann", "/o2r/auth/whoami": "orcid",
	} {
		want(t, r, kit.Request(ann, "GET", path, nil), 200, text)
	}
	// A host that passes on only some routes has exposed no others.
	for _, path := range []string{"/users/roles", "/some/users/roles"} {
		want(t, r, kit.Request(ann, "GET", path, nil), 404, "not_found")
	}
}
