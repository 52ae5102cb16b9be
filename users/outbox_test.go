package users_test

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"strings"
	"sync"
	"testing"
	"testing/synctest"
	"time"

	"github.com/userkit/userkit/store/memory"
	"github.com/userkit/userkit/users"
)

// A mailServer is a Mailer that can be down or slow. It serves tests that run on
// synctest's clock.
type mailServer struct {
	t     *testing.T
	store users.Store

	mu        sync.Mutex
	failure   error
	delay     time.Duration
	attempts  []users.Mail
	delivered []users.Mail
}

var errServerDown = errors.New("connection refused")

func (m *mailServer) Send(_ context.Context, mail users.Mail) error {
	m.mu.Lock()
	m.attempts = append(m.attempts, mail)
	failure, delay := m.failure, m.delay
	m.mu.Unlock()
	time.Sleep(delay)
	if failure != nil {
		return fmt.Errorf("sending %s: %w", string(mail.Token), failure)
	}
	m.mu.Lock()
	defer m.mu.Unlock()
	m.delivered = append(m.delivered, mail)
	return nil
}

func (m *mailServer) set(failure error, delay time.Duration) {
	m.mu.Lock()
	defer m.mu.Unlock()
	m.failure, m.delay = failure, delay
}

// after lets time pass, and returns what has been tried and delivered so far.
func (m *mailServer) after(d time.Duration) (attempts, delivered []users.Mail) {
	time.Sleep(d)
	synctest.Wait()
	m.mu.Lock()
	defer m.mu.Unlock()
	return m.attempts, m.delivered
}

// instance returns one more Service on the same store.
func (m *mailServer) instance(store users.Store) *users.Service {
	return must(users.New(store, users.Config{
		Mailer: m, Logger: slog.New(slog.DiscardHandler), Password: users.PasswordPolicy{Cost: cheapHash},
		Links: users.Links{ResetPassword: "https://example.com/reset/{token}"},
	}))(m.t)
}

func (m *mailServer) run(svc *users.Service) {
	go func() { _ = svc.Run(m.t.Context()) }()
	synctest.Wait()
}

func (m *mailServer) outbox(svc *users.Service, q users.OutboxQuery) users.OutboxPage {
	synctest.Wait()
	return must(svc.Outbox(m.t.Context(), users.System, q))(m.t)
}

// withMailServerDown runs a test on a service that has the user ann.
func withMailServerDown(t *testing.T, test func(t *testing.T, m *mailServer, svc *users.Service)) {
	synctest.Test(t, func(t *testing.T) {
		m := &mailServer{t: t, store: memory.New(), failure: errServerDown}
		svc := m.instance(m.store)
		must(svc.Create(t.Context(), users.System, users.NewUser{Username: "ann", Email: "ann@example.com", Password: password}))(t)
		test(t, m, svc)
	})
}

var refAnn = users.ByLogin("ann")

func askForReset(t *testing.T, svc *users.Service) {
	t.Helper()
	ok(t, svc.RequestPasswordReset(t.Context(), anonymous, refAnn))
	synctest.Wait()
}

func resetWith(t *testing.T, svc *users.Service, token users.Secret) error {
	return errOf(svc.ConfirmPasswordReset(t.Context(), anonymous, users.PasswordReset{Token: token, NewPassword: otherPassword}))
}

