package memory

import (
	"cmp"
	"context"
	"maps"
	"slices"
	"strings"
	"time"

	"github.com/userkit/userkit/users"
)

// A state is the whole content of a store, and its [users.Reader]. Copying it
// takes a snapshot: records are never changed, only replaced.
type state struct {
	indexes [indexCount]tree[*row]
	labels  tree[labelled]

	credentials     tree[*users.Credential] // by kind and key
	userCredentials tree[*users.Credential] // by user first
	blobs           tree[*users.Blob]
	counters        tree[*users.Counter]
	events          tree[*users.Event] // by ID
	userEvents      tree[*users.Event] // by user first
	addressEvents   tree[*users.Event] // those with an address, by whose it is

	sequences map[users.Sequence]int64
}

func newState() *state {
	s := &state{sequences: map[users.Sequence]int64{}}
	for i := range indexCount {
		s.indexes[i].compare = i.compare
	}
	s.labels.compare = compareLabelled
	s.credentials.compare = compareCredentials
	s.userCredentials.compare = func(a, b *users.Credential) int {
		return cmp.Or(cmp.Compare(a.UserID, b.UserID), compareCredentials(a, b))
	}
	s.blobs.compare = func(a, b *users.Blob) int {
		return cmp.Or(cmp.Compare(a.UserID, b.UserID), strings.Compare(a.Name, b.Name))
	}
	s.counters.compare = func(a, b *users.Counter) int { return strings.Compare(a.Key, b.Key) }
	s.events.compare = func(a, b *users.Event) int { return cmp.Compare(a.ID, b.ID) }
	s.userEvents.compare = func(a, b *users.Event) int {
		return cmp.Or(cmp.Compare(a.UserID, b.UserID), cmp.Compare(a.ID, b.ID))
	}
	s.addressEvents.compare = func(a, b *users.Event) int {
		return cmp.Or(cmp.Compare(clientOf(a), clientOf(b)), cmp.Compare(a.ID, b.ID))
	}
	return s
}

// A tx is a private draft of the next state, and a [users.Tx].
type tx struct {
	state
	owner *owner
}

func (s *state) Last(ctx context.Context, seq users.Sequence) (int64, error) {
	return s.sequences[seq], ctx.Err()
}

func (t *tx) Reserve(ctx context.Context, seq users.Sequence, n int64) (int64, error) {
	if err := ctx.Err(); err != nil {
		return 0, err
	}
	first := t.sequences[seq] + 1
	t.sequences = maps.Clone(t.sequences)
	t.sequences[seq] += n
	return first, nil
}

// storedTime returns t as every store gives it back.
func storedTime(t time.Time) time.Time { return t.Truncate(time.Microsecond).UTC() }

// storedSlice returns a copy of s, or nil if it is empty.
func storedSlice[S ~[]E, E any](s S) S {
	if len(s) == 0 {
		return nil
	}
	return slices.Clone(s)
}

// distinct returns the values of list once each, in order.
func distinct[T cmp.Ordered](list []T) []T {
	return slices.Compact(slices.Sorted(slices.Values(list)))
}
