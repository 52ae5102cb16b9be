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

var (
	usersTable = table{name: "userkit_users", columns: []string{
		"id", "sort_id", "state", "trash", "search", "sort_name", "username_key", "email_key", "slug", "sort_url",
		"registered_at", "active_at", "trashed_at", "uuid", "external_id", "username", "email", "status", "record",
	}}
	labelsTable = table{name: "userkit_labels", columns: []string{"label", "user_id", "state", "sort_name"}}
)

// A row is a user with all that is derived from them.
type row struct {
	*users.User
	keys   users.MatchKeys
	state  state
	labels []string
	search string
}

func rowOf(u *users.User) row {
	r := row{User: u, keys: users.MatchKeysOf(u), state: stateOf(u), labels: labelsOf(u)}
	r.search = searchText(&r.keys)
	return r
}

// appendValues adds the row's values, in the order of usersTable.
func (r *row) appendValues(values []any) []any {
	var trash int64
	if r.Status == users.StatusTrashed {
		trash = r.ID
	}
	return append(values,
		r.ID, r.ID, int64(r.state), trash, r.search, r.keys.SortName, r.keys.Username, r.keys.Email, r.Slug, r.keys.SortURL,
		r.RegisteredAt.UnixMicro(), activeAt(r.User), microsOrNull(r.TrashedAt), r.UUID.String(), r.ExternalID,
		r.Username, r.Email, string(r.Status), packUser(r.User))
}

func activeAt(u *users.User) int64 { return max(u.RegisteredAt.UnixMicro(), u.LastSeenAt.UnixMicro()) }

// appendLabelValues adds the row's labels, in the order of labelsTable.
func (r *row) appendLabelValues(values []any) []any {
	for _, label := range r.labels {
		values = append(values, label, r.ID, int64(r.state), r.keys.SortName)
	}
	return values
}

func (w *writer) InsertUsers(ctx context.Context, list []users.User) error {
	for batch := range slices.Chunk(list, 1024) {
		values := make([]any, 0, len(batch)*len(usersTable.columns))
		labels := make([]any, 0, len(batch)*len(labelsTable.columns))
		texts := make([]TextChange, len(batch))
		for i := range batch {
			r := rowOf(&batch[i])
			values, labels = r.appendValues(values), r.appendLabelValues(labels)
			texts[i] = TextChange{ID: r.ID, New: r.search}
			w.tally(&r, +1)
			w.noteKeys(&r)
		}
		if err := w.insert(ctx, &usersTable, values); err != nil {
			return err
		}
		if err := w.insert(ctx, &labelsTable, labels); err != nil {
			return err
		}
		if err := w.session.TextChanged(ctx, texts); err != nil {
			return err
		}
	}
	return nil
}

func (w *writer) UpdateUser(ctx context.Context, u users.User) error {
	stored, err := w.User(ctx, users.ByID(u.ID))
	if err != nil {
		return err
	}
	before, after := rowOf(&stored), rowOf(&u)
	w.noteKeys(&after)
	if before.search != after.search {
		if err := w.reindex(ctx, u.ID, after.search); err != nil {
			return err
		}
	}
	if err := w.updateColumns(ctx, &before, &after); err != nil {
		return err
	}
	if before.state == after.state && before.keys.SortName == after.keys.SortName && slices.Equal(before.labels, after.labels) {
		return nil
	}
	if err := w.deleteLabels(ctx, &before); err != nil {
		return err
	}
	w.tally(&after, +1)
	return w.insert(ctx, &labelsTable, after.appendLabelValues(nil))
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
	r := rowOf(&stored)
	if err := w.deleteLabels(ctx, &r); err != nil {
		return err
	}
	if err := w.reindex(ctx, id, ""); err != nil {
		return err
	}
	return ExecAll(ctx, w.session,
		SQL("DELETE FROM userkit_credentials WHERE user_id = $1", id),
		SQL("DELETE FROM userkit_blobs WHERE user_id = $1", id),
		SQL("DELETE FROM userkit_users WHERE id = $1", id))
}

func (w *writer) deleteLabels(ctx context.Context, r *row) error {
	w.tally(r, -1)
	if len(r.labels) == 0 {
		return nil
	}
	b := w.builder()
	text := "DELETE FROM userkit_labels WHERE label" + anyOf(b, r.labels) + " AND user_id = " + b.arg(r.ID)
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
