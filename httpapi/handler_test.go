package httpapi_test

import (
	"context"
	"errors"
	"fmt"
	"io"
	"net/http"
	"net/http/httptest"
	"strings"
	"sync/atomic"
	"testing"
	"testing/iotest"

	"github.com/userkit/userkit/httpapi"
	"github.com/userkit/userkit/store/memory"
	"github.com/userkit/userkit/users"
)

var concrete = strings.NewReplacer("{user}", "2", "{name}", "corp", "{id}", "0194f3a0-0000-7000-8000-000000000000")

func TestUnknownRoutesAndMethodsAreProblems(t *testing.T) {
	s := newSite(t, setup{})
	for _, path := range []string{"", "/", "/nothing", "/users/", "/users/1/nothing", "//users", "/users/../roles"} {
		got := s.admin.sendTo(s.handler, s.admin.request("GET "+path, "/api", ""))
		got.is(404, "code", `"not_found"`).header("Content-Type", "application/problem+json")
	}
	s.admin.do("GET /nothing").is(404, "detail", `"there is no such route; /api/openapi.json lists them"`)
	s.admin.do("DELETE /users").is(405, "code", `"method_not_allowed"`, "title", `"Method Not Allowed"`).header("Allow", "GET, HEAD, POST")
	s.admin.do("GET /users/import").is(405).header("Allow", "POST")
	s.admin.do("HEAD /users/2").is(200).header("ETag", s.admin.do("GET /users/2").etag())
}

func TestEveryRouteNamesWhatItDoesNotKnow(t *testing.T) {
	s := newSite(t, setup{Config: users.Config{OpenRegistration: true, Guests: true}})
	before := s.admin.do("GET /events").at("items")
	for _, route := range httpapi.Routes() {
		if strings.HasSuffix(route, "/callback") { // whose parameters are the provider's to choose
			continue
		}
		replies := []reply{s.admin.do(concrete.Replace(route) + "?stray=1")}
		if !strings.HasPrefix(route, "GET") {
			replies = append(replies, s.admin.sendParts(concrete.Replace(route), "file", "x", "stray", "1"))
		}
		for _, got := range replies {
			if !strings.Contains(got.is(400).at("errors.*.field"), `"stray"`) {
				t.Errorf("%s: %s", route, got.Body)
			}
		}
	}
	s.admin.do("GET /events").is(200, "items", before)
}

func TestURLsAreRightUnderAnyMount(t *testing.T) {
	for _, c := range []struct{ baseURL, strip, sent, want string }{
		{"", "", "", "http://example.com"},
		{"", "/a/b", "/a/b", "http://example.com/a/b"},
		{"", "/users", "/users", "http://example.com/users"},
		{"", "/api/", "/api", "http://example.com/api"},
		{"", "/é", "/%C3%A9", "http://example.com/%C3%A9"},
		{"https://example.org/site/", "/api", "/api", "https://example.org/site/api"},
	} {
		s := newSite(t, setup{})
		h := http.StripPrefix(c.strip, httpapi.Handler(s.svc, &httpapi.Options{BaseURL: c.baseURL}))
		send := func(line, body string) reply { return s.admin.sendTo(h, s.admin.request(line, c.sent, body)) }
		send("POST /users", `{"username":"bo"}`).is(201).header("Location", c.want+"/users/3")
		send("GET /users?per_page=1&page=1", "").header("Link", "<"+c.want+`/users?per_page=1&page=2>; rel="next"`)
		send("GET /openapi.json", "").is(200, "servers.0.url", `"`+c.want+`"`)
		if url := send("PUT /users/me/avatar", picture(1, 1)).text("avatar_url"); !strings.HasPrefix(url, c.want+"/users/1/avatar?v=") {
			t.Errorf("the avatar is at %s, want it under %s", url, c.want)
		}
	}
}

func TestMalformedOptionsPanicAtOnce(t *testing.T) {
	defer func() {
		if text := fmt.Sprint(recover()); !strings.Contains(text, "Options.BaseURL") {
			t.Errorf("the panic is %s", text)
		}
	}()
	httpapi.Handler(newSite(t, setup{}).svc, &httpapi.Options{BaseURL: "example.com"})
}

