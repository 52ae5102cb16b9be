package sqltest

import (
	"bytes"
	"database/sql"
	"encoding/binary"
	"fmt"
	"log/slog"
	"os"
	"os/exec"
	"slices"
	"strings"
	"testing"

	"github.com/userkit/userkit/users"
)

// killedDatabase, if set, makes a test the child process of its own name, and names
// the database that it migrates.
const killedDatabase = "USERKIT_TEST_KILLED_DATABASE"

// killer ends its process at the first report of a migration that is under way.
type killer struct{}

func (killer) Write(line []byte) (int, error) {
	if bytes.Contains(line, []byte("migrating the database")) && !bytes.Contains(line, []byte("done=0")) {
		self, err := os.FindProcess(os.Getpid())
		if err != nil {
			return 0, err
		}
		_ = self.Kill() // if that fails, the parent sees a migration that finished
	}
	return len(line), nil
}

// BeKilledWhileMigrating must start a test that calls [AKilledMigrationChangesNothing].
// In the child process it opens the database, and doesn't return.
func BeKilledWhileMigrating(open func(name string)) {
	if name := os.Getenv(killedDatabase); name != "" {
		slog.SetDefault(slog.New(slog.NewTextHandler(killer{}, nil)))
		open(name)
		os.Exit(1)
	}
}

// AKilledMigrationChangesNothing takes a copy of the fixture v1, with its path or URL.
func AKilledMigrationChangesNothing(t *testing.T, db *sql.DB, name string, open func() users.Store) {
	const added = 10_000 // enough for the migration to report
	multiplyFirstRelease(t, db, added)
	child := exec.CommandContext(t.Context(), os.Args[0], "-test.run=^"+t.Name()+"$")
	child.Env = append(os.Environ(), killedDatabase+"="+name)
	if output, err := child.CombinedOutput(); err == nil || !strings.Contains(err.Error(), "killed") {
		t.Fatalf("the migration ended with %v\n%s", err, output)
	}
	var version, labels int
	Must(t, db.QueryRowContext(t.Context(), "SELECT version, (SELECT count(*) FROM userkit_labels) FROM userkit_schema").Scan(&version, &labels))
	if version != 1 || labels == 0 {
		t.Fatalf("it left version %d and %d labels", version, labels)
	}
	WantUsers(t, open(), added+6)
}

// multiplyFirstRelease adds n copies of a user to the fixture v1, before it is
// migrated. They have keys of their own, but no labels and no totals.
func multiplyFirstRelease(t testing.TB, db *sql.DB, n int) {
	ctx := t.Context()
	var record []byte
	Must(t, db.QueryRowContext(ctx, "SELECT record FROM userkit_users WHERE username = 'disabled'").Scan(&record))
	// A record starts with its version, the ID, and the UUID behind its length.
	rest := record[1+1+1+16:]
	tx := value(db.BeginTx(ctx, nil))(t)
	insert := value(tx.PrepareContext(ctx,
		"INSERT INTO userkit_users VALUES ($1, $1, 4, 0, '', '', $2, '', $2, '', 0, 0, NULL, $3, '', $4, '', 'disabled', $5)"))(t)
	defer insert.Close()
	for id := int64(100); id < 100+int64(n); id++ {
		unique, name := Person(id).UUID, fmt.Sprintf("u%07d", id) // as long as "disabled"
		copied := slices.Concat(binary.AppendVarint([]byte{1}, id), []byte{2 * 16}, unique[:], rest)
		copied = bytes.Replace(copied, []byte("disabled"), []byte(name), 2) // the username and the slug
		value(insert.ExecContext(ctx, id, name, unique.String(), name, copied))(t)
	}
	Must(t, tx.Commit())
}
