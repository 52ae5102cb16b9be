package users

import (
	"cmp"
	"context"
	"errors"

	"github.com/userkit/userkit/users/internal/lists"
)

// RequestPasswordReset mails a user a token for [Service.ConfirmPasswordReset].
// Anyone may call it.
//
// So that it reveals nothing, it also succeeds if the user doesn't exist, has no
// email, isn't active or is over the [Limits]. It fails with [ErrNoMailer], and with
// [ErrInvalid] for the zero Ref.
func (s *Service) RequestPasswordReset(ctx context.Context, actor Actor, ref Ref) error {
	if err := s.policy.requirePasswordSignIn(); err != nil {
		return err
	}
	return s.requestLink(ctx, actor, ref, MailReset, func(*User) bool { return true })
}

// requestLink mails a token to the user whom ref names, if they are active and
// wanted is true of them. It writes to the store either way, so that the time it
// takes reveals nothing.
func (s *Service) requestLink(ctx context.Context, actor Actor, ref Ref, mailKind MailKind, wanted func(*User) bool) error {
	if !s.policy.canMail {
		return errNoMailer()
	}
	if ref.forStore() == (Ref{}) {
		return invalid("login", CodeRequired, "is required")
	}
	return s.db.write(ctx, actor, func(t *txn) error {
		u, _, err := lookUp(t.ctx, t.store, ref)
		if err != nil {
			return err
		}
		if u.Status != StatusActive || u.Email == "" || !wanted(&u) {
			_, err := t.mayMail("nobody " + ref.forStore().Login)
			return err
		}
		return t.mailLinkWithinLimits(mailKind, &u, u.Email)
	})
}

// Invite mails an existing user an invitation, as [NewUser.Invite] does for a new
// one. Use it to invite somebody again, or after an import.
//
// It requires [CapEditUsers]. It fails with [ErrOutranked], [ErrNoMailer] and
// [ErrNotFound], and with [ErrConflict] unless the user is active and has an email. With
// neither passwords nor providers to accept it by, it fails with [ErrNoPasswords].
func (s *Service) Invite(ctx context.Context, actor Actor, ref Ref) error {
	if err := actor.Require(CapEditUsers); err != nil {
		return err
	}
	if err := s.policy.requireInvitations(); err != nil {
		return err
	}
	return s.db.write(ctx, actor, func(t *txn) error {
		u, err := t.findTarget(ref, CapEditUsers)
		if err != nil {
			return err
		}
		if err := t.policy.requireRank(t.actor, &u); err != nil {
			return err
		}
		if u.Status != StatusActive || u.Email == "" {
			return refuse(ErrConflict, "only an active user with an email can be invited")
		}
		if err := t.recordAction(ActionInvite, &u); err != nil {
			return err
		}
		return t.mailLink(MailInvitation, &u, u.Email)
	})
}

// InviteAll mails an invitation to each user who matches q and can't sign in yet, as
// after an import. It returns how many it invited. The mails go through the queue, and
// q's paging is ignored.
//
// It skips users who have a password, a passkey that signs in by itself, an identity at
// a configured provider, or an invitation that still works. It also skips unclaimed
// accounts, and users whom [Service.Invite] would refuse.
//
// It requires [CapEditUsers] and [CapListUsers]. It works in several transactions, so a
// failure can leave some users uninvited. Calling it again invites only those.
func (s *Service) InviteAll(ctx context.Context, actor Actor, q Query) (count int, err error) {
	if err := cmp.Or(actor.Require(CapEditUsers), actor.Require(CapListUsers)); err != nil {
		return 0, err
	}
	if err := s.policy.requireInvitations(); err != nil {
		return 0, err
	}
	q.Page, q.Offset, q.Cursor, q.PerPage, q.SkipTotal = 0, 0, "", MaxPerPage, true
	defer s.outbox.flush(ctx)
	for {
		page, err := s.List(ctx, actor, q)
		if err != nil || len(page.Items) == 0 {
			return count, err
		}
		var invited int
		err = s.db.write(ctx, actor, func(t *txn) (err error) {
			invited, err = inviteThoseWithoutAWayIn(t, lists.Map(page.Items, func(p Profile) int64 { return p.ID }))
			return err
		})
		if err != nil {
			return count, err
		}
		if count, q.Cursor = count+invited, page.NextCursor; q.Cursor == "" {
			return count, nil
		}
	}
}

