package dialecttest

import (
	"encoding/json"
	"net/http"
	"net/http/httptest"
	"strings"
)

// A Step is a request with what its reply must be.
type Step struct {
	Name    string
	As      string // for Basic: a login with Password, or "login:password"
	Request string // "METHOD /path"
	Body    string
	Header  Header

	Status  int
	Is      string // the whole JSON body
	Has     string // the same, but objects may have more keys
	Headers Header // an empty value means that it is absent
}

// A Header has one value for each name.
type Header map[string]string

// Bearer returns the header that carries a token.
func Bearer(token string) Header { return Header{"Authorization": "Bearer " + token} }

// NewRequest returns the step's request.
func (step Step) NewRequest() *http.Request {
	method, target, _ := strings.Cut(step.Request, " ")
	r := httptest.NewRequest(method, target, strings.NewReader(step.Body))
	if login, password, given := strings.Cut(step.As, ":"); given {
		r.SetBasicAuth(login, password)
	} else if login != "" {
		r.SetBasicAuth(login, Password)
	}
	for name, value := range step.Header {
		r.Header.Set(name, value)
	}
	return r
}

// Send makes a step's request, and checks nothing.
func (s *Site) Send(step Step) *httptest.ResponseRecorder {
	reply := httptest.NewRecorder()
	s.ServeHTTP(reply, step.NewRequest())
	return reply
}

// Play checks the steps in order, and returns the last reply.
func (s *Site) Play(steps ...Step) (reply *httptest.ResponseRecorder) {
	s.t.Helper()
	for _, step := range steps {
		reply = s.Send(step)
		fail := func(want string, got any) {
			s.t.Helper()
			s.t.Errorf("%s (%.100s):\nwant %s\n got %.600v", step.Name, step.Request, want, got)
		}
		body := reply.Body.String()
		switch {
		case reply.Code != step.Status:
			fail(http.StatusText(step.Status), http.StatusText(reply.Code)+" "+body)
		case step.Is != "" && (!holds(body, step.Is) || !holds(step.Is, body)):
			fail(step.Is, body)
		case step.Has != "" && !holds(body, step.Has):
			fail("at least "+step.Has, body)
		}
		for name, want := range step.Headers {
			if got := reply.Header().Get(name); got != want {
				fail(name+": "+want, got)
			}
		}
	}
	return reply
}

// holds reports whether one JSON text has all that another has.
func holds(whole, part string) bool {
	var a, b any
	return json.Unmarshal([]byte(whole), &a) == nil && json.Unmarshal([]byte(part), &b) == nil && covers(a, b)
}

func covers(whole, part any) bool {
	switch part := part.(type) {
	case map[string]any:
		object, ok := whole.(map[string]any)
		for key, want := range part {
			got, found := object[key]
			ok = ok && found && covers(got, want)
		}
		return ok
	case []any:
		list, ok := whole.([]any)
		ok = ok && len(list) == len(part)
		for i, want := range part {
			ok = ok && covers(list[i], want)
		}
		return ok
	}
	return whole == part
}
