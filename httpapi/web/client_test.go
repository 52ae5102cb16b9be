package web_test

import (
	"bytes"
	"io"
	"maps"
	"mime/multipart"
	"net/http"
	"net/http/cookiejar"
	"net/http/httptest"
	"net/url"
	"strings"
	"testing"
)

// A client does what a browser does, as far as the pages need it: it keeps
// cookies, follows redirects, and sends forms as it finds them.
type client struct {
	t       testing.TB
	handler http.Handler
	jar     *cookiejar.Jar
	header  http.Header
}

func (f *fixture) stranger() *client {
	jar, err := cookiejar.New(nil)
	must(f.t, err)
	return &client{t: f.t, handler: f.handler, jar: jar, header: http.Header{}}
}

func (f *fixture) signedIn(login string) *client {
	f.t.Helper()
	c := f.stranger()
	c.get("/account/sign-in").press("Sign in", input{"login": login, "password": password}).is(http.StatusOK)
	return c
}

// A reply is a response, with the page in it.
type reply struct {
	*node
	client *client
	url    *url.URL
	status int
	header http.Header
	body   string
}

// send makes one request, and checks the headers that every reply must have.
func (c *client) send(method, address, contentType string, body io.Reader) *reply {
	c.t.Helper()
	target, err := (&url.URL{Scheme: "http", Host: "example.com"}).Parse(address)
	must(c.t, err)
	r := httptest.NewRequest(method, target.RequestURI(), body)
	r.Host = target.Host
	maps.Copy(r.Header, c.header)
	r.Header.Set("Content-Type", contentType)
	// Browsers match a cookie's path as it is sent, but the jar would decode it.
	sent := &url.URL{Scheme: target.Scheme, Host: target.Host, Path: target.EscapedPath()}
	for _, cookie := range c.jar.Cookies(sent) {
		r.AddCookie(cookie)
	}
	w := httptest.NewRecorder()
	c.handler.ServeHTTP(w, r)
	c.jar.SetCookies(sent, (&http.Response{Header: w.Header()}).Cookies())

	got := &reply{node: &node{}, client: c, url: target, status: w.Code, header: w.Header(), body: w.Body.String()}
	if strings.HasPrefix(got.header.Get("Content-Type"), "text/html") {
		got.node = parseHTML(c.t, got.body)
		got.checkHeaders()
		got.checkMarkup()
	}
	return got
}

func (r *reply) checkHeaders() {
	t := r.client.t
	t.Helper()
	equal(t, "Cache-Control", r.header.Get("Cache-Control"), "no-store")
	equal(t, "X-Frame-Options", r.header.Get("X-Frame-Options"), "DENY")
	equal(t, "X-Content-Type-Options", r.header.Get("X-Content-Type-Options"), "nosniff")
	policy := r.header.Get("Content-Security-Policy")
	for _, directive := range []string{"default-src 'none'", "frame-ancestors 'none'", "form-action 'self'", "base-uri 'none'"} {
		if !strings.Contains(policy, directive) || strings.Contains(policy, "unsafe") {
			t.Errorf("%s has the policy %q, want a strict one with %s", r.url, policy, directive)
		}
	}
}

// checkMarkup holds every page to the policy, and every control to having a label.
func (r *reply) checkMarkup() {
	t := r.client.t
	t.Helper()
	labelled, ids := map[string]bool{}, map[string]bool{}
	for _, label := range r.all("label") {
		labelled[label.attrs["for"]] = label.attrs["for"] != ""
	}
	for _, n := range r.all("") {
		ownScript := strings.Contains(n.attrs["src"], "/assets/passkeys.js?v=") && len(n.children) == 0
		if n.tag == "script" && !ownScript || n.tag == "style" || n.has("style") || n.has("onerror") || strings.Contains(n.attrs["src"], "//") {
			t.Errorf("%s has <%s %v>", r.url, n.tag, n.attrs)
		}
		id := n.attrs["id"]
		if id != "" && ids[id] {
			t.Errorf("%s has the id %q twice", r.url, id)
		}
		ids[id] = true
		seen := n.isControl() && n.attrs["type"] != "hidden" && !n.has("hidden")
		if seen && !labelled[id] && !n.has("aria-label") && n.parent.tag != "label" {
			t.Errorf("%s has no label for %q", r.url, n.attrs["name"])
		}
	}
}

