package users

import (
	"fmt"
	"net/netip"
	"time"

	"github.com/google/uuid"
)

// An Actor is whoever makes a call. The zero Actor is anonymous, [System] is
// the host's own code, and the others come from [Service.Authenticate],
// [Service.SignIn] and [Service.ActorFor].
//
// An Actor is meant to last for one request. Reads go by what it held when it
// was made; writes look at its user and its session again, in the transaction.
type Actor struct {
	who    *identity // nil if anonymous
	client Client
}

// System is the host's own code. It may do anything except remove the last
// administrator. Never act as System on input that nobody has authorised.
var System = Actor{who: &identity{system: true, powers: powers{all: true, level: MaxLevel}}}

// An identity is never changed once an Actor has it.
type identity struct {
	system     bool
	user       User
	powers     powers
	signedInAt time.Time

	// What vouches for the user. kind is empty if the host does.
	kind, key  string
	generation string // of the password, for kindPassword
	narrowed   bool   // for kindKey
}

// A Client is where a call comes from. It is used for throttling, and shown in
// the list of sessions.
type Client struct {
	Addr      netip.Addr // zero if unknown
	UserAgent string
}

// WithClient returns a copy of a whose calls come from c.
func (a Actor) WithClient(c Client) Actor {
	a.client = Client{Addr: c.Addr.Unmap().WithZone(""), UserAgent: cut(storable(c.UserAgent), 300)}
	return a
}

// WithSignInTime returns a copy of a that last proved who they are at t, for
// [Config.ReauthWindow]. It is for actors from [Service.ActorFor].
func (a Actor) WithSignInTime(t time.Time) Actor {
	if a.who != nil {
		who := *a.who
		who.signedInAt = t
		a.who = &who
	}
	return a
}

// Client returns what [Actor.WithClient] set.
func (a Actor) Client() Client { return a.client }

// IsAnonymous reports whether nobody is signed in.
func (a Actor) IsAnonymous() bool { return a.who == nil }

// IsSystem reports whether a is the host's own code.
func (a Actor) IsSystem() bool { return a.who != nil && a.who.system }

// ID returns the ID of the acting user, or 0 if a is anonymous or System.
func (a Actor) ID() int64 {
	if a.who == nil {
		return 0
	}
	return a.who.user.ID
}

// User returns the acting user, who is zero if a is anonymous or System.
func (a Actor) User() User {
	if a.who == nil {
		return User{}
	}
	return a.who.user.Clone()
}

// Can reports whether a holds a capability. The top role holds them all, and an
// API key only those that it was narrowed to.
func (a Actor) Can(capability string) bool { return a.who != nil && a.who.powers.can(capability) }

// Level returns the level that a ranks at, and may grant: that of the acting
// user, or more by [Config.TopLevel].
func (a Actor) Level() int {
	if a.who == nil {
		return 0
	}
	return a.who.powers.level
}

// SessionID returns the ID of the session that a acts through, or [uuid.Nil].
func (a Actor) SessionID() uuid.UUID { return a.proofID(kindSession) }

// KeyID returns the ID of the API key that a acts through, or [uuid.Nil].
func (a Actor) KeyID() uuid.UUID { return a.proofID(kindKey) }

// String returns "anonymous", "system", or "user" and the ID.
func (a Actor) String() string {
	switch {
	case a.IsAnonymous():
		return "anonymous"
	case a.IsSystem():
		return "system"
	}
	return fmt.Sprintf("user %d", a.ID())
}

func (a Actor) proofID(kind string) uuid.UUID {
	if !a.through(kind) {
		return uuid.Nil
	}
	return publicID(a.who.key)
}

func (a Actor) through(kind string) bool { return a.who != nil && a.who.kind == kind }

func (a Actor) is(u *User) bool { return a.ID() != 0 && a.ID() == u.ID }

func (a Actor) covers(held powers) bool { return a.who != nil && a.who.powers.covers(held) }

// need refuses an actor who lacks a capability.
func (a Actor) need(capability string) error {
	if a.Can(capability) {
		return nil
	}
	return a.denied("this needs the capability %s", capability)
}

// denied is ErrForbidden, or ErrUnauthenticated if signing in might help.
func (a Actor) denied(format string, args ...any) *Error {
	if a.IsAnonymous() {
		return errSignIn()
	}
	return refuse(ErrForbidden, format, args...)
}

func errSignIn() *Error { return refuse(ErrUnauthenticated, "sign in first") }

// network is what throttling counts as one address; it is empty if unknown.
func (c Client) network() string {
	switch {
	case c.Addr.Is4():
		return c.Addr.String()
	case c.Addr.Is6():
		return netip.PrefixFrom(c.Addr, 64).Masked().String()
	}
	return ""
}
