package httpapi

import (
	"errors"
	"net/http"
	"time"

	"github.com/google/uuid"

	"github.com/userkit/userkit/httpapi/internal/wire"
	"github.com/userkit/userkit/users"
)

// A guard returns who makes a request, or refuses it before its body is read.
type guard func(*wire.Site, *http.Request) (users.Actor, error)

func anyone(site *wire.Site, r *http.Request) (users.Actor, error) { return site.EnrolledCaller(r) }

func signedIn(site *wire.Site, r *http.Request) (users.Actor, error) {
	actor, err := site.Caller(r)
	if err != nil {
		return actor, err
	}
	return actor, actor.RequireUser()
}

// enrolling is signedIn for the few routes that are open to somebody who must add
// a second factor before anything else.
func enrolling(site *wire.Site, r *http.Request) (users.Actor, error) {
	actor, err := signedIn(site, r)
	if actor.MustEnrol() {
		return actor, nil
	}
	return actor, err
}

// visitor is for the host's routes that are open to all. Somebody who must still add
// a second factor is passed on as anonymous, or the host would treat them as signed in.
func visitor(site *wire.Site, r *http.Request) (users.Actor, error) {
	actor, err := site.Caller(r)
	return unlessEnrolling(actor), err
}

// unlessEnrolling returns the anonymous actor in place of one who must enrol.
func unlessEnrolling(actor users.Actor) users.Actor {
	if actor.MustEnrol() {
		return users.Actor{}.WithClient(actor.Client())
	}
	return actor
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
	actor, err := enrollingEvenStale(site, r)
	return unlessEnrolling(actor), err
}

// enrollingEvenStale is like anyoneEvenStale, but keeps the identity of a caller who
// must still add a second factor, so that the route can tell them why it refuses.
func enrollingEvenStale(site *wire.Site, r *http.Request) (users.Actor, error) {
	actor, err := site.Caller(r)
	refused := errors.Is(err, users.ErrUnauthenticated) || errors.Is(err, users.ErrThrottled) || errors.Is(err, users.ErrForbidden)
	if refused && !errors.Is(err, wire.ErrCrossOrigin) {
		return actor, nil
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
		actor, err := signedIn(site, r)
		if err != nil {
			return actor, err
		}
		return actor, actor.Require(capability)
	}
}

// recent lets in those who have signed in within a time.
func recent(within time.Duration) guard {
	return func(site *wire.Site, r *http.Request) (users.Actor, error) {
		actor, err := signedIn(site, r)
		if err != nil {
			return actor, err
		}
		return actor, site.Service.RequireRecentSignIn(actor, within)
	}
}

// fromAnywhere has no origin check, and so is only for a route that changes nothing.
func fromAnywhere(site *wire.Site, r *http.Request) (users.Actor, error) {
	return site.Anonymous(r), nil
}
