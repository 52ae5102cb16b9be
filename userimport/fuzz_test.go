package userimport_test

import (
	"encoding/json"
	"testing"

	"github.com/userkit/userkit/users"
)

// wantAllOrNothing holds for any input: an import adds what it reports, or refuses
// with an error that can be shown, and adds nobody.
func wantAllOrNothing(t *testing.T, text string, opts *options) {
	t.Helper()
	s := newSite().load(text, opts)
	if s.err != nil && users.Explain(s.err) == nil {
		t.Fatalf("an internal error: %v", s.err)
	}
	want(t, len(s.accounts()), s.report.Created)
}

// fuzzFormat starts from the exports that have a format.
func fuzzFormat(f *testing.F, keep func(s *site) bool) {
	opts := &options{HashConfig: firebaseConfig, KeepUnknown: true, AdminRole: "editor"}
	for _, e := range exports {
		if keep(newSite().load(e.file, &options{DryRun: true})) {
			f.Add(e.file)
		}
	}
	f.Fuzz(func(t *testing.T, text string) { wantAllOrNothing(t, text, opts) })
}

func FuzzJSON(f *testing.F) {
	for _, text := range jsonForms {
		f.Add(text)
	}
	fuzzFormat(f, func(s *site) bool { return s.report.Format == "json" })
}

// FuzzJSONValues holds the parser to encoding/json.
func FuzzJSONValues(f *testing.F) {
	f.Add(`{"a": [1, "]\"", {"b": null}], "c\u00e9": -1.5e3}`)
	f.Add(`"\\"`)
	f.Fuzz(func(t *testing.T, value string) {
		if !json.Valid([]byte(value)) {
			return
		}
		s := newSite().load(`{"x": `+value+`, "username": "ida"}`, &options{DryRun: true})
		if s.err == nil && (len(s.report.Columns) != 2 || s.report.First[0].Username != "ida") {
			t.Fatalf("got %+v", s.report)
		}
		if s.err != nil && len(value) < 64 && string([]rune(value)) == value {
			t.Fatal(s.err)
		}
	})
}

func FuzzLDIF(f *testing.F) { fuzzFormat(f, func(s *site) bool { return s.report.Format == "ldif" }) }

func FuzzHtpasswd(f *testing.F) {
	fuzzFormat(f, func(s *site) bool { return s.report.Format == "htpasswd" })
}

func FuzzFirebaseCSV(f *testing.F) {
	fuzzFormat(f, func(s *site) bool { return s.report.Format == "csv" && s.report.Source.Name == "firebase" })
}

func FuzzSystemsCSV(f *testing.F) {
	fuzzFormat(f, func(s *site) bool { return s.report.Format == "csv" })
}

// FuzzWorkbook changes the parts, since a changed archive fails its checksum.
func FuzzWorkbook(f *testing.F) {
	f.Add(typedRows, richStrings, styles)
	f.Fuzz(func(t *testing.T, rows, strings, styles string) {
		wantAllOrNothing(t, workbook(rows, strings, map[string]string{"xl/styles.xml": styles}), nil)
	})
}

func FuzzArchive(f *testing.F) {
	f.Add(workbook(typedRows, richStrings, nil))
	f.Add(gzipped(idaJSON))
	f.Fuzz(func(t *testing.T, packed string) { wantAllOrNothing(t, packed, nil) })
}
