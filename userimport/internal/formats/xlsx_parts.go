package formats

import (
	"archive/zip"
	"bufio"
	"encoding/xml"
	"errors"
	"io"
	"math"
	"strings"

	"github.com/userkit/userkit/internal/table"
)

// An archive is the zip file of a workbook.
type archive struct {
	parts map[string]*zip.File // by name, in lower case
	room  int64                // how many more bytes may be unpacked
}

func openArchive(f *table.File, room int64) (*archive, error) {
	packed := &indexMeter{ReaderAt: f.Bytes(), left: maxIndexBytes}
	index, err := zip.NewReader(packed, f.Bytes().Size())
	if err != nil && !errors.Is(err, zip.ErrInsecurePath) { // nothing is written by its name
		return nil, explainDamage(err)
	}
	packed.left = math.MaxInt64 // the parts are streamed
	a := &archive{parts: map[string]*zip.File{}, room: room}
	for _, part := range index.File {
		a.parts[strings.ToLower(strings.ReplaceAll(part.Name, `\`, "/"))] = part
	}
	return a, nil
}

// An indexMeter bounds the list of an archive's parts, which package zip keeps in memory.
type indexMeter struct {
	io.ReaderAt
	left int64
}

func (m *indexMeter) ReadAt(p []byte, offset int64) (int, error) {
	if m.left -= int64(len(p)); m.left < 0 {
		return 0, errTooManyParts()
	}
	return m.ReaderAt.ReadAt(p, offset)
}

func errTooManyParts() error { return errDamagedWorkbook("it has too many parts") }

func errDamagedWorkbook(why string) error {
	return table.Fault(0, 0, "the workbook is damaged (%s); open it and save it again, or as CSV", why)
}

// explainDamage leaves a failure of the input itself as it is.
func explainDamage(err error) error {
	_, badXML := errors.AsType[*xml.SyntaxError](err)
	if badXML || isDamage(err) || strings.HasPrefix(err.Error(), "zip: ") || strings.HasPrefix(err.Error(), "xml: ") {
		return errDamagedWorkbook(err.Error())
	}
	return err
}

// An xmlVisitor is called for each tag, with the names of the open elements,
// that tag's last. At an end tag it gets the text since the tag before.
type xmlVisitor struct {
	start func(path []string, element *xml.StartElement) error
	end   func(path []string, text []byte) error
}

// walk streams one part. A missing one counts as empty.
func (a *archive) walk(name string, v xmlVisitor) error {
	part := a.parts[strings.ToLower(name)]
	if part == nil {
		return nil
	}
	// Package zip fails if a part is longer than it claims.
	if part.UncompressedSize64 > uint64(a.room) {
		return errUnpacksTooLarge()
	}
	a.room -= int64(part.UncompressedSize64)
	content, err := part.Open()
	if err == nil {
		defer content.Close()
		err = walkXML(content, v)
	}
	if err != nil {
		return explainDamage(err)
	}
	return nil
}

func walkXML(content io.Reader, v xmlVisitor) error {
	meter := &tokenMeter{Reader: content}
	decoder := xml.NewDecoder(bufio.NewReaderSize(meter, 32<<10))
	var path []string
	var text []byte
	for {
		meter.read = 0
		token, err := decoder.RawToken()
		switch token := token.(type) {
		case xml.StartElement:
			if path, text = append(path, token.Name.Local), text[:0]; len(path) > maxDepth {
				return table.Fault(0, 0, "the workbook's XML is nested more than %d levels deep", maxDepth)
			}
			if v.start != nil {
				err = v.start(path, &token)
			}
		case xml.CharData:
			if text = append(text, token...); len(text) > table.MaxRecordBytes {
				return errLongText()
			}
		case xml.EndElement:
			if len(path) == 0 || path[len(path)-1] != token.Name.Local {
				return errDamagedWorkbook("its tags don't match")
			}
			if v.end != nil {
				err = v.end(path, text)
			}
			path, text = path[:len(path)-1], text[:0]
		}
		if errors.Is(err, io.EOF) && len(path) == 0 {
			return nil
		} else if err != nil {
			return err
		}
	}
}

func errLongText() error { return table.Fault(0, 0, "the workbook has a text that is over 1 MiB long") }

// A tokenMeter stops a token from growing without bound in the XML decoder.
type tokenMeter struct {
	io.Reader
	read int // since the token began
}

func (m *tokenMeter) Read(p []byte) (int, error) {
	if m.read > table.MaxRecordBytes {
		return 0, errLongText()
	}
	n, err := m.Reader.Read(p)
	m.read += n
	return n, err
}

func attr(element *xml.StartElement, name string) string {
	for _, a := range element.Attr {
		if a.Name.Local == name {
			return a.Value
		}
	}
	return ""
}

// endsWith reports whether the innermost elements have these names.
func endsWith(path []string, parent, name string) bool {
	return len(path) >= 2 && path[len(path)-1] == name && path[len(path)-2] == parent
}
