package users

import (
	"cmp"
	"context"
	"crypto/rand"
	"errors"
	"slices"
	"strconv"

	"github.com/userkit/userkit/users/internal/hasher"
	"github.com/userkit/userkit/users/internal/lists"
	"github.com/userkit/userkit/users/internal/passhash"
	"github.com/userkit/userkit/users/internal/rate"
	"github.com/userkit/userkit/users/internal/tokens"
	"github.com/userkit/userkit/users/internal/work"
)

func newHasher(rules PasswordPolicy, limiter *work.Limiter) *hasher.Hasher {
	schemes := lists.Map(rules.Schemes, func(scheme HashScheme) hasher.Scheme {
		return hasher.Scheme{
			Prefix: scheme.Prefix,
			Verify: func(hash, password string) bool { return scheme.Verify(Secret(hash), Secret(password)) },
			Check: func(hash string) error {
				if scheme.Check == nil {
					return nil
				}
				return scheme.Check(Secret(hash))
			},
		}
	})
	return hasher.New(limiter, passhash.Cost(rules.Cost), schemes)
}

// hashPassword returns "" for an empty password.
func (s *Service) hashPassword(ctx context.Context, password Secret) (Secret, error) {
	hash, err := s.hasher.Hash(ctx, string(password))
	return Secret(hash), err
}

// validatePassword checks a new password for u against the policy, and then
// against the host's own check.
func (s *Service) validatePassword(ctx context.Context, f *faults, field string, password Secret, u *User) {
	password, ok := s.policy.validatePassword(f, field, password, u)
	if check := s.cfg.Password.Check; ok && check != nil {
		if err := check(ctx, password, u.Clone()); err != nil {
			f.add(field, CodeWeak, "%s", err)
		}
	}
}

// newPasswordCheckLimiter bounds the password checks that are under way. Each may be
// counted as a failure until it is refunded, so without the bound many right
// passwords at once would throttle each other. More are under way than can hash at
// once, since some are waiting for the store.
func newPasswordCheckLimiter(rules PasswordPolicy, cores int) *work.KeyedLimiter {
	admitted, slots := min(2*cores, 32)+rules.MaxQueue, min(4*cores, cores+rules.MaxQueue, 32)
	return work.NewKeyedLimiter(work.NewLimiter(slots, admitted-slots, errBusy), 3)
}

// A passwordCheck asks whether a password is that of a user.
type passwordCheck struct {
	ref      Ref
	password Secret
	wrong    error // the answer for a wrong password, and for an unknown user
}

// checkPassword counts the attempt as a failure, and then verifies the password. If
// that is right, one transaction refunds the attempt, makes sure that the password
// has not changed meanwhile, and calls accepted. It fills in attempt as it goes.
//
// The failure is added to the user's sign-ins ahead too, so that noting a wrong password
// costs no further commit. accepted replaces or removes that entry.
func (s *Service) checkPassword(ctx context.Context, check passwordCheck, attempt *signInAttempt, accepted func(*txn, *User) error) error {
	if err := s.db.requireOutsideHook(ctx); err != nil {
		return err
	}
	if len(check.password) > maxPasswordBytes {
		return check.wrong
	}
	u, _, err := lookUp(ctx, s.db.store, check.ref)
	if err != nil {
		return err
	}
	attempt.userID = u.ID
	password, _, err := kindPassword.read(ctx, s.db.store, idKey(u.ID))
	if err != nil {
		return err
	}
	limits, err := s.passwordLimits(ctx, check.ref, attempt.client, &u, password.data.Generation)
	if err != nil {
		return err
	}
	return s.passwordChecks.Do(ctx, limits.login[0].Key, func() error {
		guess := s.guesses.Begin(attempt.client.counterKey())
		defer guess.End()
		failure, err := s.countFailure(ctx, attempt, limits, guess)
		if err != nil {
			return err
		}
		if failure.overHidden {
			password.Secret = "" // no password matches this, and the check takes as long
		}
		right, newHash, err := s.hasher.Verify(ctx, string(password.Secret), string(check.password))
		// A caller who hangs up now is still counted, or still owed the refund.
		ctx, cancel := context.WithTimeout(context.WithoutCancel(ctx), backgroundPatience)
		defer cancel()
		if err != nil || !right {
			return cmp.Or(err, countLate(ctx, s.db, failure.late), check.wrong)
		}
		return s.db.write(ctx, Actor{}, func(t *txn) error {
			current, owner, err := kindPassword.read(t.ctx, t.store, password.Key)
			if err != nil {
				return err
			}
			if !samePassword(&current, &password) || owner.Status == StatusTrashed {
				return check.wrong
			}
			if err := t.refund(failure.charge); err != nil {
				return err
			}
			if newHash != "" {
				current.Secret = Secret(newHash)
				if err := t.putCredential(current.Credential); err != nil {
					return err
				}
			}
			attempt.password = current
			return accepted(t, &owner)
		})
	})
}

