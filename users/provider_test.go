package users_test

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"net/url"
	"strings"
	"testing"
	"time"

	"github.com/userkit/userkit/internal/providertest"
	"github.com/userkit/userkit/signin/provider"
	"github.com/userkit/userkit/store/memory"
	"github.com/userkit/userkit/users"
)

// A scripted is a host's own connector. It vouches for whoever the callback's parameter
// "person" describes, if the trip is the one that was begun.
type scripted struct{ down error }

func (c scripted) AuthURL(_ context.Context, trip users.ProviderTrip) (string, error) {
	return "https://id.example/?" + url.Values{"state": {trip.State}, "trip": {fingerprint(trip)}}.Encode(), nil
}

func (c scripted) Identify(_ context.Context, trip users.ProviderTrip, callback url.Values) (person users.ProviderUser, err error) {
	if callback.Get("trip") != fingerprint(trip) {
		return person, errors.New("the trip has changed")
	}
	err = errors.Join(c.down, json.Unmarshal([]byte(callback.Get("person")), &person))
	person.Tokens = users.ProviderTokens{AccessToken: "the access token"}
	return person, err
}

func fingerprint(trip users.ProviderTrip) string {
	return fmt.Sprint(trip.CallbackURL, trip.Nonce, string(trip.CodeVerifier), trip.Fresh)
}

// newProviderSite has the providers "corp", with the given settings, and "other". It runs
// every transaction twice, as a store may.
func newProviderSite(t *testing.T, cfg users.Config, corp users.Provider) *site {
	t.Helper()
	corp.Name, corp.Label = "corp", "Corp"
	if corp.Connector == nil {
		corp.Issuer, corp.Connector = "https://id.example", scripted{}
	}
	cfg.Providers = []users.Provider{corp, {Name: "other", Issuer: "https://other.example", Connector: scripted{}}}
	cfg.Links.ProviderCallback, cfg.SecretKeys = "https://example.com/providers/{name}/callback", []users.Secret{secretKey}
	return newSiteOn(t, rerunner{memory.New()}, cfg)
}

func proved(name string) users.ProviderUser {
	return users.ProviderUser{Subject: name + "-1", Username: name, Email: name + "@example.com", EmailVerified: true}
}

func unproved(name string) users.ProviderUser {
	person := proved(name)
	person.Subject, person.EmailVerified = "stranger", false
	return person
}

// leave begins a round trip, and returns the callback that brings the person back.
func (s *site) leave(actor users.Actor, start users.ProviderStart, person users.ProviderUser) users.ProviderCallback {
	s.t.Helper()
	if start.Provider == "" {
		start.Provider = "corp"
	}
	redirect := must(s.BeginProviderSignIn(s.ctx, actor, start))(s.t)
	params := must(url.Parse(redirect.URL))(s.t).Query()
	params.Set("person", string(must(json.Marshal(person))(s.t)))
	return users.ProviderCallback{Provider: start.Provider, Params: params, Browser: redirect.Browser}
}

func (s *site) travel(actor users.Actor, start users.ProviderStart, person users.ProviderUser) (users.ProviderResult, error) {
	s.t.Helper()
	return s.FinishProviderSignIn(s.ctx, actor, s.leave(actor, start, person))
}

func (s *site) arrive(person users.ProviderUser) (users.ProviderResult, error) {
	s.t.Helper()
	return s.travel(anonymous, users.ProviderStart{}, person)
}

func (s *site) link(actor users.Actor, person users.ProviderUser) (users.ProviderResult, error) {
	s.t.Helper()
	return s.travel(actor, users.ProviderStart{Link: true}, person)
}

func (s *site) identities(id int64) []users.Identity {
	s.t.Helper()
	return must(s.Identities(s.ctx, users.System, users.ByID(id)))(s.t)
}

// holds reports whether any credential in the store has a text in it.
func (s *site) holds(text string) bool {
	s.t.Helper()
	for _, c := range must(s.store.Credentials(s.ctx, users.CredentialSelection{}))(s.t) {
		if strings.Contains(c.Key+string(c.Secret)+string(c.Data), text) {
			return true
		}
	}
	return false
}

func TestANewcomerGetsAnAccountAndReturnsToItByIssuerAndSubject(t *testing.T) {
	var handed []string
	s := newProviderSite(t, users.Config{}, users.Provider{SignUp: true, OnTokens: func(_ context.Context, u users.User, from users.ProviderUser) {
		handed = append(handed, u.Username+": "+string(from.Tokens.AccessToken))
	}})
	equal(t, []string{s.Config().Providers[0].Label, s.Config().Providers[1].Label}, []string{"Corp", "other"})
	ann := proved("ann")
	ann.Name, ann.FirstName, ann.Locale = " Ann\n\u202eLee ", "\u200b", "not a locale"
	first := must(s.travel(anonymous, users.ProviderStart{Next: "/home"}, ann))(t)
	u := first.User
	equal(t, fmt.Sprintln(first.Created, first.Next, u.Username, u.Name, u.Email, u.EmailVerified, u.Roles, u.FirstName+u.Locale),
		"true /home ann Ann Lee ann@example.com true [member] \n")
	equal(t, first.Actor.Authentication(), users.Authentication{At: s.clock(), Way: users.WayProvider})
	equal(t, len(s.takeMails("ann@example.com")), 0)

	s.wait(time.Hour)
	ann.Email = "renamed@example.com"
	again := must(s.arrive(ann))(t)
	equal(t, fmt.Sprint(again.Created, again.User.ID, again.User.Email), fmt.Sprint(false, u.ID, "ann@example.com"))
	equal(t, s.identities(u.ID), []users.Identity{{
		ID: first.Identity.ID, Provider: "corp", Label: "Corp", Issuer: "https://id.example", Subject: "ann-1",
		Account: "renamed@example.com", CreatedAt: s.clock().Add(-time.Hour), LastUsedAt: s.clock(),
	}})
	equal(t, handed, []string{"ann: the access token", "ann: the access token"})
	equal(t, s.holds("the access token"), false)

	is(t, errOf(s.travel(anonymous, users.ProviderStart{Provider: "other"}, ann)), users.ErrNotAdmitted)
	equal(t, must(s.arrive(users.ProviderUser{Subject: "ANN-1"}))(t).Created, true)
}

