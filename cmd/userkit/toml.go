package main

import (
	"bytes"
	"cmp"
	"errors"
	"fmt"
	"maps"
	"os"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"unicode/utf8"

	"github.com/pelletier/go-toml/v2"
	"github.com/pelletier/go-toml/v2/unstable"
	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/transform"
)

// An entry is a value in a TOML file, with its place. Any value may be a secret,
// so no message quotes one.
type entry struct {
	doc   *document
	path  []string // the keys that lead to it; an item of an array has its index as its key
	value any      // as package toml decodes it
}

type document struct {
	name  string
	lines map[string]int // by pathKey
}

func pathKey(path []string) string { return strings.Join(path, "\x00") }

// readTOML returns the top table of a file.
func readTOML(name string) (entry, error) {
	data, err := os.ReadFile(name)
	if err != nil {
		return entry{}, fmt.Errorf("the configuration file %s can't be read: %w", name, cause(err))
	}
	data = asPlainUTF8(data)
	lines := bytes.Split(data, []byte("\n"))
	if at := slices.IndexFunc(lines, func(line []byte) bool { return !utf8.Valid(line) || bytes.ContainsRune(line, 0) }); at >= 0 {
		return entry{}, fmt.Errorf("%s: line %d: this is not UTF-8; save the file in that encoding", name, at+1)
	}
	top := map[string]any{}
	err = toml.Unmarshal(data, &top)
	if fault, ok := errors.AsType[*toml.DecodeError](err); ok {
		line, _ := fault.Position()
		return entry{}, fmt.Errorf("%s: line %d: %s", name, line, explainSyntax(fault, string(lines[min(line, len(lines))-1])))
	} else if err != nil {
		return entry{}, fmt.Errorf("%s: %w", name, err)
	}
	return entry{doc: &document{name: name, lines: linesOfKeys(data)}, value: top}, nil
}

// asPlainUTF8 undoes what editors on Windows do to a file: a byte-order mark,
// UTF-16, other line ends, and a Ctrl-Z at the end.
func asPlainUTF8(data []byte) []byte {
	var decoder transform.Transformer = transform.Nop
	switch {
	case len(data) > 1 && data[1] == 0:
		decoder = unicode.UTF16(unicode.LittleEndian, unicode.IgnoreBOM).NewDecoder()
	case len(data) > 1 && data[0] == 0:
		decoder = unicode.UTF16(unicode.BigEndian, unicode.IgnoreBOM).NewDecoder()
	}
	if decoded, _, err := transform.Bytes(unicode.BOMOverride(decoder), data); err == nil {
		data = decoded
	}
	text := strings.NewReplacer("\r\r\n", "\n", "\r\n", "\n", "\r", "\n").Replace(string(data))
	return []byte(strings.TrimRight(text, "\x1a"))
}

const backslashHint = `write a Windows path in single quotes, as in 'C:\data\users.db'`

// quotedInput matches the parts of the parser's messages that repeat the file.
var quotedInput = regexp.MustCompile(`( but got)? U\+[0-9A-F]+( '.')?|: (strconv|").*`)

