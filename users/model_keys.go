package users

import (
	"strings"

	"github.com/userkit/userkit/users/internal/textkey"
)

// MatchKeys is for store authors only.
//
// MatchKeys are the forms of a user's text that a [Store]
// matches and sorts by. They are made in Go so that every backend agrees. A store
// compares them byte by byte, and applies no collation of its own.
//
// Each is valid UTF-8 with no NUL. Those that are unique or sorted by are under
// 2,000 bytes.
type MatchKeys struct {
	// Username and Email are the [LoginKey] of those fields. They are unique,
	// sorted by and searched.
	Username, Email string

	// Name, FullName ("first last") and ExternalID are searched.
	Name, FullName, ExternalID string

	// SortName and SortURL are sorted by.
	SortName, SortURL string
}

const maxSortKeyBytes = 200

// MatchKeysOf is for store authors only.
//
// MatchKeysOf returns the keys of u.
func MatchKeysOf(u *User) MatchKeys {
	keys := MatchKeys{
		Username:   LoginKey(u.Username),
		Email:      LoginKey(u.Email),
		Name:       textkey.Fold(u.Name),
		FullName:   textkey.Fold(strings.TrimSpace(u.FirstName + " " + u.LastName)),
		ExternalID: textkey.Fold(u.ExternalID),
		SortURL:    textkey.Cut(textkey.Fold(u.URL), maxSortKeyBytes),
	}
	sortName := keys.Name
	if sortName == "" {
		sortName = textkey.Unaccented(keys.Username)
	}
	keys.SortName = textkey.Cut(sortName, maxSortKeyBytes)
	return keys
}

// LoginKey returns the form in which usernames and emails are compared. Two are
// the same if they differ only in letter case or Unicode representation.
//
// Accents do tell names apart. A key nevertheless starts with the name without
// its accents, so that it also serves for sorting and searching.
func LoginKey(login string) string { return textkey.Login(login) }

// isLoginOf reports whether text is u's username or email.
func isLoginOf(u *User, text string) bool {
	key := LoginKey(text)
	return key != "" && (key == LoginKey(u.Username) || key == LoginKey(u.Email))
}
