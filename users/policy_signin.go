package users

import (
	"cmp"
	"slices"
	"time"

	"github.com/userkit/userkit/users/internal/rate"
)

// lastSeenInterval is the least time between two writes of a last-seen time.
const lastSeenInterval = time.Minute

const (
	challengeLifetime     = 10 * time.Minute
	impersonationLifetime = time.Hour
)

// A signInAttempt is what a way hands to the gate, once it has found out who
// somebody is. It is also what the security log reports.
type signInAttempt struct {
	way          Way
	secondFactor Way    // set in the second step
	multiFactor  bool   // the way stands for two factors by itself
	detail       string // for SecurityEvent.Detail
	client       Client
	userID       int64 // as soon as the way knows it

	// provedAt is when the person was checked, if that was earlier than now. undated
	// says that nobody knows when, so that the session never counts as recent.
	provedAt time.Time
	undated  bool

	password     credential[passwordData] // for WayPassword
	entryID      string                   // of the failure among the user's sign-ins that stands for it so far
	impersonator *actorSource             // for WayImpersonation

	// oneRequest asks for an Actor alone, and no session.
	oneRequest bool
}

// event returns the attempt as the security log has it.
func (a *signInAttempt) event(now time.Time, result error) SecurityEvent {
	e := SecurityEvent{At: now, Way: a.way, SecondFactor: a.secondFactor, UserID: a.userID, Client: a.client, Detail: a.detail}
	e.Outcome, e.Reason = outcomeOf(result)
	if a.impersonator != nil {
		e.ImpersonatorID = a.impersonator.UserID
	}
	return e
}

// signInRefusal returns why u can't sign in by an attempt, or nil. It may be shown,
// since the caller has proved to be u. That proof isn't complete while a second factor
// is due, so a suspension and its reason are told only after that.
func (p *policy) signInRefusal(u *User, attempt *signInAttempt, now time.Time) *Error {
	// The host has its own means of checking people, and so has an impersonator's sign-in.
	vouched := attempt.way == WayHost || attempt.way == WayImpersonation
	switch {
	case u.Status != StatusActive:
		return refuse(ErrForbidden, "this account is disabled").because(ErrDisabled)
	case p.isUnclaimed(u) && !vouched, p.cfg.VerifyEmail && attempt.password.data.Unconfirmed:
		return errUnverified()
	case u.SecondFactor && !vouched && !attempt.multiFactor && attempt.secondFactor == "":
		return refuse(ErrForbidden, "this account needs a second factor to sign in").because(ErrSecondFactorNeeded)
	case u.isSuspendedAt(now):
		until := u.SuspendedUntil.Format("2006-01-02 15:04 MST")
		if u.SuspensionReason == "" || attempt.way == WayImpersonation {
			return refuse(ErrForbidden, "this account is suspended until %s", until).because(ErrSuspended)
		}
		return refuse(ErrForbidden, "this account is suspended until %s: %s", until, u.SuspensionReason).because(ErrSuspended)
	}
	return nil
}

func errUnverified() *Error {
	return refuse(ErrForbidden, "confirm your email first, with the link that was mailed to you").because(ErrUnverified)
}

// mayAct reports whether u can act at all: through a session, a key or Service.ActorFor.
func mayAct(u *User, now time.Time) bool { return u.Status == StatusActive && !u.isSuspendedAt(now) }

func (p *policy) requiresSecondFactor(u *User) bool {
	required := p.cfg.RequireSecondFactor
	return !u.Guest && (required.Everyone || len(required.Capabilities) > 0 && slices.ContainsFunc(required.Capabilities, p.roles.powersOf(u).can))
}

func (p *policy) requirePasswordSignIn() error {
	if p.cfg.NoPasswordSignIn {
		return refuse(ErrForbidden, "this site doesn't use passwords; sign in another way").because(ErrNoPasswords)
	}
	return nil
}