func TestAGuestWhoSignsUpThroughAProviderKeepsTheirAccount(t *testing.T) {
	s := newProviderSite(t, users.Config{Guests: true, OpenRegistration: true, VerifyEmail: true}, users.Provider{})
	s.signUp(anonymous, "mallory", "ann@example.com", password)
	guest := must(s.CreateGuest(s.ctx, anonymous))(t)
	u := must(s.travel(guest.Actor, users.ProviderStart{}, proved("ann")))(t).User
	equal(t, fmt.Sprintln(u.ID, u.Guest, u.Username, u.Roles, u.EmailVerified), fmt.Sprintln(guest.User.ID, false, "ann", []string{"member"}, true))
	is(t, s.try(anonymous, "ann", guest.Password), users.ErrUnauthenticated)
	equal(t, s.works(guest.Token), false)

	// One who has an account already signs in to that, and an unproved address waits for its mail.
	guest = must(s.CreateGuest(s.ctx, anonymous))(t)
	equal(t, must(s.travel(guest.Actor, users.ProviderStart{}, proved("ann")))(t).User.ID, u.ID)
	is(t, errOf(s.travel(guest.Actor, users.ProviderStart{}, unproved("bob"))), users.ErrUnverified)
	equal(t, s.takeMail("bob@example.com", users.MailVerification).User.ID, guest.User.ID)
	equal(t, s.works(guest.Token), false)
}

func TestANewcomersUsernameIsValidAndFree(t *testing.T) {
	s := newProviderSite(t, users.Config{OpenRegistration: true, ReservedUsernames: []string{"admin"}}, users.Provider{})
	for i, c := range []struct {
		person users.ProviderUser
		want   string
	}{
		{users.ProviderUser{Username: "Ann@corp.example", Name: "Ann Lee"}, "ann"},
		{users.ProviderUser{Username: "ann", Name: "Ann Lee"}, "ann-lee"},
		{users.ProviderUser{Username: "ann"}, "ann-2"},
		{users.ProviderUser{Username: "Admin", Name: "Cy"}, "cy"},
		{users.ProviderUser{FirstName: "太郎", LastName: "山田"}, "太郎-山田"},
		{users.ProviderUser{Name: "🙂", Email: "bob@example.com"}, "bob"},
		{users.ProviderUser{Email: "not an address"}, "user-"},
	} {
		c.person.Subject = fmt.Sprint(i)
		if got := must(s.arrive(c.person))(t).User.Username; got != c.want && (c.want != "user-" || !strings.HasPrefix(got, c.want)) {
			t.Errorf("%+v: got %q, want %q", c.person, got, c.want)
		}
	}
}

func TestARoundTripIsTiedToItsBrowserAndProviderAndWorksOnce(t *testing.T) {
	s := newProviderSite(t, users.Config{}, users.Provider{SignUp: true})
	finish := func(c users.ProviderCallback) error { return errOf(s.FinishProviderSignIn(s.ctx, anonymous, c)) }
	mine, theirs := s.leave(anonymous, users.ProviderStart{}, proved("ann")), s.leave(anonymous, users.ProviderStart{}, proved("ann"))
	secondTab := s.leave(anonymous, users.ProviderStart{Browser: mine.Browser, Next: "/late"}, proved("ann"))
	equal(t, secondTab.Browser, mine.Browser)
	equal(t, s.holds(mine.Params.Get("state")) || s.holds(string(mine.Browser)), false)
	for _, c := range []users.ProviderCallback{
		{Provider: "corp", Params: mine.Params, Browser: theirs.Browser},
		{Provider: "corp", Params: mine.Params},
		{Provider: "corp", Browser: mine.Browser},
		{Provider: "other", Params: mine.Params, Browser: mine.Browser},
	} {
		is(t, finish(c), users.ErrUnknownToken)
	}
	is(t, finish(users.ProviderCallback{Provider: "nobody"}), users.ErrNotFound)

	s.reconfigure(func(*users.Config) {}) // another instance
	errs := race(6, func(i int) error { return finish([]users.ProviderCallback{mine, theirs}[i%2]) })
	equal(t, []int{count(errs, nil), count(errs, users.ErrUnknownToken)}, []int{2, 4})
	equal(t, s.usernames(users.System, users.Query{}), []string{"ann"})

	s.wait(15 * time.Minute)
	late, err := s.FinishProviderSignIn(s.ctx, anonymous, secondTab)
	is(t, err, users.ErrExpiredToken)
	equal(t, late.Next, "/late")
}

func TestAProvidersFailureIsLoggedAndNotShown(t *testing.T) {
	for cause, want := range map[error]error{
		errors.New("the real cause"):                               users.ErrProviderFailed,
		fmt.Errorf("%w: the real cause", users.ErrProviderRefused): users.ErrProviderRefused,
		fmt.Errorf("%w: the real cause", users.ErrUnauthenticated): users.ErrUnauthenticated,
	} {
		s := newProviderSite(t, users.Config{}, users.Provider{SignUp: true, Issuer: "x", Connector: scripted{down: cause}})
		_, err := s.arrive(proved("ann"))
		is(t, err, want)
		if strings.Contains(err.Error(), "real cause") || !strings.Contains(s.log.String(), "the real cause") || !strings.Contains(s.log.String(), "way=provider") {
			t.Errorf("shown: %v\nlogged: %s", err, &s.log)
		}
	}
	s := newProviderSite(t, users.Config{}, users.Provider{SignUp: true})
	for _, person := range []users.ProviderUser{{}, {Subject: "1", Issuer: "https://other.example"}, {Subject: strings.Repeat("x", 1001)}} {
		is(t, errOf(s.arrive(person)), users.ErrProviderFailed)
	}
}