// A countedFailure is an attempt that counts as a wrong password until it is refunded.
type countedFailure struct {
	charge     charge
	late       []rate.Limit // it counts against these only once the password proves wrong
	overHidden bool         // it is over a limit that the caller must not learn of
}

// countFailure fails with ErrThrottled if the attempt must wait.
func (s *Service) countFailure(ctx context.Context, attempt *signInAttempt, limits guessLimits, guess *rate.Attempt) (failure countedFailure, err error) {
	attempt.entryID = rand.Text()[:8]
	err = writeWithin(ctx, s.db, slices.Concat(limits.address, limits.login), func(t *txn) (err error) {
		if failure, err = chargeGuess(t, limits, guess); err == nil {
			_, err = t.noteSignIn(attempt.event(t.now, ErrUnauthenticated), "", attempt.entryID)
		}
		return err
	})
	return failure, err
}

// chargeGuess counts a guess against its limits. Everybody behind one address shares a
// counter, and checks that overlap would have to take turns at it. So they leave it
// alone unless they fail, while the address has used less than half of its limit.
func chargeGuess(t *txn, limits guessLimits, guess *rate.Attempt) (failure countedFailure, err error) {
	all := slices.Concat(limits.address, limits.login, limits.hidden)
	if len(limits.address) > 0 {
		all[0].Free -= guess.UncountedOthers()
	}
	before, err := requireWithin(t.ctx, t.store, all, t.now)
	if failure.overHidden = len(limits.hidden) > 0 && errors.Is(err, ErrThrottled); failure.overHidden {
		all = all[:len(all)-len(limits.hidden)]
		before, err = requireWithin(t.ctx, t.store, all, t.now)
	}
	if err != nil {
		return failure, err
	}
	if len(limits.address) > 0 && guess.LeaveUncounted(limits.address[0].Free/2-before[0].Count) {
		failure.late, all, before = limits.address, all[1:], before[1:]
	}
	failure.charge = charge{limits: all, before: before, at: t.now}
	return failure, t.count(all, before)
}

// samePassword reports whether the current password is still the one that was checked.
func samePassword(current, checked *credential[passwordData]) bool {
	return current.exists() && current.data.Generation == checked.data.Generation
}

// passwordLimits counts guesses at an unknown login like those at an account. The
// counts of an account start again with each new password, so that a reset ends
// the owner's wait.
func (s *Service) passwordLimits(ctx context.Context, ref Ref, client Client, u *User, generation string) (guessLimits, error) {
	// The login is hashed, since people type passwords into the wrong box.
	login := tokens.Key(cmp.Or(ref.forStore().Login, LoginKey(u.Username))) + generation
	account := login
	if u.ID != 0 {
		account = strconv.FormatInt(u.ID, 10) + "." + generation
	}
	known, err := isKnownNetwork(ctx, s.db.store, u.ID, client.network(), s.db.now())
	return s.policy.passwordLimits(login, account, client.counterKey(), known), err
}

// matchPassword returns the stored password that check matches. It signs nobody in.
func (s *Service) matchPassword(ctx context.Context, client Client, check passwordCheck) (*credential[passwordData], error) {
	attempt := &signInAttempt{way: WayPassword, client: client}
	if err := s.checkPassword(ctx, check, attempt, func(t *txn, _ *User) error { return t.forgetSignIn(attempt) }); err != nil {
		s.report(ctx, "users: password check", new(attempt.event(s.db.now(), err)))
		return nil, err
	}
	return &attempt.password, nil
}

// stillCurrent reports whether a password that was matched earlier is still its user's.
func stillCurrent(t *txn, matched *credential[passwordData]) (bool, error) {
	current, _, err := kindPassword.read(t.ctx, t.store, matched.Key)
	return samePassword(&current, matched), err
}

func errWrongCurrentPassword() error {
	return refuse(ErrForbidden, "the current password is wrong").because(ErrWrongPassword).
		at("current_password", CodeInvalid, "is wrong")
}
