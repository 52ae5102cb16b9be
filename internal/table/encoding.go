package table

import (
	"bufio"
	"bytes"
	"errors"
	"io"
	"strings"
	"unicode"
	"unicode/utf8"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/encoding/htmlindex"
	"golang.org/x/text/encoding/ianaindex"
	utf "golang.org/x/text/encoding/unicode"
	"golang.org/x/text/encoding/unicode/utf32"
)

// EncodingNamed returns nil for a name that it doesn't know.
func EncodingNamed(name string) encoding.Encoding {
	if found, err := htmlindex.Get(name); err == nil && found != encoding.Replacement {
		return found
	}
	found, _ := ianaindex.IANA.Encoding(name) // for the code pages of DOS
	return found
}

// UTF-32's marks come first, since one starts like UTF-16's.
var byteOrderMarks = []struct {
	mark     string
	encoding encoding.Encoding
}{
	{"\xff\xfe\x00\x00", utf32.UTF32(utf32.LittleEndian, utf32.IgnoreBOM)},
	{"\x00\x00\xfe\xff", utf32.UTF32(utf32.BigEndian, utf32.IgnoreBOM)},
	{"\xff\xfe", utf16LE},
	{"\xfe\xff", utf16BE},
	{"\xef\xbb\xbf", utf.UTF8},
}

var (
	utf16LE = utf.UTF16(utf.LittleEndian, utf.IgnoreBOM)
	utf16BE = utf.UTF16(utf.BigEndian, utf.IgnoreBOM)
)

var otherFormats = []struct{ magic, advice string }{
	{"PK\x03\x04", "this is a workbook (.xlsx or .ods) or a zip archive; open it and save it as CSV"},
	{"\xd0\xcf\x11\xe0", "this is an Excel workbook (.xls); open it and save it as CSV"},
	{"\x1f\x8b", "this file is compressed with gzip; unpack it first"},
	{"%PDF-", "this is a PDF file; go back to the spreadsheet and save it as CSV"},
}

// detectEncoding goes by the file's own mark, then by the option, and then by
// the bytes. It warns of a guess.
func (f *File) detectEncoding() (encoding.Encoding, error) {
	in := bufio.NewReaderSize(f.Bytes(), 64<<10)
	head, err := in.Peek(1024)
	if err != nil && !errors.Is(err, io.EOF) {
		return nil, err
	}
	for _, format := range otherFormats {
		if bytes.HasPrefix(head, []byte(format.magic)) {
			return nil, Fault(0, 0, "%s", format.advice)
		}
	}
	for _, marked := range byteOrderMarks {
		if bytes.HasPrefix(head, []byte(marked.mark)) {
			return marked.encoding, nil
		}
	}
	if f.Encoding != nil {
		return f.Encoding, nil
	}
	if wide := unmarkedUTF16(head); wide != nil {
		return wide, nil
	}
	if valid, err := isUTF8(in); valid || err != nil {
		return utf.UTF8, err
	}
	in.Reset(f.Bytes())
	counts, err := countCharacters(in)
	if err != nil {
		return nil, err
	}
	return counts.verdict(f.Warnings)
}

// isUTF8 settles the usual case many times faster than countCharacters.
func isUTF8(in *bufio.Reader) (bool, error) {
	for {
		chunk, err := in.Peek(in.Size())
		if errors.Is(err, io.EOF) {
			return utf8.Valid(chunk), nil
		} else if err != nil {
			return false, err
		}
		end := len(chunk) - 1 // the last character may go on in the next chunk
		for end > len(chunk)-utf8.UTFMax && !utf8.RuneStart(chunk[end]) {
			end--
		}
		if !utf8.Valid(chunk[:end]) {
			return false, nil
		}
		_, _ = in.Discard(end) // it is in the buffer
	}
}

// unmarkedUTF16 knows UTF-16 by the zero half of each ASCII character.
func unmarkedUTF16(head []byte) encoding.Encoding {
	var zeros [2]int
	for i, b := range head {
		if b == 0 {
			zeros[i%2]++
		}
	}
	switch enough := len(head) / 8; {
	case zeros[1] > enough && zeros[1] > 4*zeros[0]:
		return utf16LE
	case zeros[0] > enough && zeros[0] > 4*zeros[1]:
		return utf16BE
	}
	return nil
}

// characterCounts sum up the characters of a file beyond ASCII.
type characterCounts struct {
	utf8      int // well-formed
	legacy    int // bytes that aren't UTF-8
	odd       int // those of them that make no sense in Windows-1252
	firstLine int // of a legacy byte
}

func countCharacters(in *bufio.Reader) (characterCounts, error) {
	var counts characterCounts
	var before, last rune // the two characters before this one
	line, run := 1, 0     // run counts the legacy bytes that end with last
	for {
		r, size, err := in.ReadRune()
		if err != nil && !errors.Is(err, io.EOF) {
			return counts, err
		}
		legacy := r == utf8.RuneError && size == 1
		if legacy {
			_ = in.UnreadRune()
			b, _ := in.ReadByte()
			r = charmap.Windows1252.DecodeByte(b)
			if counts.legacy++; counts.legacy == 1 {
				counts.firstLine = line
			}
		} else if size > 1 {
			counts.utf8++
		}
		if run > 2 || run > 0 && isOddInWesternText(before, last, r) {
			counts.odd++
		}
		if errors.Is(err, io.EOF) {
			return counts, nil
		}
		if r == '\r' || r == '\n' && last != '\r' {
			line++
		}
		if run++; !legacy {
			run = 0
		}
		before, last = last, r
	}
}

// isOddInWesternText is true of what other code pages tend to look like when
// they are read as Windows-1252: "Jos‚", "MŸller", "Wa³êsa".
func isOddInWesternText(before, r, after rune) bool {
	switch {
	case r == utf8.RuneError || unicode.IsControl(r):
		return true
	case unicode.IsLetter(r):
		return unicode.IsUpper(r) && unicode.IsLower(before)
	case strings.ContainsRune("’‘´–—·…\u00a0€£§°", r):
		return false
	}
	return unicode.IsLetter(before) && (unicode.IsLetter(after) || strings.ContainsRune("‚„¡¿¢¤¦¨¬¯¸³¹", r))
}

func (c characterCounts) verdict(warnings *Warnings) (encoding.Encoding, error) {
	const settle = "set the option encoding (such as windows-1252, windows-1250, windows-1251, macintosh, cp850 or shift_jis), " +
		"or save the file as CSV UTF-8"
	switch {
	case c.utf8 >= c.legacy:
		return nil, Fault(c.firstLine, 0, "this line is not UTF-8, though other text in the file seems to be; type it again, %s", settle)
	case c.utf8 > 0 || 5*c.odd > c.legacy:
		return nil, Fault(c.firstLine, 0, "the file is not UTF-8, and doesn't look like Windows-1252; %s", settle)
	}
	warnings.Add(c.firstLine, "the file is not UTF-8, so its encoding was guessed to be Windows-1252; if accents come out wrong, "+settle)
	return charmap.Windows1252, nil
}

// decode leaves UTF-8 as it is, so that Garbled can tell a damaged byte from a
// replacement character that the file really has.
func decode(r io.Reader, e encoding.Encoding) io.Reader {
	if e == utf.UTF8 {
		return r
	}
	return e.NewDecoder().Reader(r)
}

// Garbled reports whether a cell has bytes that don't belong to the file's encoding.
func (t *Table) Garbled(cell string) bool {
	if t.encoding == nil || t.encoding == utf.UTF8 {
		return !utf8.ValidString(cell)
	}
	return strings.Contains(cell, "\ufffd")
}
