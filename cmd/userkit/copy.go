package main

import (
	"context"
	"errors"
	"fmt"

	"github.com/userkit/userkit/store"
	"github.com/userkit/userkit/users"
)

var copyCommand = command{
	name:    "copy",
	summary: "copy everything into another database, such as PostgreSQL",
	details: `Copies users, passwords, second factors, sessions, API keys, avatars and the audit
log into an empty database, all or nothing, and checks the copy. Nobody has to sign in
again. Stop the server first: what changes after the start is not copied.`,
	define: func(f *flags) action {
		var from, to database
		f.configVar()
		f.StringVar(&from.url, "from", "", "the source: a SQLite file's path or a postgres:// `URL`")
		f.StringVar(&to.url, "to", "", "the target, as a path or a `URL`; it must be new or empty")
		return func(ctx context.Context, _ string) error { return copyDatabase(ctx, from, to) }
	},
}

func copyDatabase(ctx context.Context, from, to database) error {
	if from.url == "" || to.url == "" {
		return misuse("give both -from and -to, as in: userkit copy -from users.db -to postgres://app@localhost/app")
	}
	meter := newMeter()
	opts := &store.CopyOptions{Progress: func(p store.Progress) { showCopy(meter, p) }}
	var copied store.Copied
	err := from.useExisting(ctx, func(src store.DB) error {
		return to.fill(ctx, true, func(dst store.DB) (err error) {
			copied, err = store.Copy(ctx, dst, src, opts)
			return err
		})
	})
	meter.erase()
	switch {
	case errors.Is(err, users.ErrConflict):
		return fmt.Errorf("%s is not empty, and was left alone; copy into a new database, before any server starts on it", to)
	case err != nil:
		return err
	}
	fmt.Printf("Copied and checked %s, %s, %s and %s from %s to %s.\n", count(copied.Users, "user"),
		count(copied.Credentials, "credential"), count(copied.Blobs, "avatar"), count(copied.Events, "event"), from, to)
	fmt.Println(from.keyNotice())
	return nil
}

func showCopy(meter *meter, p store.Progress) {
	verb := "copying"
	if p.Checking {
		verb = "checking"
	}
	if others := p.Done.Credentials + p.Done.Blobs + p.Done.Counters + p.Done.Events; others > 0 {
		meter.show(verb+" other records", others, 0)
	} else {
		meter.show(verb+" users", p.Done.Users, p.TotalUsers)
	}
}
