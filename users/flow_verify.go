package users

import "context"

// RequestEmailVerification mails a user a token for [Service.ConfirmEmail], unless
// their email is verified already. It succeeds and fails as
// [Service.RequestPasswordReset] does.
func (s *Service) RequestEmailVerification(ctx context.Context, actor Actor, ref Ref) error {
	return s.requestLink(ctx, actor, ref, MailVerification, func(u *User) bool { return !u.EmailVerified })
}

// ConfirmEmail uses up a mailed token, and returns the user. The address that the
// token was sent to becomes their verified email.
//
// It fails with [ErrInvalid] ([ErrUnknownToken] or [ErrExpiredToken]), and with
// [ErrConflict] if another user has taken the address meanwhile.
func (s *Service) ConfirmEmail(ctx context.Context, actor Actor, token Secret) (Profile, error) {
	if _, _, err := readLink(ctx, s.db.reader(ctx), token, Ref{}, s.db.now(), kindVerification); err != nil {
		return Profile{}, err
	}
	var result User
	err := s.db.write(ctx, Actor{client: actor.client}, func(t *txn) error {
		c, u, err := readLink(t.ctx, t.store, token, Ref{}, t.now, kindVerification)
		if err != nil {
			return err
		}
		if err := t.deleteCredential(&c.Credential); err != nil {
			return err
		}
		edit := newEdit(&u)
		edit.after.Email, edit.after.EmailVerified = c.data.SentTo, true
		t.policy.applyConsequences(edit)
		err = t.saveEdit(edit, Change{Event: Event{Action: ActionVerifyEmail}})
		result = edit.after
		return err
	})
	if err != nil {
		return Profile{}, err
	}
	return s.policy.fullProfile(&result), nil
}

// mailAboutEmailChange asks the new address to confirm a pending change, and tells
// the old address about any change.
func mailAboutEmailChange(t *txn, edit *userEdit) error {
	notice := Mail{Kind: MailEmailChanged, To: edit.before.Email, User: edit.before.Clone(), NewEmail: edit.after.Email}
	switch {
	case edit.pendingEmail != "":
		if err := askNewMailbox(t, &edit.after, edit.pendingEmail); err != nil {
			return err
		}
		notice.NewEmail = edit.pendingEmail
	case !edit.changesMailbox() || !edit.before.EmailVerified:
		return nil
	}
	return t.mailNotice(notice)
}

// askNewMailbox sends nothing if the address is another user's, and doesn't say so.
func askNewMailbox(t *txn, u *User, email string) error {
	if err := t.deleteCredentials(u.ID, func(c *Credential) bool { return c.Kind == string(kindVerification) }); err != nil {
		return err
	}
	holder, found, err := lookUp(t.ctx, t.store, ByLogin(email))
	if err != nil || found && holder.ID != u.ID {
		return err
	}
	return t.mailLinkWithinLimits(MailVerification, u, email)
}
