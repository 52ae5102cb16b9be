package table

import (
	"cmp"
	"errors"
	"fmt"
	"io"
	"regexp"
	"slices"
	"strings"
	"unicode"
)

// maxHeadLines is how many lines that aren't blank are tried as the header.
const maxHeadLines = 50

// Delimiters are those that are detected.
const Delimiters = ",;\t|"

// A header is the row that names the columns.
type header struct {
	offset, line int // offset counts bytes of decoded text
	delimiter    byte
	titles       []string
	cells        int // empty ones included
	score        int
}

// CSV reads the file as CSV with a header.
func (f *File) CSV() (*Table, error) {
	head, err := f.Head()
	if err != nil {
		return nil, err
	}
	h := f.findHeader(head)
	switch {
	case strings.Trim(head, blank) == "":
		return nil, Fault(0, 0, "the file is empty")
	case h.score == 0 && strings.Contains(head, "\x00"):
		return nil, Fault(0, 0, "this is not a text file; save it as CSV")
	case h.score == 0:
		return nil, Fault(0, 0, "found no header: a line at the top of a CSV file must name the columns, one of them username, email or id; "+
			"if the cells are not split by commas, semicolons, tabs or bars, set the option delimiter")
	}
	for line, text := 1, head[:h.offset]; text != ""; line++ {
		var above string
		above, text = CutLine(text)
		f.warnAboveHeader(line, h.line, above)
	}
	return &Table{
		Format: "csv", Titles: h.titles, HeaderLine: h.line, Delimiter: h.delimiter, encoding: f.detected,
		Each: func(visit func(*Record) bool) error { return f.eachRecord(&h, visit) },
	}, nil
}

// warnAboveHeader passes over a heading in silence, but not over what may be a user.
func (f *File) warnAboveHeader(line, headerLine int, text string) {
	if strings.Contains(text, "@") {
		f.Warnings.Add(line, fmt.Sprintf("this is above the header on line %d, and was left out", headerLine))
	}
}

// eachRecord visits the records under the header, other than empty ones and the
// header again.
func (f *File) eachRecord(h *header, visit func(*Record) bool) error {
	text, err := f.Text()
	if err != nil {
		return err
	}
	if _, err := text.Discard(h.offset); err != nil {
		return err
	}
	records := NewScanner(text, h.delimiter, h.line)
	records.Escapes = slices.Contains(h.titles, "cognito:username") // Cognito has no quoting
	for {
		rec, err := records.Next()
		switch {
		case errors.Is(err, io.EOF):
			return nil
		case err != nil:
			return err
		case rec.Line == h.line, rec.Width() == 0 && rec.Flaw == "", rec.repeats(h.titles):
		case len(rec.Cells) == 1 && rec.Cells[0] == "```": // the end of a block copied from Markdown
		case !visit(rec):
			return nil
		}
	}
}

// repeats reports whether the record is the header again, as where two files were joined.
func (r *Record) repeats(titles []string) bool {
	return len(titles) > 1 && slices.EqualFunc(titles, r.Cells[:r.Width()], func(title, cell string) bool { return title == Trim(cell) })
}

// asTitles returns the trimmed cells, up to the last that isn't blank.
func (r *Record) asTitles() []string {
	titles := make([]string, r.Width())
	for i := range titles {
		titles[i] = r.Cell(i)
	}
	return titles
}

const blank = " \t\r\n,;|\"\ufeff"

var separatorLine = regexp.MustCompile(`^"?(?i:sep)=(.)`)

// findHeader tries each line with each delimiter, and takes the first with the
// best score. Lines are tried apart, so a stray quote in a heading hides nothing.
func (f *File) findHeader(head string) header {
	var best header
	delimiter := f.Delimiter
	for line, tried, rest := 1, 0, head; rest != "" && tried < maxHeadLines; line++ {
		text, after := CutLine(rest)
		if declared := separatorLine.FindStringSubmatch(text); declared != nil && IsDelimiter(declared[1][0]) {
			delimiter = cmp.Or(delimiter, declared[1][0])
		} else if strings.Trim(text, blank) != "" {
			tried++
			candidates := []byte(Delimiters)
			if delimiter != 0 {
				candidates = []byte{delimiter}
			}
			for _, candidate := range candidates {
				h := f.headerAt(rest, candidate)
				h.offset, h.line = len(head)-len(rest), line
				if h.score > best.score || h.score == best.score && h.line == best.line && h.cells > best.cells {
					best = h
				}
			}
		}
		rest = after
	}
	return best
}

// headerAt reads the first record of text as a header.
func (f *File) headerAt(text string, delimiter byte) header {
	rec, err := NewScanner(strings.NewReader(text), delimiter, 1).Next()
	if err != nil || rec.Flaw != "" {
		return header{}
	}
	titles := rec.asTitles()
	return header{delimiter: delimiter, cells: len(rec.Cells), titles: titles, score: f.Score(titles)}
}

// CutLine splits text at its first LF, CRLF or CR.
func CutLine(text string) (line, rest string) {
	end := strings.IndexAny(text, "\r\n")
	if end < 0 {
		return text, ""
	}
	return text[:end], strings.TrimPrefix(strings.TrimPrefix(text[end:], "\r"), "\n")
}

// IsDelimiter reports whether c can split cells.
func IsDelimiter(c byte) bool {
	return c > 0 && c < unicode.MaxASCII && !strings.ContainsRune("\"\r\n", rune(c)) && !unicode.IsLetter(rune(c)) && !unicode.IsDigit(rune(c))
}
