package postgres_test

import (
	"context"
	"crypto/rand"
	"database/sql"
	"errors"
	"fmt"
	neturl "net/url"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/userkit/userkit/internal/pgtest"
	"github.com/userkit/userkit/store/internal/sqltest"
	"github.com/userkit/userkit/store/postgres"
	"github.com/userkit/userkit/store/storetest"
	"github.com/userkit/userkit/users"
)

var must = sqltest.Must

func open(t testing.TB, url string) *postgres.Store {
	t.Helper()
	store, err := postgres.Open(t.Context(), url)
	must(t, err)
	t.Cleanup(func() { must(t, store.Close()) })
	return store
}

func openDB(t *testing.T, url string, maxOpen int) *sql.DB {
	t.Helper()
	db, err := sql.Open("pgx", url)
	must(t, err)
	db.SetMaxOpenConns(maxOpen)
	db.SetMaxIdleConns(16)
	t.Cleanup(func() { must(t, db.Close()) })
	return db
}

func newOn(t *testing.T, db *sql.DB) *postgres.Store {
	t.Helper()
	store, err := postgres.New(t.Context(), db)
	must(t, err)
	return store
}

// edited returns url with a change.
func edited(t *testing.T, url string, change func(*neturl.URL)) string {
	t.Helper()
	address, err := neturl.Parse(url)
	must(t, err)
	change(address)
	return address.String()
}

func with(t *testing.T, url, key, value string) string {
	t.Helper()
	return edited(t, url, func(u *neturl.URL) {
		query := u.Query()
		query.Set(key, value)
		u.RawQuery = query.Encode()
	})
}

func queryText(t *testing.T, url, query string) (text string) {
	t.Helper()
	must(t, openDB(t, url, 1).QueryRowContext(t.Context(), query).Scan(&text))
	return text
}

const countSearchIndexes = "SELECT count(*) FROM pg_indexes WHERE indexname = 'userkit_users_search'"

// inSchemas returns a source of URLs that each lead to a new schema in url's
// database, which is much quicker to make than a database.
func inSchemas(url string) func(*testing.T) string {
	return func(t *testing.T) string {
		name := "s" + strings.ToLower(rand.Text())
		pgtest.Exec(t, url, "CREATE SCHEMA "+name)
		return with(t, url, "search_path", name)
	}
}

// The locale sorts "a" before "B", and skips punctuation.
const englishLocale = "TEMPLATE template0 LOCALE_PROVIDER icu ICU_LOCALE 'en-US-u-ka-shifted'"

func TestContractInAnEnglishLocale(t *testing.T) {
	t.Parallel()
	url := pgtest.URL(t, englishLocale)
	if queryText(t, url, "SELECT 'a' < 'B'") != "true" {
		t.Fatal("the database sorts by bytes")
	}
	fresh := inSchemas(url)
	storetest.Run(t, func(t *testing.T) users.Store { return open(t, fresh(t)) })
	if queryText(t, url, countSearchIndexes) == "0" {
		t.Error("pg_trgm wasn't used")
	}
}

// This is the least that a host may offer: PgBouncer, a pool that would prepare
// statements, and a role that may not create pg_trgm.
func TestContractBehindPgBouncerWithoutTrigrams(t *testing.T) {
	t.Parallel()
	server, role, password := pgtest.URL(t), "userkit_"+strings.ToLower(rand.Text()), rand.Text()
	pgtest.Exec(t, server, fmt.Sprintf("CREATE ROLE %s LOGIN PASSWORD '%s'", role, password))
	t.Cleanup(func() { pgtest.Exec(t, server, "DROP OWNED BY "+role+"; DROP ROLE "+role) })
	url := pgtest.Bouncer(t, edited(t, server, func(u *neturl.URL) { u.User = neturl.UserPassword(role, password) }))
	storetest.Run(t, func(t *testing.T) users.Store {
		pgtest.Exec(t, server, "DROP SCHEMA public CASCADE; CREATE SCHEMA public AUTHORIZATION "+role)
		return newOn(t, openDB(t, url, 0))
	})
	if queryText(t, server, countSearchIndexes) != "0" {
		t.Error("pg_trgm was there after all")
	}
}

func TestAnImportWorksUnderRowLevelSecurity(t *testing.T) {
	t.Parallel()
	server, role, password := pgtest.URL(t), "userkit_"+strings.ToLower(rand.Text()), rand.Text()
	pgtest.Exec(t, server, fmt.Sprintf("CREATE ROLE %[1]s LOGIN PASSWORD '%[2]s'; ALTER SCHEMA public OWNER TO %[1]s", role, password))
	t.Cleanup(func() { pgtest.Exec(t, server, "DROP OWNED BY "+role+"; DROP ROLE "+role) })
	store := open(t, edited(t, server, func(u *neturl.URL) { u.User = neturl.UserPassword(role, password) }))
	pgtest.Exec(t, server, `ALTER TABLE userkit_users ENABLE ROW LEVEL SECURITY, FORCE ROW LEVEL SECURITY;
		CREATE POLICY own ON userkit_users TO `+role+" USING (true)")
	must(t, sqltest.Fill(t.Context(), store, 100))
	sqltest.WantUsers(t, store, 100)
}

