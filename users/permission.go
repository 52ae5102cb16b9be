package users

import (
	"context"
	"slices"
)

// Who may change which fields.
const (
	// Oneself, or CapEditUsers.
	profileFields = FieldUsername | FieldEmail | FieldName | FieldFirstName | FieldLastName | FieldNickname |
		FieldSlug | FieldURL | FieldDescription | FieldLocation | FieldLocale | FieldMeta | FieldAvatar
	// CapEditUsers alone.
	staffFields = FieldStatus | FieldExternalID | FieldPublished | FieldEmailVerified
	// CapPromoteUsers alone.
	grantFields = FieldRoles | FieldGroups | FieldExtraCapabilities | FieldLevel
	// CapEditUsers, and only for a user who is being imported.
	historyFields = FieldID | FieldUUID | FieldGuest | FieldRegisteredAt | FieldUpdatedAt | FieldLastSeenAt | FieldVersion
	// Nobody, on a user who holds more than they do.
	guardedFields = grantFields | FieldUsername | FieldEmail | FieldEmailVerified | FieldExternalID | FieldStatus
)

// Permissions says what an actor may do to one user, so that a page can leave
// out the controls that would be refused. It is advice: each call checks again,
// and may still refuse a particular value.
type Permissions struct {
	Edit        Fields // those that [Service.Update] may change
	Password    bool   // set their password
	Credentials bool   // list and revoke their sessions and API keys
	Delete      bool   // trash or erase them
	Restore     bool
}

// Permissions returns what actor may do to a user. It fails as [Service.Get] does.
func (s *Service) Permissions(ctx context.Context, actor Actor, ref Ref) (Permissions, error) {
	u, err := s.findVisible(ctx, s.reader(ctx), actor, ref)
	if err != nil {
		return Permissions{}, err
	}
	above := s.requireRank(actor, &u) != nil
	p := Permissions{Delete: !above && s.mayDelete(actor, &u)}
	if u.Status == StatusTrashed {
		p.Restore = p.Delete
		return p, nil
	}
	p.Edit = editableFields(actor, &u)
	p.Credentials = s.requireCredentialAccess(actor, &u) == nil
	p.Password = !above && (actor.is(&u) || p.Credentials)
	if above {
		p.Edit &^= guardedFields
	}
	if actor.is(&u) {
		p.Edit &^= s.ownFixedFields(actor, &u)
		p.Password = p.Password && s.requireOwnPasswordChange(actor, &u) == nil
	}
	return p, nil
}

func editableFields(actor Actor, u *User) Fields {
	var fields Fields
	if actor.is(u) {
		fields |= profileFields
	}
	if actor.Can(CapEditUsers) {
		fields |= profileFields | staffFields
	}
	if actor.Can(CapPromoteUsers) {
		fields |= grantFields
	}
	return fields
}

// ownFixedFields are the parts of their own profile that actor can't change.
func (s *Service) ownFixedFields(actor Actor, u *User) Fields {
	var fixed Fields
	if actor.through(kindKey) && !s.cfg.InsecureKeysChangeCredentials {
		fixed |= FieldEmail
	}
	if s.cfg.EmailLogin && !actor.Can(CapEditUsers) {
		fixed |= FieldUsername
	}
	if u.Guest && !s.guestsMayUpgradeByPatch() {
		fixed |= FieldUsername | FieldEmail
	}
	return fixed
}

// guestsMayUpgradeByPatch is true where that skips no rule of sign-up.
func (s *Service) guestsMayUpgradeByPatch() bool {
	return s.cfg.OpenRegistration && !s.cfg.VerifyEmail && !s.cfg.EmailLogin
}

// Why people can't change a field of their own.
const (
	notByKey   = "can't be changed with an API key; sign in"
	notByGuest = "can't be set by a guest; sign up"
)

func (s *Service) requireOwnPasswordChange(actor Actor, u *User) error {
	var why string
	switch {
	case actor.through(kindKey) && !s.cfg.InsecureKeysChangeCredentials:
		why = notByKey
	case u.Guest && !s.guestsMayUpgradeByPatch():
		why = notByGuest
	case s.cfg.Password.NoSelfChange && !actor.Can(CapEditUsers):
		why = "can be changed only by an administrator or a mailed link"
	default:
		return nil
	}
	return refuse(ErrForbidden, "you may not change your password").at("password", CodeForbidden, why)
}

func (s *Service) mayDelete(actor Actor, u *User) bool {
	return actor.Can(CapDeleteUsers) || s.cfg.SelfDelete && actor.is(u) && !actor.through(kindKey)
}

