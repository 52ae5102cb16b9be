package users

import (
	"context"
	"encoding/json"
	"log/slog"
	"maps"
	"slices"
	"time"

	"github.com/userkit/userkit/users/internal/lists"
)

// A Config holds every setting of a [Service]. The zero Config is complete and
// safe: sign-up is closed, and strangers see nothing.
type Config struct {
	// Roles maps each role's name to its capabilities. If nil, the roles are
	// "admin", "member" and "guest", and the last two have no capability.
	Roles map[string][]string

	// TopRole holds every capability, and its last active holder can't be
	// removed. DefaultRole is given to a new user for whom no role is named, and
	// GuestRole to guests. Each must be in Roles. If empty they are "admin",
	// "member" and "guest", and are added to Roles where needed.
	TopRole, DefaultRole, GuestRole string

	// Levels maps a capability to a level. Every user at or above that level holds
	// the capability.
	Levels map[string]int

	// TopLevel is the level that [Service.EnsureAdmin] gives to the first
	// administrator. If 0, it is the highest level in Levels.
	//
	// Without Levels, a level grants nothing and only ranks users. TopLevel then
	// defaults to 1,000, and every holder of TopRole ranks at least that high.
	TopLevel int

	// Visibility shows parts of users' profiles to actors who lack [CapListUsers].
	Visibility Visibility

	// StaffMetaKeys are keys of [User.Meta] that only holders of [CapEditUsers] may
	// set. People can read all of their own meta, and change every other key of it.
	StaffMetaKeys []string

	// ProfileFields declares the host's own fields of a user.
	ProfileFields []ProfileField

	// Validate, if set, checks the host's own rules on every create, sign-up, edit and
	// imported row. It also runs when the built-in checks have found faults, so that all
	// are reported together; don't assume that the user is valid. An empty Code stands
	// for [CodeInvalid].
	//
	// It runs outside any transaction, and before any name is looked up, so its answer
	// never depends on who has an account.
	Validate func(ctx context.Context, v Validation) []FieldError

	// AllowedEmailDomains, if not empty, are the only domains that a new email may be at.
	// People then can't sign up without an email, or remove theirs. RefusedEmailDomains
	// are domains that it may not be at. Each domain includes its subdomains.
	AllowedEmailDomains, RefusedEmailDomains []string

	// ReservedUsernames are usernames that people can't choose for themselves, though
	// staff can give them out. Letter case and accents are ignored.
	ReservedUsernames []string

	// OpenRegistration lets anyone sign up with [Service.Register].
	OpenRegistration bool

	// VerifyEmail makes people who sign up confirm their email before they can sign
	// in. It also delays a change of one's own email until the new address is
	// confirmed. It needs a Mailer. Accounts that staff created or imported can
	// sign in without confirming.
	//
	// Until it is confirmed, the account is [User.Unclaimed].
	VerifyEmail bool

	// EmailLogin uses the email as the username of new accounts. When such an
	// account's email changes, its username changes too.
	EmailLogin bool

	// Guests lets anyone get a throwaway account with [Service.CreateGuest].
	Guests bool

	// SelfDelete lets people delete their own account without [CapDeleteUsers].
	SelfDelete bool

	// PinExternalID sets a new user's ExternalID to their username, unless one is
	// given. They then keep one public identifier even if they are renamed.
	PinExternalID bool

	// DistinctIDs makes sure that no user's ExternalID is another user's ID written
	// in digits. Set it for an API that accepts either in the same place.
	DistinctIDs bool

	// ReauthWindow is how long after signing in people may change their own
	// password or email without giving the current password. If 0, 10 minutes.
	ReauthWindow time.Duration

	// InsecureSkipReauth removes that limit, so whoever steals a session can take
	// over the account.
	InsecureSkipReauth bool

	// InsecureKeysChangeCredentials lets an API key change its owner's password
	// and email.
	InsecureKeysChangeCredentials bool

	// InsecureWeakPasswords accepts any password that isn't empty, however short or
	// common. It is for demonstrations and tests.
	InsecureWeakPasswords bool

	// Hardened turns on every setting that level 2 of OWASP ASVS 5 needs of a
	// library, a second factor for everybody among them. docs/hardening.md lists them.
	Hardened bool

	// SiteName is the site's name in authenticator apps, and on the pages and in the mails
	// unless their own options set another. It also counts as one of [PasswordPolicy.SiteWords].
	SiteName string

	// SecretKeys encrypt the seeds of authenticator apps (TOTP) in the store. Without a
	// key, apps are not offered. Each key is 32 random bytes in base64. Keep them apart
	// from the database.
	//
	// The first key encrypts, and every key is tried for decrypting. To replace a key,
	// put the new one first, and call [Service.Reseal].
	SecretKeys []Secret

	// Passkeys, if set, offers passkeys. Get one from package signin/passkey. Without
	// it, stored passkeys can be listed and removed, but adding or using one fails with
	// [ErrForbidden].
	Passkeys PasskeyVerifier

	// Providers are the outside services that people may sign in with. They need
	// [Links.ProviderCallback].
	Providers []Provider

	// SignInCodes lets people sign in with a mailed code. It needs a Mailer.
	SignInCodes bool

	// NoPasswordSignIn turns passwords off. Signing in with one, resetting one and
	// [Service.Register] then fail with [ErrNoPasswords]. It needs Providers, Passkeys or
	// SignInCodes. Stored passwords are kept, and work again once it is unset.
	NoPasswordSignIn bool

	// RequireSecondFactor says who must have a second factor. It needs SecretKeys or
	// Passkeys.
	RequireSecondFactor FactorRequirement

	// MailNewPlaces tells people by mail of a sign-in from a network that they have
	// not used in 180 days.
	MailNewPlaces bool

	// Impersonation lets holders of [CapImpersonateUsers] call [Service.Impersonate].
	Impersonation bool

	Password  PasswordPolicy
	Lifetimes Lifetimes
	Limits    Limits

	// Mailer sends resets, invitations and confirmations, with links to the
	// pages in Links. If nil, those flows fail with [ErrNoMailer].
	Mailer Mailer
	Links  Links

	// BeforeCommit runs inside the transaction of each change. If it returns an
	// error, the change is undone and the caller gets that error; return an
	// [*Error] for a refusal that may be shown. The user's row is already written,
	// or for [ActionErase] not yet removed. To commit your own rows with it, pass
	// ctx to the Tx function of the SQL backend's package.
	//
	// It runs again if the transaction is retried, and it runs in the dry run of an
	// import, so it should have no effect outside the transaction. If it passes its
	// ctx to the Service, reads see the transaction and writes are refused. While
	// one call of it takes over 5 seconds, other writes fail with [ErrUnavailable].
	BeforeCommit func(ctx context.Context, c Change) error

	// AfterCommit runs once for each committed change, before the call that made
	// the change returns. It may use the Service freely.
	AfterCommit func(ctx context.Context, c Change)

	// HostData, if set, adds what the host stores about a user to
	// [Service.PersonalData]. It returns JSON.
	HostData func(ctx context.Context, u User) (json.RawMessage, error)

	// OnSecurityEvent, if set, is called with each entry of the security log, which also
	// goes to Logger. It runs outside any transaction, but the caller waits for it, so it
	// should be quick.
	OnSecurityEvent func(ctx context.Context, e SecurityEvent)

	// Now is the clock. If nil, [time.Now].
	Now func() time.Time

	// Logger gets the security log, and the failures of background work. If nil,
	// [slog.Default].
	Logger *slog.Logger
}

