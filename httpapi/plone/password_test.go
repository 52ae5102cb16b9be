package plone_test

import (
	"fmt"
	"testing"
	"time"

	"github.com/userkit/userkit/httpapi/internal/dialecttest"
	"github.com/userkit/userkit/users"
)

const fresh = "a kite above the dunes"

func reset(as, id, proof, value, password string, status int, kind string) step {
	s := step{As: as, Request: "POST /plone/@users/" + id + "/reset-password", Status: status, Is: "null",
		Name: kind, Body: fmt.Sprintf(`{%q:%q,"new_password":%q}`, proof, value, password)}
	if kind != "" {
		s.Is, s.Has = "", nested(kind)
	}
	return s
}

func TestResetByMail(t *testing.T) {
	site := newSite(t, nil)
	ask := func(id, body string) string {
		site.Play(step{Request: "POST /plone/@users/" + id + "/reset-password", Body: body, Status: 200, Is: "null"})
		mails := site.Mails()
		if len(mails) != 1 || mails[0].To != "roux@post.test" {
			t.Fatalf("got the mails %v, want one to emile", mails)
		}
		return string(mails[0].Token)
	}
	old := ask("e-17", "")
	site.Wait(7*24*time.Hour + time.Second)
	site.Play(reset("", "e-17", "reset_token", old, fresh, 403, "Expired Token"))

	token := ask("emile", "{}")
	site.Wait(7*24*time.Hour - time.Second)
	site.Play(
		reset("", "e-17", "reset_token", "made-up", "brief", 400, "Invalid password"),
		reset("", "e-17", "reset_token", token, "password", 400, "Invalid password"),
		reset("", "e-17", "reset_token", token, "", 400, "Invalid parameters"),
		reset("", "e-17", "reset_token", "made-up", fresh, 403, "Unknown Token"),
		reset("", "fay", "reset_token", token, fresh, 403, "Unknown Token"),
		reset("", "ghost", "reset_token", token, fresh, 403, "Unknown Token"),
		reset("fay", "e-17", "reset_token", token, fresh, 200, ""),
		reset("", "e-17", "reset_token", token, fresh+"!", 403, "Unknown Token"),
		step{As: "emile:" + fresh, Request: "GET /plone/@users/e-17", Status: 200},
	)
}

func TestResetWithOldPassword(t *testing.T) {
	site := newSite(t, nil)
	for _, body := range []string{`{"other":1}`, `{"old_password":1,"new_password":"x"}`, `{"old_password":"a","reset_token":"b","new_password":"c"}`} {
		site.Play(step{As: "fay", Request: "POST /plone/@users/fay/reset-password", Body: body, Status: 400, Has: nested("Invalid parameters")})
	}
	site.Play(
		reset("", "fay", "old_password", dialecttest.Password, fresh, 403, "Not allowed"),
		reset("root", "fay", "old_password", dialecttest.Password, fresh, 403, "Wrong user"),
		reset("fay", "fay", "old_password", "misremembered", "brief", 403, "Wrong password"),
		reset("fay", "fay", "old_password", dialecttest.Password, "brief", 400, "Invalid password"),
		reset("fay", "fay", "old_password", dialecttest.Password, fresh, 200, ""),
		reset("emile", "emile", "old_password", dialecttest.Password, fresh, 200, ""),
		step{As: "fay:" + fresh, Request: "GET /plone/@users/fay", Status: 200},
	)
}

func TestWithoutSetOwnPassword(t *testing.T) {
	newSite(t, func(cfg *users.Config) { cfg.Password.NoSelfChange = true }).Play(
		reset("fay", "fay", "old_password", dialecttest.Password, fresh, 403, "Not allowed"),
		step{As: "fay", Request: "PATCH /plone/@users/fay", Body: "{" + words + "}", Status: 403, Has: nested("Forbidden")},
		reset("keeper", "keeper", "old_password", dialecttest.Password, fresh, 200, ""),
	)
}

func TestThePresetLetsAnOldTokenChangeTheEmail(t *testing.T) {
	site := newSite(t, nil)
	token := dialecttest.Bearer(site.Session("fay"))
	site.Wait(time.Hour)
	site.Play(step{Header: token, Request: "PATCH /plone/@users/fay", Body: `{"email":"fay@new.test"}`, Status: 204})
}

func TestOldTokenNeedsTheOldPasswordWhereConfigAsks(t *testing.T) {
	site := newSite(t, func(cfg *users.Config) { cfg.InsecureSkipReauth = false })
	change := reset("", "fay", "old_password", dialecttest.Password, fresh, 200, "")
	change.Header = dialecttest.Bearer(site.Session("fay"))
	site.Wait(time.Hour)
	site.Play(step{Header: change.Header, Request: "PATCH /plone/@users/fay", Body: "{" + words + "}", Status: 403}, change)
}
