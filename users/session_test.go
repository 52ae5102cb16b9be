package users_test

import (
	"crypto/sha256"
	"fmt"
	"net/netip"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"github.com/google/uuid"

	"github.com/userkit/userkit/store/memory"
	"github.com/userkit/userkit/users"
)

func TestOnlyTheSHA256OfATokenIsStored(t *testing.T) {
	s := newSite(t, users.Config{})
	ann := s.add("ann")
	tokens := []users.Secret{ann.Token, s.newKey(ann.Actor, users.NewKey{}).Token, s.annsResetToken()}
	var stored strings.Builder
	for _, c := range must(s.store.Credentials(s.ctx, users.CredentialSelection{}))(t) {
		stored.WriteString(c.Key + string(c.Secret) + string(c.Data))
	}
	for _, token := range tokens {
		random := string(token[len(token)-52:]) // 256 bits in base32
		equal(t, strings.Contains(stored.String(), random), false)
		equal(t, strings.Contains(stored.String(), fmt.Sprintf("%x", sha256.Sum256([]byte(token)))), true)
	}
}

func TestSessionsEndAfterThirtyDaysOrWhenIdle(t *testing.T) {
	s := newSite(t, users.Config{})
	ann := s.add("ann")
	s.wait(30*day - time.Second)
	equal(t, s.works(ann.Token), true)
	s.wait(time.Second)
	equal(t, s.works(ann.Token), false)

	s.reconfigure(func(c *users.Config) { c.Lifetimes.Idle = time.Hour })
	ann = s.signIn("ann")
	for range 3 {
		s.wait(59 * time.Minute)
		equal(t, s.works(ann.Token), true)
	}
	s.wait(time.Hour)
	equal(t, s.works(ann.Token), false)
	equal(t, must(s.Sessions(s.ctx, users.System, users.ByID(ann.User.ID)))(t), nil)
}

func TestRenewingNeverPassesThirtyDays(t *testing.T) {
	s := newSite(t, users.Config{Lifetimes: users.Lifetimes{Session: 12 * day}})
	ann, start := s.add("ann"), s.clock()
	for _, want := range []time.Duration{22 * day, 30 * day} {
		s.wait(10 * day)
		equal(t, must(s.RenewSession(s.ctx, ann.Actor))(t).ExpiresAt, start.Add(want))
	}
	is(t, s.patch(must(s.use(ann.Token))(t), ann.User.ID, users.Patch{Password: otherPassword}), users.ErrReauthNeeded)
}

func TestSessionsAreListedAndRevoked(t *testing.T) {
	s := newSite(t, users.Config{})
	first, bob := s.add("ann"), s.add("bob")
	s.wait(time.Hour)
	client := users.Client{Addr: netip.MustParseAddr("192.0.2.1"), UserAgent: "Firefox"}
	second := must(s.SignIn(s.ctx, anonymous.WithClient(client), users.Proof{Login: "ANN@example.com", Password: password}))(t)
	third, me := s.signIn("ann"), users.ByID(first.User.ID)
	ok(t, s.SignOut(s.ctx, third.Actor))

	first.Session.Current = false
	equal(t, must(s.Sessions(s.ctx, second.Actor, me))(t), []users.Session{first.Session, {
		ID: second.Actor.SessionID(), CreatedAt: s.clock(), LastSeenAt: s.clock(), ExpiresAt: s.clock().Add(30 * day), Client: client, Current: true,
		Way: users.WayPassword,
	}})
	for _, foreign := range []uuid.UUID{bob.Session.ID, uuid.Nil} {
		is(t, s.RevokeSession(s.ctx, second.Actor, me, foreign), users.ErrNotFound)
	}
	ok(t, s.RevokeSession(s.ctx, second.Actor, me, first.Session.ID))
	equal(t, []bool{s.works(first.Token), s.works(second.Token), s.works(third.Token)}, []bool{false, true, false})
	equal(t, must(s.RevokeSessions(s.ctx, second.Actor, me))(t), 1)
	equal(t, []bool{s.works(second.Token), s.works(bob.Token)}, []bool{false, true})
}

