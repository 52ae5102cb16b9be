package users

import (
	"cmp"
	"maps"
	"slices"
	"strings"
	"time"

	"github.com/userkit/userkit/users/internal/lists"
)

// Who may change which fields.
const (
	// The user themselves, or a holder of CapEditUsers.
	profileFields = FieldUsername | FieldEmail | FieldName | FieldFirstName | FieldLastName | FieldNickname |
		FieldSlug | FieldURL | FieldDescription | FieldLocation | FieldLocale | FieldMeta | FieldAvatar
	// Only a holder of CapEditUsers.
	staffFields = FieldStatus | FieldExternalID | FieldPublished | FieldEmailVerified | suspensionFields
	// Only a holder of CapPromoteUsers.
	grantFields = FieldRoles | FieldGroups | FieldExtraCapabilities | FieldLevel
	// Only a holder of CapEditUsers, and only for a user who is being imported.
	historyFields = FieldID | FieldUUID | FieldGuest | FieldRegisteredAt | FieldUpdatedAt | FieldLastSeenAt | FieldVersion
	// Nobody: they follow from other changes.
	derivedFields = FieldPendingEmail | FieldUnclaimed | FieldSecondFactor
	// Nobody, on a user who holds more than they do.
	rankedFields = grantFields | FieldUsername | FieldEmail | FieldEmailVerified | FieldExternalID | FieldStatus | suspensionFields

	suspensionFields = FieldSuspendedUntil | FieldSuspensionReason
)

// A roleBook turns a user's roles, level and extra capabilities into powers.
type roleBook struct {
	byName map[string]powers
	levels map[string]int
}

func newRoleBook(cfg *Config) *roleBook {
	book := &roleBook{byName: map[string]powers{}, levels: cfg.Levels}
	named := []string{CapListUsers, CapCreateUsers, CapEditUsers, CapDeleteUsers, CapPromoteUsers}
	if cfg.Impersonation {
		named = append(named, CapImpersonateUsers)
	}
	named = slices.AppendSeq(named, maps.Keys(cfg.Levels))
	for name, capabilities := range cfg.Roles {
		book.byName[name] = powers{capabilities: lists.SortedSet(capabilities)}
		named = append(named, capabilities...)
	}
	top := powers{all: true, capabilities: lists.SortedSet(named)}
	if len(cfg.Levels) == 0 {
		top.level = cfg.TopLevel
	}
	book.byName[cfg.TopRole] = top
	return book
}

// powersOf ignores a stored role that Config no longer has.
func (b *roleBook) powersOf(u *User) powers {
	if len(u.Roles) == 1 && len(u.ExtraCapabilities) == 0 && u.Level == 0 {
		return b.byName[u.Roles[0]]
	}
	held := powers{level: u.Level}
	capabilities := slices.Clone(u.ExtraCapabilities)
	for _, role := range u.Roles {
		held.all, held.level = held.all || b.byName[role].all, max(held.level, b.byName[role].level)
		capabilities = append(capabilities, b.byName[role].capabilities...)
	}
	for capability, threshold := range b.levels {
		if u.Level >= threshold {
			capabilities = append(capabilities, capability)
		}
	}
	held.capabilities = lists.SortedSet(capabilities)
	return held
}

// holding returns the filter condition for the holders of any of the capabilities.
func (b *roleBook) holding(capabilities []string) Holding {
	holding := Holding{ExtraCapabilities: capabilities}
	for name, held := range b.byName {
		if slices.ContainsFunc(capabilities, held.can) {
			holding.Roles = append(holding.Roles, name)
		}
	}
	slices.Sort(holding.Roles)
	for _, capability := range capabilities {
		if threshold, ok := b.levels[capability]; ok && (holding.MinLevel == 0 || threshold < holding.MinLevel) {
			holding.MinLevel = threshold
		}
	}
	return holding
}

func (p *policy) isAdmin(u *User, now time.Time) bool {
	return mayAct(u, now) && slices.Contains(u.Roles, p.cfg.TopRole)
}

