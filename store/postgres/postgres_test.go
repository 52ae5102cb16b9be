package postgres_test

import (
	"testing"

	"github.com/userkit/userkit/internal/pgtest"
	"github.com/userkit/userkit/store/postgres"
	"github.com/userkit/userkit/store/storetest"
	"github.com/userkit/userkit/users"
)

func TestContract(t *testing.T) {
	storetest.Run(t, func(t *testing.T) users.Store {
		s, err := postgres.Open(t.Context(), pgtest.URL(t))
		if err != nil {
			t.Fatal(err)
		}
		t.Cleanup(func() { s.Close() })
		return s
	})
}
