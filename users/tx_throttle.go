package users

import (
	"context"
	"time"

	"github.com/userkit/userkit/users/internal/lists"
	"github.com/userkit/userkit/users/internal/rate"
)

// readCounters returns the current counter of each limit.
func readCounters(ctx context.Context, r Reader, limits []rate.Limit, now time.Time) ([]rate.Counter, error) {
	if len(limits) == 0 {
		return nil, nil
	}
	found, err := r.Counters(ctx, CounterSelection{Keys: lists.Map(limits, func(l rate.Limit) string { return l.Key })})
	stored := lists.Map(found, func(c Counter) rate.Counter { return rate.Counter(c) })
	return lists.Map(limits, func(l rate.Limit) rate.Counter { return l.Current(stored, now) }), err
}

// requireWithin returns the limits' counters, or ErrThrottled.
func requireWithin(ctx context.Context, r Reader, limits []rate.Limit, now time.Time) ([]rate.Counter, error) {
	counters, err := readCounters(ctx, r, limits, now)
	if err != nil {
		return nil, err
	}
	var wait time.Duration
	for i, l := range limits {
		wait = max(wait, l.Wait(counters[i], now))
	}
	if wait == 0 {
		return counters, nil
	}
	refusal := refuse(ErrThrottled, "too many attempts; try again in %v", wait)
	refusal.RetryAfter = wait
	return nil, refusal
}

// A charge is one attempt that was counted against some limits.
type charge struct {
	limits []rate.Limit
	before []rate.Counter
	at     time.Time
}

// charge counts an attempt, or fails with ErrThrottled and counts nothing.
func (t *txn) charge(limits []rate.Limit) error {
	before, err := requireWithin(t.ctx, t.store, limits, t.now)
	if err != nil {
		return err
	}
	return t.count(limits, before)
}

// count adds an attempt to each limit's counter.
func (t *txn) count(limits []rate.Limit, counters []rate.Counter) (err error) {
	for i := 0; i < len(limits) && err == nil; i++ {
		err = t.store.PutCounter(t.ctx, Counter(limits[i].Charge(counters[i], t.now)))
	}
	return err
}

// countLate counts an attempt that has been made, even if it is over the limits by now.
func countLate(ctx context.Context, d *database, limits []rate.Limit) error {
	if len(limits) == 0 {
		return nil
	}
	return d.write(ctx, Actor{}, func(t *txn) error {
		counters, err := readCounters(t.ctx, t.store, limits, t.now)
		if err != nil {
			return err
		}
		return t.count(limits, counters)
	})
}

// refund takes back an attempt that turned out to be no failure.
func (t *txn) refund(c charge) error {
	counters, err := readCounters(t.ctx, t.store, c.limits, t.now)
	for i := 0; i < len(counters) && err == nil; i++ {
		err = t.store.PutCounter(t.ctx, Counter(c.limits[i].Refund(counters[i], c.before[i], c.at)))
	}
	return err
}

// clearLimits starts the limits' counts again.
func (t *txn) clearLimits(limits []rate.Limit) (err error) {
	for i := 0; i < len(limits) && err == nil; i++ {
		err = t.store.PutCounter(t.ctx, Counter{Key: limits[i].Key, ExpiresAt: t.now})
	}
	return err
}

// writeWithin runs fn in a transaction, as the anonymous actor. A read first refuses
// those who are over the limits already, so that they don't queue for the write lock.
func writeWithin(ctx context.Context, d *database, limits []rate.Limit, fn func(t *txn) error) error {
	if _, err := requireWithin(ctx, d.reader(ctx), limits, d.now()); err != nil {
		return err
	}
	return d.write(ctx, Actor{}, fn)
}

// chargeFirst counts an attempt in a transaction of its own, so that it stays
// counted however the attempt ends.
func chargeFirst(ctx context.Context, d *database, limits []rate.Limit) error {
	if len(limits) == 0 {
		return nil
	}
	return writeWithin(ctx, d, limits, func(t *txn) error { return t.charge(limits) })
}
