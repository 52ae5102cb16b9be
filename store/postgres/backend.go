package postgres

import (
	"context"
	"database/sql"
	"embed"
	"errors"
	"fmt"
	"strings"
	"sync/atomic"
	"time"
	"unicode/utf8"

	"github.com/jackc/pgx/v5"
	"github.com/jackc/pgx/v5/pgconn"

	"github.com/userkit/userkit/store/internal/sqlstore"
)

//go:embed migrations
var migrations embed.FS

// The connections that each kind of work may hold, so that none starves another.
const (
	maxReaders = 10
	maxWriters = 4
	maxViews   = 16

	minConnections = 3
)

// A backend is the [sqlstore.Backend] for one database.
type backend struct {
	dialect
	db     *sql.DB
	owned  bool // db is not the host's
	closed atomic.Bool

	readers, writers, views sqlstore.Gate
	watchdog                watchdog
}

// newBackend takes a nil config if db's is hidden.
func newBackend(db *sql.DB, config *pgx.ConnConfig) *backend {
	writers, views := maxWriters, maxViews
	if limit := db.Stats().MaxOpenConnections; limit > 0 {
		writers, views = min(writers, limit/3), min(views, limit/3)
	}
	b := &backend{
		db:      db,
		readers: make(sqlstore.Gate, maxReaders),
		writers: make(sqlstore.Gate, writers),
		views:   make(sqlstore.Gate, views),
	}
	b.watchdog.start, b.watchdog.probe = time.Now(), db.PingContext
	if config != nil {
		// A new connection, because those of the pool may all be waiting.
		b.watchdog.probe = func(ctx context.Context) error {
			conn, err := pgconn.ConnectConfig(ctx, &config.Config)
			if err != nil {
				return err
			}
			defer conn.Close(ctx)
			return conn.Ping(ctx)
		}
	}
	return b
}

// lockForMigration takes an advisory lock whose key spells "userkit".
const lockForMigration = "SELECT pg_advisory_xact_lock(x'757365726b6974'::bigint)"

func (b *backend) setUp(ctx context.Context) error {
	var encoding string
	err := b.Read(ctx, sqlstore.OneStatement, func(s sqlstore.Session) error {
		return s.Query(ctx, sqlstore.SQL("SHOW server_encoding"), sqlstore.Into(&encoding))
	})
	if err != nil {
		return err
	}
	if encoding != "UTF8" && encoding != "SQL_ASCII" {
		return fmt.Errorf("the database's encoding is %s, which can't hold every name; create it with ENCODING 'UTF8'", encoding)
	}
	return sqlstore.Schema{
		Dialect: b,
		Files:   migrations,
		Exists:  schemaExists,
		Read: func(ctx context.Context, fn func(sqlstore.Session) error) error {
			return b.Read(ctx, sqlstore.OneStatement, fn)
		},
		Lock: func(ctx context.Context, fn func(sqlstore.WriteSession) error) error {
			options := &sql.TxOptions{Isolation: sql.LevelReadCommitted}
			return b.transact(ctx, b.writers, options, func(ctx context.Context, s *session) error {
				if err := s.Exec(ctx, sqlstore.SQL(lockForMigration)); err != nil {
					return err
				}
				exists, err := schemaExists(ctx, s)
				if exists {
					err = s.Exec(ctx, sqlstore.SQL(lockAlone))
				}
				if err != nil {
					return err
				}
				return fn(s)
			})
		},
	}.Migrate(ctx)
}

// schemaExists doesn't use to_regclass, which asks a cache that could predate the lock.
func schemaExists(ctx context.Context, s sqlstore.Session) (exists bool, err error) {
	err = s.Query(ctx, sqlstore.SQL(
		"SELECT EXISTS (SELECT FROM pg_tables WHERE tablename = 'userkit_schema' AND schemaname = ANY (current_schemas(false)))",
	), sqlstore.Into(&exists))
	return exists, err
}

func (b *backend) close() error {
	b.closed.Store(true)
	if !b.owned {
		return nil
	}
	return b.db.Close()
}

func (b *backend) Read(ctx context.Context, mode sqlstore.ReadMode, fn func(sqlstore.Session) error) error {
	use := func(_ context.Context, s *session) error { return fn(s) }
	snapshot := &sql.TxOptions{Isolation: sql.LevelRepeatableRead, ReadOnly: true}
	switch mode {
	case sqlstore.OneStatement:
		return b.transact(ctx, b.readers, nil, use)
	case sqlstore.Snapshot:
		return b.transact(ctx, b.readers, snapshot, use)
	default:
		return b.transact(ctx, b.views, snapshot, func(ctx context.Context, s *session) error {
			// The snapshot is taken by the first query.
			if err := s.Exec(ctx, sqlstore.SQL("SELECT")); err != nil {
				return err
			}
			return fn(s)
		})
	}
}

