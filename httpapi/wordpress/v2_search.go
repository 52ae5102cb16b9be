package wordpress

import (
	"slices"
	"strconv"
	"strings"

	"github.com/userkit/userkit/users"
)

var searchColumns = map[string]users.Fields{
	"username": users.FieldUsername, "email": users.FieldEmail, "name": users.FieldName, "id": users.FieldID, "slug": users.FieldSlug,
}

const (
	// searchedFields are those in which the Service finds a substring.
	searchedFields = users.FieldUsername | users.FieldEmail | users.FieldName

	// exactFields match only as a whole.
	exactFields = users.FieldID | users.FieldSlug
)

// searchFields returns the columns to search. As in WordPress, one that is hidden
// from the caller is left out, and if none remains the default ones are used.
func (c *call) searchFields() users.Fields {
	var in users.Fields
	for _, column := range c.list("search_columns") {
		in |= searchColumns[column]
	}
	if !c.actor.Can(users.CapListUsers) {
		in &^= users.FieldEmail
	}
	switch {
	case in != 0:
		return in
	case c.isWP6:
		return searchedFields | exactFields
	}
	return searchedFields
}

// search narrows q, whose other filters are set, to the users that match the
// parameter search.
func (c *call) search(q *users.Query) error {
	term, in := strings.TrimSpace(c.text("search")), c.searchFields()
	if term == "" {
		return nil
	}
	exact, err := c.exactMatches(q, term, in)
	if err != nil {
		return err
	}
	if q.SearchIn = in & searchedFields; q.SearchIn == 0 {
		q.Include = slices.Concat(exact, []int64{nobody})
		return nil
	}
	if q.Search = term; len(exact) == 0 {
		return nil
	}
	// A Query has no "or", so the two kinds of match are joined by their IDs. Where
	// those are too many for one filter, the substring's matches stand alone.
	most := users.MaxFilterValues - len(exact)
	ids, err := c.matchingIDs(*q, most)
	if len(ids) <= most {
		q.Search, q.Include = "", slices.Concat(ids, exact)
	}
	return err
}

// exactMatches returns those of q's users whose ID or slug is term.
func (c *call) exactMatches(q *users.Query, term string, in users.Fields) (ids []int64, err error) {
	if id, err := strconv.ParseInt(term, 10, 64); err == nil && in.Has(users.FieldID) && passes(q.Include, id) {
		byID := *q
		byID.Include = []int64{id}
		if ids, err = c.matchingIDs(byID, 1); err != nil {
			return nil, err
		}
	}
	if slug := strings.ToLower(term); in.Has(users.FieldSlug) && passes(q.Slugs, slug) {
		bySlug := *q
		bySlug.Slugs = []string{slug}
		more, err := c.matchingIDs(bySlug, 1)
		return append(ids, more...), err
	}
	return ids, nil
}

// passes reports whether a filter's list lets a value through.
func passes[T comparable](list []T, value T) bool {
	return len(list) == 0 || slices.Contains(list, value)
}

// matchingIDs returns the IDs of q's users. It stops when it has more than most.
func (c *call) matchingIDs(q users.Query, most int) (ids []int64, err error) {
	q.OrderBy, q.Page, q.Offset, q.PerPage, q.SkipTotal, q.Context = users.OrderID, 0, 0, users.MaxPerPage, true, users.ContextEmbed
	for more := true; more && len(ids) <= most; more = q.Cursor != "" {
		page, err := c.site.Service.List(c.ctx(), c.actor, q)
		if err != nil {
			return nil, err
		}
		for i := range page.Items {
			ids = append(ids, page.Items[i].ID)
		}
		q.Cursor = page.NextCursor
	}
	return ids, nil
}
