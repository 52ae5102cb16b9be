package users

import (
	"context"
	"errors"
	"log/slog"
	"sync/atomic"
	"time"

	"github.com/userkit/userkit/users/internal/work"
)

// A database runs the Service's reads and write transactions on its Store, with
// the audit log and the hooks.
type database struct {
	store  Store
	policy *policy
	clock  func() time.Time
	logger *slog.Logger

	beforeCommit func(context.Context, Change) error
	afterCommit  func(context.Context, Change)
	send         func(context.Context, outgoingMail) // called after the commit

	// watchdog ends a transaction's wait for the store when another's hook has run
	// too long. That hook may itself be waiting for the first transaction, if it
	// called the Service with a context other than its own.
	watchdog *work.Watchdog
}

const hookPatience = 5 * time.Second

func newDatabase(store Store, cfg *Config, rules *policy, send func(context.Context, outgoingMail)) *database {
	return &database{
		store: AdaptStore(store), policy: rules, clock: cfg.Now, logger: cfg.Logger,
		beforeCommit: cfg.BeforeCommit, afterCommit: cfg.AfterCommit, send: send,
		watchdog: work.NewWatchdog(hookPatience, func() error {
			return refuse(ErrUnavailable, "a BeforeCommit hook has held the store for over %v", hookPatience)
		}),
	}
}

func (d *database) now() time.Time { return asStored(d.clock()) }

// A txn is one run of a write transaction. It can reach the store only through
// that transaction, and has no way to hash or to send.
type txn struct {
	ctx    context.Context
	store  Tx
	policy *policy
	names  *nameRegistry
	logger *slog.Logger

	actor Actor // as read inside the transaction
	now   time.Time

	beforeCommit func(Change) error // nil if there is no hook to ask
	keepChanges  bool               // there is an AfterCommit hook

	// numbering is set if the store can number events as it commits, and no hook needs
	// their numbers before. numbered then has the event of each of changes.
	numbering NumberingTx
	numbered  []*Event

	// These wait for the commit.
	changes []Change
	mails   []outgoingMail
}

// newTxn returns a txn that runs no hooks.
func (d *database) newTxn(ctx context.Context, tx Tx, actor Actor) *txn {
	return &txn{ctx: ctx, store: tx, policy: d.policy, names: newNameRegistry(ctx, tx, d.policy), logger: d.logger, actor: actor, now: d.now()}
}

// A committedError is a refusal that is returned only after its transaction has
// committed.
type committedError struct{ error }

// commitThenFail returns an error with which a transaction keeps its writes, and
// still fails the call with err.
func commitThenFail(err error) error { return committedError{err} }

// An updater is Store.Update, or a function like it.
type updater func(context.Context, func(context.Context, Tx) error) error

// write runs fn in a transaction, and afterwards sends its mails and calls
// AfterCommit. The store may run fn more than once.
func (d *database) write(ctx context.Context, actor Actor, fn func(t *txn) error) error {
	return d.writeWith(ctx, d.store.Update, actor, func(t *txn) error {
		t.names.numbering = numberingOf(t.store)
		if d.beforeCommit == nil {
			t.numbering = t.names.numbering
		}
		return fn(t)
	})
}

func (d *database) writeWith(ctx context.Context, update updater, actor Actor, fn func(t *txn) error) error {
	if err := d.requireOutsideHook(ctx); err != nil {
		return err
	}
	watched := ctx
	var task *work.Task
	if d.beforeCommit != nil {
		watched, task = d.watchdog.Start(ctx)
		defer task.End()
	}
	var t *txn
	var refusal committedError
	err := update(watched, func(ctx context.Context, tx Tx) error {
		t, refusal = d.newTxn(ctx, tx, actor), committedError{}
		t.keepChanges = d.afterCommit != nil
		if task != nil {
			t.beforeCommit = func(change Change) error { return d.callBeforeCommit(ctx, tx, task, change) }
		}
		if err := t.refreshActor(); err != nil {
			return err
		}
		if err := fn(t); !errors.As(err, &refusal) {
			return err
		}
		return nil
	})
	if err != nil {
		if cause := context.Cause(watched); errors.Is(cause, ErrUnavailable) {
			return cause
		}
		return err
	}
	for _, mail := range t.mails {
		d.send(ctx, mail)
	}
	for i, event := range t.numbered {
		t.changes[i].Event.ID = event.ID
	}
	d.callAfterCommit(ctx, t.changes)
	return refusal.error
}

// reader returns where a call reads: the transaction if a hook is calling, and
// otherwise the store.
func (d *database) reader(ctx context.Context) Reader {
	if tx := d.hookTx(ctx); tx != nil {
		return tx
	}
	return d.store
}

// view is like reader, for several reads that must see the same state.
func (d *database) view(ctx context.Context, fn func(context.Context, Reader) error) error {
	if tx := d.hookTx(ctx); tx != nil {
		return fn(ctx, tx)
	}
	return d.store.View(ctx, fn)
}

