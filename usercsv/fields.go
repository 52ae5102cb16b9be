package usercsv

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"maps"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/google/uuid"

	"github.com/userkit/userkit/users"
)

// A field is a part of a user with the ways in and out of a cell.
type field struct {
	name  string
	gives users.Fields

	read  func(c cell, row *users.ImportRow) error // the error reads on from the name
	write func(*users.User) string                 // nil if it is not exported

	clearable bool // in an export, an empty cell means "none"
	isTime    bool
}

// A cell is a text that isn't empty, with its place.
type cell struct {
	text   string
	line   int
	column *column
	file   *file
}

// note warns of something that was assumed. The text reads on from the column.
func (c cell) note(text string) {
	c.file.warnings.add(c.line, "the column "+quote(c.column.title)+" "+text)
}

// fields are in the order of an export's columns.
var fields = []field{
	{name: "id", read: readID, write: func(u *users.User) string { return strconv.FormatInt(u.ID, 10) }},
	{name: "uuid", gives: users.FieldUUID, read: readUUID, write: func(u *users.User) string { return u.UUID.String() }},
	textField(users.FieldExternalID, func(u *users.User) *string { return &u.ExternalID }),
	textField(users.FieldUsername, func(u *users.User) *string { return &u.Username }),
	textField(users.FieldEmail, func(u *users.User) *string { return &u.Email }),
	flagField(users.FieldEmailVerified, func(u *users.User) *bool { return &u.EmailVerified }),
	textField(users.FieldName, func(u *users.User) *string { return &u.Name }),
	textField(users.FieldFirstName, func(u *users.User) *string { return &u.FirstName }),
	textField(users.FieldLastName, func(u *users.User) *string { return &u.LastName }),
	textField(users.FieldNickname, func(u *users.User) *string { return &u.Nickname }),
	textField(users.FieldSlug, func(u *users.User) *string { return &u.Slug }),
	textField(users.FieldURL, func(u *users.User) *string { return &u.URL }),
	textField(users.FieldDescription, func(u *users.User) *string { return &u.Description }),
	textField(users.FieldLocation, func(u *users.User) *string { return &u.Location }),
	textField(users.FieldLocale, func(u *users.User) *string { return &u.Locale }),
	listField(users.FieldRoles, func(u *users.User) *[]string { return &u.Roles }),
	listField(users.FieldGroups, func(u *users.User) *[]string { return &u.Groups }),
	listField(users.FieldExtraCapabilities, func(u *users.User) *[]string { return &u.ExtraCapabilities }),
	numberField(users.FieldLevel, func(u *users.User) *int { return &u.Level }),
	{name: "meta", gives: users.FieldMeta, read: readMeta, write: writeMeta},
	statusField("status", func(u *users.User) *users.Status { return &u.Status }),
	flagField(users.FieldGuest, func(u *users.User) *bool { return &u.Guest }),
	flagField(users.FieldPublished, func(u *users.User) *bool { return &u.Published }),
	timeField("registered_at", users.FieldRegisteredAt, func(u *users.User) *time.Time { return &u.RegisteredAt }),
	timeField("updated_at", users.FieldUpdatedAt, func(u *users.User) *time.Time { return &u.UpdatedAt }),
	timeField("last_seen_at", users.FieldLastSeenAt, func(u *users.User) *time.Time { return &u.LastSeenAt }),
	timeField("trashed_at", 0, func(u *users.User) *time.Time { return &u.TrashedAt }),
	statusField("trashed_from", func(u *users.User) *users.Status { return &u.TrashedFrom }),
	numberField(users.FieldVersion, func(u *users.User) *int64 { return &u.Version }),

	switchField("active", true),
	switchField("disabled", false),
	{name: "password", read: readPassword},
	{name: "password_hash", read: readHash},
}

func textField(f users.Fields, at func(*users.User) *string) field {
	return field{
		name: f.String(), gives: f, clearable: f != users.FieldUsername && f != users.FieldSlug,
		read:  func(c cell, row *users.ImportRow) error { *at(&row.User) = c.text; return nil },
		write: func(u *users.User) string { return *at(u) },
	}
}

// parsedField is a field whose cell parse reads and format writes.
func parsedField[T any](f users.Fields, at func(*users.User) *T, parse func(cell) (T, error), format func(T) string) field {
	return field{
		name: f.String(), gives: f,
		read:  func(c cell, row *users.ImportRow) (err error) { *at(&row.User), err = parse(c); return err },
		write: func(u *users.User) string { return format(*at(u)) },
	}
}

func flagField(f users.Fields, at func(*users.User) *bool) field {
	return parsedField(f, at, parseFlag, strconv.FormatBool)
}

func parseFlag(c cell) (bool, error) {
	switch strings.ToLower(wholeNumber(c.text)) {
	case "true", "yes", "1", "y", "t", "on", "x", "wahr", "vrai", "verdadero":
		return true, nil
	case "false", "no", "0", "n", "f", "off", "falsch", "faux", "falso":
		return false, nil
	}
	return false, fmt.Errorf("must be yes or no (or true or false, 1 or 0), not %s", quote(c.text))
}

