package users

import (
	"cmp"
	"context"
	"slices"
	"time"

	"github.com/userkit/userkit/users/internal/lists"
)

// A Patch is the input of [Service.Update]. A nil field is left alone, and a
// pointer to a zero value clears the field: Patch{Name: new("Ann"), URL: new("")}.
// A value equal to the stored one changes nothing, and requires no permission.
type Patch struct {
	// Version, if not 0, is the version that the user must still have.
	Version int64

	Username *string
	Email    *string

	// Password, if not empty, is the new password. CurrentPassword is for people
	// who change their own password or email. It is checked whenever they give it,
	// and is required once [Config.ReauthWindow] has passed since they signed in.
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

	// These require CapPromoteUsers. Roles replaces the whole list. AddRoles and
	// RemoveRoles apply after it; used alone, they keep the changes that a
	// concurrent patch makes to other roles.
	Roles             *[]string
	AddRoles          []string
	RemoveRoles       []string
	Groups            *[]string
	ExtraCapabilities *[]string
	Level             *int

	// These require CapEditUsers. A new email is unverified unless the same patch
	// says otherwise.
	ExternalID    *string
	EmailVerified *bool
	Status        *Status // StatusActive or StatusDisabled
	Published     *bool

	// SuspendedUntil suspends the user until a time in the future, and ends their
	// sessions. The zero time lifts a suspension. SuspensionReason is told to the user
	// when they try to sign in. Both require CapEditUsers.
	SuspendedUntil   *time.Time
	SuspensionReason *string

	// Faults are field errors that the caller found while decoding its input. They
	// make the call fail, and are reported together with those that it finds.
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
		set(&u.Published, p.Published, FieldPublished) |
		set(&u.SuspendedUntil, p.SuspendedUntil, FieldSuspendedUntil) |
		set(&u.SuspensionReason, p.SuspensionReason, FieldSuspensionReason)

	if len(p.AddRoles)+len(p.RemoveRoles) > 0 {
		u.Roles = lists.Without(slices.Concat(u.Roles, p.AddRoles), p.RemoveRoles...)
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

// Update applies a patch to a user, completely or not at all, and returns what
// actor may see of the result. The patch is applied inside the transaction, so two
// concurrent patches never undo each other.
//
// People can edit their own profile, and holders of [CapEditUsers] anyone's. See
// [Patch] for the capability that each other field requires.
//
// Changing one's own password ends one's other sessions and mailed tokens, and
// turns a guest into a full account. Setting another user's password, or disabling
// them, ends all their sessions, API keys and tokens. Under [Config.VerifyEmail],
// a new email of one's own becomes [User.PendingEmail], and is mailed a token for
// [Service.ConfirmEmail].
//
// Setting EmailVerified on an unclaimed account admits whoever signed up, with the
// password that they chose.
//
// It fails with [ErrForbidden] (also [ErrOutranked], [ErrReauthNeeded] or
// [ErrWrongPassword]), [ErrNotFound], [ErrStale], [ErrInvalid], [ErrTooLarge]
// for an avatar, [ErrThrottled] as [Limits] says, and
// [ErrConflict] (a taken name, [ErrLastAdmin], [ErrLastWayIn] or [ErrTrashed]).
func (s *Service) Update(ctx context.Context, actor Actor, ref Ref, p Patch) (Profile, error) {
	return s.update(ctx, actor, ref, &p, "password")
}

// A PasswordChange is the input of [Service.ChangePassword].
type PasswordChange struct {
	Current Secret // see [Patch.CurrentPassword]
	New     Secret
}

// ChangePassword is [Service.Update] for the password alone. Its field errors call
// the new password "new_password".
func (s *Service) ChangePassword(ctx context.Context, actor Actor, ref Ref, change PasswordChange) error {
	if change.New == "" {
		if _, err := findTarget(ctx, s.db.reader(ctx), s.policy, actor, ref, CapEditUsers); err != nil {
			return err
		}
		return invalid("new_password", CodeRequired, "is required")
	}
	_, err := s.update(ctx, actor, ref, &Patch{Password: change.New, CurrentPassword: change.Current}, "new_password")
	return err
}

func (s *Service) update(ctx context.Context, actor Actor, ref Ref, p *Patch, passwordField string) (Profile, error) {
	// Checking first keeps a patch that will be refused from costing a hash or the write lock.
	f := faults(slices.Clone(p.Faults))
	u, err := findTarget(ctx, s.db.reader(ctx), s.policy, actor, ref, CapEditUsers, CapPromoteUsers)
	if err != nil {
		return Profile{}, err
	}
	draft, err := reviewPatch(s.policy, &f, actor, &u, p, s.db.now())
	if err != nil {
		return Profile{}, err
	}
	wanted := draft.after
	wanted.Email = cmp.Or(draft.pendingEmail, wanted.Email)
	if draft.signsUp(actor) {
		s.validateByHost(ctx, &f, Validation{Action: ValidateSignUp, Actor: actor, User: wanted})
	} else {
		s.validateByHost(ctx, &f, Validation{Action: ValidateEdit, Actor: actor, User: wanted, Before: draft.before})
	}
	prepared, err := s.preparePatch(ctx, &f, actor, draft, p, passwordField)
	if err != nil {
		return Profile{}, err
	}

	var result User
	err = s.db.write(ctx, actor, func(t *txn) error {
		u, err := t.findTarget(ByID(draft.before.ID), CapEditUsers, CapPromoteUsers)
		if err != nil {
			return err
		}
		var f faults
		edit, err := reviewPatch(t.policy, &f, t.actor, &u, p, t.now)
		if err = cmp.Or(err, f.err()); err != nil {
			return err
		}
		if err := prepared.applyTo(t, edit); err != nil {
			return err
		}
		if err := savePatch(t, edit); err != nil {
			return err
		}
		result = edit.after
		return mailAboutEmailChange(t, edit)
	})
	if err != nil {
		return Profile{}, err
	}
	return s.policy.profileAfterWrite(actor, &result), nil
}

// savePatch stores an edit, unless it removes the email whose mailed codes are the
// actor's only way of signing in.
func savePatch(t *txn, edit *userEdit) error {
	u := edit.before
	save := func() error {
		u = edit.after
		return t.saveEdit(edit, Change{Event: Event{Action: ActionUpdate}})
	}
	if !t.policy.cfg.SignInCodes || edit.after.Email != "" || u.Email == "" {
		return save()
	}
	u.EmailVerified = true // a code to an unverified address would have let them in too
	return keepAWayIn(t, &u, save)
}

// reviewPatch returns the edit that p makes of u, if actor may make it.
func reviewPatch(rules *policy, f *faults, actor Actor, u *User, p *Patch, now time.Time) (*userEdit, error) {
	if !u.isSuspendedAt(now) {
		copyFields(u, &User{}, suspensionFields) // as the caller has seen them
	}
	edit := newEdit(u)
	edit.named = p.applyTo(&edit.after)
	if err := rules.keepHiddenMeta(actor, p.Meta, edit); err != nil {
		return nil, err
	}
	if p.Avatar != nil {
		edit.named |= FieldAvatar
	}
	edit.setsPassword = p.Password != ""
	edit.reauthorized = p.CurrentPassword != "" && actor.is(u) && !u.Guest && actor.ImpersonatorID() == 0
	if err := rules.reviewEdit(f, actor, edit, now); err != nil {
		return nil, err
	}
	switch after := &edit.after; {
	case after.SuspendedUntil.IsZero() && after.SuspensionReason != "":
		f.add("suspended_until", CodeRequired, "is required with a reason")
	case !after.SuspendedUntil.IsZero() && !after.isSuspendedAt(now):
		f.add("suspended_until", CodeInvalid, "must be in the future")
	}
	return edit, requireVersion(u, p.Version)
}

// A preparedPatch is the slow part of a patch, done before its transaction opens.
type preparedPatch struct {
	hash    Secret
	current *credential[passwordData] // the password that CurrentPassword matched, if given
	avatar  avatarFiles
}

func (s *Service) preparePatch(ctx context.Context, f *faults, actor Actor, edit *userEdit, p *Patch, passwordField string) (*preparedPatch, error) {
	var prepared preparedPatch
	var err error
	if edit.reauthorized {
		check := passwordCheck{ref: ByID(actor.ID()), password: p.CurrentPassword, wrong: errWrongCurrentPassword()}
		if prepared.current, err = s.matchPassword(ctx, actor.client, check); err != nil {
			return nil, err
		}
	} else if s.cfg.Hardened && edit.setsPassword && actor.is(&edit.before) {
		if current, _, err := kindPassword.read(ctx, s.db.reader(ctx), idKey(actor.ID())); err != nil || current.exists() {
			return nil, cmp.Or[error](err, errReauth().at("current_password", CodeRequired, "is required"))
		}
	}
	if edit.setsPassword {
		s.validatePassword(ctx, f, passwordField, p.Password, &edit.after)
	}
	if p.Avatar != nil {
		if prepared.avatar, err = s.prepareAvatar(ctx, f, p.Avatar); err != nil {
			return nil, err
		}
	}
	if len(*f) > 0 {
		return nil, f.err()
	}
	if err := chargeFirst(ctx, s.db, s.policy.renameLimits(actor, edit)); err != nil {
		return nil, err
	}
	prepared.hash, err = s.hashPassword(ctx, p.Password)
	return &prepared, err
}

func (p *preparedPatch) applyTo(t *txn, edit *userEdit) error {
	edit.hash = p.hash
	if p.current != nil {
		if current, err := stillCurrent(t, p.current); !current {
			return cmp.Or(err, errWrongCurrentPassword())
		}
	}
	if !edit.named.Has(FieldAvatar) {
		return nil
	}
	edit.after.Avatar = p.avatar.tag
	return putAvatar(t, edit.after.ID, &p.avatar)
}
