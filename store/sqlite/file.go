package sqlite

import (
	"context"
	"database/sql"
	"errors"
	"fmt"
	"io/fs"
	"net/url"
	"os"
	"path/filepath"
	"strings"
	"sync"

	"github.com/userkit/userkit/store/internal/sqlstore"
)

// The settings of each kind of connection. They go in the DSN, so that every
// connection of a pool has them. The store's own have a short busy_timeout
// because whileBusy does the waiting.
const (
	durable = "&_pragma=synchronous(FULL)&_pragma=fullfsync(1)&_pragma=foreign_keys(1)"
	writing = durable + "&_txlock=immediate&_pragma=journal_mode(WAL)&_pragma=journal_size_limit(67108864)" +
		"&_pragma=secure_delete(1)"

	readerSettings = durable + "&_pragma=busy_timeout(20)&_pragma=query_only(1)"
	writerSettings = writing + "&_pragma=busy_timeout(20)"
	hostSettings   = writing + "&_pragma=busy_timeout(60000)"
	backupSettings = durable + "&_pragma=busy_timeout(20)"

	// Mapping the file nearly halves the time of a search or a deep offset. It
	// slows lookups, as SQLite drops the whole map after anyone's commit.
	scannerSettings = readerSettings + "&_pragma=mmap_size(2147418112)"
)

// dsn names a file that exists, by its absolute path.
func dsn(path, settings string) string {
	path = filepath.ToSlash(path)
	if !strings.HasPrefix(path, "/") {
		path = "/" + path // before a drive letter
	}
	return (&url.URL{Scheme: "file", Path: path, RawQuery: "mode=rw" + settings}).String()
}

// creating keeps a new file from being opened while ensureFile has it open:
// closing any descriptor of a file drops all of the process's locks on it.
var creating sync.Mutex

// ensureFile makes the file if need be, since SQLite would let anyone read it,
// and returns its absolute path.
func ensureFile(path string) (string, error) {
	if path == "" || path == ":memory:" {
		return "", fmt.Errorf("sqlite: %q is not the name of a file; to keep users in memory, use package store/memory", path)
	}
	path, err := filepath.Abs(path)
	if err != nil {
		return "", fmt.Errorf("sqlite: %w", err)
	}
	creating.Lock()
	defer creating.Unlock()
	info, err := os.Stat(path)
	if errors.Is(err, fs.ErrNotExist) {
		err = createPrivate(path, 0)
	} else if err == nil && info.IsDir() {
		err = fmt.Errorf("%s is a folder, not a file", path)
	}
	if err != nil {
		return "", fmt.Errorf("sqlite: %w", err)
	}
	return path, nil
}

func createPrivate(path string, flags int) error {
	file, err := os.OpenFile(path, os.O_RDWR|os.O_CREATE|flags, 0o600)
	if err != nil {
		return err
	}
	return file.Close()
}

// inspect checks that a host's db is fit for the store, and returns its file.
func inspect(ctx context.Context, db *sql.DB) (path string, err error) {
	if db == nil {
		return "", errors.New("the *sql.DB is nil")
	}
	// The driver may be wrapped, so it is known by its errors. Two copies of
	// SQLite in one process would break each other's locks.
	if _, err := db.ExecContext(ctx, "not SQL"); resultCode(err) == 0 {
		if ctx.Err() != nil {
			return "", ctx.Err()
		}
		return "", fmt.Errorf("the *sql.DB must be open, with the driver modernc.org/sqlite; use OpenDB (a test of it gave: %w)", err)
	}
	const full = 2
	var synchronous int
	err = whileBusy(ctx, func() error {
		return sqlstore.EachRow(ctx, db,
			"SELECT file, synchronous FROM pragma_database_list, pragma_synchronous WHERE name = 'main'",
			nil, sqlstore.Into(&path, &synchronous))
	})
	switch {
	case err != nil:
		return "", explain(ctx, err)
	case path == "":
		return "", errors.New("the *sql.DB has no file; to keep users in memory, use package store/memory")
	case synchronous < full:
		return "", errors.New("the *sql.DB could lose commits in a power cut; open it with _pragma=synchronous(FULL), or use OpenDB")
	}
	return path, nil
}
