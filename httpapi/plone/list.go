package plone

import (
	"cmp"
	"encoding/json"
	"errors"
	"iter"
	"net/http"
	"net/url"
	"slices"
	"strconv"

	"github.com/userkit/userkit/httpapi/internal/wire"
	"github.com/userkit/userkit/users"
)

const defaultLimit = 25

func (c *call) list() error {
	params, err := url.ParseQuery(c.r.URL.RawQuery)
	if err != nil {
		return flat(http.StatusBadRequest, "BadRequest", "the query is malformed; write % as %25 and ; as %3B")
	}
	dropBlanks(params)
	q, filtered := queryOf(params)
	limit, err := limitOf(params, filtered)
	if err != nil {
		return err
	}
	c.w.Header().Add("Vary", "Accept")
	all := c.Service.All(c.r.Context(), c.actor, q)
	if prefersCSV(c.r) {
		return c.writeCSV(all, limit)
	}
	listURL, _ := json.Marshal(c.root + "/@users") // of a string
	return c.writeItems(`"@id":`+string(listURL)+",", all, limit)
}

// writeItems streams an object that has head's members, items and items_total.
func (c *call) writeItems(head string, all iter.Seq2[users.Profile, error], limit int) error {
	return wire.Array[json.RawMessage]{
		Item: c.renderWithProperties, Limit: limit, Before: "{" + head + `"items":`,
		After: func(count int) string { return `,"items_total":` + strconv.Itoa(count) + "}\n" },
	}.Write(c.Site, c.w, c.r, all)
}

// dropBlanks removes the parameters without a value, which Plone doesn't see.
func dropBlanks(params url.Values) {
	for name, values := range params {
		if params[name] = slices.DeleteFunc(values, func(v string) bool { return v == "" }); len(params[name]) == 0 {
			delete(params, name)
		}
	}
}

func queryOf(params url.Values) (q users.Query, filtered bool) {
	q = users.Query{
		Search: cmp.Or(params.Get("search"), params.Get("query")), SearchIn: users.FieldExternalID | users.FieldUsername,
		Groups:  slices.Concat(params["groups-filter:list"], params["groups-filter"]),
		OrderBy: users.OrderName, Context: users.ContextEdit,
	}
	if params.Has("search") {
		q.SearchIn |= users.FieldName | users.FieldEmail
	}
	filtered = q.Search != "" || len(q.Groups) > 0
	if slices.Contains(q.Groups, everyone) {
		q.Groups = nil
	}
	return q, filtered
}

// limitOf returns 0 for no limit.
func limitOf(params url.Values, filtered bool) (int, error) {
	switch {
	case len(params) == 0:
		return 0, nil
	case !params.Has("limit"):
		return defaultLimit, nil
	}
	limit, err := strconv.Atoi(params.Get("limit"))
	if err != nil && !errors.Is(err, strconv.ErrRange) || limit < 0 || limit == 0 && !filtered {
		return 0, flat(http.StatusBadRequest, "BadRequest", "limit must be a whole number from 1, or 0 beside a filter")
	}
	return limit, nil
}
