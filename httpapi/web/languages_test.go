package web_test

import (
	"io/fs"
	"os"
	"regexp"
	"strings"
	"testing"

	"github.com/userkit/userkit/httpapi/web"
	"github.com/userkit/userkit/i18n"
	"github.com/userkit/userkit/users"
)

// catalog has the built-in languages, with some wording that the tests can rely on.
func catalog(t *testing.T) *i18n.Catalog {
	t.Helper()
	c, err := i18n.New(&i18n.Options{Messages: files(map[string]string{
		"de.json": `{"Sign in": "Anmelden", "Create account": "Konto anlegen", "Save changes": "Speichern", "Password": "Passwort",
			"@fielderror": "{field} {problem}", "is required": "fehlt", "Your changes are saved.": "Gespeichert.", "Not found": "Nicht gefunden"}`,
		"ar.json": `{"Save changes": "حفظ"}`,
		"en.json": `{"Who changed which account, and when.": "The paper trail."}`,
		"nl.json": `{"Audit log": "Logboek"}`,
	})})
	must(t, err)
	return c
}

func (r *reply) language() string {
	html := r.all("html")[0]
	return html.attrs["lang"] + " " + html.attrs["dir"]
}

func TestLanguageIsTheUsersOrElseTheBrowsers(t *testing.T) {
	f := newFixture(t, setup{config: users.Config{OpenRegistration: true}, options: &web.Options{Languages: catalog(t)}})
	c := f.stranger()
	c.header.Set("Accept-Language", "fi, de-AT;q=0.8")
	c.get("/account/nowhere").is(404, "Nicht gefunden")
	page := c.get("/account/sign-up").press("Konto anlegen", input{"username": "ann"}).is(400).faultAt("password", "Passwort fehlt.")
	equal(t, "the header", page.header.Get("Content-Language"), "de")
	page.press("Konto anlegen", input{"password": password}).is(200)
	equal(t, "the stored locale", f.named("ann").Locale, "de")

	c.header.Set("Accept-Language", "fr")
	page = c.get("/account/profile")
	equal(t, "the language by the locale", page.language(), "de ltr")
	page = page.press("Speichern", input{"locale": "ar"})
	equal(t, "the chosen language", page.language(), "ar rtl")
	equal(t, "the language with no locale", page.press("حفظ", input{"locale": ""}).language(), "fr ltr")

	f.update(f.named("ann").ID, users.Patch{Locale: new("de_CH")})
	c.get("/account/profile").press("Speichern", input{"name": "Ann"}).is(200, "Gespeichert.")
	equal(t, "a locale that the list lacks", f.named("ann").Locale, "de_CH")
}

func TestLanguagesAreOffByDefault(t *testing.T) {
	f := newFixture(t, setup{config: users.Config{OpenRegistration: true}})
	c := f.stranger()
	c.header.Set("Accept-Language", "de")
	page := c.get("/account/sign-up").press("Create account", input{"username": "ann", "password": password})
	equal(t, "the language", page.language(), "en ltr")
	equal(t, "choices of language", len(page.with("name", "locale")), 0)
	equal(t, "the stored locale", f.named("ann").Locale, "")
}

func TestConsoleIsInEnglishUnlessTheHostTranslatesIt(t *testing.T) {
	c := newFixture(t, setup{options: &web.Options{Languages: catalog(t)}}).signedIn("root")
	c.header.Set("Accept-Language", "ar")
	equal(t, "the console for Arabic", c.get("/account/admin/events").is(200, "The paper trail.").language(), "en ltr")
	c.header.Set("Accept-Language", "nl")
	equal(t, "the console for Dutch", c.get("/account/admin/events").is(200, "Logboek").language(), "nl ltr")
}

func TestTemplatesHaveNoTextOutsideTheCatalog(t *testing.T) {
	notText := regexp.MustCompile(`(?s)\{\{define "control-attributes".*?\{\{- end\}\}|<pre>.*?</pre>|\{\{.*?\}\}`)
	tags, spoken := regexp.MustCompile(`(?s)<.*?>`), regexp.MustCompile(`(aria-label|title|placeholder|alt)="[^"]*\pL[^"]*"`)
	for _, name := range templateFiles(t) {
		source, err := os.ReadFile(name)
		must(t, err)
		markup := notText.ReplaceAllString(string(source), "")
		equal(t, "the untranslated attribute in "+name, spoken.FindString(markup), "")
		equal(t, "the untranslated text in "+name, regexp.MustCompile(`\pL.*`).FindString(tags.ReplaceAllString(markup, "")), "")
	}
}

func templateFiles(t *testing.T) (names []string) {
	t.Helper()
	must(t, fs.WalkDir(os.DirFS("."), "templates", func(name string, _ fs.DirEntry, err error) error {
		if strings.HasSuffix(name, ".html") {
			names = append(names, name)
		}
		return err
	}))
	equal(t, "templates are found", len(names) > 20, true)
	return names
}

// The folder has the templates as the first release had them, which is
// what hosts started from. Never edit it.
var firstReleaseTemplates = os.DirFS("testdata/first-release")

// firstReleaseFrame is those of them that every page is made of.
func firstReleaseFrame(t *testing.T) *web.Options {
	return &web.Options{Templates: firstRelease(t, func(name string) bool {
		return name == "layout.html" || name == "form.html" || name == "field.html" || name == "sign-up.html"
	})}
}

func firstRelease(t *testing.T, wanted func(name string) bool) fs.FS {
	names, err := fs.Glob(firstReleaseTemplates, "*.html")
	must(t, err)
	sources := map[string]string{}
	for _, name := range names {
		if source, err := fs.ReadFile(firstReleaseTemplates, name); wanted(name) {
			must(t, err)
			sources[name] = string(source)
		}
	}
	return files(sources)
}

func TestTemplatesOfTheFirstReleaseKeepWorking(t *testing.T) {
	t.Run("all", func(t *testing.T) { useFirstRelease(t, firstReleaseTemplates) })
	t.Run("with today's parts", func(t *testing.T) {
		useFirstRelease(t, firstRelease(t, func(name string) bool { return name != "parts.html" }))
	})
}

func useFirstRelease(t *testing.T, templates fs.FS) {
	f := newFixture(t, setup{
		config:  users.Config{OpenRegistration: true, VerifyEmail: true, SelfDelete: true},
		options: &web.Options{Templates: templates, Languages: catalog(t)},
	})
	c := f.stranger()
	c.get("/account/").click("Create an account").
		press("Create account", input{"username": "ann", "email": "ann@example.com", "password": password}).is(200, "finish signing up")
	c.get(f.link(users.MailVerification, "ann@example.com")).press("Confirm email", nil).
		press("Sign in", input{"login": "ann", "password": password}).at("/account/profile")
	c.get("/account/reset-password?token=x").is(400, "no longer works")
	c.get("/account/nowhere").is(404, "Signed in as ann")

	root := f.signedIn("root")
	for _, page := range crawl(root, "/account/", "/account/sign-out", "/account/forgot-password") {
		page.is(200)
	}
	root.get("/account/admin/import").press("Check the file", input{"file": "username\nbob\n"}).press("Import", nil).is(200, "1 created")
	equal(t, "by name", usernames(root.get("/account/admin/users").click("Name")), "ann bob root")
	stale := root.get("/account/profile")
	f.update(1, users.Patch{Name: new("Root")})
	stale.press("Save changes", input{"name": "Boss"}).is(409, "went from nothing to Root")

	german := f.stranger()
	german.header.Set("Accept-Language", "de")
	german.get("/account/").is(200, "Anmelden", "Passwort")
}
