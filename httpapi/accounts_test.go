package httpapi_test

import (
	"strings"
	"testing"
	"time"

	"github.com/userkit/userkit/httpapi"
	"github.com/userkit/userkit/users"
)

func resetWith(token, password string) string {
	return `{"token":"` + token + `","new_password":"` + password + `"}`
}

func TestSignInAndOut(t *testing.T) {
	s := newSite(t, setup{store: onSQLite(t)})
	wrong := s.signIn("ann", newPassword).is(401, "code", `"unauthenticated"`).header("WWW-Authenticate", "Bearer")
	same(t, s.signIn("nobody", newPassword).Body.String(), wrong.Body.String())

	in := s.signIn("ANN@example.com", password).header("Cache-Control", "private, no-store").
		is(201, "user.email", `"ann@example.com"`, "expires_at", `"2030-02-01T03:04:05.000006Z"`)
	ann := s.stranger.bearer(in.text("token"))
	ann.do("DELETE /sessions/current").is(204).header("Set-Cookie", "userkit_session=; Path=/; Max-Age=0; HttpOnly; SameSite=Lax")
	ann.do("DELETE /sessions/current").is(401)
	s.ann.do("GET /users/me").is(200)

	s.admin.send("PATCH /users/2", `{"status":"disabled"}`).is(200)
	s.signIn("ann", password).is(403, "reason", `"disabled"`)
	s.signIn("ann", newPassword).is(401)
}

func TestGuessingIsThrottled(t *testing.T) {
	s := newSite(t, setup{})
	for range 6 {
		s.signIn("ann", newPassword).is(401)
	}
	s.signIn("ann", password).is(429, "code", `"throttled"`).header("Retry-After", "1")
	s.wait(time.Second)
	s.signIn("ann", password).is(201)
}

func TestSessionsAreListedAndRevoked(t *testing.T) {
	s := newSite(t, setup{})
	s.wait(time.Second)
	in := s.stranger.with("User-Agent", "Phone/1").from("198.51.100.7:1").send("POST /sessions", `{"login":"ann","password":"`+password+`"}`)
	phone := s.stranger.bearer(in.text("token"))
	listed := s.ann.do("GET /users/me/sessions").
		is(200, "items.*.current", "[true,false]", "items.1.address", `"198.51.100.7"`, "items.1.user_agent", `"Phone/1"`)
	one := "DELETE /users/me/sessions/" + listed.text("items.1.id")
	s.admin.do(one).is(404)
	s.ann.do("DELETE /users/me/sessions/nonsense").is(404)
	s.ann.do(one).is(204)
	phone.do("GET /users/me").is(401)
	s.ann.do("GET /users/1/sessions").is(403)
	s.ann.do("DELETE /users/me/sessions").is(204)
	s.ann.do("GET /users/me").is(401)
	s.admin.do("GET /users/2/sessions").is(200, "items", "[]")
}

func TestKeys(t *testing.T) {
	s := newSite(t, setup{store: onSQLite(t)})
	create := func(body string) (client, reply) {
		s.wait(time.Second)
		made := s.admin.send("POST /users/me/keys", body).is(201).header("Cache-Control", "private, no-store")
		return s.stranger.bearer(made.text("token")), made
	}
	full, made := create(`{"name":"full","capabilities":null,"expires_at":null}`)
	reader, _ := create(`{"name":"reader","capabilities":["list_users"],"expires_at":"2030-01-02T06:00:00+02:00"}`)
	powerless, _ := create(`{"name":"powerless","capabilities":[]}`)
	s.admin.do("GET /users/me/keys").is(200, "items.0.token", "", "items.0.capabilities", "", "items.1.capabilities", `["list_users"]`,
		"items.2.capabilities", "[]", "items.*.expires_at", `[null,"2030-01-02T04:00:00Z",null]`)

	full.send("POST /users", `{"username":"bo"}`).is(201)
	full.send("POST /users/me/keys", `{"name":"more"}`).is(403)
	full.send("POST /users/me/password", `{"current_password":"`+password+`","new_password":"`+newPassword+`"}`).is(403)
	full.do("DELETE /sessions/current").is(400)
	reader.do("GET /users").is(200)
	reader.send("POST /users", `{"username":"cy"}`).is(403)
	powerless.do("GET /users").is(403)
	s.wait(time.Hour)
	reader.do("GET /users").is(401)

	s.admin.send("POST /users/me/keys", `{"capabilities":"all","expires_at":"soon"}`).faults(400, "name", "capabilities", "expires_at")
	s.admin.send("POST /users/me/keys", `{"name":"old","expires_at":"0001-01-01T00:00:00Z"}`).faults(400, "expires_at")
	s.admin.do("DELETE /users/me/keys/" + made.text("id")).is(204)
	full.do("GET /users/me").is(401)
	powerless.do("GET /users/me").is(200)
	s.admin.do("DELETE /users/me/keys").is(204)
	powerless.do("GET /users/me").is(401)
}

