package console

import (
	"cmp"
	"errors"
	"maps"
	"slices"
	"strconv"
	"strings"

	"github.com/userkit/userkit/httpapi/web/internal/ui"
	"github.com/userkit/userkit/users"
)

const (
	usersPerPage = 25

	// With more groups than this, the filter takes a typed name.
	maxGroupChoices = 200
)

// A userTable is the data of users.html.
type userTable struct {
	selection
	Users         []*ui.Person
	Total         int
	First, Last   int // the positions of the page's first and last row in the whole list
	Pager         pager
	Columns       map[string]column // name, username, email and registered
	Roles, Groups []string
	TypedGroup    bool
	TopRole       string
	Retention     string

	Refused bool   // the search or a filter is invalid, so there are no rows
	Error   string // why, unless one of the More filters shows it

	Imported bool        // the visitor comes from an import
	Actions  []ui.Choice // what can be done to ticked users
	IDs      string      // of the page's users, with commas
}

// A pager links to the pages around one. A link is empty if there is no such page.
type pager struct {
	First, Previous, Next string
}

// A column is the heading of a sortable column.
type column struct {
	Label, URL string
	Sorted     string // "ascending", "descending" or ""
}

func listUsers(v *ui.Visit) error {
	table := &userTable{selection: selectionOf(v), TopRole: v.Config.TopRole, Retention: v.Lang.Duration(v.Config.Lifetimes.Trash)}
	switch err := fillTable(v, table); {
	case errors.Is(err, users.ErrInvalid): // show the filters again, so that they can be corrected
		filters := &ui.Form{Fields: table.More}
		v.ShowRefusal(filters, err)
		table.Refused, table.Error = true, filters.Error
	case err != nil:
		return err
	}
	if !table.InTrash() {
		table.Actions = bulkChoices(v)
	}
	if err := fillFilters(v, table); err != nil {
		return err
	}
	p := &ui.Page{Name: "users", Title: v.T("Users"), Section: "/admin/users", Data: table, Links: map[string]string{
		"export": ui.WithQuery(v.Prefix+"/admin/export", table.values()), "clear": v.Path(),
		"about_export": ui.WithQuery(v.Prefix+"/admin/about-export", table.values()), "here": v.PathAndQuery(),
	}}
	if table.InTrash() {
		p.Title, p.Section, p.Links["clear"] = v.T("Trash"), trashSection, v.Prefix+trashSection
	} else if v.MayOpen("/admin/users/new") {
		p.Links["new_user"] = v.Path() + "/new"
	}
	if !table.InTrash() && v.MayOpen("/admin/invite") {
		p.Links["invite"] = ui.WithQuery(v.Prefix+"/admin/invite", table.values())
		table.Imported = strings.HasPrefix(string(v.PendingFlash()), string(flashImported))
	}
	return v.Show(p)
}

// fillTable goes forward by cursor, and back by the page's number. A cursor can't
// be reversed, and nobody pages far enough by hand to make an offset slow.
func fillTable(v *ui.Visit, t *userTable) error {
	n, err := strconv.ParseInt(cmp.Or(v.Query("page"), "1"), 10, 24)
	if err != nil || n < 1 {
		return ui.InvalidField("page", ui.Msg("must be the number of a page"))
	}
	number := int(n)
	q, err := t.query()
	if err != nil {
		return err
	}
	if q.PerPage, q.Cursor = usersPerPage, v.Query("cursor"); q.Cursor == "" {
		q.Page = number
	}
	found, err := v.Service.List(v.Ctx, v.Actor, q)
	if err != nil {
		return err
	}
	var ids []string
	for _, profile := range found.Items {
		t.Users, ids = append(t.Users, v.Person(profile.User)), append(ids, strconv.FormatInt(profile.ID, 10))
	}
	t.IDs = strings.Join(ids, ",")
	before := (number - 1) * usersPerPage
	t.Total, t.First, t.Last = found.Total, before+1, before+len(t.Users)

	at := func(number int, cursor string) string {
		query := t.values()
		if number > 1 {
			query.Set("page", strconv.Itoa(number))
			query.Set("cursor", cursor)
		}
		return ui.WithQuery(v.Path(), query)
	}
	if number > 1 {
		t.Pager.First, t.Pager.Previous = at(1, ""), at(number-1, "")
	}
	if found.NextCursor != "" {
		t.Pager.Next = at(number+1, found.NextCursor)
	}
	t.Columns = sortColumns(v, t.selection)
	return nil
}

func sortColumns(v *ui.Visit, s selection) map[string]column {
	columns := map[string]column{}
	for order, label := range map[users.Order]string{
		users.OrderDisplayName: v.T("Name"), users.OrderUsername: v.T("Username"), users.OrderEmail: v.T("Email"), users.OrderRegistered: v.T("Joined"),
	} {
		c, resorted := column{Label: label}, s
		resorted.Sort = string(order)
		switch cmp.Or(s.Sort, defaultSort) {
		case string(order):
			c.Sorted, resorted.Sort = "ascending", "-"+string(order)
		case "-" + string(order):
			c.Sorted = "descending"
		}
		c.URL = ui.WithQuery(v.Path(), resorted.values())
		columns[strings.TrimPrefix(string(order), "display_")] = c
	}
	return columns
}

// fillFilters offers the chosen role and group even if they are no longer in use.
func fillFilters(v *ui.Visit, t *userTable) error {
	groups, err := v.Service.Groups(v.Ctx, v.Actor)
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
