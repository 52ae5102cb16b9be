package users

import (
	"math/bits"
	"strings"
)

// Fields is a set of a user's fields. Join sets with |.
type Fields uint64

// The fields of a user. Each prints as its name in snake case, which is also
// how a [FieldError] and an [Event] name it.
const (
	FieldID Fields = 1 << iota
	FieldUUID
	FieldExternalID
	FieldUsername
	FieldEmail
	FieldEmailVerified
	FieldName
	FieldFirstName
	FieldLastName
	FieldNickname
	FieldSlug
	FieldURL
	FieldDescription
	FieldLocation
	FieldLocale
	FieldRoles
	FieldGroups
	FieldCapabilities // [Profile.Capabilities]
	FieldExtraCapabilities
	FieldLevel
	FieldMeta
	FieldStatus // with TrashedAt and TrashedFrom
	FieldGuest
	FieldPublished
	FieldAvatar
	FieldRegisteredAt
	FieldUpdatedAt
	FieldLastSeenAt
	FieldVersion
)

var fieldNames = [...]string{
	"id", "uuid", "external_id", "username", "email", "email_verified", "name", "first_name",
	"last_name", "nickname", "slug", "url", "description", "location", "locale", "roles", "groups",
	"capabilities", "extra_capabilities", "level", "meta", "status", "guest", "published", "avatar",
	"registered_at", "updated_at", "last_seen_at", "version",
}

const allFields Fields = 1<<len(fieldNames) - 1

// Has reports whether f holds all of the given fields.
func (f Fields) Has(fields Fields) bool { return f&fields == fields }

// Names returns the names of the fields in f, in the order of the constants.
func (f Fields) Names() []string {
	var names []string
	for rest := f & allFields; rest != 0; rest &= rest - 1 {
		names = append(names, fieldNames[bits.TrailingZeros64(uint64(rest))])
	}
	return names
}

// String returns the names of the fields in f, with commas between them.
func (f Fields) String() string { return strings.Join(f.Names(), ", ") }
