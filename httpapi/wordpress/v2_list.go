package wordpress

import (
	"cmp"
	"maps"
	"net/url"
	"slices"
	"strconv"
	"strings"

	"github.com/userkit/userkit/users"
)

var orders = map[string]users.Order{
	"id": users.OrderID, "include": users.OrderInclude, "name": users.OrderName, "registered_date": users.OrderRegistered,
	"slug": users.OrderSlug, "include_slugs": users.OrderSlugs, "email": users.OrderEmail, "url": users.OrderURL,
}

var orderByArg = textArg("orderby", "What to sort by.", slices.Sorted(maps.Keys(orders))...)

var listArgs = []arg{
	contextArg,
	numberArg("page", "The page, from 1.", 1).byDefault("1"),
	numberArg("per_page", "How many users a page has.", 1).upTo(users.MaxPerPage).byDefault("10"),
	numberArg("offset", "How many users to skip, in place of page.", 0),
	textArg("search", "A part of the username, the display name or, with list_users, the email."),
	listArg("search_columns", "Where to search. An id or a slug must match whole.", typeString, slices.Sorted(maps.Keys(searchColumns))...).byDefault("[]"),
	listArg("include", "Only these IDs, whatever the other filters say.", typeInteger).byDefault("[]"),
	listArg("exclude", "None of these IDs.", typeInteger).byDefault("[]"),
	listArg("slug", "Only these slugs.", typeString),
	listArg("roles", "Only the holders of any of these roles.", typeString),
	listArg("capabilities", "Only the holders of any of these capabilities.", typeString),
	textArg("who", "Only those who may write posts.", "authors"),
	flagArg("has_published_posts", "Only published users."),
	textArg("order", "The direction.", "asc", "desc").byDefault(`"asc"`),
	orderByArg.byDefault(`"id"`),
}

func listUsers(c *call) error {
	if err := c.mayList(); err != nil {
		return err
	}
	q, err := c.query()
	if err != nil {
		return c.translate(err, "rest_user_cannot_view")
	}
	page, err := c.site.Service.List(c.ctx(), c.actor, q)
	// Some sites keep the order by name from strangers, who then still get a list.
	if blames(err, "orderby", users.CodeForbidden) && !isGiven(c.params, "orderby") {
		q.OrderBy = users.OrderSlug
		page, err = c.site.Service.List(c.ctx(), c.actor, q)
	}
	if err != nil {
		return c.translate(err, "rest_user_cannot_view")
	}
	c.setPaging(&q, page.Total)
	items, shape := make([]object, len(page.Items)), c.context()
	for i := range page.Items {
		items[i] = c.entity(&page.Items[i], shape)
	}
	return c.replyList(items)
}

func (c *call) mayList() error {
	order := orders[c.text("orderby")]
	for _, rule := range []struct {
		applies                  bool
		capability, code, action string
	}{
		{len(c.list("roles"))+len(c.list("capabilities")) > 0, users.CapListUsers, "rest_user_cannot_view", "Filtering by role or capability"},
		{c.context() == users.ContextEdit, users.CapListUsers, "rest_forbidden_context", "Listing in the edit context"},
		{order == users.OrderEmail || order == users.OrderRegistered, users.CapListUsers, "rest_forbidden_orderby", "Sorting by that field"},
		{c.wantsAuthors(), capEditPosts, "rest_forbidden_who", "Listing the authors"},
	} {
		if err := c.need(rule.capability, rule.code, rule.action); rule.applies && err != nil {
			return err
		}
	}
	return nil
}

// wantsAuthors is false for anonymous callers, to whom the documentation gives the
// published users. WordPress 6 refuses them.
func (c *call) wantsAuthors() bool { return c.text("who") != "" && (c.isWP6 || !c.actor.IsAnonymous()) }

// wantsPublished takes a list of post types for true, since the host doesn't say
// what a user has published.
func (c *call) wantsPublished() bool {
	if on, isBool := c.params["has_published_posts"].Bool(); isBool {
		return on
	}
	return len(c.list("has_published_posts")) > 0
}

// confinedToPublished reports whether the Service may show the caller authors who
// have not published, as WordPress does only for who=authors.
func (c *call) confinedToPublished() bool {
	return !c.actor.Can(users.CapListUsers) && c.site.Config.Visibility.Cards == users.CardsPublished
}

func (c *call) query() (users.Query, error) {
	q := users.Query{
		Include: c.ids("include"),
		OrderBy: orders[c.text("orderby")],
		Desc:    c.text("order") == "desc",
		Page:    max(c.number("page"), 1),
		PerPage: cmp.Or(c.number("per_page"), users.DefaultPerPage),
		Offset:  c.number("offset"),
		Context: users.ContextEdit,
	}
	if c.confinedToPublished() && !c.wantsAuthors() {
		q.Published = new(true)
	}
	if c.isWP6 {
		q.OrderBy = cmp.Or(q.OrderBy, users.OrderName)
	}
	switch {
	case len(q.Include) == 0:
		q.Exclude = c.ids("exclude")
	case !c.isWP6: // by the documentation, include overrides every other filter
		return q, nil
	}
	if c.wantsPublished() {
		q.Published = new(true)
	}
	q.Slugs = c.list("slug")
	q.Roles, q.Capabilities = c.list("roles"), c.list("capabilities")
	if err := c.filterByGrants(&q); err != nil {
		return q, err
	}
	return q, c.search(&q)
}

// setPaging sets the totals, and the links to the pages on either side.
func (c *call) setPaging(q *users.Query, total int) {
	header, size := c.w.Header(), q.PerPage
	pages := (total + size - 1) / size
	header.Set("X-WP-Total", strconv.Itoa(total))
	header.Set("X-WP-TotalPages", strconv.Itoa(pages))

	var links []string
	add := func(relation string, start int) {
		links = append(links, "<"+c.pageURL(start, size)+`>; rel="`+relation+`"`)
	}
	start := cmp.Or(q.Offset, (min(q.Page, pages+2)-1)*size)
	switch {
	case start >= total && start > 0:
		add("prev", max(pages-1, 0)*size)
	case start > 0:
		add("prev", max(start-size, 0))
	}
	if start < total-size {
		add("next", start+size)
	}
	if len(links) > 0 {
		header.Set("Link", strings.Join(links, ", "))
	}
}

// pageURL is the request's URL, moved to the page that skips start users. It
// keeps the order of the query, which orderby=include depends on.
func (c *call) pageURL(start, size int) string {
	var pairs []string
	for pair := range strings.SplitSeq(c.r.URL.RawQuery, "&") {
		name, value, _ := strings.Cut(pair, "=")
		if name = reescape(name); name != "" && name != "page" && name != "offset" {
			pairs = append(pairs, name+"="+reescape(value))
		}
	}
	if start%size != 0 {
		pairs = append(pairs, "offset="+strconv.Itoa(start))
	}
	pairs = append(pairs, "page="+strconv.Itoa((start+size-1)/size+1))
	return c.mount + v2Users + "?" + strings.Join(pairs, "&")
}

// reescape leaves no character that could end a link early.
func reescape(escaped string) string {
	text, _ := url.QueryUnescape(escaped) // dispatch has parsed the query
	return url.QueryEscape(text)
}
