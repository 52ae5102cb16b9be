package users

import (
	"cmp"
	"strings"
	"unicode"
)

// slugify keeps the letters and digits of any script, in lower case and without
// accents. Spaces and dots become hyphens, and other signs vanish.
func slugify(text string) string {
	var slug strings.Builder
	gap := false
	for _, r := range fold(text) {
		switch {
		case isWordRune(r) || r == '_':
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

func shortenSlug(slug string, length int) string {
	if len(slug) <= length {
		return slug
	}
	runes := []rune(slug)
	return strings.TrimRight(string(runes[:min(len(runes), length)]), "-")
}

// slugFor is the slug that u asks for, or else one from the username.
func (s *Service) slugFor(u *User) string {
	if slug := slugify(u.Slug); slug != "" {
		return slug
	}
	if s.cfg.EmailLogin {
		return slugForEmail(u.Username)
	}
	return cmp.Or(slugify(u.Username), "user")
}

// slugForEmail keeps a public slug from giving the whole address away.
func slugForEmail(email string) string {
	local, _, _ := strings.Cut(email, "@")
	return cmp.Or(slugify(local), "user")
}

func numberedSlug(slug, number string) string {
	return shortenSlug(slug, MaxSlugLength-len(number)-1) + "-" + number
}
