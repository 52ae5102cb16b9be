package users_test

import (
	"bytes"
	"encoding/json"
	"errors"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/google/uuid"

	"github.com/userkit/userkit/internal/passkeytest"
	"github.com/userkit/userkit/signin/passkey"
	"github.com/userkit/userkit/store/memory"
	"github.com/userkit/userkit/users"
)

const siteOrigin = "https://example.com"

// newPasskeySite runs every transaction twice, as a store may.
func newPasskeySite(t *testing.T, cfg users.Config) *site {
	t.Helper()
	cfg.Passkeys = must(passkey.New(passkey.Options{URL: siteOrigin}))(t)
	return newSiteOn(t, rerunner{memory.New()}, cfg)
}

func self(actor users.Actor) users.Ref { return users.ByID(actor.ID()) }

func (s *site) tryToAddPasskey(actor users.Actor, device *passkeytest.Authenticator, name string) (users.AddedPasskey, error) {
	s.t.Helper()
	begun, err := s.BeginPasskeyRegistration(s.ctx, actor, self(actor))
	if err != nil {
		return users.AddedPasskey{}, err
	}
	return s.AddPasskey(s.ctx, actor, self(actor), users.NewPasskey{Challenge: begun.Challenge, Response: device.Create(s.t, begun.Options), Name: name})
}

func (s *site) addPasskey(actor users.Actor, device *passkeytest.Authenticator) users.AddedPasskey {
	s.t.Helper()
	return must(s.tryToAddPasskey(actor, device, ""))(s.t)
}

// passkeyProof answers a sign-in's challenge, or with none begins a whole sign-in.
func (s *site) passkeyProof(device *passkeytest.Authenticator, challenge users.Secret) users.Proof {
	s.t.Helper()
	begun := must(s.BeginPasskeySignIn(s.ctx, anonymous, challenge))(s.t)
	return users.Proof{Challenge: begun.Challenge, Passkey: users.Secret(device.Get(s.t, begun.Options))}
}

func (s *site) usePasskey(device *passkeytest.Authenticator, challenge users.Secret) (users.SignedIn, error) {
	s.t.Helper()
	return s.SignIn(s.ctx, anonymous, s.passkeyProof(device, challenge))
}

func (s *site) countEvents(action users.Action) int {
	s.t.Helper()
	return len(slices.DeleteFunc(s.events(), func(e users.Event) bool { return e.Action != action }))
}

func TestAPasskeySignsInWithNoUsername(t *testing.T) {
	s, phone := newPasskeySite(t, users.Config{}), passkeytest.New(siteOrigin)
	ann := s.add("ann")
	phone.NextID = bytes.Repeat([]byte{1}, 1023)
	added := must(s.tryToAddPasskey(ann.Actor, phone, " Ann's phone "))(t)
	equal(t, added.Passkey, users.Passkey{ID: added.ID, Name: "Ann's phone", CreatedAt: s.clock(), Synced: true, SignsInAlone: true})
	equal(t, len(added.RecoveryCodes), 10)
	equal(t, s.takeMail("ann@example.com", users.MailFactorAdded).Data, map[string]string{"factor": "passkey", "name": "Ann's phone"})

	s.wait(time.Hour)
	in := must(s.usePasskey(phone, ""))(t)
	equal(t, in.User.ID, ann.User.ID)
	equal(t, in.Actor.Authentication(), users.Authentication{At: s.clock(), Way: users.WayPasskey, MultiFactor: true})
	equal(t, must(s.Passkeys(s.ctx, in.Actor, self(in.Actor)))(t)[0].LastUsedAt, s.clock())
	equal(t, len(s.addPasskey(in.Actor, passkeytest.New(siteOrigin)).RecoveryCodes), 0)

	ok(t, s.patch(users.System, ann.User.ID, users.Patch{SuspendedUntil: new(s.clock().Add(day))}))
	is(t, errOf(s.usePasskey(phone, "")), users.ErrSuspended)
	ok(t, s.patch(users.System, ann.User.ID, users.Patch{Status: new(users.StatusDisabled)}))
	is(t, errOf(s.usePasskey(phone, "")), users.ErrDisabled)
}

