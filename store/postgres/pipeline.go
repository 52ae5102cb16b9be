package postgres

import (
	"cmp"
	"context"
	"errors"
	"strconv"
	"strings"

	"github.com/jackc/pgx/v5"
	"github.com/jackc/pgx/v5/pgconn"
	"github.com/jackc/pgx/v5/pgtype"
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

// parameters are a statement's arguments as the server takes them.
type parameters struct {
	values  [][]byte
	formats []int16
}

// encode leaves only the rarer types to pgx, which takes long to find out how to
// send a value when it doesn't know the column's type.
func (p *parameters) encode(types *pgtype.Map, args []any) (err error) {
	p.values, p.formats = make([][]byte, len(args)), make([]int16, len(args))
	for i := 0; i < len(args) && err == nil; i++ {
		switch value := args[i].(type) {
		case nil:
		case int64:
			p.values[i] = strconv.AppendInt(nil, value, 10)
		case string:
			p.values[i] = []byte(value)
		case []byte:
			p.values[i], p.formats[i] = value, pgx.BinaryFormatCode
		default:
			p.values[i], err = types.Encode(0, pgx.TextFormatCode, value, []byte{})
		}
	}
	return err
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
	preparing := map[int]string{} // the names of the statements that are new, by step
	for i := range steps {
		name, isNew := c.nameOf(&steps[i])
		if isNew {
			preparing[i] = name
			pipeline.SendPrepare(name, steps[i].SQL, nil)
		}
		if name != "" {
			pipeline.SendQueryPrepared(name, params[i].values, params[i].formats, binaryResults)
		} else {
			pipeline.SendQueryParams(steps[i].SQL, params[i].values, nil, params[i].formats, binaryResults)
		}
	}
	err := pipeline.Sync()
	var scanErr error // which doesn't stop the server
	for i := 0; i < len(steps) && err == nil; i++ {
		if _, isNew := preparing[i]; isNew {
			if _, err = pipeline.GetResults(); err != nil {
				break
			}
			delete(preparing, i)
		}
		var result any
		if result, err = pipeline.GetResults(); err == nil {
			rows := pgx.RowsFromResultReader(conn.TypeMap(), result.(*pgconn.ResultReader))
			for steps[i].scan != nil && scanErr == nil && rows.Next() {
				scanErr = steps[i].scan(rows)
			}
			if rows.Close(); scanErr == nil {
				err = rows.Err()
			}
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

// nameOf returns the name under which a step is prepared, or "" if it isn't. The
// server spends longer on planning a look-up than on running it.
func (c connection) nameOf(s *step) (name string, isNew bool) {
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
		return "", false
	}
	if name, ok := c.prepared[s.SQL]; ok || len(c.prepared) >= maxPrepared {
		return name, false
	}
	name = "userkit_" + strconv.Itoa(len(c.prepared))
	c.prepared[s.SQL] = name
	return name, true
}
