package usercsv

import (
	"bufio"
	"context"
	"errors"
	"io"
	"strings"

	"github.com/google/uuid"
	"golang.org/x/text/encoding"

	"github.com/userkit/userkit/internal/spool"
	"github.com/userkit/userkit/users"
)

// A file is what an import has learned of its input.
type file struct {
	opts     *ImportOptions
	config   users.Config
	warnings warnings

	input     *spool.Input
	encoding  encoding.Encoding
	delimiter byte
	header    header

	columns  []column // up to the last that has a title
	isExport bool     // the columns are those of Export
	keepIDs  bool

	isWordPress bool // a column has the title that wp_users gives the username

	nameLead  int  // how many more cells under "id" are names than numbers or UUIDs
	hasHashes bool // some cell under "password" is a hash
}

// read hands each row to yield, until that returns false.
func (f *file) read(ctx context.Context, r io.Reader, yield func(*users.ImportRow) bool) (err error) {
	if err := f.applyOptions(); err != nil {
		return err
	}
	if f.input, err = spool.NewInput(ctx, r); err != nil {
		return err
	}
	defer f.input.Close()
	if f.encoding, err = detectEncoding(f.input.Reader(), f.encoding, &f.warnings); err != nil {
		return err
	}
	if err := f.readHeader(); err != nil {
		return err
	}
	if err := f.eachRecord(f.survey); err != nil {
		return err
	}
	var row users.ImportRow
	err = f.eachRecord(func(rec *record) bool {
		row = users.ImportRow{Line: rec.line}
		f.fill(&row, rec)
		return yield(&row)
	})
	if row.Line == 0 && err == nil {
		f.warnings.add(0, "the file has a header but no rows")
	}
	return err
}

// text returns the decoded file from its start.
func (f *file) text() *bufio.Reader {
	return bufio.NewReaderSize(decode(f.input.Reader(), f.encoding), 64<<10)
}

// eachRecord visits the records under the header, other than empty ones and the
// header again, until visit returns false.
func (f *file) eachRecord(visit func(*record) bool) error {
	text := f.text()
	if _, err := text.Discard(f.header.offset); err != nil {
		return err
	}
	records := newScanner(text, f.header.delimiter, f.header.line)
	for {
		rec, err := records.next()
		switch {
		case errors.Is(err, io.EOF):
			return nil
		case err != nil:
			return err
		case rec.line == f.header.line, rec.width() == 0 && rec.flaw == "", f.header.isRepeatedBy(rec):
		case len(rec.cells) == 1 && rec.cells[0] == "```": // the end of a block copied from Markdown
		case !visit(rec):
			return nil
		}
	}
}

// survey gathers what one cell can't tell about its column.
func (f *file) survey(rec *record) bool {
	for i := range min(len(rec.cells), len(f.columns)) {
		switch c, cell := &f.columns[i], trim(rec.cells[i]); {
		case c.field == nil || cell == "":
		case c.dates != nil:
			c.dates.observe(cell, rec.line)
		case c.name == "id" && (isDigits(wholeNumber(unwrapped(cell))) || uuid.Validate(cell) == nil):
			f.nameLead--
		case c.name == "id":
			f.nameLead++
		case c.name == "password" && !f.hasHashes:
			f.hasHashes = f.looksLikeHash(cell)
		}
	}
	return true
}

// locate gives a column to each fault that names only a field.
func (f *file) locate(faults []users.FieldError) {
	standIns := map[string][]string{"username": {"id", "email"}, "external_id": {"id"}, "password_hash": {"password"}, "status": {"active", "disabled"}}
	for i := range faults {
		fault := &faults[i]
		field, _, _ := strings.Cut(fault.Field, ".")
		for _, name := range append([]string{fault.Field, field}, standIns[field]...) {
			if fault.Line > 0 && fault.Column == 0 {
				fault.Column = f.columnOf(name)
			}
		}
	}
}

// columnOf returns the place of a field's column, from 1, or 0 if it has none.
func (f *file) columnOf(name string) int {
	for i, c := range f.columns {
		if c.field != nil && (c.name == name || c.field.name == name) {
			return i + 1
		}
	}
	return 0
}
