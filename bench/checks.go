package main

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"io"
	"math/rand/v2"
	"net/http"
	"runtime"
	"time"

	"github.com/userkit/userkit/store"
	"github.com/userkit/userkit/users"
)

// checks measure userkit against itself.
var checks = []struct {
	name  string
	needs string // a system
	run   func(*bench, context.Context) error
}{
	{"size", systemSQLite, (*bench).checkSize},
	{"cursor", systemSQLite, (*bench).checkCursor},
	{"finding", "", (*bench).checkFinding},
	{"sign-in", systemSQLite, (*bench).checkSignIn},
	{"writer", systemSQLite, (*bench).checkWriter},
	{"memory", systemSQLite, (*bench).checkMemory},
	{"jsonl", systemSQLite, (*bench).checkJSONLines},
	{"open", systemSQLite, (*bench).checkOpen},
	{"scaling", systemSQLite, (*bench).checkScaling},
	{"postgres", systemPostgres, (*bench).checkPostgres},
	{"scale-out", systemPostgres, (*bench).checkScaleOut},
	{"migration", "", (*bench).checkMigration},
}

// quickPerSecond is comparison.perSecond for requests that should be quick.
const quickPerSecond = 100

// slowdown reports how many times as long the first contender takes as the second.
func (b *bench) slowdown(what string, limit float64, measured, reference contender) error {
	medians, err := b.byTurns(measured, reference)
	if err == nil {
		b.report.ratio(what, seconds, medians[0], medians[1], atMost, limit)
	}
	return err
}

// asking is the contender that puts new questions in each turn.
func (b *bench) asking(s *server, size int, next func(*rand.Rand, int, int) question) contender {
	n := b.scaled(quickPerSecond)
	rest := s.requests(questions(n*(b.turns+1), size, next))
	return s.timing(func() (turn []request) {
		turn, rest = rest[:n], rest[n:]
		return turn
	})
}

// following is the contender that starts at 90% of a list, and goes on by cursor.
func (b *bench) following(s *server, size int, order string) (contender, error) {
	var pages []question
	q := question{order: order, offset: min(size*9/10, size-2*perPage)}
	for len(pages) < b.scaled(quickPerSecond)*(b.turns+1) {
		page, err := s.ask(s.requests([]question{q})[0])
		if err != nil {
			return nil, err
		}
		if q.cursor != "" {
			pages = append(pages, q)
		}
		if page.NextCursor == "" {
			break
		}
		q = question{order: order, cursor: page.NextCursor}
	}
	if len(pages) == 0 {
		return nil, fmt.Errorf("the page at 90%% by %s has no cursor", order)
	}
	return b.asking(s, size, func(_ *rand.Rand, i, _ int) question { return pages[i%len(pages)] }), nil
}

func (b *bench) checkCursor(context.Context) error {
	deep, err := b.following(b.sqlite, b.size, "name")
	if err != nil {
		return err
	}
	return b.slowdown("page at 90% by cursor, against the first page", 2, deep, b.asking(b.sqlite, b.size, always(question{})))
}

func (b *bench) checkSignIn(context.Context) error {
	n, random := b.scaled(10), rand.New(rand.NewPCG(4, 5))
	signIns := b.sqlite.timing(func() (list []request) {
		for range n {
			list = append(list, userkitSignIn(b.sqlite, 1+random.IntN(b.size)))
		}
		return list
	})
	return b.slowdown("sign-in, against its argon2id hash alone", 1.15, signIns, timed(n, func() (time.Duration, error) {
		runtime.GC() // so that the hash finds its memory ready, and is timed at its best
		start := time.Now()
		hashPassword()
		return time.Since(start), nil
	}))
}

// checkWriter has one connection patch users without a pause. It changes only
// descriptions, so the set stays fit for later runs.
func (b *bench) checkWriter(context.Context) error {
	s, lookups := b.sqlite, questions(min(b.size, loadQuestions), b.size, lookup)
	reads, random := b.underLoad(s, lookups), rand.New(rand.NewPCG(6, 7))
	var writeRates []float64
	medians, err := b.byTurns(func(turn int) ([]float64, error) {
		written := make(chan error, 1)
		go func() {
			rate, err := s.rate(1, b.turn, func(int) request {
				return s.request(http.MethodPatch, s.path(lookup(random, 0, b.size)), fmt.Sprintf(`{"description":"%d"}`, time.Now().UnixNano()))
			})
			writeRates = append(writeRates, rate)
			written <- err
		}()
		rates, err := reads(turn)
		return rates, errors.Join(err, <-written)
	}, reads)
	if err == nil {
		what := fmt.Sprintf("reads beside a steady writer (%s), against reads alone", perSecond.format(median(writeRates[1:])))
		b.report.ratio(what, perSecond, medians[0], medians[1], atLeast, 0.5)
	}
	return err
}

