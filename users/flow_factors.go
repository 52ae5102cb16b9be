package users

import (
	"cmp"
	"context"
	"time"

	"github.com/userkit/userkit/users/internal/totp"
)

// Factors returns which second factors a user has. The same actors may call it as
// [Service.Sessions], and so may a user who must still set one up ([Actor.MustEnrol]).
func (s *Service) Factors(ctx context.Context, actor Actor, ref Ref) (Factors, error) {
	r := s.db.reader(ctx)
	u, err := findCredentialOwner(ctx, r, s.policy, actor.forEnrolment(), ref)
	if err != nil {
		return Factors{}, err
	}
	factors, err := readFactors(ctx, r, u.ID)
	factors.Required = s.policy.requiresSecondFactor(&u)
	return factors, err
}

// A TOTPSetup is what a user puts into their authenticator app.
type TOTPSetup struct {
	Secret Secret // the seed in base32, to be typed
	URI    Secret // the otpauth URI, for a QR code
}

const totpSetupLifetime = 30 * time.Minute

// BeginTOTP makes a new seed for a user's authenticator app. It has no effect until
// [Service.ConfirmTOTP] gets a code from it, within 30 minutes.
//
// Like every call that changes a user's factors, it fails with [ErrReauthNeeded]
// unless actor has signed in within [Config.ReauthWindow]. Only the user themselves
// and [System] can add a factor. It fails with [ErrForbidden] without
// [Config.SecretKeys].
func (s *Service) BeginTOTP(ctx context.Context, actor Actor, ref Ref) (TOTPSetup, error) {
	if s.policy.keys.Empty() {
		return TOTPSetup{}, actor.forEnrolment().denied("this site doesn't offer authenticator apps")
	}
	key := totp.New()
	var account string
	err := s.writeOnUser(ctx, actor.forEnrolment(), ref, CapEditUsers, func(t *txn) error {
		u, err := t.findFactorOwner(ref, true)
		if err != nil {
			return err
		}
		account = u.Username
		setup := kindTOTPSetup.new(idKey(u.ID), u.ID, t.now, noData{})
		setup.ExpiresAt = t.now.Add(totpSetupLifetime)
		if setup.Secret, err = sealSeed(t.policy, key, u.ID); err != nil {
			return err
		}
		return t.putCredential(setup.encoded())
	})
	if err != nil {
		return TOTPSetup{}, err
	}
	return TOTPSetup{Secret: Secret(key.Seed()), URI: Secret(key.URI(s.cfg.SiteName, account))}, nil
}

// ConfirmTOTP takes a code from the app that [Service.BeginTOTP] has set up, and makes
// that app the user's second factor, in place of any earlier app. If the user has no
// recovery codes, it returns new ones, which are never shown again.
//
// It fails with [ErrInvalid] for a wrong code, and with [ErrConflict] if no set-up is
// waiting.
func (s *Service) ConfirmTOTP(ctx context.Context, actor Actor, ref Ref, code Secret) (recoveryCodes []Secret, err error) {
	err = s.writeOnUser(ctx, actor.forEnrolment(), ref, CapEditUsers, func(t *txn) error {
		u, err := t.findFactorOwner(ref, true)
		if err != nil {
			return err
		}
		setup, _, err := kindTOTPSetup.read(t.ctx, t.store, idKey(u.ID))
		if err != nil || !t.policy.isLive(&setup.Credential, t.now) {
			return cmp.Or[error](err, refuse(ErrConflict, "no authenticator app is waiting to be confirmed; start again"))
		}
		step, ok := t.matchTOTP(&setup.Credential, code, 0)
		if !ok {
			return invalid("code", CodeInvalid, "is wrong; enter the code that the app shows now")
		}
		app := kindTOTP.new(setup.Key, u.ID, t.now, totpData{LastStep: step})
		app.Secret = setup.Secret
		if err := t.deleteCredential(&setup.Credential); err != nil {
			return err
		}
		if err := t.putCredential(app.encoded()); err != nil {
			return err
		}
		recoveryCodes, err = t.factorAdded(&u, WayTOTP, "")
		return err
	})
	if err != nil {
		return nil, err
	}
	return recoveryCodes, nil
}

// RemoveTOTP removes a user's authenticator app. If that was their last second factor,
// it removes their recovery codes too. The same actors may call it as
// [Service.RemoveFactors]. It fails with [ErrNotFound] if there is no app.
func (s *Service) RemoveTOTP(ctx context.Context, actor Actor, ref Ref) error {
	return s.writeOnUser(ctx, actor, ref, CapEditUsers, func(t *txn) error {
		u, err := t.findFactorOwner(ref, false)
		if err != nil {
			return err
		}
		app, _, err := kindTOTP.read(t.ctx, t.store, idKey(u.ID))
		if err != nil || !app.exists() {
			return cmp.Or[error](err, refuse(ErrNotFound, "the user has no authenticator app"))
		}
		if err := t.deleteCredential(&app.Credential); err != nil {
			return err
		}
		return t.factorRemoved(&u, string(WayTOTP), "")
	})
}

