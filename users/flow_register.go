package users

import (
	"context"
	"slices"
)

// A Registration is what people enter when they sign up. See [NewUser] for the fields.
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

	// Faults are field errors that the caller found while decoding its input. They
	// make the call fail, and are reported together with those that it finds.
	Faults []FieldError
}

// Registered is the outcome of a sign-up.
type Registered struct {
	// Pending says that the person must now follow a mailed link. User is then zero,
	// so that the result doesn't tell whether the address already had an account.
	Pending bool

	User Profile // with every field set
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
	if _, err := chargeFirst(ctx, s.db, perAddress(actor, "sign-up", s.cfg.Limits.SignUps)); err != nil {
		return Registered{}, err
	}
	hash, err := s.hashPassword(ctx, reg.Password)
	if err != nil {
		return Registered{}, err
	}
	var u User
	err = s.db.write(ctx, actor, func(t *txn) error {
		u = draft
		return register(t, &u, hash)
	})
	switch {
	case err != nil:
		return Registered{}, err
	case s.cfg.VerifyEmail:
		return Registered{Pending: true}, nil
	}
	return Registered{User: s.policy.fullProfile(&u)}, nil
}

func (s *Service) draftRegistration(ctx context.Context, actor Actor, reg *Registration) (User, error) {
	n := NewUser{
		Username: reg.Username, Email: reg.Email, Name: reg.Name, FirstName: reg.FirstName, LastName: reg.LastName,
		Nickname: reg.Nickname, Slug: reg.Slug, URL: reg.URL, Description: reg.Description, Location: reg.Location,
		Locale: reg.Locale, Meta: reg.Meta,
	}
	u := n.user(s.cfg.DefaultRole)
	if err := s.policy.requireStaffMeta(actor, nil, u.Meta); err != nil {
		return u, err
	}
	if actor.usesKey() && actor.who.user.Guest {
		return u, refuse(ErrForbidden, "an API key can't set its owner's password; use the guest's session")
	}
	f := faults(slices.Clone(reg.Faults))
	s.policy.validateNew(&f, &u, s.cfg.VerifyEmail || reg.Password == "")
	if reg.Password != "" {
		s.validatePassword(ctx, &f, "password", reg.Password, &u)
	}
	s.policy.validateChosenUsername(&f, &u)
	if len(f) == 0 && reg.Password == "" && !s.policy.canMail {
		return u, errNoMailer()
	}
	return u, f.err()
}

func register(t *txn, u *User, hash Secret) error {
	if t.policy.cfg.VerifyEmail {
		if known, err := answerKnownAddress(t, u); known || err != nil {
			return err
		}
	}
	var err error
	if t.actor.User().Guest {
		err = upgradeGuest(t, u, hash)
	} else {
		err = t.insertUser(u, hash, passwordData{Unconfirmed: t.policy.cfg.VerifyEmail})
	}
	switch {
	case err != nil:
		return err
	case hash == "":
		return t.mailLinkWithinLimits(MailInvitation, u, u.Email)
	case t.policy.cfg.VerifyEmail:
		return t.mailLinkWithinLimits(MailVerification, u, u.Email)
	}
	return nil
}

// answerKnownAddress reports whether u's email is another user's, and if so
// mails that user. It refuses first all that a new address would be refused.
func answerKnownAddress(t *txn, u *User) (bool, error) {
	owner, found, err := lookUp(t.ctx, t.store, ByLogin(u.Email))
	if !found || t.actor.User().Guest && t.actor.is(&owner) {
		return false, err
	}
	if LoginKey(u.Username) != LoginKey(u.Email) {
		rival := User{Username: u.Username}
		if t.actor.User().Guest {
			rival.ID = t.actor.ID()
		} else if t.policy.cfg.PinExternalID {
			rival.ExternalID = u.Username
		}
		if err := t.names.requireFree(&rival, nameFields); err != nil {
			return true, err
		}
	}
	password, _, err := kindPassword.read(t.ctx, t.store, idKey(owner.ID))
	if err == nil && password.data.Unconfirmed {
		err = dropUnconfirmedPassword(t, &owner)
	}
	if err != nil || owner.Status != StatusActive || LoginKey(owner.Email) != LoginKey(u.Email) {
		return true, err
	}
	return true, t.mailLinkWithinLimits(MailAccountExists, &owner, owner.Email)
}

// dropUnconfirmedPassword doesn't go through saveEdit, which would end the link that
// the owner may be about to open.
func dropUnconfirmedPassword(t *txn, u *User) error {
	if err := t.setPassword(u.ID, "", passwordData{}); err != nil {
		return err
	}
	return t.record(Change{Event: Event{Action: ActionUpdate, Fields: changedNames(0, true)}, User: *u, Before: *u})
}

// upgradeGuest gives the acting guest the profile in u, and leaves the result there.
func upgradeGuest(t *txn, u *User, hash Secret) error {
	edit := newEdit(&t.actor.who.user)
	given := changedFields(&User{}, u) & profileFields
	copyFields(&edit.after, u, given)
	edit.after.Meta = edit.before.Meta.merged(u.Meta).normalized()
	var f faults
	if validateMeta(&f, edit.after.Meta); len(f) > 0 {
		return f.err()
	}
	edit.after.EmailVerified = edit.after.EmailVerified && !edit.changesMailbox()
	edit.after.Slug = t.policy.slugFor(u)
	edit.setsPassword, edit.hash, edit.unconfirmed = true, hash, t.policy.cfg.VerifyEmail
	t.policy.applyConsequences(edit)
	edit.slugIsDerived = true
	err := t.saveEdit(edit, Change{Event: Event{Action: ActionUpdate}})
	*u = edit.after
	if err != nil || !t.policy.cfg.VerifyEmail {
		return err
	}
	// Else a stranger's session would live on in the account that the owner confirms.
	return t.endCredentials(u.ID, onClaim)
}
