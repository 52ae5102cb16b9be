package memory_test

import (
	"context"
	"fmt"
	"log"

	"github.com/userkit/userkit/store/memory"
	"github.com/userkit/userkit/users"
)

func ExampleNew() {
	svc, err := users.New(memory.New(), users.Config{})
	if err != nil {
		log.Fatal(err)
	}
	ann, err := svc.Create(context.Background(), users.System, users.NewUser{Username: "ann"})
	if err != nil {
		log.Fatal(err)
	}
	fmt.Println(ann.ID, ann.Username)
	// Output: 1 ann
}
