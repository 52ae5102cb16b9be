package sqlite_test

import (
	"os"
	"testing"

	"github.com/userkit/userkit/store/internal/sqltest"
)

// describeSchema leaves out FTS5's own tables, but not its settings.
const describeSchema = `SELECT sql FROM sqlite_schema WHERE sql IS NOT NULL AND name NOT GLOB 'userkit_search_*'
	UNION ALL SELECT k || ' = ' || v FROM userkit_search_config WHERE k <> 'version'`

func TestFixturesAreWhole(t *testing.T) {
	writeFixture(t)
	sqltest.FixturesAreWhole(t, describeSchema, func(t *testing.T, prefix string) sqltest.Opened {
		path := newPath(t)
		if prefix != "" {
			must(t, os.WriteFile(path, readFile(t, prefix+".sqlite"), 0o600))
		}
		return sqltest.Opened{Store: open(t, path), DB: openDB(t, path)}
	})
}

// writeFixture adds the fixture that the flag -new-fixture names, if any.
func writeFixture(t *testing.T) {
	if *sqltest.NewFixture == "" {
		return
	}
	prefix, store := "testdata/"+*sqltest.NewFixture, open(t, newPath(t))
	sqltest.WriteFixture(t, store, prefix+".json")
	must(t, store.Backup(t.Context(), prefix+".sqlite"))
}

func TestKeysAreMadeAgain(t *testing.T) {
	path := newPath(t)
	db := openDB(t, path)
	sqltest.KeysAreMadeAgain(t, db, func() sqltest.Store { return open(t, path) })
	wantSound(t, db)
}

func TestTheViewsShowUsers(t *testing.T) {
	path := newPath(t)
	sqltest.TheViewsShowUsers(t, openDB(t, path), open(t, path), "%s")
}
