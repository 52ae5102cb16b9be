package users_test

import (
	"context"
	"errors"
	"fmt"
	"strings"
	"testing"
	"time"

	"github.com/userkit/userkit/store/memory"
	"github.com/userkit/userkit/users"
)

// tokenKinds says how each kind of token is asked for and spent, by ann.
var tokenKinds = map[users.MailKind]struct {
	lifetime time.Duration
	request  func(*users.Service, context.Context, users.Actor, users.Ref) error
	spend    func(*site, users.Secret) error
	misuse   func(*site, users.Secret) error
}{
	users.MailReset:        {time.Hour, (*users.Service).RequestPasswordReset, spendOnPassword, (*site).confirm},
	users.MailInvitation:   {7 * day, (*users.Service).Invite, spendOnPassword, (*site).confirm},
	users.MailVerification: {day, (*users.Service).RequestEmailVerification, (*site).confirm, spendOnPassword},
}

func spendOnPassword(s *site, token users.Secret) error { return s.reset(token, otherPassword) }

func TestMailedTokens(t *testing.T) {
	for kind, tt := range tokenKinds {
		issue := func(t *testing.T) (*site, users.Mail) {
			s := newSite(t, users.Config{Links: users.Links{ResetPassword: "https://a.example/set?x=1", ConfirmEmail: "https://a.example/set?x=1"}})
			ok(t, tt.request(s.Service, s.ctx, users.System, users.ByID(s.add("ann").User.ID)))
			return s, s.takeMail("ann@example.com", kind)
		}
		t.Run(string(kind)+" works until it expires, and verifies the address", func(t *testing.T) {
			s, mail := issue(t)
			equal(t, mail.Link, "https://a.example/set?token="+mail.Token+"&x=1")
			equal(t, mail.ValidFor, tt.lifetime)
			s.wait(tt.lifetime - time.Second)
			ok(t, tt.spend(s, mail.Token))
			equal(t, s.get(1).EmailVerified, true)
		})
		t.Run(string(kind)+" that has expired differs from an unknown one", func(t *testing.T) {
			s, mail := issue(t)
			s.wait(tt.lifetime)
			is(t, tt.spend(s, mail.Token), users.ErrInvalid, users.ErrExpiredToken)
			is(t, tt.spend(s, "made-up"), users.ErrInvalid, users.ErrUnknownToken)
			is(t, tt.spend(s, ""), users.ErrUnknownToken)
		})
		t.Run(string(kind)+" has one purpose", func(t *testing.T) {
			s, mail := issue(t)
			is(t, tt.misuse(s, mail.Token), users.ErrUnknownToken)
			equal(t, s.works(mail.Token), false)
			ok(t, tt.spend(s, mail.Token))
		})
		t.Run(string(kind)+" dies with the address", func(t *testing.T) {
			s, mail := issue(t)
			ok(t, s.patch(users.System, 1, users.Patch{Email: new("new@example.com")}))
			is(t, tt.spend(s, mail.Token), users.ErrUnknownToken)
		})
		t.Run(string(kind)+" works once in a race", func(t *testing.T) {
			s, mail := issue(t)
			errs := race(10, func(int) error { return tt.spend(s, mail.Token) })
			equal(t, []int{count(errs, nil), count(errs, users.ErrUnknownToken)}, []int{1, 9})
		})
	}
}

func TestARefusedResetDoesNotSpendTheToken(t *testing.T) {
	s := newSite(t, users.Config{})
	s.add("ann")
	s.add("bob")
	reset := users.PasswordReset{Token: s.annsResetToken(), NewPassword: otherPassword}
	for _, refused := range []users.Secret{"", "short", "ann@example.com"} {
		blames(t, s.reset(reset.Token, refused), users.ErrInvalid, "new_password")
	}
	is(t, s.reset("made-up", ""), users.ErrUnknownToken)
	for _, other := range []string{"bob", "nobody"} {
		reset.User = users.ByLogin(other)
		is(t, errOf(s.ConfirmPasswordReset(s.ctx, anonymous, reset)), users.ErrUnknownToken)
	}
	reset.User = users.ByLogin("ann")
	equal(t, must(s.ConfirmPasswordReset(s.ctx, anonymous, reset))(t).Version, 2)
	ok(t, s.try(anonymous, "ann", otherPassword))
	is(t, s.try(anonymous, "ann", password), users.ErrUnauthenticated)
}

