package users_test

import (
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"regexp"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/userkit/userkit/store/memory"
	"github.com/userkit/userkit/users"
)

func (s *site) suspend(actor users.Actor, id int64, d time.Duration) error {
	return s.patch(actor, id, users.Patch{SuspendedUntil: new(s.clock().Add(d)), SuspensionReason: new("spam")})
}

func TestASuspensionStopsEverythingAndEndsByItself(t *testing.T) {
	s := newSite(t, users.Config{})
	ann := s.add("ann")
	key := s.newKey(ann.Actor, users.NewKey{})
	ok(t, s.suspend(users.System, 1, day))
	equal(t, []bool{s.works(ann.Token), s.works(key.Token)}, []bool{false, false})
	is(t, errOf(s.ActorFor(s.ctx, users.ByID(1))), users.ErrUnauthenticated)
	is(t, errOf(s.StartSession(s.ctx, users.System, users.ByID(1))), users.ErrSuspended)
	is(t, s.try(anonymous, "ann", otherPassword), users.ErrUnauthenticated)
	refusal := s.try(anonymous, "ann", password)
	is(t, refusal, users.ErrForbidden, users.ErrSuspended)
	equal(t, refusal.Error(), "this account is suspended until 2030-01-03 03:04 UTC: spam")

	s.wait(day)
	equal(t, []bool{s.works(ann.Token), s.works(key.Token)}, []bool{false, true})
	back := s.signIn("ann")
	equal(t, []bool{back.User.SuspendedUntil.IsZero(), back.User.SuspensionReason == ""}, []bool{true, true})
	ok(t, s.patch(back.Actor, 1, users.Patch{SuspendedUntil: &time.Time{}, SuspensionReason: new("")}))
}

func TestASuspensionsReasonWaitsForTheSecondFactor(t *testing.T) {
	s := newFactorSite(t, users.Config{})
	app := s.enrol(s.add("ann").Actor)
	waiting := s.challenge("ann")
	ok(t, s.suspend(users.System, 1, day))
	is(t, errOf(s.answer(waiting, app.recovery[0])), users.ErrDeadChallenge)
	is(t, errOf(s.answer(s.challenge("ann"), app.recovery[0])), users.ErrSuspended)
	s.takeMails("ann@example.com")
	reset := users.PasswordReset{Token: s.annsResetToken(), NewPassword: otherPassword}
	equal(t, must(s.ConfirmPasswordReset(s.ctx, anonymous, reset))(t).SuspensionReason, "")
}

func TestSuspendingKeepsToRankAndLeavesAnAdministrator(t *testing.T) {
	s := newSite(t, withStaff)
	s.add("root", "admin")
	s.add("boss", "admin")
	ann, support := s.add("ann").Actor, s.add("sue", "support").Actor
	is(t, s.suspend(ann, 3, day), users.ErrForbidden)
	is(t, s.suspend(support, 1, day), users.ErrOutranked)
	blames(t, s.suspend(support, 3, -time.Second), users.ErrInvalid, "suspended_until")
	blames(t, s.patch(support, 3, users.Patch{SuspensionReason: new("why")}), users.ErrInvalid, "suspended_until")

	ok(t, s.suspend(users.System, 1, day))
	is(t, s.suspend(users.System, 2, day), users.ErrLastAdmin)
	is(t, s.remove(users.System, 2, users.DeleteOptions{}), users.ErrLastAdmin)
	ok(t, s.patch(users.System, 1, users.Patch{SuspendedUntil: &time.Time{}}))
	equal(t, s.signIn("root").User.SuspensionReason, "")
}

// impersonating returns a site on which sue (2) acts as ann (1).
func impersonating(t *testing.T) (s *site, sue, asAnn users.SignedIn) {
	s = newFactorSite(t, users.Config{
		Impersonation: true, SelfDelete: true, InsecureSkipReauth: true,
		Roles: map[string][]string{"support": {users.CapImpersonateUsers, users.CapEditUsers}, "billing": {"refund"}},
	})
	s.enrol(s.add("ann", "support").Actor)
	sue = s.add("sue", "support")
	return s, sue, must(s.Impersonate(s.ctx, sue.Actor.WithClient(from("192.0.2.7").Client()), users.ByID(1), "ticket 7"))(t)
}

func TestAnImpersonationNamesBothPeople(t *testing.T) {
	s, _, asAnn := impersonating(t)
	seen := s.get(1).LastSeenAt
	s.wait(5 * time.Minute)
	actor := must(s.use(asAnn.Token))(t)
	equal(t, []string{actor.User().Username, actor.Impersonator().Username}, []string{"ann", "sue"})
	ok(t, s.patch(actor, 1, users.Patch{Name: new("Ann")}))
	events := s.events()[3:]
	equal(t, []int64{events[0].ActorID, events[0].UserID, events[1].ActorID, events[1].ImpersonatorID}, []int64{2, 1, 1, 2})

	s.wait(0)
	session := must(s.Sessions(s.ctx, users.System, users.ByID(1)))(t)
	equal(t, slices.ContainsFunc(session, func(s users.Session) bool { return s.ImpersonatorID == 2 && s.Client == users.Client{} }), true)
	equal(t, must(s.SignIns(s.ctx, users.System, users.ByID(1)))(t)[0].Detail, "ticket 7")
	equal(t, s.get(1).LastSeenAt, seen)
}