func (r *reply) followed() *reply {
	r.client.t.Helper()
	if r.status != http.StatusSeeOther {
		return r
	}
	return r.client.get(r.header.Get("Location"))
}

func (c *client) get(address string) *reply {
	c.t.Helper()
	return c.send(http.MethodGet, address, "", nil).followed()
}

func (c *client) post(address string, values url.Values) *reply {
	c.t.Helper()
	return c.send(http.MethodPost, address, "application/x-www-form-urlencoded", strings.NewReader(values.Encode()))
}

// input is what a person enters. For checkboxes it is the values to tick, with
// commas between them.
type input map[string]string

// press fills in the form that has a button, and sends it.
func (r *reply) press(label string, entered input) *reply {
	t := r.client.t
	t.Helper()
	button := r.labelled("button", label)
	if button == nil {
		t.Fatalf("%s has no button %q: %s", r.url, label, r.text())
		return nil
	}
	form := button
	for form.tag != "form" {
		form = form.parent
	}
	values, files := form.values(t, entered)
	if button.has("name") {
		values.Set(button.attrs["name"], button.attrs["value"])
	}
	switch action := form.attrs["action"]; {
	case form.attrs["method"] == "get":
		return r.client.get(action + "?" + values.Encode())
	case form.has("enctype"):
		contentType, body := multipartBody(t, values, files)
		return r.client.send(http.MethodPost, action, contentType, body).followed()
	default:
		return r.client.post(action, values).followed()
	}
}

func multipartBody(t testing.TB, values url.Values, files input) (string, io.Reader) {
	var body bytes.Buffer
	parts := multipart.NewWriter(&body)
	for name, list := range values {
		for _, value := range list {
			must(t, parts.WriteField(name, value))
		}
	}
	for name, content := range files {
		part, err := parts.CreateFormFile(name, "upload")
		must(t, err)
		_, err = io.WriteString(part, content)
		must(t, err)
	}
	must(t, parts.Close())
	return parts.FormDataContentType(), &body
}

// click follows the link that has a text.
func (r *reply) click(label string) *reply {
	r.client.t.Helper()
	link := r.labelled("a", label)
	if link == nil {
		r.client.t.Fatalf("%s has no link %q: %s", r.url, label, r.text())
		return nil
	}
	return r.client.get(link.attrs["href"])
}

// is checks the status, and that the page says each of the texts.
func (r *reply) is(status int, texts ...string) *reply {
	t := r.client.t
	t.Helper()
	if r.status != status {
		t.Fatalf("%s answers %d, want %d: %s", r.url, r.status, status, r.text())
	}
	for _, text := range texts {
		if !strings.Contains(r.text(), text) {
			t.Errorf("%s doesn't say %q: %s", r.url, text, r.text())
		}
	}
	return r
}

func (r *reply) at(path string) *reply {
	r.client.t.Helper()
	equal(r.client.t, "the path", r.url.Path, path)
	return r
}

func (r *reply) offers(label string) bool {
	return r.labelled("a", label) != nil || r.labelled("button", label) != nil
}

// value is what a control would send.
func (r *reply) value(name string) string {
	values, _ := r.values(r.client.t, nil)
	return strings.Join(values[name], ",")
}

// faultAt checks that a control is marked as faulty, and described by a text.
func (r *reply) faultAt(name, text string) *reply {
	r.client.t.Helper()
	for _, control := range r.with("name", name) {
		for _, notes := range r.with("id", control.attrs["aria-describedby"]) {
			if control.attrs["aria-invalid"] == "true" && strings.Contains(notes.text(), text) {
				return r
			}
		}
	}
	r.client.t.Errorf("%s has no fault %q beside %s: %s", r.url, text, name, r.text())
	return r
}

// column returns the texts of the table's cells of a class.
func (r *reply) column(class string) (cells []string) {
	for _, cell := range r.with("class", class) {
		if cell.tag == "td" {
			cells = append(cells, cell.text())
		}
	}
	return cells
}
