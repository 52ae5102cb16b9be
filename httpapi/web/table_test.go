package web_test

import (
	"context"
	"fmt"
	"net/http"
	"net/http/httptest"
	"path/filepath"
	"slices"
	"strings"
	"sync/atomic"
	"testing"

	"github.com/userkit/userkit/store/memory"
	"github.com/userkit/userkit/store/sqlite"
	"github.com/userkit/userkit/users"
)

// crowd adds user0000000, user0000001 and so on, in ten groups.
func (f *fixture) crowd(n int) {
	f.t.Helper()
	_, err := f.svc.Import(f.t.Context(), users.System, func(yield func(users.ImportRow, error) bool) {
		for i := range n {
			name := fmt.Sprintf("user%07d", i)
			u := users.User{Username: name, Email: name + "@example.com", Groups: []string{fmt.Sprint("group", i%10)}}
			if !yield(users.ImportRow{Line: i + 1, User: u, Given: users.FieldUsername | users.FieldEmail | users.FieldGroups}, nil) {
				return
			}
		}
	}, users.ImportOptions{})
	must(f.t, err)
}

func usernames(page *reply) string { return strings.Join(page.column("username"), " ") }

func TestTableSearchesFiltersAndSorts(t *testing.T) {
	f := newFixture(t, setup{})
	f.create(users.NewUser{Username: "ann", Name: "Zoë Ann", Email: "c@example.com", Groups: []string{"Design"}})
	f.create(users.NewUser{Username: "bob", Email: "a@example.com", Roles: []string{"auditor"}, Groups: []string{"Design"}})
	f.create(users.NewUser{Username: "cy", Email: "b@example.com", Status: users.StatusDisabled})
	c := f.signedIn("root")
	c.get("/account/admin/users?status=trashed").is(200, "The trash is empty")
	f.trash(f.add("dee").ID)

	page := c.get("/account/admin/users").is(200, "4 users")
	equal(t, "the table", usernames(page), "cy bob ann root")
	for want, entered := range map[string]input{
		"ann": {"search": " zoe "}, "bob": {"role": "auditor"}, "bob ann": {"group": "Design"}, "cy": {"status": "disabled"},
		"dee": {"status": "trashed"}, "": {"role": "admin", "group": "Design"},
	} {
		equal(t, fmt.Sprint("the table for ", entered), usernames(page.press("Search", entered)), want)
	}
	equal(t, "by name", usernames(page.click("Name")), "bob cy root ann")
	equal(t, "by email", usernames(page.click("Email")), "bob cy ann root")
	equal(t, "by username, twice", usernames(page.click("Username").click("Username")), "root cy bob ann")
	equal(t, "oldest first", usernames(page.click("Joined")), "root ann bob cy")
	equal(t, "sorted, then filtered", usernames(page.click("Username").press("Search", input{"group": "Design"})), "ann bob")
	equal(t, "filtered, then sorted", usernames(page.press("Search", input{"group": "Design"}).click("Username")), "ann bob")

	for _, query := range []string{"sort=height", "status=asleep", "page=0", "page=99999999999", "cursor=x"} {
		c.get("/account/admin/users?" + query).is(400)
	}
	c.get("/account/admin/users?page=9").is(200, "past the end")
}

func TestTablePagesForwardAndBack(t *testing.T) {
	f := newFixture(t, setup{})
	f.crowd(60)
	page := f.signedIn("root").get("/account/admin/users?search=user&sort=-username")
	var pages, seen []string
	for {
		pages, seen = append(pages, usernames(page)), append(seen, page.column("username")...)
		if !page.offers("Next") {
			break
		}
		page = page.click("Next")
		equal(t, "the next page is found by cursor", page.url.Query().Has("cursor"), true)
	}
	page.is(200, "51–60 of 60")
	slices.Reverse(seen)
	equal(t, "the rows are in order", slices.IsSorted(seen), true)
	equal(t, "the distinct rows", len(slices.Compact(seen)), 60)

	equal(t, "the first page", usernames(page.click("First")), pages[0])
	page = page.click("Previous")
	equal(t, "the page before", usernames(page), pages[1])
	equal(t, "a way back from the first page", page.click("Previous").offers("Previous"), false)
}

