package sqlstore

import (
	"database/sql"
	"maps"
	"slices"

	"github.com/userkit/userkit/users"
)

// textsOf lists a user's text fields in the order in which they are packed.
func textsOf(u *users.User) [15]*string {
	return [...]*string{
		&u.ExternalID, &u.Username, &u.Email, &u.Name, &u.FirstName, &u.LastName, &u.Nickname, &u.Slug,
		&u.URL, &u.Description, &u.Location, &u.Locale, &u.Avatar, (*string)(&u.Status), (*string)(&u.TrashedFrom),
	}
}

func packUser(u *users.User) []byte {
	p := newPacker(256)
	p.int(u.ID)
	p.string(string(u.UUID[:]))
	for _, text := range textsOf(u) {
		p.string(*text)
	}
	p.strings(u.Roles)
	p.strings(u.Groups)
	p.strings(u.ExtraCapabilities)
	p.int(int64(u.Level))
	p.bool(u.EmailVerified)
	p.bool(u.Guest)
	p.bool(u.Published)
	p.time(u.RegisteredAt)
	p.time(u.UpdatedAt)
	p.time(u.LastSeenAt)
	p.time(u.TrashedAt)
	p.int(u.Version)
	p.int(int64(len(u.Meta)))
	if len(u.Meta) > 0 {
		for _, key := range slices.Sorted(maps.Keys(u.Meta)) {
			p.string(key)
			p.string(string(u.Meta[key]))
		}
	}
	return p
}

func unpackUser(record []byte, u *users.User) error {
	p := newUnpacker(record)
	u.ID = p.int()
	copy(u.UUID[:], p.string())
	for _, text := range textsOf(u) {
		*text = p.string()
	}
	u.Roles, u.Groups, u.ExtraCapabilities = p.strings(), p.strings(), p.strings()
	u.Level = int(p.int())
	u.EmailVerified, u.Guest, u.Published = p.bool(), p.bool(), p.bool()
	u.RegisteredAt, u.UpdatedAt, u.LastSeenAt, u.TrashedAt = p.time(), p.time(), p.time(), p.time()
	u.Version = p.int()
	if n := p.length(); n > 0 {
		u.Meta = make(users.Meta, n)
		for range n {
			key := p.string()
			u.Meta[key] = p.bytes()
		}
	}
	return p.close()
}

// packCredential leaves out the kind and the key, which have their own columns.
func packCredential(c *users.Credential) []byte {
	p := newPacker(48 + len(c.Secret) + len(c.Data))
	p.int(c.UserID)
	p.string(string(c.Secret))
	p.string(string(c.Data))
	p.time(c.CreatedAt)
	p.time(c.UsedAt)
	p.time(c.ExpiresAt)
	return p
}

func unpackCredential(record []byte, c *users.Credential) error {
	p := newUnpacker(record)
	c.UserID, c.Secret, c.Data = p.int(), users.Secret(p.string()), p.bytes()
	c.CreatedAt, c.UsedAt, c.ExpiresAt = p.time(), p.time(), p.time()
	return p.close()
}

// packEvent leaves out the ID, the time and the target, which have their own columns.
func packEvent(e *users.Event) []byte {
	p := newPacker(64)
	p.string(string(e.Action))
	p.int(e.ActorID)
	p.bool(e.System)
	p.strings(e.Fields)
	return p
}

func scanEvent(rows *sql.Rows) (e users.Event, err error) {
	var at int64
	var record sql.RawBytes
	if err := rows.Scan(&e.ID, &at, &e.UserID, &record); err != nil {
		return e, err
	}
	p := newUnpacker(record)
	e.At, e.Action, e.ActorID, e.System, e.Fields = fromMicros(at), users.Action(p.string()), p.int(), p.bool(), p.strings()
	return e, p.close()
}