func TestAnImpersonatorLeavesTheAccountAlone(t *testing.T) {
	s, _, asAnn := impersonating(t)
	actor, ref := asAnn.Actor, users.ByID(1)
	s.add("bob")
	for i, err := range []error{
		s.patch(actor, 1, users.Patch{Password: otherPassword, CurrentPassword: password}),
		s.patch(actor, 1, users.Patch{Email: new("sue2@example.com")}),
		s.patch(actor, 1, users.Patch{Username: new("sue2")}),
		s.patch(actor, 1, users.Patch{Status: new(users.StatusDisabled)}),
		s.remove(actor, 1, users.DeleteOptions{}),
		s.WithdrawEmailChange(s.ctx, actor, ref),
		s.RemoveFactors(s.ctx, actor, ref),
		s.RequireRecentSignIn(actor, day),
		errOf(s.BeginTOTP(s.ctx, actor, ref)),
		errOf(s.CreateKey(s.ctx, actor, ref, users.NewKey{Name: "k"})),
		errOf(s.RevokeSessions(s.ctx, actor, ref)),
		errOf(s.CreateKey(s.ctx, actor, users.ByID(3), users.NewKey{Name: "k"})),
		errOf(s.StartSession(s.ctx, actor, ref)),
		errOf(s.Impersonate(s.ctx, actor, users.ByID(3), "a chain")),
	} {
		if !errors.Is(err, users.ErrForbidden) {
			t.Errorf("call %d gave %v", i, err)
		}
	}
}

func TestAnImpersonationIsCheckedOnEachRequest(t *testing.T) {
	for name, end := range map[string]func(s *site, sue, asAnn users.Actor){
		"an hour passes": func(s *site, _, asAnn users.Actor) {
			s.wait(30 * time.Minute)
			ok(s.t, errOf(s.RenewSession(s.ctx, asAnn)))
			s.wait(30 * time.Minute)
		},
		"she signs out":      func(s *site, sue, _ users.Actor) { ok(s.t, s.SignOut(s.ctx, sue)) },
		"she loses her role": func(s *site, _, _ users.Actor) { ok(s.t, s.patch(users.System, 2, users.Patch{Roles: &[]string{}})) },
		"she is suspended":   func(s *site, _, _ users.Actor) { ok(s.t, s.suspend(users.System, 2, day)) },
		"the user is raised": func(s *site, _, _ users.Actor) {
			ok(s.t, s.patch(users.System, 1, users.Patch{AddRoles: []string{"billing"}}))
		},
		"the setting is gone": func(s *site, _, _ users.Actor) { s.reconfigure(func(c *users.Config) { c.Impersonation = false }) },
	} {
		t.Run(name, func(t *testing.T) {
			s, sue, asAnn := impersonating(t)
			end(s, sue.Actor, asAnn.Actor)
			equal(t, s.works(asAnn.Token), false)
			is(t, s.patch(asAnn.Actor, 1, users.Patch{}), users.ErrUnauthenticated)
		})
	}
}

func TestWhoMayImpersonate(t *testing.T) {
	s, sue, _ := impersonating(t)
	billing := s.add("bill", "billing").Actor
	key := must(s.use(s.newKey(sue.Actor, users.NewKey{}).Token))(t)
	for _, actor := range []users.Actor{billing, key, users.System} {
		is(t, errOf(s.Impersonate(s.ctx, actor, users.ByID(1), "why")), users.ErrForbidden)
	}
	is(t, errOf(s.Impersonate(s.ctx, anonymous, users.ByID(1), "why")), users.ErrUnauthenticated)
	is(t, errOf(s.Impersonate(s.ctx, sue.Actor, users.ByID(2), "why")), users.ErrForbidden)
	is(t, errOf(s.Impersonate(s.ctx, sue.Actor, users.ByID(3), "why")), users.ErrOutranked)
	blames(t, errOf(s.Impersonate(s.ctx, sue.Actor, users.ByID(1), " ")), users.ErrInvalid, "reason")
}

