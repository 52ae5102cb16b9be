package users

import (
	"context"
	"errors"
	"time"
)

// A txn is one run of a write transaction.
type txn struct {
	*Service
	ctx   context.Context
	tx    Tx
	actor Actor // as read inside the transaction
	at    time.Time

	// What waits for the commit.
	changes []Change
	mails   []Mail
}

// An updater is Store.Update or its like.
type updater func(context.Context, func(context.Context, Tx) error) error

// write runs fn in a transaction, and then what was waiting for the commit.
func (s *Service) write(ctx context.Context, actor Actor, fn func(t *txn) error) error {
	return s.writeWith(ctx, s.store.Update, actor, fn)
}

// writeAs is write for an action on one user. Whoever is plainly not entitled is
// refused by a read, and doesn't get to queue for the write lock.
func (s *Service) writeAs(ctx context.Context, actor Actor, ref Ref, capability string, fn func(t *txn) error) error {
	if !actor.Can(capability) {
		if _, err := s.findTarget(ctx, s.reader(ctx), actor, ref, capability); err != nil {
			return err
		}
	}
	return s.write(ctx, actor, fn)
}

func (s *Service) writeWith(ctx context.Context, update updater, actor Actor, fn func(t *txn) error) error {
	if s.hookTx(ctx) != nil {
		return errWriteInHook
	}
	t := new(txn)
	guarded, release := s.guardAgainstStuckHook(ctx, t)
	defer release()
	err := update(guarded, func(ctx context.Context, tx Tx) error {
		current, err := s.refresh(ctx, tx, actor)
		if err != nil {
			return err
		}
		*t = txn{Service: s, ctx: ctx, tx: tx, actor: current, at: s.now()}
		return fn(t)
	})
	if err != nil {
		if cause := context.Cause(guarded); errors.Is(cause, ErrUnavailable) {
			return cause
		}
		return err
	}
	for _, mail := range t.mails {
		s.post(ctx, mail)
	}
	s.announce(ctx, t.changes)
	return nil
}

// reader is where a call reads: the transaction if a hook is calling, else the store.
func (s *Service) reader(ctx context.Context) Reader {
	if tx := s.hookTx(ctx); tx != nil {
		return tx
	}
	return s.store
}

// view is reader for several reads that must agree.
func (s *Service) view(ctx context.Context, fn func(context.Context, Reader) error) error {
	if tx := s.hookTx(ctx); tx != nil {
		return fn(ctx, tx)
	}
	return s.store.View(ctx, fn)
}

// record logs a change, and shows it to the hooks.
func (t *txn) record(change Change) error {
	changes := []Change{change}
	if err := t.log(changes); err != nil {
		return err
	}
	return t.askHook(changes[0])
}

// log completes the changes' events, appends them to the audit log, and keeps
// the changes for AfterCommit.
func (t *txn) log(changes []Change) error {
	first, err := t.tx.Reserve(t.ctx, SequenceEvents, int64(len(changes)))
	if err != nil {
		return err
	}
	events := make([]Event, len(changes))
	for i := range changes {
		event := &changes[i].Event
		event.ID, event.At = first+int64(i), t.at
		event.ActorID, event.System = t.actor.ID(), t.actor.IsSystem()
		event.UserID = changes[i].User.ID
		events[i] = *event
	}
	if t.cfg.AfterCommit != nil {
		t.changes = append(t.changes, changes...)
	}
	return t.tx.AppendEvents(t.ctx, events)
}

// recordAction is record for an action that changes none of u's fields.
func (t *txn) recordAction(action Action, u *User) error {
	return t.record(Change{Event: Event{Action: action}, User: *u, Before: *u})
}
