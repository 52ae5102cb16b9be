package main

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"net/url"
	"os"
	"path/filepath"
	"strings"

	"github.com/userkit/userkit/store"
)

const defaultDatabase = "users.db"

// A database is a store's URL, as [store.Open] takes it. It may hold a password,
// so it prints as a description.
type database struct {
	url string
}

func (d database) file() (path string, ok bool) { return store.File(d.url) }

func (d database) inMemory() bool { return strings.EqualFold(d.url, "memory:") }

func (d database) String() string {
	if path, ok := d.file(); ok {
		return path
	}
	if d.inMemory() {
		return "memory"
	}
	if server, err := url.Parse(d.url); err == nil && server.Host != "" {
		return server.Scheme + "://" + server.Host + server.Path
	}
	return "PostgreSQL"
}

// use opens the store, creating it if necessary, calls fn, and closes the store.
func (d database) use(ctx context.Context, fn func(store.DB) error) error {
	if path, ok := d.file(); ok {
		if err := requireFolder(path); err != nil {
			return err
		}
	}
	db, err := store.Open(ctx, d.url)
	if err != nil {
		return err
	}
	return errors.Join(fn(db), db.Close())
}

// useExisting is like use, but fails instead of creating a missing SQLite file.
func (d database) useExisting(ctx context.Context, fn func(store.DB) error) error {
	if err := d.requireExisting(); err != nil {
		return err
	}
	return d.use(ctx, fn)
}

func (d database) requireExisting() error {
	if d.inMemory() {
		return misuse("memory: holds no users outside the server that made it; name a file or a PostgreSQL database")
	}
	if path, ok := d.file(); ok {
		if _, err := os.Stat(path); errors.Is(err, fs.ErrNotExist) {
			return fmt.Errorf("there is no database at %s; check the path, or make one with \"userkit serve\" or \"userkit import\"", path)
		}
	}
	return nil
}

// fill is like use, for a command that writes all or nothing. A new SQLite file is
// built under a temporary name, and moved into place only if fn succeeds and keep is true.
func (d database) fill(ctx context.Context, keep bool, fn func(store.DB) error) error {
	if d.inMemory() && keep {
		return misuse("memory: would be lost as soon as the command ends; name a file or a PostgreSQL database")
	}
	path, isFile := d.file()
	if !isFile || exists(path) {
		return d.use(ctx, fn)
	}
	return withDraft(path, func(draft string) error {
		if err := (database{"sqlite:" + draft}).use(ctx, fn); err != nil || !keep {
			return err
		}
		return publishDatabase(draft, path)
	})
}

// publishDatabase moves a closed SQLite file from draft to path, unless path exists.
func publishDatabase(draft, path string) error {
	if exists(draft + "-wal") {
		return fmt.Errorf("%s could not be written in full, and was not created; the disk may be full", path)
	}
	taken := fmt.Errorf("another program has created %s meanwhile, and it was left alone; run the command again", path)
	if exists(path) {
		return taken
	}
	// SQLite would replay the log of a deleted database into the new one.
	for _, orphan := range []string{path + "-wal", path + "-shm", path + "-journal"} {
		if err := os.Remove(orphan); err != nil && !errors.Is(err, fs.ErrNotExist) {
			return err
		}
	}
	err := moveToFreeName(draft, path)
	if errors.Is(err, fs.ErrExist) {
		return taken
	}
	return err
}

// moveToFreeName gives a draft the name path, or fails with [fs.ErrExist].
func moveToFreeName(draft, path string) error {
	// A link never replaces a file, but not every file system has links.
	err := os.Link(draft, path)
	if err != nil && !errors.Is(err, fs.ErrExist) {
		return os.Rename(draft, path)
	}
	return err
}

// withDraft calls fn with a free name in a private folder beside path. What fn
// doesn't move out of that folder is removed.
func withDraft(path string, fn func(draft string) error) error {
	if err := requireFolder(path); err != nil {
		return err
	}
	parent := filepath.Dir(path)
	scratch, err := os.MkdirTemp(parent, ".userkit-*")
	if err != nil {
		return fmt.Errorf("%s can't be created: %w", path, cause(err))
	}
	defer os.RemoveAll(scratch)
	if err := fn(filepath.Join(scratch, "draft")); err != nil {
		return err
	}
	if folder, err := os.Open(parent); err == nil {
		_ = folder.Sync() // makes the new name durable; not every system supports this
		_ = folder.Close()
	}
	return nil
}

func requireFolder(path string) error {
	if _, err := os.Stat(filepath.Dir(path)); errors.Is(err, fs.ErrNotExist) {
		return fmt.Errorf("the folder of %s doesn't exist; create it, or check the path", path)
	}
	return nil
}

func exists(path string) bool {
	_, err := os.Lstat(path)
	return !errors.Is(err, fs.ErrNotExist)
}

// cause strips the system call and the path from an error about a file.
func cause(err error) error {
	if failure, ok := errors.AsType[*fs.PathError](err); ok {
		return failure.Err
	}
	return err
}
