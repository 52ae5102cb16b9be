package userimport_test

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/userkit/userkit/internal/hashtest"
	"github.com/userkit/userkit/store/memory"
	"github.com/userkit/userkit/userimport"
	"github.com/userkit/userkit/users"
)

type options = userimport.Options

// password is that of the hashes below.
const password = "correct horse battery"

var (
	now = time.Date(2026, 1, 2, 3, 4, 5, 0, time.UTC)

	bcryptHash = hashOf("bcrypt $2y$")
	sshaHash   = hashOf("LDAP {SSHA256}")
)

func hashOf(scheme string) string {
	for _, v := range hashtest.Schemes {
		if v.Scheme == scheme && v.Password == password {
			return v.Hash
		}
	}
	panic("no hash of the scheme " + scheme)
}

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

func config() users.Config {
	return users.Config{
		Roles:    map[string][]string{"editor": {"edit_posts"}, "clerk": {users.CapCreateUsers}},
		Password: users.PasswordPolicy{Cost: users.HashCost{MemoryKiB: 8, Time: 1}},
		Now:      func() time.Time { return now },
		Logger:   slog.New(slog.DiscardHandler),
	}
}

// A site is a service after an import.
type site struct {
	*users.Service
	report userimport.Report
	err    error
}

func newSite() *site { return &site{Service: must(users.New(memory.New(), config()))} }

func (s *site) load(text string, opts *options) *site {
	s.report, s.err = userimport.Import(context.Background(), s.Service, users.System, strings.NewReader(text), opts)
	return s
}

// imported fails the test unless text can be imported into an empty store.
func imported(t *testing.T, text string, opts *options) *site {
	t.Helper()
	s := newSite().load(text, opts)
	if s.err != nil {
		t.Fatal(s.err)
	}
	return s
}

func (s *site) accounts() []users.Account {
	var all []users.Account
	query := users.Query{Statuses: []users.Status{users.StatusActive, users.StatusDisabled, users.StatusTrashed}, Context: users.ContextEdit}
	for account, err := range s.Accounts(context.Background(), users.System, query) {
		all = append(all, must(account, err))
	}
	return all
}

// people describes each user on a line: the username, then what isn't the default.
func (s *site) people() string {
	var lines []string
	for _, a := range s.accounts() {
		u, parts := a.User, []string{a.Username}
		add := func(set bool, format string, args ...any) {
			if set {
				parts = append(parts, fmt.Sprintf(format, args...))
			}
		}
		add(u.ExternalID != "", "#%s", u.ExternalID)
		add(u.Email != "" && u.Email != u.Username, "<%s>", u.Email)
		add(u.Email == "", "no-email")
		add(u.EmailVerified, "verified")
		add(u.Name != "", "%q", u.Name)
		add(u.FirstName+u.LastName != "", "(%s/%s)", u.FirstName, u.LastName)
		add(u.Status != users.StatusActive, "%s", u.Status)
		add(!u.SuspendedUntil.IsZero(), "until:%s", u.SuspendedUntil.Format(time.DateOnly))
		add(!u.RegisteredAt.Equal(now), "since:%s", u.RegisteredAt.Format("2006-01-02T15:04"))
		add(!slices.Equal(u.Roles, []string{"member"}), "roles:%s", strings.Join(u.Roles, "+"))
		add(u.Groups != nil, "groups:%s", strings.Join(u.Groups, "+"))
		add(a.PasswordHash != "", "password")
		lines = append(lines, strings.Join(parts, " "))
	}
	return strings.Join(lines, "\n")
}

// knows reports whether a password is the user's, even if something else stops the sign-in.
func (s *site) knows(login, password string) bool {
	_, err := s.SignIn(context.Background(), users.Actor{}, users.Proof{Login: login, Password: users.Secret(password)})
	return err == nil || errors.Is(err, users.ErrForbidden)
}

func (s *site) warnings() string { return strings.Join(s.report.Warnings, "\n") }

func lines(each ...string) string { return strings.Join(each, "\n") }

func want[T comparable](t *testing.T, got, want T) {
	t.Helper()
	if got != want {
		t.Errorf("got:\n%v\nwant:\n%v", got, want)
	}
}

func wantIn(t *testing.T, text string, parts ...string) {
	t.Helper()
	for _, part := range parts {
		if !strings.Contains(text, part) {
			t.Errorf("missing %q in: %s", part, text)
		}
	}
}

// wantRefused checks that an import fails with a kind and a text, and adds nobody.
func wantRefused(t *testing.T, text string, opts *options, kind users.Kind, message string) {
	t.Helper()
	if s := newSite().load(text, opts); !errors.Is(s.err, kind) || !strings.Contains(s.err.Error(), message) || len(s.accounts()) > 0 {
		t.Errorf("%.80q: got %v, want %q", text, s.err, message)
	}
}
