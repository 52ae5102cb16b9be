package users_test

import (
	"context"
	"fmt"
	"strconv"
	"strings"
	"testing"

	"github.com/google/uuid"

	"github.com/userkit/userkit/store/memory"
	"github.com/userkit/userkit/users"
)

func TestTheSecurityLogHasEveryAttemptAndNoSecret(t *testing.T) {
	var got []string
	s := newFactorSite(t, users.Config{OnSecurityEvent: func(_ context.Context, e users.SecurityEvent) {
		got = append(got, fmt.Sprint(e.UserID, " ", e.Way, " ", e.SecondFactor, " ", e.Outcome, " ", string(e.Reason), " ", e.Client.Addr))
	}})
	ann := s.add("ann")
	app, visitor := s.enrol(ann.Actor), from("192.0.2.7")
	is(t, s.try(visitor, "my secret typo", password), users.ErrUnauthenticated)
	is(t, s.try(visitor, "ann", otherPassword), users.ErrUnauthenticated)
	challenge := s.challengeIn(s.try(visitor, "ann", password))
	for _, code := range []users.Secret{"98765", app.recovery[0]} {
		_, _ = s.SignIn(s.ctx, visitor, users.Proof{Challenge: challenge, Code: code}) // the log has the outcomes
	}
	is(t, errOf(s.Authenticate(s.ctx, visitor, users.Proof{Token: "ukk_made_up"})), users.ErrUnauthenticated)
	s.ReportRefusal(s.ctx, ann.Actor, "GET /users", ann.Actor.Require(users.CapListUsers))
	s.ReportRefusal(s.ctx, ann.Actor, "GET /users/9", users.ErrNotFound)
	equal(t, got, []string{
		"1 password  success  invalid IP",
		"0 password  failure  192.0.2.7",
		"1 password  failure  192.0.2.7",
		"1 password  challenged  192.0.2.7",
		"1 password totp failure wrong_code 192.0.2.7",
		"1 password recovery_code success  192.0.2.7",
		"0 api_key  failure  192.0.2.7",
		"1 password  refused  invalid IP",
	})

	s.wait(0)
	equal(t, strings.Count(s.log.String(), "outcome="), len(got))
	for _, secret := range []users.Secret{"typo", password, otherPassword, challenge, "98765", app.recovery[0], "made_up"} {
		equal(t, strings.Contains(s.log.String(), string(secret)), false)
	}
	var outcomes []users.Outcome
	for _, e := range must(s.SignIns(s.ctx, ann.Actor, users.ByID(1)))(t) {
		outcomes = append(outcomes, e.Outcome)
	}
	equal(t, outcomes, []users.Outcome{"success", "failure", "challenged", "failure", "success"})
	is(t, errOf(s.SignIns(s.ctx, s.add("bob").Actor, users.ByID(1))), users.ErrForbidden)
}

func TestSignInsAreBoundedAndCostNoCommitOrEvent(t *testing.T) {
	commits := 0
	s := newSiteOn(t, &meddler{Store: memory.New(), beforeUpdate: func() { commits++ }}, users.Config{})
	s.add("ann")
	commits = 0
	for i := range 30 {
		s.signIn("ann")
		is(t, s.try(from("192.0.2."+strconv.Itoa(i)), "ann", otherPassword), users.ErrUnauthenticated)
	}
	equal(t, []int{commits, len(s.events()), len(must(s.SignIns(s.ctx, users.System, users.ByID(1)))(t))}, []int{30*2 + 30, 1, 30})
	s.wait(180 * day)
	equal(t, must(s.SignIns(s.ctx, users.System, users.ByID(1)))(t), nil)
}

func TestEventsSayWhereAChangeCameFrom(t *testing.T) {
	s := newSite(t, users.Config{})
	ann, client := s.add("ann"), from("192.0.2.7").Client()
	key := s.newKey(ann.Actor.WithClient(client), users.NewKey{})
	ok(t, s.patch(must(s.use(key.Token))(t), 1, users.Patch{Name: new("Ann")}))
	events := s.events()
	equal(t, events[1].Addr, client.Addr)
	equal(t, []uuid.UUID{events[1].SessionID, events[1].KeyID, events[2].SessionID, events[2].KeyID}, []uuid.UUID{ann.Session.ID, {}, {}, key.ID})
}

func TestASignInFromANewPlaceIsMailedIfAskedFor(t *testing.T) {
	for _, on := range []bool{false, true} {
		s := newSite(t, users.Config{MailNewPlaces: on})
		s.create(users.NewUser{Username: "ann", Email: "ann@example.com", Password: password})
		var mailed []string
		for _, address := range []string{"192.0.2.1", "192.0.2.1", "192.0.2.2", "192.0.2.1"} {
			ok(t, s.try(from(address), "ann", password))
			for _, mail := range s.takeMails("ann@example.com") {
				mailed = append(mailed, mail.Data["address"])
			}
		}
		equal(t, mailed, map[bool][]string{true: {"192.0.2.2"}}[on])
	}
}
