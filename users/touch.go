package users

import (
	"context"
	"sync"
	"time"
)

const (
	// touchInterval is the least time between two writes of a last-seen time.
	touchInterval = time.Minute

	// backgroundPatience bounds work that no caller's context does. It outlasts
	// a large import's hold on the store.
	backgroundPatience = 5 * time.Minute

	maxPendingTouches = 10_000
)

// touched is a user, with the session or key that they used, if any.
type touched struct {
	userID    int64
	kind, key string
}

type touch struct {
	at     time.Time
	client Client
}

// A touchQueue gathers last-seen times, so that no read waits for their write
// and many share one transaction.
type touchQueue struct {
	mu      sync.Mutex
	pending map[touched]touch
	writing bool
}

// touch drops the time if the queue is full; the next request brings another.
func (s *Service) touch(what touched, seen touch) {
	q := &s.touches
	q.mu.Lock()
	defer q.mu.Unlock()
	if q.pending == nil {
		q.pending = map[touched]touch{}
	}
	if len(q.pending) < maxPendingTouches {
		q.pending[what] = seen
	}
	if !q.writing {
		q.writing = true
		s.inBackground(s.writeTouches)
	}
}

// take returns nil when the writer is to stop.
func (q *touchQueue) take() map[touched]touch {
	q.mu.Lock()
	defer q.mu.Unlock()
	batch := q.pending
	q.pending, q.writing = nil, batch != nil
	return batch
}

func (s *Service) writeTouches() {
	for batch := s.touches.take(); batch != nil; batch = s.touches.take() {
		ctx, cancel := context.WithTimeout(context.Background(), backgroundPatience)
		err := s.write(ctx, Actor{}, func(t *txn) error {
			for what, seen := range batch {
				if err := t.writeTouch(what, seen); err != nil {
					return err
				}
			}
			return nil
		})
		cancel()
		if err != nil {
			s.cfg.Logger.Warn("users: last-seen times were not saved", "count", len(batch), "error", err)
		}
	}
}

// writeTouch reads the credential again, so that it never revives a revoked one.
func (t *txn) writeTouch(what touched, seen touch) error {
	if what.kind == "" {
		u, found, err := lookUp(t.ctx, t.tx, ByID(what.userID))
		if !found {
			return err
		}
		return t.noteSeen(&u, seen.at)
	}
	c, u, err := readCredential(t.ctx, t.tx, what.kind, what.key)
	if !c.exists() || err != nil || seen.at.Sub(c.UsedAt) < touchInterval {
		return err
	}
	c.UsedAt = seen.at
	if seen.client != (Client{}) {
		c.Addr, c.UserAgent = seen.client.Addr, seen.client.UserAgent
	}
	if err := t.putCredential(c); err != nil {
		return err
	}
	return t.noteSeen(&u, seen.at)
}

func (t *txn) noteSeen(u *User, at time.Time) error {
	if at.Sub(u.LastSeenAt) < touchInterval {
		return nil
	}
	u.LastSeenAt = at
	return t.tx.UpdateUser(t.ctx, *u)
}
