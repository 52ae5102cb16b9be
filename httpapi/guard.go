package httpapi

import (
	"errors"
	"net/http"

	"github.com/google/uuid"

	"github.com/userkit/userkit/httpapi/internal/wire"
	"github.com/userkit/userkit/users"
)

// A guard returns who makes a request, or refuses it before its body is read.
type guard func(*wire.Site, *http.Request) (users.Actor, error)

func anyone(site *wire.Site, r *http.Request) (users.Actor, error) { return site.Caller(r) }

func signedIn(site *wire.Site, r *http.Request) (users.Actor, error) {
	actor, err := site.Caller(r)
	if err == nil && actor.IsAnonymous() {
		err = &users.Error{Kind: users.ErrUnauthenticated, Message: "sign in first"}
	}
	return actor, err
}

func inSession(site *wire.Site, r *http.Request) (users.Actor, error) {
	actor, err := signedIn(site, r)
	if err == nil && actor.SessionID() == uuid.Nil {
		err = &users.Error{Kind: users.ErrForbidden, Message: "this takes a session, and not an API key or a password; sign in"}
	}
	return actor, err
}

// anyoneEvenStale treats refused credentials as none. It guards sign-up and the
// password reset, which people need most when their credentials don't work.
func anyoneEvenStale(site *wire.Site, r *http.Request) (users.Actor, error) {
	actor, err := site.Caller(r)
	for _, refusal := range []error{users.ErrUnauthenticated, users.ErrThrottled, users.ErrDisabled, users.ErrUnverified} {
		if errors.Is(err, refusal) {
			return actor, nil
		}
	}
	return actor, err
}

// asStranger looks at no credentials: the body has the proof, if any is needed.
func asStranger(site *wire.Site, r *http.Request) (users.Actor, error) {
	return site.Anonymous(r), site.CheckOrigin(r)
}

// holding lets in the holders of a capability.
func holding(capability string) guard {
	return func(site *wire.Site, r *http.Request) (users.Actor, error) {
		actor, err := site.Caller(r)
		if err != nil {
			return actor, err
		}
		return actor, actor.Require(capability)
	}
}
