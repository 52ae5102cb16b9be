package importer

import (
	"fmt"
	"regexp"
	"slices"
	"strings"

	"github.com/userkit/userkit/internal/table"
	"github.com/userkit/userkit/users"
)

// A draft is a row whose cells are being read. It holds what can be settled only
// when all of them are known, since columns come in any order.
type draft struct {
	users.ImportRow

	skip string // if not empty, why the row is no user

	password, hash, salt, algorithm cell

	bars     []bar
	disabled bool
	deleted  bool
	isAdmin  bool // in the source system

	metaCells []cell // of an export, which has each own field twice

	primaryEmail   string
	verifiedEmails []string
	spareEmails    []string // the best first
}

func (d *draft) addFault(c cell, field, message string) {
	d.Faults = append(d.Faults, users.FieldError{Field: field, Code: users.CodeInvalid, Message: message, Column: c.reader.place(c.column.index)})
}

// fill reads a record into a draft, with its faults.
func (r *reader) fill(d *draft, rec *table.Record) {
	if column, problem := r.checkShape(rec); problem != "" {
		d.Faults = []users.FieldError{{Code: users.CodeInvalid, Message: problem, Column: column}}
		return
	}
	// A row that was added to an export has no UUID, and is read like any other.
	exported := r.isExport && rec.Cell(r.places["uuid"]-1) != ""
	for i := range min(len(rec.Cells), len(r.columns)) {
		c := cell{text: rec.Cells[i], line: rec.Line, column: &r.columns[i], reader: r, quoted: rec.Quoted[i], exported: exported}
		c.isJSON = r.table.Keyed() && !c.quoted
		if slices.ContainsFunc(c.column.better, func(i int) bool { return rec.Cell(i) != "" }) {
			c.text = ""
		}
		if err := c.readInto(d); err != nil {
			d.addFault(c, r.shownField(c.column), err.Error())
		}
		if c.column.isAddress {
			d.offerPrincipalName(rec.Cell(i))
		}
	}
	if r.system.finish != nil {
		r.system.finish(r, d)
	}
	if d.skip == "" {
		r.settle(d, rec, exported)
	}
}

func (c cell) readInto(d *draft) (err error) {
	field := c.column.field
	if field == nil && c.column.keepAs == "" {
		if c.column.title == "" && table.Trim(c.text) != "" {
			c.reader.warnings.Add(0, fmt.Sprintf("column %d has no title and was left out", c.column.index+1))
		}
		return nil
	}
	switch c.text, err = c.value(); {
	case err != nil:
		return err
	case c.text == "":
		if c.exported && field != nil && field.clearable {
			d.Given |= field.gives
		}
		if c.column.name == "active" && !c.column.saysNo {
			c.tally("is empty, which was not read as a bar; if it means no, fill it in")
		}
		if c.exported && c.column.own != nil {
			d.metaCells = append(d.metaCells, c)
		}
		return nil
	case c.column.keepAs != "":
		c.keep(d, c.column.keepAs)
	}
	if field != nil {
		if err = field.read(c, d); err == nil {
			d.Given |= field.gives
		}
	}
	return err
}

// settle completes a draft whose cells have all been read.
func (r *reader) settle(d *draft, rec *table.Record, exported bool) {
	r.settleEmail(d)
	r.settleStatus(d, exported)
	r.settleRoles(d)
	r.settlePassword(d)
	r.hashFile.giveHash(d)
	r.settleTOTP(d, rec)
	d.settleExportedMeta()
	r.watchSuspects(d, rec)
	d.User.Groups = slices.DeleteFunc(d.User.Groups, func(group string) bool { return slices.Contains(r.opts.OmitGroups, group) })
	if d.User.Username == "" && len(d.Faults) == 0 {
		r.findUsername(d)
	}
}

// checkShape finds a record whose cells may not be under their titles.
func (r *reader) checkShape(rec *table.Record) (column int, problem string) {
	delimiter := r.table.Delimiter
	switch width := rec.Width(); {
	case r.table.Keyed():
	case rec.Flaw != "":
		return rec.Flawed + 1, "the cell " + rec.Flaw
	case width > len(r.columns) && delimiter == 0:
		return width, "the cell is in a column without a title; give the column one, or remove it"
	case width > len(r.columns):
		return width, fmt.Sprintf("the row has %d cells but the header has %d; put quotes around a cell that holds %s, or give the column a title",
			width, len(r.columns), table.Quote(string(delimiter)))
	case !r.isExport && isTotal(rec):
		return 1, "the row seems to be a total; remove it, or give it an email if it is a user"
	case len(rec.Cells) >= len(r.columns):
	case len(rec.Cells) == 1 && (r.places["username"] != 1 && r.places["email"] != 1 || !loneName.MatchString(rec.Cell(0))):
		if delimiter == 0 {
			return 1, "the row has only one cell; if it is a remark or a total, remove it"
		}
		return 1, fmt.Sprintf("the line is not split by %s as the header is; if it is a remark or a total, remove it", table.Quote(string(delimiter)))
	case delimiter != 0: // a sheet doesn't store empty cells
		r.warnings.Add(rec.Line, "the row has fewer cells than the header; the last ones were taken to be empty")
	}
	return 0, ""
}

var (
	loneName   = regexp.MustCompile(`^[\pL\pN][^ ,;|\t]*$`)
	totalLabel = regexp.MustCompile(`^(?:Totals?|Subtotal|Grand [Tt]otal|(?:GRAND |SUB)?TOTALS?)(?:$|[: ])`)
)

func isTotal(rec *table.Record) bool {
	return totalLabel.MatchString(rec.Cell(0)) && !slices.ContainsFunc(rec.Cells, func(cell string) bool { return strings.Contains(cell, "@") })
}

// findUsername decides what stands for a missing username. Where it sets none,
// the service takes the email.
func (r *reader) findUsername(d *draft) {
	// In an update, an id that stood for the username would rename its user.
	updating := r.opts.Existing == users.ExistingUpdate
	fromID := d.User.ExternalID != "" && !r.has("external_id") && !updating

	// A program leaves out what a user doesn't have. A person may have forgotten it.
	known := r.system != &unknownSystem && !r.isExport
	optional := known || r.table.Keyed()
	switch {
	case r.config.EmailLogin && d.User.Email != "":
	case fromID && (r.opts.IDIsUsername || r.nameLead > 0 && !known || known && d.User.Email == ""):
		d.User.Username, d.Given = d.User.ExternalID, d.Given|users.FieldUsername
		if !r.opts.IDIsUsername {
			r.warnings.Add(0, "new users who have no username get their id as one")
		}
	case !updating && (r.opts.IDIsUsername || r.has("username") && !optional):
		d.Faults = append(d.Faults, users.FieldError{Field: "username", Code: users.CodeRequired, Message: "is required"})
	case d.User.Email != "":
		r.warnings.Add(0, "new users who have no username get their email as one")
	}
}
