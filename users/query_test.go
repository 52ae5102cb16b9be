package users_test

import (
	"encoding/base64"
	"fmt"
	"testing"
	"time"

	"github.com/userkit/userkit/users"
)

func TestThePublicOrderByNameIgnoresUsernames(t *testing.T) {
	// Two sites differ only in their hidden usernames.
	answers := func(hidden ...string) (seen []string) {
		s := newSite(t, users.Config{Visibility: users.Visibility{Cards: users.CardsAll}})
		for i, n := range []users.NewUser{{Slug: "b"}, {Slug: "z", Name: "Carl"}, {Slug: "d"}} {
			n.Username = hidden[i]
			must(s.Create(s.ctx, users.System, n))(t)
		}
		cursors := []string{""}
		for _, order := range []string{"name", "card_name"} {
			for _, key := range []string{"a", "c", "m", "y"} {
				cursors = append(cursors, base64.RawURLEncoding.EncodeToString(fmt.Appendf(nil, `{"o":%q,"i":1,"k":%q}`, order, key)))
			}
		}
		for _, cursor := range cursors {
			page, err := s.List(s.ctx, anonymous, users.Query{OrderBy: users.OrderName, PerPage: 2, Cursor: cursor})
			var slugs []string
			for _, item := range page.Items {
				slugs = append(slugs, item.Slug)
			}
			seen = append(seen, fmt.Sprint(slugs, page.NextCursor != "", err), page.NextCursor)
		}
		return seen
	}
	one := answers("aaa", "kkk", "zzz")
	equal(t, one[0], "[b z] true <nil>")
	equal(t, answers("zzz", "aaa", "lll"), one)
}

func TestStaffFindPeopleByWordsAndFilters(t *testing.T) {
	s := newSite(t, users.Config{})
	start := s.Config().Now()
	for _, n := range []users.NewUser{
		{Username: "zed", FirstName: "Aaron", LastName: "Abel", Meta: users.Meta{"customer": []byte(`"cus_1"`)}},
		{Username: "jqp", Name: "John Q. O’Public", Email: "j@example.org", EmailVerified: true, Meta: users.Meta{"seats": []byte(`3`)}},
		{Username: "taro", FirstName: "太郎", LastName: "山田"},
		{Username: "yana", Name: "Яна"},
		{Username: "eva", Name: "Єва"},
	} {
		must(s.Create(s.ctx, users.System, n))(t)
	}
	for _, c := range []struct {
		query users.Query
		want  []string
	}{
		{users.Query{Words: "o'public,  JOHN"}, []string{"jqp"}},
		{users.Query{Words: "john example"}, []string{"jqp"}},
		{users.Query{Words: "john example", SearchIn: users.FieldName}, nil},
		{users.Query{Words: "山田太郎"}, []string{"taro"}},
		{users.Query{Search: "山田太郎"}, nil},
		{users.Query{Words: "..."}, nil},
		{users.Query{OrderBy: users.OrderDisplayName}, []string{"zed", "jqp", "eva", "yana", "taro"}},
		{users.Query{Meta: map[string][]string{"customer": {"cus_1", "cus_2"}}}, []string{"zed"}},
		{users.Query{Meta: map[string][]string{"seats": {"3"}}, EmailVerified: new(true)}, []string{"jqp"}},
		{users.Query{RegisteredBefore: start.Add(-time.Hour)}, nil},
		{users.Query{RegisteredAfter: start.Add(-time.Hour), SeenBefore: start, Suspended: new(false), Words: "abel"}, []string{"zed"}},
		{users.Query{SeenAfter: start.Add(-time.Hour)}, nil},
	} {
		if got := s.usernames(users.System, c.query); fmt.Sprint(got) != fmt.Sprint(c.want) {
			t.Errorf("%+v finds %v, want %v", c.query, got, c.want)
		}
	}
	blames(t, errOf(s.List(s.ctx, users.System, users.Query{Meta: map[string][]string{" userkit": {"x"}}})), users.ErrInvalid, "meta")
	blames(t, errOf(s.List(s.ctx, users.System, users.Query{OrderBy: users.OrderCardName})), users.ErrInvalid, "orderby")
}

func TestThePublicFiltersOnlyByWhatCardsShow(t *testing.T) {
	s := newSite(t, users.Config{Visibility: users.Visibility{Cards: users.CardsAll, MetaKeys: []string{"team"}}})
	must(s.Create(s.ctx, users.System, users.NewUser{
		Username: "hidden", Slug: "ann", Name: "Ann", LastName: "O'Secret", Meta: users.Meta{"team": []byte(`"red"`)},
	}))(t)
	total := func(q users.Query) int { return must(s.List(s.ctx, anonymous, q))(t).Total }
	equal(t, total(users.Query{Words: "ann", Meta: map[string][]string{"team": {"red"}}}), 1)
	equal(t, total(users.Query{Words: "ann hidden"})+total(users.Query{Words: "osecret"}), 0)

	yes, at := new(true), time.Now()
	_, err := s.List(s.ctx, anonymous, users.Query{
		Guest: yes, EmailVerified: yes, Unclaimed: yes, SecondFactor: yes, Suspended: yes, Meta: map[string][]string{"plan": {"pro"}},
		RegisteredAfter: at, RegisteredBefore: at, SeenAfter: at, SeenBefore: at, OrderBy: users.OrderDisplayName,
	})
	blames(t, err, users.ErrUnauthenticated, "guest", "email_verified", "unclaimed", "second_factor", "suspended", "meta",
		"registered_after", "registered_before", "seen_after", "seen_before", "orderby")
}
