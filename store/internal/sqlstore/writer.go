package sqlstore

import (
	"cmp"
	"context"

	"github.com/userkit/userkit/users"
)

// A writer is a [users.Tx] on one session.
type writer struct {
	reader
	session WriteSession
	totals  map[bucket]int // changes that aren't in userkit_totals yet

	expected int // the users that an import announced, until a sieve was considered
	sieve    *sieve

	keysNoted bool // noteKeysVersion has nothing more to do
	numbering bool // the caller has asked for an ID as of a users.NumberingTx

	// recent holds users as they were last read or written, since most updates
	// follow a read of the same user.
	recent map[int64]*users.User
}

func newWriter(session WriteSession, dialect Dialect) *writer {
	return &writer{reader: reader{session, dialect}, session: session, totals: map[bucket]int{}, recent: map[int64]*users.User{}}
}

var (
	credentialsTable = table{
		name:    "userkit_credentials",
		columns: []string{"kind", "key", "user_id", "expires_at", "record"},
		onConflict: "ON CONFLICT (kind, key) DO UPDATE" +
			" SET user_id = excluded.user_id, expires_at = excluded.expires_at, record = excluded.record",
	}
	blobsTable = table{
		name:       "userkit_blobs",
		columns:    []string{"user_id", "name", "content_type", "data"},
		onConflict: "ON CONFLICT (user_id, name) DO UPDATE SET content_type = excluded.content_type, data = excluded.data",
	}
	countersTable = table{
		name:    "userkit_counters",
		columns: []string{"key", "count", "updated_at", "expires_at"},
		onConflict: "ON CONFLICT (key) DO UPDATE" +
			" SET count = excluded.count, updated_at = excluded.updated_at, expires_at = excluded.expires_at",
	}
	eventsTable = table{name: "userkit_events", columns: []string{"id", "at", "user_id", "addr", "addr_of", "record"}}
)

const reserve = "INSERT INTO userkit_sequences (name, reserved) VALUES ($1, $2)" +
	" ON CONFLICT (name) DO UPDATE SET reserved = userkit_sequences.reserved + excluded.reserved RETURNING reserved"

// Reserve keeps each sequence in a row, whose lock makes transactions commit in
// the order of their numbers.
func (w *writer) Reserve(ctx context.Context, seq users.Sequence, n int64) (int64, error) {
	var last int64
	err := w.session.Query(ctx, Statement{SQL: reserve, Args: []any{string(seq), n}, Now: true, Numbers: true}, Into(&last))
	if err != nil {
		return 0, err
	}
	return last - n + 1, nil
}

func (w *writer) PutCredentials(ctx context.Context, list []users.Credential) error {
	// PostgreSQL won't write a row twice in one statement, so only the last counts.
	last := make(map[[2]string]int, len(list))
	for i := range list {
		last[[2]string{list[i].Kind, list[i].Key}] = i
	}
	values := make([]any, 0, len(list)*len(credentialsTable.columns))
	for i := range list {
		c := &list[i]
		if last[[2]string{c.Kind, c.Key}] != i {
			continue
		}
		values = append(values, c.Kind, c.Key, orNull(c.UserID), microsOrNull(c.ExpiresAt), packCredential(c))
	}
	into := credentialsTable
	if len(list) == 1 {
		into.kind = list[0].Kind
	}
	return w.insert(ctx, &into, values)
}

func (w *writer) DeleteCredential(ctx context.Context, kind, key string) error {
	return w.session.Exec(ctx, SQL("DELETE FROM userkit_credentials WHERE kind = $1 AND key = $2", kind, key).ofKind(kind))
}

func (w *writer) PutBlob(ctx context.Context, b users.Blob) error {
	if len(b.Data) == 0 {
		return w.session.Exec(ctx, SQL("DELETE FROM userkit_blobs WHERE user_id = $1 AND name = $2", b.UserID, b.Name))
	}
	return w.insert(ctx, &blobsTable, []any{b.UserID, b.Name, b.ContentType, b.Data})
}

func (w *writer) PutCounter(ctx context.Context, c users.Counter) error {
	if c.Count == 0 {
		return w.session.Exec(ctx, SQL("DELETE FROM userkit_counters WHERE key = $1", c.Key))
	}
	return w.insert(ctx, &countersTable, []any{c.Key, int64(c.Count), c.UpdatedAt.UnixMicro(), c.ExpiresAt.UnixMicro()})
}

func (w *writer) AppendEvents(ctx context.Context, list []users.Event) error {
	values := make([]any, 0, len(list)*len(eventsTable.columns))
	for i := range list {
		values = appendEventValues(append(values, list[i].ID), &list[i])
	}
	return w.insert(ctx, &eventsTable, values)
}

// appendEventValues adds the values of eventsTable that follow the ID.
func appendEventValues(values []any, e *users.Event) []any {
	var addr, addrOf any
	if e.Addr.IsValid() {
		addr, addrOf = e.Addr.String(), cmp.Or(e.ImpersonatorID, e.ActorID, e.UserID)
	}
	return append(values, e.At.UnixMicro(), e.UserID, addr, addrOf, packEvent(e))
}

func (w *writer) Purge(ctx context.Context, p users.Purge) error {
	var deletes []Statement
	if !p.ExpiredBy.IsZero() {
		deletes = append(deletes,
			SQL("DELETE FROM userkit_credentials WHERE expires_at <= $1", p.ExpiredBy.UnixMicro()),
			SQL("DELETE FROM userkit_counters WHERE expires_at <= $1", p.ExpiredBy.UnixMicro()))
	}
	if !p.EventsBefore.IsZero() {
		deletes = append(deletes, SQL("DELETE FROM userkit_events WHERE at < $1", microsUp(p.EventsBefore)))
	}
	for i := range deletes {
		deletes[i].Slow = true
	}
	return ExecAll(ctx, w.session, deletes...)
}
