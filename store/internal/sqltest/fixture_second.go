package sqltest

import (
	"context"
	"encoding/json"
	"errors"
	"log/slog"
	"net/netip"
	"net/url"
	"sync"
	"testing"
	"time"

	"github.com/userkit/userkit/internal/passkeytest"
	"github.com/userkit/userkit/signin/passkey"
	"github.com/userkit/userkit/users"
)

// secondRelease is what people hold for the records that came with schema 2. Nothing
// in it opens anything but the fixture.
type secondRelease struct {
	// Bo has every second factor, and a sign-in that waits for one.
	Challenge, AppSeed, RecoveryCode string
	PasskeyChallenge                 string
	PasskeyResponse                  json.RawMessage

	// Cy has a provider's account, and is in the middle of several things.
	Session, ImpersonatedSession  string
	CodeChallenge, MailedCode     string
	NewEmailToken, UnconfirmedApp string
	Trip                          users.ProviderCallback
	TripBrowser                   string

	NewcomerChallenge string // of a stranger who has yet to finish signing up
}

const (
	fixtureOrigin = "https://example.com"

	// Mail of these kinds is never delivered.
	mailDelayed users.MailKind = "delayed"
	mailRefused users.MailKind = "refused"
)

// surroundings are a fixture's mail server and provider. The provider takes the
// callback's code for the person's name.
type surroundings struct {
	mu    sync.Mutex
	mails map[users.MailKind]users.Mail // the last of each kind
}

func (s *surroundings) Send(_ context.Context, m users.Mail) error {
	s.mu.Lock()
	defer s.mu.Unlock()
	switch m.Kind {
	case mailRefused:
		return users.ErrUndeliverable
	case mailDelayed:
		return errors.New("the mail server is down")
	}
	s.mails[m.Kind] = m
	return nil
}

func (s *surroundings) last(kind users.MailKind) users.Mail {
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.mails[kind]
}

func (*surroundings) AuthURL(_ context.Context, trip users.ProviderTrip) (string, error) {
	return "https://id.example/?" + url.Values{"state": {trip.State}}.Encode(), nil
}

func (*surroundings) Identify(_ context.Context, trip users.ProviderTrip, callback url.Values) (users.ProviderUser, error) {
	name := callback.Get("code")
	return users.ProviderUser{
		Subject: name, Username: name, Email: name + "@corp.example", EmailVerified: true,
		Tokens: users.ProviderTokens{IDTokenID: trip.Nonce, IDTokenExpiresAt: fixtureTime.Add(time.Hour)},
	}, nil
}

// secondService has everything of the second release switched on.
func secondService(t *testing.T, store users.Store, now time.Time, verifyEmail bool) (*users.Service, *surroundings) {
	around := &surroundings{mails: map[users.MailKind]users.Mail{}}
	service := value(users.New(store, users.Config{
		SignInCodes: true, Impersonation: true, OpenRegistration: true, VerifyEmail: verifyEmail, Mailer: around,
		Passkeys:      value(passkey.New(passkey.Options{URL: fixtureOrigin}))(t),
		Providers:     []users.Provider{{Name: "corp", Issuer: "https://id.example", Connector: around, SignUp: true}},
		ProfileFields: []users.ProfileField{{Key: "billing", Required: true, SignUp: true, Unique: true}},
		SecretKeys:    []users.Secret{"AAECAwQFBgcICQoLDA0ODxAREhMUFRYXGBkaGxwdHh8="},
		Links: users.Links{
			ResetPassword: fixtureOrigin + "/reset", ConfirmEmail: fixtureOrigin + "/confirm", ProviderCallback: fixtureOrigin + "/{name}",
		},
		Now: func() time.Time { return now }, Logger: slog.New(slog.DiscardHandler),
	}))(t)
	t.Cleanup(func() { Must(t, service.Drain(context.WithoutCancel(t.Context()))) })
	return service, around
}