func TestAProvidersLinesAreLoggedAsOne(t *testing.T) {
	const body = "down\n"
	s := newProviderSite(t, users.Config{}, users.Provider{Issuer: "x", Connector: scripted{down: fmt.Errorf("502\r\nResponse: %s", body)}})
	is(t, errOf(s.arrive(proved("ann"))), users.ErrProviderFailed)
	if !strings.Contains(s.log.String(), `error="502 Response: down"`) {
		t.Errorf("logged: %s", &s.log)
	}
}

func TestAnIdentityEndsAtTheGate(t *testing.T) {
	s := newProviderSite(t, users.Config{}, users.Provider{SignUp: true})
	ann := proved("ann")
	ann.MultiFactor = true
	first := must(s.arrive(ann))(t)
	authenticator := s.enrol(first.Actor)
	in := must(s.answer(s.challengeIn(errOf(s.arrive(ann))), authenticator.codeIn(30*time.Second)))(t)
	equal(t, in.Actor.Authentication(), users.Authentication{At: s.clock(), Way: users.WayProvider, SecondFactor: users.WayTOTP, MultiFactor: true})

	s.reconfigure(func(c *users.Config) { c.Providers[0].TrustSecondFactor = true })
	is(t, errOf(s.arrive(proved("ann"))), users.ErrSecondFactorNeeded)
	equal(t, must(s.arrive(ann))(t).Actor.Authentication().MultiFactor, true)

	ok(t, s.patch(users.System, in.User.ID, users.Patch{SuspendedUntil: new(s.clock().Add(day))}))
	is(t, errOf(s.arrive(ann)), users.ErrSuspended)
	s.wait(day)
	ok(t, s.remove(users.System, in.User.ID, users.DeleteOptions{}))
	is(t, errOf(s.arrive(ann)), users.ErrDisabled)
	ok(t, s.remove(users.System, in.User.ID, users.DeleteOptions{Force: true}))
	equal(t, s.holds("ann"), false)
	equal(t, must(s.arrive(ann))(t).Created, true)
}

func TestARedirectIsFreshOnlyByTheProvidersWord(t *testing.T) {
	s, ann := newProviderSite(t, users.Config{}, users.Provider{SignUp: true}), proved("ann")
	must(s.arrive(ann))(t)
	recent := func(at time.Time) error {
		ann.AuthenticatedAt = at
		return s.RequireRecentSignIn(must(s.arrive(ann))(t).Actor, 0)
	}
	is(t, recent(time.Time{}), users.ErrReauthNeeded)
	is(t, recent(s.clock().Add(-time.Hour)), users.ErrReauthNeeded)
	ok(t, recent(s.clock().Add(-time.Minute)))
	s.reconfigure(func(c *users.Config) { c.Providers[0].InsecureAssumeFresh = true })
	ok(t, recent(time.Time{}))
	is(t, recent(s.clock().Add(-time.Hour)), users.ErrReauthNeeded)
}

func TestAMatchingAddressLinksOnlyWhenAskedAndProvedOnBothSides(t *testing.T) {
	for _, c := range []struct{ setting, byProvider, byUs, secondFactor, links bool }{
		{false, true, true, false, false},
		{true, false, true, false, false},
		{true, true, false, false, false},
		{true, true, true, true, false},
		{true, true, true, false, true},
	} {
		s := newProviderSite(t, users.Config{}, users.Provider{SignUp: true, LinkByEmail: c.setting})
		id := s.create(users.NewUser{Username: "ann", Email: "Ann@example.com", EmailVerified: c.byUs, Password: password}).ID
		if c.secondFactor {
			s.enrol(s.signIn("ann").Actor)
		}
		ann := proved("ann")
		ann.EmailVerified = c.byProvider
		if result, err := s.arrive(ann); c.links {
			equal(t, result.User.ID, id)
			s.takeMail("Ann@example.com", users.MailIdentityLinked)
		} else if !errors.Is(err, users.ErrLinkNeeded) || len(s.identities(id)) > 0 {
			t.Errorf("%+v: got %v", c, err)
		}
	}

	// A username that reads like the address is no proof of it.
	s := newProviderSite(t, users.Config{}, users.Provider{SignUp: true, LinkByEmail: true})
	s.create(users.NewUser{Username: "ann@example.com", Email: "bob@example.com", EmailVerified: true})
	is(t, errOf(s.arrive(proved("ann"))), users.ErrLinkNeeded)
	// Nor is an address that only looks like it.
	s.create(users.NewUser{Username: "kim", Email: "kim@example.com", EmailVerified: true})
	is(t, errOf(s.arrive(proved("\u212aim"))), users.ErrLinkNeeded)
	// Where sign-up is closed, an unproved address learns nothing.
	s.reconfigure(func(c *users.Config) { c.Providers[0].SignUp = false })
	equal(t, errOf(s.arrive(unproved("bob"))).Error(), errOf(s.arrive(unproved("nobody"))).Error())
}

