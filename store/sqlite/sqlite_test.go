package sqlite_test

import (
	"bytes"
	"context"
	"database/sql"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"runtime"
	"testing"

	"github.com/userkit/userkit/store/internal/sqlstore"
	"github.com/userkit/userkit/store/internal/sqltest"
	"github.com/userkit/userkit/store/sqlite"
	"github.com/userkit/userkit/store/storetest"
	"github.com/userkit/userkit/users"
)

var must = sqltest.Must

func newPath(t testing.TB) string { return filepath.Join(t.TempDir(), "users.db") }

func open(t testing.TB, path string) *sqlite.Store {
	t.Helper()
	store, err := sqlite.Open(t.Context(), path)
	must(t, err)
	t.Cleanup(func() { must(t, store.Close()) })
	return store
}

func TestContract(t *testing.T) {
	t.Parallel()
	storetest.Run(t, func(t *testing.T) users.Store { return open(t, newPath(t)) })
}

func exec(t *testing.T, db *sql.DB, script string) {
	t.Helper()
	_, err := db.ExecContext(t.Context(), script)
	must(t, err)
}

func readFile(t *testing.T, path string) []byte {
	t.Helper()
	data, err := os.ReadFile(path)
	must(t, err)
	return data
}

func wantPrivate(t *testing.T, path string) {
	t.Helper()
	info, err := os.Stat(path)
	must(t, err)
	if runtime.GOOS != "windows" && info.Mode().Perm() != 0o600 {
		t.Errorf("%s has the mode %v, want it private", path, info.Mode())
	}
}

func TestEveryConnectionHasThePragmas(t *testing.T) {
	path := newPath(t)
	store := open(t, path)
	sqltest.WantUsers(t, store, 0) // a connection learns of the journal mode by reading
	writer := sqlite.WriterOf(store)
	for name, pool := range map[string]*sql.DB{
		"lookups": sqlite.ReadersOf(store, sqlstore.OneStatement),
		"lists":   sqlite.ReadersOf(store, sqlstore.Snapshot),
		"views":   sqlite.ReadersOf(store, sqlstore.LongSnapshot),
		"writer":  writer,
		"OpenDB":  openDB(t, path),
	} {
		// The connections stay in use, so that each is a new one.
		for i := 0; i < 3 && (pool != writer || i == 0); i++ {
			conn, err := pool.Conn(t.Context())
			must(t, err)
			defer conn.Close()
			for pragma, want := range map[string]string{"journal_mode": "wal", "synchronous": "2", "foreign_keys": "1"} {
				var got string
				must(t, conn.QueryRowContext(t.Context(), "PRAGMA "+pragma).Scan(&got))
				if got != want {
					t.Errorf("%s, connection %d: %s is %s, want %s", name, i, pragma, got, want)
				}
			}
		}
	}
}

func TestOddPathsMakePrivateFilesOfThatName(t *testing.T) {
	if runtime.GOOS == "windows" {
		t.Skip("Windows forbids these names")
	}
	for _, name := range []string{"my users.db", "what?mode=memory", "100%41#1&2.db", "file:users.db", "Zoë's.db"} {
		t.Run(name, func(t *testing.T) {
			t.Chdir(t.TempDir())
			store := open(t, name)
			must(t, sqltest.Add(t.Context(), store))
			for _, suffix := range []string{"", "-wal", "-shm"} {
				wantPrivate(t, name+suffix)
			}
			must(t, store.Close())
			if files, _ := os.ReadDir("."); len(files) != 1 {
				t.Errorf("the folder holds %v, want the database alone", files)
			}
			sqltest.WantUsers(t, open(t, name), 1)
		})
	}
}

func TestOpenRefusesWhatIsNoFile(t *testing.T) {
	dir := t.TempDir()
	for path, text := range map[string]string{"": "store/memory", ":memory:": "store/memory", dir: "is a folder"} {
		_, err := sqlite.Open(t.Context(), path)
		sqltest.WantError(t, err, nil, text)
	}
	_, err := sqlite.Open(t.Context(), filepath.Join(dir, "missing", "users.db"))
	sqltest.WantError(t, err, fs.ErrNotExist, "missing")
}

