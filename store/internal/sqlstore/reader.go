package sqlstore

import (
	"context"
	"database/sql"
	"slices"
	"strings"

	"github.com/google/uuid"

	"github.com/userkit/userkit/users"
)

// A reader is a [users.Reader] on one session.
type reader struct {
	session Session
	dialect Dialect
}

func (r reader) builder() *builder { return &builder{Dialect: r.dialect} }

// The column "trash" is 0 outside the trash and the user's ID in it, so that
// the unique indexes bind only the former and still find the latter.
const selectUser = "SELECT " + userColumns + " FROM userkit_users u WHERE "

func (r reader) User(ctx context.Context, ref users.Ref) (users.User, error) {
	var s Statement
	switch {
	case ref.ID != 0:
		s = SQL(selectUser+"id = $1", ref.ID)
	case ref.UUID != uuid.Nil:
		s = SQL(selectUser+"uuid = $1", ref.UUID.String())
	case ref.Login != "":
		s = SQL(selectUser+"username_key = $1 AND trash = 0 UNION ALL "+
			selectUser+"email_key = $1 AND email_key <> '' AND trash = 0", ref.Login)
	case ref.Slug != "":
		s = SQL(selectUser+"slug = $1 AND trash = 0", ref.Slug)
	case ref.ExternalID != "":
		s = SQL(selectUser+"external_id = $1 AND external_id <> '' AND trash = 0", ref.ExternalID)
	default:
		return users.User{}, users.ErrNotFound
	}
	found, err := r.queryUsers(ctx, s, 1)
	if err != nil {
		return users.User{}, err
	}
	if len(found) == 0 {
		return users.User{}, users.ErrNotFound
	}
	return found[0], nil
}

// queryUsers runs a statement that selects about n users. Any columns that
// come before userColumns go to others.
func (r reader) queryUsers(ctx context.Context, s Statement, n int, others ...any) ([]users.User, error) {
	var list []users.User
	var record sql.RawBytes
	var texts string
	columns := append(slices.Clip(others), &record, &texts)
	err := r.session.Query(ctx, s, func(rows Row) error {
		if err := rows.Scan(columns...); err != nil {
			return err
		}
		if list == nil {
			list = make([]users.User, 0, min(n, 128))
		}
		list = append(list, users.User{})
		return unpackUser(record, texts, &list[len(list)-1])
	})
	return list, err
}

func (r reader) Users(ctx context.Context, sel users.Selection) (users.Selected, error) {
	return newPlan(sel).run(ctx, r)
}

func (r reader) Groups(ctx context.Context) ([]string, error) {
	groups, err := Column[string](ctx, r.session, SQL(
		"SELECT label FROM userkit_totals WHERE label >= $1 AND label < $2 AND state < $3 GROUP BY label HAVING sum(total) > 0 ORDER BY label",
		prefixGroup, pastPrefix(prefixGroup), int64(stateTrashed)))
	for i, label := range groups {
		groups[i] = strings.TrimPrefix(label, prefixGroup)
	}
	return groups, err
}

func (r reader) Credential(ctx context.Context, kind, key string) (c users.Credential, u users.User, err error) {
	found := false
	err = r.session.Query(ctx, SQL(
		"SELECT c.record, "+userColumns+" FROM userkit_credentials c LEFT JOIN userkit_users u ON u.id = c.user_id"+
			" WHERE c.kind = $1 AND c.key = $2", kind, key,
	).ofKind(kind), func(rows Row) error {
		var credential, user sql.RawBytes
		var texts sql.NullString
		if err := rows.Scan(&credential, &user, &texts); err != nil {
			return err
		}
		found, c.Kind, c.Key = true, kind, key
		if err := unpackCredential(credential, &c); err != nil || user == nil {
			return err
		}
		return unpackUser(user, texts.String, &u)
	})
	if err == nil && !found {
		err = users.ErrNotFound
	}
	return c, u, err
}

