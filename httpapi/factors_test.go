package httpapi_test

import (
	"net/http"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/userkit/userkit/httpapi"
	"github.com/userkit/userkit/httpapi/internal/dialecttest"
	"github.com/userkit/userkit/users"
)

var sealing = []users.Secret{dialecttest.SecretKey}

// code moves the clock to a step that hasn't been used, and returns its code.
func (s *site) code(seed string) string {
	s.wait(30 * time.Second)
	return dialecttest.TOTP(seed, time.Unix(0, s.clock.Load()))
}

// addApp gives the caller an authenticator app. The reply has the recovery codes.
func (c client) addApp() (seed string, confirmed reply) {
	c.site.t.Helper()
	seed = c.do("POST /users/me/totp").is(201).text("secret")
	return seed, c.send("POST /users/me/totp/confirm", `{"code":"`+c.site.code(seed)+`"}`).is(200)
}

func (s *site) answer(challenge, code string) reply {
	s.t.Helper()
	return s.stranger.send("POST /sessions", `{"challenge":"`+challenge+`","code":"`+code+`"}`)
}

func TestAnAuthenticatorApp(t *testing.T) {
	s := newSite(t, setup{store: onSQLite(t), Config: users.Config{SecretKeys: sealing}})
	begun := s.ann.do("POST /users/me/totp").is(201).header("Cache-Control", "private, no-store")
	if uri := begun.text("uri"); !strings.HasPrefix(uri, "otpauth://totp/") || !strings.Contains(uri, "secret="+begun.text("secret")) {
		t.Errorf("the URI is %s", uri)
	}
	s.ann.send("POST /users/me/totp/confirm", `{"code":"12345"}`).faults(400, "code")
	s.signIn("ann", password).is(201, "enrolment_needed", "false")
	s.admin.do("POST /users/2/totp").is(403)

	_, confirmed := s.ann.addApp()
	confirmed.header("Cache-Control", "private, no-store")
	s.admin.do("GET /users/2/factors").is(200, "totp", "true", "passkeys", "0", "recovery_codes", "10", "password", "true", "required", "false")
	_, again := s.ann.addApp()
	again.is(200, "recovery_codes", "[]")
	seed, _ := s.ann.addApp()

	challenge := s.signIn("ann", password).header("Set-Cookie", "").header("Cache-Control", "private, no-store").
		is(403, "reason", `"second_factor_needed"`, "factors", `["totp","recovery_code"]`, "token", "").text("challenge")
	s.stranger.bearer(challenge).do("GET /users/me").is(401)
	s.answer(challenge, "000000").is(401, "reason", `"wrong_code"`)
	ann := s.stranger.bearer(s.answer(challenge, s.code(seed)).is(201, "user.second_factor", "true").text("token"))
	s.answer(challenge, s.code(seed)).is(401, "reason", `"dead_challenge"`)
	ann.do("GET /users/me/sessions").is(200, "items.2.way", `"password"`, "items.2.second_factor", `"totp"`, "items.2.impersonator_id", "null")

	renewed := ann.do("POST /users/me/recovery-codes").is(200).header("Cache-Control", "private, no-store")
	challenge = s.signIn("ann", password).text("challenge")
	s.answer(challenge, confirmed.text("recovery_codes.0")).is(401)
	s.answer(challenge, renewed.text("recovery_codes.0")).is(201)

	s.wait(time.Hour)
	ann.do("DELETE /users/me/totp").is(403, "reason", `"reauth_needed"`)
	ann = s.stranger.bearer(s.answer(s.signIn("ann", password).text("challenge"), s.code(seed)).text("token"))
	ann.do("DELETE /users/me/totp").is(204)
	s.signIn("ann", password).is(201)
}

func TestASignInHasOneForm(t *testing.T) {
	s := newSite(t, setup{})
	s.stranger.send("POST /sessions", `{}`).faults(400, "login", "password")
	s.stranger.send("POST /sessions", `{"challenge":"c"}`).faults(400, "code")
	s.stranger.send("POST /sessions", `{"challenge":"c","code":"1","login":"ann"}`).faults(400, "login")
	s.stranger.send("POST /sessions", `{"passkey":"text","code":"1"}`).faults(400, "challenge", "passkey", "code")
	s.stranger.form().loosely().send("POST /sessions", `challenge=made-up&code=123456`).is(401, "reason", `"dead_challenge"`)
}

