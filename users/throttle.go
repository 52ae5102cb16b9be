package users

import (
	"context"
	"slices"
	"time"
)

const maxWait = 15 * time.Minute

// A limit is a rule over one counter.
type limit struct {
	key    string
	free   int // how many attempts cause no wait
	window time.Duration

	// The wait doubles with every so many attempts beyond the free ones. If 0,
	// there are no more attempts until the window ends.
	doubleEvery int

	// sliding starts the window again at each attempt.
	sliding bool
}

func hourly(key string, most int) limit { return limit{key: key, free: most, window: time.Hour} }

// perAddress is no limit at all for the host's own code, or an unknown address.
func perAddress(actor Actor, what string, most int) []limit {
	network := actor.client.network()
	if network == "" || actor.IsSystem() {
		return nil
	}
	return []limit{hourly(what+" "+network, most)}
}

// wait is how long the next attempt has to wait.
func (l limit) wait(c Counter, now time.Time) time.Duration {
	switch {
	case l.doubleEvery == 0 && c.Count >= l.free:
		return c.ExpiresAt.Sub(now)
	case l.doubleEvery == 0 || c.Count <= l.free:
		return 0
	}
	doublings := min((c.Count-l.free-1)/l.doubleEvery, 16)
	return min(c.UpdatedAt.Add(min(time.Second<<doublings, maxWait)).Sub(now), c.ExpiresAt.Sub(now))
}

// readCounters returns a counter for each limit, zero but for its key if none is live.
func readCounters(ctx context.Context, r Reader, limits []limit, now time.Time) ([]Counter, error) {
	if len(limits) == 0 {
		return nil, nil
	}
	stored, err := r.Counters(ctx, CounterSelection{Keys: mapped(limits, func(l limit) string { return l.key })})
	return mapped(limits, func(l limit) Counter {
		i := slices.IndexFunc(stored, func(c Counter) bool { return c.Key == l.key && now.Before(c.ExpiresAt) })
		if i < 0 {
			return Counter{Key: l.key, ExpiresAt: now.Add(l.window)}
		}
		return stored[i]
	}), err
}

// requireWithin returns the limits' counters, or ErrThrottled.
func requireWithin(ctx context.Context, r Reader, limits []limit, now time.Time) ([]Counter, error) {
	counters, err := readCounters(ctx, r, limits, now)
	if err != nil {
		return nil, err
	}
	var wait time.Duration
	for i, l := range limits {
		wait = max(wait, l.wait(counters[i], now))
	}
	if wait == 0 {
		return counters, nil
	}
	wait = (wait + time.Second - 1).Truncate(time.Second)
	refusal := refuse(ErrThrottled, "too many attempts; try again in %v", wait)
	refusal.RetryAfter = wait
	return nil, refusal
}

// A charge is one attempt, counted against some limits.
type charge struct {
	limits []limit
	before []Counter
	at     time.Time
}

// charge counts an attempt, or fails with ErrThrottled and counts nothing.
func (t *txn) charge(limits []limit) (charge, error) {
	before, err := requireWithin(t.ctx, t.tx, limits, t.at)
	if err != nil {
		return charge{}, err
	}
	for i, c := range before {
		c.Count, c.UpdatedAt = c.Count+1, t.at
		if limits[i].sliding {
			c.ExpiresAt = t.at.Add(limits[i].window)
		}
		if err := t.tx.PutCounter(t.ctx, c); err != nil {
			return charge{}, err
		}
	}
	return charge{limits: limits, before: before, at: t.at}, nil
}

// chargeFirst counts an attempt in a transaction of its own, so that it stays
// counted however the attempt ends.
func (s *Service) chargeFirst(ctx context.Context, limits []limit) (c charge, err error) {
	if len(limits) == 0 {
		return c, nil
	}
	// Those who are throttled already don't get to queue for the write lock.
	if _, err := requireWithin(ctx, s.reader(ctx), limits, s.now()); err != nil {
		return c, err
	}
	err = s.write(ctx, Actor{}, func(t *txn) (err error) {
		c, err = t.charge(limits)
		return err
	})
	return c, err
}

// refund takes an attempt back. A sliding counter, of failures in a row, starts over.
func (t *txn) refund(c charge) error {
	counters, err := readCounters(t.ctx, t.tx, c.limits, t.at)
	if err != nil {
		return err
	}
	for i, counter := range counters {
		counter.Count = max(counter.Count-1, 0)
		if c.limits[i].sliding {
			counter.Count = 0
		}
		if counter.UpdatedAt.Equal(c.at) {
			counter.UpdatedAt = c.before[i].UpdatedAt
		}
		if err := t.tx.PutCounter(t.ctx, counter); err != nil {
			return err
		}
	}
	return nil
}
