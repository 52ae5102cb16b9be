package httpapi_test

import (
	"errors"
	"fmt"
	"net/http"
	"net/netip"
	"strings"
	"testing"

	"github.com/userkit/userkit/httpapi"
	"github.com/userkit/userkit/users"
)

const annSignsIn = `{"login":"ann","password":"` + password + `"}`

func (s *site) browser() client {
	return s.stranger.with("Cookie", "userkit_session="+s.signIn("ann", password).text("token"))
}

func TestTheCookie(t *testing.T) {
	for _, c := range []struct {
		name    string
		options httpapi.Options
		proto   string
		want    string
	}{
		{"plain", httpapi.Options{}, "", "userkit_session=%s; Path=/; Max-Age=2592000; HttpOnly; SameSite=Lax"},
		{"proxied", httpapi.Options{}, "https", "userkit_session=%s; Path=/; Max-Age=2592000; HttpOnly; Secure; SameSite=Lax"},
		{
			"configured", httpapi.Options{BaseURL: "https://example.com", CookieName: "__Host-id"}, "http",
			"__Host-id=%s; Path=/; Max-Age=2592000; HttpOnly; Secure; SameSite=Lax",
		},
		{
			"shared", httpapi.Options{BaseURL: "https://id.example.com", CookieDomain: ".Example.com", CookiePath: "/app"}, "",
			"userkit_session=%s; Path=/app; Domain=Example.com; Max-Age=2592000; HttpOnly; Secure; SameSite=Lax",
		},
	} {
		t.Run(c.name, func(t *testing.T) {
			s := newSite(t, setup{Options: c.options})
			in := s.stranger.with("X-Forwarded-Proto", c.proto).send("POST /sessions", annSignsIn).is(201)
			in.header("Set-Cookie", fmt.Sprintf(c.want, in.text("token")))
			cookie := must(http.ParseSetCookie(in.Header().Get("Set-Cookie")))
			s.stranger.with("Cookie", cookie.Name+"="+cookie.Value).do("GET /users/me").is(200, "id", "2")
			s.stranger.do("GET /openapi.json").is(200, "components.securitySchemes.cookie.name", `"`+cookie.Name+`"`)
		})
	}
}

func TestForeignPagesCannotWrite(t *testing.T) {
	s := newSite(t, setup{Options: httpapi.Options{BasicPassword: true, AllowedOrigins: []string{"https://app.example.org"}}})
	for _, who := range []client{s.browser(), s.stranger.basic("ann", password)} {
		for _, foreign := range []client{who.with("Sec-Fetch-Site", "cross-site"), who.with("Origin", "https://other.example.org")} {
			foreign.send("PATCH /users/me", `{"name":"x"}`).is(403, "reason", `"cross_origin"`)
			foreign.send("POST /sessions", annSignsIn).is(403, "reason", `"cross_origin"`)
			foreign.send("POST /password-resets", `{"login":"ann"}`).is(403, "reason", `"cross_origin"`)
			foreign.do("GET /users/me").is(200, "name", `""`).header("Access-Control-Allow-Origin", "")
		}
		who.with("Sec-Fetch-Site", "same-origin").send("PATCH /users/me", `{}`).is(200)
		who.with("Origin", "http://example.com").send("PATCH /users/me", `{}`).is(200)
		who.with("Sec-Fetch-Site", "cross-site").with("Origin", "https://app.example.org").send("PATCH /users/me", `{}`).is(200)
	}
	s.ann.with("Sec-Fetch-Site", "cross-site").send("PATCH /users/me", `{}`).is(200)
	// A bearer token lifts the check, so it must not fall back on the cookie.
	s.browser().bearer("dead").with("Sec-Fetch-Site", "cross-site").send("PATCH /users/me", `{}`).is(401)
}

func TestCORS(t *testing.T) {
	const origin = "https://app.example.org"
	s := newSite(t, setup{Options: httpapi.Options{AllowedOrigins: []string{origin}}})
	preflight := s.stranger.with("Access-Control-Request-Method", "PATCH").with("Access-Control-Request-Headers", "authorization,if-match")
	preflight.with("Origin", origin).do("OPTIONS /users/me").is(204).header("Access-Control-Allow-Origin", origin).
		header("Access-Control-Allow-Headers", "authorization,if-match").header("Access-Control-Allow-Credentials", "true")
	preflight.with("Origin", origin+".example.net").do("OPTIONS /users/me").is(405).header("Access-Control-Allow-Origin", "")
	s.stranger.with("Origin", origin).do("GET /users/me").is(401).header("Access-Control-Allow-Origin", origin).
		header("Vary", "Origin, Authorization, Cookie")
	newSite(t, setup{}).ann.with("Origin", origin).do("GET /users/me").is(200).header("Access-Control-Allow-Origin", "")
}

