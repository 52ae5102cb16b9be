package usercsv

import (
	"bufio"
	"io"
	"strings"

	"github.com/userkit/userkit/internal/importer"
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
		cell = importer.Defused(cell)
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