func TestMalformedBodies(t *testing.T) {
	s := newSite(t, setup{})
	for _, body := range []string{`{`, `[]`, `null`, `"ann"`, `{} {}`, "{\"name\":\"\xff\"}", `name=ann`, strings.Repeat("[", 20_000)} {
		s.ann.send("PATCH /users/me", body).is(400, "reason", `"bad_json"`)
	}
	s.admin.do("GET /users?search=100%").is(400)
	s.ann.send("PATCH /users/me", `{"meta":`+strings.Repeat(`{"a":`, 17)+`1`+strings.Repeat(`}`, 18)).faults(400, "meta")
	s.ann.send("PATCH /users/me", `{"meta":{"a":"`+strings.Repeat("x", 64<<10)+`"}}`).faults(400, "meta")
	s.ann.form().send("PATCH /users/me", rows("a", "&"+strings.Repeat("f", 500)+"%d=", 999)).is(400, "error_count", "1000", "errors.100", "")
}

type endless struct{ read int }

func (e *endless) Read(p []byte) (int, error) {
	e.read += len(p)
	return copy(p, strings.Repeat(" ", len(p))), nil
}

func TestLargeBodiesAreRefusedBeforeTheWork(t *testing.T) {
	s := newSite(t, setup{})
	s.ann.send("PATCH /users/me", strings.Repeat(" ", 1<<20-2)+"{}").is(200)
	s.ann.send("PATCH /users/me", strings.Repeat(" ", 1<<20-1)+"{}").is(413, "code", `"too_large"`)
	for _, c := range []struct {
		who              client
		line             string
		length           int64 // as announced; -1 if it isn't
		status, mostRead int
	}{
		{s.stranger, "POST /users", -1, 401, 0},
		{s.stranger, "PUT /users/2/avatar", -1, 401, 0},
		{s.stranger, "POST /users/import", -1, 401, 0},
		{s.ann, "POST /users/import", -1, 403, 0},
		{s.stranger, "POST /sessions", -1, 413, 1<<20 + 1},
		{s.admin, "POST /users/import", 32<<20 + 1, 413, 0},
		{s.admin, "POST /users/import", -1, 413, 32<<20 + 1},
		{s.ann, "PUT /users/me/avatar", 11 << 20, 413, 0},
	} {
		body, r := &endless{}, c.who.request(c.line, "/api", "")
		r.Body, r.ContentLength = io.NopCloser(body), c.length
		if c.who.sendTo(s.handler, r).is(c.status); body.read > c.mostRead {
			t.Errorf("%s read %d bytes, want at most %d", c.line, body.read, c.mostRead)
		}
	}
	r := s.admin.request("POST /users/import", "/api", "")
	r.Body = io.NopCloser(io.MultiReader(strings.NewReader("username\nbo\n"), iotest.ErrReader(io.ErrUnexpectedEOF)))
	s.admin.sendTo(s.handler, r).is(400)
	s.admin.do("GET /users").is(200, "total", "2")
}

// A failingStore is out of reach while down, and after so many reads in a view.
type failingStore struct {
	users.Store
	down      atomic.Bool
	viewReads int
}

var errDown = fmt.Errorf("dial db.internal: %w", users.ErrUnavailable)

func (f *failingStore) Credential(ctx context.Context, kind, key string) (users.Credential, users.User, error) {
	if f.down.Load() {
		return users.Credential{}, users.User{}, errDown
	}
	return f.Store.Credential(ctx, kind, key)
}

func (f *failingStore) Update(ctx context.Context, fn func(context.Context, users.Tx) error) error {
	if f.down.Load() {
		return errDown
	}
	return f.Store.Update(ctx, fn)
}

func (f *failingStore) View(ctx context.Context, fn func(context.Context, users.Reader) error) error {
	return f.Store.View(ctx, func(ctx context.Context, r users.Reader) error { return fn(ctx, &failingReader{r, f.viewReads}) })
}

type failingReader struct {
	users.Reader
	left int
}

