package users

import (
	"context"
	"errors"
	"fmt"
)

// Swept says what [Service.Sweep] erased.
type Swept struct {
	Trashed int // users who had been in the trash too long
	Guests  int // guests who had not been seen for too long
}

// Sweep erases what has outlived [Config.Lifetimes]: users in the trash, stale
// guests, expired sessions, keys, tokens and counters, and old events. It acts
// as [System]. Call it now and then, from any number of processes.
//
// A user whose erasure a hook vetoes stays, and doesn't stop the sweep; the
// first such errors are returned together at the end.
func (s *Service) Sweep(ctx context.Context) (Swept, error) {
	now, life := s.now(), s.cfg.Lifetimes
	purge := Purge{ExpiredBy: now}
	if life.Events > 0 {
		purge.EventsBefore = now.Add(-life.Events)
	}
	if err := s.write(ctx, System, func(t *txn) error { return t.tx.Purge(t.ctx, purge) }); err != nil {
		return Swept{}, err
	}
	trashed, trashErr := s.eraseAll(ctx, Filter{Statuses: []Status{StatusTrashed}, TrashedBefore: now.Add(-life.Trash)})
	guests, guestErr := s.eraseAll(ctx, Filter{
		Statuses: []Status{StatusActive, StatusDisabled}, Guest: new(true), IdleSince: now.Add(-life.Guest),
	})
	return Swept{Trashed: trashed, Guests: guests}, errors.Join(trashErr, guestErr)
}

func (s *Service) eraseAll(ctx context.Context, filter Filter) (erased int, err error) {
	const reported = 10
	var failures []error
	sel := Selection{Filter: filter, Limit: 256}
	for {
		found, err := s.store.Users(ctx, sel)
		if err != nil || len(found.Users) == 0 {
			return erased, errors.Join(append(failures, err)...)
		}
		for _, u := range found.Users {
			done, err := s.eraseIfStill(ctx, u.ID, filter)
			switch {
			case done:
				erased++
			case errors.Is(err, ErrUnavailable) || ctx.Err() != nil:
				return erased, errors.Join(append(failures, err)...)
			case err != nil && len(failures) < reported:
				failures = append(failures, fmt.Errorf("users: erase user %d: %w", u.ID, err))
			}
			sel.After = &Position{ID: u.ID}
		}
	}
}

// eraseIfStill spares a user who was restored, or came back, since they were found.
func (s *Service) eraseIfStill(ctx context.Context, id int64, filter Filter) (done bool, err error) {
	filter.IDs = []int64{id}
	err = s.write(ctx, System, func(t *txn) error {
		found, err := t.tx.Users(t.ctx, Selection{Filter: filter, Limit: 1})
		if done = len(found.Users) > 0; !done {
			return err
		}
		_, err = t.erase(&found.Users[0], Change{})
		return err
	})
	return done && err == nil, err
}