func TestOpeningAtOnceMakesOneSchema(t *testing.T) {
	path := newPath(t)
	sqltest.OpeningAtOnceMakesOneSchema(t, func() (sqltest.Store, error) { return sqlite.Open(t.Context(), path) })
}

func TestNoEventIsMissed(t *testing.T) {
	path := newPath(t)
	sqltest.NoEventIsMissed(t, open(t, path), newOn(t, openNaively(t, path)))
}

func TestRacingCreatesGetTrueAnswers(t *testing.T) {
	path := newPath(t)
	sqltest.RacingCreatesGetTrueAnswers(t, open(t, path), open(t, path))
}

func TestAnImportFindsEveryKey(t *testing.T) { sqltest.AnImportFindsEveryKey(t, open(t, newPath(t))) }

func TestOpenViewsDoNotStarveReads(t *testing.T) {
	store := open(t, newPath(t))
	var nest func(depth int) error
	nest = func(depth int) error {
		if depth == 0 {
			must(t, sqltest.Add(t.Context(), store))
			sqltest.WantUsers(t, store, 1)
			return nil
		}
		return store.View(t.Context(), func(context.Context, users.Reader) error { return nest(depth - 1) })
	}
	must(t, nest(40))
}

func TestErasedTextLeavesTheFile(t *testing.T) {
	path := newPath(t)
	store := open(t, path)
	must(t, sqltest.Fill(t.Context(), store, 1000))
	// Each name has a trigram of its own, which the index stores whole.
	names := []string{"ʘʘʘ", "ᚠᚠᚠ"}
	for _, name := range names {
		must(t, sqltest.Edit(t.Context(), store, 7, func(u *users.User) { u.Name = name }))
	}
	must(t, store.Close())
	if !bytes.Contains(readFile(t, path), []byte(names[1])) {
		t.Fatal("the name can't be seen in the file even before it is erased")
	}

	store = open(t, path)
	must(t, store.Update(t.Context(), func(ctx context.Context, tx users.Tx) error { return tx.DeleteUser(ctx, 7) }))
	must(t, store.Close())
	for _, name := range names {
		if bytes.Contains(readFile(t, path), []byte(name)) {
			t.Errorf("%s is still in the file", name)
		}
	}
}

func TestAHookMayNestOneQueryAndRunMany(t *testing.T) {
	store := open(t, newPath(t))
	must(t, store.Update(t.Context(), func(ctx context.Context, _ users.Tx) error {
		tx, _ := sqlite.Tx(ctx)
		const query = "SELECT value FROM json_each($1)"
		outer, err := tx.QueryContext(ctx, query, "[1, 2, 3]")
		must(t, err)
		defer outer.Close()
		sum := 0
		for outer.Next() {
			var a, b int
			must(t, outer.Scan(&a))
			must(t, tx.QueryRowContext(ctx, query, "[10]").Scan(&b))
			sum += a * b
			for i := range 500 { // more than a connection keeps prepared
				_, err := tx.ExecContext(ctx, fmt.Sprint("SELECT ", i))
				must(t, err)
			}
		}
		if sum != 60 {
			t.Errorf("the sum is %d, want 60", sum)
		}
		return outer.Err()
	}))
}

func TestErasingDropsTheTextThatWasIndexed(t *testing.T) {
	path := newPath(t)
	store, db := open(t, path), openDB(t, path)
	must(t, sqltest.Fill(t.Context(), store, 3))
	// As if an earlier version of Unicode had folded the user's name otherwise.
	exec(t, db, `
		INSERT INTO userkit_search (userkit_search, rowid, search) SELECT 'delete', id, search FROM userkit_users WHERE id = 2;
		UPDATE userkit_users SET search = 'qqq' WHERE id = 2;
		INSERT INTO userkit_search (rowid, search) VALUES (2, 'qqq')`)
	must(t, store.Update(t.Context(), func(ctx context.Context, tx users.Tx) error { return tx.DeleteUser(ctx, 2) }))

	var left int
	must(t, db.QueryRowContext(t.Context(), "SELECT count(*) FROM userkit_search WHERE userkit_search MATCH 'qqq'").Scan(&left))
	if left != 0 {
		t.Error("the index still has the erased user's text")
	}
	wantSound(t, db)
}
