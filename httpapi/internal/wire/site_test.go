package wire_test

import (
	"log/slog"
	"net/http"
	"net/http/httptest"
	"net/netip"
	"strings"
	"testing"

	"github.com/userkit/userkit/httpapi/internal/wire"
	"github.com/userkit/userkit/store/memory"
	"github.com/userkit/userkit/users"
)

func newSite(t *testing.T, opts wire.Options) (*wire.Site, *strings.Builder) {
	t.Helper()
	var log strings.Builder
	svc, err := users.New(memory.New(), users.Config{
		Logger:   slog.New(slog.NewTextHandler(&log, nil)),
		Password: users.PasswordPolicy{Cost: users.HashCost{MemoryKiB: 8, Time: 1}},
	})
	if err != nil {
		t.Fatal(err)
	}
	return wire.NewSite(svc, &opts), &log
}

func get(target string) *http.Request { return httptest.NewRequest(http.MethodGet, target, nil) }

func TestMalformedOptionsAreNamed(t *testing.T) {
	for name, list := range map[string][]wire.Options{
		"BaseURL": {
			{BaseURL: "example.com"}, {BaseURL: "ftp://example.com"}, {BaseURL: "https://example.com?a=b"},
			{BaseURL: "https://example.com?"}, {BaseURL: "https://example.com#"}, {BaseURL: "https://u:p@example.com"},
		},
		"AllowedOrigins": {
			{AllowedOrigins: []string{"*"}}, {AllowedOrigins: []string{"null"}}, {AllowedOrigins: []string{"https://*.example.com"}},
			{AllowedOrigins: []string{"https://example.com/"}}, {AllowedOrigins: []string{"https://Example.com"}},
			{AllowedOrigins: []string{"https://example.com:443"}}, // no browser spells it so
			{AllowedOrigins: []string{"capacitor://localhost/"}}, {AllowedOrigins: []string{"Capacitor://localhost"}},
			{AllowedOrigins: []string{"chrome-extension://"}}, {AllowedOrigins: []string{"moz-extension://*"}},
			{AllowedOrigins: []string{"file://localhost"}}, {AllowedOrigins: []string{"localhost:5173"}}, {AllowedOrigins: []string{"app://u@host"}},
		},
		"CookieName":     {{CookieName: "a b"}, {CookieName: "__Host-id", CookieDomain: "example.com"}, {CookieName: "__Host-id", CookiePath: "/a"}},
		"CookiePath":     {{CookiePath: "app"}, {CookiePath: "/a;b"}},
		"CookieDomain":   {{CookieDomain: "https://example.com"}, {CookieDomain: "example.com:80"}, {CookieDomain: "ample.com", BaseURL: "https://example.com"}},
		"ReturnOrigins":  {{ReturnOrigins: []string{"app.example.com"}}, {ReturnOrigins: []string{"https://example.com/"}}, {ReturnOrigins: []string{"app://host"}}},
		"TrustedProxies": {{TrustedProxies: []netip.Prefix{{}}}},
	} {
		for _, opts := range list {
			if err := opts.Validate(); err == nil || !strings.Contains(err.Error(), name) {
				t.Errorf("%+v: %v", opts, err)
			}
		}
	}
	good := wire.Options{BaseURL: "https://example.com:443/site/", AllowedOrigins: []string{"http://localhost:5173"}, CookieName: "__Host-id"}
	if err := good.Validate(); err != nil {
		t.Error(err)
	}
}

func TestTheBaseURLIsATrustedOriginAndSetsTheScheme(t *testing.T) {
	site, _ := newSite(t, wire.Options{BaseURL: "HTTPS://Example.org:443/site"})
	r := httptest.NewRequest(http.MethodPost, "http://backend/", nil)
	r.Header.Set("Origin", "https://example.org")
	if err := site.CheckOrigin(r); err != nil {
		t.Error(err)
	}
	w := httptest.NewRecorder()
	if site.ClearCookie(w, r); !strings.Contains(w.Header().Get("Set-Cookie"), "Secure") {
		t.Errorf("the cookie is %s", w.Header().Get("Set-Cookie"))
	}
}

