package web

import (
	"cmp"
	"io"
	"maps"
	"net/url"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/userkit/userkit/usercsv"
	"github.com/userkit/userkit/users"
)

const (
	usersPerPage = 25

	// With more groups than this, the filter takes a typed name.
	maxGroupChoices = 200
)

// A selection is what the table's URL says to show, and in which order.
type selection struct {
	Search, Role, Group, Status string
	Sort                        string // an order, after a minus sign if it is descending
}

const defaultSort = "-" + string(users.OrderRegistered)

func (v *visit) selection() selection {
	return selection{
		Search: strings.TrimSpace(v.query("search")), Role: v.query("role"), Group: strings.TrimSpace(v.query("group")),
		Status: v.query("status"), Sort: v.query("sort"),
	}
}

func (s selection) values() url.Values {
	return url.Values{"search": {s.Search}, "role": {s.Role}, "group": {s.Group}, "status": {s.Status}, "sort": {s.Sort}}
}

func (s selection) query() users.Query {
	order, desc := strings.CutPrefix(cmp.Or(s.Sort, defaultSort), "-")
	return users.Query{
		Search: s.Search, Roles: oneOrNone(s.Role), Groups: oneOrNone(s.Group), Statuses: oneOrNone(users.Status(s.Status)),
		OrderBy: users.Order(order), Desc: desc, Context: users.ContextEdit,
	}
}

func oneOrNone[T ~string](value T) []T {
	if value == "" {
		return nil
	}
	return []T{value}
}

// InTrash reports whether the table is the trash.
func (s selection) InTrash() bool { return s.Status == string(users.StatusTrashed) }

// Narrowed reports whether a search or a filter leaves users out.
func (s selection) Narrowed() bool {
	return s.Search != "" || s.Role != "" || s.Group != "" || s.Status != "" && !s.InTrash()
}

// A userTable is the data of users.html.
type userTable struct {
	selection
	Users         []*person
	Total         int
	First, Last   int // the places of the page's rows among all
	Pager         pager
	Columns       map[string]column
	Roles, Groups []string
	TypedGroup    bool
	TopRole       string
	Retention     string
}

// A pager links to the pages around one. A link is empty if there is no such page.
type pager struct {
	First, Previous, Next string
}

// A column is the heading of one that sorts.
type column struct {
	Label, URL string
	Sorted     string // "ascending", "descending" or ""
}

func (v *visit) listUsers() error {
	table := &userTable{selection: v.selection(), TopRole: v.Config.TopRole, Retention: span(v.Config.Lifetimes.Trash)}
	if err := v.fillTable(table); err != nil {
		return err
	}
	if err := v.fillFilters(table); err != nil {
		return err
	}
	p := &page{Name: "users", Title: "Users", section: "/admin/users", Data: table, Links: map[string]string{
		"export": withQuery(v.mount+"/admin/export", table.values()), "clear": v.page(),
	}}
	if table.InTrash() {
		p.Title, p.section, p.Links["clear"] = "Trash", trashSection, v.mount+trashSection
	} else if v.actor.Can(users.CapCreateUsers) {
		p.Links["new_user"] = v.page() + "/new"
	}
	return v.show(p)
}

// fillTable goes forward by cursor, and back by the page's number. A cursor can't
// be turned round, but nobody clicks far enough to make an offset slow.
func (v *visit) fillTable(t *userTable) error {
	n, err := strconv.ParseInt(cmp.Or(v.query("page"), "1"), 10, 24)
	if err != nil || n < 1 {
		return faulty("page", "must be the number of a page")
	}
	place := int(n)
	q := t.query()
	if q.PerPage, q.Cursor = usersPerPage, v.query("cursor"); q.Cursor == "" {
		q.Page = place
	}
	found, err := v.Service.List(v.ctx, v.actor, q)
	if err != nil {
		return err
	}
	for _, profile := range found.Items {
		t.Users = append(t.Users, v.person(profile.User))
	}
	before := (place - 1) * usersPerPage
	t.Total, t.First, t.Last = found.Total, before+1, before+len(t.Users)

	at := func(place int, cursor string) string {
		query := t.values()
		if place > 1 {
			query.Set("page", strconv.Itoa(place))
			query.Set("cursor", cursor)
		}
		return withQuery(v.page(), query)
	}
	if place > 1 {
		t.Pager.First, t.Pager.Previous = at(1, ""), at(place-1, "")
	}
	if found.NextCursor != "" {
		t.Pager.Next = at(place+1, found.NextCursor)
	}
	t.Columns = v.columns(t.selection)
	return nil
}

func (v *visit) columns(s selection) map[string]column {
	columns := map[string]column{}
	for order, label := range map[users.Order]string{
		users.OrderName: "Name", users.OrderUsername: "Username", users.OrderEmail: "Email", users.OrderRegistered: "Joined",
	} {
		c, resorted := column{Label: label}, s
		resorted.Sort = string(order)
		switch cmp.Or(s.Sort, defaultSort) {
		case string(order):
			c.Sorted, resorted.Sort = "ascending", "-"+string(order)
		case "-" + string(order):
			c.Sorted = "descending"
		}
		c.URL = withQuery(v.page(), resorted.values())
		columns[string(order)] = c
	}
	return columns
}

// fillFilters offers the chosen role and group even if they are no longer in use.
func (v *visit) fillFilters(t *userTable) error {
	groups, err := v.Service.Groups(v.ctx, v.actor)
	including := func(names []string, chosen string) []string {
		if chosen == "" || slices.Contains(names, chosen) {
			return names
		}
		return append(names, chosen)
	}
	t.Roles = including(slices.Sorted(maps.Keys(v.Config.Roles)), t.Role)
	t.Groups, t.TypedGroup = including(groups, t.Group), len(groups) > maxGroupChoices
	return err
}

// exportUsers sends all that the table's selection matches.
func (v *visit) exportUsers() error {
	disposition := `attachment; filename="users-` + v.Config.Now().UTC().Format(time.DateOnly) + `.csv"`
	return v.WriteCSV(v.w, v.r, disposition, func(out io.Writer) error {
		return usercsv.Export(v.ctx, v.Service, v.actor, out, v.selection().query(), &usercsv.ExportOptions{BOM: true})
	})
}
