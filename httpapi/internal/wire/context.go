package wire

import (
	"cmp"
	"context"
	"net/http"
	"strings"

	"github.com/userkit/userkit/users"
)

type callerKey struct{}

// WithCaller returns a context from which CallerFrom returns actor.
func WithCaller(ctx context.Context, actor users.Actor) context.Context {
	return context.WithValue(ctx, callerKey{}, actor)
}

// CallerFrom returns the actor in a context, or else the anonymous one.
func CallerFrom(ctx context.Context) users.Actor {
	actor, _ := ctx.Value(callerKey{}).(users.Actor)
	return actor
}

// PassOn is how middleware hands a request that it has let in to the host's handler.
func PassOn(w http.ResponseWriter, r *http.Request, actor users.Actor, next http.Handler) {
	w.Header().Add("Vary", "Authorization, Cookie")
	if !actor.IsAnonymous() && w.Header().Get("Cache-Control") == "" {
		w.Header().Set("Cache-Control", "private")
	}
	next.ServeHTTP(w, r.WithContext(WithCaller(r.Context(), actor)))
}

// HostRoute names the host's route that a request has reached, for Report.
func HostRoute(r *http.Request) string {
	return cmp.Or(strings.TrimPrefix(r.Pattern, r.Method+" "), r.URL.Path)
}
