package dialecttest_test

import (
	"encoding/json"
	"strings"
	"testing"
	"time"

	"github.com/userkit/userkit/httpapi/internal/dialecttest"
	"github.com/userkit/userkit/httpapi/plone"
	"github.com/userkit/userkit/users"
)

func TestPloneDoesNotProlongAnImpersonation(t *testing.T) {
	cfg := plone.Preset()
	cfg.Impersonation = true
	site := dialecttest.New(t, cfg)
	site.Add(users.NewUser{Username: "ida"})
	var begun struct{ Token string }
	reply := site.Play(dialecttest.Step{Header: dialecttest.Bearer(site.Session("root")), Request: "POST /api/users/2/impersonations", Body: `{"reason":"r"}`, Status: 201})
	if err := json.Unmarshal(reply.Body.Bytes(), &begun); err != nil {
		t.Fatal(err)
	}
	asIda := dialecttest.Bearer(begun.Token)
	site.Wait(50 * time.Minute)
	site.Play(
		dialecttest.Step{Header: asIda, Request: "GET /plone/@users/ida", Status: 200},
		dialecttest.Step{Header: asIda, Request: "PATCH /plone/@users/ida", Body: `{"password":"amber lights at dawn"}`, Status: 403},
		dialecttest.Step{Header: asIda, Request: "POST /plone/@login-renew", Status: 200},
	)
	site.Wait(11 * time.Minute)
	site.Play(dialecttest.Step{Header: asIda, Request: "GET /plone/@users/ida", Status: 401})
}

func TestASuspensionIsToldInEveryDialect(t *testing.T) {
	h := newHouse(t, users.Config{})
	session := dialecttest.Bearer(h.Session("ida"))
	h.Change("ida", users.Patch{SuspendedUntil: new(dialecttest.Start.Add(time.Hour)), SuspensionReason: new("too much spam")})
	for _, door := range basicDoors {
		for as, told := range map[string]bool{"ida": door.status != 0, "ida:a wrong guess": false} {
			h.Wait(time.Minute) // past the wait after wrong guesses
			body := h.Send(dialecttest.Step{As: as, Request: door.request}).Body.String()
			if says := strings.Contains(body, "too much spam"); strings.Contains(body, door.shows) || told && !says || as != "ida" && says {
				t.Errorf("%s as %s gave %.200s", door.request, as, body)
			}
		}
		if body := h.Send(dialecttest.Step{Header: session, Request: door.request}).Body.String(); strings.Contains(body, door.shows) {
			t.Errorf("%s takes the session: %.200s", door.request, body)
		}
	}
}
