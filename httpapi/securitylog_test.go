package httpapi_test

import (
	"context"
	"fmt"
	"net/http"
	"strings"
	"testing"
	"time"

	"github.com/userkit/userkit/httpapi"
	"github.com/userkit/userkit/users"
)

func TestSignInsAreListed(t *testing.T) {
	s := newSite(t, setup{})
	phone := s.stranger.from("198.51.100.7:1").with("User-Agent", "Phone/1")
	s.wait(time.Second)
	phone.send("POST /sessions", `{"login":"ann","password":"not it"}`).is(401)
	s.wait(time.Second)
	phone.send("POST /sessions", annSignsIn).is(201)
	s.drain()
	s.ann.do("GET /users/me/sign-ins").is(200, "items.0.outcome", `"success"`, "items.1.outcome", `"failure"`,
		"items.1.way", `"password"`, "items.1.address", `"198.51.100.7"`, "items.1.user_agent", `"Phone/1"`)
	s.ann.do("GET /users/1/sign-ins").is(403)
}

func TestEachRefusalIsReportedOnce(t *testing.T) {
	events := make(chan users.SecurityEvent, 100)
	s := newSite(t, setup{
		Config:  users.Config{OnSecurityEvent: func(_ context.Context, e users.SecurityEvent) { events <- e }},
		Options: httpapi.Options{BasicPassword: true},
	})
	s.add("bo")
	s.admin.send("PATCH /users/3", `{"status":"disabled"}`).is(200)
	reported := func() (text []string) {
		for s.drain(); len(events) > 0; {
			e := <-events
			text = append(text, strings.TrimSpace(fmt.Sprint(e.Outcome, " ", e.UserID, " ", e.Detail)))
		}
		return text
	}
	reported()

	s.ann.do("GET /users/1/keys?secret=1").is(403)
	s.ann.do("GET /users/me/avatar").is(404)
	s.browser().with("Sec-Fetch-Site", "cross-site").do("DELETE /users/me/keys").is(403)
	s.signIn("bo", password).is(403)
	s.stranger.basic("bo", password).do("GET /users/me").is(403)
	mux := http.NewServeMux()
	mux.Handle("GET /own/{token}", httpapi.RequireCapability(s.svc, "fly", nil)(mux))
	s.ann.sendTo(mux, s.ann.request("GET /own/secret", "", "")).is(403)
	same(t, reported(), []string{
		"refused 2 GET /users/{user}/keys", "success 2", "refused 0 DELETE /users/{user}/keys", "refused 3", "refused 3", "refused 2 GET /own/{token}",
	})
}