func TestAPasskeyIsASecondFactorOfItsOwnUserOnly(t *testing.T) {
	s, annsKey, bobsPhone := newPasskeySite(t, users.Config{}), passkeytest.NewSecurityKey(siteOrigin), passkeytest.New(siteOrigin)
	equal(t, s.addPasskey(s.add("ann").Actor, annsKey).SignsInAlone, false)
	s.addPasskey(s.add("bob").Actor, bobsPhone)
	is(t, errOf(s.usePasskey(annsKey, "")), users.ErrUnauthenticated)

	err := s.try(anonymous, "ann", password)
	equal(t, users.Explain(err).Factors, []users.Way{users.WayPasskey, users.WayRecoveryCode})
	challenge := s.challengeIn(err)
	is(t, errOf(s.usePasskey(bobsPhone, challenge)), users.ErrUnauthenticated)
	proof := s.passkeyProof(annsKey, challenge)
	equal(t, proof.Challenge, challenge)
	in := must(s.SignIn(s.ctx, anonymous, proof))(t)
	equal(t, in.Actor.Authentication(), users.Authentication{At: s.clock(), Way: users.WayPassword, SecondFactor: users.WayPasskey, MultiFactor: true})
	is(t, errOf(s.SignIn(s.ctx, anonymous, proof)), users.ErrDeadChallenge)
	is(t, errOf(s.BeginPasskeySignIn(s.ctx, anonymous, challenge)), users.ErrDeadChallenge)

	// The first step still ends when it would have, and with a reset.
	challenge = s.challenge("ann")
	s.wait(9 * time.Minute)
	proof = s.passkeyProof(annsKey, challenge)
	s.wait(2 * time.Minute)
	is(t, errOf(s.SignIn(s.ctx, anonymous, proof)), users.ErrDeadChallenge)
	proof = s.passkeyProof(annsKey, s.challenge("ann"))
	s.takeMails("ann@example.com")
	ok(t, s.reset(s.annsResetToken(), otherPassword))
	is(t, errOf(s.SignIn(s.ctx, anonymous, proof)), users.ErrDeadChallenge)
	is(t, s.try(anonymous, "ann", otherPassword), users.ErrSecondFactorNeeded)
}

func TestAPasskeysChallengeWorksOnceInTimeAndForItsPurpose(t *testing.T) {
	s, phone := newPasskeySite(t, users.Config{}), passkeytest.New(siteOrigin)
	ann, bob := s.add("ann").Actor, s.add("bob").Actor
	s.addPasskey(ann, phone)

	proof := s.passkeyProof(phone, "")
	for _, response := range []users.Secret{s.passkeyProof(phone, "").Passkey, "{}", "null", "[", users.Secret(strings.Repeat(" ", 1<<20)) + proof.Passkey} {
		is(t, errOf(s.SignIn(s.ctx, anonymous, users.Proof{Challenge: proof.Challenge, Passkey: response})), users.ErrUnauthenticated)
	}
	errs := race(8, func(int) error { return errOf(s.SignIn(s.ctx, anonymous, proof)) })
	equal(t, []int{count(errs, nil), count(errs, users.ErrDeadChallenge)}, []int{1, 7})

	begun, laptop := must(s.BeginPasskeyRegistration(s.ctx, ann, self(ann)))(t), passkeytest.New(siteOrigin)
	n := users.NewPasskey{Challenge: begun.Challenge, Response: laptop.Create(t, begun.Options)}
	is(t, errOf(s.SignIn(s.ctx, anonymous, users.Proof{Challenge: n.Challenge, Passkey: proof.Passkey})), users.ErrDeadChallenge)
	is(t, errOf(s.AddPasskey(s.ctx, bob, self(bob), n)), users.ErrUnknownToken)
	blames(t, errOf(s.AddPasskey(s.ctx, ann, self(ann), users.NewPasskey{Challenge: n.Challenge, Response: json.RawMessage("{}")})), users.ErrInvalid, "passkey")
	must(s.AddPasskey(s.ctx, ann, self(ann), n))(t)
	is(t, errOf(s.AddPasskey(s.ctx, ann, self(ann), n)), users.ErrUnknownToken)

	proof = s.passkeyProof(phone, "")
	s.wait(10 * time.Minute)
	is(t, errOf(s.SignIn(s.ctx, anonymous, proof)), users.ErrDeadChallenge)
}

