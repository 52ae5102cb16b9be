package importer

import (
	"cmp"
	"encoding/json"
	"errors"
	"fmt"
	"net/url"
	"regexp"
	"slices"
	"strings"
	"unicode/utf8"

	"github.com/google/uuid"

	"github.com/userkit/userkit/internal/table"
)

// A cell is a text with its place. A field reads only those that aren't empty.
type cell struct {
	text   string
	line   int
	column *column
	reader *reader

	quoted   bool
	isJSON   bool // a number, a boolean, a list or an object of a JSON file
	exported bool // its row was written by an export of ours, and is exact
}

// isStructure reports whether the cell is a list or an object of a JSON file.
func (c cell) isStructure() bool { return c.isJSON && (c.text[0] == '{' || c.text[0] == '[') }

// note warns of something that was assumed. The text follows the column's title.
func (c cell) note(text string) {
	c.reader.warnings.Add(c.line, "the column "+table.Quote(c.column.title)+" "+text)
}

// tally is note for what must be told with its number of rows.
func (c cell) tally(text string) {
	c.reader.warnings.Tally(c.line, "the column "+table.Quote(c.column.title)+" "+text)
}

var lineBreaks = strings.NewReplacer("\r\n", "\n", "\r", "\n")

// value returns the text without what files and tools add to it. A password
// keeps its spaces and apostrophes.
func (c cell) value() (text string, err error) {
	r := c.reader
	if text = r.withoutApostrophe(table.Trim(c.text)); r.table.Garbled(text) {
		return "", errors.New("has bytes that don't belong to the file's encoding; type it again, or set the option encoding")
	}
	if !c.exported && text != "" {
		if text, err = c.withoutToolMarks(text); err != nil {
			return "", err
		}
	}
	switch {
	case text == "":
		return "", nil
	case c.column.name == "password":
		return r.withoutApostrophe(c.text), nil
	case strings.Contains(text, "\r"):
		text = lineBreaks.Replace(text)
	}
	if r.table.Delimiter != 0 {
		text = undefused(text)
	}
	return text, nil
}

// withoutApostrophe takes off the one that Auth0 puts before each text.
func (r *reader) withoutApostrophe(text string) string {
	if r.apostrophes {
		return strings.TrimPrefix(text, "'")
	}
	return text
}

// hasApostrophe is false for the one that an export of ours puts before a formula.
func hasApostrophe(cell string) bool { return strings.HasPrefix(cell, "'") && undefused(cell) == cell }

// withoutToolMarks deals with what spreadsheets and database tools put in place
// of a value.
func (c cell) withoutToolMarks(text string) (string, error) {
	field := c.column.field
	isTime := field != nil && field.isTime
	switch name := c.column.name; {
	case isTime && (text == "0" || strings.HasPrefix(strings.ToLower(text), "never")): // such as "Never logged in"
		return "", nil
	case isNull(text) && name != "username" && !c.quoted, field != nil && (isTime || field.mayBeTime) && isNoTime(text):
		c.note("has " + text + ", which was read as empty")
		return "", nil
	case c.reader.table.Keyed():
		return c.withoutWordPressMarks(text), nil
	case text[0] == '#' && spreadsheetError.MatchString(text):
		return "", fmt.Errorf("has the spreadsheet's error %s in place of a value", text)
	case (name == "id" || name == "external_id" || name == "username") && strings.Contains(text, "+") && roundedNumber.MatchString(text):
		return "", fmt.Errorf("has %s, a number whose digits a spreadsheet has rounded off; format the column as text", text)
	}
	return c.withoutWordPressMarks(unwrapped(text)), nil
}

var wordPressEntities = strings.NewReplacer("&amp;", "&", "&lt;", "<", "&gt;", ">")

// withoutWordPressMarks undoes the forms in which WordPress stores a value.
func (c cell) withoutWordPressMarks(text string) string {
	switch c.column.name {
	case "url":
		if text == "http://" || text == "https://" { // an empty field, in old releases
			return ""
		}
	case "slug":
		if decoded, err := url.PathUnescape(text); err == nil && utf8.ValidString(decoded) {
			return decoded
		}
	case "name", "first_name", "last_name", "nickname", "description":
		if c.reader.system.entities {
			return wordPressEntities.Replace(text)
		}
	}
	return text
}

