package users

import (
	"cmp"
	"encoding/json"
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
	// Username and Email are the [LoginKey] of those fields, or a longer key for
	// those in [User.ExactLogins]. They are unique, sorted by and searched.
	Username, Email string

	// Name, FullName ("first last") and ExternalID are searched.
	Name, FullName, ExternalID string

	// The Joined keys are searched by [Filter.Words], each together with the key of
	// the same name. They hold the parts that people also type as one word, such as
	// "oneil" for O’Neil, and are empty for most users.
	JoinedUsername, JoinedEmail, JoinedName, JoinedFullName, JoinedExternalID string

	// These are sorted by.
	SortName, SortURL, SortCardName, SortDisplayName string
}

const maxSortKeyBytes = 200

// MatchKeysOf is for store authors only.
//
// MatchKeysOf returns the keys of u.
func MatchKeysOf(u *User) MatchKeys {
	fullName := strings.TrimSpace(u.FirstName + " " + u.LastName)
	keys := MatchKeys{
		Username:   storedLoginKey(u, FieldUsername, u.Username),
		Email:      storedLoginKey(u, FieldEmail, u.Email),
		Name:       textkey.Fold(u.Name),
		FullName:   textkey.Fold(fullName),
		ExternalID: textkey.Fold(u.ExternalID),

		JoinedUsername:   textkey.JoinedIdentifier(u.Username),
		JoinedEmail:      textkey.JoinedIdentifier(u.Email),
		JoinedName:       textkey.JoinedName(u.Name),
		JoinedFullName:   textkey.JoinedName(fullName),
		JoinedExternalID: textkey.JoinedIdentifier(u.ExternalID),
	}
	keys.SortURL = textkey.Cut(textkey.Fold(u.URL), maxSortKeyBytes)
	keys.SortName = textkey.Cut(cmp.Or(keys.Name, textkey.Unaccented(keys.Username)), maxSortKeyBytes)
	keys.SortCardName = textkey.Cut(cmp.Or(keys.Name, u.Slug), maxSortKeyBytes)
	keys.SortDisplayName = textkey.Cut(textkey.Collated(cmp.Or(u.Name, fullName, u.Username)), maxSortKeyBytes)
	return keys
}

func storedLoginKey(u *User, field Fields, login string) string {
	if u.ExactLogins.Has(field) && login != "" {
		return textkey.ExactLogin(login)
	}
	return LoginKey(login)
}

// MatchKeysVersion is for store authors only.
//
// MatchKeysVersion returns a text that changes whenever [MatchKeysOf] may give
// other keys, as it does with a new release or a new version of Unicode. A store
// that keeps keys should keep this beside them, and make them again when it
// differs. See [SeparateLogins] for users who then share a key.
func MatchKeysVersion() string { return textkey.Version() }

// MetaText is for store authors only.
//
// MetaText returns the text by which [Filter.Meta] matches a value: a string's
// content, or a number or a boolean as it is written. It returns false for any
// other value, which no filter matches.
func MetaText(value json.RawMessage) (text string, ok bool) {
	text = strings.TrimSpace(string(value))
	if text == "" || text == "null" || text[0] == '{' || text[0] == '[' {
		return "", false
	}
	if text[0] == '"' && json.Unmarshal(value, &text) != nil {
		return "", false
	}
	return text, true
}

// LoginKey returns the form in which usernames and emails are compared. Two are
// the same if they differ only in letter case or Unicode representation. The
// domain of an address is compared as DNS does it: bücher.example is the same as
// xn--bcher-kva.example, but straße.example is not strasse.example.
//
// Accents do tell names apart. A key nevertheless starts with the name without
// its accents, so that it also serves for sorting and searching.
func LoginKey(login string) string { return textkey.Login(login) }

// isLoginOf reports whether text is u's username or email.
func isLoginOf(u *User, text string) bool {
	key := LoginKey(text)
	return key != "" && (key == LoginKey(u.Username) || key == LoginKey(u.Email))
}
