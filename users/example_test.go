package users_test

import (
	"context"
	"errors"
	"fmt"
	"log"

	"github.com/userkit/userkit/store/memory"
	"github.com/userkit/userkit/users"
)

func Example() {
	ctx := context.Background()
	svc, err := users.New(memory.New(), users.Config{})
	if err != nil {
		log.Fatal(err)
	}
	ann, err := svc.Create(ctx, users.System, users.NewUser{Username: "ann", Password: "a long pass phrase"})
	if err != nil {
		log.Fatal(err)
	}
	fmt.Println(ann.ID, ann.Roles, ann.Status)
	// Output: 1 [member] active
}

// exampleService has the users ann (ID 1, an author), bob and cy.
func exampleService(cfg users.Config) *users.Service {
	cfg.Roles = map[string][]string{"author": {"write_posts"}}
	svc, err := users.New(memory.New(), cfg)
	if err != nil {
		log.Fatal(err)
	}
	for _, n := range []users.NewUser{
		{Username: "ann", Name: "Ann Lee", Email: "ann@example.com", Password: "a long pass phrase", Roles: []string{"author"}},
		{Username: "bob", Name: "Bob Léon"},
		{Username: "cy", Name: "Cy Young"},
	} {
		if _, err := svc.Create(context.Background(), users.System, n); err != nil {
			log.Fatal(err)
		}
	}
	return svc
}

func ExampleService_EnsureAdmin() {
	svc := exampleService(users.Config{})

	for range 2 { // at every start
		_, created, err := svc.EnsureAdmin(context.Background(), users.NewUser{Username: "admin", Password: "from a secret store"})
		fmt.Println(created, err)
	}
	// Output:
	// true <nil>
	// false <nil>
}

func ExampleService_Create() {
	svc := exampleService(users.Config{
		BeforeCommit: func(_ context.Context, c users.Change) error {
			if c.User.Username == "root" {
				return &users.Error{Kind: users.ErrForbidden, Message: "that name is reserved"}
			}
			return nil
		},
	})

	for _, name := range []string{"dee", "DEE", "root"} {
		_, err := svc.Create(context.Background(), users.System, users.NewUser{Username: name})
		fmt.Println(name, err)
	}
	// Output:
	// dee <nil>
	// DEE a name is taken: username belongs to another user; choose a different one
	// root that name is reserved
}

func ExampleService_Register() {
	mails := make(inbox, 1)
	ctx, svc := context.Background(), exampleService(users.Config{OpenRegistration: true, VerifyEmail: true, Mailer: mails})

	outcome, err := svc.Register(ctx, users.Actor{}, users.Registration{
		Username: "dee", Email: "dee@example.com", Password: "a long pass phrase",
	})
	if err != nil {
		log.Fatal(err)
	}
	dee, err := svc.ConfirmEmail(ctx, users.Actor{}, (<-mails).Token)
	if err != nil {
		log.Fatal(err)
	}
	fmt.Println(outcome.Pending, dee.Username, dee.EmailVerified)
	// Output: true dee true
}

func ExampleService_CreateKey() {
	ctx, svc := context.Background(), exampleService(users.Config{})

	key, err := svc.CreateKey(ctx, users.System, users.ByLogin("ann"), users.NewKey{Name: "publishing", Capabilities: []string{"write_posts"}})
	if err != nil {
		log.Fatal(err)
	}
	actor, err := svc.Authenticate(ctx, users.Actor{}, users.Proof{Token: key.Token})
	if err != nil {
		log.Fatal(err)
	}
	fmt.Println(actor.User().Username, actor.Can("write_posts"))
	// Output: ann true
}

func ExampleService_SignIn() {
	ctx, svc := context.Background(), exampleService(users.Config{})

	in, err := svc.SignIn(ctx, users.Actor{}, users.Proof{Login: "ANN@example.com", Password: "a long pass phrase"})
	if err != nil {
		log.Fatal(err)
	}
	// On each later request:
	actor, err := svc.Authenticate(ctx, users.Actor{}, users.Proof{Token: in.Token})
	if err != nil {
		log.Fatal(err)
	}
	fmt.Println(actor, actor.Can("write_posts"), actor.Can(users.CapListUsers), in.Token)
	// Output: user 1 true false [redacted]
}

