package sqlstore

import (
	"database/sql"
	"maps"
	"slices"

	"github.com/google/uuid"

	"github.com/userkit/userkit/users"
)

// textsOf lists a user's text fields in the order in which they are packed.
func textsOf(u *users.User) [15]*string {
	return [...]*string{
		&u.ExternalID, &u.Username, &u.Email, &u.Name, &u.FirstName, &u.LastName, &u.Nickname, &u.Slug,
		&u.URL, &u.Description, &u.Location, &u.Locale, &u.Avatar, (*string)(&u.Status), (*string)(&u.TrashedFrom),
	}
}

// hasColumn says which of those texts have a column. So that they are stored only
// once, a record of version 2 holds just their lengths, and no UUID.
var hasColumn = [15]bool{0: true, 1: true, 2: true, 3: true, 4: true, 5: true, 7: true, 13: true}

// userColumns selects a user from the table u: the record, and the UUID and those
// texts as one value, which costs less to fetch than nine.
const userColumns = "u.record, u.uuid || u.external_id || u.username || u.email || u.name || u.first_name || u.last_name" +
	" || u.slug || u.status"

const uuidLength = 36

func packUser(u *users.User) []byte {
	p := newPacker(128)
	p.int(u.ID)
	for i, text := range textsOf(u) {
		if hasColumn[i] {
			p.int(int64(len(*text)))
		} else {
			p.string(*text)
		}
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
	// Version 1 ends here.
	p.bool(u.Unclaimed)
	p.bool(u.SecondFactor)
	p.string(u.PendingEmail)
	p.time(u.PendingEmailExpiresAt)
	p.time(u.SuspendedUntil)
	p.string(u.SuspensionReason)
	p.int(int64(u.ExactLogins))
	return p
}

// unpackUser takes the two values that userColumns selects.
func unpackUser(record []byte, columns string, u *users.User) error {
	p := newUnpacker(record)
	u.ID = p.int()
	if p.version == 1 {
		copy(u.UUID[:], p.string())
		columns = ""
	} else {
		var err error
		u.UUID, err = uuid.Parse(p.take(&columns, uuidLength))
		p.damaged = p.damaged || err != nil
	}
	for i, text := range textsOf(u) {
		if hasColumn[i] && p.version > 1 {
			*text = p.take(&columns, p.int())
		} else {
			*text = p.string()
		}
	}
	p.damaged = p.damaged || columns != ""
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
	if p.version > 1 {
		u.Unclaimed, u.SecondFactor = p.bool(), p.bool()
		u.PendingEmail, u.PendingEmailExpiresAt = p.string(), p.time()
		u.SuspendedUntil, u.SuspensionReason = p.time(), p.string()
		u.ExactLogins = users.Fields(p.int())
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

// packEvent leaves out the ID, the time, the target and the address, which have
// their own columns.
func packEvent(e *users.Event) []byte {
	p := newPacker(64)
	p.word(string(e.Action))
	p.int(e.ActorID)
	p.bool(e.System)
	p.list(e.Fields, p.word)
	// Version 1 ends here.
	p.uuid(e.SessionID)
	p.uuid(e.KeyID)
	p.int(e.ImpersonatorID)
	return p
}

func scanEvent(rows Row) (e users.Event, err error) {
	var at int64
	var addr, record sql.RawBytes
	if err := rows.Scan(&e.ID, &at, &e.UserID, &addr, &record); err != nil {
		return e, err
	}
	p := newUnpacker(record)
	e.At, e.Action, e.ActorID, e.System, e.Fields = fromMicros(at), users.Action(p.word()), p.int(), p.bool(), p.list(p.word)
	if p.version > 1 {
		e.SessionID, e.KeyID, e.ImpersonatorID = p.uuid(), p.uuid(), p.int()
	}
	p.damaged = p.damaged || e.Addr.UnmarshalText(addr) != nil
	return e, p.close()
}
