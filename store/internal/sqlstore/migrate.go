package sqlstore

import (
	"context"
	"fmt"
	"io/fs"
)

// A Schema says how to bring one kind of database up to date.
type Schema struct {
	// Files holds the migrations as migrations/*.sql. In order of name, they
	// make versions 1, 2 and so on. A released one is never edited.
	Files fs.FS

	// Exists is a query for whether the table userkit_schema exists.
	Exists string

	// Read and Lock call fn: the one without taking a lock, the other in a
	// transaction that keeps other migrations out.
	Read func(ctx context.Context, fn func(Session) error) error
	Lock func(ctx context.Context, fn func(WriteSession) error) error
}

// Migrate applies the migrations that the database lacks, each in its own
// transaction. It refuses a database from a newer release.
func (s Schema) Migrate(ctx context.Context) error {
	files, err := fs.Glob(s.Files, "migrations/*.sql")
	if err != nil {
		return err
	}
	var version int
	err = s.Read(ctx, func(session Session) (err error) {
		version, err = s.version(ctx, session, len(files))
		return err
	})
	for err == nil && version < len(files) {
		err = s.Lock(ctx, func(session WriteSession) (err error) {
			// Another process may have got here first.
			if version, err = s.version(ctx, session, len(files)); err != nil || version == len(files) {
				return err
			}
			version++
			return s.apply(ctx, session, files[version-1], version)
		})
	}
	return err
}

func (s Schema) version(ctx context.Context, session Session, latest int) (version int, err error) {
	var exists bool
	if err := session.Query(ctx, SQL(s.Exists), Into(&exists)); err != nil || !exists {
		return 0, err
	}
	if err := session.Query(ctx, SQL("SELECT version FROM userkit_schema"), Into(&version)); err != nil {
		return 0, err
	}
	if version > latest {
		return 0, fmt.Errorf("the database has schema version %d, from a newer release of userkit;"+
			" this release knows versions up to %d, so upgrade it", version, latest)
	}
	return version, nil
}

func (s Schema) apply(ctx context.Context, session WriteSession, file string, version int) error {
	script, err := fs.ReadFile(s.Files, file)
	if err != nil {
		return err
	}
	if err := session.Exec(ctx, Statement{SQL: string(script), Slow: true}); err != nil {
		return fmt.Errorf("migrating to schema version %d: %w", version, err)
	}
	return session.Exec(ctx, SQL("UPDATE userkit_schema SET version = $1", int64(version)))
}
