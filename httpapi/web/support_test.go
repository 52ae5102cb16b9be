package web_test

import (
	"encoding/json"
	"errors"
	"fmt"
	"net/http"
	"net/url"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/userkit/userkit/httpapi/web"
	"github.com/userkit/userkit/users"
)

func TestTableFindsPeopleAsTheyAreTyped(t *testing.T) {
	f := newFixture(t, setup{})
	f.create(users.NewUser{Username: "u1", Name: "John Q. Public"})
	f.create(users.NewUser{Username: "u2", FirstName: "Aaron", LastName: "O’Neil"})
	page := f.signedIn("root").get("/account/admin/users")
	equal(t, "public john", usernames(page.press("Search", input{"search": "public,  john"})), "u1")
	equal(t, "o'neil", usernames(page.press("Search", input{"search": "o'neil"})), "u2")
	equal(t, "by the name as shown", usernames(page.click("Name")), "u2 u1 root")
}

func TestMoreFiltersCombineAndReachTheExport(t *testing.T) {
	f := newFixture(t, setup{config: users.Config{ProfileFields: []users.ProfileField{{Key: "company", Indexed: true}}}})
	day := func() string { return f.svc.Config().Now().UTC().Format(time.DateOnly) }
	f.create(users.NewUser{Username: "ann", Email: "ann@example.com", EmailVerified: true, Meta: users.Meta{}.With("company", "Acme")})
	first := f.named("ann").RegisteredAt.UTC().Format(time.DateOnly)
	f.wait(72 * time.Hour)
	before := day()
	f.create(users.NewUser{Username: "bob", Meta: users.Meta{}.With("company", "Acme").With("customer", "cus_7")})
	c := f.signedIn("root")
	page := c.get("/account/admin/users?sort=username")
	for _, tt := range []struct {
		want    string
		entered input
	}{
		{"ann bob", input{"meta.company": "Acme"}},
		{"ann", input{"meta.company": "Acme", "email_verified": "true"}},
		{"bob", input{"meta_key": "customer", "meta_value": "cus_7"}},
		{"ann root", input{"joined_to": first}},
		{"bob", input{"joined_from": before}},
		{"root", input{"seen_from": before}},
		{"ann bob", input{"seen_to": first}},
		{"", input{"second_factor": "true"}},
		{"ann bob root", input{"guest": "false"}},
	} {
		found := page.press("Apply", tt.entered).is(200)
		equal(t, fmt.Sprint("the table for ", tt.entered), usernames(found), tt.want)
		if tt.want != "" {
			equal(t, "the export's lines", strings.Count(found.click("Export CSV").body, "\r\n"), 1+len(strings.Fields(tt.want)))
		}
	}
	for _, query := range []string{"joined_to=May", "guest=perhaps", "meta_value=x"} {
		c.get("/account/admin/users?" + query).is(400)
		c.get("/account/admin/export?" + query).is(400)
	}
	mended := page.press("Apply", input{"search": "bob", "meta_value": "cus_7"}).is(400).faultAt("meta_key", "is required").
		press("Apply", input{"meta_key": "customer", "meta_value": ""}).is(400).faultAt("meta_value", "is required").
		press("Apply", input{"meta_value": "cus_7"})
	equal(t, "the table after the filters are corrected", usernames(mended)+" "+mended.value("search"), "bob bob")
	c.get("/account/admin/users?status=gone").is(400, "Status", "The list can't be shown").click("clear them").is(200, "3 users")
}