// clone returns a copy of c that shares no slice or map with it.
func (c Config) clone() Config {
	c.Roles = maps.Clone(c.Roles)
	for name, capabilities := range c.Roles {
		c.Roles[name] = slices.Clone(capabilities)
	}
	c.Levels = maps.Clone(c.Levels)
	c.StaffMetaKeys = slices.Clone(c.StaffMetaKeys)
	c.ProfileFields = slices.Clone(c.ProfileFields)
	for i := range c.ProfileFields {
		c.ProfileFields[i].Choices = slices.Clone(c.ProfileFields[i].Choices)
	}
	c.AllowedEmailDomains, c.RefusedEmailDomains = slices.Clone(c.AllowedEmailDomains), slices.Clone(c.RefusedEmailDomains)
	c.ReservedUsernames = slices.Clone(c.ReservedUsernames)
	c.Visibility.Peers = slices.Clone(c.Visibility.Peers)
	c.Visibility.MetaKeys = slices.Clone(c.Visibility.MetaKeys)
	c.Password.Schemes, c.Password.SiteWords = slices.Clone(c.Password.Schemes), slices.Clone(c.Password.SiteWords)
	c.SecretKeys, c.Providers = slices.Clone(c.SecretKeys), lists.Map(c.Providers, Provider.clone)
	c.RequireSecondFactor.Capabilities = slices.Clone(c.RequireSecondFactor.Capabilities)
	return c
}

// A FactorRequirement says who must have a second factor. Until they have set one up
// they can do nothing else, and their API keys don't work; see [Actor.MustEnrol]. Guests
// are exempt.
type FactorRequirement struct {
	Everyone     bool
	Capabilities []string // the holders of any of these
}

