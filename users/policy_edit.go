package users

import (
	"cmp"
	"slices"
	"strings"
	"time"

	"golang.org/x/text/unicode/norm"

	"github.com/userkit/userkit/users/internal/lists"
	"github.com/userkit/userkit/users/internal/textkey"
)

// A userEdit is a change to one existing user, before it is stored.
type userEdit struct {
	before, after User
	named         Fields // the fields that the caller set, whether or not they differ

	setsPassword bool
	hash         Secret       // of the new password; empty removes the password
	password     passwordData // of the new password
	byLink       bool         // the new password was set with a mailed link
	reauthorized bool         // the caller gave the current password

	// claims says that an unclaimed account passes to somebody who may not be the
	// one who signed up.
	claims bool

	// firstProof says that the user entered their email themselves, and that its mailbox
	// is now proved for the first time, perhaps by another person.
	firstProof bool

	slugIsDerived bool   // the caller didn't choose the slug, so it may be numbered
	pendingEmail  string // a new address that must be confirmed before it is stored
}

func newEdit(u *User) *userEdit { return &userEdit{before: *u, after: u.Clone()} }

func (r *userEdit) changed() Fields { return changedFields(&r.before, &r.after) }

// changesMailbox reports whether mail would now go elsewhere. That tells more
// addresses apart than LoginKey does: ß and ss have one key, but spell two domains.
func (r *userEdit) changesMailbox() bool { return !sameMailbox(r.before.Email, r.after.Email) }

func sameMailbox(a, b string) bool {
	lower := func(email string) string { return strings.ToLower(norm.NFC.String(email)) }
	return LoginKey(a) == LoginKey(b) && lower(a) == lower(b)
}

// signsUp reports whether a guest is making their account a full one.
func (r *userEdit) signsUp(actor Actor) bool {
	return r.before.Guest && r.setsPassword && actor.is(&r.before)
}

// events returns what the edit means for the user's credentials, if actor makes it
// at the time after.UpdatedAt.
func (r *userEdit) events(actor Actor) accountEvents {
	var events accountEvents
	switch {
	case r.byLink:
		events |= onReset
	case r.setsPassword && actor.is(&r.before):
		events |= onOwnPassword
	case r.setsPassword:
		events |= onSetPassword
	}
	if r.after.Status != StatusActive && r.after.Status != r.before.Status {
		events |= onDeactivation
	}
	if r.changesMailbox() {
		events |= onEmailChange
	}
	if r.before.Guest && !r.after.Guest {
		events |= onGuestSignUp
	}
	if r.claims {
		events |= onClaim
	}
	if r.firstProof {
		events |= onFirstProof
	}
	if r.after.SuspendedUntil.After(r.before.SuspendedUntil) && r.after.isSuspendedAt(r.after.UpdatedAt) {
		events |= onSuspension
	}
	return events
}

// reviewEdit checks that actor may make an edit now, adds its faults to f, and
// fills in the changes that follow from it.
func (p *policy) reviewEdit(f *faults, actor Actor, r *userEdit, now time.Time) error {
	if r.before.Status == StatusTrashed {
		return errTrashed()
	}
	normalize(&r.after)
	if r.after.SuspendedUntil.IsZero() && !r.before.SuspendedUntil.IsZero() {
		r.after.SuspensionReason = ""
	}
	if err := p.requireEditable(actor, r); err != nil {
		return err
	}
	changed := r.changed()
	p.validate(f, &r.after, changed, r.before.Roles)
	p.validateSiteRules(f, actor, &r.before, &r.after, actor.is(&r.before) && !actor.Can(CapEditUsers))
	if r.after.Username == "" {
		f.add("username", CodeRequired, "is required")
	}
	if r.after.Email == "" && p.needsEmail(actor, r) {
		f.add("email", CodeRequired, "is required")
	}

	if r.changesMailbox() {
		vouched := r.named.Has(FieldEmailVerified) && r.after.EmailVerified && r.after.Email != "" && actor.Can(CapEditUsers)
		r.after.EmailVerified = vouched
		if p.cfg.VerifyEmail && actor.is(&r.before) && !vouched {
			r.pendingEmail = r.after.Email
			copyFields(&r.after, &r.before, FieldEmail|FieldEmailVerified)
			r.after.PendingEmail, r.after.PendingEmailExpiresAt = r.pendingEmail, now.Add(p.cfg.Lifetimes.Verification)
		}
	}
	// This check comes last because it depends on which email is stored.
	if actor.is(&r.before) && !actor.Can(CapEditUsers) && changed.Has(FieldUsername) {
		p.validateChosenUsername(f, &r.after)
	}
	if r.signsUp(actor) {
		p.validateGuestSignUp(f, &r.after)
	}
	// If staff set an unclaimed account's password, whoever signed up loses the account.
	// If that person changes it themselves, it stays unconfirmed.
	if r.before.Unclaimed && r.setsPassword {
		r.password.Unconfirmed = actor.is(&r.before) && !r.after.EmailVerified
		r.claims = r.claims || !actor.is(&r.before)
	}
	p.applyConsequences(r)
	return nil
}

