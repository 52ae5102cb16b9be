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

	// pauseTime is the least time between the reads that strangers can cause.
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
	// Who asks for a newer document than usual has found the old one wanting.
	if c.err != nil && (maxAge < cacheTime || time.Since(c.readAt) > graceTime) {
		return value, c.err
	}
	return c.value, nil
}

// due spares a failing provider only while an earlier document can stand in.
// Without one, each caller may try, so that sign-ins resume the moment it is back.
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