func TestChangingOnesPassword(t *testing.T) {
	s := newSite(t, setup{})
	other := s.stranger.bearer(s.signIn("ann", password).text("token"))
	s.wait(11 * time.Minute)
	const line = "POST /users/me/password"
	s.ann.send(line, `{"new_password":"`+newPassword+`"}`).is(403, "reason", `"reauth_needed"`)
	s.ann.send(line, `{"current_password":"not it","new_password":"`+newPassword+`"}`).is(403, "reason", `"wrong_password"`)
	s.ann.send(line, `{"current_password":"`+password+`","new_password":"short"}`).faults(400, "new_password")
	s.ann.send(line, `{"current_password":"`+password+`","new_password":"`+newPassword+`"}`).is(204)
	other.do("GET /users/me").is(401)
	s.signIn("ann", newPassword).is(201)

	s.ann.send("PATCH /users/me", `{"current_password":"`+newPassword+`","password":"`+password+`"}`).
		is(200, "password", "", "current_password", "")
	s.signIn("ann", password).is(201)
}

func TestPasswordReset(t *testing.T) {
	s := newSite(t, setup{store: onSQLite(t)})
	for _, login := range []string{"nobody", "ann"} {
		s.stranger.send("POST /password-resets", `{"login":"`+login+`"}`).is(202)
	}
	const confirm = "POST /password-resets/confirm"
	token := s.mailed(users.MailReset, "ann@example.com")
	s.stranger.do("GET /password-resets/confirm?token=" + token).is(405)
	s.stranger.send(confirm, resetWith(token, "short")).faults(400, "new_password")
	s.stranger.send(confirm, resetWith(token, newPassword)).is(204)
	s.stranger.send(confirm, resetWith(token, newPassword)).faults(400, "token").is(400, "reason", `"unknown_token"`)
	s.ann.do("GET /users/me").is(401)
	s.signIn("ann", newPassword).is(201)

	s.stranger.send("POST /password-resets", `{"login":"ann@example.com"}`).is(202)
	s.wait(time.Hour)
	s.stranger.send(confirm, resetWith(s.mailed(users.MailReset, "ann@example.com"), password)).is(400, "reason", `"expired_token"`)
}

func TestFlowsSayThatTheyLackAMailer(t *testing.T) {
	s := newSite(t, setup{noMailer: true})
	s.stranger.send("POST /password-resets", `{"login":"ann"}`).is(503, "reason", `"no_mailer"`)
	s.admin.do("POST /users/2/invitations").is(503, "reason", `"no_mailer"`)
}

func TestInvitations(t *testing.T) {
	s := newSite(t, setup{})
	s.admin.send("POST /users", `{"username":"bo","invite":true}`).faults(400, "email")
	s.admin.send("POST /users", `{"username":"bo","email":"bo@example.com","invite":true}`).is(201)
	s.mailed(users.MailInvitation, "bo@example.com")
	s.ann.do("POST /users/3/invitations").is(403)
	s.admin.do("POST /users/3/invitations").is(202)
	s.stranger.send("POST /password-resets/confirm", resetWith(s.mailed(users.MailInvitation, "bo@example.com"), password)).is(204)
	s.signIn("bo", password).is(201, "user.email_verified", "true")
}

const signUp = `{"username":"bo","email":"bo@example.com","password":"` + password + `"}`

func TestSignUp(t *testing.T) {
	newSite(t, setup{}).stranger.send("POST /registrations", signUp).is(403)
	s := newSite(t, setup{Config: users.Config{OpenRegistration: true}})
	s.stranger.send("POST /registrations", signUp).is(201, "email", `"bo@example.com"`).
		header("Location", "http://example.com/api/users/3").header("Set-Cookie", "")
	s.stranger.send("POST /registrations", signUp).faults(409, "username", "email")
	s.signIn("bo", password).is(201)
}