func TestLinkingAndUnlinking(t *testing.T) {
	s := newProviderSite(t, users.Config{}, users.Provider{})
	ann, bob, work := s.add("ann").Actor, s.add("bob").Actor, proved("a.lee")
	is(t, errOf(s.BeginProviderSignIn(s.ctx, anonymous, users.ProviderStart{Provider: "corp", Link: true})), users.ErrUnauthenticated)
	for _, finisher := range []users.Actor{anonymous, bob, s.signIn("ann").Actor} {
		is(t, errOf(s.FinishProviderSignIn(s.ctx, finisher, s.leave(ann, users.ProviderStart{Link: true}, work))), users.ErrUnauthenticated)
	}
	linked := must(s.link(ann, work))(t)
	equal(t, linked.Link && linked.Token == "", true)
	equal(t, must(s.link(ann, work))(t).Identity, linked.Identity)
	equal(t, s.takeMail("ann@example.com", users.MailIdentityLinked).Data, map[string]string{"provider": "Corp", "email": "a.lee@example.com"})
	is(t, errOf(s.link(bob, work)), users.ErrIdentityTaken)
	through := must(s.arrive(work))(t)
	equal(t, through.User.ID, ann.ID())

	id := linked.Identity.ID
	is(t, errOf(s.Identities(s.ctx, bob, self(ann))), users.ErrForbidden)
	is(t, s.UnlinkIdentity(s.ctx, bob, self(bob), id), users.ErrNotFound)
	s.wait(11 * time.Minute)
	is(t, errOf(s.BeginProviderSignIn(s.ctx, ann, users.ProviderStart{Provider: "corp", Link: true})), users.ErrReauthNeeded)
	is(t, s.UnlinkIdentity(s.ctx, ann, self(ann), id), users.ErrReauthNeeded)
	ok(t, s.UnlinkIdentity(s.ctx, s.signIn("ann").Actor, self(ann), id))
	s.takeMail("ann@example.com", users.MailIdentityUnlinked)
	equal(t, s.works(through.Token), false)
	is(t, errOf(s.arrive(work)), users.ErrNotAdmitted)
	equal(t, []int{s.countEvents(users.ActionLinkIdentity), s.countEvents(users.ActionUnlinkIdentity)}, []int{1, 1})
}

func TestOnlyStaffRemoveTheLastWayIn(t *testing.T) {
	s := newProviderSite(t, users.Config{}, users.Provider{SignUp: true})
	in := must(s.arrive(proved("ann")))(t)
	unlink := func(actor users.Actor, i users.Identity) error {
		return s.UnlinkIdentity(s.ctx, actor, self(in.Actor), i.ID)
	}
	is(t, unlink(in.Actor, in.Identity), users.ErrLastWayIn)

	both := []users.Identity{in.Identity, must(s.travel(in.Actor, users.ProviderStart{Provider: "other", Link: true}, proved("ann")))(t).Identity}
	errs := race(2, func(i int) error { return unlink(in.Actor, both[i]) })
	equal(t, []int{count(errs, nil), count(errs, users.ErrLastWayIn)}, []int{1, 1})

	// Neither a password that is turned off counts, nor a provider that is gone.
	last := s.identities(in.User.ID)[0]
	ok(t, s.patch(in.Actor, in.User.ID, users.Patch{Password: password}))
	admin := s.add("root", "admin").Actor
	s.reconfigure(func(c *users.Config) {
		c.NoPasswordSignIn, c.Providers = true, append(c.Providers, users.Provider{Name: "gone", Issuer: "gone", Connector: scripted{}})
	})
	must(s.travel(in.Actor, users.ProviderStart{Provider: "gone", Link: true}, proved("ann")))(t)
	s.reconfigure(func(c *users.Config) { c.Providers = c.Providers[:2] })
	is(t, unlink(in.Actor, last), users.ErrLastWayIn)
	ok(t, unlink(admin, last))
}

func TestAnInvitationAdmitsANewcomerWhereSignUpIsClosed(t *testing.T) {
	s := newProviderSite(t, users.Config{}, users.Provider{})
	invite := func(name string) (int64, users.ProviderStart) {
		id := s.create(users.NewUser{Username: name, Email: name + "@example.com", Invite: true, Roles: []string{"admin"}}).ID
		return id, users.ProviderStart{Provider: "corp", Invitation: s.takeMail(name+"@example.com", users.MailInvitation).Token}
	}
	id, byToken := invite("ann")
	is(t, errOf(s.arrive(unproved("ann"))), users.ErrNotAdmitted)
	is(t, errOf(s.travel(anonymous, byToken, proved("boss"))), users.ErrNotAdmitted)
	second := s.leave(anonymous, byToken, proved("ann"))
	u := must(s.travel(anonymous, byToken, unproved("ann")))(t).User
	equal(t, fmt.Sprint(u.ID, u.Email, u.EmailVerified, u.Roles), fmt.Sprint(id, "ann@example.com", true, []string{"admin"}))
	is(t, errOf(s.FinishProviderSignIn(s.ctx, anonymous, second)), users.ErrUnknownToken)
	is(t, errOf(s.BeginProviderSignIn(s.ctx, anonymous, byToken)), users.ErrUnknownToken)

	id, byToken = invite("bob")
	is(t, errOf(s.travel(anonymous, byToken, unproved("bob"))), users.ErrIdentityTaken)
	equal(t, must(s.arrive(proved("bob")))(t).User.ID, id)
	is(t, s.reset(byToken.Invitation, password), users.ErrUnknownToken)

	invite("cy")
	s.wait(7 * day)
	is(t, errOf(s.arrive(proved("cy"))), users.ErrLinkNeeded)
}

