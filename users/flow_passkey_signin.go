package users

import (
	"cmp"
	"context"
	"encoding/json"
	"time"

	"github.com/userkit/userkit/users/internal/tokens"
)

// BeginPasskeySignIn returns the options with which a browser uses a passkey. Give
// its response to [Service.SignIn], with the returned challenge.
//
// Pass an empty challenge to sign in with a passkey alone, with no username; the options
// then also suit the browser's autofill. To use a passkey as the second factor, pass the
// [Error.Challenge] from the first step. The options then ask for one of that user's
// passkeys, and the same challenge is returned.
//
// As a second factor, it fails with [ErrDeadChallenge], and with [ErrConflict] if the
// user has no passkey. Otherwise it fails with [ErrThrottled] as [Limits.SignInStarts]
// says.
func (s *Service) BeginPasskeySignIn(ctx context.Context, from Actor, challenge Secret) (PasskeyChallenge, error) {
	if err := s.requirePasskeys(); err != nil {
		return PasskeyChallenge{}, err
	}
	begun := PasskeyChallenge{Challenge: cmp.Or(challenge, Secret(tokens.New(ceremonyPrefix)))}
	limits := s.policy.startLimits(from)
	if challenge != "" {
		// Don't limit a second step by address, or others on the network could block it.
		// maxChallenges bounds these already.
		limits = nil
		if _, _, err := readChallenge(ctx, s.db.reader(ctx), challenge, &signInAttempt{}, s.db.now()); err != nil {
			return PasskeyChallenge{}, err
		}
	}
	err := writeWithin(ctx, s.db, limits, func(t *txn) (err error) {
		if err := t.charge(limits); err != nil {
			return err
		}
		var u User
		var allowed []PasskeyRecord
		if challenge != "" {
			if _, u, err = readChallenge(t.ctx, t.store, challenge, &signInAttempt{}, t.now); err != nil {
				return err
			}
			if allowed, err = passkeyRecords(t, u.ID); len(allowed) == 0 {
				return cmp.Or[error](err, refuse(ErrConflict, "this account has no passkey"))
			}
		}
		var ceremony ceremonyData
		if begun.Options, ceremony.State, err = s.cfg.Passkeys.BeginSignIn(t.ctx, allowed); err != nil {
			return err
		}
		return storeCeremony(t, begun.Challenge, u.ID, ceremony)
	})
	if err != nil {
		return PasskeyChallenge{}, err
	}
	return begun, nil
}

// A passkeyUse is a response to a sign-in's ceremony, with all that it refers to.
type passkeyUse struct {
	ceremony  credential[ceremonyData]
	firstStep credential[challengeData] // only for a second factor
	passkey   credential[passkeyData]
	owner     User
}

func (s *Service) signInWithPasskey(ctx context.Context, proof *Proof, attempt *signInAttempt) (in SignedIn, err error) {
	attempt.way = WayPasskey
	if err := s.requirePasskeys(); err != nil {
		return in, err
	}
	// Verify before the transaction, so that a made-up response doesn't wait for the
	// write lock. A wrong signature for a real passkey is written to its user's sign-ins.
	use, err := s.readPasskeyUse(ctx, s.db.reader(ctx), proof, attempt, s.db.now())
	if err != nil {
		return in, err
	}
	if _, err := s.verifyPasskey(ctx, &use, proof); err != nil {
		limits := s.policy.startLimits(Actor{client: attempt.client})
		return in, writeWithin(ctx, s.db, limits, func(t *txn) error {
			throttled := t.charge(limits)
			return cmp.Or(throttled, t.failSignIn(attempt, err))
		})
	}
	err = s.db.write(ctx, Actor{client: attempt.client}, func(t *txn) error {
		use, err := s.readPasskeyUse(t.ctx, t.store, proof, attempt, t.now)
		if err != nil {
			return err
		}
		record, err := s.verifyPasskey(t.ctx, &use, proof) // again, since the counter may have moved
		if err != nil {
			return err
		}
		if err := use.accept(t, record, attempt); err != nil {
			return err
		}
		in, err = t.passGate(&use.owner, attempt)
		return err
	})
	return in, err
}

