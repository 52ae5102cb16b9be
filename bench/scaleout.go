package main

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"net/http"
	"os/exec"
	"strconv"
	"sync/atomic"
	"time"

	"github.com/userkit/userkit/internal/pgtest"
)

const (
	// zoneDelay is the way between two zones of a cloud, in each direction.
	zoneDelay = time.Millisecond

	instances   = 2
	manyWriters = 16

	// maxScaleOutSize keeps the load short. These rows wait on round trips, not on indexes.
	maxScaleOutSize = 20_000
)

// checkPostgres measures userkit on PostgreSQL against SQLite and against bare queries.
func (b *bench) checkPostgres(ctx context.Context) error {
	bare, err := launch("bare", "/healthz", func(addr string) *exec.Cmd { return childCommand(ctx, partServeBare, b.onPostgres.db, addr) })
	if err != nil {
		return err
	}
	defer bare.stop()
	bare.path, bare.token = userkitPath, b.onPostgres.token
	lookups := questions(min(b.size, loadQuestions), b.size, lookup)
	rates, err := b.byTurns(b.underLoad(b.onPostgres, lookups), b.underLoad(bare, lookups))
	if err != nil {
		return err
	}
	b.report.ratio(b.onPostgres.onStore()+"read one user, against a bare pgx handler", perSecond, rates[0], rates[1], atLeast, 0.7)
	if ours, theirs := b.loads[systemPostgres], b.loads[systemSQLite]; ours.size > 0 && theirs.size > 0 {
		b.report.ratio(b.onPostgres.onStore()+"import, against SQLite's", rowsPerSecond, ours.rate(), theirs.rate(), atLeast, 1)
	}
	return nil
}

// checkScaleOut has a database of its own, since it adds users.
func (b *bench) checkScaleOut(ctx context.Context) (err error) {
	db, remove, err := b.scratchStore(ctx, systemPostgres, "scale_out")
	if err != nil {
		return err
	}
	defer func() { err = errors.Join(err, remove()) }()
	size := min(b.size, maxScaleOutSize)
	if err := errors.Join(fillWithCheapHashes(ctx, db, size), execute(ctx, db, "VACUUM ANALYZE")); err != nil {
		return err
	}
	link, err := pgtest.NewLink(db, zoneDelay)
	if err != nil {
		return err
	}
	defer link.Close()
	run := &scaleOut{bench: b, link: link, size: size}
	return errors.Join(run.measure(ctx, false), run.measure(ctx, true))
}

type scaleOut struct {
	*bench
	link *pgtest.Link
	size int
	sent atomic.Int64
}

// A write makes the nth request of its kind. No two that are near share a user.
type write struct {
	what    string
	audited bool // it has an event, and so meets the hook
	request func(s *server, n, someone int) request
}

var writes = []write{
	{"edits", true, func(s *server, n, someone int) request {
		return s.request(http.MethodPatch, "/api/users/"+strconv.Itoa(someone), fmt.Sprintf(`{"name":"Name %d"}`, n))
	}},
	{"creates", true, func(s *server, n, _ int) request {
		return s.request(http.MethodPost, "/api/users", fmt.Sprintf(`{"username":"new%d","email":"new%[1]d@example.com"}`, n))
	}},
	{"sign-ins from many addresses", false, func(s *server, n, someone int) request {
		forwarded := fmt.Appendf(nil, "\r\nX-Forwarded-For: 198.18.%d.%d\r\n", n/256%256, n%256)
		return bytes.Replace(userkitSignIn(s, someone), []byte("\r\n"), forwarded, 1)
	}},
	{"sign-ins from one address", false, func(s *server, _, someone int) request { return userkitSignIn(s, someone) }},
}

func (r *scaleOut) next(s *server, w write) func(int) request {
	return func(int) request {
		n := int(r.sent.Add(1))
		return w.request(s, n, 2+n%(r.size-1))
	}
}

func (r *scaleOut) measure(ctx context.Context, hooked bool) error {
	var servers []*server
	for range instances {
		s, err := launch(systemPostgres, "/healthz", func(addr string) *exec.Cmd {
			return childCommand(ctx, partServeInstance, r.link.URL, addr, strconv.FormatBool(hooked))
		})
		if err == nil {
			err = s.signIn(userkitSignIn(s, 1))
		}
		if err != nil {
			return err
		}
		defer s.stop()
		servers = append(servers, s)
	}
	where, speedUp, mostTrips := "PostgreSQL 1 ms away: ", 8.0, 6.0
	if hooked {
		where, speedUp, mostTrips = "the same with a hook that writes a row: ", noTarget, noTarget
	}
	for _, w := range writes {
		if hooked && !w.audited {
			continue
		}
		rates, err := r.byTurns(r.writing(servers, manyWriters/instances, w), r.writing(servers[:1], 1, w))
		if err != nil {
			return err
		}
		r.report.ratio(fmt.Sprintf("%s%s by %d writers on %d instances, against one writer", where, w.what, manyWriters, instances),
			perSecond, rates[0], rates[1], atLeast, speedUp)
	}
	trips, err := r.roundTrips(servers[0])
	if err == nil {
		r.report.bounded(where+"round trips of one edit", plainCount, trips, mostTrips)
	}
	return err
}

// writing is the contender that keeps so many writers busy on each server.
func (r *scaleOut) writing(servers []*server, each int, w write) contender {
	return func(int) ([]float64, error) {
		type result struct {
			rate float64
			err  error
		}
		results := make(chan result)
		for _, s := range servers {
			go func() {
				rate, err := s.rate(each, r.turn, r.next(s, w))
				results <- result{rate, err}
			}()
		}
		var sum result
		for range servers {
			one := <-results
			sum = result{sum.rate + one.rate, errors.Join(sum.err, one.err)}
		}
		return []float64{sum.rate}, sum.err
	}
}

// roundTrips returns the median for an edit, with the request's authentication.
func (r *scaleOut) roundTrips(s *server) (float64, error) {
	trips := make([]float64, 21)
	for i := range trips {
		before := r.link.RoundTrips()
		if _, err := s.once(r.next(s, writes[0])(i)); err != nil {
			return 0, err
		}
		trips[i] = float64(r.link.RoundTrips() - before)
	}
	return median(trips), nil
}
