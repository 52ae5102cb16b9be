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
	if c.sandbox, err = newSandbox(`"$1" stop --mode=immediate --pgdata=data`, filepath.Join(c.bin, "pg_ctl")); err != nil {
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
	err = c.write("data/postgresql.auto.conf", "listen_addresses = '127.0.0.1'\nport = "+port+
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
