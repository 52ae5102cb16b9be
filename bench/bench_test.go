package main

import (
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"
)

func TestMain(m *testing.M) {
	playPartIfChild()
	os.Exit(m.Run())
}

// rowsOf runs the benchmark at a tiny size, and returns the cells of its tables.
func rowsOf(t *testing.T, args ...string) (rows [][]string) {
	t.Helper()
	var out strings.Builder
	if err := run(t.Context(), append([]string{"-size=1000", "-turns=1", "-time=20ms"}, args...), &out); err != nil {
		t.Fatal(err)
	}
	t.Log("\n" + out.String())
	for line := range strings.Lines(out.String()) {
		cells := strings.Split(strings.TrimSuffix(strings.TrimPrefix(line, "| "), " |\n"), " | ")
		if len(cells) > 1 && cells[0] != "---" && cells[5] != "met" {
			rows = append(rows, cells)
		}
	}
	return rows
}

// Whether a target is met at this size means nothing; that it is measured does.
func TestEveryRowIsMeasured(t *testing.T) {
	rows := rowsOf(t)
	compared, finding := len(comparisons)+1, len(findings)+1
	want := compared + finding + 14
	if rows[0][6] != "" { // PostgreSQL is there
		want += finding + 2 + len(writes) + 4
	}
	if len(rows) != want {
		t.Fatalf("got %d rows, want %d", len(rows), want)
	}
	for i, cells := range rows {
		if cells[1] == "" {
			t.Errorf("no figure in %q", cells)
		}
		onlyReported := strings.Contains(cells[0], "with a hook") || cells[1] == "not measured"
		if judged := cells[5] != ""; judged == onlyReported {
			t.Errorf("%q has a verdict: %t, want %t", cells, judged, !onlyReported)
		}
		if i < compared && cells[6] == "" && os.Getenv("USERKIT_TEST_STRICT") == "1" {
			t.Errorf("no figure for PostgreSQL in %q", cells)
		}
	}
}

func TestLoadedUsersAreReused(t *testing.T) {
	dir := t.TempDir()
	args := []string{"-data", dir, "-systems=sqlite,pocketbase", "-rows=role"}
	rowsOf(t, args...)
	marker := filepath.Join(dir, "pocketbase-1000", "marker")
	if err := os.WriteFile(marker, nil, 0o600); err != nil {
		t.Fatal(err)
	}
	args = append(args, "-userkit", filepath.Join(dir, "userkit"))
	if rows := rowsOf(t, append(args, "-rows=role,import")...); len(rows) != 2 || rows[1][3] == "" {
		t.Errorf("got %q, want two rows with ratios", rows)
	}
	if _, err := os.Stat(marker); err != nil {
		t.Errorf("PocketBase was loaded again: %v", err)
	}
	rowsOf(t, append(args, "-reload=pocketbase")...)
	if _, err := os.Stat(marker); err == nil {
		t.Error("-reload did not load PocketBase again")
	}
}

func TestRefereeRefusesOtherAnswers(t *testing.T) {
	const page = `{"items":[{"username":%q},{"username":%q}],%q:%d}`
	for body, same := range map[string]bool{
		fmt.Sprintf(page, "ann", "bob", "totalItems", 7): true,
		fmt.Sprintf(page, "ann", "bob", "totalItems", 8): false,
		fmt.Sprintf(page, "bob", "ann", "totalItems", 7): false,
		`{"items":[],"totalItems":7}`:                    false,
	} {
		r, q := &referee{answers: map[question]verdict{}}, question{total: true}
		if err := r.judge("first", q, fmt.Appendf(nil, page, "ann", "bob", "total", 7)); err != nil {
			t.Fatal(err)
		}
		if err := r.judge("second", q, []byte(body)); (err == nil) != same {
			t.Errorf("judging %s gave %v", body, err)
		}
	}
}

func TestRatiosFavourTheFaster(t *testing.T) {
	figures := map[string]float64{systemSQLite: 0.002, systemPocketBase: 0.005}
	for u, want := range map[unit]string{seconds: "2.5× 2× yes", perSecond: "0.4× 2× **no**"} {
		if got := strings.Join(comparedRow{unit: u, target: 2, figures: figures}.cells()[3:6], " "); got != want {
			t.Errorf("in %q: got %s, want %s", u, got, want)
		}
	}
}
