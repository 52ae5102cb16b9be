package o2r

import (
	"iter"
	"net/http"
	"regexp"
	"strconv"

	"github.com/userkit/userkit/httpapi/internal/wire"
	"github.com/userkit/userkit/users"
)

const defaultLimit = 10

func (c *call) list() error {
	limit, err := c.positive("limit", defaultLimit)
	if err != nil {
		return err
	}
	start, err := c.positive("start", 1)
	if err != nil {
		return err
	}
	if err := c.identify(); err != nil {
		return err
	}
	q := users.Query{
		Statuses: []users.Status{users.StatusActive}, // so that start counts alike for every caller
		Offset:   start - 1, PerPage: min(limit, users.MaxPerPage), SkipTotal: true, Context: users.ContextEdit,
	}
	ids := wire.Array[string]{Item: idOf, Limit: limit, Before: `{"results":`, After: func(int) string { return "}\n" }}
	return ids.Write(c.Site, c.w, c.r, c.pages(q))
}

// pages yields q's matches by cursor. Service.All would let any stranger who
// reads slowly hold a snapshot of the store.
func (c *call) pages(q users.Query) iter.Seq2[users.Profile, error] {
	return func(yield func(users.Profile, error) bool) {
		for more := true; more; more = q.Cursor != "" {
			page, err := c.Service.List(c.r.Context(), c.actor, q)
			if err != nil {
				yield(users.Profile{}, err)
				return
			}
			for _, user := range page.Items {
				if !yield(user, nil) {
					return
				}
			}
			q.Offset, q.Cursor = 0, page.NextCursor
		}
	}
}

var leadingNumber = regexp.MustCompile(`^\s*([+-]?\d+)`)

// positive reads a parameter as JavaScript's parseInt does.
func (c *call) positive(name string, fallback int) (int, error) {
	text := c.r.URL.Query().Get(name)
	if text == "" {
		return fallback, nil
	}
	n := 0
	if match := leadingNumber.FindStringSubmatch(text); match != nil {
		n, _ = strconv.Atoi(match[1]) // too many digits give the nearest int
	}
	if n < 1 {
		return 0, refusal{http.StatusBadRequest, name + " must be larger than 0"}
	}
	return n, nil
}