func (f *failingReader) Users(ctx context.Context, sel users.Selection) (users.Selected, error) {
	if f.left--; f.left < 0 {
		return users.Selected{}, errDown
	}
	return f.Reader.Users(ctx, sel)
}

func TestAFailingStoreSignsNobodyOutAndLogsNoSecret(t *testing.T) {
	store := &failingStore{Store: memory.New()}
	s := newSite(t, setup{store: store, Config: users.Config{OpenRegistration: true}, Options: httpapi.Options{BasicPassword: true}})
	token, key := s.signIn("ann", password).text("token"), s.ann.send("POST /users/me/keys", `{"name":"k"}`).text("token")
	s.stranger.send("POST /password-resets", `{"login":"ann"}`).is(202)
	mailed := s.mailed(users.MailReset, "ann@example.com")
	guarded := httpapi.Identify(s.svc, &httpapi.Options{BasicPassword: true})(http.NotFoundHandler())

	store.down.Store(true)
	for _, who := range []client{
		s.stranger.bearer(token), s.stranger.with("Cookie", "userkit_session="+token), s.stranger.basic("ann", key), s.stranger.basic("ann", password),
	} {
		who.do("GET /users/me?token="+token).is(503, "detail", `"the service is unavailable; try again shortly"`).header("Retry-After", "1")
		who.do("DELETE /sessions/current").is(503).header("Set-Cookie", "")
		who.send("POST /registrations", signUp).is(503)
		who.sendTo(guarded, who.request("GET /own", "", "")).is(503)
	}
	s.signIn("ann", password).is(503)
	s.stranger.send("POST /password-resets/confirm", resetWith(mailed, newPassword)).is(503)

	s.drain()
	if !strings.Contains(s.log.String(), "dial db.internal") {
		t.Errorf("the cause is not logged: %s", &s.log)
	}
	for _, secret := range []string{token, key, mailed, password, newPassword, "$argon2"} {
		if strings.Contains(s.log.String(), secret) {
			t.Errorf("the log has %s", secret)
		}
	}
}

func TestAnExportThatBreaksIsNotTakenForWhole(t *testing.T) {
	store := &failingStore{Store: memory.New()}
	s := newSite(t, setup{store: store})
	s.admin.do("GET /users/export").is(503)

	s.admin.typed("text/csv").send("POST /users/import", rows("username,description", "u%d,"+strings.Repeat("x", 9000), 40)).is(200)
	store.viewReads = 1
	s.admin.do("HEAD /users/export").is(200).header("Content-Type", "text/csv; charset=utf-8") // it never gets to the second read
	s.ann.do("HEAD /users/export").is(403)
	server := httptest.NewServer(s.handler)
	defer server.Close()
	r := s.admin.request("GET /users/export", server.URL+"/api", "")
	r.RequestURI = ""
	got, err := server.Client().Do(r)
	if err != nil {
		t.Fatal(err)
	}
	defer got.Body.Close()
	if _, err := io.Copy(io.Discard, got.Body); got.StatusCode != http.StatusOK || !errors.Is(err, io.ErrUnexpectedEOF) {
		t.Errorf("the download ended with %d and %v", got.StatusCode, err)
	}
}

func TestAHooksVetoIsShownOnlyIfMeantToBe(t *testing.T) {
	s := newSite(t, setup{Config: users.Config{BeforeCommit: func(_ context.Context, c users.Change) error {
		return map[string]error{
			"shown":  &users.Error{Kind: users.ErrConflict, Reason: "no_seat", Message: "the plan is full"},
			"hidden": errors.New("pq: relation seats does not exist"),
		}[c.User.Username]
	}}})
	s.admin.send("POST /users", `{"username":"shown"}`).is(409, "reason", `"no_seat"`, "detail", `"the plan is full"`)
	s.admin.send("POST /users", `{"username":"hidden"}`).is(500, "detail", `"something went wrong on the server"`)
}

func TestABodyFullOfUnknownFieldsGetsAShortAnswer(t *testing.T) {
	s := newSite(t, setup{})
	s.ann.loosely().form().send("PATCH /users/me", rows("a", "&f%d=", 99_999)).is(400, "error_count", "100000", "errors.100", "")
}
