package plone

import (
	"cmp"
	"errors"
	"net/http"
	"slices"
	"strings"

	"github.com/userkit/userkit/httpapi/internal/wire"
	"github.com/userkit/userkit/users"
)

// A refusal is an error reply. Plone has two shapes: what its endpoints return
// is nested under "error", and what they raise is flat.
type refusal struct {
	Type    string       `json:"type"`
	Message string       `json:"message"`
	Context string       `json:"context,omitempty"`
	Errors  []fieldFault `json:"errors,omitempty"`

	status int
	nested bool
}

type fieldFault struct {
	Field   string `json:"field"`
	Message string `json:"message"`
}

func (r *refusal) Error() string { return r.Type + ": " + r.Message }

func flat(status int, kind, message string) *refusal {
	return &refusal{Type: kind, Message: message, status: status}
}

func nested(status int, kind, message string) *refusal {
	return &refusal{Type: kind, Message: message, status: status, nested: true}
}

func errUnauthorized() error {
	return flat(http.StatusUnauthorized, "Unauthorized", "You are not authorized to access this resource.")
}

func errNoUser() error {
	return &users.Error{Kind: users.ErrNotFound, Message: "there is no user with this id"}
}

// fail answers with a refusal, or with the general form of any other error.
func (c *call) fail(err error) {
	reply, ok := errors.AsType[*refusal](err)
	if !ok {
		reply = c.generalRefusal(err)
	}
	c.report(err, reply.status)
	if reply.nested {
		wire.WriteJSON(c.w, reply.status, map[string]*refusal{"error": reply})
		return
	}
	reply.Context = c.root
	wire.WriteJSON(c.w, reply.status, reply)
}

// report tells the security log of a refusal. Plone gives 401 also to a user who
// is signed in and lacks a permission.
func (c *call) report(err error, status int) {
	if status == http.StatusUnauthorized && !c.actor.IsAnonymous() && c.route != "@login" {
		status = http.StatusForbidden
	}
	c.Report(c.r, c.actor, c.route, wire.AsForbidden(err, status))
}

// generalRefusal nests what Plone has no name for, since that is the shape whose
// message clients show.
func (c *call) generalRefusal(err error) *refusal {
	shown, status := c.Explain(c.w, c.r, err)
	if shown.Kind == users.ErrConflict {
		status = http.StatusBadRequest
	}
	reply := flat(status, strings.ReplaceAll(http.StatusText(status), " ", ""), describe(shown))
	reply.nested = status > http.StatusNotFound
	return reply
}

// rename gives err a nested type of Plone's if it is any of the causes.
func rename(err error, status int, kind string, causes ...error) error {
	if slices.ContainsFunc(causes, func(cause error) bool { return errors.Is(err, cause) }) {
		return nested(status, kind, describe(users.Explain(err)))
	}
	return err
}

// ploneFields are Plone's names for the fields that userkit calls otherwise.
var ploneFields = map[string]string{"name": "fullname", "url": "home_page", "avatar": "portrait", "external_id": "id"}

func faultsOf(shown *users.Error) []fieldFault {
	var faults []fieldFault
	for _, fault := range shown.Fields {
		fault.Field = cmp.Or(ploneFields[fault.Field], strings.TrimPrefix(fault.Field, "meta."))
		faults = append(faults, fieldFault{fault.Field, fault.Error()})
	}
	return faults
}

// describe is the text of an error, with Plone's names for the fields.
func describe(shown *users.Error) string {
	renamed := *shown
	renamed.Fields = slices.Clone(shown.Fields)
	for i, fault := range faultsOf(shown) {
		renamed.Fields[i].Field = fault.Field
	}
	return renamed.Error()
}
