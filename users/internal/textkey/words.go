package textkey

import (
	"slices"
	"strings"
	"unicode"
	"unicode/utf8"
)

// Words returns the words of a search, folded and each once. Spaces and
// punctuation part them, but an apostrophe is just left out.
func Words(search string) []string {
	spaced := strings.Map(func(r rune) rune {
		if unicode.IsSpace(r) {
			return ' '
		}
		return r
	}, search)
	words := strings.FieldsFunc(Fold(withoutApostrophes(spaced)), isGap)
	slices.Sort(words)
	return slices.Compact(words)
}

// isGap is true of what is no part of a word. Emoji are, but U+FFFD stands for a
// control character.
func isGap(r rune) bool { return r == utf8.RuneError || !IsWordRune(r) && !unicode.Is(unicode.So, r) }

const apostrophes = "'`´‘’‛ʹʻʼʽʾʿ′＇"

func withoutApostrophes(s string) string {
	return strings.Map(func(r rune) rune {
		if strings.ContainsRune(apostrophes, r) {
			return -1
		}
		return r
	}, s)
}

// JoinedIdentifier returns what [Words] must be matched against besides the folded
// text of a username or the like: the same without its apostrophes, if it has any.
func JoinedIdentifier(text string) string {
	if !strings.ContainsAny(text, apostrophes) {
		return ""
	}
	return Fold(withoutApostrophes(text))
}

// JoinedName returns a second text for [Words] to be matched against, besides the folded
// name. It has the parts that people also type as one word, with spaces between them:
// "oneil" for O’Neil, and "jeanluc" for Jean-Luc. In scripts that use no spaces, all
// parts are joined, once with the last part at the end and once with it at the start.
func JoinedName(name string) string {
	if !strings.ContainsFunc(name, func(r rune) bool { return r != ' ' && (r|0x20 < 'a' || r|0x20 > 'z') }) {
		return ""
	}
	var joined []string
	for part := range strings.FieldsSeq(name) {
		word := strings.Join(strings.FieldsFunc(Fold(withoutApostrophes(part)), isGap), "")
		if !strings.Contains(Fold(part), word) {
			joined = append(joined, word)
		}
	}
	parts := slices.DeleteFunc(strings.FieldsFunc(Fold(name), isGap), needsSpaces)
	if last := len(parts) - 1; last > 0 {
		rest := strings.Join(parts[:last], "")
		joined = append(joined, rest+parts[last], parts[last]+rest)
	}
	return strings.Join(slices.Compact(joined), " ")
}

func needsSpaces(word string) bool {
	first, _ := utf8.DecodeRuneInString(word)
	return !unicode.In(first, unicode.Han, unicode.Hiragana, unicode.Katakana, unicode.Hangul,
		unicode.Thai, unicode.Lao, unicode.Khmer, unicode.Myanmar)
}
