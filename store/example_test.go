package store_test

import (
	"context"
	"fmt"
	"log"

	"github.com/userkit/userkit/store"
	"github.com/userkit/userkit/store/memory"
	"github.com/userkit/userkit/users"
)

func ExampleOpen() {
	ctx := context.Background()
	db, err := store.Open(ctx, "memory:") // or "users.db", or "postgres://localhost/app"
	if err != nil {
		log.Fatal(err)
	}
	svc, err := users.New(db, users.Config{})
	if err != nil {
		log.Fatal(err)
	}
	fmt.Println(svc.Ping(ctx), db.Close())
	// Output: <nil> <nil>
}

func ExampleCopy() {
	ctx := context.Background()
	from, to := memory.New(), memory.New()
	svc, err := users.New(from, users.Config{})
	if err != nil {
		log.Fatal(err)
	}
	if _, err := svc.Create(ctx, users.System, users.NewUser{Username: "ann", Password: "a long pass phrase"}); err != nil {
		log.Fatal(err)
	}

	copied, err := store.Copy(ctx, to, from, nil)
	if err != nil {
		log.Fatal(err)
	}
	fmt.Printf("%+v\n", copied)
	// Output: {Users:1 Credentials:1 Blobs:0 Counters:0 Events:1}
}
