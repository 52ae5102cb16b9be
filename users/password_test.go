package users_test

import (
	"context"
	"errors"
	"fmt"
	"runtime"
	"strings"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"

	"github.com/userkit/userkit/store/memory"
	"github.com/userkit/userkit/users"
)

func TestPasswordPolicy(t *testing.T) {
	s := newSite(t, users.Config{Password: users.PasswordPolicy{
		Check: func(_ context.Context, p users.Secret, u users.User) error {
			if strings.Contains(string(p), u.Location) {
				return errors.New("must not name your town")
			}
			return nil
		},
	}})
	id := s.create(users.NewUser{Username: "annabelle", Email: "ann@example.com", Location: "Oslo"}).ID
	for secret, code := range map[string]string{
		"k9x!k9x":                      users.CodeTooShort,
		"密码密码密码密":                      users.CodeTooShort,
		strings.Repeat("e\u0301", 7):   users.CodeTooShort,
		strings.Repeat("密", 257):       users.CodeTooLong,
		strings.Repeat("a", 1<<20):     users.CodeTooLong,
		"ANNABELLE":                    users.CodeWeak,
		"Ann@Example.com":              users.CodeWeak,
		"password":                     users.CodeWeak,
		"IloveYou":                     users.CodeWeak,
		"born in Oslo":                 users.CodeWeak,
		"\xff\xfe broken":              users.CodeInvalid,
		"mossrock":                     "",
		"82619473":                     "",
		strings.Repeat("密", 256):       "",
		strings.Repeat("e\u0301", 256): "",
	} {
		fault, _ := errors.AsType[users.FieldError](s.patch(users.System, id, users.Patch{Password: users.Secret(secret)}))
		if fault.Code != code {
			t.Errorf("%.20q: got the code %q, want %q", secret, fault.Code, code)
		}
	}
	blames(t, s.ChangePassword(s.ctx, users.System, users.ByID(id), users.PasswordChange{}), users.ErrInvalid, "new_password")
	blames(t, s.ChangePassword(s.ctx, users.System, users.ByID(id), users.PasswordChange{New: "short"}), users.ErrInvalid, "new_password")
}

func TestPasswordsAreComparedInNFCAndNeverCut(t *testing.T) {
	s := newSite(t, users.Config{})
	long := users.Secret(strings.Repeat("x", 250))
	s.create(users.NewUser{Username: "composed", Password: " café " + long})
	s.create(users.NewUser{Username: "apart", Password: " cafe\u0301 " + long})
	for _, name := range []string{"composed", "apart"} {
		ok(t, s.try(anonymous, name, " café "+long))
		ok(t, s.try(anonymous, name, " cafe\u0301 "+long))
		is(t, s.try(anonymous, name, " café "+long[1:]), users.ErrUnauthenticated)
		is(t, s.try(anonymous, name, "café "+long), users.ErrUnauthenticated)
	}
}

func (s *site) firstUsersHash() string {
	s.t.Helper()
	return string(must(collect(s.Accounts(s.ctx, users.System, users.Query{})))(s.t)[0].PasswordHash)
}

func TestAHashAtAnOlderCostIsUpgradedAtSignIn(t *testing.T) {
	s := newSite(t, users.Config{})
	ann := s.add("ann")
	s.reconfigure(func(c *users.Config) { c.Password.Cost.Time = 3 })
	is(t, s.try(anonymous, "ann", otherPassword), users.ErrUnauthenticated)
	equal(t, strings.Contains(s.firstUsersHash(), "t=1"), true)

	errs := race(4, func(int) error { return s.try(anonymous, "ann", password) })
	equal(t, count(errs, nil), 4)
	equal(t, strings.Contains(s.firstUsersHash(), "t=3"), true)
	equal(t, s.get(1).Version, 1)
	equal(t, s.works(ann.Token), true)
}

// slowSite has n users whose hashes are verified by the test's own function.
func slowSite(t *testing.T, n, queue int, verify func(hash, password users.Secret) bool) *site {
	s := newSite(t, users.Config{Password: users.PasswordPolicy{
		MaxQueue: queue, Schemes: []users.HashScheme{{Prefix: "{TEST}", Verify: verify}},
	}})
	for i := range n {
		r := row(fmt.Sprint("user", i))
		r.PasswordHash = "{TEST}"
		must(s.importAs(users.System, users.ImportOptions{}, r))(t)
	}
	return s
}

func TestFewHashesRunAtOnceAndTheQueueIsBounded(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		const attempts, queue = 100, 5
		var running atomic.Int64
		release := make(chan struct{})
		s := slowSite(t, attempts, queue, func(_, _ users.Secret) bool {
			running.Add(1)
			<-release
			return true
		})
		done := make(chan []error)
		go func() {
			done <- race(attempts, func(i int) error { return s.try(anonymous, fmt.Sprint("user", i), password) })
		}()
		synctest.Wait()
		cores := runtime.GOMAXPROCS(0)
		if n := int(running.Load()); n == 0 || n > cores {
			t.Errorf("%d hashes run at once on %d cores", n, cores)
		}
		// No hash holds a transaction: a write goes through meanwhile.
		s.create(users.NewUser{Username: "meanwhile"})
		close(release)
		errs := <-done
		admitted := min(2*cores, 32) + queue
		equal(t, []int{count(errs, nil), count(errs, users.ErrUnavailable)}, []int{admitted, attempts - admitted})
	})
}

