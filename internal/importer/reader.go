package importer

import (
	"context"
	"io"
	"strings"
	"time"

	"github.com/userkit/userkit/internal/table"
	"github.com/userkit/userkit/users"
)

// A reader is what an import has learned of its input.
type reader struct {
	opts     *Options
	config   users.Config
	now      time.Time
	warnings table.Warnings
	report   Report

	// ofNames has the warnings that quote a role or a provider. There may be enough of
	// them to crowd out the others.
	ofNames table.Warnings

	// What the options say.
	mapped       map[string]column // by looseTitle
	mappedRoles  map[string]string // by the source's name in lower case
	adminRole    string
	firebaseKeys *firebaseKeys
	hashFile     *hashFile

	table  *table.Table
	system *system // never nil once the table is read

	columns  []column
	places   map[string]int // of each field's first column, from 1
	isExport bool           // the columns are those of an export of ours
	keepIDs  bool

	apostrophes bool   // each text has one in front
	hashDetail  string // the title of an unknown column that only hashes have beside them

	// What the survey of all rows has found.
	nameLead  int // how many more cells under "id" are names than numbers or generated ids
	passwords passwordSurvey
}

func newReader(config users.Config, opts *Options) *reader {
	return &reader{opts: opts, config: config, now: config.Now(), mapped: map[string]column{}, mappedRoles: map[string]string{}}
}

// read hands each row to yield, until that returns false.
func (r *reader) read(ctx context.Context, in io.Reader, yield func(*users.ImportRow) bool) error {
	settings, err := r.applyOptions()
	if err != nil {
		return err
	}
	file, err := table.Open(ctx, in, settings)
	if err != nil {
		return err
	}
	defer file.Close()
	if err := r.readColumns(file); err != nil {
		return err
	}
	if r.opts.HashFile != nil {
		if r.hashFile, err = r.readHashFile(ctx, file); err != nil {
			return err
		}
	}
	if err := r.table.Each(r.survey); err != nil {
		return err
	}
	var d draft
	err = r.table.Each(func(rec *table.Record) bool {
		d = draft{ImportRow: users.ImportRow{Line: rec.Line}, bars: d.bars[:0]}
		if r.fill(&d, rec); d.skip != "" {
			r.warnings.Tally(rec.Line, d.skip+", and was left out")
			return true
		}
		r.count(&d.ImportRow)
		return yield(&d.ImportRow)
	})
	switch {
	case err != nil:
		return err
	case d.Line == 0 && r.table.Keyed():
		r.warnings.Add(0, "the file has no users")
	case d.Line == 0:
		r.warnings.Add(0, "the file has a header but no rows")
	}
	return r.hashFile.finish(&r.warnings)
}

// readColumns parses the file, and finds its system and the field of each column.
func (r *reader) readColumns(file *table.File) (err error) {
	if r.table, err = r.opts.Parse(file); err != nil {
		return err
	}
	sample, err := newSample(r.table)
	if err != nil {
		return err
	}
	if r.system == nil {
		r.system = recognise(sample)
	}
	if r.report.Format = r.table.Format; r.system != &unknownSystem {
		r.report.Source = r.system.Source
	}
	err = r.mapColumns(sample)
	for _, c := range r.columns {
		if c.title != "" {
			r.report.Columns = append(r.report.Columns, Column{Title: c.title, Field: r.shownField(&c)})
		}
	}
	return err
}

// survey gathers what one cell can't tell about its column.
func (r *reader) survey(rec *table.Record) bool {
	for i := range min(len(rec.Cells), len(r.columns)) {
		switch c, cell := &r.columns[i], rec.Cell(i); {
		case c.field == nil || cell == "":
		case c.dates != nil:
			c.dates.observe(cell, rec.Line)
		case c.name == "id" && isGeneratedID(cell):
			r.nameLead--
		case c.name == "id":
			r.nameLead++
		case c.name == "password":
			text := r.withoutApostrophe(cell)
			r.passwords.add(text, r.shapeOf(text))
		case c.name == "active":
			active, err := parseFlag(cell)
			c.saysNo = c.saysNo || err == nil && !active
		}
	}
	return true
}

// locate gives a column to each fault that names only a field.
func (r *reader) locate(faults []users.FieldError) {
	standIns := map[string][]string{"username": {"id", "email"}, "external_id": {"id"}, "password_hash": {"password"}, "status": {"active", "disabled"}}
	for i := range faults {
		fault := &faults[i]
		field, _, _ := strings.Cut(fault.Field, ".")
		for _, name := range append([]string{fault.Field, field}, standIns[field]...) {
			if fault.Line > 0 && fault.Column == 0 {
				fault.Column = r.place(r.places[name] - 1)
			}
		}
	}
}

// place returns the number of a column for a fault, which is 0 where columns have no order.
func (r *reader) place(index int) int {
	if r.table == nil || r.table.Keyed() {
		return 0
	}
	return index + 1
}

// has reports whether a column gives the field.
func (r *reader) has(field string) bool { return r.places[field] > 0 }
