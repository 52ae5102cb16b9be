package work

import "sync"

// A Batcher gathers values that can be lost without harm, and saves them in the
// background, many at a time. It keeps the latest value for each key.
type Batcher[K comparable, V any] struct {
	group *Group
	most  int
	save  func(map[K]V)

	mu      sync.Mutex
	pending map[K]V
	saving  bool
}

// NewBatcher returns a Batcher that calls save in group, with one batch at a
// time, of at most so many values.
func NewBatcher[K comparable, V any](group *Group, most int, save func(map[K]V)) *Batcher[K, V] {
	return &Batcher[K, V]{group: group, most: most, save: save}
}

// Add puts a value in the next batch, or drops it if that is full. It never waits.
func (b *Batcher[K, V]) Add(key K, value V) {
	b.mu.Lock()
	defer b.mu.Unlock()
	if b.pending == nil {
		b.pending = map[K]V{}
	}
	if len(b.pending) < b.most {
		b.pending[key] = value
	}
	if !b.saving {
		b.saving = true
		b.group.Go(b.saveNext)
	}
}

// saveNext goes on to the batch after it even if save panics.
func (b *Batcher[K, V]) saveNext() {
	b.mu.Lock()
	batch := b.pending
	b.pending, b.saving = nil, batch != nil
	b.mu.Unlock()
	if batch != nil {
		defer b.group.Go(b.saveNext)
		b.save(batch)
	}
}
