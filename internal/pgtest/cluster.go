package pgtest

import (
	"crypto/rand"
	"errors"
	"fmt"
	"net"
	"os"
	"os/exec"
	"path/filepath"
	"testing"
	"time"
)

// A Cluster is a PostgreSQL server on loopback that a test may stop and start.
// It doesn't sync to disk, so it is of no use for measuring commits.
type Cluster struct {
	*sandbox
	bin string // the folder of initdb and pg_ctl
	url string // of its superuser
}

// NewCluster starts a cluster for this test alone, which takes a few seconds.
// It needs initdb, whether or not USERKIT_TEST_POSTGRES is set.
func NewCluster(t testing.TB) *Cluster {
	t.Helper()
	c, err := newCluster()
	check(t, err)
	t.Cleanup(func() { check(t, c.remove()) })
	return c
}

// Serve starts a cluster for a program that is no test, and returns the URL of
// its superuser. stop removes it. Where PostgreSQL isn't installed, the error
// wraps [exec.ErrNotFound].
func Serve() (url string, stop func() error, err error) {
	c, err := newCluster()
	if err != nil {
		return "", nil, err
	}
	return c.url, c.remove, nil
}

// URL returns the URL of a new, empty database in the cluster, which is running.
func (c *Cluster) URL(t testing.TB) string {
	t.Helper()
	database, _ := createDatabase(t, c.url, nil)
	return database
}

// Stop ends the server as a crash would, cutting off its clients, and returns
// once it is gone. Commits are kept.
func (c *Cluster) Stop(t testing.TB) {
	t.Helper()
	check(t, c.control("stop", "--mode=immediate"))
}

// Start starts a stopped server at its old address, and returns once it is ready.
func (c *Cluster) Start(t testing.TB) {
	t.Helper()
	check(t, c.control("start"))
}

// Standby starts a streaming standby of a cluster that is running. If synchronous is
// true, the cluster acknowledges a commit only once the standby has applied it.
func (c *Cluster) Standby(t testing.TB, synchronous bool) *Cluster {
	t.Helper()
	standby := &Cluster{bin: c.bin}
	check(t, standby.makeSandbox())
	t.Cleanup(func() { check(t, standby.remove()) })
	check(t, standby.run(filepath.Join(c.bin, "pg_basebackup"),
		"--dbname="+c.url, "--pgdata=data", "--write-recovery-conf", "--checkpoint=fast", "--no-sync"))
	port, err := freePort()
	check(t, err)
	settings, err := os.ReadFile(filepath.Join(standby.dir, settingsFile))
	check(t, err)
	check(t, standby.write(settingsFile, string(settings)+"port = "+port+"\n"))
	check(t, standby.control("start"))
	address := parse(t, c.url)
	address.Host = "127.0.0.1:" + port
	standby.url = address.String()
	if synchronous {
		c.Set(t, "synchronous_standby_names", "*")
		c.Set(t, "synchronous_commit", "remote_apply")
	}
	return standby
}

// Address returns the cluster's host and port.
func (c *Cluster) Address(t testing.TB) string { return parse(t, c.url).Host }

// Promote makes a standby a primary, and returns once it takes writes.
func (c *Cluster) Promote(t testing.TB) {
	t.Helper()
	check(t, c.control("promote"))
}

// Set changes a setting of the server, for its open connections too.
func (c *Cluster) Set(t testing.TB, name, value string) {
	t.Helper()
	Exec(t, c.url, fmt.Sprintf("ALTER SYSTEM SET %s = '%s'", name, value))
	Exec(t, c.url, "SELECT pg_reload_conf()")
	inForce := fmt.Sprintf("DO $$ BEGIN ASSERT current_setting('%s') = '%s'; END $$", name, value)
	for deadline := time.Now().Add(patience); execute(c.url, inForce) != nil; time.Sleep(10 * time.Millisecond) {
		if time.Now().After(deadline) {
			t.Fatalf("pgtest: %s didn't change", name)
		}
	}
}

const settingsFile = "data/postgresql.auto.conf"

func (c *Cluster) makeSandbox() (err error) {
	c.sandbox, err = newSandbox(`"$1" stop --mode=immediate --pgdata=data`, filepath.Join(c.bin, "pg_ctl"))
	return err
}

func (c *Cluster) control(args ...string) error {
	return c.run(filepath.Join(c.bin, "pg_ctl"), append(args, "--wait", "--timeout=120", "--pgdata=data", "--log=log")...)
}

func newCluster() (*Cluster, error) {
	initdb, err := findProgram("initdb",
		"install PostgreSQL (apt-get install postgresql); most tests can also use USERKIT_TEST_POSTGRES=postgres://...",
		"/usr/lib/postgresql/*/bin", "/usr/pgsql-*/bin", "/opt/homebrew/opt/postgresql*/bin", "/usr/local/opt/postgresql*/bin")
	if err != nil {
		return nil, err
	}
	c := &Cluster{bin: filepath.Dir(initdb)}
	if err := c.makeSandbox(); err != nil {
		return nil, err
	}
	if err := c.initialize(initdb); err != nil {
		return nil, errors.Join(err, c.remove())
	}
	return c, nil
}

func (c *Cluster) initialize(initdb string) error {
	password := rand.Text()
	if err := c.write("password", password); err != nil {
		return err
	}
	err := c.run(initdb, "--pgdata=data", "--username=postgres", "--pwfile=password", "--auth=scram-sha-256",
		"--encoding=UTF8", "--locale=C", "--no-sync")
	if err != nil {
		return err
	}
	port, err := freePort()
	if err != nil {
		return err
	}
	c.url = fmt.Sprintf("postgres://postgres:%s@127.0.0.1:%s/postgres?sslmode=disable", password, port)
	err = c.write(settingsFile, "listen_addresses = '127.0.0.1'\nport = "+port+
		"\nunix_socket_directories = ''\nmax_connections = 200\nfsync = off\n")
	if err != nil {
		return err
	}
	return c.control("start")
}

// findProgram looks on PATH, and then in the folders that the patterns match.
func findProgram(name, hint string, patterns ...string) (string, error) {
	if path, err := exec.LookPath(name); err == nil {
		return filepath.EvalSymlinks(path)
	}
	for _, pattern := range patterns {
		if found, _ := filepath.Glob(filepath.Join(pattern, name)); len(found) > 0 {
			return found[len(found)-1], nil
		}
	}
	return "", missingError("this test needs " + name + ": " + hint)
}

func freePort() (string, error) {
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	if err != nil {
		return "", err
	}
	defer listener.Close()
	_, port, err := net.SplitHostPort(listener.Addr().String())
	return port, err
}

// logOf returns what a server in dir has logged.
func logOf(dir string) string {
	log, _ := os.ReadFile(filepath.Join(dir, "log"))
	return string(log)
}
