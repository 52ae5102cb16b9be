package users

import "context"

// RequestEmailVerification mails a user whose email is not verified a token for
// [Service.ConfirmEmail]. It succeeds and fails as
// [Service.RequestPasswordReset] does.
func (s *Service) RequestEmailVerification(ctx context.Context, actor Actor, ref Ref) error {
	return s.requestToken(ctx, actor, ref, MailVerification, func(u *User) bool { return !u.EmailVerified })
}

// ConfirmEmail spends a mailed token: the address that it went to becomes the
// user's verified email. It returns the user.
//
// It fails with [ErrInvalid] ([ErrUnknownToken] or [ErrExpiredToken]), and with
// [ErrConflict] if another user has taken the address meanwhile.
func (s *Service) ConfirmEmail(ctx context.Context, actor Actor, token Secret) (Profile, error) {
	if _, _, err := readToken(ctx, s.reader(ctx), token, Ref{}, s.now(), kindVerification); err != nil {
		return Profile{}, err
	}
	var result User
	err := s.write(ctx, Actor{client: actor.client}, func(t *txn) error {
		c, u, err := readToken(t.ctx, t.tx, token, Ref{}, t.at, kindVerification)
		if err != nil {
			return err
		}
		if err := t.tx.DeleteCredential(t.ctx, c.Kind, c.Key); err != nil {
			return err
		}
		r := revise(&u)
		r.after.Email, r.after.EmailVerified = c.SentTo, true
		t.followThrough(r)
		err = t.registry().save(r, Change{Event: Event{Action: ActionVerifyEmail}})
		result = r.after
		return err
	})
	if err != nil {
		return Profile{}, err
	}
	return s.whole(&result), nil
}

// mailAboutEmail asks the new mailbox to confirm a change that waits for it, and
// tells the old one.
func (t *txn) mailAboutEmail(r *revision) error {
	if t.cfg.Mailer == nil {
		return nil
	}
	if r.pendingEmail != "" {
		if err := t.askNewMailbox(&r.after, r.pendingEmail); err != nil {
			return err
		}
		return t.tellOldMailbox(&r.before, r.pendingEmail)
	}
	if r.movesMailbox() && r.before.EmailVerified {
		return t.tellOldMailbox(&r.before, r.after.Email)
	}
	return nil
}

// askNewMailbox does nothing for another user's address, and doesn't say so.
func (t *txn) askNewMailbox(u *User, email string) error {
	if err := t.dropCredentials(u.ID, ofKind(kindVerification)); err != nil {
		return err
	}
	holder, found, err := lookUp(t.ctx, t.tx, ByLogin(email))
	if err != nil || found && holder.ID != u.ID {
		return err
	}
	return t.mailTokenIfAllowed(MailVerification, u, email)
}

// tellOldMailbox has a limit of its own, so that a thief can't silence it by
// first using up the mailbox's resets.
func (t *txn) tellOldMailbox(u *User, newEmail string) error {
	if u.Email == "" {
		return nil
	}
	allowed, err := t.withinMailLimits(t.recipientLimit("notice-to", u.Email))
	if allowed {
		t.mails = append(t.mails, Mail{Kind: MailEmailChanged, To: u.Email, User: u.Clone(), NewEmail: newEmail})
	}
	return err
}
