package main

import (
	"context"
	"errors"
	"io"
	"net"
	"net/http"
	"net/http/cookiejar"
	"os"
	"regexp"
	"strings"
	"testing"
)

func TestThePrintedStepsWorkAlsoAfterARestart(t *testing.T) {
	t.Chdir(t.TempDir())
	var password string
	for _, name := range []string{"first run", "second run"} {
		t.Run(name, func(t *testing.T) {
			base, printed := start(t)
			switch shown := regexp.MustCompile(`password=(\S+)`).FindStringSubmatch(printed); {
			case shown == nil:
				t.Fatalf("no sign-in in %q", printed)
			case password == "":
				password = shown[1]
			case strings.Contains(printed, password):
				t.Error("the password is shown again")
			}
			jar, _ := cookiejar.New(nil)
			client := &http.Client{Jar: jar}
			expect(t, client, http.MethodGet, base+"/hello", "", "sign in first")
			expect(t, client, http.MethodPost, base+"/api/sessions", "login=admin&password="+password, `"token"`)
			expect(t, client, http.MethodGet, base+"/hello", "", "Hello, admin!")
		})
	}
}

// start runs the program on a free port until the test ends.
func start(t *testing.T) (base, printed string) {
	t.Helper()
	out, err := os.Create("stdout")
	if err != nil {
		t.Fatal(err)
	}
	stdout := os.Stdout
	os.Stdout = out
	defer func() { os.Stdout = stdout; out.Close() }()

	listening, ended := make(chan net.Addr, 1), make(chan error, 1)
	server := &http.Server{Addr: "localhost:0", BaseContext: func(l net.Listener) context.Context {
		listening <- l.Addr()
		return t.Context()
	}}
	go func() { ended <- run(t.Context(), server) }()
	select {
	case err := <-ended:
		t.Fatal(err)
	case addr := <-listening:
		base = "http://" + addr.String()
	}
	t.Cleanup(func() {
		server.Close()
		if err := <-ended; !errors.Is(err, http.ErrServerClosed) {
			t.Error(err)
		}
	})
	text, err := os.ReadFile(out.Name())
	if err != nil {
		t.Fatal(err)
	}
	return base, string(text)
}

func expect(t *testing.T, client *http.Client, method, url, form, want string) {
	t.Helper()
	request, _ := http.NewRequestWithContext(t.Context(), method, url, strings.NewReader(form))
	request.Header.Set("Content-Type", "application/x-www-form-urlencoded")
	reply, err := client.Do(request)
	if err != nil {
		t.Fatal(err)
	}
	defer reply.Body.Close()
	if body, _ := io.ReadAll(reply.Body); !strings.Contains(string(body), want) {
		t.Errorf("%s %s gave %s, want %s in it", method, url, body, want)
	}
}
