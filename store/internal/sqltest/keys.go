package sqltest

import (
	"context"
	"database/sql"
	"fmt"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/userkit/userkit/users"
)

// KeysAreMadeAgain gives a database the keys that other rules would have made,
// and opens it again. open opens the database that db is connected to.
func KeysAreMadeAgain(t *testing.T, db *sql.DB, open func() Store) {
	ctx := t.Context()
	exec := func(query string, args ...any) { value(db.ExecContext(ctx, query, args...))(t) }
	// The first release's keys. Users 1 and 2 come to share two, and user 3's is the
	// one that user 4 has now.
	logins := []struct{ username, usernameKey, email, emailKey string }{
		{"ᏣᎳᎩ", "ꮳꮃꭹ", "ida@xn--bcher-kva.example", "ida@xn--bcher-kva.example"},
		{"ꮳꮃꭹ", "ᏣᎳᎩ", "ida@bücher.example", "ida@bucher.example\x01ida@bücher.example"},
		{"three", "three", "a@ｓtrasse.de", "other tables made this"},
		{"four", "four", "a@straße.de", "a@strasse.de"},
	}
	var list []users.User
	for i, login := range logins {
		u := Person(int64(i + 1))
		u.Username, u.Email, u.Status, u.Guest = login.username, login.email, users.StatusActive, false
		u.SecondFactor, u.Unclaimed, u.ExactLogins = false, false, users.FieldUsername|users.FieldEmail
		list = append(list, u)
	}
	before := open()
	Must(t, before.Update(ctx, func(ctx context.Context, tx users.Tx) error {
		value(tx.Reserve(ctx, users.SequenceUsers, int64(len(list))))(t)
		return tx.InsertUsers(ctx, list)
	}))
	for i, login := range logins {
		exec("UPDATE userkit_users SET username_key = $1, email_key = $2, sort_display = 'stale' WHERE id = $3", login.usernameKey, login.emailKey, i+1)
	}
	exec("UPDATE userkit_schema SET keys_version = 'another'")

	store := open()
	service := value(users.New(store, users.Config{}))(t)
	finds := func(want map[string]int64) {
		t.Helper()
		for login, id := range want {
			if u, _ := service.Get(ctx, users.System, users.ByLogin(login), ""); u.ID != id {
				t.Errorf("%q finds user %d, want %d", login, u.ID, id)
			}
		}
	}
	finds(map[string]int64{
		"ᏣᎳᎩ": 1, "ꮳꮃꭹ": 2, "IDA@xn--bcher-kva.example": 1, "IDA@BÜCHER.example": 2,
		"a@strasse.de": 3, "a@straße.de": 4, "a@xn--strae-oqa.de": 4,
	})
	wantEqual(t, "the stale keys", dump(t, db, "SELECT count(*) FROM userkit_users WHERE sort_display = 'stale'"), []string{"0"})

	for _, id := range []int64{1, 2} {
		value(service.Update(ctx, users.System, users.ByID(id), users.Patch{Name: new("Ida")}))(t)
	}
	for _, n := range []users.NewUser{{Username: "Ꮳꮃꭹ"}, {Username: "new", Email: "ida@bu\u0308cher.example"}} {
		WantError(t, errorOf(service.Create(ctx, users.System, n)), users.ErrConflict, "belongs to another user")
	}
	rows := func(yield func(users.ImportRow, error) bool) {
		yield(users.ImportRow{Line: 1, User: users.User{Username: "ꮳꮃꭹ", Location: "two"}, Given: users.FieldUsername | users.FieldLocation}, nil)
	}
	value(service.Import(ctx, users.System, rows, users.ImportOptions{Existing: users.ExistingUpdate}))(t)
	wantEqual(t, "the imported location", value(store.User(ctx, users.ByID(2)))(t).Location, "two")

	// Once one has other logins, the other is left with the key.
	value(service.Update(ctx, users.System, users.ByID(2), users.Patch{Username: new("two"), Email: new("two@example.com")}))(t)
	value(service.Update(ctx, users.System, users.ByID(1), users.Patch{Name: new("Ida One")}))(t)
	finds(map[string]int64{"TWO": 2, "ꮳꮃꭹ": 1, "ida@bücher.example": 1})

	// A program that writes keys under other rules leaves word for the next to open.
	exec("UPDATE userkit_schema SET keys_version = 'another'")
	value(service.Create(ctx, users.System, users.NewUser{Username: "plain"}))(t)
	wantEqual(t, "the version after a plain name", dump(t, db, "SELECT keys_version FROM userkit_schema"), []string{"another"})
	value(service.Create(ctx, users.System, users.NewUser{Username: "Zoë"}))(t)
	wantEqual(t, "the version after another", dump(t, db, "SELECT keys_version FROM userkit_schema"), []string{""})
}

// TheViewsShowUsers reads the views that hosts are promised. moment is the SQL
// that spells a time column, given as %s, as 2006-01-02 15:04:05 in UTC.
func TheViewsShowUsers(t *testing.T, db *sql.DB, store Store, moment string) {
	at := time.Date(2026, 12, 1, 12, 0, 0, 0, time.UTC)
	full, bare := Person(1), Person(2)
	full.Name, full.FirstName, full.LastName, full.Roles, full.Groups = "", "Zoë", "O'Neil", []string{"admin", "editor"}, []string{"a,b"}
	full.Guest, full.Published, full.EmailVerified, full.SecondFactor, full.Unclaimed = false, true, false, true, false
	full.RegisteredAt, full.UpdatedAt, full.LastSeenAt, full.SuspendedUntil = at, at.Add(time.Hour), at.Add(day), at.AddDate(100, 0, 0)
	bare = users.User{
		ID: 2, UUID: bare.UUID, Username: "Bare", Slug: "bare", Status: users.StatusTrashed,
		Guest: true, EmailVerified: true, Unclaimed: true, RegisteredAt: at, UpdatedAt: at, TrashedAt: at,
	}
	Must(t, store.Update(t.Context(), func(ctx context.Context, tx users.Tx) error { return tx.InsertUsers(ctx, []users.User{full, bare}) }))

	columns := []string{"id, display_name, status, roles"}
	for _, flag := range []string{"guest", "published", "email_verified", "second_factor", "unclaimed"} {
		columns = append(columns, fmt.Sprintf("CASE WHEN %s THEN '%[1]s' END", flag))
	}
	for _, column := range []string{"registered_at", "updated_at", "last_seen_at", "suspended_until", "trashed_at"} {
		columns = append(columns, "coalesce("+fmt.Sprintf(moment, column)+", 'never')")
	}
	wantEqual(t, "the users", dump(t, db, "SELECT concat_ws('|', "+strings.Join(columns, ", ")+") FROM userkit_report_users"), []string{
		"1|Zoë O'Neil|active|admin,editor|published|second_factor|2026-12-01 12:00:00|2026-12-01 13:00:00|2026-12-02 12:00:00|2126-12-01 12:00:00|never",
		"2|Bare|trashed||guest|email_verified|unclaimed|2026-12-01 12:00:00|2026-12-01 12:00:00|never|never|2026-12-01 12:00:00",
	})
	wantEqual(t, "the roles and groups", slices.Concat(
		dump(t, db, "SELECT user_id || role FROM userkit_report_roles"), dump(t, db, "SELECT user_id || group_name FROM userkit_report_groups"),
	), []string{"1admin", "1editor", "1a,b"})
}