func TestAskingForAMailTellsNothing(t *testing.T) {
	s := newSite(t, users.Config{})
	s.create(users.NewUser{Username: "no-email"})
	s.create(users.NewUser{Username: "disabled", Email: "disabled@example.com", Status: users.StatusDisabled})
	s.create(users.NewUser{Username: "verified", Email: "verified@example.com", EmailVerified: true})
	for _, login := range []string{"nobody", "no-email", "disabled", "\x00"} {
		ok(t, s.RequestPasswordReset(s.ctx, anonymous, users.ByLogin(login)))
	}
	ok(t, s.RequestEmailVerification(s.ctx, anonymous, users.ByLogin("verified")))
	s.wait(0)
	equal(t, s.mails, nil)
	blames(t, s.RequestPasswordReset(s.ctx, anonymous, users.ByLogin(" ")), users.ErrInvalid, "login")
}

func TestAnInvitationSetsTheFirstPassword(t *testing.T) {
	s := newSite(t, users.Config{})
	blames(t, errOf(s.Create(s.ctx, users.System, users.NewUser{Username: "ann", Invite: true})), users.ErrInvalid, "email")
	s.create(users.NewUser{Username: "ann", Email: "ann@example.com", Invite: true})
	ok(t, s.reset(s.takeMail("ann@example.com", users.MailInvitation).Token, password))
	s.signIn("ann")
}

func TestFlowsSaySoWhenThereIsNoMailer(t *testing.T) {
	ctx, ann := t.Context(), users.ByLogin("ann")
	svc := must(users.New(memory.New(), users.Config{OpenRegistration: true}))(t)
	for _, err := range []error{
		errOf(svc.Create(ctx, users.System, users.NewUser{Username: "ann", Email: "ann@example.com", Invite: true})),
		errOf(svc.Register(ctx, anonymous, users.Registration{Username: "ann", Email: "ann@example.com"})),
		svc.RequestPasswordReset(ctx, anonymous, ann),
		svc.RequestEmailVerification(ctx, anonymous, ann),
		svc.Invite(ctx, users.System, ann),
	} {
		is(t, err, users.ErrUnavailable, users.ErrNoMailer)
	}
	equal(t, must(svc.List(ctx, users.System, users.Query{}))(t).Total, 0)
}

type mailerFunc func(context.Context, users.Mail) error

func (f mailerFunc) Send(ctx context.Context, m users.Mail) error { return f(ctx, m) }

func TestMailGoesOutOffTheCallersPathAndDrainWaitsForIt(t *testing.T) {
	release := make(chan struct{})
	var token users.Secret
	s := newSite(t, users.Config{Mailer: mailerFunc(func(ctx context.Context, m users.Mail) error {
		<-release
		token = m.Token
		return errors.Join(ctx.Err(), fmt.Errorf("mailbox full: %+v", m))
	})})
	s.add("ann")
	request, hangUp := context.WithCancel(s.ctx)
	ok(t, s.RequestPasswordReset(request, anonymous, users.ByLogin("ann")))
	hangUp()
	is(t, s.Drain(request), context.Canceled)

	close(release)
	ok(t, s.Drain(s.ctx))
	log := s.log.String()
	equal(t, []bool{strings.Contains(log, "mailbox full"), strings.Contains(log, "canceled"), strings.Contains(log, string(token))},
		[]bool{true, false, false})
	ok(t, s.reset(token, otherPassword))
}

func TestAPanickingMailerIsLogged(t *testing.T) {
	s := newSite(t, users.Config{Mailer: mailerFunc(func(context.Context, users.Mail) error { panic("no route") })})
	s.create(users.NewUser{Username: "ann", Email: "ann@example.com", Invite: true})
	s.wait(0)
	equal(t, strings.Contains(s.log.String(), "no route"), true)
}
