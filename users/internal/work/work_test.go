package work

import (
	"bytes"
	"context"
	"errors"
	"log/slog"
	"maps"
	"strings"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"
)

var errFull = errors.New("full")

func full() error { return errFull }

func TestLimitersBoundWorkAndWaiting(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		limiter, release := NewKeyedLimiter(NewLimiter(3, 1, full), 2), make(chan struct{})
		var started, refused atomic.Int32
		for range 6 {
			go func() {
				err := limiter.Do(t.Context(), "key", func() error { started.Add(1); <-release; return nil })
				if errors.Is(err, errFull) {
					refused.Add(1)
				}
			}()
		}
		synctest.Wait()
		if started.Load() != 2 || refused.Load() != 2 {
			t.Errorf("%d started and %d were refused, want 2 and 2", started.Load(), refused.Load())
		}
		close(release)
		synctest.Wait()
		if started.Load() != 4 {
			t.Errorf("%d ran in the end, want 4", started.Load())
		}
	})
}

func TestABatcherKeepsTheLatestAndOutlivesAPanic(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		var log bytes.Buffer
		var saved map[string]int
		group, release := NewGroup(slog.New(slog.NewTextHandler(&log, nil))), make(chan struct{})
		batcher := NewBatcher(group, 2, func(batch map[string]int) {
			if <-release; batch["first"] == 1 {
				panic("boom")
			}
			saved = batch
		})
		batcher.Add("first", 1)
		synctest.Wait()
		for i, key := range []string{"a", "a", "b", "c"} {
			batcher.Add(key, i)
		}
		ctx, cancel := context.WithTimeout(t.Context(), time.Second)
		defer cancel()
		if err := group.Wait(ctx); !errors.Is(err, context.DeadlineExceeded) {
			t.Errorf("Wait gave %v while work was running", err)
		}
		close(release)
		if err := group.Wait(t.Context()); err != nil || !maps.Equal(saved, map[string]int{"a": 1, "b": 2}) || !strings.Contains(log.String(), "boom") {
			t.Errorf("saved %v, logged %q, error %v", saved, &log, err)
		}
	})
}

func TestAWatchdogCancelsOnlyTheOthers(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		watchdog := NewWatchdog(5*time.Second, full)
		own, stuck := watchdog.Start(t.Context())
		defer stuck.End()
		other, waiting := watchdog.Start(t.Context())
		defer waiting.End()
		began := time.Now()
		err := stuck.Watch(func() error { <-other.Done(); return context.Cause(other) })
		if !errors.Is(err, errFull) || own.Err() != nil || time.Since(began) != 6*time.Second {
			t.Errorf("got %v after %v, and %v for the stuck task", err, time.Since(began), own.Err())
		}
	})
}