func TestEachFigureOfTheOverviewLeadsToItsList(t *testing.T) {
	f := newFixture(t, setup{config: users.Config{OpenRegistration: true, VerifyEmail: true, SecretKeys: secretKeys}})
	f.crowd(7)
	f.wait(40 * 24 * time.Hour)
	f.update(2, users.Patch{Status: new(users.StatusDisabled)})
	f.update(3, users.Patch{SuspendedUntil: new(time.Now().AddDate(1, 0, 0))})
	f.trash(4)
	f.add("ann")
	f.wait(48 * time.Hour)
	f.add("bob")
	f.signUp("cy", "cy@example.com")
	f.signedIn("bob")
	c := f.signedIn("root")
	f.turnOnApp(c.get("/account/security"))

	must(t, f.svc.Drain(t.Context()))
	page := c.get("/account/").at("/account/admin").is(200,
		"Users 10", "Seen in the last 30 days 2 20% of users", "With a second factor 1 10% of users", "Waiting mail 0",
		"Active 9", "Disabled 1", "Suspended 1", "Unclaimed 1", "In the trash 1", "3 users")
	followed := 0
	for _, link := range page.all("main")[0].all("a") {
		_, count, isBar := strings.Cut(link.attrs["aria-label"], ": ")
		if numbers := link.all("strong"); len(numbers) > 0 {
			count = numbers[0].text()
		} else if !isBar {
			continue
		}
		equal(t, "the rows behind "+link.attrs["href"], fmt.Sprint(len(c.get(link.attrs["href"]).is(200).column("username"))), count)
		followed++
	}
	equal(t, "figures and bars", followed, 4+5+2)
}

func TestSuspensionIsSetShownAndLifted(t *testing.T) {
	f := newFixture(t, setup{})
	ann, bob := f.add("ann"), f.add("bob")
	f.add("sam", "support")
	hers, c := f.signedIn("ann"), f.signedIn("sam")
	page := c.get(pageOf(ann)).click("Suspend…").
		press("Suspend", input{"suspended_until": "2001-01-01T00:00", "suspension_reason": "Spam <b>"}).is(400).faultAt("suspended_until", "in the future").
		press("Suspend", input{"suspended_until": "2999-01-02T03:04"}).is(200, "Suspended until 2 Jan 2999, 03:04 UTC. Spam <b>")
	hers.get("/account/profile").at("/account/sign-in")
	f.passwordStep("ann", "/account/").is(403, "Spam <b>")
	equal(t, "the reason in the form", page.click("Change the suspension…").value("suspension_reason"), "Spam <b>")
	page.press("Lift the suspension", nil).is(200, "The suspension is lifted.")
	f.passwordStep("ann", "/account/").at("/account/profile")
	c.get("/account/admin/users/1/suspend").is(403)

	c.get("/account/admin/users").press("Continue", input{"action": "suspend", "id": ticks(ann, bob)}).press("Suspend", nil).is(200, "2 of 2")
	equal(t, "the suspended", usernames(c.get("/account/admin/users?status=suspended")), "bob ann")
}

func impersonating(t *testing.T, options *web.Options) (*fixture, *reply) {
	f := newFixture(t, setup{config: users.Config{Impersonation: true, SecretKeys: secretKeys}, options: options})
	ann := f.add("ann")
	return f, f.signedIn("root").get(pageOf(ann)).click("Act as this user…").
		press("Act as this user", nil).is(400).faultAt("reason", "is required").
		press("Act as this user", input{"reason": "Request 4711"}).at("/account/profile").is(200, "You are root, acting as ann.")
}

func TestImpersonationHasABannerAndAWayBack(t *testing.T) {
	for _, options := range []*web.Options{nil, firstReleaseFrame(t)} {
		f, page := impersonating(t, options)
		for path, reached := range crawl(page.client, "/account/") {
			equal(t, "the way back from "+path, reached.is(200).offers("Back to my own account"), true)
			equal(t, "credentials are offered at "+path, reached.offers("Change password") || reached.offers("Change email"), false)
		}
		for _, path := range []string{"admin/users", "keys", "data", "reauthenticate"} {
			page.client.get("/account/"+path).is(403, "acting as ann")
		}
		page.client.get("/account/authenticator").at("/account/security")
		f.signedIn("ann").get("/account/sessions").is(200, "Staff, acting as this user", "Request 4711")
		page.press("Save changes", input{"name": "Ann"}).press("Back to my own account", nil).at("/account/admin/users/2").
			click("History").is(200, "Impersonated", "impersonated by root")
	}
}

