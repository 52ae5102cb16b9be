package sqlstore

import (
	"context"
	"encoding/json"
	"log/slog"
	"slices"
	"strings"

	"github.com/userkit/userkit/users"
)

// rewrittenUsers is usersTable for replacing rows that exist. It leaves the unique
// columns as they are: remakeKeys follows, and knows what to do if two clash.
var rewrittenUsers = func() table {
	var assignments []string
	for _, column := range usersTable.columns {
		if !slices.Contains(uniqueColumns, column) {
			assignments = append(assignments, column+" = excluded."+column)
		}
	}
	t := usersTable
	t.onConflict = "ON CONFLICT (id) DO UPDATE SET " + strings.Join(assignments, ", ")
	return t
}()

// rewriteUsers is the part of a migration that SQL can't do. It packs each user
// anew, and derives their columns, labels, meta digests and totals, which the
// migration has emptied. The search index is left to the migration.
func (w *writer) rewriteUsers(ctx context.Context) error {
	err := w.eachBatch(ctx, "migrating the database", func(batch []users.User) error {
		if err := w.fillFromCredentials(ctx, batch); err != nil {
			return err
		}
		return w.writeRows(ctx, &rewrittenUsers, rowsOf(w.dialect, batch))
	})
	if err != nil {
		return err
	}
	return w.saveTotals(ctx)
}

const (
	batchSize = 1024

	// minLogged is the number of users from which a pass over all is worth a report.
	minLogged = 10_000
)

// eachBatch gives fn all users, a batch at a time and by ID, and logs each tenth
// of the way. It relies on no index but the primary key.
func (w *writer) eachBatch(ctx context.Context, task string, fn func([]users.User) error) error {
	total, err := countRows(ctx, w.reader, func(*builder) string { return "userkit_users" })
	if err != nil {
		return err
	}
	var after int64
	for done, tenths := 0, -1; ; {
		if total >= minLogged && done*10/total > tenths {
			tenths = done * 10 / total
			slog.InfoContext(ctx, "userkit: "+task, "done", done, "users", total)
		}
		b := w.builder()
		batch, err := w.queryUsers(ctx, b.statement(selectUser+"id > "+b.arg(after)+" ORDER BY id"+b.limit(batchSize), false), batchSize)
		if err != nil || len(batch) == 0 {
			return err
		}
		if err := fn(batch); err != nil {
			return err
		}
		after, done = batch[len(batch)-1].ID, done+len(batch)
	}
}

// fillFromCredentials sets the fields of a user that the first release kept only
// in their credentials, whose kinds and data are written out as it had them.
func (w *writer) fillFromCredentials(ctx context.Context, batch []users.User) error {
	byID := make(map[int64]*users.User, len(batch))
	ids := make([]int64, len(batch))
	for i := range batch {
		byID[batch[i].ID], ids[i] = &batch[i], batch[i].ID
	}
	for _, kind := range []string{"password", "verification"} {
		credentials, err := w.Credentials(ctx, users.CredentialSelection{UserIDs: ids, Kind: kind})
		if err != nil {
			return err
		}
		for i := range credentials {
			fillFromCredential(byID[credentials[i].UserID], &credentials[i])
		}
	}
	return nil
}

func fillFromCredential(u *users.User, c *users.Credential) {
	var data struct {
		Unconfirmed bool   `json:"unconfirmed"`
		SentTo      string `json:"sent_to"`
		Replaces    string `json:"replaces"`
	}
	if json.Unmarshal(c.Data, &data) != nil {
		return // it has no data, or none that a Service wrote
	}
	u.Unclaimed = u.Unclaimed || c.Kind == "password" && data.Unconfirmed
	movesEmail := data.SentTo != "" && data.SentTo != data.Replaces && users.LoginKey(data.Replaces) == users.LoginKey(u.Email)
	if movesEmail && c.ExpiresAt.After(u.PendingEmailExpiresAt) {
		u.PendingEmail, u.PendingEmailExpiresAt = data.SentTo, c.ExpiresAt
	}
}
