package users

import (
	"context"
	"strings"
	"time"
)

// A Proof shows who somebody is: a token, or a login with its password.
type Proof struct {
	Login    string // a username or an email
	Password Secret

	// Token is a session's token or an API key. If Login is set too, the token
	// must be that user's.
	Token Secret
}

// Authenticate returns the actor that a proof vouches for, with from's
// [Client]. It reads the store each time, so a revoked session or a changed role
// holds from the next call, in every process.
//
// It fails with [ErrUnauthenticated] if the proof is wrong, expired or revoked.
// A password starts no session here, but is otherwise checked and refused as by
// [Service.SignIn], at the cost of a hash on every call.
func (s *Service) Authenticate(ctx context.Context, from Actor, proof Proof) (Actor, error) {
	if proof.Token == "" {
		var actor Actor
		err := s.signInWith(ctx, from, &proof, func(t *txn, u *User, password *credential) error {
			actor = t.actorOf(u, password, from.client)
			actor.who.signedInAt = t.at
			return nil
		})
		if err != nil {
			return Actor{}, err
		}
		return actor, nil
	}
	kind := kindSession
	if strings.HasPrefix(string(proof.Token), KeyPrefix) {
		kind = kindKey
	}
	c, u, err := readCredential(ctx, s.reader(ctx), kind, tokenKey(proof.Token))
	if err != nil {
		return Actor{}, err
	}
	now := s.now()
	if !s.usable(&c, now) || u.Status != StatusActive || proof.Login != "" && !isLoginOf(&u, proof.Login) {
		return Actor{}, errBadToken()
	}
	if now.Sub(c.UsedAt) >= touchInterval {
		s.touch(touched{userID: u.ID, kind: c.Kind, key: c.Key}, touch{at: now, client: from.client})
	}
	return s.actorOf(&u, &c, from.client), nil
}

// ActorFor returns the actor of a user whom the host has authenticated by its
// own means. It fails with [ErrUnauthenticated] unless the user is active.
func (s *Service) ActorFor(ctx context.Context, ref Ref) (Actor, error) {
	u, _, err := lookUp(ctx, s.reader(ctx), ref)
	if err != nil {
		return Actor{}, err
	}
	if u.Status != StatusActive {
		return Actor{}, refuse(ErrUnauthenticated, "there is no such active user")
	}
	if now := s.now(); now.Sub(u.LastSeenAt) >= touchInterval {
		s.touch(touched{userID: u.ID}, touch{at: now})
	}
	return s.actorOf(&u, &credential{}, Client{}), nil
}

func errBadToken() error {
	return refuse(ErrUnauthenticated, "the session or key is unknown, expired or revoked; sign in again")
}

func (s *Service) usable(c *credential, now time.Time) bool {
	idle := s.cfg.Lifetimes.Idle
	return c.exists() && !c.expiredAt(now) && (c.Kind != kindSession || idle == 0 || now.Sub(c.UsedAt) < idle)
}

// actorOf returns u acting through c.
func (s *Service) actorOf(u *User, c *credential, client Client) Actor {
	who := &identity{user: *u, powers: s.roles.powersOf(u), kind: c.Kind, key: c.Key, generation: c.Generation}
	if c.Kind == kindSession {
		who.signedInAt = c.CreatedAt
	}
	if c.Capabilities != nil {
		who.powers, who.narrowed = who.powers.narrowed(c.Capabilities), true
	}
	return Actor{who: who, client: client}
}

// refresh returns actor as they are in a transaction, or ErrUnauthenticated if
// what vouched for them is gone.
func (s *Service) refresh(ctx context.Context, tx Tx, actor Actor) (Actor, error) {
	if actor.ID() == 0 {
		return actor, nil
	}
	was := actor.who
	var c credential
	var u User
	var err error
	if was.kind == "" {
		u, _, err = lookUp(ctx, tx, ByID(was.user.ID))
	} else {
		c, u, err = readCredential(ctx, tx, was.kind, was.key)
	}
	if err != nil {
		return Actor{}, err
	}
	if u.Status != StatusActive || c.Generation != was.generation || c.expiredAt(s.now()) {
		return Actor{}, errBadToken()
	}
	current := s.actorOf(&u, &c, actor.client)
	current.who.signedInAt = was.signedInAt
	return current, nil
}