// requireTarget checks that actor may act on the user whom ref names, which takes
// being that user or holding one of the capabilities. u is zero if there is no
// such user; the error says so only to an actor who may know.
func (p *policy) requireTarget(actor Actor, ref Ref, u *User, capabilities ...string) error {
	found, capable := u.ID != 0, slices.ContainsFunc(capabilities, actor.Can)
	switch {
	case actor.MustEnrol():
		return actor.RequireUser()
	case found && (capable || actor.is(u)):
		return nil
	case (!found || u.Status == StatusTrashed && !actor.Can(CapListUsers)) &&
		(capable || actor.Can(CapListUsers) || p.cfg.Visibility.RevealUnknown && ref != Ref{}):
		return errNoUser()
	}
	return actor.Require(capabilities[0])
}

// requireRank refuses an actor who holds less than u, in any respect. It also refuses
// an impersonation that u is carrying out.
func (p *policy) requireRank(actor Actor, u *User) error {
	if u.ID != 0 && u.ID == actor.ImpersonatorID() {
		// As staff, they would get round the checks on changing their own account.
		return refuse(ErrForbidden, "this can't be done while impersonating the user")
	}
	if actor.is(u) && !actor.usesKey() || actor.covers(p.roles.powersOf(u)) {
		return nil
	}
	return actor.denied("this user holds a capability or a level that you don't").because(ErrOutranked)
}

// requireGrantable refuses to leave u with more than actor holds.
func (p *policy) requireGrantable(actor Actor, u *User) error {
	var f faults
	for _, part := range []struct {
		field string
		alone User
	}{
		{"roles", User{Roles: u.Roles}},
		{"extra_capabilities", User{ExtraCapabilities: u.ExtraCapabilities}},
		{"level", User{Level: u.Level}},
	} {
		if !actor.covers(p.roles.powersOf(&part.alone)) {
			f.add(part.field, CodeForbidden, "would give more than you hold")
		}
	}
	return f.as(refuse(ErrForbidden, "you can't grant what you don't hold").because(ErrOutranked))
}