func (r reader) Credentials(ctx context.Context, sel users.CredentialSelection) ([]users.Credential, error) {
	b := r.builder()
	var using string
	var conditions []string
	if len(sel.UserIDs) > 0 {
		using = b.Using("userkit_credentials_user")
		conditions = append(conditions, "user_id"+anyOf(b, sel.UserIDs))
	}
	if sel.Kind != "" {
		conditions = append(conditions, "kind = "+b.arg(sel.Kind))
	}
	if sel.Kind != "" && sel.Kind == sel.AfterKind {
		conditions = append(conditions, "key > "+b.arg(sel.AfterKey))
	} else if sel.AfterKind != "" || sel.AfterKey != "" {
		conditions = append(conditions, "(kind, key) > ("+b.arg(sel.AfterKind)+", "+b.arg(sel.AfterKey)+")")
	}
	text := "SELECT kind, key, record FROM userkit_credentials" + using + where(conditions) +
		" ORDER BY kind, key" + b.limit(sel.Limit)
	return collect(ctx, r.session, b.statement(text, len(sel.UserIDs) == 0).ofKind(sel.Kind), func(rows Row) (c users.Credential, err error) {
		var record sql.RawBytes
		if err := rows.Scan(&c.Kind, &c.Key, &record); err != nil {
			return c, err
		}
		err = unpackCredential(record, &c)
		return c, err
	})
}

func (r reader) Blobs(ctx context.Context, sel users.BlobSelection) ([]users.Blob, error) {
	b := r.builder()
	var conditions []string
	if sel.UserID != 0 {
		conditions = append(conditions, "user_id = "+b.arg(sel.UserID))
	}
	if sel.Name != "" {
		conditions = append(conditions, "name = "+b.arg(sel.Name))
	}
	if sel.AfterUserID != 0 || sel.AfterName != "" {
		conditions = append(conditions, "(user_id, name) > ("+b.arg(sel.AfterUserID)+", "+b.arg(sel.AfterName)+")")
	}
	text := "SELECT user_id, name, content_type, data FROM userkit_blobs" + where(conditions) +
		" ORDER BY user_id, name" + b.limit(sel.Limit)
	return collect(ctx, r.session, b.statement(text, sel.UserID == 0), func(rows Row) (blob users.Blob, err error) {
		err = rows.Scan(&blob.UserID, &blob.Name, &blob.ContentType, &blob.Data)
		return blob, err
	})
}

func (r reader) Counters(ctx context.Context, sel users.CounterSelection) ([]users.Counter, error) {
	b := r.builder()
	var conditions []string
	if len(sel.Keys) > 0 {
		conditions = append(conditions, "key"+anyOf(b, sel.Keys))
	}
	if sel.After != "" {
		conditions = append(conditions, "key > "+b.arg(sel.After))
	}
	text := "SELECT key, count, updated_at, expires_at FROM userkit_counters" + where(conditions) +
		" ORDER BY key" + b.limit(sel.Limit)
	return collect(ctx, r.session, b.statement(text, len(sel.Keys) == 0), func(rows Row) (c users.Counter, err error) {
		var updated, expires int64
		err = rows.Scan(&c.Key, &c.Count, &updated, &expires)
		c.UpdatedAt, c.ExpiresAt = fromMicros(updated), fromMicros(expires)
		return c, err
	})
}

func (r reader) Events(ctx context.Context, sel users.EventSelection) ([]users.Event, error) {
	b := r.builder()
	suffix, after := direction(sel.Desc)
	var conditions []string
	if sel.UserID != 0 {
		conditions = append(conditions, "user_id = "+b.arg(sel.UserID))
	}
	if sel.After != 0 {
		conditions = append(conditions, "id"+after+b.arg(sel.After))
	}
	text := "SELECT id, at, user_id, addr, record FROM userkit_events" + where(conditions) +
		" ORDER BY id" + suffix + b.limit(sel.Limit)
	return collect(ctx, r.session, b.statement(text, sel.Limit <= 0), scanEvent)
}

func (r reader) Last(ctx context.Context, seq users.Sequence) (last int64, err error) {
	err = r.session.Query(ctx, SQL("SELECT reserved FROM userkit_sequences WHERE name = $1", string(seq)), Into(&last))
	return last, err
}
