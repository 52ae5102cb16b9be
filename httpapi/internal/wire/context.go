package wire

import (
	"context"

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
