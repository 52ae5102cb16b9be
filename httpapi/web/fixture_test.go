package web_test

import (
	"bytes"
	"context"
	"image"
	"image/color"
	"image/png"
	"log/slog"
	"net/http"
	"strconv"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/userkit/userkit/httpapi/web"
	"github.com/userkit/userkit/store/memory"
	"github.com/userkit/userkit/users"
)

const (
	password    = "a long pass phrase"
	newPassword = "another few words"
)

// A fixture is a site with the pages at /account, and one administrator, "root".
type fixture struct {
	t       testing.TB
	svc     *users.Service
	handler http.Handler
	ahead   atomic.Int64 // how far the clock has been moved

	mu       sync.Mutex
	mails    []users.Mail
	refusals map[string]error // by recipient
}

type setup struct {
	config  users.Config
	options *web.Options
	store   users.Store
	origin  string
	noMail  bool

	host      string // by which a browser knows the site
	configure []func(origin string, config *users.Config)
}

func newFixture(t testing.TB, s setup) *fixture {
	t.Helper()
	f := &fixture{t: t, refusals: map[string]error{}}
	cfg := s.config
	cfg.Password.Cost = users.HashCost{MemoryKiB: 64, Time: 1}
	cfg.Now = func() time.Time { return time.Now().Add(time.Duration(f.ahead.Load())) }
	if cfg.Logger == nil {
		cfg.Logger = slog.New(slog.NewTextHandler(t.Output(), nil))
	}
	if cfg.Roles == nil {
		cfg.Roles = map[string][]string{
			"member":  nil,
			"auditor": {users.CapListUsers},
			"support": {users.CapListUsers, users.CapEditUsers},
			"manager": {users.CapListUsers, users.CapCreateUsers, users.CapDeleteUsers, users.CapPromoteUsers},
		}
	}
	if s.origin == "" {
		s.origin = "http://example.com"
	}
	if !s.noMail {
		cfg.Mailer, cfg.Links = f, web.Links(s.origin+"/account/")
	}
	for _, configure := range s.configure {
		configure(s.origin, &cfg)
	}
	if s.store == nil {
		s.store = memory.New()
	}
	var err error
	f.svc, err = users.New(s.store, cfg)
	must(t, err)
	t.Cleanup(func() { must(t, f.svc.Drain(context.Background())) })
	f.handler = mounted("/account", web.Handler(f.svc, s.options))
	if f.total() == 0 {
		f.add("root", "admin")
	}
	return f
}

func mounted(prefix string, handler http.Handler) *http.ServeMux {
	mux := http.NewServeMux()
	mux.Handle(prefix+"/", http.StripPrefix(prefix, handler))
	return mux
}

func must(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func equal[T comparable](t testing.TB, what string, got, want T) {
	t.Helper()
	if got != want {
		t.Errorf("%s is %v, want %v", what, got, want)
	}
}

func (f *fixture) Send(_ context.Context, m users.Mail) error {
	f.mu.Lock()
	defer f.mu.Unlock()
	if f.refusals[m.To] == nil {
		f.mails = append(f.mails, m)
	}
	return f.refusals[m.To]
}

// failMail invites a new user, whose mail fails with an error.
func (f *fixture) failMail(username string, err error) {
	f.t.Helper()
	u := f.add(username)
	f.mu.Lock()
	f.refusals[u.Email] = err
	f.mu.Unlock()
	must(f.t, f.svc.Invite(f.t.Context(), users.System, users.ByID(u.ID)))
	must(f.t, f.svc.Drain(f.t.Context()))
}

// link returns the link in the latest mail of a kind to an address.
func (f *fixture) link(kind users.MailKind, to string) (link string) {
	f.t.Helper()
	must(f.t, f.svc.Drain(f.t.Context()))
	f.mu.Lock()
	defer f.mu.Unlock()
	for _, m := range f.mails {
		if m.Kind == kind && m.To == to {
			link = string(m.Link)
		}
	}
	if link == "" {
		f.t.Fatalf("%s got no mail of the kind %s", to, kind)
	}
	return link
}

func (f *fixture) wait(d time.Duration) { f.ahead.Add(int64(d)) }

// add makes a user with the usual password, whose email is at example.com.
func (f *fixture) add(username string, roles ...string) users.Profile {
	f.t.Helper()
	return f.create(users.NewUser{Username: username, Email: username + "@example.com", Password: password, Roles: roles})
}

func (f *fixture) create(n users.NewUser) users.Profile {
	f.t.Helper()
	u, err := f.svc.Create(f.t.Context(), users.System, n)
	must(f.t, err)
	return u
}

func (f *fixture) stored(id int64) users.Profile {
	f.t.Helper()
	u, err := f.svc.Get(f.t.Context(), users.System, users.ByID(id), users.ContextEdit)
	must(f.t, err)
	return u
}

func (f *fixture) named(login string) users.Profile {
	f.t.Helper()
	u, err := f.svc.Get(f.t.Context(), users.System, users.ByLogin(login), users.ContextEdit)
	must(f.t, err)
	return u
}

func (f *fixture) update(id int64, p users.Patch) {
	f.t.Helper()
	_, err := f.svc.Update(f.t.Context(), users.System, users.ByID(id), p)
	must(f.t, err)
}

func (f *fixture) trash(id int64) {
	f.t.Helper()
	_, err := f.svc.Delete(f.t.Context(), users.System, users.ByID(id), users.DeleteOptions{})
	must(f.t, err)
}

func (f *fixture) total() int {
	f.t.Helper()
	page, err := f.svc.List(f.t.Context(), users.System, users.Query{})
	must(f.t, err)
	return page.Total
}

func pageOf(u users.Profile, below ...string) string {
	return strings.Join(append([]string{"/account/admin/users", strconv.FormatInt(u.ID, 10)}, below...), "/")
}

// picture draws a figure before a coloured sky, as a PNG.
func picture(t testing.TB) []byte {
	const side = 300
	img := image.NewRGBA(image.Rect(0, 0, side, side))
	within := func(x, y, centreY, radius int) bool {
		return (x-side/2)*(x-side/2)+(y-centreY)*(y-centreY) < radius*radius
	}
	for y := range side {
		for x := range side {
			img.Set(x, y, color.RGBA{R: 250, G: uint8(190 - y/3), B: uint8(90 + x/4), A: 255})
			if within(x, y, 120, 55) || within(x, y, 300, 110) {
				img.Set(x, y, color.RGBA{R: 60, G: 40, B: 90, A: 255})
			}
		}
	}
	var data bytes.Buffer
	must(t, png.Encode(&data, img))
	return data.Bytes()
}
