package usercsv

import (
	"encoding/csv"
	"fmt"
	"slices"
	"strings"
	"testing"

	"github.com/userkit/userkit/users"
)

// FuzzScanner holds the scanner to encoding/csv, on what that accepts.
func FuzzScanner(f *testing.F) {
	f.Add("a,\"b \"\"c\"\"\nd\", e \n\n\"\",,\n\"x\"")
	f.Add(" \"a\" ,b\"c\r\"d\"e\r\n\"")
	f.Fuzz(func(t *testing.T, text string) {
		var records [][]string
		flawed := false
		scanner := newScanner(strings.NewReader(text), ',', 1)
		for rec, err := scanner.next(); err == nil; rec, err = scanner.next() {
			if flawed = flawed || rec.flaw != ""; len(rec.cells) > 1 || rec.cells[0] != "" || rec.quoted[0] {
				records = append(records, slices.Clone(rec.cells))
			}
		}
		strict := csv.NewReader(strings.NewReader(text))
		strict.FieldsPerRecord = -1
		want, err := strict.ReadAll()
		if err == nil && len(text) < maxRecordBytes && !strings.Contains(text, "\r") && (flawed || !slices.EqualFunc(records, want, slices.Equal)) {
			t.Fatalf("got %q (flawed: %t), want %q", records, flawed, want)
		}
	})
}

// BenchmarkRead measures the way from bytes to rows, without the service.
func BenchmarkRead(b *testing.B) {
	const rows = 100_000
	var text strings.Builder
	text.WriteString("ID,user_login,user_email,display_name,roles,user_registered,user_pass\n")
	for i := range rows {
		fmt.Fprintf(&text, "%d,user%[1]d,user%[1]d@example.com,Zoë Number %[1]d,\"member, admin\",2020-03-04 05:06:07,$P$B3S894dcxojn6CLCOKjnYlLuIKbor/1\n", i)
	}
	config := users.Config{Roles: map[string][]string{"member": nil, "admin": nil}}
	b.SetBytes(int64(text.Len()))
	b.ReportAllocs()
	for b.Loop() {
		f := &file{opts: &ImportOptions{}, config: config}
		if err := f.read(b.Context(), strings.NewReader(text.String()), func(*users.ImportRow) bool { return true }); err != nil {
			b.Fatal(err)
		}
	}
	b.ReportMetric(rows*float64(b.N)/b.Elapsed().Seconds(), "rows/s")
}
