// Package lists has the few operations on slices that package slices lacks.
// None changes its argument.
package lists

import "slices"

// Map returns the result of convert for each item, or nil for an empty list.
func Map[From, To any](list []From, convert func(From) To) []To {
	if len(list) == 0 {
		return nil
	}
	converted := make([]To, len(list))
	for i, item := range list {
		converted[i] = convert(item)
	}
	return converted
}

// SortedSet returns a sorted copy of names without repeats, or nil if it is empty.
func SortedSet(names []string) []string {
	if len(names) == 0 {
		return nil
	}
	set := slices.Clone(names)
	slices.Sort(set)
	return slices.Compact(set)
}

// Without returns a copy of names that lacks the dropped ones.
func Without(names []string, dropped ...string) []string {
	drop := SortedSet(dropped)
	return slices.DeleteFunc(slices.Clone(names), func(name string) bool {
		_, found := slices.BinarySearch(drop, name)
		return found
	})
}