func (p *policy) needsEmail(actor Actor, r *userEdit) bool {
	if !r.changesMailbox() {
		return r.after.EmailVerified && !r.before.EmailVerified
	}
	return p.cfg.VerifyEmail && actor.is(&r.before) || p.usernameFollowsEmail(r)
}

func (p *policy) usernameFollowsEmail(r *userEdit) bool {
	return p.cfg.EmailLogin && r.after.Username == r.before.Username && LoginKey(r.before.Username) == LoginKey(r.before.Email)
}

// applyConsequences makes the further changes that Config ties to those in r.
func (p *policy) applyConsequences(r *userEdit) {
	before, after := &r.before, &r.after
	if after.Email != "" && after.Email != before.Email && p.usernameFollowsEmail(r) {
		after.Username = after.Email
	}
	if p.cfg.PinExternalID && after.ExternalID == "" && after.Username != before.Username {
		after.ExternalID = before.Username
	}
	if after.Slug != before.Slug {
		r.slugIsDerived = textkey.Slug(after.Slug) == ""
		after.Slug = p.slugFor(after)
	}
	if after.EmailVerified && !before.EmailVerified || r.claims {
		after.Unclaimed = false
	}
	if before.Guest && r.setsPassword {
		after.Guest = false
		if guestRole := cmp.Or(p.cfg.GuestRole, defaultGuestRole); slices.Contains(after.Roles, guestRole) {
			after.Roles = lists.SortedSet(append(lists.Without(after.Roles, guestRole), p.cfg.DefaultRole))
		}
	}
}

// fieldsToAuthorize returns the fields for which actor needs permission. A hidden
// field counts as soon as it is named, so that setting it to a guess doesn't tell
// whether the guess was right.
func (p *policy) fieldsToAuthorize(actor Actor, r *userEdit) Fields {
	unknown := FieldAvatar // a new image isn't compared with the old one
	if !seesAllOf(actor, &r.before) {
		unknown |= ^p.visibleFields(actor, &r.before) | FieldMeta // a card has only some keys
	}
	return r.changed()&^derivedFields | r.named&unknown
}

func (p *policy) requireEditable(actor Actor, r *userEdit) error {
	u := &r.before
	touched := p.fieldsToAuthorize(actor, r)
	if err := requireFields(touched, editableFields(actor, u)); err != nil {
		return err
	}
	if r.setsPassword && !actor.is(u) && !actor.Can(CapEditUsers) {
		return errNeeds("password", CapEditUsers)
	}
	if err := p.requireStaffMeta(actor, u.Meta, r.after.Meta); err != nil {
		return err
	}
	if actor.is(u) {
		if err := p.requireOwnEdit(actor, r, touched); err != nil {
			return err
		}
	}
	if touched&rankedFields == 0 && !r.setsPassword && !r.claims {
		return nil
	}
	if err := p.requireRank(actor, u); err != nil {
		return err
	}
	if touched&grantFields == 0 {
		// Whoever sets these for another user can then sign in as them, and would so get a
		// recent sign-in without giving their own password.
		if !actor.is(u) && (r.setsPassword || touched&(FieldUsername|FieldEmail|FieldEmailVerified|FieldExternalID) != 0) {
			return p.requireRecentIfHardened(actor)
		}
		return nil
	}
	return cmp.Or(p.requireGrantable(actor, &r.after), p.requireRecentIfHardened(actor))
}

