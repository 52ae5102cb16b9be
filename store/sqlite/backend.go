package sqlite

import (
	"cmp"
	"context"
	"database/sql"
	"database/sql/driver"
	"embed"
	"errors"
	"runtime"
	"strings"
	"sync/atomic"

	lib "modernc.org/sqlite/lib"

	"github.com/userkit/userkit/store/internal/sqlstore"
)

//go:embed migrations
var migrations embed.FS

// A backend is the [sqlstore.Backend] for one file.
type backend struct {
	dialect
	path    string
	readers map[sqlstore.ReadMode]*sql.DB // apart, so that searches and exports can't starve lookups
	writer  *sql.DB
	hosts   bool          // writer is the host's
	turn    sqlstore.Gate // queues this process's writers, so that they needn't poll
	closed  atomic.Bool
	faulted atomic.Bool // reading the mapped file has failed, which costs a connection each time
}

func newBackend(path string, host *sql.DB) *backend {
	size := min(max(4, 2*runtime.GOMAXPROCS(0)), 16)
	b := &backend{
		path: path,
		readers: map[sqlstore.ReadMode]*sql.DB{
			sqlstore.OneStatement: openPool(dsn(path, readerSettings), size, size),
			sqlstore.Snapshot:     openPool(dsn(path, scannerSettings), size, size),
			sqlstore.LongSnapshot: openPool(dsn(path, readerSettings), 0, 2),
		},
		writer: host,
		hosts:  host != nil,
		turn:   make(sqlstore.Gate, 1),
	}
	if host == nil {
		b.writer = openPool(dsn(path, writerSettings), 1, 1)
	}
	return b
}

func (b *backend) schema() sqlstore.Schema {
	return sqlstore.Schema{
		Dialect: b,
		Files:   migrations,
		Exists: func(ctx context.Context, s sqlstore.Session) (exists bool, err error) {
			err = s.Query(ctx, sqlstore.SQL("SELECT count(*) FROM sqlite_schema WHERE name = 'userkit_schema'"), sqlstore.Into(&exists))
			return exists, err
		},
		Read: func(ctx context.Context, fn func(sqlstore.Session) error) error {
			return b.Read(ctx, sqlstore.Snapshot, fn)
		},
		Lock: func(ctx context.Context, fn func(sqlstore.WriteSession) error) error {
			// A host's connections may not lock as they begin, nor is there a table to write to yet.
			own := newBackend(b.path, nil)
			err := own.Write(ctx, 0, func(_ context.Context, s sqlstore.WriteSession) error { return fn(s) })
			return errors.Join(err, own.close())
		},
	}
}

func (b *backend) setUp(ctx context.Context) error {
	if err := b.schema().Migrate(ctx); err != nil {
		return err
	}
	// The journal mode belongs to the file, and a host or a backup may have another.
	err := whileBusy(ctx, func() error {
		_, err := b.writer.ExecContext(ctx, "PRAGMA journal_mode = WAL")
		return err
	})
	if primaryCode(err) == lib.SQLITE_READONLY {
		return nil
	}
	return explain(ctx, err)
}

// close ends with the writer, which as the last connection empties the log.
func (b *backend) close() error {
	b.closed.Store(true)
	var err error
	for _, pool := range b.readers {
		err = errors.Join(err, pool.Close())
	}
	if b.hosts {
		return err
	}
	return errors.Join(err, b.writer.Close())
}

func (b *backend) connect(ctx context.Context, pool *sql.DB) (conn *sql.Conn, err error) {
	if b.closed.Load() {
		return nil, explainConnect(ctx, errors.New("the store is closed"))
	}
	err = whileBusy(ctx, func() (err error) {
		conn, err = pool.Conn(ctx)
		return err
	})
	if err != nil {
		return nil, explainConnect(ctx, err)
	}
	return conn, nil
}

// Read runs its transactions by hand: an sql.Tx costs a goroutine a statement.
func (b *backend) Read(ctx context.Context, mode sqlstore.ReadMode, fn func(sqlstore.Session) error) error {
	pool := b.readers[mode]
	if mode == sqlstore.Snapshot && b.faulted.Load() {
		pool = b.readers[sqlstore.OneStatement]
	}
	err := b.readOn(ctx, pool, mode, fn)
	if errors.Is(err, errMappedFile) {
		b.faulted.Store(true)
	}
	return err
}

