package ui

import (
	"cmp"
	"fmt"
	"net/url"
	"strings"
	"unicode"

	"github.com/userkit/userkit/users"
)

// A Person is a user as the pages show one.
type Person struct {
	users.User

	DisplayName string // never empty
	Initials    string
	Hue         int64  // which of the stylesheet's colours is behind the initials
	AvatarURL   string // empty if there is no avatar
	Website     string // URL, if it is safe to link to
	Page        string // in the console
}

const hues = 8

// Person prepares a user for display.
func (v *Visit) Person(u users.User) *Person {
	p := &Person{
		User: u, Hue: u.ID % hues, Page: v.UserPage(u.ID),
		DisplayName: u.DisplayName(),
	}
	p.Initials = initials(p.DisplayName)
	if u.Avatar != "" && u.Status != users.StatusTrashed {
		p.AvatarURL = fmt.Sprintf("%s/avatars/%d?v=%s", v.Prefix, u.ID, url.QueryEscape(u.Avatar))
	}
	if IsWebURL(u.URL) {
		p.Website = u.URL
	}
	return p
}

// UserPage returns the address of a user's page in the console.
func (v *Visit) UserPage(id int64) string { return fmt.Sprintf("%s/admin/users/%d", v.Prefix, id) }

// initials are the first letters of the first and the last word.
func initials(name string) string {
	var letters []rune
	for word := range strings.FieldsSeq(name) {
		if i := strings.IndexFunc(word, func(r rune) bool { return unicode.IsLetter(r) || unicode.IsDigit(r) }); i >= 0 {
			letters = append(letters[:min(len(letters), 1)], unicode.ToUpper([]rune(word[i:])[0]))
		}
	}
	return cmp.Or(string(letters), "?")
}

func (v *Visit) avatar() error {
	ref, err := v.PathUser()
	if err != nil {
		return err
	}
	return v.ServeAvatar(v.W, v.R, v.Actor, ref, shownAvatar)
}

var shownAvatar = users.Box{Width: 256, Height: 256}
