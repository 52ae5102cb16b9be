package sqlstore

import (
	"strings"

	"github.com/userkit/userkit/users"
)

// The column userkit_users.search holds all of a user's searched keys, so that
// the usual search is one pattern on one column. Control characters, which no
// search holds, divide it into slots:
//
//	username 2 email 3 external id 4 name 5 name and full name 6 full name
//
// The two names are often the same, and then are stored once.
var slots = [...]struct {
	before string
	fields users.Fields
}{
	{"", users.FieldUsername},
	{"\x02", users.FieldEmail},
	{"\x03", users.FieldExternalID},
	{"\x04", users.FieldName},
	{"\x05", users.FieldName | users.FieldFirstName},
	{"\x06", users.FieldFirstName},
}

func searchText(keys *users.MatchKeys) string {
	values := [len(slots)]string{keys.Username, keys.Email, keys.ExternalID, keys.Name, "", keys.FullName}
	if keys.Name == keys.FullName {
		values[3], values[4], values[5] = "", keys.Name, ""
	}
	var text strings.Builder
	text.Grow(96)
	for i, slot := range slots {
		text.WriteString(slot.before)
		text.WriteString(values[i])
	}
	return distinct(text.String())
}

// distinct respells the two characters that SQLite's patterns take for U+FFFD.
func distinct(s string) string {
	return strings.ReplaceAll(strings.ReplaceAll(s, "\uFFFE", "\x0e"), "\uFFFF", "\x0f")
}

// Wildcards describes an operator that matches patterns, minding case.
type Wildcards struct {
	Operator string
	Anything string            // matches any run of characters
	Escaper  *strings.Replacer // makes text match only itself
}

// A Search looks for text in the column userkit_users.search.
type Search struct {
	Text string
	in   users.Fields
}

// Anywhere returns the pattern that finds the text in any slot.
func (s Search) Anywhere(w Wildcards) string {
	return w.Anything + w.Escaper.Replace(s.Text) + w.Anything
}

// patterns returns one pattern for each run of slots that is searched.
func (s Search) patterns(w Wildcards) []string {
	var patterns []string
	for i := 0; i < len(slots); i++ {
		if s.in&slots[i].fields == 0 {
			continue
		}
		pattern := s.Anywhere(w)
		if i > 0 {
			pattern = w.Anything + slots[i].before + pattern
		}
		for i < len(slots) && s.in&slots[i].fields != 0 {
			i++
		}
		if i < len(slots) {
			pattern += slots[i].before + w.Anything
		}
		patterns = append(patterns, pattern)
	}
	return patterns
}
