package storetest

import (
	"fmt"
	"slices"

	"github.com/google/uuid"

	"github.com/userkit/userkit/users"
)

var selectionRules = []rule{
	{"every filter works with every order and page", checkMatrix},
	{"search is a plain substring of one chosen key", checkSearch},
	{"lists and totals follow updates and deletes", checkDrift},
	{"few matches and many are found alike among thousands", checkThousands},
	{"a list may have 10000 values", checkLongLists},
}

var (
	outsideTrash = []users.Status{users.StatusActive, users.StatusDisabled}
	everyKey     = users.FieldUsername | users.FieldEmail | users.FieldName | users.FieldFirstName | users.FieldExternalID
)

func search(term string) users.Filter { return users.Filter{Search: term, SearchIn: everyKey} }

// basicFilters are those for which a store is likely to keep totals or indexes.
func basicFilters() []users.Filter {
	return []users.Filter{
		{},
		{Statuses: []users.Status{users.StatusActive}},
		{Statuses: []users.Status{users.StatusTrashed}},
		{Statuses: []users.Status{users.StatusDisabled, users.StatusTrashed, users.StatusDisabled}},
		{Roles: []string{"admin"}},
		{Roles: []string{"member"}},
		{Roles: []string{"author", "member", "author"}},
		{Groups: []string{"a"}},
		{Groups: []string{"a_b", "a,b", `a"b`, `a\b`, "NULL", "new"}},
		{Published: new(true)},
		{Published: new(false)},
		{Guest: new(true)},
		{Guest: new(false)},
		{Holdings: []users.Holding{{ExtraCapabilities: []string{"export"}}}},
		search("a"), search("an"), search("smith"), search("example"), search("e1"), search("山田"),
	}
}

func (m *model) otherFilters() []users.Filter {
	filters := []users.Filter{
		{IDs: []int64{}, Roles: []string{}, Statuses: []users.Status{}, Holdings: []users.Holding{}, SearchIn: everyKey},
		{IDs: []int64{nobody}},
		{ExcludeIDs: []int64{1, 2, 2, 50, nobody}},
		{Statuses: []users.Status{users.StatusActive, users.StatusDisabled, users.StatusTrashed}},
		{Roles: []string{"Admin", "adm", "%", "export"}},
		{Roles: []string{"author"}, Statuses: []users.Status{users.StatusActive}},
		{Roles: []string{"editor", "author"}, Groups: []string{"a", "é"}},
		{Roles: []string{"member"}, Search: "ann", SearchIn: users.FieldName, Published: new(false), ExcludeIDs: []int64{7}},
		{Holdings: []users.Holding{{}}},
		{Holdings: []users.Holding{{MinLevel: 100}}},
		{Holdings: []users.Holding{{MinLevel: -1, Published: true}}},
		{Holdings: []users.Holding{{Roles: []string{"editor", "admin"}}}},
		{Holdings: []users.Holding{{Roles: []string{"author"}, ExtraCapabilities: []string{"review", "export"}, MinLevel: 500}}},
		{Holdings: []users.Holding{{Roles: []string{"member"}}, {Roles: []string{"author"}, Published: true}}},
		{TrashedBefore: hour(5)},
		{IdleSince: hour(5)},
		{IdleSince: hour(8), Guest: new(true)},
	}
	named := m.naming(9)
	return append(filters,
		users.Filter{IDs: named.IDs}, users.Filter{UUIDs: named.UUIDs}, users.Filter{Logins: named.Logins},
		users.Filter{Slugs: named.Slugs}, users.Filter{ExternalIDs: named.ExternalIDs}, named,
		users.Filter{IDs: named.IDs, ExcludeIDs: m.naming(2).IDs, Search: "e", SearchIn: everyKey},
	)
}

// naming returns a filter that lists every nth user by each key, some twice.
func (m *model) naming(nth int) users.Filter {
	var f users.Filter
	for i, id := range slices.Backward(append(m.ids(), m.ids()[0])) {
		if u := m.users[id]; i%nth == 0 || i == len(m.users) {
			f.IDs, f.UUIDs, f.Slugs = append(f.IDs, id), append(f.UUIDs, u.UUID), append(f.Slugs, u.Slug)
			f.Logins = append(f.Logins, [][]string{{u.keys.Username}, {u.keys.Email}, {u.keys.Username, u.keys.Email}}[id%3]...)
			f.ExternalIDs = append(f.ExternalIDs, u.ExternalID)
		}
	}
	isEmpty := func(s string) bool { return s == "" }
	f.Logins, f.ExternalIDs = slices.DeleteFunc(f.Logins, isEmpty), slices.DeleteFunc(f.ExternalIDs, isEmpty)
	return f
}