func TestPersonalDataHasEverythingButSecrets(t *testing.T) {
	s := newFactorSite(t, users.Config{HostData: func(_ context.Context, u users.User) (json.RawMessage, error) {
		return json.Marshal(map[string]string{"orders": "of " + u.Username})
	}})
	ann := s.add("ann")
	ok(t, s.try(from("192.0.2.7"), "ann", password))
	key, app := s.newKey(ann.Actor, users.NewKey{Name: "backup script"}), s.enrol(ann.Actor)
	ok(t, s.patch(s.add("root", "admin").Actor.WithClient(from("192.0.2.99").Client()), 1, users.Patch{Avatar: &users.NewAvatar{Data: picture(t, 8, 8)}}))
	s.annsResetToken()

	text := string(must(s.PersonalData(s.ctx, ann.Actor, users.ByID(1)))(t))
	for _, want := range append(s.get(1).Shown.Names(), "ann@example.com", "192.0.2.7", "backup script", "totp", "add_factor", "image/png", "of ann") {
		if !strings.Contains(text, want) {
			t.Errorf("it lacks %q", want)
		}
	}
	secrets := []string{"192.0.2.99", "argon2", app.key.Seed(), string(key.Token)}
	for _, c := range must(s.store.Credentials(s.ctx, users.CredentialSelection{}))(t) {
		secrets = append(secrets, regexp.MustCompile(`[0-9a-f]{64}`).FindAllString(c.Key+string(c.Data), -1)...)
		secrets = append(secrets, cmp.Or(string(c.Secret), "argon2"))
	}
	for _, secret := range secrets {
		if strings.Contains(text, secret) {
			t.Errorf("it has %q", secret)
		}
	}
	is(t, errOf(s.PersonalData(s.ctx, s.add("bob").Actor, users.ByID(1))), users.ErrForbidden)
}

func TestTheOverviewCounts(t *testing.T) {
	s := newFactorSite(t, verifying)
	s.add("early")
	s.wait(29 * day)
	s.enrol(s.add("ann").Actor)
	s.wait(day)
	s.squat()
	s.create(users.NewUser{Username: "off", Status: users.StatusDisabled})
	ok(t, s.remove(users.System, s.add("gone").User.ID, users.DeleteOptions{}))
	ok(t, s.suspend(users.System, 1, day))

	o := must(s.Overview(s.ctx, users.System))(t)
	today := s.clock().Truncate(day)
	equal(t, o.SignUps[27:], []users.DayCount{{Day: today.Add(-2 * day)}, {Day: today.Add(-day), Count: 1}, {Day: today, Count: 2}})
	equal(t, o, users.Overview{Active: 3, Disabled: 1, Trashed: 1, Suspended: 1, Unclaimed: 1, SecondFactor: 1, SeenLately: 1, SignUps: o.SignUps})
	is(t, errOf(s.Overview(s.ctx, s.add("bob").Actor)), users.ErrForbidden)
}

func TestInvitingAllWhoHaveNoPassword(t *testing.T) {
	s := newSite(t, withStaff)
	support := s.add("sue", "support").Actor
	s.create(users.NewUser{Username: "root", Email: "root@example.com", Roles: []string{"admin"}})
	s.create(users.NewUser{Username: "off", Email: "off@example.com", Status: users.StatusDisabled})
	s.create(users.NewUser{Username: "nomail"})
	for i := range 120 {
		s.create(users.NewUser{Username: fmt.Sprint("u", i), Email: fmt.Sprint("u", i, "@example.com")})
	}
	for _, want := range []int{120, 0} {
		equal(t, must(s.InviteAll(s.ctx, support, users.Query{}))(t), want)
	}
	ok(t, s.reset(s.takeMail("u119@example.com", users.MailInvitation).Token, password))
	is(t, errOf(s.InviteAll(s.ctx, s.signIn("u119").Actor, users.Query{})), users.ErrForbidden)
}

func TestImpersonatingEndsNoSessionOfTheUsers(t *testing.T) {
	s := newSite(t, users.Config{Impersonation: true, Limits: users.Limits{Sessions: 1}})
	ann := s.add("ann")
	ok(t, errOf(s.Impersonate(s.ctx, s.add("root", "admin").Actor, users.ByID(1), "why")))
	equal(t, s.works(ann.Token), true)
}

func TestPersonalDataDoesNotTellWhoseAnAddressIs(t *testing.T) {
	s := newSite(t, verifying)
	ann := s.add("ann").Actor
	s.add("known")
	var mentions []int
	for _, email := range []string{"known@example.com", "nobody@example.com"} {
		ok(t, s.patch(ann, 1, users.Patch{Email: &email}))
		s.wait(0)
		mentions = append(mentions, strings.Count(string(must(s.PersonalData(s.ctx, ann, users.ByID(1)))(t)), email))
	}
	equal(t, mentions, []int{1, 1})
}

// outOfViews is a store whose snapshots are all taken, as by exports that have stalled.
type outOfViews struct{ *memory.Store }

func (outOfViews) View(context.Context, func(context.Context, users.Reader) error) error {
	return users.ErrUnavailable
}

func TestTheOverviewAndPersonalDataDoNotWaitForExports(t *testing.T) {
	s := newSiteOn(t, outOfViews{memory.New()}, users.Config{})
	ann := s.add("ann").Actor
	equal(t, must(s.Overview(s.ctx, users.System))(t).Active, 1)
	equal(t, strings.Contains(string(must(s.PersonalData(s.ctx, ann, users.ByID(1)))(t)), "ann@example.com"), true)
}
