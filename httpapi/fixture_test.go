package httpapi_test

import (
	"bytes"
	"cmp"
	"context"
	"encoding/base64"
	"encoding/json"
	"log/slog"
	"mime/multipart"
	"net/http"
	"net/http/httptest"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	gocmp "github.com/google/go-cmp/cmp"

	"github.com/userkit/userkit/httpapi"
	"github.com/userkit/userkit/store/memory"
	"github.com/userkit/userkit/store/sqlite"
	"github.com/userkit/userkit/users"
)

const (
	password    = "quiet-river-stone"
	newPassword = "loud-ocean-pebble"
)

// A site is the API at /api, with an administrator (1) and the member ann (2).
type site struct {
	t       testing.TB
	svc     *users.Service
	handler http.Handler

	stranger, admin, ann client

	clock atomic.Int64
	mu    sync.Mutex
	mails []users.Mail
	log   bytes.Buffer

	meta      users.Meta
	mailError error // what Send returns
}

type setup struct {
	users.Config
	httpapi.Options
	store    users.Store // if nil, in memory
	noMailer bool
	meta     users.Meta // of the users that add makes
}

func newSite(t testing.TB, with setup) *site {
	t.Helper()
	s := &site{t: t}
	s.clock.Store(time.Date(2030, 1, 2, 3, 4, 5, 6000, time.UTC).UnixNano())
	with.Now = func() time.Time { return time.Unix(0, s.clock.Load()) }
	with.Logger = slog.New(slog.NewTextHandler(&s.log, &slog.HandlerOptions{Level: slog.LevelDebug}))
	with.Password.Cost = users.HashCost{MemoryKiB: 8, Time: 1}
	if !with.noMailer {
		with.Mailer = s
	}
	if with.store == nil {
		with.store = memory.New()
	}
	s.svc = must(users.New(with.store, with.Config))
	t.Cleanup(s.drain)
	s.handler = http.StripPrefix("/api", httpapi.Handler(s.svc, &with.Options))
	s.stranger = client{site: s}
	s.meta = with.meta
	s.admin, s.ann = s.add("admin", "admin"), s.add("ann", "member")
	return s
}

func onSQLite(t testing.TB) users.Store {
	db := must(sqlite.Open(t.Context(), filepath.Join(t.TempDir(), "users.db")))
	t.Cleanup(func() { db.Close() })
	return db
}

// add makes a user and signs them in.
func (s *site) add(name string, roles ...string) client {
	ctx := s.t.Context()
	user := must(s.svc.Create(ctx, users.System, users.NewUser{Username: name, Email: name + "@example.com", Password: password, Roles: roles, Meta: s.meta}))
	return s.stranger.bearer(string(must(s.svc.StartSession(ctx, users.System, users.ByID(user.ID))).Token))
}

func (s *site) signIn(login, password string) reply {
	return s.stranger.send("POST /sessions", `{"login":"`+login+`","password":"`+password+`"}`)
}

func (s *site) wait(d time.Duration) {
	s.drain()
	s.clock.Add(int64(d))
}

func (s *site) drain() {
	if err := s.svc.Drain(context.Background()); err != nil {
		s.t.Error(err)
	}
}

func (s *site) Send(_ context.Context, m users.Mail) error {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.mails = append(s.mails, m)
	return s.mailError
}

// mailed takes the oldest mail of a kind to an address, and returns its token or code.
func (s *site) mailed(kind users.MailKind, to string) string {
	s.t.Helper()
	s.drain()
	i := slices.IndexFunc(s.mails, func(m users.Mail) bool { return m.Kind == kind && m.To == to })
	if i < 0 {
		s.t.Fatalf("no %s mail to %s", kind, to)
	}
	token := cmp.Or(s.mails[i].Token, s.mails[i].Code)
	s.mails = slices.Delete(s.mails, i, i+1)
	return string(token)
}

// A client sends requests with its headers. Its methods leave it unchanged.
type client struct {
	site    *site
	headers [][2]string
	addr    string
	lenient bool // it sends what the API takes beyond its description
}

func (c client) with(name, value string) client {
	c.headers = append(slices.Clip(c.headers), [2]string{name, value})
	return c
}

func (c client) bearer(token string) client { return c.with("Authorization", "Bearer "+token) }

func (c client) basic(login, secret string) client {
	return c.with("Authorization", "Basic "+base64.StdEncoding.EncodeToString([]byte(login+":"+secret)))
}

func (c client) typed(contentType string) client { return c.with("Content-Type", contentType) }

func (c client) form() client { return c.typed("application/x-www-form-urlencoded") }

func (c client) from(addr string) client { c.addr = addr; return c }

func (c client) loosely() client { c.lenient = true; return c }

