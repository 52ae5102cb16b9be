//go:build unix

package sqlite_test

import (
	"bufio"
	"context"
	"fmt"
	"io"
	"os"
	osexec "os/exec"
	"path/filepath"
	"syscall"
	"testing"
	"time"

	"github.com/userkit/userkit/store/internal/sqlstore"
	"github.com/userkit/userkit/store/internal/sqltest"
	"github.com/userkit/userkit/store/sqlite"
	"github.com/userkit/userkit/users"
)

// The tests here run the test binary again, for the same test, with childFile
// naming the database.
const childFile = "USERKIT_TEST_CHILD_FILE"

func child(t *testing.T, path string) *osexec.Cmd {
	cmd := osexec.CommandContext(t.Context(), os.Args[0], "-test.run=^"+t.Name()+"$")
	cmd.Env = append(os.Environ(), childFile+"="+path)
	return cmd
}

func TestASecondProcessIsWaitedFor(t *testing.T) {
	const each = 40
	addMany := func(store users.Store) {
		for range each {
			must(t, sqltest.Add(t.Context(), store))
		}
	}
	if path := os.Getenv(childFile); path != "" {
		store := open(t, path)
		commit := sqltest.Hold(t, store)
		fmt.Println("holding")
		_, _ = io.Copy(io.Discard, os.Stdin)
		commit()
		addMany(store)
		return
	}

	path := newPath(t)
	cmd := child(t, path)
	release, err := cmd.StdinPipe()
	must(t, err)
	pipe, err := cmd.StdoutPipe()
	must(t, err)
	must(t, cmd.Start())
	output := bufio.NewReader(pipe)
	if line, _ := output.ReadString('\n'); line != "holding\n" {
		t.Fatalf("the other process said %q", line)
	}

	store := open(t, path) // which needs no write lock
	sqltest.WantUsers(t, store, 0)
	brief, cancel := context.WithTimeout(t.Context(), 200*time.Millisecond)
	defer cancel()
	sqltest.WantError(t, sqltest.Add(brief, store), context.DeadlineExceeded, "")

	time.AfterFunc(200*time.Millisecond, func() { release.Close() })
	addMany(store)
	rest, _ := io.ReadAll(output)
	if err := cmd.Wait(); err != nil {
		t.Fatalf("the other process: %v\n%s", err, rest)
	}
	sqltest.WantUsers(t, store, 2*each+1)
}

func TestAReadOnlyFileCanBeReadButNotWritten(t *testing.T) {
	if path := os.Getenv(childFile); path != "" {
		if os.Geteuid() == 0 { // root may write anything
			const nobody = 65534
			must(t, syscall.Setuid(nobody))
		}
		store := open(t, path)
		sqltest.WantError(t, sqltest.Add(t.Context(), store), users.ErrUnavailable, "read-only")
		sqltest.WantUsers(t, store, 1)
		return
	}

	live := closedFile(t)
	backup := live + ".backup"
	store := open(t, live)
	must(t, store.Backup(t.Context(), backup))
	must(t, store.Close())
	must(t, os.Chmod(filepath.Dir(live), 0o777))
	must(t, os.Chmod(filepath.Dir(filepath.Dir(live)), 0o755))
	for _, path := range []string{live, backup} {
		must(t, os.Chmod(path, 0o444))
		if output, err := child(t, path).CombinedOutput(); err != nil {
			t.Errorf("%s: %v\n%s", path, err, output)
		}
	}
}

func TestAFaultInTheMappedFileIsAnError(t *testing.T) {
	path := newPath(t)
	first := open(t, path)
	must(t, sqltest.Fill(t.Context(), first, 1000))
	must(t, first.Close())
	whole, store := readFile(t, path), open(t, path)
	search := func() (int, error) {
		found, err := store.Users(t.Context(), users.Selection{Filter: users.Filter{Search: "a", SearchIn: users.FieldName}, Limit: 20, Count: true})
		return found.Total, err
	}
	want, err := search()
	must(t, err)

	// Before it starts to read, SQLite would notice that the file is too short.
	err = sqlite.BackendOf(store).Read(t.Context(), sqlstore.Snapshot, func(s sqlstore.Session) error {
		scan := sqlstore.SQL("SELECT sum(length(username)) FROM userkit_users")
		must(t, s.Query(t.Context(), scan, sqlstore.Into(new(int))))
		must(t, os.Truncate(path, 64<<10))
		return s.Query(t.Context(), scan, sqlstore.Into(new(int)))
	})
	sqltest.WantError(t, err, users.ErrUnavailable, "cut short")

	must(t, os.WriteFile(path, whole, 0o600))
	if got, err := search(); got != want || err != nil {
		t.Errorf("with the file back, the search finds %d, %v; want %d", got, err, want)
	}
	must(t, sqltest.Add(t.Context(), store))
}

func TestAMigrationThatIsKilledChangesNothing(t *testing.T) {
	sqltest.BeKilledWhileMigrating(func(path string) { open(t, path) })
	path := newPath(t)
	must(t, os.WriteFile(path, readFile(t, "testdata/v1.sqlite"), 0o600))
	db := openDB(t, path)
	sqltest.AKilledMigrationChangesNothing(t, db, path, func() users.Store { return open(t, path) })
	wantSound(t, db)
}
