package usercsv

import (
	"errors"
	"fmt"
	"net/url"
	"regexp"
	"slices"
	"strings"
	"unicode/utf8"

	"github.com/userkit/userkit/users"
)

// fill reads a record into a row, with its faults.
func (f *file) fill(row *users.ImportRow, rec *record) {
	if column, problem := f.checkShape(rec); problem != "" {
		row.Faults = []users.FieldError{{Code: users.CodeInvalid, Message: problem, Column: column}}
		return
	}
	// A row that was added to an export has no UUID, and is read like any other.
	exported := false
	if f.isExport {
		at := f.columnOf("uuid") - 1
		exported = at < len(rec.cells) && trim(rec.cells[at]) != ""
	}
	for i := range min(len(rec.cells), len(f.columns)) {
		c := cell{text: rec.cells[i], line: rec.line, column: &f.columns[i], file: f}
		if c.column.field == nil {
			if c.column.title == "" && trim(c.text) != "" {
				f.warnings.add(0, fmt.Sprintf("column %d has no title and was left out", i+1))
			}
			continue
		}
		if err := c.readInto(row, rec.quoted[i], exported); err != nil {
			row.Faults = append(row.Faults, users.FieldError{Field: c.column.name, Code: users.CodeInvalid, Message: err.Error(), Column: i + 1})
		}
	}
	f.fixNames(row)
	if row.User.Username == "" && len(row.Faults) == 0 {
		f.findUsername(row)
	}
}

// checkShape finds a record whose cells may not be under their titles.
func (f *file) checkShape(rec *record) (column int, problem string) {
	switch width := rec.width(); {
	case rec.flaw != "":
		return rec.flawed + 1, "the cell " + rec.flaw
	case width > len(f.columns):
		return width, fmt.Sprintf("the row has %d cells but the header has %d; put quotes around a cell that holds %s, or give the column a title",
			width, len(f.columns), quote(string(f.header.delimiter)))
	case !f.isExport && isTotal(rec):
		return 1, "the row seems to be a total; remove it, or give it an email if it is a user"
	case len(rec.cells) >= len(f.columns):
	case len(rec.cells) == 1 && (f.columnOf("username") != 1 && f.columnOf("email") != 1 || !loneName.MatchString(trim(rec.cells[0]))):
		return 1, fmt.Sprintf("the line is not split by %s as the header is; if it is a remark or a total, remove it", quote(string(f.header.delimiter)))
	default:
		f.warnings.add(rec.line, "the row has fewer cells than the header; the last ones were taken to be empty")
	}
	return 0, ""
}

var (
	loneName   = regexp.MustCompile(`^[\pL\pN][^ ,;|\t]*$`)
	totalLabel = regexp.MustCompile(`^(?:Totals?|Subtotal|Grand [Tt]otal|(?:GRAND |SUB)?TOTALS?)(?:$|[: ])`)
)

func isTotal(rec *record) bool {
	return totalLabel.MatchString(trim(rec.cells[0])) && !slices.ContainsFunc(rec.cells, func(cell string) bool { return strings.Contains(cell, "@") })
}

var lineBreaks = strings.NewReplacer("\r\n", "\n", "\r", "\n")

func (c cell) readInto(row *users.ImportRow, quoted, exported bool) error {
	field, text := c.column.field, trim(c.text)
	if isGarbled(text, c.file.encoding) {
		return errors.New("has bytes that don't belong to the file's encoding; type it again, or set the option encoding")
	}
	if !exported && text != "" {
		var err error
		if text, err = c.withoutToolMarks(text, quoted); err != nil {
			return err
		}
	}
	switch {
	case text == "":
		if exported && field.clearable {
			row.Given |= field.gives
		}
		return nil
	case field.name == "password":
	case strings.Contains(text, "\r"):
		c.text = undefused(lineBreaks.Replace(text))
	default:
		c.text = undefused(text)
	}
	err := field.read(c, row)
	if err == nil {
		row.Given |= field.gives
	}
	return err
}

