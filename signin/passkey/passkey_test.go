package passkey_test

import (
	"bytes"
	"encoding/base64"
	"encoding/json"
	"errors"
	"slices"
	"strings"
	"testing"

	"github.com/go-webauthn/webauthn/protocol"
	"github.com/go-webauthn/webauthn/protocol/webauthncbor"
	"github.com/go-webauthn/webauthn/protocol/webauthncose"

	"github.com/userkit/userkit/internal/passkeytest"
	"github.com/userkit/userkit/signin/passkey"
	"github.com/userkit/userkit/users"
)

const origin = "https://example.com"

var ann = users.User{ID: 7, Username: "ann", FirstName: "Ann", LastName: "Lee", Email: "ann@example.com"}

type site struct {
	*testing.T
	users.PasskeyVerifier
}

func newSite(t *testing.T, o passkey.Options) site {
	t.Helper()
	v, err := passkey.New(o)
	if err != nil {
		t.Fatal(err)
	}
	return site{t, v}
}

func (s site) tryToRegister(device *passkeytest.Authenticator, existing ...users.PasskeyRecord) (users.PasskeyRecord, error) {
	s.Helper()
	options, state, err := s.BeginRegistration(s.Context(), ann, existing)
	if err != nil {
		s.Fatal(err)
	}
	return s.FinishRegistration(s.Context(), state, device.Create(s, options))
}

func (s site) register(device *passkeytest.Authenticator, existing ...users.PasskeyRecord) users.PasskeyRecord {
	s.Helper()
	record, err := s.tryToRegister(device, existing...)
	if err != nil {
		s.Fatal(err)
	}
	return record
}

// use is a whole sign-in, or with allowed passkeys a second factor.
func (s site) use(device *passkeytest.Authenticator, record users.PasskeyRecord, allowed ...users.PasskeyRecord) (users.PasskeyRecord, error) {
	s.Helper()
	options, state, err := s.BeginSignIn(s.Context(), allowed)
	if err != nil {
		s.Fatal(err)
	}
	return s.FinishSignIn(s.Context(), state, device.Get(s, options), record)
}

func TestOptionsThatCannotWorkAreRefused(t *testing.T) {
	for want, o := range map[string]passkey.Options{
		`"" must be an address`:            {},
		`"example.com" must be an address`: {URL: "example.com"},
		"IP address":                       {URL: "http://127.0.0.1:8080"},
		`"https://[::1]" must have`:        {URL: "https://[::1]"},
		"must use https":                   {URL: "http://example.com"},
		`domain "ample.com"`:               {URL: origin, Domain: "ample.com"},
		`domain "example.com:443"`:         {URL: origin, Domain: "example.com:443"},
		`origin "app.example.com"`:         {URL: origin, Origins: []string{"app.example.com"}},
	} {
		if _, err := passkey.New(o); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%+v: got %v, want %q", o, err, want)
		}
	}
}

func TestOnlyTheConfiguredOriginsWork(t *testing.T) {
	const android = "android:apk-key-hash:47DEQpj8HBSa-_TImW-5JCeuQeRkm5NMpJWZG3hSuFU"
	wide := passkey.Options{URL: "https://id.example.com", Domain: "example.com", Origins: []string{"https://app.example.com/", android}}
	for _, c := range []struct {
		options passkey.Options
		origin  string
		works   bool
	}{
		{passkey.Options{URL: "HTTPS://Example.com:443/account/"}, origin, true},
		{passkey.Options{URL: "https://bücher.example"}, "https://xn--bcher-kva.example", true},
		{passkey.Options{URL: "http://localhost:8080"}, "http://localhost:8080", true},
		{passkey.Options{URL: "http://app.localhost"}, "http://app.localhost", true},
		{passkey.Options{URL: "http://localhost:8080"}, "http://localhost:8081", false},
		{passkey.Options{URL: origin}, "http://example.com", false},
		{passkey.Options{URL: origin}, "https://app.example.com", false},
		{wide, "https://app.example.com", true},
		{wide, android, true},
		{wide, "https://blog.example.com", false},
	} {
		if _, err := newSite(t, c.options).tryToRegister(passkeytest.New(c.origin)); (err == nil) != c.works {
			t.Errorf("%s under %+v: got %v", c.origin, c.options, err)
		}
	}
}

