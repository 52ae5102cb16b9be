package table

import (
	"bufio"
	"encoding/binary"
	"errors"
	"io"
	"strings"

	"github.com/userkit/userkit/internal/spool"
)

// MaxColumns bounds the titles of a table that a [Builder] makes.
const MaxColumns = 1000

// A Builder collects the records that a parser finds, so that the file is parsed
// once however often the table is read. Beyond 1 MiB they wait in a temporary file.
type Builder struct {
	file   *File
	buffer spool.Buffer
	out    *bufio.Writer

	titles     []string
	titleBytes int
	columns    map[string]int

	record     []byte // the cells so far, each as its column and quoting, its length and its text
	err        error
	lastLine   int
	sharesLine bool // two records start on one line
}

// NewBuilder returns a Builder whose table lasts until f is closed.
func (f *File) NewBuilder() *Builder {
	b := &Builder{file: f, columns: map[string]int{}}
	b.out = bufio.NewWriterSize(&b.buffer, 64<<10)
	f.closers = append(f.closers, b.buffer.Close)
	return b
}

// Set gives the current record a cell under a title. The title is kept even if
// the text is empty. See [Record.Quoted] for quoted.
func (b *Builder) Set(title, text string, quoted bool) {
	column, known := b.columns[title]
	if !known {
		if b.titleBytes += len(title); b.titleBytes > MaxRecordBytes { // as for the header of a CSV file
			b.err = errLongKeys
			return
		}
		if column = len(b.titles); column < MaxColumns {
			title = strings.Clone(title) // not the record that it is a part of
			b.titles, b.columns[title] = append(b.titles, title), column
		}
	}
	if column == MaxColumns {
		b.err = errTooWide
	}
	b.SetAt(column, text, quoted)
}

var (
	errTooWide  = errors.New("the file has more than 1000 columns or keys")
	errTooLong  = errors.New("the row is over 1 MiB long")
	errLongKeys = errors.New("the keys together are over 1 MiB long")
)

// SetAt gives the current record a cell at an index.
func (b *Builder) SetAt(column int, text string, quoted bool) {
	switch {
	case text == "":
	case column >= MaxColumns:
		b.err = errTooWide
	case len(b.record)+len(text) > MaxRecordBytes:
		b.err = errTooLong
	default:
		place := uint64(column) << 1
		if quoted {
			place |= 1
		}
		b.record = append(binary.AppendUvarint(binary.AppendUvarint(b.record, place), uint64(len(text))), text...)
	}
}

// End closes the current record, which starts on a line. One without cells is dropped.
func (b *Builder) End(line int) error {
	if b.err != nil {
		return Fault(line, 0, "%s", b.err)
	}
	if len(b.record) == 0 {
		return nil
	}
	b.sharesLine, b.lastLine = b.sharesLine || line <= b.lastLine, line
	head := binary.AppendUvarint(binary.AppendUvarint(b.out.AvailableBuffer(), uint64(line)), uint64(len(b.record)))
	_, _ = b.out.Write(head) // the next write reports any error
	_, err := b.out.Write(b.record)
	b.record = b.record[:0]
	return err
}

// Table returns the records as a Keyed table with the titles given to Set.
func (b *Builder) Table(format string) (*Table, error) {
	if b.sharesLine {
		b.file.Warnings.Add(0, `several users share a line, so "line 3" in a message means the third user`)
	}
	return &Table{Format: format, Titles: b.titles, Each: b.each}, b.out.Flush()
}

// FindHeader takes a table whose cells were set by index, and gives it the best
// of its first rows as titles. It returns nil if none can be the header.
func (f *File) FindHeader(grid *Table) (*Table, error) {
	t := &Table{Format: grid.Format}
	tried, best := 0, 0
	err := grid.Each(func(rec *Record) bool {
		if titles := rec.asTitles(); f.Score(titles) > best {
			t.Titles, t.HeaderLine, best = titles, rec.Line, f.Score(titles)
		}
		tried++
		return tried < maxHeadLines
	})
	if err != nil || best == 0 {
		return nil, err
	}
	t.Each = func(visit func(*Record) bool) error {
		return grid.Each(func(rec *Record) bool {
			return rec.Line <= t.HeaderLine || rec.Width() == 0 || rec.repeats(t.Titles) || visit(rec)
		})
	}
	return t, grid.Each(func(rec *Record) bool {
		if rec.Line < t.HeaderLine {
			f.warnAboveHeader(rec.Line, t.HeaderLine, strings.Join(rec.Cells, " "))
		}
		return rec.Line < t.HeaderLine
	})
}

func (b *Builder) each(visit func(*Record) bool) error {
	in := bufio.NewReaderSize(b.buffer.Reader(), 64<<10)
	var rec Record
	var packed []byte
	for count := 1; ; count++ {
		line, err := binary.ReadUvarint(in)
		if errors.Is(err, io.EOF) {
			return nil
		}
		size, sizeErr := binary.ReadUvarint(in)
		if err := errors.Join(err, sizeErr, b.file.ctx.Err()); err != nil {
			return err
		}
		packed = append(packed[:0], make([]byte, size)...)
		if _, err := io.ReadFull(in, packed); err != nil {
			return err
		}
		if rec.Line = int(line); b.sharesLine {
			rec.Line = count
		}
		if rec.unpack(packed); !visit(&rec) {
			return nil
		}
	}
}

func (r *Record) unpack(packed []byte) {
	r.Cells, r.Quoted = r.Cells[:0], r.Quoted[:0]
	text := string(packed)
	for at := 0; at < len(packed); {
		place, n := binary.Uvarint(packed[at:])
		length, m := binary.Uvarint(packed[at+n:])
		column, start := int(place>>1), at+n+m
		for len(r.Cells) <= column {
			r.Cells, r.Quoted = append(r.Cells, ""), append(r.Quoted, false)
		}
		at = start + int(length)
		r.Cells[column], r.Quoted[column] = text[start:at], place&1 == 1
	}
}

// A TextList holds texts to be read in any order. Beyond 1 MiB they wait in a
// temporary file, and each takes 8 bytes of memory.
type TextList struct {
	buffer spool.Buffer
	out    *bufio.Writer
	ends   []int64
	size   int64
}

// NewTextList returns a list that lasts until f is closed.
func (f *File) NewTextList() *TextList {
	l := &TextList{}
	l.out = bufio.NewWriterSize(&l.buffer, 64<<10)
	f.closers = append(f.closers, l.buffer.Close)
	return l
}

// Len returns the number of texts.
func (l *TextList) Len() int { return len(l.ends) }

// Add appends a text.
func (l *TextList) Add(text string) error {
	l.size += int64(len(text))
	l.ends = append(l.ends, l.size)
	_, err := l.out.WriteString(text)
	return err
}

// At returns the text at an index below Len.
func (l *TextList) At(index int) (string, error) {
	var start int64
	if index > 0 {
		start = l.ends[index-1]
	}
	text := make([]byte, l.ends[index]-start)
	if err := l.out.Flush(); err != nil || len(text) == 0 {
		return "", err
	}
	_, err := l.buffer.Reader().ReadAt(text, start)
	return string(text), err
}
