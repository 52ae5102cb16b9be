package users

import (
	"context"
	"hash/maphash"
	"strconv"
	"time"
)

// A guessGate bounds the password checks that are counted as failures but not
// yet refunded, so that many right passwords at once don't throttle each other.
type guessGate struct {
	all     *gate
	seed    maphash.Seed
	byGuess [64]*gate // by account and address
}

func newGuessGate(cores, queue int) *guessGate {
	g := &guessGate{all: newGate(min(2*cores, 32), queue), seed: maphash.MakeSeed()}
	for i := range g.byGuess {
		g.byGuess[i] = newGate(3, 0) // its waiters are bounded by all
	}
	return g
}

func (g *guessGate) do(ctx context.Context, key string, check func() error) error {
	same := g.byGuess[maphash.String(g.seed, key)%uint64(len(g.byGuess))]
	return g.all.do(ctx, func() error { return same.doPatiently(ctx, check) })
}

// A passwordProof says that somebody knew one generation of a password.
type passwordProof struct{ generation string }

func (p passwordProof) matches(password *credential) bool {
	return password.exists() && password.Generation == p.generation
}

// A guess is one attempt at a password.
type guess struct {
	client   Client
	ref      Ref
	password Secret
	wrong    error // the answer for a wrong password, and for no such user
}

// checkPassword counts a guess as a failure, and then verifies it. If it is
// right, it is refunded and then runs in the same transaction, in which the
// password is known to be still the same.
func (s *Service) checkPassword(ctx context.Context, g guess, then func(t *txn, u *User, password *credential) error) error {
	if s.hookTx(ctx) != nil {
		return errWriteInHook
	}
	if len(g.password) > maxPasswordBytes {
		return g.wrong
	}
	u, _, err := lookUp(ctx, s.store, g.ref)
	if err != nil {
		return err
	}
	password, _, err := readCredential(ctx, s.store, kindPassword, idKey(u.ID))
	if err != nil {
		return err
	}
	limits, err := s.guessLimits(ctx, &g, u.ID, password.Generation)
	if err != nil {
		return err
	}
	return s.guesses.do(ctx, limits[0].key, func() error {
		attempt, err := s.chargeFirst(ctx, limits)
		if err != nil {
			return err
		}
		right, upgrade, err := s.hasher.verify(ctx, password.Secret, g.password)
		if err != nil {
			return err
		}
		if !right {
			return g.wrong
		}
		// A caller who hangs up now is still owed the refund.
		ctx, cancel := context.WithTimeout(context.WithoutCancel(ctx), backgroundPatience)
		defer cancel()
		return s.write(ctx, Actor{}, func(t *txn) error {
			current, owner, err := readCredential(t.ctx, t.tx, kindPassword, password.Key)
			if err != nil {
				return err
			}
			if !(passwordProof{password.Generation}).matches(&current) || owner.Status == StatusTrashed {
				return g.wrong
			}
			if err := t.acceptGuess(attempt, &current, upgrade); err != nil {
				return err
			}
			return then(t, &owner, &current)
		})
	})
}

func (t *txn) acceptGuess(attempt charge, password *credential, upgrade Secret) error {
	if err := t.refund(attempt); err != nil || upgrade == "" {
		return err
	}
	password.Secret = upgrade
	return t.tx.PutCredentials(t.ctx, []Credential{password.Credential})
}

// guessLimits treats a name that nobody has like an account. A new password
// starts with a clean slate, so that a reset ends the owner's wait.
func (s *Service) guessLimits(ctx context.Context, g *guess, userID int64, generation string) ([]limit, error) {
	account := strconv.FormatInt(userID, 10) + "." + generation
	if userID == 0 {
		account = tokenKey(Secret(g.ref.forStore().Login)) // people type passwords into the wrong box
	}
	network, most := g.client.network(), s.cfg.Limits
	limits := []limit{{key: "guess " + account + " " + network, free: most.FreeFailures, window: day, doubleEvery: 1, sliding: true}}
	if network != "" {
		limits = append(limits, limit{key: "guess-from " + network, free: most.AddressFailures, window: time.Hour, doubleEvery: 2})
		known, _, err := readCredential(ctx, s.store, kindAddress, addressKey(userID, network))
		if err != nil || known.exists() && !known.expiredAt(s.now()) {
			return limits, err
		}
	}
	return append(limits, hourly("guess-at "+account, most.AccountFailures)), nil
}

const addressLifetime = 180 * day

func addressKey(userID int64, network string) string { return idKey(userID) + " " + network }

// rememberAddress exempts the client from the ceiling on guesses at this account.
func (t *txn) rememberAddress(userID int64, client Client) error {
	network := client.network()
	if network == "" {
		return nil
	}
	key := addressKey(userID, network)
	known, _, err := readCredential(t.ctx, t.tx, kindAddress, key)
	if err != nil || known.exists() && t.at.Sub(known.CreatedAt) < day {
		return err
	}
	return t.tx.PutCredentials(t.ctx, []Credential{{
		Kind: kindAddress, Key: key, UserID: userID, CreatedAt: t.at, ExpiresAt: t.at.Add(addressLifetime),
	}})
}

func (s *Service) checkCurrentPassword(ctx context.Context, actor Actor, password Secret) (proof *passwordProof, err error) {
	g := guess{client: actor.client, ref: ByID(actor.ID()), password: password, wrong: errWrongCurrentPassword()}
	err = s.checkPassword(ctx, g, func(_ *txn, _ *User, current *credential) error {
		proof = &passwordProof{current.Generation}
		return nil
	})
	return proof, err
}

func errWrongCurrentPassword() error {
	return refuse(ErrForbidden, "the current password is wrong").because(ErrWrongPassword).
		at("current_password", CodeInvalid, "is wrong")
}
