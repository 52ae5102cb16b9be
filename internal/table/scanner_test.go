package table

import (
	"encoding/csv"
	"slices"
	"strings"
	"testing"
)

// FuzzScanner holds the scanner to encoding/csv, on what that accepts.
func FuzzScanner(f *testing.F) {
	f.Add("a,\"b \"\"c\"\"\nd\", e \n\n\"\",,\n\"x\"")
	f.Add(" \"a\" ,b\"c\r\"d\"e\r\n\"")
	f.Fuzz(func(t *testing.T, text string) {
		var records [][]string
		flawed := false
		scanner := NewScanner(strings.NewReader(text), ',', 1)
		for rec, err := scanner.Next(); err == nil; rec, err = scanner.Next() {
			if flawed = flawed || rec.Flaw != ""; len(rec.Cells) > 1 || rec.Cells[0] != "" || rec.Quoted[0] {
				records = append(records, slices.Clone(rec.Cells))
			}
		}
		strict := csv.NewReader(strings.NewReader(text))
		strict.FieldsPerRecord = -1
		want, err := strict.ReadAll()
		if err == nil && len(text) < MaxRecordBytes && !strings.Contains(text, "\r") && (flawed || !slices.EqualFunc(records, want, slices.Equal)) {
			t.Fatalf("got %q (flawed: %t), want %q", records, flawed, want)
		}
	})
}
