package finalstore

import (
	"encoding/json"
	"errors"
	"net/http"
	"slices"

	"github.com/userkit/userkit/httpapi/internal/wire"
	"github.com/userkit/userkit/users"
)

// contentType is what FinalStore calls its JSON.
const contentType = "text/plain;charset=utf-8"

func write[T any](w http.ResponseWriter, status int, value T) {
	body, _ := json.Marshal(value) // of strings and booleans
	wire.Write(w, status, contentType, append(body, '\n'))
}

// A refusal is an error reply.
type refusal struct {
	status int
	Kind   string `json:"error"`
	Reason string `json:"reason"`
}

func (r refusal) Error() string { return r.Kind + ": " + r.Reason }

var errNoCredentials = refusal{http.StatusUnauthorized, "unauthorized", "no_credentials"}

func badRequest(reason string) refusal { return refusal{http.StatusBadRequest, "bad_request", reason} }

func (c *call) fail(err error) {
	reply, ok := errors.AsType[refusal](err)
	if !ok {
		reply = c.translate(err)
	}
	c.Report(c.r, c.actor, "/api/users", err)
	write(c.w, reply.status, reply)
}

// refusedSignIns are the reasons for which a right password gets nobody in.
var refusedSignIns = []users.Reason{users.ErrDisabled, users.ErrUnverified, users.ErrSuspended, users.ErrSecondFactorNeeded, users.ErrNoPasswords}

func (c *call) translate(err error) refusal {
	shown, status := c.Explain(c.w, c.r, err)
	reply := refusal{status, string(shown.Kind), shown.Error()}
	reads := c.r.Method == http.MethodGet || c.r.Method == http.MethodHead
	switch kind := shown.Kind; {
	case kind == users.ErrInvalid:
		return badRequest(reply.Reason)
	case kind == users.ErrUnauthenticated, slices.Contains(refusedSignIns, shown.Reason):
		reply.status, reply.Kind = http.StatusUnauthorized, "unauthorized"
	case shown.Reason == users.ErrEnrolmentNeeded: // keeps its words, which say what to do
	case kind == users.ErrStale:
		reply.status, reply.Kind = http.StatusConflict, "conflict"
	case kind == users.ErrForbidden && reads:
		reply.Reason = "no_read_access"
	case kind == users.ErrForbidden && c.r.Method != http.MethodPost:
		reply.Reason = "no_write_access"
	case kind == users.ErrNotFound && reads:
		reply.Reason = "user_missing"
	case kind == users.ErrNotFound:
		reply.Reason = "missing"
	}
	return reply
}
