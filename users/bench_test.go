package users_test

import (
	"fmt"
	"net/netip"
	"path/filepath"
	"runtime/metrics"
	"sync/atomic"
	"testing"
	"time"

	"github.com/userkit/userkit/store/sqlite"
	"github.com/userkit/userkit/users"
)

// BenchmarkSignInBurst has 200 people sign in at once, at the default cost on
// SQLite, beside a reader. It reports the most memory that the Go runtime held,
// and how the reads fared.
func BenchmarkSignInBurst(b *testing.B) {
	const people = 200
	ctx := b.Context()
	db := must(sqlite.Open(ctx, filepath.Join(b.TempDir(), "users.db")))(b)
	b.Cleanup(func() { ok(b, db.Close()) })
	svc := must(users.New(db, users.Config{}))(b)
	must(svc.Import(ctx, users.System, func(yield func(users.ImportRow, error) bool) {
		for i := range people {
			if !yield(withPassword(row(fmt.Sprint("user", i)), password), nil) {
				return
			}
		}
	}, users.ImportOptions{}))(b)

	var peak uint64
	var reads int
	var slowest time.Duration
	for b.Loop() {
		var busy atomic.Bool
		busy.Store(true)
		done := make(chan []error, 1)
		go func() {
			defer busy.Store(false)
			done <- race(people, func(i int) error {
				client := users.Client{Addr: netip.AddrFrom4([4]byte{192, 0, 2, 1})}
				return errOf(svc.SignIn(ctx, anonymous.WithClient(client), users.Proof{Login: fmt.Sprint("user", i), Password: password}))
			})
		}()
		for busy.Load() {
			start := time.Now()
			must(svc.Get(ctx, users.System, users.ByID(int64(reads%people+1)), users.ContextView))(b)
			reads, slowest, peak = reads+1, max(slowest, time.Since(start)), max(peak, memoryHeld())
			time.Sleep(time.Millisecond)
		}
		equal(b, count(<-done, nil), people)
	}
	b.ReportMetric(float64(peak)/1e6, "peak-MB")
	b.ReportMetric(float64(reads)/float64(b.N), "reads/op")
	b.ReportMetric(float64(slowest.Milliseconds()), "slowest-read-ms")
}

func memoryHeld() uint64 {
	samples := []metrics.Sample{{Name: "/memory/classes/total:bytes"}, {Name: "/memory/classes/heap/released:bytes"}}
	metrics.Read(samples)
	return samples[0].Value.Uint64() - samples[1].Value.Uint64()
}