func TestMailOutlivesAnOutage(t *testing.T) {
	withMailServerDown(t, func(t *testing.T, m *mailServer, svc *users.Service) {
		m.run(svc)
		ok(t, svc.RequestPasswordReset(t.Context(), anonymous.WithClient(users.Client{AcceptLanguage: "de"}), refAnn))
		attempts, _ := m.after(3 * time.Minute)
		equal(t, len(attempts), 6) // after 5, 10, 20, 40 and 80 seconds

		waiting := m.outbox(svc, users.OutboxQuery{})
		item := waiting.Items[0]
		equal(t, []any{waiting.Waiting, item.Kind, item.To, item.Attempts, item.Error, item.NextAttemptAt.After(time.Now())},
			[]any{1, users.MailReset, "ann@example.com", 6, "sending [redacted]: connection refused", true})
		for _, c := range must(m.store.Credentials(t.Context(), users.CredentialSelection{}))(t) {
			equal(t, strings.Contains(c.Key+string(c.Secret)+string(c.Data), string(attempts[5].Token)), false)
		}

		m.set(nil, 0)
		_, delivered := m.after(10 * time.Minute)
		equal(t, len(delivered), 1)
		mail := delivered[0]
		equal(t, []any{mail.Link, mail.ValidFor, mail.User.Username, mail.AcceptLanguage}, []any{"https://example.com/reset/" + mail.Token, time.Hour, "ann", "de"})
		equal(t, m.outbox(svc, users.OutboxQuery{}), users.OutboxPage{})

		time.Sleep(50 * time.Minute) // over an hour since the request, but not since the mail
		is(t, resetWith(t, svc, attempts[5].Token), users.ErrUnknownToken)
		ok(t, resetWith(t, svc, mail.Token))
	})
}

// A dyingStore takes no more writes once its process is dead.
type dyingStore struct {
	users.Store
	dead chan struct{}
}

func (d dyingStore) Update(ctx context.Context, fn func(context.Context, users.Tx) error) error {
	select {
	case <-d.dead:
		return users.ErrUnavailable
	default:
		return d.Store.Update(ctx, fn)
	}
}

func TestOwedMailGoesWithinAMinuteOfAStart(t *testing.T) {
	t.Run("after a long outage", func(t *testing.T) {
		withMailServerDown(t, func(t *testing.T, m *mailServer, svc *users.Service) {
			ctx, stop := context.WithCancel(t.Context())
			go func() { time.Sleep(22 * time.Minute); stop() }()
			askForReset(t, svc)
			is(t, svc.Run(ctx), context.Canceled)
			equal(t, time.Until(m.outbox(svc, users.OutboxQuery{}).Items[0].NextAttemptAt) > 5*time.Minute, true)
			m.set(nil, 0)
			m.run(m.instance(m.store))
			_, delivered := m.after(time.Second)
			equal(t, len(delivered), 1)
		})
	})
	t.Run("after a kill during the attempt", func(t *testing.T) {
		withMailServerDown(t, func(t *testing.T, m *mailServer, _ *users.Service) {
			store := dyingStore{m.store, make(chan struct{})}
			m.set(errServerDown, 20*time.Second)
			askForReset(t, m.instance(store))
			time.Sleep(11 * time.Second)
			close(store.dead)
			m.set(nil, 0)
			m.run(m.instance(m.store))
			_, delivered := m.after(35 * time.Second)
			equal(t, len(delivered), 1)
		})
	})
}

func TestOneInstanceSendsEachMail(t *testing.T) {
	withMailServerDown(t, func(t *testing.T, m *mailServer, svc *users.Service) {
		invite := func(from, to int) {
			for i := from; i < to; i++ {
				name := fmt.Sprint("user", i)
				must(svc.Create(t.Context(), users.System, users.NewUser{Username: name, Email: name + "@example.com", Invite: true}))(t)
			}
		}
		invite(0, 20)
		synctest.Wait()
		m.set(nil, 2*time.Minute) // far longer than a lease
		for range 3 {
			m.run(m.instance(rerunner{m.store}))
		}
		invite(20, 40) // most of these wait in memory until another instance takes them
		_, delivered := m.after(30 * time.Minute)
		recipients := map[string]bool{}
		for _, mail := range delivered {
			recipients[mail.To] = true
			ok(t, resetWith(t, svc, mail.Token))
		}
		equal(t, []int{len(delivered), len(recipients)}, []int{40, 40})
	})
}

