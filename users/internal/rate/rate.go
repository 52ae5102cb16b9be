// Package rate is the arithmetic of rate limits. The caller stores each [Counter].
package rate

import "time"

const maxWait = 15 * time.Minute

// A Counter is the number of attempts in one window.
type Counter struct {
	Key       string
	Count     int
	UpdatedAt time.Time // of the last attempt
	ExpiresAt time.Time // the end of the window
}

// A Limit says how long attempts wait, given the counter under its Key.
type Limit struct {
	Key    string
	Free   int // how many attempts cause no wait
	Window time.Duration

	// DoubleEvery is how many attempts beyond the free ones double the wait, which
	// grows from a second to 15 minutes. If 0, attempts wait until the window ends.
	DoubleEvery int

	// Consecutive counts failures in a row: each attempt starts the window again,
	// and a refund clears the count.
	Consecutive bool
}

// Hourly allows so many attempts in an hour.
func Hourly(key string, most int) Limit { return Limit{Key: key, Free: most, Window: time.Hour} }

// Current returns the limit's counter among the stored ones, or an empty one if
// it is missing or has expired.
func (l Limit) Current(stored []Counter, now time.Time) Counter {
	for _, c := range stored {
		if c.Key == l.Key && now.Before(c.ExpiresAt) {
			return c
		}
	}
	return Counter{Key: l.Key, ExpiresAt: now.Add(l.Window)}
}

// Wait returns how long the next attempt must wait, rounded up to a second.
func (l Limit) Wait(c Counter, now time.Time) time.Duration {
	until := c.ExpiresAt
	switch {
	case c.Count < l.Free, c.Count == l.Free && l.DoubleEvery > 0:
		return 0
	case l.DoubleEvery > 0:
		doublings := min((c.Count-l.Free-1)/l.DoubleEvery, 16)
		if next := c.UpdatedAt.Add(min(time.Second<<doublings, maxWait)); next.Before(until) {
			until = next
		}
	}
	return (max(until.Sub(now), 0) + time.Second - 1).Truncate(time.Second)
}

// Charge returns c with one more attempt, made now.
func (l Limit) Charge(c Counter, now time.Time) Counter {
	c.Count, c.UpdatedAt = c.Count+1, now
	if l.Consecutive {
		c.ExpiresAt = now.Add(l.Window)
	}
	return c
}

// Refund returns c without one attempt. chargedAt is when that attempt was charged, and
// before is the counter as it was until then.
func (l Limit) Refund(c, before Counter, chargedAt time.Time) Counter {
	c.Count = max(c.Count-1, 0)
	if l.Consecutive {
		c.Count = 0
	}
	if c.UpdatedAt.Equal(chargedAt) {
		c.UpdatedAt = before.UpdatedAt
	}
	return c
}
