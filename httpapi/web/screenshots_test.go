//go:build screenshots

package web_test

import (
	"encoding/json"
	"flag"
	"net/netip"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/chromedp/cdproto/emulation"
	"github.com/chromedp/chromedp"

	"github.com/userkit/userkit/httpapi/web"
	"github.com/userkit/userkit/users"
)

var screenshots = flag.String("screenshots", filepath.Join(os.TempDir(), "userkit-screenshots"), "the folder for the screenshots")

// TestScreenshots walks through every page, for a person to look at. It fails if
// a page is wider than the window.
func TestScreenshots(t *testing.T) {
	must(t, os.MkdirAll(*screenshots, 0o755))
	b := newTab(t, setup{
		config:  users.Config{OpenRegistration: true, SelfDelete: true},
		options: &web.Options{SiteName: "Acme"},
	})
	b.populate()
	b.shootEntrances()
	b.shootConsole()
	b.shootAccount()
}

func (b *tab) populate() {
	const people = `Hannah Schmidt,Kwame Mensah,Lucía Fernández,Oliver Bennett,Mei Lin,Ivan Petrov,Fatima Zahra,Noah Williams,
		Ingrid Larsen,Diego Rossi,Aiko Sato,Samuel Cohen,Nadia Karimi,Liam Murphy,Chloé Martin,Arjun Patel,Elif Yilmaz,
		Jonas Weber,Grace Kim,Mateo Silva,Zoe Anderson,Omar Haddad,Freya Nilsson,Daniel Osei,Yuki Tanaka,Marcus Hall,
		Sofia Marino,Tomas Novak,Priya Nair`
	roles := []string{"member", "support", "member", "member", "manager", "member", "auditor", "member", "admin"}
	groups := [][]string{{"Design"}, nil, {"Engineering"}, {"Sales"}, nil}
	b.wait(-360 * 24 * time.Hour)
	b.update(1, users.Patch{Username: new("amara"), Name: new("Amara Okafor"), Email: new("amara@example.com")})
	var ids []int64
	for i, name := range strings.Split(people, ",") {
		b.wait(12 * 24 * time.Hour)
		name = strings.TrimSpace(name)
		username := strings.NewReplacer("í", "i", "é", "e").Replace(strings.ToLower(strings.Fields(name)[0]))
		ids = append(ids, b.create(users.NewUser{
			Username: username, Name: name, Email: username + "@example.com", EmailVerified: true, Password: password,
			Roles: roles[i%len(roles):][:1], Groups: groups[i%len(groups)],
		}).ID)
	}
	client := users.Client{Addr: netip.MustParseAddr("203.0.113.7"), UserAgent: "Mozilla/5.0 (Macintosh) Firefox/140.0"}
	for i, id := range ids {
		b.ahead.Store(-int64(i*7%11) * int64(i*7%11) * int64(97*time.Minute))
		_, err := b.svc.StartSession(b.t.Context(), users.System.WithClient(client), users.ByID(id))
		must(b.t, err)
	}
	b.ahead.Store(0)
	b.update(b.named("yuki").ID, users.Patch{Status: new(users.StatusDisabled)})
	b.update(b.named("priya").ID, users.Patch{
		URL: new("https://example.com/priya"), Location: new("Bengaluru"), Meta: users.Meta{"plan": json.RawMessage(`"team"`)},
	})
}

func (b *tab) shootEntrances() {
	b.shootAt("/account/sign-up", "/account/forgot-password", "/account/resend-confirmation", "/account/check-mail", "/account/nowhere")
	b.open("/account/reset-password?token=used")
	b.shoot("dead-link")
	ctx, ivan := b.t.Context(), users.ByLogin("ivan")
	must(b.t, b.svc.RequestPasswordReset(ctx, users.System, ivan))
	must(b.t, b.svc.Invite(ctx, users.System, ivan))
	b.open(b.link(users.MailReset, "ivan@example.com"))
	b.shoot("reset-password")
	b.open(b.link(users.MailInvitation, "ivan@example.com"))
	b.shoot("accept-invitation")
	b.open("/account/confirm-email?token=any")
	b.shoot("confirm-email")
	b.shootAt("/account/sign-in")
	b.signIn("amara", "wrong")
	b.shoot("sign-in-refused")
	b.signIn("amara", password)
}

