package sqlstore

import (
	"context"
	"hash/maphash"
	"slices"

	"github.com/google/uuid"

	"github.com/userkit/userkit/users"
)

const (
	// minSieved is the size of import below which a sieve doesn't pay.
	minSieved = 1000

	// maxSieveWords bounds a sieve at 32 MiB. Past that it only rules out less.
	maxSieveWords = 4 << 20
)

// A sieve is a Bloom filter of the unique keys of all users, with a word for
// each user. An import asks after millions of keys that nobody has, each on some
// page that isn't cached, and the sieve rules out nearly all of them unread.
//
// It lasts for one bulk transaction, which has no other writer beside it.
type sieve struct {
	seed  maphash.Seed
	words []uint64
}

func newSieve(size int) *sieve {
	return &sieve{seed: maphash.MakeSeed(), words: make([]uint64, min(size, maxSieveWords))}
}

// bits returns the word that a key belongs to, and its four bits there.
func (s *sieve) bits(key string) (*uint64, uint64) {
	h := maphash.String(s.seed, key)
	return &s.words[(h>>24)%uint64(len(s.words))], 1<<(h&63) | 1<<(h>>6&63) | 1<<(h>>12&63) | 1<<(h>>18&63)
}

func (s *sieve) add(keys ...string) {
	for _, key := range keys {
		word, bits := s.bits(key)
		*word |= bits
	}
}

func (s *sieve) lacks(key string) bool {
	word, bits := s.bits(key)
	return *word&bits != bits
}

// sift drops from a filter the keys that nobody has. It returns false if that
// empties a list, so that nobody can pass.
func (s *sieve) sift(f *users.Filter) (possible bool) {
	return keep(&f.Logins, s.lacks) && keep(&f.Slugs, s.lacks) && keep(&f.ExternalIDs, s.lacks) &&
		keep(&f.UUIDs, func(id uuid.UUID) bool { return s.lacks(id.String()) })
}

func keep[T any](list *[]T, lacks func(T) bool) (possible bool) {
	if len(*list) == 0 {
		return true
	}
	*list = slices.DeleteFunc(slices.Clone(*list), lacks)
	return len(*list) > 0
}

// noteKeys keeps the sieve, if there is one, in step with a row that is written.
func (w *writer) noteKeys(r *row) {
	if w.sieve != nil {
		w.sieve.add(r.keys.Username, r.keys.Email, r.Slug, r.ExternalID, r.UUID.String())
	}
}

// considerSieve makes the sieve at an import's first lookup, unless the users
// who would have to be read for it outnumber the new ones.
func (w *writer) considerSieve(ctx context.Context) error {
	expected := min(w.expected, maxSieveWords)
	if w.expected = 0; expected < minSieved {
		return nil
	}
	if err := w.saveTotals(ctx); err != nil {
		return err
	}
	everyone := newPlan(users.Selection{})
	if _, err := everyone.measure(ctx, w.reader); err != nil || everyone.population > expected {
		return err
	}
	w.sieve = newSieve(everyone.population + expected)
	all := Statement{SQL: "SELECT username_key, email_key, slug, external_id, uuid FROM userkit_users", Slow: true}
	return w.session.Query(ctx, all, func(rows Row) error {
		var keys [5]string
		err := rows.Scan(&keys[0], &keys[1], &keys[2], &keys[3], &keys[4])
		w.sieve.add(keys[:]...)
		return err
	})
}
