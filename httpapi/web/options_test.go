package web_test

import (
	"bytes"
	"context"
	"errors"
	"io/fs"
	"log/slog"
	"net/http"
	"net/http/httptest"
	"os"
	"path"
	"strings"
	"testing"
	"testing/fstest"

	"github.com/userkit/userkit/httpapi"
	"github.com/userkit/userkit/httpapi/web"
	"github.com/userkit/userkit/store/memory"
	"github.com/userkit/userkit/users"
)

func files(contents map[string]string) fs.FS {
	all := fstest.MapFS{}
	for name, content := range contents {
		all[name] = &fstest.MapFile{Data: []byte(content)}
	}
	return all
}

func TestAnyMountPrefix(t *testing.T) {
	f := newFixture(t, setup{})
	pages := web.Handler(f.svc, nil)
	behindProxy := mounted("/people", web.Handler(f.svc, &web.Options{Options: httpapi.Options{BaseURL: "http://example.com/app"}}))
	for prefix, handler := range map[string]http.Handler{
		"":         pages,
		"/a/b":     http.StripPrefix("/a/b", pages),
		"/slash":   http.StripPrefix("/slash/", pages),
		"/k%C3%B6": http.StripPrefix("/kö", pages),
		"/app/people": http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
			r.RequestURI = strings.TrimPrefix(r.RequestURI, "/app")
			http.StripPrefix("/app", behindProxy).ServeHTTP(w, r)
		}),
	} {
		f.handler = handler
		c := f.stranger()
		c.get(prefix+"/").press("Sign in", input{"login": "root", "password": password}).is(200, "Overview")
		c.get(prefix+"/profile/").press("Save changes", input{"location": "At " + prefix + "."}).is(200, "Your changes are saved.")
		for _, page := range crawl(c, prefix+"/") {
			for _, n := range page.is(200).all("") {
				address := n.attrs["href"] + n.attrs["src"] + n.attrs["action"]
				if address != "" && address != "#main" && !strings.HasPrefix(address, prefix+"/") {
					t.Errorf("%s leads to %s, outside the mount", page.url, address)
				}
			}
		}
	}
	f.handler = http.StripPrefix("/bare", pages)
	f.stranger().get("/bare").is(200).at("/bare/sign-in")
}

func TestWithoutTheConsole(t *testing.T) {
	c := newFixture(t, setup{options: &web.Options{NoConsole: true}}).signedIn("root")
	equal(t, "the console is offered", c.get("/account/").at("/account/profile").offers("Users"), false)
	for _, path := range []string{"admin", "admin/users", "admin/users/1", "admin/import", "admin/export", "admin/events"} {
		c.get("/account/" + path).is(404)
	}
}

func TestTheNameDefaultsToTheServices(t *testing.T) {
	page := newFixture(t, setup{config: users.Config{SiteName: "Northwind"}}).stranger().get("/account/")
	equal(t, "the title", page.all("title")[0].text(), "Sign in · Northwind")
}

func TestNameLogoAndAccent(t *testing.T) {
	logo := picture(t)
	c := newFixture(t, setup{options: &web.Options{SiteName: "Acme", HomeURL: "/home", Logo: logo, Accent: "#FD0"}}).stranger()
	page := c.get("/account/")
	equal(t, "the title", page.all("title")[0].text(), "Sign in · Acme")
	equal(t, "the way home", page.labelled("a", "Acme").attrs["href"], "/home")
	served := c.get(page.all("img")[0].attrs["src"])
	equal(t, "the logo's type", served.header.Get("Content-Type"), "image/png")
	equal(t, "the logo is served as given", served.body == string(logo), true)
	style := c.get(page.with("rel", "stylesheet")[0].attrs["href"])
	equal(t, "black text is on yellow", strings.Contains(style.body, "--accent: #ffdd00; --on-accent: #000000;"), true)
}

func TestReplacedTemplatesGetTheDocumentedData(t *testing.T) {
	f := newFixture(t, setup{options: &web.Options{SiteName: "Acme", Templates: files(map[string]string{
		"layout.html": `<main><p>{{.Name}}|{{.Title}}|{{.Mount}}|{{.Site.Name}}|{{.Site.HomeURL}}|{{.Flash}}|
			{{with .Viewer}}{{.DisplayName}}|{{.Initials}}|{{.AvatarURL}}|{{.Email}}{{end}}</p>
			<link rel="stylesheet" href="{{.Site.StyleURL}}"><img src="{{.Site.LogoURL}}">
			{{range .Menu}}{{.Title}}:{{range .Items}}<a href="{{.URL}}">{{.Label}}</a>{{if .Current}}!{{end}}{{end}}{{end}}
			{{template "content" .}}</main>`,
		"sign-in.html": `<h1>Come in</h1>{{template "form.html" .Form}}<a href="{{.Links.forgot_password}}">Lost?</a>`,
		"field.html":   `<label>{{.Label}}: <input name="{{.Name}}" type="{{.Type}}" value="{{.Value}}"></label>{{.Error}}`,
		"extra.css":    ".mine { color: teal }",
	})}})
	c := f.stranger()
	page := c.get("/account/").is(200, "sign-in|Sign in|/account|Acme|/account/||", "Come in", "Password:")
	page.click("Lost?").is(200, "We will mail you a link")
	style := c.get(page.with("rel", "stylesheet")[0].attrs["href"])
	equal(t, "the stylesheet ends with the host's", strings.HasSuffix(style.body, ".mine { color: teal }"), true)
	page.press("Sign in", input{"login": "root"}).is(400, "Password is required.").
		press("Sign in", input{"password": password}).is(200, "root|R||root@example.com", "Console:Overview!Users")
}

