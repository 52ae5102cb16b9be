package sqlstore

import "github.com/userkit/userkit/users"

var (
	usersTable = table{name: "userkit_users", columns: []string{
		"id", "sort_id", "state", "trash", "search", "search_ascii", "sort_name", "sort_card", "sort_display", "sort_url",
		"username_key", "email_key", "slug", "registered_at", "updated_at", "seen_at", "seen_day", "suspended_until", "trashed_at",
		"uuid", "external_id", "username", "email", "name", "first_name", "last_name", "status", "record",
	}}
	labelsTable = table{name: "userkit_labels", columns: []string{"label", "user_id", "state", "sort_name"}}
	metaTable   = table{name: "userkit_meta", columns: []string{"digest", "user_id"}}

	// uniqueColumns are those of usersTable that a unique index holds.
	uniqueColumns = []string{"id", "uuid", "trash", "username_key", "email_key", "slug", "external_id"}
)

// A row is a user with all that is derived from them.
type row struct {
	*users.User
	keys    users.MatchKeys
	state   state
	labels  []string
	digests []string

	search, searchASCII string
}

func rowOf(d Dialect, u *users.User) row {
	r := row{User: u, keys: users.MatchKeysOf(u), state: stateOf(u), labels: labelsOf(u), digests: metaDigestsOf(u)}
	r.search = searchText(&r.keys)
	r.searchASCII = d.InASCII(r.search)
	return r
}

func rowsOf(d Dialect, list []users.User) []row {
	rows := make([]row, len(list))
	for i := range list {
		rows[i] = rowOf(d, &list[i])
	}
	return rows
}

// appendValues adds the row's values, in the order of usersTable.
func (r *row) appendValues(values []any) []any {
	var trash int64
	if r.Status == users.StatusTrashed {
		trash = r.ID
	}
	seenAt := r.LastSeenAt.UnixMicro()
	return append(values,
		r.ID, r.ID, int64(r.state), trash, r.search, orNull(r.searchASCII),
		r.keys.SortName, r.keys.SortCardName, r.keys.SortDisplayName, r.keys.SortURL, r.keys.Username, r.keys.Email, r.Slug,
		r.RegisteredAt.UnixMicro(), r.UpdatedAt.UnixMicro(), seenAt, orNull(dayOf(seenAt)),
		microsOrNull(r.SuspendedUntil), microsOrNull(r.TrashedAt),
		r.UUID.String(), r.ExternalID, r.Username, r.Email, r.Name, r.FirstName, r.LastName, string(r.Status), packUser(r.User))
}

// appendLabelValues adds the row's labels, in the order of labelsTable.
func (r *row) appendLabelValues(values []any) []any {
	for _, label := range r.labels {
		values = append(values, label, r.ID, int64(r.state), r.keys.SortName)
	}
	return values
}

// appendMetaValues adds rows of metaTable.
func appendMetaValues(values []any, id int64, digests []string) []any {
	for _, digest := range digests {
		values = append(values, digest, id)
	}
	return values
}

// orNull is for columns that hold NULL in place of the zero value.
func orNull[T int64 | string](value T) any {
	var zero T
	if value == zero {
		return nil
	}
	return value
}
