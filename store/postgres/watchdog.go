package postgres

import (
	"context"
	"fmt"
	"sync/atomic"
	"time"

	"golang.org/x/sync/singleflight"

	"github.com/userkit/userkit/users"
)

const (
	// quietLimit is how long the server may be silent before it is asked
	// whether it is there, and probeLimit how long it then has to answer.
	quietLimit = time.Second
	probeLimit = 3 * time.Second
)

var errSilent = fmt.Errorf("%w: the server doesn't answer", users.ErrUnavailable)

// A watchdog ends the calls that wait on a server which is frozen or cut off. A
// timeout wouldn't do, since a writer may rightly wait minutes for a lock.
type watchdog struct {
	probe  func(context.Context) error
	probes singleflight.Group
	start  time.Time
	heard  atomic.Int64 // when the server last answered, as a time.Duration from start
}

func (w *watchdog) noteAnswer() { w.heard.Store(int64(time.Since(w.start))) }

func (w *watchdog) serverIsThere() bool {
	if time.Since(w.start)-time.Duration(w.heard.Load()) < quietLimit {
		return true
	}
	_, err, _ := w.probes.Do("", func() (any, error) {
		before := w.heard.Load()
		ctx, cancel := context.WithTimeout(context.Background(), probeLimit)
		defer cancel()
		err := w.probe(ctx)
		if code, _ := sqlState(err); err != nil && code == "" && w.heard.Load() == before {
			return nil, err
		}
		w.noteAnswer() // a refusal is an answer too
		return nil, nil
	})
	return err == nil
}

// watch returns a context that ends, with the cause errSilent, if the server
// falls silent before stop is called.
func (w *watchdog) watch() (alive context.Context, stop func()) {
	alive, cancel := context.WithCancelCause(context.Background())
	timer := time.AfterFunc(quietLimit, func() {
		for w.serverIsThere() {
			select {
			case <-alive.Done():
				return
			case <-time.After(quietLimit):
			}
		}
		cancel(errSilent)
	})
	return alive, func() {
		timer.Stop()
		cancel(nil)
	}
}

// within returns a context that ends with ctx or with alive.
func within(ctx, alive context.Context) (joined context.Context, release func()) {
	joined, cancel := context.WithCancelCause(ctx)
	if alive.Err() != nil {
		cancel(context.Cause(alive))
	}
	stop := context.AfterFunc(alive, func() { cancel(context.Cause(alive)) })
	return joined, func() {
		stop()
		cancel(nil)
	}
}
