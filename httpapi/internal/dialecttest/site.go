// Package dialecttest is what the tests of the Plone, o2r and FinalStore dialects
// share: a site that serves all three beside the native API, and tables of steps.
package dialecttest

import (
	"bytes"
	"context"
	"fmt"
	"image"
	"image/png"
	"log/slog"
	"net/http"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/userkit/userkit/httpapi"
	"github.com/userkit/userkit/httpapi/finalstore"
	"github.com/userkit/userkit/httpapi/o2r"
	"github.com/userkit/userkit/httpapi/plone"
	"github.com/userkit/userkit/store/memory"
	"github.com/userkit/userkit/users"
)

// Password is that of every user whom a Site adds.
const Password = "seven herons wading"

// Start is the time at which a Site's clock stands at first.
var Start = time.Date(2031, 4, 5, 6, 7, 8, 90_000_000, time.UTC)

// A Site is one Service at http://example.com, mounted as by `userkit serve`. Its
// first user is the administrator "root".
type Site struct {
	http.Handler
	Service *users.Service
	Store   *Store

	t       *testing.T
	elapsed atomic.Int64
	mailbox mailbox
}

// New gives cfg a clock, a mailer and a cheap hash, and allows Basic passwords
// and the origin https://app.example.com.
func New(t *testing.T, cfg users.Config) *Site {
	t.Helper()
	s := &Site{t: t, Store: &Store{Store: memory.New()}}
	cfg.Now = func() time.Time { return Start.Add(time.Duration(s.elapsed.Load())) }
	cfg.Mailer, cfg.Logger = &s.mailbox, slog.New(slog.DiscardHandler)
	cfg.Password.Cost = users.HashCost{MemoryKiB: 8, Time: 1}
	svc, err := users.New(s.Store, cfg)
	if err != nil {
		t.Fatal(err)
	}
	if _, _, err := svc.EnsureAdmin(t.Context(), users.NewUser{Username: "root", Password: Password}); err != nil {
		t.Fatal(err)
	}
	opts := httpapi.Options{BasicPassword: true, AllowedOrigins: []string{"https://app.example.com"}}
	mux := http.NewServeMux()
	mux.Handle("/api/", http.StripPrefix("/api", httpapi.Handler(svc, &opts)))
	mux.Handle("/api/v1/", http.StripPrefix("/api/v1", o2r.Handler(svc, &o2r.Options{Options: opts})))
	mux.Handle("/plone/", http.StripPrefix("/plone", plone.Handler(svc, &plone.Options{Options: opts})))
	s.Service, s.Handler = svc, finalstore.Handler(svc, &finalstore.Options{Options: opts, Next: mux})
	return s
}

// Wait moves the clock on.
func (s *Site) Wait(d time.Duration) { s.elapsed.Add(int64(d)) }

// Add creates users who have Password.
func (s *Site) Add(list ...users.NewUser) {
	s.t.Helper()
	for _, n := range list {
		n.Password = Password
		if _, err := s.Service.Create(s.t.Context(), users.System, n); err != nil {
			s.t.Fatal(err)
		}
	}
}

// AddMany creates users named by a format for their number, from 1.
func (s *Site) AddMany(count int, format string) {
	s.t.Helper()
	rows := func(yield func(users.ImportRow, error) bool) {
		for i := 1; i <= count; i++ {
			name := fmt.Sprintf(format, i)
			row := users.ImportRow{User: users.User{Username: name, ExternalID: name}, Given: users.FieldUsername | users.FieldExternalID}
			if !yield(row, nil) {
				return
			}
		}
	}
	if _, err := s.Service.Import(s.t.Context(), users.System, rows, users.ImportOptions{}); err != nil {
		s.t.Fatal(err)
	}
}

// User returns a user as they are stored.
func (s *Site) User(login string) users.User {
	s.t.Helper()
	p, err := s.Service.Get(s.t.Context(), users.System, users.ByLogin(login), users.ContextEdit)
	if err != nil {
		s.t.Fatalf("%s: %v", login, err)
	}
	return p.User
}

// Change patches a user as the host.
func (s *Site) Change(login string, patch users.Patch) {
	s.t.Helper()
	if _, err := s.Service.Update(s.t.Context(), users.System, users.ByLogin(login), patch); err != nil {
		s.t.Fatal(err)
	}
}

// Session returns the token of a new session.
func (s *Site) Session(login string) string {
	s.t.Helper()
	in, err := s.Service.StartSession(s.t.Context(), users.System, users.ByLogin(login))
	if err != nil {
		s.t.Fatal(err)
	}
	return string(in.Token)
}

// Mails returns those that were sent since the last call.
func (s *Site) Mails() []users.Mail {
	s.t.Helper()
	if err := s.Service.Drain(s.t.Context()); err != nil {
		s.t.Fatal(err)
	}
	s.mailbox.mu.Lock()
	defer s.mailbox.mu.Unlock()
	sent := s.mailbox.sent
	s.mailbox.sent = nil
	return sent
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

// A Store counts its snapshots, and can be made to fail.
type Store struct {
	users.Store
	Snapshots atomic.Int64
	Fault     error // of every list
}

// View counts a snapshot.
func (s *Store) View(ctx context.Context, fn func(context.Context, users.Reader) error) error {
	if s.Snapshots.Add(1); s.Fault != nil {
		return s.Fault
	}
	return s.Store.View(ctx, fn)
}

// Users fails if Fault is set.
func (s *Store) Users(ctx context.Context, sel users.Selection) (users.Selected, error) {
	if s.Fault != nil {
		return users.Selected{}, s.Fault
	}
	return s.Store.Users(ctx, sel)
}

// PNG returns a blank image.
func PNG(width, height int) []byte {
	var data bytes.Buffer
	_ = png.Encode(&data, image.NewGray(image.Rect(0, 0, width, height))) // to memory
	return data.Bytes()
}
