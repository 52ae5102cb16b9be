package spool

import (
	"io"
	"os"
	"runtime"
	"strings"
	"testing"
)

// The file has no name, so only this package can look into it.
func TestASpooledStreamIsUnreadableOnDisk(t *testing.T) {
	text := strings.Repeat("ann,a long pass phrase\n", bytesInMemory/10)
	in, err := NewInput(t.Context(), io.MultiReader(strings.NewReader(text)))
	if err != nil {
		t.Fatal(err)
	}
	defer in.Close()
	if stored := readAll(t, in.buffer.file.disk); len(stored) != len(text) || strings.Contains(stored, "pass phrase") {
		t.Errorf("the file has %d bytes of %d, starting with %.30q", len(stored), len(text), stored)
	}
	for _, offset := range []int{0, 0, 1, 15, 16, 17, bytesInMemory + 5, len(text)} {
		if readAll(t, io.NewSectionReader(in, int64(offset), int64(len(text)))) != text[offset:] {
			t.Errorf("from byte %d the spool gives another text", offset)
		}
	}
}

func TestSpooledValuesAreUnreadableOnDisk(t *testing.T) {
	var s Spool[string]
	defer s.Close()
	for range batchSize * (batchesInMemory + 1) {
		if err := s.Add("a long pass phrase"); err != nil {
			t.Fatal(err)
		}
	}
	if stored := readAll(t, s.file.disk); stored == "" || strings.Contains(stored, "pass phrase") {
		t.Errorf("the file starts with %.60q", stored)
	}
}

func TestAnOpenFileHasNoName(t *testing.T) {
	if runtime.GOOS == "windows" {
		t.Skip("Windows removes the name with the last handle")
	}
	for _, open := range []func(string) (*os.File, error){create, createNamed} {
		dir := t.TempDir()
		disk, err := open(dir)
		if err != nil {
			t.Fatal(err)
		}
		if names, err := os.ReadDir(dir); err != nil || len(names) > 0 {
			t.Errorf("the folder has %v: %v", names, err)
		}
		disk.Close()
	}
}

func TestASeekerIsReadInPlaceFromItsOffset(t *testing.T) {
	source := strings.NewReader("skipped,kept")
	if _, err := source.Seek(int64(len("skipped,")), io.SeekStart); err != nil {
		t.Fatal(err)
	}
	in, err := NewInput(t.Context(), source)
	if err != nil {
		t.Fatal(err)
	}
	defer in.Close()
	if got := readAll(t, in.Reader()) + readAll(t, in.Reader()); got != "keptkept" || in.buffer.Reader().Size() > 0 {
		t.Errorf("got %q, and a copy of %d bytes", got, in.buffer.Reader().Size())
	}
}

func readAll(t *testing.T, r io.Reader) string {
	t.Helper()
	all, err := io.ReadAll(r)
	if err != nil {
		t.Fatal(err)
	}
	return string(all)
}
