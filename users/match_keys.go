package users

import (
	"strings"
	"unicode"
	"unicode/utf8"

	"golang.org/x/text/cases"
	"golang.org/x/text/unicode/norm"
)

// MatchKeys are the forms of a user's text that a [Store] matches and sorts by.
// They are made in Go so that every backend agrees; a store compares them byte
// by byte and applies no collation of its own. Each is valid UTF-8 with no NUL,
// and those that are unique or sorted by are under 2,000 bytes.
type MatchKeys struct {
	// Username and Email are the [LoginKey] of those fields. They are unique,
	// sorted by and searched.
	Username, Email string

	// Name, FullName ("first last") and ExternalID are searched.
	Name, FullName, ExternalID string

	// SortName and SortURL are sorted by.
	SortName, SortURL string
}

// MatchKeysOf returns the keys of u. It is for implementers of [Store].
func MatchKeysOf(u *User) MatchKeys {
	keys := MatchKeys{
		Username:   LoginKey(u.Username),
		Email:      LoginKey(u.Email),
		Name:       fold(u.Name),
		FullName:   fold(strings.TrimSpace(u.FirstName + " " + u.LastName)),
		ExternalID: fold(u.ExternalID),
		SortURL:    cut(fold(u.URL), maxSortKeyBytes),
	}
	sortName := keys.Name
	if sortName == "" {
		sortName, _, _ = strings.Cut(keys.Username, accentSeparator)
	}
	keys.SortName = cut(sortName, maxSortKeyBytes)
	return keys
}

const (
	maxSortKeyBytes  = 200
	maxLoginKeyBytes = 1999
	accentSeparator  = "\x01"
)

// LoginKey returns the form in which usernames and emails are compared: two are
// the same if they differ only in letter case or Unicode representation.
// Accents do tell names apart, but a key starts with the name without them, so
// that it also serves for sorting and searching.
func LoginKey(login string) string {
	login = strings.TrimSpace(login)
	if isPlainASCII(login) {
		return strings.ToLower(login)
	}
	exact := caseless(login)
	if bare := withoutAccents(exact); bare != exact {
		return bare + accentSeparator + exact
	}
	return exact
}

// fold returns s as search sees it: without case or accents.
func fold(s string) string {
	if isPlainASCII(s) {
		return strings.ToLower(s)
	}
	return withoutAccents(caseless(s))
}

func caseless(s string) string {
	return norm.NFKC.String(cases.Fold().String(norm.NFKC.String(storable(s))))
}

// plainLetters spells the Latin letters that Unicode doesn't decompose.
var plainLetters = map[rune]string{
	'æ': "ae", 'ð': "d", 'đ': "d", 'ħ': "h", 'ı': "i", 'ł': "l", 'ŋ': "n", 'ø': "o", 'œ': "oe", 'þ': "th", 'ŧ': "t",
}

func withoutAccents(s string) string {
	var bare strings.Builder
	for _, r := range norm.NFD.String(s) {
		if plain, ok := plainLetters[r]; ok {
			bare.WriteString(plain)
		} else if !isAccent(r) && !isInvisible(r) {
			bare.WriteRune(r)
		}
	}
	return norm.NFC.String(bare.String())
}

// isAccent is true of the marks that people leave out when they type: European
// diacritics, and Hebrew and Arabic vowel points. The marks of Indic scripts,
// Thai and kana are parts of their letters, and stay.
func isAccent(r rune) bool {
	return unicode.Is(unicode.Mn, r) && (r < 0x0700 || 0x1AB0 <= r && r <= 0x1AFF || 0x1DC0 <= r && r <= 0x1DFF)
}

func isInvisible(r rune) bool {
	return r >= utf8.RuneSelf &&
		unicode.In(r, unicode.Cf, unicode.Variation_Selector, unicode.Other_Default_Ignorable_Code_Point)
}

func isPlainASCII(s string) bool {
	for i := range len(s) {
		if s[i] < ' ' || s[i] > '~' {
			return false
		}
	}
	return true
}

// storable replaces control characters and broken UTF-8, which some databases
// reject even in a query, with U+FFFD.
func storable(s string) string {
	return strings.Map(func(r rune) rune {
		if unicode.IsControl(r) {
			return utf8.RuneError
		}
		return r
	}, s)
}

// cut shortens s to at most n bytes, between two characters.
func cut(s string, n int) string {
	if len(s) <= n {
		return s
	}
	for n > 0 && !utf8.RuneStart(s[n]) {
		n--
	}
	return s[:n]
}
