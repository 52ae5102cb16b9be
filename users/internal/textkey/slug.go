package textkey

import (
	"strings"
	"unicode"
)

// MaxSlugLength is the most characters that a slug has.
const MaxSlugLength = 50

// maxMarks is more than any script puts on one letter. Unicode's normal forms
// break a run of over 30 with an invisible character, which a slug can't have.
const maxMarks = 8

// Slug returns text in a form fit for a URL. It keeps the letters and digits of
// any script, in lower case and without accents. Spaces and dots become hyphens,
// and other signs are dropped.
func Slug(text string) string {
	var slug strings.Builder
	gap, marks := false, 0
	for _, r := range Fold(text) {
		if unicode.IsMark(r) {
			marks++
		} else if IsWordRune(r) {
			marks = 0
		}
		switch {
		case IsInvisible(r) || unicode.IsMark(r) && marks > maxMarks:
		case IsWordRune(r) || r == '_':
			if gap && slug.Len() > 0 {
				slug.WriteByte('-')
			}
			slug.WriteRune(r)
			gap = false
		case r == '-' || r == '.' || unicode.IsSpace(r):
			gap = true
		}
	}
	return shortenSlug(slug.String(), MaxSlugLength)
}

// NumberedSlug appends a number to a slug, which it shortens to make room.
func NumberedSlug(slug, number string) string {
	return shortenSlug(slug, MaxSlugLength-len(number)-1) + "-" + number
}

func shortenSlug(slug string, length int) string {
	if len(slug) <= length {
		return slug
	}
	runes := []rune(slug)
	return strings.TrimRight(string(runes[:min(len(runes), length)]), "-")
}
