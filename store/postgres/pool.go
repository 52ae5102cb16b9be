package postgres

import (
	"context"
	"database/sql"
	"database/sql/driver"
	"reflect"
	"sync"
	"time"

	"github.com/jackc/pgx/v5"
	"github.com/jackc/pgx/v5/pgconn"
	"github.com/jackc/pgx/v5/stdlib"

	"github.com/userkit/userkit/store/internal/sqlstore"
)

const (
	// defaultConnections lets four processes, with a probe each, stay within
	// PostgreSQL's default max_connections of 100.
	defaultConnections = 22
	minConnections     = 3

	// A connection is trusted for this long after it was checked. That bounds how long
	// the store reads from a server that is no longer the primary. One that was
	// read-only from the start is replaced less often.
	trustWritable = time.Second
	trustReadOnly = 3 * time.Second
)

// A purpose is what a connection is taken for. Transactions and views may last, so
// each has a share of the pool, and together they leave some for plain reads.
type purpose []sqlstore.Gate

// A pool hands out connections that were lately seen to answer, and to lead to the
// server that a new connection would reach.
type pool struct {
	db *sql.DB

	reading, writing, viewing purpose

	mu      sync.Mutex
	wrapped map[any]*connState // of the connections of a wrapped driver, which can't hold it
	cleared time.Time          // when wrapped was last emptied
	silent  time.Time          // when a connection last fell silent; older ones aren't trusted
}

// newPool divides size connections. If the host limits its db, it has other uses
// for some, and the store's lasting work takes two thirds at most.
func newPool(db *sql.DB, size int, hostsLimit bool) *pool {
	lasting := size - max(1, size/5)
	writers, views := max(1, size*2/5), lasting-max(1, size/10)
	if hostsLimit {
		size, writers, views = min(size, defaultConnections), min(size/3, 8), min(size/3, 16)
		lasting = min(writers+views, size-size/5)
	}
	all, slow := make(sqlstore.Gate, size), make(sqlstore.Gate, lasting)
	return &pool{
		db: db, wrapped: map[any]*connState{},
		reading: purpose{all},
		writing: purpose{make(sqlstore.Gate, writers), slow, all},
		viewing: purpose{make(sqlstore.Gate, views), slow, all},
	}
}

func (p purpose) enter(ctx context.Context) error {
	for i, gate := range p {
		if gate.Enter(ctx) != nil {
			p[:i].leave()
			return whyDone(ctx)
		}
	}
	return nil
}

func (p purpose) leave() {
	for _, gate := range p {
		gate.Leave()
	}
}

// A connState is what the store knows about a connection. Whoever holds the
// connection may use it.
type connState struct {
	met, checked time.Time
	readOnly     bool

	// process is zero behind a pooler, where each transaction may get another.
	process serverProcess

	// pipelines is false if the driver is wrapped or traced, since statements that are
	// sent together go round both.
	pipelines bool

	// prepared holds the statements that the server keeps, by their text. It is nil if
	// none may be prepared.
	prepared map[string]*pgconn.StatementDescription
}

// A serverProcess is the one that serves a connection.
type serverProcess struct {
	pid           int64
	serverStarted string // tells its server from another
}

// A connection is one that is taken from the pool.
type connection struct {
	*sql.Conn
	*connState
}

// take returns a connection that can be trusted. Those that can't are closed.
func (p *pool) take(ctx context.Context) (connection, error) {
	// A connection that was lying idle may have been cut off without a word. Giving
	// up on one too soon only costs a new one.
	for patience := time.Second; ; patience = 200 * time.Millisecond {
		if p.db.Stats().Idle == 0 {
			c, trusted, err := p.try(ctx, false)
			if trusted || err != nil {
				return c, err
			}
			continue
		}
		brief, cancel := context.WithTimeout(ctx, patience)
		c, trusted, err := p.try(brief, true)
		timedOut := brief.Err() != nil && ctx.Err() == nil
		cancel()
		if err != nil && timedOut {
			p.noteSilence()
		} else if trusted || err != nil {
			return c, err
		}
	}
}

