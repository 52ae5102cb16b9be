package usercsv

import (
	"bufio"
	"errors"
	"io"
	"strings"
)

// maxRecordBytes is far more than any user's fields take. It bounds what a quote
// that is never closed can swallow.
const maxRecordBytes = 1 << 20

// A record is one row of a file.
type record struct {
	line   int // where it starts
	cells  []string
	quoted []bool

	// flaw says what is wrong with the quoting of the cell at index flawed.
	flaw   string
	flawed int
}

// A scanner splits text into records. Unlike encoding/csv, it takes a lone CR for
// a line end, allows spaces around a quoted cell while it keeps those of a bare
// one, and goes on after a flawed record.
type scanner struct {
	in        *bufio.Reader
	delimiter byte
	line      int

	record record
	text   []byte // the record's cells, end to end
	ends   []int  // of each cell in text
}

func newScanner(r io.Reader, delimiter byte, line int) *scanner {
	return &scanner{in: bufio.NewReader(r), delimiter: delimiter, line: line}
}

// Where the scanner is within a cell.
type place int

const (
	beforeText place = iota // only spaces so far
	inBareText
	inQuotes
	atQuote // which either closes the cell or is the first of a pair
	afterQuotes
)

// next returns the next record, which holds until the next call, or io.EOF.
func (s *scanner) next() (*record, error) {
	s.record = record{line: s.line, cells: s.record.cells[:0], quoted: s.record.quoted[:0]}
	s.text, s.ends = s.text[:0], s.ends[:0]
	at := beforeText
	for size := range maxRecordBytes {
		c, err := s.in.ReadByte()
		switch {
		case err != nil && (size == 0 || !errors.Is(err, io.EOF)):
			return nil, err
		case err != nil:
			if at == inQuotes {
				s.flag("opens a quote that is never closed")
			}
			return s.finish(at), nil
		case at == inQuotes:
			at = s.takeQuoted(c)
		case c == s.delimiter:
			s.endCell(at)
			at = beforeText
		case c == '\n' || c == '\r':
			if c == '\r' && s.peekLF() {
				_, _ = s.in.Discard(1)
			}
			s.line++
			return s.finish(at), nil
		case at == inBareText:
			s.text = append(s.text, c)
		default:
			at = s.takeEdge(c, at)
		}
	}
	return nil, faultAt(s.record.line, len(s.ends)+1, "the row is over 1 MiB long; look for a quote that is never closed")
}

func (s *scanner) takeQuoted(c byte) place {
	if c == '"' {
		return atQuote
	}
	if c == '\n' || c == '\r' && !s.peekLF() {
		s.line++
	}
	s.text = append(s.text, c)
	return inQuotes
}

// takeEdge handles a byte before a cell's text or after a quote.
func (s *scanner) takeEdge(c byte, at place) place {
	space := c == ' ' || c == '\t'
	switch {
	case at == beforeText && c == '"':
		s.text = s.text[:s.cellStart()]
		return inQuotes
	case at == beforeText:
		s.text = append(s.text, c)
		if space {
			return beforeText
		}
		return inBareText
	case at == atQuote && c == '"':
		s.text = append(s.text, c)
		return inQuotes
	case !space:
		s.flag(`has text after its closing quote; put the whole cell in quotes, and write each quote inside it twice ("")`)
	}
	return afterQuotes
}

func (s *scanner) peekLF() bool {
	next, _ := s.in.Peek(1)
	return len(next) == 1 && next[0] == '\n'
}

func (s *scanner) cellStart() int {
	if len(s.ends) == 0 {
		return 0
	}
	return s.ends[len(s.ends)-1]
}

func (s *scanner) flag(flaw string) {
	if s.record.flaw == "" {
		s.record.flaw, s.record.flawed = flaw, len(s.ends)
	}
}

func (s *scanner) endCell(at place) {
	s.ends = append(s.ends, len(s.text))
	s.record.quoted = append(s.record.quoted, at >= inQuotes)
}

func (s *scanner) finish(at place) *record {
	s.endCell(at)
	text, start := string(s.text), 0
	for _, end := range s.ends {
		s.record.cells = append(s.record.cells, text[start:end])
		start = end
	}
	return &s.record
}

// width is the number of cells up to the last that isn't blank.
func (r *record) width() int {
	width := len(r.cells)
	for width > 0 && trim(r.cells[width-1]) == "" {
		width--
	}
	return width
}

// trim also drops the byte-order marks of files that were joined, and the
// end-of-file sign of old Windows programs.
func trim(cell string) string {
	if cell == "" || cell[0] > ' ' && cell[0] < 0x7f && cell[len(cell)-1] > ' ' && cell[len(cell)-1] < 0x7f {
		return cell
	}
	return strings.TrimSpace(strings.Trim(cell, "\ufeff\x1a"))
}
