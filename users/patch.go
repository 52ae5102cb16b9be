package users

import "slices"

// A Patch is the input of [Service.Update]. A nil field is left alone, and a
// pointer to a zero value clears it: Patch{Name: new("Ann"), URL: new("")}.
// A value equal to the stored one changes nothing, and needs no permission.
type Patch struct {
	// Version, if not 0, is the version that the user must still have.
	Version int64

	Username *string
	Email    *string

	// Password, if not empty, is the new password. CurrentPassword proves that
	// people who change their own password or email are who they say; it is
	// checked whenever they give it, and needed after [Config.ReauthWindow].
	Password        Secret
	CurrentPassword Secret

	Name        *string
	FirstName   *string
	LastName    *string
	Nickname    *string
	Slug        *string // clearing it makes a new one from the username
	URL         *string
	Description *string
	Location    *string
	Locale      *string
	Avatar      *NewAvatar // one with no Data removes the avatar

	// Meta is merged into the stored meta as RFC 7396 says: null removes a key,
	// and objects merge key by key. ClearMeta removes every key first.
	Meta      Meta
	ClearMeta bool

	// These need CapPromoteUsers. AddRoles and RemoveRoles apply after Roles, and
	// unlike it can't undo what another patch did to the other roles.
	Roles             *[]string
	AddRoles          []string
	RemoveRoles       []string
	Groups            *[]string
	ExtraCapabilities *[]string
	Level             *int

	// These need CapEditUsers. A new email is unverified unless the same patch
	// says otherwise.
	ExternalID    *string
	EmailVerified *bool
	Status        *Status // StatusActive or StatusDisabled
	Published     *bool

	// Faults are those that an adapter found in reading its input. They fail the
	// call, and are reported together with the Service's own.
	Faults []FieldError
}

// applyTo sets the fields that p names, other than the avatar, and returns them.
func (p *Patch) applyTo(u *User) Fields {
	named := set(&u.Username, p.Username, FieldUsername) |
		set(&u.Email, p.Email, FieldEmail) |
		set(&u.Name, p.Name, FieldName) |
		set(&u.FirstName, p.FirstName, FieldFirstName) |
		set(&u.LastName, p.LastName, FieldLastName) |
		set(&u.Nickname, p.Nickname, FieldNickname) |
		set(&u.Slug, p.Slug, FieldSlug) |
		set(&u.URL, p.URL, FieldURL) |
		set(&u.Description, p.Description, FieldDescription) |
		set(&u.Location, p.Location, FieldLocation) |
		set(&u.Locale, p.Locale, FieldLocale) |
		set(&u.Roles, p.Roles, FieldRoles) |
		set(&u.Groups, p.Groups, FieldGroups) |
		set(&u.ExtraCapabilities, p.ExtraCapabilities, FieldExtraCapabilities) |
		set(&u.Level, p.Level, FieldLevel) |
		set(&u.ExternalID, p.ExternalID, FieldExternalID) |
		set(&u.EmailVerified, p.EmailVerified, FieldEmailVerified) |
		set(&u.Status, p.Status, FieldStatus) |
		set(&u.Published, p.Published, FieldPublished)

	if len(p.AddRoles)+len(p.RemoveRoles) > 0 {
		u.Roles = without(slices.Concat(u.Roles, p.AddRoles), p.RemoveRoles...)
		named |= FieldRoles
	}
	if p.ClearMeta {
		u.Meta = nil
		named |= FieldMeta
	}
	if len(p.Meta) > 0 {
		u.Meta = u.Meta.merged(p.Meta)
		named |= FieldMeta
	}
	return named
}

func set[T any](field, to *T, name Fields) Fields {
	if to == nil {
		return 0
	}
	*field = *to
	return name
}

// without returns a copy of names that lacks the dropped ones.
func without(names []string, dropped ...string) []string {
	drop := sortedSet(dropped)
	return slices.DeleteFunc(slices.Clone(names), func(name string) bool {
		_, found := slices.BinarySearch(drop, name)
		return found
	})
}
