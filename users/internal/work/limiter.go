// Package work bounds concurrent work: how much runs at once, how much waits,
// and how long it may hold up the rest.
package work

import (
	"context"
	"hash/maphash"
	"sync/atomic"
	"time"
)

// A Limiter lets a few callers do costly work at once, while a bounded number
// wait their turn.
type Limiter struct {
	slots    chan struct{}
	present  atomic.Int64 // working or waiting
	capacity int64
	busy     func() error

	waiting, refused atomic.Int64
	waits, runs      Meter
}

// NewLimiter returns a Limiter for slots callers at once and queue more waiting.
// busy makes the error for callers beyond those.
func NewLimiter(slots, queue int, busy func() error) *Limiter {
	return &Limiter{slots: make(chan struct{}, slots), capacity: int64(slots) + int64(queue), busy: busy}
}

// Do runs work in its turn. It fails at once if the queue is full.
func (l *Limiter) Do(ctx context.Context, work func() error) error {
	defer l.present.Add(-1)
	if l.present.Add(1) > l.capacity {
		l.refused.Add(1)
		return l.busy()
	}
	return l.DoUnbounded(ctx, work)
}

// DoUnbounded is Do without the bound on the queue, for callers whose number is
// bounded already.
func (l *Limiter) DoUnbounded(ctx context.Context, work func() error) error {
	if err := ctx.Err(); err != nil {
		return err
	}
	if err := l.wait(ctx); err != nil {
		return err
	}
	defer func() { <-l.slots }()
	start := time.Now()
	err := work()
	l.runs.Add(start, err != nil)
	return err
}

func (l *Limiter) wait(ctx context.Context) (err error) {
	start := time.Now()
	l.waiting.Add(1)
	defer l.waiting.Add(-1)
	select {
	case l.slots <- struct{}{}:
	case <-ctx.Done():
		err = ctx.Err()
	}
	l.waits.Add(start, err != nil)
	return err
}

// A KeyedLimiter is a [Limiter] that also bounds the work for any one key.
type KeyedLimiter struct {
	all   *Limiter
	seed  maphash.Seed
	byKey [64]*Limiter // keys may share one, which only makes the bound tighter
}

// NewKeyedLimiter lets perKey of the callers that all admits work on one key at once.
func NewKeyedLimiter(all *Limiter, perKey int) *KeyedLimiter {
	l := &KeyedLimiter{all: all, seed: maphash.MakeSeed()}
	for i := range l.byKey {
		l.byKey[i] = NewLimiter(perKey, 0, all.busy)
	}
	return l
}

// Do runs work in its turn. It fails at once if the queue is full.
func (l *KeyedLimiter) Do(ctx context.Context, key string, work func() error) error {
	same := l.byKey[maphash.String(l.seed, key)%uint64(len(l.byKey))]
	return l.all.Do(ctx, func() error { return same.DoUnbounded(ctx, work) })
}
