package httpapi

import (
	"encoding/json"
	"net/http"

	"github.com/userkit/userkit/httpapi/internal/wire"
	"github.com/userkit/userkit/users"
)

// A problem is the body of every error, after RFC 9457.
type problem struct {
	Type       string       `json:"type"`
	Title      string       `json:"title"`
	Status     int          `json:"status"`
	Detail     string       `json:"detail"`
	Code       users.Kind   `json:"code"`
	Reason     users.Reason `json:"reason,omitempty"`
	Errors     []fieldError `json:"errors,omitempty"`
	ErrorCount int          `json:"error_count,omitempty"` // with those that Errors leaves out

	// Of an import.
	Warnings []string    `json:"warnings,omitempty"`
	Source   *sourceJSON `json:"source,omitempty"`

	// A sign-in that is not finished yet goes on with these.
	Challenge string      `json:"challenge,omitempty"`
	Factors   []users.Way `json:"factors,omitempty"`
}

type fieldError struct {
	Field   string `json:"field"`
	Code    string `json:"code"`
	Message string `json:"message"`
	Line    int    `json:"line,omitempty"`
	Column  int    `json:"column,omitempty"`
}

func problemOf(e *users.Error, status int) problem {
	return problem{
		Type: "about:blank", Title: http.StatusText(status), Status: status, Detail: e.Message, Code: e.Kind, Reason: e.Reason,
		Errors: each(e.Fields, func(f users.FieldError) fieldError {
			return fieldError{Field: f.Field, Code: f.Code, Message: f.Message, Line: f.Line, Column: f.Column}
		}),
		ErrorCount: len(e.Fields) + e.More,
		Challenge:  string(e.Challenge), Factors: e.Factors,
	}
}

func (p problem) send(w http.ResponseWriter) {
	if p.Status == http.StatusUnauthorized {
		w.Header().Set("WWW-Authenticate", "Bearer")
	}
	if p.Challenge != "" {
		w.Header().Set("Cache-Control", "private, no-store")
	}
	body, _ := json.Marshal(p) // of strings and numbers
	wire.Write(w, p.Status, "application/problem+json", append(body, '\n'))
}
