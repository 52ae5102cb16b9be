package users_test

import (
	"bytes"
	"context"
	"errors"
	"log/slog"
	"net/netip"
	"slices"
	"sync"
	"testing"
	"time"

	"github.com/google/go-cmp/cmp"

	"github.com/userkit/userkit/store/memory"
	"github.com/userkit/userkit/users"
)

const (
	password      = "quiet river stone"
	otherPassword = "amber cloud window"
	day           = 24 * time.Hour
)

var (
	anonymous = users.Actor{}
	cheapHash = users.HashCost{MemoryKiB: 8, Time: 1}
)

// A site is a Service on the memory store, with a clock, a mailbox and a log
// that the test controls.
type site struct {
	*users.Service
	t     *testing.T
	ctx   context.Context
	store users.Store
	cfg   users.Config

	mu    sync.Mutex
	now   time.Time
	mails []users.Mail
	log   bytes.Buffer
}

func newSite(t *testing.T, cfg users.Config) *site { return newSiteOn(t, memory.New(), cfg) }

func newSiteOn(t *testing.T, store users.Store, cfg users.Config) *site {
	t.Helper()
	s := &site{t: t, ctx: t.Context(), store: store, now: time.Date(2030, 1, 2, 3, 4, 5, 0, time.UTC)}
	cfg.Now, cfg.Logger = s.clock, slog.New(slog.NewTextHandler(s, nil))
	if cfg.Mailer == nil {
		cfg.Mailer = s
	}
	if cfg.Password.Cost == (users.HashCost{}) {
		cfg.Password.Cost = cheapHash
	}
	s.cfg = cfg
	s.reconfigure(func(*users.Config) {})
	return s
}

// reconfigure restarts the service on the same store.
func (s *site) reconfigure(change func(*users.Config)) {
	s.t.Helper()
	change(&s.cfg)
	s.Service = must(users.New(s.store, s.cfg))(s.t)
}

func (s *site) clock() time.Time {
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.now
}

// wait lets background work finish, and then moves the clock.
func (s *site) wait(d time.Duration) {
	ok(s.t, s.Drain(s.ctx))
	s.mu.Lock()
	defer s.mu.Unlock()
	s.now = s.now.Add(d)
}

func (s *site) Write(line []byte) (int, error) {
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.log.Write(line)
}

func (s *site) Send(_ context.Context, m users.Mail) error {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.mails = append(s.mails, m)
	return nil
}

// takeMails empties one mailbox.
func (s *site) takeMails(to string) []users.Mail {
	s.wait(0)
	s.mu.Lock()
	defer s.mu.Unlock()
	var taken []users.Mail
	for _, m := range s.mails {
		if m.To == to {
			taken = append(taken, m)
		}
	}
	s.mails = slices.DeleteFunc(s.mails, func(m users.Mail) bool { return m.To == to })
	return taken
}

// takeMail returns the one mail in a mailbox.
func (s *site) takeMail(to string, kind users.MailKind) users.Mail {
	s.t.Helper()
	mails := s.takeMails(to)
	if len(mails) != 1 || mails[0].Kind != kind {
		s.t.Fatalf("%s has %+v, want one %s mail", to, mails, kind)
	}
	return mails[0]
}

func (s *site) create(n users.NewUser) users.Profile {
	s.t.Helper()
	return must(s.Create(s.ctx, users.System, n))(s.t)
}

// add creates name@example.com with the usual password, and signs them in.
func (s *site) add(name string, roles ...string) users.SignedIn {
	s.t.Helper()
	s.create(users.NewUser{Username: name, Email: name + "@example.com", Password: password, Roles: roles})
	return s.signIn(name)
}

func (s *site) signIn(login string) users.SignedIn {
	s.t.Helper()
	return must(s.SignIn(s.ctx, anonymous, users.Proof{Login: login, Password: password}))(s.t)
}

func (s *site) try(actor users.Actor, login string, secret users.Secret) error {
	_, err := s.SignIn(s.ctx, actor, users.Proof{Login: login, Password: secret})
	return err
}

func (s *site) use(token users.Secret) (users.Actor, error) {
	return s.Authenticate(s.ctx, anonymous, users.Proof{Token: token})
}

func (s *site) works(token users.Secret) bool {
	s.t.Helper()
	_, err := s.use(token)
	if err != nil {
		is(s.t, err, users.ErrUnauthenticated)
	}
	return err == nil
}

func (s *site) get(id int64) users.Profile {
	s.t.Helper()
	return must(s.Get(s.ctx, users.System, users.ByID(id), users.ContextEdit))(s.t)
}

