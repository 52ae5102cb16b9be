package users

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"log/slog"
	"net/netip"
	"time"
)

// A Secret is a password, a hash or a token. It prints as "[redacted]" through
// fmt, log/slog and encoding/json; convert it with string(s) to use it.
type Secret string

const redacted = "[redacted]"

// Format writes "[redacted]", whatever the verb.
func (Secret) Format(f fmt.State, _ rune) { _, _ = io.WriteString(f, redacted) }

// LogValue returns "[redacted]".
func (Secret) LogValue() slog.Value { return slog.StringValue(redacted) }

// MarshalText returns "[redacted]".
func (Secret) MarshalText() ([]byte, error) { return []byte(redacted), nil }

// A kind is the Kind of a stored Credential. D is the type that its Data decodes to.
type kind[D any] string

// The kinds of credential. Their names and their data are stored, so they never
// change. Each needs a row in endedBy.
const (
	kindPassword     kind[passwordData] = "password" // keyed by idKey of the user
	kindSession      kind[sessionData]  = "session"  // keyed by tokens.Key, as are the next four
	kindKey          kind[keyData]      = "api_key"
	kindReset        kind[linkData]     = "reset"
	kindInvitation   kind[linkData]     = "invitation"
	kindVerification kind[linkData]     = "verification"
	kindAddress      kind[noData]       = "address" // a network that the user has signed in from
	kindErased       kind[noData]       = "erased"  // keyed by idKey; see tombstone

	// Keyed by tokens.Key of a challenge.
	kindChallenge  kind[challengeData]  = "challenge"    // a sign-in that waits for its second factor
	kindSignInCode kind[signInCodeData] = "sign_in_code" // has no user if no code was mailed

	// Keyed by idKey of the user.
	kindTOTP          kind[totpData]     = "totp"       // Secret is the sealed seed
	kindTOTPSetup     kind[noData]       = "totp_setup" // likewise, until a code confirms it
	kindRecoveryCodes kind[recoveryData] = "recovery_codes"
	kindSignIns       kind[signInsData]  = "sign_ins"
	kindUnprovedEmail kind[noData]       = "unproved_email" // the user chose their email, and no mail has proved it

	kindPasskey  kind[passkeyData]  = "passkey"           // keyed by passkeyKey
	kindCeremony kind[ceremonyData] = "passkey_challenge" // keyed by tokens.Key of the challenge
	kindIdentity kind[identityData] = "identity"          // keyed by identityKey

	// These have no user. See storeSealed for the first two.
	kindTrip         kind[noData] = "provider_trip"
	kindNewcomer     kind[noData] = "provider_sign_up"
	kindSpentIDToken kind[noData] = "spent_id_token"

	kindOwedMail   kind[mailData] = "owed_mail" // keyed by mailKey, as is the next
	kindFailedMail kind[mailData] = "failed_mail"
)

// accountEvents is a set of the changes to an account that end credentials.
type accountEvents uint16

const (
	onOwnPassword  accountEvents = 1 << iota // the user changes their own password
	onSetPassword                            // somebody else sets it
	onReset                                  // it is set with a mailed link
	onEmailChange                            // the email changes
	onDeactivation                           // the user is disabled or trashed
	onSuspension                             // the user is suspended
	onGuestSignUp                            // a guest becomes a full account
	onFirstProof                             // a reset or a mailed code first proves an email that the user chose
	onClaim                                  // an unclaimed account passes from whoever signed up to the mailbox's owner

	onLossOfControl = onSetPassword | onReset | onDeactivation | onGuestSignUp | onFirstProof | onClaim
	onAnyChange     = onLossOfControl | onOwnPassword | onEmailChange
)

// endedBy says which changes end each kind of credential. The session that makes
// a change is spared by onOwnPassword and onGuestSignUp. docs/security.md shows
// this table, and a test keeps the two alike.
var endedBy = map[string]accountEvents{
	string(kindPassword):      onFirstProof | onClaim,
	string(kindSession):       onLossOfControl | onOwnPassword | onSuspension,
	string(kindKey):           onLossOfControl,
	string(kindReset):         onAnyChange,
	string(kindInvitation):    onAnyChange,
	string(kindVerification):  onAnyChange | onSuspension, // or an intruder could still finish a change of email
	string(kindAddress):       onReset | onFirstProof | onClaim,
	string(kindErased):        0,
	string(kindChallenge):     onAnyChange | onSuspension,
	string(kindSignInCode):    onAnyChange,
	string(kindTOTP):          onClaim,
	string(kindTOTPSetup):     onAnyChange,
	string(kindRecoveryCodes): onClaim,
	string(kindSignIns):       onClaim,
	string(kindUnprovedEmail): onEmailChange | onFirstProof | onClaim,
	string(kindPasskey):       onClaim,
	string(kindCeremony):      onAnyChange,
	string(kindIdentity):      onFirstProof | onClaim,
	string(kindTrip):          0,
	string(kindNewcomer):      0,
	string(kindSpentIDToken):  0,
	string(kindOwedMail):      0, // a mail with a token is dropped once the token has ended; see takeMail
	string(kindFailedMail):    0,
}