func TestWhatEndsATokenEndsItsMail(t *testing.T) {
	for name, end := range map[string]func(context.Context, *users.Service) error{
		"a new password": func(ctx context.Context, svc *users.Service) error {
			return errOf(svc.Update(ctx, users.System, refAnn, users.Patch{Password: otherPassword}))
		},
		"the trash": func(ctx context.Context, svc *users.Service) error {
			return errOf(svc.Delete(ctx, users.System, refAnn, users.DeleteOptions{}))
		},
		"erasing": func(ctx context.Context, svc *users.Service) error {
			return errOf(svc.Delete(ctx, users.System, refAnn, users.DeleteOptions{Force: true}))
		},
	} {
		t.Run(name, func(t *testing.T) {
			withMailServerDown(t, func(t *testing.T, m *mailServer, svc *users.Service) {
				askForReset(t, svc)
				ok(t, end(t.Context(), svc))
				m.set(nil, 0)
				m.run(svc)
				_, delivered := m.after(time.Minute)
				equal(t, delivered, nil)
				equal(t, m.outbox(svc, users.OutboxQuery{}), users.OutboxPage{})
			})
		})
	}
}

func TestMailIsGivenUpWhenItIsOfNoMoreUse(t *testing.T) {
	withMailServerDown(t, func(t *testing.T, m *mailServer, svc *users.Service) {
		ctx, stop := context.WithTimeout(t.Context(), 2*time.Hour)
		defer stop()
		askForReset(t, svc)
		m.set(users.ErrUndeliverable, 0)
		ok(t, svc.Invite(t.Context(), users.System, refAnn))
		synctest.Wait()
		m.set(errServerDown, 0)
		is(t, svc.Run(ctx), context.DeadlineExceeded)

		first := m.outbox(svc, users.OutboxQuery{Failed: true, PerPage: 1})
		equal(t, []any{first.Waiting, first.Failed, first.Items[0].Kind, first.Items[0].Attempts}, []any{0, 2, users.MailInvitation, 1})
		second := m.outbox(svc, users.OutboxQuery{Failed: true, Cursor: first.NextCursor})
		reset := second.Items[0]
		equal(t, []any{len(second.Items), second.NextCursor, reset.Kind, reset.FailedAt.Sub(reset.CreatedAt).Round(time.Hour)}, []any{1, "", users.MailReset, time.Hour})

		time.Sleep(8 * day)
		must(svc.Sweep(t.Context()))(t)
		equal(t, m.outbox(svc, users.OutboxQuery{}), users.OutboxPage{})
	})
}

func TestUnsentMailDoesNotLockItsRecipientOut(t *testing.T) {
	withMailServerDown(t, func(t *testing.T, m *mailServer, svc *users.Service) {
		for range 10 {
			askForReset(t, svc)
		}
		equal(t, m.outbox(svc, users.OutboxQuery{}).Waiting, 5)
		m.set(nil, 0)
		for range 10 {
			askForReset(t, svc)
		}
		_, delivered := m.after(0)
		equal(t, len(delivered), 5) // the limit
		ok(t, resetWith(t, svc, delivered[0].Token))
	})
}

func TestOwnMailsTakeTheSameQueue(t *testing.T) {
	withMailServerDown(t, func(t *testing.T, m *mailServer, svc *users.Service) {
		ctx, welcome := t.Context(), users.NewMail{Kind: "welcome", Data: map[string]string{"plan": "Pro"}}
		is(t, svc.SendMail(ctx, anonymous, refAnn, welcome), users.ErrUnauthenticated)
		is(t, svc.SendMail(ctx, users.System, users.ByLogin("nobody"), welcome), users.ErrNotFound)
		blames(t, svc.SendMail(ctx, users.System, refAnn, users.NewMail{Kind: users.MailReset}), users.ErrInvalid, "kind")
		blames(t, svc.SendMail(ctx, users.System, refAnn, users.NewMail{Kind: "later-built-in"}), users.ErrInvalid, "kind")
		blames(t, svc.SendMail(ctx, users.System, refAnn, users.NewMail{Kind: "../x", Data: map[string]string{"a": strings.Repeat("x", 1<<16)}}),
			users.ErrInvalid, "kind", "data")

		ok(t, svc.SendMail(ctx, users.System, refAnn, welcome))
		synctest.Wait()
		m.set(nil, 0)
		m.run(svc)
		_, delivered := m.after(time.Minute)
		equal(t, len(delivered), 1)
		equal(t, []any{delivered[0].Kind, delivered[0].To, delivered[0].Data}, []any{welcome.Kind, "ann@example.com", welcome.Data})
	})
}

