package passkey

import (
	"bytes"
	"context"
	"crypto/rand"
	"encoding/json"
	"errors"
	"fmt"
	"math/big"
	"slices"

	"github.com/go-webauthn/webauthn/protocol"
	"github.com/go-webauthn/webauthn/protocol/webauthncose"
	"github.com/go-webauthn/webauthn/webauthn"

	"github.com/userkit/userkit/users"
)

type verifier struct{ party *webauthn.WebAuthn }

// stored is the JSON in [users.PasskeyRecord.Data]. go-webauthn's Credential is
// kept whole, as is its SessionData in a ceremony's state, so that the fields
// which later versions add are kept too.
type stored struct {
	// Handle is how the authenticator knows the user. It is random, so that it
	// says nothing about them.
	Handle     []byte              `json:"handle"`
	Credential webauthn.Credential `json:"credential"`
}

const handleBytes = 64

// An owner is a user as go-webauthn needs them.
type owner struct {
	handle            []byte
	name, displayName string
	credentials       webauthn.Credentials
}

func (o owner) WebAuthnID() []byte                         { return o.handle }
func (o owner) WebAuthnName() string                       { return o.name }
func (o owner) WebAuthnDisplayName() string                { return o.displayName }
func (o owner) WebAuthnCredentials() []webauthn.Credential { return o.credentials }

func ownerOf(records ...users.PasskeyRecord) (owner, error) {
	var o owner
	for _, record := range records {
		var s stored
		if err := json.Unmarshal(record.Data, &s); err != nil {
			return owner{}, fmt.Errorf("passkey: a stored passkey is damaged: %w", err)
		}
		o.handle, o.credentials = s.Handle, append(o.credentials, s.Credential)
	}
	return o, nil
}

func recordOf(handle []byte, c *webauthn.Credential) (users.PasskeyRecord, error) {
	data, err := json.Marshal(stored{Handle: handle, Credential: *c})
	// Not every browser says whether a key is discoverable, and nearly all are.
	discoverable := c.Extensions.RK == nil || *c.Extensions.RK
	return users.PasskeyRecord{
		CredentialID: c.ID, Data: data,
		Synced: c.Flags.BackupState, SignsInAlone: discoverable && c.Flags.UserVerified,
		DeviceBound: !c.Flags.BackupEligible, CounterStalled: c.Authenticator.CloneWarning,
	}, err
}

func encodeCeremony[Options any](options Options, session *webauthn.SessionData) (json.RawMessage, []byte, error) {
	encoded, optionsErr := json.Marshal(options)
	state, stateErr := json.Marshal(session)
	return encoded, state, errors.Join(optionsErr, stateErr)
}

func (v verifier) BeginRegistration(_ context.Context, u users.User, existing []users.PasskeyRecord) (json.RawMessage, []byte, error) {
	o, err := ownerOf(existing...)
	if err != nil {
		return nil, nil, err
	}
	if o.handle == nil {
		o.handle = make([]byte, handleBytes)
		_, _ = rand.Read(o.handle) // it never fails
	}
	o.name, o.displayName = u.Username, u.DisplayName()
	creation, session, err := v.party.BeginRegistration(o,
		webauthn.WithExclusions(o.credentials.CredentialDescriptors()),
		webauthn.WithCredentialParameters(webauthn.CredentialParametersRecommendedL3()),
		webauthn.WithExtensions(webauthn.WithExtensionCredProps()))
	if err != nil {
		return nil, nil, err
	}
	return encodeCeremony(creation.Response, session)
}

func (v verifier) FinishRegistration(_ context.Context, state []byte, response json.RawMessage) (users.PasskeyRecord, error) {
	var session webauthn.SessionData
	if err := json.Unmarshal(state, &session); err != nil {
		return users.PasskeyRecord{}, err
	}
	parsed, err := protocol.ParseCredentialCreationResponseBytes(response)
	if err != nil {
		return users.PasskeyRecord{}, detailed(err)
	}
	// No maker is trusted, so an attestation that comes unasked proves nothing. Checking it
	// could only shut out a device, or hold the transaction for as long as its sender likes.
	attestation := &parsed.Response.AttestationObject
	attestation.Format, attestation.AttStatement = string(protocol.AttestationFormatNone), nil
	if err := checkKey(attestation.AuthData.AttData.CredentialPublicKey); err != nil {
		return users.PasskeyRecord{}, detailed(err)
	}
	credential, err := v.party.CreateCredential(owner{handle: session.UserID}, session, parsed)
	if err != nil {
		return users.PasskeyRecord{}, detailed(err)
	}
	return recordOf(session.UserID, credential)
}

