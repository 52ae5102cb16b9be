package sqlite

import (
	"context"
	"database/sql"
	"database/sql/driver"
	"errors"
	"fmt"
	"strings"

	modernc "modernc.org/sqlite"
)

// maxPrepared bounds the statements that one connection keeps.
const maxPrepared = 128

// openPool returns a pool whose connections prepare each statement once, which
// more than halves the cost of a lookup. A maxOpen of 0 means no limit.
func openPool(dsn string, maxOpen, maxIdle int) *sql.DB {
	db := sql.OpenDB(connector(dsn))
	db.SetMaxOpenConns(maxOpen)
	db.SetMaxIdleConns(maxIdle)
	return db
}

// A connector opens its DSN.
type connector string

func (connector) Driver() driver.Driver { return &modernc.Driver{} }

func (dsn connector) Connect(ctx context.Context) (driver.Conn, error) {
	plain, err := modernc.NewConnector(string(dsn))
	if err != nil {
		return nil, err
	}
	conn, err := narrow[driverConn](plain.Connect(ctx))
	if err != nil {
		return nil, err
	}
	return &preparingConn{driverConn: conn, prepared: map[string]*prepared{}, mapped: strings.HasSuffix(string(dsn), scannerSettings)}, nil
}

// narrow gives a result of the driver the methods that it is known to have.
func narrow[T any](value any, err error) (T, error) {
	narrowed, ok := value.(T)
	if err == nil && !ok {
		err = fmt.Errorf("the driver's %T lacks a method that the store needs", value)
	}
	return narrowed, err
}

type driverConn interface {
	driver.Conn
	driver.ConnBeginTx
	driver.ConnPrepareContext
	driver.SessionResetter
	driver.Validator
}

type driverStmt interface {
	driver.Stmt
	driver.StmtExecContext
	driver.StmtQueryContext
}

type driverRows interface {
	driver.RowsColumnTypeDatabaseTypeName
	driver.RowsColumnTypeLength
	driver.RowsColumnTypeNullable
	driver.RowsColumnTypeScanType
}

type preparingConn struct {
	driverConn
	prepared map[string]*prepared

	mapped, faulted bool // see guard
}

type prepared struct {
	driverStmt
	reading bool // its rows are open
}

// prepare returns the statement for query. If a hook is still reading its rows,
// the error makes database/sql prepare another.
func (c *preparingConn) prepare(ctx context.Context, query string) (*prepared, error) {
	if p, ok := c.prepared[query]; ok {
		if p.reading {
			return nil, driver.ErrSkip
		}
		return p, nil
	}
	if err := c.makeRoom(); err != nil {
		return nil, err
	}
	stmt, err := narrow[driverStmt](c.PrepareContext(ctx, query))
	if err != nil {
		return nil, err
	}
	p := &prepared{driverStmt: stmt}
	c.prepared[query] = p
	return p, nil
}

// makeRoom drops a statement at random if there are too many.
func (c *preparingConn) makeRoom() error {
	if len(c.prepared) < maxPrepared {
		return nil
	}
	for query, p := range c.prepared {
		if !p.reading {
			delete(c.prepared, query)
			return p.Close()
		}
	}
	return nil
}

func (c *preparingConn) ExecContext(ctx context.Context, query string, args []driver.NamedValue) (result driver.Result, err error) {
	err = c.guard(func() error {
		p, err := c.prepare(ctx, query)
		if err == nil {
			result, err = p.ExecContext(ctx, args)
		}
		return err
	})
	return result, err
}

func (c *preparingConn) QueryContext(ctx context.Context, query string, args []driver.NamedValue) (result driver.Rows, err error) {
	err = c.guard(func() error {
		p, err := c.prepare(ctx, query)
		if err != nil {
			return err
		}
		rows, err := narrow[driverRows](p.QueryContext(ctx, args))
		if err == nil {
			p.reading, result = true, &preparedRows{rows, p, c}
		}
		return err
	})
	return result, err
}

func (c *preparingConn) Close() error {
	return c.guard(func() error {
		var errs []error
		for _, p := range c.prepared {
			errs = append(errs, p.Close())
		}
		return errors.Join(append(errs, c.driverConn.Close())...)
	})
}

type preparedRows struct {
	driverRows
	of   *prepared
	conn *preparingConn
}

func (r *preparedRows) Next(dest []driver.Value) error {
	return r.conn.guard(func() error { return r.driverRows.Next(dest) })
}

func (r *preparedRows) Close() error {
	r.of.reading = false
	return r.conn.guard(r.driverRows.Close)
}
