package users

import (
	"fmt"
	"net/netip"
	"slices"
	"time"

	"github.com/google/uuid"

	"github.com/userkit/userkit/users/internal/textkey"
	"github.com/userkit/userkit/users/internal/tokens"
)

// The capabilities that the library checks. Hosts add their own in
// [Config.Roles], and check them with [Actor.Can].
const (
	// CapListUsers allows reading every user in full, and the audit log.
	CapListUsers = "list_users"
	// CapCreateUsers allows creating, inviting and importing users.
	CapCreateUsers = "create_users"
	// CapEditUsers allows changing other users' profiles and credentials, and any
	// user's Status, ExternalID, Published and EmailVerified.
	CapEditUsers = "edit_users"
	// CapDeleteUsers allows trashing, restoring and erasing users.
	CapDeleteUsers = "delete_users"
	// CapPromoteUsers allows changing roles, groups, extra capabilities and levels.
	CapPromoteUsers = "promote_users"
	// CapImpersonateUsers allows [Service.Impersonate], under [Config.Impersonation].
	CapImpersonateUsers = "impersonate_users"
)

// An Actor is whoever makes a call. The zero Actor is anonymous, [System] is
// the host's own code, and the others come from [Service.Authenticate],
// [Service.SignIn] and [Service.ActorFor].
//
// Keep an Actor for one request only. A read trusts the capabilities that the
// Actor had when it was made. A write checks the user and their session again,
// inside its transaction.
type Actor struct {
	who    *identity // nil if anonymous
	client Client
}

// System is the host's own code. It may do anything except remove the last
// administrator, so never act as System on input that nobody has authorised.
//
// Like any actor, it gets only the fields that a read's [Context] has. Pass
// [ContextEdit] for all of them.
var System = Actor{who: &identity{system: true, powers: powers{all: true, level: MaxLevel}}}

// An identity is what an Actor knows of its user. Actors share it, so it is
// never changed.
type identity struct {
	system   bool
	user     User
	powers   powers
	via      actorSource
	narrowed bool // for an API key

	proved    Authentication
	timeGiven bool // the host has set proved.At

	// mustEnrol says that the user lacks a second factor that is required of them.
	// enrolling marks a copy from forEnrolment, which is let through in spite of that.
	mustEnrol, enrolling bool

	// For an impersonation: how to find the member of staff, and who they are.
	impersonation *actorSource
	impersonator  User
}

// An actorSource is what it takes to check an actor again: their user, and the
// credential that they act through. Kind is empty if the host authenticated them.
type actorSource struct {
	UserID     int64  `json:"user"`
	Kind       string `json:"kind,omitempty"`
	Key        string `json:"key,omitempty"`
	Generation string `json:"generation,omitempty"` // for a password
}

// A Way is a means by which somebody shows who they are. Later releases may add ways.
type Way string

// The ways.
const (
	WayPassword      Way = "password"
	WayPasskey       Way = "passkey"
	WaySignInCode    Way = "sign_in_code" // a mailed code
	WayProvider      Way = "provider"
	WayHost          Way = "host" // the host's own code vouched for them
	WayGuest         Way = "guest"
	WayImpersonation Way = "impersonation"
	WayKey           Way = "api_key"

	// These serve only as a second factor.
	WayTOTP         Way = "totp" // an authenticator app
	WayRecoveryCode Way = "recovery_code"

	// WaySession appears only in the security log, for a session's token that was refused.
	WaySession Way = "session"
)

// An Authentication says how and when an [Actor] showed who they are. Get it from
// [Actor.Authentication].
type Authentication struct {
	_ mayGrow

	// At is when they last did so. It is zero for an actor who never counts as recently
	// signed in: an API key, a guest, an impersonation, and a session from before its
	// user added a second factor.
	At time.Time

	Way          Way
	SecondFactor Way // empty if none was given

	// MultiFactor is true if they gave a second factor, used a passkey with a PIN or a
	// fingerprint, or came through a provider whose own second factor is trusted.
	MultiFactor bool
}

// A Client is where a call comes from. Rate limits count by its address, and the
// list of sessions shows it.
type Client struct {
	Addr      netip.Addr // zero if unknown
	UserAgent string

	// AcceptLanguage is the request's Accept-Language header. It chooses the language of
	// a mail to a user who has no locale. Sessions and keys don't record it.
	AcceptLanguage string
}

// network returns what rate limits count as one address, or "" if it is unknown.
func (c Client) network() string {
	switch {
	case c.Addr.Is4():
		return c.Addr.String()
	case c.Addr.Is6():
		return netip.PrefixFrom(c.Addr, 64).Masked().String()
	}
	return ""
}

// counterKey returns network in the form that rate limits store, which doesn't spell
// out the address: a counter may outlive the user whose address it was.
func (c Client) counterKey() string {
	if c.network() == "" {
		return ""
	}
	return tokens.Key(c.network())[:24]
}

// WithClient returns a copy of a whose calls come from c.
func (a Actor) WithClient(c Client) Actor {
	bounded := func(text string) string { return textkey.Cut(textkey.Storable(text), 300) }
	a.client = Client{Addr: c.Addr.Unmap().WithZone(""), UserAgent: bounded(c.UserAgent), AcceptLanguage: bounded(c.AcceptLanguage)}
	return a
}

// WithSignInTime returns a copy of a that last signed in at t. Use it on an actor
// from [Service.ActorFor], so that [Config.ReauthWindow] can apply to them.
func (a Actor) WithSignInTime(t time.Time) Actor {
	return a.with(func(who *identity) { who.proved.At, who.timeGiven = t, true })
}

// with returns a copy of a with a changed identity.
func (a Actor) with(change func(*identity)) Actor {
	if a.who != nil {
		who := *a.who
		change(&who)
		a.who = &who
	}
	return a
}