func (s *site) patch(actor users.Actor, id int64, p users.Patch) error {
	_, err := s.Update(s.ctx, actor, users.ByID(id), p)
	return err
}

func (s *site) remove(actor users.Actor, id int64, opts users.DeleteOptions) error {
	_, err := s.Delete(s.ctx, actor, users.ByID(id), opts)
	return err
}

func (s *site) newKey(actor users.Actor, n users.NewKey) users.CreatedKey {
	s.t.Helper()
	if n.Name == "" {
		n.Name = "a key"
	}
	return must(s.CreateKey(s.ctx, actor, users.ByID(actor.ID()), n))(s.t)
}

func (s *site) annsResetToken() users.Secret {
	s.t.Helper()
	ok(s.t, s.RequestPasswordReset(s.ctx, users.System, users.ByLogin("ann")))
	return s.takeMail("ann@example.com", users.MailReset).Token
}

func (s *site) reset(token, to users.Secret) error {
	_, err := s.ConfirmPasswordReset(s.ctx, anonymous, users.PasswordReset{Token: token, NewPassword: to})
	return err
}

func (s *site) confirm(token users.Secret) error {
	_, err := s.ConfirmEmail(s.ctx, anonymous, token)
	return err
}

// usernames lists as actor, but tells who was found whatever actor may see.
func (s *site) usernames(actor users.Actor, q users.Query) []string {
	s.t.Helper()
	var names []string
	for _, item := range must(s.List(s.ctx, actor, q))(s.t).Items {
		names = append(names, s.get(item.ID).Username)
	}
	return names
}

func (s *site) events() []users.Event {
	s.t.Helper()
	return must(s.Events(s.ctx, users.System, users.EventQuery{PerPage: 100}))(s.t).Items
}

func from(addr string) users.Actor {
	return anonymous.WithClient(users.Client{Addr: netip.MustParseAddr(addr)})
}

func must[T any](value T, err error) func(testing.TB) T {
	return func(t testing.TB) T {
		t.Helper()
		ok(t, err)
		return value
	}
}

func errOf[T any](_ T, err error) error { return err }

func ok(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatalf("unexpected error: %v", err)
	}
}

func is(t testing.TB, err error, targets ...error) {
	t.Helper()
	for _, target := range targets {
		if !errors.Is(err, target) {
			t.Fatalf("got the error %v, want %v", err, target)
		}
	}
}

// blames checks an error's kind and the fields that it names, in any order.
func blames(t testing.TB, err error, kind users.Kind, fields ...string) {
	t.Helper()
	is(t, err, kind)
	var named []string
	for _, fault := range users.Explain(err).Fields {
		named = append(named, fault.Field)
	}
	equal(t, slices.Sorted(slices.Values(named)), slices.Sorted(slices.Values(fields)))
}

func equal[T any](t testing.TB, got, want T) {
	t.Helper()
	if diff := cmp.Diff(want, got, cmp.Comparer(func(a, b netip.Addr) bool { return a == b })); diff != "" {
		t.Fatalf("(-want +got):\n%s", diff)
	}
}

// race runs n calls at once, and returns their errors.
func race(n int, call func(i int) error) []error {
	errs := make([]error, n)
	var group sync.WaitGroup
	for i := range n {
		group.Go(func() { errs[i] = call(i) })
	}
	group.Wait()
	return errs
}

// count returns how many errors are target, which may be nil.
func count(errs []error, target error) int {
	return len(slices.DeleteFunc(slices.Clone(errs), func(err error) bool { return !errors.Is(err, target) }))
}

// A meddler is a store that lets a test step in before each transaction.
type meddler struct {
	users.Store
	beforeUpdate func()
}

func (m *meddler) Update(ctx context.Context, fn func(context.Context, users.Tx) error) error {
	if m.beforeUpdate != nil {
		m.beforeUpdate()
	}
	return m.Store.Update(ctx, fn)
}

// before runs step once, ahead of the nth transaction from now.
func (m *meddler) before(n int, step func()) {
	m.beforeUpdate = func() {
		if n--; n == 0 {
			m.beforeUpdate = nil
			step()
		}
	}
}

// A rerunner is a store that rolls every transaction back once, as after a clash.
type rerunner struct{ users.Store }

func (r rerunner) Update(ctx context.Context, fn func(context.Context, users.Tx) error) error {
	clash := errors.New("clash")
	err := r.Store.Update(ctx, func(ctx context.Context, tx users.Tx) error {
		if err := fn(ctx, tx); err != nil {
			return err
		}
		return clash
	})
	if !errors.Is(err, clash) {
		return err
	}
	return r.Store.Update(ctx, fn)
}