// goToProvider returns the callback with which somebody comes back.
func goToProvider(t *testing.T, service *users.Service, actor users.Actor, name string) users.ProviderCallback {
	redirect := value(service.BeginProviderSignIn(t.Context(), actor, users.ProviderStart{Provider: "corp", Link: actor.ID() != 0}))(t)
	params := value(url.Parse(redirect.URL))(t).Query()
	params.Set("code", name)
	return users.ProviderCallback{Provider: "corp", Params: params, Browser: redirect.Browser}
}

// challengeOf returns the challenge in a refusal for a reason.
func challengeOf(t *testing.T, err, reason error) users.Secret {
	t.Helper()
	WantError(t, err, reason, "")
	return users.Explain(err).Challenge
}

func addSecondRelease(t *testing.T, store users.Store, admin users.Actor) *secondRelease {
	ctx, held := t.Context(), &secondRelease{}
	visitor := users.Actor{}.WithClient(users.Client{Addr: netip.MustParseAddr("2001:db8::1"), UserAgent: "a browser"})
	service, _ := secondService(t, store, fixtureTime, false)
	join := func(name string) (users.SignedIn, users.Ref) {
		value(service.Register(ctx, visitor, users.Registration{
			Username: name, Email: name + "@example.com", Password: fixturePassword, Meta: users.Meta{}.With("billing", "cus_"+name),
		}))(t)
		in := value(service.SignIn(ctx, visitor, users.Proof{Login: name, Password: fixturePassword}))(t)
		return in, users.ByID(in.User.ID)
	}

	bo, ref := join("bo")
	seed, phone := value(service.BeginTOTP(ctx, bo.Actor, ref))(t).Secret, passkeytest.New(fixtureOrigin)
	held.AppSeed, held.RecoveryCode = string(seed), string(value(service.ConfirmTOTP(ctx, bo.Actor, ref, AppCode(t, seed, fixtureTime)))(t)[0])
	begun := value(service.BeginPasskeyRegistration(ctx, bo.Actor, ref))(t)
	value(service.AddPasskey(ctx, bo.Actor, ref, users.NewPasskey{Challenge: begun.Challenge, Response: phone.Create(t, begun.Options), Name: "Phone"}))(t)
	begun = value(service.BeginPasskeySignIn(ctx, visitor, ""))(t)
	held.PasskeyChallenge, held.PasskeyResponse = string(begun.Challenge), phone.Get(t, begun.Options)
	held.Challenge = string(challengeOf(t, errorOf(service.SignIn(ctx, visitor, users.Proof{Login: "bo", Password: fixturePassword})), users.ErrSecondFactorNeeded))

	_, ref = join("suspended")
	value(service.Update(ctx, admin, ref, users.Patch{SuspendedUntil: new(fixtureTime.Add(day)), SuspensionReason: new("Spam")}))(t)

	cy, ref := join("cy")
	value(service.Update(ctx, admin, ref, users.Patch{EmailVerified: new(true)}))(t)
	Must(t, service.Drain(ctx))
	service, around := secondService(t, store, fixtureTime, true)

	value(service.FinishProviderSignIn(ctx, cy.Actor, goToProvider(t, service, cy.Actor, "cy")))(t)
	held.Trip = goToProvider(t, service, visitor, "cy")
	held.TripBrowser, held.Trip.Browser = string(held.Trip.Browser), ""
	held.Session, held.ImpersonatedSession = string(cy.Token), string(value(service.Impersonate(ctx, admin, ref, "A ticket"))(t).Token)
	held.UnconfirmedApp = string(value(service.BeginTOTP(ctx, cy.Actor, ref))(t).Secret)
	value(service.Update(ctx, cy.Actor, ref, users.Patch{Email: new("cy@example.org")}))(t)
	held.CodeChallenge = string(value(service.RequestSignInCode(ctx, visitor, ref))(t))
	Must(t, service.SendMail(ctx, users.System, ref, users.NewMail{Kind: mailDelayed, Data: map[string]string{"order": "7"}}))
	Must(t, service.SendMail(ctx, users.System, ref, users.NewMail{Kind: mailRefused}))
	Must(t, service.Drain(ctx))
	held.NewEmailToken, held.MailedCode = string(around.last(users.MailVerification).Token), string(around.last(users.MailSignInCode).Code)

	value(service.Register(ctx, visitor, users.Registration{
		Username: "unclaimed", Email: "unclaimed@example.com", Password: fixturePassword, Meta: users.Meta{}.With("billing", "none"),
	}))(t)
	_, err := service.FinishProviderSignIn(ctx, visitor, goToProvider(t, service, visitor, "newcomer"))
	held.NewcomerChallenge = string(challengeOf(t, err, users.ErrSignUpIncomplete))
	Must(t, service.Drain(ctx))
	return held
}