func TestNoInvitationIsSentThatIsOfNoUse(t *testing.T) {
	s := newProviderSite(t, users.Config{NoPasswordSignIn: true, SignInCodes: true}, users.Provider{SignUp: true})
	must(s.arrive(proved("ann")))(t)
	bob := s.create(users.NewUser{Username: "bob", Email: "bob@example.com"})
	equal(t, must(s.InviteAll(s.ctx, users.System, users.Query{}))(t), 1)

	s.reconfigure(func(c *users.Config) { c.Providers = nil })
	is(t, s.Invite(s.ctx, users.System, users.ByID(bob.ID)), users.ErrNoPasswords)
	is(t, errOf(s.InviteAll(s.ctx, users.System, users.Query{})), users.ErrNoPasswords)
	is(t, errOf(s.Create(s.ctx, users.System, users.NewUser{Username: "cy", Email: "cy@example.com", Invite: true})), users.ErrNoPasswords)
}

func TestWithoutPasswordsMailsSaySoAndTheirLinksWork(t *testing.T) {
	s := newProviderSite(t, users.Config{NoPasswordSignIn: true, VerifyEmail: true}, users.Provider{SignUp: true})
	s.create(users.NewUser{Username: "bob", Email: "bob@example.com", Invite: true})
	equal(t, s.takeMail("bob@example.com", users.MailInvitation).NoPasswordSignIn, true)

	// A stranger signs up with Ann's address before she does.
	is(t, errOf(s.arrive(unproved("ann"))), users.ErrUnverified)
	s.takeMail("ann@example.com", users.MailVerification)
	ann := users.ProviderUser{Subject: "ann-1", Username: "lee", Email: "ann@example.com"}
	is(t, errOf(s.arrive(ann)), users.ErrUnverified)
	token := s.takeMail("ann@example.com", users.MailVerification).Token
	equal(t, must(s.travel(anonymous, users.ProviderStart{Invitation: token}, ann))(t).User.Username, "lee")
	is(t, errOf(s.arrive(unproved("ann"))), users.ErrUnverified)
}

func TestAMailedTokenDoesNotGetRoundASecondFactor(t *testing.T) {
	s := newProviderSite(t, users.Config{}, users.Provider{TrustSecondFactor: true})
	ann := s.add("ann")
	s.enrol(ann.Actor)
	s.takeMails("ann@example.com")
	ok(t, s.Invite(s.ctx, users.System, self(ann.Actor)))
	start := users.ProviderStart{Provider: "corp", Invitation: s.takeMail("ann@example.com", users.MailInvitation).Token}
	is(t, errOf(s.travel(anonymous, start, users.ProviderUser{Subject: "thief", Email: "ann@example.com", MultiFactor: true})), users.ErrLinkNeeded)
	ok(t, s.RequestEmailVerification(s.ctx, users.System, self(ann.Actor)))
	start.Invitation = s.takeMail("ann@example.com", users.MailVerification).Token
	is(t, errOf(s.BeginProviderSignIn(s.ctx, anonymous, start)), users.ErrUnknownToken)
}

func TestAProvedAddressTakesAStrangersSignUp(t *testing.T) {
	s := newProviderSite(t, users.Config{OpenRegistration: true, VerifyEmail: true}, users.Provider{LinkByEmail: true})
	must(s.Register(s.ctx, anonymous, users.Registration{Username: "mallory", Email: "ann@example.com", Password: password, URL: "evil.example"}))(t)
	token := s.takeMail("ann@example.com", users.MailVerification).Token
	u := must(s.arrive(proved("ann")))(t).User
	equal(t, fmt.Sprint(u.Username, u.Slug, u.URL, u.EmailVerified, u.Unclaimed), fmt.Sprint("ann", "ann", "", true, false))
	is(t, s.try(anonymous, "ann@example.com", password), users.ErrUnauthenticated)
	is(t, s.confirm(token), users.ErrUnknownToken)
}

func TestAStrangersIdentityEndsWhenTheMailboxsOwnerArrives(t *testing.T) {
	byReset := func(s *site, _ users.Secret) { ok(s.t, s.reset(s.annsResetToken(), password)) }
	for name, c := range map[string]struct {
		verify  bool
		arrives func(s *site, confirmation users.Secret)
	}{
		"by a reset, where nothing is verified": {false, byReset},
		"by a reset":                            {true, byReset},
		"through a provider":                    {true, func(s *site, _ users.Secret) { must(s.arrive(proved("ann")))(s.t) }},
		"by the stranger's link, with a password": {true, func(s *site, token users.Secret) {
			is(s.t, errOf(s.ConfirmSignUp(s.ctx, anonymous, users.SignUpConfirmation{Token: token, Browser: "hers"})), users.ErrPasswordNeeded)
			must(s.ConfirmSignUp(s.ctx, anonymous, users.SignUpConfirmation{Token: token, NewPassword: password}))(s.t)
		}},
		"by the stranger's link, with a provider": {true, func(s *site, token users.Secret) {
			ann := users.ProviderUser{Subject: "ann-1", Username: "a.lee", Email: "ann@example.com"}
			equal(s.t, must(s.travel(anonymous, users.ProviderStart{Invitation: token}, ann))(s.t).User.Username, "a-lee")
		}},
		"by signing up, and then the stranger's link": {true, func(s *site, token users.Secret) {
			must(s.Register(s.ctx, anonymous, users.Registration{Username: "a.lee", Email: "ann@example.com", Password: password}))(s.t)
			ok(s.t, s.confirm(token))
		}},
	} {
		t.Run(name, func(t *testing.T) {
			s := newProviderSite(t, users.Config{OpenRegistration: true, VerifyEmail: c.verify}, users.Provider{})
			var confirmation users.Secret
			if in, err := s.arrive(unproved("ann")); c.verify {
				is(t, err, users.ErrUnverified)
				confirmation = s.takeMail("ann@example.com", users.MailVerification).Token
			} else {
				equal(t, in.Created && !in.User.EmailVerified, true)
			}
			c.arrives(s, confirmation)
			if in, err := s.arrive(unproved("ann")); err == nil {
				t.Errorf("the stranger is signed in as %s", in.User.Username)
			}
		})
	}
}

