package pgtest

import (
	"cmp"
	"fmt"
	"testing"
	"time"
)

// Bouncer starts PgBouncer in transaction mode before the server at url, for the
// length of the test, and returns the URL that reaches the same database by it.
// It hands out server connections in turn, so that state left on one is missed.
func Bouncer(t testing.TB, url string) string {
	t.Helper()
	program, err := findProgram("pgbouncer", "install it (apt-get install pgbouncer)", "/usr/sbin")
	check(t, err)
	port, err := freePort()
	check(t, err)
	s, err := newSandbox(`kill "$(cat pid)"`)
	check(t, err)
	t.Cleanup(func() { check(t, s.remove()) })

	address := parse(t, url)
	password, _ := address.User.Password()
	check(t, s.write("logins", fmt.Sprintf("%q %q\n", address.User.Username(), password)))
	check(t, s.write("pgbouncer.ini", fmt.Sprintf(bouncerSettings, address.Hostname(), cmp.Or(address.Port(), "5432"), port)))
	check(t, s.run(program, "--daemon", "pgbouncer.ini"))

	address.Host, address.RawQuery = "127.0.0.1:"+port, "sslmode=disable"
	for deadline := time.Now().Add(patience); ; time.Sleep(20 * time.Millisecond) {
		err := execute(address.String(), "SELECT")
		if err == nil {
			return address.String()
		}
		if time.Now().After(deadline) {
			t.Fatalf("pgtest: PgBouncer didn't start: %v\n%s", err, logOf(s.dir))
		}
	}
}

const bouncerSettings = `[databases]
* = host=%s port=%s

[pgbouncer]
listen_addr = 127.0.0.1
listen_port = %s
unix_socket_dir =
auth_type = scram-sha-256
auth_file = logins
pool_mode = transaction
default_pool_size = 32
server_round_robin = 1
pidfile = pid
logfile = log
`
