package sqlite_test

import (
	"context"
	"database/sql"
	"errors"
	"io/fs"
	"os"
	"path/filepath"
	"testing"

	"github.com/userkit/userkit/store/internal/sqltest"
	"github.com/userkit/userkit/store/sqlite"
	"github.com/userkit/userkit/users"
)

func wantSound(t *testing.T, db *sql.DB) {
	t.Helper()
	var verdict string
	must(t, db.QueryRowContext(t.Context(), "PRAGMA integrity_check").Scan(&verdict))
	if verdict != "ok" {
		t.Errorf("the integrity check says: %s", verdict)
	}
}

func wantFiles(t *testing.T, dir string, n int) {
	t.Helper()
	if files, err := os.ReadDir(dir); err != nil || len(files) != n {
		t.Errorf("the folder holds %v (%v), want %d files", files, err, n)
	}
}

func TestBackupFileMigratesNothing(t *testing.T) {
	old, backup := newPath(t), newPath(t)
	if err := sqlite.BackupFile(t.Context(), old, backup); !errors.Is(err, fs.ErrNotExist) {
		t.Errorf("a backup of no file gives %v", err)
	}
	must(t, os.WriteFile(old, readFile(t, "testdata/v1.sqlite"), 0o600))
	must(t, sqlite.BackupFile(t.Context(), old, backup))
	wantPrivate(t, backup)
	var counts [2]int
	for i, path := range []string{old, backup} {
		var version int
		row := openDB(t, path).QueryRowContext(t.Context(), "SELECT version, (SELECT count(*) FROM userkit_users) FROM userkit_schema")
		must(t, row.Scan(&version, &counts[i]))
		if version != 1 || counts[i] == 0 || counts[i] != counts[0] {
			t.Errorf("%s has schema %d and %d users, want schema 1 and %d", path, version, counts[i], counts[0])
		}
	}
}

func TestABackupHoldsWhatWasCommitted(t *testing.T) {
	store := open(t, newPath(t))
	must(t, sqltest.Fill(t.Context(), store, 50))
	commit := sqltest.Hold(t, store)
	path := filepath.Join(t.TempDir(), "it's a backup?.db")
	must(t, store.Backup(t.Context(), path))
	commit()

	wantPrivate(t, path)
	wantFiles(t, filepath.Dir(path), 1)
	wantSound(t, openDB(t, path))
	restored := open(t, path)
	sqltest.WantUsers(t, restored, 50)
	found, err := restored.Users(t.Context(), users.Selection{
		Filter: users.Filter{Search: sqltest.Person(50).Username, SearchIn: users.FieldUsername}, Count: true,
	})
	if err != nil || found.Total != 1 {
		t.Errorf("a search of the backup found %d users (%v), want 1", found.Total, err)
	}
}

func TestABackupNeverOverwrites(t *testing.T) {
	path := newPath(t)
	must(t, os.WriteFile(path, []byte("precious"), 0o600))
	sqltest.WantError(t, open(t, newPath(t)).Backup(t.Context(), path), fs.ErrExist, path)
	if got := readFile(t, path); string(got) != "precious" {
		t.Errorf("the file now holds %q", got)
	}
}

func TestAFailedBackupLeavesNothing(t *testing.T) {
	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	path := newPath(t)
	sqltest.WantError(t, open(t, newPath(t)).Backup(ctx, path), context.Canceled, "")
	wantFiles(t, filepath.Dir(path), 0)
}
