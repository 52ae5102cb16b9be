package project_test

import (
	"bufio"
	"encoding/base64"
	"fmt"
	"io"
	"net"
	"net/http"
	"net/http/cookiejar"
	"net/url"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strings"
	"testing"
	"time"

	"github.com/userkit/userkit/internal/providertest"
)

var (
	// savedFile matches "this as `main.go`" and the Go block that follows.
	savedFile = regexp.MustCompile("(?ms)this as `(\\w+\\.go)`.*?^```go\n(.*?)^```")
	addedLine = regexp.MustCompile("(?m)^```diff\n\\+(.*\n) (.*\n)```")
)

func check(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// buildTutorial follows the tutorial's steps in a module of its own, and returns
// the program's path. Only the port differs.
func buildTutorial(t *testing.T, dir, address string) string {
	tutorial := strings.ReplaceAll(read(t, root+"/docs/tutorial.md"), "localhost:8080", address)
	for _, file := range savedFile.FindAllStringSubmatch(tutorial, -1) {
		for _, change := range addedLine.FindAllStringSubmatch(tutorial, -1) {
			file[2] = strings.Replace(file[2], change[2], change[1]+change[2], 1)
		}
		write(t, filepath.Join(dir, file[1]), []byte(file[2]))
	}
	clone, err := filepath.Abs(root)
	check(t, err)
	write(t, filepath.Join(dir, "go.sum"), []byte(read(t, root+"/go.sum"))) // spares the checksum database
	for _, args := range [][]string{
		{"mod", "init", "example.com/acme"},
		{"mod", "edit", "-replace", strings.TrimSuffix(module, "/") + "=" + clone},
		{"build", "-mod=mod", "-o", "acme.exe", "."},
	} {
		cmd := exec.Command("go", args...)
		cmd.Dir = dir
		if out, err := cmd.CombinedOutput(); err != nil {
			t.Fatalf("go %v: %v\n%s", args, err, out)
		}
	}
	return filepath.Join(dir, "acme.exe")
}

func TestTheTutorialLeadsToAWorkingApplication(t *testing.T) {
	const password = "a long pass phrase"
	free, err := net.Listen("tcp", "localhost:0")
	check(t, err)
	dir, address, sso := t.TempDir(), fmt.Sprint("localhost:", free.Addr().(*net.TCPAddr).Port), providertest.New(t)
	program := exec.Command(buildTutorial(t, dir, address))
	program.Dir = dir
	program.Env = append(os.Environ(), "ADMIN_PASSWORD="+password, "SECRET_KEY="+base64.StdEncoding.EncodeToString(make([]byte, 32)),
		"OIDC_ISSUER="+sso.Issuer, "OIDC_CLIENT_ID="+providertest.ClientID, "OIDC_CLIENT_SECRET="+providertest.ClientSecret)
	logs, err := program.StderrPipe()
	check(t, err)
	check(t, free.Close())
	check(t, program.Start())
	defer func() {
		_ = program.Process.Kill()
		_ = program.Wait() // it was killed
	}()
	if line, _ := bufio.NewReader(logs).ReadString('\n'); !strings.Contains(line, "Open http") {
		t.Fatalf("the program says: %s", line)
	}
	eventually(t, "the port", func() bool {
		conn, err := net.Dial("tcp", address)
		return err == nil && conn.Close() == nil
	})

	bob := newBrowser(t, address)
	bob.open("/", nil, "Acme SSO")
	bob.open("/account/sign-up", nil, "Create")
	bob.open("/account/sign-up", url.Values{"username": {"bob"}, "email": {"bob@example.org"}, "password": {password}}, "mail")
	var link string
	eventually(t, "the mail", func() bool {
		if mails, _ := filepath.Glob(filepath.Join(dir, "mail", "*.eml")); len(mails) > 0 {
			link = regexp.MustCompile(`/account/confirm-email\?token=[\w-]+`).FindString(read(t, mails[0]))
		}
		return link != ""
	})
	bob.open(link, url.Values{})
	bob.open("/account/sign-in", url.Values{"login": {"bob"}, "password": {password}})
	bob.open("/", nil, "Hello, bob")
	bob.open("/account/security", nil, "uthenticator app", "asskey")

	admin := newBrowser(t, address)
	admin.open("/account/sign-in", url.Values{"login": {"admin"}, "password": {password}})
	admin.open("/api/users", nil, "enrol")
	newBrowser(t, address).open("/account/providers/sso/start?next=/", nil, "Hello, ")
}

type browser struct {
	t       *testing.T
	address string
	client  http.Client
}

func newBrowser(t *testing.T, address string) *browser {
	jar, err := cookiejar.New(nil)
	check(t, err)
	return &browser{t: t, address: address, client: http.Client{Jar: jar}}
}

// open gets a page, or posts a form to it, and fails unless the answer has all the texts.
func (b *browser) open(path string, form url.Values, texts ...string) {
	b.t.Helper()
	method := http.MethodGet
	if form != nil {
		method = http.MethodPost
	}
	r, err := http.NewRequestWithContext(b.t.Context(), method, "http://"+b.address+path, strings.NewReader(form.Encode()))
	check(b.t, err)
	r.Header.Set("Content-Type", "application/x-www-form-urlencoded")
	response, err := b.client.Do(r)
	check(b.t, err)
	defer response.Body.Close()
	page, err := io.ReadAll(response.Body)
	check(b.t, err)
	for _, text := range texts {
		if !strings.Contains(string(page), text) {
			b.t.Fatalf("%s %s lacks %q:\n%s", method, path, text, page)
		}
	}
}

func eventually(t *testing.T, what string, done func() bool) {
	t.Helper()
	for deadline := time.Now().Add(2 * time.Minute); !done(); time.Sleep(10 * time.Millisecond) {
		if time.Now().After(deadline) {
			t.Fatalf("gave up waiting for %s", what)
		}
	}
}
