package users

import (
	"context"
	"slices"
)

// A Registration is what people say of themselves when they sign up. See
// [NewUser] for the fields.
type Registration struct {
	Username string // leave it empty under Config.EmailLogin
	Email    string // required without a Password, and under Config.VerifyEmail
	Password Secret // if empty, a link to set one is mailed

	Name        string
	FirstName   string
	LastName    string
	Nickname    string
	Slug        string
	URL         string
	Description string
	Location    string
	Locale      string
	Meta        Meta

	// Faults are those that an adapter found in reading its input. They fail the
	// call, and are reported together with the Service's own.
	Faults []FieldError
}

// Registered is the outcome of a sign-up.
type Registered struct {
	// Pending says that the next step is in the mail. User is then zero, and
	// nothing tells whether the address was new.
	Pending bool

	User Profile // as they see themselves
}

// Register signs somebody up with [Config.DefaultRole]. If actor is a guest,
// that account becomes the full one, under the same ID.
//
// Under [Config.VerifyEmail] the outcome is always pending, and a guest who
// became a full account is signed out. If the address is known, nothing is created
// and its owner is mailed a way back in. If it is known from a sign-up that was
// never confirmed, that sign-up's password is dropped: either of the two may be
// the stranger's.
//
// It fails with [ErrForbidden] without [Config.OpenRegistration], and with
// [ErrInvalid], [ErrConflict], [ErrThrottled] and [ErrNoMailer].
func (s *Service) Register(ctx context.Context, actor Actor, reg Registration) (Registered, error) {
	if !s.cfg.OpenRegistration {
		return Registered{}, refuse(ErrForbidden, "sign-up is closed")
	}
	draft, err := s.draftRegistration(ctx, actor, &reg)
	if err != nil {
		return Registered{}, err
	}
	if _, err := s.chargeFirst(ctx, perAddress(actor, "sign-up", s.cfg.Limits.SignUps)); err != nil {
		return Registered{}, err
	}
	hash, err := s.hasher.hashIfAny(ctx, reg.Password)
	if err != nil {
		return Registered{}, err
	}
	var u User
	err = s.write(ctx, actor, func(t *txn) error {
		u = draft
		return t.register(&u, hash)
	})
	switch {
	case err != nil:
		return Registered{}, err
	case s.cfg.VerifyEmail:
		return Registered{Pending: true}, nil
	}
	return Registered{User: s.whole(&u)}, nil
}

func (s *Service) draftRegistration(ctx context.Context, actor Actor, reg *Registration) (User, error) {
	n := NewUser{
		Username: reg.Username, Email: reg.Email, Name: reg.Name, FirstName: reg.FirstName, LastName: reg.LastName,
		Nickname: reg.Nickname, Slug: reg.Slug, URL: reg.URL, Description: reg.Description, Location: reg.Location,
		Locale: reg.Locale, Meta: reg.Meta,
	}
	u := n.user(s.cfg.DefaultRole)
	if err := s.requireStaffMeta(actor, nil, u.Meta); err != nil {
		return u, err
	}
	if actor.through(kindKey) && actor.who.user.Guest {
		return u, refuse(ErrForbidden, "an API key can't set its owner's password; use the guest's session")
	}
	f := faults(slices.Clone(reg.Faults))
	s.validateNew(ctx, &f, &u, reg.Password, s.cfg.VerifyEmail || reg.Password == "")
	s.validateChosenUsername(&f, &u)
	if len(f) == 0 && reg.Password == "" && s.cfg.Mailer == nil {
		return u, errNoMailer()
	}
	return u, f.err()
}

func (t *txn) register(u *User, hash Secret) error {
	names := t.registry()
	if t.cfg.VerifyEmail {
		if known, err := names.answerKnownAddress(u); known || err != nil {
			return err
		}
	}
	about := details{Unconfirmed: t.cfg.VerifyEmail}
	var err error
	if t.actor.User().Guest {
		err = names.upgradeGuest(u, hash, about)
	} else {
		err = names.insert(u, hash, about)
	}
	switch {
	case err != nil:
		return err
	case hash == "":
		return t.mailTokenIfAllowed(MailInvitation, u, u.Email)
	case t.cfg.VerifyEmail:
		return t.mailTokenIfAllowed(MailVerification, u, u.Email)
	}
	return nil
}

// answerKnownAddress reports whether u's email is another user's, and if so
// mails that user. It refuses first all that a new address would be refused.
func (r *registry) answerKnownAddress(u *User) (bool, error) {
	owner, found, err := lookUp(r.ctx, r.tx, ByLogin(u.Email))
	if !found || r.actor.User().Guest && r.actor.is(&owner) {
		return false, err
	}
	if LoginKey(u.Username) != LoginKey(u.Email) {
		rival := User{Username: u.Username}
		if r.actor.User().Guest {
			rival.ID = r.actor.ID()
		} else if r.cfg.PinExternalID {
			rival.ExternalID = u.Username
		}
		if err := r.requireFree(&rival, nameFields); err != nil {
			return true, err
		}
	}
	password, _, err := readCredential(r.ctx, r.tx, kindPassword, idKey(owner.ID))
	if err == nil && password.Unconfirmed {
		err = r.dropUnconfirmedPassword(&owner)
	}
	if err != nil || owner.Status != StatusActive || LoginKey(owner.Email) != LoginKey(u.Email) {
		return true, err
	}
	return true, r.mailTokenIfAllowed(MailAccountExists, &owner, owner.Email)
}

// dropUnconfirmedPassword is no revision, which would end the link that the owner
// may be about to open.
func (t *txn) dropUnconfirmedPassword(u *User) error {
	if err := t.setPassword(u.ID, "", details{}); err != nil {
		return err
	}
	return t.record(Change{Event: Event{Action: ActionUpdate, Fields: changedNames(0, true)}, User: *u, Before: *u})
}

// upgradeGuest gives the acting guest the profile in u, and leaves the result there.
func (r *registry) upgradeGuest(u *User, hash Secret, about details) error {
	rev := revise(&r.actor.who.user)
	given := differences(&User{}, u) & profileFields
	copyFields(&rev.after, u, given)
	rev.after.Meta = rev.before.Meta.merged(u.Meta).tidied()
	var f faults
	if rev.after.Meta.validate(&f); len(f) > 0 {
		return f.err()
	}
	rev.after.EmailVerified = rev.after.EmailVerified && !rev.movesMailbox()
	rev.after.Slug = r.slugFor(u)
	rev.setsPassword, rev.hash, rev.about = true, hash, about
	r.followThrough(rev)
	rev.freshSlug = true
	err := r.save(rev, Change{Event: Event{Action: ActionUpdate}})
	*u = rev.after
	if err != nil || !r.cfg.VerifyEmail {
		return err
	}
	// Else a stranger's session would live on in the account that the owner confirms.
	return r.endAccess(u.ID)
}
