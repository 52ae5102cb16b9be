//go:build unix

package main

import (
	"context"
	"fmt"
	"net/http"
	"os"
	"path/filepath"
	"strings"
	"sync"
	"sync/atomic"
	"syscall"
	"testing"
	"time"

	"github.com/userkit/userkit/internal/pgtest"
	"github.com/userkit/userkit/store/sqlite"
)

func TestPostgreSQLStoppedUnderLoad(t *testing.T) {
	t.Parallel()
	const prompt = 30 * time.Second // a hang is what this tells apart, on any machine
	cluster := pgtest.NewCluster(t)
	s := newShell(t).serve("-db", cluster.URL(t))
	admin := s.admin()

	type lane struct {
		method, path    string
		served, refused atomic.Int64
		created         []string
	}
	lanes := []*lane{
		{method: http.MethodGet, path: "/api/users/me"}, {method: http.MethodGet, path: "/api/users?search=user"},
		{method: http.MethodGet, path: "/healthz"},
		{method: http.MethodPost, path: "/api/users"}, {method: http.MethodPost, path: "/api/users"},
	}
	var load sync.WaitGroup
	ctx, stop := context.WithCancel(t.Context())
	defer load.Wait()
	defer stop()
	for i, l := range lanes {
		load.Go(func() {
			for n := 0; ctx.Err() == nil; n++ {
				var body any
				if l.method == http.MethodPost {
					body = fields{"username": fmt.Sprintf("user-%d-%d", i, n)}
				}
				began := time.Now()
				switch r, err := admin.try(l.method, l.path, body); {
				case err != nil || time.Since(began) > prompt || r.status != 503 && r.status >= 300:
					t.Errorf("%s %s: got %d after %v: %v %s", l.method, l.path, r.status, time.Since(began), err, r.body)
					return
				case r.status == 503:
					l.refused.Add(1)
				case r.status == 201:
					l.created = append(l.created, r.path())
					fallthrough
				default:
					l.served.Add(1)
				}
				time.Sleep(10 * time.Millisecond)
			}
		})
	}
	awaitEach := func(what string, counter func(*lane) *atomic.Int64) {
		for _, l := range lanes {
			enough := counter(l).Load() + 3
			eventually(t, what+" at "+l.path, func() bool { return counter(l).Load() >= enough || t.Failed() })
		}
	}
	served := func(l *lane) *atomic.Int64 { return &l.served }

	awaitEach("service", served)
	cluster.Stop(t)
	awaitEach("503s", func(l *lane) *atomic.Int64 { return &l.refused })
	s.post(503, "/api/sessions", fields{"login": "admin", "password": adminPassword})
	cluster.Start(t)
	awaitEach("service to resume", served)
	stop()
	load.Wait()
	for _, l := range lanes {
		for _, path := range l.created {
			admin.get(200, path)
		}
	}
}

// wantRefused checks that each command that opens db fails, and says why.
func (sh shell) wantRefused(db string, cause ...string) {
	sh.t.Helper()
	commands := [][]string{
		{"serve", "-addr", "127.0.0.1:0", "-db", db}, {"import", "-db", db, "-"}, {"export", "-db", db},
		{"passwd", "-db", db, "ann"}, {"copy", "-from", db, "-to", "copy.db"},
	}
	if !strings.Contains(db, "://") {
		commands = append(commands, []string{"backup", "-db", db, "backup.db"})
	}
	for _, args := range commands {
		sh.pipe("username\nbob\n", exitFailed, args...).want(cause...)
	}
}

func TestAFileThatIsNoDatabase(t *testing.T) {
	t.Parallel()
	sh, notes := newShell(t), strings.Repeat("Notes that somebody wants to keep.\n", 200)
	sh.write("notes.txt", notes)
	sh.wantRefused("notes.txt", "notes.txt", "not a SQLite database")
	wantEqual(t, "the file", sh.read("notes.txt"), notes)
	sh.wantFiles("notes.txt")
}