func numberField[T int | int64](f users.Fields, at func(*users.User) *T) field {
	parse := func(c cell) (T, error) {
		n, err := strconv.ParseInt(wholeNumber(c.text), 10, 64)
		if err != nil || int64(T(n)) != n {
			return 0, fmt.Errorf("must be a whole number in plain digits, not %s", quote(c.text))
		}
		return T(n), nil
	}
	return parsedField(f, at, parse, func(n T) string { return strconv.FormatInt(int64(n), 10) })
}

// wholeNumber drops the ".0" or ".00" of a number that passed through a float.
// It leaves "1.000", which may be a thousand.
func wholeNumber(text string) string {
	for _, zeros := range [...]string{".0", ".00", ",0", ",00"} {
		if whole, cut := strings.CutSuffix(text, zeros); cut && isDigits(whole) {
			return whole
		}
	}
	return text
}

func listField(f users.Fields, at func(*users.User) *[]string) field {
	list := parsedField(f, at, parseList, func(names []string) string { return strings.Join(names, ", ") })
	list.clearable = true
	return list
}

func parseList(c cell) ([]string, error) {
	var names []string
	if c.file.isExport || c.text[0] != '[' || json.Unmarshal([]byte(c.text), &names) != nil {
		names = strings.FieldsFunc(c.text, func(r rune) bool { return r == ',' || r == ';' || r == '|' || r == '\n' })
	}
	for i := range names {
		names[i] = trim(names[i])
	}
	return slices.DeleteFunc(names, func(name string) bool { return name == "" }), nil
}

func timeField(name string, f users.Fields, at func(*users.User) *time.Time) field {
	parse := func(c cell) (time.Time, error) { return c.column.dates.read(c.text, c.note) }
	moment := parsedField(f, at, parse, func(t time.Time) string {
		if t.IsZero() {
			return ""
		}
		return t.UTC().Format(time.RFC3339Nano)
	})
	moment.name, moment.isTime = name, true
	return moment
}

func statusField(name string, at func(*users.User) *users.Status) field {
	status := parsedField(users.FieldStatus, at, parseStatus, func(s users.Status) string { return string(s) })
	status.name = name
	return status
}

// parseStatus takes no digits: 0 is active in some systems, and disabled in others.
func parseStatus(c cell) (users.Status, error) {
	switch strings.ToLower(c.text) {
	case "active", "enabled":
		return users.StatusActive, nil
	case "disabled", "inactive", "suspended", "blocked", "deactivated":
		return users.StatusDisabled, nil
	case "trashed":
		return users.StatusTrashed, nil
	}
	return "", fmt.Errorf("must be active, disabled or trashed, not %s; for yes and no, name the column active", quote(c.text))
}

// switchField is the status as a yes or no. Of several such columns, any disables.
func switchField(name string, meansActive bool) field {
	return field{name: name, gives: users.FieldStatus, read: func(c cell, row *users.ImportRow) error {
		flag, err := parseFlag(c)
		if flag != meansActive {
			row.User.Status = users.StatusDisabled
		} else if row.User.Status == "" {
			row.User.Status = users.StatusActive
		}
		return err
	}}
}

func readID(c cell, row *users.ImportRow) error {
	if !c.file.keepIDs {
		row.User.ExternalID, row.Given = wholeNumber(c.text), row.Given|users.FieldExternalID
		return nil
	}
	id, err := strconv.ParseInt(wholeNumber(c.text), 10, 64)
	if err != nil {
		return fmt.Errorf("must be a number to be kept (the option keep_ids), not %s", quote(c.text))
	}
	row.User.ID, row.Given = id, row.Given|users.FieldID
	return nil
}

func readUUID(c cell, row *users.ImportRow) (err error) {
	if row.User.UUID, err = uuid.Parse(c.text); err != nil {
		return fmt.Errorf("must be a UUID, not %s; for other ids, name the column external_id", quote(c.text))
	}
	return nil
}

const metaPrefix = "meta."

// metaKeyField keeps a cell as a string, so that the postcodes 01234 and 12345
// don't end up with two types.
var metaKeyField = field{name: "meta", gives: users.FieldMeta, read: func(c cell, row *users.ImportRow) (err error) {
	if row.User.Meta == nil {
		row.User.Meta = users.Meta{}
	}
	row.User.Meta[strings.TrimPrefix(c.column.name, metaPrefix)], err = json.Marshal(c.text)
	return err
}}

func readMeta(c cell, row *users.ImportRow) error {
	var meta users.Meta
	if err := json.Unmarshal([]byte(c.text), &meta); err != nil || meta == nil {
		return errors.New(`must be a JSON object such as {"plan":"pro"}; for plain text, name the column meta.KEY`)
	}
	maps.Copy(meta, row.User.Meta) // from columns of their own
	row.User.Meta = meta
	return nil
}

func writeMeta(u *users.User) string {
	if len(u.Meta) == 0 {
		return ""
	}
	var text bytes.Buffer
	encoder := json.NewEncoder(&text)
	encoder.SetEscapeHTML(false)
	_ = encoder.Encode(u.Meta) // the service stores only valid JSON
	return strings.TrimSuffix(text.String(), "\n")
}
