package httpapi_test

import (
	"testing"

	"github.com/userkit/userkit/users"
)

const confirmEmail = "POST /email-verifications/confirm"

func TestAPendingEmailIsShownAndWithdrawn(t *testing.T) {
	s := newSite(t, setup{Config: users.Config{VerifyEmail: true}})
	changed := s.ann.send("PATCH /users/me", `{"email":"anm@example.com"}`).is(200, "email", `"ann@example.com"`, "pending_email", `"anm@example.com"`)
	s.ann.send("PUT /users/me", changed.Body.String()).is(200, "pending_email", `"anm@example.com"`)
	s.ann.send("PATCH /users/me", `{"pending_email":""}`).faults(400, "pending_email")
	token := s.mailed(users.MailVerification, "anm@example.com")

	s.add("bo").do("DELETE /users/2/pending-email").is(403)
	for range 2 {
		s.ann.do("DELETE /users/me/pending-email").is(204)
	}
	s.stranger.send(confirmEmail, `{"token":"`+token+`"}`).is(400, "reason", `"unknown_token"`)
	s.admin.do("GET /users/2?context=edit").is(200, "email", `"ann@example.com"`, "pending_email", `""`)
}

func TestConfirmingASignUpWithAPassword(t *testing.T) {
	s := newSite(t, setup{Config: users.Config{OpenRegistration: true, VerifyEmail: true}})
	signUp := func(name string) string {
		s.stranger.send("POST /registrations", `{"username":"`+name+`","email":"`+name+`@example.com","password":"`+password+`"}`).is(202)
		return `{"token":"` + s.mailed(users.MailVerification, name+"@example.com") + `",`
	}
	bo := signUp("bo")
	s.admin.do("GET /users/3?context=edit").is(200, "unclaimed", "true")
	s.stranger.send(confirmEmail, bo+`"password":""}`).faults(400, "password")
	s.stranger.send(confirmEmail, bo+`"password":"`+newPassword+`"}`).is(403, "reason", `"wrong_password"`)
	s.stranger.send(confirmEmail, bo+`"password":"`+password+`"}`).is(204)
	s.signIn("bo", password).is(201, "user.unclaimed", "false")

	s.stranger.send(confirmEmail, signUp("cy")+`"new_password":"`+newPassword+`"}`).is(204)
	s.signIn("cy@example.com", password).is(401)
	s.signIn("cy@example.com", newPassword).is(201)
}

func TestAKeyNamesItsMaker(t *testing.T) {
	s := newSite(t, setup{})
	s.ann.send("POST /users/me/keys", `{"name":"a"}`).is(201, "maker_id", "null")
	s.admin.send("POST /users/2/keys", `{"name":"b"}`).is(201, "maker_id", "1")
	s.ann.do("GET /users/me/keys").is(200, "items.*.maker_id", "[null,1]")
}
