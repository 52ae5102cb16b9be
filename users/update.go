package users

import (
	"context"
	"slices"
)

// Update applies a patch to a user, whole or not at all, and returns what actor
// may see of the result. The patch meets the user as they are inside the
// transaction, so two at once never undo each other.
//
// People edit their own profile; [Patch] says what else takes. A new password
// ends the user's other sessions and their mailed tokens, and makes a guest a
// full account. One that somebody else sets, or disabling, ends all sessions,
// API keys and tokens. Under [Config.VerifyEmail] one's own new email is not
// stored yet, but mailed a token for [Service.ConfirmEmail].
//
// It fails with [ErrForbidden] (also [ErrOutranked], [ErrReauthNeeded] or
// [ErrWrongPassword]), [ErrNotFound], [ErrStale], [ErrInvalid], [ErrTooLarge]
// for an avatar, [ErrThrottled] after wrong current passwords, and
// [ErrConflict] (a taken name, [ErrLastAdmin] or [ErrTrashed]).
func (s *Service) Update(ctx context.Context, actor Actor, ref Ref, p Patch) (Profile, error) {
	return s.update(ctx, actor, ref, &p, "password")
}

// A PasswordChange is the input of [Service.ChangePassword].
type PasswordChange struct {
	Current Secret // see [Patch.CurrentPassword]
	New     Secret
}

// ChangePassword is [Service.Update] for the password alone. Its faults name
// the field "new_password".
func (s *Service) ChangePassword(ctx context.Context, actor Actor, ref Ref, change PasswordChange) error {
	if change.New == "" {
		if _, err := s.findTarget(ctx, s.reader(ctx), actor, ref, CapEditUsers); err != nil {
			return err
		}
		return invalid("new_password", CodeRequired, "is required")
	}
	_, err := s.update(ctx, actor, ref, &Patch{Password: change.New, CurrentPassword: change.Current}, "new_password")
	return err
}

// groundwork is the costly part of a patch, done before its transaction opens.
type groundwork struct {
	hash    Secret
	current *passwordProof // nil unless the current password was checked
	avatar  avatarFiles
}

func (s *Service) update(ctx context.Context, actor Actor, ref Ref, p *Patch, passwordField string) (Profile, error) {
	// A first review keeps a patch that will be refused from costing a hash or the write lock.
	f := faults(slices.Clone(p.Faults))
	draft, err := s.reviewPatch(ctx, s.reader(ctx), &f, actor, ref, p)
	if err != nil {
		return Profile{}, err
	}
	work, err := s.layGroundwork(ctx, &f, actor, draft, p, passwordField)
	if err != nil {
		return Profile{}, err
	}

	var result User
	err = s.write(ctx, actor, func(t *txn) error {
		var f faults
		r, err := t.reviewPatch(t.ctx, t.tx, &f, t.actor, ByID(draft.before.ID), p)
		if err != nil {
			return err
		}
		if len(f) > 0 {
			return f.err()
		}
		if err := t.applyGroundwork(r, &work); err != nil {
			return err
		}
		if err := t.registry().save(r, Change{Event: Event{Action: ActionUpdate}}); err != nil {
			return err
		}
		result = r.after
		return t.mailAboutEmail(r)
	})
	if err != nil {
		return Profile{}, err
	}
	return s.written(actor, &result), nil
}

func (s *Service) reviewPatch(ctx context.Context, from Reader, f *faults, actor Actor, ref Ref, p *Patch) (*revision, error) {
	u, err := s.findTarget(ctx, from, actor, ref, CapEditUsers, CapPromoteUsers)
	if err != nil {
		return nil, err
	}
	r := revise(&u)
	r.named = p.applyTo(&r.after)
	if p.Avatar != nil {
		r.named |= FieldAvatar
	}
	r.setsPassword = p.Password != ""
	r.proven = p.CurrentPassword != "" && actor.is(&u) && !u.Guest
	if err := s.review(f, actor, r); err != nil {
		return nil, err
	}
	return r, requireVersion(&u, p.Version)
}

func requireVersion(u *User, expected int64) error {
	if expected == 0 || expected == u.Version {
		return nil
	}
	return refuse(ErrStale, "the user has changed since you read them; read them again")
}

func (s *Service) layGroundwork(ctx context.Context, f *faults, actor Actor, r *revision, p *Patch, passwordField string) (groundwork, error) {
	var work groundwork
	var err error
	if r.proven {
		if work.current, err = s.checkCurrentPassword(ctx, actor, p.CurrentPassword); err != nil {
			return work, err
		}
	}
	if r.setsPassword {
		s.validatePassword(ctx, f, passwordField, p.Password, &r.after)
	}
	if p.Avatar != nil {
		if work.avatar, err = s.prepareAvatar(ctx, f, p.Avatar); err != nil {
			return work, err
		}
	}
	if len(*f) > 0 {
		return work, f.err()
	}
	work.hash, err = s.hasher.hashIfAny(ctx, p.Password)
	return work, err
}

func (t *txn) applyGroundwork(r *revision, work *groundwork) error {
	r.hash = work.hash
	if work.current != nil {
		password, _, err := readCredential(t.ctx, t.tx, kindPassword, idKey(r.before.ID))
		if err != nil {
			return err
		}
		if !work.current.matches(&password) {
			return errWrongCurrentPassword()
		}
	}
	if !r.named.Has(FieldAvatar) {
		return nil
	}
	r.after.Avatar = work.avatar.tag
	return t.putAvatar(r.after.ID, &work.avatar)
}
