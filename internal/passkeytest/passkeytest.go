// Package passkeytest is a WebAuthn authenticator and its browser in software,
// for tests. It shares no code with the verifier that it is used against.
package passkeytest

import (
	"crypto/ecdsa"
	"crypto/elliptic"
	"crypto/rand"
	"crypto/sha256"
	"encoding/base64"
	"encoding/binary"
	"encoding/json"
	"slices"
	"testing"
)

// An Authenticator holds passkeys. Change its fields between calls to make it
// behave as other devices do, or misbehave.
type Authenticator struct {
	Origin string // of the page that calls it

	VerifiesUser bool // it has a PIN or a sensor
	Discoverable bool // it can find a key with no username
	Eligible     bool // its keys may be backed up
	BackedUp     bool

	// Each use adds CounterStep to Counter, and reports the sum.
	Counter, CounterStep uint32

	// NextID, if set, is the credential id of the next key.
	NextID []byte

	// Domain, if set, is signed in place of the relying party ID.
	Domain string

	// Extensions are reported by the browser, whether asked for or not.
	Extensions map[string]any

	keys []key
}

type key struct {
	id, handle string // in base64url
	private    *ecdsa.PrivateKey
}

// New returns an authenticator like a phone's: it verifies its user, syncs its
// keys, and always reports a count of 0.
func New(origin string) *Authenticator {
	return &Authenticator{Origin: origin, VerifiesUser: true, Discoverable: true, Eligible: true, BackedUp: true}
}

// NewSecurityKey returns an authenticator like a USB key with no PIN, which
// counts its uses and serves only as a second factor.
func NewSecurityKey(origin string) *Authenticator {
	return &Authenticator{Origin: origin, CounterStep: 1}
}

// options holds what is used of both the creation and the request options.
type options struct {
	Challenge        string
	RP               struct{ ID string }
	RPID             string
	User             struct{ ID string }
	AllowCredentials []struct{ ID string }
}

var encode = base64.RawURLEncoding.EncodeToString

// Create makes a passkey, as navigator.credentials.create does, and returns the
// JSON of the result. Unlike a browser, it ignores excludeCredentials.
func (a *Authenticator) Create(t testing.TB, creationOptions []byte) json.RawMessage {
	t.Helper()
	var o options
	check(t, json.Unmarshal(creationOptions, &o))
	private, err := ecdsa.GenerateKey(elliptic.P256(), rand.Reader)
	check(t, err)
	point, err := private.PublicKey.Bytes()
	check(t, err)
	id := a.NextID
	if a.NextID = nil; id == nil {
		id = []byte(rand.Text())
	}
	a.keys = append(a.keys, key{id: encode(id), handle: o.User.ID, private: private})

	// In CBOR: {kty: EC2, alg: ES256, crv: P-256, x: ..., y: ...}.
	publicKey := slices.Concat([]byte("\xa5\x01\x02\x03\x26\x20\x01\x21\x58\x20"), point[1:33], []byte("\x22\x58\x20"), point[33:])
	const attested = 0x40
	noModel := make([]byte, 16)
	data := slices.Concat(a.authenticatorData(o.RP.ID, attested), noModel, withLength(id), publicKey)
	// In CBOR: {"fmt": "none", "attStmt": {}, "authData": ...}.
	attestation := slices.Concat([]byte("\xa3\x63fmt\x64none\x67attStmt\xa0\x68authData\x59"), withLength(data))

	extensions := map[string]any{"credProps": map[string]bool{"rk": a.Discoverable}}
	return a.result(t, encode(id), extensions, map[string]any{
		"clientDataJSON":    encode(a.clientData(t, "webauthn.create", o.Challenge)),
		"attestationObject": encode(attestation),
		"transports":        []string{"internal"},
	})
}

// Get signs a challenge, as navigator.credentials.get does, and returns the JSON
// of the result. It uses its newest key that the options allow. Unlike a browser,
// it falls back on its newest key of all, and ignores userVerification.
func (a *Authenticator) Get(t testing.TB, requestOptions []byte) json.RawMessage {
	t.Helper()
	var o options
	check(t, json.Unmarshal(requestOptions, &o))
	if len(a.keys) == 0 {
		t.Fatal("passkeytest: the authenticator has no key")
	}
	chosen := a.keys[len(a.keys)-1]
	for _, k := range a.keys {
		if slices.Contains(o.AllowCredentials, struct{ ID string }{k.id}) {
			chosen = k
		}
	}
	data, client := a.authenticatorData(o.RPID, 0), a.clientData(t, "webauthn.get", o.Challenge)
	clientHash := sha256.Sum256(client)
	digest := sha256.Sum256(slices.Concat(data, clientHash[:]))
	signature, err := ecdsa.SignASN1(rand.Reader, chosen.private, digest[:])
	check(t, err)
	response := map[string]any{"clientDataJSON": encode(client), "authenticatorData": encode(data), "signature": encode(signature)}
	if a.Discoverable {
		response["userHandle"] = chosen.handle
	}
	return a.result(t, chosen.id, map[string]any{}, response)
}

func (a *Authenticator) authenticatorData(domain string, flags byte) []byte {
	for bit, set := range map[byte]bool{0x01: true, 0x04: a.VerifiesUser, 0x08: a.Eligible, 0x10: a.BackedUp} {
		if set {
			flags |= bit
		}
	}
	if a.Domain != "" {
		domain = a.Domain
	}
	a.Counter += a.CounterStep
	hash := sha256.Sum256([]byte(domain))
	return binary.BigEndian.AppendUint32(append(hash[:], flags), a.Counter)
}

func (a *Authenticator) clientData(t testing.TB, kind, challenge string) []byte {
	t.Helper()
	data, err := json.Marshal(map[string]any{"type": kind, "challenge": challenge, "origin": a.Origin, "crossOrigin": false})
	check(t, err)
	return data
}

func (a *Authenticator) result(t testing.TB, id string, extensions, response map[string]any) json.RawMessage {
	t.Helper()
	if a.Extensions != nil {
		extensions = a.Extensions
	}
	data, err := json.Marshal(map[string]any{
		"id": id, "rawId": id, "type": "public-key", "response": response, "clientExtensionResults": extensions,
	})
	check(t, err)
	return data
}

func withLength(data []byte) []byte {
	return append(binary.BigEndian.AppendUint16(nil, uint16(len(data))), data...)
}

func check(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatalf("passkeytest: %v", err)
	}
}
