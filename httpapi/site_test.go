package httpapi_test

import (
	"errors"
	"net/http"
	"net/http/httptest"
	"net/netip"
	"net/url"
	"strings"
	"testing"

	"github.com/userkit/userkit/httpapi"
	"github.com/userkit/userkit/users"
)

func cookieOf(r reply) string {
	cookie := must(http.ParseSetCookie(r.Header().Get("Set-Cookie")))
	return cookie.Name + "=" + cookie.Value
}

func TestTheHostsOwnForms(t *testing.T) {
	opts := httpapi.Options{TrustedProxies: []netip.Prefix{netip.MustParsePrefix("10.0.0.0/8")}}
	s := newSite(t, setup{Options: opts})
	own := httpapi.NewSite(s.svc, &opts)
	signIn := func(who client, password, next string) reply {
		who = who.form()
		return who.sendTo(signInForm(s.svc, own), who.request("POST /", "", url.Values{"login": {"ann"}, "password": {password}, "next": {next}}.Encode()))
	}
	signOut := func(who client) reply {
		return who.sendTo(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
			if err := own.SignOut(w, r); err != nil {
				own.WriteError(w, r, err)
			}
		}), who.request("POST /", "", ""))
	}

	signIn(s.stranger, newPassword, "").is(401, "code", `"unauthenticated"`).header("Content-Type", "application/problem+json")
	signIn(s.stranger.with("Sec-Fetch-Site", "cross-site"), password, "").is(403, "reason", `"cross_origin"`).header("Set-Cookie", "")
	s.wait(1e9)
	in := signIn(s.stranger.from("10.0.0.1:1").with("X-Forwarded-For", "198.51.100.7"), password, "/notes").is(303).header("Location", "/notes")
	first := s.stranger.with("Cookie", cookieOf(in))
	first.do("GET /users/me/sessions").is(200, "items.1.address", `"198.51.100.7"`)

	second := s.stranger.with("Cookie", cookieOf(signIn(first, password, "//example.net").is(303).header("Location", "/")))
	first.do("GET /users/me").is(401)
	signOut(second.with("Sec-Fetch-Site", "cross-site")).is(403)
	second.do("GET /users/me").is(200)
	for range 2 {
		signOut(second).is(200).header("Set-Cookie", "userkit_session=; Path=/; Max-Age=0; HttpOnly; SameSite=Lax")
	}
	second.do("GET /users/me").is(401)
}

func TestTheHostsOwnFaultIsLoggedAndNotShown(t *testing.T) {
	s, w := newSite(t, setup{}), httptest.NewRecorder()
	httpapi.NewSite(s.svc, nil).WriteError(w, httptest.NewRequest(http.MethodGet, "/", nil), errors.New("private"))
	if w.Code != http.StatusInternalServerError || strings.Contains(w.Body.String(), "private") || !strings.Contains(s.log.String(), "private") {
		t.Errorf("got %d %s, and logged %s", w.Code, w.Body, &s.log)
	}
}

func TestReturnAddresses(t *testing.T) {
	own := httpapi.NewSite(newSite(t, setup{}).svc, &httpapi.Options{ReturnOrigins: []string{"https://app.example.com"}})
	for _, next := range []string{"/", "/a/b?c=//d#e", "https://app.example.com", "https://app.example.com/a?b=c"} {
		same(t, own.ReturnAddress(next, "/home"), next)
	}
	for _, next := range []string{
		"", "a", "//example.net", `/\example.net`, "/\t/example.net", "https://example.net/", "http://app.example.com/", "javascript:go()",
		"https://app.example.com.example.net/", "https://app.example.com@example.net/", "https://app.example.com:8443/", `https://app.example.com\@example.net`,
	} {
		same(t, own.ReturnAddress(next, "/home"), "/home")
	}
}

func TestTheCallerInAContext(t *testing.T) {
	s := newSite(t, setup{})
	ctx := httpapi.WithCaller(t.Context(), must(s.svc.ActorFor(t.Context(), users.ByLogin("admin"))))
	same(t, httpapi.CallerFrom(ctx).ID(), 1)
	same(t, httpapi.CallerFrom(t.Context()).IsAnonymous(), true)

	r := s.ann.request("GET /", "", "").WithContext(ctx)
	same(t, httpapi.Caller(r).ID(), 1)
	var seen int64
	s.ann.sendTo(httpapi.Identify(s.svc, nil)(http.HandlerFunc(func(_ http.ResponseWriter, r *http.Request) { seen = httpapi.CallerFrom(r.Context()).ID() })), r)
	same(t, seen, 2)
}

func TestAvatarURL(t *testing.T) {
	s := newSite(t, setup{})
	ann := func() users.User {
		return must(s.svc.Get(t.Context(), users.System, users.ByID(2), users.ContextEmbed)).User
	}
	same(t, httpapi.AvatarURL("/api", ann(), 48), "")
	served := s.ann.typed("image/png").send("PUT /users/me/avatar", picture(100, 100)).text("avatar_url")
	same(t, httpapi.AvatarURL("http://example.com/api/", ann(), 0), served)
	small := s.ann.do("GET "+httpapi.AvatarURL("", ann(), 48)).is(200).header("Cache-Control", "private, max-age=31536000, immutable")
	same(t, small.Body.String(), s.ann.do("GET /users/2/avatar?size=48").Body.String())
}