// RemoveFactors removes a user's authenticator app, passkeys and recovery codes, as
// for somebody who has lost them. It succeeds if they have none.
//
// People can remove their own, and holders of [CapEditUsers] those of a user who holds
// no more than they do. It fails with [ErrForbidden] (also [ErrOutranked] and
// [ErrReauthNeeded]) and [ErrNotFound].
func (s *Service) RemoveFactors(ctx context.Context, actor Actor, ref Ref) error {
	return s.writeOnUser(ctx, actor, ref, CapEditUsers, func(t *txn) error {
		u, err := t.findFactorOwner(ref, false)
		if err != nil || !u.SecondFactor {
			return err
		}
		remove := func() error { return t.deleteKinds(u.ID, string(kindTOTP), string(kindTOTPSetup), string(kindPasskey)) }
		if err := keepAWayIn(t, &u, remove); err != nil {
			return err
		}
		return t.factorRemoved(&u, "all", "")
	})
}

// ReplaceRecoveryCodes gives a user new recovery codes in place of the old ones, and
// returns them. They can't be read again. The same actors may call it as
// [Service.BeginTOTP]. It fails with [ErrConflict] if the user has no second factor.
func (s *Service) ReplaceRecoveryCodes(ctx context.Context, actor Actor, ref Ref) (codes []Secret, err error) {
	err = s.writeOnUser(ctx, actor, ref, CapEditUsers, func(t *txn) error {
		u, err := t.findFactorOwner(ref, true)
		if err != nil {
			return err
		}
		if !u.SecondFactor {
			return refuse(ErrConflict, "recovery codes stand in for a second factor; set one up first")
		}
		if codes, err = t.replaceRecoveryCodes(u.ID); err != nil {
			return err
		}
		return t.announceFactors(&u, true, ActionAddFactor, string(kindRecoveryCodes), "")
	})
	if err != nil {
		return nil, err
	}
	return codes, nil
}

// RemovePassword removes the password of a user who signs in with a passkey, a provider
// or mailed codes. It ends the same sessions and tokens as a change of password, and
// tells the user by mail. It succeeds if there is no password. See
// [Service.RemovePasskey] for who may call it, and how it fails.
func (s *Service) RemovePassword(ctx context.Context, actor Actor, ref Ref) error {
	return s.writeOnUser(ctx, actor, ref, CapEditUsers, func(t *txn) error {
		u, err := t.findFactorOwner(ref, false)
		if err == nil && t.actor.is(&u) {
			err = t.policy.requireOwnPasswordChange(t.actor, &u)
		}
		if err != nil {
			return err
		}
		if password, _, err := kindPassword.read(t.ctx, t.store, idKey(u.ID)); !password.exists() {
			return err
		}
		edit := newEdit(&u)
		edit.setsPassword = true
		if err := keepAWayIn(t, &u, func() error { return t.saveEdit(edit, Change{Event: Event{Action: ActionUpdate}}) }); err != nil {
			return err
		}
		return t.notify(&edit.after, MailFactorRemoved, map[string]string{"factor": string(WayPassword)})
	})
}

// ResealOptions are the choices of [Service.Reseal].
type ResealOptions struct {
	DryRun bool // count, and change nothing
}

// Resealed is the outcome of [Service.Reseal].
type Resealed struct {
	Seeds      int // seeds that had been encrypted with another key than the first
	Unreadable int // seeds that no key decrypts; those users need a recovery code or a passkey
}

// Reseal encrypts the seed of every authenticator app with the first of
// [Config.SecretKeys]. Call it after putting a new key first; afterwards the other keys
// can be dropped. Only [System] may call it.
func (s *Service) Reseal(ctx context.Context, actor Actor, opts ResealOptions) (Resealed, error) {
	if !actor.IsSystem() {
		return Resealed{}, actor.denied("only the host's own code seals seeds again")
	}
	var total Resealed
	err := eachCredentialBatch(ctx, s.db.reader(ctx), string(kindTOTP), func(batch []Credential) error {
		var stale []string
		for i := range batch {
			if _, resealed, err := openSeed(s.policy, &batch[i]); err != nil {
				total.Unreadable++
			} else if resealed {
				stale = append(stale, batch[i].Key)
			}
		}
		if total.Seeds += len(stale); opts.DryRun || len(stale) == 0 {
			return nil
		}
		return s.db.write(ctx, actor, func(t *txn) error { return resealSeeds(t, stale) })
	})
	return total, err
}

// resealSeeds reads each seed again, since its user may have replaced or used it.
func resealSeeds(t *txn, keys []string) error {
	for _, key := range keys {
		app, _, err := kindTOTP.read(t.ctx, t.store, key)
		if err != nil {
			return err
		}
		if _, resealed, err := openSeed(t.policy, &app.Credential); err == nil && resealed {
			if err := t.putCredential(app.Credential); err != nil {
				return err
			}
		}
	}
	return nil
}