func inviteThoseWithoutAWayIn(t *txn, ids []int64) (count int, err error) {
	credentials, err := t.store.Credentials(t.ctx, CredentialSelection{UserIDs: ids})
	if err != nil {
		return 0, err
	}
	skipped := map[int64]bool{}
	for _, c := range credentials {
		if t.policy.showsAnOwner(c) || c.Kind == string(kindInvitation) && !c.expiredAt(t.now) {
			skipped[c.UserID] = true
		}
	}
	found, err := t.store.Users(t.ctx, Selection{Filter: Filter{IDs: ids, Statuses: []Status{StatusActive}}, Limit: len(ids)})
	if err = cmp.Or(err, t.actor.Require(CapEditUsers)); err != nil {
		return 0, err
	}
	for i := range found.Users {
		u := &found.Users[i]
		// Somebody with a second factor can accept only with a password.
		cannotAccept := u.SecondFactor && t.policy.cfg.NoPasswordSignIn
		if skipped[u.ID] || u.Email == "" || u.Unclaimed || cannotAccept || t.policy.requireRank(t.actor, u) != nil {
			continue
		}
		if err := t.recordAction(ActionInvite, u); err != nil {
			return 0, err
		}
		if err := t.mailLinkLater(MailInvitation, u); err != nil {
			return 0, err
		}
		count++
	}
	return count, nil
}

// A PasswordReset is the input of [Service.ConfirmPasswordReset].
type PasswordReset struct {
	Token       Secret // from a reset mail or an invitation
	NewPassword Secret

	// User, if not zero, is the user whom the token must belong to.
	User Ref
}

// ConfirmPasswordReset sets a password with a mailed token, and returns the user.
// It signs nobody in, and leaves a second factor in place.
// It marks their email as verified, and ends all their sessions, API keys and tokens.
// If the token answered a sign-up with the address of an unclaimed account, the
// account gets that sign-up's details.
//
// It fails with [ErrInvalid]: with [ErrUnknownToken] or [ErrExpiredToken] for the
// token, and otherwise for the password. Only a call that succeeds uses up the
// token, so a call without a password can test whether a token is still good.
func (s *Service) ConfirmPasswordReset(ctx context.Context, actor Actor, reset PasswordReset) (Profile, error) {
	return s.resetPassword(ctx, actor, &reset, kindReset, kindInvitation)
}

func (s *Service) resetPassword(ctx context.Context, actor Actor, reset *PasswordReset, kinds ...kind[linkData]) (Profile, error) {
	if err := s.policy.requirePasswordSignIn(); err != nil {
		return Profile{}, err
	}
	link, u, err := readLink(ctx, s.db.reader(ctx), reset.Token, reset.User, s.db.now(), kinds...)
	if err != nil {
		return Profile{}, err
	}
	if link.data.SignUp != nil && u.Unclaimed {
		u = link.data.SignUp.user(u.Email)
	}
	var f faults
	if s.validatePassword(ctx, &f, "new_password", reset.NewPassword, &u); len(f) > 0 {
		return Profile{}, f.err()
	}
	hash, err := s.hashPassword(ctx, reset.NewPassword)
	if err != nil {
		return Profile{}, err
	}
	// The token authorizes this change, so it doesn't matter who is signed in.
	err = s.db.write(ctx, Actor{client: actor.client}, func(t *txn) error {
		link, current, err := readLink(t.ctx, t.store, reset.Token, reset.User, t.now, kinds...)
		if err != nil {
			return err
		}
		profile, err := signUpProfile(t, &current, link.data.SignUp)
		if err != nil {
			return err
		}
		edit, err := t.mailboxOwnersEdit(&current, profile)
		if err != nil {
			return err
		}
		edit.setsPassword, edit.byLink, edit.hash = true, true, hash
		if !edit.claims {
			t.policy.applyConsequences(edit)
		}
		if err := t.saveEdit(edit, Change{Event: Event{Action: ActionResetPassword}}); err != nil {
			return err
		}
		u = edit.after
		_, err = t.rememberNetwork(u.ID, actor.client)
		return err
	})
	if err != nil {
		return Profile{}, err
	}
	return s.policy.profileForMailbox(&u), nil
}

// signUpProfile returns the profile that a link carries for an unclaimed account, or nil.
func signUpProfile(t *txn, u *User, signUp *signUpData) (*User, error) {
	if signUp == nil || !u.Unclaimed {
		return nil, nil
	}
	profile := signUp.user(u.Email)
	err := requireUsernameFree(t, profile.Username, u.ID)
	if errors.Is(err, ErrConflict) {
		profile.Username, err = u.Email, nil // somebody took it after the mail was sent
	}
	return &profile, err
}
