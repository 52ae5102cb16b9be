package users

import (
	"cmp"
	"context"

	"github.com/userkit/userkit/users/internal/lists"
	"github.com/userkit/userkit/users/internal/tokens"
	"github.com/userkit/userkit/users/internal/totp"
)

// Factors says which second factors a user has, and whether they have a password.
type Factors struct {
	_ mayGrow

	TOTP          bool // they have an authenticator app
	Passkeys      int
	RecoveryCodes int // how many are still unused

	Password bool // they have a password
	Required bool // [Config.RequireSecondFactor] applies to them
}

// any reports whether there is a second factor. Recovery codes only stand in for one.
func (f Factors) any() bool { return f.TOTP || f.Passkeys > 0 }

func (f Factors) ways() []Way {
	var ways []Way
	if f.TOTP {
		ways = append(ways, WayTOTP)
	}
	if f.Passkeys > 0 {
		ways = append(ways, WayPasskey)
	}
	if f.RecoveryCodes > 0 {
		ways = append(ways, WayRecoveryCode)
	}
	return ways
}

// readFactors leaves Required false.
func readFactors(ctx context.Context, r Reader, userID int64) (Factors, error) {
	var factors Factors
	list, err := r.Credentials(ctx, CredentialSelection{UserIDs: []int64{userID}})
	for i := 0; i < len(list) && err == nil; i++ {
		switch list[i].Kind {
		case string(kindPassword):
			factors.Password = true
		case string(kindTOTP):
			factors.TOTP = true
		case string(kindPasskey):
			factors.Passkeys++
		case string(kindRecoveryCodes):
			var codes credential[recoveryData]
			codes, err = kindRecoveryCodes.decode(list[i])
			factors.RecoveryCodes = len(codes.data.Keys)
		}
	}
	return factors, err
}

// findFactorOwner returns the user whose ways of signing in the actor wants to add
// to, or to remove from.
func (t *txn) findFactorOwner(ref Ref, adds bool) (User, error) {
	u, err := t.findTarget(ref, CapEditUsers)
	if err != nil {
		return User{}, err
	}
	return u, t.policy.requireFactorChange(t.actor, &u, adds)
}

// keepAWayIn runs remove, and fails if it takes away the actor's own last way of signing
// in. Staff may remove another user's last way, since it may be a thief's. Being able to
// reset a password by mail doesn't count as a way.
func keepAWayIn(t *txn, u *User, remove func() error) error {
	if !t.actor.is(u) || t.actor.Authentication().Way == WayHost {
		return remove()
	}
	had, err := hasWayIn(t, u)
	if err != nil {
		return err
	}
	if err := remove(); err != nil {
		return err
	}
	if has, err := hasWayIn(t, u); err != nil || has || !had {
		return err
	}
	return refuse(ErrConflict, "this is your only way of signing in; add another first").because(ErrLastWayIn)
}

func hasWayIn(t *txn, u *User) (bool, error) {
	if t.policy.cfg.SignInCodes && u.EmailVerified {
		return true, nil
	}
	held, err := t.store.Credentials(t.ctx, CredentialSelection{UserIDs: []int64{u.ID}})
	for i := 0; i < len(held) && err == nil; i++ {
		var signsIn bool
		if signsIn, err = t.policy.isWayIn(held[i]); signsIn {
			return true, nil
		}
	}
	return false, err
}

// factorAdded does all that follows once a second factor of u's is stored. It returns
// new recovery codes if u has none. name is the user's own for the factor, if any.
func (t *txn) factorAdded(u *User, factor Way, name string) (recoveryCodes []Secret, err error) {
	factors, err := readFactors(t.ctx, t.store, u.ID)
	if err == nil && factors.RecoveryCodes == 0 {
		recoveryCodes, err = t.replaceRecoveryCodes(u.ID)
	}
	if err != nil {
		return nil, err
	}
	// Setting the factor up proved that they have it, so their session counts as
	// multi-factor.
	err = t.changeOwnSession(u, func(session *sessionData) {
		session.SecondFactor, session.MultiFactor = cmp.Or(session.SecondFactor, factor), true
	})
	if err != nil {
		return nil, err
	}
	return recoveryCodes, t.announceFactors(u, true, ActionAddFactor, string(factor), name)
}

// factorRemoved does all that follows once second factors of u's are deleted. what
// is a Way, or "all".
func (t *txn) factorRemoved(u *User, what, name string) error {
	factors, err := readFactors(t.ctx, t.store, u.ID)
	if err == nil && what != string(WayTOTP) {
		err = t.endSignInsBy(WayPasskey, u.ID)
	}
	if err == nil && !factors.any() {
		err = t.deleteKinds(u.ID, string(kindRecoveryCodes), string(kindChallenge))
	}
	if err == nil && !factors.any() {
		err = t.demoteSessions(u.ID)
	}
	if err == nil && !factors.TOTP {
		err = t.clearLimits(secondFactorLimits(u.ID))
	}
	if err != nil {
		return err
	}
	return t.announceFactors(u, factors.any(), ActionRemoveFactor, what, name)
}

