package users

import (
	"cmp"
	"slices"
	"strings"

	"golang.org/x/text/unicode/norm"
)

// A revision is a change to one existing user, on its way to the store.
type revision struct {
	before, after User
	named         Fields // what the caller set, changed or not

	setsPassword bool
	hash         Secret  // of the new password; empty removes it
	about        details // of the new password
	proven       bool    // the current password is given

	freshSlug    bool   // the slug was made, not asked for, so it may be numbered
	pendingEmail string // an address that waits for its mailbox
}

func revise(u *User) *revision { return &revision{before: *u, after: u.Clone()} }

func (r *revision) changed() Fields { return differences(&r.before, &r.after) }

// movesMailbox tells apart more than LoginKey does: ß and ss have one key, but
// spell two domains.
func (r *revision) movesMailbox() bool {
	lower := func(email string) string { return strings.ToLower(norm.NFC.String(email)) }
	return LoginKey(r.before.Email) != LoginKey(r.after.Email) || lower(r.before.Email) != lower(r.after.Email)
}

// review checks that actor may make a revision, adds its faults to f, and fills
// in what follows from it.
func (s *Service) review(f *faults, actor Actor, r *revision) error {
	if r.before.Status == StatusTrashed {
		return errTrashed()
	}
	tidy(&r.after)
	if err := s.requireRevisable(actor, r); err != nil {
		return err
	}
	changed := r.changed()
	s.validate(f, &r.after, changed, r.before.Roles)
	if r.after.Username == "" {
		f.add("username", CodeRequired, "is required")
	}
	if r.after.Email == "" && s.needsEmail(actor, r) {
		f.add("email", CodeRequired, "is required")
	}

	if r.movesMailbox() {
		vouched := r.named.Has(FieldEmailVerified) && r.after.EmailVerified && r.after.Email != "" && actor.Can(CapEditUsers)
		r.after.EmailVerified = vouched
		if s.cfg.VerifyEmail && actor.is(&r.before) && !vouched {
			r.pendingEmail = r.after.Email
			copyFields(&r.after, &r.before, FieldEmail|FieldEmailVerified)
		}
	}
	// Only now is it settled which email is theirs.
	if actor.is(&r.before) && !actor.Can(CapEditUsers) && changed.Has(FieldUsername) {
		s.validateChosenUsername(f, &r.after)
	}
	s.followThrough(r)
	return nil
}

func errTrashed() error {
	return refuse(ErrConflict, "the user is in the trash").because(ErrTrashed)
}

func (s *Service) needsEmail(actor Actor, r *revision) bool {
	if !r.movesMailbox() {
		return r.after.EmailVerified && !r.before.EmailVerified
	}
	return s.cfg.VerifyEmail && actor.is(&r.before) || s.usernameFollowsEmail(r)
}

func (s *Service) usernameFollowsEmail(r *revision) bool {
	return s.cfg.EmailLogin && r.after.Username == r.before.Username && LoginKey(r.before.Username) == LoginKey(r.before.Email)
}

// validateChosenUsername keeps people from holding, or probing for, an address
// that they haven't confirmed by using it as their username.
func (s *Service) validateChosenUsername(f *faults, u *User) {
	key := LoginKey(u.Username)
	if key == LoginKey(u.Email) {
		return
	}
	if s.cfg.EmailLogin {
		f.add("username", CodeInvalid, "is the email on this site; leave it out")
	} else if s.cfg.VerifyEmail && strings.Contains(key, "@") {
		f.add("username", CodeInvalid, "can't have an @ unless it is your email")
	}
}

// followThrough makes the changes that Config ties to those in r.
func (s *Service) followThrough(r *revision) {
	before, after := &r.before, &r.after
	if after.Email != "" && after.Email != before.Email && s.usernameFollowsEmail(r) {
		after.Username = after.Email
	}
	if s.cfg.PinExternalID && after.ExternalID == "" && after.Username != before.Username {
		after.ExternalID = before.Username
	}
	if after.Slug != before.Slug {
		r.freshSlug = slugify(after.Slug) == ""
		after.Slug = s.slugFor(after)
	}
	if before.Guest && r.setsPassword {
		after.Guest = false
		if guestRole := cmp.Or(s.cfg.GuestRole, defaultGuestRole); slices.Contains(after.Roles, guestRole) {
			after.Roles = sortedSet(append(without(after.Roles, guestRole), s.cfg.DefaultRole))
		}
	}
}

// touchedBy counts a hidden field as changed once it is named, so that setting it
// to a guess doesn't tell whether the guess was right.
func (s *Service) touchedBy(actor Actor, r *revision) Fields {
	unknown := FieldAvatar // the new image is compared with nothing
	if !actor.seesAllOf(&r.before) {
		unknown |= ^s.visibleFields(actor, &r.before) | FieldMeta // a card has only some keys
	}
	return r.changed() | r.named&unknown
}

func (s *Service) requireRevisable(actor Actor, r *revision) error {
	u := &r.before
	touched := s.touchedBy(actor, r)
	if err := requireFields(touched, editableFields(actor, u)); err != nil {
		return err
	}
	if r.setsPassword && !actor.is(u) && !actor.Can(CapEditUsers) {
		return errNeeds("password", CapEditUsers)
	}
	if err := s.requireStaffMeta(actor, u.Meta, r.after.Meta); err != nil {
		return err
	}
	if actor.is(u) {
		if err := s.requireOwnRevision(actor, r, touched); err != nil {
			return err
		}
	}
	if touched&guardedFields == 0 && !r.setsPassword {
		return nil
	}
	if err := s.requireRank(actor, u); err != nil || touched&grantFields == 0 {
		return err
	}
	return s.requireGrantable(actor, &r.after)
}

// requireOwnRevision guards the fields with which a borrowed session or key
// could take the account.
func (s *Service) requireOwnRevision(actor Actor, r *revision, touched Fields) error {
	u := &r.before
	if r.setsPassword {
		if err := s.requireOwnPasswordChange(actor, u); err != nil {
			return err
		}
	}
	fixed := s.ownFixedFields(actor, u)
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
	if !r.setsPassword && !touched.Has(FieldEmail) || r.proven || u.Guest || s.cfg.InsecureSkipReauth ||
		s.now().Sub(actor.who.signedInAt) <= s.cfg.ReauthWindow {
		return nil
	}
	return refuse(ErrForbidden, "confirm that it is you").because(ErrReauthNeeded).
		at("current_password", CodeRequired, "is required, unless you sign in again")
}

func whyFixed(actor Actor, u *User, field string) string {
	switch {
	case u.Guest:
		return notByGuest
	case field == "email" && actor.through(kindKey):
		return notByKey
	}
	return "is the email on this site; change that"
}
