// Package usertest helps to test a program that embeds userkit. It gives a test a
// ready Service, users to act as, their requests, and the mails that were sent.
//
//	kit := usertest.New(t, users.Config{})
//	ann := kit.AddUser("ann", "admin")
//	reply := httptest.NewRecorder()
//	yourRoutes(kit.Service).ServeHTTP(reply, kit.Request(ann, "GET", "/reports", nil))
//
// The helpers return no errors: they fail the test, so call them from its goroutine.
package usertest

import (
	"context"
	"io"
	"log/slog"
	"net/http"
	"net/http/httptest"
	"strconv"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/userkit/userkit/httpapi"
	"github.com/userkit/userkit/store/memory"
	"github.com/userkit/userkit/users"
)

// Password is the password of every user from [Kit.AddUser].
const Password = "eleven otters in the reeds"

// A Kit is a Service that is set up for one test.
type Kit struct {
	Service *users.Service

	t       testing.TB
	skipped atomic.Int64 // a time.Duration
	added   atomic.Int64 // users
	mailbox mailbox
}

// New returns a Kit whose Service follows cfg and keeps its users in memory. Pass
// the Config of your program, so that the test has its roles and rules. Three
// settings are replaced: password hashes are cheap, mails are kept for
// [Kit.Mails] and not sent, and [Kit.Advance] can move the clock. Unless cfg has
// a Logger, logs go to the test's output.
func New(t testing.TB, cfg users.Config) *Kit {
	t.Helper()
	return NewWithStore(t, memory.New(), cfg)
}

// NewWithStore is [New] with a store of your choice, for hooks that share its
// transaction, say. Close the store in a t.Cleanup that is registered before this call.
func NewWithStore(t testing.TB, store users.Store, cfg users.Config) *Kit {
	t.Helper()
	k, now := &Kit{t: t}, cfg.Now
	if now == nil {
		now = time.Now
	}
	cfg.Now = func() time.Time { return now().Add(time.Duration(k.skipped.Load())) }
	cfg.Password.Cost = users.HashCost{MemoryKiB: 8, Time: 1}
	cfg.Mailer = &k.mailbox
	if cfg.Logger == nil {
		cfg.Logger = slog.New(slog.NewTextHandler(t.Output(), nil))
	}
	svc, err := users.New(store, cfg)
	k.check("New", err)
	k.Service = svc
	t.Cleanup(k.drain)
	return k
}

// AddUser creates a user with [Password] and a verified email at example.com, or at the
// first of [users.Config.AllowedEmailDomains]. With no roles they get the default one.
// Required fields of your own get sample values. For a user with other values, call
// [users.Service.Create] as [users.System].
func (k *Kit) AddUser(username string, roles ...string) users.User {
	k.t.Helper()
	cfg, serial := k.Service.Config(), int(k.added.Add(1))
	domain := append(cfg.AllowedEmailDomains, "example.com")[0]
	n := users.NewUser{Username: username, Email: username + "@" + domain, EmailVerified: true, Password: Password, Roles: roles}
	if cfg.EmailLogin {
		n.Username = ""
	}
	for _, field := range cfg.ProfileFields {
		if field.Required {
			n.Meta = n.Meta.With(field.Key, field.Parse(sample(&field, serial)))
		}
	}
	user, err := k.Service.Create(k.t.Context(), users.System, n)
	k.check("AddUser", err)
	return user.User
}

// sample returns a value for a field. It differs for each serial number where the type
// allows, since the field may be unique.
func sample(field *users.ProfileField, serial int) string {
	switch field.Type {
	case users.TypeBoolean, users.TypeConsent:
		return "true"
	case users.TypeChoice:
		return field.Choices[(serial-1)%len(field.Choices)]
	case users.TypeDate:
		return time.Date(2000, time.January, serial, 0, 0, 0, 0, time.UTC).Format(time.DateOnly)
	case users.TypeURL:
		return "https://example.com/" + strconv.Itoa(serial)
	default:
		return strconv.Itoa(serial)
	}
}

// SignIn starts a new session for a user. The result has the token, and the Actor
// for calls to the Service.
func (k *Kit) SignIn(user users.User) users.SignedIn {
	k.t.Helper()
	in, err := k.Service.StartSession(k.t.Context(), users.System, users.ByID(user.ID))
	k.check("SignIn", err)
	return in
}

// Request returns a request, as [httptest.NewRequest] does, from a user who has just
// signed in. It has their token in its Authorization header, for userkit's middleware
// and handlers. Its context has their actor, so [httpapi.Caller] also works in a handler
// that is tested with no middleware.
func (k *Kit) Request(user users.User, method, target string, body io.Reader) *http.Request {
	k.t.Helper()
	in := k.SignIn(user)
	r := httptest.NewRequestWithContext(httpapi.WithCaller(k.t.Context(), in.Actor), method, target, body)
	r.Header.Set("Authorization", "Bearer "+string(in.Token))
	return r
}

// Mails waits for the mails that are on their way, and returns those that were
// sent since the last call.
func (k *Kit) Mails() []users.Mail {
	k.t.Helper()
	k.drain()
	k.mailbox.mu.Lock()
	defer k.mailbox.mu.Unlock()
	sent := k.mailbox.sent
	k.mailbox.sent = nil
	return sent
}

// Advance moves the Service's clock forward, so that sessions and links expire
// without a wait.
func (k *Kit) Advance(d time.Duration) {
	k.t.Helper()
	k.drain()
	k.skipped.Add(int64(d))
}

func (k *Kit) drain() {
	k.t.Helper()
	k.check("wait for background work", k.Service.Drain(context.WithoutCancel(k.t.Context())))
}

func (k *Kit) check(doing string, err error) {
	k.t.Helper()
	if err != nil {
		k.t.Fatalf("usertest: %s: %v", doing, err)
	}
}

type mailbox struct {
	mu   sync.Mutex
	sent []users.Mail
}

func (m *mailbox) Send(_ context.Context, mail users.Mail) error {
	m.mu.Lock()
	defer m.mu.Unlock()
	m.sent = append(m.sent, mail)
	return nil
}