func explainSyntax(fault *toml.DecodeError, line string) string {
	message := strings.TrimSuffix(quotedInput.ReplaceAllString(strings.TrimPrefix(fault.Error(), "toml: "), ""), ":")
	_, value, isAssignment := strings.Cut(line, "=")
	switch {
	case strings.Contains(message, "already"):
		return message
	case strings.ContainsAny(line, "“”„‘’"):
		return message + `; use straight quotes: "`
	case strings.ContainsRune(line, '\u00a0'):
		return message + "; the line has a no-break space"
	case strings.Contains(value, `\`):
		return message + "; " + backslashHint
	case isAssignment && !strings.ContainsAny(value, `"'`):
		return "the value is not true, false, a number or text in quotes"
	}
	return message
}

// linesOfKeys returns the line on which each key of a valid document first appears.
func linesOfKeys(data []byte) map[string]int {
	finder := lineFinder{lines: map[string]int{}, items: map[string]int{}}
	finder.parser.Reset(data)
	var table []string
	for finder.parser.NextExpression() {
		if node := finder.parser.Expression(); node.Kind == unstable.KeyValue {
			finder.addValue(finder.addKey(table, node), node.Value())
		} else {
			table = finder.addKey(nil, node)
		}
	}
	return finder.lines
}

type lineFinder struct {
	parser unstable.Parser
	lines  map[string]int
	items  map[string]int // how many tables each [[array]] has so far
}

// addKey records a dotted key or a table's header, and returns its path.
func (f *lineFinder) addKey(path []string, node *unstable.Node) []string {
	for parts := node.Key(); parts.Next(); {
		line := f.parser.Shape(parts.Node().Raw).Start.Line
		step := func(key string) {
			path = append(slices.Clip(path), key)
			f.lines[pathKey(path)] = cmp.Or(f.lines[pathKey(path)], line)
		}
		step(string(parts.Node().Data))
		if node.Kind == unstable.ArrayTable && parts.IsLast() {
			f.items[pathKey(path)]++
		}
		if count := f.items[pathKey(path)]; count > 0 {
			step(strconv.Itoa(count - 1))
		}
	}
	return path
}

func (f *lineFinder) addValue(path []string, value *unstable.Node) {
	for i, children := 0, value.Children(); children.Next(); i++ {
		if child := children.Node(); value.Kind == unstable.InlineTable {
			f.addValue(f.addKey(path, child), child.Value())
		} else {
			item := append(slices.Clip(path), strconv.Itoa(i))
			if child.Raw.Length > 0 {
				f.lines[pathKey(item)] = f.parser.Shape(child.Raw).Start.Line
			}
			f.addValue(item, child)
		}
	}
}

func (e entry) key() string { return e.path[len(e.path)-1] }

func (e entry) line() int {
	for length := len(e.path); length > 0; length-- {
		if line := e.doc.lines[pathKey(e.path[:length])]; line > 0 {
			return line
		}
	}
	return 1
}

// fault returns an error that gives the entry's line and name, and then the text.
func (e entry) fault(format string, args ...any) error {
	name := slices.DeleteFunc(slices.Clone(e.path), func(key string) bool { return strings.Trim(key, "0123456789") == "" })
	return fmt.Errorf("%s: line %d: %s %w", e.doc.name, e.line(), strings.Join(name, "."), fmt.Errorf(format, args...))
}

func (e entry) child(key string, value any) entry {
	return entry{doc: e.doc, path: append(slices.Clip(e.path), key), value: value}
}

// lookUp returns the entry with this key, if e is a table that has one.
func (e entry) lookUp(key string) (entry, bool) {
	table, _ := e.value.(map[string]any)
	value, ok := table[key]
	return e.child(key, value), ok
}

// A reader takes an entry's value, or says what is wrong with it.
type reader func(entry) error

// eachKey calls read for the entries of a table in the file's order, and returns all their faults.
func (e entry) eachKey(read reader) error {
	table, ok := e.value.(map[string]any)
	if !ok {
		return e.fault("must be a table, such as [%s]", strings.Join(e.path, "."))
	}
	var entries []entry
	for _, key := range slices.Sorted(maps.Keys(table)) {
		entries = append(entries, e.child(key, table[key]))
	}
	slices.SortStableFunc(entries, func(a, b entry) int { return a.line() - b.line() })
	var faults []error
	for _, child := range entries {
		faults = append(faults, read(child))
	}
	return errors.Join(faults...)
}

// eachItem calls read for the items of an array, and returns all their faults.
// want says how the array is written.
func (e entry) eachItem(want string, read reader) error {
	items, ok := e.value.([]any)
	if !ok {
		return e.fault("must be %s", want)
	}
	var faults []error
	for i, item := range items {
		faults = append(faults, read(e.child(strconv.Itoa(i), item)))
	}
	return errors.Join(faults...)
}

// readTable gives each entry of a table to the reader for its key. Any other key is a fault.
func (e entry) readTable(readers map[string]reader) error {
	return e.eachKey(func(child entry) error {
		if read := readers[child.key()]; read != nil {
			return read(child)
		}
		known := slices.Sorted(maps.Keys(readers))
		switch likely := closest(child.key(), known); {
		case likely != "":
			return child.fault("is not a known key; did you mean %s?", likely)
		case len(e.path) > 0:
			return child.fault("is not a known key; this table takes %s, and flags go above the first table", strings.Join(known, ", "))
		}
		return child.fault("is not a known key")
	})
}

// closest returns the word that a misspelt one was probably meant to be, or "".
func closest(misspelt string, words []string) (best string) {
	misspelt = strings.ToLower(misspelt)
	fewest := min(3, len(misspelt)/2)
	for _, word := range words {
		if edits := editDistance(misspelt, word); edits < fewest {
			best, fewest = word, edits
		}
	}
	return best
}

func editDistance(a, b string) int {
	row := make([]int, len(b)+1)
	for j := range row {
		row[j] = j
	}
	for i := range len(a) {
		diagonal := row[0]
		row[0] = i + 1
		for j := range len(b) {
			if a[i] != b[j] {
				diagonal++
			}
			diagonal, row[j+1] = row[j+1], min(diagonal, row[j]+1, row[j+1]+1)
		}
	}
	return row[len(b)]
}
