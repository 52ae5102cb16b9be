package store

import (
	"context"
	"fmt"
	"net/netip"
	"reflect"

	"github.com/google/uuid"

	"github.com/userkit/userkit/users"
)

// A table is what [Copy] does with each kind of record.
type table interface {
	checkEmpty(target side) error
	copy(ctx context.Context, tx users.Tx, c *copier) error
	compare(target side, c *copier) error
}

// tables has users first, since other records refer to them.
var tables = []table{
	records[users.User]{
		name: "users", batch: 500, count: func(c *Copied) *int { return &c.Users },
		read: func(s side, last users.User, limit int) ([]users.User, error) {
			page, err := s.reader.Users(s.ctx, users.Selection{After: &users.Position{ID: last.ID}, Limit: limit})
			return page.Users, err
		},
		write:    users.Tx.InsertUsers,
		writeOld: insertSeparately,
		excuse: func(c *copier, u *users.User) {
			if c.oldSource {
				u.ExactLogins = 0
			}
		},
	},
	records[users.Credential]{
		name: "credentials", batch: 1000, count: func(c *Copied) *int { return &c.Credentials },
		read: func(s side, last users.Credential, limit int) ([]users.Credential, error) {
			return s.reader.Credentials(s.ctx, users.CredentialSelection{AfterKind: last.Kind, AfterKey: last.Key, Limit: limit})
		},
		write: users.Tx.PutCredentials,
	},
	records[users.Blob]{
		name: "blobs", batch: 8, count: func(c *Copied) *int { return &c.Blobs },
		read: func(s side, last users.Blob, limit int) ([]users.Blob, error) {
			return s.reader.Blobs(s.ctx, users.BlobSelection{AfterUserID: last.UserID, AfterName: last.Name, Limit: limit})
		},
		write: oneByOne(users.Tx.PutBlob),
	},
	records[users.Counter]{
		name: "counters", batch: 1000, count: func(c *Copied) *int { return &c.Counters },
		read: func(s side, last users.Counter, limit int) ([]users.Counter, error) {
			return s.reader.Counters(s.ctx, users.CounterSelection{After: last.Key, Limit: limit})
		},
		write: oneByOne(users.Tx.PutCounter),
	},
	records[users.Event]{
		name: "events", batch: 1000, count: func(c *Copied) *int { return &c.Events },
		read: func(s side, last users.Event, limit int) ([]users.Event, error) {
			return s.reader.Events(s.ctx, users.EventSelection{After: last.ID, Limit: limit})
		},
		write: users.Tx.AppendEvents,
		excuse: func(c *copier, e *users.Event) {
			if c.oldTarget {
				e.Addr, e.SessionID, e.KeyID, e.ImpersonatorID = netip.Addr{}, uuid.Nil, uuid.Nil, 0
			}
		},
	},
}

// insertSeparately inserts users from a store that still has the first release's
// keys, in which two of them may have logins that now count as the same.
func insertSeparately(tx users.Tx, ctx context.Context, list []users.User) error { //nolint:revive // it has the form of a method expression
	waiting, keys := 0, map[string]bool{}
	for i := range list {
		u := &list[i]
		username, email := users.LoginKey(u.Username), users.LoginKey(u.Email)
		if keys[username] || email != "" && keys[email] {
			if err := tx.InsertUsers(ctx, list[waiting:i]); err != nil {
				return err
			}
			waiting = i
		}
		keys[username], keys[email] = true, true
		if err := users.SeparateLogins(ctx, tx, u); err != nil {
			return err
		}
	}
	return tx.InsertUsers(ctx, list[waiting:])
}

// records is the table of one type.
type records[T any] struct {
	name  string
	batch int
	count func(*Copied) *int
	read  func(s side, last T, limit int) ([]T, error) // from the start if last is zero
	write func(users.Tx, context.Context, []T) error

	// These may be nil. writeOld replaces write if the source is of the first release,
	// and excuse zeroes the fields in which the two stores may then differ.
	writeOld func(users.Tx, context.Context, []T) error
	excuse   func(*copier, *T)
}

func oneByOne[T any](put func(users.Tx, context.Context, T) error) func(users.Tx, context.Context, []T) error {
	return func(tx users.Tx, ctx context.Context, list []T) error {
		for _, record := range list {
			if err := put(tx, ctx, record); err != nil {
				return err
			}
		}
		return nil
	}
}

func (r records[T]) checkEmpty(target side) error {
	var start T
	list, err := r.read(target, start, 1)
	if err != nil {
		return fmt.Errorf("reading the target's %s: %w", r.name, err)
	}
	if len(list) > 0 {
		return errNotEmpty
	}
	return nil
}

// eachBatch gives fn the source's records and the one before them. The final
// batch is short, and may be empty.
func (r records[T]) eachBatch(c *copier, fn func(last T, batch []T) error) error {
	var last T
	for {
		batch, err := r.read(c.source, last, r.batch)
		if err != nil {
			return fmt.Errorf("reading the source's %s: %w", r.name, err)
		}
		if err := fn(last, batch); err != nil {
			return err
		}
		*r.count(&c.progress.Done) += len(batch)
		c.report(c.progress)
		if len(batch) < r.batch {
			return nil
		}
		last = batch[len(batch)-1]
	}
}

func (r records[T]) copy(ctx context.Context, tx users.Tx, c *copier) error {
	write := r.write
	if c.oldSource && r.writeOld != nil {
		write = r.writeOld
	}
	return r.eachBatch(c, func(_ T, batch []T) error {
		if err := write(tx, ctx, batch); err != nil {
			return fmt.Errorf("writing %s: %w", r.name, err)
		}
		return nil
	})
}

func (r records[T]) compare(target side, c *copier) error {
	return r.eachBatch(c, func(last T, want []T) error {
		got, err := r.read(target, last, r.batch)
		if err != nil {
			return fmt.Errorf("reading %s back: %w", r.name, err)
		}
		for i := range max(len(got), len(want)) {
			if r.excuse != nil && i < min(len(got), len(want)) {
				r.excuse(c, &got[i])
				r.excuse(c, &want[i])
			}
			// The error gives a place and no values, since those may be secret.
			if i >= min(len(got), len(want)) || !reflect.DeepEqual(got[i], want[i]) {
				return fmt.Errorf("the target's %s differ from the source's at number %d", r.name, *r.count(&c.progress.Done)+i+1)
			}
		}
		return nil
	})
}
