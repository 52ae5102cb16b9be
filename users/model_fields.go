package users

import (
	"encoding/json"
	"maps"
	"math/bits"
	"slices"
	"strings"
	"time"

	"github.com/google/uuid"

	"github.com/userkit/userkit/users/internal/jsonvalue"
	"github.com/userkit/userkit/users/internal/textrule"
)

// mayGrow, as a blank field, keeps a struct from being compared with ==. A later release
// can then give the struct a slice or a map, which would otherwise break such a comparison.
type mayGrow [0]func()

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
	FieldPendingEmail // with PendingEmailExpiresAt
	FieldUnclaimed
	FieldSecondFactor
	FieldSuspendedUntil
	FieldSuspensionReason
)

var fieldNames = [...]string{
	"id", "uuid", "external_id", "username", "email", "email_verified", "name", "first_name",
	"last_name", "nickname", "slug", "url", "description", "location", "locale", "roles", "groups",
	"capabilities", "extra_capabilities", "level", "meta", "status", "guest", "published", "avatar",
	"registered_at", "updated_at", "last_seen_at", "version",
	"pending_email", "unclaimed", "second_factor", "suspended_until", "suspension_reason",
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

// The fields that hold one line or block of text, with their greatest length and
// the check of their form.
var textFields = []struct {
	field  Fields
	at     func(*User) *string
	length int
	rule   func(string) string
}{
	{FieldExternalID, func(u *User) *string { return &u.ExternalID }, MaxLoginLength, textrule.Identifier},
	{FieldUsername, func(u *User) *string { return &u.Username }, MaxLoginLength, textrule.Login},
	{FieldEmail, func(u *User) *string { return &u.Email }, MaxLoginLength, textrule.Email},
	{FieldName, func(u *User) *string { return &u.Name }, MaxNameLength, textrule.Display},
	{FieldFirstName, func(u *User) *string { return &u.FirstName }, MaxNameLength, textrule.Display},
	{FieldLastName, func(u *User) *string { return &u.LastName }, MaxNameLength, textrule.Display},
	{FieldNickname, func(u *User) *string { return &u.Nickname }, MaxLoginLength, textrule.Display},
	{FieldSlug, func(u *User) *string { return &u.Slug }, MaxLoginLength, textrule.Display}, // as given; it is shortened later
	{FieldURL, func(u *User) *string { return &u.URL }, MaxURLLength, textrule.URL},
	{FieldDescription, func(u *User) *string { return &u.Description }, MaxDescriptionLength, textrule.Prose},
	{FieldLocation, func(u *User) *string { return &u.Location }, MaxNameLength, textrule.Display},
	{FieldLocale, func(u *User) *string { return &u.Locale }, 35, textrule.Locale},
	{FieldSuspensionReason, func(u *User) *string { return &u.SuspensionReason }, MaxReasonLength, textrule.Prose},
}

// The fields that hold a set of names.
var labelFields = []struct {
	field Fields
	at    func(*User) *[]string
}{
	{FieldRoles, func(u *User) *[]string { return &u.Roles }},
	{FieldGroups, func(u *User) *[]string { return &u.Groups }},
	{FieldExtraCapabilities, func(u *User) *[]string { return &u.ExtraCapabilities }},
}

// The fields that hold a time.
var timeFields = []struct {
	field Fields
	at    func(*User) *time.Time
}{
	{FieldRegisteredAt, func(u *User) *time.Time { return &u.RegisteredAt }},
	{FieldUpdatedAt, func(u *User) *time.Time { return &u.UpdatedAt }},
	{FieldLastSeenAt, func(u *User) *time.Time { return &u.LastSeenAt }},
	{FieldSuspendedUntil, func(u *User) *time.Time { return &u.SuspendedUntil }},
}

// An accessor compares and copies the part of a User that a field stands for.
type accessor struct {
	field Fields
	equal func(a, b *User) bool
	copy  func(to, from *User)
}

func accessorOf[T any](field Fields, at func(*User) *T, equal func(a, b T) bool) accessor {
	return accessor{
		field: field,
		equal: func(a, b *User) bool { return equal(*at(a), *at(b)) },
		copy:  func(to, from *User) { *at(to) = *at(from) },
	}
}

func plainAccessor[T comparable](field Fields, at func(*User) *T) accessor {
	return accessorOf(field, at, func(a, b T) bool { return a == b })
}

var accessors = func() []accessor {
	list := []accessor{
		plainAccessor(FieldID, func(u *User) *int64 { return &u.ID }),
		plainAccessor(FieldUUID, func(u *User) *uuid.UUID { return &u.UUID }),
		plainAccessor(FieldEmailVerified, func(u *User) *bool { return &u.EmailVerified }),
		plainAccessor(FieldLevel, func(u *User) *int { return &u.Level }),
		accessorOf(FieldMeta, func(u *User) *Meta { return &u.Meta }, func(a, b Meta) bool { return maps.EqualFunc(a, b, sameJSON) }),
		plainAccessor(FieldStatus, func(u *User) *Status { return &u.Status }),
		plainAccessor(FieldStatus, func(u *User) *Status { return &u.TrashedFrom }),
		accessorOf(FieldStatus, func(u *User) *time.Time { return &u.TrashedAt }, time.Time.Equal),
		plainAccessor(FieldGuest, func(u *User) *bool { return &u.Guest }),
		plainAccessor(FieldPublished, func(u *User) *bool { return &u.Published }),
		plainAccessor(FieldAvatar, func(u *User) *string { return &u.Avatar }),
		plainAccessor(FieldVersion, func(u *User) *int64 { return &u.Version }),
		plainAccessor(FieldPendingEmail, func(u *User) *string { return &u.PendingEmail }),
		accessorOf(FieldPendingEmail, func(u *User) *time.Time { return &u.PendingEmailExpiresAt }, time.Time.Equal),
		plainAccessor(FieldUnclaimed, func(u *User) *bool { return &u.Unclaimed }),
		plainAccessor(FieldSecondFactor, func(u *User) *bool { return &u.SecondFactor }),
	}
	for _, text := range textFields {
		list = append(list, plainAccessor(text.field, text.at))
	}
	for _, labels := range labelFields {
		list = append(list, accessorOf(labels.field, labels.at, slices.Equal[[]string]))
	}
	for _, moment := range timeFields {
		list = append(list, accessorOf(moment.field, moment.at, time.Time.Equal))
	}
	return list
}()

// changedFields returns the fields in which two users differ.
func changedFields(a, b *User) Fields {
	var different Fields
	for _, c := range accessors {
		if !c.equal(a, b) {
			different |= c.field
		}
	}
	return different
}

// copyFields makes a shallow copy of some fields.
func copyFields(to, from *User, fields Fields) {
	for _, c := range accessors {
		if fields.Has(c.field) {
			c.copy(to, from)
		}
	}
}

// A ProfileField declares a field of the host's own, for [Config.ProfileFields]. Its
// value is kept in [User.Meta] under Key, and field errors call it "meta." and the key.
//
// The Service validates it wherever it is written, and the pages, the console, imports,
// exports and the OpenAPI description all follow the declaration. Values that were
// stored before are left alone until they change.
type ProfileField struct {
	Key   string
	Label string           // if empty, Key
	Type  ProfileFieldType // if empty, TypeText

	// Required says that a new user must have a value, and that it can't be removed.
	// People who sign up need to give it only if SignUp is set. An existing user who
	// lacks it can still be edited.
	Required bool

	Choices   []string // for TypeChoice
	MaxLength int      // for TypeText and TypeURL; if 0, MaxNameLength and MaxURLLength
	Link      string   // a page that explains the field, such as the terms to accept

	// SeenBy says who may see the value, and SetBy who may set it. If empty, each is
	// AudienceOwner. Staff can always do both. If SeenBy is AudienceStaff, so is SetBy.
	SeenBy, SetBy Audience

	SignUp bool // sign-up asks for it

	// Indexed says that users are looked up by this field, with [Query.Meta]. The console
	// then offers it as a filter.
	Indexed bool

	// Unique refuses a value that another user outside the trash has, with [CodeTaken].
	// Values are compared exactly, so letter case matters.
	Unique bool
}

// A ProfileFieldType is the type of a [ProfileField]'s value.
type ProfileFieldType string

// The types, each with its value in JSON.
const (
	TypeText    ProfileFieldType = "text"    // a string of one line
	TypeNumber  ProfileFieldType = "number"  // a number
	TypeBoolean ProfileFieldType = "boolean" // true or false
	TypeChoice  ProfileFieldType = "choice"  // one of the Choices
	TypeDate    ProfileFieldType = "date"    // a string such as "2030-01-31"
	TypeURL     ProfileFieldType = "url"     // a string

	// TypeConsent records that the user accepted something, such as terms. Set it to
	// true, and the time is stored, as an RFC 3339 string. Only staff can then remove
	// it, or give another time. It is required only at sign-up.
	TypeConsent ProfileFieldType = "consent"
)

// An Audience says who may see or set a [ProfileField].
type Audience string

// The audiences.
const (
	AudiencePublic Audience = "public" // for SeenBy only: whoever sees the user's card
	AudienceOwner  Audience = "owner"  // the user themselves
	AudienceStaff  Audience = "staff"  // holders of CapListUsers see it, and those of CapEditUsers set it
)

var (
	jsonNull = json.RawMessage("null")
	jsonTrue = json.RawMessage("true")
)

// Parse returns the value that a text from a form or a spreadsheet stands for. Empty
// text is null, which removes the value. Text that doesn't fit the type is returned as
// a string, so that validation refuses it with a clear message.
func (f ProfileField) Parse(text string) json.RawMessage {
	text = strings.TrimSpace(text)
	isFlag := f.Type == TypeBoolean || f.Type == TypeConsent
	switch lower := strings.ToLower(text); {
	case text == "":
		return slices.Clone(jsonNull)
	case f.Type == TypeNumber && jsonvalue.IsNumber([]byte(text)):
		return json.RawMessage(text)
	case isFlag && slices.Contains([]string{"true", "yes", "y", "on", "1"}, lower):
		return slices.Clone(jsonTrue)
	case isFlag && slices.Contains([]string{"false", "no", "n", "off", "0"}, lower):
		return json.RawMessage("false")
	}
	return jsonvalue.String(text)
}

// Format returns a value as text that [ProfileField.Parse] reads back.
func (ProfileField) Format(value json.RawMessage) string {
	var text string
	if len(value) > 0 && json.Unmarshal(value, &text) != nil {
		return string(value)
	}
	return text
}

// A Validation is the input of [Config.Validate]: a user who is about to be written.
type Validation struct {
	Action ValidationAction
	Actor  Actor

	// User is the user as they would be stored. A new email is in User.Email, even if
	// it has yet to be confirmed. For an import it has only what the row gives.
	User User

	Before User // for ValidateEdit; otherwise zero
}

// A ValidationAction says how a user is being written.
type ValidationAction string

// The actions. Later releases may add actions.
const (
	ValidateCreate ValidationAction = "create"
	ValidateSignUp ValidationAction = "sign_up" // with a password, or through a provider
	ValidateEdit   ValidationAction = "edit"
	ValidateImport ValidationAction = "import" // a row, whether it will create or update
)