func (b *backend) readOn(ctx context.Context, pool *sql.DB, mode sqlstore.ReadMode, fn func(sqlstore.Session) error) error {
	conn, err := b.connect(ctx, pool)
	if err != nil {
		return err
	}
	defer conn.Close()
	s := newSession(conn)
	if mode == sqlstore.OneStatement {
		return fn(s)
	}
	if err := s.Exec(ctx, sqlstore.SQL("BEGIN")); err != nil {
		return err
	}
	defer endRead(conn)
	if mode == sqlstore.LongSnapshot {
		// The snapshot is taken by the first read.
		if err := s.Exec(ctx, sqlstore.SQL("PRAGMA schema_version")); err != nil {
			return err
		}
	}
	return fn(s)
}

// endRead ends a read transaction, or else discards the connection, which would
// go on showing its old snapshot.
func endRead(conn *sql.Conn) {
	if _, err := conn.ExecContext(context.Background(), "ROLLBACK"); err != nil {
		_ = conn.Raw(func(any) error { return driver.ErrBadConn })
	}
}

func (b *backend) Write(ctx context.Context, bulk int, fn func(context.Context, sqlstore.WriteSession) error) error {
	if err := b.turn.Enter(ctx); err != nil {
		return err
	}
	defer b.turn.Leave()
	conn, err := b.connect(ctx, b.writer)
	if err != nil {
		return err
	}
	defer conn.Close()
	var tx *sql.Tx
	if err := whileBusy(ctx, func() (err error) { tx, err = b.begin(ctx, conn); return err }); err != nil {
		return explain(ctx, err)
	}
	s := newSession(tx)
	defer s.resetTuning(conn)
	defer tx.Rollback() //nolint:errcheck // it fails only if the transaction has ended
	if err := s.beginBulk(ctx, bulk); err != nil {
		return err
	}
	if err := fn(context.WithValue(ctx, txKey{}, s), s); err != nil {
		return err
	}
	if err := cmp.Or(s.NeedIndexes(ctx), s.failure, ctx.Err()); err != nil {
		return err
	}
	return explain(ctx, tx.Commit())
}

// begin starts a transaction that holds the write lock. It isn't tied to ctx,
// so that the outcome of a commit is never in doubt.
func (b *backend) begin(ctx context.Context, conn *sql.Conn) (*sql.Tx, error) {
	if !b.hosts {
		return conn.BeginTx(context.WithoutCancel(ctx), nil)
	}
	// A host's connection may wait long for the lock, and so must heed ctx until
	// it has it. It may also put off locking until its first write.
	waiting, cancel := context.WithCancel(context.WithoutCancel(ctx))
	defer context.AfterFunc(ctx, cancel)()
	tx, err := conn.BeginTx(waiting, nil)
	if err != nil {
		return nil, err
	}
	if _, err := tx.ExecContext(waiting, "UPDATE userkit_schema SET version = version WHERE false"); err != nil {
		_ = tx.Rollback()
		return nil, err
	}
	return tx, nil
}

type dialect struct{}

func (dialect) In(placeholder string) string {
	return "IN (SELECT value FROM json_each(" + placeholder + "))"
}

func (dialect) Using(index string) string {
	if index == "" {
		return " NOT INDEXED"
	}
	return " INDEXED BY " + index
}

var glob = sqlstore.Wildcards{
	Operator: "GLOB",
	Anything: "*",
	Escaper:  strings.NewReplacer("*", "[*]", "?", "[?]", "[", "[[]"),
}

func (dialect) Wildcards() sqlstore.Wildcards { return glob }

// InASCII isn't needed: FTS5 makes trigrams of any characters.
func (dialect) InASCII(string) string { return "" }

// Insert takes users one by one: for more, SQLite would copy each page that it
// changes to a journal, so as to be able to undo half a statement.
func (dialect) Insert() sqlstore.InsertStyle {
	return sqlstore.InsertStyle{MaxUsers: 1, MaxRows: 128, CheckKeys: true}
}
