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

// A kind is the Kind of a stored Credential, with the type of its Data.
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
	kindAddress      kind[noData]       = "address"   // a network that the user has signed in from
	kindErased       kind[noData]       = "erased"    // keyed by idKey; see tombstone
	kindOwedMail     kind[mailData]     = "owed_mail" // keyed by mailKey, as is the next
	kindFailedMail   kind[mailData]     = "failed_mail"
)

// accountEvents is a set of the changes to an account that end credentials.
type accountEvents uint8

const (
	onOwnPassword  accountEvents = 1 << iota // the user changes their own password
	onSetPassword                            // somebody else sets it
	onReset                                  // it is set with a mailed link
	onEmailChange                            // the email changes
	onDeactivation                           // the user is disabled or trashed
	onGuestSignUp                            // a guest becomes a full account
	onClaim                                  // an unclaimed account passes from whoever signed up to the mailbox's owner

	onLossOfControl = onSetPassword | onReset | onDeactivation | onGuestSignUp | onClaim
	onAnyChange     = onLossOfControl | onOwnPassword | onEmailChange
)

// endedBy says which changes end each kind of credential. The session that makes
// a change is spared by onOwnPassword and onGuestSignUp. docs/security.md shows
// this table, and a test keeps the two alike.
var endedBy = map[string]accountEvents{
	string(kindPassword):     onClaim,
	string(kindSession):      onLossOfControl | onOwnPassword,
	string(kindKey):          onLossOfControl,
	string(kindReset):        onAnyChange,
	string(kindInvitation):   onAnyChange,
	string(kindVerification): onAnyChange,
	string(kindAddress):      onReset | onClaim,
	string(kindErased):       0,
	string(kindOwedMail):     0, // but one with a token ends with that; see takeMail
	string(kindFailedMail):   0,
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

	// Unproved marks a session that never counts as a recent sign-in.
	Unproved bool `json:"unproved,omitempty"`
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
	stored, err := r.Credentials(ctx, CredentialSelection{UserIDs: userIDs, Kind: string(k)})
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
