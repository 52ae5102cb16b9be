package users

import (
	"cmp"
	"context"
	"slices"
	"strings"

	"github.com/google/uuid"

	"github.com/userkit/userkit/users/internal/lists"
	"github.com/userkit/userkit/users/internal/textrule"
	"github.com/userkit/userkit/users/internal/tokens"
)

// Sessions returns a user's live sessions, oldest first. People can see their own,
// though not through a narrowed API key. Other users' require [CapEditUsers].
//
// It fails with [ErrForbidden] (also [ErrOutranked]) and [ErrNotFound], as do all
// calls on sessions and keys.
func (s *Service) Sessions(ctx context.Context, actor Actor, ref Ref) ([]Session, error) {
	list, err := listCredentials(ctx, s.db, actor, ref, kindSession)
	return lists.Map(list, func(c credential[sessionData]) Session { return describeSession(&c, actor) }), err
}

// RevokeSession ends one of a user's sessions, or fails with [ErrNotFound].
func (s *Service) RevokeSession(ctx context.Context, actor Actor, ref Ref, id uuid.UUID) error {
	_, err := revoke(ctx, s, actor, ref, kindSession, ActionRevokeSession, &id)
	return err
}

// RevokeSessions ends all of a user's sessions, including the one that actor is
// using, and returns how many there were.
func (s *Service) RevokeSessions(ctx context.Context, actor Actor, ref Ref) (int, error) {
	return revoke(ctx, s, actor, ref, kindSession, ActionRevokeSession, nil)
}

// RevokeOtherSessions ends all of actor's own sessions but the one that they are using,
// and returns how many there were. Offer it after a change of factors.
func (s *Service) RevokeOtherSessions(ctx context.Context, actor Actor) (int, error) {
	others := func(id uuid.UUID) bool { return id != actor.SessionID() }
	return revokeChosen(ctx, s, actor, ByID(actor.ID()), kindSession, ActionRevokeSession, others)
}

// RevokeAllSessions ends the sessions of every user, actor's own too, and returns how
// many there were. API keys stay. Since it reaches users of every rank, it is for
// holders of [Config.TopRole] and for [System].
//
// It works in several transactions. If it fails, some sessions may be left: call it again.
func (s *Service) RevokeAllSessions(ctx context.Context, actor Actor) (count int, err error) {
	err = s.db.write(ctx, actor, func(t *txn) error {
		if !t.actor.covers(powers{all: true}) {
			return t.actor.denied("ending everybody's sessions needs the role %s", t.policy.cfg.TopRole)
		}
		return t.recordAction(ActionRevokeAllSessions, &User{})
	})
	if err != nil {
		return 0, err
	}
	err = eachCredentialBatch(ctx, s.db.store, string(kindSession), func(batch []Credential) error {
		count += len(batch)
		return s.db.write(ctx, System, func(t *txn) (err error) {
			for i := 0; i < len(batch) && err == nil; i++ {
				err = t.deleteCredential(&batch[i])
			}
			return err
		})
	})
	return count, err
}

// SignOut ends the session that actor acts through. It fails with [ErrInvalid]
// if they are signed in by other means.
func (s *Service) SignOut(ctx context.Context, actor Actor) error {
	if err := requireSession(actor); err != nil {
		return err
	}
	return s.db.write(ctx, Actor{}, func(t *txn) error { return t.store.DeleteCredential(t.ctx, actor.who.via.Kind, actor.who.via.Key) })
}

// RenewSession extends the session that actor acts through to [Lifetimes.Session]
// from now, but never beyond 30 days from its start. It fails with [ErrInvalid] if
// actor is signed in by other means. It doesn't extend an impersonation, or any session
// under [Config.Hardened].
func (s *Service) RenewSession(ctx context.Context, actor Actor) (Session, error) {
	if err := requireSession(actor); err != nil {
		return Session{}, err
	}
	var renewed Session
	err := s.db.write(ctx, actor, func(t *txn) error {
		c, _, err := kindSession.read(t.ctx, t.store, actor.who.via.Key)
		if err != nil {
			return err
		}
		// An impersonation keeps its hour, and a hardened session its absolute lifetime.
		if c.data.Impersonator == nil && !t.policy.cfg.Hardened {
			c.ExpiresAt = t.now.Add(min(t.policy.cfg.Lifetimes.Session, maxSessionLifetime-t.now.Sub(c.CreatedAt)))
		}
		renewed = describeSession(&c, actor)
		return t.putCredential(c.Credential)
	})
	if err != nil {
		return Session{}, err
	}
	return renewed, nil
}

// revoke removes the session or key that has an ID, or all of the kind if id is nil.
func revoke[D any](ctx context.Context, s *Service, actor Actor, ref Ref, k kind[D], action Action, id *uuid.UUID) (int, error) {
	count, err := revokeChosen(ctx, s, actor, ref, k, action, func(other uuid.UUID) bool { return id == nil || other == *id })
	if err == nil && count == 0 && id != nil {
		return 0, errNoCredential(k)
	}
	return count, err
}

func revokeChosen[D any](ctx context.Context, s *Service, actor Actor, ref Ref, k kind[D], action Action, chosen func(uuid.UUID) bool) (count int, err error) {
	err = s.writeOnUser(ctx, actor, ref, CapEditUsers, func(t *txn) error {
		u, list, err := findCredentials(t, ref, k)
		if err != nil {
			return err
		}
		list = slices.DeleteFunc(list, func(c credential[D]) bool { return !chosen(tokens.PublicID(c.Key)) })
		if count = len(list); count == 0 {
			return nil
		}
		if action == ActionRevokeSession && t.actor.is(&u) && !u.Guest {
			if err := t.policy.requireRecentIfHardened(t.actor); err != nil {
				return err
			}
		}
		for _, c := range list {
			if err := t.deleteCredential(&c.Credential); err != nil {
				return err
			}
		}
		return t.recordAction(action, &u)
	})
	if err != nil {
		return 0, err
	}
	return count, nil
}

// rename sets the name of the API key or passkey that has an ID, unless name is nil, and
// returns the credential. nameOf says where the kind keeps its name.
func rename[D any](ctx context.Context, s *Service, actor Actor, ref Ref, k kind[D], action Action, id uuid.UUID, name *string, nameOf func(*D) *string) (c credential[D], err error) {
	err = s.writeOnUser(ctx, actor, ref, CapEditUsers, func(t *txn) error {
		u, err := t.findCredentialOwner(ref)
		if err != nil {
			return err
		}
		if c, err = findByPublicID(t, k, u.ID, id); err != nil || name == nil {
			return err
		}
		stored, wanted := nameOf(&c.data), textrule.TrimSpaces(*name)
		var f faults
		if validateCredentialName(&f, wanted); len(f) > 0 || wanted == *stored {
			return f.err()
		}
		*stored = wanted
		if err := t.putCredential(c.encoded()); err != nil {
			return err
		}
		return t.recordAction(action, &u)
	})
	return c, err
}

// Impersonate starts a session in which actor acts as another user, to see what they
// see. reason is required, and goes to the security log and to the user's sign-ins.
//
// The session lasts an hour at most. It ends sooner if actor's own session ends, or if
// actor may no longer impersonate the user. It never counts as a recent sign-in. It
// can't impersonate anyone else, delete the user, or change their credentials, username,
// email or roles. Events name both people, and so does [Actor.Impersonator].
// [Service.SignOut] ends it.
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
