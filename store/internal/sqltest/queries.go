// Package sqltest holds the tests, benchmarks and data that the two SQL stores
// share, beyond the contract that package storetest checks.
package sqltest

import (
	"fmt"
	"time"

	"github.com/userkit/userkit/users"
)

var (
	listed  = []users.Status{users.StatusActive, users.StatusDisabled}
	active  = []users.Status{users.StatusActive}
	trashed = []users.Status{users.StatusTrashed}

	orders = []users.Order{
		users.OrderID, users.OrderUsername, users.OrderName, users.OrderEmail,
		users.OrderSlug, users.OrderURL, users.OrderRegistered, users.OrderDisplayName, users.OrderCardName,
	}
)

const staffSearch = users.FieldUsername | users.FieldEmail | users.FieldName | users.FieldFirstName | users.FieldExternalID

// A Query is a selection that a service often makes.
type Query struct {
	Name string
	users.Selection
}

// Queries returns the common selections from a crowd of n.
func Queries(n int) []Query {
	page := func(f users.Filter) users.Selection {
		if f.Statuses == nil {
			f.Statuses = listed
		}
		return users.Selection{Filter: f, OrderBy: users.OrderName, Limit: 20, Count: true}
	}
	search := func(text string) users.Selection { return page(users.Filter{Search: text, SearchIn: staffSearch}) }
	first, deep, middle := page(users.Filter{}), page(users.Filter{}), page(users.Filter{})
	first.Count, deep.Offset, middle.Offset = false, n/10*9, n/2
	byEmail := page(users.Filter{Roles: []string{"editor"}})
	byEmail.OrderBy = users.OrderEmail
	someone, late := Person(int64(n/2)), Epoch.Add(100_000*time.Hour)
	byID := func(sel users.Selection) users.Selection {
		sel.OrderBy = users.OrderID
		return sel
	}
	week := users.Filter{RegisteredFrom: Epoch.Add(10*day + time.Hour), RegisteredBefore: Epoch.Add(17*day + time.Hour)}
	customers := []string{"cus_1", "cus_2", "cus_3", "cus_4", "cus_5", "cus_6", "cus_7", "cus_8"}
	weekAsShown := page(week)
	weekAsShown.OrderBy = users.OrderDisplayName
	cards := page(users.Filter{Statuses: active, Unclaimed: new(false)})
	cards.OrderBy = users.OrderCardName
	queries := []Query{
		{"page", first},
		{"page_with_total", page(users.Filter{})},
		{"offset_deep", deep},
		{"offset_middle", middle},
		{"role", page(users.Filter{Roles: []string{"editor"}})},
		{"role_of_most", page(users.Filter{Roles: []string{"member"}})},
		{"role_by_email", byEmail},
		{"two_roles", page(users.Filter{Roles: []string{"editor", "author"}})},
		{"role_and_group", page(users.Filter{Roles: []string{"member"}, Groups: []string{"team-7"}})},
		{"holding", page(users.Filter{Holdings: []users.Holding{{Roles: []string{"admin"}, MinLevel: 5}}})},
		{"published", page(users.Filter{Statuses: active, Published: new(true)})},
		{"trash", page(users.Filter{Statuses: trashed})},
		{"last_admin", users.Selection{Filter: users.Filter{Statuses: active, Roles: []string{"admin"}}, Limit: 2}},
		{"idle_guests", users.Selection{Filter: users.Filter{Statuses: listed, Guest: new(true), IdleSince: late}, Limit: 100}},
		{"old_trash", users.Selection{Filter: users.Filter{Statuses: trashed, TrashedBefore: late}, Limit: 100}},
		{"logins", page(users.Filter{Logins: []string{someone.Username, "nobody"}})},
		{"search_rare", search("maria lindason")},
		{"search_some", search("maria.l")},
		{"search_many", search("lindi")},
		{"search_percents", search("berg")},
		{"search_quarter", search("post.test")},
		{"search_one_letter", search("z")},
		{"search_two_letters", search("ov")},
		{"search_two_letters_absent", search("qx")},
		{"words", page(users.Filter{Words: []string{"lind", "maria"}, SearchIn: staffSearch})},
		{"cards", cards},
		{"meta_rare", page(users.Filter{Meta: map[string][]string{"customer": customers}})},
		{"week", page(week)},
		{"week_by_id", byID(page(week))},
		{"week_by_display_name", weekAsShown},
		{"seen_lately", page(users.Filter{SeenFrom: Person(int64(n)).RegisteredAt.Add(25 * day)})},
		{"suspended", page(users.Filter{Suspended: new(true), SuspendedAt: Epoch.Add(35 * day)})},
		{"total_seen", users.Selection{Filter: users.Filter{Statuses: listed, SeenFrom: Epoch.Add(day)}, Count: true}},
		{"total_second_factor", users.Selection{Filter: users.Filter{Statuses: listed, SecondFactor: new(true)}, Count: true}},
	}
	for _, order := range orders {
		for _, desc := range []bool{false, true} {
			queries = append(queries, Query{fmt.Sprintf("cursor_%s_desc=%t", order, desc), users.Selection{
				Filter: users.Filter{Statuses: listed}, OrderBy: order, Desc: desc, After: new(users.PositionOf(&someone, order)), Limit: 20,
			}})
		}
	}
	return queries
}
