package duplicates

import (
	"maps"
	"testing"
)

func TestRepeatsPointToTheFirstLine(t *testing.T) {
	finder := NewFinder[string]()
	defer finder.Close()
	for line, values := range [][]string{{"a", "a"}, {"b", "c"}, {"d", "b"}, {"b"}} {
		for field, value := range values {
			if err := finder.Add(value, Place{line, uint64(field)}); err != nil {
				t.Fatal(err)
			}
		}
	}
	got := map[Place]Place{}
	err := finder.Each(func(repeat, first Place) { got[repeat] = first })
	if want := (map[Place]Place{{2, 1}: {1, 0}, {3, 0}: {1, 0}}); err != nil || !maps.Equal(got, want) {
		t.Errorf("got %v, %v; want %v", got, err, want)
	}
}