func TestSignUpWithVerification(t *testing.T) {
	s := newSite(t, setup{Config: users.Config{OpenRegistration: true, VerifyEmail: true}})
	fresh := s.stranger.send("POST /registrations", signUp).is(202)
	known := s.stranger.send("POST /registrations", strings.NewReplacer("bo@", "ann@", `"bo"`, `"cy"`).Replace(signUp)).is(202)
	same(t, known.Header(), fresh.Header())
	s.mailed(users.MailAccountExists, "ann@example.com")
	s.mailed(users.MailVerification, "bo@example.com")
	s.signIn("bo", password).is(403, "reason", `"unverified"`)

	s.stranger.send("POST /email-verifications", `{"login":"bo"}`).is(202)
	confirmation := `{"token":"` + s.mailed(users.MailVerification, "bo@example.com") + `"}`
	s.stranger.send("POST /email-verifications/confirm", confirmation).is(204)
	s.stranger.send("POST /email-verifications/confirm", confirmation).faults(400, "token")
	s.signIn("bo", password).is(201)
}

func TestVerifyingOnesOwnEmail(t *testing.T) {
	s := newSite(t, setup{})
	s.stranger.do("POST /email-verifications").is(401)
	s.ann.send("POST /email-verifications", `{"login":""}`).faults(400, "login")
	s.ann.do("POST /email-verifications").is(202)
	s.stranger.send("POST /email-verifications/confirm", `{"token":"`+s.mailed(users.MailVerification, "ann@example.com")+`"}`).is(204)
	s.ann.do("GET /users/me?context=edit").is(200, "email_verified", "true")
}

func TestAGuestBecomesAFullAccount(t *testing.T) {
	newSite(t, setup{}).stranger.do("POST /guests").is(403)
	s := newSite(t, setup{Config: users.Config{Guests: true, OpenRegistration: true}})
	in := s.stranger.do("POST /guests").is(201, "user.username", `"3"`, "user.guest", "true").header("Cache-Control", "private, no-store")
	guest := s.stranger.with("Cookie", "userkit_session="+in.text("token"))
	guest.send("POST /registrations", signUp).is(201, "id", "3", "guest", "false", "roles", `["member"]`)
	s.signIn("bo", password).is(201, "user.id", "3")
}

func TestARefusedBasicPasswordBlocksNoWayBackIn(t *testing.T) {
	s := newSite(t, setup{Config: users.Config{OpenRegistration: true, VerifyEmail: true}, Options: httpapi.Options{BasicPassword: true}})
	s.stranger.send("POST /registrations", signUp).is(202)
	s.stranger.basic("bo", password).send("POST /email-verifications", `{"login":"bo"}`).is(202)
	forgetful := s.stranger.basic("ann", newPassword)
	for range 6 {
		forgetful.do("GET /users/me").is(401)
	}
	forgetful.do("GET /users/me").is(429)
	forgetful.send("POST /password-resets", `{"login":"ann"}`).is(202)
}

func TestDeadCredentialsBlockNoWayBackIn(t *testing.T) {
	s := newSite(t, setup{Config: users.Config{Guests: true, OpenRegistration: true}})
	for i, stale := range []client{
		s.stranger.bearer("dead"), s.stranger.basic("ann", "ukk_dead"), s.stranger.with("Cookie", "userkit_session=dead"),
		s.stranger.with("Authorization", "Digest x"),
	} {
		stale.do("GET /users/me").is(401)
		stale.send("POST /sessions", `{"login":"admin","password":"`+password+`"}`).is(201)
		stale.do("POST /guests").is(201)
		stale.send("POST /registrations", strings.ReplaceAll(signUp, "bo", "bo"+strings.Repeat("b", i))).is(201)
		stale.send("POST /email-verifications", `{"login":"nobody"}`).is(202)
		stale.send("POST /password-resets", `{"login":"ann"}`).is(202)
		stale.send("POST /password-resets/confirm", resetWith(s.mailed(users.MailReset, "ann@example.com"), newPassword)).is(204)
		stale.do("GET /openapi.json").is(200)
	}
}
