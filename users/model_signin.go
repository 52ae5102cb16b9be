package users

import (
	"context"
	"encoding/json"
	"maps"
	"net/url"
	"slices"
	"time"

	"github.com/google/uuid"
)

// A Passkey is one of a user's passkeys or security keys.
type Passkey struct {
	_ mayGrow

	ID         uuid.UUID
	Name       string
	CreatedAt  time.Time
	LastUsedAt time.Time // zero if it was never used

	// Synced says that it is backed up, and so survives the loss of a device.
	Synced bool

	// SignsInAlone says that it needs no username and no password. Otherwise it
	// serves only as a second factor, like a security key that has no PIN.
	SignsInAlone bool
}

// A PasskeyChallenge asks a browser to create a passkey, or to sign with one. It can be
// answered once, within 10 minutes.
type PasskeyChallenge struct {
	// Challenge goes back to the Service together with the browser's response.
	Challenge Secret

	// Options is for the browser: PublicKeyCredentialCreationOptionsJSON to
	// register a passkey, or PublicKeyCredentialRequestOptionsJSON to use one.
	Options json.RawMessage
}

// A PasskeyVerifier does WebAuthn's cryptography for [Config.Passkeys].
// Applications get one from package signin/passkey, and call only the Service.
//
// A verifier stores nothing. Each Begin method returns options for the browser, and a
// state. The Service keeps the state, and passes it to the matching Finish method at
// most once, and only in time.
//
// Responses are in WebAuthn's JSON form, and are untrusted. An error from a Finish
// method or from CredentialID refuses the response; it is logged, and not shown. The
// methods are called concurrently and inside transactions, so they should be quick.
type PasskeyVerifier interface {
	// BeginRegistration starts adding a passkey to those that a user has.
	BeginRegistration(ctx context.Context, u User, existing []PasskeyRecord) (options json.RawMessage, state []byte, err error)

	// FinishRegistration checks the response, and returns the new passkey.
	FinishRegistration(ctx context.Context, state []byte, response json.RawMessage) (PasskeyRecord, error)

	// BeginSignIn asks for one of the allowed passkeys as a second factor. If allowed is
	// empty, it asks for any passkey as a complete sign-in, and must require user
	// verification, such as a PIN or a fingerprint.
	BeginSignIn(ctx context.Context, allowed []PasskeyRecord) (options json.RawMessage, state []byte, err error)

	// CredentialID returns the ID of the passkey that a response claims to be from.
	CredentialID(ctx context.Context, response json.RawMessage) ([]byte, error)

	// FinishSignIn checks the response against that passkey, and returns the
	// record to store in its place.
	FinishSignIn(ctx context.Context, state []byte, response json.RawMessage, passkey PasskeyRecord) (PasskeyRecord, error)
}

// A PasskeyRecord is a stored passkey, as a [PasskeyVerifier] reads and writes it.
// Applications use [Passkey].
type PasskeyRecord struct {
	CredentialID []byte
	Data         []byte // the verifier's own, such as the public key

	Synced, SignsInAlone bool // see [Passkey]

	// DeviceBound says that the key is not meant to leave its authenticator.
	DeviceBound bool

	// CounterStalled says that the signature counter failed to rise at the latest
	// use, which hints at a copy of the key.
	CounterStalled bool
}

type passkeyData struct {
	Name   string        `json:"name,omitempty"`
	Record passkeyRecord `json:"record"`

	// SecondFactorOnly marks a passkey from before the email was proved. It may be a
	// stranger's, so it doesn't sign in by itself.
	SecondFactorOnly bool `json:"second_factor_only,omitempty"`
}

func (d *passkeyData) signsInAlone() bool { return d.Record.SignsInAlone && !d.SecondFactorOnly }

// passkeyRecord is a PasskeyRecord as it is stored.
type passkeyRecord struct {
	CredentialID   []byte `json:"id"`
	Data           []byte `json:"data"`
	Synced         bool   `json:"synced,omitempty"`
	SignsInAlone   bool   `json:"alone,omitempty"`
	DeviceBound    bool   `json:"device_bound,omitempty"`
	CounterStalled bool   `json:"counter_stalled,omitempty"`
}

// ceremonyData is the state of a WebAuthn ceremony. A sign-in by passkey alone has no
// user yet. One for a second factor has a user, and the same key as the challenge of the
// first step.
type ceremonyData struct {
	State     []byte `json:"state"` // the PasskeyVerifier's
	Registers bool   `json:"registers,omitempty"`
}

// A Provider is an outside service that people sign in with, for
// [Config.Providers]. Package signin/provider returns one for Google, Microsoft,
// Apple, GitHub, GitLab or any OpenID provider, with the first four fields set.
// The other fields are the host's choices, and are safe when zero.
type Provider struct {
	Name  string // in URLs: lower-case letters, digits, - and _
	Label string // on its button; if empty, Name

	// Issuer identifies the provider in stored identities, so it must never change. Leave
	// it empty only if the Connector serves several issuers, and reports each as
	// [ProviderUser.Issuer].
	Issuer string

	Connector ProviderConnector

	// SignUp creates an account for a person who has none, even without
	// [Config.OpenRegistration].
	SignUp bool

	// LinkByEmail links a new identity to the existing account with the same email, if
	// both the provider and the account have verified it, and the account has no second
	// factor. Otherwise the person is told to sign in their usual way, and to link the
	// provider from there.
	LinkByEmail bool

	// Domains and Tenants, if not empty, admit only the people whose
	// [ProviderUser.Domain] and [ProviderUser.Tenant] they list.
	Domains, Tenants []string

	// Roles and Groups set the user's roles and groups from the provider's claims, at
	// each sign-in. The last administrator keeps [Config.TopRole] regardless.
	Roles, Groups ClaimMapping

	// TrustSecondFactor skips our second factor when the provider reports that it
	// has checked one itself.
	TrustSecondFactor bool

	// InsecureAssumeFresh counts a sign-in as recent even if the provider doesn't say
	// when it last authenticated the person, as GitHub never does. Anyone at a browser
	// that is signed in to the provider can then change the account's credentials.
	InsecureAssumeFresh bool

	// OnTokens, if set, gets the provider's tokens and claims after each sign-in and each
	// link. They are not stored, so it is called at once, even if the sign-in isn't
	// finished. The user may still have to give a second factor. For a person who still
	// has to fill in the sign-up form, u is zero.
	OnTokens func(ctx context.Context, u User, from ProviderUser)
}

