package postgres

import (
	"context"
	"database/sql"
	"errors"
	"strings"
	"sync/atomic"
	"time"
	"unicode/utf8"

	"github.com/jackc/pgx/v5"
	"github.com/jackc/pgx/v5/stdlib"

	"github.com/userkit/userkit/store/internal/sqlstore"
)

// A backend is the [sqlstore.Backend] for one database.
type backend struct {
	dialect
	pool     *pool
	commits  *commitQueue
	watchdog *watchdog
	owned    []*sql.DB // those that aren't the host's
	closed   atomic.Bool
}

// newBackend takes a nil config if that of the pool's db is hidden.
func newBackend(p *pool, config *pgx.ConnConfig) *backend {
	b := &backend{pool: p, commits: newCommitQueue(), watchdog: &watchdog{db: p.db, pool: p, start: time.Now()}}
	if config != nil {
		b.watchdog.db = stdlib.OpenDB(*config)
		b.watchdog.db.SetMaxIdleConns(0)
		b.owned = append(b.owned, b.watchdog.db)
	}
	return b
}

func (b *backend) close() (err error) {
	b.closed.Store(true)
	for _, db := range b.owned {
		err = errors.Join(err, db.Close())
	}
	return err
}

func (b *backend) Read(ctx context.Context, mode sqlstore.ReadMode, fn func(sqlstore.Session) error) error {
	why := b.pool.reading
	if mode == sqlstore.LongSnapshot {
		why = b.pool.viewing
	}
	return b.withSession(ctx, why, func(ctx context.Context, s *session) error {
		if mode == sqlstore.OneStatement {
			return fn(s)
		}
		s.queued = []step{command("BEGIN ISOLATION LEVEL REPEATABLE READ READ ONLY")}
		defer func() {
			s.turn.Lock()
			defer s.turn.Unlock()
			_ = s.rollBack(ctx) // what was read is right either way
		}()
		if mode == sqlstore.LongSnapshot {
			// The snapshot is taken by the first query.
			if err := s.send(ctx, command("SELECT")); err != nil {
				return err
			}
		}
		return fn(s)
	})
}

// withSession calls fn with a session, and with a context that the watchdog can end.
func (b *backend) withSession(ctx context.Context, why purpose, fn func(context.Context, *session) error) error {
	if b.closed.Load() {
		return explainConnect(ctx, errors.New("the store is closed"))
	}
	watch := b.watchdog.watch()
	defer watch.stop()
	callerDone := ctx.Done()
	ctx, release := within(ctx, watch.alive)
	defer release()
	if err := why.enter(ctx); err != nil {
		return err
	}
	defer why.leave()
	conn, err := b.pool.take(ctx)
	if err != nil {
		return err
	}
	defer conn.Close()
	err = fn(ctx, &session{conn: conn, watch: watch, watched: ctx, callerDone: callerDone, oneByOne: !conn.pipelines})
	if err != nil && errors.Is(context.Cause(watch.alive), errSilent) {
		return errSilent // a hook knows only that its context ended
	}
	return err
}

// ping fails on a standby, which takes no writes and may be behind.
func (b *backend) ping(ctx context.Context) error {
	var standby bool
	err := b.Read(ctx, sqlstore.OneStatement, func(s sqlstore.Session) error {
		return s.Query(ctx, sqlstore.SQL("SELECT pg_is_in_recovery() FROM userkit_schema"), sqlstore.Into(&standby))
	})
	if err == nil && standby {
		return readOnly(errors.New("the server is a standby"))
	}
	return err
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