func (b *bench) checkMemory(ctx context.Context) error {
	// The peak covers all rows before this one. Every kind of request is added, on all connections.
	var mixed []question
	for _, c := range comparisons {
		mixed = append(mixed, questions(50, b.size, c.question)...)
	}
	rand.New(rand.NewPCG(8, 9)).Shuffle(len(mixed), func(i, j int) { mixed[i], mixed[j] = mixed[j], mixed[i] })
	if _, err := b.byTurns(b.underLoad(b.sqlite, mixed)); err != nil {
		return err
	}
	b.report.memory("the server under load", b.sqlite.peak.Load())

	if err := b.checkServedExport(ctx); err != nil {
		return err
	}
	var lines lineCounter
	export := b.userkit(ctx, "export", b.sqlitePath(b.size))
	export.Stdout = &lines
	start := time.Now()
	p, err := complete(export)
	if err != nil {
		return err
	}
	b.report.memory(fmt.Sprintf("`userkit export` (%s)", seconds.format(time.Since(start).Seconds())), p.peak.Load())
	if imported := b.loads[systemSQLite]; imported.size > 0 {
		b.report.memory(fmt.Sprintf("`userkit import` (%s)", seconds.format(imported.took.Seconds())), imported.memory)
	}
	return lines.check(b.size)
}

func (b *bench) checkServedExport(ctx context.Context) error {
	s, err := b.startUserkit(ctx, systemSQLite, b.sqlitePath(b.size))
	if err != nil {
		return err
	}
	defer s.stop()
	get, err := http.NewRequestWithContext(ctx, http.MethodGet, "http://"+s.addr+"/api/users/export", nil)
	if err != nil {
		return err
	}
	get.Header.Set("Authorization", "Bearer "+s.token)
	start := time.Now()
	response, err := http.DefaultClient.Do(get)
	if err != nil {
		return err
	}
	defer response.Body.Close()
	var lines lineCounter
	if _, err := io.Copy(&lines, response.Body); err != nil {
		return err
	}
	b.report.memory(fmt.Sprintf("the server through an export (%s)", seconds.format(time.Since(start).Seconds())), s.peak.Load())
	return lines.check(b.size)
}

type lineCounter int

func (n *lineCounter) Write(text []byte) (int, error) {
	*n += lineCounter(bytes.Count(text, []byte("\n")))
	return len(text), nil
}

func (n *lineCounter) check(size int) error {
	if int(*n) != size+1 {
		return fmt.Errorf("an export of %d users has %d lines", size, *n)
	}
	return nil
}

// sameWithin is how far apart two timings may lie and still count as the same.
const sameWithin = 1.1

// checkOpen stops the main server, since a file that is open already opens
// faster. The checks behind it start their own.
func (b *bench) checkOpen(ctx context.Context) error {
	small, _, err := b.sqliteFile(ctx, minSize, b.size != minSize && b.mustLoad(systemSQLite))
	if err != nil {
		return err
	}
	large, against := b.sqlitePath(b.size), ", against "+grouped(minSize)+" users"
	b.sqlite.stop()
	opening := func(file string) contender {
		return timed(b.scaled(10), func() (time.Duration, error) {
			start := time.Now()
			db, err := store.Open(ctx, file)
			if err != nil {
				return 0, err
			}
			_, err = db.User(ctx, users.ByID(1))
			return time.Since(start), errors.Join(err, db.Close())
		})
	}
	starting := func(file string) contender {
		return timed(b.scaled(5), func() (time.Duration, error) {
			start := time.Now()
			s, err := b.launchUserkit(ctx, systemSQLite, file)
			if err != nil {
				return 0, err
			}
			defer s.stop()
			return time.Since(start), nil
		})
	}
	return errors.Join(
		b.slowdown("opening the database and reading a user"+against, sameWithin, opening(large), opening(small)),
		b.slowdown("`userkit serve` from start to first reply"+against, sameWithin, starting(large), starting(small)),
	)
}

var orders = []string{"id", "username", "name", "display_name", "email", "slug", "url", "registered"}

// checkScaling starts both servers anew, so that neither is the warmer.
func (b *bench) checkScaling(ctx context.Context) error {
	sizes := [2]int{b.size, b.size / 10}
	if _, _, err := b.sqliteFile(ctx, sizes[1], b.mustLoad(systemSQLite)); err != nil {
		return err
	}
	var servers [2]*server
	for i, size := range sizes {
		s, err := b.startUserkit(ctx, systemSQLite, b.sqlitePath(size))
		if err != nil {
			return err
		}
		defer s.stop()
		servers[i] = s
	}
	against := ", against " + grouped(sizes[1]) + " users"
	if err := b.slowdown("lookup"+against, 2, b.asking(servers[0], sizes[0], lookup), b.asking(servers[1], sizes[1], lookup)); err != nil {
		return err
	}
	firstPage := func(s *server, size int, order string) (contender, error) {
		return b.asking(s, size, always(question{order: order, total: true})), nil
	}
	return errors.Join(
		b.worstOrder("first page with total"+against, servers, sizes, firstPage),
		b.worstOrder("cursor page"+against, servers, sizes, b.following),
	)
}

// worstOrder reports the order in which a page slows the most from the small set to the large.
func (b *bench) worstOrder(what string, servers [2]*server, sizes [2]int, page func(*server, int, string) (contender, error)) error {
	worst, figures := "", []float64{0, 1}
	for _, order := range orders {
		large, largeErr := page(servers[0], sizes[0], order)
		small, smallErr := page(servers[1], sizes[1], order)
		if err := errors.Join(largeErr, smallErr); err != nil {
			return err
		}
		medians, err := b.byTurns(large, small)
		if err != nil {
			return err
		}
		if medians[0]/medians[1] > figures[0]/figures[1] {
			worst, figures = order, medians
		}
	}
	b.report.ratio(fmt.Sprintf("%s, in the worst of %d orders (%s)", what, len(orders), worst), seconds, figures[0], figures[1], atMost, 2)
	return nil
}