// requireRank refuses an actor who holds less than u, in any respect.
func (s *Service) requireRank(actor Actor, u *User) error {
	if actor.is(u) && !actor.through(kindKey) || actor.covers(s.roles.powersOf(u)) {
		return nil
	}
	return actor.denied("this user holds a capability or a level that you don't").because(ErrOutranked)
}

// requireGrantable refuses to leave u with more than actor holds.
func (s *Service) requireGrantable(actor Actor, u *User) error {
	var f faults
	for _, part := range []struct {
		field string
		alone User
	}{
		{"roles", User{Roles: u.Roles}},
		{"extra_capabilities", User{ExtraCapabilities: u.ExtraCapabilities}},
		{"level", User{Level: u.Level}},
	} {
		if !actor.covers(s.roles.powersOf(&part.alone)) {
			f.add(part.field, CodeForbidden, "would give more than you hold")
		}
	}
	return f.as(refuse(ErrForbidden, "you can't grant what you don't hold").because(ErrOutranked))
}

// requireFields refuses the touched fields that aren't among the allowed ones.
func requireFields(touched, allowed Fields) error {
	var f faults
	for _, field := range (touched &^ allowed &^ grantFields).Names() {
		f.deny(field, CapEditUsers)
	}
	for _, field := range (touched &^ allowed & grantFields).Names() {
		f.deny(field, CapPromoteUsers)
	}
	return f.forbidden()
}

func (s *Service) requireStaffMeta(actor Actor, before, after Meta) error {
	var f faults
	for _, key := range s.cfg.StaffMetaKeys {
		if !actor.Can(CapEditUsers) && !sameJSON(before[key], after[key]) {
			f.deny("meta."+key, CapEditUsers)
		}
	}
	return f.forbidden()
}

// requireCredentialAccess guards a user's sessions and API keys. To a narrowed
// key, its owner's are like anyone's.
func (s *Service) requireCredentialAccess(actor Actor, u *User) error {
	if actor.is(u) && !actor.who.narrowed {
		return nil
	}
	if err := actor.need(CapEditUsers); err != nil {
		return err
	}
	return s.requireRank(actor, u)
}

// findTarget returns the user whom actor wants to act on, which takes being
// that user or holding one of the capabilities.
func (s *Service) findTarget(ctx context.Context, r Reader, actor Actor, ref Ref, capabilities ...string) (User, error) {
	u, found, err := lookUp(ctx, r, ref)
	capable := slices.ContainsFunc(capabilities, actor.Can)
	switch {
	case err != nil || found && (capable || actor.is(&u)):
		return u, err
	case (!found || u.Status == StatusTrashed && !actor.Can(CapListUsers)) &&
		(capable || actor.Can(CapListUsers) || s.cfg.Visibility.RevealUnknown && ref != Ref{}):
		return User{}, errNoUser()
	}
	return User{}, actor.need(capabilities[0])
}

// findCredentialOwner is findTarget for calls on sessions and API keys.
func (s *Service) findCredentialOwner(ctx context.Context, r Reader, actor Actor, ref Ref) (User, error) {
	u, err := s.findTarget(ctx, r, actor, ref, CapEditUsers)
	if err != nil {
		return User{}, err
	}
	return u, s.requireCredentialAccess(actor, &u)
}

func (s *Service) isAdmin(u *User) bool {
	return u.Status == StatusActive && slices.Contains(u.Roles, s.cfg.TopRole)
}

// hasAdmin reports whether an active user other than those excluded has the top role.
func (s *Service) hasAdmin(ctx context.Context, r Reader, excluded ...int64) (bool, error) {
	found, err := r.Users(ctx, Selection{
		Filter: Filter{Roles: []string{s.cfg.TopRole}, Statuses: []Status{StatusActive}, ExcludeIDs: excluded},
		Limit:  1,
	})
	return len(found.Users) > 0, err
}

// keepAnAdmin refuses a change that would leave nobody with the top role. after
// is the zero User for an erasure.
func (t *txn) keepAnAdmin(before, after *User) error {
	if !t.isAdmin(before) || t.isAdmin(after) {
		return nil
	}
	if others, err := t.hasAdmin(t.ctx, t.tx, before.ID); err != nil || others {
		return err
	}
	return refuse(ErrConflict, "this is the last active user with the role %s; give it to another first", t.cfg.TopRole).
		because(ErrLastAdmin)
}
