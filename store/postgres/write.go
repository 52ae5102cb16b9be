package postgres

import (
	"cmp"
	"context"
	"database/sql"
	"database/sql/driver"
	"errors"
	"time"

	"github.com/userkit/userkit/store/internal/sqlstore"
)

// A write transaction takes its locks before its snapshot, so that it sees all that
// their last holder did. Readers wait for none of them.
const (
	// Writers run side by side at first. One that has clashed then runs alone, where
	// it can't clash with the store's others again.
	lockShared = "LOCK TABLE userkit_lock IN ROW SHARE MODE"
	lockAlone  = "LOCK TABLE userkit_lock IN EXCLUSIVE MODE"

	// Those that change a sequence take turns, since they would always clash.
	lockNumbers = "LOCK TABLE userkit_numbers_lock IN EXCLUSIVE MODE"

	// Drafts take turns as they commit. That is brief, and spares them the serialization
	// failures that two rows on one page of an index are enough to cause.
	lockDrafts = "LOCK TABLE userkit_lock IN SHARE ROW EXCLUSIVE MODE"

	// settings makes the commit durable, and keeps the search index's list of unsorted
	// entries short, since every search reads it.
	settings = `SELECT set_config('gin_pending_list_limit', '512kB', true),
		CASE WHEN current_setting('synchronous_commit') = 'off' THEN set_config('synchronous_commit', 'on', true) END`

	// maxAttempts bounds the clashes with a host's own transactions.
	maxAttempts = 20
)

// A manner is how one attempt at a transaction runs.
type manner struct {
	drafted bool // it starts as a draft
	alone   bool
}

// Write runs fn as a draft if it can, and again in a safer manner after each clash.
func (b *backend) Write(ctx context.Context, bulk int, fn func(context.Context, sqlstore.WriteSession) error) error {
	how := manner{drafted: bulk == 0, alone: bulk > 0}
	for attempt := 1; ; attempt++ {
		failure, err := b.attempt(ctx, how, fn)
		if err == nil {
			b.foldSometimes(ctx)
			return nil
		}
		// Beside other writers, a taken key may be news that fn would have acted on.
		code, _ := sqlState(errors.Join(failure, err))
		clashed := code == codeSerialization || code == codeDeadlock || code == codeOutdated ||
			code == codeUniqueViolation && (how.drafted || !how.alone)
		if !clashed || attempt == maxAttempts {
			return err
		}
		// A draft gets a second try, since it holds up nobody.
		if attempt > 1 || !how.drafted || code != codeOutdated {
			how = manner{alone: true}
		}
		if err := sqlstore.Pause(ctx, time.Duration(attempt*attempt)*time.Millisecond); err != nil {
			return err
		}
	}
}

// attempt also returns the session's first error, which fn may have put in other words.
func (b *backend) attempt(ctx context.Context, how manner, fn func(context.Context, sqlstore.WriteSession) error) (failure, err error) {
	err = b.withSession(ctx, b.pool.writing, func(ctx context.Context, s *session) error {
		w := newWriter(ctx, s, how.alone)
		w.commits = b.commits
		defer func() { failure = w.end() }()
		if how.drafted && !s.oneByOne {
			w.beginDraft()
		} else if err := w.begin(sql.LevelSerializable, w.opening(false)...); err != nil {
			return err
		}
		if err := fn(context.WithValue(ctx, txKey{}, w), w); err != nil {
			return err
		}
		if err := w.finishImport(ctx); err != nil {
			return err
		}
		return w.commit()
	})
	return failure, err
}

// A writer is the [sqlstore.WriteSession] of one attempt. It holds writes back until
// it has a reason to send them, so that most go in one round trip.
type writer struct {
	*session
	ctx   context.Context // the attempt's
	alone bool

	commits *commitQueue
	draft   *draft // nil once the real transaction has begun
	lent    bool   // a hook has the transaction, and must see each write
	ended   bool

	// The caller may give up until the commit is sent, but not after, so that its
	// outcome is known whenever the server is there to tell it.
	lasting context.Context
	detach  func() bool
	release func()

	drawn              int64 // the last user ID that was drawn, until it is committed
	inserted, analyzed int   // users added, and how many had been at the last ANALYZE
	copyBuffer         []byte
}

