// Package pgtest gives tests a real PostgreSQL server.
//
// Most tests need only a database:
//
//	db, err := postgres.Open(ctx, pgtest.URL(t))
//
// One that stops the server takes a cluster of its own:
//
//	cluster := pgtest.NewCluster(t)
//	url := cluster.URL(t)
//	cluster.Stop(t)
//	cluster.Start(t)
//
// No TestMain is needed. Whatever is started is stopped and removed when the
// test binary ends, even by a panic or a kill.
//
// Where no server can be had, a test is skipped with a line that says how to
// get one. With USERKIT_TEST_STRICT=1 it fails instead.
package pgtest

import (
	"context"
	"crypto/rand"
	"errors"
	"net/url"
	"os"
	"os/exec"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/jackc/pgx/v5"
)

// patience bounds each wait for a server.
const patience = 2 * time.Minute

var shared = sync.OnceValues(newCluster)

// URL returns the URL of a new, empty database, which is dropped when the test
// ends. Any options follow CREATE DATABASE.
//
// The server is the one that USERKIT_TEST_POSTGRES names by the URL of a
// superuser, or else a throwaway cluster that the test binary's tests share.
func URL(t testing.TB, options ...string) string {
	t.Helper()
	server := os.Getenv("USERKIT_TEST_POSTGRES")
	if server == "" {
		cluster, err := shared()
		check(t, err)
		server = cluster.url
	}
	database, name := createDatabase(t, server, options)
	t.Cleanup(func() { Exec(t, server, "DROP DATABASE "+name+" WITH (FORCE)") })
	return database
}

func createDatabase(t testing.TB, server string, options []string) (database, name string) {
	t.Helper()
	name = "userkit_test_" + strings.ToLower(rand.Text())
	address := parse(t, server)
	Exec(t, server, "CREATE DATABASE "+name+" "+strings.Join(options, " "))
	address.Path = "/" + name
	return address.String(), name
}

func parse(t testing.TB, address string) *url.URL {
	t.Helper()
	parsed, err := url.Parse(address)
	if err != nil || !strings.HasPrefix(parsed.Scheme, "postgres") {
		t.Fatal("pgtest: the server must be given as a postgres:// URL")
	}
	return parsed
}

// Exec runs a script in the database at url, and fails the test if that fails.
func Exec(t testing.TB, url, script string) {
	t.Helper()
	check(t, execute(url, script))
}

func execute(url, script string) error {
	ctx, cancel := context.WithTimeout(context.Background(), patience)
	defer cancel()
	conn, err := pgx.Connect(ctx, url)
	if err != nil {
		return err
	}
	defer conn.Close(ctx)
	_, err = conn.Exec(ctx, script)
	return err
}

// A missingError says which program to install.
type missingError string

func (e missingError) Error() string { return string(e) }

func (missingError) Unwrap() error { return exec.ErrNotFound }

// check ends the test if err isn't nil: with a skip, if a program is missing
// and that is allowed.
func check(t testing.TB, err error) {
	t.Helper()
	if err == nil {
		return
	}
	if errors.Is(err, exec.ErrNotFound) && os.Getenv("USERKIT_TEST_STRICT") != "1" {
		t.Skip(err)
	}
	t.Fatalf("pgtest: %v", err)
}
