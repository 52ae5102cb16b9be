// Package sqlstore is the part of a users.Store that SQLite and PostgreSQL
// share: the records, the queries and the choice between indexes.
//
// A user is one row of userkit_users. The texts that hosts may read have columns
// of their own, and the rest is packed in "record". The other columns exist to be
// matched and sorted. Each role, group or other trait that few users may have is a row of
// userkit_labels, and userkit_totals counts the users of each label and state.
// The totals answer most counts at once, and tell the planner which way into
// the table is shortest.
package sqlstore

import (
	"context"

	"github.com/userkit/userkit/users"
)

// A Store is a [users.VersionedStore] and a [users.BulkUpdater] on a [Backend].
type Store struct {
	backend Backend
}

// New returns a store on a backend whose schema is up to date.
func New(backend Backend) *Store { return &Store{backend: backend} }

// ContractVersion implements [users.VersionedStore].
func (*Store) ContractVersion() int { return 2 }

// View implements [users.Store].
func (s *Store) View(ctx context.Context, fn func(context.Context, users.Reader) error) error {
	return s.backend.Read(ctx, LongSnapshot, func(session Session) error {
		return fn(ctx, reader{session, s.backend})
	})
}

// Update implements [users.Store].
func (s *Store) Update(ctx context.Context, fn func(context.Context, users.Tx) error) error {
	return s.UpdateBulk(ctx, 0, fn)
}

// UpdateBulk implements [users.BulkUpdater].
func (s *Store) UpdateBulk(ctx context.Context, n int, fn func(context.Context, users.Tx) error) error {
	return s.backend.Write(ctx, max(n, 0), func(ctx context.Context, session WriteSession) error {
		tx := newWriter(session, s.backend)
		tx.expected = n
		var given users.Tx = tx
		if late, ok := session.(LateSession); ok && n <= 0 {
			given = numberingWriter{tx, late}
		}
		if err := fn(ctx, given); err != nil {
			return err
		}
		return tx.saveTotals(ctx)
	})
}

func read[T any](ctx context.Context, s *Store, mode ReadMode, fn func(reader) (T, error)) (result T, err error) {
	err = s.backend.Read(ctx, mode, func(session Session) (err error) {
		result, err = fn(reader{session, s.backend})
		return err
	})
	return result, err
}

// User implements [users.Reader].
func (s *Store) User(ctx context.Context, ref users.Ref) (users.User, error) {
	return read(ctx, s, OneStatement, func(r reader) (users.User, error) { return r.User(ctx, ref) })
}

// Users implements [users.Reader].
func (s *Store) Users(ctx context.Context, sel users.Selection) (users.Selected, error) {
	p := newPlan(sel)
	return read(ctx, s, p.mode(), func(r reader) (users.Selected, error) { return p.run(ctx, r) })
}

// Groups implements [users.Reader].
func (s *Store) Groups(ctx context.Context) ([]string, error) {
	return read(ctx, s, OneStatement, func(r reader) ([]string, error) { return r.Groups(ctx) })
}

// Credential implements [users.Reader].
func (s *Store) Credential(ctx context.Context, kind, key string) (c users.Credential, u users.User, err error) {
	err = s.backend.Read(ctx, OneStatement, func(session Session) (err error) {
		c, u, err = reader{session, s.backend}.Credential(ctx, kind, key)
		return err
	})
	return c, u, err
}

// Credentials implements [users.Reader].
func (s *Store) Credentials(ctx context.Context, sel users.CredentialSelection) ([]users.Credential, error) {
	return read(ctx, s, OneStatement, func(r reader) ([]users.Credential, error) { return r.Credentials(ctx, sel) })
}

// Blobs implements [users.Reader].
func (s *Store) Blobs(ctx context.Context, sel users.BlobSelection) ([]users.Blob, error) {
	return read(ctx, s, OneStatement, func(r reader) ([]users.Blob, error) { return r.Blobs(ctx, sel) })
}

// Counters implements [users.Reader].
func (s *Store) Counters(ctx context.Context, sel users.CounterSelection) ([]users.Counter, error) {
	return read(ctx, s, OneStatement, func(r reader) ([]users.Counter, error) { return r.Counters(ctx, sel) })
}

// Events implements [users.Reader].
func (s *Store) Events(ctx context.Context, sel users.EventSelection) ([]users.Event, error) {
	return read(ctx, s, OneStatement, func(r reader) ([]users.Event, error) { return r.Events(ctx, sel) })
}

// Last implements [users.Reader].
func (s *Store) Last(ctx context.Context, seq users.Sequence) (int64, error) {
	return read(ctx, s, OneStatement, func(r reader) (int64, error) { return r.Last(ctx, seq) })
}
