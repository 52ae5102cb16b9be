package wordpress_test

import (
	"context"
	"encoding/json"
	"maps"
	"net/http"
	"net/http/httptest"
	"reflect"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/userkit/userkit/httpapi"
	"github.com/userkit/userkit/httpapi/wordpress"
	"github.com/userkit/userkit/store/memory"
	"github.com/userkit/userkit/users"
)

const (
	password = "tide over the flats"
	origin   = "http://example.com"
	v2       = "/wp/v2/users"
)

// A site is the dialect on a Service in memory, whose clock stands still.
type site struct {
	t       *testing.T
	svc     *users.Service
	handler http.Handler
}

func newSite(t *testing.T, cfg users.Config, opts httpapi.Options, people ...users.NewUser) *site {
	t.Helper()
	cfg.Password.Cost = users.HashCost{MemoryKiB: 8, Time: 1}
	cfg.Now = func() time.Time { return time.Date(2031, 5, 6, 7, 8, 9, 0, time.UTC) }
	svc, err := users.New(memory.New(), cfg)
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { must(t, svc.Drain(context.WithoutCancel(t.Context()))) })
	for _, n := range people {
		n.Password = password
		_, err := svc.Create(t.Context(), users.System, n)
		must(t, err)
	}
	opts.BasicPassword = true
	return &site{t, svc, http.StripPrefix("/wp-json", wordpress.Handler(svc, &wordpress.Options{Options: opts}))}
}

// newsroom has the IDs 1 to 6. Only pia is published.
var newsroom = []users.NewUser{
	{Username: "root", Email: "root@desk.test", Roles: []string{"administrator"}},
	{Username: "edda", Email: "chief@desk.test", Name: "Yara Edda", URL: "https://b.test/", Roles: []string{"editor"}},
	{
		Username: "pia", Email: "pia@field.test", Name: "émile Park", Slug: "by-line", Roles: []string{"author"}, Published: true,
		Meta: users.Meta{"desk": []byte(`"north"`), "pay": []byte(`12`)},
	},
	{Username: "con", Email: "a.con@field.test", Name: "Con 100%", URL: "https://a.test/", Roles: []string{"contributor"}},
	{Username: "sue", Email: "sue@home.test", Description: "Reads the field notes."},
	{Username: "Zoë", Roles: []string{"author", "subscriber"}, ExtraCapabilities: []string{"fly"}},
}

func newNewsroom(t *testing.T) *site {
	t.Helper()
	cfg := wordpress.Preset()
	cfg.Visibility.MetaKeys = []string{"desk"}
	return newSite(t, cfg, httpapi.Options{}, newsroom...)
}

// newNewsroom6 is the same site with Options.WordPress6.
func newNewsroom6(t *testing.T) *site {
	t.Helper()
	s := newNewsroom(t)
	opts := wordpress.Options{Options: httpapi.Options{BasicPassword: true}, WordPress6: true}
	s.handler = http.StripPrefix("/wp-json", wordpress.Handler(s.svc, &opts))
	return s
}

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

type headers = map[string]string

// A step is a request, and what its reply must have.
type step struct {
	rule string
	as   string // a username, or "username:secret"
	req  string // the method, and the path under the mount
	body string // JSON if it starts with a brace, else a form
	send headers

	status  int    // if 0, 200
	code    string // of the error
	want    string // JSON; its objects may leave keys out
	keys    string // all keys of the object, or of the first in the list
	ids     []int  // of the users in the list, in order
	headers headers
}

func (s *site) send(st step) *httptest.ResponseRecorder {
	method, path, _ := strings.Cut(st.req, " ")
	r := httptest.NewRequest(method, "/wp-json"+path, strings.NewReader(st.body))
	r.Header.Set("Content-Type", "application/x-www-form-urlencoded")
	if strings.HasPrefix(st.body, "{") {
		r.Header.Set("Content-Type", "application/json")
	}
	if name, secret, given := strings.Cut(st.as, ":"); given {
		r.SetBasicAuth(name, secret)
	} else if name != "" {
		r.SetBasicAuth(name, password)
	}
	for name, value := range st.send {
		r.Header.Set(name, value)
	}
	w := httptest.NewRecorder()
	s.handler.ServeHTTP(w, r)
	return w
}

