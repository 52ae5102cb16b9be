package importer

import (
	"strings"
	"unicode"
	"unicode/utf8"

	"github.com/userkit/userkit/users"
)

// ExportTitles returns the titles of an export's columns, given the host's own fields.
func ExportTitles(own []users.ProfileField) []string {
	var titles []string
	for _, f := range fields {
		if f.write != nil {
			titles = append(titles, f.name)
		}
	}
	for _, f := range own {
		titles = append(titles, metaPrefix+f.Key)
	}
	return titles
}

// AppendCells appends a cell for each of [ExportTitles].
func AppendCells(cells []string, u *users.User, own []users.ProfileField) []string {
	for _, f := range fields {
		if f.write != nil {
			cells = append(cells, f.write(u))
		}
	}
	for _, f := range own {
		cells = append(cells, f.Format(u.Meta[f.Key]))
	}
	return cells
}

// Defused puts an apostrophe before a cell that a spreadsheet would run as a
// formula. An import takes it off.
func Defused(cell string) string {
	if looksLikeFormula(cell) {
		return "'" + cell
	}
	return cell
}

func undefused(cell string) string {
	if rest, marked := strings.CutPrefix(cell, "'"); marked && looksLikeFormula(rest) {
		return rest
	}
	return cell
}

// looksLikeFormula looks past apostrophes, so that a text that starts with one
// of its own gets another and comes back as it was.
func looksLikeFormula(cell string) bool {
	cell = strings.TrimLeft(cell, "'")
	if cell != "" && (cell[0] == '\t' || cell[0] == '\r' || cell[0] == '\n') {
		return true
	}
	first, _ := utf8.DecodeRuneInString(strings.TrimLeftFunc(cell, unicode.IsSpace))
	switch first {
	case '=', '+', '-', '@', '＝', '＋', '－', '＠':
		return true
	}
	return false
}
