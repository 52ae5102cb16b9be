package table

import (
	"bufio"
	"errors"
	"io"
)

// MaxRecordBytes is far more than any user's fields take. It bounds what a quote
// that is never closed can swallow.
const MaxRecordBytes = 1 << 20

// A Scanner splits text into records. Unlike encoding/csv, it takes a lone CR for
// a line end, allows spaces around a quoted cell while it keeps those of a bare
// one, and goes on after a flawed record.
type Scanner struct {
	// Escapes makes a delimiter that follows a backslash a part of its cell.
	Escapes bool

	// RestAt, if not 0, is the index of a cell that takes the rest of the line as
	// it stands, with any delimiters and quotes.
	RestAt int

	in        *bufio.Reader
	delimiter byte
	line      int

	record Record
	text   []byte // the record's cells, end to end
	ends   []int  // of each cell in text
}

// NewScanner returns a Scanner of text that starts on the given line.
func NewScanner(r io.Reader, delimiter byte, line int) *Scanner {
	return &Scanner{in: bufio.NewReader(r), delimiter: delimiter, line: line}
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

// Next returns the next record, which holds until the next call, or io.EOF.
func (s *Scanner) Next() (*Record, error) {
	s.record = Record{Line: s.line, Cells: s.record.Cells[:0], Quoted: s.record.Quoted[:0]}
	s.text, s.ends = s.text[:0], s.ends[:0]
	at := beforeText
	for size := range MaxRecordBytes {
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
		case c == s.delimiter && !s.takeDelimiter(at):
			s.endCell(at)
			if at = beforeText; len(s.ends) == s.RestAt {
				at = inBareText
			}
		case c == s.delimiter:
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
	return nil, Fault(s.record.Line, len(s.ends)+1, "the row is over 1 MiB long; look for a quote that is never closed")
}

// takeDelimiter adds a delimiter to the cell if it is text there, and says so.
func (s *Scanner) takeDelimiter(at place) bool {
	switch {
	case at != inBareText:
		return false
	case s.RestAt > 0 && len(s.ends) == s.RestAt:
		s.text = append(s.text, s.delimiter)
	case s.Escapes && s.text[len(s.text)-1] == '\\':
		s.text[len(s.text)-1] = s.delimiter
	default:
		return false
	}
	return true
}

func (s *Scanner) takeQuoted(c byte) place {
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
func (s *Scanner) takeEdge(c byte, at place) place {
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

func (s *Scanner) peekLF() bool {
	next, _ := s.in.Peek(1)
	return len(next) == 1 && next[0] == '\n'
}

func (s *Scanner) cellStart() int {
	if len(s.ends) == 0 {
		return 0
	}
	return s.ends[len(s.ends)-1]
}

func (s *Scanner) flag(flaw string) {
	if s.record.Flaw == "" {
		s.record.Flaw, s.record.Flawed = flaw, len(s.ends)
	}
}

func (s *Scanner) endCell(at place) {
	s.ends = append(s.ends, len(s.text))
	s.record.Quoted = append(s.record.Quoted, at >= inQuotes)
}

func (s *Scanner) finish(at place) *Record {
	s.endCell(at)
	text, start := string(s.text), 0
	for _, end := range s.ends {
		s.record.Cells = append(s.record.Cells, text[start:end])
		start = end
	}
	return &s.record
}
