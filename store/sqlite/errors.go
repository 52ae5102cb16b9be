package sqlite

import (
	"context"
	"errors"
	"fmt"
	"time"

	modernc "modernc.org/sqlite"
	lib "modernc.org/sqlite/lib"

	"github.com/userkit/userkit/store/internal/sqlstore"
	"github.com/userkit/userkit/users"
)

// resultCode returns SQLite's extended result code in err, or 0.
func resultCode(err error) int {
	if fault, ok := errors.AsType[*modernc.Error](err); ok {
		return fault.Code()
	}
	return 0
}

func primaryCode(err error) int { return resultCode(err) & 0xff }

// explain turns an error of the driver into one that the Store contract names.
func explain(ctx context.Context, err error) error {
	if err == nil {
		return nil
	}
	if ctx.Err() != nil {
		return ctx.Err()
	}
	if code := resultCode(err); code == lib.SQLITE_CONSTRAINT_UNIQUE || code == lib.SQLITE_CONSTRAINT_PRIMARYKEY {
		return fmt.Errorf("%w: %w", users.ErrConflict, err)
	}
	if errors.Is(err, errMappedFile) {
		return unavailable("the disk has failed, or the database file was cut short; restart once it is sound", err)
	}
	switch primaryCode(err) {
	case lib.SQLITE_FULL:
		return unavailable("the disk is full", err)
	case lib.SQLITE_READONLY:
		return fmt.Errorf("%w: the database file, its -wal or -shm file, or its folder is %w: %w", users.ErrUnavailable, sqlstore.ErrReadOnly, err)
	case lib.SQLITE_CANTOPEN, lib.SQLITE_PERM:
		return unavailable("the database file is missing, or it or its folder may not be used", err)
	case lib.SQLITE_IOERR, lib.SQLITE_NOMEM, lib.SQLITE_PROTOCOL:
		return unavailable("the database file can't be read or written; the disk may be full", err)
	case lib.SQLITE_NOTADB:
		return fmt.Errorf("the file is not a SQLite database: %w", err)
	case lib.SQLITE_CORRUPT:
		return fmt.Errorf("the database file is damaged; restore a backup: %w", err)
	}
	return err
}

// explainConnect is explain for a failure to get a connection.
func explainConnect(ctx context.Context, err error) error {
	if ctx.Err() == nil && resultCode(err) == 0 {
		return unavailable("no connection to the database", err)
	}
	return explain(ctx, err)
}

func unavailable(cause string, err error) error {
	return fmt.Errorf("%w: %s: %w", users.ErrUnavailable, cause, err)
}

// whileBusy repeats try while another connection holds a lock that it needs.
// SQLite's own waiting has a limit, and slows to a pace at which a busy rival
// would keep the lock for good.
func whileBusy(ctx context.Context, try func() error) error {
	for {
		if err := try(); primaryCode(err) != lib.SQLITE_BUSY {
			return err
		}
		if err := sqlstore.Pause(ctx, 5*time.Millisecond); err != nil {
			return err
		}
	}
}
