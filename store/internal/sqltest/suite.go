package sqltest

import (
	"context"
	"database/sql"
	"errors"
	"fmt"
	"log/slog"
	"net/netip"
	"strings"
	"sync"
	"testing"

	"github.com/google/go-cmp/cmp"
	"github.com/google/go-cmp/cmp/cmpopts"

	"github.com/userkit/userkit/users"
)

// Quiet is a logger that keeps the security log out of a test's output.
var Quiet = slog.New(slog.DiscardHandler)

// Add inserts the next person in a transaction of its own.
func Add(ctx context.Context, store users.Store) error {
	return store.Update(ctx, func(ctx context.Context, tx users.Tx) error { return addPeople(ctx, tx, 1) })
}

// WantUsers fails the test unless both the kept total and a listing give n.
func WantUsers(t testing.TB, store users.Reader, n int) {
	t.Helper()
	all, err := store.Users(t.Context(), users.Selection{Limit: n + 1})
	Must(t, err)
	counted, err := store.Users(t.Context(), users.Selection{Count: true})
	Must(t, err)
	if len(all.Users) != n || counted.Total != n {
		t.Fatalf("the store lists %d users and counts %d, want %d", len(all.Users), counted.Total, n)
	}
}

// WantError fails the test unless err says text and, if kind isn't nil, wraps it.
func WantError(t testing.TB, err, kind error, text string) {
	t.Helper()
	if err == nil || kind != nil && !errors.Is(err, kind) || !strings.Contains(err.Error(), text) {
		t.Fatalf("got the error %v, want %v with %q", err, kind, text)
	}
}

func wantEqual[T any](t testing.TB, what string, got, want T) {
	t.Helper()
	if diff := cmp.Diff(want, got, cmpopts.EquateComparable(netip.Addr{})); diff != "" {
		t.Errorf("%s (-want +got):\n%s", what, diff)
	}
}

// Together calls fn n times at once, and returns the errors.
func Together(n int, fn func(i int) error) []error {
	errs := make([]error, n)
	var wg sync.WaitGroup
	for i := range n {
		wg.Go(func() { errs[i] = fn(i) })
	}
	wg.Wait()
	return errs
}

// HostRowsShareTheTransaction checks a store that was built on db, with a hook
// that writes through the transaction that txOf finds.
func HostRowsShareTheTransaction(t *testing.T, db *sql.DB, store Store, txOf func(context.Context) (*sql.Tx, bool)) {
	ctx := t.Context()
	_, err := db.ExecContext(ctx,
		"CREATE TABLE profiles (user_id BIGINT PRIMARY KEY REFERENCES userkit_users (id), greeting TEXT NOT NULL)")
	Must(t, err)
	refusal := &users.Error{Kind: users.ErrForbidden, Message: "not bob"}
	service, err := users.New(store, users.Config{BeforeCommit: func(ctx context.Context, c users.Change) error {
		tx, ok := txOf(ctx)
		if !ok {
			return errors.New("the hook has no transaction")
		}
		_, err := tx.ExecContext(ctx,
			"INSERT INTO profiles SELECT id, 'hello ' || username || ' at ' || email FROM userkit_users WHERE id = $1", c.User.ID)
		if err == nil && c.User.Username == "bob" {
			return refusal
		}
		return err
	}})
	Must(t, err)

	_, err = service.Create(ctx, users.System, users.NewUser{Username: "Ann", Email: "ann@example.com"})
	Must(t, err)
	_, err = service.Create(ctx, users.System, users.NewUser{Username: "bob"})
	WantError(t, err, refusal, "not bob")
	WantUsers(t, store, 1)
	if _, ok := txOf(ctx); ok {
		t.Error("a context from outside a hook has a transaction")
	}

	Must(t, store.Close())
	WantError(t, Add(ctx, store), users.ErrUnavailable, "closed")
	var rows int
	var greeting string
	Must(t, db.QueryRowContext(ctx, "SELECT count(*), min(greeting) FROM profiles").Scan(&rows, &greeting))
	if rows != 1 || greeting != "hello Ann at ann@example.com" {
		t.Errorf("the host has %d rows, the first %q; want Ann's alone", rows, greeting)
	}
}

