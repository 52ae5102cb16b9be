package web_test

import (
	"encoding/json"
	"net/http"
	"net/url"
	"strings"
	"testing"

	"github.com/userkit/userkit/httpapi/web"
	"github.com/userkit/userkit/users"
)

// crawl opens every page that links lead to from the starts, once for each path.
func crawl(c *client, starts ...string) map[string]*reply {
	c.t.Helper()
	pages := map[string]*reply{}
	for queue := starts; len(queue) > 0; queue = queue[1:] {
		path, _, _ := strings.Cut(queue[0], "?")
		if pages[path] != nil || !strings.HasPrefix(path, "/") {
			continue
		}
		pages[path] = c.get(queue[0])
		for _, link := range pages[path].all("a") {
			queue = append(queue, link.attrs["href"])
		}
	}
	return pages
}

// The client fails any page that has a script or an event handler.
func TestMarkupShowsAsText(t *testing.T) {
	const markup = `"'><script>alert(1)</script><img src=x onerror=alert(1)>`
	f := newFixture(t, setup{config: users.Config{SelfDelete: true}, options: &web.Options{SiteName: markup}})
	eve := f.create(users.NewUser{
		Username: markup, Email: "eve@example.com", Password: password, Name: markup, FirstName: markup, LastName: markup,
		Nickname: markup, Description: "</textarea>" + markup, Location: markup, ExternalID: markup, Roles: []string{"admin"},
		Groups: []string{markup}, ExtraCapabilities: []string{markup}, Meta: users.Meta{markup: json.RawMessage(`"<script>"`)},
	})
	c := f.stranger()
	c.header.Set("User-Agent", markup)
	c.get("/account/sign-in?next="+url.QueryEscape("/"+markup)).press("Sign in", input{"login": markup, "password": "wrong"}).is(401)
	c.get("/account/sign-in").press("Sign in", input{"login": markup, "password": password})
	c.get("/account/keys").press("Create key", input{"name": markup}).is(200, markup)

	pages := crawl(c, "/account/", "/account/sign-out")
	for _, path := range []string{"/account/sessions", "/account/admin/events", pageOf(eve, "access"), pageOf(eve, "erase")} {
		if pages[path] == nil {
			t.Errorf("no link leads to %s", path)
		}
	}
	for _, page := range pages {
		if page.header.Get("Content-Disposition") == "" {
			page.is(200, markup)
		}
	}
	equal(t, "the description", pages["/account/profile"].value("description"), eve.Description)
	equal(t, "the search", c.get("/account/admin/users?search="+url.QueryEscape(markup)).value("search"), markup)
	c.get("/account/admin/import").press("Check the file", input{"file": "username,roles,<script>\nx,<script>,y\n"}).is(400, "<script>")

	stale := pages[pageOf(eve)]
	f.update(eve.ID, users.Patch{Name: new(markup + "!")})
	stale.press("Save changes", input{"name": markup + "?"}).is(409, markup+"!", markup+"?")
}

func TestOnlyWebAddressesBecomeLinks(t *testing.T) {
	f := newFixture(t, setup{})
	c := f.signedIn("root")
	for address, linked := range map[string]bool{"https://ann.example/me": true, "HTTP://ann.example": true, "ann.example/me": false} {
		f.update(1, users.Patch{URL: &address})
		equal(t, "a link to "+address, c.get("/account/admin/users/1").offers(address), linked)
	}
}

func TestReturnAddressStaysOnTheSite(t *testing.T) {
	f := newFixture(t, setup{config: users.Config{OpenRegistration: true}})
	const home = "/account/"
	for next, want := range map[string]string{
		"/notes?tab=2&from=https://example.com//x": "/notes?tab=2&from=https://example.com//x",
		"/":                     "/",
		"":                      home,
		"notes":                 home,
		"//other.example":       home,
		"///other.example":      home,
		`/\other.example`:       home,
		`\\other.example`:       home,
		"/\t/other.example":     home,
		"/\n/other.example":     home,
		"\x20//other.example":   home,
		"/.//other.example":     home,
		"https://other.example": home,
		"https:other.example":   home,
		"javascript:alert(1)":   home,
	} {
		c := f.stranger()
		posted := c.post("/account/sign-in", url.Values{"login": {"root"}, "password": {password}, "next": {next}})
		equal(t, "the way on from "+next, posted.header.Get("Location"), want)
		for _, page := range []string{"/account/sign-in", "/account/sign-up"} {
			opened := c.send(http.MethodGet, page+"?next="+url.QueryEscape(next), "", nil)
			equal(t, "the way past "+page+" to "+next, opened.header.Get("Location"), want)
		}
	}
}