func (p Provider) clone() Provider {
	p.Domains, p.Tenants = slices.Clone(p.Domains), slices.Clone(p.Tenants)
	for _, mapping := range []*ClaimMapping{&p.Roles, &p.Groups} {
		mapping.Values = maps.Clone(mapping.Values)
		for value, names := range mapping.Values {
			mapping.Values[value] = slices.Clone(names)
		}
	}
	return p
}

// A ClaimMapping turns the values of one of a provider's claims into roles or groups.
type ClaimMapping struct {
	// Claim names a claim that holds a text or a list of texts, such as "groups".
	// Dots reach into objects, as in "realm_access.roles".
	Claim string

	// Values maps each value of the claim to the roles or groups that it gives. At each
	// sign-in the user gains or loses those that are named here, and keeps any others. If
	// the claim is missing, they lose all that are named here.
	Values map[string][]string
}

// A ProviderConnector speaks one provider's protocol. Implement it to add a
// provider that package signin/provider doesn't cover.
//
// The Service makes the state, the nonce and the PKCE verifier, ties them to one browser
// and one provider, and accepts them once. It calls a connector concurrently, never
// inside a transaction, and with a context that ends after 30 seconds.
//
// Wrap [ErrProviderRefused] in an error if the person or the provider declined, and
// [ErrUnauthenticated] if the provider's answer fails verification. Any other error
// means that the provider is out of order. An error's text is logged, and not shown.
//
// A connector may also be an [IDTokenVerifier]. If it has a method
// Validate() error, [New] calls that to check its settings.
type ProviderConnector interface {
	// AuthURL returns the provider's page to send the browser to.
	AuthURL(ctx context.Context, trip ProviderTrip) (string, error)

	// Identify takes the parameters with which the browser came back, and asks the
	// provider who it is.
	Identify(ctx context.Context, trip ProviderTrip, callback url.Values) (ProviderUser, error)
}

// An IDTokenVerifier is a [ProviderConnector] that supports
// [Service.SignInWithIDToken].
type IDTokenVerifier interface {
	// VerifyIDToken verifies an untrusted ID token, and its nonce unless nonce is empty.
	// The result must have Tokens.IDTokenID and Tokens.IDTokenExpiresAt.
	VerifyIDToken(ctx context.Context, token Secret, nonce string) (ProviderUser, error)
}

// A ProviderTrip has the parameters of one sign-in at a provider, for which the browser
// goes there and comes back. Both methods of a [ProviderConnector] get the same values.
type ProviderTrip struct {
	_ mayGrow

	CallbackURL  string // from [Links.ProviderCallback]
	State        string // must come back as the parameter "state"
	Nonce        string
	CodeVerifier Secret // for PKCE

	// Fresh asks the provider to authenticate the person again, even if they are signed
	// in there.
	Fresh bool
}

// A ProviderUser is what a provider says about a person. Only Subject is required.
type ProviderUser struct {
	// Issuer and Subject identify the person. Subject must be an id that the provider
	// never gives to anyone else, so not an email or a login name. If Issuer is empty, it
	// is [Provider.Issuer].
	Issuer, Subject string

	// EmailVerified says that the provider has proved that Email is this person's.
	// Without it the address is only a suggestion for a new account.
	Email         string
	EmailVerified bool

	// These are suggestions for a new account.
	Username, Name, FirstName, LastName, Locale string

	// Domain and Tenant name the person's organisation, if the provider vouches for one.
	// Domain is its DNS domain, and Tenant is the provider's id for it.
	Domain, Tenant string

	// AuthenticatedAt is when the provider last checked the person, if it says.
	// MultiFactor is true if it says that it used more than one factor.
	AuthenticatedAt time.Time
	MultiFactor     bool

	// Claims is all that the provider said, for [ClaimMapping] and for the host.
	Claims map[string]json.RawMessage

	Tokens ProviderTokens
}

// ProviderTokens are what a provider handed over. Any of them may be empty.
type ProviderTokens struct {
	_ mayGrow

	AccessToken          Secret
	AccessTokenExpiresAt time.Time
	RefreshToken         Secret
	IDToken              Secret
	IDTokenExpiresAt     time.Time

	// IDTokenID identifies the ID token, so that the Service can accept it only once. It
	// must not change when the token is encoded differently; a hash of the verified
	// payload will do.
	IDTokenID string
}

// An Identity is an account at a provider that is linked to a user.
type Identity struct {
	_ mayGrow

	ID uuid.UUID

	// Provider and Label are the Name and Label of the [Provider]. If that is no longer
	// configured, both are the name that it had.
	Provider, Label string

	Issuer, Subject string

	// Account is the person's email or login name at the provider, as of their latest
	// sign-in. Show it, so that they can tell their accounts apart. It may be empty.
	Account string

	CreatedAt  time.Time
	LastUsedAt time.Time // zero if it was never used
}

type identityData struct {
	Provider string `json:"provider,omitempty"` // its name at the latest use
	Issuer   string `json:"issuer"`
	Subject  string `json:"subject"`
	Account  string `json:"account,omitempty"`
}
