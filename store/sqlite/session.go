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
	querier sqlstore.Querier
	tx      *sql.Tx     // the querier, in a write transaction
	lent    atomic.Bool // a hook has been given tx

	// failure is a write transaction's first error. SQLite may have rolled back
	// by itself, and would commit any further statement on its own.
	failure error

	bulk
}

func (s *session) Query(ctx context.Context, statement sqlstore.Statement, scan func(*sql.Rows) error) error {
	return s.run(ctx, statement, func(ctx context.Context, args []any) error {
		return sqlstore.EachRow(ctx, s.querier, statement.SQL, args, scan)
	})
}

func (s *session) Exec(ctx context.Context, statement sqlstore.Statement) error {
	return s.run(ctx, statement, func(ctx context.Context, args []any) error {
		_, err := s.querier.ExecContext(ctx, statement.SQL, args...)
		return err
	})
}

func (s *session) run(ctx context.Context, statement sqlstore.Statement, send func(context.Context, []any) error) error {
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
			err = send(running, statement.Args)
		} else {
			err = whileBusy(ctx, func() error { return send(running, statement.Args) })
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
