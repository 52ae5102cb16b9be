package users_test

import (
	"fmt"
	"slices"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/userkit/userkit/store/memory"
	"github.com/userkit/userkit/users"
)

func (s *site) fail(times int, actor users.Actor, login string) {
	s.t.Helper()
	for range times {
		is(s.t, s.try(actor, login, "a wrong guess"), users.ErrUnauthenticated)
	}
}

func (s *site) waitAskedOf(actor users.Actor, login string) time.Duration {
	s.t.Helper()
	err := s.try(actor, login, password)
	is(s.t, err, users.ErrThrottled)
	return users.Explain(err).RetryAfter
}

func TestWaitsGrowAfterFiveFreeFailures(t *testing.T) {
	for _, login := range []string{"ann", "nobody"} {
		s := newSite(t, users.Config{})
		s.add("ann")
		guesser := from("192.0.2.1")
		s.fail(5, guesser, login)
		for want := time.Second; want < time.Hour; want *= 2 {
			s.fail(1, guesser, login)
			equal(t, s.waitAskedOf(guesser, login), min(want, 15*time.Minute))
			s.wait(min(want, 15*time.Minute))
		}
	}
}

func TestThrottlingGoesByAccountAndAddressTogether(t *testing.T) {
	s := newSite(t, users.Config{})
	s.add("ann")
	s.add("bob")
	s.fail(3, from("2001:db8::1"), "ann")
	s.fail(3, from("2001:db8::ffff:2"), "ANN")
	s.reconfigure(func(*users.Config) {}) // the counts are in the store
	s.waitAskedOf(from("2001:db8::3"), "ann")
	ok(t, s.try(from("2001:db8:0:1::1"), "ann", password))
	ok(t, s.try(from("2001:db8::1"), "bob", password))

	s.fail(6, from("192.0.2.1"), "bob")
	s.waitAskedOf(from("::ffff:192.0.2.1"), "bob")
}

func TestSuccessIsRefunded(t *testing.T) {
	s := newSite(t, users.Config{})
	s.add("ann")
	office := from("192.0.2.1")
	for range 3 {
		s.fail(5, office, "ann")
		ok(t, s.try(office, "ann", password))
	}
	errs := race(200, func(int) error { return s.try(office, "ann", password) })
	equal(t, count(errs, nil), 200)
}

func TestParallelGuessesDoNotSlipThrough(t *testing.T) {
	s := newSite(t, users.Config{})
	s.add("ann")
	errs := race(100, func(i int) error { return s.try(from("192.0.2.1"), "ann", users.Secret(fmt.Sprint("guess ", i))) })
	equal(t, []int{count(errs, users.ErrUnauthenticated), count(errs, users.ErrThrottled)}, []int{6, 94})
}

func TestParallelGuessesAtManyAccountsStopAtTheAddressLimit(t *testing.T) {
	s := newSite(t, users.Config{})
	errs := race(120, func(i int) error { return s.try(from("192.0.2.1"), "user"+strconv.Itoa(i), otherPassword) })
	equal(t, count(errs, users.ErrUnauthenticated), 51)
	equal(t, count(errs, users.ErrThrottled), 69)
}

// They would otherwise have to take turns at the address's counter.
func TestOverlappingSignInsCountAgainstTheirAddressOnlyIfTheyFail(t *testing.T) {
	store := &meddler{Store: memory.New()}
	s := newSiteOn(t, store, users.Config{})
	s.add("ann")
	office := from("192.0.2.1")
	var seen []int
	look := func() {
		counters := must(store.Counters(t.Context(), users.CounterSelection{}))(t)
		i := slices.IndexFunc(counters, func(c users.Counter) bool { return strings.HasPrefix(c.Key, "guess-from ") })
		seen = append(seen, counters[i].Count)
	}
	store.before(2, func() { // while the first sign-in, which counted ahead, is under way
		store.before(2, look)
		ok(t, s.try(office, "ann", password))
		is(t, s.try(office, "ann", otherPassword), users.ErrUnauthenticated)
		look()
	})
	ok(t, s.try(office, "ann", password))
	look()
	equal(t, seen, []int{1, 2, 1})
}

