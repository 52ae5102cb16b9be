//go:build unix

package main

import (
	"bytes"
	"context"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/userkit/userkit/internal/pgtest"
	"github.com/userkit/userkit/store"
	"github.com/userkit/userkit/users"
)

const (
	// With this variable set, the test binary is the command.
	actAsCommand = "ACT_AS_USERKIT"

	// patience bounds every wait. No test should come near it.
	patience = 2 * time.Minute

	adminPassword = "admin pass & phrase"
	somePassword  = "a long pass phrase"
)

func TestMain(m *testing.M) {
	if os.Getenv(actAsCommand) != "" {
		main()
	}
	os.Exit(m.Run())
}

// A shell runs the command in a folder of its own, which is also where its
// temporary files go.
type shell struct {
	t   *testing.T
	dir string
	env []string
}

func newShell(t *testing.T) shell {
	sh := shell{t: t, dir: t.TempDir()}
	sh.env = slices.DeleteFunc(os.Environ(), func(entry string) bool { return strings.HasPrefix(entry, "USERKIT_") })
	return sh.with(actAsCommand+"=1", "TMPDIR="+sh.dir, "GORACE=atexit_sleep_ms=0", "no_proxy=*",
		adminPasswordVariable+"="+adminPassword)
}

func (sh shell) with(variables ...string) shell {
	sh.env = slices.Concat(sh.env, variables)
	return sh
}

func (sh shell) path(name string) string { return filepath.Join(sh.dir, name) }

func (sh shell) write(name, content string) {
	sh.t.Helper()
	must(sh.t, os.WriteFile(sh.path(name), []byte(content), 0o600))
}

func (sh shell) read(name string) string {
	sh.t.Helper()
	content, err := os.ReadFile(sh.path(name))
	must(sh.t, err)
	return string(content)
}

func (sh shell) wantFiles(want ...string) {
	sh.t.Helper()
	entries, err := os.ReadDir(sh.dir)
	must(sh.t, err)
	var names []string
	for _, entry := range entries {
		names = append(names, entry.Name())
	}
	if !slices.Equal(names, want) {
		sh.t.Errorf("the folder holds %q, want %q", names, want)
	}
}

func (sh shell) wantPrivate(name string) {
	sh.t.Helper()
	info, err := os.Stat(sh.path(name))
	must(sh.t, err)
	if info.Mode().Perm()&0o077 != 0 {
		sh.t.Errorf("%s has the mode %v, want it private", name, info.Mode())
	}
}

func (sh shell) program(name string, args ...string) *exec.Cmd {
	cmd := exec.Command(name, args...)
	cmd.Dir, cmd.Env = sh.dir, sh.env
	return cmd
}

func (sh shell) command(args ...string) *exec.Cmd {
	self, err := os.Executable()
	must(sh.t, err)
	return sh.program(self, args...)
}

// run runs the command to its end, which must be the given exit code.
func (sh shell) run(code int, args ...string) *process {
	sh.t.Helper()
	return start(sh.t, sh.command(args...)).wantExit(code)
}

// pipe is run with something on standard input.
func (sh shell) pipe(input string, code int, args ...string) *process {
	sh.t.Helper()
	cmd := sh.command(args...)
	cmd.Stdin = strings.NewReader(input)
	return start(sh.t, cmd).wantExit(code)
}

type process struct {
	t              *testing.T
	cmd            *exec.Cmd
	stdout, stderr transcript
	ended          chan struct{}
}

func start(t *testing.T, cmd *exec.Cmd) *process {
	t.Helper()
	p := &process{t: t, cmd: cmd, ended: make(chan struct{})}
	cmd.Stdout = &p.stdout
	if cmd.Stderr == nil {
		cmd.Stderr = &p.stderr
	}
	must(t, cmd.Start())
	go func() {
		_ = cmd.Wait() // wantExit reads the outcome
		close(p.ended)
	}()
	t.Cleanup(func() {
		p.kill()
		p.wantNo("DATA RACE", "panic")
	})
	return p
}

func (p *process) output() string { return p.stdout.String() + p.stderr.String() }

func (p *process) running() bool {
	select {
	case <-p.ended:
		return false
	default:
		return true
	}
}

func (p *process) kill() {
	_ = p.cmd.Process.Kill() // it may have ended
	<-p.ended
}

func (p *process) signal(sig os.Signal) *process {
	p.t.Helper()
	must(p.t, p.cmd.Process.Signal(sig))
	return p
}

func (p *process) wantExit(code int) *process {
	p.t.Helper()
	eventually(p.t, "the process to end", func() bool { return !p.running() })
	if got := p.cmd.ProcessState.ExitCode(); got != code {
		p.t.Fatalf("%q ended with %d, want %d:\n%s", p.cmd.Args[1:], got, code, p.output())
	}
	return p
}

// await waits until the process has printed the text.
func (p *process) await(text string) {
	p.t.Helper()
	eventually(p.t, "the output "+text, func() bool { return !p.running() || strings.Contains(p.output(), text) })
	if !strings.Contains(p.output(), text) {
		p.t.Fatalf("%q ended without printing %q:\n%s", p.cmd.Args[1:], text, p.output())
	}
}

func (p *process) want(texts ...string) *process {
	p.t.Helper()
	wantText(p.t, p.output(), texts...)
	return p
}

func (p *process) wantNo(texts ...string) {
	p.t.Helper()
	for _, text := range texts {
		if strings.Contains(p.output(), text) {
			p.t.Errorf("%q printed %q:\n%s", p.cmd.Args[1:], text, p.output())
		}
	}
}

// A transcript is output that can be read while it is written.
type transcript struct {
	mu   sync.Mutex
	text bytes.Buffer
}

func (tr *transcript) Write(data []byte) (int, error) {
	tr.mu.Lock()
	defer tr.mu.Unlock()
	return tr.text.Write(data)
}

func (tr *transcript) String() string {
	tr.mu.Lock()
	defer tr.mu.Unlock()
	return tr.text.String()
}

// onEachBackend runs a test on an empty database of each SQL backend.
func onEachBackend(t *testing.T, test func(t *testing.T, db string)) {
	t.Run("SQLite", func(t *testing.T) {
		t.Parallel()
		test(t, filepath.Join(t.TempDir(), "users.db"))
	})
	t.Run("PostgreSQL", func(t *testing.T) {
		t.Parallel()
		test(t, pgtest.URL(t))
	})
}

// inspect opens a database in the test's own process, for the length of fn.
func inspect(t *testing.T, url string, cfg users.Config, fn func(context.Context, *users.Service)) {
	t.Helper()
	db, err := store.Open(t.Context(), url)
	must(t, err)
	defer func() { must(t, db.Close()) }()
	svc, err := users.New(db, cfg)
	must(t, err)
	fn(t.Context(), svc)
	must(t, svc.Drain(t.Context()))
}

func eventually(t *testing.T, what string, done func() bool) {
	t.Helper()
	for deadline := time.Now().Add(patience); !done(); time.Sleep(5 * time.Millisecond) {
		if time.Now().After(deadline) {
			t.Fatalf("gave up waiting for %s", what)
		}
	}
}

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func wantEqual[T comparable](t *testing.T, what string, got, want T) {
	t.Helper()
	if got != want {
		t.Errorf("%s: got %v, want %v", what, got, want)
	}
}

func wantText(t *testing.T, got string, texts ...string) {
	t.Helper()
	for _, text := range texts {
		if !strings.Contains(got, text) {
			t.Errorf("%q is missing from:\n%s", text, got)
		}
	}
}