func TestTheClientsAddress(t *testing.T) {
	site, _ := newSite(t, wire.Options{TrustedProxies: []netip.Prefix{
		netip.MustParsePrefix("10.0.0.0/8"), netip.MustParsePrefix("127.0.0.1/32"),
	}})
	for _, c := range []struct {
		peer      string
		forwarded []string
		want      string
	}{
		{"192.0.2.1:1", []string{"198.51.100.1"}, "192.0.2.1"},
		{"10.0.0.1:1", nil, "10.0.0.1"},
		{"10.0.0.1:1", []string{"203.0.113.9, 198.51.100.1, 10.0.0.2"}, "198.51.100.1"},
		{"10.0.0.1:1", []string{"203.0.113.9", "198.51.100.1:4711"}, "198.51.100.1"},
		{"10.0.0.1:1", []string{"203.0.113.9, unknown"}, "10.0.0.1"},
		{"10.0.0.1:1", []string{"[2001:db8::1]"}, "2001:db8::1"},
		{"[::ffff:10.0.0.1]:1", []string{"[2001:db8::1]:80"}, "2001:db8::1"},
		{"[fe80::1%eth0]:1", nil, "fe80::1"},
		{"@", []string{"198.51.100.1"}, "198.51.100.1"}, // a Unix socket
	} {
		r := get("/")
		r.RemoteAddr, r.Header["X-Forwarded-For"] = c.peer, c.forwarded
		if got := site.Anonymous(r).Client().Addr.String(); got != c.want {
			t.Errorf("from %s for %q: %s, want %s", c.peer, c.forwarded, got, c.want)
		}
	}
}

func TestTheMount(t *testing.T) {
	site, _ := newSite(t, wire.Options{})
	for _, c := range []struct{ target, strip, want string }{
		{"/users?next=/users", "", "http://example.com"},
		{"/a/b/users", "/a/b", "http://example.com/a/b"},
		{"/api", "/api", "http://example.com/api"},
		{"/api/users/a%2Fb", "/api", "http://example.com/api"},
		{"/api/users/é", "/api", "http://example.com/api"},
		{"/api/users/%c3%a9", "/api", "http://example.com/api"},
		{"https://example.org/api/users", "/api", "https://example.org/api"},
		{"//example.net/users", "//example.net", "http://example.com/example.net"},
	} {
		var got string
		http.StripPrefix(c.strip, http.HandlerFunc(func(_ http.ResponseWriter, r *http.Request) {
			got = site.Mount(r)
		})).ServeHTTP(httptest.NewRecorder(), get(c.target))
		if got != c.want {
			t.Errorf("%s less %s is mounted at %s, want %s", c.target, c.strip, got, c.want)
		}
	}
}

func TestABearerCanBeUnwrapped(t *testing.T) {
	site, _ := newSite(t, wire.Options{})
	site.UnwrapBearer = func(bearer string) string { return strings.TrimPrefix(bearer, "wrapped.") }
	ann, err := site.Service.Create(t.Context(), users.System, users.NewUser{Username: "ann"})
	if err != nil {
		t.Fatal(err)
	}
	in, err := site.Service.StartSession(t.Context(), users.System, users.ByID(ann.ID))
	if err != nil {
		t.Fatal(err)
	}
	for header, want := range map[string]int64{"bearer  wrapped." + string(in.Token): ann.ID, "Bearer wrapped.": 0, "Bearer": 0} {
		r := get("/")
		r.Header.Set("Authorization", header)
		if actor, err := site.Caller(r); actor.ID() != want || (err == nil) != (want != 0) || !actor.Client().Addr.IsValid() {
			t.Errorf("%s is %v at %v, with %v", header, actor, actor.Client(), err)
		}
	}
}