// requireRecent refuses an actor who has not signed in within the given time, or within
// Config.ReauthWindow if that is 0. Config.InsecureSkipReauth doesn't affect it.
func (p *policy) requireRecent(actor Actor, within time.Duration) error {
	if err := actor.RequireUser(); err != nil || actor.IsSystem() {
		return err
	}
	if at := actor.Authentication().At; at.IsZero() || p.clock().Sub(at) > cmp.Or(within, p.cfg.ReauthWindow) {
		return errReauth()
	}
	return nil
}

func (p *policy) requireRecentIfHardened(actor Actor) error {
	if !p.cfg.Hardened {
		return nil
	}
	return p.requireRecent(actor, 0)
}

func errReauth() *Error {
	return refuse(ErrForbidden, "confirm that it is you").because(ErrReauthNeeded)
}

// isLive reports whether a credential exists, has not expired, and is no idle session.
func (p *policy) isLive(c *Credential, now time.Time) bool {
	idle := p.cfg.Lifetimes.Idle
	return c.Kind != "" && !c.expiredAt(now) && (c.Kind != string(kindSession) || idle == 0 || now.Sub(c.UsedAt) < idle)
}

// actorThrough returns u acting through a session, a key or a password. With the
// zero Credential the host vouches for u. It fails with ErrUnauthenticated for a
// credential that is too weak for u.
func (p *policy) actorThrough(u *User, c *Credential, client Client) (Actor, error) {
	who := &identity{user: *u, powers: p.roles.powersOf(u), via: actorSource{UserID: u.ID, Kind: c.Kind, Key: c.Key}}
	if err := applyCredential(who, c); err != nil {
		return Actor{}, err
	}
	way := who.proved.Way
	singleFactor := !who.proved.MultiFactor && way != WayImpersonation
	predatesFactor := singleFactor && u.SecondFactor && way != WayHost && way != WayKey
	switch required := p.requiresSecondFactor(u); {
	case predatesFactor && (required || c.Kind == string(kindPassword)):
		// A thief may hold a session that could only enrol. It must not start to work when
		// the owner sets up a factor.
		return Actor{}, errBadToken()
	case predatesFactor || u.Guest:
		who.proved.At = time.Time{}
	case required && singleFactor && !u.SecondFactor:
		who.mustEnrol, who.powers = true, powers{}
		if way == WayProvider {
			// Enrolling needs a recent sign-in, and some providers never report one.
			who.proved.At = c.CreatedAt
		}
	}
	return Actor{who: who, client: client}, nil
}

// applyCredential gives an identity what follows from the credential that it acts through.
func applyCredential(who *identity, c *Credential) error {
	switch c.Kind {
	case "":
		who.proved.Way = WayHost
	case string(kindSession):
		session, err := kindSession.decode(*c)
		if err != nil {
			return err
		}
		data := &session.data
		who.proved = Authentication{Way: cmp.Or(data.Way, WayPassword), SecondFactor: data.SecondFactor, MultiFactor: data.MultiFactor}
		if !data.Unproved {
			who.proved.At = cmp.Or(data.ProvedAt, c.CreatedAt)
		}
		who.impersonation = data.Impersonator
	case string(kindPassword):
		password, err := kindPassword.decode(*c)
		if err != nil {
			return err
		}
		who.proved.Way, who.via.Generation = WayPassword, password.data.Generation
	case string(kindKey):
		key, err := kindKey.decode(*c)
		if err != nil {
			return err
		}
		who.proved.Way = WayKey
		if maker := key.data.Maker; maker != nil {
			ceiling := powers{all: maker.All, capabilities: maker.Capabilities, level: maker.Level}
			who.powers, who.narrowed = who.powers.within(ceiling), !ceiling.covers(who.powers)
		}
		if key.data.Capabilities != nil {
			who.powers, who.narrowed = who.powers.narrowed(key.data.Capabilities), true
		}
	}
	return nil
}

func errBadToken() error {
	return refuse(ErrUnauthenticated, "the session or key is unknown, expired or revoked; sign in again")
}

func requireSession(actor Actor) error {
	switch {
	case actor.IsAnonymous():
		return errSignIn()
	case !actor.usesSession():
		return refuse(ErrInvalid, "you are not signed in through a session")
	}
	return nil
}

