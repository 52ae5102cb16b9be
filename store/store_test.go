package store_test

import (
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/userkit/userkit/internal/pgtest"
	"github.com/userkit/userkit/store"
	"github.com/userkit/userkit/store/postgres"
	"github.com/userkit/userkit/users"
)

func TestOpenTakesEachFormOfPath(t *testing.T) {
	dir := t.TempDir()
	t.Chdir(dir)
	for url, file := range map[string]string{
		"plain.db":                               "plain.db",
		"with space.db":                          "with space.db",
		filepath.Join(dir, "absolute.db"):        "absolute.db",
		"sqlite:prefixed.db":                     "prefixed.db",
		"SQLite:user=ann.db":                     "user=ann.db",
		"sqlite://" + filepath.Join(dir, "s.db"): "s.db",
	} {
		newSite(t, open(t, url)).create(t, users.NewUser{Username: "ann"})
		if _, err := open(t, "sqlite:"+filepath.Join(dir, file)).User(t.Context(), users.ByLogin("ann")); err != nil {
			t.Errorf("%q did not write to %s: %v", url, file, err)
		}
	}
}

func TestFileKnowsWhichURLsAreFiles(t *testing.T) {
	for url, want := range map[string]string{
		"users.db": "users.db", `C:\app\users.db`: `C:\app\users.db`, "./a:b?c": "./a:b?c",
		"sqlite:memory:": "memory:", "sqlite:///var/users.db": "/var/users.db",
		"": "", "sqlite://": "", "memory:": "", ":memory:": "", "postgres://localhost/app": "", "mysql://localhost": "",
	} {
		if path, ok := store.File(url); path != want || ok != (want != "") {
			t.Errorf("File(%q) = %q, %t; want %q", url, path, ok, want)
		}
	}
}

func TestOpenGivesANewMemoryStoreEachTime(t *testing.T) {
	for range 2 {
		if ann := newSite(t, open(t, "memory:")).create(t, users.NewUser{Username: "ann"}); ann.ID != 1 {
			t.Errorf("the first user has the ID %d", ann.ID)
		}
	}
}

func TestOpenTakesBothPostgresSchemes(t *testing.T) {
	_, rest, _ := strings.Cut(pgtest.URL(t), ":")
	for _, scheme := range []string{"postgres:", "postgresql:", "Postgres:"} {
		if db, ok := open(t, scheme+rest).(*postgres.Store); !ok {
			t.Errorf("%s opened a %T", scheme, db)
		}
	}
}

// wantRefusal also checks that the password, which is hunter2, stays out of the error.
func wantRefusal(t *testing.T, url, want string) {
	t.Helper()
	db, err := store.Open(t.Context(), url)
	if db != nil || err == nil || !strings.Contains(err.Error(), want) || strings.Contains(err.Error(), "hunter2") {
		t.Errorf("Open(%q) = %v, %v; want an error with %q and no password", url, db, err, want)
	}
}

func TestOpenRefusesWhatNamesNoStore(t *testing.T) {
	dir := t.TempDir()
	t.Chdir(dir)
	for url, want := range map[string]string{
		"":                                    "no database is named",
		"sqlite:":                             "no database is named",
		":memory:":                            `"memory:"`,
		"memory://name":                       `"memory:"`,
		"file:users.db":                       `unknown scheme "file:"`,
		"mysql://ann:hunter2@localhost/app":   `unknown scheme "mysql:"`,
		"postgres:ann:hunter2@localhost":      "starts with postgres://",
		" postgres://ann:hunter2@localhost/a": "connection string",
		"host=localhost password=hunter2":     "connection string",
		"postgres://ann:hunter2@[/app":        "postgres",
		"postgres://ann:hunter2%zz@[/app":     "postgres",
		"postgres://[/app?password=hunter2":   "postgres",
	} {
		wantRefusal(t, url, want)
	}
	if left, _ := os.ReadDir(dir); len(left) > 0 {
		t.Errorf("a refused URL left the file %q", left[0].Name())
	}
}

func TestOpenKeepsARefusedPasswordSecret(t *testing.T) {
	url := pgtest.URL(t)
	separator := "?"
	if strings.Contains(url, "?") {
		separator = "&"
	}
	wantRefusal(t, url+separator+"user=nobody_here&password=hunter2", "nobody_here")
}
