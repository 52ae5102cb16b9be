package sqlite_test

import (
	"path/filepath"
	"testing"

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
	storetest.Run(t, func(t *testing.T) users.Store { return open(t, newPath(t)) })
}