func TestDocsNameEveryTemplate(t *testing.T) {
	docs, err := os.ReadFile("../../docs/pages.md")
	must(t, err)
	for _, file := range templateFiles(t) {
		name := path.Base(file)
		equal(t, name+" is in the docs", bytes.Contains(docs, []byte("`"+name+"`")), true)
	}
}

func TestMalformedOptionsAreNamed(t *testing.T) {
	must(t, (*web.Options)(nil).Validate())
	must(t, (&web.Options{Logo: []byte(`<?xml version="1.0"?><svg/>`), HomeURL: "https://example.com"}).Validate())
	svc := newFixture(t, setup{}).svc
	for want, opts := range map[string]*web.Options{
		`Accent is "red"`:         {Accent: "red"},
		`Accent is "#fff;}body{"`: {Accent: "#fff;}body{"},
		"HomeURL":                 {HomeURL: "javascript:alert(1)"},
		"Logo":                    {Logo: []byte("logo.png")},
		"BaseURL":                 {Options: httpapi.Options{BaseURL: "example.com"}},
		"signin.html replaces no": {Templates: files(map[string]string{"signin.html": ""})},
		"sign-in.html":            {Templates: files(map[string]string{"sign-in.html": "{{if}}"})},
		"layout.html":             {Templates: files(map[string]string{"layout.html": "{{end}}"})},
		"fs.Sub":                  {Templates: files(map[string]string{"pages/layout.html": ""})},
	} {
		if err := opts.Validate(); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("the error is %v, want one with %q", err, want)
		}
		equal(t, "Handler panics for "+want, panics(func() { web.Handler(svc, opts) }), true)
	}
	equal(t, "RequireSignIn panics for a URL", panics(func() { web.RequireSignIn(svc, "https://example.com/account", nil) }), true)
}

func panics(f func()) (did bool) {
	defer func() { did = recover() != nil }()
	f()
	return false
}

type brokenStore struct{ users.Store }

func (brokenStore) Groups(context.Context) ([]string, error) { return nil, errors.New("disk on fire") }

func TestFaultsAreLoggedAndNotShown(t *testing.T) {
	var log bytes.Buffer
	config := users.Config{Logger: slog.New(slog.NewTextHandler(&log, nil))}
	c := newFixture(t, setup{config: config, store: brokenStore{memory.New()}}).stranger()
	page := c.get("/account/admin/users").press("Sign in", input{"login": "root", "password": password}).is(500, "Something went wrong")
	equal(t, "the fault is shown", strings.Contains(page.body, "disk on fire"), false)
	equal(t, "the fault is logged", strings.Contains(log.String(), "disk on fire"), true)

	faulty := &web.Options{Templates: files(map[string]string{"layout.html": "half a page {{.Missing}}"})}
	page = newFixture(t, setup{config: config, options: faulty}).stranger().get("/account/").is(500)
	equal(t, "the reply", page.body, "Something went wrong on the server.\n")
	equal(t, "the template's fault is logged", strings.Contains(log.String(), "Missing"), true)
}

func TestHostsOwnSignInNeedsNoSession(t *testing.T) {
	f := newFixture(t, setup{})
	f.handler = mounted("/account", web.Handler(f.svc, &web.Options{Options: httpapi.Options{
		Authenticate: func(r *http.Request) (users.Actor, error) { return f.svc.ActorFor(r.Context(), users.ByID(1)) },
	}}))
	page := f.stranger().get("/account/").at("/account/admin")
	equal(t, "signing out is offered", page.offers("Sign out"), false)
}

func TestRequireSignInLeadsThereAndBack(t *testing.T) {
	f := newFixture(t, setup{})
	notes := web.RequireSignIn(f.svc, "/account/", nil)(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		w.Header().Set("Caller", httpapi.Caller(r).User().Username)
	}))
	mux := mounted("/account", web.Handler(f.svc, nil))
	mux.Handle("/app/", http.StripPrefix("/app", notes))
	f.handler = mux

	page := f.stranger().get("/app/notes/a%20b?tab=2").at("/account/sign-in").press("Sign in", input{"login": "root", "password": password})
	equal(t, "the way back", page.url.RequestURI(), "/app/notes/a%20b?tab=2")
	equal(t, "the caller", page.header.Get("Caller"), "root")

	w := httptest.NewRecorder()
	mux.ServeHTTP(w, httptest.NewRequest(http.MethodPost, "/app/notes", nil))
	equal(t, "the way from a post", w.Header().Get("Location"), "/account/sign-in")
}
