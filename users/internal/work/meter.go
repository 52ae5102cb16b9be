package work

import (
	"sync/atomic"
	"time"
)

// A Meter adds up how often something ran, and for how long. The zero value is
// ready, and safe for concurrent use.
type Meter struct {
	count, failed, nanoseconds atomic.Int64
}

// Add counts a run that began at start and has just ended.
func (m *Meter) Add(start time.Time, failed bool) {
	m.nanoseconds.Add(int64(time.Since(start)))
	m.count.Add(1)
	if failed {
		m.failed.Add(1)
	}
}

// A Reading is the state of a [Meter].
type Reading struct {
	Count, Failed int64
	Total         time.Duration
}

// Read returns the sums so far.
func (m *Meter) Read() Reading {
	return Reading{Failed: m.failed.Load(), Count: m.count.Load(), Total: time.Duration(m.nanoseconds.Load())}
}

// A Load is the state of a [Limiter].
type Load struct {
	Waiting, Running int
	Refused          int64   // callers who found the queue full
	Waits, Runs      Reading // a wait fails if its context ends, and a run if it returns an error
}

// Load returns what the limiter is doing, and has done.
func (l *Limiter) Load() Load {
	return Load{Waiting: int(l.waiting.Load()), Running: len(l.slots), Refused: l.refused.Load(), Waits: l.waits.Read(), Runs: l.runs.Read()}
}

// Load returns that of the limiter for all keys.
func (l *KeyedLimiter) Load() Load { return l.all.Load() }
