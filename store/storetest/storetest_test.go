package storetest_test

import (
	"context"
	"encoding/json"
	"errors"
	"os"
	"os/exec"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/userkit/userkit/store/memory"
	"github.com/userkit/userkit/store/storetest"
	"github.com/userkit/userkit/users"
)

const faultVariable = "STORETEST_FAULT"

// faults are mistakes that a backend could make, each with the rule that must
// catch it.
var faults = map[string]struct {
	rule  string
	store faulty
}{
	"rounds times": {"times are in UTC", faulty{user: func(u *users.User) {
		u.UpdatedAt = u.UpdatedAt.Round(time.Microsecond)
	}}},
	"keeps times as nanoseconds": {"times are in UTC", faulty{user: func(u *users.User) {
		u.UpdatedAt = time.Unix(0, u.UpdatedAt.UnixNano())
	}}},
	"recodes meta": {"meta keeps", faulty{user: func(u *users.User) {
		for key, value := range u.Meta {
			u.Meta[key], _ = json.Marshal(value)
		}
	}}},
	"loses a field": {"a user comes back", faulty{user: func(u *users.User) { u.TrashedFrom = "" }}},
	"cuts long keys": {"the longest keys", faulty{user: func(u *users.User) {
		u.ExternalID = u.ExternalID[max(0, len(u.ExternalID)-255):]
	}}},
	"takes percent for a wildcard": {"search is", faulty{selection: func(sel *users.Selection) {
		sel.Filter.Search = strings.Trim(sel.Filter.Search, "%")
	}}},
	"searches every key": {"search is", faulty{selection: func(sel *users.Selection) {
		sel.Filter.SearchIn |= users.FieldEmail
	}}},
	"drops the offset behind a cursor": {"every filter", faulty{selection: func(sel *users.Selection) {
		if sel.After != nil {
			sel.Offset = 0
		}
	}}},
	"drops the ID from a cursor": {"every filter", faulty{selection: func(sel *users.Selection) {
		if sel.After != nil && sel.OrderBy == users.OrderURL {
			sel.After = &users.Position{Key: sel.After.Key}
		}
	}}},
	"checks one holding": {"every filter", faulty{selection: func(sel *users.Selection) {
		sel.Filter.Holdings = sel.Filter.Holdings[:min(1, len(sel.Filter.Holdings))]
	}}},
	"cuts long lists": {"a list may have", faulty{selection: func(sel *users.Selection) {
		sel.Filter.Slugs = sel.Filter.Slugs[:min(999, len(sel.Filter.Slugs))]
	}}},
	"sorts its caller's list": {"no memory is shared", faulty{selection: func(sel *users.Selection) {
		slices.Sort(sel.Filter.IDs)
	}}},
	"has no snapshots": {"a view is a snapshot", faulty{liveViews: true}},
	"ignores cancelling": {"a context that is done", faulty{update: func(ctx context.Context, s users.Store, fn txFunc) error {
		return s.Update(context.WithoutCancel(ctx), fn)
	}}},
	"commits after an error": {"an error or a panic", faulty{update: func(ctx context.Context, s users.Store, fn txFunc) error {
		var failure error
		err := s.Update(ctx, func(ctx context.Context, tx users.Tx) error {
			failure = fn(ctx, tx)
			return nil
		})
		return errors.Join(err, failure)
	}}},
	"hides conflicts": {"unique keys", faulty{update: func(ctx context.Context, s users.Store, fn txFunc) error {
		if err := s.Update(ctx, fn); err != nil {
			return errors.New(err.Error())
		}
		return nil
	}}},
	"reads before it locks": {"racing writers", faulty{update: func(ctx context.Context, s users.Store, fn txFunc) error {
		return s.View(ctx, func(ctx context.Context, snapshot users.Reader) error {
			return s.Update(ctx, func(ctx context.Context, tx users.Tx) error { return fn(ctx, staleTx{tx, snapshot}) })
		})
	}}},
}

// TestSuiteCatchesFaults runs the suite in a child process, where it must fail.
func TestSuiteCatchesFaults(t *testing.T) {
	for name, fault := range faults {
		t.Run(name, func(t *testing.T) {
			rule := "TestFaultyStore/" + strings.ReplaceAll(fault.rule, " ", "_")
			child := exec.CommandContext(t.Context(), os.Args[0], "-test.run", rule)
			child.Env = append(os.Environ(), faultVariable+"="+name)
			output, err := child.CombinedOutput()
			if err == nil || !strings.Contains(string(output), "--- FAIL: "+rule) || strings.Contains(string(output), "panic:") {
				t.Errorf("the rule %q did not catch it: %v\n%s", fault.rule, err, output)
			}
		})
	}
}

// TestFaultyStore passes unless a fault is chosen, which shows that the wrapper
// is not itself what the suite catches.
func TestFaultyStore(t *testing.T) {
	storetest.Run(t, func(*testing.T) users.Store {
		store := faults[os.Getenv(faultVariable)].store
		store.Store = memory.New()
		return store
	})
}

// A store may run a transaction's function again, and the suite must bear that.
func TestStoreThatRerunsTransactions(t *testing.T) {
	clash := errors.New("clash")
	storetest.Run(t, func(*testing.T) users.Store {
		return faulty{Store: memory.New(), update: func(ctx context.Context, s users.Store, fn txFunc) error {
			if err := s.Update(ctx, func(ctx context.Context, tx users.Tx) error {
				return errors.Join(fn(ctx, tx), clash)
			}); !errors.Is(err, clash) {
				return err
			}
			return s.Update(ctx, fn)
		}}
	})
}

type txFunc = func(context.Context, users.Tx) error

// faulty is a sound store, spoilt by whichever fields are set.
type faulty struct {
	users.Store
	user      func(*users.User)
	selection func(*users.Selection)
	update    func(context.Context, users.Store, txFunc) error
	liveViews bool
}

func (f faulty) Users(ctx context.Context, sel users.Selection) (users.Selected, error) {
	if f.selection != nil {
		f.selection(&sel)
	}
	return f.Store.Users(ctx, sel)
}

func (f faulty) View(ctx context.Context, fn func(context.Context, users.Reader) error) error {
	if f.liveViews {
		return fn(ctx, f.Store)
	}
	return f.Store.View(ctx, fn)
}

func (f faulty) Update(ctx context.Context, fn txFunc) error {
	if f.update != nil {
		return f.update(ctx, f.Store, fn)
	}
	return f.Store.Update(ctx, func(ctx context.Context, tx users.Tx) error { return fn(ctx, faultyTx{tx, f.user}) })
}

type faultyTx struct {
	users.Tx
	spoil func(*users.User)
}

func (tx faultyTx) InsertUsers(ctx context.Context, list []users.User) error {
	var spoilt []users.User
	for _, u := range list {
		if u = u.Clone(); tx.spoil != nil {
			tx.spoil(&u)
		}
		spoilt = append(spoilt, u)
	}
	return tx.Tx.InsertUsers(ctx, spoilt)
}

// staleTx lists users from a snapshot, as snapshot isolation would.
type staleTx struct {
	users.Tx
	snapshot users.Reader
}

func (tx staleTx) Users(ctx context.Context, sel users.Selection) (users.Selected, error) {
	return tx.snapshot.Users(ctx, sel)
}
