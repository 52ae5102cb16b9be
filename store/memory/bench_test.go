package memory_test

import (
	"context"
	"fmt"
	"math/rand/v2"
	"testing"
	"time"

	"github.com/google/uuid"

	"github.com/userkit/userkit/store/memory"
	"github.com/userkit/userkit/users"
)

const population = 100_000

// populated returns a store in which 1% are editors, and 1% are in the trash.
func populated(b *testing.B) (*memory.Store, []users.User) {
	random := rand.New(rand.NewPCG(1, 2))
	list := make([]users.User, population)
	for i := range list {
		name := fmt.Sprintf("%x", random.Uint64())
		list[i] = users.User{
			ID: int64(i + 1), UUID: uuid.New(), Username: name, Email: name + "@example.com", Slug: name,
			Name: fmt.Sprintf("Name %x", random.Uint32()), URL: fmt.Sprintf("example.com/%x", random.Uint32()),
			Roles: []string{"member"}, Status: users.StatusActive, RegisteredAt: time.Unix(random.Int64N(1e9), 0),
		}
		switch i % 100 {
		case 1:
			list[i].Roles = []string{"editor"}
		case 2:
			list[i].Status = users.StatusTrashed
		}
	}
	store := memory.New()
	err := store.Update(b.Context(), func(ctx context.Context, tx users.Tx) error { return tx.InsertUsers(ctx, list) })
	if err != nil {
		b.Fatal(err)
	}
	return store, list
}

func BenchmarkStore(b *testing.B) {
	store, list := populated(b)
	run := func(name string, call func(ctx context.Context, u *users.User) error) {
		b.Run(name, func(b *testing.B) {
			for i := 0; b.Loop(); i++ {
				if err := call(b.Context(), &list[i*7900%population]); err != nil {
					b.Fatal(err)
				}
			}
		})
	}
	page := func(name string, adjust func(sel *users.Selection, u *users.User)) {
		run(name, func(ctx context.Context, u *users.User) error {
			sel := users.Selection{OrderBy: users.OrderName, Limit: 20, Count: true}
			sel.Filter.Statuses = []users.Status{users.StatusActive, users.StatusDisabled}
			sel.Filter.SearchIn = users.FieldUsername | users.FieldEmail | users.FieldName
			adjust(&sel, u)
			_, err := store.Users(ctx, sel)
			return err
		})
	}

	run("lookup", func(ctx context.Context, u *users.User) error {
		_, err := store.User(ctx, users.ByLogin(u.Email))
		return err
	})
	run("update", func(ctx context.Context, u *users.User) error {
		return store.Update(ctx, func(ctx context.Context, tx users.Tx) error { return tx.UpdateUser(ctx, *u) })
	})
	for _, order := range []users.Order{
		users.OrderID, users.OrderUsername, users.OrderName, users.OrderEmail, users.OrderSlug, users.OrderURL, users.OrderRegistered,
	} {
		page("first page/"+string(order), func(sel *users.Selection, _ *users.User) { sel.OrderBy = order })
		page("cursor page/"+string(order), func(sel *users.Selection, u *users.User) {
			sel.OrderBy, sel.After = order, new(users.PositionOf(u, order))
		})
	}
	page("offset 90000", func(sel *users.Selection, _ *users.User) { sel.Offset = 90_000 })
	page("role of 1%", func(sel *users.Selection, _ *users.User) { sel.Filter.Roles = []string{"editor"} })
	page("role of 99%", func(sel *users.Selection, _ *users.User) { sel.Filter.Roles = []string{"member"} })
	page("search for one", func(sel *users.Selection, u *users.User) { sel.Filter.Search = u.Username[2:] })
	page("search for all", func(sel *users.Selection, _ *users.User) { sel.Filter.Search = "example" })
}