type passwordData struct {
	// Generation changes when a password is set, but not when it is rehashed.
	Generation string `json:"generation,omitempty"`

	// Unconfirmed marks a password chosen at sign-up by someone who has yet to
	// show that the email is theirs.
	Unconfirmed bool `json:"unconfirmed,omitempty"`

	// Browser is tokens.Key of Registration.Browser, while the password is unconfirmed.
	Browser string `json:"browser,omitempty"`
}

// clientData is where a session or key was last used.
type clientData struct {
	Addr      netip.Addr `json:"addr,omitzero"`
	UserAgent string     `json:"user_agent,omitempty"`
}

func clientDataOf(c Client) clientData { return clientData{Addr: c.Addr, UserAgent: c.UserAgent} }

func (d clientData) client() Client { return Client{Addr: d.Addr, UserAgent: d.UserAgent} }

type sessionData struct {
	clientData

	// Number rises with each of the user's sessions, so that it orders those that
	// began at the same time.
	Number int `json:"n,omitempty"`

	// How the session was proved. One from the first release has no Way.
	Way          Way  `json:"way,omitempty"`
	SecondFactor Way  `json:"second_factor,omitempty"`
	MultiFactor  bool `json:"multi_factor,omitempty"`

	// ProvedAt is when the user was authenticated, if that was before the session began.
	// Unproved marks a session that never counts as a recent sign-in.
	ProvedAt time.Time `json:"proved_at,omitzero"`
	Unproved bool      `json:"unproved,omitempty"`

	Impersonator *actorSource `json:"impersonator,omitempty"`
}

// challengeData is the first step of a sign-in.
type challengeData struct {
	Way    Way    `json:"way"`
	Detail string `json:"detail,omitempty"`
}

type signInCodeData struct {
	// Proof is the hash (tokens.Key) of the challenge and the code together. The
	// challenge itself is not stored, so a reader of the database can't find the code by
	// trying all million.
	Proof string `json:"proof,omitempty"`
	Login string `json:"login"` // tokens.Key of the login that was typed
}

type totpData struct {
	LastStep int64 `json:"last_step,omitempty"` // of the latest code that was accepted
}

type recoveryData struct {
	Keys []string `json:"keys,omitempty"` // tokens.Key of each unused code
}

// signInsData has a user's latest attempts to sign in, oldest first.
type signInsData struct {
	Entries []signInEntry `json:"entries,omitempty"`
}

type signInEntry struct {
	clientData
	ID             string    `json:"id,omitempty"` // of a failure that is noted before its password is checked
	At             time.Time `json:"at"`
	Outcome        Outcome   `json:"outcome"`
	Reason         Reason    `json:"reason,omitempty"`
	Way            Way       `json:"way"`
	SecondFactor   Way       `json:"second_factor,omitempty"`
	ImpersonatorID int64     `json:"impersonator,omitempty"`
	Detail         string    `json:"detail,omitempty"`
}

type keyData struct {
	clientData
	Name         string   `json:"name,omitempty"`
	App          string   `json:"app,omitempty"`
	Capabilities []string `json:"capabilities,omitzero"` // nil unless the key is narrowed

	// Maker is set if staff made the key for another user.
	Maker *keyMaker `json:"maker,omitempty"`
}

// A keyMaker is a member of staff, with the powers that they had when they made a key.
type keyMaker struct {
	ID           int64    `json:"id"`
	All          bool     `json:"all,omitempty"`
	Capabilities []string `json:"capabilities,omitempty"`
	Level        int      `json:"level,omitempty"`
}

// linkData belongs to a mailed token.
type linkData struct {
	SentTo string `json:"sent_to,omitempty"`

	// Replaces is the user's email when the token was made. The token works only
	// while that is still their email.
	Replaces string `json:"replaces,omitempty"`

	// SignUp is set if the link answers a further sign-up with the address of an
	// unclaimed account. Using the link gives the account these details.
	SignUp *signUpData `json:"sign_up,omitempty"`
}

