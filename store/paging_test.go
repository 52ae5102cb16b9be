package store_test

import (
	"cmp"
	"fmt"
	"slices"
	"strings"
	"testing"
	"time"

	"pgregory.net/rapid"

	"github.com/userkit/userkit/users"
)

const population = 60

// populate creates users who tie in every order that allows it, and trashes some.
func populate(t *testing.T, s *site) (everyone []users.Profile) {
	for i := range population {
		n := rapid.Custom(newUser).Example(i)
		n.Username, n.ExternalID = fmt.Sprint(strings.ReplaceAll(n.Username, "@", "."), i), ""
		if n.Email != "" {
			n.Email = fmt.Sprintf("%d.%d.%s", i%7, i, n.Email)
		}
		s.wait(time.Duration(i%3-1) * time.Hour)
		u := s.create(t, n)
		if i%8 == 7 {
			var err error
			u, err = s.Delete(t.Context(), users.System, users.ByID(u.ID), users.DeleteOptions{})
			check(t, err)
		}
		everyone = append(everyone, u)
	}
	return everyone
}

func allows[T comparable](list []T, held ...T) bool {
	return len(list) == 0 || slices.ContainsFunc(held, func(value T) bool { return slices.Contains(list, value) })
}

func matches(q *users.Query, u *users.Profile) bool {
	keys, term := users.MatchKeysOf(&u.User), users.MatchKeysOf(&users.User{Name: q.Search}).Name
	return allows(q.Include, u.ID) && !slices.Contains(q.Exclude, u.ID) && allows(q.Roles, u.Roles...) &&
		allows(q.Groups, u.Groups...) && allows(q.Capabilities, u.Capabilities...) &&
		allows(q.Statuses, u.Status) && (len(q.Statuses) > 0 || u.Status != users.StatusTrashed) &&
		(q.Published == nil || *q.Published == u.Published) &&
		strings.Contains(strings.Join([]string{keys.Username, keys.Email, keys.Name, keys.FullName}, "\n"), term)
}

// expected works out a whole list without a store.
func expected(q *users.Query, everyone []users.Profile) (ids []int64) {
	found := slices.DeleteFunc(slices.Clone(everyone), func(u users.Profile) bool { return !matches(q, &u) })
	slices.SortFunc(found, func(a, b users.Profile) int {
		if q.OrderBy == users.OrderInclude {
			return slices.Index(q.Include, a.ID) - slices.Index(q.Include, b.ID)
		}
		x, y := users.PositionOf(&a.User, q.OrderBy), users.PositionOf(&b.User, q.OrderBy)
		return cmp.Or(cmp.Compare(x.Key, y.Key), x.Time.Compare(y.Time), cmp.Compare(x.ID, y.ID))
	})
	for _, u := range found {
		ids = append(ids, u.ID)
	}
	if q.Desc {
		slices.Reverse(ids)
	}
	return ids
}

// walks are the ways to turn a page.
var walks = []struct {
	by   string
	next func(q *users.Query, last users.Page)
}{
	{"cursor", func(q *users.Query, last users.Page) { q.Cursor = last.NextCursor }},
	{"offset", func(q *users.Query, last users.Page) { q.Offset += len(last.Items) }},
	{"page", func(q *users.Query, _ users.Page) { q.Page = max(q.Page, 1) + 1 }},
}

func walkPages(t *rapid.T, s *site, q users.Query, total int, next func(*users.Query, users.Page)) (ids []int64) {
	if q.SkipTotal {
		total = -1
	}
	for len(ids) <= population {
		page, err := s.List(t.Context(), users.System, q)
		check(t, err)
		last := page.NextCursor == ""
		if page.Total != total || !last && len(page.Items) != q.PerPage || len(page.Items) == 0 && len(ids) > 0 {
			t.Fatalf("%+v gave %d of %d users and the cursor %q; want a total of %d", q, len(page.Items), page.Total, page.NextCursor, total)
		}
		for _, u := range page.Items {
			ids = append(ids, u.ID)
		}
		if last {
			break
		}
		next(&q, page)
	}
	return ids
}

func TestWalkingPagesGivesEachMatchOnceInOrder(t *testing.T) {
	onEveryBackend(t, func(t *testing.T, b backend) {
		s := newSite(t, open(t, b.url(t)))
		everyone, longWalks := populate(t, s), 0
		rapid.Check(t, func(t *rapid.T) {
			for range 10 {
				q := query(t, population)
				want := expected(&q, everyone)
				for _, walk := range walks {
					if got := walkPages(t, s, q, len(want), walk.next); !slices.Equal(got, want) {
						t.Fatalf("walking %+v by %s\n got %v\nwant %v", q, walk.by, got, want)
					}
				}
				if len(want) > 2*q.PerPage {
					longWalks++
				}
			}
		})
		if t.Log(longWalks, " walks had three pages or more"); longWalks == 0 {
			t.Error("so paging was not tested")
		}
	})
}
