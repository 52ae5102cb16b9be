package sqlite_test

import (
	"bytes"
	"context"
	"os"
	"testing"

	"github.com/userkit/userkit/store/internal/sqltest"
	"github.com/userkit/userkit/store/sqlite"
	"github.com/userkit/userkit/users"
)

// closedFile returns the path of a database with one user.
func closedFile(t *testing.T) string {
	t.Helper()
	path := newPath(t)
	store := open(t, path)
	must(t, sqltest.Add(t.Context(), store))
	must(t, store.Close())
	return path
}

func TestAFullDiskLosesNothing(t *testing.T) {
	ctx := t.Context()
	store := open(t, closedFile(t))
	writer := sqlite.WriterOf(store)
	exec(t, writer, "PRAGMA max_page_count = 60")

	sqltest.WantError(t, sqltest.Fill(ctx, store, 2000), users.ErrUnavailable, "disk is full")
	sqltest.WantUsers(t, store, 1)

	added, err := 1, sqltest.Add(ctx, store)
	for ; err == nil; err = sqltest.Add(ctx, store) {
		added++
	}
	sqltest.WantError(t, err, users.ErrUnavailable, "disk is full")
	sqltest.WantUsers(t, store, added)

	exec(t, writer, "PRAGMA max_page_count = 100000")
	must(t, sqltest.Add(ctx, store))
	sqltest.WantUsers(t, store, added+1)
	wantSound(t, writer)
}

func TestNothingCommitsAfterAnErrorWasIgnored(t *testing.T) {
	store := open(t, closedFile(t))
	writer := sqlite.WriterOf(store)
	exec(t, writer, "PRAGMA max_page_count = 60")
	err := store.Update(t.Context(), func(ctx context.Context, tx users.Tx) error {
		_ = tx.PutBlob(ctx, users.Blob{UserID: 1, Name: "large", Data: make([]byte, 1<<20)})
		_ = tx.DeleteUser(ctx, 1)
		return nil
	})
	sqltest.WantError(t, err, users.ErrUnavailable, "disk is full")
	sqltest.WantUsers(t, store, 1)
}

func TestNothingCommitsAfterAHookLostTheTransaction(t *testing.T) {
	store := open(t, closedFile(t))
	err := store.Update(t.Context(), func(ctx context.Context, tx users.Tx) error {
		own, _ := sqlite.Tx(ctx)
		_, _ = own.ExecContext(ctx, "INSERT OR ROLLBACK INTO userkit_schema (version) VALUES (NULL)")
		return tx.DeleteUser(ctx, 1)
	})
	sqltest.WantError(t, err, nil, "ended the transaction")
	sqltest.WantUsers(t, store, 1)
}

func TestAReadOnlyDBCanBeReadButNotWritten(t *testing.T) {
	store := newOn(t, openNaively(t, "file:"+closedFile(t)+"?mode=ro"))
	sqltest.WantError(t, sqltest.Add(t.Context(), store), users.ErrUnavailable, "read-only")
	sqltest.WantUsers(t, store, 1)
}

func wantRefused(t *testing.T, path, text string) {
	t.Helper()
	before := readFile(t, path)
	_, err := sqlite.Open(t.Context(), path)
	sqltest.WantError(t, err, nil, text)
	if !bytes.Equal(readFile(t, path), before) {
		t.Error("the file was changed")
	}
}

func TestAFileThatIsNoDatabaseIsLeftAlone(t *testing.T) {
	path := newPath(t)
	must(t, os.WriteFile(path, bytes.Repeat([]byte("username,email\n"), 100), 0o600))
	wantRefused(t, path, "not a SQLite database")
}

func TestANewerSchemaIsLeftAlone(t *testing.T) {
	path := closedFile(t)
	db := openDB(t, path)
	exec(t, db, "UPDATE userkit_schema SET version = 99")
	must(t, db.Close())
	wantRefused(t, path, "version 99, from a newer release")
}

func TestAFailedMigrationLeavesNothing(t *testing.T) {
	path := newPath(t)
	db := openDB(t, path)
	exec(t, db, "CREATE TABLE userkit_events (mine)")
	_, err := sqlite.Open(t.Context(), path)
	sqltest.WantError(t, err, nil, "userkit_events already exists")
	exec(t, db, "DROP TABLE userkit_events")
	sqltest.WantUsers(t, open(t, path), 0)
}

func TestADamagedRecordIsAnError(t *testing.T) {
	path := closedFile(t)
	exec(t, openDB(t, path), "UPDATE userkit_users SET record = substr(record, 1, 40)")
	_, err := open(t, path).User(t.Context(), users.ByID(1))
	sqltest.WantError(t, err, nil, "damaged")
}
