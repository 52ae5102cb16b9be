// No-http uses userkit as a plain Go library: no server, and no database.
//
//	go run ./examples/no-http
package main

import (
	"context"
	"fmt"
	"log"

	"github.com/userkit/userkit/store/memory"
	"github.com/userkit/userkit/users"
)

func main() {
	if err := run(context.Background()); err != nil {
		log.Fatal(err)
	}
}

func run(ctx context.Context) error {
	svc, err := users.New(memory.New(), users.Config{
		Roles: map[string][]string{"moderator": {users.CapListUsers, users.CapEditUsers, "close_threads"}},
	})
	if err != nil {
		return err
	}

	// The program's own code acts as System.
	for _, n := range []users.NewUser{
		{Username: "ann", Name: "Ann Lee", Roles: []string{"admin"}},
		{Username: "mo", Name: "Mo Léger", Roles: []string{"moderator"}, Password: "a long pass phrase"},
		{Username: "troll", Name: "Leo Troll"},
	} {
		if _, err := svc.Create(ctx, users.System, n); err != nil {
			return err
		}
	}

	// Everyone else signs in, and acts as themselves.
	mo, err := svc.SignIn(ctx, users.Actor{}, users.Proof{Login: "mo", Password: "a long pass phrase"})
	if err != nil {
		return err
	}
	fmt.Println("mo may close threads:", mo.Actor.Can("close_threads"))

	page, err := svc.List(ctx, mo.Actor, users.Query{Search: "LE", OrderBy: users.OrderName})
	if err != nil {
		return err
	}
	fmt.Println("a search for LE finds", page.Total)

	// The Service decides what each actor may do.
	for _, name := range []string{"troll", "ann"} {
		_, err := svc.Update(ctx, mo.Actor, users.ByLogin(name), users.Patch{Status: new(users.StatusDisabled)})
		switch refusal := users.Explain(err); {
		case refusal != nil:
			fmt.Printf("mo can't disable %s: %s\n", name, refusal.Message)
		case err != nil:
			return err
		default:
			fmt.Println("mo disabled", name)
		}
	}

	fmt.Println("\nNext: keep the users with sqlite.Open in place of memory.New, or see ./examples/minimal for HTTP.")
	return svc.Drain(ctx)
}