// try takes one connection, and closes it unless it can be trusted.
func (p *pool) try(ctx context.Context, wasIdle bool) (c connection, trusted bool, err error) {
	if c.Conn, err = p.db.Conn(ctx); err != nil {
		return c, false, explainConnect(ctx, err)
	}
	isNew, suspect := p.recognize(&c)
	trust := trustWritable
	if c.readOnly {
		trust = trustReadOnly
	}
	if !suspect && time.Since(c.checked) >= trust {
		err = c.check(ctx)
		// The server has stepped down, or a new connection may find a better one by now.
		suspect = c.readOnly && (wasIdle || !isNew)
	}
	if err == nil && !suspect {
		return c, true, nil
	}
	c.discard()
	if (wasIdle || !isNew) && ctx.Err() == nil {
		return c, false, nil
	}
	return c, false, explain(ctx, err)
}

// recognize gives c its state. It is suspect if it is as old as one that fell silent.
func (p *pool) recognize(c *connection) (isNew, suspect bool) {
	fresh := &connState{met: time.Now()}
	c.connState = fresh
	_ = c.Raw(func(driverConn any) error { // which fails only if c is closed, as its next use will say
		c.connState = p.stateOf(driverConn, fresh)
		return nil
	})
	p.mu.Lock()
	defer p.mu.Unlock()
	return c.connState == fresh, c.met.Before(p.silent)
}

// stateOf returns a connection's state, which becomes fresh if it has none.
func (p *pool) stateOf(driverConn any, fresh *connState) *connState {
	if plain, ok := driverConn.(*stdlib.Conn); ok {
		const key = "userkit"
		data := plain.Conn().PgConn().CustomData()
		if state, ok := data[key].(*connState); ok {
			return state
		}
		data[key] = fresh
		return fresh
	}
	if reflect.TypeOf(driverConn).Kind() != reflect.Pointer {
		return fresh
	}
	p.mu.Lock()
	defer p.mu.Unlock()
	// Nothing tells when a connection is closed. Forgetting one only costs a check.
	if time.Since(p.cleared) > 10*time.Second {
		p.cleared = fresh.met
		clear(p.wrapped)
	}
	if p.wrapped[driverConn] == nil {
		p.wrapped[driverConn] = fresh
	}
	return p.wrapped[driverConn]
}

func (p *pool) noteSilence() {
	p.mu.Lock()
	defer p.mu.Unlock()
	p.silent = time.Now()
}

// check asks the server what it is. pgx does that only when it connects.
func (c connection) check(ctx context.Context) error {
	asked := time.Now()
	var process serverProcess
	err := c.QueryRowContext(ctx, "SELECT current_setting('transaction_read_only') = 'on', pg_backend_pid(), "+serverStarted, unprepared).
		Scan(&c.readOnly, &process.pid, &process.serverStarted)
	if err != nil {
		return err
	}
	first := c.checked.IsZero()
	if c.checked = asked; !first {
		return nil
	}
	return c.Raw(func(driverConn any) error {
		plain, ok := driverConn.(*stdlib.Conn)
		if !ok {
			return nil
		}
		config := plain.Conn().Config()
		c.pipelines = config.Tracer == nil
		// A pooler makes up the process ID that it tells its clients.
		if process.pid == int64(plain.Conn().PgConn().PID()) {
			c.process = process
			if mode := config.DefaultQueryExecMode; mode == pgx.QueryExecModeCacheStatement || mode == pgx.QueryExecModeCacheDescribe {
				c.prepared = map[string]*pgconn.StatementDescription{}
			}
		}
		return nil
	})
}

const serverStarted = "extract(epoch FROM pg_postmaster_start_time())::text"

// discard closes the connection, rather than returning it to the pool.
func (c connection) discard() {
	_ = c.Raw(func(any) error { return driver.ErrBadConn })
	_ = c.Close() // Raw has done that
}
