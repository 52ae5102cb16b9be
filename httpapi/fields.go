package httpapi

import (
	"time"

	"github.com/userkit/userkit/users"
)

// A userField is one member of a user's JSON.
type userField struct {
	name   string
	field  users.Fields
	encode func(*encoder, *profile)
	decode func(*input, *patch) // nil if the field is read-only
}

type (
	profile = users.Profile
	patch   = users.Patch
)

// userFields are in the order of the JSON.
var userFields = []userField{
	readOnly(users.FieldID, func(e *encoder, u *profile) { e.integer(u.ID) }),
	readOnly(users.FieldUUID, func(e *encoder, u *profile) { e.uuid(u.UUID) }),
	text(users.FieldExternalID, func(u *profile) string { return u.ExternalID }, func(p *patch, v *string) { p.ExternalID = v }),
	text(users.FieldUsername, func(u *profile) string { return u.Username }, func(p *patch, v *string) { p.Username = v }),
	text(users.FieldEmail, func(u *profile) string { return u.Email }, func(p *patch, v *string) { p.Email = v }),
	boolean(users.FieldEmailVerified, func(u *profile) bool { return u.EmailVerified }, func(p *patch, v *bool) { p.EmailVerified = v }),
	readOnly(users.FieldPendingEmail, func(e *encoder, u *profile) { e.text(u.PendingEmail) }),
	readOnly(users.FieldUnclaimed, func(e *encoder, u *profile) { e.boolean(u.Unclaimed) }),
	readOnly(users.FieldSecondFactor, func(e *encoder, u *profile) { e.boolean(u.SecondFactor) }),
	text(users.FieldName, func(u *profile) string { return u.Name }, func(p *patch, v *string) { p.Name = v }),
	text(users.FieldFirstName, func(u *profile) string { return u.FirstName }, func(p *patch, v *string) { p.FirstName = v }),
	text(users.FieldLastName, func(u *profile) string { return u.LastName }, func(p *patch, v *string) { p.LastName = v }),
	text(users.FieldNickname, func(u *profile) string { return u.Nickname }, func(p *patch, v *string) { p.Nickname = v }),
	text(users.FieldSlug, func(u *profile) string { return u.Slug }, func(p *patch, v *string) { p.Slug = v }),
	text(users.FieldURL, func(u *profile) string { return u.URL }, func(p *patch, v *string) { p.URL = v }),
	text(users.FieldDescription, func(u *profile) string { return u.Description }, func(p *patch, v *string) { p.Description = v }),
	text(users.FieldLocation, func(u *profile) string { return u.Location }, func(p *patch, v *string) { p.Location = v }),
	text(users.FieldLocale, func(u *profile) string { return u.Locale }, func(p *patch, v *string) { p.Locale = v }),
	list(users.FieldRoles, func(u *profile) []string { return u.Roles }, func(p *patch, v *[]string) { p.Roles = v }),
	list(users.FieldGroups, func(u *profile) []string { return u.Groups }, func(p *patch, v *[]string) { p.Groups = v }),
	readOnly(users.FieldCapabilities, func(e *encoder, u *profile) { e.names(u.Capabilities) }),
	list(users.FieldExtraCapabilities, func(u *profile) []string { return u.ExtraCapabilities },
		func(p *patch, v *[]string) { p.ExtraCapabilities = v }),
	writable(users.FieldLevel, (*input).integer,
		func(e *encoder, u *profile) { e.integer(int64(u.Level)) }, func(p *patch, v *int) { p.Level = v }),
	writable(users.FieldMeta, (*input).meta,
		func(e *encoder, u *profile) { e.meta(u.Meta) },
		func(p *patch, v *users.Meta) { p.Meta, p.ClearMeta = valueOf(v), v != nil && *v == nil }),
	text(users.FieldStatus, func(u *profile) string { return string(u.Status) }, func(p *patch, v *string) { p.Status = (*users.Status)(v) }),
	writable(users.FieldSuspendedUntil, (*input).moment,
		func(e *encoder, u *profile) { e.moment(u.SuspendedUntil) }, func(p *patch, v *time.Time) { p.SuspendedUntil = v }),
	text(users.FieldSuspensionReason, func(u *profile) string { return u.SuspensionReason }, func(p *patch, v *string) { p.SuspensionReason = v }),
	readOnly(users.FieldGuest, func(e *encoder, u *profile) { e.boolean(u.Guest) }),
	boolean(users.FieldPublished, func(u *profile) bool { return u.Published }, func(p *patch, v *bool) { p.Published = v }),
	{name: "avatar_url", field: users.FieldAvatar, encode: (*encoder).avatarURL},
	moment(users.FieldRegisteredAt, func(u *profile) time.Time { return u.RegisteredAt }),
	moment(users.FieldUpdatedAt, func(u *profile) time.Time { return u.UpdatedAt }),
	moment(users.FieldLastSeenAt, func(u *profile) time.Time { return u.LastSeenAt }),
	readOnly(users.FieldVersion, func(e *encoder, u *profile) { e.integer(u.Version) }),
}

