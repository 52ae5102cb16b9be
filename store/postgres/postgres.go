// Package postgres keeps users in a PostgreSQL database, which any number of
// processes may share.
//
// [Open] is all that most programs need. One that keeps its own tables in the
// same database gives its [*sql.DB] to [New], and writes to them from a
// [users.Config.BeforeCommit] hook through [Tx].
//
// The store works behind PgBouncer in transaction mode, where it keeps nothing
// on a connection between transactions.
//
// Order and matching are the same in
// every locale. Search uses the extension pg_trgm if it is available, and
// otherwise scans the table.
//
// While the server is stopped, frozen, full or read-only, calls fail within
// seconds with an error that wraps [users.ErrUnavailable]. They work again as
// soon as it does.
package postgres

import (
	"cmp"
	"context"
	"database/sql"
	"errors"
	"fmt"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/jackc/pgx/v5"
	"github.com/jackc/pgx/v5/pgconn"
	"github.com/jackc/pgx/v5/stdlib"

	"github.com/userkit/userkit/store/internal/sqlstore"
	"github.com/userkit/userkit/users"
)

// A Store is a [users.VersionedStore] and a [users.BulkUpdater] in a PostgreSQL database.
type Store struct {
	*core
	backend *backend
}

type core = sqlstore.Store

var (
	_ users.VersionedStore = (*Store)(nil)
	_ users.BulkUpdater    = (*Store)(nil)
)

// Open connects to the database that url names, such as
// "postgres://app:secret@db.example.com/app", and brings its tables up to date.
// The PG environment variables fill in what url leaves out.
//
// The store opens up to 22 connections, as they are needed. Add pool_max_conns=N
// to url for another number, of 3 or more. If url lists several hosts, the store
// uses the one that takes writes, and follows it within seconds of a failover.
//
// It fails if the server can't be reached or refuses the login, if the encoding
// isn't UTF8, if the search_path leads to another schema's users, and if the database is from a newer release. Errors never contain
// the password.
func Open(ctx context.Context, url string) (*Store, error) {
	config, err := pgx.ParseConfig(url)
	if err != nil || strings.Contains(url, "@") && misplacedPassword(config) {
		// pgx quotes the URL, and can't always tell which part is the password.
		return nil, errors.New("postgres: the URL is not valid, or a file that it names can't be read;" +
			" write postgres://user:password@host:port/database?sslmode=..., with %-escapes for any @ : / ? # or % in the password")
	}
	if config.DefaultQueryExecMode == pgx.QueryExecModeCacheStatement {
		config.DefaultQueryExecMode = pgx.QueryExecModeCacheDescribe // a hook's statements must suit PgBouncer too
	}
	if config.ValidateConnect == nil && hasSeveralHosts(config) {
		config.ValidateConnect = pgconn.ValidateConnectTargetSessionAttrsReadWrite
	}
	if config.ConnectTimeout == 0 && hasSeveralHosts(config) {
		config.ConnectTimeout = hostPatience
	}
	size := defaultConnections
	if text, ok := config.RuntimeParams[sizeParameter]; ok {
		if size, err = strconv.Atoi(text); err != nil || size < minConnections || size > maxConnections {
			return nil, fmt.Errorf("postgres: %s must be a number from %d to %d", sizeParameter, minConnections, maxConnections)
		}
		delete(config.RuntimeParams, sizeParameter)
	}
	// The pool checks its connections itself.
	db := stdlib.OpenDB(*config, stdlib.OptionShouldPing(func(context.Context, stdlib.ShouldPingParams) bool { return false }))
	db.SetMaxIdleConns(size)
	db.SetConnMaxIdleTime(5 * time.Minute)
	b := newBackend(newPool(db, size, false), config)
	b.owned = append(b.owned, db)
	return open(ctx, b)
}

