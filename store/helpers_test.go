package store_test

import (
	"context"
	"flag"
	"os"
	"path/filepath"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/userkit/userkit/internal/pgtest"
	"github.com/userkit/userkit/store"
	"github.com/userkit/userkit/users"
)

// TestMain makes the property tests repeatable and quick. Flags or variables
// explore further: -rapid.seed=0 -rapid.checks=1000.
func TestMain(m *testing.M) {
	for name, value := range map[string]string{"seed": "1", "checks": "15", "nofailfile": "true"} {
		if os.Getenv("RAPID_"+strings.ToUpper(name)) == "" {
			if err := flag.Set("rapid."+name, value); err != nil {
				panic(err)
			}
		}
	}
	m.Run()
}

const password = "a long pass phrase"

// A backend makes the URL of a new, empty store.
type backend struct {
	name string
	url  func(*testing.T) string
}

var (
	inMemory   = backend{"memory", func(*testing.T) string { return "memory:" }}
	onSQLite   = backend{"sqlite", func(t *testing.T) string { return filepath.Join(t.TempDir(), "users.db") }}
	onPostgres = backend{"postgres", func(t *testing.T) string { return pgtest.URL(t) }}
)

func onEveryBackend(t *testing.T, test func(*testing.T, backend)) {
	for _, b := range []backend{inMemory, onSQLite, onPostgres} {
		t.Run(b.name, func(t *testing.T) { test(t, b) })
	}
}

// tester is what *testing.T and *rapid.T have in common.
type tester interface {
	Helper()
	Fatal(...any)
	Cleanup(func())
	Context() context.Context
}

func check(t tester, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func open(t tester, url string) store.DB {
	t.Helper()
	db, err := store.Open(t.Context(), url)
	check(t, err)
	t.Cleanup(func() { check(t, db.Close()) })
	return db
}

// A site is a Service with a clock that stands still, and a mailbox.
type site struct {
	*users.Service
	db store.DB

	mu    sync.Mutex
	now   time.Time
	mails []users.Mail
}

func newSite(t tester, db store.DB) *site {
	t.Helper()
	s := &site{db: db, now: time.Date(2030, time.January, 2, 3, 4, 5, 678_901_234, time.FixedZone("east", 3600))}
	var err error
	s.Service, err = users.New(db, users.Config{
		Roles:      map[string][]string{"editor": {users.CapListUsers, users.CapEditUsers, "publish"}},
		Levels:     map[string]int{"publish": 100},
		Visibility: users.Visibility{Cards: users.CardsPublished},
		Guests:     true,
		Password:   users.PasswordPolicy{Cost: users.HashCost{MemoryKiB: 8, Time: 1}},
		Lifetimes:  users.Lifetimes{Events: 60 * 24 * time.Hour},
		Mailer:     s,
		Links:      users.Links{ResetPassword: "https://example.com/reset", ConfirmEmail: "https://example.com/confirm"},
		Now:        s.clock,
	})
	check(t, err)
	t.Cleanup(func() { check(t, s.Drain(context.Background())) })
	return s
}

func (s *site) clock() time.Time {
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.now
}

func (s *site) wait(d time.Duration) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.now = s.now.Add(d)
}

func (s *site) Send(_ context.Context, m users.Mail) error {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.mails = append(s.mails, m)
	return nil
}

func (s *site) create(t tester, n users.NewUser) users.Profile {
	t.Helper()
	created, err := s.Create(t.Context(), users.System, n)
	check(t, err)
	return created
}