// withoutToolMarks deals with what spreadsheets and database tools put in place
// of a value.
func (c cell) withoutToolMarks(text string, quoted bool) (string, error) {
	switch name := c.column.name; {
	case isNull(text) && name != "username" && (!quoted || c.column.field.isTime):
		c.note("has " + text + ", which was read as empty")
		return "", nil
	case c.column.field.isTime && strings.HasPrefix(strings.ToLower(text), "never"): // such as "Never logged in"
		return "", nil
	case text[0] == '#' && spreadsheetError.MatchString(text):
		return "", fmt.Errorf("has the spreadsheet's error %s in place of a value", text)
	case (name == "id" || name == "external_id" || name == "username") && strings.Contains(text, "+") && roundedNumber.MatchString(text):
		return "", fmt.Errorf("has %s, a number whose digits a spreadsheet has rounded off; format the column as text", text)
	}
	return c.withoutWordPressMarks(unwrapped(text)), nil
}

var wordPressEntities = strings.NewReplacer("&amp;", "&", "&lt;", "<", "&gt;", ">")

// withoutWordPressMarks undoes the forms in which WordPress stores a value.
func (c cell) withoutWordPressMarks(text string) string {
	switch c.column.name {
	case "url":
		if text == "http://" || text == "https://" { // an empty field, in old releases
			return ""
		}
	case "slug":
		if decoded, err := url.PathUnescape(text); err == nil && utf8.ValidString(decoded) {
			return decoded
		}
	case "name", "first_name", "last_name", "nickname", "description":
		if c.file.isWordPress {
			return wordPressEntities.Replace(text)
		}
	}
	return text
}

var (
	spreadsheetError = regexp.MustCompile(`^(#(N/A|NAME\?|REF!|VALUE!|DIV/0!|NUM!|NULL!|ERROR!)|#{5,})$`)
	roundedNumber    = regexp.MustCompile(`^\d([.,]\d+)?[eE]\+\d\d$`)
)

// isNull knows how database tools write an empty value.
func isNull(text string) bool { return text == "NULL" || text == `\N` }

// unwrapped takes the text out of ="007", which keeps a spreadsheet off its zeros.
func unwrapped(text string) string {
	if len(text) >= 3 && strings.HasPrefix(text, `="`) && strings.Index(text[2:], `"`) == len(text)-3 {
		return trim(text[2 : len(text)-1])
	}
	return text
}

// fixNames gives roles the spelling of the configuration, and drops omitted groups.
func (f *file) fixNames(row *users.ImportRow) {
	for i, role := range row.User.Roles {
		if _, exact := f.config.Roles[role]; exact {
			continue
		}
		var matches []string
		for name := range f.config.Roles {
			if strings.EqualFold(name, role) {
				matches = append(matches, name)
			}
		}
		if len(matches) == 1 {
			row.User.Roles[i] = matches[0]
		}
	}
	row.User.Groups = slices.DeleteFunc(row.User.Groups, func(group string) bool { return slices.Contains(f.opts.OmitGroups, group) })
}

// findUsername decides what stands for a missing username. Where it sets none,
// the service takes the email.
func (f *file) findUsername(row *users.ImportRow) {
	// In an update, an id that stood for the username would rename its user.
	updating := f.opts.Existing == users.ExistingUpdate
	fromID := row.User.ExternalID != "" && f.columnOf("external_id") == 0 && !updating
	switch {
	case f.config.EmailLogin && row.User.Email != "":
	case fromID && (f.opts.IDIsUsername || f.nameLead > 0):
		row.User.Username, row.Given = row.User.ExternalID, row.Given|users.FieldUsername
		if !f.opts.IDIsUsername {
			f.warnings.add(0, "new users who have no username get their id as one")
		}
	case !updating && (f.opts.IDIsUsername || f.columnOf("username") > 0):
		row.Faults = append(row.Faults, users.FieldError{Field: "username", Code: users.CodeRequired, Message: "is required"})
	case row.User.Email != "":
		f.warnings.add(0, "new users who have no username get their email as one")
	}
}
