//go:build released

package released

import (
	"bufio"
	"encoding/json"
	"io"
	"net/http"
	"os"
	"os/exec"
	"regexp"
	"strings"
	"testing"
	"time"
)

const password = "a pass phrase of long standing"

// A server is a running "userkit serve".
type server struct {
	t      *testing.T
	cmd    *exec.Cmd
	url    string
	banner string
}

// serve starts this checkout's server in dir, and waits until it listens.
func (c checkout) serve(t *testing.T, dir string, args ...string) *server {
	t.Helper()
	s := &server{t: t, cmd: command(dir, must(c.binary())(t), append([]string{"serve", "-addr", "127.0.0.1:0"}, args...)...)}
	s.cmd.Env = append(s.cmd.Env, "USERKIT_ADMIN_PASSWORD="+password, "TMPDIR="+dir)
	s.cmd.Stderr = t.Output()
	lines := bufio.NewScanner(must(s.cmd.StdoutPipe())(t))
	check(t, s.cmd.Start())
	t.Cleanup(func() {
		_ = s.cmd.Process.Kill() // it may have been stopped
		_ = s.cmd.Wait()
	})
	for !strings.Contains(s.banner, "curl ") && lines.Scan() {
		s.banner += lines.Text() + "\n"
	}
	s.url = findAll(t, regexp.MustCompile(`listening on (\S+)`), s.banner)[0][1]
	return s
}

// stop ends the server as an operator would, which lets it finish sending mail.
func (s *server) stop() {
	s.t.Helper()
	check(s.t, s.cmd.Process.Signal(os.Interrupt))
	check(s.t, s.cmd.Wait())
}

type reply struct {
	status            int
	contentType, body string
}

// request sends a route such as "GET /api/users", with a bearer token and a body
// unless they are empty.
func (s *server) request(route, token, body string) reply {
	s.t.Helper()
	method, path, _ := strings.Cut(route, " ")
	r := must(http.NewRequestWithContext(s.t.Context(), method, s.url+path, strings.NewReader(body)))(s.t)
	if token != "" {
		r.Header.Set("Authorization", "Bearer "+token)
	}
	if strings.HasPrefix(body, "{") {
		r.Header.Set("Content-Type", "application/json")
	}
	client := http.Client{Transport: &http.Transport{DisableKeepAlives: true}, Timeout: 2 * time.Minute}
	response, err := client.Do(r)
	check(s.t, err)
	defer response.Body.Close()
	return reply{response.StatusCode, response.Header.Get("Content-Type"), string(must(io.ReadAll(response.Body))(s.t))}
}

// call makes a request that must be answered with the given status.
func (s *server) call(status int, route, token, body string) reply {
	s.t.Helper()
	r := s.request(route, token, body)
	if r.status != status {
		s.t.Fatalf("%s gives %d, want %d: %s", route, r.status, status, r.body)
	}
	return r
}

// member returns a string or a number of a JSON reply, as text.
func (r reply) member(name string) string {
	var members map[string]json.RawMessage
	_ = json.Unmarshal([]byte(r.body), &members) // the caller finds the member empty
	return strings.Trim(string(members[name]), `"`)
}

func (s *server) signIn(status int, login, password string) (token string) {
	s.t.Helper()
	return s.call(status, "POST /api/sessions", "", `{"login":"`+login+`","password":"`+password+`"}`).member("token")
}