func (b *tab) shootConsole() {
	b.shoot("users")
	b.save("console", 1400, 824, "light", chromedp.CaptureScreenshot())
	run(b, chromedp.EmulateViewport(390, 800))
	run(b, chromedp.Click(chromedp.CSS(".menu-button")))
	b.save("menu-phone", 390, 800, "light", chromedp.CaptureScreenshot())
	b.open("/account/admin/users?search=nobody")
	b.shoot("users-none")
	b.open("/account/admin/users?status=trashed")
	b.shoot("trash-empty")

	priya := b.named("priya")
	b.open(pageOf(priya))
	b.shoot("user")
	b.update(priya.ID, users.Patch{Location: new("Mumbai"), Groups: &[]string{"Support"}})
	b.fill(input{"location": "Chennai"})
	b.press("Save changes")
	b.shoot("user-stale")
	b.shootAt(pageOf(priya, "access"), pageOf(priya, "erase"), pageOf(priya, "trash"))
	b.press("Move to the trash")
	b.shoot("user-trashed")
	b.press("History")
	b.shoot("user-events")
	b.shootAt("/account/admin/events", "/account/admin/users/new")
	b.fill(input{"username": "ivan", "email": "ivan at home", "password": "short"})
	b.press("Create user")
	b.shoot("new-refused")

	b.shootAt("/account/admin/import")
	b.choose("file", "faulty.csv", []byte("username,email,roles,shoe size\ncy,cy at home,member,40\nivan,,boss,44\n"))
	b.press("Check the file")
	b.shoot("import-faults")
	b.choose("file", "users.csv", []byte("username,email\ncy,cy@example.com\n"))
	b.press("Check the file")
	b.shoot("import-preview")

	long := b.create(users.NewUser{
		Username: strings.Repeat("longname", 20), Name: strings.Repeat("Wolfeschlegelstein", 9), Email: strings.Repeat("x", 60) + "@example.com",
		Groups: []string{strings.Repeat("group", 20), "b", "c", "d"}, URL: "https://example.com/" + strings.Repeat("path", 40),
	})
	b.create(users.NewUser{Username: "layla", Name: "ليلى حسن"})
	b.open("/account/admin/users?search=l")
	b.shoot("users-long")
	b.open(pageOf(long))
	b.shoot("user-long")
	b.open("/account/admin/users?page=2")
	b.shoot("users-last")
}

func (b *tab) shootAccount() {
	b.shootAt("/account/security", "/account/sessions", "/account/delete-account", "/account/sign-out", "/account/keys")
	b.fill(input{"name": "Nightly sync"})
	b.press("Create key")
	b.shoot("keys-new")
	b.open("/account/profile")
	b.choose("avatar-avatar", "me.png", picture(b.t))
	b.press("Upload")
	b.shoot("profile")
}

// shootAt names each screenshot for the end of its path.
func (b *tab) shootAt(paths ...string) {
	for _, path := range paths {
		b.open(path)
		b.shoot(filepath.Base(path))
	}
}

func (b *tab) shoot(name string) {
	b.t.Helper()
	b.save(name+"-phone", 390, 700, "light", chromedp.FullScreenshot(100))
	b.save(name+"-tablet", 1024, 720, "light", chromedp.FullScreenshot(100))
	b.save(name+"-dark", 1280, 720, "dark", chromedp.FullScreenshot(100))
	b.save(name+"-desktop", 1280, 720, "light", chromedp.FullScreenshot(100))
}

func (b *tab) save(name string, width, height int64, scheme string, capture chromedp.Action[[]byte]) {
	b.t.Helper()
	run(b, chromedp.EmulateViewport(width, height))
	_, err := chromedp.Call(b.ctx, emulation.SetEmulatedMedia, emulation.SetEmulatedMediaParams{
		Features: []*emulation.MediaFeature{{Name: "prefers-color-scheme", Value: scheme}},
	})
	must(b.t, err)
	const overflows = `[document.documentElement, ...document.querySelectorAll(".card")].some(e => e.scrollWidth > e.clientWidth)`
	equal(b.t, name+" scrolls sideways", run(b, chromedp.Evaluate[bool](overflows)), false)
	must(b.t, os.WriteFile(filepath.Join(*screenshots, name+".png"), run(b, capture), 0o644))
}
