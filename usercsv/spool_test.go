package usercsv

import (
	"io"
	"strings"
	"testing"
)

// The file has no name, so only this package can look into it.
func TestASpooledStreamIsUnreadableOnDisk(t *testing.T) {
	text := strings.Repeat("ann,a long pass phrase\n", maxBytesInMemory/10)
	s, err := newSpool(t.Context(), io.MultiReader(strings.NewReader(text)))
	if err != nil {
		t.Fatal(err)
	}
	defer s.release()
	read := func(from spool) string {
		r, err := from.rewind(t.Context())
		if err != nil {
			t.Fatal(err)
		}
		all, err := io.ReadAll(r)
		if err != nil {
			t.Fatal(err)
		}
		return string(all)
	}
	if stored := read(spool{data: s.data}); len(stored) != len(text) || strings.Contains(stored, "pass phrase") {
		t.Errorf("the file has %d bytes of %d, starting with %.30q", len(stored), len(text), stored)
	}
	for range 2 {
		if read(s) != text {
			t.Error("the spool gives another text")
		}
	}
}
