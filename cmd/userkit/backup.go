package main

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io/fs"

	"github.com/userkit/userkit/store/sqlite"
)

var backupCommand = command{
	name:    "backup",
	arg:     "FILE",
	summary: "copy a live SQLite database to a new file",
	details: `Writes a consistent copy of a SQLite database to a new FILE that only its owner can
read. The server may be running. To restore, stop it and start it with -db FILE.`,
	define: func(f *flags) action {
		var from database
		f.configVar()
		f.StringVar(&from.url, "db", defaultDatabase, "the `PATH` of the SQLite file")
		return func(ctx context.Context, path string) error { return backUp(ctx, from, path) }
	},
}

func backUp(ctx context.Context, from database, path string) error {
	live, ok := from.file()
	if !ok {
		return misuse("-db must name a SQLite file; for PostgreSQL use pg_dump, or \"userkit copy -from URL -to FILE\"")
	}
	if err := cmp.Or(requireFolder(path), from.requireExisting()); err != nil {
		return err
	}
	switch err := sqlite.BackupFile(ctx, live, path); {
	case errors.Is(err, fs.ErrExist):
		return fmt.Errorf("%s exists already, and a backup never replaces a file; choose a new name", path)
	case err != nil:
		return err
	}
	fmt.Printf("Backed up %s to %s.\n%s\n", from, path, from.keyNotice())
	return nil
}