func TestTheUserHandleIsRandomAndSharedByAUsersPasskeys(t *testing.T) {
	s := newSite(t, passkey.Options{URL: origin, SiteName: "Acme"})
	type creation struct {
		Challenge          string
		RP                 struct{ ID, Name string }
		User               struct{ ID, Name, DisplayName string }
		ExcludeCredentials []struct{ ID string }
	}
	begin := func(existing ...users.PasskeyRecord) (parsed creation, options, state []byte) {
		options, state, err := s.BeginRegistration(s.Context(), ann, existing)
		if err != nil || json.Unmarshal(options, &parsed) != nil {
			t.Fatalf("got %s, %v", options, err)
		}
		return parsed, options, state
	}
	first, options, state := begin()
	if first.RP.ID != "example.com" || first.RP.Name != "Acme" || first.User.Name != "ann" || first.User.DisplayName != "Ann Lee" {
		t.Errorf("got %s", options)
	}
	if other, _, _ := begin(); len(first.User.ID) != 86 || other.User.ID == first.User.ID || len(first.Challenge) < 22 || other.Challenge == first.Challenge {
		t.Errorf("got %+v, and then %+v", first, other)
	}
	record, err := s.FinishRegistration(s.Context(), state, passkeytest.New(origin).Create(t, options))
	if err != nil {
		t.Fatal(err)
	}
	second, options, _ := begin(record)
	if second.User.ID != first.User.ID || len(second.ExcludeCredentials) != 1 ||
		second.ExcludeCredentials[0].ID != base64.RawURLEncoding.EncodeToString(record.CredentialID) {
		t.Errorf("for a second passkey: %s", options)
	}
}

func TestASyncedPasskeyWorksAloneAndAsASecondFactor(t *testing.T) {
	s, phone := newSite(t, passkey.Options{URL: origin}), passkeytest.New(origin)
	phone.NextID = bytes.Repeat([]byte{0xff}, 1023)
	phone.Extensions = map[string]any{"prf": map[string]bool{"enabled": true}, "vendorThing": 1}
	record := s.register(phone)
	if !record.Synced || !record.SignsInAlone || record.DeviceBound || len(record.CredentialID) != 1023 {
		t.Errorf("got %+v", record)
	}
	other := s.register(passkeytest.New(origin)) // under another handle
	for _, allowed := range [][]users.PasskeyRecord{nil, {record}, {record, other}} {
		if used, err := s.use(phone, record, allowed...); err != nil || used.CounterStalled {
			t.Errorf("with %d allowed: stalled %v, %v", len(allowed), used.CounterStalled, err)
		}
	}
	if _, err := s.use(phone, record, other); err == nil {
		t.Error("a passkey that was not asked for passed")
	}
}

func TestAWholeSignInNeedsUserVerification(t *testing.T) {
	s, key := newSite(t, passkey.Options{URL: origin}), passkeytest.NewSecurityKey(origin)
	key.Discoverable = true
	record := s.register(key)
	if _, err := s.use(key, record, record); err != nil || record.SignsInAlone {
		t.Errorf("as a second factor: %v; signs in alone: %v", err, record.SignsInAlone)
	}
	key.VerifiesUser = true
	if _, err := s.use(key, record); err == nil {
		t.Error("a PIN that anybody could have set passed as a factor")
	}
	record, err := s.use(key, record, record)
	if err != nil || !record.SignsInAlone {
		t.Fatalf("with the PIN, after another factor: %v; signs in alone: %v", err, record.SignsInAlone)
	}
	if _, err := s.use(key, record); err != nil {
		t.Errorf("alone, with the PIN: %v", err)
	}
	key.VerifiesUser = false
	if _, err := s.use(key, record); err == nil {
		t.Error("it signed in alone without the PIN")
	}
	key.VerifiesUser, key.Discoverable = true, false
	if s.register(key).SignsInAlone {
		t.Error("a key that needs a username is said to sign in alone")
	}
}

func TestAStalledCounterIsReportedAndNeverLowered(t *testing.T) {
	s, key := newSite(t, passkey.Options{URL: origin}), passkeytest.NewSecurityKey(origin)
	key.CounterStep = 0
	record := s.register(key)
	for _, step := range []struct {
		count   uint32
		stalled bool
	}{{0, false}, {10, false}, {10, true}, {0, true}, {3, true}, {4, true}, {11, false}} {
		key.Counter = step.count
		var err error
		if record, err = s.use(key, record, record); err != nil || record.CounterStalled != step.stalled || !record.DeviceBound {
			t.Fatalf("at %d: stalled %v, device-bound %v, %v", step.count, record.CounterStalled, record.DeviceBound, err)
		}
	}
}

func TestBackupFlagsMayChange(t *testing.T) {
	s, phone := newSite(t, passkey.Options{URL: origin}), passkeytest.New(origin)
	record := s.register(phone)
	for _, flags := range [][2]bool{{true, false}, {false, false}, {true, true}} {
		phone.Eligible, phone.BackedUp = flags[0], flags[1]
		var err error
		if record, err = s.use(phone, record); err != nil || record.DeviceBound == phone.Eligible || record.Synced != phone.BackedUp {
			t.Fatalf("%v: device-bound %v, synced %v, %v", flags, record.DeviceBound, record.Synced, err)
		}
	}
}

