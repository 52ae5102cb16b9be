package sqlite_test

import (
	"path/filepath"
	"testing"

	"github.com/userkit/userkit/store/sqlite"
	"github.com/userkit/userkit/store/storetest"
	"github.com/userkit/userkit/users"
)

func TestContract(t *testing.T) {
	storetest.Run(t, func(t *testing.T) users.Store {
		s, err := sqlite.Open(t.Context(), filepath.Join(t.TempDir(), "u.db"))
		if err != nil {
			t.Fatal(err)
		}
		t.Cleanup(func() { s.Close() })
		return s
	})
}
