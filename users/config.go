package users

import (
	"context"
	"log/slog"
	"time"
)

// A Config holds every choice that a host can make. The zero Config is complete
// and safe: sign-up is closed, and strangers see nothing.
type Config struct {
	// Roles maps each role's name to its capabilities. If nil, the roles are
	// "admin", "member" and "guest", the last two with no capability.
	Roles map[string][]string

	// TopRole holds every capability, and its last active holder can't be
	// removed. DefaultRole is given when no role is named, and GuestRole to
	// guests. Each must be in Roles. If empty they are "admin", "member" and
	// "guest", and are added to Roles where needed.
	TopRole, DefaultRole, GuestRole string

	// Levels gives each of these capabilities to every user at or above a level.
	Levels map[string]int

	// TopLevel is the level that [Service.EnsureAdmin] gives. If 0, it is the
	// highest in Levels. Without Levels, where a level is only a rank, it is 1,000
	// if 0, and every holder of TopRole ranks at least that high.
	TopLevel int

	// Visibility opens users to those who lack [CapListUsers].
	Visibility Visibility

	// StaffMetaKeys are keys of [User.Meta] that only [CapEditUsers] may set.
	// People read all of their own meta, and change the other keys.
	StaffMetaKeys []string

	// OpenRegistration lets anyone sign up with [Service.Register].
	OpenRegistration bool

	// VerifyEmail keeps those who sign up from signing in until they confirm
	// their email, and holds back a change of one's own email until the new
	// mailbox confirms it. It needs a Mailer. Accounts that staff made or
	// imported sign in either way.
	VerifyEmail bool

	// EmailLogin makes the email the username of new accounts, and has such a
	// username follow the email.
	EmailLogin bool

	// Guests lets anyone get a throwaway account with [Service.CreateGuest].
	Guests bool

	// SelfDelete lets people delete their own account without [CapDeleteUsers].
	SelfDelete bool

	// PinExternalID makes the first username the external id of a user who is
	// given none, so that they keep one public name through renames.
	PinExternalID bool

	// DistinctIDs keeps any user's ID from reading like another's external id,
	// for APIs that show either in one place.
	DistinctIDs bool

	// ReauthWindow is how long after signing in people may change their own
	// password or email without giving the current password. If 0, 10 minutes.
	ReauthWindow time.Duration

	// InsecureSkipReauth lifts that limit: a stolen session can take the account.
	InsecureSkipReauth bool

	// InsecureKeysChangeCredentials lets an API key change its owner's password
	// and email.
	InsecureKeysChangeCredentials bool

	Password  PasswordPolicy
	Lifetimes Lifetimes
	Limits    Limits

	// Mailer sends resets, invitations and confirmations, with links to the
	// pages in Links. If nil, those flows fail with [ErrNoMailer].
	Mailer Mailer
	Links  Links

	// BeforeCommit runs inside the transaction of each change, and an error
	// from it undoes the change and reaches the caller. Return an [*Error] for a
	// refusal that may be shown. An SQL backend's Tx function gets the
	// transaction from ctx, so that the host's own rows commit with the user.
	// The user's row is already written, or for [ActionErase] not yet removed.
	//
	// It runs again if the transaction is retried, and in the dry run of an
	// import, so it should have no effect outside the transaction. Given its ctx,
	// a Service reads inside the transaction, and refuses to write. While one
	// call of it takes over 5 seconds, other writes fail with [ErrUnavailable].
	BeforeCommit func(ctx context.Context, c Change) error

	// AfterCommit runs once for each committed change, before the call that made
	// it returns. It may use the Service freely.
	AfterCommit func(ctx context.Context, c Change)

	// Now is the clock. If nil, [time.Now].
	Now func() time.Time

	// Logger gets the failures of background work. If nil, [slog.Default].
	Logger *slog.Logger
}