func TestHostRowsShareTheTransaction(t *testing.T) {
	db := openDB(t, pgtest.URL(t), 3)
	sqltest.HostRowsShareTheTransaction(t, db, newOn(t, db), postgres.Tx)
}

func TestAHooksStatementsWorkBehindPgBouncer(t *testing.T) {
	store := open(t, pgtest.Bouncer(t, pgtest.URL(t)))
	must(t, errors.Join(sqltest.Together(24, func(i int) error {
		return store.Update(t.Context(), func(ctx context.Context, _ users.Tx) error {
			tx, _ := postgres.Tx(ctx)
			_, err := tx.ExecContext(ctx, "SELECT pg_sleep($1::int / 10000.0)", i)
			return err
		})
	})...))
}

func TestASmallPoolKeepsAConnectionForReads(t *testing.T) {
	store := newOn(t, openDB(t, pgtest.URL(t), 3))
	must(t, errors.Join(sqltest.Together(12, func(i int) error {
		read := func(ctx context.Context) error {
			_, err := store.Groups(ctx)
			return err
		}
		if i%2 == 0 {
			return store.View(t.Context(), func(ctx context.Context, _ users.Reader) error { return read(ctx) })
		}
		return store.Update(t.Context(), func(ctx context.Context, _ users.Tx) error { return read(ctx) })
	})...))
}

func TestOpeningAtOnceMakesOneSchema(t *testing.T) {
	url := pgtest.URL(t)
	sqltest.OpeningAtOnceMakesOneSchema(t, func() (sqltest.Store, error) { return postgres.Open(t.Context(), url) })
}

func TestNoEventIsMissed(t *testing.T) {
	url := pgtest.URL(t)
	sqltest.NoEventIsMissed(t, open(t, url), open(t, url))
}

func TestRacingCreatesGetTrueAnswers(t *testing.T) {
	url := pgtest.URL(t)
	sqltest.RacingCreatesGetTrueAnswers(t, open(t, url), open(t, url))
}

func TestAnImportFindsEveryKey(t *testing.T) {
	sqltest.AnImportFindsEveryKey(t, open(t, pgtest.URL(t)))
}

func TestAWriterOutwaitsTheWatchdog(t *testing.T) {
	t.Parallel()
	url := pgtest.URL(t)
	commit := sqltest.Hold(t, open(t, url))
	store := open(t, url) // which needs no lock
	sqltest.WantUsers(t, store, 0)
	patient, cancel := context.WithTimeout(t.Context(), 5*time.Second)
	defer cancel()
	sqltest.WantError(t, sqltest.Add(patient, store), context.DeadlineExceeded, "")
	commit()
	must(t, sqltest.Add(t.Context(), store))
	sqltest.WantUsers(t, store, 2)
}

func TestADeadlockInHooksIsRetried(t *testing.T) {
	t.Parallel()
	url := pgtest.URL(t)
	pgtest.Exec(t, url, "CREATE TABLE tallies AS SELECT generate_series(0, 1) AS id, 0 AS n")
	store := open(t, url)
	var runs atomic.Int32
	var bothHoldOne sync.WaitGroup
	bothHoldOne.Add(2)
	must(t, errors.Join(sqltest.Together(2, func(i int) error {
		return store.Update(t.Context(), func(ctx context.Context, _ users.Tx) error {
			tx, _ := postgres.Tx(ctx)
			const bump = "UPDATE tallies SET n = n + 1 WHERE id = $1"
			_, err := tx.ExecContext(ctx, bump, i)
			if runs.Add(1) <= 2 {
				bothHoldOne.Done()
				bothHoldOne.Wait()
			}
			if err == nil {
				_, err = tx.ExecContext(ctx, bump, 1-i)
			}
			return err
		})
	})...))
	if sum := queryText(t, url, "SELECT sum(n) FROM tallies"); sum != "4" || runs.Load() != 3 {
		t.Errorf("the tallies add up to %s after %d runs, want 4 after 3", sum, runs.Load())
	}
}

func TestCommitsAreSyncedWhateverTheServersDefault(t *testing.T) {
	store := open(t, with(t, pgtest.URL(t), "synchronous_commit", "off"))
	var setting string
	must(t, store.Update(t.Context(), func(ctx context.Context, _ users.Tx) error {
		tx, _ := postgres.Tx(ctx)
		return tx.QueryRowContext(ctx, "SHOW synchronous_commit").Scan(&setting)
	}))
	if setting != "on" {
		t.Errorf("synchronous_commit is %s", setting)
	}
}
