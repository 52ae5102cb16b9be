package sqlstore

import (
	"context"
	"log/slog"
	"slices"
	"strconv"
	"strings"
	"unicode/utf8"

	"github.com/userkit/userkit/users"
)

// remakeKeys brings the stored keys in line with [users.MatchKeysVersion]. It
// writes only the users whose keys differ.
//
// A new login key may be one that another user holds, for good or until their own
// turn comes. So each that changes is first set aside, and given out only at the end.
func (w *writer) remakeKeys(ctx context.Context) error {
	// Logins in ASCII choose last. They lose least by having to match as spelled,
	// since they can then still be typed in any case.
	var first, last []int64
	err := w.eachBatch(ctx, "checking the keys that users are found by", func(batch []users.User) error {
		stored, err := w.storedRows(ctx, batch)
		for i := 0; i < len(batch) && err == nil; i++ {
			before, after := &stored[i], rowOf(w.dialect, &batch[i])
			if moved := setAside(before, &after); moved != "" && isASCII(moved) {
				last = append(last, after.ID)
			} else if moved != "" {
				first = append(first, after.ID)
			}
			if before.keys != after.keys || before.search != after.search || before.searchASCII != after.searchASCII {
				err = w.replace(ctx, before, &after)
			}
		}
		return err
	})
	if err != nil {
		return err
	}
	for _, id := range slices.Concat(first, last) {
		if err := w.giveLoginKeys(ctx, id); err != nil {
			return err
		}
	}
	return w.session.Exec(ctx, SQL("UPDATE userkit_schema SET keys_version = $1", users.MatchKeysVersion()))
}

// setAside replaces each login key that changes by one that nobody else can have,
// and returns the logins of those keys, one after the other.
func setAside(before, after *row) (moved string) {
	placeholder := "\x02" + strconv.FormatInt(after.ID, 10)
	if before.keys.Username != after.keys.Username {
		after.keys.Username, moved = placeholder, after.Username
	}
	if before.keys.Email != after.keys.Email {
		after.keys.Email, moved = placeholder, moved+after.Email
	}
	return moved
}

func (w *writer) giveLoginKeys(ctx context.Context, id int64) error {
	u, err := w.User(ctx, users.ByID(id))
	if err != nil {
		return err
	}
	stored, err := w.storedRows(ctx, []users.User{u})
	if err != nil {
		return err
	}
	if err := users.SeparateLogins(ctx, w, &u); err != nil {
		return err
	}
	if u.ExactLogins != 0 {
		slog.WarnContext(ctx, "userkit: a user's login now counts as the same as another user's; each signs in by their own spelling",
			"user", u.ID, "fields", u.ExactLogins.String())
	}
	return w.replace(ctx, &stored[0], new(rowOf(w.dialect, &u)))
}

// storedRows returns the rows of a run of users, sorted by ID and with nobody left
// out, with the keys that the table holds in place of those that are made today.
func (w *writer) storedRows(ctx context.Context, list []users.User) ([]row, error) {
	stored := make([]row, 0, len(list))
	err := w.session.Query(ctx, SQL(
		"SELECT search, coalesce(search_ascii, ''), sort_name, sort_card, sort_display, sort_url, username_key, email_key"+
			" FROM userkit_users WHERE id BETWEEN $1 AND $2 ORDER BY id", list[0].ID, list[len(list)-1].ID,
	), func(rows Row) error {
		stored = append(stored, rowOf(w.dialect, &list[len(stored)]))
		r := &stored[len(stored)-1]
		k := &r.keys
		return rows.Scan(&r.search, &r.searchASCII, &k.SortName, &k.SortCardName, &k.SortDisplayName, &k.SortURL, &k.Username, &k.Email)
	})
	return stored, err
}

// noteKeysVersion covers the time in which programs with different Unicode tables
// share a database. If this one isn't the one that made the stored keys, and writes
// a key that may depend on that, the next to open the database checks them all.
func (w *writer) noteKeysVersion(ctx context.Context, r *row) error {
	if w.keysNoted || isASCII(r.Username+r.Email+r.ExternalID+r.Name+r.FirstName+r.LastName+r.Slug+r.URL) && isASCII(r.search) {
		return nil
	}
	w.keysNoted = true
	return w.session.Exec(ctx, SQL("UPDATE userkit_schema SET keys_version = '' WHERE keys_version NOT IN ('', $1)", users.MatchKeysVersion()))
}

func isASCII(s string) bool {
	return !strings.ContainsFunc(s, func(r rune) bool { return r >= utf8.RuneSelf })
}