// Authentication returns how and when the actor showed who they are. It is zero for an
// anonymous actor and for System. See also [Service.RequireRecentSignIn].
func (a Actor) Authentication() Authentication {
	if a.who == nil {
		return Authentication{}
	}
	return a.who.proved
}

// MustEnrol reports whether the actor has yet to set up a second factor that
// [Config.RequireSecondFactor] demands. Such an actor holds no capability, and can only
// set one up or sign out.
func (a Actor) MustEnrol() bool { return a.who != nil && a.who.mustEnrol }

// forEnrolment returns a copy of a that isn't refused for lacking a second factor.
// It still holds no capability.
func (a Actor) forEnrolment() Actor {
	return a.with(func(who *identity) { who.mustEnrol, who.enrolling = false, true })
}

// RequireUser returns nil if a is signed in and may use their account. Otherwise it
// returns an [*Error] with [ErrUnauthenticated], or with [ErrEnrolmentNeeded].
func (a Actor) RequireUser() error {
	if a.IsAnonymous() || a.MustEnrol() {
		return a.denied("")
	}
	return nil
}

// ImpersonatorID returns the ID of the member of staff who is acting as the user
// through [Service.Impersonate], or 0.
func (a Actor) ImpersonatorID() int64 {
	if a.who == nil {
		return 0
	}
	return a.who.impersonator.ID
}

// Impersonator returns the member of staff who is acting as the user through
// [Service.Impersonate], or the zero User.
func (a Actor) Impersonator() User {
	if a.who == nil {
		return User{}
	}
	return a.who.impersonator.Clone()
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

// User returns the acting user with every field set, or the zero User if a is
// anonymous or System.
func (a Actor) User() User {
	if a.who == nil {
		return User{}
	}
	return a.who.user.Clone()
}

// Can reports whether a holds a capability. The top role holds all capabilities.
// A narrowed API key holds only those that it lists.
func (a Actor) Can(capability string) bool { return a.who != nil && a.who.powers.can(capability) }

// Require returns nil if a holds a capability. Otherwise it returns an [*Error]
// of the kind [ErrForbidden], or [ErrUnauthenticated] if a is anonymous.
func (a Actor) Require(capability string) error {
	if a.Can(capability) {
		return nil
	}
	return a.denied("this needs the capability %s", capability)
}

// Level returns the level at which a ranks, which is also the highest that a may
// grant. It is the acting user's level, unless [Config.TopLevel] raises it.
func (a Actor) Level() int {
	if a.who == nil {
		return 0
	}
	return a.who.powers.level
}

// SessionID returns the ID of the session that a acts through, or [uuid.Nil].
func (a Actor) SessionID() uuid.UUID { return a.credentialID(string(kindSession)) }

// KeyID returns the ID of the API key that a acts through, or [uuid.Nil].
func (a Actor) KeyID() uuid.UUID { return a.credentialID(string(kindKey)) }

// IsNarrowed reports whether the actor uses an API key that may do less than its owner.
// That is a key with its own list of capabilities, or a key that staff made for a user
// who now holds more than they did.
//
// Such a key still passes [Actor.RequireUser]. If a route of yours checks no capability,
// refuse narrowed keys there, unless every key of the user's may use it.
func (a Actor) IsNarrowed() bool { return a.who != nil && a.who.narrowed }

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

func (a Actor) credentialID(kind string) uuid.UUID {
	if !a.through(kind) {
		return uuid.Nil
	}
	return tokens.PublicID(a.who.via.Key)
}

func (a Actor) through(kind string) bool { return a.who != nil && a.who.via.Kind == kind }

func (a Actor) usesSession() bool  { return a.through(string(kindSession)) }
func (a Actor) usesKey() bool      { return a.through(string(kindKey)) }
func (a Actor) usesPassword() bool { return a.through(string(kindPassword)) }

func (a Actor) is(u *User) bool { return a.ID() != 0 && a.ID() == u.ID }

func (a Actor) covers(held powers) bool { return a.who != nil && a.who.powers.covers(held) }

// denied returns ErrForbidden, or ErrUnauthenticated if signing in might help.
func (a Actor) denied(format string, args ...any) *Error {
	if a.IsAnonymous() {
		return errSignIn()
	}
	if a.MustEnrol() {
		return refuse(ErrForbidden, "set up a second factor first: this site requires one of you").because(ErrEnrolmentNeeded)
	}
	return refuse(ErrForbidden, format, args...)
}

func errSignIn() *Error { return refuse(ErrUnauthenticated, "sign in first") }

// powers are the capabilities and the level that somebody holds. The slice is
// sorted and shared, so it is never changed.
type powers struct {
	all          bool // every capability, named or not, as the top role has
	capabilities []string
	level        int
}

func (p powers) can(capability string) bool {
	_, found := slices.BinarySearch(p.capabilities, capability)
	return found || p.all
}

// covers reports whether p includes all of other.
func (p powers) covers(other powers) bool {
	if other.level > p.level || other.all && !p.all {
		return false
	}
	return !slices.ContainsFunc(other.capabilities, func(c string) bool { return !p.can(c) })
}

// narrowed keeps only the given capabilities, which are sorted.
func (p powers) narrowed(to []string) powers {
	kept := slices.DeleteFunc(slices.Clone(to), func(c string) bool { return !p.can(c) })
	return powers{capabilities: kept, level: p.level}
}

// within returns the part of p that ceiling covers.
func (p powers) within(ceiling powers) powers {
	switch {
	case ceiling.all:
	case p.all:
		p.all, p.capabilities = false, ceiling.capabilities
	default:
		p = p.narrowed(ceiling.capabilities)
	}
	p.level = min(p.level, ceiling.level)
	return p
}