func newWriter(ctx context.Context, s *session, alone bool) *writer {
	w := &writer{session: s, ctx: ctx, alone: alone}
	w.lasting, w.release = within(context.WithoutCancel(ctx), s.watch.alive)
	w.detach = context.AfterFunc(ctx, w.release)
	return w
}

// opening returns the first steps of a real transaction, with any further locks.
func (w *writer) opening(numbers bool, locks ...step) []step {
	steps := []step{command(lockShared)}
	if w.alone {
		steps = []step{command(lockAlone)}
	} else if numbers {
		steps = append(steps, command(lockNumbers))
	}
	return append(append(steps, locks...), command(settings))
}

// begin starts a transaction that database/sql knows of, so that a hook can have it.
func (w *writer) begin(level sql.IsolationLevel, first ...step) (err error) {
	w.watch.await(w.conn.process)
	w.tx, err = w.conn.BeginTx(w.lasting, &sql.TxOptions{Isolation: level})
	if w.watch.answered(err == nil); err != nil {
		return w.fail(explain(w.ctx, err))
	}
	w.queued = first
	if w.draft == nil {
		// The caller's function starts only once it is this writer's turn.
		return w.send(w.ctx)
	}
	return nil
}

// Query implements [sqlstore.Session].
func (w *writer) Query(ctx context.Context, s sqlstore.Statement, scan func(sqlstore.Row) error) error {
	w.turn.Lock()
	defer w.turn.Unlock()
	if err := w.ready(ctx, &s); err != nil {
		return err
	}
	if w.draft != nil {
		return w.readInDraft(ctx, step{s, scan})
	}
	return w.send(ctx, step{s, scan})
}

// Exec implements [sqlstore.WriteSession].
func (w *writer) Exec(ctx context.Context, s sqlstore.Statement) error { return w.Later(ctx, s, nil) }

// maxQueued bounds the memory of the writes that are held back.
const maxQueued = 16

// Later implements [sqlstore.LateSession].
func (w *writer) Later(ctx context.Context, s sqlstore.Statement, scan func(sqlstore.Row) error) error {
	w.turn.Lock()
	defer w.turn.Unlock()
	// A caller may use its buffers again, and a slow write isn't worth repeating.
	s = detached(s)
	s.Now = s.Now || s.Slow
	if err := w.ready(ctx, &s); err != nil {
		return err
	}
	if w.draft != nil {
		return w.writeInDraft(ctx, step{s, scan})
	}
	if w.queued = append(w.queued, step{s, scan}); s.Now || s.MayConflict || w.lent || w.oneByOne || len(w.queued) > maxQueued {
		return w.send(ctx)
	}
	return nil
}

// ready returns why a statement can't run, if so. It ends a draft that can't take it.
func (w *writer) ready(ctx context.Context, s *sqlstore.Statement) error {
	switch {
	case w.ended:
		return sql.ErrTxDone
	case ctx.Err() != nil:
		return whyDone(ctx)
	case w.failure != nil:
		return w.failure
	case w.draft != nil && (s.Now || w.draft.isFull(s)):
		return w.makeReal(s.Numbers)
	}
	return nil
}

func (w *writer) commit() error {
	w.turn.Lock()
	defer w.turn.Unlock()
	if err := cmp.Or(w.failure, whyDone(w.ctx)); err != nil {
		return err
	}
	if w.draft != nil {
		if done, err := w.commitDraft(); done || err != nil {
			return err
		}
	}
	if err := w.send(w.ctx); err != nil {
		return err
	}
	if !w.detach() || w.ctx.Err() != nil {
		return whyDone(w.ctx)
	}
	w.watch.await(w.conn.process)
	err := w.tx.Commit()
	if w.watch.answered(err == nil); err == nil {
		w.drawn = 0
	}
	return explain(w.lasting, err)
}

