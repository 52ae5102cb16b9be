package main

import (
	"net/http"
	"net/http/httptest"
	"path/filepath"
	"strings"
	"testing"

	"github.com/userkit/userkit/users"
)

func TestBlog(t *testing.T) {
	const password = "ink-and-paper"
	b, err := openBlog(t.Context(), filepath.Join(t.TempDir(), "blog.db"))
	if err != nil {
		t.Fatal(err)
	}
	defer b.close()
	if _, _, err := b.users.EnsureAdmin(t.Context(), users.NewUser{Username: "owner", Password: password}); err != nil {
		t.Fatal(err)
	}
	routes := b.routes()
	expect := func(caller, request, form string, status int, body string) {
		t.Helper()
		method, target, _ := strings.Cut(request, " ")
		r, w := httptest.NewRequest(method, target, strings.NewReader(form)), httptest.NewRecorder()
		r.Header.Set("Content-Type", "application/x-www-form-urlencoded")
		if caller != "" {
			r.SetBasicAuth(caller, password)
		}
		routes.ServeHTTP(w, r)
		if got := strings.TrimSpace(w.Body.String()); w.Code != status || body != "" && got != body {
			t.Fatalf("%s as %q: got %d %s, want %d %s", request, caller, w.Code, got, status, body)
		}
	}
	exec := func(query string) {
		t.Helper()
		if _, err := b.db.ExecContext(t.Context(), query); err != nil {
			t.Fatal(err)
		}
	}
	const wp = "/wp-json/wp/v2/users"
	for _, form := range []string{
		"username=ann&email=ann@example.com&roles=writer",
		"username=bob&email=bob@example.com&roles=writer",
		"username=cat&email=cat@example.com",
	} {
		expect("owner", "POST "+wp, form+"&password="+password, http.StatusCreated, "")
	}

	t.Log("only writers post, and a post makes its author public")
	expect("", "POST /posts", "title=Spam", http.StatusUnauthorized, "")
	expect("cat", "POST /posts", "title=Spam", http.StatusForbidden, "")
	expect("ann", "POST /posts", "title=", http.StatusBadRequest, "")
	expect("", "GET "+wp, "", http.StatusOK, `[]`)
	expect("ann", "POST /posts", "title=Hello", http.StatusCreated, "")
	expect("", "GET "+wp+"?_fields=slug", "", http.StatusOK, `[{"slug":"ann"}]`)

	t.Log("if the user can't go, the posts don't move")
	exec(`CREATE TABLE invoices (user_id INTEGER REFERENCES userkit_users (id)); INSERT INTO invoices VALUES (2)`)
	if _, err := b.users.Delete(t.Context(), users.System, users.ByID(2), users.DeleteOptions{Force: true, ReassignTo: 3}); err == nil {
		t.Fatal("a user was deleted whom a row refers to")
	}
	expect("", "GET /posts", "", http.StatusOK, `[{"id":1,"author":2,"title":"Hello"}]`)
	exec(`DROP TABLE invoices`)

	t.Log("the heir gets the posts, and becomes public")
	expect("owner", "DELETE "+wp+"/2?force=true&reassign=3", "", http.StatusOK, "")
	expect("", "GET /posts", "", http.StatusOK, `[{"id":1,"author":3,"title":"Hello"}]`)
	expect("", "GET "+wp+"?_fields=slug", "", http.StatusOK, `[{"slug":"bob"}]`)

	t.Log("without an heir the posts go too")
	expect("owner", "DELETE "+wp+"/3?force=true&reassign=false", "", http.StatusOK, "")
	expect("", "GET /", "", http.StatusOK, `[]`)
}
