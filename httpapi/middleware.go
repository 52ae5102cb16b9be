package httpapi

import (
	"context"
	"net/http"
	"time"

	"github.com/userkit/userkit/httpapi/internal/wire"
	"github.com/userkit/userkit/users"
)

// RequireUser returns middleware that passes on the requests of signed-in users,
// including guests, and answers 401 to anonymous callers. A user who has yet to add
// a required second factor gets 403. In every other respect it works like [Identify].
//
// Every API key passes, even one that is narrowed to no capability. To keep keys
// out, use [RequireSession] or [RequireCapability].
func RequireUser(svc *users.Service, opts *Options) func(http.Handler) http.Handler {
	return middleware(svc, opts, signedIn)
}

// RequireSession is [RequireUser] for routes that are meant for people, and not
// for their scripts. It passes on only requests that carry a session, as the
// cookie or as a bearer token. It answers 403 to API keys, to Basic passwords, and
// to actors from [Options.Authenticate] that have no session.
func RequireSession(svc *users.Service, opts *Options) func(http.Handler) http.Handler {
	return middleware(svc, opts, inSession)
}

// RequireCapability returns middleware that passes on the requests of users who
// hold the capability. It answers 403 to other users, and 401 to anonymous
// callers. In every other respect it works like [Identify].
func RequireCapability(svc *users.Service, capability string, opts *Options) func(http.Handler) http.Handler {
	return middleware(svc, opts, holding(capability))
}

// RequireRecentSignIn returns middleware for sensitive routes. It passes on the
// requests of users who have signed in within the given time, or within
// [users.Config.ReauthWindow] if that is 0. Other users get 403 with the reason
// [users.ErrReauthNeeded], and should be asked to sign in again. API keys and
// impersonators never pass. In every other respect it works like [RequireUser].
func RequireRecentSignIn(svc *users.Service, within time.Duration, opts *Options) func(http.Handler) http.Handler {
	return middleware(svc, opts, recent(within))
}

// Identify returns middleware that authenticates each request and makes the
// result available through [Caller]. Anonymous requests are passed on too. A user
// who has yet to add a required second factor counts as anonymous.
//
// Like [Handler], it answers 401 to a wrong Authorization header, 403 to a
// cross-origin write, and 503 while the store is unreachable, and it handles CORS
// for [Options.AllowedOrigins]. Responses to signed-in users get
// "Cache-Control: private", which the next handler may override.
//
// opts may be nil. Identify panics if they are invalid.
func Identify(svc *users.Service, opts *Options) func(http.Handler) http.Handler {
	return middleware(svc, opts, visitor)
}

// Caller returns the actor who made a request, as found by this package's
// middleware. If the request has passed through none, it returns the anonymous
// actor.
func Caller(r *http.Request) users.Actor { return CallerFrom(r.Context()) }

// CallerFrom is [Caller] for code that has only the request's context, such as a
// GraphQL resolver. It also returns what [WithCaller] has set.
func CallerFrom(ctx context.Context) users.Actor { return wire.CallerFrom(ctx) }

// WithCaller returns a copy of ctx in which actor is the caller. Use it where no
// middleware runs: in a gRPC interceptor, a background job, or the test of a bare
// handler. It only affects [Caller] and [CallerFrom]: the middleware and the
// handlers of userkit always authenticate the request themselves.
func WithCaller(ctx context.Context, actor users.Actor) context.Context {
	return wire.WithCaller(ctx, actor)
}

func middleware(svc *users.Service, opts *Options, admit guard) func(http.Handler) http.Handler {
	site := wire.NewSite(svc, (*wire.Options)(opts))
	return func(next http.Handler) http.Handler {
		return site.CORS(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
			actor, err := admit(site, r)
			if err != nil {
				site.Report(r, actor, wire.HostRoute(r), err)
				problemOf(site.Explain(w, r, err)).send(w)
				return
			}
			wire.PassOn(w, r, actor, next)
		}))
	}
}
