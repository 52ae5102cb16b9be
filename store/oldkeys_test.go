package store_test

import (
	"context"
	"database/sql"
	"errors"
	"testing"

	"github.com/google/uuid"

	"github.com/userkit/userkit/store"
	"github.com/userkit/userkit/store/memory"
	"github.com/userkit/userkit/store/sqlite"
	"github.com/userkit/userkit/users"
)

// withFirstKeys returns a store of the first release, which holds the keys of that
// release and never makes them again.
func withFirstKeys(t *testing.T) users.Store {
	ctx, path := t.Context(), onSQLite.url(t)
	db := open(t, path)
	raw, err := sqlite.OpenDB(path)
	check(t, err)
	t.Cleanup(func() { check(t, raw.Close()) })
	for i, login := range []struct{ email, key string }{
		{"ida@xn--bcher-kva.example", "ida@xn--bcher-kva.example"},
		{"ida@bücher.example", "ida@bucher.example\x01ida@bücher.example"},
		{"a@straße.de", "a@strasse.de"},
		{"ᏣᎳᎩ@example.com", "ꮳꮃꭹ@example.com"},
	} {
		u := users.User{ID: int64(i + 1), UUID: uuid.New(), Username: string(rune('p' + i)), Email: login.email, Status: users.StatusActive}
		u.Slug = u.Username
		check(t, db.Update(ctx, func(ctx context.Context, tx users.Tx) error {
			_, err := tx.Reserve(ctx, users.SequenceUsers, 1)
			return errors.Join(err, tx.InsertUsers(ctx, []users.User{u}))
		}))
		_, err := raw.ExecContext(ctx, "UPDATE userkit_users SET email_key = @key WHERE id = @id", sql.Named("key", login.key), sql.Named("id", u.ID))
		check(t, err)
	}
	return hiding{db}
}

func TestUsersAreFoundUnderTheFirstReleasesKeys(t *testing.T) {
	ctx, old := t.Context(), withFirstKeys(t)
	moved := memory.New()
	_, err := store.Copy(ctx, moved, old, nil)
	check(t, err)
	for name, db := range map[string]users.Store{"old": old, "copied": moved} {
		service, err := users.New(db, users.Config{})
		check(t, err)
		for range 2 {
			for login, want := range map[string]int64{
				"IDA@xn--bcher-kva.example": 1, "ida@BÜCHER.example": 2, "a@straße.de": 3, "a@xn--strae-oqa.de": 3, "a@strasse.de": 0,
				"ᏣᎳᎩ@example.com": 4, "ꮳꮃꭹ@example.com": 4,
			} {
				if u, _ := service.Get(ctx, users.System, users.ByLogin(login), ""); u.ID != want {
					t.Errorf("%s: %q finds user %d, want %d", name, login, u.ID, want)
				}
			}
			for id := range int64(4) {
				_, err := service.Update(ctx, users.System, users.ByID(id+1), users.Patch{Name: new("Edited")})
				check(t, err)
			}
		}
		_, err = service.Create(ctx, users.System, users.NewUser{Username: "new", Email: "a@xn--strae-oqa.de"})
		if !errors.Is(err, users.ErrConflict) {
			t.Errorf("%s: taking another spelling of an address gives %v", name, err)
		}
	}
}
