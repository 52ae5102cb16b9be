package cursor

import (
	"testing"
	"time"
)

func TestParseReadsOnlyCursors(t *testing.T) {
	want := Cursor{Order: "name", Desc: true, ID: 7, Key: "zoë", Time: time.Date(2030, 1, 2, 3, 4, 5, 6000, time.UTC)}
	if got, ok := Parse(want.String()); !ok || got != want {
		t.Errorf("got %+v, want %+v", got, want)
	}
	for _, text := range []string{"", "!", "bnVsbA", Cursor{ID: 1}.String(), Cursor{Order: "name", Key: "\x00"}.String()} {
		if _, ok := Parse(text); ok {
			t.Errorf("%q was accepted", text)
		}
	}
}