func TestNobodyRegistersAnotherUsersCredentialID(t *testing.T) {
	s, annsPhone, bobsPhone := newPasskeySite(t, users.Config{}), passkeytest.New(siteOrigin), passkeytest.New(siteOrigin)
	annsPhone.NextID, bobsPhone.NextID = []byte("the very same id"), []byte("the very same id")
	s.addPasskey(s.add("ann").Actor, annsPhone)
	is(t, errOf(s.tryToAddPasskey(s.add("bob").Actor, bobsPhone, "")), users.ErrConflict)
	is(t, errOf(s.usePasskey(bobsPhone, "")), users.ErrUnauthenticated)
	equal(t, must(s.usePasskey(annsPhone, ""))(t).User.Username, "ann")
}

func TestAStalledCounterIsAuditedAndHeldOnlyAgainstADevice(t *testing.T) {
	for _, synced := range []bool{true, false} {
		s, device := newPasskeySite(t, users.Config{}), passkeytest.New(siteOrigin)
		device.Eligible, device.BackedUp, device.Counter = synced, synced, 10
		s.addPasskey(s.add("ann").Actor, device)
		device.Eligible = true // a copy may claim anything
		for device.Counter = 5; device.Counter < 8; device.Counter++ {
			equal(t, errors.Is(errOf(s.usePasskey(device, "")), users.ErrUnauthenticated), !synced)
		}
		equal(t, s.countEvents(users.ActionSuspectPasskey), 1)
		device.Counter = 11
		must(s.usePasskey(device, ""))(t)
	}
}

func TestWhoMayManagePasskeys(t *testing.T) {
	s, phone := newPasskeySite(t, users.Config{InsecureSkipReauth: true}), passkeytest.New(siteOrigin)
	ann, bob, admin := s.add("ann").Actor, s.add("bob").Actor, s.add("root", "admin").Actor
	id := s.addPasskey(ann, phone).ID
	key := must(s.use(s.newKey(ann, users.NewKey{Name: "script"}).Token))(t)
	for _, stranger := range []users.Actor{bob, admin, key} {
		is(t, errOf(s.BeginPasskeyRegistration(s.ctx, stranger, self(ann))), users.ErrForbidden)
	}
	is(t, errOf(s.Passkeys(s.ctx, bob, self(ann))), users.ErrForbidden)
	is(t, errOf(s.UpdatePasskey(s.ctx, bob, self(bob), id, users.PasskeyPatch{Name: new("Mine")})), users.ErrNotFound)
	is(t, s.RemovePasskey(s.ctx, bob, self(bob), id), users.ErrNotFound)
	is(t, s.RemovePasskey(s.ctx, ann, self(ann), uuid.New()), users.ErrNotFound)
	for _, name := range []string{" ", "a\nb", strings.Repeat("x", 101)} {
		blames(t, errOf(s.UpdatePasskey(s.ctx, ann, self(ann), id, users.PasskeyPatch{Name: new(name)})), users.ErrInvalid, "name")
	}

	s.wait(11 * time.Minute)
	equal(t, must(s.UpdatePasskey(s.ctx, ann, self(ann), id, users.PasskeyPatch{Name: new("Old phone")}))(t).Name, "Old phone")
	is(t, errOf(s.BeginPasskeyRegistration(s.ctx, ann, self(ann))), users.ErrReauthNeeded)
	is(t, s.RemovePasskey(s.ctx, ann, self(ann), id), users.ErrReauthNeeded)
	s.takeMails("ann@example.com")
	ok(t, s.RemovePasskey(s.ctx, s.signIn("root").Actor, self(ann), id))
	equal(t, s.takeMail("ann@example.com", users.MailFactorRemoved).Data["name"], "Old phone")
	is(t, errOf(s.usePasskey(phone, "")), users.ErrUnauthenticated)
	equal(t, must(s.Factors(s.ctx, s.signIn("ann").Actor, self(ann)))(t), users.Factors{Password: true})
}

