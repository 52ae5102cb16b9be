package users

import (
	"cmp"
	"context"
	"errors"
	"slices"
	"time"

	"github.com/userkit/userkit/users/internal/tokens"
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

	// Browser is an optional random secret that the caller keeps in the browser
	// that signs up. See [Service.ConfirmSignUp].
	Browser Secret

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

// Register signs somebody up with [Config.DefaultRole]. If actor is a guest, that
// account becomes the full one under the same ID, and its API keys and other
// sessions end.
//
// Under [Config.VerifyEmail] the outcome is always pending, the account is
// [User.Unclaimed] until its email is confirmed, and a guest who became one is signed out.
// Also:
//
//   - The same username and password again repeat the mail, or correct the address.
//     This counts as a guess at the password.
//   - If the address is known, nothing is created, and its owner is mailed a link
//     for [Service.ConfirmPasswordReset].
//   - If it is known from an unclaimed account, that link carries this sign-up's
//     details, and the earlier sign-up's password is dropped. Either of the two may
//     be a stranger's.
//   - An unclaimed account whose links have expired goes to the trash when somebody
//     wants its username or email.
//
// It fails with [ErrForbidden] without [Config.OpenRegistration], and with
// [ErrInvalid], [ErrConflict], [ErrThrottled] and [ErrNoMailer].
func (s *Service) Register(ctx context.Context, actor Actor, reg Registration) (Registered, error) {
	if !s.cfg.OpenRegistration {
		return Registered{}, refuse(ErrForbidden, "sign-up is closed")
	}
	if err := s.policy.requirePasswordSignIn(); err != nil {
		return Registered{}, err
	}
	draft, err := s.draftRegistration(ctx, actor, &reg, s.cfg.VerifyEmail || reg.Password == "")
	if err != nil {
		return Registered{}, err
	}
	if reg.Password == "" && !s.policy.canMail {
		return Registered{}, errNoMailer()
	}
	if err := chargeFirst(ctx, s.db, perAddress(actor, "sign-up", s.cfg.Limits.SignUps)); err != nil {
		return Registered{}, err
	}
	signUp := signUp{password: passwordData{Unconfirmed: s.cfg.VerifyEmail}}
	if s.cfg.VerifyEmail && reg.Browser != "" {
		signUp.password.Browser = tokens.Key(reg.Browser)
	}
	if signUp.earlier, err = s.matchEarlierSignUp(ctx, actor, &draft, reg.Password); err != nil {
		return Registered{}, err
	}
	if signUp.hash, err = s.hashPassword(ctx, reg.Password); err != nil {
		return Registered{}, err
	}
	err = s.db.write(ctx, actor, func(t *txn) error {
		signUp.user = draft
		return signUp.commit(t)
	})
	switch {
	case err != nil:
		return Registered{}, err
	case s.cfg.VerifyEmail:
		return Registered{Pending: true}, nil
	}
	return Registered{User: s.policy.fullProfile(Actor{}, &signUp.user)}, nil
}

func (s *Service) draftRegistration(ctx context.Context, actor Actor, reg *Registration, needsEmail bool) (User, error) {
	n := NewUser{
		Username: reg.Username, Email: reg.Email, Name: reg.Name, FirstName: reg.FirstName, LastName: reg.LastName,
		Nickname: reg.Nickname, Slug: reg.Slug, URL: reg.URL, Description: reg.Description, Location: reg.Location,
		Locale: reg.Locale, Meta: reg.Meta,
	}
	u := n.user(s.cfg.DefaultRole)
	if err := s.policy.requireStaffMeta(actor, nil, u.Meta); err != nil {
		return u, err
	}
	if actor.User().Guest && actor.ImpersonatorID() != 0 {
		return u, requireInPerson(actor, &actor.who.user)
	}
	if actor.usesKey() && actor.who.user.Guest {
		return u, refuse(ErrForbidden, "an API key can't set its owner's password; use the guest's session")
	}
	f := faults(slices.Clone(reg.Faults))
	s.policy.validateNew(&f, &u, needsEmail)
	if reg.Password != "" {
		s.validatePassword(ctx, &f, "password", reg.Password, &u)
	}
	s.policy.validateChosenUsername(&f, &u)
	s.policy.validateNewcomer(&f, actor, &u, true)
	s.validateByHost(ctx, &f, Validation{Action: ValidateSignUp, Actor: actor, User: u})
	return u, f.err()
}

// matchEarlierSignUp returns the password of the unclaimed account that has u's
// username, if it is the given one.
func (s *Service) matchEarlierSignUp(ctx context.Context, actor Actor, u *User, password Secret) (*credential[passwordData], error) {
	if !s.cfg.VerifyEmail || password == "" {
		return nil, nil
	}
	holder, _, err := lookUp(ctx, s.db.reader(ctx), ByLogin(u.Username))
	if err != nil || !holder.Unclaimed || LoginKey(holder.Username) != LoginKey(u.Username) {
		return nil, err
	}
	wrong := refuse(ErrUnauthenticated, "the sign-up is another person's")
	matched, err := s.matchPassword(ctx, actor.client, passwordCheck{ref: ByLogin(u.Username), password: password, wrong: wrong})
	// If the username is the email, answering ErrThrottled would reveal that the address
	// has an account.
	if errors.Is(err, ErrUnauthenticated) || errors.Is(err, ErrThrottled) && LoginKey(u.Username) == LoginKey(u.Email) {
		return nil, nil
	}
	return matched, err
}

// A signUp is a valid registration, ready to be stored.
type signUp struct {
	user     User
	hash     Secret
	password passwordData
	earlier  *credential[passwordData] // of the same person's unclaimed account, if any
}

func (n *signUp) commit(t *txn) error {
	u, verifying := &n.user, t.policy.cfg.VerifyEmail
	own, err := n.ownAccount(t)
	if err != nil {
		return err
	}
	if verifying {
		if known, err := n.answerKnownAddress(t, &own); known || err != nil {
			return err
		}
	}
	if own.ID != 0 {
		err = n.rewrite(t, &own)
	} else {
		u.Unclaimed = verifying
		if err = t.insertUser(u, n.hash, n.password); err == nil {
			err = t.markUnprovedEmail(u)
		}
	}
	switch {
	case err != nil:
		return err
	case n.hash == "":
		return t.mailLinkWithinLimits(MailInvitation, u, u.Email)
	case verifying:
		return t.mailLinkWithinLimits(MailVerification, u, u.Email)
	}
	return nil
}

// ownAccount returns the account that this person has already, as an earlier sign-up
// or as a guest. It returns the zero User if there is none.
func (n *signUp) ownAccount(t *txn) (User, error) {
	if n.earlier != nil {
		password, u, err := kindPassword.read(t.ctx, t.store, n.earlier.Key)
		if err != nil || samePassword(&password, n.earlier) && u.Unclaimed && t.policy.isPlainSignUp(&u, t.now) {
			return u, err
		}
	}
	if u := t.actor.User(); u.Guest {
		return u, nil
	}
	return User{}, nil
}

// answerKnownAddress reports whether the email is another user's, and if so mails
// that user. It first refuses whatever it would refuse with a new address.
func (n *signUp) answerKnownAddress(t *txn, own *User) (bool, error) {
	u := &n.user
	if err := t.freeAbandonedNames(&User{ID: own.ID, Email: u.Email, Meta: u.Meta}, FieldEmail); err != nil {
		return false, err
	}
	owner, found, err := lookUp(t.ctx, t.store, ByLogin(u.Email))
	if !found || owner.ID == own.ID {
		return false, err
	}
	if LoginKey(u.Username) != LoginKey(u.Email) {
		if err := requireUsernameFree(t, u.Username, own.ID); err != nil {
			return true, err
		}
	}
	if err := t.names.reserveValues(&User{ID: own.ID, Meta: u.Meta}, nil); err != nil {
		return true, err
	}
	if own.Unclaimed {
		// The person's earlier sign-up has a mistyped address, whose owner must not keep a
		// working link to it.
		if err := t.trashSignUp(own); err != nil {
			return true, err
		}
	}
	if err := t.markIfUnclaimed(&owner); err != nil || owner.Status != StatusActive || LoginKey(owner.Email) != LoginKey(u.Email) {
		return true, err
	}
	if !owner.Unclaimed {
		return true, t.mailLinkWithinLimits(MailAccountExists, &owner, owner.Email)
	}
	if err := cmp.Or(dropUnconfirmedPassword(t, &owner), t.deleteKinds(owner.ID, string(kindIdentity))); err != nil {
		return true, err
	}
	addressee := owner
	copyFields(&addressee, u, profileFields&^FieldEmail)
	if t.policy.cfg.NoPasswordSignIn {
		// The usual link sets a password. With this one the owner signs up through a provider.
		return true, t.mailLinkWithinLimits(MailVerification, &addressee, owner.Email)
	}
	return true, t.mailLinkData(MailAccountExists, &addressee, linkData{SentTo: owner.Email, SignUp: signUpDataOf(u)}, true)
}

// requireUsernameFree fails with ErrConflict if the user with an ID, or a new one for
// the ID 0, can't sign up under a username.
func requireUsernameFree(t *txn, username string, id int64) error {
	wanted := User{ID: id, Username: username}
	if t.policy.cfg.PinExternalID && !t.actor.User().Guest {
		wanted.ExternalID = username
	}
	if err := t.freeAbandonedNames(&wanted, nameFields); err != nil {
		return err
	}
	return t.names.requireFree(&wanted, nameFields)
}

// dropUnconfirmedPassword doesn't go through saveEdit, which would end the link that
// the owner may be about to open.
func dropUnconfirmedPassword(t *txn, u *User) error {
	password, stored, err := kindPassword.read(t.ctx, t.store, idKey(u.ID))
	if err != nil || !password.exists() {
		return err
	}
	if !stored.Unclaimed { // the password was its only mark
		if err := t.store.UpdateUser(t.ctx, *u); err != nil {
			return err
		}
	}
	if err := t.deleteCredential(&password.Credential); err != nil {
		return err
	}
	return t.record(Change{Event: Event{Action: ActionUpdate, Fields: changedNames(0, true)}, User: *u, Before: *u})
}

// rewrite gives the person's own account the details of this sign-up, and leaves the
// result in n.user.
func (n *signUp) rewrite(t *txn, own *User) error {
	u, verifying := &n.user, t.policy.cfg.VerifyEmail && !n.user.EmailVerified // a provider may have proved it
	edit := newEdit(own)
	copyFields(&edit.after, u, changedFields(&User{}, u)&profileFields)
	edit.after.Meta = own.Meta.merged(u.Meta).normalized()
	var f faults
	if validateMeta(&f, edit.after.Meta); len(f) > 0 {
		return f.err()
	}
	edit.after.EmailVerified = u.EmailVerified || own.EmailVerified && !edit.changesMailbox()
	edit.after.Slug, edit.after.Unclaimed = t.policy.slugFor(u), verifying
	edit.setsPassword, edit.hash, edit.password = true, n.hash, n.password
	t.policy.applyConsequences(edit)
	edit.slugIsDerived = true
	if verifying {
		edit.after.LastSeenAt = time.Time{} // an unclaimed account that was seen counts as in use
	}
	if own.Unclaimed && !edit.changesMailbox() {
		// The same sign-up again. The link in the first mail keeps working.
		edit.setsPassword = false
		if err := t.setPassword(own.ID, n.hash, n.password); err != nil {
			return err
		}
	}
	if err := t.saveEditInto(u, edit, ActionUpdate); err != nil || !verifying || !own.Guest {
		return err
	}
	// Otherwise a stranger's session would live on in the account that the owner confirms.
	return t.deleteKinds(u.ID, string(kindSession))
}
