package postgres

import (
	"context"
	"database/sql"
	"fmt"
	"slices"
	"sync/atomic"
	"time"

	"golang.org/x/sync/singleflight"

	"github.com/userkit/userkit/store/internal/sqlstore"
	"github.com/userkit/userkit/users"
)

const (
	// quietLimit is how long the server may be silent before it is asked
	// whether it is there, and probeLimit how long it then has to answer.
	quietLimit = time.Second
	probeLimit = 3 * time.Second

	// maxStrikes is how many probes in a row must find a connection's process at rest,
	// while an answer is awaited from it, before the connection counts as cut off.
	maxStrikes = 3
)

var errSilent = fmt.Errorf("%w: the server doesn't answer", users.ErrUnavailable)

// A watchdog ends the calls that wait on a server which is frozen, or on a connection
// which is cut off. A timeout wouldn't do, since a writer may rightly wait minutes
// for a lock.
type watchdog struct {
	// db makes a new connection for each probe, because the pool's may all be waiting
	// or cut off. Only where the driver's settings are hidden is it the pool.
	db   *sql.DB
	pool *pool

	probes singleflight.Group
	latest atomic.Pointer[report]
	start  time.Time
	heard  atomic.Int64 // when the server last answered, as a time.Duration from start
}

// A report is what a probe found.
type report struct {
	asked  time.Time
	silent bool
	listed bool    // the server said which processes are busy
	busy   []int64 // those of the store's role and database
}

// busyProcesses leaves out statements that have only just begun. A server that
// doesn't track activity counts as busy.
const busyProcesses = `SELECT pid FROM pg_stat_activity
	WHERE datname = current_database() AND usename = session_user AND pid <> pg_backend_pid()
		AND (state = 'disabled' OR state = 'active' AND coalesce(xact_start, query_start) < clock_timestamp() - interval '0.5 s')`

func (d *watchdog) noteAnswer() { d.heard.Store(int64(time.Since(d.start))) }

func (d *watchdog) isQuiet() bool {
	return time.Since(d.start)-time.Duration(d.heard.Load()) >= quietLimit
}

// ask returns a report of the last moments. All waiting calls share one.
func (d *watchdog) ask() *report {
	if r := d.latest.Load(); r != nil && !r.silent && time.Since(r.asked) < quietLimit*9/10 {
		return r
	}
	found, _, _ := d.probes.Do("", func() (any, error) {
		r, before := &report{asked: time.Now()}, d.heard.Load()
		ctx, cancel := context.WithTimeout(context.Background(), probeLimit)
		defer cancel()
		err := sqlstore.EachRow(ctx, d.db, busyProcesses, []any{unprepared}, func(row sqlstore.Row) error {
			r.busy = append(r.busy, 0)
			return row.Scan(&r.busy[len(r.busy)-1])
		})
		code, _ := sqlState(err) // a refusal is an answer too
		if r.listed, r.silent = err == nil, err != nil && code == "" && d.heard.Load() == before; !r.silent {
			d.noteAnswer()
		}
		d.latest.Store(r)
		return r, nil
	})
	return found.(*report)
}

// showsAtRest reports whether a process has nothing in hand. Behind a pooler it isn't
// known which process serves a connection, so none may be busy.
func (r *report) showsAtRest(process serverProcess) bool {
	return r.listed && (len(r.busy) == 0 || process.pid != 0 && !slices.Contains(r.busy, process.pid))
}

// dismiss ends the process of a connection that is cut off, which would otherwise
// keep its locks until the server's system gives up on it.
func (d *watchdog) dismiss(process serverProcess) {
	ctx, cancel := context.WithTimeout(context.Background(), probeLimit)
	defer cancel()
	_, _ = d.db.ExecContext(ctx, "SELECT pg_terminate_backend($1) WHERE "+serverStarted+" = $2", unprepared, process.pid, process.serverStarted)
}

// A watch follows one call.
type watch struct {
	dog *watchdog

	// alive ends, with the cause errSilent, if the server or the connection falls silent.
	alive  context.Context
	cancel context.CancelCauseFunc
	timer  *time.Timer

	awaited atomic.Pointer[question]
}

// A question is a round trip whose answer hasn't come yet.
type question struct {
	asked   time.Time
	process serverProcess
}

func (d *watchdog) watch() *watch {
	w := &watch{dog: d}
	w.alive, w.cancel = context.WithCancelCause(context.Background())
	w.timer = time.AfterFunc(quietLimit, w.follow)
	return w
}

func (w *watch) stop() {
	w.timer.Stop()
	w.cancel(nil)
}

func (w *watch) await(process serverProcess) { w.awaited.Store(&question{time.Now(), process}) }

func (w *watch) answered(well bool) {
	if w.awaited.Store(nil); well {
		w.dog.noteAnswer()
	}
}

func (w *watch) follow() {
	var last *report
	var struck *question
	strikes := 0
	for {
		q := w.awaited.Load()
		overdue := q != nil && time.Since(q.asked) >= quietLimit*9/10
		if overdue || w.dog.isQuiet() {
			r := w.dog.ask()
			switch {
			case r.silent:
				w.cancel(errSilent)
				return
			case !overdue || r == last || r.asked.Before(q.asked):
			case !r.showsAtRest(q.process):
				strikes = 0
			case q != struck:
				struck, strikes = q, 1
			default:
				strikes++
			}
			if last = r; strikes >= maxStrikes && w.awaited.Load() == struck {
				w.dog.pool.noteSilence()
				if w.cancel(errSilent); struck.process.pid != 0 {
					w.dog.dismiss(struck.process)
				}
				return
			}
		}
		select {
		case <-w.alive.Done():
			return
		case <-time.After(quietLimit):
		}
	}
}

// within returns a context that ends with ctx or with alive.
func within(ctx, alive context.Context) (joined context.Context, release func()) {
	joined, cancel := context.WithCancelCause(ctx)
	if alive.Err() != nil {
		cancel(context.Cause(alive))
	}
	stop := context.AfterFunc(alive, func() { cancel(context.Cause(alive)) })
	return joined, func() {
		stop()
		cancel(nil)
	}
}
