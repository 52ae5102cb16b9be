package users

import (
	"bytes"
	"cmp"
	"encoding/json"
	"maps"
	"slices"
	"strings"
	"time"

	"github.com/google/uuid"

	"github.com/userkit/userkit/users/internal/jsonvalue"
	"github.com/userkit/userkit/users/internal/textkey"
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

	// PendingEmail is a new address that the user has asked for under
	// [Config.VerifyEmail], and has yet to confirm. A Profile shows it until its
	// link expires.
	PendingEmail          string
	PendingEmailExpiresAt time.Time

	// Unclaimed marks an account that was made by signing up under [Config.VerifyEmail],
	// and whose email nobody has confirmed yet. Whoever signed up may not own the
	// address, so the account has no public profile.
	Unclaimed bool

	// SecondFactor says that the user has an authenticator app or a passkey, so
	// that their password alone doesn't sign them in.
	SecondFactor bool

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
	Groups            []string // labels, which grant nothing
	ExtraCapabilities []string // held besides those of Roles and Level
	Level             int
	Meta              Meta

	Status    Status
	Guest     bool
	Published bool   // set by the host for users who have public content
	Avatar    string // a tag that changes with the image; empty if there is none

	RegisteredAt time.Time
	UpdatedAt    time.Time
	LastSeenAt   time.Time

	// SuspendedUntil is the end of a suspension. Until then the user can't sign in, and
	// their API keys don't work. In a Profile, it and the reason are zero once that time
	// has passed.
	SuspendedUntil   time.Time
	SuspensionReason string

	TrashedAt   time.Time // zero unless Status is StatusTrashed
	TrashedFrom Status    // the status that a restore gives back

	// Version starts at 1 and goes up by one with each accepted patch, password
	// change, delete or restore. Sign-ins leave it alone.
	Version int64

	// ExactLogins is for store authors only, and is nearly always zero. It has
	// FieldUsername or FieldEmail if another account has come to have the same [LoginKey]
	// for that field. The field then matches only in its exact spelling.
	ExactLogins Fields
}

// Clone returns a copy of u that shares no memory with it.
func (u User) Clone() User {
	u.Roles = slices.Clone(u.Roles)
	u.Groups = slices.Clone(u.Groups)
	u.ExtraCapabilities = slices.Clone(u.ExtraCapabilities)
	u.Meta = u.Meta.clone()
	return u
}

// DisplayName returns the name to show for u: Name, or else the first and last names,
// the username, or the slug. It uses whichever of those a [Profile] has.
func (u User) DisplayName() string {
	return cmp.Or(u.Name, strings.TrimSpace(u.FirstName+" "+u.LastName), u.Username, u.Slug)
}

func (u *User) isSuspendedAt(now time.Time) bool { return now.Before(u.SuspendedUntil) }

// The limits of a user's fields. Lengths count code points.
const (
	MaxLoginLength       = 254 // of a username, an email and an external id
	MaxNameLength        = 250 // of each name, and of the location
	MaxSlugLength        = textkey.MaxSlugLength
	MaxURLLength         = 2000
	MaxDescriptionLength = 10_000
	MaxReasonLength      = 1000 // of a suspension or an impersonation
	MaxLabelLength       = 100  // of a role, a group, a capability and a key's name
	MaxLabels            = 100  // roles, groups or extra capabilities of one user
	MaxLevel             = 1_000_000_000
	MaxMetaBytes         = 64 << 10
	MaxMetaDepth         = 1 + jsonvalue.MaxDepth // 16, the meta itself included
)

// A Status says whether an account can be used.
type Status string

// The statuses of a user.
const (
	StatusActive   Status = "active"
	StatusDisabled Status = "disabled" // listed, but can't sign in
	StatusTrashed  Status = "trashed"  // deleted, but can be restored
)

// Meta is the host's own data about a user: a JSON value for each key. The whole
// is limited by [MaxMetaBytes] and [MaxMetaDepth]. Numbers keep every digit.
type Meta map[string]json.RawMessage

// MetaValue decodes the value under a key into a T. It returns false if the key is
// missing, or if its value doesn't fit T. A [TypeConsent] field reads as a [time.Time].
//
//	seats, ok := users.MetaValue[int](u.Meta, "seats")
func MetaValue[T any](m Meta, key string) (T, bool) {
	var value, none T
	if raw := m[key]; len(raw) == 0 || string(raw) == "null" || json.Unmarshal(raw, &value) != nil {
		return none, false
	}
	return value, true
}

// With returns a copy of m in which key has the given value, encoded as JSON. m may be
// nil. In a [Patch], a nil value removes the key. If the value can't be encoded, the
// call that is given the Meta fails with [ErrInvalid].
//
//	users.Patch{Meta: users.Meta{}.With("seats", 5).With("trial", nil)}
func (m Meta) With(key string, value any) Meta {
	with := make(Meta, len(m)+1)
	maps.Copy(with, m)
	with[key], _ = json.Marshal(value) // validation refuses the empty result of a failure
	return with
}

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

// normalized returns a copy of m without nulls and with each value in one
// spelling, so that equal values compare equal. It leaves invalid values for
// validation to refuse.
func (m Meta) normalized() Meta {
	var normal Meta
	for key, raw := range m {
		if value, ok := jsonvalue.Canonical(raw); !ok || string(value) != "null" {
			if normal == nil {
				normal = make(Meta, len(m))
			}
			normal[key] = value
		}
	}
	return normal
}

// merged applies a JSON merge patch (RFC 7396) to a copy of m.
func (m Meta) merged(patch Meta) Meta {
	merged := make(Meta, len(m)+len(patch))
	maps.Copy(merged, m)
	for key, raw := range patch {
		merged[key] = jsonvalue.Merge(m[key], raw)
	}
	return merged
}

// only returns the part of m under the given keys.
func (m Meta) only(keys []string) Meta {
	var part Meta
	for _, key := range keys {
		if value, ok := m[key]; ok {
			if part == nil {
				part = Meta{}
			}
			part[key] = value
		}
	}
	return part
}

func sameJSON(a, b json.RawMessage) bool { return bytes.Equal(a, b) }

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

// forStore returns r with its text in the form that a Store expects. Overlong
// text is cut to a length that still matches nobody, which bounds the work.
func (r Ref) forStore() Ref {
	bounded := func(text string) string { return textkey.Storable(text[:min(len(text), 2*textkey.MaxLoginBytes)]) }
	r.Login = LoginKey(bounded(strings.TrimSpace(r.Login)))
	r.Slug, r.ExternalID = bounded(r.Slug), bounded(r.ExternalID)
	return r
}

// fields returns the fields that a caller must be able to see to find a user by r.
func (r Ref) fields() Fields {
	switch {
	case r.Login != "":
		return FieldUsername | FieldEmail
	case r.ExternalID != "":
		return FieldExternalID
	}
	return FieldID
}

// isEmailOf reports whether r names u by their email.
func (r Ref) isEmailOf(u *User) bool { return u.Email != "" && r.forStore().Login == LoginKey(u.Email) }

// asStored returns t as a store gives it back.
func asStored(t time.Time) time.Time { return t.UTC().Truncate(time.Microsecond) }
