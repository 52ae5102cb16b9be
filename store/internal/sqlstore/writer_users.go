package sqlstore

import (
	"bytes"
	"cmp"
	"context"
	"errors"
	"slices"
	"strings"

	"github.com/userkit/userkit/users"
)

func (w *writer) InsertUsers(ctx context.Context, list []users.User) error {
	for batch := range slices.Chunk(list, batchSize) {
		rows := rowsOf(w.dialect, batch)
		if err := w.requireFreeKeys(ctx, rows, nil); err != nil {
			return err
		}
		if err := w.writeRows(ctx, &usersTable, rows); err != nil {
			return err
		}
		texts := make([]TextChange, len(rows))
		for i := range rows {
			texts[i] = TextChange{ID: rows[i].ID, New: rows[i].search}
		}
		if err := w.session.TextChanged(ctx, texts); err != nil {
			return err
		}
	}
	return nil
}

// writeRows stores users who have no labels, digests or totals yet.
func (w *writer) writeRows(ctx context.Context, into *table, rows []row) error {
	values := make([]any, 0, len(rows)*len(usersTable.columns))
	labels := make([]any, 0, len(rows)*len(labelsTable.columns))
	var digests []any
	for i := range rows {
		r := &rows[i]
		values, labels, digests = r.appendValues(values), r.appendLabelValues(labels), appendMetaValues(digests, r.ID, r.digests)
		w.tally(r, +1)
		w.noteKeys(r)
		if err := w.noteKeysVersion(ctx, r); err != nil {
			return err
		}
	}
	if err := w.insert(ctx, into, values); err != nil {
		return err
	}
	if err := w.insert(ctx, &labelsTable, labels); err != nil {
		return err
	}
	return w.insert(ctx, &metaTable, digests)
}

func (w *writer) UpdateUser(ctx context.Context, u users.User) error {
	stored, err := w.takeRecent(ctx, u.ID)
	if err != nil {
		return err
	}
	before, after := rowOf(w.dialect, stored), rowOf(w.dialect, &u)
	if before.keys != after.keys {
		if err := w.noteKeysVersion(ctx, &after); err != nil {
			return err
		}
	}
	if err := w.replace(ctx, &before, &after); err != nil {
		return err
	}
	w.remember(&u)
	return nil
}

func (w *writer) User(ctx context.Context, ref users.Ref) (users.User, error) {
	u, err := w.reader.User(ctx, ref)
	if err == nil {
		w.remember(&u)
	}
	return u, err
}

func (w *writer) Credential(ctx context.Context, kind, key string) (users.Credential, users.User, error) {
	c, u, err := w.reader.Credential(ctx, kind, key)
	if err == nil {
		w.remember(&u)
	}
	return c, u, err
}

func (w *writer) remember(u *users.User) {
	const maxRecent = 16
	if len(w.recent) >= maxRecent {
		clear(w.recent)
	}
	if u.ID != 0 {
		w.recent[u.ID] = new(u.Clone())
	}
}

// takeRecent returns a stored user who is about to change.
func (w *writer) takeRecent(ctx context.Context, id int64) (*users.User, error) {
	if u, ok := w.recent[id]; ok {
		delete(w.recent, id)
		return u, ctx.Err()
	}
	u, err := w.reader.User(ctx, users.ByID(id))
	return &u, err
}

// replace writes what differs between two rows of one user.
func (w *writer) replace(ctx context.Context, before, after *row) error {
	if err := w.requireFreeKeys(ctx, []row{*after}, before); err != nil {
		return err
	}
	delete(w.recent, after.ID)
	w.noteKeys(after)
	w.tally(before, -1)
	w.tally(after, +1)
	if before.search != after.search {
		if err := w.session.TextChanged(ctx, []TextChange{{ID: after.ID, Replaces: true, New: after.search}}); err != nil {
			return err
		}
	}
	if err := w.updateColumns(ctx, before, after); err != nil {
		return err
	}
	if err := w.deleteDigests(ctx, after.ID, without(before.digests, after.digests)); err != nil {
		return err
	}
	if err := w.insert(ctx, &metaTable, appendMetaValues(nil, after.ID, without(after.digests, before.digests))); err != nil {
		return err
	}
	if before.state == after.state && before.keys.SortName == after.keys.SortName && slices.Equal(before.labels, after.labels) {
		return nil
	}
	if err := w.deleteLabels(ctx, before); err != nil {
		return err
	}
	return w.insert(ctx, &labelsTable, after.appendLabelValues(nil))
}