// end rolls back what wasn't committed, and returns the session's first error.
func (w *writer) end() error {
	w.turn.Lock()
	defer w.turn.Unlock()
	w.ended = true
	if w.tx != nil {
		w.watch.await(w.conn.process)
		_ = w.tx.Rollback() // pgx closes a connection that it can't roll back
		w.watch.answered(false)
		w.tx, w.queued = nil, nil
	}
	_ = w.rollBack(w.ctx)
	if w.drawn != 0 && w.failure == nil {
		// A create that was refused leaves no gap, unless another has drawn an ID since.
		_ = w.send(context.WithoutCancel(w.ctx), command(returnUserID, w.drawn))
		w.failure = nil
	}
	w.detach()
	w.release()
	return w.failure
}

// lend returns the transaction for a hook. If there can be none, it returns one that
// has ended, and the attempt fails with the real cause.
func (w *writer) lend() *sql.Tx {
	w.turn.Lock()
	defer w.turn.Unlock()
	if w.ready(w.ctx, &sqlstore.Statement{Now: true}) == nil && !w.lent {
		w.lent = true
		_ = w.send(w.ctx) // the session keeps its error
	}
	if w.tx == nil {
		return endedTx()
	}
	return w.tx
}

func endedTx() *sql.Tx {
	db := sql.OpenDB(nowhere{})
	defer db.Close()
	tx, _ := db.Begin() // nothing of nowhere fails
	_ = tx.Rollback()
	return tx
}

// nowhere is just enough of a driver to begin and end a transaction.
type nowhere struct{}

func (nowhere) Connect(context.Context) (driver.Conn, error) { return nowhere{}, nil }
func (nowhere) Driver() driver.Driver                        { return nil }
func (nowhere) Prepare(string) (driver.Stmt, error)          { return nil, sql.ErrTxDone }
func (nowhere) Begin() (driver.Tx, error)                    { return nowhere{}, nil }
func (nowhere) Close() error                                 { return nil }
func (nowhere) Commit() error                                { return nil }
func (nowhere) Rollback() error                              { return nil }

// User IDs are drawn from a sequence of PostgreSQL's, which makes nobody wait. It is
// moved past those that were reserved in userkit_sequences. If a race gives two
// transactions the same ID, the primary key sends one of them round again.
const (
	drawUserID = `SELECT CASE WHEN drawn > reserved THEN drawn ELSE setval('userkit_user_ids', reserved + 1) END
		FROM nextval('userkit_user_ids') drawn,
			(SELECT coalesce(max(reserved), 0) AS reserved FROM userkit_sequences WHERE name = 'users') so_far`

	returnUserID = "SELECT setval('userkit_user_ids', $1, false) FROM userkit_user_ids WHERE last_value = $1"
)

// DrawUserID implements [sqlstore.LateSession].
func (w *writer) DrawUserID(ctx context.Context) (int64, error) {
	w.turn.Lock()
	defer w.turn.Unlock()
	draw := step{sqlstore.SQL(drawUserID), sqlstore.Into(&w.drawn)}
	if err := w.ready(ctx, &draw.Statement); err != nil {
		return 0, err
	}
	if err := w.send(ctx, draw); err != nil {
		return 0, err
	}
	if w.draft != nil {
		// Another may use the ID, and erase that user, before the draft is committed.
		w.draft.add(command("SELECT userkit_expect(NOT EXISTS (SELECT FROM userkit_events WHERE user_id = $1))", w.drawn))
	}
	return w.drawn, nil
}

// Candidates implements [sqlstore.Session].
func (w *writer) Candidates(ctx context.Context, texts []string, limit int) ([]int64, bool, error) {
	return candidates(ctx, w, texts, limit)
}
