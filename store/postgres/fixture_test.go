package postgres_test

import (
	"os"
	"os/exec"
	"regexp"
	"testing"

	"github.com/userkit/userkit/internal/pgtest"
	"github.com/userkit/userkit/store/internal/sqltest"
	"github.com/userkit/userkit/users"
)

const describeSchema = `
	SELECT concat_ws(' ', table_name, column_name, data_type, collation_name, is_nullable, column_default)
		FROM information_schema.columns WHERE table_schema = 'public'
	UNION ALL SELECT indexdef FROM pg_indexes WHERE schemaname = 'public'
	UNION ALL SELECT concat_ws(' ', conrelid::regclass, pg_get_constraintdef(oid))
		FROM pg_constraint WHERE connamespace = 'public'::regnamespace`

func TestFixturesAreWhole(t *testing.T) {
	writeFixture(t)
	sqltest.FixturesAreWhole(t, describeSchema, func(t *testing.T, prefix string) sqltest.Opened {
		url := pgtest.URL(t)
		if prefix != "" {
			script, err := os.ReadFile(prefix + ".sql")
			must(t, err)
			pgtest.Exec(t, url, string(script))
		}
		return sqltest.Opened{Store: open(t, url), DB: openDB(t, url, 1)}
	})
}

// notSQL matches the comments, blank lines and psql commands of a dump.
var notSQL = regexp.MustCompile(`(?m)^(--.*|\\.*|)\n`)

// writeFixture adds the fixture that the flag -new-fixture names, if any.
func writeFixture(t *testing.T) {
	if *sqltest.NewFixture == "" {
		return
	}
	prefix, url := "testdata/"+*sqltest.NewFixture, pgtest.URL(t)
	sqltest.WriteFixture(t, open(t, url), prefix+".json")
	script, err := exec.CommandContext(t.Context(), "pg_dump", "--inserts", "--no-owner", "--no-privileges", "--dbname="+url).Output()
	must(t, err)
	must(t, os.WriteFile(prefix+".sql", notSQL.ReplaceAll(script, nil), 0o644))
}

func TestAMigrationThatIsKilledChangesNothing(t *testing.T) {
	sqltest.BeKilledWhileMigrating(func(url string) { open(t, url) })
	url := pgtest.URL(t)
	script, err := os.ReadFile("testdata/v1.sql")
	must(t, err)
	pgtest.Exec(t, url, string(script))
	sqltest.AKilledMigrationChangesNothing(t, openDB(t, url, 1), url, func() users.Store { return open(t, url) })
}

func TestKeysAreMadeAgain(t *testing.T) {
	url := pgtest.URL(t)
	sqltest.KeysAreMadeAgain(t, openDB(t, url, 1), func() sqltest.Store { return open(t, url) })
}

func TestTheViewsShowUsers(t *testing.T) {
	url := pgtest.URL(t)
	sqltest.TheViewsShowUsers(t, openDB(t, url, 1), open(t, url), "to_char(%s AT TIME ZONE 'UTC', 'YYYY-MM-DD HH24:MI:SS')")
}
