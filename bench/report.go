package main

import (
	"cmp"
	"fmt"
	"io"
	"runtime"
	"strconv"
	"strings"
)

// A unit is what a figure counts.
type unit string

const (
	seconds       unit = "s"
	perSecond     unit = "/s"
	rowsPerSecond unit = " rows/s"
	byteCount     unit = " bytes"
	plainCount    unit = ""
)

func (u unit) format(figure float64) string {
	switch {
	case figure == 0:
		return ""
	case u != seconds:
		return rounded(figure) + string(u)
	case figure >= 10:
		return rounded(figure) + " s"
	}
	return rounded(figure*1000) + " ms"
}

// rounded keeps three significant digits.
func rounded(figure float64) string {
	short, _ := strconv.ParseFloat(strconv.FormatFloat(figure, 'e', 2, 64), 64)
	if short >= 1000 {
		return grouped(int(short))
	}
	return strconv.FormatFloat(short, 'f', -1, 64)
}

// grouped puts commas between the thousands.
func grouped(n int) string {
	if n < 1000 {
		return strconv.Itoa(n)
	}
	return fmt.Sprintf("%s,%03d", grouped(n/1000), n%1000)
}

type report struct {
	compared []comparedRow
	checked  [][]string
}

type comparedRow struct {
	work    string
	unit    unit
	target  float64
	figures map[string]float64 // by system
}

func (r comparedRow) cells() []string {
	ours, theirs := r.figures[systemSQLite], r.figures[systemPocketBase]
	ratio, met := "", ""
	if ours > 0 && theirs > 0 {
		speedUp := ours / theirs
		if r.unit == seconds {
			speedUp = theirs / ours
		}
		ratio, met = times(speedUp), yesOrNo(speedUp >= r.target)
	}
	return []string{
		r.work, r.unit.format(ours), r.unit.format(theirs), ratio, times(r.target), met,
		r.unit.format(r.figures[systemPostgres]), r.unit.format(r.figures[systemNothing]),
	}
}

func times(ratio float64) string { return rounded(ratio) + "×" }

func yesOrNo(met bool) string {
	if met {
		return "yes"
	}
	return "**no**"
}

// A bound says on which side of its limit a ratio must lie.
type bound string

const (
	atMost  bound = "at most "
	atLeast bound = "at least "
)

func (r *report) ratio(what string, u unit, figure, reference float64, side bound, limit float64) {
	ratio := figure / reference
	met := side == atMost && ratio <= limit || side == atLeast && ratio >= limit
	r.add([]string{what, u.format(figure), u.format(reference), times(ratio)}, limit, string(side)+times(limit), met)
}

func (r *report) bounded(what string, u unit, figure, limit float64) {
	r.add([]string{what, u.format(figure), "", ""}, limit, string(atMost)+u.format(limit), figure <= limit)
}

// noTarget is the limit of a figure that is only reported.
const noTarget = 0

func (r *report) add(cells []string, limit float64, target string, met bool) {
	if limit == noTarget {
		r.checked = append(r.checked, append(cells, "", ""))
	} else {
		r.checked = append(r.checked, append(cells, target, yesOrNo(met)))
	}
}

func (r *report) memory(of string, peak int64) {
	const limitMB = 150
	figure, met := "not measured", ""
	if mb := float64(peak) / 1e6; peak > 0 {
		figure, met = rounded(mb)+" MB", yesOrNo(mb < limitMB)
	}
	r.checked = append(r.checked, []string{"peak memory of " + of, figure, "", "", fmt.Sprint("under ", limitMB, " MB"), met})
}

func (r *report) write(out io.Writer, o *options) error {
	var text strings.Builder
	fmt.Fprintf(&text, "%s users; medians of %d turns with -time %s; %d cores of %s; %s on %s/%s.\n",
		grouped(o.size), o.turns, o.turn, runtime.NumCPU(), cmp.Or(procField("cpuinfo", "model name"), "an unknown CPU"),
		runtime.Version(), runtime.GOOS, runtime.GOARCH)
	var compared [][]string
	for _, row := range r.compared {
		compared = append(compared, row.cells())
	}
	writeTable(&text, compared, "work", "userkit on SQLite", "PocketBase", "times as fast", "target", "met", "userkit on PostgreSQL", "doing nothing")
	writeTable(&text, r.checked, "userkit, on SQLite unless it says otherwise", "figure", "against", "ratio", "target", "met")
	_, err := io.WriteString(out, text.String())
	return err
}

func writeTable(text *strings.Builder, rows [][]string, header ...string) {
	if len(rows) == 0 {
		return
	}
	fmt.Fprintf(text, "\n| %s |\n|%s\n", strings.Join(header, " | "), strings.Repeat(" --- |", len(header)))
	for _, cells := range rows {
		fmt.Fprintf(text, "| %s |\n", strings.Join(cells, " | "))
	}
}
