package sqltest

import (
	"context"
	"flag"
	"math/rand/v2"
	"sync/atomic"
	"testing"
	"time"

	"github.com/userkit/userkit/users"
)

var crowd = flag.Int("users", 20_000, "the `number` of users in the benchmarks")

// A Store is either SQL store.
type Store interface {
	users.Store
	users.BulkUpdater
	Close() error
}

// BenchmarkImport measures filling the empty stores that open returns.
func BenchmarkImport(b *testing.B, open func() Store) {
	for b.Loop() {
		Must(b, Fill(b.Context(), open(), *crowd))
	}
	b.ReportMetric(float64(b.N**crowd)/b.Elapsed().Seconds(), "users/s")
}

// BenchmarkCalls measures the common calls on a store, which it fills if it is
// empty.
func BenchmarkCalls(b *testing.B, store Store) {
	ctx := b.Context()
	n, err := store.Last(ctx, users.SequenceUsers)
	Must(b, err)
	if n == 0 {
		n = int64(*crowd)
		Must(b, Fill(ctx, store, *crowd))
	}
	measure := func(name string, call func(id int64) error) {
		b.Run(name, func(b *testing.B) {
			b.ReportAllocs()
			for b.Loop() {
				Must(b, call(1+rand.Int64N(n)))
			}
		})
	}
	measure("user", func(id int64) error {
		_, err := store.User(ctx, users.ByID(id))
		return err
	})
	signIn := func(id int64) error {
		_, _, err := store.Credential(ctx, "password", PasswordKey(id))
		return err
	}
	visit := func(id int64) error {
		return Edit(ctx, store, id, func(u *users.User) { u.LastSeenAt = time.Now() })
	}
	measure("credential", signIn)
	measure("last_seen", visit)
	b.Run("credential_beside_writer", func(b *testing.B) {
		var done atomic.Bool
		failure := make(chan error)
		go func() {
			var err error
			for err == nil && !done.Load() {
				err = visit(1 + rand.Int64N(n))
			}
			failure <- err
		}()
		for b.Loop() {
			Must(b, signIn(1+rand.Int64N(n)))
		}
		done.Store(true)
		Must(b, <-failure)
	})
	measure("rename", func(id int64) error {
		return Edit(ctx, store, id, func(u *users.User) { u.Name = Person(rand.Int64()).Name })
	})
	for _, query := range Queries(int(n)) {
		b.Run(query.Name, func(b *testing.B) {
			var selected users.Selected
			for b.Loop() {
				selected, err = store.Users(ctx, query.Selection)
				Must(b, err)
			}
			b.ReportMetric(float64(selected.Total), "total")
		})
	}
}

// Edit changes one user in a transaction.
func Edit(ctx context.Context, store users.Store, id int64, change func(*users.User)) error {
	return store.Update(ctx, func(ctx context.Context, tx users.Tx) error {
		u, err := tx.User(ctx, users.ByID(id))
		if err != nil {
			return err
		}
		change(&u)
		return tx.UpdateUser(ctx, u)
	})
}

// Must ends the test if err isn't nil.
func Must(t testing.TB, err error) {
	if err != nil {
		t.Helper()
		t.Fatal(err)
	}
}
