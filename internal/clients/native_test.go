package clients_test

import (
	"context"
	"fmt"
	"net/http"
	"net/http/httptest"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/chromedp/cdproto/webauthn"
	"github.com/chromedp/chromedp"

	"github.com/userkit/userkit/httpapi"
	"github.com/userkit/userkit/signin/passkey"
	"github.com/userkit/userkit/users"
	"github.com/userkit/userkit/usertest"
)

const patience = 5 * time.Minute

func check(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// serveNative serves the native API at /api, and this folder's files, for the user
// admin. It returns the site's URL, whose host is localhost, as passkeys need.
func serveNative(t *testing.T) string {
	t.Helper()
	mux := http.NewServeMux()
	server := httptest.NewServer(mux)
	site := strings.Replace(server.URL, "127.0.0.1", "localhost", 1)
	verifier, err := passkey.New(passkey.Options{URL: site})
	check(t, err)
	kit := usertest.New(t, users.Config{
		SecretKeys:    []users.Secret{"AAECAwQFBgcICQoLDA0ODxAREhMUFRYXGBkaGxwdHh8="},
		Passkeys:      verifier,
		ProfileFields: []users.ProfileField{{Key: "plan", Type: users.TypeChoice, Choices: []string{"free", "pro"}}},
	})
	t.Cleanup(server.Close)
	kit.AddUser("admin", "admin")
	mux.Handle("/api/", http.StripPrefix("/api", httpapi.Handler(kit.Service, nil)))
	mux.Handle("/", http.FileServer(http.Dir(".")))
	mux.HandleFunc("/{$}", func(w http.ResponseWriter, _ *http.Request) {
		fmt.Fprint(w, `<!doctype html><script src="node_modules/@simplewebauthn/browser/dist/bundle/index.umd.min.js"></script>
			<script src="simplewebauthn.js"></script>`)
	})
	return site
}

func TestATypedClient(t *testing.T) {
	requireNode(t)
	site, project := strings.Replace(serveNative(t), "localhost", "127.0.0.1", 1), t.TempDir()
	for _, name := range []string{"node_modules", "package.json", "openapi-fetch.ts"} {
		source, err := filepath.Abs(name)
		check(t, err)
		check(t, os.Symlink(source, filepath.Join(project, name)))
	}
	ctx, cancel := context.WithTimeout(t.Context(), patience)
	defer cancel()
	for _, command := range []string{
		"node_modules/openapi-typescript/bin/cli.js " + site + "/api/openapi.json --output api.ts",
		"node_modules/typescript/bin/tsc --strict --target es2022 --module nodenext --lib es2022,dom,dom.iterable --types openapi-fetch openapi-fetch.ts",
		"openapi-fetch.js",
	} {
		node := exec.CommandContext(ctx, "node", strings.Fields(command)...)
		node.Dir, node.Env = project, append(environment(), "SITE="+site, "PASSWORD="+usertest.Password)
		if out, err := node.CombinedOutput(); err != nil {
			t.Fatalf("%s: %v\n%s", command, err, out)
		}
	}
}

func TestSimpleWebAuthn(t *testing.T) {
	requireNode(t)
	browser := openChromium(t)
	_, err := chromedp.RunResponse(browser, chromedp.Navigate(serveNative(t)))
	check(t, err)
	_, err = chromedp.Call(browser, webauthn.Enable, webauthn.EnableParams{})
	check(t, err)
	_, err = chromedp.Call(browser, webauthn.AddVirtualAuthenticator, webauthn.AddVirtualAuthenticatorParams{Options: &webauthn.VirtualAuthenticatorOptions{
		Protocol: webauthn.AuthenticatorProtocolCtap2, Transport: webauthn.AuthenticatorTransportInternal,
		HasResidentKey: true, HasUserVerification: true, IsUserVerified: true, AutomaticPresenceSimulation: true,
	}})
	check(t, err)

	got, err := chromedp.Run(browser, chromedp.Evaluate[string](fmt.Sprintf("play(%q)", usertest.Password), chromedp.EvalAwaitPromise))
	check(t, err)
	const want = `password: 201 admin
add: 201 Laptop
no username: 201 admin
password alone: 403 second_factor_needed
second factor: 201 admin`
	if got != want {
		t.Errorf("got\n%s\nwant\n%s", got, want)
	}
}

// openChromium starts a browser that reaches nothing but localhost.
func openChromium(t *testing.T) context.Context {
	t.Helper()
	chromium, err := exec.LookPath("chromium")
	if err != nil {
		giveUp(t, "no browser: install Chromium, and put it on the PATH")
	}
	ctx, stop := context.WithTimeout(context.WithoutCancel(t.Context()), patience)
	t.Cleanup(stop)
	ctx, stop = chromedp.NewExecAllocator(ctx, append(chromedp.DefaultExecAllocatorOptions[:],
		chromedp.ExecPath(chromium),
		chromedp.WSURLReadTimeout(patience),
		chromedp.Flag("no-sandbox", os.Getuid() == 0),
		chromedp.Flag("disable-component-update", true),
		chromedp.Flag("no-proxy-server", true),
		chromedp.Flag("host-resolver-rules", "MAP localhost 127.0.0.1, MAP * ~NOTFOUND"),
	)...)
	t.Cleanup(stop)
	ctx, stop = chromedp.NewContext(ctx)
	t.Cleanup(stop)
	return ctx
}
