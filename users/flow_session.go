package users

import (
	"context"
	"slices"

	"github.com/google/uuid"

	"github.com/userkit/userkit/users/internal/lists"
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

// SignOut ends the session that actor acts through. It fails with [ErrInvalid]
// if they are signed in by other means.
func (s *Service) SignOut(ctx context.Context, actor Actor) error {
	if err := requireSession(actor); err != nil {
		return err
	}
	return s.db.write(ctx, Actor{}, func(t *txn) error { return t.store.DeleteCredential(t.ctx, actor.who.kind, actor.who.key) })
}

// RenewSession extends the session that actor acts through to [Lifetimes.Session]
// from now, but never beyond 30 days from its start. It fails with [ErrInvalid] if
// actor is signed in by other means.
func (s *Service) RenewSession(ctx context.Context, actor Actor) (Session, error) {
	if err := requireSession(actor); err != nil {
		return Session{}, err
	}
	var renewed Session
	err := s.db.write(ctx, actor, func(t *txn) error {
		c, _, err := kindSession.read(t.ctx, t.store, actor.who.key)
		if err != nil {
			return err
		}
		c.ExpiresAt = t.now.Add(min(t.policy.cfg.Lifetimes.Session, maxSessionLifetime-t.now.Sub(c.CreatedAt)))
		renewed = describeSession(&c, actor)
		return t.putCredential(c.Credential)
	})
	if err != nil {
		return Session{}, err
	}
	return renewed, nil
}

// listCredentials returns a user's live credentials of a kind, oldest first, if
// actor may manage them.
func listCredentials[D any](ctx context.Context, db *database, actor Actor, ref Ref, k kind[D]) ([]credential[D], error) {
	r := db.reader(ctx)
	u, err := findCredentialOwner(ctx, r, db.policy, actor, ref)
	if err != nil {
		return nil, err
	}
	return liveCredentials(ctx, r, db.policy, k, u.ID, db.now())
}

// revoke removes the session or key that has an ID, or all of the kind if id is nil.
func revoke[D any](ctx context.Context, s *Service, actor Actor, ref Ref, k kind[D], action Action, id *uuid.UUID) (count int, err error) {
	err = s.writeOnUser(ctx, actor, ref, CapEditUsers, func(t *txn) error {
		u, list, err := findCredentials(t, ref, k)
		if err != nil {
			return err
		}
		list = slices.DeleteFunc(list, func(c credential[D]) bool { return id != nil && tokens.PublicID(c.Key) != *id })
		if count = len(list); count == 0 {
			if id != nil {
				return errNoSessionOrKey()
			}
			return nil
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

// findCredentials is listCredentials inside a transaction, and also returns the user.
func findCredentials[D any](t *txn, ref Ref, k kind[D]) (User, []credential[D], error) {
	u, err := t.findCredentialOwner(ref)
	if err != nil {
		return User{}, nil, err
	}
	list, err := liveCredentials(t.ctx, t.store, t.policy, k, u.ID, t.now)
	return u, list, err
}

func errNoSessionOrKey() error { return refuse(ErrNotFound, "the user has no such session or key") }