// without returns the items of list that aren't in others, which is sorted.
func without(list, others []string) []string {
	return slices.DeleteFunc(slices.Clone(list), func(item string) bool {
		_, found := slices.BinarySearch(others, item)
		return found
	})
}

// updateColumns sets only the columns that differ, since SQLite rewrites the
// index entries of every column that is named.
func (w *writer) updateColumns(ctx context.Context, before, after *row) error {
	b := w.builder()
	var assignments []string
	old, mayConflict := before.appendValues(nil), false
	for i, value := range after.appendValues(nil) {
		if !sameValue(old[i], value) {
			assignments = append(assignments, usersTable.columns[i]+" = "+b.arg(value))
			mayConflict = mayConflict || slices.Contains(uniqueColumns, usersTable.columns[i])
		}
	}
	if len(assignments) == 0 {
		return nil
	}
	text := "UPDATE userkit_users SET " + strings.Join(assignments, ", ") + " WHERE id = " + b.arg(after.ID)
	return w.session.Exec(ctx, Statement{SQL: text, Args: b.args, MayConflict: mayConflict})
}

func sameValue(a, b any) bool {
	if record, ok := a.([]byte); ok {
		other, _ := b.([]byte)
		return bytes.Equal(record, other)
	}
	return a == b
}

// DeleteUser relies on no cascade, which a host's SQLite connection may have off.
func (w *writer) DeleteUser(ctx context.Context, id int64) error {
	stored, err := w.takeRecent(ctx, id)
	if errors.Is(err, users.ErrNotFound) {
		return nil
	} else if err != nil {
		return err
	}
	r := rowOf(w.dialect, stored)
	w.tally(&r, -1)
	if err := w.deleteLabels(ctx, &r); err != nil {
		return err
	}
	if err := w.deleteDigests(ctx, id, r.digests); err != nil {
		return err
	}
	if err := w.session.TextChanged(ctx, []TextChange{{ID: id, Replaces: true}}); err != nil {
		return err
	}
	return ExecAll(ctx, w.session,
		SQL("UPDATE userkit_events SET addr = NULL, addr_of = NULL WHERE addr_of = $1", id),
		SQL("DELETE FROM userkit_credentials WHERE user_id = $1", id),
		SQL("DELETE FROM userkit_blobs WHERE user_id = $1", id),
		SQL("DELETE FROM userkit_users WHERE id = $1", id))
}

func (w *writer) deleteLabels(ctx context.Context, r *row) error {
	return w.deleteRows(ctx, &labelsTable, r.ID, r.labels)
}

func (w *writer) deleteDigests(ctx context.Context, id int64, digests []string) error {
	return w.deleteRows(ctx, &metaTable, id, digests)
}

// deleteRows removes a user's rows from a table whose first column is one of keys.
func (w *writer) deleteRows(ctx context.Context, t *table, id int64, keys []string) error {
	if len(keys) == 0 {
		return nil
	}
	b := w.builder()
	text := "DELETE FROM " + t.name + " WHERE " + t.columns[0] + anyOf(b, keys) + " AND user_id = " + b.arg(id)
	return w.session.Exec(ctx, b.statement(text, false))
}

func (w *writer) Users(ctx context.Context, sel users.Selection) (users.Selected, error) {
	if hasKeys(&sel.Filter) {
		if err := w.considerSieve(ctx); err != nil || w.sieve != nil && !w.sieve.sift(&sel.Filter) {
			return users.Selected{}, cmp.Or(err, ctx.Err())
		}
	}
	p := newPlan(sel)
	if p.needsTotals() {
		if err := w.saveTotals(ctx); err != nil {
			return users.Selected{}, err
		}
	}
	return p.run(ctx, w.reader)
}

func (w *writer) Groups(ctx context.Context) ([]string, error) {
	if err := w.saveTotals(ctx); err != nil {
		return nil, err
	}
	return w.reader.Groups(ctx)
}
