package users_test

import (
	"encoding/json"
	"fmt"
	"strings"
	"testing"

	"github.com/userkit/userkit/users"
)

func TestCreateFillsInTheDefaults(t *testing.T) {
	s := newSite(t, users.Config{})
	ann := s.create(users.NewUser{
		Username: " Ann.Lee ", Email: "Ann@Example.org", Groups: []string{"b", " a", "b"},
		Description: " one\r\ntwo\t.\n", Meta: users.Meta{"n": json.RawMessage(` {"b": 12345678901234567890123, "a": "<"} `)},
	})
	equal(t, ann.User, users.User{
		ID: 1, UUID: ann.UUID, Username: "Ann.Lee", Email: "Ann@Example.org", Slug: "ann-lee",
		Roles: []string{"member"}, Groups: []string{"a", "b"}, Description: "one\ntwo\t.",
		Meta:   users.Meta{"n": json.RawMessage(`{"a":"<","b":12345678901234567890123}`)},
		Status: users.StatusActive, RegisteredAt: s.clock(), UpdatedAt: s.clock(), Version: 1,
	})
	equal(t, ann.UUID.Version(), 7)
	equal(t, s.get(ann.ID), ann)
	equal(t, s.create(users.NewUser{Username: "none", Roles: []string{}}).Roles, nil)
}

func TestCreateNamesEveryFaultAndStoresNothing(t *testing.T) {
	s := newSite(t, users.Config{})
	_, err := s.Create(s.ctx, users.System, users.NewUser{
		Email: "nope", Password: "short", Name: "a\x00b", URL: "javascript:alert(1)", Locale: "!", Level: -1,
		Roles: []string{"wizard"}, Groups: []string{"a,b"}, Status: users.StatusTrashed, Meta: users.Meta{"k": []byte("{")},
	})
	blames(t, err, users.ErrInvalid, "username", "email", "password", "name", "url", "locale", "level", "roles", "groups", "status", "meta")
	equal(t, s.usernames(users.System, users.Query{}), nil)
	equal(t, s.events(), nil)
}

func TestFieldRules(t *testing.T) {
	nested := func(depth int) string { return strings.Repeat("[", depth) + strings.Repeat("]", depth) }
	tests := []struct {
		field     string
		set       func(*users.NewUser, string)
		good, bad []string
	}{
		{
			"username", func(n *users.NewUser, v string) { n.Username = v },
			[]string{"李雷", "Zoë", "محمد", "o'brien", "a b", "a@b.org", "42", "<script>", strings.Repeat("é", 254)},
			[]string{"", " ", "a\n", "a\tb", "a\u200bb", "a\u200db", "\u202eabc", "\u3164", "a\u2028b", "\xff", "\u0301", strings.Repeat("a", 255), strings.Repeat("ﷺ", 200)},
		},
		{
			"email", func(n *users.NewUser, v string) { n.Email = v },
			[]string{"a+tag@example.com", "o'b@sub.example.co.uk", "用户@例子.中国"},
			[]string{"a", "a@", "@b.c", "a@b", "a@@b.c", "a b@c.d", "Ann <a@b.c>", "a@b.c, d@e.f", "a..b@c.d", "a@b.c\r\nBcc: x@y.z"},
		},
		{
			"name", func(n *users.NewUser, v string) { n.Name = v },
			[]string{"می\u200cخواهم", "👩\u200d💻", "❤\ufe0f", strings.Repeat("名", 250)},
			[]string{"a\nb", "\u200d", "a\u202eb", strings.Repeat("a", 251)},
		},
		{
			"description", func(n *users.NewUser, v string) { n.Description = v },
			[]string{"a\n\tb"}, []string{"a\x1b[0m", strings.Repeat("a", users.MaxDescriptionLength+1)},
		},
		{
			"url", func(n *users.NewUser, v string) { n.URL = v },
			[]string{"https://example.com/a?b=c#d", "HTTP://localhost:8080", "jdoe.dev", "intranet/ann", "example.com:8080/ann", "例子.中国/路"},
			[]string{"javascript:alert(1)", "javascript:1/alert(1)", "data:text/html,x", "ftp://example.com", "nope", "mailto:a@b.c", "//example.com", "/ann", "https://", "a.b/c d", `a.b/"`, "https://u:p@a.b"},
		},
		{
			"locale", func(n *users.NewUser, v string) { n.Locale = v },
			[]string{"en", "de_DE_formal", "zh-Hant-TW"}, []string{"e", "en US", "../x"},
		},
		{
			"meta", func(n *users.NewUser, v string) { n.Meta = users.Meta{"k": []byte(v)} },
			[]string{nested(users.MaxMetaDepth - 1), `"` + nested(40) + `"`, `"\u0000"`, `"` + strings.Repeat("a", users.MaxMetaBytes-8) + `"`},
			[]string{nested(users.MaxMetaDepth), "", "1 2", "\"\xff\"", `"` + strings.Repeat("a", users.MaxMetaBytes-7) + `"`},
		},
	}
	for _, tt := range tests {
		t.Run(tt.field, func(t *testing.T) {
			s := newSite(t, users.Config{})
			for i, value := range append(tt.good, tt.bad...) {
				n := users.NewUser{Username: fmt.Sprint("user", i)}
				tt.set(&n, value)
				_, err := s.Create(s.ctx, users.System, n)
				if (err == nil) != (i < len(tt.good)) {
					t.Fatalf("%.40q: got %v", value, err)
				}
				if err != nil {
					blames(t, err, users.ErrInvalid, tt.field)
				}
			}
		})
	}
}

