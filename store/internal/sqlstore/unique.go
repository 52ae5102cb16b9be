package sqlstore

import (
	"context"
	"fmt"
	"maps"
	"slices"

	"github.com/userkit/userkit/users"
)

// checkedKeys are the columns that [InsertStyle.CheckKeys] is about.
var checkedKeys = [...]struct {
	column string
	of     func(*row) (key string, unique bool)
}{
	{"username_key", func(r *row) (string, bool) { return r.keys.Username, true }},
	{"email_key", func(r *row) (string, bool) { return r.keys.Email, r.keys.Email != "" }},
	{"slug", func(r *row) (string, bool) { return r.Slug, true }},
}

// requireFreeKeys fails with ErrConflict if rows that are about to be written would
// share a key outside the trash. replaced is the old row of the one user who
// changes, or nil if the users are new.
func (w *writer) requireFreeKeys(ctx context.Context, rows []row, replaced *row) error {
	if !w.dialect.Insert().CheckKeys {
		return nil
	}
	for _, checked := range checkedKeys {
		held := func(r *row) (string, bool) {
			key, unique := checked.of(r)
			return key, unique && r.Status != users.StatusTrashed
		}
		wanted, taken := make(map[string]bool, len(rows)), false
		for i := range rows {
			if key, ok := held(&rows[i]); ok {
				taken, wanted[key] = taken || wanted[key], true
			}
		}
		if replaced != nil {
			if own, ok := held(replaced); ok {
				delete(wanted, own)
			}
		}
		keys := slices.Collect(maps.Keys(wanted))
		if w.sieve != nil {
			keys = slices.DeleteFunc(keys, w.sieve.lacks)
		}
		if !taken && len(keys) > 0 {
			holders, err := countRows(ctx, w.reader, func(b *builder) string {
				return "userkit_users WHERE trash = 0 AND " + checked.column + anyOf(b, keys)
			})
			if err != nil {
				return err
			}
			taken = holders > 0
		}
		if taken {
			return fmt.Errorf("%w: another user has the same %s", users.ErrConflict, checked.column)
		}
	}
	return nil
}