// A hookScope marks the context of a running BeforeCommit hook.
type hookScope struct {
	tx   Tx
	over atomic.Bool // the context may outlive the hook
}

type hookScopeKey struct{ database *database }

// hookTx returns the transaction of the hook that ctx belongs to, or nil.
func (d *database) hookTx(ctx context.Context) Tx {
	if d.beforeCommit == nil {
		return nil
	}
	if scope, ok := ctx.Value(hookScopeKey{d}).(*hookScope); ok && !scope.over.Load() {
		return scope.tx
	}
	return nil
}

var errWriteInHook = errors.New("users: a BeforeCommit hook may read users but not change them; use AfterCommit")

type afterCommitKey struct{ database *database }

// inAnyHook reports whether ctx is that of BeforeCommit or of AfterCommit.
func (d *database) inAnyHook(ctx context.Context) bool {
	return d.hookTx(ctx) != nil || ctx.Value(afterCommitKey{d}) != nil
}

func (d *database) requireOutsideHook(ctx context.Context) error {
	if d.hookTx(ctx) != nil {
		return errWriteInHook
	}
	return nil
}

func (d *database) callBeforeCommit(ctx context.Context, tx Tx, task *work.Task, change Change) error {
	scope := &hookScope{tx: tx}
	defer scope.over.Store(true)
	return task.Watch(func() error { return d.beforeCommit(context.WithValue(ctx, hookScopeKey{d}, scope), change.clone()) })
}

func (d *database) callAfterCommit(ctx context.Context, changes []Change) {
	if len(changes) > 0 {
		ctx = context.WithValue(ctx, afterCommitKey{d}, true)
	}
	for _, change := range changes {
		d.afterCommit(context.WithoutCancel(ctx), change.clone())
	}
}

// refreshActor reads the actor again, and fails with ErrUnauthenticated if their
// account or the credential that they act through no longer works.
func (t *txn) refreshActor() error {
	if t.actor.ID() == 0 {
		return nil
	}
	was := t.actor.who
	current, err := rereadActor(t.ctx, t.store, t.policy, was.via, t.actor.client, t.now)
	if err != nil {
		return err
	}
	if was.timeGiven {
		current = current.WithSignInTime(was.proved.At)
	}
	if was.enrolling {
		current = current.forEnrolment()
	}
	t.actor = current
	return current.RequireUser()
}

// record appends a change to the audit log, and shows it to the hooks.
func (t *txn) record(change Change) error {
	if err := t.charge(t.policy.writeLimits(t.actor, &change.Event)); err != nil {
		return err
	}
	changes := []Change{change}
	if err := t.appendEvents(changes); err != nil {
		return err
	}
	return t.askHook(changes[0])
}

// asSystem runs a step that the Service takes by itself, so that the audit log
// doesn't name the caller for it.
func (t *txn) asSystem(step func() error) error {
	caller := t.actor
	defer func() { t.actor = caller }()
	t.actor = System
	return step()
}

// recordAction records an action that changes none of u's fields.
func (t *txn) recordAction(action Action, u *User) error {
	return t.record(Change{Event: Event{Action: action}, User: *u, Before: *u})
}

// appendEvents completes the changes' events, appends them to the audit log, and
// keeps the changes for AfterCommit.
func (t *txn) appendEvents(changes []Change) error {
	events := make([]Event, len(changes))
	for i := range changes {
		event := &changes[i].Event
		event.At = t.now
		event.ActorID, event.System = t.actor.ID(), t.actor.IsSystem()
		event.UserID = changes[i].User.ID
		event.Addr, event.ImpersonatorID = t.actor.client.Addr, t.actor.ImpersonatorID()
		event.SessionID, event.KeyID = t.actor.SessionID(), t.actor.KeyID()
		events[i] = *event
	}
	err := t.numberEvents(events)
	for i := range changes {
		changes[i].Event.ID = events[i].ID
	}
	if t.keepChanges {
		t.changes = append(t.changes, changes...)
	}
	return err
}

// numberEvents appends events to the audit log, and sets their IDs by the commit.
func (t *txn) numberEvents(events []Event) error {
	if t.numbering != nil {
		for i := range events {
			if err := t.numbering.LogEvent(t.ctx, &events[i]); err != nil {
				return err
			}
			if t.keepChanges {
				t.numbered = append(t.numbered, &events[i])
			}
		}
		return nil
	}
	first, err := t.store.Reserve(t.ctx, SequenceEvents, int64(len(events)))
	if err != nil {
		return err
	}
	for i := range events {
		events[i].ID = first + int64(i)
	}
	return t.store.AppendEvents(t.ctx, events)
}

func (t *txn) askHook(change Change) error {
	if t.beforeCommit == nil {
		return nil
	}
	return t.beforeCommit(change)
}