// endSignInsBy ends a user's sessions and half-finished sign-ins that began in one way,
// except the actor's own. It ends all of them, because a session doesn't record which
// passkey or identity started it.
func (t *txn) endSignInsBy(way Way, userID int64) error {
	return t.deleteCredentials(userID, func(c *Credential) bool {
		switch c.Kind {
		case string(kindChallenge):
			challenge, _ := kindChallenge.decode(*c) // a damaged one can't be used
			return challenge.data.Way == way
		case string(kindSession):
			session, _ := kindSession.decode(*c)
			return session.data.Way == way && c.Key != t.actor.who.via.Key
		}
		return false
	})
}

// announceFactors stores whether u has a second factor, logs the change and mails it.
func (t *txn) announceFactors(u *User, hasFactor bool, action Action, what, name string) error {
	edit := newEdit(u)
	edit.after.SecondFactor = hasFactor
	if err := t.saveEdit(edit, Change{Event: Event{Action: action, Fields: []string{what}}}); err != nil {
		return err
	}
	*u = edit.after
	mailKind := MailFactorAdded
	if action == ActionRemoveFactor {
		mailKind = MailFactorRemoved
	}
	return t.notify(u, mailKind, map[string]string{"factor": what, "name": name})
}

const recoveryCodeCount = 10

func (t *txn) replaceRecoveryCodes(userID int64) ([]Secret, error) {
	codes := make([]Secret, recoveryCodeCount)
	for i := range codes {
		codes[i] = Secret(totp.NewRecoveryCode())
	}
	c := kindRecoveryCodes.new(idKey(userID), userID, t.now, recoveryData{Keys: lists.Map(codes, tokens.Key)})
	return codes, t.putCredential(c.encoded())
}

// demoteSessions marks a user's sessions as single-factor once their last factor is
// removed, since that factor may have been a thief's.
func (t *txn) demoteSessions(userID int64) error {
	sessions, err := kindSession.list(t.ctx, t.store, userID)
	for i := 0; i < len(sessions) && err == nil; i++ {
		if data := &sessions[i].data; data.SecondFactor != "" || data.Way == WayPasskey {
			data.SecondFactor, data.MultiFactor = "", false
			// Another session may be a thief's, who must not be able to add a new factor
			// with it.
			data.Unproved = data.Unproved || sessions[i].Key != t.actor.who.via.Key
			err = t.putCredential(sessions[i].encoded())
		}
	}
	return err
}

// demotePasskeys keeps a user's passkeys from signing in by themselves. They go on
// serving as a second factor, which a mailbox alone must not get round.
func (t *txn) demotePasskeys(userID int64) error {
	passkeys, err := kindPasskey.list(t.ctx, t.store, userID)
	for i := 0; i < len(passkeys) && err == nil; i++ {
		passkeys[i].data.SecondFactorOnly = true
		err = t.putCredential(passkeys[i].encoded())
	}
	return err
}

const seedPurpose = "totp"

// sealSeed returns an app's key as it is stored for a user.
func sealSeed(p *policy, key totp.Key, userID int64) (Secret, error) {
	sealed, err := p.keys.Seal(key.URI("", ""), seedPurpose, userID)
	return Secret(sealed), err
}

// openSeed reads a stored seed. If an older key had sealed it, it seals c anew and
// reports that c should be stored again.
func openSeed(p *policy, c *Credential) (key totp.Key, resealed bool, err error) {
	uri, stale, err := p.keys.Open(string(c.Secret), seedPurpose, c.UserID)
	if err == nil {
		key, err = totp.Parse(uri)
	}
	if err == nil && stale {
		c.Secret, err = sealSeed(p, key, c.UserID)
	}
	return key, stale, err
}

// matchTOTP checks a code against a stored seed, and returns its time step. A seed
// that no key opens matches nothing.
func (t *txn) matchTOTP(c *Credential, code Secret, lastStep int64) (step int64, ok bool) {
	key, _, err := openSeed(t.policy, c)
	if err != nil {
		t.logger.ErrorContext(t.ctx, "users: an authenticator app's seed can't be read; check Config.SecretKeys", "user", c.UserID, "error", err)
		return 0, false
	}
	step, ok = key.Match(string(code), t.now, lastStep)
	if ok && t.policy.cfg.Hardened {
		// ASVS gives a code 30 seconds, so that of the step before is too old.
		current, _ := key.Match(key.Code(t.now), t.now, 0)
		ok = step >= current
	}
	return step, ok
}
