package sqlite_test

import (
	"context"
	"fmt"
	"log"
	"os"
	"path/filepath"

	"github.com/userkit/userkit/store/sqlite"
	"github.com/userkit/userkit/users"
)

func check(err error) {
	if err != nil {
		log.Fatal(err)
	}
}

func ExampleOpen() {
	ctx := context.Background()
	dir, err := os.MkdirTemp("", "example")
	check(err)
	defer os.RemoveAll(dir)

	store, err := sqlite.Open(ctx, filepath.Join(dir, "users.db"))
	check(err)
	defer store.Close()
	service, err := users.New(store, users.Config{})
	check(err)

	ann, err := service.Create(ctx, users.System, users.NewUser{Username: "ann"})
	check(err)
	check(store.Backup(ctx, filepath.Join(dir, "backup.db")))
	fmt.Println(ann.ID, ann.Username)
	// Output: 1 ann
}

// Each new user gets a wallet in the host's own table, or neither is stored.
func ExampleTx() {
	ctx := context.Background()
	dir, err := os.MkdirTemp("", "example")
	check(err)
	defer os.RemoveAll(dir)

	db, err := sqlite.OpenDB(filepath.Join(dir, "app.db"))
	check(err)
	defer db.Close()
	store, err := sqlite.New(ctx, db)
	check(err)
	defer store.Close()
	_, err = db.ExecContext(ctx, `CREATE TABLE wallets (
		user_id INTEGER PRIMARY KEY REFERENCES userkit_users (id) ON DELETE CASCADE,
		credit  INTEGER NOT NULL)`)
	check(err)

	service, err := users.New(store, users.Config{
		BeforeCommit: func(ctx context.Context, change users.Change) error {
			if change.Event.Action != users.ActionCreate {
				return nil
			}
			tx, _ := sqlite.Tx(ctx)
			_, err := tx.ExecContext(ctx, "INSERT INTO wallets VALUES (?, 100)", change.User.ID)
			return err
		},
	})
	check(err)
	_, err = service.Create(ctx, users.System, users.NewUser{Username: "ann"})
	check(err)

	var username string
	var credit int
	row := db.QueryRowContext(ctx, "SELECT username, credit FROM wallets JOIN userkit_users ON id = user_id")
	check(row.Scan(&username, &credit))
	fmt.Println(username, credit)
	// Output: ann 100
}
