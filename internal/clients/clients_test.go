package clients_test

import (
	"bufio"
	"bytes"
	"context"
	"io"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"
	"time"
)

const adminPassword = "seven lanterns by the pier"

func TestClients(t *testing.T) {
	requireNode(t)
	userkit := filepath.Join(t.TempDir(), "userkit.exe") // Windows needs the suffix, and the others don't mind
	if out, err := exec.CommandContext(t.Context(), "go", "build", "-o", userkit, "../../cmd/userkit").CombinedOutput(); err != nil {
		t.Fatalf("building userkit: %v\n%s", err, out)
	}
	for _, client := range []struct{ name, compat string }{
		{"wpapi", "wordpress"},
		{"wpapi", "wordpress6"},
		{"api-fetch", "wordpress"},
		{"plone-client", "plone"},
	} {
		t.Run(client.name+" on "+client.compat, func(t *testing.T) {
			ctx, cancel := context.WithTimeout(t.Context(), 3*time.Minute)
			defer cancel()
			node := exec.CommandContext(ctx, "node", client.name+".js")
			node.Env = append(environment(), "COMPAT="+client.compat, "SITE="+serve(ctx, t, userkit, client.compat))
			if out, err := node.CombinedOutput(); err != nil {
				t.Errorf("%v\n%s", err, out)
			}
		})
	}
}

// giveUp skips a test for want of a tool, or in CI fails it.
func giveUp(t *testing.T, hint string) {
	t.Helper()
	if os.Getenv("USERKIT_TEST_STRICT") == "1" {
		t.Fatal(hint)
	}
	t.Skip(hint)
}

func requireNode(t *testing.T) {
	t.Helper()
	if _, err := exec.LookPath("node"); err != nil {
		giveUp(t, "install Node.js 20 or later, and run: npm ci --prefix internal/clients")
	}
	if _, err := os.Stat("node_modules"); err != nil {
		giveUp(t, "the clients are not installed; run: npm ci --prefix internal/clients")
	}
}

// environment leaves out the developer's own settings, and any proxy.
func environment() []string {
	return append(slices.DeleteFunc(os.Environ(), func(variable string) bool {
		name, _, _ := strings.Cut(strings.ToUpper(variable), "=")
		return strings.HasPrefix(name, "USERKIT_") || strings.HasSuffix(name, "_PROXY")
	}), "USERKIT_ADMIN_PASSWORD="+adminPassword)
}

var listening = regexp.MustCompile(`http://127\.0\.0\.1:\d+`)

// serve starts a server on a new database, and returns its URL.
func serve(ctx context.Context, t *testing.T, userkit, compat string) string {
	t.Helper()
	server := exec.CommandContext(ctx, userkit, "serve", "-compat", compat, "-addr", "127.0.0.1:0")
	server.Dir, server.Env = t.TempDir(), environment()
	var log bytes.Buffer
	server.Stderr = &log
	banner, err := server.StdoutPipe()
	if err != nil {
		t.Fatal(err)
	}
	if err := server.Start(); err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() {
		_ = server.Wait() // ctx has killed it
		if t.Failed() {
			t.Logf("the server's log:\n%s", &log)
		}
	})
	for lines := bufio.NewScanner(banner); lines.Scan(); {
		if url := listening.FindString(lines.Text()); url != "" {
			go func() { _, _ = io.Copy(io.Discard, banner) }()
			return url
		}
	}
	t.Fatal("the server stopped before it listened")
	return ""
}
