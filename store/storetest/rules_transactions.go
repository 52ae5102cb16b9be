package storetest

import (
	"context"
	"errors"
	"slices"

	"github.com/userkit/userkit/users"
)

var transactionRules = []rule{
	{"a transaction reads its own writes", checkOwnWrites},
	{"an error or a panic keeps nothing and is passed on", checkRollback},
	{"a context that is done stops every call", checkCancellation},
	{"a bulk update is an update", checkBulk},
}

var errRefused = errors.New("storetest: refused on purpose")

func checkOwnWrites(t *trial) {
	t.seed()
	t.write(func(w *writer) {
		w.reading().everything()
		w.upset()
		w.reading().everything()
		w.reading().credential("session", "key4")
		d := newDice()
		w.insert(d.randomUsers(5, 60)...)
		d.churn(w, w.model.ids())
		w.reading().filters(andOutsideTrash(basicFilters()), sampled)
	})
	t.viewing(func(c checker) {
		c.everything()
		c.filters(andOutsideTrash(basicFilters()), sampled)
	})
}

// panicOf returns what fn panics with.
func panicOf(fn func()) (value any) {
	defer func() { value = recover() }()
	fn()
	return nil
}

// rollsBack checks update's transactions against a seeded store.
func (t *trial) rollsBack(update updater) {
	t.Helper()
	t.wantError("a transaction that failed", t.attempt(update, func(w *writer) {
		w.upset()
		w.fail(errRefused)
	}), errRefused)
	t.reading().everything()

	// Often enough to drain a pool that loses a connection with each.
	for range 40 {
		value := panicOf(func() {
			_ = t.attempt(update, func(w *writer) {
				w.upset()
				panic("on purpose")
			})
		})
		if value != "on purpose" {
			t.Fatalf("a panic in a transaction came out as %v", value)
		}
	}
	t.reading().everything()
	t.reading().filters(andOutsideTrash(basicFilters()), sampled)
}

func checkRollback(t *trial) {
	t.seed()
	t.rollsBack(t.store.Update)

	calls := 0
	t.wantError("a view that failed", t.store.View(t.ctx, func(context.Context, users.Reader) error {
		calls++
		return errRefused
	}), errRefused)
	if calls != 1 {
		t.Errorf("View called its function %d times, want once", calls)
	}
	for range 40 {
		if value := panicOf(func() { t.viewing(func(c checker) { c.groups(); panic("on purpose") }) }); value != "on purpose" {
			t.Fatalf("a panic in a view came out as %v", value)
		}
	}
	t.write((*writer).upset)
	t.reading().everything()
}

// errorOf drops a result.
func errorOf[T any](_ T, err error) error { return err }

func (t *trial) wantReadsCancelled(ctx context.Context, r users.Reader) {
	t.Helper()
	_, _, credentialErr := r.Credential(ctx, "session", "key1")
	for call, err := range map[string]error{
		"User":        errorOf(r.User(ctx, users.ByID(1))),
		"Users":       errorOf(r.Users(ctx, users.Selection{Limit: 1, Count: true})),
		"Groups":      errorOf(r.Groups(ctx)),
		"Credential":  credentialErr,
		"Credentials": errorOf(r.Credentials(ctx, users.CredentialSelection{})),
		"Blobs":       errorOf(r.Blobs(ctx, users.BlobSelection{})),
		"Counters":    errorOf(r.Counters(ctx, users.CounterSelection{})),
		"Events":      errorOf(r.Events(ctx, users.EventSelection{})),
		"Last":        errorOf(r.Last(ctx, users.SequenceUsers)),
	} {
		t.wantError(call+" with a cancelled context", err, context.Canceled)
	}
}

type contextKey struct{}

