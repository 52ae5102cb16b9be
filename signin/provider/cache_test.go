package provider

import (
	"context"
	"errors"
	"testing"
	"testing/synctest"
	"time"
)

func TestADocumentIsRenewedHourlyAndOutlastsAnOutageByADay(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		var reads int
		var outage error
		c := &cache[int]{read: func(context.Context) (int, error) { reads++; return reads, outage }}
		down := errors.New("down")
		for i, step := range []struct {
			wait, maxAge time.Duration
			outage       error
			value, reads int // a value of 0 stands for the error
		}{
			{0, cacheTime, nil, 1, 1},
			{time.Second, pauseTime, nil, 1, 1},
			{59 * time.Minute, cacheTime, nil, 1, 1},
			{time.Minute, cacheTime, nil, 2, 2},
			{time.Hour, cacheTime, down, 2, 3},
			{time.Second, cacheTime, down, 2, 3},
			{0, pauseTime, down, 0, 3},
			{23 * time.Hour, cacheTime, down, 0, 4},
			{0, cacheTime, nil, 5, 5},
		} {
			time.Sleep(step.wait)
			outage = step.outage
			if value, err := c.get(t.Context(), step.maxAge); value != step.value || (err != nil) != (value == 0) || reads != step.reads {
				t.Fatalf("step %d: got %d, %v after %d reads", i, value, err, reads)
			}
		}
	})
}