func TestLastSeenIsWrittenOnceAMinute(t *testing.T) {
	var writes atomic.Int64
	store := &meddler{Store: memory.New()}
	s := newSiteOn(t, store, users.Config{})
	ann := s.add("ann")
	store.beforeUpdate = func() { writes.Add(1) }
	for range 180 {
		s.wait(time.Second)
		must(s.use(ann.Token))(t)
	}
	s.wait(0)
	equal(t, writes.Load(), 3)
	equal(t, s.get(ann.User.ID).LastSeenAt, s.clock())
}

func TestAReadNeverWaitsForLastSeenNorRevivesASession(t *testing.T) {
	store := &meddler{Store: memory.New()}
	s := newSiteOn(t, store, users.Config{})
	ann := s.add("ann")
	s.wait(time.Hour)
	held, release := make(chan struct{}), make(chan struct{})
	store.before(1, func() { close(held); <-release })
	equal(t, s.works(ann.Token), true)
	<-held
	ok(t, s.SignOut(s.ctx, ann.Actor))
	close(release)
	s.wait(0)
	equal(t, s.works(ann.Token), false)
}

func TestRoleChangesHoldFromTheNextRequest(t *testing.T) {
	s := newSite(t, users.Config{Roles: map[string][]string{"author": {"write"}}})
	ann := s.add("ann", "author")
	equal(t, must(s.use(ann.Token))(t).Can("write"), true)
	ok(t, s.patch(users.System, ann.User.ID, users.Patch{Roles: new([]string{"member"})}))
	equal(t, must(s.use(ann.Token))(t).Can("write"), false)
}

var accessEnders = map[string]struct {
	do                 func(s *site, own users.SignedIn) error
	keepsOwn, keepsKey bool
}{
	"changing one's password": {func(s *site, own users.SignedIn) error {
		return s.patch(own.Actor, own.User.ID, users.Patch{Password: otherPassword})
	}, true, true},
	"staff setting it": {do: func(s *site, own users.SignedIn) error {
		return s.patch(users.System, own.User.ID, users.Patch{Password: otherPassword})
	}},
	"a reset": {do: func(s *site, _ users.SignedIn) error { return s.reset(s.annsResetToken(), otherPassword) }},
	"disabling": {do: func(s *site, own users.SignedIn) error {
		return s.patch(users.System, own.User.ID, users.Patch{Status: new(users.StatusDisabled)})
	}},
	"deleting": {do: func(s *site, own users.SignedIn) error {
		return s.remove(users.System, own.User.ID, users.DeleteOptions{})
	}},
}

// revive undoes a disabling or a deletion, to show that nothing was merely asleep.
func (s *site) revive(id int64) {
	if s.get(id).Status == users.StatusTrashed {
		ok(s.t, s.restore(users.System, id, users.RestoreOptions{}))
	}
	ok(s.t, s.patch(users.System, id, users.Patch{Status: new(users.StatusActive)}))
}

func TestWhatEndsSessionsKeysAndTokens(t *testing.T) {
	for name, tt := range accessEnders {
		t.Run(name, func(t *testing.T) {
			s := newSite(t, users.Config{})
			own, other := s.add("ann"), s.signIn("ann")
			key, reset := s.newKey(own.Actor, users.NewKey{}), s.annsResetToken()
			ok(t, s.RequestEmailVerification(s.ctx, own.Actor, users.ByID(own.User.ID)))
			verification := s.takeMail("ann@example.com", users.MailVerification).Token
			ok(t, tt.do(s, own))
			s.revive(own.User.ID)
			equal(t, []bool{s.works(own.Token), s.works(other.Token), s.works(key.Token)}, []bool{tt.keepsOwn, false, tt.keepsKey})
			is(t, s.reset(reset, "yet another phrase"), users.ErrUnknownToken)
			is(t, s.confirm(verification), users.ErrUnknownToken)
		})
	}
}

func TestASignInThatRacesWithThemDoesNotSurvive(t *testing.T) {
	for name, tt := range accessEnders {
		t.Run(name, func(t *testing.T) {
			store := &meddler{Store: memory.New()}
			s := newSiteOn(t, store, users.Config{})
			own := s.add("ann")
			// Between the hash and the transaction that would store the session.
			store.before(2, func() { ok(t, tt.do(s, own)) })
			if err := s.try(anonymous, "ann", password); err == nil {
				t.Fatal("the sign-in went through")
			}
			s.revive(own.User.ID)
			for _, session := range must(s.Sessions(s.ctx, users.System, users.ByID(own.User.ID)))(t) {
				equal(t, session.ID, own.Session.ID)
			}
		})
	}
}