func (c client) request(line, prefix, body string) *http.Request {
	method, target, _ := strings.Cut(line, " ")
	r := httptest.NewRequest(method, prefix+target, strings.NewReader(body))
	if r.RemoteAddr = cmp.Or(c.addr, r.RemoteAddr); body != "" {
		r.Header.Set("Content-Type", "application/json")
	}
	for _, header := range c.headers {
		r.Header.Set(header[0], header[1])
	}
	return r
}

// send makes a request such as "GET /users", and checks it against openapi.json.
func (c client) send(line, body string) reply {
	t := c.site.t
	t.Helper()
	got := c.sendTo(c.site.handler, c.request(line, "/api", body))
	checkContract(t, c.request(line, "", body), []byte(body), got.ResponseRecorder, c.lenient)
	if !strings.Contains(got.Header().Get("Cache-Control"), "private") && !strings.HasPrefix(line, "OPTIONS") {
		t.Errorf("the reply to %s is not private", line)
	}
	return got
}

func (c client) sendTo(h http.Handler, r *http.Request) reply {
	w := httptest.NewRecorder()
	h.ServeHTTP(w, r)
	return reply{w, c.site.t, r.Method + " " + r.RequestURI}
}

func (c client) do(line string) reply {
	c.site.t.Helper()
	return c.send(line, "")
}

// sendParts sends a multipart form of names and values.
func (c client) sendParts(line string, parts ...string) reply {
	c.site.t.Helper()
	var body bytes.Buffer
	form := multipart.NewWriter(&body)
	for part := range slices.Chunk(parts, 2) {
		must(must(form.CreateFormFile(part[0], "upload")).Write([]byte(part[1])))
	}
	form.Close()
	return c.typed(form.FormDataContentType()).send(line, body.String())
}

type reply struct {
	*httptest.ResponseRecorder
	t    testing.TB
	line string
}

// is wants a status, and pairs of a dotted path and the JSON there, or "" if absent.
func (r reply) is(status int, pairs ...string) reply {
	r.t.Helper()
	if r.Code != status {
		r.t.Fatalf("%.200s gave %d, want %d: %.500s", r.line, r.Code, status, r.Body)
	}
	for pair := range slices.Chunk(pairs, 2) {
		if got := r.at(pair[0]); got != pair[1] {
			r.t.Errorf("%.200s: %s is %s, want %s", r.line, pair[0], got, pair[1])
		}
	}
	return r
}

// faults wants a status, and errors for exactly these fields.
func (r reply) faults(status int, fields ...string) reply {
	r.t.Helper()
	var got []string
	_ = json.Unmarshal([]byte(r.is(status).at("errors.*.field")), &got) // none stays nil
	if slices.Sort(got); !slices.Equal(got, slices.Sorted(slices.Values(fields))) {
		r.t.Errorf("%.200s faults %q, want %q: %.500s", r.line, got, fields, r.Body)
	}
	return r
}

func (r reply) header(name, want string) reply {
	r.t.Helper()
	if got := strings.Join(r.Header().Values(name), ", "); got != want {
		r.t.Errorf("%s: %s is %q, want %q", r.line, name, got, want)
	}
	return r
}

// at returns the JSON at a dotted path, in which * stands for each item.
func (r reply) at(path string) string {
	return string(descend(r.Body.Bytes(), strings.Split(path, ".")))
}

func (r reply) text(path string) (text string) {
	_ = json.Unmarshal([]byte(r.at(path)), &text) // null stays empty
	return text
}

func (r reply) etag() string { return r.Header().Get("ETag") }

func descend(value json.RawMessage, path []string) json.RawMessage {
	if len(path) == 0 {
		return value
	}
	var items []json.RawMessage
	if json.Unmarshal(value, &items) != nil {
		var members map[string]json.RawMessage
		_ = json.Unmarshal(value, &members) // what is no object has no members
		return descend(members[path[0]], path[1:])
	}
	if i, err := strconv.Atoi(path[0]); err == nil && i < len(items) {
		return descend(items[i], path[1:])
	} else if path[0] != "*" {
		return nil
	}
	for i, item := range items {
		items[i] = descend(item, path[1:])
	}
	return must(json.Marshal(items))
}

// edited returns the reply's object with pairs of a name and new JSON.
func (r reply) edited(pairs ...string) string {
	members := r.members()
	for pair := range slices.Chunk(pairs, 2) {
		members[pair[0]] = json.RawMessage(pair[1])
	}
	return string(must(json.Marshal(members)))
}

func (r reply) members() (members map[string]json.RawMessage) {
	if err := json.Unmarshal(r.Body.Bytes(), &members); err != nil {
		r.t.Fatalf("%s: %v", r.line, err)
	}
	return members
}

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

func same[T any](t testing.TB, got, want T) {
	t.Helper()
	if diff := gocmp.Diff(want, got); diff != "" {
		t.Errorf("-want +got:\n%s", diff)
	}
}