// signUpData is the profile that somebody entered at sign-up.
type signUpData struct {
	Username    string `json:"username"`
	Name        string `json:"name,omitempty"`
	FirstName   string `json:"first_name,omitempty"`
	LastName    string `json:"last_name,omitempty"`
	Nickname    string `json:"nickname,omitempty"`
	Slug        string `json:"slug,omitempty"`
	URL         string `json:"url,omitempty"`
	Description string `json:"description,omitempty"`
	Location    string `json:"location,omitempty"`
	Locale      string `json:"locale,omitempty"`
	Meta        Meta   `json:"meta,omitempty"`
}

func signUpDataOf(u *User) *signUpData {
	return &signUpData{u.Username, u.Name, u.FirstName, u.LastName, u.Nickname, u.Slug, u.URL, u.Description, u.Location, u.Locale, u.Meta}
}

func (d *signUpData) user(email string) User {
	return User{
		Username: d.Username, Email: email, Name: d.Name, FirstName: d.FirstName, LastName: d.LastName, Nickname: d.Nickname,
		Slug: d.Slug, URL: d.URL, Description: d.Description, Location: d.Location, Locale: d.Locale, Meta: d.Meta.normalized(),
	}
}

type noData struct{}

// A credential is a Credential with its Data decoded. The zero value is none.
type credential[D any] struct {
	Credential
	data D
}

// new returns a credential of this kind that is yet to be stored.
func (k kind[D]) new(key string, userID int64, now time.Time, data D) credential[D] {
	return credential[D]{Credential{Kind: string(k), Key: key, UserID: userID, CreatedAt: now}, data}
}

func (kind[D]) decode(stored Credential) (credential[D], error) {
	c := credential[D]{Credential: stored}
	if len(stored.Data) == 0 {
		return c, nil
	}
	if err := json.Unmarshal(stored.Data, &c.data); err != nil {
		return c, fmt.Errorf("users: a stored %s of user %d is damaged: %w", stored.Kind, stored.UserID, err)
	}
	return c, nil
}

// read returns a credential with its user. Both are zero if there is none.
func (k kind[D]) read(ctx context.Context, r Reader, key string) (credential[D], User, error) {
	stored, owner, err := readCredential(ctx, r, string(k), key)
	if err != nil {
		return credential[D]{}, User{}, err
	}
	c, err := k.decode(stored)
	return c, owner, err
}

// list returns the users' credentials of this kind, expired ones included.
func (k kind[D]) list(ctx context.Context, r Reader, userIDs ...int64) ([]credential[D], error) {
	return k.selected(ctx, r, CredentialSelection{UserIDs: userIDs})
}

// scan returns the credentials of this kind that follow a key, of any user.
func (k kind[D]) scan(ctx context.Context, r Reader, after string, limit int) ([]credential[D], error) {
	return k.selected(ctx, r, CredentialSelection{AfterKind: string(k), AfterKey: after, Limit: limit})
}

func (k kind[D]) selected(ctx context.Context, r Reader, sel CredentialSelection) ([]credential[D], error) {
	sel.Kind = string(k)
	stored, err := r.Credentials(ctx, sel)
	if err != nil {
		return nil, err
	}
	list := make([]credential[D], len(stored))
	for i := range stored {
		if list[i], err = k.decode(stored[i]); err != nil {
			return nil, err
		}
	}
	return list, nil
}

// readCredential is Reader.Credential with zero values in place of ErrNotFound.
func readCredential(ctx context.Context, r Reader, kind, key string) (Credential, User, error) {
	stored, owner, err := r.Credential(ctx, kind, key)
	if errors.Is(err, ErrNotFound) {
		return Credential{}, User{}, nil
	}
	return stored, owner, err
}

func (c *credential[D]) exists() bool { return c.Kind != "" }

// encoded returns c as it is stored. Empty data takes no space.
func (c *credential[D]) encoded() Credential {
	stored := c.Credential
	stored.Data, _ = json.Marshal(c.data) // no field of the data types can fail
	if string(stored.Data) == "{}" {
		stored.Data = nil
	}
	return stored
}

// idKey pads an ID so that keys sort as IDs do, which keeps bulk inserts in order.
func idKey(id int64) string { return fmt.Sprintf("%016d", id) }
