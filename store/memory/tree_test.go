package memory

import (
	"cmp"
	"math/rand/v2"
	"slices"
	"testing"
)

// The tree grows to three levels and shrinks to nothing, twice. All the while
// it equals a sorted slice, and so does each snapshot taken on the way.
func TestTreeEqualsSortedSlice(t *testing.T) {
	type version struct {
		tree tree[int]
		want []int
	}
	random := rand.New(rand.NewPCG(1, 2))
	current := version{tree: tree[int]{compare: cmp.Compare[int]}}
	var versions []version
	for round := range 80 {
		o, growing := new(owner), round%40 < 15
		current.want = slices.Clone(current.want)
		for range 300 {
			item := random.IntN(10_000)
			if !growing && len(current.want) > 0 && random.IntN(10) > 0 {
				item = current.want[random.IntN(len(current.want))]
			}
			i, found := slices.BinarySearch(current.want, item)
			if _, got := current.tree.get(item); got != found {
				t.Fatalf("get(%d) = %t, want %t", item, got, found)
			}
			if found {
				current.want = slices.Delete(current.want, i, i+1)
			}
			if growing {
				current.tree.put(o, item)
				current.want = slices.Insert(current.want, i, item)
			} else {
				current.tree.remove(o, item)
			}
		}
		versions = append(versions, current)
	}

	for i, v := range versions {
		if got := slices.Collect(v.tree.all().ascending()); !slices.Equal(got, v.want) {
			t.Fatalf("snapshot %d has %d items, want %d", i, len(got), len(v.want))
		}
		thousand := random.IntN(10)
		want := slices.DeleteFunc(slices.Clone(v.want), func(item int) bool { return item/1000 != thousand })
		slices.Reverse(want)
		got := slices.Collect(v.tree.where(func(item int) int { return item/1000 - thousand }).items(true))
		if !slices.Equal(got, want) {
			t.Fatalf("snapshot %d, backward from %d999:\n got %v\nwant %v", i, thousand, got, want)
		}
	}
}
