package main

import (
	"encoding/json"
	"fmt"
	"net/http"
	"os/exec"
)

// perPage is the length of every page.
const perPage = 20

// A question is a read that any server can be asked: one user if id is set, and
// otherwise a page.
type question struct {
	id           int
	role, search string
	offset       int
	total        bool

	order  string // if empty, by name; userkit only
	cursor string // userkit only
	filter string // more of the URL's query; userkit only
}

// An answer is what the servers must agree on.
type answer struct {
	usernames []string
	total     int
}

// A server is a system under test, running in its own process.
type server struct {
	*process
	name  string
	addr  string
	token string
	db    string // the store's URL, if it is userkit
	file  string // its database, if that is one file
	path  func(question) string
}

// onStore starts the name of a row that isn't SQLite's.
func (s *server) onStore() string {
	if s.name == systemPostgres {
		return "PostgreSQL: "
	}
	return ""
}

// launch starts a server and waits until its health route answers.
func launch(name, health string, cmd func(addr string) *exec.Cmd) (*server, error) {
	addr, err := freeAddr()
	if err != nil {
		return nil, err
	}
	p, err := start(cmd(addr))
	if err != nil {
		return nil, err
	}
	s := &server{process: p, name: name, addr: addr}
	if err := p.await(func() error { _, err := s.once(s.request(http.MethodGet, health, "")); return err }); err != nil {
		p.stop()
		return nil, fmt.Errorf("%s: %w", name, err)
	}
	return s, nil
}

func (s *server) request(method, path, body string) request {
	r := fmt.Appendf(nil, "%s %s HTTP/1.1\r\nHost: %s\r\n", method, path, s.addr)
	if s.token != "" {
		r = fmt.Appendf(r, "Authorization: Bearer %s\r\n", s.token)
	}
	if body != "" {
		r = fmt.Appendf(r, "Content-Type: application/json\r\nContent-Length: %d\r\n", len(body))
	}
	return append(r, "\r\n"+body...)
}

func (s *server) requests(questions []question) []request {
	list := make([]request, len(questions))
	for i, q := range questions {
		list[i] = s.request(http.MethodGet, s.path(q), "")
	}
	return list
}

// once sends one request on a connection of its own.
func (s *server) once(r request) ([]byte, error) {
	c, err := dial(s.addr)
	if err != nil {
		return nil, err
	}
	defer c.close()
	return c.do(r)
}

// A reply has the fields that matter here, under the names of both APIs.
type reply struct {
	Token      string
	Username   string
	Items      []struct{ Username string }
	Total      int
	TotalItems int
	NextCursor string `json:"next_cursor"`
}

func (s *server) ask(r request) (reply, error) {
	var parsed reply
	body, err := s.once(r)
	if err == nil {
		err = json.Unmarshal(body, &parsed)
	}
	return parsed, err
}

// signIn keeps the token that a request gives, or else stops the server.
func (s *server) signIn(r request) error {
	session, err := s.ask(r)
	if err != nil {
		s.stop()
		return fmt.Errorf("%s: signing in: %w", s.name, err)
	}
	s.token = session.Token
	return nil
}

func parseAnswer(q question, body []byte) (answer, error) {
	var r reply
	if err := json.Unmarshal(body, &r); err != nil {
		return answer{}, err
	}
	if q.id != 0 {
		return answer{usernames: []string{r.Username}}, nil
	}
	var a answer
	for _, item := range r.Items {
		a.usernames = append(a.usernames, item.Username)
	}
	if q.total {
		a.total = max(r.Total, r.TotalItems)
	}
	return a, nil
}
