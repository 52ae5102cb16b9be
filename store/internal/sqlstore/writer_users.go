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
		texts, err := w.writeRows(ctx, &usersTable, batch)
		if err != nil {
			return err
		}
		if err := w.session.TextChanged(ctx, texts); err != nil {
			return err
		}
	}
	return nil
}

// writeRows stores users who have no labels, digests or totals yet, and returns
// their searched texts.
func (w *writer) writeRows(ctx context.Context, into *table, batch []users.User) ([]TextChange, error) {
	values := make([]any, 0, len(batch)*len(usersTable.columns))
	labels := make([]any, 0, len(batch)*len(labelsTable.columns))
	var digests []any
	texts := make([]TextChange, len(batch))
	for i := range batch {
		r := rowOf(w.dialect, &batch[i])
		values, labels, digests = r.appendValues(values), r.appendLabelValues(labels), appendMetaValues(digests, r.ID, r.digests)
		texts[i] = TextChange{ID: r.ID, New: r.search}
		w.tally(&r, +1)
		w.noteKeys(&r)
		if err := w.noteKeysVersion(ctx, &r); err != nil {
			return nil, err
		}
	}
	if err := w.insert(ctx, into, values); err != nil {
		return nil, err
	}
	if err := w.insert(ctx, &labelsTable, labels); err != nil {
		return nil, err
	}
	return texts, w.insert(ctx, &metaTable, digests)
}

func (w *writer) UpdateUser(ctx context.Context, u users.User) error {
	stored, err := w.User(ctx, users.ByID(u.ID))
	if err != nil {
		return err
	}
	before, after := rowOf(w.dialect, &stored), rowOf(w.dialect, &u)
	if before.keys != after.keys {
		if err := w.noteKeysVersion(ctx, &after); err != nil {
			return err
		}
	}
	return w.replace(ctx, &before, &after)
}

// replace writes what differs between two rows of one user.
func (w *writer) replace(ctx context.Context, before, after *row) error {
	w.noteKeys(after)
	w.tally(before, -1)
	w.tally(after, +1)
	if before.search != after.search {
		if err := w.reindex(ctx, after.ID, after.search); err != nil {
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

// reindex announces a user's new searched text, or "" for none. The old text is
// read, not made again: a later version of Unicode may fold it differently, and
// an index that is told to drop what it never had is damaged.
func (w *writer) reindex(ctx context.Context, id int64, text string) error {
	change := TextChange{ID: id, New: text}
	if err := w.session.Query(ctx, SQL("SELECT search FROM userkit_users WHERE id = $1", id), Into(&change.Old)); err != nil {
		return err
	}
	return w.session.TextChanged(ctx, []TextChange{change})
}

// updateColumns sets only the columns that differ, since SQLite rewrites the
// index entries of every column that is named.
func (w *writer) updateColumns(ctx context.Context, before, after *row) error {
	b := w.builder()
	var assignments []string
	old := before.appendValues(nil)
	for i, value := range after.appendValues(nil) {
		if !sameValue(old[i], value) {
			assignments = append(assignments, usersTable.columns[i]+" = "+b.arg(value))
		}
	}
	if len(assignments) == 0 {
		return nil
	}
	text := "UPDATE userkit_users SET " + strings.Join(assignments, ", ") + " WHERE id = " + b.arg(after.ID)
	return w.session.Exec(ctx, b.statement(text, false))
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
	stored, err := w.User(ctx, users.ByID(id))
	if errors.Is(err, users.ErrNotFound) {
		return nil
	} else if err != nil {
		return err
	}
	r := rowOf(w.dialect, &stored)
	w.tally(&r, -1)
	if err := w.deleteLabels(ctx, &r); err != nil {
		return err
	}
	if err := w.deleteDigests(ctx, id, r.digests); err != nil {
		return err
	}
	if err := w.reindex(ctx, id, ""); err != nil {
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
