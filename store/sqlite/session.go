package sqlite

import (
	"context"
	"database/sql"
	"encoding/json"

	"github.com/userkit/userkit/store/internal/sqlstore"
)

// A session is the [sqlstore.WriteSession] on one connection.
type session struct {
	querier sqlstore.Querier
	writing bool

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
	if err == nil {
		err = encodeLists(statement.Args)
	}
	if err == nil {
		running := ctx
		if !statement.Slow {
			running = context.WithoutCancel(ctx) // watching a context costs two goroutines
		}
		if s.writing {
			err = send(running, statement.Args)
		} else {
			err = whileBusy(ctx, func() error { return send(running, statement.Args) })
		}
	}
	err = explain(ctx, err)
	if s.writing {
		s.failure = err
	}
	return err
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