// andOutsideTrash adds each filter as most lists use it: without the trash.
func andOutsideTrash(filters []users.Filter) []users.Filter {
	var both []users.Filter
	for _, f := range filters {
		if both = append(both, f); len(f.Statuses) == 0 {
			f.Statuses = outsideTrash
			both = append(both, f)
		}
	}
	return both
}

// A thoroughness says how many orders and pages each filter is tried with.
type thoroughness int

const (
	sampled    thoroughness = iota // two orders, with two pages each
	everyOrder                     // all orders in both directions, with two pages each
	exhaustive                     // all orders in both directions, with every kind of page
)

// filters checks each filter. Where it samples, it moves on through the orders
// and the kinds of page, so that a run of filters covers them all.
func (c checker) filters(filters []users.Filter, how thoroughness) {
	c.t.Helper()
	d, orders := newDice(), c.t.orders
	for _, f := range filters {
		matches := c.model.matches(f)
		ways := d.Perm(2 * len(orders))
		if how == sampled {
			ways = ways[:2]
		}
		for _, way := range ways {
			sel := users.Selection{Filter: f, OrderBy: orders[way/2], Desc: way%2 == 1}
			sortUsers(matches, sel.OrderBy, sel.Desc)
			pages := pagesOf(d, sel, matches)
			if how != exhaustive {
				pages = []users.Selection{pages[0], pick(d, pages[1:])}
			}
			for _, page := range pages {
				c.page(matches, page)
			}
		}
	}
}

// pagesOf returns each kind of page of a list, the first with its total first.
func pagesOf(d dice, sel users.Selection, sorted []*modelUser) []users.Selection {
	page := func(after *users.Position, offset, limit int, count bool) users.Selection {
		sel.After, sel.Offset, sel.Limit, sel.Count = after, offset, limit, count
		return sel
	}
	n := len(sorted)
	pages := []users.Selection{
		page(nil, 0, 10, true),
		page(nil, 0, 3, false),
		page(nil, 0, 0, true),
		page(nil, 0, 0, false),
		page(nil, d.IntN(n+1), 7, d.oneIn(2)),
		page(nil, n*9/10, 7, false),
		page(nil, max(0, n-2), 5, true),
		page(nil, n+d.IntN(2), 5, true),
	}
	if n == 0 {
		return pages
	}
	held := pick(d, sorted).positions[sel.OrderBy]
	first, last := sorted[0].positions[sel.OrderBy], sorted[n-1].positions[sel.OrderBy]
	unheld := held
	if unheld.ID = pick(d, []int64{0, nobody}); unheld.Key != "" && d.oneIn(2) {
		unheld.Key += "!"
	}
	return append(pages,
		page(&held, 0, 7, false),
		page(&held, 0, 7, true),
		page(&held, d.IntN(n), 4, true),
		page(&first, n*3/4, 4, d.oneIn(2)),
		page(&unheld, 0, 7, d.oneIn(2)),
		page(&last, 0, 7, true),
	)
}

func checkMatrix(t *trial) {
	t.write(func(w *writer) { w.insert(newDice().randomUsers(1, 200)...) })
	t.reading().everything()
	t.reading().filters([]users.Filter{{}, {Statuses: outsideTrash}, {Statuses: outsideTrash, Roles: []string{"author"}}}, exhaustive)
	filters := slices.Concat(basicFilters(), t.model.otherFilters())
	t.reading().filters(filters, everyOrder)
	t.reading().filters(andOutsideTrash(filters), sampled)
}

