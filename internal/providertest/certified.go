package providertest

import (
	"bufio"
	"bytes"
	"io"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"
)

// Certified starts npm's oidc-provider, a certified OpenID provider, with one
// client, and returns its issuer. It skips the test if that is not installed.
//
// Its first page has the input #login and the button #sign-in, and takes any
// login: "ann" is Ann Example, with the verified address ann@example.com. Its
// second has the buttons #allow and #deny. It remembers both answers in cookies.
func Certified(t testing.TB, callbackURL string) (issuer string) {
	t.Helper()
	node := exec.CommandContext(t.Context(), "node", "certified.js", ClientID, ClientSecret, callbackURL)
	node.Dir = installed(t)
	var log bytes.Buffer
	node.Stderr = &log
	must(node.StdinPipe()) // it ends when this closes
	out := must(node.StdoutPipe())
	if err := node.Start(); err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() {
		_ = node.Wait() // the test's context has killed it
		if t.Failed() {
			t.Logf("oidc-provider's log:\n%s", &log)
		}
	})
	for lines := bufio.NewScanner(out); lines.Scan(); {
		if issuer, ok := strings.CutPrefix(lines.Text(), "issuer "); ok {
			go func() { _, _ = io.Copy(io.Discard, out) }()
			return issuer
		}
	}
	t.Fatal("oidc-provider stopped before it listened")
	return ""
}

// installed returns this package's folder.
func installed(t testing.TB) string {
	t.Helper()
	giveUp := t.Skip
	if os.Getenv("USERKIT_TEST_STRICT") == "1" {
		giveUp = t.Fatal
	}
	goMod, err := exec.CommandContext(t.Context(), "go", "env", "GOMOD").Output()
	if err != nil {
		t.Fatal(err)
	}
	folder := filepath.Join(filepath.Dir(strings.TrimSpace(string(goMod))), "internal", "providertest")
	if _, err := exec.LookPath("node"); err != nil {
		giveUp("install Node.js 20 or later, and run: npm ci --prefix internal/providertest")
	}
	if _, err := os.Stat(filepath.Join(folder, "node_modules")); err != nil {
		giveUp("oidc-provider is not installed; run: npm ci --prefix internal/providertest")
	}
	return folder
}
