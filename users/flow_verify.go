package users

import (
	"cmp"
	"context"

	"github.com/userkit/userkit/users/internal/tokens"
)

// RequestEmailVerification mails a user a token for [Service.ConfirmEmail], unless
// their email is verified already. It succeeds and fails as
// [Service.RequestPasswordReset] does.
func (s *Service) RequestEmailVerification(ctx context.Context, actor Actor, ref Ref) error {
	return s.requestLink(ctx, actor, ref, MailVerification, func(u *User) bool { return !u.EmailVerified })
}

// ConfirmEmail uses up a mailed token, and returns the user. The address that the
// token was sent to becomes their verified email.
//
// For a sign-up, that admits whoever signed up, with their password. On a page that
// people reach from the mail, call [Service.ConfirmSignUp] instead.
//
// It fails with [ErrInvalid] ([ErrUnknownToken] or [ErrExpiredToken]), and with
// [ErrConflict] if another user has the address. An unclaimed account gives it up, but
// only if actor is the user whose token it is.
func (s *Service) ConfirmEmail(ctx context.Context, actor Actor, token Secret) (Profile, error) {
	if _, _, err := readLink(ctx, s.db.reader(ctx), token, Ref{}, s.db.now(), kindVerification); err != nil {
		return Profile{}, err
	}
	return s.confirmEmail(ctx, actor, token, nil)
}

// confirmEmail requires password, if not nil, to be still the account's.
func (s *Service) confirmEmail(ctx context.Context, actor Actor, token Secret, password *credential[passwordData]) (Profile, error) {
	var result User
	err := s.db.write(ctx, Actor{client: actor.client}, func(t *txn) error {
		link, u, err := readLink(t.ctx, t.store, token, Ref{}, t.now, kindVerification)
		if err != nil {
			return err
		}
		if password != nil {
			if current, err := stillCurrent(t, password); !current {
				return cmp.Or(err, errPasswordNeeded())
			}
		}
		if err := t.deleteCredential(&link.Credential); err != nil {
			return err
		}
		edit := newEdit(&u)
		edit.after.Email, edit.after.EmailVerified, edit.after.Unclaimed = link.data.SentTo, true, false
		t.policy.applyConsequences(edit)
		if err := takeAddressFromSignUp(t, edit, actor); err != nil {
			return err
		}
		if err := t.saveEdit(edit, Change{Event: Event{Action: ActionVerifyEmail}}); err != nil {
			return err
		}
		if result = edit.after; !edit.changesMailbox() {
			return nil
		}
		return mailOldAddress(t, edit)
	})
	if err != nil {
		return Profile{}, err
	}
	return s.policy.profileForMailbox(&result), nil
}

// takeAddressFromSignUp trashes an unclaimed account that holds the address which
// the edited user has just proved to be theirs. They must be signed in: otherwise it
// may be the sign-up's owner who has opened a stranger's link by mistake.
func takeAddressFromSignUp(t *txn, edit *userEdit, actor Actor) error {
	if !edit.changesMailbox() || !actor.is(&edit.before) {
		return nil
	}
	holder, _, err := lookUp(t.ctx, t.store, ByLogin(edit.after.Email))
	if err != nil || holder.ID == edit.after.ID || !t.policy.isUnclaimed(&holder) || holder.Status != StatusActive {
		return err
	}
	return t.trashSignUp(&holder)
}

// A SignUpConfirmation is the input of [Service.ConfirmSignUp]. Besides Token, it
// needs one of the other fields.
type SignUpConfirmation struct {
	_ mayGrow

	Token Secret // from the mail

	Browser  Secret // the [Registration.Browser] of the sign-up
	Password Secret // the password that was chosen at sign-up

	// NewPassword replaces that password, and shuts out whoever chose it.
	NewPassword Secret

	// DryRun checks only Token and Browser, and changes nothing. If it fails with
	// [ErrPasswordNeeded], the page must ask for a password.
	DryRun bool
}