// play runs the steps in order. It also checks that no refusal changes anything.
func (s *site) play(steps ...step) {
	for _, st := range steps {
		s.t.Run(st.rule, func(t *testing.T) {
			before := s.lastEvent(t)
			w := s.send(st)
			st.check(t, w)
			if w.Code >= http.StatusBadRequest && s.lastEvent(t) != before {
				t.Error("a refused request changed something")
			}
			if t.Failed() {
				t.Logf("%s: %d %s", st.req, w.Code, w.Body)
			}
		})
	}
}

func (s *site) lastEvent(t *testing.T) int64 {
	t.Helper()
	page, err := s.svc.Events(t.Context(), users.System, users.EventQuery{Desc: true, PerPage: 1})
	must(t, err)
	return page.Items[0].ID
}

func (st step) check(t *testing.T, w *httptest.ResponseRecorder) {
	t.Helper()
	if status := max(st.status, http.StatusOK); w.Code != status {
		t.Fatalf("got %d %s, want %d", w.Code, w.Body, status)
	}
	for name, want := range st.headers {
		if got := w.Header().Get(name); got != want {
			t.Errorf("%s is %q, want %q", name, got, want)
		}
	}
	got := decode[any](t, w.Body.String())
	if st.code != "" && !contains(got, st.errorBody()) {
		t.Errorf("want the error %s", st.code)
	}
	if st.want != "" && !contains(got, decode[any](t, st.want)) {
		t.Errorf("want %s", st.want)
	}
	if st.keys != "" {
		if list, isList := got.([]any); isList {
			got = list[0]
		}
		object, _ := got.(map[string]any)
		if keys := slices.Sorted(maps.Keys(object)); !slices.Equal(keys, slices.Sorted(strings.FieldsSeq(st.keys))) {
			t.Errorf("the keys are %v, want %s", keys, st.keys)
		}
	}
	if st.ids != nil {
		var ids []int
		for _, user := range decode[[]struct{ ID int }](t, w.Body.String()) {
			ids = append(ids, user.ID)
		}
		if !slices.Equal(ids, st.ids) {
			t.Errorf("the IDs are %v, want %v", ids, st.ids)
		}
	}
}

func (st step) errorBody() any {
	if strings.Contains(st.req, " /users") {
		return []any{map[string]any{"code": st.code}}
	}
	return map[string]any{"code": st.code, "data": map[string]any{"status": float64(st.status)}}
}

func decode[T any](t *testing.T, text string) (value T) {
	t.Helper()
	if err := json.Unmarshal([]byte(text), &value); err != nil {
		t.Fatalf("%v in %s", err, text)
	}
	return value
}

// contains is equality, but for keys that want leaves out. An empty object must be
// empty, "?" is any value, and "!" is an absent key.
func contains(got, want any) bool {
	switch want := want.(type) {
	case map[string]any:
		object, ok := got.(map[string]any)
		for key, inner := range want {
			value, present := object[key]
			ok = ok && present == (inner != "!") && (!present || contains(value, inner))
		}
		return ok && (len(want) > 0 || len(object) == 0)
	case []any:
		list, ok := got.([]any)
		return ok && slices.EqualFunc(list, want, contains)
	}
	return want == "?" || reflect.DeepEqual(got, want)
}

// invalid is the step for a request that root sends with one faulty parameter.
func invalid(param, req, body string) step {
	return step{
		rule: "invalid " + param, as: "root", req: req, body: body, status: 400, code: "rest_invalid_param",
		want: `{"data":{"params":{"` + param + `":"?"},"details":{"` + param + `":[{"_errors":["?"]}]}}}`,
	}
}
