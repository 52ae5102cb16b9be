package sqlite_test

import (
	"context"
	"database/sql"
	"testing"
	"time"

	_ "github.com/jackc/pgx/v5/stdlib"

	"github.com/userkit/userkit/store/internal/sqltest"
	"github.com/userkit/userkit/store/sqlite"
	"github.com/userkit/userkit/users"
)

func openDB(t *testing.T, path string) *sql.DB {
	t.Helper()
	db, err := sqlite.OpenDB(path)
	must(t, err)
	t.Cleanup(func() { must(t, db.Close()) })
	return db
}

// openNaively opens a database with no settings but those in dsn, and one connection.
func openNaively(t *testing.T, dsn string) *sql.DB {
	t.Helper()
	db, err := sql.Open("sqlite", dsn)
	must(t, err)
	db.SetMaxOpenConns(1)
	t.Cleanup(func() { must(t, db.Close()) })
	return db
}

func newOn(t *testing.T, db *sql.DB) *sqlite.Store {
	t.Helper()
	store, err := sqlite.New(t.Context(), db)
	must(t, err)
	t.Cleanup(func() { must(t, store.Close()) })
	return store
}

var hostOpeners = map[string]func(*testing.T, string) *sql.DB{"OpenDB": openDB, "naive": openNaively}

func TestANaiveDBNeedsNoCascadesAndNoSecondConnection(t *testing.T) {
	db := openNaively(t, newPath(t))
	store := newOn(t, db)
	must(t, sqltest.Fill(t.Context(), store, 2))
	must(t, store.Update(t.Context(), func(ctx context.Context, tx users.Tx) error {
		must(t, tx.PutBlob(ctx, users.Blob{UserID: 1, Name: "avatar", Data: []byte("picture")}))
		must(t, tx.DeleteUser(ctx, 1))
		sqltest.WantUsers(t, store, 2)
		return nil
	}))
	sqltest.WantUsers(t, store, 1)
	var orphans int
	must(t, db.QueryRowContext(t.Context(), "SELECT count(*) FROM pragma_foreign_key_check").Scan(&orphans))
	if orphans != 0 {
		t.Errorf("the erased user left %d rows", orphans)
	}
}

func TestAnImportOnANaiveDB(t *testing.T) {
	sqltest.AnImportFindsEveryKey(t, newOn(t, openNaively(t, newPath(t))))
}

func TestHostRowsShareTheTransaction(t *testing.T) {
	for name, openHost := range hostOpeners {
		t.Run(name, func(t *testing.T) {
			db := openHost(t, newPath(t))
			sqltest.HostRowsShareTheTransaction(t, db, newOn(t, db), sqlite.Tx)
		})
	}
}

func TestAHostsWriterWaitsAsLongAsItsContextAllows(t *testing.T) {
	for name, openHost := range hostOpeners {
		t.Run(name, func(t *testing.T) {
			path := newPath(t)
			commit := sqltest.Hold(t, open(t, path))
			store := newOn(t, openHost(t, path))
			brief, cancel := context.WithTimeout(t.Context(), 100*time.Millisecond)
			defer cancel()
			sqltest.WantError(t, sqltest.Add(brief, store), context.DeadlineExceeded, "")
			commit()
			must(t, sqltest.Add(t.Context(), store))
			sqltest.WantUsers(t, store, 2)
		})
	}
}

func TestNewRefusesAnUnfitDB(t *testing.T) {
	foreign, err := sql.Open("pgx", "host="+t.TempDir())
	must(t, err)
	defer foreign.Close()
	for text, db := range map[string]*sql.DB{
		"is nil":             nil,
		"has no file":        openNaively(t, ":memory:"),
		"synchronous(FULL)":  openNaively(t, newPath(t)+"?_pragma=synchronous(NORMAL)"),
		"modernc.org/sqlite": foreign,
	} {
		_, err := sqlite.New(t.Context(), db)
		sqltest.WantError(t, err, nil, text)
	}
}
