package wire

import (
	"cmp"
	"context"
	"encoding/json"
	"errors"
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

// StatusOf returns the usual status for a kind of error.
func StatusOf(kind users.Kind) int { return cmp.Or(statuses[kind], http.StatusInternalServerError) }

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

// WriteStatus sends a Private reply that has no body.
func WriteStatus(w http.ResponseWriter, status int) {
	Private(w)
	w.WriteHeader(status)
}

// Redirect sends a 303 that is not to be cached.
func Redirect(w http.ResponseWriter, address string) {
	w.Header().Set("Cache-Control", "private, no-store")
	w.Header().Set("Location", address)
	WriteStatus(w, http.StatusSeeOther)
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
	if !holds(r, etag) {
		return false
	}
	WriteStatus(w, http.StatusNotModified)
	return true
}

// holds reports whether the client says that it has the version with an ETag.
func holds(r *http.Request, etag string) bool {
	for _, list := range r.Header["If-None-Match"] {
		for held := range strings.SplitSeq(list, ",") {
			if held = strings.TrimPrefix(strings.TrimSpace(held), "W/"); held == etag || held == "*" {
				return true
			}
		}
	}
	return false
}
