package users

import (
	"context"
	"strconv"

	"github.com/userkit/userkit/users/internal/textrule"
	"github.com/userkit/userkit/users/internal/tokens"
)

// A Proof shows who somebody is. It is either a login with its password, or a token.
type Proof struct {
	Login    string // a username or an email
	Password Secret

	// Token is a session's token or an API key. If Login is set too, the token
	// must be that user's.
	Token Secret
}

// SignIn checks a login and its password, and starts a session for the [Client] of
// from. If the stored hash is outdated, it is replaced.
//
// An unknown login takes as long as a wrong password, and both fail with
// [ErrUnauthenticated]. Only a caller with the right password gets [ErrDisabled] or
// [ErrUnverified]. It also fails with [ErrInvalid] for a missing field, and with
// [ErrThrottled] as [Limits] says.
func (s *Service) SignIn(ctx context.Context, from Actor, proof Proof) (SignedIn, error) {
	return s.signInWithPassword(ctx, &proof, signInAttempt{way: wayPassword, client: from.client})
}

func (s *Service) signInWithPassword(ctx context.Context, proof *Proof, attempt signInAttempt) (SignedIn, error) {
	var f faults
	if textrule.TrimSpaces(proof.Login) == "" {
		f.add("login", CodeRequired, "is required")
	}
	if proof.Password == "" {
		f.add("password", CodeRequired, "is required")
	}
	if len(f) > 0 {
		return SignedIn{}, f.err()
	}
	check := passwordCheck{
		client: attempt.client, ref: ByLogin(proof.Login), password: proof.Password,
		wrong: refuse(ErrUnauthenticated, "the login or the password is wrong"),
	}
	var in SignedIn
	err := s.checkPassword(ctx, check, func(t *txn, u *User, password credential[passwordData]) (err error) {
		attempt.password = password
		in, err = t.passGate(u, &attempt)
		return err
	})
	if err != nil {
		return SignedIn{}, err
	}
	return in, nil
}

// StartSession signs a user in without asking for their password. [System] may call
// it, once the host has authenticated the user by its own means. So may an actor
// who has just given their own password to [Service.Authenticate]. An unclaimed
// account is treated as by [Service.ActorFor].
//
// It fails with [ErrForbidden] for other actors, with [ErrDisabled], and with
// [ErrNotFound].
func (s *Service) StartSession(ctx context.Context, actor Actor, ref Ref) (SignedIn, error) {
	const whoMay = "only the host's own code starts a session without the password"
	if !actor.IsSystem() && !actor.usesPassword() {
		return SignedIn{}, actor.denied(whoMay)
	}
	var in SignedIn
	err := s.db.write(ctx, actor, func(t *txn) error {
		u, found, err := lookUp(t.ctx, t.store, ref)
		switch {
		case err != nil:
			return err
		case !actor.IsSystem() && !actor.is(&u):
			return actor.denied(whoMay)
		case !found || u.Status == StatusTrashed:
			return errNoUser()
		}
		if err := t.claimForHost(&u, ref); err != nil {
			return err
		}
		in, err = t.passGate(&u, &signInAttempt{way: wayHost, client: actor.client})
		return err
	})
	if err != nil {
		return SignedIn{}, err
	}
	return in, nil
}

// A Guest is a new guest account, signed in.
type Guest struct {
	SignedIn

	// Password is random. The host may show it to the guest, or let the account live
	// only as long as its session.
	Password Secret
}

// CreateGuest makes a throwaway account and signs it in. The account has
// [Config.GuestRole], and its username is its ID. [Service.Register] can turn it
// into a full account; otherwise [Service.Sweep] erases it after [Lifetimes.Guest].
//
// It fails with [ErrForbidden] without [Config.Guests], and with [ErrThrottled].
func (s *Service) CreateGuest(ctx context.Context, actor Actor) (Guest, error) {
	if !s.cfg.Guests {
		return Guest{}, refuse(ErrForbidden, "this site has no guest accounts")
	}
	if _, err := chargeFirst(ctx, s.db, perAddress(actor, "guest", s.cfg.Limits.Guests)); err != nil {
		return Guest{}, err
	}
	guest := Guest{Password: Secret(tokens.New(""))}
	hash, err := s.hashPassword(ctx, guest.Password)
	if err != nil {
		return Guest{}, err
	}
	err = s.db.write(ctx, actor, func(t *txn) error {
		id, err := t.names.nextID(true)
		if err != nil {
			return err
		}
		u := User{
			ID: id, Username: strconv.FormatInt(id, 10), Roles: []string{t.policy.cfg.GuestRole},
			Status: StatusActive, Guest: true, LastSeenAt: t.now,
		}
		if err := t.insertUser(&u, hash, passwordData{}); err != nil {
			return err
		}
		guest.SignedIn, err = t.passGate(&u, &signInAttempt{way: wayGuest, client: actor.client})
		return err
	})
	if err != nil {
		return Guest{}, err
	}
	return guest, nil
}
