package httpapi

import (
	"cmp"
	"math"
	"net/http"
	"net/url"
	"strconv"
	"strings"

	"github.com/userkit/userkit/users"
)

func listUsers(c *call) error {
	in := &c.query
	q := in.filters()
	q.Context, q.Cursor, q.Offset = in.context(), valueOf(in.text("cursor")), valueOf(in.integer("offset"))
	q.Page, q.PerPage = in.count("page", math.MaxInt), in.count("per_page", users.MaxPerPage)
	if total := in.boolean("total"); total != nil {
		q.SkipTotal = !*total
	}
	page, err := c.Service.List(c.ctx, c.actor, q)
	if err := c.join(err); err != nil {
		return err
	}
	c.linkPages(&q, page.NextCursor)
	e := c.encoder()
	defer e.release()
	e.page(&page)
	e.send(http.StatusOK)
	return nil
}

// filters takes what a list and an export share: which users, in what order.
func (in *input) filters() users.Query {
	return users.Query{
		Search:       valueOf(in.text("search")),
		Words:        valueOf(in.text("words")),
		Include:      valueOf(in.ids("include")),
		Exclude:      valueOf(in.ids("exclude")),
		Slugs:        valueOf(in.names("slug")),
		Roles:        valueOf(in.names("roles")),
		Capabilities: valueOf(in.names("capabilities")),
		Groups:       valueOf(in.names("groups")),
		Statuses:     each(valueOf(in.names("status")), func(s string) users.Status { return users.Status(s) }),
		Meta:         in.metaFilter(),

		Published:     in.boolean("published"),
		Guest:         in.boolean("guest"),
		EmailVerified: in.boolean("email_verified"),
		Unclaimed:     in.boolean("unclaimed"),
		SecondFactor:  in.boolean("second_factor"),
		Suspended:     in.boolean("suspended"),

		RegisteredAfter:  in.bound("registered_after"),
		RegisteredBefore: in.bound("registered_before"),
		SeenAfter:        in.bound("seen_after"),
		SeenBefore:       in.bound("seen_before"),

		OrderBy: users.Order(in.choice("orderby", "id", "username", "name", "display_name", "email", "slug", "url", "registered", "include")),
		Desc:    in.descending(),
	}
}

func (e *encoder) page(page *users.Page) {
	e.raw(`{"items":[`)
	for i := range page.Items {
		e.comma()
		e.user(&page.Items[i])
	}
	e.raw("]")
	if e.key("total"); page.Total < 0 {
		e.raw("null")
	} else {
		e.integer(int64(page.Total))
	}
	e.key("next_cursor")
	e.textOrNull(page.NextCursor)
	e.raw("}")
}

// linkPages links to the neighbouring pages by offset or number if the request used
// one of those, and otherwise by cursor.
func (c *call) linkPages(q *users.Query, nextCursor string) {
	var prev, next string
	switch size := cmp.Or(q.PerPage, users.DefaultPerPage); {
	case q.Offset > 0:
		prev, next = "offset="+strconv.Itoa(max(q.Offset-size, 0)), "offset="+strconv.Itoa(q.Offset+size)
	case q.Page > 1:
		prev, next = "page="+strconv.Itoa(q.Page-1), "page="+strconv.Itoa(q.Page+1)
	case q.Page == 1 && q.Cursor == "":
		next = "page=2"
	default:
		next = "cursor=" + url.QueryEscape(nextCursor)
	}
	if nextCursor == "" {
		next = ""
	}
	c.link(prev, next)
}

// link sets the Link header. prev and next are each the parameter that starts
// that page, or empty if there is none.
func (c *call) link(prev, next string) {
	if prev == "" && next == "" {
		return
	}
	base := c.Mount(c.r) + c.r.URL.Path + "?" + withoutPosition(c.r.URL.RawQuery)
	var links []string
	if next != "" {
		links = append(links, "<"+base+next+`>; rel="next"`)
	}
	if prev != "" {
		links = append(links, "<"+base+prev+`>; rel="prev"`)
	}
	c.w.Header().Set("Link", strings.Join(links, ", "))
}

// withoutPosition returns a query string without page, offset and cursor. The result
// is fully escaped, and ends in "&" unless it is empty.
func withoutPosition(query string) string {
	var kept strings.Builder
	for pair := range strings.SplitSeq(query, "&") {
		name, text, _ := strings.Cut(pair, "=")
		name, _ = url.QueryUnescape(name)
		text, _ = url.QueryUnescape(text)
		if key, _, _ := strings.Cut(name, "["); key != "" && key != "page" && key != "offset" && key != "cursor" {
			kept.WriteString(url.QueryEscape(name) + "=" + url.QueryEscape(text) + "&")
		}
	}
	return kept.String()
}

type roleJSON struct {
	Name         string   `json:"name"`
	Capabilities []string `json:"capabilities"`
	Top          bool     `json:"top"`
	Default      bool     `json:"default"`
	Grantable    bool     `json:"grantable"`
}

func listRoles(c *call) error {
	roles, err := c.Service.Roles(c.ctx, c.actor)
	return sendList(c, roles, err, func(r users.Role) roleJSON {
		return roleJSON{r.Name, orEmpty(r.Capabilities), r.Top, r.Default, r.Grantable}
	})
}

func listGroups(c *call) error {
	groups, err := c.Service.Groups(c.ctx, c.actor)
	return sendList(c, groups, err, func(name string) string { return name })
}
