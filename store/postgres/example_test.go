package postgres_test

import (
	"context"
	"database/sql"
	"fmt"
	"log"
	"os"

	"github.com/userkit/userkit/store/postgres"
	"github.com/userkit/userkit/users"
)

func check(err error) {
	if err != nil {
		log.Fatal(err)
	}
}

func ExampleOpen() {
	ctx := context.Background()
	store, err := postgres.Open(ctx, os.Getenv("DATABASE_URL"))
	check(err)
	defer store.Close()
	service, err := users.New(store, users.Config{})
	check(err)

	ann, err := service.Create(ctx, users.System, users.NewUser{Username: "ann"})
	check(err)
	fmt.Println(ann.ID, ann.Username)
}

// An erased user's posts go to another user, in the same transaction.
func ExampleTx() {
	ctx := context.Background()
	db, err := sql.Open("pgx", os.Getenv("DATABASE_URL"))
	check(err)
	defer db.Close()
	store, err := postgres.New(ctx, db)
	check(err)

	service, err := users.New(store, users.Config{
		BeforeCommit: func(ctx context.Context, change users.Change) error {
			if change.ReassignTo == 0 {
				return nil
			}
			tx, _ := postgres.Tx(ctx)
			_, err := tx.ExecContext(ctx, "UPDATE posts SET author = $1 WHERE author = $2", change.ReassignTo, change.User.ID)
			return err
		},
	})
	check(err)
	_, err = service.Delete(ctx, users.System, users.ByLogin("bob"), users.DeleteOptions{Force: true, ReassignTo: 1})
	check(err)
}