func TestAnUnprovedAddressIsConfirmedByMailAndRevealsNothing(t *testing.T) {
	s := newProviderSite(t, users.Config{VerifyEmail: true}, users.Provider{SignUp: true})
	s.create(users.NewUser{Username: "robert", Email: "bob@example.com"})
	known := errOf(s.arrive(unproved("bob")))
	s.takeMail("bob@example.com", users.MailAccountExists)
	equal(t, users.Explain(known), users.Explain(errOf(s.arrive(unproved("ann")))))
	token := s.takeMail("ann@example.com", users.MailVerification).Token
	is(t, errOf(s.arrive(unproved("ann"))), users.ErrUnverified)
	equal(t, must(s.travel(anonymous, users.ProviderStart{Invitation: token}, unproved("ann")))(t).User.EmailVerified, true)
	must(s.arrive(unproved("ann")))(t)

	// The provider may also come to prove it.
	cy := proved("cy")
	cy.EmailVerified = false
	is(t, errOf(s.arrive(cy)), users.ErrUnverified)
	equal(t, must(s.arrive(proved("cy")))(t).User.EmailVerified, true)
}

func TestNobodyIsLuredIntoAStrangersAccountByItsToken(t *testing.T) {
	for _, secret := range []users.Secret{password, ""} { // which gives a confirmation, or an invitation
		s := newProviderSite(t, users.Config{OpenRegistration: true, VerifyEmail: true}, users.Provider{})
		must(s.Register(s.ctx, anonymous, users.Registration{Username: "mallory", Email: "mallory@example.com", Password: secret}))(t)
		start := users.ProviderStart{Invitation: s.takeMails("mallory@example.com")[0].Token}
		is(t, errOf(s.travel(anonymous, start, proved("boss"))), users.ErrNotAdmitted)
		is(t, errOf(s.travel(anonymous, start, users.ProviderUser{Subject: "no address"})), users.ErrNotAdmitted)
		equal(t, s.identities(1), nil)
	}
}

func TestANewcomerWhoMistypedTheirAddressIsNotStuck(t *testing.T) {
	ann := users.ProviderUser{Subject: "ann-1", Username: "ann"}
	fillIn := func(s *site, email string) users.Secret {
		challenge := users.Explain(errOf(s.arrive(ann))).Challenge
		is(s.t, errOf(s.FinishProviderSignUp(s.ctx, anonymous, challenge, users.Registration{Email: email})), users.ErrUnverified)
		return s.takeMail(email, users.MailVerification).Token
	}
	for name, recovery := range map[string]func(s *site) users.SignedIn{
		"the form again": func(s *site) users.SignedIn {
			return must(s.travel(anonymous, users.ProviderStart{Invitation: fillIn(s, "ann@example.com")}, ann))(s.t).SignedIn
		},
		"a proved address": func(s *site) users.SignedIn { return must(s.arrive(proved("ann")))(s.t).SignedIn },
		"from the trash": func(s *site) users.SignedIn {
			ok(s.t, s.remove(users.System, 1, users.DeleteOptions{}))
			return must(s.arrive(proved("ann")))(s.t).SignedIn
		},
	} {
		t.Run(name, func(t *testing.T) {
			s := newProviderSite(t, users.Config{VerifyEmail: true}, users.Provider{SignUp: true})
			mistyped := fillIn(s, "anm@example.com")
			u := recovery(s).User
			equal(t, fmt.Sprintln(u.Username, u.Email, u.EmailVerified, s.usernames(users.System, users.Query{})), "ann ann@example.com true [ann]\n")
			equal(t, must(s.arrive(ann))(t).User.ID, u.ID)
			is(t, s.confirm(mistyped), users.ErrUnknownToken)
		})
	}

	s := newProviderSite(t, users.Config{VerifyEmail: true}, users.Provider{SignUp: true})
	fillIn(s, "anm@example.com")
	must(s.link(s.add("a.lee").Actor, ann))(t)
	equal(t, must(s.arrive(ann))(t).User.Username, "a.lee")
}

func TestWhoMustEnrolCanDoSoThroughAProviderThatGivesNoTime(t *testing.T) {
	s := newProviderSite(t, users.Config{}, users.Provider{SignUp: true})
	must(s.arrive(proved("ann")))(t)
	s.reconfigure(func(c *users.Config) { c.RequireSecondFactor.Everyone = true })
	waiting := must(s.arrive(proved("ann")))(t).Actor
	s.wait(time.Hour)
	is(t, errOf(s.BeginTOTP(s.ctx, waiting, self(waiting))), users.ErrReauthNeeded)
	in := must(s.arrive(proved("ann")))(t)
	is(t, errOf(s.BeginProviderSignIn(s.ctx, in.Actor, users.ProviderStart{Provider: "other", Link: true})), users.ErrEnrolmentNeeded)
	s.enrol(in.Actor)
	is(t, s.RequireRecentSignIn(must(s.use(in.Token))(t), 0), users.ErrReauthNeeded)
}

func TestWhoIsAskedAgainComesBackAsTheSameUser(t *testing.T) {
	s := newProviderSite(t, users.Config{}, users.Provider{SignUp: true})
	ann := must(s.arrive(proved("ann")))(t).Actor
	must(s.arrive(proved("bob")))(t)
	for _, other := range []string{"bob", "cy"} {
		is(t, errOf(s.travel(ann, users.ProviderStart{Fresh: true}, proved(other))), users.ErrNotAdmitted)
	}
	equal(t, must(s.travel(ann, users.ProviderStart{Fresh: true}, proved("ann")))(t).User.ID, ann.ID())
}