func TestAnAccountMayHaveNoPasswordButKeepsAWayIn(t *testing.T) {
	s, phone := newPasskeySite(t, users.Config{}), passkeytest.New(siteOrigin)
	ann := s.add("ann").Actor
	s.addPasskey(ann, passkeytest.NewSecurityKey(siteOrigin))
	is(t, s.RemovePassword(s.ctx, ann, self(ann)), users.ErrLastWayIn)
	id := s.addPasskey(ann, phone).ID
	other := must(s.usePasskey(phone, ""))(t)
	s.takeMails("ann@example.com")

	ok(t, s.RemovePassword(s.ctx, ann, self(ann)))
	ok(t, s.RemovePassword(s.ctx, ann, self(ann)))
	equal(t, s.takeMail("ann@example.com", users.MailFactorRemoved).Data["factor"], "password")
	equal(t, s.works(other.Token), false)
	is(t, s.try(anonymous, "ann", password), users.ErrUnauthenticated)
	is(t, s.RemovePasskey(s.ctx, ann, self(ann), id), users.ErrLastWayIn)
	is(t, s.RemoveFactors(s.ctx, ann, self(ann)), users.ErrLastWayIn)
	must(s.usePasskey(phone, ""))(t)
	ok(t, s.RemoveFactors(s.ctx, users.System, self(ann)))
}

func TestRemovingAStolenPasskeyShutsTheThiefOut(t *testing.T) {
	for _, all := range []bool{false, true} {
		s, phone := newPasskeySite(t, users.Config{}), passkeytest.New(siteOrigin)
		ann := s.add("ann").Actor
		id := s.addPasskey(ann, phone).ID
		alone, withPassword := must(s.usePasskey(phone, ""))(t), must(s.usePasskey(phone, s.challenge("ann")))(t)
		if all {
			ok(t, s.RemoveFactors(s.ctx, users.System, self(ann)))
		} else {
			ok(t, s.RemovePasskey(s.ctx, ann, self(ann), id))
			s.addPasskey(ann, phone)
		}
		equal(t, s.works(alone.Token), false)
		is(t, errOf(s.tryToAddPasskey(withPassword.Actor, phone, "")), users.ErrReauthNeeded)
	}
}

func TestAnImportNeitherRemovesNorGetsRoundAPasskey(t *testing.T) {
	s, phone := newPasskeySite(t, users.Config{}), passkeytest.New(siteOrigin)
	s.addPasskey(s.add("ann").Actor, phone)
	waiting := s.passkeyProof(phone, s.challenge("ann"))
	row := users.ImportRow{User: users.User{Username: "ann", Name: "Ann Lee"}, Given: users.FieldUsername | users.FieldName | users.FieldSecondFactor, Password: otherPassword}
	must(s.Import(s.ctx, users.System, func(yield func(users.ImportRow, error) bool) { yield(row, nil) }, users.ImportOptions{Existing: users.ExistingUpdate}))(t)
	is(t, errOf(s.SignIn(s.ctx, anonymous, waiting)), users.ErrDeadChallenge)
	is(t, s.try(anonymous, "ann", otherPassword), users.ErrSecondFactorNeeded)
	equal(t, must(s.usePasskey(phone, ""))(t).User.Name, "Ann Lee")
}