func TestNamesAreUniqueByKey(t *testing.T) {
	s := newSite(t, users.Config{})
	s.create(users.NewUser{Username: "Straße", Email: "Zoë@example.com", ExternalID: "X1"})
	s.create(users.NewUser{Username: "bob@example.com"})
	for field, rivals := range map[string][]users.NewUser{
		"username":    {{Username: "STRASSE"}, {Username: "ｓｔｒａßｅ"}, {Username: "zoë@example.com"}},
		"email":       {{Username: "a", Email: "ZOE\u0308@example.com"}, {Username: "a", Email: "Bob@example.com"}},
		"external_id": {{Username: "a", ExternalID: "X1"}},
	} {
		for _, rival := range rivals {
			blames(t, errOf(s.Create(s.ctx, users.System, rival)), users.ErrConflict, field)
		}
	}
	// Accents tell names apart, and one may use one's own email as the username.
	s.create(users.NewUser{Username: "zoe@example.com", Email: "zoe@example.com", ExternalID: "x1"})
}

func TestSlugs(t *testing.T) {
	s := newSite(t, users.Config{})
	for _, tt := range []struct{ username, given, want string }{
		{"Mary.Ann_b", "", "mary-ann_b"},
		{"Łukasz  Søren", "", "lukasz-soren"},
		{"a@b.org", "", "ab-org"},
		{"Иван Петров", "", "иван-петров"},
		{"हिन्दी", "", "हिन्दी"},
		{"!!!", "", "user"},
		{"???", "", "user-2"},
		{"x", "Writer One!", "writer-one"},
		{"y", "writer-one", "writer-one-2"},
		{"z", "writer one", "writer-one-3"},
		{strings.Repeat("a", 60), "", strings.Repeat("a", 50)},
		{strings.Repeat("a", 61), "", strings.Repeat("a", 48) + "-2"},
	} {
		equal(t, s.create(users.NewUser{Username: tt.username, Slug: tt.given}).Slug, tt.want)
	}
	seen := map[string]bool{}
	for i := range 60 {
		seen[s.create(users.NewUser{Username: fmt.Sprint("same", i), Slug: "same"}).Slug] = true
	}
	equal(t, len(seen), 60)
}

func TestEnsureAdminMakesOne(t *testing.T) {
	s := newSite(t, users.Config{Levels: map[string]int{"edit": 500, "run": 1000}})
	_, _, err := s.EnsureAdmin(s.ctx, users.NewUser{Username: "admin"})
	blames(t, err, users.ErrInvalid, "password")

	made := make([]bool, 8)
	errs := race(len(made), func(i int) (err error) {
		_, made[i], err = s.EnsureAdmin(s.ctx, users.NewUser{Username: "admin", Password: password})
		return err
	})
	equal(t, count(errs, nil), len(made))
	equal(t, strings.Count(fmt.Sprint(made), "true"), 1)
	admin := s.get(1)
	equal(t, admin.Roles, []string{"admin"})
	equal(t, admin.Level, 1000)
}

func TestPinExternalIDSurvivesRenames(t *testing.T) {
	s := newSite(t, users.Config{})
	old := s.create(users.NewUser{Username: "old"})
	s.reconfigure(func(c *users.Config) { c.PinExternalID = true })
	ann := s.create(users.NewUser{Username: "ann"})
	ok(t, s.patch(users.System, ann.ID, users.Patch{Username: new("anna")}))
	ok(t, s.patch(users.System, old.ID, users.Patch{Username: new("new")}))
	equal(t, s.get(ann.ID).ExternalID, "ann")
	equal(t, s.get(old.ID).ExternalID, "old")
	blames(t, errOf(s.Create(s.ctx, users.System, users.NewUser{Username: "ann"})), users.ErrConflict, "username")
}

func TestDistinctIDs(t *testing.T) {
	s := newSite(t, users.Config{DistinctIDs: true})
	s.create(users.NewUser{Username: "a", ExternalID: "2"})
	equal(t, s.create(users.NewUser{Username: "b"}).ID, 3)
	blames(t, errOf(s.Create(s.ctx, users.System, users.NewUser{Username: "c", ExternalID: "3"})), users.ErrConflict, "external_id")
}

func TestAnAdaptersFaultsAreReportedWithTheOthers(t *testing.T) {
	s := newSite(t, users.Config{OpenRegistration: true})
	id := s.create(users.NewUser{Username: "ann"}).ID
	typo := []users.FieldError{{Field: "emial", Code: users.CodeUnknown}}
	blames(t, errOf(s.Create(s.ctx, users.System, users.NewUser{Faults: typo})), users.ErrInvalid, "emial", "username")
	blames(t, errOf(s.Register(s.ctx, anonymous, users.Registration{Password: password, Faults: typo})), users.ErrInvalid, "emial", "username")
	blames(t, s.patch(users.System, id, users.Patch{Name: new("Ann"), Faults: typo}), users.ErrInvalid, "emial")
	equal(t, len(s.events()), 1)
}
