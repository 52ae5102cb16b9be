package importer

import (
	"fmt"
	"strconv"
	"strings"
	"time"

	"github.com/google/uuid"

	"github.com/userkit/userkit/internal/table"
	"github.com/userkit/userkit/users"
)

// A field is a part of a user with the ways in and out of a cell.
type field struct {
	name  string
	gives users.Fields

	read  func(c cell, d *draft) error // the error's text follows the field's name
	write func(*users.User) string     // nil if it is not exported

	clearable bool // in an export, an empty cell means "none"
	shared    bool // several columns may give it, and all are read
	partial   bool // only a part of the cell is read, so meta may keep all of it
	isTime    bool
	mayBeTime bool // a time in the cell means "yes"
}

// fields are all that a column can be mapped to, in the order of an export's columns.
var fields = []*field{
	{name: "id", read: readID, write: func(u *users.User) string { return strconv.FormatInt(u.ID, 10) }},
	{name: "uuid", gives: users.FieldUUID, read: readUUID, write: func(u *users.User) string { return u.UUID.String() }},
	textField(users.FieldExternalID, func(u *users.User) *string { return &u.ExternalID }),
	textField(users.FieldUsername, func(u *users.User) *string { return &u.Username }),
	textField(users.FieldEmail, func(u *users.User) *string { return &u.Email }),
	verifiedField(),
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
	suspendedUntilField(),
	textField(users.FieldSuspensionReason, func(u *users.User) *string { return &u.SuspensionReason }),
	flagField(users.FieldUnclaimed, func(u *users.User) *bool { return &u.Unclaimed }),
	&secondFactorField,

	{name: "active", gives: users.FieldStatus, shared: true, read: readActive},
	barStartField("disable"),
	{name: "deleted", shared: true, mayBeTime: true, read: readDeleted},
	&adminField,
	{name: "verified_emails", shared: true, read: readVerifiedEmails},
	{name: "other_emails", shared: true, read: readOtherEmails},
	{name: "password", read: func(c cell, d *draft) error { d.password = c; return nil }},
	{name: "password_hash", read: func(c cell, d *draft) error { d.hash = c; return nil }},
	{name: "password_salt", read: func(c cell, d *draft) error { d.salt = c; return nil }},
	{name: "password_algorithm", read: func(c cell, d *draft) error { d.algorithm = c; return nil }},
	{name: "totp_secret", read: func(c cell, d *draft) error { d.TOTP = users.Secret(c.text); return nil }},
	{name: "identities", shared: true, read: readIdentities},
}

// Fields returns the names that a column can be mapped to, besides meta.KEY.
func Fields() []string {
	names := make([]string, len(fields))
	for i, f := range fields {
		names[i] = f.name
	}
	return names
}

// columnNamed returns a column that gives the field of that name. It has no field
// if there is none.
func (r *reader) columnNamed(name string) column {
	if key := metaTitle.FindStringSubmatch(name); key != nil {
		return r.metaColumn(key[1])
	}
	for _, f := range fields {
		if squeeze(f.name) == squeeze(name) {
			return column{field: f, name: f.name}
		}
	}
	return r.ownColumn(squeeze(name))
}

func textField(f users.Fields, at func(*users.User) *string) *field {
	return &field{
		name: f.String(), gives: f, clearable: f != users.FieldUsername && f != users.FieldSlug,
		read: func(c cell, d *draft) error {
			if c.isStructure() {
				return fmt.Errorf("must be text, but %s holds a list or an object", table.Quote(c.column.title))
			}
			*at(&d.User) = c.text
			return nil
		},
		write: func(u *users.User) string { return *at(u) },
	}
}

// parsedField is a field whose cell parse reads and format writes.
func parsedField[T any](f users.Fields, at func(*users.User) *T, parse func(cell) (T, error), format func(T) string) *field {
	return &field{
		name: f.String(), gives: f,
		read:  func(c cell, d *draft) (err error) { *at(&d.User), err = parse(c); return err },
		write: func(u *users.User) string { return format(*at(u)) },
	}
}

func flagField(f users.Fields, at func(*users.User) *bool) *field {
	return parsedField(f, at, func(c cell) (bool, error) { return parseFlag(c.text) }, strconv.FormatBool)
}

func verifiedField() *field {
	parse := func(c cell) (bool, error) { set, _, err := parseEvent(c); return set, err }
	verified := parsedField(users.FieldEmailVerified, func(u *users.User) *bool { return &u.EmailVerified }, parse, strconv.FormatBool)
	verified.mayBeTime = true
	return verified
}

func numberField[T int | int64](f users.Fields, at func(*users.User) *T) *field {
	parse := func(c cell) (T, error) {
		n, err := strconv.ParseInt(wholeNumber(c.text), 10, 64)
		if err != nil || int64(T(n)) != n {
			return 0, fmt.Errorf("must be a whole number in plain digits, not %s", table.Quote(c.text))
		}
		return T(n), nil
	}
	return parsedField(f, at, parse, func(n T) string { return strconv.FormatInt(int64(n), 10) })
}

func listField(f users.Fields, at func(*users.User) *[]string) *field {
	list := parsedField(f, at, func(c cell) ([]string, error) { return parseList(c), nil }, func(names []string) string { return strings.Join(names, ", ") })
	list.clearable = true
	return list
}

func timeField(name string, f users.Fields, at func(*users.User) *time.Time) *field {
	moment := parsedField(f, at, func(c cell) (time.Time, error) { return c.column.dates.read(c.text, c.note) }, func(t time.Time) string {
		if t.IsZero() {
			return ""
		}
		return t.UTC().Format(time.RFC3339Nano)
	})
	moment.name, moment.isTime = name, true
	return moment
}

func statusField(name string, at func(*users.User) *users.Status) *field {
	status := parsedField(users.FieldStatus, at, parseStatus, func(s users.Status) string { return string(s) })
	status.name = name
	return status
}

func readID(c cell, d *draft) error {
	if !c.reader.keepIDs {
		d.User.ExternalID, d.Given = wholeNumber(c.text), d.Given|users.FieldExternalID
		return nil
	}
	id, err := strconv.ParseInt(wholeNumber(c.text), 10, 64)
	if err != nil {
		return fmt.Errorf("must be a number to be kept (the option keep_ids), not %s", table.Quote(c.text))
	}
	d.User.ID, d.Given = id, d.Given|users.FieldID
	return nil
}

func readUUID(c cell, d *draft) (err error) {
	if d.User.UUID, err = uuid.Parse(c.text); err != nil {
		return fmt.Errorf("must be a UUID, not %s; for other ids, name the column external_id", table.Quote(c.text))
	}
	return nil
}
