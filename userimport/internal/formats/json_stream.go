package formats

import (
	"bufio"
	"encoding/json"
	"errors"
	"io"
	"iter"
	"strings"
	"unicode/utf8"

	"github.com/userkit/userkit/internal/table"
)

// A jsonStream cuts JSON into values. Unlike json.Decoder, it knows its line, and
// bounds the size of a value that it holds.
type jsonStream struct {
	in    *bufio.Reader
	line  int
	lastR bool // the last byte was a CR
	value []byte
}

func newJSONStream(f *table.File) (*jsonStream, error) {
	text, err := f.Text()
	return &jsonStream{in: text, line: 1}, err
}

func (s *jsonStream) countLine(c byte) {
	if c == '\r' || c == '\n' && !s.lastR {
		s.line++
	}
	s.lastR = c == '\r'
}

// peek returns the next character that isn't space, or 0 at the end.
func (s *jsonStream) peek() (rune, error) {
	for {
		r, _, err := s.in.ReadRune()
		switch {
		case errors.Is(err, io.EOF):
			return 0, nil
		case err != nil:
			return 0, err
		case r == 0:
			return 0, s.fault("it has a zero byte")
		case !strings.ContainsRune(" \t\r\n\ufeff\x1a", r):
			s.lastR = false
			return r, s.in.UnreadRune()
		}
		s.countLine(byte(r))
	}
}

// take consumes the next character if it is want.
func (s *jsonStream) take(want rune) (bool, error) {
	next, err := s.peek()
	if err != nil || next != want {
		return false, err
	}
	_, err = s.in.Discard(1)
	return true, err
}

func (s *jsonStream) expect(want rune) error {
	if found, err := s.take(want); found || err != nil {
		return err
	}
	return s.fault("it is cut short, or lacks a " + table.Quote(string(want)))
}

func (s *jsonStream) fault(why string) error {
	return table.Fault(s.line, 0, "the file is not valid JSON: %s", why)
}

// each calls visit at the start of each item of an array or member of an object.
func (s *jsonStream) each(open, end rune, visit func() error) error {
	if err := s.expect(open); err != nil {
		return err
	}
	if empty, err := s.take(end); empty || err != nil {
		return err
	}
	for {
		if err := visit(); err != nil {
			return err
		}
		if more, err := s.take(','); err != nil {
			return err
		} else if !more {
			return s.expect(end)
		}
	}
}

// eachMember calls visit at the start of each member's value, which it must consume.
func (s *jsonStream) eachMember(visit func(key string) error) error {
	return s.each('{', '}', func() error {
		key, _, err := s.read()
		switch {
		case err != nil:
			return err
		case key[0] != '"':
			return s.fault("a key is not in quotes")
		}
		if err := s.expect(':'); err != nil {
			return err
		}
		return visit(unquote(key))
	})
}

// read returns the next value, which it has found to be valid, and its first line.
func (s *jsonStream) read() (value string, line int, err error) {
	if _, err := s.peek(); err != nil {
		return "", 0, err
	}
	line = s.line
	if err := s.scan(true); err != nil {
		return "", 0, err
	}
	if !utf8.Valid(s.value) {
		return "", 0, table.Fault(line, 0, "the text has bytes that don't belong to the file's encoding; set the option encoding")
	}
	if len(s.value) == 0 {
		return "", 0, s.fault("a value is missing; look for a comma too many, or a file that is cut short")
	}
	if json.Valid(s.value) {
		return string(s.value), line, nil
	}
	if syntax, ok := errors.AsType[*json.SyntaxError](json.Unmarshal(s.value, new(json.RawMessage))); ok {
		s.line = line + strings.Count(string(s.value[:max(syntax.Offset-1, 0)]), "\n")
		return "", 0, s.fault(syntax.Error())
	}
	return "", 0, s.fault("a value is damaged")
}