func TestStaffRemoveFactors(t *testing.T) {
	s := newSite(t, setup{Config: users.Config{SecretKeys: sealing}})
	s.ann.addApp()
	s.add("bo").do("DELETE /users/2/factors").is(403)
	s.admin.from("198.51.100.7:1").do("DELETE /users/2/factors").is(204)
	s.signIn("ann", password).is(201)
	session := s.admin.do("GET /users/me/sessions").at("items.0.id")
	s.admin.do("GET /events?order=desc").
		is(200, "items.0.action", `"remove_factor"`, "items.0.address", `"198.51.100.7"`, "items.0.session_id", session, "items.0.key_id", "null")
}

func TestMailedCodes(t *testing.T) {
	newSite(t, setup{}).stranger.send("POST /sign-in-codes", `{"login":"ann"}`).is(403)

	s := newSite(t, setup{Config: users.Config{SignInCodes: true}})
	ask := func(login string) string {
		return s.stranger.send("POST /sign-in-codes", `{"login":"`+login+`"}`).is(202).header("Cache-Control", "private, no-store").text("challenge")
	}
	unknown, challenge := ask("nobody"), ask("ann")
	same(t, len(unknown), len(challenge))
	code := s.mailed(users.MailSignInCode, "ann@example.com")
	same(t, s.answer(unknown, code).is(401).Body.String(), s.answer(challenge, "x"+code).is(401).Body.String())
	s.answer(challenge, code).is(201, "user.id", "2")
	s.answer(challenge, code).is(401)
}

func TestWhoMustEnrolCanDoNothingElse(t *testing.T) {
	s := newSite(t, setup{Config: users.Config{SecretKeys: sealing, RequireSecondFactor: users.FactorRequirement{Everyone: true}}})
	admin := s.stranger.bearer(s.signIn("admin", password).is(201, "enrolment_needed", "true").text("token"))
	open := []string{
		"GET /users/{user}/factors", "POST /users/{user}/totp", "POST /users/{user}/totp/confirm", "POST /users/{user}/passkey-challenges",
		"POST /users/{user}/passkeys", "DELETE /sessions/current",
	}
	for _, route := range httpapi.Routes() {
		line := concrete.Replace(route)
		if !slices.Contains(open, route) && s.stranger.do(line).Code == http.StatusUnauthorized {
			admin.do(line).is(403, "reason", `"enrolment_needed"`)
		}
	}
	admin.do("GET /providers/corp/start?link=true").is(403, "reason", `"enrolment_needed"`)
	admin.send("POST /password-resets", `{"login":"admin"}`).is(202)
	admin.do("GET /users/2/factors").is(403)
	admin.do("GET /users/me/factors").is(200, "required", "true")

	own := func(middleware func(http.Handler) http.Handler) reply {
		return admin.sendTo(middleware(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
			if httpapi.Caller(r).IsAnonymous() {
				w.WriteHeader(http.StatusNoContent)
			}
		})), admin.request("GET /own", "", ""))
	}
	guards := []func(http.Handler) http.Handler{
		httpapi.RequireUser(s.svc, nil), httpapi.RequireSession(s.svc, nil), httpapi.RequireCapability(s.svc, "fly", nil),
		httpapi.RequireRecentSignIn(s.svc, 0, nil),
	}
	for _, guard := range guards {
		own(guard).is(403, "reason", `"enrolment_needed"`)
	}
	own(httpapi.Identify(s.svc, nil)).is(204)

	admin.addApp()
	admin.do("GET /users").is(200)
	for _, guard := range guards {
		own(guard).is(200)
	}
	s.ann.do("DELETE /sessions/current").is(204)
}

func TestRequireRecentSignIn(t *testing.T) {
	s := newSite(t, setup{})
	key := s.stranger.bearer(s.ann.send("POST /users/me/keys", `{"name":"k"}`).text("token"))
	visit := func(who client, within time.Duration) reply {
		return who.sendTo(httpapi.RequireRecentSignIn(s.svc, within, nil)(http.NotFoundHandler()), who.request("GET /own", "", ""))
	}
	visit(s.stranger, 0).is(401)
	visit(key, 0).is(403)
	s.wait(5 * time.Minute)
	visit(s.ann, 0).is(404)
	visit(s.ann, time.Minute).is(403, "reason", `"reauth_needed"`)
	s.wait(6 * time.Minute)
	visit(s.ann, 0).is(403, "reason", `"reauth_needed"`)
	visit(s.ann, time.Hour).is(404)
}

func TestEndingOtherSessionsAndEverybodys(t *testing.T) {
	s := newSite(t, setup{})
	other := s.browser()
	s.ann.do("DELETE /sessions/others").is(204)
	other.do("GET /users/me").is(401)
	s.ann.do("DELETE /sessions").is(403)
	s.admin.do("DELETE /sessions").is(204)
	s.ann.do("GET /users/me").is(401)
}
