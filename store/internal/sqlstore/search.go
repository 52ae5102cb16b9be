package sqlstore

import (
	"strings"

	"github.com/userkit/userkit/users"
)

// The column userkit_users.search holds all of a user's searched keys, so that
// the usual search is one pattern on one column. Control characters, which no
// search holds, divide it into slots. First come the keys:
//
//	username 2 email 3 external id 4 name 5 name and full name 6 full name 7
//
// The two names are often the same, and then are stored once. Behind the 7 come
// the joined forms that only a search by words sees, if the user has any:
//
//	username 16 email 17 external id 18 name 19 full name
type slot struct {
	before, after string
	fields        users.Fields
}

const endOfKeys = "\x07"

var (
	keySlots = []slot{
		{"", "\x02", users.FieldUsername},
		{"\x02", "\x03", users.FieldEmail},
		{"\x03", "\x04", users.FieldExternalID},
		{"\x04", "\x05", users.FieldName},
		{"\x05", "\x06", users.FieldName | users.FieldFirstName},
		{"\x06", endOfKeys, users.FieldFirstName},
	}
	joinedSlots = []slot{
		{endOfKeys, "\x10", users.FieldUsername},
		{"\x10", "\x11", users.FieldEmail},
		{"\x11", "\x12", users.FieldExternalID},
		{"\x12", "\x13", users.FieldName},
		{"\x13", "", users.FieldFirstName},
	}
)

const everySlot = users.FieldUsername | users.FieldEmail | users.FieldExternalID | users.FieldName | users.FieldFirstName

func searchText(keys *users.MatchKeys) string {
	var text strings.Builder
	text.Grow(96)
	fill := func(slots []slot, values ...string) {
		for i, slot := range slots {
			text.WriteString(values[i])
			text.WriteString(slot.after)
		}
	}
	if keys.Name == keys.FullName {
		fill(keySlots, keys.Username, keys.Email, keys.ExternalID, "", keys.Name, "")
	} else {
		fill(keySlots, keys.Username, keys.Email, keys.ExternalID, keys.Name, "", keys.FullName)
	}
	if keys.JoinedUsername+keys.JoinedEmail+keys.JoinedExternalID+keys.JoinedName+keys.JoinedFullName != "" {
		fill(joinedSlots, keys.JoinedUsername, keys.JoinedEmail, keys.JoinedExternalID, keys.JoinedName, keys.JoinedFullName)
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

// Anywhere returns the pattern that finds text in any slot.
func (w Wildcards) Anywhere(text string) string {
	return w.Anything + w.Escaper.Replace(text) + w.Anything
}

// A term is a text that a filter looks for in the column userkit_users.search.
type term struct {
	text   string
	isWord bool
}

func termsOf(f *users.Filter) []term {
	var terms []term
	if f.Search != "" {
		terms = append(terms, term{text: distinct(f.Search)})
	}
	for _, word := range f.Words {
		terms = append(terms, term{distinct(word), true})
	}
	return terms
}

// patterns returns those of which one must match: one for each run of slots
// that is searched.
func (t term) patterns(w Wildcards, in users.Fields) []string {
	switch {
	case !t.isWord:
		return t.within(w, keySlots, in)
	case in.Has(everySlot):
		return []string{w.Anywhere(t.text)}
	}
	return append(t.within(w, keySlots, in), t.within(w, joinedSlots, in)...)
}

func (t term) within(w Wildcards, slots []slot, in users.Fields) []string {
	var patterns []string
	for i := 0; i < len(slots); i++ {
		if in&slots[i].fields == 0 {
			continue
		}
		pattern := w.Anywhere(t.text)
		if before := slots[i].before; before != "" {
			pattern = w.Anything + before + pattern
		}
		for i+1 < len(slots) && in&slots[i+1].fields != 0 {
			i++
		}
		if after := slots[i].after; after != "" {
			pattern += after + w.Anything
		}
		patterns = append(patterns, pattern)
	}
	return patterns
}
