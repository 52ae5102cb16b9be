//go:build unix

package main

import (
	"bytes"
	"encoding/json"
	"fmt"
	"io"
	"maps"
	"net/http"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"syscall"
	"testing"
)

// A server is a running "userkit serve", with an anonymous client for it.
type server struct {
	*process
	client
}

func (sh shell) serve(args ...string) server {
	sh.t.Helper()
	return sh.startServer(args...).ready()
}

func (sh shell) startServer(args ...string) *process {
	return start(sh.t, sh.command(append([]string{"serve", "-addr", "127.0.0.1:0"}, args...)...))
}

// ready waits for the banner, and connects to the address in it.
func (p *process) ready() server {
	p.t.Helper()
	p.await("curl ")
	transport := &http.Transport{MaxIdleConnsPerHost: 100}
	p.t.Cleanup(transport.CloseIdleConnections)
	return server{p, client{test: p.t, url: find(p.t, p.output(), `listening on (\S+)`), http: &http.Client{
		Transport:     transport,
		Timeout:       patience,
		CheckRedirect: func(*http.Request, []*http.Request) error { return http.ErrUseLastResponse },
	}}}
}

func (s server) stop() {
	s.t.Helper()
	s.http.CloseIdleConnections()
	s.signal(syscall.SIGTERM).wantExit(exitOK)
}

type client struct {
	test    *testing.T
	url     string
	http    *http.Client
	headers [][2]string
}

type fields map[string]any

// A reply has what the tests read of any answer.
type reply struct {
	status int
	header http.Header
	body   string

	ID    json.RawMessage `json:"id"`
	Token string          `json:"token"`
	Total int             `json:"total"`

	Challenge     string          `json:"challenge"`
	Options       json.RawMessage `json:"options"`
	Secret        string          `json:"secret"`
	RecoveryCodes []string        `json:"recovery_codes"`
}

// path returns the path of the user that the reply holds.
func (r reply) path() string { return "/api/users/" + string(r.ID) }

func (c client) withHeader(name, value string) client {
	c.headers = append([][2]string{{name, value}}, c.headers...)
	return c
}

func (c client) as(token string) client { return c.withHeader("Authorization", "Bearer "+token) }

// try makes a request. The body is nil, bytes, or a value to send as JSON.
func (c client) try(method, path string, body any) (reply, error) {
	data, raw := body.([]byte)
	if !raw && body != nil {
		var err error
		if data, err = json.Marshal(body); err != nil {
			return reply{}, err
		}
		c = c.withHeader("Content-Type", "application/json")
	}
	request, err := http.NewRequestWithContext(c.test.Context(), method, c.url+path, bytes.NewReader(data))
	if err != nil {
		return reply{}, err
	}
	for _, header := range c.headers {
		request.Header.Set(header[0], header[1])
	}
	response, err := c.http.Do(request)
	if err != nil {
		return reply{}, err
	}
	defer response.Body.Close()
	data, err = io.ReadAll(response.Body)
	r := reply{status: response.StatusCode, header: response.Header, body: string(data)}
	_ = json.Unmarshal(data, &r) // not every answer is an object
	return r, err
}

// call makes a request that must be answered with the given status.
func (c client) call(status int, method, path string, body any) reply {
	c.test.Helper()
	r, err := c.try(method, path, body)
	must(c.test, err)
	if r.status != status {
		c.test.Fatalf("%s %s: got %d, want %d: %s", method, path, r.status, status, r.body)
	}
	return r
}

func (c client) get(status int, path string) reply {
	c.test.Helper()
	return c.call(status, http.MethodGet, path, nil)
}

func (c client) post(status int, path string, body fields) reply {
	c.test.Helper()
	return c.call(status, http.MethodPost, path, body)
}

func (c client) signIn(login, password string) (token string) {
	c.test.Helper()
	return c.post(201, "/api/sessions", fields{"login": login, "password": password}).Token
}

func (c client) admin() client {
	c.test.Helper()
	return c.as(c.signIn("admin", adminPassword))
}

func (c client) create(username string, more fields) reply {
	c.test.Helper()
	user := fields{"username": username, "email": username + "@example.org"}
	maps.Copy(user, more)
	return c.post(201, "/api/users", user)
}

func (c client) wantTotal(query string, want int) {
	c.test.Helper()
	wantEqual(c.test, fmt.Sprintf("the total of %q", query), c.get(200, "/api/users?"+query).Total, want)
}

// awaitMail waits until a folder has a mail to an address, and returns its text.
func awaitMail(t *testing.T, dir, to string) (text string) {
	t.Helper()
	eventually(t, "a mail to "+to+" in "+dir, func() bool {
		files, err := filepath.Glob(filepath.Join(dir, "*.eml"))
		must(t, err)
		return slices.ContainsFunc(files, func(file string) bool {
			content, err := os.ReadFile(file)
			must(t, err)
			text = string(content)
			return strings.Contains(text, to)
		})
	})
	return text
}

// find returns what the pattern's group matches in the text.
func find(t *testing.T, text, pattern string) string {
	t.Helper()
	match := regexp.MustCompile(pattern).FindStringSubmatch(text)
	if match == nil {
		t.Fatalf("nothing matches %s in:\n%s", pattern, text)
	}
	return match[1]
}
