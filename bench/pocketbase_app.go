package main

import (
	"errors"
	"fmt"
	"time"

	"github.com/pocketbase/pocketbase/apis"
	"github.com/pocketbase/pocketbase/core"
	_ "github.com/pocketbase/pocketbase/migrations" // its system tables and the users collection
	"golang.org/x/crypto/bcrypt"
)

// This file is what runs in PocketBase's own processes.

const pocketBaseSuperuser = "superuser@example.com"

// pocketBaseID rises with the user's number, which is the best case for the index on it.
func pocketBaseID(id int) string { return fmt.Sprintf("%015d", id) }

func openPocketBase(dir string) (core.App, error) {
	app := core.NewBaseApp(core.BaseAppConfig{DataDir: dir})
	if err := app.Bootstrap(); err != nil {
		return nil, err
	}
	return app, app.RunAllMigrations()
}

func servePocketBase(dir, addr string) error {
	app, err := openPocketBase(dir)
	if err != nil {
		return err
	}
	return apis.Serve(app, apis.ServeConfig{HttpAddr: addr})
}

// fillPocketBase makes a new app in dir, and returns how long saving the people
// took. Setting up and analysing the tables are not counted.
func fillPocketBase(dir string, size int) (time.Duration, error) {
	app, err := openPocketBase(dir)
	if err != nil {
		return 0, err
	}
	collection, err := setUpPocketBase(app)
	if err != nil {
		return 0, err
	}
	hash, err := bcrypt.GenerateFromPassword([]byte(password), bcrypt.DefaultCost)
	if err != nil {
		return 0, err
	}
	start := time.Now()
	err = app.RunInTransaction(func(tx core.App) error {
		for id := 1; id <= size; id++ {
			if err := tx.Save(pocketBaseRecord(collection, id, string(hash))); err != nil {
				return fmt.Errorf("saving user %d: %w", id, err)
			}
		}
		return nil
	})
	took := time.Since(start)
	if err == nil {
		_, err = app.NonconcurrentDB().NewQuery("ANALYZE; PRAGMA wal_checkpoint(TRUNCATE)").Execute()
	}
	return took, errors.Join(err, app.ResetBootstrapState())
}

// setUpPocketBase turns the request log off, adds a superuser, who is spared
// all access rules, and extends the built-in collection of users.
func setUpPocketBase(app core.App) (*core.Collection, error) {
	app.Settings().Logs.MaxDays = 0
	superusers, err := app.FindCollectionByNameOrId(core.CollectionNameSuperusers)
	if err != nil {
		return nil, err
	}
	superuser := core.NewRecord(superusers)
	superuser.SetEmail(pocketBaseSuperuser)
	superuser.SetPassword(password)

	collection, err := app.FindCollectionByNameOrId("users")
	if err != nil {
		return nil, err
	}
	collection.Fields.Add(
		&core.TextField{Name: "username"}, &core.TextField{Name: "role"},
		&core.TextField{Name: "url"}, &core.DateField{Name: "registered"},
	)
	collection.AddIndex("users_username", true, "username", "")
	collection.AddIndex("users_name", false, "name", "")
	collection.AddIndex("users_role_name", false, "role, name", "")
	return collection, errors.Join(app.Save(app.Settings()), app.Save(superuser), app.Save(collection))
}

func pocketBaseRecord(collection *core.Collection, id int, hash string) *core.Record {
	p, record := personWithID(id), core.NewRecord(collection)
	record.Id = pocketBaseID(id)
	record.SetEmail(p.email)
	record.Set("username", p.username)
	record.Set("name", p.name)
	record.Set("role", p.role)
	record.Set("url", p.url)
	record.Set("registered", p.registered)
	record.SetRaw(core.FieldNamePassword, &core.PasswordFieldValue{Hash: hash})
	record.RefreshTokenKey()
	return record
}