func checkSearch(t *trial) {
	fenced := plainUser(1000)
	fenced.Username, fenced.Email, fenced.Name = "qqj", "kkq@jjq", "wwq"
	fenced.FirstName, fenced.LastName, fenced.ExternalID = "vvq", "xxq", "YYQ"
	// The trigrams of "abcde" and of "hijk" are all here, but neither word is.
	scattered := plainUser(1001)
	scattered.Name, scattered.FirstName, scattered.LastName = "abcd bcde hij", "ijk", "q"
	t.write(func(w *writer) { w.insert(append(newDice().randomUsers(1, 150), fenced, scattered)...) })

	terms := []string{
		"q", "z", "1", " ", "%", "_", `\`, `"`, "'", "*", "(", "[", "^", ":", "-", ".", "@", "山", "😀", "\uFA0E",
		"nn", "0%", "a_", "_b", `c\`, `\d`, `"a`, "o'", "n ", " s", "or", "山田", "田山", "太郎", "민준", "😀.", "ив",
		"ann", "a_b", "a%b", "00%", "%%%", "___", `c\d`, `\\\`, `"ace"`, `e" `, `"""`, "o'brien", "[x]", "[x]*", "a*b",
		"(a|b)", "x:y^z", "ann or bob", "ann smith", "smith ann", "n m", " la ", "aaa", "aaaa", "aaaaa",
		"strasse", "emile", "oyvind", "σοφια", "иван", "محمد", "山田山", "郎 山田", "@mail.test", "0000-0002-1",
		"unsearched", "a.test", "abcde", "hijk", "vvq xxq", "no such text",
	}
	parts := []string{"qqj", "kkq@jjq", "wwq", "vvq xxq", "yyq"}
	var filters []users.Filter
	for _, term := range terms {
		filters = append(filters, search(term))
	}
	t.reading().filters(andOutsideTrash(filters), sampled)

	find := func(term string, in users.Fields) {
		t.reading().users(users.Selection{Filter: users.Filter{Search: term, SearchIn: in}, Limit: 3, Count: true})
	}
	for _, part := range parts {
		for _, field := range searchFields {
			for _, term := range []string{part, part[:1], part[:2], part[len(part)-2:]} {
				find(term, field)
				find(term, everyKey&^field)
			}
		}
		for _, next := range parts {
			for _, joint := range []string{"", " "} {
				find(part+joint+next, everyKey)
				find(part[len(part)-1:]+joint+next[:1], everyKey)
			}
		}
	}
}

func checkDrift(t *trial) {
	d := newDice()
	for round := range int64(3) {
		t.write(func(w *writer) { w.insert(d.randomUsers(1+60*round, 60)...) })
		for ids := range slices.Chunk(t.model.ids(), 25) {
			t.write(func(w *writer) { d.churn(w, ids) })
		}
		t.reading().everything()
		t.reading().filters(andOutsideTrash(basicFilters()), sampled)
	}
	t.reading().filters(t.model.otherFilters(), sampled)

	t.write(func(w *writer) {
		for _, id := range w.model.ids() {
			w.deleteUser(id)
		}
	})
	t.reading().everything()
	t.reading().filters(andOutsideTrash(basicFilters()), sampled)
}

func checkThousands(t *trial) {
	d := newDice()
	list := d.randomUsers(1, 3000)
	for i := range list {
		// These matches all lie at one end of the order by name, where a scan meets them last.
		if i%12 == 0 {
			list[i].Name, list[i].Roles = fmt.Sprint("😀😀 latecomer ", i%7), []string{"late"}
		}
	}
	for batch := range slices.Chunk(list, 1500) {
		t.write(func(w *writer) { w.insert(batch...) })
	}
	skewed := []users.Filter{search("latecomer"), {Roles: []string{"late"}}, search("user2999@"), search("@example.com")}
	for i := range skewed {
		skewed[i].Statuses = outsideTrash
	}
	t.reading().filters(skewed, everyOrder)
	t.write(func(w *writer) { d.churn(w, w.model.ids()[1400:1600]) })
	t.reading().filters([]users.Filter{{Statuses: outsideTrash}}, everyOrder)
	t.reading().filters(andOutsideTrash(append(basicFilters(), search("-12"), search("qz"), search("no such text"))), sampled)
	t.reading().everything()
}

func checkLongLists(t *trial) {
	t.write(func(w *writer) {
		w.insert(newDice().randomUsers(1, 40)...)
		w.furnish(1)
	})
	f := t.model.naming(2)
	id := func(i int) int64 { return nobody + int64(i) }
	name := func(i int) string { return fmt.Sprint("unknown", i) }
	f.IDs, f.ExcludeIDs = padded(f.IDs, id), padded([]int64{3}, id)
	f.UUIDs = padded(f.UUIDs, func(i int) uuid.UUID { return uuidOf(id(i)) })
	f.Logins, f.Slugs, f.ExternalIDs = padded(f.Logins, name), padded(f.Slugs, name), padded(f.ExternalIDs, name)
	f.Roles, f.Groups = padded([]string{"member", "author"}, name), padded(oddNames, name)
	f.Statuses = padded(outsideTrash, func(int) users.Status { return users.StatusActive })
	f.Holdings = []users.Holding{{Roles: f.Roles, ExtraCapabilities: padded([]string{"export"}, name)}}
	for _, filter := range []users.Filter{
		{IDs: f.IDs}, {ExcludeIDs: f.ExcludeIDs}, {UUIDs: f.UUIDs}, {Logins: f.Logins}, {Slugs: f.Slugs},
		{ExternalIDs: f.ExternalIDs}, {Roles: f.Roles}, {Groups: f.Groups}, {Statuses: f.Statuses}, {Holdings: f.Holdings}, f,
	} {
		t.reading().users(users.Selection{Filter: filter, OrderBy: users.OrderName, Limit: maxList, Count: true})
	}
	t.reading().credentials(users.CredentialSelection{UserIDs: f.IDs})
	t.reading().counters(users.CounterSelection{Keys: padded([]string{"key1"}, name)})
}

// padded returns the longest list allowed, with the given values at its end.
func padded[T any](values []T, filler func(int) T) []T {
	list := make([]T, maxList-len(values), maxList)
	for i := range list {
		list[i] = filler(i)
	}
	return append(list, values...)
}