// checkKey refuses a public key that could never sign in, or is slow to check.
// go-webauthn doesn't read one before its first use, and takes RSA keys of any size.
func checkKey(encoded []byte) error {
	const leastBits, mostBits = 1024, 8192 // crypto/rsa refuses a shorter one
	key, err := webauthncose.ParsePublicKey(encoded)
	if rsa, ok := key.(webauthncose.RSAPublicKeyData); ok {
		if bits := new(big.Int).SetBytes(rsa.Modulus).BitLen(); bits < leastBits || bits > mostBits {
			return fmt.Errorf("the RSA key has %d bits, not %d to %d", bits, leastBits, mostBits)
		}
	}
	return err
}

func (v verifier) BeginSignIn(_ context.Context, allowed []users.PasskeyRecord) (json.RawMessage, []byte, error) {
	o, err := ownerOf(allowed...)
	if err != nil {
		return nil, nil, err
	}
	var assertion *protocol.CredentialAssertion
	var session *webauthn.SessionData
	if len(allowed) == 0 {
		assertion, session, err = v.party.BeginDiscoverableLogin(webauthn.WithUserVerification(protocol.VerificationRequired))
	} else {
		// Another factor has been given, so a PIN that was set since the key was
		// registered can be trusted from now on.
		assertion, session, err = v.party.BeginLogin(o, webauthn.WithLoginAuthorizeUVInitialization(true))
	}
	if err != nil {
		return nil, nil, err
	}
	return encodeCeremony(assertion.Response, session)
}

func (verifier) CredentialID(_ context.Context, response json.RawMessage) ([]byte, error) {
	parsed, err := protocol.ParseCredentialRequestResponseBytes(response)
	if err != nil {
		return nil, detailed(err)
	}
	return parsed.RawID, nil
}

func (v verifier) FinishSignIn(_ context.Context, state []byte, response json.RawMessage, passkey users.PasskeyRecord) (users.PasskeyRecord, error) {
	var session webauthn.SessionData
	if err := json.Unmarshal(state, &session); err != nil {
		return users.PasskeyRecord{}, err
	}
	o, err := ownerOf(passkey)
	if err != nil {
		return users.PasskeyRecord{}, err
	}
	parsed, err := protocol.ParseCredentialRequestResponseBytes(response)
	if err != nil {
		return users.PasskeyRecord{}, detailed(err)
	}
	known := &o.credentials[0]
	// The flag should never change, but does when a password manager is upgraded.
	known.Flags.BackupEligible = parsed.Response.AuthenticatorData.Flags.HasBackupEligible()
	known.Authenticator.CloneWarning = false // it is to describe this use alone

	var used *webauthn.Credential
	if len(session.AllowedCredentialIDs) == 0 {
		used, err = v.checkAlone(o, session, parsed)
	} else {
		used, err = v.checkSecondFactor(o, session, parsed)
	}
	if err != nil {
		return users.PasskeyRecord{}, detailed(err)
	}
	return recordOf(o.handle, used)
}

func (v verifier) checkAlone(o owner, session webauthn.SessionData, parsed *protocol.ParsedCredentialAssertionData) (*webauthn.Credential, error) {
	// Whoever finds a key that has no PIN can set one, and would then have both factors.
	if !o.credentials[0].Flags.UserVerified {
		return nil, errors.New("the key was registered without user verification, so it is only a second factor")
	}
	return v.party.ValidateDiscoverableLogin(func(_, _ []byte) (webauthn.User, error) { return o, nil }, session, parsed)
}

// checkSecondFactor narrows the ceremony to the one passkey that answered.
// go-webauthn would otherwise fail it if another had been removed meanwhile.
func (v verifier) checkSecondFactor(o owner, session webauthn.SessionData, parsed *protocol.ParsedCredentialAssertionData) (*webauthn.Credential, error) {
	id := o.credentials[0].ID
	if !slices.ContainsFunc(session.AllowedCredentialIDs, func(allowed []byte) bool { return bytes.Equal(allowed, id) }) {
		return nil, errors.New("the passkey is not one of those that were asked for")
	}
	session.UserID, session.AllowedCredentialIDs = o.handle, [][]byte{id}
	return v.party.ValidateLogin(o, session, parsed)
}

// detailed adds what go-webauthn leaves out of its errors' text, such as the
// origin that it expected.
func detailed(err error) error {
	if cause, ok := errors.AsType[*protocol.Error](err); ok && cause.DevInfo != "" {
		return fmt.Errorf("%w: %.300s", err, cause.DevInfo)
	}
	return err
}
