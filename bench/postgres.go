package main

import (
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	"log"
	"net/url"
	"os/exec"
	"strconv"
	"strings"

	"github.com/jackc/pgx/v5"

	"github.com/userkit/userkit/internal/pgtest"
)

var errNoPostgres = errors.New("PostgreSQL is left out: install it, or give -postgres")

func (b *bench) startPostgres(ctx context.Context) (*server, error) {
	admin, err := b.postgresServer(ctx)
	if err != nil {
		return nil, err
	}
	if _, err := url.Parse(admin); err != nil {
		return nil, errors.New("-postgres must be a postgres:// URL")
	}
	b.postgres = admin
	db, drop, create := b.postgresDatabase(strconv.Itoa(b.size))
	if b.temporary {
		b.atExit(func() {
			if err := execute(context.WithoutCancel(ctx), admin, drop); err != nil {
				log.Printf("%s: %v", drop, err)
			}
		})
	}
	if b.mustLoad(systemPostgres) || !holds(ctx, db, b.size) {
		if err := execute(ctx, admin, drop, create); err != nil {
			return nil, err
		}
		if b.loads[systemPostgres], err = b.importPeople(ctx, systemPostgres, db, b.size); err != nil {
			return nil, err
		}
		// Autovacuum would do the same, in the middle of somebody's turn.
		if err := execute(ctx, db, "VACUUM ANALYZE"); err != nil {
			return nil, err
		}
	}
	b.onPostgres, err = b.startUserkit(ctx, systemPostgres, db)
	return b.onPostgres, err
}

// postgresDatabase returns the URL of a database, and the statements that drop and create it.
func (b *bench) postgresDatabase(suffix string) (db, drop, create string) {
	name := "userkit_bench_" + suffix
	if b.temporary {
		name += "_" + strings.ToLower(rand.Text())
	}
	address, _ := url.Parse(b.postgres) // startPostgres has checked it
	address.Path = "/" + name
	return address.String(), "DROP DATABASE IF EXISTS " + name + " WITH (FORCE)", "CREATE DATABASE " + name
}

// postgresServer returns the given server's URL, or else that of a throwaway
// cluster with PostgreSQL's default settings.
func (b *bench) postgresServer(ctx context.Context) (string, error) {
	if b.postgres != "" {
		return b.postgres, nil
	}
	admin, stop, err := pgtest.Serve()
	if errors.Is(err, exec.ErrNotFound) {
		return "", errNoPostgres
	} else if err != nil {
		return "", err
	}
	b.atExit(func() {
		if err := stop(); err != nil {
			log.Print("removing the PostgreSQL cluster: ", err)
		}
	})
	return admin, execute(ctx, admin, "ALTER SYSTEM SET fsync = on", "SELECT pg_reload_conf()")
}

// prewarm has the server read a database's tables and indexes into the system's cache.
// That takes a superuser, so the benchmark goes on without it.
func prewarm(ctx context.Context, db string) {
	err := execute(ctx, db, "CREATE EXTENSION IF NOT EXISTS pg_prewarm",
		"SELECT pg_prewarm(oid, 'read') FROM pg_class WHERE relkind IN ('r', 'i', 't') AND relpersistence = 'p'")
	if err != nil {
		log.Print("PostgreSQL's files may be out of the cache: ", err)
	}
}

func execute(ctx context.Context, url string, statements ...string) error {
	conn, err := pgx.Connect(ctx, url)
	if err != nil {
		return err
	}
	defer conn.Close(ctx)
	for _, statement := range statements {
		if _, err := conn.Exec(ctx, statement); err != nil {
			return fmt.Errorf("%s: %w", statement, err)
		}
	}
	return nil
}
