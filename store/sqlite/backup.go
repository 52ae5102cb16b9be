package sqlite

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
)

// Backup copies the whole database, including the application's own tables, to a
// new file at path that only its owner can read. The copy is a consistent
// snapshot, and making it blocks neither readers nor writers. The file appears
// at path only once it is complete and on disk.
//
// If path already exists, the error wraps [fs.ErrExist].
func (s *Store) Backup(ctx context.Context, path string) error {
	if err := s.backend.backUp(ctx, path); err != nil {
		return fmt.Errorf("sqlite: backing up to %s: %w", path, err)
	}
	return nil
}

// BackupFile is [Store.Backup] for the database in the file from. Unlike [Open], it
// migrates nothing, so an older release can go on using both the file and the copy.
func BackupFile(ctx context.Context, from, to string) error {
	path, err := filepath.Abs(from)
	if err == nil {
		_, err = os.Stat(path)
	}
	if err == nil {
		b := newBackend(path, nil)
		if err = b.schema().Check(ctx); err == nil {
			err = b.backUp(ctx, to)
		}
		err = errors.Join(err, b.close())
	}
	if err != nil {
		return fmt.Errorf("sqlite: backing up %s to %s: %w", from, to, err)
	}
	return nil
}

func (b *backend) backUp(ctx context.Context, path string) error {
	if path == "" {
		return errors.New("the file has no name")
	}
	path, err := filepath.Abs(path)
	if err != nil {
		return err
	}
	if _, err := os.Lstat(path); err == nil {
		return fs.ErrExist
	}
	// The folder also takes in any journal that SQLite makes beside the copy.
	scratch, err := os.MkdirTemp(filepath.Dir(path), ".userkit-backup-*")
	if err != nil {
		return err
	}
	defer os.RemoveAll(scratch)
	partial := filepath.Join(scratch, "partial")
	if err := createPrivate(partial, os.O_EXCL); err != nil {
		return err
	}
	if err := b.copyInto(ctx, partial); err != nil {
		return err
	}
	if err := flush(partial, os.O_RDWR); err != nil {
		return err
	}
	if err := publish(partial, path); err != nil {
		return err
	}
	_ = flush(filepath.Dir(path), os.O_RDONLY) // not every system can sync a folder
	return nil
}

func (b *backend) copyInto(ctx context.Context, path string) error {
	pool := openPool(dsn(b.path, backupSettings), 1, 1)
	defer pool.Close()
	conn, err := b.connect(ctx, pool)
	if err != nil {
		return err
	}
	defer conn.Close()
	return explain(ctx, whileBusy(ctx, func() error {
		_, err := conn.ExecContext(ctx, "VACUUM INTO $1", path)
		return err
	}))
}

func flush(path string, flags int) error {
	file, err := os.OpenFile(path, flags, 0)
	if err != nil {
		return err
	}
	return errors.Join(file.Sync(), file.Close())
}

// publish gives a file its name, unless that is taken. Where there are no hard
// links, it claims the name first and then renames over the claim.
func publish(partial, path string) error {
	if err := os.Link(partial, path); err == nil || errors.Is(err, fs.ErrExist) {
		return err
	}
	if err := createPrivate(path, os.O_EXCL); err != nil {
		return err
	}
	if err := os.Rename(partial, path); err != nil {
		return errors.Join(err, os.Remove(path))
	}
	return nil
}