func TestOthersAtAnAddressCannotBlockAPasskeyThatIsUnderWay(t *testing.T) {
	s, phone, office := newPasskeySite(t, users.Config{Limits: users.Limits{SignInStarts: 1}}), passkeytest.New(siteOrigin), from("192.0.2.1")
	s.addPasskey(s.add("ann").Actor, phone)
	for _, challenge := range []users.Secret{"", s.challenge("ann")} {
		begun := must(s.BeginPasskeySignIn(s.ctx, office, challenge))(t)
		is(t, errOf(s.SignIn(s.ctx, office, users.Proof{Challenge: begun.Challenge, Passkey: s.passkeyProof(phone, "").Passkey})), users.ErrThrottled)
		must(s.SignIn(s.ctx, office, users.Proof{Challenge: begun.Challenge, Passkey: users.Secret(phone.Get(t, begun.Options))}))(t)
	}
}

func TestAPasskeyMeetsTheDemandForASecondFactor(t *testing.T) {
	s := newPasskeySite(t, users.Config{RequireSecondFactor: users.FactorRequirement{Everyone: true}})
	ann := s.add("ann")
	equal(t, ann.Actor.MustEnrol(), true)
	s.addPasskey(ann.Actor, passkeytest.New(siteOrigin))
	equal(t, must(s.use(ann.Token))(t).MustEnrol(), false)
}

func TestAStrangersPasskeyDoesNotOpenTheOwnersAccount(t *testing.T) {
	s, strangers := newPasskeySite(t, users.Config{OpenRegistration: true}), passkeytest.New(siteOrigin)
	must(s.Register(s.ctx, anonymous, users.Registration{Username: "ann", Email: "ann@example.com", Password: password}))(t)
	s.addPasskey(s.signIn("ann").Actor, strangers)
	s.takeMails("ann@example.com")
	ok(t, s.reset(s.annsResetToken(), otherPassword))
	is(t, errOf(s.usePasskey(strangers, "")), users.ErrUnauthenticated)
}

func TestPasskeysAndTheirChallengesAreBounded(t *testing.T) {
	s := newPasskeySite(t, users.Config{Limits: users.Limits{SignInStarts: 3}})
	errs := race(5, func(int) error { return errOf(s.BeginPasskeySignIn(s.ctx, from("192.0.2.1"), "")) })
	equal(t, count(errs, users.ErrThrottled), 2)

	ann, phone := s.add("ann").Actor, passkeytest.New(siteOrigin)
	for range 30 {
		must(s.BeginPasskeyRegistration(s.ctx, ann, self(ann)))(t)
	}
	equal(t, len(must(s.store.Credentials(s.ctx, users.CredentialSelection{UserIDs: []int64{ann.ID()}, Kind: "passkey_challenge"}))(t)), 10)
	for range 50 {
		s.addPasskey(ann, phone)
	}
	is(t, errOf(s.tryToAddPasskey(ann, phone, "")), users.ErrConflict)
}

func TestWithoutAVerifierPasskeysFailClosed(t *testing.T) {
	s, phone := newPasskeySite(t, users.Config{}), passkeytest.New(siteOrigin)
	ann := s.add("ann").Actor
	id := s.addPasskey(ann, phone).ID
	proof := s.passkeyProof(phone, "")
	s.reconfigure(func(c *users.Config) { c.Passkeys = nil })
	is(t, errOf(s.SignIn(s.ctx, anonymous, proof)), users.ErrForbidden)
	is(t, errOf(s.BeginPasskeySignIn(s.ctx, anonymous, "")), users.ErrForbidden)
	is(t, errOf(s.BeginPasskeyRegistration(s.ctx, ann, self(ann))), users.ErrForbidden)
	is(t, s.try(anonymous, "ann", password), users.ErrSecondFactorNeeded)
	ok(t, s.RemovePasskey(s.ctx, ann, self(ann), id))
}
