package sqltest

import (
	"context"
	"fmt"
	"math/rand/v2"
	"strings"
	"testing"
	"time"

	"github.com/userkit/userkit/store/internal/sqlstore"
	"github.com/userkit/userkit/store/memory"
	"github.com/userkit/userkit/users"
)

// CrowdSize is enough users for the planner to take each of its ways.
const CrowdSize = 12_000

// EveryWayGivesTheSameAnswer compares a store that holds a crowd with the memory
// store, on the common selections and on seeded mixtures of conditions.
func EveryWayGivesTheSameAnswer(t *testing.T, store Store) {
	ctx := t.Context()
	reference := memory.New()
	Must(t, reference.Update(ctx, func(ctx context.Context, tx users.Tx) error { return addPeople(ctx, tx, CrowdSize) }))
	queries := Queries(CrowdSize)
	random := rand.New(rand.NewPCG(2, 2))
	for i := range 250 {
		queries = append(queries, Query{fmt.Sprint("mixture ", i), mixture(random)})
	}
	for _, query := range queries {
		got, err := store.Users(ctx, query.Selection)
		Must(t, err)
		want, err := reference.Users(ctx, query.Selection)
		Must(t, err)
		wantEqual(t, fmt.Sprintf("%+v", query), got, want)
	}
}

func oneOf[T any](random *rand.Rand, values ...T) T { return values[random.IntN(len(values))] }

func mixture(random *rand.Rand) users.Selection {
	var teams []string
	for i := range 20 {
		teams = append(teams, fmt.Sprint("team-", i))
	}
	sel := users.Selection{
		Filter: users.Filter{
			Statuses:   oneOf(random, nil, listed, listed, active, []users.Status{users.StatusDisabled, users.StatusTrashed}),
			Roles:      oneOf(random, nil, nil, nil, []string{"member"}, []string{"author"}, []string{"member", "editor", "none"}),
			Groups:     oneOf(random, nil, nil, nil, nil, nil, teams[:2], teams),
			Holdings:   oneOf(random, nil, nil, nil, nil, nil, []users.Holding{{MinLevel: 3, Published: true}}),
			Published:  oneOf(random, nil, nil, nil, nil, new(true), new(false)),
			ExcludeIDs: oneOf(random, nil, nil, []int64{1, 2, 3, 3, CrowdSize + 1}),
			Search:     oneOf(random, "", "", "", "", "example", "a", "ov", "maria", "a lind"),
			SearchIn:   oneOf(random, staffSearch, users.FieldName, users.FieldUsername|users.FieldFirstName),

			Words:          oneOf(random, nil, nil, nil, nil, nil, []string{"example", "an"}, []string{"maria", "lind"}),
			Meta:           oneOf(random, nil, nil, nil, nil, nil, map[string][]string{"plan": {"pro"}}),
			Suspended:      oneOf(random, nil, nil, nil, nil, new(false)),
			SuspendedAt:    Epoch.Add(35 * day),
			EmailVerified:  oneOf(random, nil, nil, nil, nil, new(true), new(false)),
			RegisteredFrom: oneOf(random, time.Time{}, time.Time{}, time.Time{}, Epoch.Add(100*time.Hour), Epoch.Add(30*day)),
			SeenFrom:       oneOf(random, time.Time{}, time.Time{}, time.Time{}, time.Time{}, Epoch.Add(1001*time.Hour)),
		},
		OrderBy: oneOf(random, oneOf(random, orders...), users.OrderName, users.OrderID),
		Desc:    random.IntN(2) == 0,
		Count:   random.IntN(2) == 0,
		Offset:  oneOf(random, 0, 0, 0, 7, 300, CrowdSize*3/4),
		Limit:   5,
	}
	if random.IntN(3) == 0 {
		sel.After = new(users.PositionOf(new(Person(1+random.Int64N(CrowdSize))), sel.OrderBy))
	}
	return sel
}

// An Explainer returns the lines of a statement's plan.
type Explainer func(context.Context, sqlstore.Session, sqlstore.Statement) ([]string, error)

// Plans makes each hot call on a backend that holds a crowd, and returns the
// plans of its statements, by the call's name. It leaves the crowd changed.
func Plans(t *testing.T, backend sqlstore.Backend, explain Explainer) map[string]string {
	plans := map[string]string{}
	record := func(name string, call func(context.Context, users.Tx) error) {
		b := &explaining{Backend: backend, explain: explain}
		Must(t, sqlstore.New(b).Update(t.Context(), call))
		plans[name] = strings.Join(b.lines, "\n")
	}
	for _, query := range Queries(CrowdSize) {
		record(query.Name, func(ctx context.Context, tx users.Tx) error { return errorOf(tx.Users(ctx, query.Selection)) })
	}
	u := Person(1)
	u.ExternalID, u.Name = "first", "Renamed"
	record("update", func(ctx context.Context, tx users.Tx) error { return tx.UpdateUser(ctx, u) })
	for name, ref := range map[string]users.Ref{
		"id": users.ByID(u.ID), "uuid": users.ByUUID(u.UUID), "login": users.ByLogin(u.Email),
		"slug": users.BySlug(u.Slug), "external_id": users.ByExternalID(u.ExternalID),
	} {
		record("user_by_"+name, func(ctx context.Context, tx users.Tx) error { return errorOf(tx.User(ctx, ref)) })
	}
	record("credential", func(ctx context.Context, tx users.Tx) error {
		_, _, err := tx.Credential(ctx, "password", PasswordKey(1))
		return err
	})
	record("credentials", func(ctx context.Context, tx users.Tx) error {
		return errorOf(tx.Credentials(ctx, users.CredentialSelection{UserIDs: []int64{1, 2}, Kind: "password"}))
	})
	record("events", func(ctx context.Context, tx users.Tx) error {
		return errorOf(tx.Events(ctx, users.EventSelection{UserID: 1, Desc: true, After: 99, Limit: 20}))
	})
	record("groups", func(ctx context.Context, tx users.Tx) error { return errorOf(tx.Groups(ctx)) })
	record("purge", func(ctx context.Context, tx users.Tx) error {
		return tx.Purge(ctx, users.Purge{ExpiredBy: Epoch, EventsBefore: Epoch})
	})
	record("erase", func(ctx context.Context, tx users.Tx) error { return tx.DeleteUser(ctx, 2) })
	return plans
}

func errorOf[T any](_ T, err error) error { return err }