// A write transaction takes one of these locks before its snapshot. Writers run
// side by side at first. One that has clashed then runs alone, where it can't
// clash with the store's others again; readers wait for neither lock.
const (
	lockShared = "LOCK TABLE userkit_lock IN ROW SHARE MODE"
	lockAlone  = "LOCK TABLE userkit_lock IN EXCLUSIVE MODE"

	syncCommit = "; SELECT set_config('synchronous_commit', 'on', true) WHERE current_setting('synchronous_commit') = 'off'"

	// maxAttempts bounds the clashes with a host's own transactions.
	maxAttempts = 20
)

func (b *backend) Write(ctx context.Context, bulk int, fn func(context.Context, sqlstore.WriteSession) error) error {
	for attempt := 1; ; attempt++ {
		alone := bulk > 0 || attempt > 1
		clashed, err := b.attempt(ctx, alone, fn)
		if err == nil {
			b.foldSometimes(ctx)
		}
		if !clashed || attempt == maxAttempts {
			return err
		}
		if err := sqlstore.Pause(ctx, time.Duration(attempt*attempt)*time.Millisecond); err != nil {
			return err
		}
	}
}

func (b *backend) attempt(ctx context.Context, alone bool, fn func(context.Context, sqlstore.WriteSession) error) (clashed bool, err error) {
	lock := lockShared
	if alone {
		lock = lockAlone
	}
	var failure error // fn may have put it in other words
	err = b.transact(ctx, b.writers, &sql.TxOptions{Isolation: sql.LevelSerializable}, func(ctx context.Context, s *session) error {
		defer func() { failure = s.failure }()
		if err := s.Exec(ctx, sqlstore.SQL(lock+syncCommit)); err != nil {
			return err
		}
		if err := fn(context.WithValue(ctx, txKey{}, s.querier), s); err != nil {
			return err
		}
		return s.analyzeIfGrown(ctx, 1)
	})
	// Beside other writers, a taken key may be news that fn would have acted on.
	code, _ := sqlState(errors.Join(failure, err))
	return code == codeSerialization || code == codeDeadlock || code == codeUniqueViolation && !alone, err
}

// transact calls fn with a session, in a transaction unless options is nil.
func (b *backend) transact(ctx context.Context, gate sqlstore.Gate, options *sql.TxOptions, fn func(context.Context, *session) error) error {
	if b.closed.Load() {
		return explainConnect(ctx, errors.New("the store is closed"))
	}
	alive, stop := b.watchdog.watch()
	defer stop()
	ctx, release := within(ctx, alive)
	defer release()
	if gate.Enter(ctx) != nil {
		return whyDone(ctx)
	}
	defer gate.Leave()
	conn, err := b.db.Conn(ctx)
	if err != nil {
		return explainConnect(ctx, err)
	}
	defer conn.Close()
	s := &session{querier: conn, alive: alive, watchdog: &b.watchdog}
	s.Runner = s.run
	if options == nil {
		return fn(ctx, s)
	}

	// The caller may give up until the commit is sent, but not after, so that
	// its outcome is known whenever the server is there to tell it.
	lasting, end := within(context.WithoutCancel(ctx), alive)
	defer end()
	detach := context.AfterFunc(ctx, end)
	defer detach()
	tx, err := conn.BeginTx(lasting, options)
	if err != nil {
		return explain(ctx, err)
	}
	defer tx.Rollback() //nolint:errcheck // pgx closes a connection that it can't roll back
	s.querier = tx
	err = fn(ctx, s)
	switch {
	case err != nil && errors.Is(context.Cause(alive), errSilent):
		return errSilent // a hook knows only that its context ended
	case err != nil || options.ReadOnly:
		return err
	case s.failure != nil:
		return s.failure
	case !detach() || ctx.Err() != nil:
		return whyDone(ctx)
	}
	return explain(lasting, tx.Commit())
}

type dialect struct{}

func (dialect) In(placeholder string) string { return "= ANY (" + placeholder + ")" }

func (dialect) Using(string) string { return "" }

var like = sqlstore.Wildcards{
	Operator: "LIKE",
	Anything: "%",
	Escaper:  strings.NewReplacer(`\`, `\\`, "%", `\%`, "_", `\_`),
}

func (dialect) Wildcards() sqlstore.Wildcards { return like }

// InASCII puts a letter or digit for each character beyond ASCII, so that pg_trgm
// makes trigrams of it in any locale. Those of the large scripts get two, since
// two of them are often a whole name.
func (dialect) InASCII(text string) string {
	if utf8.RuneCountInString(text) == len(text) {
		return ""
	}
	const letters = "0123456789abcdefghijklmnopqrstuvwxyz"
	respelled := make([]byte, 0, len(text))
	for _, r := range text {
		switch n := int(r); utf8.RuneLen(r) {
		case 1:
			respelled = append(respelled, byte(r))
		case 2:
			respelled = append(respelled, letters[n%len(letters)])
		default:
			respelled = append(respelled, letters[n/len(letters)%len(letters)], letters[n%len(letters)])
		}
	}
	return string(respelled)
}

func (dialect) Insert() sqlstore.InsertStyle {
	return sqlstore.InsertStyle{Numbered: true, MaxUsers: 256, MaxRows: 256, AppendTotals: true}
}