func TestAuditLogPagesBothWays(t *testing.T) {
	f := newFixture(t, setup{})
	f.crowd(119)
	c := f.signedIn("root")
	first := c.get("/account/admin/events")
	second := first.click("Next")
	last := second.click("Next")
	equal(t, "the newest event", first.column("target")[0], "user0000118")
	equal(t, "the second page's first", second.column("target")[0], "user0000068")
	equal(t, "the oldest event", last.column("target")[19], "root")
	equal(t, "a page behind the last", last.offers("Next"), false)
	back := last.click("Previous")
	equal(t, "back one", slices.Equal(back.column("target"), second.column("target")), true)
	equal(t, "a page before the first", back.click("Previous").offers("Previous"), false)

	c.get("/account/admin/users/2").press("Save changes", input{"first_name": "Ann"})
	history := c.get("/account/admin/users/2").click("History")
	equal(t, "the history", strings.Join(history.column("what"), "; "), "Changed first name; Created")
	equal(t, "who did it", strings.Join(history.column("by"), "; "), "root; System")
}

// A countingStore counts the reads of users.
type countingStore struct {
	users.Store
	reads atomic.Int64
}

func (s *countingStore) User(ctx context.Context, ref users.Ref) (users.User, error) {
	s.reads.Add(1)
	return s.Store.User(ctx, ref)
}

func (s *countingStore) Users(ctx context.Context, sel users.Selection) (users.Selected, error) {
	s.reads.Add(1)
	return s.Store.Users(ctx, sel)
}

func TestTablesReadUsersOnce(t *testing.T) {
	store := &countingStore{Store: memory.New()}
	f := newFixture(t, setup{store: store})
	f.crowd(60)
	c := f.signedIn("root")
	for _, path := range []string{"/account/admin/users", "/account/admin/events"} {
		store.reads.Store(0)
		c.get(path).is(200)
		equal(t, "the reads for "+path, store.reads.Load(), 1)
	}
}

func TestManyGroupsAreTypedNotListed(t *testing.T) {
	f := newFixture(t, setup{})
	for i := range 3 {
		groups := make([]string, users.MaxLabels)
		for j := range groups {
			groups[j] = fmt.Sprint("group", i, "-", j)
		}
		f.create(users.NewUser{Username: fmt.Sprint("user", i), Groups: groups})
	}
	page := f.signedIn("root").get("/account/admin/users")
	equal(t, "the filter", page.with("name", "group")[0].tag, "input")
	equal(t, "the table", usernames(page.press("Search", input{"group": "group1-7"})), "user1")
}

func BenchmarkConsoleAtAMillionUsers(b *testing.B) {
	db, err := sqlite.Open(b.Context(), filepath.Join(b.TempDir(), "users.db"))
	must(b, err)
	b.Cleanup(func() { must(b, db.Close()) })
	f := newFixture(b, setup{store: db})
	f.crowd(1_000_000)
	c := f.signedIn("root")
	const table = "/account/admin/users"
	for _, page := range []struct{ name, address string }{
		{"first", table},
		{"next", c.get(table+"?sort=email&page=30000").labelled("a", "Next").attrs["href"]},
		{"previous", table + "?page=100"},
		{"search", table + "?search=0765432"},
		{"group", table + "?group=group3"},
		{"events", "/account/admin/events"},
	} {
		b.Run(page.name, func(b *testing.B) {
			r := httptest.NewRequest(http.MethodGet, "http://example.com"+page.address, nil)
			r.AddCookie(c.jar.Cookies(r.URL)[0])
			for b.Loop() {
				w := httptest.NewRecorder()
				f.handler.ServeHTTP(w, r)
				equal(b, "the status", w.Code, http.StatusOK)
			}
		})
	}
}
