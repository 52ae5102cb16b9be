package users

import (
	"context"
	"sync/atomic"
	"time"
)

// A gate lets a few do costly work at once, and a bounded number wait their turn.
type gate struct {
	slots    chan struct{}
	present  atomic.Int64 // working or waiting
	capacity int64
}

func newGate(slots, queue int) *gate {
	return &gate{slots: make(chan struct{}, slots), capacity: int64(slots) + int64(queue)}
}

// do runs work in its turn, or fails with ErrUnavailable if the queue is full.
func (g *gate) do(ctx context.Context, work func() error) error {
	defer g.present.Add(-1)
	if g.present.Add(1) > g.capacity {
		return &Error{Kind: ErrUnavailable, Message: "the server is busy; try again shortly", RetryAfter: time.Second}
	}
	return g.doPatiently(ctx, work)
}

// doPatiently is do for callers whose own number is bounded.
func (g *gate) doPatiently(ctx context.Context, work func() error) error {
	if err := ctx.Err(); err != nil {
		return err
	}
	select {
	case g.slots <- struct{}{}:
		defer func() { <-g.slots }()
		return work()
	case <-ctx.Done():
		return ctx.Err()
	}
}
