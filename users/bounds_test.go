package users_test

import (
	"slices"
	"strconv"
	"testing"
	"time"

	"github.com/userkit/userkit/users"
)

func TestThrottlingDoesNotTieAnEmailToAUsername(t *testing.T) {
	s := newSite(t, users.Config{Limits: users.Limits{AccountFailures: 8, AddressFailures: 1000}})
	s.add("ann")
	for i := range 8 {
		is(t, s.try(from("192.0.2."+strconv.Itoa(i/6)), "ann", otherPassword), users.ErrUnauthenticated)
	}
	prober := from("192.0.2.0")
	is(t, s.try(prober, "ann", otherPassword), users.ErrThrottled)
	for _, want := range append(slices.Repeat([]error{users.ErrUnauthenticated}, 6), users.ErrThrottled) {
		// The account is at its ceiling, so even its password is answered as wrong.
		is(t, s.try(prober, "ann@example.com", password), want)
		is(t, s.try(prober, "nobody@example.com", password), want)
	}
}

func TestTryingNamesIsLimited(t *testing.T) {
	s := newSite(t, users.Config{Limits: users.Limits{Renames: 2}})
	s.add("ann")
	bob := s.add("bob").Actor
	is(t, s.patch(bob, 2, users.Patch{Username: new("ann@example.com")}), users.ErrConflict)
	is(t, s.patch(bob, 2, users.Patch{Email: new("ann@example.com")}), users.ErrConflict)
	for _, address := range []string{"ann@example.com", "nobody@example.com"} {
		is(t, s.patch(bob, 2, users.Patch{Username: &address}), users.ErrThrottled)
	}
	ok(t, s.patch(bob, 2, users.Patch{Username: new("bob"), Name: new("Bob")}))
	s.wait(time.Hour)
	ok(t, s.patch(bob, 2, users.Patch{Username: new("rob")}))
}

func TestTheSessionUnusedForLongestMakesRoom(t *testing.T) {
	s := newSite(t, users.Config{Limits: users.Limits{Sessions: 3}})
	sessions := []users.SignedIn{s.add("ann"), s.signIn("ann"), s.signIn("ann")}
	s.wait(time.Hour)
	s.works(sessions[0].Token)
	s.wait(0)
	var live []bool
	for _, in := range append(sessions, s.signIn("ann")) {
		live = append(live, s.works(in.Token))
	}
	equal(t, live, []bool{true, false, true, true})
}

func TestWritesByMembersAreLimited(t *testing.T) {
	s := newSite(t, users.Config{Guests: true})
	guest, ann, admin := must(s.CreateGuest(s.ctx, anonymous))(t).Actor, s.add("ann").Actor, s.add("root", "admin").Actor
	for actor, want := range map[users.Actor]int{guest: 150, ann: 150, admin: 160} {
		errs := race(160, func(int) error { return s.patch(actor, actor.ID(), users.Patch{}) })
		equal(t, []int{count(errs, nil), count(errs, users.ErrThrottled)}, []int{want, 160 - want})
	}
	ok(t, s.patch(ann, ann.ID(), users.Patch{Password: otherPassword}))
	ok(t, errOf(s.RevokeSessions(s.ctx, ann, users.ByID(ann.ID()))))
	s.wait(10 * time.Minute)
	ok(t, s.patch(guest, guest.ID(), users.Patch{}))
}

func TestAThiefCannotUseUpTheOwnersDefences(t *testing.T) {
	s := newSite(t, users.Config{Limits: users.Limits{Writes: 3}})
	thief, ref := s.add("ann").Actor, users.ByID(1)
	for range 3 {
		ok(t, s.RevokeKey(s.ctx, thief, ref, s.newKey(thief, users.NewKey{}).ID))
	}
	owner := s.signIn("ann").Actor
	equal(t, must(s.RevokeOtherSessions(s.ctx, owner))(t), 1)
	ok(t, s.patch(owner, 1, users.Patch{Password: otherPassword}))
}

func TestTryingSlugsAndUniqueValuesIsLimited(t *testing.T) {
	s := newSite(t, users.Config{Limits: users.Limits{Renames: 2}, ProfileFields: []users.ProfileField{{Key: "badge", Unique: true}}})
	badge := users.Meta{}.With("badge", "7")
	s.create(users.NewUser{Username: "ann", Meta: badge})
	bob := s.add("bob").Actor
	for _, want := range []error{users.ErrConflict, users.ErrThrottled} {
		is(t, s.patch(bob, 2, users.Patch{Slug: new("ann")}), want)
		is(t, s.patch(bob, 2, users.Patch{Meta: badge}), want)
	}
}

func TestKnownNetworksAreBounded(t *testing.T) {
	s := newSite(t, users.Config{})
	s.add("ann")
	for i := range 120 {
		ok(t, s.try(from("192.0.2."+strconv.Itoa(i)), "ann", password))
	}
	equal(t, len(must(s.store.Credentials(s.ctx, users.CredentialSelection{Kind: "address"}))(t)), 100)
}