func TestOneAddressIsThrottledAcrossAccounts(t *testing.T) {
	s := newSite(t, users.Config{})
	s.add("ann")
	sprayer := from("192.0.2.1")
	for i := range 51 {
		s.fail(1, sprayer, fmt.Sprint("name", i))
	}
	s.wait(s.waitAskedOf(sprayer, "ann"))

	// Signing in neither clears the address's count nor starts another wait.
	ok(t, s.try(sprayer, "ann", password))
	for i := range 4 {
		s.fail(1, sprayer, fmt.Sprint("more", i))
		s.wait(s.waitAskedOf(sprayer, "ann"))
	}
	s.fail(1, sprayer, "last")
	equal(t, s.waitAskedOf(sprayer, "ann"), 4*time.Second)
}

func TestStrangersCannotLockTheOwnerOut(t *testing.T) {
	s := newSite(t, users.Config{})
	s.add("ann")
	home := from("198.51.100.7")
	ok(t, s.try(home, "ann", password))
	for i := range 100 {
		s.fail(1, from(fmt.Sprint("192.0.2.", i)), "ann")
	}
	equal(t, s.waitAskedOf(from("203.0.113.1"), "ann"), time.Hour)
	ok(t, s.try(home, "ann", password))
	s.wait(time.Hour)
	ok(t, s.try(from("203.0.113.1"), "ann", password))
}

func TestAResetEndsTheOwnersWait(t *testing.T) {
	s := newSite(t, users.Config{})
	s.add("ann")
	s.fail(6, from("192.0.2.1"), "ann")
	ok(t, s.reset(s.annsResetToken(), otherPassword))
	ok(t, s.try(from("192.0.2.1"), "ann", otherPassword))
}

func TestGuessesAtTheCurrentPasswordAreThrottled(t *testing.T) {
	s := newSite(t, users.Config{})
	ann := s.add("ann")
	guess := users.Patch{Password: otherPassword, CurrentPassword: "a wrong guess"}
	for range 6 {
		is(t, s.patch(ann.Actor, ann.User.ID, guess), users.ErrWrongPassword)
	}
	is(t, s.patch(ann.Actor, ann.User.ID, guess), users.ErrThrottled)
}

func TestSignUpsAndGuestsAreLimitedByAddress(t *testing.T) {
	s := newSite(t, users.Config{OpenRegistration: true, Guests: true})
	n := 0
	for allowed, join := range map[int]func(users.Actor) error{
		60: func(actor users.Actor) error {
			n++
			return errOf(s.Register(s.ctx, actor, users.Registration{Username: fmt.Sprint("user", n), Password: password}))
		},
		120: func(actor users.Actor) error { return errOf(s.CreateGuest(s.ctx, actor)) },
	} {
		for range allowed {
			ok(t, join(from("192.0.2.1")))
		}
		is(t, join(from("192.0.2.1")), users.ErrThrottled)
		ok(t, join(from("192.0.2.2")))
		s.wait(time.Hour)
		ok(t, join(from("192.0.2.1")))
	}
}

func TestMailsAreLimitedInSilence(t *testing.T) {
	s := newSite(t, users.Config{Limits: users.Limits{MailsPerAddress: 3}})
	s.add("ann")
	s.add("bob")
	for i := range 20 {
		ok(t, s.RequestPasswordReset(s.ctx, from(fmt.Sprint("192.0.2.", i)), users.ByLogin("ann")))
		ok(t, s.RequestPasswordReset(s.ctx, from("203.0.113.1"), users.ByLogin("bob")))
	}
	equal(t, []int{len(s.takeMails("ann@example.com")), len(s.takeMails("bob@example.com"))}, []int{5, 3})
	s.wait(time.Hour)
	ok(t, s.RequestPasswordReset(s.ctx, anonymous, users.ByLogin("ann")))
	s.takeMail("ann@example.com", users.MailReset)
}