// guessLimits are the limits on guessing a password.
type guessLimits struct {
	login   []rate.Limit // the first is for that login and network alone
	address []rate.Limit // empty if the client has none
	hidden  []rate.Limit
}

// passwordLimits returns the limits for a network that may be "".
//
// The limits that a caller can observe count by the login that was typed. If they
// counted by account, throttling a username would reveal which email goes with it.
// The ceiling on the account is therefore hidden: beyond it, every password is
// answered as wrong. A network that the user has signed in from is exempt from both
// ceilings, so that guessers can't lock the owner out.
func (p *policy) passwordLimits(login, account, network string, knownNetwork bool) (limits guessLimits) {
	most := p.cfg.Limits
	limits.login = []rate.Limit{{Key: "guess " + login + " " + network, Free: most.FreeFailures, Window: day, DoubleEvery: 1, Consecutive: true}}
	if network != "" {
		limits.address = []rate.Limit{{Key: "guess-from " + network, Free: most.AddressFailures, Window: time.Hour, DoubleEvery: 2}}
	}
	if !knownNetwork {
		limits.login = append(limits.login, rate.Hourly("guess-as "+login, most.AccountFailures))
		limits.hidden = []rate.Limit{rate.Hourly("guess-at "+account, most.AccountFailures)}
	}
	return limits
}

// codeLimits returns the limit on wrong codes under a key, which counts them in a
// row from any address and for any challenge.
func codeLimits(key string) []rate.Limit {
	return []rate.Limit{{Key: "code " + key, Free: 5, Window: 30 * day, DoubleEvery: 1, Consecutive: true}}
}

// totpCeiling stops an app's codes after 100 wrong ones in a row, as NIST SP 800-63B
// asks. Waits alone would let a patient guesser succeed within some years.
func totpCeiling(userID int64) []rate.Limit {
	return []rate.Limit{{Key: "totp " + idKey(userID), Free: 100, Window: 30 * day, Consecutive: true}}
}

// secondFactorLimits returns all the limits on a user's wrong second factors.
func secondFactorLimits(userID int64) []rate.Limit {
	return append(codeLimits(idKey(userID)), totpCeiling(userID)...)
}

// writeLimits returns the limit on the changes that actor makes. Those with which
// people defend their account count apart, so that a thief can't use them up.
func (p *policy) writeLimits(actor Actor, event *Event) []rate.Limit {
	if actor.ID() == 0 || managesUsers(actor) {
		return nil
	}
	what := "writes "
	switch {
	case event.Action == ActionRevokeKey:
		return nil // making the keys was counted
	case event.Action == ActionRevokeSession:
		what = "sign-outs "
	case slices.Contains(event.Fields, "password"):
		what = "passwords "
	}
	return []rate.Limit{{Key: what + idKey(actor.ID()), Free: p.cfg.Limits.Writes, Window: 10 * time.Minute}}
}

// renameLimits returns the limits on an edit whose answer tells actor whether a
// name or a unique value is taken. One address gets as many tries as at sign-up.
func (p *policy) renameLimits(actor Actor, edit *userEdit) []rate.Limit {
	unique := p.fieldKeys(func(field *ProfileField) bool {
		return field.Unique && !sameJSON(edit.before.Meta[field.Key], edit.after.Meta[field.Key])
	})
	if edit.changed()&nameFields == 0 && len(unique) == 0 || actor.Can(CapListUsers) || !actor.is(&edit.before) {
		return nil
	}
	return append(perAddress(actor, "rename-from", p.cfg.Limits.SignUps), rate.Hourly("rename "+idKey(actor.ID()), p.cfg.Limits.Renames))
}

// perAddress returns an hourly limit on the actor's address. There is none for the
// host's own code, or if the address is unknown.
func perAddress(actor Actor, what string, most int) []rate.Limit {
	network := actor.client.counterKey()
	if network == "" || actor.IsSystem() {
		return nil
	}
	return []rate.Limit{rate.Hourly(what+" "+network, most)}
}
