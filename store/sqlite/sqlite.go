// Package sqlite keeps users in a SQLite file, with no cgo.
//
// [Open] is all that most programs need. One that keeps its own tables in the
// same file gives its [*sql.DB] to [New], and writes to them from a
// [users.Config.BeforeCommit] hook through [Tx].
//
// Several processes on one machine may share a file. Readers never block,
// and writers wait for each other as long as their context allows. A commit is
// on disk before it is acknowledged. A disk that is full, read-only or failing
// gives an error that wraps [users.ErrUnavailable].
package sqlite

import (
	"context"
	"database/sql"
	"errors"
	"fmt"

	"github.com/userkit/userkit/store/internal/sqlstore"
	"github.com/userkit/userkit/users"
)

// A Store is a [users.VersionedStore] and a [users.BulkUpdater] in a SQLite file.
type Store struct {
	*core
	backend *backend
}

type core = sqlstore.Store

var (
	_ users.VersionedStore = (*Store)(nil)
	_ users.BulkUpdater    = (*Store)(nil)
)

// Open opens the database at path, which is a file's name and not a URI, and
// brings its tables up to date. If there is no file, it makes one that only its
// owner can read; the folder must exist.
//
// It fails if the file is not a SQLite database, or was written by a newer
// release. A read-only file can be opened and read if its tables are up to date.
func Open(ctx context.Context, path string) (*Store, error) {
	path, err := ensureFile(path)
	if err != nil {
		return nil, err
	}
	return open(ctx, path, nil)
}

// OpenDB opens the file at path for the application's own queries and for [New].
// Like [Open], it creates a missing file.
//
// Its connections use the write-ahead log, sync every commit,
// enforce foreign keys, take the write lock as a transaction begins, and wait up
// to a minute for it. The caller closes it.
func OpenDB(path string) (*sql.DB, error) {
	path, err := ensureFile(path)
	if err != nil {
		return nil, err
	}
	return sql.Open("sqlite", dsn(path, hostSettings))
}

// New is like [Open], but uses the file that db has open. Write transactions run
// on db. Reads use the store's own connections, so they never wait for db's pool.
//
// db may come from [OpenDB] or from any call of sql.Open with the driver
// modernc.org/sqlite. New switches the file to the write-ahead log. It fails if
// db is in memory, has another driver, or has PRAGMA synchronous below FULL.
func New(ctx context.Context, db *sql.DB) (*Store, error) {
	path, err := inspect(ctx, db)
	if err != nil {
		return nil, fmt.Errorf("sqlite: %w", err)
	}
	return open(ctx, path, db)
}

func open(ctx context.Context, path string, host *sql.DB) (*Store, error) {
	b := newBackend(path, host)
	if err := b.setUp(ctx); err != nil {
		return nil, errors.Join(fmt.Errorf("sqlite: opening %s: %w", path, err), b.close())
	}
	return &Store{core: sqlstore.New(b), backend: b}, nil
}

// Close closes the store's connections, but never a db given to [New].
func (s *Store) Close() error { return s.backend.close() }

type txKey struct{}

// Tx returns the store's open transaction, given the context of a
// [users.Config.BeforeCommit] hook or of a function passed to Update. Statements
// run on it see the store's changes, and commit or roll back with them.
//
// Don't commit it, roll it back or use it after the hook returns. If a statement
// fails, return its error from the hook.
func Tx(ctx context.Context) (*sql.Tx, bool) {
	s, ok := ctx.Value(txKey{}).(*session)
	if !ok {
		return nil, false
	}
	s.lent.Store(true)
	return s.tx, true
}