func readOnly(field users.Fields, encode func(*encoder, *profile)) userField {
	return userField{name: field.String(), field: field, encode: encode}
}

func writable[T any](field users.Fields, read func(*input, string) *T, encode func(*encoder, *profile), set func(*patch, *T)) userField {
	name := field.String()
	return userField{name, field, encode, func(in *input, p *patch) { set(p, read(in, name)) }}
}

func text(field users.Fields, get func(*profile) string, set func(*patch, *string)) userField {
	return writable(field, (*input).text, func(e *encoder, u *profile) { e.text(get(u)) }, set)
}

func boolean(field users.Fields, get func(*profile) bool, set func(*patch, *bool)) userField {
	return writable(field, (*input).boolean, func(e *encoder, u *profile) { e.boolean(get(u)) }, set)
}

func list(field users.Fields, get func(*profile) []string, set func(*patch, *[]string)) userField {
	return writable(field, (*input).names, func(e *encoder, u *profile) { e.names(get(u)) }, set)
}

func moment(field users.Fields, get func(*profile) time.Time) userField {
	return readOnly(field, func(e *encoder, u *profile) { e.moment(get(u)) })
}

// patch takes a user's writable fields and their password.
func (in *input) patch() users.Patch {
	var p users.Patch
	for _, f := range userFields {
		if f.decode != nil {
			f.decode(in, &p)
		}
	}
	p.Password = in.newPassword("password")
	return p
}

// newUser takes the fields of a user who doesn't exist yet.
func (in *input) newUser() users.NewUser {
	for _, name := range (users.FieldSuspendedUntil | users.FieldSuspensionReason).Names() {
		in.refuse(name, users.CodeInvalid, "can't be set on a new user; leave it out")
	}
	p := in.patch()
	for _, f := range userFields {
		in.refuse(f.name, users.CodeInvalid, "is read-only; leave it out")
	}
	return users.NewUser{
		Username: valueOf(p.Username), Email: valueOf(p.Email), Password: p.Password,
		Name: valueOf(p.Name), FirstName: valueOf(p.FirstName), LastName: valueOf(p.LastName), Nickname: valueOf(p.Nickname),
		Slug: valueOf(p.Slug), URL: valueOf(p.URL), Description: valueOf(p.Description),
		Location: valueOf(p.Location), Locale: valueOf(p.Locale), Meta: p.Meta,
		Roles: valueOf(p.Roles), Groups: valueOf(p.Groups), ExtraCapabilities: valueOf(p.ExtraCapabilities), Level: valueOf(p.Level),
		ExternalID: valueOf(p.ExternalID), EmailVerified: valueOf(p.EmailVerified), Status: valueOf(p.Status), Published: valueOf(p.Published),
	}
}