const (
	sizeParameter  = "pool_max_conns" // as pgxpool names it
	maxConnections = 10_000

	// hostPatience is how long one of several hosts has to answer before the next is
	// tried. With one that is cut off, a probe must still reach the other in time.
	hostPatience = 2 * time.Second
)

func hasSeveralHosts(config *pgx.ConnConfig) bool {
	return slices.ContainsFunc(config.Fallbacks, func(other *pgconn.FallbackConfig) bool {
		return other.Host != config.Host || other.Port != config.Port
	})
}

// misplacedPassword reports whether part of a password that wasn't escaped has
// ended up where errors would show it.
func misplacedPassword(config *pgx.ConnConfig) bool {
	return strings.Contains(config.Database, "@") || strings.LastIndex(config.Host, "@") > 0
}

// New is like [Open], but uses the application's own db, whose driver must be
// github.com/jackc/pgx/v5/stdlib. To limit db's open connections, call
// SetMaxOpenConns first, with 3 or more. The store then keeps a third of them
// free of writes and exports, so that reads always find one.
func New(ctx context.Context, db *sql.DB) (*Store, error) {
	if db == nil {
		return nil, errors.New("postgres: the *sql.DB is nil")
	}
	limit := db.Stats().MaxOpenConnections
	if 0 < limit && limit < minConnections {
		return nil, fmt.Errorf("postgres: the *sql.DB allows %d open connections, and the store needs %d", limit, minConnections)
	}
	config, err := inspect(ctx, db)
	if err != nil {
		return nil, fmt.Errorf("postgres: %w", err)
	}
	return open(ctx, newBackend(newPool(db, cmp.Or(limit, defaultConnections), limit > 0), config))
}

// inspect checks a host's driver, and returns the settings of its connections.
func inspect(ctx context.Context, db *sql.DB) (config *pgx.ConnConfig, err error) {
	connecting, cancel := context.WithTimeout(ctx, 10*time.Second)
	defer cancel()
	conn, err := db.Conn(connecting)
	if err != nil {
		return nil, explainConnect(ctx, err)
	}
	defer conn.Close()
	err = conn.Raw(func(driverConn any) error {
		if plain, ok := driverConn.(*stdlib.Conn); ok {
			config = plain.Conn().Config()
		}
		return nil
	})
	if err != nil || config != nil {
		return config, err
	}
	// A wrapper, such as one for tracing, hides the settings but passes on pgx's options.
	if _, err := conn.ExecContext(connecting, "SELECT $1::bigint[]", unprepared, []int64{1}); err != nil {
		return nil, fmt.Errorf("the *sql.DB must use the driver github.com/jackc/pgx/v5/stdlib (a test of it gave: %w)", err)
	}
	return nil, nil
}

func open(ctx context.Context, b *backend) (*Store, error) {
	if err := b.setUp(ctx); err != nil {
		return nil, errors.Join(fmt.Errorf("postgres: %w", err), b.close())
	}
	return &Store{core: sqlstore.New(b), backend: b}, nil
}

// Ping returns an error that wraps [users.ErrUnavailable] if the server can't be
// reached, or is a standby. [users.Service.Ping] calls it.
func (s *Store) Ping(ctx context.Context) error { return s.backend.ping(ctx) }

// Close closes the store's connections, but never a db given to [New].
func (s *Store) Close() error { return s.backend.close() }

type txKey struct{}

// Tx returns the store's open transaction, given the context of a
// [users.Config.BeforeCommit] hook or of a function passed to Update. Statements
// run on it see the store's changes, and commit or roll back with them. Don't
// commit it, roll it back or use it after the hook returns.
//
// The transaction is serializable. If a statement fails, return its error from
// the hook, wrapped or not, so that the store can recognise a serialization
// failure and run the transaction again.
func Tx(ctx context.Context) (*sql.Tx, bool) {
	w, ok := ctx.Value(txKey{}).(*writer)
	if !ok {
		return nil, false
	}
	return w.lend(), true
}
