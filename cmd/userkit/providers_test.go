//go:build unix

package main

import (
	"net/http"
	"net/http/cookiejar"
	"net/url"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"
	"github.com/google/go-cmp/cmp/cmpopts"

	"github.com/userkit/userkit/internal/providertest"
	"github.com/userkit/userkit/users"
)

// inBrowser returns a client that keeps cookies and follows redirects.
func (c client) inBrowser() client {
	jar, err := cookiejar.New(nil)
	must(c.test, err)
	c.http = &http.Client{Transport: c.http.Transport, Jar: jar, Timeout: patience}
	return c
}

func TestACompanysProviderAndTheWayBackIn(t *testing.T) {
	t.Parallel()
	corp := providertest.New(t)
	corp.SignInAs(providertest.Claims{"sub": "1", "email": "ann@acme.example", "email_verified": true, "groups": []string{"helpdesk"}})
	sh := newShell(t).with("USERKIT_CONFIG=userkit.toml", adminPasswordVariable+"=")
	sh.write("userkit.toml", `no_password_sign_in = true

[roles]
support = ["list_users"]

[providers.corp]
label = "Acme"
issuer = "`+corp.Issuer+`"
client_id = "`+providertest.ClientID+`"
client_secret = "${CORP_SECRET}"
sign_up = true
trust_email = true
domains = ["acme.example"]
roles = { claim = "groups", values = { helpdesk = ["support"] } }
`)
	sh.startServer().wantExit(exitUsage).want("line 10: providers.corp.client_secret needs the variable CORP_SECRET")
	withSecret := sh.with("CORP_SECRET=" + providertest.ClientSecret)
	s := withSecret.serve()
	s.want(s.url+"/api/providers/corp/callback", "/accept-invitation?token=")
	wantText(t, s.get(200, "/api/providers").body, `"Acme"`)
	browser := s.inBrowser()
	wantText(t, browser.get(200, "/api/providers/corp/start?next="+url.QueryEscape("/api/users/me")).body, `"support"`)
	browser.wantTotal("", 2)

	sh.pipe(somePassword+"\n", exitOK, "passwd", "admin") // it needs no secret of the provider
	s.post(403, "/api/sessions", fields{"login": "admin", "password": somePassword})
	s.stop()
	s.wantNo(providertest.ClientSecret)
	withSecret.serve("-no-password-sign-in=false").signIn("admin", somePassword)
}

func TestTheNamedProvidersNeedNoIssuer(t *testing.T) {
	_, pem := providertest.NewApple(t)
	keyFile := filepath.Join(t.TempDir(), "apple.p8")
	must(t, os.WriteFile(keyFile, []byte(strings.ReplaceAll(pem, "\n", "\r\n")), 0o600))
	const client = "client_id = 'id'\nclient_secret = 'secret'\n"
	const apple = "client_id = 'id'\nteam_id = 'TEAM123456'\nkey_id = 'KEY1234567'\n"
	s, err := parseServe(t, "[providers.google]\n"+client+"params = { access_type = 'offline' }\nlink_by_email = true\n"+
		"[providers.microsoft]\n"+client+"tenant = 'organizations'\ntenants = ['9122040d-6c67-4c5b-b112-36a304b66dad']\n"+
		"[providers.apple]\n"+apple+"private_key_file = '"+keyFile+"'\n"+
		"[providers.apple2]\ntype = 'apple'\n"+apple+"private_key = '''"+pem+"'''\n"+
		"[providers.github]\n"+client+"timeout = '5s'\n"+
		"[providers.gitlab]\n"+client+
		"[providers.code]\ntype = 'gitlab'\nlabel = 'Our GitLab'\nissuer = 'https://git.acme.example'\n"+client)
	must(t, err)
	want := []users.Provider{
		{Name: "google", Label: "Google", Issuer: "https://accounts.google.com", LinkByEmail: true},
		{Name: "microsoft", Label: "Microsoft", Tenants: []string{"9122040d-6c67-4c5b-b112-36a304b66dad"}},
		{Name: "apple", Label: "Apple", Issuer: "https://appleid.apple.com"},
		{Name: "apple2", Label: "Apple", Issuer: "https://appleid.apple.com"},
		{Name: "github", Label: "GitHub", Issuer: "https://github.com/login/oauth"},
		{Name: "gitlab", Label: "GitLab", Issuer: "https://gitlab.com"},
		{Name: "code", Label: "Our GitLab", Issuer: "https://git.acme.example"},
	}
	if diff := cmp.Diff(want, s.file.providers, cmpopts.IgnoreFields(users.Provider{}, "Connector")); diff != "" {
		t.Errorf("(-want +got):\n%s", diff)
	}
}
