package users

import (
	"encoding/json"
	"slices"
	"strings"
	"time"

	"github.com/google/uuid"
)

// A User is one account. It holds no password hash and no token.
//
// Times are in UTC, to the microsecond; a zero time means "never". Lists of
// names are sorted, without repeats, and nil when empty.
type User struct {
	ID         int64     // positive, never reused
	UUID       uuid.UUID // version 7, unless the user was imported with another
	ExternalID string    // optional and unique: the user's id in another system

	Username      string // as typed; unique whatever its case
	Email         string // optional; as typed; unique whatever its case
	EmailVerified bool

	Name        string // the display name
	FirstName   string
	LastName    string
	Nickname    string
	Slug        string // unique, and fit for a URL
	URL         string
	Description string
	Location    string
	Locale      string

	Roles             []string
	Groups            []string // labels; they grant nothing
	ExtraCapabilities []string // held besides those of Roles and Level
	Level             int
	Meta              Meta

	Status    Status
	Guest     bool
	Published bool   // the host says that this user has public content
	Avatar    string // a tag that changes with the image; empty if there is none

	RegisteredAt time.Time
	UpdatedAt    time.Time
	LastSeenAt   time.Time

	TrashedAt   time.Time // zero unless Status is StatusTrashed
	TrashedFrom Status    // the status that a restore gives back

	// Version starts at 1 and goes up by one with each accepted patch, password
	// change, delete or restore. Sign-ins leave it alone.
	Version int64
}

// Clone returns a copy of u that shares no memory with it.
func (u User) Clone() User {
	u.Roles = slices.Clone(u.Roles)
	u.Groups = slices.Clone(u.Groups)
	u.ExtraCapabilities = slices.Clone(u.ExtraCapabilities)
	u.Meta = u.Meta.clone()
	return u
}

// A Status says whether an account can be used.
type Status string

// The statuses of a user.
const (
	StatusActive   Status = "active"
	StatusDisabled Status = "disabled" // listed, but can't sign in
	StatusTrashed  Status = "trashed"  // deleted, but can be restored
)

// Meta is the host's own data about a user: a JSON value for each key, within
// [MaxMetaBytes] and [MaxMetaDepth] in all. Numbers keep every digit.
type Meta map[string]json.RawMessage

func (m Meta) clone() Meta {
	if len(m) == 0 {
		return nil
	}
	clone := make(Meta, len(m))
	for key, value := range m {
		clone[key] = slices.Clone(value)
	}
	return clone
}

// A Ref names one user by one unique key. Make it with [ByID], [ByUUID],
// [ByLogin], [BySlug] or [ByExternalID]. The zero Ref names nobody.
//
// A user in the trash is found by ID and UUID only.
type Ref struct {
	ID         int64
	UUID       uuid.UUID
	Login      string
	Slug       string
	ExternalID string
}

// ByID names a user by ID.
func ByID(id int64) Ref { return Ref{ID: id} }

// ByUUID names a user by UUID.
func ByUUID(id uuid.UUID) Ref { return Ref{UUID: id} }

// ByLogin names a user by username or email, in any letter case.
func ByLogin(login string) Ref { return Ref{Login: login} }

// BySlug names a user by slug.
func BySlug(slug string) Ref { return Ref{Slug: slug} }

// ByExternalID names a user by external id, which must match exactly.
func ByExternalID(id string) Ref { return Ref{ExternalID: id} }

// forStore returns r with its text in the form that a Store expects. Text that
// is longer than any name stays so, but costs no more than that.
func (r Ref) forStore() Ref {
	bounded := func(text string) string { return storable(text[:min(len(text), 2*maxLoginKeyBytes)]) }
	r.Login = LoginKey(bounded(strings.TrimSpace(r.Login)))
	r.Slug, r.ExternalID = bounded(r.Slug), bounded(r.ExternalID)
	return r
}