func TestBasic(t *testing.T) {
	for allowed, status := range map[bool]int{false: 401, true: 200} {
		s := newSite(t, setup{Options: httpapi.Options{BasicPassword: allowed}})
		key := s.ann.send("POST /users/me/keys", `{"name":"k"}`).text("token")
		s.stranger.basic("ann", key).do("GET /users/me").is(200, "id", "2")
		s.stranger.basic("ann", key[:8]+" "+key[8:]).do("GET /users/me").is(200)
		s.stranger.basic("admin", key).do("GET /users/me").is(401)
		s.stranger.basic("ann", password).do("GET /users/me").is(status)
		s.stranger.basic("ann", newPassword).do("GET /users/me").is(401).header("WWW-Authenticate", "Bearer")
		s.admin.send("POST /users", `{"username":"bo","password":"ukk_ is how it starts"}`).is(201)
		s.stranger.basic("bo", "ukk_ is how it starts").do("GET /users/me").is(status)
	}
}

func TestTheHostsOwnAuthentication(t *testing.T) {
	var s *site
	s = newSite(t, setup{Options: httpapi.Options{Authenticate: func(r *http.Request) (users.Actor, error) {
		switch name := r.Header.Get("X-User"); name {
		case "":
			return users.Actor{}, nil
		case "broken":
			return users.System, errors.New("the directory said something private")
		default:
			return s.svc.ActorFor(r.Context(), users.ByLogin(name))
		}
	}}})
	s.ann.with("X-User", "admin").do("GET /users/me").is(200, "id", "1")
	s.ann.do("GET /users/me").is(200, "id", "2")
	s.ann.with("X-User", "nobody").do("GET /users/me").is(401)
	s.ann.with("X-User", "broken").do("GET /users").is(500, "code", `"internal"`, "detail", `"something went wrong on the server"`)
	s.stranger.with("X-User", "ann").with("Sec-Fetch-Site", "cross-site").send("PATCH /users/me", `{}`).is(403)
}

func TestLimitsGoByTheClientsAddress(t *testing.T) {
	s := newSite(t, setup{
		Config:  users.Config{Guests: true, Limits: users.Limits{Guests: 1}},
		Options: httpapi.Options{TrustedProxies: []netip.Prefix{netip.MustParsePrefix("10.0.0.0/8")}},
	})
	for _, step := range []struct {
		peer, forwardedFor string
		status             int
	}{
		{"192.0.2.1:1", "198.51.100.1", 201},
		{"192.0.2.1:2", "198.51.100.2", 429}, // no proxy, so its claim is ignored
		{"10.0.0.1:1", "198.51.100.1", 201},
		{"10.0.0.1:1", "198.51.100.2", 201},
		{"10.0.0.2:1", "198.51.100.3, 198.51.100.2", 429}, // the client wrote the first
		{"[2001:db8:0:1::1]:1", "", 201},
		{"[2001:db8:0:1:ffff::2]:1", "", 429},
		{"[2001:db8:0:2::1]:1", "", 201},
	} {
		s.stranger.from(step.peer).with("X-Forwarded-For", step.forwardedFor).do("POST /guests").is(step.status)
	}
}