// Visibility says what people see of other users when they lack [CapListUsers].
// The zero Visibility shows nothing.
//
// What they can be shown is a user's card, which is a public profile: the ID,
// UUID, name, slug, URL, description, avatar and location. Only active users have
// a card.
type Visibility struct {
	// Cards says whose cards may be read and listed, and by whom.
	Cards Cards

	// Peers shows more cards to the holders of a capability.
	Peers []PeerRule

	// Fields and MetaKeys are added to the card.
	Fields   Fields
	MetaKeys []string

	// SearchUsername lets a search of cards match the username. Whoever can search
	// can then work out usernames, letter by letter.
	SearchUsername bool

	// Avatars lets anyone fetch the avatar of any active user, by any [Ref] other
	// than their email.
	Avatars bool

	// RevealUnknown answers [ErrNotFound] for a user who doesn't exist, and
	// [ErrForbidden] or [ErrUnauthenticated] for one who is hidden. Otherwise
	// both get the same answer.
	RevealUnknown bool
}

// Cards says whose cards are shown, and to whom.
type Cards string

// The choices for [Visibility.Cards].
const (
	CardsNone      Cards = ""
	CardsPublished Cards = "published" // of users with [User.Published], to anyone
	CardsAll       Cards = "all"       // everybody's, to anyone
	CardsSignedIn  Cards = "signed_in" // everybody's, to all who are signed in, other than guests
)

// A PeerRule lets the holders of the capability Viewer see the cards of the
// holders of the capability Seen.
type PeerRule struct {
	Viewer, Seen string
}

// A PasswordPolicy says which passwords are accepted and how they are hashed.
// Under any policy, the user's own username or email and the 3,000 commonest
// passwords are refused, as is one that reaches MinLength only by repeats and
// runs, such as "aaaaaaaaaaaaaaa". A long password is never truncated.
type PasswordPolicy struct {
	// MinLength and MaxLength count code points in NFC. If 0, they are 8 and
	// 256; MaxLength is at most 1,024. NIST SP 800-63B asks for at least 15
	// where a password is the only factor.
	MinLength, MaxLength int

	// SiteWords are words that a guesser would try on this site, such as the names of its
	// products. A password that consists mostly of them is refused. [Config.SiteName] is
	// always one of them.
	SiteWords []string

	// Check, if set, can refuse a new password that passed the other rules. The
	// text of its error is shown to the user after the word "password". It
	// runs outside any transaction.
	Check func(ctx context.Context, password Secret, u User) error

	// NoSelfChange keeps people without [CapEditUsers] from changing their own
	// password, other than by a mailed link.
	NoSelfChange bool

	// Cost is the cost of new hashes. A hash of another cost is replaced at its
	// user's next sign-in.
	Cost HashCost

	// Schemes adds formats of imported hashes to the built-in ones.
	Schemes []HashScheme

	// MaxQueue is how many calls may wait while GOMAXPROCS others hash. Further
	// calls fail with [ErrUnavailable]. If 0, 512.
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
	Session time.Duration // 30 days, which is also the longest allowed
	Idle    time.Duration // ends a session that is unused for so long; off by default, at least 2 minutes

	Reset        time.Duration // of the mailed token; 1 hour
	Verification time.Duration // 1 day
	Invitation   time.Duration // 7 days

	// [Service.Sweep] erases trashed users, guests and events after these times.
	Trash  time.Duration // 30 days
	Guest  time.Duration // since last seen; 30 days
	Events time.Duration // for ever
}

// Limits are the rate limits. A zero field takes its default, which is given in
// brackets. The counts are kept in the store, so they hold across processes.
//
// Limits by address apply only if the [Actor] has a [Client] with an address. An
// IPv6 address counts by its /64 network.
type Limits struct {
	// FreeFailures is how many wrong passwords for one login from one address
	// cause no wait (5). The wait then doubles from 1 second to 15 minutes.
	FreeFailures int

	// AddressFailures is the same for one address and any accounts, in an hour (50).
	AddressFailures int

	// AccountFailures is the most wrong passwords for one account in an hour
	// (100). Addresses that it has signed in from are exempt.
	AccountFailures int

	SignUps int // from one address in an hour (60)
	Guests  int // from one address in an hour (120)

	// SignInStarts is how many sign-ins by a passkey, a provider or an ID token one
	// address may start in an hour (3,600). Each view of a sign-in page can be one.
	SignInStarts int

	// The most mails in an hour that actors without [CapEditUsers] can cause: to one
	// recipient, and from one client address.
	MailsPerRecipient int // 5
	MailsPerAddress   int // 100

	// Sessions is the most sessions that one user has (250). A further sign-in ends
	// the one that has been unused for longest.
	Sessions int

	// Writes is the most changes that a user who can't manage others makes in ten
	// minutes (150). Each change adds an event to the audit log.
	Writes int

	// Renames is how often in an hour a user without [CapListUsers] may try a new
	// username, email, slug or value of a unique field (20). Each try tells them whether
	// another user has that value.
	Renames int
}
