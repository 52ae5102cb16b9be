package wire

import (
	"context"
	"encoding/json"
	"errors"
	"io"
	"net/http"
	"strconv"
	"strings"
	"time"

	"github.com/userkit/userkit/users"
)

var statuses = map[users.Kind]int{
	users.ErrInvalid:         http.StatusBadRequest,
	users.ErrUnauthenticated: http.StatusUnauthorized,
	users.ErrForbidden:       http.StatusForbidden,
	users.ErrNotFound:        http.StatusNotFound,
	users.ErrConflict:        http.StatusConflict,
	users.ErrStale:           http.StatusPreconditionFailed,
	users.ErrTooLarge:        http.StatusRequestEntityTooLarge,
	users.ErrThrottled:       http.StatusTooManyRequests,
	users.ErrUnavailable:     http.StatusServiceUnavailable,
}

// ErrInternal is the Kind that Explain gives a fault that must not be shown.
const ErrInternal users.Kind = "internal"

// Explain returns what may be shown of err, never nil, with its usual status. It
// logs faults of the server, and sets Retry-After where that is known.
func (s *Site) Explain(w http.ResponseWriter, r *http.Request, err error) (*users.Error, int) {
	shown := users.Explain(err)
	if shown == nil && (errors.Is(err, context.Canceled) || errors.Is(err, context.DeadlineExceeded)) {
		shown = users.Explain(users.ErrUnavailable)
	}
	if shown == nil || statuses[shown.Kind] == 0 {
		s.LogFault(r, err)
		return &users.Error{Kind: ErrInternal, Message: "something went wrong on the server"}, http.StatusInternalServerError
	}
	if shown.Kind == users.ErrUnavailable {
		s.LogFault(r, err)
	}
	if shown.RetryAfter > 0 {
		w.Header().Set("Retry-After", strconv.Itoa(int((shown.RetryAfter+time.Second-1)/time.Second)))
	}
	return shown, statuses[shown.Kind]
}

// LogFault logs a fault of the server, unless the client has gone. It leaves
// out the query, which may hold a token.
func (s *Site) LogFault(r *http.Request, err error) {
	if r.Context().Err() == nil {
		s.Logger.ErrorContext(r.Context(), "request failed", "method", r.Method, "path", r.URL.Path, "error", err)
	}
}

// Abort ends a reply that failed after it began, so that the client can't take
// it for a whole one. It doesn't return.
func (s *Site) Abort(r *http.Request, err error) {
	s.LogFault(r, err)
	panic(http.ErrAbortHandler)
}

// Private marks a reply as holding personal data, unless the handler has set a
// Cache-Control of its own, and keeps browsers from guessing its type.
func Private(w http.ResponseWriter) {
	header := w.Header()
	if header["Cache-Control"] == nil {
		header["Cache-Control"] = []string{"private"}
	}
	header["Vary"] = append(header["Vary"], "Authorization, Cookie")
	header["X-Content-Type-Options"] = []string{"nosniff"}
}

// Write sends a whole Private reply.
func Write(w http.ResponseWriter, status int, contentType string, body []byte) {
	Private(w)
	header := w.Header()
	header["Content-Type"] = []string{contentType}
	header["Content-Length"] = []string{strconv.Itoa(len(body))}
	w.WriteHeader(status)
	_, _ = w.Write(body) // the client has gone
}

// WriteJSON sends value as a Private reply of type application/json. It panics
// for a value that encoding/json refuses.
func WriteJSON[T any](w http.ResponseWriter, status int, value T) {
	body, err := json.Marshal(value)
	if err != nil {
		panic(err)
	}
	Write(w, status, "application/json", append(body, '\n'))
}

// NotModified sets the ETag, which is given with its quotes. If the client has
// that version, it also answers 304 and returns true.
func NotModified(w http.ResponseWriter, r *http.Request, etag string) bool {
	w.Header()["Etag"] = []string{etag}
	for _, list := range r.Header["If-None-Match"] {
		for held := range strings.SplitSeq(list, ",") {
			if held = strings.TrimPrefix(strings.TrimSpace(held), "W/"); held == etag || held == "*" {
				Private(w)
				w.WriteHeader(http.StatusNotModified)
				return true
			}
		}
	}
	return false
}

// TakeTime lifts the server's deadlines, up to 10 minutes, for an upload or
// other long work by a caller who is entitled to it.
func TakeTime(w http.ResponseWriter) {
	deadline, control := time.Now().Add(10*time.Minute), http.NewResponseController(w)
	// A server that can't move its deadlines keeps them.
	_ = control.SetReadDeadline(deadline)
	_ = control.SetWriteDeadline(deadline)
}

// Stream returns w as a writer for a reply of any length. Each write has a
// minute, so a client that stops reading can't hold a snapshot for ever. Wrap it
// in a bufio.Writer.
func Stream(w http.ResponseWriter) io.Writer { return stream{w, http.NewResponseController(w)} }

type stream struct {
	io.Writer
	control *http.ResponseController
}

func (s stream) Write(p []byte) (int, error) {
	_ = s.control.SetWriteDeadline(time.Now().Add(time.Minute)) // as in TakeTime
	return s.Writer.Write(p)
}