var (
	spreadsheetError = regexp.MustCompile(`^(#(N/A|NAME\?|REF!|VALUE!|DIV/0!|NUM!|NULL!|ERROR!)|#{5,})$`)
	roundedNumber    = regexp.MustCompile(`^\d([.,]\d+)?[eE]\+\d\d$`)
)

// isNull knows how database tools write an empty value.
func isNull(text string) bool { return text == "NULL" || text == "null" || text == `\N` }

// isNoTime also knows the words of programs and people, which elsewhere could be a name.
func isNoTime(text string) bool {
	return len(text) <= 4 && slices.Contains([]string{"null", `\n`, "none", "nil", "nan", "nat", "n/a", "-"}, strings.ToLower(text))
}

// unwrapped takes the text out of ="007", which keeps a spreadsheet off its zeros.
func unwrapped(text string) string {
	if len(text) >= 3 && strings.HasPrefix(text, `="`) && strings.Index(text[2:], `"`) == len(text)-3 {
		return table.Trim(text[2 : len(text)-1])
	}
	return text
}

// wholeNumber drops the ".0" or ".00" of a number that passed through a float.
// It leaves "1.000", which may be a thousand.
func wholeNumber(text string) string {
	for _, zeros := range [...]string{".0", ".00", ",0", ",00"} {
		if whole, cut := strings.CutSuffix(text, zeros); cut && isDigits(whole) {
			return whole
		}
	}
	return text
}

// generatedID is a long run of letters and digits, as in a cuid or an ObjectId.
var generatedID = regexp.MustCompile(`^(\w+[|_-])?[[:alnum:]]{20,}$`)

// isGeneratedID tells a number or a random id from a name that a person could sign in with.
func isGeneratedID(text string) bool {
	return isDigits(wholeNumber(unwrapped(text))) || uuid.Validate(text) == nil || generatedID.MatchString(text) && strings.ContainsAny(text, digits)
}

func parseFlag(text string) (bool, error) {
	switch strings.ToLower(wholeNumber(text)) {
	case "true", "yes", "1", "y", "t", "on", "x", "wahr", "vrai", "verdadero":
		return true, nil
	case "false", "no", "0", "n", "f", "off", "falsch", "faux", "falso":
		return false, nil
	}
	return false, notFlagError(text)
}

func isFlag(text string) bool {
	_, err := parseFlag(text)
	return err == nil
}

// A notFlagError builds its message only if it is shown.
type notFlagError string

func (e notFlagError) Error() string {
	return "must be yes or no (or true or false, 1 or 0), not " + table.Quote(string(e))
}

// parseList reads a JSON array, or names with a sign or a line break between them.
func parseList(c cell) []string {
	var items []json.RawMessage
	var names []string
	if (c.isJSON || !c.reader.isExport) && c.text[0] == '[' && json.Unmarshal([]byte(c.text), &items) == nil {
		for _, item := range items {
			if name, ok := nameIn(item); ok {
				names = append(names, name)
			} else {
				c.note("has a list with items that aren't names, which were left out")
			}
		}
	} else {
		names = strings.FieldsFunc(c.text, func(r rune) bool { return r == ',' || r == ';' || r == '|' || r == '\n' })
	}
	for i := range names {
		names[i] = table.Trim(names[i])
	}
	return slices.DeleteFunc(names, func(name string) bool { return name == "" })
}

// nameIn reads "name", Django's natural key ["name"], or an object with a name or an address.
func nameIn(item json.RawMessage) (name string, ok bool) {
	var key []string
	var object struct {
		Name, Value, Address string
		Email                string `json:"email_address"`
	}
	switch {
	case json.Unmarshal(item, &name) == nil:
		return name, true
	case json.Unmarshal(item, &key) == nil && len(key) == 1:
		return key[0], true
	case json.Unmarshal(item, &object) == nil:
		name = cmp.Or(object.Name, object.Email, object.Address, object.Value)
	}
	return name, name != ""
}
