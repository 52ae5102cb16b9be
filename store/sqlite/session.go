package sqlite

import (
	"context"
	"database/sql"
	"encoding/json"
	"errors"
	"sync/atomic"

	"github.com/userkit/userkit/store/internal/sqlstore"
)

// A session is the [sqlstore.WriteSession] on one connection.
type session struct {
	sqlstore.Runner // which calls run

	querier sqlstore.Querier
	tx      *sql.Tx     // the querier, in a write transaction
	lent    atomic.Bool // a hook has been given tx

	// failure is a write transaction's first error. SQLite may have rolled back
	// by itself, and would commit any further statement on its own.
	failure error

	bulk
}

func newSession(querier sqlstore.Querier) *session {
	s := &session{querier: querier}
	s.tx, _ = querier.(*sql.Tx)
	s.Runner = s.run
	return s
}

func (s *session) run(ctx context.Context, statement sqlstore.Statement, send sqlstore.Send) error {
	if s.failure != nil {
		return s.failure
	}
	err := ctx.Err()
	if err == nil && s.lent.Load() {
		err = s.checkStillOpen(ctx)
	}
	if err == nil {
		err = encodeLists(statement.Args)
	}
	if err == nil {
		running := ctx
		if !statement.Slow {
			running = context.WithoutCancel(ctx) // watching a context costs two goroutines
		}
		if s.tx != nil {
			err = send(running, s.querier, statement.Args)
		} else {
			err = whileBusy(ctx, func() error { return send(running, s.querier, statement.Args) })
		}
	}
	err = explain(ctx, err)
	if s.tx != nil {
		s.failure = err
	}
	return err
}

// checkStillOpen notices a hook's statement that took the transaction with it
// when it failed. BEGIN works only then, and what it begins is rolled back.
func (s *session) checkStillOpen(ctx context.Context) error {
	if _, err := s.tx.ExecContext(context.WithoutCancel(ctx), "BEGIN"); err != nil {
		return nil //nolint:nilerr // the refusal is the good news
	}
	return errors.New("a hook ignored an error that ended the transaction")
}

// encodeLists turns the lists among args into JSON, for json_each.
func encodeLists(args []any) error {
	for i, arg := range args {
		switch arg.(type) {
		case []int64, []string:
			list, err := json.Marshal(arg)
			if err != nil {
				return err
			}
			args[i] = string(list)
		}
	}
	return nil
}
