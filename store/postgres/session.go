package postgres

import (
	"context"
	"database/sql"
	"fmt"
	"strings"
	"sync"

	"github.com/userkit/userkit/store/internal/sqlstore"
)

// A session is the [sqlstore.Session] on one connection.
type session struct {
	conn  connection
	watch *watch

	// watched ends with the watch, and with the context of the call that has the
	// session, whose channel is callerDone. Most statements come with that context.
	watched    context.Context
	callerDone <-chan struct{}

	turn sync.Mutex // a view may be shared by goroutines, and its connection can't

	// tx is set once database/sql knows of the transaction. Until then the session
	// begins and ends it by statements, which can travel with others.
	tx    *sql.Tx
	begun bool // such a BEGIN has been sent

	oneByOne bool   // statements aren't sent together
	queued   []step // these go before the next statement
	failure  error  // the first error, after which a transaction can only roll back
}

// send runs the queued steps and the given ones. The caller holds the turn.
func (s *session) send(ctx context.Context, steps ...step) error {
	if len(s.queued) > 0 {
		steps, s.queued, s.begun = append(s.queued, steps...), nil, s.tx == nil
	}
	if len(steps) == 0 {
		return ctx.Err()
	}
	return s.roundTrip(ctx, func(ctx context.Context) error {
		switch {
		case !s.oneByOne:
			return s.conn.sendTogether(ctx, steps, s.tx != nil)
		case s.tx != nil:
			return sendEach(ctx, s.tx, steps)
		}
		return sendEach(ctx, s.conn, steps)
	})
}

// roundTrip has the watchdog follow a call to the server, and keeps its error.
func (s *session) roundTrip(ctx context.Context, call func(context.Context) error) error {
	if ctx.Done() == s.callerDone && !s.oneByOne { // a tracer would miss the context's values
		ctx = s.watched
	} else {
		var release func()
		ctx, release = within(ctx, s.watch.alive)
		defer release()
	}
	s.watch.await(s.conn.process)
	err := call(ctx)
	s.watch.answered(err == nil)
	return s.fail(explain(ctx, err))
}

func (s *session) fail(err error) error {
	if s.failure == nil {
		s.failure = err
	}
	return err
}

// Query implements [sqlstore.Session].
func (s *session) Query(ctx context.Context, statement sqlstore.Statement, scan func(sqlstore.Row) error) error {
	s.turn.Lock()
	defer s.turn.Unlock()
	return s.send(ctx, step{statement, scan})
}

// rollBack ends a transaction that was begun by a statement.
// If that fails it closes the connection, which would go on showing its snapshot.
func (s *session) rollBack(ctx context.Context) error {
	s.queued = nil
	if !s.begun {
		return nil
	}
	s.begun = false
	failure := s.failure
	err := s.send(context.WithoutCancel(ctx), command("ROLLBACK"))
	if err != nil {
		s.conn.discard()
	}
	s.failure = failure
	return err
}

// NeedIndexes has nothing to do: dropping an index would lock readers out.
func (s *session) NeedIndexes(context.Context) error { return nil }

// Candidates implements [sqlstore.Session].
func (s *session) Candidates(ctx context.Context, texts []string, limit int) ([]int64, bool, error) {
	return candidates(ctx, s, texts, limit)
}

// maxCandidates is low, since the server can also use pg_trgm for a count.
const maxCandidates = 1000

// candidates leaves the choice between pg_trgm and a scan to the server.
func candidates(ctx context.Context, s sqlstore.Session, texts []string, limit int) ([]int64, bool, error) {
	limit = min(limit, maxCandidates)
	args := []any{int64(limit)}
	var tests []string
	for _, text := range texts {
		column := "search"
		if respelled := (dialect{}).InASCII(text); respelled != "" {
			column, text = "search_ascii", respelled
		}
		args = append(args, like.Anywhere(text))
		tests = append(tests, fmt.Sprintf("%s LIKE $%d", column, len(args)))
	}
	query := "SELECT id FROM userkit_users WHERE " + strings.Join(tests, " AND ") + " LIMIT $1"
	ids, err := sqlstore.Column[int64](ctx, s, sqlstore.Statement{SQL: query, Args: args, Slow: true})
	return ids, len(ids) < limit, err
}
