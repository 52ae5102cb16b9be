package lists

import (
	"slices"
	"strings"
	"testing"
)

func TestResultsAreCopies(t *testing.T) {
	names := []string{"b", "a", "c", "b"}
	for _, c := range []struct{ got, want []string }{
		{SortedSet(names), []string{"a", "b", "c"}},
		{Without(names, "c", "b"), []string{"a"}},
		{Map(names, strings.ToUpper), []string{"B", "A", "C", "B"}},
		{names, []string{"b", "a", "c", "b"}},
	} {
		if !slices.Equal(c.got, c.want) {
			t.Errorf("got %q, want %q", c.got, c.want)
		}
	}
	if SortedSet([]string{}) != nil || Map([]string{}, strings.ToUpper) != nil {
		t.Error("an empty list should give nil")
	}
}
