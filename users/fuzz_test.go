package users_test

import (
	"strings"
	"testing"
	"unicode/utf8"

	"github.com/userkit/userkit/users"
)

// FuzzAnyText puts one text wherever text goes. Each call must succeed or be
// refused in words, and what is stored must be found again and be stable.
func FuzzAnyText(f *testing.F) {
	for _, seed := range []string{"ann", "Zoë@example.com", "İß ﷺ", "a\x00b", `{"a":[1e999]}`, "example.com/x", strings.Repeat("\x80", 5000), "¨", "ᾳ-\u0345"} {
		f.Add(seed)
	}
	f.Fuzz(func(t *testing.T, text string) {
		s := newSite(t, users.Config{})
		ann := s.add("fuzzed-user")
		list, secret := []string{text}, users.Secret(text)
		for _, err := range []error{
			s.try(anonymous.WithClient(users.Client{UserAgent: text}), text, secret),
			s.RequestPasswordReset(s.ctx, anonymous, users.ByLogin(text)),
			s.reset(secret, secret),
			errOf(s.Get(s.ctx, users.System, users.BySlug(text), "")),
			errOf(s.List(s.ctx, users.System, users.Query{Search: text, Slugs: list, Roles: list, Groups: list, Capabilities: list})),
			errOf(s.List(s.ctx, users.System, users.Query{Cursor: text})),
			errOf(s.CreateKey(s.ctx, ann.Actor, users.ByID(1), users.NewKey{Name: text, App: text, Capabilities: list})),
			s.patch(users.System, 1, users.Patch{Email: &text, URL: &text, Locale: &text, Roles: &list, Password: secret}),
			s.patch(users.System, 1, users.Patch{Groups: &list, Description: &text, Meta: users.Meta{text: []byte(text)}}),
		} {
			if err != nil && users.Explain(err) == nil {
				t.Fatalf("an internal error: %v", err)
			}
		}

		made, err := s.Create(s.ctx, users.System, users.NewUser{Username: text, Name: text, ExternalID: text})
		if err != nil {
			equal(t, users.Explain(err) != nil, true)
			return
		}
		keys := users.MatchKeysOf(&made.User)
		for _, key := range []string{keys.Username, keys.SortName, made.Slug} {
			equal(t, utf8.ValidString(key) && !strings.Contains(key, "\x00") && key != "" && len(key) < 2000, true)
		}
		equal(t, must(s.Get(s.ctx, users.System, users.ByLogin(text), ""))(t).ID, made.ID)
		equal(t, s.usernames(users.System, users.Query{Search: made.Name, Include: []int64{made.ID}}), []string{made.Username})
		ok(t, s.remove(users.System, made.ID, users.DeleteOptions{Force: true}))
		equal(t, s.create(users.NewUser{Username: made.Username, Slug: made.Slug}).Slug, made.Slug)
	})
}
