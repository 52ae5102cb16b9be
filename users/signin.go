package users

import "context"

// SignedIn is a new session.
type SignedIn struct {
	Token   Secret // for [Service.Authenticate]; only its SHA-256 is stored
	Session Session
	User    Profile
	Actor   Actor // the user, acting through the session
}

// SignIn checks a login and its password, and starts a session for from's
// [Client]. An outdated hash is replaced on the way.
//
// An unknown login takes as long as a wrong password, and both fail with
// [ErrUnauthenticated]. Only the right password learns of [ErrDisabled] or
// [ErrUnverified]. It also fails with [ErrInvalid] for a missing field, and
// with [ErrThrottled] as [Limits] says.
func (s *Service) SignIn(ctx context.Context, from Actor, proof Proof) (SignedIn, error) {
	var in SignedIn
	err := s.signInWith(ctx, from, &proof, func(t *txn, u *User, _ *credential) (err error) {
		in, err = t.startSession(u, from.client)
		return err
	})
	if err != nil {
		return SignedIn{}, err
	}
	return in, nil
}

// signInWith runs then in the transaction that accepts a password.
func (s *Service) signInWith(ctx context.Context, from Actor, proof *Proof, then func(*txn, *User, *credential) error) error {
	var f faults
	if trimSpaces(proof.Login) == "" {
		f.add("login", CodeRequired, "is required")
	}
	if proof.Password == "" {
		f.add("password", CodeRequired, "is required")
	}
	if len(f) > 0 {
		return f.err()
	}
	g := guess{
		client: from.client, ref: ByLogin(proof.Login), password: proof.Password,
		wrong: refuse(ErrUnauthenticated, "the login or the password is wrong"),
	}
	// The refusal of a right password waits for the commit, which refunds the guess.
	var refusal error
	err := s.checkPassword(ctx, g, func(t *txn, u *User, password *credential) error {
		if refusal = t.signInRefusal(u, password); refusal != nil {
			return nil //nolint:nilerr // returned after the commit
		}
		if err := t.rememberAddress(u.ID, from.client); err != nil {
			return err
		}
		if err := t.noteSeen(u, t.at); err != nil {
			return err
		}
		return then(t, u, password)
	})
	if err != nil {
		return err
	}
	return refusal
}

func (s *Service) signInRefusal(u *User, password *credential) error {
	switch {
	case u.Status != StatusActive:
		return errDisabled()
	case s.cfg.VerifyEmail && password.Unconfirmed:
		return refuse(ErrForbidden, "confirm your email first, with the link that was mailed to you").because(ErrUnverified)
	}
	return nil
}

func errDisabled() error {
	return refuse(ErrForbidden, "this account is disabled").because(ErrDisabled)
}

// StartSession signs a user in without asking for their password. It is for
// [System], once the host has authenticated the user by its own means, and for
// an actor who has just given their own password to [Service.Authenticate].
//
// It fails with [ErrForbidden] for other actors, with [ErrDisabled], and with
// [ErrNotFound].
func (s *Service) StartSession(ctx context.Context, actor Actor, ref Ref) (SignedIn, error) {
	const whoMay = "only the host's own code starts a session without the password"
	if !actor.IsSystem() && !actor.through(kindPassword) {
		return SignedIn{}, actor.denied(whoMay)
	}
	var in SignedIn
	err := s.write(ctx, actor, func(t *txn) error {
		u, found, err := lookUp(t.ctx, t.tx, ref)
		switch {
		case err != nil:
			return err
		case !actor.IsSystem() && !actor.is(&u):
			return actor.denied(whoMay)
		case !found || u.Status == StatusTrashed:
			return errNoUser()
		case u.Status != StatusActive:
			return errDisabled()
		}
		if err := t.noteSeen(&u, t.at); err != nil {
			return err
		}
		in, err = t.startSession(&u, actor.client)
		return err
	})
	if err != nil {
		return SignedIn{}, err
	}
	return in, nil
}

const sessionPrefix = "uks_"

func (t *txn) startSession(u *User, client Client) (SignedIn, error) {
	token := newToken(sessionPrefix)
	c := credential{
		Credential: Credential{
			Kind: kindSession, Key: tokenKey(token), UserID: u.ID,
			CreatedAt: t.at, UsedAt: t.at, ExpiresAt: t.at.Add(t.cfg.Lifetimes.Session),
		},
		details: details{Addr: client.Addr, UserAgent: client.UserAgent},
	}
	actor := t.actorOf(u, &c, client)
	return SignedIn{Token: token, Session: c.session(actor), User: t.whole(new(u.Clone())), Actor: actor}, t.putCredential(c)
}
