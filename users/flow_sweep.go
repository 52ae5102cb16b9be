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

// Sweep erases what has outlived [Config.Lifetimes]: users in the trash, guests who
// have not been seen, old events, and expired sessions, keys, tokens and counters.
// It acts as [System]. Call it now and then, from any number of processes.
//
// If a hook refuses to let a user be erased, that user stays and the sweep goes
// on. The first few such errors are returned together at the end.
func (s *Service) Sweep(ctx context.Context) (Swept, error) {
	now, life := s.db.now(), s.cfg.Lifetimes
	purge := Purge{ExpiredBy: now}
	if life.Events > 0 {
		purge.EventsBefore = now.Add(-life.Events)
	}
	if err := s.db.write(ctx, System, func(t *txn) error { return t.store.Purge(t.ctx, purge) }); err != nil {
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
		found, err := s.db.store.Users(ctx, sel)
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

// eraseIfStill erases a user who still matches filter. They may have been restored,
// or seen again, since they were found.
func (s *Service) eraseIfStill(ctx context.Context, id int64, filter Filter) (done bool, err error) {
	filter.IDs = []int64{id}
	err = s.db.write(ctx, System, func(t *txn) error {
		found, err := t.store.Users(t.ctx, Selection{Filter: filter, Limit: 1})
		if done = len(found.Users) > 0; !done {
			return err
		}
		_, err = t.eraseUser(&found.Users[0], Change{})
		return err
	})
	return done && err == nil, err
}
