package users_test

import (
	"encoding/base64"
	"fmt"
	"iter"
	"math"
	"strings"
	"testing"

	"github.com/userkit/userkit/users"
)

func collect[T any](all iter.Seq2[T, error]) ([]T, error) {
	var list []T
	for item, err := range all {
		if err != nil {
			return list, err
		}
		list = append(list, item)
	}
	return list, nil
}

func TestSearchIgnoresCaseAndAccentsAndHasNoWildcards(t *testing.T) {
	s := newSite(t, users.Config{})
	s.create(users.NewUser{Username: "Zoë", Email: "z@post.example", Name: "Łukasz Straße", ExternalID: "ORCID-7"})
	s.create(users.NewUser{Username: "pct", Name: "100%_done", FirstName: "Åse", LastName: "Ng", Description: "zoe"})
	s.create(users.NewUser{Username: "kana", Name: "がっこう"})
	for term, want := range map[string]string{
		"ZOE": "Zoë", "oë": "Zoë", "lukasz strasse": "Zoë", "POST.": "Zoë", "orcid": "Zoë", " ase ng ": "pct", "%_": "pct",
		"がっ": "kana", "かっ": "", "z%e": "", "z_e": "", "*": "", "\x00": "", "\x01": "", "\xff": "", "\u0301": "",
	} {
		equal(t, strings.Join(s.usernames(users.System, users.Query{Search: term}), " "), want)
	}
	equal(t, s.usernames(users.System, users.Query{Search: "orcid", SearchIn: users.FieldUsername | users.FieldName}), nil)
}

func TestOrders(t *testing.T) {
	s := newSite(t, users.Config{})
	s.create(users.NewUser{Username: "zed", Name: "Émile", Email: "b@example.com", URL: "B.example"})
	s.create(users.NewUser{Username: "Émile", Email: "A@example.com", URL: "a.example"})
	s.create(users.NewUser{Username: "f", Name: "ada"})
	for want, q := range map[string]users.Query{
		"f zed Émile": {OrderBy: users.OrderName},
		"Émile zed f": {OrderBy: users.OrderName, Desc: true},
		"Émile f zed": {OrderBy: users.OrderUsername},
		"f Émile zed": {OrderBy: users.OrderEmail},
		"zed Émile f": {OrderBy: users.OrderURL, Desc: true},
		"f zed":       {OrderBy: users.OrderInclude, Include: []int64{3, 99, 1, 3}},
		"zed Émile":   {OrderBy: users.OrderSlugs, Slugs: []string{"emile", "zed"}, Desc: true},
	} {
		equal(t, strings.Join(s.usernames(users.System, q), " "), want)
	}
}

func crowd(t *testing.T, n int, cfg users.Config) *site {
	s := newSite(t, cfg)
	rows := make([]users.ImportRow, n)
	for i := range rows {
		rows[i] = row(fmt.Sprintf("user%04d", i+1))
	}
	must(s.importAs(users.System, users.ImportOptions{}, rows...))(t)
	return s
}

func TestPaging(t *testing.T) {
	s := crowd(t, 25, users.Config{})
	first := must(s.List(s.ctx, users.System, users.Query{}))(t)
	equal(t, []int{len(first.Items), first.Total}, []int{10, 25})
	equal(t, s.usernames(users.System, users.Query{Page: 13, PerPage: 2}), []string{"user0025"})
	equal(t, s.usernames(users.System, users.Query{Page: 9, Offset: 1, PerPage: 1}), []string{"user0002"})

	far := must(s.List(s.ctx, users.System, users.Query{Page: math.MaxInt, PerPage: 100}))(t)
	equal(t, far, users.Page{Items: []users.Profile{}, Total: 25})
	last := must(s.List(s.ctx, users.System, users.Query{Offset: 15, SkipTotal: true}))(t)
	equal(t, []string{last.NextCursor, fmt.Sprint(last.Total)}, []string{"", "-1"})

	// A cursor holds its place when users before it, and its own, go.
	ok(t, s.remove(users.System, 1, users.DeleteOptions{Force: true}))
	ok(t, s.remove(users.System, 10, users.DeleteOptions{Force: true}))
	equal(t, s.usernames(users.System, users.Query{Cursor: first.NextCursor, PerPage: 1}), []string{"user0011"})

	given := users.Query{OrderBy: users.OrderInclude, Include: []int64{9, 2, 5}, PerPage: 2}
	given.Cursor = must(s.List(s.ctx, users.System, given))(t).NextCursor
	equal(t, s.usernames(users.System, given), []string{"user0005"})
}

func TestAFaultyQueryNamesEachParameter(t *testing.T) {
	s := crowd(t, 11, users.Config{})
	_, err := s.List(s.ctx, users.System, users.Query{
		Page: -1, Offset: -1, PerPage: 101, OrderBy: "password", Context: "full", Statuses: []users.Status{"gone"},
		Include: make([]int64, users.MaxFilterValues+1), Search: strings.Repeat("a", users.MaxSearchLength+1),
	})
	blames(t, err, users.ErrInvalid, "page", "offset", "per_page", "orderby", "context", "status", "include", "search")

	cursor := must(s.List(s.ctx, users.System, users.Query{}))(t).NextCursor
	for _, q := range []users.Query{{Cursor: "!"}, {Cursor: "e30"}, {Cursor: cursor, Desc: true}, {Cursor: cursor, Offset: 1}} {
		blames(t, errOf(s.List(s.ctx, users.System, q)), users.ErrInvalid, "cursor")
	}
}

func TestAPublicCursorHoldsNoUsername(t *testing.T) {
	s := crowd(t, 3, users.Config{Visibility: users.Visibility{Cards: users.CardsAll}})
	must(s.Update(s.ctx, users.System, users.ByID(1), users.Patch{Slug: new("first")}))(t)
	q := users.Query{OrderBy: users.OrderName, PerPage: 1}
	q.Cursor = must(s.List(s.ctx, anonymous, q))(t).NextCursor
	equal(t, strings.Contains(string(must(base64.RawURLEncoding.DecodeString(q.Cursor))(t)), "user"), false)
	equal(t, s.usernames(anonymous, q), []string{"user0002"})
}

func TestAllWalksOneSnapshot(t *testing.T) {
	s := crowd(t, 700, users.Config{})
	want := int64(695)
	for user, err := range s.All(s.ctx, users.System, users.Query{OrderBy: users.OrderUsername, Desc: true, Offset: 5}) {
		ok(t, err)
		equal(t, user.ID, want)
		if want--; want == 690 {
			ok(t, s.remove(users.System, 1, users.DeleteOptions{Force: true}))
		}
	}
	equal(t, want, 0)
	for user, err := range s.All(s.ctx, users.System, users.Query{}) {
		ok(t, err)
		equal(t, user.ID, 2)
		break
	}
}

func TestGroupsInUse(t *testing.T) {
	s := newSite(t, users.Config{})
	s.create(users.NewUser{Username: "a", Groups: []string{"Choir", "Night"}})
	s.create(users.NewUser{Username: "b", Groups: []string{"Choir"}})
	equal(t, must(s.Groups(s.ctx, users.System))(t), []string{"Choir", "Night"})
	equal(t, s.usernames(users.System, users.Query{Groups: []string{"Night", "none\x00"}}), []string{"a"})
}