// NoEventIsMissed follows the audit log by cursor while two stores on one
// database race to append to it.
func NoEventIsMissed(t *testing.T, one, other Store) {
	const writers, each = 6, 15
	ctx := t.Context()
	written := make(chan error, 1)
	go func() {
		written <- errors.Join(Together(writers, func(i int) (err error) {
			for n := 0; n < each && err == nil; n++ {
				err = Add(ctx, []Store{one, other}[i%2])
			}
			return err
		})...)
	}()
	var seen int64
	for finished := false; !finished; {
		select {
		case err := <-written:
			Must(t, err)
			finished = true
		default:
		}
		events, err := one.Events(ctx, users.EventSelection{After: seen})
		Must(t, err)
		for _, event := range events {
			if seen++; event.ID != seen {
				t.Fatalf("event %d showed before event %d", event.ID, seen)
			}
		}
	}
	wantEqual(t, "events", seen, writers*each)
	WantUsers(t, other, writers*each)
}

// RacingCreatesGetTrueAnswers creates one name 50 times at once, through two
// stores on one database.
func RacingCreatesGetTrueAnswers(t *testing.T, stores ...Store) {
	var services []*users.Service
	for _, store := range stores {
		service, err := users.New(store, users.Config{})
		Must(t, err)
		services = append(services, service)
	}
	outcomes := map[string]int{}
	for _, err := range Together(50, func(i int) error {
		_, err := services[i%len(services)].Create(t.Context(), users.System, users.NewUser{Username: "ann"})
		return err
	}) {
		if fault, ok := errors.AsType[users.FieldError](err); ok && errors.Is(err, users.ErrConflict) {
			outcomes[fault.Field+" "+fault.Code]++
		} else {
			outcomes[fmt.Sprint(err)]++
		}
	}
	wantEqual(t, "outcomes", outcomes, map[string]int{"<nil>": 1, "username taken": 49})
}

// OpeningAtOnceMakesOneSchema opens an empty database several times together.
func OpeningAtOnceMakesOneSchema(t *testing.T, open func() (Store, error)) {
	const n = 6
	Must(t, errors.Join(Together(n, func(int) error {
		store, err := open()
		if err != nil {
			return err
		}
		return errors.Join(Add(t.Context(), store), store.Close())
	})...))
	store, err := open()
	Must(t, err)
	defer store.Close()
	WantUsers(t, store, n)
}

// AnImportFindsEveryKey looks users up in a bulk transaction by keys from before
// it, keys that it inserted and keys that it changed, among many that are free.
func AnImportFindsEveryKey(t *testing.T, store Store) {
	Must(t, Fill(t.Context(), store, 100))
	Must(t, Edit(t.Context(), store, 1, func(u *users.User) { u.ExternalID = "before" }))
	Must(t, store.UpdateBulk(t.Context(), 5000, func(ctx context.Context, tx users.Tx) error {
		Must(t, addPeople(ctx, tx, 100))
		renamed := Person(150)
		renamed.Username, renamed.ExternalID = "renamed", "during"
		Must(t, tx.UpdateUser(ctx, renamed))

		var all users.Filter
		for id := range int64(1000) {
			u := Person(id + 1)
			all.Logins, all.Slugs, all.UUIDs = append(all.Logins, u.Username), append(all.Slugs, u.Slug), append(all.UUIDs, u.UUID)
		}
		for _, lookup := range []struct {
			filter users.Filter
			want   int
		}{
			{users.Filter{Logins: all.Logins}, 199},
			{users.Filter{Slugs: all.Slugs}, 200},
			{users.Filter{UUIDs: all.UUIDs}, 200},
			{users.Filter{Logins: []string{"renamed", Person(1).Email, renamed.Email}}, 2},
			{users.Filter{ExternalIDs: []string{"before", "during", "free"}}, 2},
			{users.Filter{Slugs: all.Slugs, Logins: []string{"free"}}, 0},
		} {
			found := value(tx.Users(ctx, users.Selection{Filter: lookup.filter, Limit: 1000}))(t)
			wantEqual(t, "the users found", len(found.Users), lookup.want)
		}
		return nil
	}))
}

// Hold starts a transaction that adds a person, and keeps it open until the
// returned function is called.
func Hold(t *testing.T, store Store) (commit func()) {
	held, release, done := make(chan struct{}), make(chan struct{}), make(chan error, 1)
	go func() {
		done <- store.UpdateBulk(t.Context(), 1, func(ctx context.Context, tx users.Tx) error {
			err := addPeople(ctx, tx, 1)
			close(held)
			select {
			case <-release:
			case <-ctx.Done():
			}
			return err
		})
	}()
	select {
	case <-held:
	case err := <-done:
		t.Fatal(err)
	}
	return func() {
		close(release)
		Must(t, <-done)
	}
}
