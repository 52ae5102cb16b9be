package spool_test

import (
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/userkit/userkit/internal/spool"
)

// A value has a field that is often zero, which gob doesn't send.
type value struct{ N, Remainder int }

func useTempDir(t *testing.T, dir string) {
	t.Setenv("TMPDIR", dir)
	t.Setenv("TMP", dir) // on Windows
}

func TestValuesComeBackInOrderAsOftenAsAsked(t *testing.T) {
	dir := t.TempDir()
	useTempDir(t, dir)
	var s spool.Spool[value]
	for _, size := range []int{0, 1, 1000, 4000, 5000, 7001} {
		var want []value
		for n := range size {
			want = append(want, value{n, n % 3})
			if err := s.Add(want[n]); err != nil {
				t.Fatal(err)
			}
		}
		for range 2 {
			var got []value
			err := s.Each(func(batch []value) error {
				got = append(got, batch...)
				return nil
			})
			if err != nil || s.Len() != size || !slices.Equal(got, want) {
				t.Fatalf("of %d values, %d came back, or other ones: %v", size, len(got), err)
			}
		}
		s.Close()
		if left, err := os.ReadDir(dir); err != nil || len(left) > 0 {
			t.Fatalf("%d values left %v behind: %v", size, left, err)
		}
	}
}

func TestAMissingTemporaryFolderIsNamed(t *testing.T) {
	useTempDir(t, filepath.Join(t.TempDir(), "missing"))
	var s spool.Spool[value]
	defer s.Close()
	var err error
	for n := 0; n < 10_000 && err == nil; n++ {
		err = s.Add(value{N: n})
	}
	if err == nil || !strings.Contains(err.Error(), "missing") {
		t.Errorf("got %v", err)
	}
}
