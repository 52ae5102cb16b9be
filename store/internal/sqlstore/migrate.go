package sqlstore

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"strings"

	"github.com/userkit/userkit/users"
)

// A Schema says how to bring one kind of database up to date.
type Schema struct {
	Dialect

	// Files holds the migrations as migrations/*.sql. In order of name, they
	// make versions 1, 2 and so on. A released one is never edited.
	Files fs.FS

	// Exists reports whether the table userkit_schema exists.
	Exists func(context.Context, Session) (bool, error)

	// Read and Lock call fn: the one without taking a lock, the other in a
	// transaction that keeps other migrations and all writers out.
	Read func(ctx context.Context, fn func(Session) error) error
	Lock func(ctx context.Context, fn func(WriteSession) error) error
}

// rewriteLine, in a migration, is where each user is written anew. Only the
// latest migration's counts, since Go knows only the latest tables.
const rewriteLine = "-- userkit: rewrite the users\n"

// ErrReadOnly is wrapped by the error of a write to a database that takes none.
var ErrReadOnly = errors.New("read-only")

// A condition is what a database says about itself.
type condition struct {
	version     int
	keysVersion string // known only at the latest version
}

// Migrate applies the migrations that the database lacks, and makes its keys
// again if they were made otherwise than today. All of that is one transaction.
// It refuses a database from a newer release.
func (s Schema) Migrate(ctx context.Context) error {
	files, found, err := s.read(ctx)
	current := condition{len(files), users.MatchKeysVersion()}
	if err != nil || found == current {
		return err
	}
	err = s.Lock(ctx, func(session WriteSession) error {
		// Another process may have got here first.
		found, err := s.inspect(ctx, session, current.version)
		if err != nil || found == current {
			return err
		}
		w := newWriter(session, s.Dialect)
		w.keysNoted = true
		for version := found.version + 1; version <= current.version; version++ {
			if err := s.apply(ctx, w, files[version-1], version == current.version); err != nil {
				return fmt.Errorf("migrating to schema version %d: %w", version, err)
			}
		}
		if err := session.Exec(ctx, SQL("UPDATE userkit_schema SET version = $1", int64(current.version))); err != nil {
			return err
		}
		return w.remakeKeys(ctx)
	})
	switch {
	case !errors.Is(err, ErrReadOnly):
		return err
	case found.version == current.version:
		return nil // all but a few names can be found, and nothing can be written
	}
	return fmt.Errorf("the database has schema version %d and must be migrated to %d, so open it once where it can be written: %w",
		found.version, current.version, err)
}

// Check refuses a database from a newer release, and changes nothing.
func (s Schema) Check(ctx context.Context) error {
	_, _, err := s.read(ctx)
	return err
}

// read returns the migrations' files and the database's condition, and takes no lock.
func (s Schema) read(ctx context.Context) (files []string, found condition, err error) {
	if files, err = fs.Glob(s.Files, "migrations/*.sql"); err != nil {
		return nil, found, err
	}
	err = s.Read(ctx, func(session Session) (err error) {
		found, err = s.inspect(ctx, session, len(files))
		return err
	})
	return files, found, err
}

func (s Schema) inspect(ctx context.Context, session Session, latest int) (c condition, err error) {
	if exists, err := s.Exists(ctx, session); err != nil || !exists {
		return c, err
	}
	if err := session.Query(ctx, SQL("SELECT version FROM userkit_schema"), Into(&c.version)); err != nil || c.version < latest {
		return c, err
	}
	if c.version > latest {
		return c, fmt.Errorf("the database has schema version %d, from a newer release of userkit;"+
			" this release knows versions up to %d, so upgrade it", c.version, latest)
	}
	err = session.Query(ctx, SQL("SELECT keys_version FROM userkit_schema"), Into(&c.keysVersion))
	return c, err
}

func (s Schema) apply(ctx context.Context, w *writer, file string, latest bool) error {
	script, err := fs.ReadFile(s.Files, file)
	if err != nil {
		return err
	}
	// A checkout on Windows may have changed the ends of the lines.
	for i, part := range strings.Split(strings.ReplaceAll(string(script), "\r\n", "\n"), rewriteLine) {
		if i > 0 && latest {
			if err := w.rewriteUsers(ctx); err != nil {
				return err
			}
		}
		if err := w.session.Exec(ctx, Statement{SQL: part, Slow: true}); err != nil {
			return err
		}
	}
	return nil
}