func TestMiddleware(t *testing.T) {
	const origin = "https://app.example.org"
	s := newSite(t, setup{Config: users.Config{Roles: map[string][]string{"pilot": {"fly"}}}})
	opts := &httpapi.Options{AllowedOrigins: []string{origin}}
	whoami := http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) { fmt.Fprintf(w, `{"id":%d}`, httpapi.Caller(r).ID()) })
	identify, user := httpapi.Identify(s.svc, opts)(whoami), httpapi.RequireUser(s.svc, opts)(whoami)
	pilots := httpapi.RequireCapability(s.svc, "fly", opts)(whoami)
	visit := func(who client, h http.Handler) reply { return who.sendTo(h, who.request("POST /own", "", "")) }

	visit(s.ann, whoami).is(200, "id", "0")
	visit(s.stranger, identify).is(200, "id", "0").header("Cache-Control", "").header("Vary", "Origin, Authorization, Cookie")
	visit(s.stranger.with("Cookie", "userkit_session=dead"), identify).is(200, "id", "0")
	visit(s.stranger.bearer("dead"), identify).is(401)
	visit(s.ann, identify).is(200, "id", "2").header("Cache-Control", "private")

	visit(s.stranger, user).is(401).header("WWW-Authenticate", "Bearer").header("Content-Type", "application/problem+json")
	visit(s.browser(), user).is(200, "id", "2")
	visit(s.browser().with("Sec-Fetch-Site", "cross-site"), user).is(403, "reason", `"cross_origin"`)
	preflight := s.stranger.with("Origin", origin).with("Access-Control-Request-Method", "POST")
	preflight.sendTo(user, preflight.request("OPTIONS /own", "", "")).is(204)

	people := httpapi.RequireSession(s.svc, &httpapi.Options{BasicPassword: true})(whoami)
	key := s.stranger.bearer(s.ann.send("POST /users/me/keys", `{"name":"k","capabilities":[]}`).text("token"))
	visit(key, user).is(200, "id", "2")
	visit(key, people).is(403)
	visit(s.stranger.basic("ann", password), people).is(403)
	visit(s.stranger, people).is(401)
	visit(s.browser(), people).is(200, "id", "2")
	visit(s.ann, people).is(200, "id", "2")

	visit(s.stranger, pilots).is(401)
	visit(s.ann, pilots).is(403, "detail", `"this needs the capability fly"`)
	visit(s.admin, pilots).is(200, "id", "1")
	s.admin.send("PATCH /users/2", `{"roles":["pilot"]}`).is(200)
	visit(s.ann, pilots).is(200, "id", "2")
}

func TestBehindAProxyWithItsOwnLogin(t *testing.T) {
	s := newSite(t, setup{Config: users.Config{Visibility: users.Visibility{Cards: users.CardsAll}}})
	home := httpapi.Identify(s.svc, nil)(http.NotFoundHandler())
	for _, gated := range []func(client) client{
		func(c client) client { return c.basic("staging", "gate") },
		func(c client) client { return c.with("Authorization", "Negotiate YIIB") },
	} {
		gated(s.browser()).do("GET /users/me").is(200, "id", "2")
		gated(s.browser()).with("Sec-Fetch-Site", "cross-site").send("PATCH /users/me", `{}`).is(403, "reason", `"cross_origin"`)
		gated(s.stranger).with("Sec-Fetch-Site", "same-origin").do("GET /users/2").is(200, "email", "")
		visitor := gated(s.stranger).with("Accept", "text/html")
		visitor.sendTo(home, visitor.request("GET /", "", "")).is(404)
		// A program has meant its header for us.
		gated(s.stranger).do("GET /users/2").is(401)
	}
}

func TestSeveralCookiesOfOneName(t *testing.T) {
	s := newSite(t, setup{})
	cookie := func() string { return "userkit_session=" + s.signIn("ann", password).text("token") + "; " }
	dead, first, second := cookie(), cookie(), cookie()
	s.stranger.with("Cookie", dead).do("DELETE /sessions/current").is(204)
	for _, cookies := range []string{dead + first, first + dead, "userkit_session=; " + strings.Repeat("userkit_session=stale; "+dead, 20) + first} {
		s.stranger.with("Cookie", cookies).do("GET /users/me").is(200, "id", "2")
	}
	s.stranger.with("Cookie", first+second).do("DELETE /sessions/current").is(204)
	s.stranger.with("Cookie", first+second).do("GET /users/me").is(401)
	s.ann.do("GET /users/me").is(200)
}

func TestAppsAndExtensionsCanBeAllowedOrigins(t *testing.T) {
	origins := []string{"capacitor://localhost", "chrome-extension://abcdefghijklmnop", "safari-web-extension://0A1B2C3D-4E5F", "app://host:8100"}
	s := newSite(t, setup{Options: httpapi.Options{AllowedOrigins: origins}})
	app := s.stranger.with("Sec-Fetch-Site", "cross-site")
	for _, origin := range origins {
		app.with("Origin", origin).send("POST /sessions", annSignsIn).is(201).header("Access-Control-Allow-Origin", origin)
	}
	app.with("Origin", "ionic://localhost").send("POST /sessions", annSignsIn).is(403).header("Access-Control-Allow-Origin", "")
}

func TestSigningInReplacesTheBrowsersSession(t *testing.T) {
	s := newSite(t, setup{})
	browser := s.browser()
	browser.send("POST /sessions", `{"login":"ann","password":"wrong"}`).is(401)
	browser.do("GET /users/me").is(200)
	in := browser.send("POST /sessions", annSignsIn).is(201)
	browser.do("GET /users/me").is(401)
	s.stranger.with("Cookie", cookieOf(in)).do("GET /users/me").is(200)
	// A program may hold several tokens.
	s.ann.send("POST /sessions", annSignsIn).is(201)
	s.ann.do("GET /users/me").is(200)
}
