package users

import (
	"cmp"
	"context"
	"strings"

	"github.com/userkit/userkit/users/internal/textrule"
)

// Impersonate starts a session in which actor acts as another user, to see what they
// see. reason is required, and goes to the security log and to the user's sign-ins.
//
// The session lasts an hour at most, and ends as soon as actor's own session or their
// right to it does. It never counts as a recent sign-in, and can't impersonate further
// or touch the user's credentials, names for signing in, roles or existence. Events
// name both people, and so does [Actor.Impersonator]. [Service.SignOut] ends it.
//
// It requires [Config.Impersonation] and [CapImpersonateUsers], and no API key. It
// fails with [ErrForbidden] (also [ErrOutranked] if the user holds more than actor,
// [ErrDisabled] and [ErrSuspended]), [ErrNotFound] and [ErrInvalid].
func (s *Service) Impersonate(ctx context.Context, actor Actor, ref Ref, reason string) (SignedIn, error) {
	if err := cmp.Or(s.policy.requireImpersonable(actor, &User{}), s.policy.requireRecentIfHardened(actor)); err != nil {
		return SignedIn{}, err
	}
	var f faults
	if reason = strings.TrimSpace(reason); reason == "" {
		f.add("reason", CodeRequired, "is required")
	}
	if checkText(&f, named("reason"), reason, MaxReasonLength, textrule.Prose); len(f) > 0 {
		return SignedIn{}, f.err()
	}
	attempt := &signInAttempt{way: WayImpersonation, client: actor.client, detail: reason, impersonator: &actor.who.via}
	var in SignedIn
	err := s.db.write(ctx, actor, func(t *txn) error {
		u, err := t.findTarget(ref, CapImpersonateUsers)
		if err != nil {
			return err
		}
		attempt.userID = u.ID
		if err := t.policy.requireImpersonable(t.actor, &u); err != nil {
			return err
		}
		if in, err = t.passGate(&u, attempt); err != nil {
			return err
		}
		return t.recordAction(ActionImpersonate, &u)
	})
	return s.reportSignIn(ctx, attempt, in, err)
}
