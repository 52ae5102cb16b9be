package web_test

import (
	"cmp"
	"context"
	"fmt"
	"net"
	"net/http/httptest"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/chromedp/cdproto/emulation"
	"github.com/chromedp/chromedp"
)

// The browser knows the test's server by this name. Unlike localhost it is no
// trusted origin, so the pages get no Sec-Fetch-Site, as on any plain-http site.
const browserHost = "pages.test"

const patience = 2 * time.Minute

// A tab is headless Chromium on a fixture.
type tab struct {
	*fixture
	ctx    context.Context
	origin string
}

func findChromium(t *testing.T) string {
	t.Helper()
	for _, name := range []string{
		"chromium", "chromium-browser", "google-chrome", "google-chrome-stable",
		"/Applications/Google Chrome.app/Contents/MacOS/Google Chrome",
	} {
		if path, err := exec.LookPath(name); err == nil {
			return path
		}
	}
	missing(t, "no browser: install Chromium or Google Chrome, and put it on the PATH")
	return ""
}

// missing skips a test for want of a tool, or in CI fails it.
func missing(t testing.TB, hint string) {
	t.Helper()
	if os.Getenv("USERKIT_TEST_STRICT") == "1" {
		t.Fatal(hint)
	}
	t.Skip(hint)
}

func newTab(t *testing.T, s setup) *tab {
	t.Helper()
	chromium := findChromium(t)
	server := httptest.NewUnstartedServer(nil)
	t.Cleanup(server.Close)
	address, port, err := net.SplitHostPort(server.Listener.Addr().String())
	must(t, err)
	s.host = cmp.Or(s.host, browserHost)
	s.origin = "http://" + net.JoinHostPort(s.host, port)
	b := &tab{fixture: newFixture(t, s), origin: s.origin}
	server.Config.Handler = b.handler
	server.Start()

	allocator, stop := chromedp.NewExecAllocator(context.Background(), append(chromedp.DefaultExecAllocatorOptions[:],
		chromedp.ExecPath(chromium),
		chromedp.WSURLReadTimeout(patience),
		chromedp.Flag("no-sandbox", os.Getuid() == 0),
		chromedp.Flag("no-first-run", true),
		chromedp.Flag("disable-background-networking", true),
		chromedp.Flag("disable-component-update", true),
		chromedp.Flag("disable-sync", true),
		chromedp.Flag("disable-quic", true),
		chromedp.Flag("hide-scrollbars", true),
		// It reaches the test's servers on loopback, and nothing else.
		chromedp.Flag("no-proxy-server", true),
		chromedp.Flag("host-resolver-rules", "MAP "+s.host+" "+address+", MAP * ~NOTFOUND, EXCLUDE 127.0.0.1"),
	)...)
	t.Cleanup(stop)
	b.ctx, stop = chromedp.NewContext(allocator)
	must(t, chromedp.Do(b.ctx))

	var watcher sync.WaitGroup
	messages := chromedp.Console(b.ctx)
	watcher.Go(func() {
		for m, err := range messages {
			if err != nil {
				return
			}
			if strings.Contains(m.Text, "Content Security Policy") {
				t.Errorf("a page breaks its own policy: %s", m.Text)
			}
		}
	})
	t.Cleanup(func() {
		stop()
		watcher.Wait()
	})
	return b
}

func run[T any](b *tab, action chromedp.Action[T]) T {
	b.t.Helper()
	ctx, cancel := context.WithTimeout(b.ctx, patience)
	defer cancel()
	result, err := chromedp.Run(ctx, action)
	must(b.t, err)
	return result
}

// load does a step that leads to another page, and waits for that.
func (b *tab) load(step chromedp.Action[chromedp.Void]) {
	b.t.Helper()
	ctx, cancel := context.WithTimeout(b.ctx, patience)
	defer cancel()
	_, err := chromedp.RunResponse(ctx, step)
	must(b.t, err)
}

func (b *tab) open(address string) {
	b.t.Helper()
	if strings.HasPrefix(address, "/") {
		address = b.origin + address
	}
	b.load(chromedp.Navigate(address))
}

// fill types into the controls that have these ids.
func (b *tab) fill(entered input) {
	b.t.Helper()
	for id, text := range entered {
		run(b, chromedp.Evaluate[chromedp.Void](fmt.Sprintf("document.getElementById(%q).select()", id)))
		run(b, chromedp.SendKeys(chromedp.CSS("#"+id), text))
	}
}

// press clicks the link or the button that says something, outside the menu.
func (b *tab) press(label string) {
	b.t.Helper()
	b.load(chromedp.Click(fmt.Sprintf(`//main//*[self::a or self::button][normalize-space()=%q or bdi=%[1]q]`, label)))
}

func (b *tab) click(selector string) {
	b.t.Helper()
	run(b, chromedp.Click(chromedp.CSS(selector)))
}

func (b *tab) emulate(width, height int64, scheme string) {
	b.t.Helper()
	run(b, chromedp.EmulateViewport(width, height))
	_, err := chromedp.Call(b.ctx, emulation.SetEmulatedMedia, emulation.SetEmulatedMediaParams{
		Features: []*emulation.MediaFeature{{Name: "prefers-color-scheme", Value: scheme}},
	})
	must(b.t, err)
}

func (b *tab) choose(id, name string, content []byte) {
	b.t.Helper()
	path := filepath.Join(b.t.TempDir(), name)
	must(b.t, os.WriteFile(path, content, 0o600))
	run(b, chromedp.SetUploadFiles(chromedp.CSS("#"+id), []string{path}))
}

func (b *tab) text() string {
	b.t.Helper()
	return run(b, chromedp.Evaluate[string]("document.body.innerText"))
}

func (b *tab) sees(texts ...string) {
	b.t.Helper()
	page := b.text()
	for _, text := range texts {
		if !strings.Contains(page, text) {
			b.t.Fatalf("the page doesn't say %q:\n%s", text, page)
		}
	}
}

// waitFor is sees for what a script brings about, on this page or on a later one.
func (b *tab) waitFor(text string) {
	b.t.Helper()
	for deadline := time.Now().Add(patience); time.Now().Before(deadline); time.Sleep(50 * time.Millisecond) {
		// It fails while the browser is between two pages.
		if page, err := chromedp.Run(b.ctx, chromedp.Evaluate[string]("document.body.innerText")); err == nil && strings.Contains(page, text) {
			return
		}
	}
	b.sees(text)
}

func (b *tab) signOut() {
	b.t.Helper()
	b.open("/account/sign-out")
	b.press("Sign out")
}

func (b *tab) signIn(login, password string) {
	b.t.Helper()
	b.fill(input{"login": login, "password": password})
	b.press("Sign in")
}