func TestWrongResponsesAreRefused(t *testing.T) {
	s, phone := newSite(t, passkey.Options{URL: origin}), passkeytest.New(origin)
	record := s.register(phone)
	options, state, _ := s.BeginSignIn(s.Context(), nil)
	otherOptions, _, _ := s.BeginSignIn(s.Context(), nil)
	phished, elsewhere, forger := *phone, *phone, passkeytest.New(origin)
	phished.Origin, elsewhere.Domain, forger.NextID = "https://examp1e.com", "examp1e.com", record.CredentialID
	s.register(forger, record)
	right := phone.Get(t, options)
	for name, response := range map[string][]byte{
		"another challenge":       phone.Get(t, otherOptions),
		"another origin":          phished.Get(t, options),
		"another domain":          elsewhere.Get(t, options),
		"another key of that id":  forger.Get(t, options),
		"no user handle":          bytes.Replace(right, []byte("userHandle"), []byte("x"), 1),
		"another user's handle":   bytes.Replace(right, []byte(`"userHandle":"`), []byte(`"userHandle":"AAAA`), 1),
		"a registration's answer": forger.Create(t, options),
		"half of it":              right[:len(right)/2],
		"null":                    []byte("null"),
		"nothing":                 nil,
	} {
		if _, err := s.FinishSignIn(s.Context(), state, response, record); err == nil {
			t.Errorf("%s passed", name)
		}
	}
	if _, err := s.FinishSignIn(s.Context(), state, right, record); err != nil {
		t.Errorf("the right response: %v", err)
	}
	if id, err := s.CredentialID(s.Context(), right); !bytes.Equal(id, record.CredentialID) {
		t.Errorf("its id is %x, %v", id, err)
	}
}

// A cborMap is a part of a registration's answer.
type cborMap = map[any]any

// reworked registers a key after change has had its attestation and its public key.
func (s site) reworked(change func(attestation, key cborMap)) (users.PasskeyRecord, error) {
	s.Helper()
	options, state, _ := s.BeginRegistration(s.Context(), ann, nil)
	var answer protocol.CredentialCreationResponse
	var attestation, key cborMap
	err := errors.Join(json.Unmarshal(passkeytest.New(origin).Create(s, options), &answer),
		webauthncbor.Unmarshal(answer.AttestationResponse.AttestationObject, &attestation))
	data, _ := attestation["authData"].([]byte)
	const beforeID = 55
	head := data[:beforeID+len(answer.RawID)]
	if err = errors.Join(err, webauthncbor.Unmarshal(data[len(head):], &key)); err != nil {
		s.Fatal(err)
	}
	change(attestation, key)
	encodedKey, _ := webauthncbor.Marshal(key)
	attestation["authData"] = slices.Concat(head, encodedKey)
	answer.AttestationResponse.AttestationObject, _ = webauthncbor.Marshal(attestation)
	response, _ := json.Marshal(answer)
	return s.FinishRegistration(s.Context(), state, response)
}

// The labels of a key in COSE.
const keyType, keyAlgorithm, firstPart, secondPart = uint64(1), uint64(3), int64(-1), int64(-2)

func rsaKey(bits int) func(_, key cborMap) {
	return func(_, key cborMap) {
		clear(key)
		key[keyType], key[keyAlgorithm] = webauthncose.RSAKey, webauthncose.AlgRS256
		key[firstPart], key[secondPart] = bytes.Repeat([]byte{0xfd}, bits/8), []byte{0x7f, 0xff, 0xff, 0xff}
	}
}

func TestAKeyThatCannotBeUsedIsNotRegistered(t *testing.T) {
	s := newSite(t, passkey.Options{URL: origin})
	for name, change := range map[string]func(_, key cborMap){
		"a point off the curve":  func(_, key cborMap) { key[secondPart] = make([]byte, 32) },
		"an unknown type of key": func(_, key cborMap) { key[keyType] = 99 },
		"a short RSA key":        rsaKey(512),
		"a costly RSA key":       rsaKey(90_000),
	} {
		if _, err := s.reworked(change); err == nil {
			t.Errorf("%s passed", name)
		}
	}
	for _, bits := range []int{2048, 4096} {
		if _, err := s.reworked(rsaKey(bits)); err != nil {
			t.Errorf("RSA with %d bits: %v", bits, err)
		}
	}
}

func TestAnAttestationIsNotLookedAt(t *testing.T) {
	s := newSite(t, passkey.Options{URL: origin})
	for _, format := range []string{"packed", "a later one"} {
		_, err := s.reworked(func(attestation, _ cborMap) {
			attestation["fmt"], attestation["attStmt"] = format, cborMap{"alg": webauthncose.AlgRS256, "sig": []byte("?"), "x5c": [][]byte{[]byte("?")}}
		})
		if err != nil {
			t.Errorf("%s: %v", format, err)
		}
	}
}
