package usercsv

import (
	"bufio"
	"io"
	"strings"
	"unicode"
	"unicode/utf8"
)

// A Writer writes CSV in the same form as [Export], for programs that choose
// their own columns. It uses commas and CRLF, and quotes cells where needed. It
// puts an apostrophe before any cell that a spreadsheet would run as a formula;
// [Import] removes that apostrophe.
type Writer struct{ out *bufio.Writer }

// NewWriter returns a Writer that buffers its output to w.
func NewWriter(w io.Writer) *Writer { return &Writer{out: bufio.NewWriterSize(w, 64<<10)} }

// Write adds a row. It fails only if the underlying writer does.
func (w *Writer) Write(cells ...string) error {
	row := w.out.AvailableBuffer()
	for i, cell := range cells {
		if i > 0 {
			row = append(row, ',')
		}
		if looksLikeFormula(cell) {
			cell = "'" + cell
		}
		// A spreadsheet that splits at semicolons or tabs must not find a formula either.
		if strings.ContainsAny(cell, ",;\t\"\r\n") {
			cell = `"` + strings.ReplaceAll(cell, `"`, `""`) + `"`
		}
		row = append(row, cell...)
	}
	_, err := w.out.Write(append(row, '\r', '\n'))
	return err
}

// Flush writes what is buffered. Call it after the last row.
func (w *Writer) Flush() error { return w.out.Flush() }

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

// undefused reverses what a Writer does to a formula.
func undefused(cell string) string {
	if rest, marked := strings.CutPrefix(cell, "'"); marked && looksLikeFormula(rest) {
		return rest
	}
	return cell
}
