package main

import (
	"bytes"
	"image"
	"image/png"
	"io"
	"net"
	"net/http"
	"net/http/cookiejar"
	"net/http/httptest"
	"net/url"
	"os"
	"path/filepath"
	"regexp"
	"strconv"
	"strings"
	"testing"

	"github.com/userkit/userkit/internal/providertest"
	"github.com/userkit/userkit/users"
)

const password = "seven herons wading"

// A site is the application, running until the test ends.
type site struct {
	*app
	t        *testing.T
	dir, url string
}

func start(t *testing.T) *site {
	server := httptest.NewUnstartedServer(nil)
	s := &site{t: t, dir: t.TempDir(), url: "http://localhost:" + strconv.Itoa(server.Listener.Addr().(*net.TCPAddr).Port)}
	var err error
	s.app, err = openApp(t.Context(), s.dir, s.url)
	check(t, err)
	server.Config.Handler = s.routes()
	server.Start()
	t.Cleanup(func() {
		server.Close()
		check(t, s.close())
	})
	return s
}

// mails returns the text of all mails of a kind.
func (s *site) mails(kind string) (texts []string) {
	check(s.t, s.users.Drain(s.t.Context()))
	names, err := filepath.Glob(filepath.Join(s.dir, "mail", "*-"+kind+"-*.eml"))
	check(s.t, err)
	for _, name := range names {
		text, err := os.ReadFile(name)
		check(s.t, err)
		texts = append(texts, string(text))
	}
	return texts
}

// A browser keeps cookies and follows redirects.
type browser struct {
	*site
	client   http.Client
	language string
	at       string // the path of the last page
}

func (s *site) browser(language string) *browser {
	jar, err := cookiejar.New(nil)
	check(s.t, err)
	return &browser{site: s, client: http.Client{Jar: jar}, language: language}
}

// open gets a page, or posts a form to it, and fails unless the answer has all the texts.
func (b *browser) open(path string, form url.Values, texts ...string) string {
	b.t.Helper()
	method := http.MethodGet
	if form != nil {
		method = http.MethodPost
	}
	r, err := http.NewRequestWithContext(b.t.Context(), method, b.url+path, strings.NewReader(form.Encode()))
	check(b.t, err)
	r.Header.Set("Content-Type", "application/x-www-form-urlencoded")
	r.Header.Set("Accept-Language", b.language)
	response, err := b.client.Do(r)
	check(b.t, err)
	defer response.Body.Close()
	page, err := io.ReadAll(response.Body)
	check(b.t, err)
	b.at = response.Request.URL.RequestURI()
	wantText(b.t, string(page), texts...)
	return string(page)
}

func signUpForm(username, email string) url.Values {
	return url.Values{
		"name": {strings.ToUpper(username)}, "username": {username}, "email": {email}, "password": {password},
		"meta.company": {"Initech"}, "meta.terms": {"true"},
	}
}

// join signs up, follows the mailed link, and signs in.
func (b *browser) join(username string) {
	b.t.Helper()
	b.open("/account/sign-up", nil)
	b.open("/account/sign-up", signUpForm(username, username+"@initech.example"))
	sent := b.mails("verification")
	if len(sent) == 0 {
		b.t.Fatalf("%s got no mail", username)
	}
	link := find(b.t, sent[len(sent)-1], `/account/confirm-email\?token=[\w-]+`)
	b.open(link, nil)
	b.open(link, url.Values{})
	b.open("/account/sign-in", url.Values{"login": {username}, "password": {password}})
}

func TestFromSignUpToASharedTable(t *testing.T) {
	s := start(t)
	ann, bob := s.browser("de"), s.browser("en")
	ann.open("/", nil, `lang="de"`, `type="password"`)
	ann.open("/account/sign-up", nil, "Firma", "Nutzungsbedingungen")
	ann.join("ann")
	if welcomes := s.mails("welcome"); len(welcomes) != 1 {
		t.Fatalf("got %d welcomes, want 1", len(welcomes))
	} else {
		wantText(t, welcomes[0], "Ihr Konto für Initech ist bereit")
	}
	ann.open("/projects", url.Values{"title": {"<Apollo>"}}, "1 Projekt", "&lt;Apollo&gt;")
	ann.open("/account/security", nil, "Passkey")
	ann.open("/api/users/me/totp", url.Values{}, "otpauth://")
	ann.open("/api/users/me/passkey-challenges", url.Values{}, `"localhost"`)
	ann.open("/api/users/me/data", nil, "Apollo")

	var picture bytes.Buffer
	check(t, png.Encode(&picture, image.NewGray(image.Rect(0, 0, 4, 4))))
	owner, err := s.users.Update(t.Context(), users.System, users.ByLogin("ann"), users.Patch{Avatar: &users.NewAvatar{Data: picture.Bytes()}})
	check(t, err)
	bob.join("bob")
	page := bob.open("/", nil, "1 project", "ANN", "Initech")
	bob.open(strings.ReplaceAll(find(t, page, `/api/users/\d+/avatar[^"]*`), "&amp;", "&"), nil, "PNG")

	_, err = s.users.Delete(t.Context(), users.System, users.ByID(owner.ID), users.DeleteOptions{Force: true})
	check(t, err)
	bob.open("/", nil, "0 projects")
}

func TestSignUpFollowsTheRules(t *testing.T) {
	s := start(t)
	visitor := s.browser("en")
	noTerms := signUpForm("ann", "ann@initech.example")
	noTerms.Del("meta.terms")
	for _, form := range []url.Values{signUpForm("ann", "ann@gmail.com"), noTerms} {
		visitor.open("/account/sign-up", form, `aria-invalid="true"`)
	}
	if sent := s.mails("*"); len(sent) > 0 {
		t.Errorf("a refused sign-up sent mail:\n%s", sent)
	}
}

func TestTheOptionalProvider(t *testing.T) {
	sso := providertest.New(t)
	t.Setenv("OIDC_ISSUER", sso.Issuer)
	t.Setenv("OIDC_CLIENT_ID", providertest.ClientID)
	t.Setenv("OIDC_CLIENT_SECRET", providertest.ClientSecret)
	s := start(t)
	ann := s.browser("en")
	ann.open("/", nil, "Company sign-in")
	ann.open("/account/providers/sso/start?next=/", nil, "I accept the terms") // the provider can't answer that
	ann.open(ann.at, signUpForm("ann", "ann@example.com"), "0 projects")
	if welcomes := s.mails("welcome"); len(welcomes) != 1 {
		t.Errorf("got %d welcomes, want 1", len(welcomes))
	}
}

func check(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func wantText(t *testing.T, got string, texts ...string) {
	t.Helper()
	for _, text := range texts {
		if !strings.Contains(got, text) {
			t.Fatalf("%q is missing from:\n%s", text, got)
		}
	}
}

func find(t *testing.T, text, pattern string) string {
	t.Helper()
	found := regexp.MustCompile(pattern).FindString(text)
	if found == "" {
		t.Fatalf("nothing matches %s in:\n%s", pattern, text)
	}
	return found
}