// skip passes over a value of any size.
func (s *jsonStream) skip() error {
	if _, err := s.peek(); err != nil {
		return err
	}
	return s.scan(false)
}

// scan finds the end of a value by its quotes and brackets.
func (s *jsonStream) scan(keep bool) error {
	s.value = s.value[:0]
	end := valueEnd{}
	for start := s.line; ; {
		if _, err := s.in.Peek(1); errors.Is(err, io.EOF) && end.depth == 0 && !end.inString {
			return nil
		} else if errors.Is(err, io.EOF) {
			return table.Fault(start, 0, "the file is not valid JSON: what starts here is never closed")
		} else if err != nil {
			return err
		}
		chunk, _ := s.in.Peek(s.in.Buffered())
		n, done := end.find(chunk, s)
		if keep {
			s.value = append(s.value, chunk[:n]...)
		}
		_, _ = s.in.Discard(n) // it is in the buffer
		switch {
		case end.depth > maxDepth:
			return table.Fault(s.line, 0, "the JSON is nested more than %d levels deep", maxDepth)
		case len(s.value) > table.MaxRecordBytes:
			return table.Fault(start, 0, "the user that starts here is over 1 MiB long; look for a bracket or a quote that is never closed")
		case done:
			return nil
		}
	}
}

// A valueEnd finds where a value ends, in one piece of text or several.
type valueEnd struct {
	depth             int
	inString, escaped bool
}

// find returns how much of text belongs to the value, and whether that is all of
// it. It stops where the value gets too deep.
func (v *valueEnd) find(text []byte, lines *jsonStream) (n int, done bool) {
	for i, c := range text {
		switch {
		case v.escaped:
			v.escaped = false
		case v.inString && c == '\\':
			v.escaped = true
		case c == '"':
			if v.inString = !v.inString; !v.inString && v.depth == 0 {
				return i + 1, true
			}
		case v.inString:
		case c == '{' || c == '[':
			if v.depth++; v.depth > maxDepth {
				return i + 1, true
			}
		case v.depth == 0 && (c == '}' || c == ']' || c == ',' || c <= ' '):
			return i, true
		case c == '}' || c == ']':
			if v.depth--; v.depth == 0 {
				return i + 1, true
			}
		case c <= ' ':
			lines.countLine(c)
		default:
			lines.lastR = false
		}
	}
	return len(text), false
}

// members yields the keys and values of an object that is valid JSON, or nothing
// for another value.
func members(object string) iter.Seq2[string, string] {
	return func(yield func(key, value string) bool) {
		rest, isObject := strings.CutPrefix(object, "{")
		for isObject {
			if rest = trimLeft(rest, ','); rest[0] == '}' {
				return
			}
			var key, value string
			key, rest = cutValue(rest)
			if value, rest = cutValue(trimLeft(rest, ':')); !yield(unquote(key), value) {
				return
			}
		}
	}
}

// trimLeft removes space and one kind of separator.
func trimLeft(text string, separator byte) string {
	for text[0] <= ' ' || text[0] == separator {
		text = text[1:]
	}
	return text
}

// cutValue splits valid JSON after its first value, which something follows.
func cutValue(text string) (value, rest string) {
	depth := 0
	for i := 0; ; i++ {
		switch c := text[i]; {
		case c == '"':
			for i++; text[i] != '"'; i++ {
				if text[i] == '\\' {
					i++
				}
			}
		case c == '{' || c == '[':
			depth++
		case depth > 0 && (c == '}' || c == ']'):
			depth--
		case depth == 0 && (c == '}' || c == ',' || c == ':' || c <= ' '):
			return text[:i], text[i:]
		}
	}
}

// unquote decodes a valid JSON string.
func unquote(quoted string) string {
	if !strings.Contains(quoted, `\`) {
		return quoted[1 : len(quoted)-1]
	}
	var text string
	_ = json.Unmarshal([]byte(quoted), &text) // it is valid
	return text
}