func ExampleService_Get() {
	svc := exampleService(users.Config{Visibility: users.Visibility{Cards: users.CardsAll}})

	card, err := svc.Get(context.Background(), users.Actor{}, users.BySlug("ann"), users.ContextEdit)
	if err != nil {
		log.Fatal(err)
	}
	fmt.Printf("%s %q %v\n", card.Name, card.Email, card.Shown.Has(users.FieldEmail))
	// Output: Ann Lee "" false
}

func ExampleService_List() {
	svc := exampleService(users.Config{})

	q := users.Query{Search: "le", OrderBy: users.OrderName, PerPage: 1}
	for {
		page, err := svc.List(context.Background(), users.System, q)
		if err != nil {
			log.Fatal(err)
		}
		fmt.Println(page.Items[0].Name, "of", page.Total)
		if q.Cursor = page.NextCursor; q.Cursor == "" {
			break
		}
	}
	// Output:
	// Ann Lee of 2
	// Bob Léon of 2
}

func ExampleService_All() {
	svc := exampleService(users.Config{})

	for user, err := range svc.All(context.Background(), users.System, users.Query{Roles: []string{"member"}}) {
		if err != nil {
			log.Fatal(err)
		}
		fmt.Println(user.Username)
	}
	// Output:
	// bob
	// cy
}

func ExampleService_Update() {
	ctx, svc := context.Background(), exampleService(users.Config{})

	patch := users.Patch{Version: 1, Location: new("Oslo"), Name: new("")}
	ann, err := svc.Update(ctx, users.System, users.ByID(1), patch)
	if err != nil {
		log.Fatal(err)
	}
	fmt.Printf("%q %q version %d\n", ann.Location, ann.Name, ann.Version)

	_, err = svc.Update(ctx, users.System, users.ByID(1), patch)
	fmt.Println(errors.Is(err, users.ErrStale))
	// Output:
	// "Oslo" "" version 2
	// true
}

func ExampleService_Delete() {
	svc := exampleService(users.Config{
		BeforeCommit: func(_ context.Context, c users.Change) error {
			if c.ReassignTo != 0 {
				fmt.Printf("move the posts of %s to user %d\n", c.User.Username, c.ReassignTo)
			}
			return nil
		},
	})

	ann, err := svc.Delete(context.Background(), users.System, users.ByID(1), users.DeleteOptions{ReassignTo: 2})
	if err != nil {
		log.Fatal(err)
	}
	fmt.Println(ann.Status)
	// Output:
	// move the posts of ann to user 2
	// trashed
}

// inbox is a Mailer that hands mails over a channel.
type inbox chan users.Mail

func (i inbox) Send(_ context.Context, m users.Mail) error {
	i <- m
	return nil
}

func ExampleService_RequestPasswordReset() {
	mails := make(inbox, 1)
	ctx, svc := context.Background(), exampleService(users.Config{Mailer: mails})

	if err := svc.RequestPasswordReset(ctx, users.Actor{}, users.ByLogin("ann")); err != nil {
		log.Fatal(err)
	}
	reset := users.PasswordReset{Token: (<-mails).Token, NewPassword: "another long phrase"}
	_, err := svc.ConfirmPasswordReset(ctx, users.Actor{}, reset)
	fmt.Println(err)

	_, err = svc.ConfirmPasswordReset(ctx, users.Actor{}, reset)
	fmt.Println(errors.Is(err, users.ErrUnknownToken))
	// Output:
	// <nil>
	// true
}

func ExampleExplain() {
	svc := exampleService(users.Config{})

	_, err := svc.Create(context.Background(), users.System, users.NewUser{Username: "dee", Email: "dee", Password: "short"})
	if refusal := users.Explain(err); refusal != nil {
		for _, fault := range refusal.Fields {
			fmt.Println(fault.Field, fault.Message)
		}
	}
	// Output:
	// email must be an address such as ann@example.com
	// password must be at least 8 characters
}