// Visibility says what people see of others when they lack [CapListUsers]. The
// zero Visibility shows nothing.
//
// A user's card is their id, UUID, name, slug, URL, description, avatar and
// location. Only active users have one.
type Visibility struct {
	// Cards says whose cards anyone, signed in or not, may read and list.
	Cards Cards

	// Peers shows more cards to the holders of a capability.
	Peers []PeerRule

	// Fields and MetaKeys are added to the card.
	Fields   Fields
	MetaKeys []string

	// SearchUsername lets a search of cards match the username, which it can
	// then be used to work out.
	SearchUsername bool

	// Avatars lets anyone fetch the avatar of any active user, by any name of
	// theirs but the email.
	Avatars bool

	// RevealUnknown answers [ErrNotFound] for a user who doesn't exist, and
	// [ErrForbidden] or [ErrUnauthenticated] for one who is hidden. Otherwise
	// both get the same answer.
	RevealUnknown bool
}

// Cards says whose cards are public.
type Cards string

// The choices for [Visibility.Cards].
const (
	CardsNone      Cards = ""
	CardsPublished Cards = "published" // of users with [User.Published]
	CardsAll       Cards = "all"
)

// A PeerRule lets the holders of the capability Viewer see the cards of the
// holders of the capability Seen.
type PeerRule struct {
	Viewer, Seen string
}

// A PasswordPolicy says which passwords are accepted and how they are hashed.
// Whatever it says, a password is never the user's name or email, nor one of
// the 3,000 commonest, and is never cut short.
type PasswordPolicy struct {
	// MinLength and MaxLength count code points in NFC. If 0, they are 8 and
	// 256; MaxLength is at most 1,024. NIST SP 800-63B asks for at least 15
	// where a password is the only factor.
	MinLength, MaxLength int

	// Check, if set, can refuse a new password that passed the other rules. The
	// text of its error is shown to the user, and reads on from "password". It
	// runs outside any transaction.
	Check func(ctx context.Context, password Secret, u User) error

	// NoSelfChange keeps people without [CapEditUsers] from changing their own
	// password, other than by a mailed link.
	NoSelfChange bool

	// Cost is that of new hashes. Others are replaced at the next sign-in.
	Cost HashCost

	// Schemes adds formats of imported hashes to the built-in ones.
	Schemes []HashScheme

	// MaxQueue is how many calls may wait to hash while GOMAXPROCS do; more fail
	// with [ErrUnavailable]. If 0, 512.
	MaxQueue int
}

// A HashCost holds the parameters of argon2id.
type HashCost struct {
	MemoryKiB uint32 // if 0, 19,456 (19 MiB)
	Time      uint32 // passes; if 0, 2
	Threads   uint8  // if 0, 1
}

// A HashScheme verifies the password hashes of another system.
type HashScheme struct {
	// Prefix starts every hash of the scheme. It is tried before the built-in
	// schemes.
	Prefix string

	// Check, if set, refuses at import a hash that is malformed or too costly.
	Check func(hash Secret) error

	// Verify reports whether the password, as typed, made the hash.
	Verify func(hash, password Secret) bool
}

// Lifetimes says how long things last. A zero field takes its default.
type Lifetimes struct {
	Session time.Duration // 30 days, which is also the most
	Idle    time.Duration // ends a session unused for so long; none, else at least 2 minutes

	Reset        time.Duration // of the mailed token; 1 hour
	Verification time.Duration // 1 day
	Invitation   time.Duration // 7 days

	// [Service.Sweep] erases what is older than these.
	Trash  time.Duration // 30 days
	Guest  time.Duration // since last seen; 30 days
	Events time.Duration // for ever
}

// Limits are the rates at which throttling sets in. A zero field takes its
// default. The counts are kept in the store, so they hold across processes.
// Those by address apply only if the [Actor] has a [Client] with one; an IPv6
// address counts by its /64.
type Limits struct {
	// FreeFailures is how many wrong passwords for one account from one address
	// cause no wait (5). The wait then doubles from 1 second to 15 minutes.
	FreeFailures int

	// AddressFailures is the same for one address and any accounts, in an hour (50).
	AddressFailures int

	// AccountFailures is the most wrong passwords for one account in an hour
	// (100). Addresses that it has signed in from are exempt.
	AccountFailures int

	SignUps int // from one address in an hour (60)
	Guests  int // from one address in an hour (120)

	// Mails that people cause without [CapEditUsers], in an hour.
	MailsPerRecipient int // 5
	MailsPerAddress   int // 100
}
