package memory

import (
	"iter"
	"slices"
	"sort"
)

// maxWidth is the most items or branches that a node holds.
const maxWidth = 32

// An owner marks the nodes that one transaction made. It may change those in
// place, and copies any other. It has a size so that each has its own address.
type owner struct{ _ byte }

// A tree is an ordered set that knows the rank of each item: a copy-on-write
// B+tree. A copy of the struct is a snapshot, as long as later changes are made
// by a new owner. Nodes are dropped when they empty, and never merged.
type tree[T any] struct {
	compare func(a, b T) int
	root    branch[T]
}

type branch[T any] struct {
	node  *node[T] // nil only in an empty tree
	first T
	size  int
}

// A node has items if it is a leaf, and else branches.
type node[T any] struct {
	owner    *owner
	items    []T
	branches []branch[T]
}

func (t *tree[T]) len() int { return t.root.size }

// put adds item, or replaces the one that compares equal.
func (t *tree[T]) put(o *owner, item T) {
	if t.root.node == nil {
		t.root.node = &node[T]{owner: o}
	}
	t.root = t.edit(o, t.root.node, item, false).branch()
	if t.root.node.width() > maxWidth {
		left, right := t.root.node.split()
		t.root = (&node[T]{owner: o, branches: []branch[T]{left, right}}).branch()
	}
}

// remove drops the item that compares equal, if there is one.
func (t *tree[T]) remove(o *owner, item T) {
	if t.root.node == nil {
		return
	}
	t.root = t.edit(o, t.root.node, item, true).branch()
	for t.root.node != nil && len(t.root.node.branches) == 1 {
		t.root = t.root.node.branches[0]
	}
}

// edit puts or removes item under n. The node that it returns may be empty or
// too wide, which its parent then mends.
func (t *tree[T]) edit(o *owner, n *node[T], item T, remove bool) *node[T] {
	if n.owner != o {
		n = &node[T]{owner: o, items: slices.Clone(n.items), branches: slices.Clone(n.branches)}
	}
	if len(n.branches) == 0 {
		switch i, found := slices.BinarySearchFunc(n.items, item, t.compare); {
		case found && remove:
			n.items = slices.Delete(n.items, i, i+1)
		case found:
			n.items[i] = item
		case !remove:
			n.items = slices.Insert(n.items, i, item)
		}
		return n
	}
	i := n.lastBranch(func(first T) bool { return t.compare(first, item) <= 0 })
	switch child := t.edit(o, n.branches[i].node, item, remove); {
	case child.width() == 0:
		n.branches = slices.Delete(n.branches, i, i+1)
	case child.width() > maxWidth:
		left, right := child.split()
		n.branches = slices.Replace(n.branches, i, i+1, left, right)
	default:
		n.branches[i] = child.branch()
	}
	return n
}

// rank counts the leading items of which before is true.
func (t *tree[T]) rank(before func(T) bool) int {
	rank, n := 0, t.root.node
	if n == nil {
		return 0
	}
	for len(n.branches) > 0 {
		i := n.lastBranch(before)
		for _, passed := range n.branches[:i] {
			rank += passed.size
		}
		n = n.branches[i].node
	}
	return rank + sort.Search(len(n.items), func(i int) bool { return !before(n.items[i]) })
}

// all returns the span of the whole tree.
func (t *tree[T]) all() span[T] { return span[T]{t.root.node, 0, t.len()} }

// where returns the span of the items for which place gives 0. It must give
// less than 0 for all items before them, and more for all behind.
func (t *tree[T]) where(place func(T) int) span[T] {
	return span[T]{
		root: t.root.node,
		from: t.rank(func(item T) bool { return place(item) < 0 }),
		to:   t.rank(func(item T) bool { return place(item) <= 0 }),
	}
}

// get returns the item that compares equal to probe.
func (t *tree[T]) get(probe T) (T, bool) {
	return t.find(func(item T) int { return t.compare(item, probe) })
}

// find returns the one item for which place gives 0; see where.
func (t *tree[T]) find(place func(T) int) (item T, found bool) {
	n := t.root.node
	if n == nil {
		return item, false
	}
	for len(n.branches) > 0 {
		n = n.branches[n.lastBranch(func(first T) bool { return place(first) <= 0 })].node
	}
	i, found := sort.Find(len(n.items), func(i int) int { return -place(n.items[i]) })
	if !found {
		return item, false
	}
	return n.items[i], true
}

func (n *node[T]) width() int { return len(n.items) + len(n.branches) }

// lastBranch returns the last branch whose first item passes, or else 0.
func (n *node[T]) lastBranch(passes func(T) bool) int {
	return sort.Search(len(n.branches)-1, func(i int) bool { return !passes(n.branches[i+1].first) })
}

func (n *node[T]) branch() branch[T] {
	switch {
	case len(n.items) > 0:
		return branch[T]{n, n.items[0], len(n.items)}
	case len(n.branches) == 0:
		return branch[T]{}
	}
	b := branch[T]{node: n, first: n.branches[0].first}
	for i := range n.branches {
		b.size += n.branches[i].size
	}
	return b
}

func (n *node[T]) split() (left, right branch[T]) {
	items, branches := len(n.items)/2, len(n.branches)/2
	low := &node[T]{n.owner, slices.Clone(n.items[:items]), slices.Clone(n.branches[:branches])}
	high := &node[T]{n.owner, slices.Clone(n.items[items:]), slices.Clone(n.branches[branches:])}
	return low.branch(), high.branch()
}

// A span is the items of a tree with a rank in [from, to).
type span[T any] struct {
	root     *node[T]
	from, to int
}

func (s span[T]) len() int { return max(0, s.to-s.from) }

// skip drops the first n items in the given direction.
func (s span[T]) skip(n int, desc bool) span[T] {
	if n = min(n, s.len()); desc {
		s.to -= n
	} else {
		s.from += n
	}
	return s
}

// behind keeps the items that follow a point of the tree in the given
// direction. The point is the span of the items equal to it, and may be empty.
func (s span[T]) behind(point span[T], desc bool) span[T] {
	if desc {
		s.to = min(s.to, point.from)
	} else {
		s.from = max(s.from, point.to)
	}
	return s
}

func (s span[T]) ascending() iter.Seq[T] { return s.items(false) }

func (s span[T]) items(desc bool) iter.Seq[T] {
	return func(yield func(T) bool) {
		switch {
		case s.len() == 0:
		case desc:
			s.root.backward(s.from, s.to, yield)
		default:
			s.root.forward(s.from, s.to, yield)
		}
	}
}

// forward yields the items of n in [from, to), which may reach beyond n.
func (n *node[T]) forward(from, to int, yield func(T) bool) bool {
	for i := max(from, 0); i < min(to, len(n.items)); i++ {
		if !yield(n.items[i]) {
			return false
		}
	}
	start := 0
	for i := 0; i < len(n.branches) && start < to; i++ {
		b := &n.branches[i]
		if from < start+b.size && !b.node.forward(from-start, to-start, yield) {
			return false
		}
		start += b.size
	}
	return true
}

// backward is forward in reverse.
func (n *node[T]) backward(from, to int, yield func(T) bool) bool {
	for i := min(to, len(n.items)) - 1; i >= max(from, 0); i-- {
		if !yield(n.items[i]) {
			return false
		}
	}
	end := n.branch().size
	for i := len(n.branches) - 1; i >= 0 && end > from; i-- {
		b := &n.branches[i]
		end -= b.size
		if end < to && !b.node.backward(from-end, to-end, yield) {
			return false
		}
	}
	return true
}
