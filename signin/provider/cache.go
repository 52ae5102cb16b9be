package provider

import (
	"context"
	"sync"
	"time"

	"golang.org/x/sync/singleflight"
)

const (
	// cacheTime is how long a provider's settings and keys are used before they
	// are read again, and so how long a key that it withdrew is still believed.
	cacheTime = time.Hour

	// graceTime is how long they stay in use while reading them again fails.
	graceTime = 24 * time.Hour

	// pauseTime is the least time between two reads of the keys that are caused by an
	// app's ID token, which anybody can send.
	pauseTime = 5 * time.Second
)

// A cache holds a document of the provider's. Callers share one read, and each
// may stop waiting for it.
type cache[T any] struct {
	read   func(context.Context) (T, error) // bounded by the HTTP client's timeout
	flight singleflight.Group

	mu              sync.Mutex
	value           T
	err             error // of the latest read
	readAt, triedAt time.Time
}

// get returns the document, and reads it first if it is older than maxAge.
func (c *cache[T]) get(ctx context.Context, maxAge time.Duration) (value T, err error) {
	if c.due(maxAge) {
		select {
		case <-c.flight.DoChan("", func() (any, error) { c.refresh(context.WithoutCancel(ctx)); return nil, nil }):
		case <-ctx.Done():
			return value, context.Cause(ctx)
		}
	}
	c.mu.Lock()
	defer c.mu.Unlock()
	// A caller who asks for a newer document than usual has no use for the old one, so
	// they get the error.
	if c.err != nil && (maxAge < cacheTime || time.Since(c.readAt) > graceTime) {
		return value, c.err
	}
	return c.value, nil
}

// due reports whether to read the document now. After a failed read it waits a minute,
// as long as the old document can still be used. Without one every caller tries, so that
// sign-ins work again as soon as the provider does.
func (c *cache[T]) due(maxAge time.Duration) bool {
	c.mu.Lock()
	defer c.mu.Unlock()
	age := time.Since(c.readAt)
	return age >= maxAge && (age > graceTime || time.Since(c.triedAt) >= min(maxAge, time.Minute))
}

func (c *cache[T]) refresh(ctx context.Context) {
	value, err := c.read(ctx)
	c.mu.Lock()
	defer c.mu.Unlock()
	if c.err, c.triedAt = err, time.Now(); err == nil {
		c.value, c.readAt = value, c.triedAt
	}
}
