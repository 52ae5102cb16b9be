package postgres_test

import (
	"cmp"
	"context"
	"database/sql"
	"errors"
	"net"
	neturl "net/url"
	"strings"
	"sync"
	"testing"
	"time"

	_ "modernc.org/sqlite"

	"github.com/userkit/userkit/internal/pgtest"
	"github.com/userkit/userkit/store/internal/sqltest"
	"github.com/userkit/userkit/store/postgres"
	"github.com/userkit/userkit/users"
)

// wantOutage makes more calls at once than the store has connections. One that
// hangs gets its context's error, and so fails the test.
func wantOutage(t *testing.T, store *postgres.Store) {
	t.Helper()
	ctx, cancel := context.WithTimeout(t.Context(), 30*time.Second)
	defer cancel()
	for _, err := range sqltest.Together(150, func(i int) error {
		switch i % 3 {
		case 0:
			return sqltest.Add(ctx, store)
		case 1:
			return store.View(ctx, func(context.Context, users.Reader) error { return nil })
		}
		_, _, err := store.Credential(ctx, "password", sqltest.PasswordKey(1))
		return err
	}) {
		sqltest.WantError(t, err, users.ErrUnavailable, "")
	}
}

func TestAStoppedServerIsUnavailableUntilItStarts(t *testing.T) {
	t.Parallel()
	cluster := pgtest.NewCluster(t)
	url := cluster.URL(t)
	store := open(t, url)
	must(t, sqltest.Add(t.Context(), store))

	err := store.Update(t.Context(), func(ctx context.Context, tx users.Tx) error {
		defer cluster.Stop(t)
		return tx.DeleteUser(ctx, 1)
	})
	sqltest.WantError(t, err, users.ErrUnavailable, "")
	wantOutage(t, store)
	_, err = postgres.Open(t.Context(), url)
	sqltest.WantError(t, err, users.ErrUnavailable, "no connection")

	cluster.Start(t)
	must(t, sqltest.Add(t.Context(), store))
	sqltest.WantUsers(t, store, 2)
}

// A freezer passes bytes to and from a server, except while it is locked.
type freezer struct{ sync.RWMutex }

func (f *freezer) listen(t *testing.T, url string) string {
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	must(t, err)
	t.Cleanup(func() { listener.Close() })
	return edited(t, url, func(u *neturl.URL) {
		go f.serve(listener, net.JoinHostPort(u.Hostname(), cmp.Or(u.Port(), "5432")))
		u.Host = listener.Addr().String()
	})
}

func (f *freezer) serve(listener net.Listener, address string) {
	for {
		client, err := listener.Accept()
		if err != nil {
			return
		}
		server, err := net.Dial("tcp", address)
		if err != nil {
			client.Close()
			continue
		}
		go f.pass(client, server)
		go f.pass(server, client)
	}
}

func (f *freezer) pass(to, from net.Conn) {
	defer to.Close()
	buffer := make([]byte, 32<<10)
	for {
		n, readErr := from.Read(buffer)
		f.RLock()
		_, writeErr := to.Write(buffer[:n])
		f.RUnlock()
		if readErr != nil || writeErr != nil {
			return
		}
	}
}

func TestAFrozenServerIsUnavailableUntilItThaws(t *testing.T) {
	t.Parallel()
	var server freezer
	url := server.listen(t, pgtest.URL(t))
	own, hosts := open(t, url), newOn(t, openDB(t, url, 6))
	must(t, sqltest.Add(t.Context(), own))

	var outages sync.WaitGroup
	err := own.Update(t.Context(), func(ctx context.Context, _ users.Tx) error {
		server.Lock()
		outages.Go(func() { t.Run("Open", func(t *testing.T) { wantOutage(t, own) }) })
		outages.Go(func() { t.Run("New", func(t *testing.T) { wantOutage(t, hosts) }) })
		tx, _ := postgres.Tx(ctx)
		_, err := tx.ExecContext(ctx, "SELECT")
		return err
	})
	outages.Wait()
	server.Unlock()
	sqltest.WantError(t, err, users.ErrUnavailable, "doesn't answer")

	must(t, errors.Join(sqltest.Add(t.Context(), own), sqltest.Add(t.Context(), hosts)))
	sqltest.WantUsers(t, own, 3)
}

func TestAReadOnlyDatabaseCanBeReadButNotWritten(t *testing.T) {
	url := pgtest.URL(t)
	must(t, sqltest.Add(t.Context(), open(t, url)))
	store := open(t, with(t, url, "default_transaction_read_only", "on"))
	sqltest.WantError(t, sqltest.Add(t.Context(), store), users.ErrUnavailable, "read-only")
	sqltest.WantUsers(t, store, 1)
}

func TestAFullDiskLosesNothing(t *testing.T) {
	url := pgtest.URL(t)
	store := open(t, url)
	must(t, sqltest.Add(t.Context(), store))
	pgtest.Exec(t, url, `
		CREATE FUNCTION no_room() RETURNS trigger LANGUAGE plpgsql AS 'BEGIN RAISE disk_full; END';
		CREATE TRIGGER no_room BEFORE INSERT ON userkit_events EXECUTE FUNCTION no_room()`)
	sqltest.WantError(t, sqltest.Add(t.Context(), store), users.ErrUnavailable, "disk is full")
	sqltest.WantUsers(t, store, 1)
}

func TestUnfitDatabasesAreRefused(t *testing.T) {
	newer := pgtest.URL(t)
	open(t, newer)
	pgtest.Exec(t, newer, "UPDATE userkit_schema SET version = 99")
	for text, url := range map[string]string{
		"version 99, from a newer release": newer,
		"encoding is LATIN1":               pgtest.URL(t, "TEMPLATE template0 ENCODING 'LATIN1' LOCALE 'C'"),
		`"absent" does not exist`:          edited(t, newer, func(u *neturl.URL) { u.Path = "/absent" }),
	} {
		_, err := postgres.Open(t.Context(), url)
		sqltest.WantError(t, err, nil, text)
	}

	foreign, err := sql.Open("sqlite", ":memory:")
	must(t, err)
	defer foreign.Close()
	for text, db := range map[string]*sql.DB{"is nil": nil, "needs 3": openDB(t, newer, 2), "pgx/v5/stdlib": foreign} {
		_, err := postgres.New(t.Context(), db)
		sqltest.WantError(t, err, nil, text)
	}
}

func TestNoErrorHoldsThePassword(t *testing.T) {
	const password = "hunter2"
	server, err := neturl.Parse(pgtest.URL(t))
	must(t, err)
	for _, url := range []string{
		"postgres://nobody:hunter2@HOST/db",
		"postgres://nobody@HOST/db?password=hunter2&sslmode=wrong",
		"postgres://nobody:hunter2%zz@HOST/db",
		"postgres://nobody:x hunter2@HOST/db?sslmode=wrong",
		"postgres://HOST/hunter2@HOST/db",
		"user=nobody password='hunter2",
	} {
		_, err := postgres.Open(t.Context(), strings.ReplaceAll(url, "HOST", server.Host))
		if err == nil || strings.Contains(err.Error(), password) {
			t.Errorf("%s gives the error %v", url, err)
		}
	}
}
