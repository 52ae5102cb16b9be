package httpapi_test

import (
	"fmt"
	"testing"

	"github.com/userkit/userkit/internal/passkeytest"
	"github.com/userkit/userkit/signin/passkey"
	"github.com/userkit/userkit/users"
)

const passkeySite = "https://example.com"

func newPasskeySite(t *testing.T) *site {
	t.Helper()
	return newSite(t, setup{store: onSQLite(t), Config: users.Config{Passkeys: must(passkey.New(passkey.Options{URL: passkeySite}))}})
}

func (c client) addPasskey(device *passkeytest.Authenticator, name string) reply {
	c.site.t.Helper()
	begun := c.do("POST /users/me/passkey-challenges").is(201).header("Cache-Control", "private, no-store")
	response := device.Create(c.site.t, []byte(begun.at("options")))
	return c.send("POST /users/me/passkeys", fmt.Sprintf(`{"challenge":%s,"passkey":%s,"name":%q}`, begun.at("challenge"), response, name))
}

// assertion returns the body of a sign-in with the device.
func (s *site) assertion(device *passkeytest.Authenticator, request string) string {
	s.t.Helper()
	begun := s.stranger.send("POST /passkey-challenges", request).is(201)
	return fmt.Sprintf(`{"challenge":%s,"passkey":%s}`, begun.at("challenge"), device.Get(s.t, []byte(begun.at("options"))))
}

func TestAPasskeyIsAWholeSignIn(t *testing.T) {
	s, phone := newPasskeySite(t), passkeytest.New(passkeySite)
	added := s.ann.addPasskey(phone, "Phone").is(201, "name", `"Phone"`, "synced", "true", "signs_in_alone", "true", "last_used_at", "null")
	if added.text("recovery_codes.0") == "" {
		t.Error("the first factor came with no recovery codes")
	}
	body := s.assertion(phone, "")
	ann := s.stranger.with("Cookie", cookieOf(s.stranger.send("POST /sessions", body).is(201, "user.id", "2")))
	s.stranger.send("POST /sessions", body).is(401)

	one := "/users/me/passkeys/" + added.text("id")
	ann.send("PATCH "+one, `{"name":"Old phone"}`).is(200, "name", `"Old phone"`)
	s.admin.do("GET /users/2/passkeys").is(200, "items.*.name", `["Old phone"]`, "items.0.recovery_codes", "")
	ann.do("DELETE /users/me/password").is(204)
	s.signIn("ann", password).is(401)
	ann.do("DELETE "+one).is(409, "reason", `"last_way_in"`)
	ann.addPasskey(passkeytest.New(passkeySite), "Laptop").is(201, "recovery_codes", "[]")
	ann.do("DELETE " + one).is(204)
	ann.do("DELETE " + one).is(404)
	s.stranger.send("POST /sessions", s.assertion(phone, "")).is(401)
}

func TestASecurityKeyIsASecondFactor(t *testing.T) {
	s, key := newPasskeySite(t), passkeytest.NewSecurityKey(passkeySite)
	s.ann.addPasskey(passkeytest.New("https://example.net"), "Elsewhere").is(400)
	s.ann.send("POST /users/me/passkeys", `{"passkey":[]}`).faults(400, "challenge", "passkey")
	s.ann.addPasskey(key, "Key").is(201, "signs_in_alone", "false")
	s.stranger.send("POST /sessions", s.assertion(key, "")).is(401)

	challenge := s.signIn("ann", password).is(403, "factors", `["passkey","recovery_code"]`).at("challenge")
	s.stranger.send("POST /sessions", s.assertion(key, `{"challenge":`+challenge+`}`)).is(201, "user.id", "2")
}
