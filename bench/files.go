package main

import (
	"context"
	"errors"
	"fmt"
	"log"
	"os"
	"path/filepath"
	"time"
)

// bytesPerUser is what the first release's SQLite file took, at a million users.
const bytesPerUser = 1400

func (b *bench) checkSize(context.Context) error {
	file, err := os.Stat(b.sqlitePath(b.size))
	if err == nil {
		b.report.bounded("the file, for each user", byteCount, float64(file.Size())/float64(b.size), bytesPerUser)
	}
	return err
}

// checkJSONLines imports the same people as the CSV file has.
func (b *bench) checkJSONLines(ctx context.Context) error {
	db := filepath.Join(b.dir, "jsonl.db")
	defer removeSQLite(db) //nolint:errcheck // a leftover is removed before the next run
	if err := removeSQLite(db); err != nil {
		return err
	}
	loaded, err := b.importFile(ctx, db, "people.jsonl", b.size, writePeopleAsJSON)
	if err == nil {
		b.report.memory(fmt.Sprintf("`userkit import` of JSON Lines (%s)", seconds.format(loaded.took.Seconds())), loaded.memory)
	}
	return err
}

func removeSQLite(file string) error {
	return errors.Join(os.RemoveAll(file), os.RemoveAll(file+"-wal"), os.RemoveAll(file+"-shm"))
}

// checkMigration has the first release load the people, and times a process of
// today's as it opens that database.
func (b *bench) checkMigration(ctx context.Context) error {
	if b.released == "" {
		log.Print("the migration is left out: give -released")
		return nil
	}
	file := filepath.Join(b.dir, "people.csv")
	defer os.Remove(file)
	if err := writePeople(file, b.size); err != nil {
		return err
	}
	for _, s := range b.servers {
		if s.db == "" {
			continue
		}
		db, remove, err := b.scratchStore(ctx, s.name, "migration")
		if err != nil {
			return err
		}
		if err := errors.Join(b.migrate(ctx, s, db, file), remove()); err != nil {
			return err
		}
	}
	return nil
}

func (b *bench) migrate(ctx context.Context, s *server, db, people string) error {
	first := *b
	first.binary = b.released
	if _, err := complete(first.userkit(ctx, "import", db, people)); err != nil {
		return err
	}
	if file, err := os.Stat(db); err == nil {
		log.Printf("the first release's file has %s bytes for each user", rounded(float64(file.Size())/float64(b.size)))
	}
	start := time.Now()
	p, err := complete(childCommand(ctx, partOpen, db))
	took := time.Since(start)
	if err != nil {
		return err
	}
	if !holds(ctx, db, b.size) {
		return fmt.Errorf("the migration on %s did not leave %d users", s.name, b.size)
	}
	b.report.memory(fmt.Sprintf("migrating %s from schema 1 (%s)", map[string]string{systemSQLite: "SQLite", systemPostgres: "PostgreSQL"}[s.name], seconds.format(took.Seconds())), p.peak.Load())
	return nil
}

// scratchStore returns an empty store of a system, beside the one that is measured.
func (b *bench) scratchStore(ctx context.Context, system, purpose string) (db string, remove func() error, err error) {
	if system == systemPostgres {
		db, drop, create := b.postgresDatabase(purpose)
		remove = func() error { return execute(context.WithoutCancel(ctx), b.postgres, drop) }
		return db, remove, execute(ctx, b.postgres, drop, create)
	}
	db = filepath.Join(b.dir, purpose+".db")
	return db, func() error { return removeSQLite(db) }, removeSQLite(db)
}
