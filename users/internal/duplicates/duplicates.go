// Package duplicates finds the values that occur more than once in a long run,
// in bounded memory.
package duplicates

import (
	"cmp"
	"hash/maphash"
	"slices"

	"github.com/userkit/userkit/internal/spool"
)

// A Finder compares 64-bit hashes of values. Two that collide, about once in a
// million runs of a million rows, differ in the next Finder. Close it after use.
type Finder[V comparable] struct {
	seed   maphash.Seed
	prints spool.Spool[fingerprint]
}

// A Place is where a value stands: its line, and the caller's number for its field.
type Place struct {
	Line  int
	Field uint64
}

type fingerprint struct {
	Hash  uint64
	Line  int
	Field uint64
}

// printsPerPass is how many fingerprints are in memory at once.
const printsPerPass = 1 << 20

// NewFinder returns an empty Finder.
func NewFinder[V comparable]() *Finder[V] { return &Finder[V]{seed: maphash.MakeSeed()} }

// Close removes the Finder's temporary file.
func (d *Finder[V]) Close() { d.prints.Close() }

// Add notes that a value stands at a place.
func (d *Finder[V]) Add(value V, at Place) error {
	return d.prints.Add(fingerprint{maphash.Comparable(d.seed, value), at.Line, at.Field})
}

// Each calls report, in no order, for each place that repeats a value of an
// earlier line.
func (d *Finder[V]) Each(report func(repeat, first Place)) error {
	passes := uint64(d.prints.Len()/printsPerPass + 1)
	share := make([]fingerprint, 0, d.prints.Len()/int(passes)*21/20)
	for pass := range passes {
		share = share[:0]
		err := d.prints.Each(func(batch []fingerprint) error {
			for _, p := range batch {
				if p.Hash%passes == pass {
					share = append(share, p)
				}
			}
			return nil
		})
		if err != nil {
			return err
		}
		slices.SortFunc(share, func(a, b fingerprint) int {
			if a.Hash != b.Hash {
				return cmp.Compare(a.Hash, b.Hash)
			}
			return cmp.Compare(a.Line, b.Line)
		})
		var first fingerprint
		for i, p := range share {
			if i == 0 || p.Hash != first.Hash {
				first = p
			} else if p.Line != first.Line {
				report(Place{p.Line, p.Field}, Place{first.Line, first.Field})
			}
		}
	}
	return nil
}