// The hash's memory shows in the allocations, whatever the machine's load.
func TestAnUnknownNameCostsTheSameHashAndGetsTheSameAnswer(t *testing.T) {
	const hashBytes = 16 << 20
	s := newSite(t, users.Config{Password: users.PasswordPolicy{Cost: users.HashCost{MemoryKiB: hashBytes >> 10, Time: 1}}})
	s.add("ann")
	s.create(users.NewUser{Username: "no-password"})
	legacy := row("legacy")
	legacy.PasswordHash = "{SSHA}+kuPiBpqepfk5Ax0Y6exMj+cN4vzxoHz"
	must(s.importAs(users.System, users.ImportOptions{}, legacy))(t)
	for _, login := range []string{"ann", "nobody", "no-password", "legacy"} {
		var before, after runtime.MemStats
		runtime.ReadMemStats(&before)
		err := s.try(anonymous, login, otherPassword)
		runtime.ReadMemStats(&after)
		equal(t, users.Explain(err), &users.Error{Kind: users.ErrUnauthenticated, Message: "the login or the password is wrong"})
		equal(t, (after.TotalAlloc-before.TotalAlloc)/hashBytes, 1)
	}
}

func TestOnlyTheRightPasswordLearnsThatAnAccountIsDisabled(t *testing.T) {
	s := newSite(t, users.Config{})
	s.create(users.NewUser{Username: "ann", Password: password, Status: users.StatusDisabled})
	is(t, s.try(anonymous, "ann", otherPassword), users.ErrUnauthenticated)
	for range 10 { // and it counts as no failure
		is(t, s.try(anonymous, "ann", password), users.ErrForbidden, users.ErrDisabled)
	}
	blames(t, s.try(anonymous, " ", ""), users.ErrInvalid, "login", "password")
}

func TestChangingOnesOwnPasswordOrEmailTakesRecentProof(t *testing.T) {
	for name, change := range map[string]users.Patch{"password": {Password: otherPassword}, "email": {Email: new("new@example.com")}} {
		t.Run(name, func(t *testing.T) {
			s := newSite(t, users.Config{})
			fresh, late, lifted := s.add("fresh"), s.add("late", "admin"), s.add("lifted")
			s.wait(10 * time.Minute)
			ok(t, s.patch(fresh.Actor, fresh.User.ID, change))
			ok(t, s.remove(users.System, fresh.User.ID, users.DeleteOptions{}))

			s.wait(time.Second)
			is(t, s.patch(late.Actor, late.User.ID, change), users.ErrForbidden, users.ErrReauthNeeded)
			ok(t, s.patch(late.Actor, late.User.ID, users.Patch{Name: new("needs no proof")}))
			proven := change
			proven.CurrentPassword = "not the password"
			is(t, s.patch(late.Actor, late.User.ID, proven), users.ErrForbidden, users.ErrWrongPassword)
			proven.CurrentPassword = password
			ok(t, s.patch(late.Actor, late.User.ID, proven))
			ok(t, s.patch(users.System, late.User.ID, users.Patch{Email: new("")}))

			s.reconfigure(func(c *users.Config) { c.InsecureSkipReauth = true })
			ok(t, s.patch(lifted.Actor, lifted.User.ID, change))
		})
	}
}

func TestTheHostsOwnAuthentication(t *testing.T) {
	s := newSite(t, users.Config{})
	id := s.create(users.NewUser{Username: "ann", ExternalID: "sso-1"}).ID
	ann := must(s.ActorFor(s.ctx, users.ByExternalID("sso-1")))(t)
	equal(t, ann.User().Username, "ann")
	is(t, s.patch(ann, id, users.Patch{Password: password}), users.ErrReauthNeeded)
	ok(t, s.patch(ann.WithSignInTime(s.clock()), id, users.Patch{Password: password}))
	s.wait(0)
	equal(t, s.get(id).LastSeenAt, s.clock())

	ok(t, s.patch(users.System, id, users.Patch{Status: new(users.StatusDisabled)}))
	is(t, errOf(s.ActorFor(s.ctx, users.ByID(id))), users.ErrUnauthenticated)
	is(t, s.patch(ann, id, users.Patch{}), users.ErrUnauthenticated)
}

func TestNoSelfChangeLeavesTheMailedLink(t *testing.T) {
	s := newSite(t, users.Config{Password: users.PasswordPolicy{NoSelfChange: true}})
	ann, root := s.add("ann"), s.add("root", "admin")
	blames(t, s.patch(ann.Actor, ann.User.ID, users.Patch{Password: otherPassword, CurrentPassword: password}), users.ErrForbidden, "password")
	ok(t, s.patch(root.Actor, root.User.ID, users.Patch{Password: otherPassword}))
	ok(t, s.reset(s.annsResetToken(), otherPassword))
}

func TestTheCurrentPasswordMustStillBeCurrentAtTheCommit(t *testing.T) {
	store := &meddler{Store: memory.New()}
	s := newSiteOn(t, store, users.Config{})
	id := s.add("ann").User.ID
	ann := must(s.ActorFor(s.ctx, users.ByID(id)))(t)
	store.before(3, func() { ok(t, s.patch(users.System, id, users.Patch{Password: otherPassword})) })
	is(t, s.patch(ann, id, users.Patch{Password: "the thief's choice", CurrentPassword: password}), users.ErrWrongPassword)
	ok(t, s.try(anonymous, "ann", otherPassword))
}
