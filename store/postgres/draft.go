package postgres

import (
	"bytes"
	"context"
	"database/sql"
	"fmt"
	"regexp"
	"slices"
	"strings"

	"github.com/userkit/userkit/store/internal/sqlstore"
)

// A draft is a write transaction that holds no lock while its function runs, which
// takes several round trips. Its reads see a snapshot, and its writes are only noted.
//
// To commit, it sends the real, serializable transaction in one round trip: the
// locks, then each read as a check that it still gives the same rows and each write
// in their order, then COMMIT. The function would have done the same in that
// transaction, so the outcome is that of running it there. Writers hold their locks
// only while the server works, and the distance to it doesn't limit them.
//
// What a draft can't do, such as reserving a number or lending itself to a hook,
// makes it real: the same steps are sent without the COMMIT.
type draft struct {
	steps  []step // the checks and the writes
	writes []step // those that the draft's own reads must see

	numbers bool // it changes a sequence
	changes bool // it has any write
	size    int  // about how many bytes its steps take
}

// A larger transaction is made real, since its steps would be sent again and again.
const (
	maxDraftSteps = 64
	maxDraftSize  = 64 << 10
)

func (d *draft) isFull(next *sqlstore.Statement) bool {
	return len(d.steps) >= maxDraftSteps || d.size+sizeOf(next) > maxDraftSize
}

func (d *draft) add(s step) {
	d.steps = append(d.steps, s)
	d.size += sizeOf(&s.Statement)
}

func sizeOf(s *sqlstore.Statement) int {
	size := len(s.SQL)
	for _, arg := range s.Args {
		switch value := arg.(type) {
		case string:
			size += len(value)
		case []byte:
			size += len(value)
		case []string:
			size += 32 * len(value)
		case []int64:
			size += 8 * len(value)
		}
	}
	return size
}

// detached returns a statement that shares no memory with its caller.
func detached(s sqlstore.Statement) sqlstore.Statement {
	s.Args = slices.Clone(s.Args)
	for i, arg := range s.Args {
		switch value := arg.(type) {
		case []byte:
			s.Args[i] = bytes.Clone(value)
		case []string:
			s.Args[i] = slices.Clone(value)
		case []int64:
			s.Args[i] = slices.Clone(value)
		}
	}
	return s
}

var tableNames = regexp.MustCompile(`userkit_[a-z_]+`)

func (w *writer) beginDraft() {
	w.draft = &draft{}
	w.queued = []step{command("BEGIN ISOLATION LEVEL REPEATABLE READ")}
}

// rowDigest is how a row q is recognized again.
const rowDigest = "substr(sha256(record_send(q)), 1, 16)"

// digestedRow takes the digest off the front of a row.
type digestedRow struct {
	sqlstore.Row
	digest *[]byte
}

func (r digestedRow) Scan(dest ...any) error { return r.Row.Scan(append([]any{r.digest}, dest...)...) }

func (w *writer) readInDraft(ctx context.Context, read step) error {
	d, digests := w.draft, []byte{}
	query := read.Statement
	query.SQL = "SELECT " + rowDigest + ", q.* FROM (" + read.SQL + ") q"
	digesting := step{query, func(row sqlstore.Row) error {
		var digest []byte
		err := read.scan(digestedRow{row, &digest})
		digests = append(digests, digest...)
		return err
	}}
	steps := []step{digesting}
	if slices.ContainsFunc(d.writes, read.maySee) {
		steps = d.tried(digesting)
	}
	if err := w.send(ctx, steps...); err != nil {
		return err
	}
	check := detached(read.Statement)
	check.Args = append(check.Args, digests)
	check.SQL = fmt.Sprintf("SELECT userkit_expect(coalesce(string_agg(%s, ''), '') = $%d::bytea) FROM (%s) q", rowDigest, len(check.Args), read.SQL)
	d.add(step{Statement: check})
	return nil
}

// maySee reports whether a read's rows can depend on a write.
func (s *step) maySee(write step) bool {
	otherKind := s.Kind != "" && write.Kind != "" && s.Kind != write.Kind
	return !otherKind && strings.Contains(s.SQL, tableNames.FindString(write.SQL))
}

// tried returns steps that make the draft's writes, run the given ones, and undo it
// all again, so that no row stays locked.
func (d *draft) tried(steps ...step) []step {
	return slices.Concat([]step{command("SAVEPOINT draft")}, d.writes, steps, []step{command("ROLLBACK TO draft"), command("RELEASE draft")})
}

func (w *writer) writeInDraft(ctx context.Context, write step) error {
	d := w.draft
	d.add(write)
	d.changes = true
	if write.Numbers {
		d.numbers = true
		return nil
	}
	d.writes = append(d.writes, step{Statement: write.Statement})

	if write.MayConflict {
		return w.send(ctx, d.tried()...)
	}
	return nil
}

// makeReal begins the real transaction, and queues the draft's steps in it.
func (w *writer) makeReal(numbers bool) error {
	d := w.draft
	defer func() { w.draft = nil }()
	if err := w.rollBack(w.ctx); err != nil {
		return w.fail(err)
	}
	return w.begin(sql.LevelSerializable, append(w.opening(numbers || d.numbers), d.steps...)...)
}
