package main

import (
	"bytes"
	"errors"
	"slices"
	"sync"
	"time"
)

// connections is how many a turn under load keeps busy.
const connections = 8

func median(values []float64) float64 {
	sorted := slices.Sorted(slices.Values(values))
	return (sorted[(len(sorted)-1)/2] + sorted[len(sorted)/2]) / 2
}

// A contender takes one turn, and returns its samples. Turn 0 warms it up.
type contender func(turn int) ([]float64, error)

// byTurns lets the contenders take turns, so that a slow spell of the machine
// falls on all alike, and returns the median of each one's samples.
func (b *bench) byTurns(contenders ...contender) ([]float64, error) {
	samples := make([][]float64, len(contenders))
	for turn := range b.turns + 1 {
		for i, take := range contenders {
			got, err := take(turn)
			if err != nil {
				return nil, err
			}
			if turn > 0 {
				samples[i] = append(samples[i], got...)
			}
		}
	}
	medians := make([]float64, len(contenders))
	for i := range samples {
		medians[i] = median(samples[i])
	}
	return medians, nil
}

// scaled turns a count for each second of -time into one for a turn.
func (b *bench) scaled(perSecond float64) int { return max(1, int(perSecond*b.turn.Seconds())) }

// latencies sends the requests one by one, and returns the seconds that each
// took and its body.
func (s *server) latencies(requests []request) (seconds []float64, bodies [][]byte, err error) {
	c, err := dial(s.addr)
	if err != nil {
		return nil, nil, err
	}
	defer c.close()
	for _, r := range requests {
		start := time.Now()
		body, err := c.do(r)
		if err != nil {
			return nil, nil, err
		}
		seconds, bodies = append(seconds, time.Since(start).Seconds()), append(bodies, bytes.Clone(body))
	}
	return seconds, bodies, nil
}

// timing is the contender that sends what next makes for each turn, one by one.
func (s *server) timing(next func() []request) contender {
	return func(int) ([]float64, error) {
		seconds, _, err := s.latencies(next())
		return seconds, err
	}
}

// rate keeps n connections busy for a time, and returns the replies per second.
// next gives the ith request of the turn.
func (s *server) rate(n int, length time.Duration, next func(i int) request) (float64, error) {
	replies, errs := make([]int, n), make([]error, n)
	var senders sync.WaitGroup
	start := time.Now()
	for sender := range n {
		senders.Go(func() {
			c, err := dial(s.addr)
			if err != nil {
				errs[sender] = err
				return
			}
			defer c.close()
			done := 0
			for ; err == nil && (done == 0 || time.Since(start) < length); done++ {
				_, err = c.do(next(done*n + sender))
			}
			replies[sender], errs[sender] = done, err
		})
	}
	senders.Wait()
	total := 0
	for _, done := range replies {
		total += done
	}
	return float64(total) / time.Since(start).Seconds(), errors.Join(errs...)
}

// underLoad is the contender that goes round the questions on all connections.
func (b *bench) underLoad(s *server, questions []question) contender {
	requests := s.requests(questions)
	return func(turn int) ([]float64, error) {
		first := turn * len(requests) / (b.turns + 1)
		rate, err := s.rate(connections, b.turn, func(i int) request { return requests[(first+i)%len(requests)] })
		return []float64{rate}, err
	}
}

// timed is the contender that calls fn n times in a turn.
func timed(n int, fn func() (time.Duration, error)) contender {
	return func(int) ([]float64, error) {
		seconds := make([]float64, n)
		for i := range seconds {
			took, err := fn()
			if err != nil {
				return nil, err
			}
			seconds[i] = took.Seconds()
		}
		return seconds, nil
	}
}
