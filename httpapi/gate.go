package httpapi

import (
	"context"
	"errors"
	"net/http"

	"github.com/userkit/userkit/httpapi/internal/wire"
	"github.com/userkit/userkit/users"
)

// RequireUser returns middleware that lets in whoever is signed in, guests too,
// and answers 401 to the rest. It is otherwise like [Identify].
func RequireUser(svc *users.Service, opts *Options) func(http.Handler) http.Handler {
	return middleware(svc, opts, signedIn)
}

// RequireCapability returns middleware that lets in the holders of a
// capability, and answers 403 to other users and 401 to anonymous callers. It is
// otherwise like [Identify].
func RequireCapability(svc *users.Service, capability string, opts *Options) func(http.Handler) http.Handler {
	return middleware(svc, opts, func(site *wire.Site, r *http.Request) (users.Actor, error) {
		actor, err := signedIn(site, r)
		if err != nil {
			return actor, err
		}
		return actor, need(actor, capability)
	})
}

// Identify returns middleware that finds out who calls, for [Caller], and lets
// anonymous callers through. Like [Handler], it refuses a wrong Authorization
// header (401) and a write from a foreign origin (403), fails with 503 while the
// store does, and answers CORS requests from [Options.AllowedOrigins]. Replies to
// users are Cache-Control: private, unless the next handler says otherwise.
//
// It panics if opts, which may be nil, are malformed.
func Identify(svc *users.Service, opts *Options) func(http.Handler) http.Handler {
	return middleware(svc, opts, anyone)
}

// Caller returns who makes a request that has passed [RequireUser],
// [RequireCapability] or [Identify]. For any other it is the anonymous actor.
func Caller(r *http.Request) users.Actor {
	actor, _ := r.Context().Value(callerKey{}).(users.Actor)
	return actor
}

type callerKey struct{}

func middleware(svc *users.Service, opts *Options, admit gate) func(http.Handler) http.Handler {
	site := wire.NewSite(svc, (*wire.Options)(opts))
	return func(next http.Handler) http.Handler {
		return site.CORS(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
			actor, err := admit(site, r)
			if err != nil {
				problemOf(site.Explain(w, r, err)).send(w)
				return
			}
			w.Header().Add("Vary", "Authorization, Cookie")
			if !actor.IsAnonymous() && w.Header().Get("Cache-Control") == "" {
				w.Header().Set("Cache-Control", "private")
			}
			next.ServeHTTP(w, r.WithContext(context.WithValue(r.Context(), callerKey{}, actor)))
		}))
	}
}

// A gate returns who makes a request, or refuses it before its body is read.
type gate func(*wire.Site, *http.Request) (users.Actor, error)

func anyone(site *wire.Site, r *http.Request) (users.Actor, error) { return site.Caller(r) }

func signedIn(site *wire.Site, r *http.Request) (users.Actor, error) {
	actor, err := site.Caller(r)
	if err == nil && actor.IsAnonymous() {
		err = &users.Error{Kind: users.ErrUnauthenticated, Message: "sign in first"}
	}
	return actor, err
}

// anyoneEvenStale is for the ways back in, so it takes a proof that is refused
// for none.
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

func need(actor users.Actor, capability string) error {
	if actor.Can(capability) {
		return nil
	}
	return &users.Error{Kind: users.ErrForbidden, Message: "this needs the capability " + capability}
}
