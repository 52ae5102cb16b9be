package users

import (
	"encoding/json"
	"slices"
	"strings"

	"github.com/userkit/userkit/users/internal/jsonvalue"
)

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