func TestTheOutboxIsForStaff(t *testing.T) {
	s := newSite(t, users.Config{})
	is(t, errOf(s.Outbox(s.ctx, s.add("ann").Actor, users.OutboxQuery{})), users.ErrForbidden)
	blames(t, errOf(s.Outbox(s.ctx, users.System, users.OutboxQuery{Cursor: "\x00", PerPage: -1})), users.ErrInvalid, "cursor", "per_page")
}

func TestRunSweeps(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		svc := must(users.New(memory.New(), users.Config{Lifetimes: users.Lifetimes{Trash: 90 * time.Minute}, Logger: slog.New(slog.DiscardHandler)}))(t)
		ann := users.ByID(must(svc.Create(t.Context(), users.System, users.NewUser{Username: "ann"}))(t).ID)
		must(svc.Delete(t.Context(), users.System, ann, users.DeleteOptions{}))(t)
		ctx, stop := context.WithTimeout(t.Context(), 121*time.Minute)
		defer stop()
		is(t, svc.Run(ctx), context.DeadlineExceeded)
		is(t, errOf(svc.Get(t.Context(), users.System, ann, users.ContextEdit)), users.ErrNotFound)
	})
}

func TestTheOutboxShowsAddressesOnlyToThoseWhoSeeUsers(t *testing.T) {
	s := newSite(t, users.Config{Mailer: &mailServer{failure: errServerDown}, Roles: map[string][]string{"editor": {users.CapEditUsers}}})
	s.add("ann")
	editor := s.add("ed", "editor").Actor
	ok(t, s.RequestPasswordReset(s.ctx, anonymous, refAnn))
	s.wait(0)
	mail := must(s.Outbox(s.ctx, editor, users.OutboxQuery{}))(t).Items[0]
	equal(t, []any{mail.Attempts, mail.To, mail.Error}, []any{1, "", ""})
}

func TestStrangersCannotUseUpTheOwnersSignInCodes(t *testing.T) {
	s := newSite(t, users.Config{SignInCodes: true})
	s.add("ann")
	home := from("198.51.100.1")
	ok(t, s.try(home, "ann", password))
	ask := func(actor users.Actor, times int) int {
		for range times {
			must(s.RequestSignInCode(s.ctx, actor, refAnn))(t)
		}
		return len(s.takeMails("ann@example.com"))
	}
	for i, want := range []int{5, 5, 5, 5, 0} {
		equal(t, ask(from(fmt.Sprintf("203.0.%d.1", i)), 6), want)
	}
	equal(t, ask(home, 6), 5)
	ok(t, s.RequestPasswordReset(s.ctx, home, refAnn))
	s.takeMail("ann@example.com", users.MailReset)
}

func TestAskingForChangesCannotSilenceTheNoticeOfOne(t *testing.T) {
	s := newSite(t, users.Config{VerifyEmail: true})
	id := s.create(users.NewUser{Username: "ann", Email: "ann@example.com", EmailVerified: true, Password: password}).ID
	thief := s.signIn("ann").Actor
	for i := range 7 {
		ok(t, s.patch(thief, id, users.Patch{Email: new(fmt.Sprint("thief", i, "@example.com"))}))
	}
	equal(t, len(s.takeMails("ann@example.com")), 5)
	ok(t, s.confirm(s.takeMail("thief6@example.com", users.MailVerification).Token))
	equal(t, s.takeMail("ann@example.com", users.MailEmailChanged).NewEmail, "thief6@example.com")
}

func TestASignInCodeIsRetriedFromMemory(t *testing.T) {
	withMailServerDown(t, func(t *testing.T, m *mailServer, _ *users.Service) {
		svc := must(users.New(m.store, users.Config{Mailer: m, SignInCodes: true, Logger: slog.New(slog.DiscardHandler)}))(t)
		m.run(svc)
		challenge := must(svc.RequestSignInCode(t.Context(), anonymous, refAnn))(t)
		m.after(time.Minute)
		m.set(nil, 0)
		_, delivered := m.after(time.Minute)
		equal(t, []any{len(delivered), delivered[0].ValidFor}, []any{1, 8 * time.Minute})
		must(svc.SignIn(t.Context(), anonymous, users.Proof{Challenge: challenge, Code: delivered[0].Code}))(t)
	})
}
