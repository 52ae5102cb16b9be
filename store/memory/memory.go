// Package memory keeps users in the memory of one process, for tests, demos
// and programs that need nothing to outlive them.
//
// It behaves like the SQL stores in all but durability. Lookups and ordered
// pages use indexes, while a search reads every user, which takes milliseconds
// at 100,000. Reads never block, and writes run one at a time.
package memory

import (
	"context"
	"sync/atomic"

	"github.com/userkit/userkit/users"
)

// A Store is a [users.VersionedStore] in memory. Make one with [New].
type Store struct {
	committed atomic.Pointer[state]
	writing   chan struct{} // a lock that a waiter can give up on
}

var _ users.VersionedStore = (*Store)(nil)

// New returns an empty store. It starts no goroutine and need not be closed.
func New() *Store {
	s := &Store{writing: make(chan struct{}, 1)}
	s.committed.Store(newState())
	return s
}

// Close does nothing. It exists so that a Store can replace one that must be closed.
func (*Store) Close() error { return nil }

// ContractVersion implements [users.VersionedStore].
func (*Store) ContractVersion() int { return 2 }

// View implements [users.Store].
func (s *Store) View(ctx context.Context, fn func(context.Context, users.Reader) error) error {
	if err := ctx.Err(); err != nil {
		return err
	}
	return fn(ctx, s.committed.Load())
}

// Update implements [users.Store]. It never runs fn twice.
func (s *Store) Update(ctx context.Context, fn func(context.Context, users.Tx) error) error {
	select {
	case s.writing <- struct{}{}:
		defer func() { <-s.writing }()
	case <-ctx.Done():
	}
	if err := ctx.Err(); err != nil {
		return err
	}
	draft := &tx{state: *s.committed.Load(), owner: new(owner)}
	if err := fn(ctx, draft); err != nil {
		return err
	}
	if err := ctx.Err(); err != nil {
		return err
	}
	// With a new owner, a Tx that outlives fn can't change what was committed.
	draft.owner = new(owner)
	s.committed.Store(new(draft.state))
	return nil
}

// User implements [users.Reader].
func (s *Store) User(ctx context.Context, ref users.Ref) (users.User, error) {
	return s.committed.Load().User(ctx, ref)
}

// Users implements [users.Reader].
func (s *Store) Users(ctx context.Context, sel users.Selection) (users.Selected, error) {
	return s.committed.Load().Users(ctx, sel)
}

// Groups implements [users.Reader].
func (s *Store) Groups(ctx context.Context) ([]string, error) {
	return s.committed.Load().Groups(ctx)
}

// Credential implements [users.Reader].
func (s *Store) Credential(ctx context.Context, kind, key string) (users.Credential, users.User, error) {
	return s.committed.Load().Credential(ctx, kind, key)
}

// Credentials implements [users.Reader].
func (s *Store) Credentials(ctx context.Context, sel users.CredentialSelection) ([]users.Credential, error) {
	return s.committed.Load().Credentials(ctx, sel)
}

// Blobs implements [users.Reader].
func (s *Store) Blobs(ctx context.Context, sel users.BlobSelection) ([]users.Blob, error) {
	return s.committed.Load().Blobs(ctx, sel)
}

// Counters implements [users.Reader].
func (s *Store) Counters(ctx context.Context, sel users.CounterSelection) ([]users.Counter, error) {
	return s.committed.Load().Counters(ctx, sel)
}

// Events implements [users.Reader].
func (s *Store) Events(ctx context.Context, sel users.EventSelection) ([]users.Event, error) {
	return s.committed.Load().Events(ctx, sel)
}

// Last implements [users.Reader].
func (s *Store) Last(ctx context.Context, seq users.Sequence) (int64, error) {
	return s.committed.Load().Last(ctx, seq)
}