func TestANewcomerIsAskedForWhatIsMissing(t *testing.T) {
	var handedTo []int64
	s := newProviderSite(t, users.Config{EmailLogin: true}, users.Provider{
		SignUp: true, Groups: users.ClaimMapping{Claim: "team", Values: map[string][]string{"x": {"sales"}}},
		OnTokens: func(_ context.Context, u users.User, _ users.ProviderUser) { handedTo = append(handedTo, u.ID) },
	})
	s.create(users.NewUser{Email: "bob@example.com"})
	ann := users.ProviderUser{Subject: "1", Name: "Ann Lee", Claims: map[string]json.RawMessage{"team": json.RawMessage(`"x"`)}}
	_, err := s.travel(anonymous, users.ProviderStart{Next: "/home"}, ann)
	blames(t, err, users.ErrInvalid, "email")
	is(t, err, users.ErrSignUpIncomplete)
	challenge, abandoned := users.Explain(err).Challenge, users.Explain(errOf(s.arrive(ann))).Challenge
	equal(t, len(s.usernames(users.System, users.Query{})) == 1 && !s.holds("Ann Lee"), true)
	equal(t, must(s.ProviderSignUpDefaults(s.ctx, anonymous, challenge))(t).Name, "Ann Lee")

	finish := func(email string) (users.ProviderResult, error) {
		return s.FinishProviderSignUp(s.ctx, anonymous, challenge, users.Registration{Email: email, Password: password})
	}
	blames(t, errOf(finish("no address")), users.ErrInvalid, "email")
	blames(t, errOf(finish("bob@example.com")), users.ErrConflict, "email")
	in := must(finish("ann@example.com"))(t)
	equal(t, fmt.Sprintln(in.Created, in.Next, in.User.Username, in.User.Name, in.User.EmailVerified, in.User.Groups),
		"true /home ann@example.com Ann Lee false [sales]\n")
	is(t, errOf(finish("ann2@example.com")), users.ErrUnknownToken)
	is(t, s.try(anonymous, "ann@example.com", password), users.ErrUnauthenticated)
	equal(t, handedTo, []int64{0, 0})
	s.wait(30 * time.Minute)
	is(t, errOf(s.ProviderSignUpDefaults(s.ctx, anonymous, abandoned)), users.ErrExpiredToken)
}

func TestTheHostsFieldsAndRulesApplyToANewcomer(t *testing.T) {
	s := newProviderSite(t, users.Config{
		ProfileFields:       []users.ProfileField{{Key: "company", Required: true, SignUp: true}},
		RefusedEmailDomains: []string{"spam.example"},
		Validate: func(_ context.Context, v users.Validation) []users.FieldError {
			if v.Action == users.ValidateSignUp && v.User.Location == "" {
				return []users.FieldError{{Field: "location", Code: users.CodeRequired, Message: "is required"}}
			}
			return nil
		},
	}, users.Provider{SignUp: true})
	is(t, errOf(s.arrive(users.ProviderUser{Subject: "1", Email: "ann@spam.example", EmailVerified: true})), users.ErrNotAdmitted)
	_, err := s.arrive(proved("ann"))
	blames(t, err, users.ErrInvalid, "meta.company", "location")
	u := must(s.FinishProviderSignUp(s.ctx, anonymous, users.Explain(err).Challenge, users.Registration{
		Username: "annie", Email: "ceo@example.com", Location: "Oslo", Meta: users.Meta{"company": json.RawMessage(`"Acme"`)},
	}))(t).User
	equal(t, fmt.Sprintln(u.Username, u.Email, u.EmailVerified, string(u.Meta["company"])), "annie ann@example.com true \"Acme\"\n")
}

func TestOnlyTheGivenDomainsAndTenantsAreAdmitted(t *testing.T) {
	const tenant = "aaaaaaaa-bbbb-cccc-dddd-eeeeeeeeeeee"
	s := newProviderSite(t, users.Config{}, users.Provider{SignUp: true, Domains: []string{"Acme.example"}, Tenants: []string{strings.ToUpper(tenant)}})
	person := func(domain, tenant string) users.ProviderUser {
		return users.ProviderUser{Subject: "1", Email: "ann@acme.example", EmailVerified: true, Domain: domain, Tenant: tenant}
	}
	in := must(s.arrive(person("acme.example", tenant)))(t)
	for _, outsider := range []users.ProviderUser{
		person("", tenant), person("evil.acme.example", tenant), person("acme.example.evil", tenant), person("acme.example", ""), person("acme.example", "other"),
	} {
		is(t, errOf(s.arrive(outsider)), users.ErrNotAdmitted)
		is(t, errOf(s.link(in.Actor, outsider)), users.ErrNotAdmitted)
	}
	equal(t, strings.Count(s.log.String(), `detail="link corp"`), 5)
}

func TestClaimsGiveAndTakeOnlyTheListedRolesAndGroups(t *testing.T) {
	s := newProviderSite(t, users.Config{Roles: map[string][]string{"editor": nil, "billing": nil}}, users.Provider{
		SignUp: true,
		Roles:  users.ClaimMapping{Claim: "realm.roles", Values: map[string][]string{"it": {"admin", "editor"}, "writers": {"editor"}}},
		Groups: users.ClaimMapping{Claim: "https://acme.example/team", Values: map[string][]string{"7": {"sales"}}},
	})
	grants := func(claims string) string {
		ann := proved("ann")
		ok(t, json.Unmarshal([]byte(claims), &ann.Claims))
		in := must(s.arrive(ann))(t)
		return fmt.Sprint(in.User.Roles, in.User.Groups, in.Actor.Can(users.CapEditUsers))
	}
	equal(t, grants(`{"realm": {"roles": ["writers", "admin", "billing"]}, "https://acme.example/team": "7"}`), "[editor member] [sales] false")
	ok(t, s.patch(users.System, 1, users.Patch{Roles: &[]string{"billing"}, Groups: &[]string{"sales", "choir"}}))
	equal(t, grants(`{"realm": {"roles": "it"}}`), "[admin billing editor] [choir] true")
	events := len(s.events())
	grants(`{"realm": {"roles": ["it"]}}`)
	equal(t, len(s.events()), events)

	equal(t, grants(`{"realm": 5}`), "[admin billing] [choir] true")
	equal(t, strings.Contains(s.log.String(), "the last administrator keeps"), true)
	s.add("root", "admin")
	equal(t, grants(`{}`), "[billing] [choir] false")
}

