// Package textkey derives the forms of text by which users are compared, searched
// and sorted. Stores keep these keys, and make them again when [Version] changes.
package textkey

import (
	"strings"
	"unicode"
	"unicode/utf8"

	"golang.org/x/text/cases"
	"golang.org/x/text/unicode/norm"
)

// Fold returns s as a search compares it: without case or accents.
func Fold(s string) string {
	if IsPlainASCII(s) {
		return strings.ToLower(s)
	}
	return WithoutAccents(caseless(s))
}

func caseless(s string) string { return strings.Map(upperCherokee, caseFolded(s)) }

// upperCherokee completes the folding of Cherokee. Unicode folds it to upper case,
// but package cases swaps its two cases.
func upperCherokee(r rune) rune {
	if unicode.Is(unicode.Cherokee, r) {
		return unicode.ToUpper(r)
	}
	return r
}

func caseFolded(s string) string {
	return norm.NFKC.String(cases.Fold().String(norm.NFKC.String(Storable(s))))
}

// plainLetters spells the Latin letters that Unicode doesn't decompose.
var plainLetters = map[rune]string{
	'æ': "ae", 'ð': "d", 'đ': "d", 'ħ': "h", 'ı': "i", 'ł': "l", 'ŋ': "n", 'ø': "o", 'œ': "oe", 'þ': "th", 'ŧ': "t",
}

// WithoutAccents removes accents and invisible characters.
func WithoutAccents(s string) string {
	var bare strings.Builder
	for _, r := range norm.NFD.String(s) {
		if plain, ok := plainLetters[r]; ok {
			bare.WriteString(plain)
		} else if !isAccent(r) && !IsInvisible(r) {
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

// IsInvisible reports whether r only formats text, and has no shape of its own.
func IsInvisible(r rune) bool {
	return r >= utf8.RuneSelf &&
		unicode.In(r, unicode.Cf, unicode.Variation_Selector, unicode.Other_Default_Ignorable_Code_Point)
}

// IsWordRune reports whether r is a letter, a digit or a mark.
func IsWordRune(r rune) bool { return unicode.IsLetter(r) || unicode.IsDigit(r) || unicode.IsMark(r) }

// IsPlainASCII reports whether s has only printable ASCII characters.
func IsPlainASCII(s string) bool {
	for i := range len(s) {
		if s[i] < ' ' || s[i] > '~' {
			return false
		}
	}
	return true
}

// Storable replaces control characters and broken UTF-8, which some databases
// reject even in a query, with U+FFFD.
func Storable(s string) string {
	return strings.Map(func(r rune) rune {
		if unicode.IsControl(r) {
			return utf8.RuneError
		}
		return r
	}, s)
}

// Cut shortens s to at most n bytes, between two characters.
func Cut(s string, n int) string {
	if len(s) <= n {
		return s
	}
	for n > 0 && !utf8.RuneStart(s[n]) {
		n--
	}
	return s[:n]
}