func TestImpersonationLeadsHomeOnlyWhereThePolicyAllowsIt(t *testing.T) {
	for home, want := range map[string]string{
		"/app": "/app", "http://example.com": "http://example.com", "https://app.example.com/x": "https://app.example.com/x",
		"https://www.example.com": "/account/", "http://example.com.test": "/account/", "": "/account/",
	} {
		options := &web.Options{HomeURL: home}
		options.ReturnOrigins = []string{"https://app.example.com"}
		f := newFixture(t, setup{config: users.Config{Impersonation: true}, options: options})
		started := f.signedIn("root").post(pageOf(f.add("ann"), "impersonate"), url.Values{"reason": {"Request 4711"}}).is(303)
		equal(t, "the redirect for the home "+home, started.header.Get("Location"), want)
	}
}

func TestSigningOutOfAnImpersonationLeavesNoWayBack(t *testing.T) {
	f, page := impersonating(t, nil)
	page.client.get("/account/sign-out").press("Sign out", nil).is(200, "You are signed out.")
	page.press("Back to my own account", nil).at("/account/sign-in")
	sessions, err := f.svc.Sessions(t.Context(), users.System, users.ByID(1))
	must(t, err)
	equal(t, "root's sessions", len(sessions), 0)

	f, page = impersonating(t, nil)
	_, err = f.svc.RevokeSessions(t.Context(), users.System, users.ByLogin("ann"))
	must(t, err)
	page.press("Back to my own account", nil).at("/account/sign-in")
}

func TestTheReturnCookieDoesNotRevealTheOwnSession(t *testing.T) {
	f, page := impersonating(t, nil)
	cookies := page.client.jar.Cookies(page.url)
	i := slices.IndexFunc(cookies, func(cookie *http.Cookie) bool { return cookie.Name == "userkit_return" })
	if i < 0 {
		t.Fatalf("there is no return cookie among %v", cookies)
	}
	_, err := f.svc.Authenticate(t.Context(), users.Actor{}, users.Proof{Token: users.Secret(cookies[i].Value)})
	equal(t, "it is refused as a token", errors.Is(err, users.ErrUnauthenticated), true)
}

func TestPersonalDataIsADownload(t *testing.T) {
	f := newFixture(t, setup{})
	ann := f.add("ann")
	f.add("aud", "auditor")
	for _, file := range []*reply{
		f.signedIn("ann").get("/account/profile").click("Download"), f.signedIn("root").get(pageOf(ann)).click("Download their data"),
	} {
		var data struct{ User struct{ Email string } }
		must(t, json.Unmarshal([]byte(file.is(200).body), &data))
		equal(t, "the email", data.User.Email, "ann@example.com")
		equal(t, "it is a download", strings.HasPrefix(file.header.Get("Content-Disposition"), "attachment"), true)
	}
	f.signedIn("aud").get(pageOf(ann, "data")).is(403)
}

func TestAfterAnImportAllWithoutAPasswordAreInvited(t *testing.T) {
	f := newFixture(t, setup{})
	c := f.signedIn("root")
	file := "username,email,password,groups\nann,ann@example.com,,A\nbob,bob@example.com," + password + ",\ncy,cy@example.com,,\n"
	after := c.get("/account/admin/import").press("Check the file", input{"file": file}).press("Import", nil)
	c.get("/account/admin/users?group=A").click("Invite…").is(200, "The list has 1 user.").
		press("Mail the invitations", nil).is(200, "1 invitation is on its way.", "1 user found")
	after.click("Invite them…").press("Mail the invitations", nil).is(200, "1 invitation is on its way.")
	f.link(users.MailInvitation, "cy@example.com")
}
