package httpapi_test

import (
	"errors"
	"testing"

	"github.com/userkit/userkit/users"
)

func TestStaffSeeWaitingAndFailedMail(t *testing.T) {
	s := newSite(t, setup{})
	s.add("bo")
	invite := func(id string, outcome error) {
		s.mailError = outcome
		s.admin.do("POST /users/" + id + "/invitations").is(202)
		s.wait(1e9)
	}
	invite("1", users.ErrUndeliverable)
	invite("2", errors.New("the server is down"))
	invite("3", errors.New("the server is down"))

	first := s.admin.do("GET /outbox?per_page=1").
		is(200, "waiting", "2", "failed", "1", "items.*.kind", `["invitation"]`, "items.0.attempts", "1", "items.0.error", `"the server is down"`)
	second := s.admin.do("GET /outbox?per_page=1&cursor="+first.text("next_cursor")).is(200, "next_cursor", "null", "items.0.failed_at", "null")
	if first.at("items.0.to") == second.at("items.0.to") || first.Header().Get("Link") == "" {
		t.Errorf("the pages are %s and %s", first.Body, second.Body)
	}
	s.admin.do("GET /outbox?failed=true").is(200, "items.*.to", `["admin@example.com"]`, "items.0.next_attempt_at", "null")
	s.admin.do("GET /outbox?cursor=x").faults(400, "cursor")
	s.ann.do("GET /outbox").is(403)
}