// ConfirmSignUp is [Service.ConfirmEmail] for the page that the mailed link opens. The
// visitor owns the address, but a stranger may have signed up with it, and confirming
// would let that stranger in. So the visitor must show that the sign-up was theirs, by
// its browser or its password, or else choose a new password. A token that is not for a
// sign-up needs none of these.
//
// If one of them is needed and missing, it fails with [ErrPasswordNeeded]. It fails with
// [ErrWrongPassword], which counts as a guess, and as [Service.ConfirmEmail] and
// [Service.ConfirmPasswordReset] do. Only a call that succeeds uses up the token.
func (s *Service) ConfirmSignUp(ctx context.Context, actor Actor, c SignUpConfirmation) (Profile, error) {
	link, u, err := readLink(ctx, s.db.reader(ctx), c.Token, Ref{}, s.db.now(), kindVerification)
	if err != nil {
		return Profile{}, err
	}
	password, _, err := kindPassword.read(ctx, s.db.reader(ctx), idKey(u.ID))
	ofSignUp := (u.Unclaimed || password.data.Unconfirmed) && link.data.SentTo == u.Email
	sameBrowser := c.Browser != "" && tokens.Key(c.Browser) == password.data.Browser
	switch {
	case err != nil:
		return Profile{}, err
	case c.DryRun && ofSignUp && !sameBrowser:
		return Profile{}, errPasswordNeeded()
	case c.DryRun:
		return Profile{}, nil
	case !ofSignUp:
		return s.confirmEmail(ctx, actor, c.Token, nil)
	case c.NewPassword != "":
		return s.resetPassword(ctx, actor, &PasswordReset{Token: c.Token, NewPassword: c.NewPassword}, kindVerification)
	case sameBrowser:
		return s.confirmEmail(ctx, actor, c.Token, &password)
	case c.Password == "":
		return Profile{}, errPasswordNeeded()
	}
	wrong := refuse(ErrForbidden, "that is not the password from the sign-up").because(ErrWrongPassword).at("password", CodeInvalid, "is wrong")
	matched, err := s.matchPassword(ctx, actor.client, passwordCheck{ref: ByID(u.ID), password: c.Password, wrong: wrong})
	if err != nil {
		return Profile{}, err
	}
	return s.confirmEmail(ctx, actor, c.Token, matched)
}

func errPasswordNeeded() error {
	return refuse(ErrInvalid, "give the password that you chose when you signed up, or choose a new one").because(ErrPasswordNeeded)
}

// WithdrawEmailChange clears a user's [User.PendingEmail], and ends the link that was
// mailed to it. It succeeds if there is none. People can withdraw their own, and
// holders of [CapEditUsers] other users'. It fails with [ErrForbidden] (also
// [ErrOutranked]) and [ErrNotFound].
func (s *Service) WithdrawEmailChange(ctx context.Context, actor Actor, ref Ref) error {
	return s.writeOnUser(ctx, actor, ref, CapEditUsers, func(t *txn) error {
		u, err := t.findTarget(ref, CapEditUsers)
		if err != nil {
			return err
		}
		if err := cmp.Or(requireInPerson(t.actor, &u), t.policy.requireRank(t.actor, &u)); err != nil {
			return err
		}
		links, err := kindVerification.list(t.ctx, t.store, u.ID)
		for i := 0; i < len(links) && err == nil; i++ {
			if links[i].data.SentTo != u.Email {
				err = t.deleteCredential(&links[i].Credential)
			}
		}
		if err != nil || u.PendingEmail == "" {
			return err
		}
		edit := newEdit(&u)
		copyFields(&edit.after, &User{}, FieldPendingEmail)
		return t.saveEdit(edit, Change{Event: Event{Action: ActionUpdate}})
	})
}

// mailAboutEmailChange asks the new address to confirm a pending change, and tells
// the old address about any change.
func mailAboutEmailChange(t *txn, edit *userEdit) error {
	switch {
	case edit.pendingEmail != "":
		if err := askNewMailbox(t, &edit.after, edit.pendingEmail); err != nil {
			return err
		}
		return t.mailNotice(Mail{Kind: MailEmailChanged, To: edit.after.Email, User: edit.after.Clone(), NewEmail: edit.pendingEmail})
	case edit.changesMailbox() && edit.before.EmailVerified:
		return mailOldAddress(t, edit)
	}
	return nil
}

// mailOldAddress tells the old address that a change has taken effect.
func mailOldAddress(t *txn, edit *userEdit) error {
	u := edit.before.Clone()
	copyFields(&u, &User{}, FieldPendingEmail)
	return t.mailNotice(Mail{Kind: MailEmailChanged, To: u.Email, User: u, NewEmail: edit.after.Email})
}

// askNewMailbox sends nothing if the address is another user's, and doesn't say so.
func askNewMailbox(t *txn, u *User, email string) error {
	if err := t.deleteKinds(u.ID, string(kindVerification)); err != nil {
		return err
	}
	holder, found, err := lookUp(t.ctx, t.store, ByLogin(email))
	if err != nil || found && holder.ID != u.ID && !t.policy.isUnclaimed(&holder) {
		return err
	}
	return t.mailLinkWithinLimits(MailVerification, u, email)
}