func TestEveryFormRefusesOtherOrigins(t *testing.T) {
	f := newFixture(t, setup{config: users.Config{OpenRegistration: true, SelfDelete: true}})
	f.add("ann")
	must(t, f.svc.Invite(t.Context(), users.System, users.ByLogin("ann")))
	invitation := strings.TrimPrefix(f.link(users.MailInvitation, "ann@example.com"), "http://example.com")
	forms := 0
	for c, starts := range map[*client][]string{
		f.stranger():       {"/account/", invitation, "/account/confirm-email?token=x", "/account/resend-confirmation"},
		f.signedIn("root"): {"/account/"},
	} {
		for _, page := range crawl(c, starts...) {
			for _, form := range page.with("method", "post") {
				forms++
				values, _ := form.values(t, nil)
				for _, header := range []http.Header{
					{"Sec-Fetch-Site": {"cross-site"}, "Origin": {"null"}},
					{"Sec-Fetch-Site": {"same-site"}, "Origin": {"http://blog.example.com"}},
					{"Origin": {"http://other.example"}},
				} {
					c.header = header
					c.post(form.attrs["action"], values).is(403, "sent from another site")
				}
			}
		}
	}
	if forms < 30 {
		t.Errorf("only %d forms were found", forms)
	}
}

func TestPagesWithATokenSendNoReferrerYetCanPost(t *testing.T) {
	f := newFixture(t, setup{})
	must(t, f.svc.RequestPasswordReset(t.Context(), users.System, users.ByID(1)))
	link := f.link(users.MailReset, "root@example.com")
	c := f.stranger()
	for _, address := range []string{link, "/account/reset-password?token=x", "/account/accept-invitation?token=x", "/account/confirm-email?token=x"} {
		equal(t, "the policy of "+address, c.get(address).header.Get("Referrer-Policy"), "no-referrer")
	}
	equal(t, "the policy of other pages", c.get("/account/sign-in").header.Get("Referrer-Policy"), "same-origin")

	page := c.get(link)
	form := page.all("form")[0]
	values, _ := form.values(t, input{"new_password": newPassword})
	other := f.stranger()
	c.header.Set("Origin", "null")
	other.header.Set("Origin", "null")
	other.post(form.attrs["action"], values).is(403)
	other.post(form.attrs["action"], values).is(403) // now with a cookie, but its own
	c.post("/account/reset-password", values).is(403)
	c.post("/account/sign-in?"+strings.Split(form.attrs["action"], "?")[1], values).is(403)
	page.press("Set password", input{"new_password": newPassword}).is(200, "Your password is set.")
}

func TestRepliesOtherThanPagesHaveTheHeadersToo(t *testing.T) {
	f := newFixture(t, setup{})
	c := f.signedIn("root")
	for _, address := range []string{"/account/", "/account/admin/export", "/account/assets/style.css", "/account/assets/logo"} {
		c.send(http.MethodGet, address, "", nil).checkHeaders()
	}
	c.send(http.MethodDelete, "/account/profile", "", nil).is(405)
	c.get("/account/nowhere").is(404, "no page at this address")

	style := c.get(c.get("/account/").with("rel", "stylesheet")[0].attrs["href"])
	equal(t, "the caching of the stylesheet", style.header.Get("Cache-Control"), "public, max-age=31536000, immutable")
}

func TestFlashIsShownOnceAndOnlyInOurWords(t *testing.T) {
	f := newFixture(t, setup{})
	c := f.signedIn("root")
	c.get("/account/sign-out").press("Sign out", nil).is(200, "You are signed out.")
	equal(t, "flashes at the second look", len(c.get("/account/sign-in").with("role", "status")), 0)
	c.header.Set("Cookie", "userkit_flash=Call-this-number")
	equal(t, "flashes from a planted cookie", len(c.get("/account/sign-in").with("role", "status")), 0)
}
