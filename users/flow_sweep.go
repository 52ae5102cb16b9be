package users

import (
	"context"
	"errors"
	"fmt"
	"sync"
	"time"
)

const sweepInterval = time.Hour

// Run does the Service's periodic work until ctx is done, and then returns the
// context's error. It retries mail that failed or that a stopped process still
// owed, and calls [Service.Sweep] at the start and every hour. It logs what goes
// wrong, and carries on. Start it once in each process:
//
//	go svc.Run(ctx)
//
// Without Run, each mail is tried once, and nothing is swept.
func (s *Service) Run(ctx context.Context) error {
	var retries sync.WaitGroup
	defer retries.Wait()
	if s.policy.canMail {
		retries.Go(func() { s.outbox.run(ctx) })
	}
	repeat(ctx, sweepInterval, func() {
		swept, err := s.Sweep(ctx)
		if swept != (Swept{}) {
			s.cfg.Logger.InfoContext(ctx, "users: erased users past their retention", "trashed", swept.Trashed, "guests", swept.Guests)
		}
		if err != nil && ctx.Err() == nil {
			s.cfg.Logger.ErrorContext(ctx, "users: sweeping failed", "error", err, "retry_in", sweepInterval)
		}
	})
	return ctx.Err()
}

// repeat calls step at once, and again after each pause, until ctx is done.
func repeat(ctx context.Context, pause time.Duration, step func()) {
	for ctx.Err() == nil {
		step()
		select {
		case <-ctx.Done():
		case <-time.After(pause):
		}
	}
}

// Swept says what [Service.Sweep] erased.
type Swept struct {
	Trashed int // users who had been in the trash too long
	Guests  int // guests who had not been seen for too long
}

// Sweep erases what has outlived [Config.Lifetimes]: users in the trash, guests who
// have not been seen, old events, and expired sessions, keys, tokens and counters.
// It acts as [System]. [Service.Run] calls it; without that, call it now and then,
// from any number of processes.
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