// requireCreatable refuses a new user that actor may not create.
func (p *policy) requireCreatable(actor Actor, u *User) error {
	if actor.IsSystem() {
		return nil
	}
	if err := actor.Require(CapCreateUsers); err != nil {
		return err
	}
	// The default role comes from Config, not from the actor.
	granted := *u
	granted.Roles = lists.Without(u.Roles, p.cfg.DefaultRole)
	allowed := profileFields | editableFields(actor, &User{})
	if actor.Can(CapEditUsers) {
		allowed |= historyFields | FieldUnclaimed
	}
	plain := User{Status: StatusActive, Roles: []string{p.cfg.DefaultRole}}
	if err := requireFields(changedFields(&plain, u), allowed); err != nil {
		return err
	}
	if err := p.requireStaffMeta(actor, nil, u.Meta); err != nil {
		return err
	}
	if changedFields(&plain, u)&grantFields != 0 {
		if err := p.requireRecentIfHardened(actor); err != nil {
			return err
		}
	}
	return p.requireGrantable(actor, &granted)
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

// ownFixedFields returns the fields of their own profile that actor can't change.
func (p *policy) ownFixedFields(actor Actor, u *User) Fields {
	var fixed Fields
	if actor.usesKey() && !p.cfg.InsecureKeysChangeCredentials {
		fixed |= FieldEmail
	}
	if actor.ImpersonatorID() != 0 {
		fixed |= rankedFields
	}
	if p.cfg.EmailLogin && !actor.Can(CapEditUsers) {
		fixed |= FieldUsername
	}
	if u.Guest && !p.guestsMayUpgradeByPatch() {
		fixed |= FieldUsername | FieldEmail
	}
	return fixed
}

// guestsMayUpgradeByPatch reports whether a guest may become a full account by
// setting a password. That is so where sign-up is open, and takes no mail.
func (p *policy) guestsMayUpgradeByPatch() bool {
	return p.cfg.OpenRegistration && !p.cfg.VerifyEmail && !p.cfg.EmailLogin && !p.cfg.NoPasswordSignIn
}

// Why people can't change a field of their own.
const (
	notByKey          = "can't be changed with an API key; sign in"
	notByGuest        = "can't be set by a guest; sign up"
	notByImpersonator = "can't be changed by somebody who is impersonating the user"
)

func (p *policy) requireOwnPasswordChange(actor Actor, u *User) error {
	var why string
	switch {
	case actor.usesKey() && !p.cfg.InsecureKeysChangeCredentials:
		why = notByKey
	case actor.ImpersonatorID() != 0:
		why = notByImpersonator
	case u.Guest && !p.guestsMayUpgradeByPatch():
		why = notByGuest
	case p.cfg.Password.NoSelfChange && !actor.Can(CapEditUsers):
		why = "can be changed only by an administrator or a mailed link"
	default:
		return nil
	}
	return refuse(ErrForbidden, "you may not change your password").at("password", CodeForbidden, why)
}

func (p *policy) mayDelete(actor Actor, u *User) bool {
	if actor.is(u) && actor.ImpersonatorID() != 0 {
		return false
	}
	return actor.Can(CapDeleteUsers) || p.cfg.SelfDelete && actor.is(u) && !actor.usesKey()
}

// requireDeletable refuses an actor who may not trash, erase or restore u.
func (p *policy) requireDeletable(actor Actor, u *User) error {
	if !p.mayDelete(actor, u) {
		return cmp.Or(requireInPerson(actor, u), actor.Require(CapDeleteUsers))
	}
	if actor.is(u) && !u.Guest {
		if err := p.requireRecentIfHardened(actor); err != nil {
			return err
		}
	}
	return p.requireRank(actor, u)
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

// requireCredentialAccess guards a user's sessions and API keys. A narrowed key
// never reaches its owner's, whatever capabilities it has.
func (p *policy) requireCredentialAccess(actor Actor, u *User) error {
	if actor.is(u) && actor.IsNarrowed() {
		return refuse(ErrForbidden, "a narrowed API key can't reach its owner's sessions and keys; sign in")
	}
	if actor.is(u) {
		return requireInPerson(actor, u)
	}
	if err := actor.Require(CapEditUsers); err != nil {
		return err
	}
	return p.requireRank(actor, u)
}

// managesUsers reports whether actor holds any capability to change other users.
func managesUsers(actor Actor) bool {
	return slices.ContainsFunc([]string{CapCreateUsers, CapEditUsers, CapDeleteUsers, CapPromoteUsers}, actor.Can)
}

// replaceableOnRestore returns the names of a trashed user that actor may replace
// with those in after, given which ones other users have taken. Whoever controls an
// account's email or external id can sign in to it, so an actor who may only delete
// and restore can remove those, but not choose new ones.
func replaceableOnRestore(actor Actor, taken Fields, after *User) Fields {
	if actor.Can(CapEditUsers) {
		return nameFields
	}
	if after.Email != "" {
		taken &^= FieldEmail
	}
	if after.ExternalID != "" {
		taken &^= FieldExternalID
	}
	if strings.Contains(LoginKey(after.Username), "@") {
		taken &^= FieldUsername
	}
	return taken
}

// nameFields are the fields that no two users outside the trash can share.
const nameFields = FieldUsername | FieldEmail | FieldExternalID | FieldSlug

// requireInPerson refuses an actor who is impersonating u.
func requireInPerson(actor Actor, u *User) error {
	if actor.is(u) && actor.ImpersonatorID() != 0 {
		return refuse(ErrForbidden, "this can't be done while impersonating the user")
	}
	return nil
}

// requireImpersonable checks that actor may act as u. It is asked again on each
// request of the impersonation.
func (p *policy) requireImpersonable(actor Actor, u *User) error {
	switch {
	case !p.cfg.Impersonation:
		return actor.denied("this site doesn't allow impersonation")
	case actor.IsSystem():
		return refuse(ErrForbidden, "an impersonation needs a person behind it; the host's own code can call StartSession")
	case actor.usesKey() || actor.ImpersonatorID() != 0:
		return refuse(ErrForbidden, "sign in as yourself to impersonate somebody")
	case actor.is(u):
		return refuse(ErrForbidden, "you can't impersonate yourself")
	}
	return cmp.Or(actor.Require(CapImpersonateUsers), p.requireRank(actor, u))
}

// requireFactorChange checks that actor may add a way of signing in to u's account,
// or remove one. Staff can only remove.
func (p *policy) requireFactorChange(actor Actor, u *User, adds bool) error {
	if err := p.requireCredentialAccess(actor, u); err != nil {
		return err
	}
	switch {
	case adds && !actor.is(u) && !actor.IsSystem():
		return refuse(ErrForbidden, "only the user can add a way of signing in")
	case adds && u.Guest:
		return refuse(ErrForbidden, "a guest can't add a way of signing in; sign up")
	case adds && u.Status != StatusActive:
		return refuse(ErrConflict, "the user is %s", u.Status)
	}
	return p.requireRecent(actor, 0)
}
