package users

import "context"

// RequestPasswordReset mails a user a token for [Service.ConfirmPasswordReset].
// Anyone may ask. It succeeds whether or not the user exists, has an email, is
// active or is within [Limits], so that it tells nothing about them. It fails
// with [ErrNoMailer], and with [ErrInvalid] for the zero Ref.
func (s *Service) RequestPasswordReset(ctx context.Context, actor Actor, ref Ref) error {
	return s.requestToken(ctx, actor, ref, MailReset, func(*User) bool { return true })
}

// Invite mails a user an invitation, as [NewUser.Invite] does: again, or after an
// import. It needs [CapEditUsers], and fails with [ErrNoMailer], [ErrNotFound],
// and [ErrConflict] unless the user is active and has an email.
func (s *Service) Invite(ctx context.Context, actor Actor, ref Ref) error {
	if err := actor.need(CapEditUsers); err != nil {
		return err
	}
	if s.cfg.Mailer == nil {
		return errNoMailer()
	}
	return s.write(ctx, actor, func(t *txn) error {
		u, err := t.findTarget(t.ctx, t.tx, t.actor, ref, CapEditUsers)
		if err != nil {
			return err
		}
		if u.Status != StatusActive || u.Email == "" {
			return refuse(ErrConflict, "only an active user with an email can be invited")
		}
		return t.mailToken(MailInvitation, &u, u.Email)
	})
}

// A PasswordReset is the input of [Service.ConfirmPasswordReset].
type PasswordReset struct {
	Token       Secret // from a reset mail or an invitation
	NewPassword Secret

	// User, if not zero, is whose token it must be.
	User Ref
}

// ConfirmPasswordReset sets a password with a mailed token, and returns the
// user. It marks their email as verified, and ends all their sessions, API keys
// and tokens.
//
// It fails with [ErrInvalid]: with [ErrUnknownToken] or [ErrExpiredToken], or
// else for the password. Only success spends the token, and only once, so a call
// without a password tells whether a token is good.
func (s *Service) ConfirmPasswordReset(ctx context.Context, actor Actor, reset PasswordReset) (Profile, error) {
	_, u, err := readToken(ctx, s.reader(ctx), reset.Token, reset.User, s.now(), kindReset, kindInvitation)
	if err != nil {
		return Profile{}, err
	}
	var f faults
	if s.validatePassword(ctx, &f, "new_password", reset.NewPassword, &u); len(f) > 0 {
		return Profile{}, f.err()
	}
	hash, err := s.hasher.hashIfAny(ctx, reset.NewPassword)
	if err != nil {
		return Profile{}, err
	}
	// The token is the authority here, whoever is signed in.
	err = s.write(ctx, Actor{client: actor.client}, func(t *txn) error {
		_, current, err := readToken(t.ctx, t.tx, reset.Token, reset.User, t.at, kindReset, kindInvitation)
		if err != nil {
			return err
		}
		r := revise(&current)
		r.setsPassword, r.hash, r.after.EmailVerified = true, hash, true
		t.followThrough(r)
		if err := t.registry().save(r, Change{Event: Event{Action: ActionResetPassword}}); err != nil {
			return err
		}
		u = r.after
		if err := t.dropCredentials(u.ID, ofKind(kindAddress)); err != nil {
			return err
		}
		return t.rememberAddress(u.ID, actor.client)
	})
	if err != nil {
		return Profile{}, err
	}
	return s.whole(&u), nil
}
