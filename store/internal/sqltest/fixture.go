package sqltest

import (
	"context"
	"database/sql"
	"encoding/json"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/userkit/userkit/store/internal/sqlstore"
	"github.com/userkit/userkit/users"
)

// An Opened is a store, and a connection to its database.
type Opened struct {
	Store Store
	DB    *sql.DB
}

// FixturesAreWhole checks each database of an earlier schema in testdata. open
// opens a copy of the one whose files start with prefix, or a new database for
// "". schema is a query for lines of text that describe a database's tables.
func FixturesAreWhole(t *testing.T, schema string, open func(t *testing.T, prefix string) Opened) {
	manifests := value(filepath.Glob("testdata/v*.json"))(t)
	if len(manifests) == 0 {
		t.Fatal("there are no fixtures")
	}
	for _, path := range manifests {
		t.Run(filepath.Base(path), func(t *testing.T) {
			var m manifest
			Must(t, json.Unmarshal(value(os.ReadFile(path))(t), &m))
			old, fresh := open(t, strings.TrimSuffix(path, ".json")), open(t, "")
			wantEqual(t, "the schema, which only a new migration may change", dump(t, old.DB, schema), dump(t, fresh.DB, schema))

			var found contents
			Must(t, json.Unmarshal(value(json.Marshal(contentsOf(t, old.Store)))(t), &found))
			wantEqual(t, "the contents", found, m.Contents)
			checkDerived(t, old, fresh, found.Users)
			if m.Second != nil {
				m.Second.check(t, old.Store)
			}
			checkProofs(t, old.Store, &m)
		})
	}
}

func dump(t *testing.T, db *sql.DB, query string) (lines []string) {
	Must(t, sqlstore.EachRow(t.Context(), db, query, nil, func(rows sqlstore.Row) error {
		lines = append(lines, "")
		return rows.Scan(&lines[len(lines)-1])
	}))
	if len(lines) == 0 {
		t.Fatalf("no rows from %s", query)
	}
	slices.Sort(lines)
	return lines
}

// checkDerived fails if today's code would give a user other keys or labels
// than the fixture holds, since it would then fail to find them.
func checkDerived(t *testing.T, old, fresh Opened, list []users.User) {
	Must(t, fresh.Store.Update(t.Context(), func(ctx context.Context, tx users.Tx) error { return tx.InsertUsers(ctx, list) }))
	for _, query := range []string{
		`SELECT concat_ws('|', id, sort_id, state, trash, search, sort_name, username_key, email_key, slug, sort_url,
			search_ascii, sort_card, sort_display, registered_at, updated_at, seen_at, seen_day, suspended_until, trashed_at,
			uuid, external_id, username, email, name, first_name, last_name, status) FROM userkit_users`,
		"SELECT concat_ws('|', label, user_id, state, sort_name) FROM userkit_labels",
		"SELECT concat_ws('|', label, state, sum(total)) FROM userkit_totals GROUP BY label, state HAVING sum(total) <> 0",
		"SELECT concat_ws('|', digest, user_id) FROM userkit_meta",
	} {
		wantEqual(t, query, dump(t, old.DB, query), dump(t, fresh.DB, query))
	}
}

func checkProofs(t *testing.T, store users.Store, m *manifest) {
	ctx, anonymous := t.Context(), users.Actor{}
	service, _ := fixtureService(t, store)
	for name, proof := range map[string]users.Proof{
		"password": {Login: "ANN", Password: fixturePassword},
		"session":  {Token: users.Secret(m.SessionToken)},
		"API key":  {Token: users.Secret(m.APIKey)},
	} {
		if actor, err := service.Authenticate(ctx, anonymous, proof); err != nil || actor.ID() != 1 {
			t.Errorf("Ann's %s gives %v, %v", name, actor, err)
		}
	}
	reset := users.PasswordReset{Token: users.Secret(m.ResetToken), NewPassword: "a newer " + fixturePassword}
	value(service.ConfirmPasswordReset(ctx, anonymous, reset))(t)

	search := users.Selection{Filter: users.Filter{Search: "aberg", SearchIn: staffSearch}, Count: true}
	wantEqual(t, "the users found by a search", value(store.Users(ctx, search))(t).Total, 1)
	next := value(service.Create(ctx, users.System, users.NewUser{Username: "next"}))(t)
	wantEqual(t, "the next ID", next.ID, m.Contents.LastUser+1)
}
