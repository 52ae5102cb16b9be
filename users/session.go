package users

import (
	"cmp"
	"context"
	"slices"
	"time"

	"github.com/google/uuid"
)

// A Session is one sign-in. Its token is not kept.
type Session struct {
	ID         uuid.UUID
	CreatedAt  time.Time
	LastSeenAt time.Time // to the minute
	ExpiresAt  time.Time // at the latest; see [Lifetimes.Idle]
	Client     Client    // where it was last seen
	Current    bool      // the actor who asked acts through it
}

func (c *credential) session(actor Actor) Session {
	id := publicID(c.Key)
	return Session{
		ID: id, CreatedAt: c.CreatedAt, LastSeenAt: c.UsedAt, ExpiresAt: c.ExpiresAt,
		Client: Client{Addr: c.Addr, UserAgent: c.UserAgent}, Current: id == actor.SessionID(),
	}
}

// Sessions returns a user's live sessions, oldest first. People see their own,
// though not through a narrowed API key; all else needs [CapEditUsers]. It fails
// with [ErrForbidden] (also [ErrOutranked]) and [ErrNotFound], as do all calls on
// sessions and keys.
func (s *Service) Sessions(ctx context.Context, actor Actor, ref Ref) ([]Session, error) {
	_, list, err := s.liveCredentials(ctx, s.reader(ctx), actor, ref, kindSession)
	return mapped(list, func(c credential) Session { return c.session(actor) }), err
}

// RevokeSession ends one of a user's sessions, or fails with [ErrNotFound].
func (s *Service) RevokeSession(ctx context.Context, actor Actor, ref Ref, id uuid.UUID) error {
	_, err := s.revoke(ctx, actor, ref, kindSession, &id)
	return err
}

// RevokeSessions ends all of a user's sessions, actor's own among them, and
// returns how many there were.
func (s *Service) RevokeSessions(ctx context.Context, actor Actor, ref Ref) (int, error) {
	return s.revoke(ctx, actor, ref, kindSession, nil)
}

// SignOut ends the session that actor acts through. It fails with [ErrInvalid]
// if they are signed in by other means.
func (s *Service) SignOut(ctx context.Context, actor Actor) error {
	if err := requireSession(actor); err != nil {
		return err
	}
	return s.write(ctx, Actor{}, func(t *txn) error { return t.tx.DeleteCredential(t.ctx, kindSession, actor.who.key) })
}

// RenewSession has the session that actor acts through last another
// [Lifetimes.Session] from now, but never beyond 30 days from its start. It
// fails with [ErrInvalid] if they are signed in by other means.
func (s *Service) RenewSession(ctx context.Context, actor Actor) (Session, error) {
	if err := requireSession(actor); err != nil {
		return Session{}, err
	}
	var renewed Session
	err := s.write(ctx, actor, func(t *txn) error {
		c, _, err := readCredential(t.ctx, t.tx, kindSession, actor.who.key)
		if err != nil {
			return err
		}
		c.ExpiresAt = t.at.Add(min(t.cfg.Lifetimes.Session, maxSessionLifetime-t.at.Sub(c.CreatedAt)))
		renewed = c.session(actor)
		return t.putCredential(c)
	})
	if err != nil {
		return Session{}, err
	}
	return renewed, nil
}

func requireSession(actor Actor) error {
	switch {
	case actor.IsAnonymous():
		return errSignIn()
	case !actor.through(kindSession):
		return refuse(ErrInvalid, "you are not signed in through a session")
	}
	return nil
}

// liveCredentials returns a user with their sessions or keys, oldest first.
func (s *Service) liveCredentials(ctx context.Context, r Reader, actor Actor, ref Ref, kind string) (User, []credential, error) {
	u, err := s.findCredentialOwner(ctx, r, actor, ref)
	if err != nil {
		return User{}, nil, err
	}
	stored, err := r.Credentials(ctx, CredentialSelection{UserIDs: []int64{u.ID}, Kind: kind})
	if err != nil {
		return User{}, nil, err
	}
	var live []credential
	now := s.now()
	for _, raw := range stored {
		c, err := decodeCredential(raw)
		if err != nil {
			return User{}, nil, err
		}
		if s.usable(&c, now) {
			live = append(live, c)
		}
	}
	slices.SortFunc(live, func(a, b credential) int {
		return cmp.Or(a.CreatedAt.Compare(b.CreatedAt), cmp.Compare(a.Name, b.Name))
	})
	return u, live, nil
}

// revoke removes the session or key with an ID, or all of them if id is nil.
func (s *Service) revoke(ctx context.Context, actor Actor, ref Ref, kind string, id *uuid.UUID) (count int, err error) {
	action := ActionRevokeSession
	if kind == kindKey {
		action = ActionRevokeKey
	}
	err = s.writeAs(ctx, actor, ref, CapEditUsers, func(t *txn) error {
		u, list, err := t.liveCredentials(t.ctx, t.tx, t.actor, ref, kind)
		if err != nil {
			return err
		}
		list = slices.DeleteFunc(list, func(c credential) bool { return id != nil && publicID(c.Key) != *id })
		if count = len(list); count == 0 {
			if id != nil {
				return errNoSessionOrKey()
			}
			return nil
		}
		for _, c := range list {
			if err := t.tx.DeleteCredential(t.ctx, kind, c.Key); err != nil {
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

func errNoSessionOrKey() error { return refuse(ErrNotFound, "the user has no such session or key") }