func TestAPathReachesThroughANameWithDots(t *testing.T) {
	for claim, claims := range map[string]string{
		"resource_access.app.acme.example.roles": `{"resource_access": {"app": {}, "app.acme.example": {"roles": ["it"]}}}`,
		"https://acme.example/staff.roles":       `{"https://acme.example/staff": {"roles": ["it"]}}`,
	} {
		mapping := users.ClaimMapping{Claim: claim, Values: map[string][]string{"it": {"admin"}}}
		s, ann := newProviderSite(t, users.Config{}, users.Provider{SignUp: true, Roles: mapping}), proved("ann")
		ok(t, json.Unmarshal([]byte(claims), &ann.Claims))
		equal(t, must(s.arrive(ann))(t).User.Roles, []string{"admin", "member"})
	}
}

func TestAnIDTokenIsExchangedOnce(t *testing.T) {
	standIn := providertest.New(t)
	corp := provider.OpenID("corp", standIn.Issuer, provider.Options{ClientID: providertest.ClientID, ClientSecret: providertest.ClientSecret})
	var handed users.Secret
	corp.SignUp, corp.OnTokens = true, func(_ context.Context, _ users.User, from users.ProviderUser) {
		if from.Tokens.AccessToken != "" {
			handed = from.Tokens.IDToken
		}
	}
	s := newProviderSite(t, users.Config{}, corp)
	exchange := func(token string) (users.ProviderResult, error) {
		return s.SignInWithIDToken(s.ctx, anonymous, users.IDTokenProof{Provider: "corp", IDToken: users.Secret(token)})
	}
	redirect := must(s.BeginProviderSignIn(s.ctx, anonymous, users.ProviderStart{Provider: "corp"}))(t)
	first := must(s.FinishProviderSignIn(s.ctx, anonymous, users.ProviderCallback{Provider: "corp", Params: standIn.Visit(t, redirect.URL), Browser: redirect.Browser}))(t)
	is(t, errOf(exchange(string(handed))), users.ErrUnauthenticated)

	token := standIn.IDToken(providertest.Claims{"sub": "ann-1"})
	errs := race(4, func(int) error { return errOf(exchange(token)) })
	equal(t, []int{count(errs, nil), count(errs, users.ErrUnauthenticated)}, []int{1, 3})
	for _, respelled := range []string{token + "\n", strings.Replace(token, ".", ".\r\n", 1), "junk", standIn.IDToken(providertest.Claims{"sub": "ann-1", "aud": "other"})} {
		is(t, errOf(exchange(respelled)), users.ErrUnauthenticated)
	}
	equal(t, must(exchange(standIn.IDToken(providertest.Claims{"sub": "ann-1"})))(t).User.ID, first.User.ID)
	blames(t, errOf(exchange("")), users.ErrInvalid, "id_token")
	s.reconfigure(func(c *users.Config) { c.Limits.SignInStarts = 2 })
	errs = race(4, func(int) error {
		return errOf(s.SignInWithIDToken(s.ctx, from("192.0.2.1"), users.IDTokenProof{Provider: "corp", IDToken: "junk"}))
	})
	equal(t, count(errs, users.ErrThrottled), 2)
	blames(t, errOf(s.SignInWithIDToken(s.ctx, anonymous, users.IDTokenProof{Provider: "other", IDToken: "x"})), users.ErrInvalid, "provider")
}

func TestRoundTripsAndSignUpsAreThrottled(t *testing.T) {
	s := newProviderSite(t, users.Config{Limits: users.Limits{SignInStarts: 2, SignUps: 1}}, users.Provider{SignUp: true})
	must(s.travel(from("192.0.2.1"), users.ProviderStart{}, proved("ann")))(t)
	is(t, errOf(s.travel(from("192.0.2.1"), users.ProviderStart{}, proved("bob"))), users.ErrThrottled)
	is(t, errOf(s.BeginProviderSignIn(s.ctx, from("192.0.2.1"), users.ProviderStart{Provider: "corp"})), users.ErrThrottled)
}

func TestFaultyProvidersAreNamed(t *testing.T) {
	_, err := users.New(memory.New(), users.Config{Providers: []users.Provider{
		{Name: "A B"},
		provider.Google(provider.Options{}),
		{
			Name: "google", Connector: scripted{}, Domains: []string{"@acme.example"}, Tenants: []string{""},
			Roles: users.ClaimMapping{Values: map[string][]string{"x": {"boss"}}}, Groups: users.ClaimMapping{Claim: "g", Values: map[string][]string{"x": {"a,b"}}},
		},
	}})
	for _, want := range []string{
		`["A B"].Name`, `["A B"].Connector`, `["google"]: the client ID`, "is there twice", `"@acme.example"`, "empty tenant",
		"Roles needs both", `gives "boss"`, `gives "a,b"`, "Links.ProviderCallback",
	} {
		if err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("the error lacks %q:\n%v", want, err)
		}
	}
}
