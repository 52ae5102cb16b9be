package store_test

import (
	"cmp"
	"encoding/json"
	"time"

	"pgregory.net/rapid"

	"github.com/userkit/userkit/users"
)

// The pools are small, so that values clash, tie and match often.
var (
	usernames = []string{"ann", "Ann", "ánn", "bob", "Zoë", "zoe", "straße", "STRASSE", "山田", "a_b", "a.b", "7", "ann@example.com", "eve", "dan"}
	emails    = []string{"", "", "ann@example.com", "ANN@example.com", "bob@example.org", "zoe@example.org", "eve@example.net"}
	names     = []string{"", "Ann", "ann", "Ånn Smith", "Bob O'Brien", "100% Zoë", "山田 太郎", "a_b"}
	links     = []string{"", "https://example.com", "https://Example.com", "example.org/é"}
	roles     = []string{"member", "editor", "admin"}
	groups    = []string{"red", "Red", "é", "a b"}
	terms     = []string{"", "", "", "a", "N", "an", "ÁNN", "ss", "%", "_", "'", "山", "田 太", "smith", "example.", "nobody"}
	statuses  = []users.Status{users.StatusActive, users.StatusDisabled, users.StatusTrashed}
	orders    = []users.Order{
		users.OrderName, users.OrderID, users.OrderUsername, users.OrderEmail, users.OrderSlug, users.OrderURL,
		users.OrderRegistered, users.OrderInclude,
	}
	metas = []users.Meta{
		nil, {"a": json.RawMessage(`12345678901234567890`)}, {"a": json.RawMessage(`null`), "b": json.RawMessage(`{"z": 1.0, "a": ["<é>"]}`)},
	}
)

func oneOf[T any](t *rapid.T, pool ...T) T { return rapid.SampledFrom(pool).Draw(t, "choice") }

func someOf[T any](t *rapid.T, pool ...T) []T {
	return rapid.SliceOfN(rapid.SampledFrom(pool), 0, 3).Draw(t, "choices")
}

func number(t *rapid.T, from, to int) int { return rapid.IntRange(from, to).Draw(t, "number") }

// sometimes returns the value about one time in four, and else its zero.
func sometimes[T any](t *rapid.T, value T) T {
	var zero T
	return oneOf(t, zero, zero, value, zero)
}

func newUser(t *rapid.T) users.NewUser {
	return users.NewUser{
		Username: oneOf(t, usernames...), Email: oneOf(t, emails...), Password: oneOf[users.Secret](t, password, ""),
		Name: oneOf(t, names...), LastName: sometimes(t, "Smith"), URL: oneOf(t, links...), Meta: oneOf(t, metas...),
		Roles: someOf(t, roles...), Groups: someOf(t, groups...), ExtraCapabilities: sometimes(t, []string{"publish"}),
		Level: sometimes(t, 100), Status: sometimes(t, users.StatusDisabled), Published: oneOf(t, true, false),
		ExternalID: sometimes(t, oneOf(t, "x", "X", "0000-1")),
	}
}

func patch(t *rapid.T) users.Patch {
	n := newUser(t)
	return users.Patch{
		Version: sometimes(t, int64(number(t, 1, 3))), Password: sometimes(t, n.Password),
		Username: sometimes(t, &n.Username), Email: sometimes(t, &n.Email), Name: sometimes(t, &n.Name),
		Slug: sometimes(t, new(oneOf(t, "", "ann", "b"))), URL: sometimes(t, &n.URL), Meta: n.Meta,
		Roles: sometimes(t, &n.Roles), Groups: sometimes(t, &n.Groups), Level: sometimes(t, &n.Level),
		ExternalID: sometimes(t, &n.ExternalID), Published: sometimes(t, &n.Published),
		Status: sometimes(t, new(oneOf(t, statuses[:2]...))),
	}
}

// query draws one whose IDs go up to highest.
func query(t *rapid.T, highest int64) users.Query {
	ids := rapid.SliceOfN(rapid.Int64Range(1, highest), 1, int(highest))
	q := users.Query{
		Search: oneOf(t, terms...), OrderBy: oneOf(t, orders...), Desc: oneOf(t, false, true),
		Roles: sometimes(t, someOf(t, roles...)), Groups: sometimes(t, someOf(t, groups...)),
		Capabilities: sometimes(t, []string{"publish"}), Statuses: sometimes(t, someOf(t, statuses...)),
		Published: sometimes(t, new(oneOf(t, true, false))), Exclude: sometimes(t, ids.Draw(t, "exclude")),
		PerPage: number(t, 1, 9), SkipTotal: sometimes(t, true),
	}
	if q.OrderBy == users.OrderInclude || sometimes(t, true) {
		q.Include = ids.Draw(t, "include")
	}
	return q
}

// laterQuery is query with the filters and the order of the second release.
func laterQuery(t *rapid.T, highest int64) users.Query {
	// A site's clock starts on the 2nd.
	aDay := func() time.Time {
		return time.Date(2030, time.January, number(t, 1, 20), number(t, 0, 3), 0, 0, 0, time.UTC)
	}
	q := query(t, highest)
	q.OrderBy = cmp.Or(sometimes(t, users.OrderDisplayName), q.OrderBy)
	switch number(t, 0, 6) {
	case 0:
		q.Search, q.Words = "", oneOf(t, "smith ann", "obrien, b", "山田太郎", "example ann")
	case 1:
		q.Guest, q.EmailVerified, q.Suspended = sometimes(t, new(true)), sometimes(t, new(false)), sometimes(t, new(false))
	case 2:
		q.Meta = map[string][]string{"a": {"12345678901234567890"}}
	case 3:
		q.RegisteredAfter, q.RegisteredBefore = sometimes(t, aDay()), aDay()
	case 4:
		q.SeenAfter, q.SeenBefore = sometimes(t, aDay()), sometimes(t, aDay())
	}
	return q
}
