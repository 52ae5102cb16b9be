package users

import (
	"cmp"
	"context"
	"encoding/json"

	"github.com/google/uuid"

	"github.com/userkit/userkit/users/internal/lists"
	"github.com/userkit/userkit/users/internal/textrule"
	"github.com/userkit/userkit/users/internal/tokens"
)

const (
	ceremonyPrefix = "ukp_"

	maxPasskeys        = 50       // of one user
	maxPasskeyResponse = 32 << 10 // bytes; one with a chain of certificates has about 10,000
)

func (s *Service) requirePasskeys() error {
	if s.cfg.Passkeys == nil {
		return refuse(ErrForbidden, "this site doesn't offer passkeys")
	}
	return nil
}

// BeginPasskeyRegistration returns the options with which a browser makes a passkey
// for [Service.AddPasskey]. Only the user may call it, after a recent sign-in, or
// [System].
//
// It fails with [ErrForbidden] (also [ErrReauthNeeded]) and [ErrNotFound], and with
// [ErrConflict] if the user has 50 passkeys.
func (s *Service) BeginPasskeyRegistration(ctx context.Context, actor Actor, ref Ref) (PasskeyChallenge, error) {
	begun := PasskeyChallenge{Challenge: Secret(tokens.New(ceremonyPrefix))}
	err := s.writeOnUser(ctx, actor.forEnrolment(), ref, CapEditUsers, func(t *txn) error {
		u, existing, err := s.findPasskeyRegistrant(t, ref)
		if err != nil {
			return err
		}
		ceremony := ceremonyData{Registers: true}
		if begun.Options, ceremony.State, err = s.cfg.Passkeys.BeginRegistration(t.ctx, u.Clone(), existing); err != nil {
			return err
		}
		return storeCeremony(t, begun.Challenge, u.ID, ceremony)
	})
	if err != nil {
		return PasskeyChallenge{}, err
	}
	return begun, nil
}

// findPasskeyRegistrant returns the user to whom the actor may add a passkey, with
// those that they have.
func (s *Service) findPasskeyRegistrant(t *txn, ref Ref) (User, []PasskeyRecord, error) {
	u, err := t.findFactorOwner(ref, true)
	if err := cmp.Or(s.requirePasskeys(), err); err != nil {
		return User{}, nil, err
	}
	existing, err := passkeyRecords(t, u.ID)
	if err == nil && len(existing) >= maxPasskeys {
		err = refuse(ErrConflict, "a user can have at most %d passkeys; remove one first", maxPasskeys)
	}
	return u, existing, err
}

func passkeyRecords(t *txn, userID int64) ([]PasskeyRecord, error) {
	passkeys, err := liveCredentials(t.ctx, t.store, t.policy, kindPasskey, userID, t.now)
	return lists.Map(passkeys, func(c credential[passkeyData]) PasskeyRecord { return PasskeyRecord(c.data.Record) }), err
}

// storeCeremony takes the user 0 for a sign-in with no username.
func storeCeremony(t *txn, challenge Secret, userID int64, data ceremonyData) error {
	if userID != 0 {
		if err := makeRoom(t, kindCeremony, userID, maxChallenges); err != nil {
			return err
		}
	}
	c := kindCeremony.new(tokens.Key(challenge), userID, t.now, data)
	c.ExpiresAt = t.now.Add(challengeLifetime)
	return t.putCredential(c.encoded())
}

// A NewPasskey is the input of [Service.AddPasskey].
type NewPasskey struct {
	Challenge Secret          // from [Service.BeginPasskeyRegistration]
	Response  json.RawMessage // the browser's RegistrationResponseJSON
	Name      string          // for the user to know it by; if empty, "Passkey"
}

// AddedPasskey is the result of [Service.AddPasskey].
type AddedPasskey struct {
	Passkey

	// RecoveryCodes is set if the user had none. They can't be read again.
	RecoveryCodes []Secret
}

// AddPasskey checks a browser's response, and stores the passkey. From then on the
// user's password needs a second factor. They are told by mail.
//
// It fails as [Service.BeginPasskeyRegistration] does; with [ErrInvalid] for the name,
// for a response that is refused, or for a challenge that is not live
// ([ErrUnknownToken]); and with [ErrConflict] if any user has this passkey already.
func (s *Service) AddPasskey(ctx context.Context, actor Actor, ref Ref, n NewPasskey) (AddedPasskey, error) {
	var added AddedPasskey
	err := s.writeOnUser(ctx, actor.forEnrolment(), ref, CapEditUsers, func(t *txn) error {
		u, _, err := s.findPasskeyRegistrant(t, ref)
		if err != nil {
			return err
		}
		name := cmp.Or(textrule.TrimSpaces(n.Name), "Passkey")
		var f faults
		if validateCredentialName(&f, name); len(f) > 0 {
			return f.err()
		}
		record, err := s.finishRegistration(t, u.ID, &n)
		if err != nil {
			return err
		}
		passkey := kindPasskey.new(passkeyKey(record.CredentialID), u.ID, t.now, passkeyData{Name: name, Record: passkeyRecord(record)})
		if other, _, err := kindPasskey.read(t.ctx, t.store, passkey.Key); err != nil || other.exists() {
			return cmp.Or[error](err, refuse(ErrConflict, "this passkey is registered already"))
		}
		if err := t.putCredential(passkey.encoded()); err != nil {
			return err
		}
		added.Passkey = describePasskey(passkey)
		added.RecoveryCodes, err = t.factorAdded(&u, WayPasskey, name)
		return err
	})
	if err != nil {
		return AddedPasskey{}, err
	}
	return added, nil
}