// cancelledInside returns an updater whose context is cancelled as fn ends.
func (t *trial) cancelledInside(update updater) updater {
	return func(ctx context.Context, fn func(context.Context, users.Tx) error) error {
		ctx, cancel := context.WithCancel(context.WithValue(ctx, contextKey{}, true))
		defer cancel()
		return update(ctx, func(ctx context.Context, tx users.Tx) error {
			if ctx.Value(contextKey{}) == nil {
				t.Error("the context of a transaction doesn't derive from the caller's")
			}
			defer cancel()
			return fn(ctx, tx)
		})
	}
}

func checkCancellation(t *trial) {
	t.seed()
	done, cancel := context.WithCancel(t.ctx)
	cancel()
	t.wantReadsCancelled(done, t.store)
	t.wantError("View with a cancelled context", t.store.View(done, func(ctx context.Context, r users.Reader) error {
		return errorOf(r.Groups(ctx))
	}), context.Canceled)
	t.wantError("Update with a cancelled context", t.store.Update(done, func(ctx context.Context, tx users.Tx) error {
		return tx.DeleteUser(ctx, 1)
	}), context.Canceled)

	t.wantError("Update, cancelled before its commit,", t.attempt(t.cancelledInside(t.store.Update), (*writer).upset), context.Canceled)
	t.reading().everything()

	viewing, stopViewing := context.WithCancel(t.ctx)
	defer stopViewing()
	t.wantError("a view that was cancelled", t.store.View(viewing, func(ctx context.Context, r users.Reader) error {
		stopViewing()
		t.wantReadsCancelled(ctx, r)
		return ctx.Err()
	}), context.Canceled)

	writing, stopWriting := context.WithCancel(t.ctx)
	defer stopWriting()
	t.wantError("a write after cancelling", t.store.Update(writing, func(ctx context.Context, tx users.Tx) error {
		stopWriting()
		return tx.DeleteUser(ctx, 1)
	}), context.Canceled)

	t.write((*writer).upset)
	t.reading().everything()
}

// checkBulk tries a small transaction and ones that claim to be huge, into an
// empty store and into a filled one, since a store may treat each differently.
func checkBulk(t *trial) {
	bulk := func(n int) updater {
		if store, ok := t.store.(users.BulkUpdater); ok {
			return func(ctx context.Context, fn func(context.Context, users.Tx) error) error {
				return store.UpdateBulk(ctx, n, fn)
			}
		}
		return t.store.Update
	}
	const huge = 1_000_000
	t.wantError("a first bulk update that failed", t.attempt(bulk(huge), func(w *writer) {
		w.insert(fullUser(1))
		w.fail(errRefused)
	}), errRefused)
	t.must(t.attempt(bulk(huge), func(w *writer) {
		w.insert(fullUser(1), plainUser(2), plainUser(3))
		w.furnish(1)
	}))
	t.refusesClashes(bulk(huge))
	t.rollsBack(bulk(huge))
	t.wantError("a cancelled bulk update", t.attempt(t.cancelledInside(bulk(huge)), (*writer).upset), context.Canceled)

	d := newDice()
	for round, n := range []int{huge, 300, 0} {
		list := d.randomUsers(int64(1000*(round+1)), 300)
		before := t.reading()
		t.must(t.attempt(bulk(n), func(w *writer) {
			for batch := range slices.Chunk(list, 100) {
				w.insert(batch...)
				w.furnish(batch[0].ID)
				w.reading().lookups(batch[1])
				w.reading().users(users.Selection{Filter: w.model.naming(7), Limit: 100})
				d.churn(w, idsOf(batch[:20]))
			}
			if round == 0 {
				d.churn(w, []int64{3})
				w.reading().filters(basicFilters(), sampled)
				before.filters(basicFilters(), sampled) // readers neither wait nor see it
				w.insert(fullUser(4))
			}
		}))
		t.reading().everything()
		t.reading().filters(andOutsideTrash(basicFilters()), sampled)
	}

	// Ordinary writes still keep every index and every constraint.
	t.write(func(w *writer) { d.churn(w, w.model.ids()[2:100]) })
	t.reading().filters(andOutsideTrash(basicFilters()), sampled)
	t.refusesClashes(t.store.Update)
}