// check uses each record as its holder would, two minutes after it was made.
func (held *secondRelease) check(t *testing.T, store users.Store) {
	ctx, visitor, now := t.Context(), users.Actor{}, fixtureTime.Add(2*time.Minute)
	service, _ := secondService(t, store, now, true)
	byPassword := func(login string) error {
		return errorOf(service.SignIn(ctx, visitor, users.Proof{Login: login, Password: fixturePassword}))
	}
	signsIn := func(username, challenge string, proof users.Proof) {
		t.Helper()
		proof.Challenge = users.Secret(challenge)
		wantEqual(t, "who signs in", value(service.SignIn(ctx, visitor, proof))(t).User.Username, username)
	}
	signsIn("bo", held.Challenge, users.Proof{Code: AppCode(t, users.Secret(held.AppSeed), now)})
	signsIn("bo", string(challengeOf(t, byPassword("bo"), users.ErrSecondFactorNeeded)), users.Proof{Code: users.Secret(held.RecoveryCode)})
	signsIn("bo", held.PasskeyChallenge, users.Proof{Passkey: users.Secret(held.PasskeyResponse)})
	signsIn("cy", held.CodeChallenge, users.Proof{Code: users.Secret(held.MailedCode)})
	WantError(t, byPassword("suspended"), users.ErrSuspended, "Spam")
	WantError(t, byPassword("unclaimed"), users.ErrUnverified, "")

	held.Trip.Browser = users.Secret(held.TripBrowser)
	wantEqual(t, "who comes from the provider", value(service.FinishProviderSignIn(ctx, visitor, held.Trip))(t).User.Username, "cy")
	newcomer := value(service.ProviderSignUpDefaults(ctx, visitor, users.Secret(held.NewcomerChallenge)))(t)
	wantEqual(t, "the newcomer's email", newcomer.Email, "newcomer@corp.example")

	actorOf := func(token string) users.Actor {
		return value(service.Authenticate(ctx, visitor, users.Proof{Token: users.Secret(token)}))(t)
	}
	wantEqual(t, "the impersonator", actorOf(held.ImpersonatedSession).ImpersonatorID(), int64(1))
	cy := actorOf(held.Session)
	signIns := value(service.SignIns(ctx, cy, users.ByID(cy.ID())))(t)
	wantEqual(t, "the address of Cy's first sign-in", signIns[len(signIns)-1].Client.Addr.String(), "2001:db8::1")
	value(service.ConfirmTOTP(ctx, cy, users.ByID(cy.ID()), AppCode(t, users.Secret(held.UnconfirmedApp), now)))(t)

	Must(t, service.Drain(ctx))
	unsent := value(service.Outbox(ctx, users.System, users.OutboxQuery{}))(t)
	wantEqual(t, "the mail that waits, and that failed", []int{unsent.Waiting, unsent.Failed}, []int{1, 1})
	wantEqual(t, "Cy's new email", value(service.ConfirmEmail(ctx, visitor, users.Secret(held.NewEmailToken)))(t).Email, "cy@example.org")
}
