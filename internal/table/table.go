// Package table turns a file into titled columns and records that can be read
// many times in little memory. It reads CSV itself, and has a [Builder] for the
// parsers of other formats. It knows nothing of what the columns mean.
package table

import (
	"bufio"
	"context"
	"io"
	"strings"

	"golang.org/x/text/encoding"

	"github.com/userkit/userkit/internal/spool"
)

// A Table is the content of a file.
type Table struct {
	Format string   // such as "csv"
	System string   // the system that the format itself shows, if any
	Titles []string // up to the last that isn't empty

	// HeaderLine is where the titles stand. It is 0 if the table is Keyed.
	HeaderLine int

	// Delimiter splits the cells of a CSV file. It is 0 in other formats.
	Delimiter byte

	// Each visits the records in order, until visit returns false. A record is
	// valid only during its visit. Lines rise from record to record.
	Each func(visit func(*Record) bool) error

	encoding encoding.Encoding // nil means UTF-8
}

// Keyed reports whether each record names its own values, as in JSON. Such a
// file comes from a program, and its columns have no place.
func (t *Table) Keyed() bool { return t.HeaderLine == 0 }

// A Record is one row of a table.
type Record struct {
	Line  int // where it starts
	Cells []string

	// Quoted says which cells are marked as text. In a Keyed table the others
	// hold JSON.
	Quoted []bool

	// Flaw says what is wrong with the quoting of the cell at index Flawed.
	Flaw   string
	Flawed int
}

// Cell returns a trimmed cell, or "" if the record has none at that index.
func (r *Record) Cell(index int) string {
	if index < 0 || index >= len(r.Cells) {
		return ""
	}
	return Trim(r.Cells[index])
}

// Width is the number of cells up to the last that isn't blank.
func (r *Record) Width() int {
	width := len(r.Cells)
	for width > 0 && Trim(r.Cells[width-1]) == "" {
		width--
	}
	return width
}

// Trim removes spaces, the byte-order marks of files that were joined, and the
// end-of-file sign of old Windows programs.
func Trim(cell string) string {
	if cell == "" || cell[0] > ' ' && cell[0] < 0x7f && cell[len(cell)-1] > ' ' && cell[len(cell)-1] < 0x7f {
		return cell
	}
	return strings.TrimSpace(strings.Trim(cell, "\ufeff\x1a"))
}

// Settings say how to read a [File].
type Settings struct {
	Encoding  encoding.Encoding // if nil, it is detected
	Delimiter byte              // if 0, it is detected

	// Score returns how many of a row's cells are known titles, or 0 if the row
	// can't be the header.
	Score func(cells []string) int

	Warnings *Warnings
}

// A File is an input that is being made into a [Table]. Closing it removes its
// temporary files, and so ends the table.
type File struct {
	Settings

	ctx      context.Context
	input    *spool.Input
	detected encoding.Encoding
	closers  []func()
}

// Open prepares r to be read many times. Reading fails once ctx is done.
func Open(ctx context.Context, r io.Reader, settings Settings) (*File, error) {
	f := &File{Settings: settings, ctx: ctx}
	return f, f.Replace(r)
}

// Replace makes r the file's content, as after unpacking it.
func (f *File) Replace(r io.Reader) error {
	input, err := spool.NewInput(f.ctx, r)
	if err == nil {
		f.input, f.detected, f.closers = input, nil, append(f.closers, input.Close)
	}
	return err
}

// Close removes the temporary files.
func (f *File) Close() {
	for _, closeOne := range f.closers {
		closeOne()
	}
}

// Bytes returns a new reader of the file as it is.
func (f *File) Bytes() *io.SectionReader { return f.input.Reader() }

const byteOrderMark = "\ufeff"

// Text returns a new reader of the file in UTF-8, after any byte-order mark.
func (f *File) Text() (text *bufio.Reader, err error) {
	if f.detected == nil {
		if f.detected, err = f.detectEncoding(); err != nil {
			return nil, err
		}
	}
	text = bufio.NewReaderSize(decode(f.Bytes(), f.detected), 64<<10)
	for {
		// An error comes back with the next read.
		if start, _ := text.Peek(len(byteOrderMark)); string(start) != byteOrderMark {
			return text, nil
		}
		_, _ = text.Discard(len(byteOrderMark))
	}
}

// Head returns the start of the file's text, in which its shape is looked for.
func (f *File) Head() (string, error) {
	const maxHeadBytes = 256 << 10
	text, err := f.Text()
	if err != nil {
		return "", err
	}
	head, err := io.ReadAll(io.LimitReader(text, maxHeadBytes))
	return string(head), err
}
