package formats

import (
	"encoding/xml"
	"math"
	"strconv"
	"strings"
	"time"

	"github.com/userkit/userkit/internal/table"
)

// A sheetReader takes the cells of one sheet to a builder.
type sheetReader struct {
	*workbook
	rows *table.Builder

	line, column int // of the current cell; the column counts from 1
	kind         string
	style        numberStyle
	value        string
	isFormula    bool
	inline       richText
}

// readSheet returns no table if the sheet has no header.
func (w *workbook) readSheet(part string) (*table.Table, error) {
	s := &sheetReader{workbook: w, rows: w.file.NewBuilder()}
	if err := w.archive.walk(part, xmlVisitor{start: s.start, end: s.end}); err != nil {
		return nil, err
	}
	t, err := s.rows.Table("xlsx")
	if err != nil {
		return nil, err
	}
	return w.file.FindHeader(t)
}

func (s *sheetReader) start(path []string, e *xml.StartElement) error {
	switch {
	case endsWith(path, "sheetData", "row"):
		given, _ := strconv.ParseInt(attr(e, "r"), 10, 31)
		s.line, s.column = max(int(given), s.line+1), 0
	case endsWith(path, "row", "c"):
		s.column = max(columnNumber(attr(e, "r")), s.column+1)
		s.kind, s.value, s.style, s.isFormula = attr(e, "t"), "", numberStyle{}, false
		if index, err := strconv.Atoi(attr(e, "s")); err == nil && index >= 0 && index < len(s.styles) {
			s.style = s.styles[index]
		}
	}
	return nil
}

// columnNumber reads the letters of a reference such as AB12. It returns 0 if there are none.
func columnNumber(reference string) int {
	number := 0
	for i := 0; i < min(len(reference), 4) && reference[i] >= 'A' && reference[i] <= 'Z'; i++ {
		number = 26*number + int(reference[i]-'A') + 1
	}
	return number
}

func (s *sheetReader) end(path []string, text []byte) error {
	switch {
	case endsWith(path, "c", "v"):
		s.value = string(text)
	case endsWith(path, "c", "f"):
		s.isFormula = true
	case endsWith(path, "row", "c"):
		text, err := s.cell()
		s.rows.SetAt(s.column-1, text, false)
		if s.cellBudget -= int64(len(text)); s.cellBudget < 0 { // one long shared string may stand in every cell
			return errUnpacksTooLarge()
		}
		return err
	case endsWith(path, "sheetData", "row"):
		return s.rows.End(s.line)
	default:
		return s.inline.add(path, text)
	}
	return nil
}

// cell returns the current cell as a CSV file would hold it, but with dates in ISO 8601.
func (s *sheetReader) cell() (string, error) {
	switch inline := s.inline.take(); {
	case s.kind == "inlineStr":
		return inline, nil
	case s.value == "":
		if s.isFormula && s.kind != "str" { // only a text can be an empty result
			s.file.Warnings.Add(s.line, "a formula has no stored result, and was read as empty; open the workbook and save it again")
		}
		return "", nil
	case s.kind == "s":
		index, err := strconv.Atoi(s.value)
		if err != nil || index < 0 || index >= s.strings.Len() {
			return "", errDamagedWorkbook("a cell refers to a text that is missing")
		}
		return s.strings.At(index)
	case s.kind == "b":
		return strconv.FormatBool(s.value == "1" || s.value == "true"), nil
	case s.kind == "" || s.kind == "n":
		return s.number(), nil
	}
	return s.value, nil // the result of a formula, an error or a date
}

func (s *sheetReader) number() string {
	const (
		lastDay    = 2_958_466 // the end of the year 9999
		exactBelow = 1e15      // a spreadsheet keeps 15 digits
	)
	n, err := strconv.ParseFloat(s.value, 64)
	switch {
	case err != nil || math.IsNaN(n):
		return s.value
	case s.style.isDate && n >= 1 && n < lastDay:
		days, part := math.Modf(n)
		epoch := time.Date(1899, 12, 30, 0, 0, 0, 0, time.UTC)
		if s.from1904 {
			epoch = time.Date(1904, 1, 1, 0, 0, 0, 0, time.UTC)
		}
		return epoch.AddDate(0, 0, int(days)).Add(time.Duration(math.Round(part*86400e3)) * time.Millisecond).Format(time.RFC3339Nano)
	case math.Abs(n) >= exactBelow:
		return strconv.FormatFloat(n, 'E', -1, 64) // which is refused as an id
	}
	n, _ = strconv.ParseFloat(strconv.FormatFloat(n, 'E', 14, 64), 64) // 0.1, not 0.10000000000000001
	digits := strconv.FormatFloat(n, 'f', -1, 64)
	if n >= 0 && len(digits) < s.style.digits {
		return strings.Repeat("0", s.style.digits-len(digits)) + digits
	}
	return digits
}