func (s *Service) verifyPasskey(ctx context.Context, use *passkeyUse, proof *Proof) (PasskeyRecord, error) {
	record, err := s.cfg.Passkeys.FinishSignIn(ctx, use.ceremony.data.State, json.RawMessage(proof.Passkey), PasskeyRecord(use.passkey.data.Record))
	if err != nil {
		s.cfg.Logger.WarnContext(ctx, "users: a passkey was refused", "user", use.owner.ID, "error", logText(err))
		return record, errWrongPasskey()
	}
	return record, nil
}

func (s *Service) readPasskeyUse(ctx context.Context, r Reader, proof *Proof, attempt *signInAttempt, now time.Time) (use passkeyUse, err error) {
	use.ceremony, _, err = kindCeremony.read(ctx, r, tokens.Key(proof.Challenge))
	if err != nil || !use.ceremony.exists() || use.ceremony.data.Registers || use.ceremony.expiredAt(now) {
		return use, cmp.Or(err, errDeadChallenge())
	}
	if use.ceremony.UserID != 0 {
		attempt.secondFactor = WayPasskey
		if use.firstStep, _, err = readChallenge(ctx, r, proof.Challenge, attempt, now); err != nil {
			return use, err
		}
	}
	if len(proof.Passkey) > maxPasskeyResponse {
		return use, errWrongPasskey()
	}
	id, err := s.cfg.Passkeys.CredentialID(ctx, json.RawMessage(proof.Passkey))
	if err != nil {
		return use, errWrongPasskey()
	}
	use.passkey, use.owner, err = kindPasskey.read(ctx, r, passkeyKey(id))
	if err != nil || !use.passkey.exists() || use.firstStep.exists() && use.firstStep.UserID != use.owner.ID {
		return use, cmp.Or(err, errWrongPasskey())
	}
	attempt.userID = use.owner.ID
	return use, nil
}

func errWrongPasskey() error {
	return refuse(ErrUnauthenticated, "that passkey was not accepted; try another, or another way of signing in")
}

// accept uses up the challenges of a response whose signature is right, and stores
// what it said about the passkey.
func (use *passkeyUse) accept(t *txn, record PasskeyRecord, attempt *signInAttempt) error {
	if err := t.deleteCredential(&use.ceremony.Credential); err != nil {
		return err
	}
	passkey, before := &use.passkey, use.passkey.data.Record
	if !use.firstStep.exists() && passkey.data.SecondFactorOnly {
		return t.failSignIn(attempt, refuse(ErrUnauthenticated, "that passkey is only a second factor; sign in another way first"))
	}
	// Synced passkeys don't keep their counters in step, so a stalled counter refuses
	// only a key that is bound to one device.
	copied := record.CounterStalled && before.DeviceBound
	if passkey.data.Record.CounterStalled = true; !copied {
		passkey.data.Record, passkey.UsedAt = passkeyRecord(record), t.now
	}
	if err := t.putCredential(passkey.encoded()); err != nil {
		return err
	}
	if record.CounterStalled && !before.CounterStalled {
		if err := t.asSystem(func() error { return t.recordAction(ActionSuspectPasskey, &use.owner) }); err != nil {
			return err
		}
	}
	if copied {
		return t.failSignIn(attempt, refuse(ErrUnauthenticated, "that security key may have been copied; sign in another way, and replace it"))
	}
	if attempt.multiFactor = true; !use.firstStep.exists() {
		return nil
	}
	if err := t.clearLimits(secondFactorLimits(use.owner.ID)); err != nil {
		return err
	}
	return t.deleteCredential(&use.firstStep.Credential)
}
