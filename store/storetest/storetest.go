// Package storetest is the test suite that defines a [users.Store]. A backend
// that passes it can be used wherever the built-in ones can:
//
//	func TestStore(t *testing.T) {
//		storetest.Run(t, func(t *testing.T) users.Store {
//			db := openEmptyStore(t)
//			t.Cleanup(func() { db.Close() })
//			return db
//		})
//	}
//
// Each subtest is named for the rule that it checks. Answers are compared with
// those of a plain model that scans and sorts. The data is seeded, so a failure
// repeats.
//
// Two promises can't be checked through the interface, and are left to a backend's
// own tests: that a commit outlives the process, and that a database which is
// out of reach, full or read-only gives [users.ErrUnavailable].
//
// Later releases may check the same contract more closely.
package storetest

import (
	"context"
	"slices"
	"sync/atomic"
	"testing"
	"time"

	"github.com/userkit/userkit/users"
)

// Run checks a backend against every rule. It calls open once for each rule,
// about 35 times in all, and never concurrently. open must return an empty store,
// and release it with t.Cleanup.
//
// If the store is a [users.BulkUpdater], that is checked too. The rules of version
// 2 of the contract are skipped unless it is a [users.VersionedStore].
func Run(t *testing.T, open func(t *testing.T) users.Store) {
	t.Helper()
	for _, r := range slices.Concat(userRules, selectionRules, recordRules, transactionRules, concurrencyRules) {
		t.Run(r.name, func(t *testing.T) {
			r.try(t, open(t), firstOrders)
		})
	}
	for _, r := range version2Rules {
		t.Run(r.name, func(t *testing.T) {
			if store := open(t); versionOf(store) >= 2 {
				r.try(t, store, slices.Concat(firstOrders, laterOrders))
			} else {
				t.Skip("the store meets version 1 of the contract")
			}
		})
	}
}

func versionOf(store users.Store) int {
	if versioned, ok := store.(users.VersionedStore); ok {
		return versioned.ContractVersion()
	}
	return 1
}

func (r rule) try(t *testing.T, store users.Store, orders []users.Order) {
	ctx, cancel := context.WithTimeout(t.Context(), patience)
	defer cancel()
	r.check(&trial{T: t, ctx: ctx, store: store, model: newModel(), orders: orders})
}

// patience turns a store that hangs into one that fails.
const patience = 10 * time.Minute

// A rule is a part of the contract, with its check.
type rule struct {
	name  string
	check func(*trial)
}

// A trial is the check of one rule: a fresh store, and a model of what that
// should hold.
type trial struct {
	*testing.T
	ctx    context.Context
	store  users.Store
	model  *model
	orders []users.Order // those that filters are tried with

	reports atomic.Int32
}

// An updater is [users.Store.Update] or its like.
type updater func(context.Context, func(context.Context, users.Tx) error) error

// write commits what fn does, to the store and to the model.
func (t *trial) write(fn func(*writer)) {
	t.Helper()
	t.must(t.attempt(t.store.Update, fn))
}

// attempt is write for a transaction that may fail.
func (t *trial) attempt(update updater, fn func(*writer)) error {
	var w *writer
	err := update(t.ctx, func(ctx context.Context, tx users.Tx) error {
		w = &writer{t: t, ctx: ctx, tx: tx, model: t.model.clone()}
		fn(w)
		return w.err
	})
	if err == nil {
		t.model = w.model
	}
	return err
}

// reading returns a checker of the committed state.
func (t *trial) reading() checker { return checker{t, t.ctx, t.store, t.model} }

// viewing calls fn with a checker of a view.
func (t *trial) viewing(fn func(checker)) {
	t.Helper()
	t.must(t.store.View(t.ctx, func(ctx context.Context, r users.Reader) error {
		fn(checker{t, ctx, r, t.model})
		return nil
	}))
}

func (t *trial) must(err error) {
	t.Helper()
	if err != nil {
		t.Fatalf("unexpected error: %v", err)
	}
}

// A writer applies each change to a transaction and to its model. After an
// error it does nothing more, and the transaction returns that error.
type writer struct {
	t     *trial
	ctx   context.Context
	tx    users.Tx
	model *model
	err   error
}

// reading returns a checker of the transaction's own state.
func (w *writer) reading() checker { return checker{w.t, w.ctx, w.tx, w.model} }

func (w *writer) fail(err error) {
	if w.err == nil {
		w.err = err
	}
}

func (w *writer) reserve(seq users.Sequence, n int64) {
	if w.err != nil {
		return
	}
	var first int64
	want := w.model.sequences[seq] + 1
	if first, w.err = w.tx.Reserve(w.ctx, seq, n); w.err == nil && first != want {
		w.t.Errorf("Reserve(%s, %d) = %d, want %d", seq, n, first, want)
	}
	w.model.sequences[seq] += n
}

func (w *writer) reserveUpTo(seq users.Sequence, id int64) {
	if missing := id - w.model.sequences[seq]; missing > 0 {
		w.reserve(seq, missing)
	}
}

func (w *writer) insert(list ...users.User) {
	var highest int64
	for _, u := range list {
		highest = max(highest, u.ID)
		w.model.putUser(u)
	}
	if w.reserveUpTo(users.SequenceUsers, highest); w.err == nil {
		w.err = w.tx.InsertUsers(w.ctx, list)
	}
}

func (w *writer) update(u users.User) {
	if w.model.putUser(u); w.err == nil {
		w.err = w.tx.UpdateUser(w.ctx, u)
	}
}

// edit updates a stored user with what change does to them.
func (w *writer) edit(id int64, change func(*users.User)) {
	u := w.model.users[id].Clone()
	change(&u)
	w.update(u)
}

func (w *writer) deleteUser(id int64) {
	if w.model.deleteUser(id); w.err == nil {
		w.err = w.tx.DeleteUser(w.ctx, id)
	}
}

func (w *writer) putCredentials(list ...users.Credential) {
	if w.model.putCredentials(list); w.err == nil {
		w.err = w.tx.PutCredentials(w.ctx, list)
	}
}

func (w *writer) deleteCredential(kind, key string) {
	if delete(w.model.credentials, credentialKey{kind, key}); w.err == nil {
		w.err = w.tx.DeleteCredential(w.ctx, kind, key)
	}
}

func (w *writer) putBlob(b users.Blob) {
	if w.model.putBlob(b); w.err == nil {
		w.err = w.tx.PutBlob(w.ctx, b)
	}
}

func (w *writer) putCounter(c users.Counter) {
	if w.model.putCounter(c); w.err == nil {
		w.err = w.tx.PutCounter(w.ctx, c)
	}
}

func (w *writer) appendEvents(list ...users.Event) {
	var highest int64
	for _, e := range list {
		highest = max(highest, e.ID)
		w.model.putEvent(e)
	}
	if w.reserveUpTo(users.SequenceEvents, highest); w.err == nil {
		w.err = w.tx.AppendEvents(w.ctx, list)
	}
}

func (w *writer) purge(p users.Purge) {
	if w.model.purge(p); w.err == nil {
		w.err = w.tx.Purge(w.ctx, p)
	}
}