func TestANewerSchema(t *testing.T) {
	t.Parallel()
	onEachBackend(t, func(t *testing.T, db string) {
		sh := newShell(t)
		shiftVersion := func(by string) {
			script := "UPDATE userkit_schema SET version = version " + by
			if strings.Contains(db, "://") {
				pgtest.Exec(t, db, script)
				return
			}
			file, err := sqlite.OpenDB(db)
			must(t, err)
			defer file.Close()
			_, err = file.ExecContext(t.Context(), script)
			must(t, err)
		}
		sh.pipe("username\nann\n", exitOK, "import", "-db", db, "-")
		before := sh.run(exitOK, "export", "-db", db).output()
		shiftVersion("+ 99")
		sh.wantRefused(db, "newer")
		shiftVersion("- 99")
		wantEqual(t, "the users", sh.run(exitOK, "export", "-db", db).output(), before)
	})
}

// unprivileged returns a way to run the command as a user whom file modes bind.
func (sh shell) unprivileged() func(input string, args ...string) *process {
	const nobody = 65534
	t := sh.t
	self, err := os.Executable()
	must(t, err)
	var identity *syscall.SysProcAttr
	if os.Getuid() == 0 {
		program, err := os.ReadFile(self)
		must(t, err)
		self = filepath.Join(t.TempDir(), "userkit")
		// No child may inherit the file while it is open for writing, or it can't be run.
		syscall.ForkLock.Lock()
		err = os.WriteFile(self, program, 0o755)
		syscall.ForkLock.Unlock()
		must(t, err)
		must(t, os.Chmod(filepath.Dir(sh.dir), 0o755))
		must(t, os.Chown(sh.dir, nobody, nobody))
		identity = &syscall.SysProcAttr{Credential: &syscall.Credential{Uid: nobody, Gid: nobody}}
	}
	return func(input string, args ...string) *process {
		cmd := sh.program(self, args...)
		cmd.SysProcAttr, cmd.Stdin = identity, strings.NewReader(input)
		return start(t, cmd)
	}
}

func TestAReadOnlyFile(t *testing.T) {
	t.Parallel()
	sh := newShell(t)
	run := sh.unprivileged()
	first := run("", "serve", "-addr", "127.0.0.1:0").ready()
	token := first.signIn("admin", adminPassword)
	first.stop()
	must(t, os.Chmod(sh.path("users.db"), 0o400))
	before := sh.read("users.db")

	run("username\nann\n", "import", "-").wantExit(exitFailed).want("read-only")
	run(somePassword, "passwd", "admin").wantExit(exitFailed).want("read-only")
	run("", "export").wantExit(exitOK).want("admin@example.com")
	s := run("", "serve", "-addr", "127.0.0.1:0").ready()
	s.await("read-only")
	s.as(token).wantTotal("", 1)
	s.as(token).post(503, "/api/users", fields{"username": "ann"})
	s.stop()
	wantEqual(t, "the file is unchanged", sh.read("users.db") == before, true)

	// SQLite has given the file's mode to its -wal and -shm files.
	start(t, sh.program("sh", "-c", "chmod u+w users.db*")).wantExit(0)
	run("username\nann\n", "import", "-").wantExit(exitOK)
}

func TestAFullDisk(t *testing.T) {
	t.Parallel()
	sh := newShell(t)
	// No file may grow beyond 2,000 blocks: a megabyte or two, as shells differ.
	limited := func(args ...string) *process {
		return start(t, sh.program("sh", append([]string{"-c", `ulimit -f 2000 && exec "$@"`, "sh"}, sh.command(args...).Args...)...))
	}
	s := limited("serve", "-addr", "127.0.0.1:0").ready()
	token, stored := s.signIn("admin", adminPassword), 1
	for ; ; stored++ {
		r, err := s.as(token).try(http.MethodPost, "/api/users",
			fields{"username": fmt.Sprint("user", stored), "meta": fields{"filler": strings.Repeat("x", 60_000)}})
		must(t, err)
		if r.status != 201 || stored > 200 {
			wantEqual(t, "the status once the disk is full", r.status, 503)
			break
		}
	}
	s.await("disk")
	s.as(token).wantTotal("", stored)
	s.kill()

	admin := sh.serve().as(token)
	admin.wantTotal("", stored)
	admin.create("ann", nil)
}