// requireOwnEdit guards the fields with which a borrowed session or key could take
// over the account.
func (p *policy) requireOwnEdit(actor Actor, r *userEdit, touched Fields) error {
	u := &r.before
	if r.setsPassword {
		if err := p.requireOwnPasswordChange(actor, u); err != nil {
			return err
		}
	}
	fixed := p.ownFixedFields(actor, u)
	if u.Guest && !r.setsPassword {
		fixed |= FieldUsername | FieldEmail // they come with becoming a full account
	}
	if fixed &= touched; fixed != 0 {
		var f faults
		for _, field := range fixed.Names() {
			f.add(field, CodeForbidden, "%s", whyFixed(actor, u, field))
		}
		return f.forbidden()
	}
	switch {
	case !r.setsPassword && !touched.Has(FieldEmail), u.Guest, p.cfg.InsecureSkipReauth, p.requireRecent(actor, 0) == nil:
		return nil
	case r.reauthorized && touched.Has(FieldEmail):
		return p.requireRecentIfHardened(actor)
	case r.reauthorized:
		return nil
	}
	return errReauth().at("current_password", CodeRequired, "is required, unless you sign in again")
}

func whyFixed(actor Actor, u *User, field string) string {
	switch {
	case actor.ImpersonatorID() != 0:
		return notByImpersonator
	case u.Guest:
		return notByGuest
	case field == "email" && actor.usesKey():
		return notByKey
	}
	return "is the email on this site; change that"
}

// isUnclaimed reports whether u may still be a stranger's sign-up with somebody
// else's address. Without VerifyEmail no sign-up has to prove its address.
func (p *policy) isUnclaimed(u *User) bool { return u.Unclaimed && p.cfg.VerifyEmail }

// isAbandoned reports whether u is a sign-up that nobody has ever used, or confirmed
// within the time that its link was given.
func (p *policy) isAbandoned(u *User, now time.Time) bool {
	return p.isUnclaimed(u) && u.Status == StatusActive && !u.isSuspendedAt(now) && u.LastSeenAt.IsZero() &&
		now.Sub(u.UpdatedAt) >= p.cfg.Lifetimes.Verification
}

// isPlainSignUp reports whether an unclaimed account has nothing but what its sign-up
// brought. Only such an account may correct its address. Anything else, such as a role
// from staff, was meant for the owner of the first address.
func (p *policy) isPlainSignUp(u *User, now time.Time) bool {
	plain := User{Status: StatusActive, Roles: []string{p.cfg.DefaultRole}}
	if p.cfg.PinExternalID {
		plain.ExternalID = u.ExternalID
	}
	return changedFields(&plain, u)&(grantFields|staffFields)&^suspensionFields == 0 && !u.isSuspendedAt(now) &&
		u.LastSeenAt.IsZero() && p.requireStaffMeta(Actor{}, nil, u.Meta) == nil
}

// claimEdit returns the edit that gives an unclaimed account to the owner of its
// address. If they bring a profile of their own, it replaces the stranger's.
func (p *policy) claimEdit(u, profile *User) *userEdit {
	edit := newEdit(u)
	edit.claims, edit.after.Unclaimed = true, false
	if profile == nil {
		return edit
	}
	after := &edit.after
	copyFields(after, profile, profileFields)
	after.Meta = u.Meta.only(p.cfg.StaffMetaKeys).merged(profile.Meta).normalized()
	if p.cfg.PinExternalID && LoginKey(u.ExternalID) == LoginKey(u.Username) {
		after.ExternalID = after.Username
	}
	if after.Slug == "" && after.Username == after.Email {
		after.Slug = slugForEmail(after.Email)
	}
	after.Slug, edit.slugIsDerived = p.slugFor(after), true
	return edit
}
