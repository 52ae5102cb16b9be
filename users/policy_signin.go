package users

import (
	"slices"
	"time"

	"github.com/userkit/userkit/users/internal/rate"
)

// lastSeenInterval is the least time between two writes of a last-seen time.
const lastSeenInterval = time.Minute

// A way is how somebody shows who they are.
type way string

const (
	wayPassword way = "password"
	wayHost     way = "host" // the host's own code vouches for them
	wayGuest    way = "guest"
)

// A signInAttempt is what a way hands to the gate, once it has found out who
// somebody is.
type signInAttempt struct {
	way      way
	client   Client
	password credential[passwordData] // for wayPassword

	// oneRequest asks for an Actor alone, and no session.
	oneRequest bool
}

// signInRefusal returns why u can't sign in by an attempt, or nil. It may be shown,
// since the caller has proved to be u.
func (p *policy) signInRefusal(u *User, attempt *signInAttempt) error {
	switch {
	case u.Status != StatusActive:
		return refuse(ErrForbidden, "this account is disabled").because(ErrDisabled)
	case p.isUnclaimed(u) && attempt.way != wayHost, p.cfg.VerifyEmail && attempt.password.data.Unconfirmed:
		return refuse(ErrForbidden, "confirm your email first, with the link that was mailed to you").because(ErrUnverified)
	}
	return nil
}

// mayAct reports whether u's sessions and keys work, and the host's word for them.
func mayAct(u *User) bool { return u.Status == StatusActive }

// isLive reports whether a credential exists, has not expired, and is no idle session.
func (p *policy) isLive(c *Credential, now time.Time) bool {
	idle := p.cfg.Lifetimes.Idle
	return c.Kind != "" && !c.expiredAt(now) && (c.Kind != string(kindSession) || idle == 0 || now.Sub(c.UsedAt) < idle)
}

// actorThrough returns u acting through a session, a key or a password. With the
// zero Credential the host vouches for u.
func (p *policy) actorThrough(u *User, c *Credential, client Client) (Actor, error) {
	who := &identity{user: *u, powers: p.roles.powersOf(u), kind: c.Kind, key: c.Key}
	switch c.Kind {
	case string(kindSession):
		session, err := kindSession.decode(*c)
		if err != nil {
			return Actor{}, err
		}
		if !session.data.Unproved && !u.Guest {
			who.signedInAt = c.CreatedAt
		}
	case string(kindPassword):
		password, err := kindPassword.decode(*c)
		if err != nil {
			return Actor{}, err
		}
		who.generation = password.data.Generation
	case string(kindKey):
		key, err := kindKey.decode(*c)
		if err != nil {
			return Actor{}, err
		}
		if maker := key.data.Maker; maker != nil {
			ceiling := powers{all: maker.All, capabilities: maker.Capabilities, level: maker.Level}
			who.powers, who.narrowed = who.powers.within(ceiling), !ceiling.covers(who.powers)
		}
		if key.data.Capabilities != nil {
			who.powers, who.narrowed = who.powers.narrowed(key.data.Capabilities), true
		}
	}
	return Actor{who: who, client: client}, nil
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

// passwordLimits returns the limits on guessing a password, from a network that may
// be "". The first is for that login and network alone.
//
// The limits that a caller can observe count by the login that was typed. If they
// counted by account, throttling a username would reveal which email goes with it.
// The ceiling on the account is therefore hidden: beyond it, every password is
// answered as wrong. A network that the user has signed in from is exempt from both
// ceilings, so that guessers can't lock the owner out.
func (p *policy) passwordLimits(login, account, network string, knownNetwork bool) (visible, hidden []rate.Limit) {
	most := p.cfg.Limits
	visible = []rate.Limit{{Key: "guess " + login + " " + network, Free: most.FreeFailures, Window: day, DoubleEvery: 1, Consecutive: true}}
	if network != "" {
		visible = append(visible, rate.Limit{Key: "guess-from " + network, Free: most.AddressFailures, Window: time.Hour, DoubleEvery: 2})
	}
	if knownNetwork {
		return visible, nil
	}
	return append(visible, rate.Hourly("guess-as "+login, most.AccountFailures)), []rate.Limit{rate.Hourly("guess-at "+account, most.AccountFailures)}
}

// writeLimits returns the limit on the changes that actor makes. Those with which
// people defend their account count apart, so that a thief can't use them up.
func (p *policy) writeLimits(actor Actor, event *Event) []rate.Limit {
	if actor.ID() == 0 || managesUsers(actor) {
		return nil
	}
	what := "writes "
	if event.Action == ActionRevokeSession || event.Action == ActionRevokeKey || slices.Contains(event.Fields, "password") {
		what = "revocations "
	}
	return []rate.Limit{{Key: what + idKey(actor.ID()), Free: p.cfg.Limits.Writes, Window: 10 * time.Minute}}
}

// renameLimits returns the limits on an edit whose answer tells actor whether a
// username or an email is taken. One address gets as many tries as at sign-up.
func (p *policy) renameLimits(actor Actor, edit *userEdit) []rate.Limit {
	if edit.changed()&(FieldUsername|FieldEmail) == 0 || actor.Can(CapListUsers) || !actor.is(&edit.before) {
		return nil
	}
	return append(perAddress(actor, "rename-from", p.cfg.Limits.SignUps), rate.Hourly("rename "+idKey(actor.ID()), p.cfg.Limits.Renames))
}

// perAddress returns an hourly limit on the actor's address. There is none for the
// host's own code, or if the address is unknown.
func perAddress(actor Actor, what string, most int) []rate.Limit {
	network := actor.client.network()
	if network == "" || actor.IsSystem() {
		return nil
	}
	return []rate.Limit{rate.Hourly(what+" "+network, most)}
}
