package sqlstore

import (
	"context"
	"math/rand/v2"
	"time"
)

// Pause waits for a random time up to limit, so that rivals don't try again in
// step. It returns early, with the error, if ctx is done.
func Pause(ctx context.Context, limit time.Duration) error {
	timer := time.NewTimer(rand.N(limit))
	defer timer.Stop()
	select {
	case <-timer.C:
	case <-ctx.Done():
	}
	return ctx.Err()
}

// A Gate lets a fixed number of goroutines in at once, in order of arrival.
type Gate chan struct{}

// Enter waits for a place, as long as ctx allows.
func (g Gate) Enter(ctx context.Context) error {
	select {
	case g <- struct{}{}:
		return nil
	case <-ctx.Done():
		return ctx.Err()
	}
}

// Leave gives the place back.
func (g Gate) Leave() { <-g }
