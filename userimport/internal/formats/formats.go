// Package formats finds a file's format from its content, and parses it into a
// table. Every parser streams, and bounds what it holds at once.
package formats

import (
	"bufio"
	"cmp"
	"compress/flate"
	"compress/gzip"
	"errors"
	"io"
	"strings"

	"github.com/userkit/userkit/internal/table"
	"github.com/userkit/userkit/users"
)

// maxDepth bounds the nesting of JSON and XML.
const maxDepth = 64

// Options are the choices that parsers know.
type Options struct {
	Sheet    string   // of a workbook; if empty, the first that has a header
	Unfold   []string // keys of JSON objects whose members become columns, titled KEY.MEMBER
	Htpasswd bool     // the file is one, whatever its first hash looks like
}

// Read parses f in whichever format it has.
func Read(f *table.File, opts Options) (*table.Table, error) {
	limit := unpackLimit(f) // of the file as it came, or a workbook in gzip would multiply it
	if hasMagic(f, "\x1f\x8b") {
		if err := gunzip(f, limit); err != nil {
			return nil, err
		}
	}
	if hasMagic(f, "PK\x03\x04") {
		return readWorkbook(f, opts.Sheet, limit)
	}
	head, err := f.Head()
	if err != nil {
		return nil, err
	}
	switch {
	case looksLikeJSON(head):
		return readJSON(f, opts.Unfold)
	case looksLikeLDIF(head):
		return readLDIF(f)
	case opts.Htpasswd || looksLikeHtpasswd(head):
		return readHtpasswd(f)
	}
	if delimiter, line := findFirebaseUser(head, 1); delimiter != 0 {
		return readFirebaseCSV(f, delimiter, line)
	}
	t, err := f.CSV()
	if !errors.Is(err, users.ErrInvalid) {
		return t, err
	}
	// There is no header. Another format may start below a heading or a remark.
	const mostLines = 10
	if delimiter, line := findFirebaseUser(head, mostLines); delimiter != 0 {
		return readFirebaseCSV(f, delimiter, line)
	}
	for line := 1; line <= mostLines && head != ""; line++ {
		if looksLikeJSON(head) {
			return nil, table.Fault(line, 0, "JSON starts here, but other text stands before it; remove that, and any after it")
		}
		_, head = table.CutLine(head)
	}
	return nil, err
}

// hasMagic leaves a failure to the read that follows.
func hasMagic(f *table.File, magic string) bool {
	start := make([]byte, len(magic))
	n, _ := f.Bytes().ReadAt(start, 0)
	return string(start[:n]) == magic
}

// unpackLimit is how many bytes a packed file may give: 100 times its own size,
// but at least 16 MiB and at most 1 GiB.
func unpackLimit(f *table.File) int64 { return min(max(100*f.Bytes().Size(), 16<<20), 1<<30) }

func errUnpacksTooLarge() error {
	return &users.Error{Kind: users.ErrTooLarge, Message: "the file unpacks to more than 100 times its size, or to more than 1 GiB; " +
		"unpack it or save it as CSV, and import that"}
}

func gunzip(f *table.File, limit int64) error {
	unpacked, err := gzip.NewReader(f.Bytes())
	if err == nil {
		err = f.Replace(io.LimitReader(unpacked, limit+1))
	}
	switch {
	case isDamage(err) || errors.Is(err, gzip.ErrHeader) || errors.Is(err, gzip.ErrChecksum):
		return table.Fault(0, 0, "the file is compressed with gzip, and damaged or cut short")
	case err == nil && f.Bytes().Size() > limit:
		return errUnpacksTooLarge()
	}
	return err
}

// isDamage tells bad compressed data from a failure to read it.
func isDamage(err error) bool {
	_, corrupt := errors.AsType[flate.CorruptInputError](err)
	return corrupt || errors.Is(err, io.ErrUnexpectedEOF) || errors.Is(err, io.EOF)
}

// eachLine visits the file's lines, which may end in LF, CRLF or CR.
func eachLine(f *table.File, visit func(number int, line string) error) error {
	text, err := f.Text()
	if err != nil {
		return err
	}
	lines, number := bufio.NewScanner(text), 0
	lines.Buffer(make([]byte, 64<<10), table.MaxRecordBytes)
	lines.Split(splitLines)
	for lines.Scan() {
		number++
		if err := visit(number, lines.Text()); err != nil {
			return cmp.Or(lines.Err(), err) // a failed read cuts the last line short
		}
	}
	if errors.Is(lines.Err(), bufio.ErrTooLong) {
		return table.Fault(number+1, 0, "the line is over 1 MiB long")
	}
	return lines.Err()
}

func splitLines(data []byte, atEOF bool) (advance int, line []byte, err error) {
	for i, c := range data {
		switch {
		case c == '\r' && i+1 < len(data) && data[i+1] == '\n':
			return i + 2, data[:i], nil
		case c == '\n' || c == '\r' && (i+1 < len(data) || atEOF):
			return i + 1, data[:i], nil
		}
	}
	if atEOF && len(data) > 0 {
		return len(data), data, nil
	}
	return 0, nil, nil
}

// firstLines returns up to count lines of head that are neither blank nor comments.
func firstLines(head string, count int) []string {
	var lines []string
	for inComment := false; head != "" && len(lines) < count; {
		var line string
		line, head = table.CutLine(head)
		inComment = strings.HasPrefix(line, "#") || inComment && strings.HasPrefix(line, " ")
		if line = table.Trim(line); line != "" && !inComment {
			lines = append(lines, line)
		}
	}
	return lines
}
