package usercsv

import (
	"cmp"
	"fmt"
	"io"
	"regexp"
	"slices"
	"strings"
	"unicode"
)

// The header is looked for in this much of a file.
const (
	maxHeadBytes = 256 << 10
	maxHeadLines = 50 // that aren't blank
)

// A header is the row that names the columns.
type header struct {
	offset, line int // offset counts bytes of decoded text
	delimiter    byte
	titles       []string // up to the last that isn't empty
	cells        int      // empty ones included
	known        int      // how many titles name a field
}

// A column is a place in the rows.
type column struct {
	title string
	field *field // nil if the column is left out
	name  string // the field's, or meta.KEY
	rank  int    // of two columns for one field, the lower is read
	dates *dateReader
}

func (f *file) readHeader() error {
	head, err := io.ReadAll(io.LimitReader(f.text(), maxHeadBytes))
	if err != nil {
		return err
	}
	switch f.header = findHeader(string(head), f.delimiter); {
	case strings.Trim(string(head), blank) == "":
		return faultAt(0, 0, "the file is empty")
	case f.header.known == 0 && slices.Contains(head, 0):
		return faultAt(0, 0, "this is not a text file; save it as CSV")
	case f.header.known == 0:
		return faultAt(0, 0, "found no header: a line at the top of a CSV file must name the columns, one of them username, email or id; "+
			"if the cells are not split by commas, semicolons, tabs or bars, set the option delimiter")
	}
	f.warnOfRowsAbove(string(head[:f.header.offset]))
	return f.mapColumns()
}

const blank = " \t\r\n,;|\"\ufeff"

var separatorLine = regexp.MustCompile(`^"?(?i:sep)=(.)`)

// findHeader tries each line with each delimiter, and takes the first that names
// the most fields. Lines are tried apart, so a stray quote in a title hides nothing.
func findHeader(head string, delimiter byte) header {
	var best header
	rest := strings.TrimLeft(head, "\ufeff")
	for line, tried := 1, 0; rest != "" && tried < maxHeadLines; line++ {
		text, after := cutLine(rest)
		if declared := separatorLine.FindStringSubmatch(text); declared != nil && isDelimiter(declared[1][0]) {
			delimiter = cmp.Or(delimiter, declared[1][0])
		} else if strings.Trim(text, blank) != "" {
			tried++
			candidates := []byte(",;\t|")
			if delimiter != 0 {
				candidates = []byte{delimiter}
			}
			for _, candidate := range candidates {
				h := headerAt(rest, candidate)
				h.offset, h.line = len(head)-len(rest), line
				if h.known > best.known || h.known == best.known && h.line == best.line && h.cells > best.cells {
					best = h
				}
			}
		}
		rest = after
	}
	return best
}

func cutLine(text string) (line, rest string) {
	end := strings.IndexAny(text, "\r\n")
	if end < 0 {
		return text, ""
	}
	return text[:end], strings.TrimPrefix(strings.TrimPrefix(text[end:], "\r"), "\n")
}

func isDelimiter(c byte) bool {
	return c > 0 && c < unicode.MaxASCII && !strings.ContainsRune("\"\r\n", rune(c)) && !unicode.IsLetter(rune(c)) && !unicode.IsDigit(rune(c))
}

// headerAt reads the first record of text as a header. It knows no field unless
// one says who a row is, and none if an address shows the record to be a user.
func headerAt(text string, delimiter byte) header {
	rec, err := newScanner(strings.NewReader(text), delimiter, 1).next()
	if err != nil || rec.flaw != "" {
		return header{}
	}
	h := header{delimiter: delimiter, cells: len(rec.cells)}
	identifies := false
	for _, cell := range rec.cells[:rec.width()] {
		c := columnTitled(trim(cell))
		h.titles = append(h.titles, c.title)
		if c.field != nil {
			h.known++
			identifies = identifies || slices.Contains([]string{"username", "email", "id", "external_id", "uuid"}, c.name)
		} else if strings.Index(cell, "@") > 0 && !strings.Contains(c.title, " ") {
			return header{}
		}
	}
	if !identifies {
		return header{}
	}
	return h
}

// isRepeatedBy is true where two files were joined.
func (h *header) isRepeatedBy(rec *record) bool {
	return len(h.titles) > 1 && slices.EqualFunc(h.titles, rec.cells[:rec.width()], func(title, cell string) bool { return title == trim(cell) })
}

// warnOfRowsAbove passes over a title in silence, but not over what may be users.
func (f *file) warnOfRowsAbove(text string) {
	for line := 1; text != ""; line++ {
		var above string
		if above, text = cutLine(text); strings.Contains(above, "@") {
			f.warnings.add(line, fmt.Sprintf("this is above the header on line %d, and was left out", f.header.line))
		}
	}
}

func (f *file) mapColumns() error {
	chosen := map[string]int{} // the index of each name's best column
	for i, title := range f.header.titles {
		c := columnTitled(title)
		f.columns = append(f.columns, c)
		if rival, taken := chosen[c.name]; c.field != nil && (!taken || c.rank < f.columns[rival].rank) {
			chosen[c.name] = i
		}
	}
	f.isWordPress = slices.Contains(f.header.titles, "user_login")
	f.warnOfUnknownColumns()
	for i := range f.columns {
		switch c, best := &f.columns[i], chosen[f.columns[i].name]; {
		case c.field == nil:
		case c.name == "disabled" || c.name == "active": // all are read, since any may disable
		case best != i && c.rank == f.columns[best].rank:
			return faultAt(f.header.line, i+1, "the columns %s and %s both give %s; remove or rename one",
				quote(f.columns[best].title), quote(c.title), c.name)
		case best != i:
			f.warnings.add(0, fmt.Sprintf("the column %s was left out, since %s gives %s", quote(c.title), quote(f.columns[best].title), c.name))
			c.field = nil
		case c.field.isTime:
			c.dates = &dateReader{option: f.opts.DateOrder}
		}
	}
	return f.settleIDs()
}

// warnOfUnknownColumns gives one warning, since an address book has dozens.
func (f *file) warnOfUnknownColumns() {
	var titles []string
	for _, c := range f.columns {
		if c.field == nil && c.title != "" {
			titles = append(titles, quote(c.title))
		}
	}
	if list := strings.Join(titles, ", "); len(titles) == 1 {
		f.warnings.add(0, "the column "+list+" is unknown and was left out; to keep it, name it meta.KEY")
	} else if list != "" {
		f.warnings.add(0, "the columns "+list+" are unknown and were left out; to keep one, name it meta.KEY")
	}
}

func (f *file) settleIDs() error {
	id, external := f.columnOf("id"), f.columnOf("external_id")
	f.isExport = external > 0 && f.columnOf("uuid") > 0
	f.keepIDs = f.opts.KeepIDs || f.isExport
	switch {
	case f.opts.KeepIDs && id == 0:
		return faultAt(f.header.line, 0, "the option keep_ids needs a column named id")
	case !f.keepIDs && id > 0 && external > 0:
		f.warnings.add(0, fmt.Sprintf("the column %s was left out, since %s gives external_id; to keep the ids, set the option keep_ids",
			quote(f.columns[id-1].title), quote(f.columns[external-1].title)))
		f.columns[id-1].field = nil
	}
	return nil
}
