package postgres

import (
	"cmp"
	"context"
	"errors"
	"strconv"
	"strings"

	"github.com/jackc/pgx/v5"
	"github.com/jackc/pgx/v5/pgconn"
	"github.com/jackc/pgx/v5/stdlib"

	"github.com/userkit/userkit/store/internal/sqlstore"
)

// A step is a statement, and what to do with each of its rows, if anything.
type step struct {
	sqlstore.Statement
	scan func(sqlstore.Row) error
}

func command(text string, args ...any) step { return step{Statement: sqlstore.SQL(text, args...)} }

// unprepared, as a first argument, makes pgx send a statement in one round trip
// and leave nothing on the connection, whatever the pool's own setting.
const unprepared = pgx.QueryExecModeExec

// sendEach runs steps one by one, until one fails.
func sendEach(ctx context.Context, q sqlstore.Querier, steps []step) (err error) {
	for i := 0; i < len(steps) && err == nil; i++ {
		s := &steps[i]
		if args := append([]any{unprepared}, s.Args...); s.scan != nil {
			err = sqlstore.EachRow(ctx, q, s.SQL, args, s.scan)
		} else {
			_, err = q.ExecContext(ctx, s.SQL, args...)
		}
	}
	return err
}

var errEnded = errors.New("a hook has ended the store's transaction")

// sendTogether runs steps in one round trip. The server skips those behind one that
// fails. If inTx is true, it sends nothing unless a transaction is open.
func (c connection) sendTogether(ctx context.Context, steps []step, inTx bool) error {
	return c.withPgx(inTx, func(conn *pgx.Conn) error { return c.pipeline(ctx, conn, steps) })
}

func (c connection) withPgx(inTx bool, fn func(*pgx.Conn) error) (err error) {
	rawErr := c.Raw(func(driverConn any) error {
		conn := driverConn.(*stdlib.Conn).Conn()
		if inTx && conn.PgConn().TxStatus() == 'I' {
			err = errEnded
		} else {
			err = fn(conn)
		}
		return nil
	})
	return cmp.Or(err, rawErr)
}

var binaryResults = []int16{pgx.BinaryFormatCode}

func (c connection) pipeline(ctx context.Context, conn *pgx.Conn, steps []step) error {
	params := make([]parameters, len(steps))
	for i := range steps {
		if err := params[i].encode(conn.TypeMap(), steps[i].Args); err != nil {
			return err
		}
	}
	pipeline := conn.PgConn().StartPipeline(ctx)
	preparing := map[int]*pgconn.StatementDescription{} // the statements that are new, by step
	for i := range steps {
		statement, isNew := c.preparedFor(&steps[i])
		if isNew {
			preparing[i] = statement
			pipeline.SendPrepare(statement.Name, steps[i].SQL, nil)
		}
		if statement != nil {
			pipeline.SendQueryStatement(statement, params[i].values, params[i].formats, binaryResults)
		} else {
			pipeline.SendQueryParams(steps[i].SQL, params[i].values, nil, params[i].formats, binaryResults)
		}
	}
	err := pipeline.Sync()
	var scanErr error // which doesn't stop the server
	for i := 0; i < len(steps) && err == nil; i++ {
		var result any
		if statement, isNew := preparing[i]; isNew {
			if result, err = pipeline.GetResults(); err != nil {
				break
			}
			// With its columns known, the server needn't describe them each time.
			c.prepared[steps[i].SQL] = &pgconn.StatementDescription{Name: statement.Name, Fields: result.(*pgconn.StatementDescription).Fields}
			delete(preparing, i)
		}
		if result, err = pipeline.GetResults(); err == nil {
			row := resultRow{result.(*pgconn.ResultReader), conn.TypeMap()}
			for steps[i].scan != nil && scanErr == nil && row.NextRow() {
				scanErr = steps[i].scan(row)
			}
			_, err = row.Close()
		}
	}
	for i := range preparing {
		delete(c.prepared, steps[i].SQL) // the server never got to it
	}
	return cmp.Or(scanErr, err, pipeline.Close())
}

const (
	maxPrepared = 200

	// With more values than this, the best plan for a query depends on them.
	maxPreparedValues = 40
)

// preparedFor returns the prepared statement for a step, or nil if it gets none. The
// server spends longer on planning a look-up than on running it.
func (c connection) preparedFor(s *step) (statement *pgconn.StatementDescription, isNew bool) {
	values := len(s.Args)
	for _, arg := range s.Args {
		switch list := arg.(type) {
		case []int64:
			values += len(list)
		case []string:
			values += len(list)
		}
	}
	if c.prepared == nil || s.Slow || values > maxPreparedValues && !strings.HasPrefix(s.SQL, "INSERT") {
		return nil, false
	}
	if statement, ok := c.prepared[s.SQL]; ok || len(c.prepared) >= maxPrepared {
		return statement, false
	}
	statement = &pgconn.StatementDescription{Name: "userkit_" + strconv.Itoa(len(c.prepared))}
	c.prepared[s.SQL] = statement
	return statement, true
}
