package rate

import (
	"sync"
	"testing"
	"time"
)

var start = time.Date(2030, 1, 2, 3, 4, 5, 0, time.UTC)

func TestOnlySoManyOverlappingAttemptsAreLeftUncounted(t *testing.T) {
	var overlaps Overlaps
	if overlaps.Begin("alone").LeaveUncounted(3) {
		t.Error("an attempt that overlaps none was left uncounted")
	}
	onlooker := overlaps.Begin("k")
	var attempts sync.WaitGroup
	for range 32 {
		attempts.Go(func() { overlaps.Begin("k").LeaveUncounted(3) })
	}
	attempts.Wait()
	if got := onlooker.UncountedOthers(); got != 3 {
		t.Errorf("%d attempts were left uncounted, want 3", got)
	}
}

func TestWaits(t *testing.T) {
	const s = time.Second
	for name, c := range map[string]struct {
		limit Limit
		waits []time.Duration // after each attempt
	}{
		"hourly":       {Hourly("k", 2), []time.Duration{0, time.Hour}},
		"doubling":     {Limit{Free: 1, Window: time.Hour, DoubleEvery: 1}, []time.Duration{0, s, 2 * s, 4 * s, 8 * s, 16 * s, 32 * s, 64 * s, 128 * s, 256 * s, 512 * s, maxWait, maxWait}},
		"every second": {Limit{Free: 1, Window: time.Hour, DoubleEvery: 2}, []time.Duration{0, s, s, 2 * s, 2 * s}},
		"short window": {Limit{Window: 3 * s, DoubleEvery: 1}, []time.Duration{s, 2 * s, 3 * s}},
	} {
		counter := c.limit.Current(nil, start)
		for i, want := range c.waits {
			counter = c.limit.Charge(counter, start)
			if got := c.limit.Wait(counter, start.Add(time.Millisecond)); got != want {
				t.Errorf("%s: after %d attempts the wait is %v, want %v", name, i+1, got, want)
			}
		}
		if expired := c.limit.Current([]Counter{counter}, counter.ExpiresAt); expired.Count != 0 {
			t.Errorf("%s: the count outlives its window", name)
		}
	}
}

func TestRefund(t *testing.T) {
	limit, later := Hourly("k", 5), start.Add(time.Minute)
	before := limit.Charge(limit.Current(nil, start), start)
	if got := limit.Refund(limit.Charge(before, later), before, later); got != before {
		t.Errorf("got %+v, want %+v", got, before)
	}
	limit.Consecutive = true
	if got := limit.Refund(limit.Charge(before, later), before, later); got.Count != 0 {
		t.Errorf("%d failures in a row are left", got.Count)
	}
}
