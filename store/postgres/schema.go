package postgres

import (
	"context"
	"database/sql"
	"embed"
	"fmt"

	"github.com/userkit/userkit/store/internal/sqlstore"
)

//go:embed migrations
var migrations embed.FS

// lockForMigration takes an advisory lock whose key spells "userkit".
const lockForMigration = "SELECT pg_advisory_xact_lock(x'757365726b6974'::bigint)"

func (b *backend) setUp(ctx context.Context) error {
	var encoding string
	err := b.Read(ctx, sqlstore.OneStatement, func(s sqlstore.Session) error {
		return s.Query(ctx, once("SHOW server_encoding"), sqlstore.Into(&encoding))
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
		Exists: func(ctx context.Context, s sqlstore.Session) (bool, error) {
			home, err := findTables(ctx, s)
			return home != "", err
		},
		Read: func(ctx context.Context, fn func(sqlstore.Session) error) error {
			return b.Read(ctx, sqlstore.OneStatement, fn)
		},
		Lock: b.migrating,
	}.Migrate(ctx)
}

// once returns a statement that isn't worth preparing.
func once(text string, args ...any) sqlstore.Statement {
	return sqlstore.Statement{SQL: text, Args: args, Slow: true}
}

func (b *backend) migrating(ctx context.Context, fn func(sqlstore.WriteSession) error) error {
	return b.withSession(ctx, b.pool.writing, func(ctx context.Context, s *session) error {
		s.oneByOne = true // a script can't be part of a pipeline
		w := newWriter(ctx, s, true)
		defer w.end() //nolint:errcheck // the error was returned where it arose
		err := w.begin(sql.LevelReadCommitted, command("SET LOCAL statement_timeout = 0"), command(lockForMigration), command(settings))
		if err != nil {
			return err
		}
		home, err := findTables(ctx, w)
		if home != "" {
			// New tables must go where the old ones are.
			err = sqlstore.ExecAll(ctx, w, once(lockAlone),
				once("SELECT set_config('search_path', $1 || ', ' || current_setting('search_path'), true)", home))
		}
		if err != nil {
			return err
		}
		if err := fn(w); err != nil {
			return err
		}
		return w.commit()
	})
}

// whereAreTheTables selects the schema in which the search path finds the store's
// tables, the first schema of that path, and whether using the one from the other
// can be taken as meant. It is if the host has said so, if the role couldn't have
// tables of its own in the first, or if the first is merely named after the role
// that made them. Unlike to_regclass, this asks no cache that could predate a lock.
const whereAreTheTables = `
	SELECT quote_ident(t.schemaname), quote_ident(current_schema()),
		t.schemaname = current_schema()
		OR EXISTS (SELECT FROM pg_tables WHERE schemaname = current_schema() AND tablename = 'userkit_shared')
		OR NOT has_schema_privilege(current_schema(), 'CREATE')
		OR current_schema() = current_user AND t.tableowner = current_user AND current_setting('search_path') LIKE '"$user"%'
	FROM pg_tables t
	WHERE t.tablename = 'userkit_schema' AND t.schemaname = ANY (current_schemas(false))
	ORDER BY array_position(current_schemas(false), t.schemaname) LIMIT 1`

// findTables returns the quoted name of the schema that holds the store's tables, or
// "". It refuses a search path that looks like a tenant's, but leads to another's users.
func findTables(ctx context.Context, s sqlstore.Session) (home string, err error) {
	var first string
	var meant bool
	if err := s.Query(ctx, once(whereAreTheTables), sqlstore.Into(&home, &first, &meant)); err != nil || home == "" || meant {
		return home, err
	}
	return "", fmt.Errorf("the search_path starts with the schema %[1]s, but finds userkit's tables in %[2]s, and so would share that schema's users."+
		" To give %[1]s users of its own, open it once with search_path=%[1]s alone."+
		" To use those in %[2]s, put %[2]s first, or say so with CREATE TABLE %[1]s.userkit_shared ()", first, home)
}
