// Package store opens any built-in backend from one string, and copies a store
// into another.
//
// It links in both database drivers. A program that needs one backend can
// import store/sqlite, store/postgres or store/memory instead.
package store

import (
	"context"
	"errors"
	"fmt"
	"regexp"
	"strings"

	"github.com/userkit/userkit/store/memory"
	"github.com/userkit/userkit/store/postgres"
	"github.com/userkit/userkit/store/sqlite"
	"github.com/userkit/userkit/users"
)

// A DB is an open store.
type DB interface {
	users.Store

	// Close releases the store's files and connections.
	Close() error
}

const forms = `give "memory:", "postgres://...", "sqlite:PATH" or a file's path`

var (
	// A scheme has two letters or more, since one is a Windows drive.
	schemePattern = regexp.MustCompile(`^([A-Za-z][A-Za-z0-9+.-]+):`)

	// These are meant for a driver. As a path, one could put a password in a file's name.
	mistakenPattern = regexp.MustCompile(`^:memory:$|://|(^|\s)(host|dbname|user|password)\s*=`)
)

// Open opens the store that url names, and creates or upgrades its tables:
//
//	users.db, /var/lib/app/users.db   an SQLite file, created if it is missing
//	sqlite:PATH, sqlite://PATH        the same, for a path that looks like a URL
//	postgres://..., postgresql://...  a PostgreSQL database
//	memory:                           a new store that ends with the process
//
// A path is used literally: it has no %-escapes and no query string. Any other
// scheme is an error. Errors never contain the URL's password.
func Open(ctx context.Context, url string) (DB, error) {
	if path, ok := File(url); ok {
		return asDB(sqlite.Open(ctx, path))
	}
	switch scheme, rest := splitScheme(url); {
	case scheme == "postgres:", scheme == "postgresql:":
		if !strings.HasPrefix(rest, "//") {
			return nil, fmt.Errorf("store: a PostgreSQL URL starts with %s//", scheme)
		}
		return asDB(postgres.Open(ctx, scheme+rest))
	case scheme == "memory:" && rest == "":
		return memory.New(), nil
	case scheme == "memory:", url == ":memory:":
		return nil, errors.New(`store: the memory store's URL is "memory:" and nothing else`)
	case scheme == "sqlite:", url == "":
		return nil, errors.New("store: no database is named; " + forms)
	case scheme != "":
		return nil, fmt.Errorf("store: unknown scheme %q; %s", scheme, forms)
	}
	return nil, errors.New("store: that looks like a connection string, not a path; " + forms)
}

// File returns the path of the SQLite file that [Open] would use for url, or
// false if url names anything else. The file need not exist.
func File(url string) (path string, ok bool) {
	switch scheme, rest := splitScheme(url); {
	case scheme == "sqlite:":
		path = strings.TrimPrefix(rest, "//")
	case scheme == "" && !mistakenPattern.MatchString(url):
		path = url
	}
	return path, path != ""
}

// splitScheme returns the scheme in lower case and with its colon, or "".
func splitScheme(url string) (scheme, rest string) {
	scheme = schemePattern.FindString(url)
	return strings.ToLower(scheme), url[len(scheme):]
}

// asDB keeps a nil pointer from becoming a DB that isn't nil.
func asDB[Store DB](db Store, err error) (DB, error) {
	if err != nil {
		return nil, err
	}
	return db, nil
}