// finishRegistration uses up the ceremony.
func (s *Service) finishRegistration(t *txn, userID int64, n *NewPasskey) (record PasskeyRecord, err error) {
	ceremony, _, err := kindCeremony.read(t.ctx, t.store, tokens.Key(n.Challenge))
	switch {
	case err != nil:
		return record, err
	case ceremony.UserID != userID || !ceremony.data.Registers || ceremony.expiredAt(t.now):
		return record, refuse(ErrInvalid, "the challenge is not valid").because(ErrUnknownToken).
			at("challenge", CodeInvalid, "is unknown, expired or already used; start again")
	case len(n.Response) > maxPasskeyResponse:
		return record, invalid("passkey", CodeTooLong, "must be at most %d bytes", maxPasskeyResponse)
	}
	if record, err = s.cfg.Passkeys.FinishRegistration(t.ctx, ceremony.data.State, n.Response); err != nil {
		t.logger.WarnContext(t.ctx, "users: a new passkey was refused", "user", userID, "error", logText(err))
		return record, invalid("passkey", CodeInvalid, "is not a valid response to this challenge from this site")
	}
	return record, t.deleteCredential(&ceremony.Credential)
}

// passkeyKey is hashed because a credential ID may be longer than a key.
func passkeyKey(credentialID []byte) string { return tokens.Key(string(credentialID)) }

func describePasskey(c credential[passkeyData]) Passkey {
	return Passkey{
		ID: tokens.PublicID(c.Key), Name: c.data.Name, CreatedAt: c.CreatedAt, LastUsedAt: c.UsedAt,
		Synced: c.data.Record.Synced, SignsInAlone: c.data.signsInAlone(),
	}
}

// Passkeys returns a user's passkeys, oldest first. The same actors may call it as
// [Service.Sessions].
func (s *Service) Passkeys(ctx context.Context, actor Actor, ref Ref) ([]Passkey, error) {
	passkeys, err := listCredentials(ctx, s.db, actor, ref, kindPasskey)
	return lists.Map(passkeys, describePasskey), err
}

// A PasskeyPatch is the input of [Service.UpdatePasskey]. A nil field is left alone.
type PasskeyPatch struct {
	_ mayGrow

	Name *string
}

// UpdatePasskey renames one of a user's passkeys. The same actors may call it as
// [Service.Sessions]. It fails with [ErrForbidden], [ErrNotFound] and [ErrInvalid].
func (s *Service) UpdatePasskey(ctx context.Context, actor Actor, ref Ref, id uuid.UUID, p PasskeyPatch) (Passkey, error) {
	c, err := rename(ctx, s, actor, ref, kindPasskey, ActionRenamePasskey, id, p.Name, func(d *passkeyData) *string { return &d.Name })
	if err != nil {
		return Passkey{}, err
	}
	return describePasskey(c), nil
}

// RemovePasskey removes a passkey, ends the user's other sessions that began with any
// passkey, and tells the user by mail. People can remove their own, and holders of
// [CapEditUsers] those of a user who holds no more than they do. Either must have signed
// in within [Config.ReauthWindow].
//
// It fails with [ErrForbidden] (also [ErrReauthNeeded]) and [ErrNotFound], and with
// [ErrLastWayIn] if users would shut themselves out.
func (s *Service) RemovePasskey(ctx context.Context, actor Actor, ref Ref, id uuid.UUID) error {
	return s.writeOnUser(ctx, actor, ref, CapEditUsers, func(t *txn) error {
		u, err := t.findFactorOwner(ref, false)
		if err != nil {
			return err
		}
		passkey, err := findByPublicID(t, kindPasskey, u.ID, id)
		if err != nil {
			return err
		}
		if err := keepAWayIn(t, &u, func() error { return t.deleteCredential(&passkey.Credential) }); err != nil {
			return err
		}
		return t.factorRemoved(&u, string(WayPasskey), passkey.data.Name)
	})
}
