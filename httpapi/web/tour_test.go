package web_test

import (
	"encoding/json"
	"errors"
	"maps"
	"net/netip"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/chromedp/chromedp"

	"github.com/userkit/userkit/httpapi/web"
	"github.com/userkit/userkit/i18n"
	"github.com/userkit/userkit/internal/providertest"
	"github.com/userkit/userkit/users"
)

// A tour opens every page in a browser, in each of its notable states.
type tour struct {
	*tab
	provider *providertest.Provider
	stop     func(name string) // looks at the page that is open
}

// tours are the parts of the whole, each of which starts on a fresh site.
var tours = map[string]func(*tour){
	"entrances": (*tour).entrances,
	"account":   (*tour).account,
	"factors":   (*tour).factors,
	"console":   (*tour).console,
	"languages": (*tour).languages,
}

func takeTours(t *testing.T, look func(b *tab, name string)) {
	for _, name := range slices.Sorted(maps.Keys(tours)) {
		t.Run(name, func(t *testing.T) {
			languages, err := i18n.New(nil)
			must(t, err)
			config := users.Config{OpenRegistration: true, VerifyEmail: true, SelfDelete: true, SecretKeys: secretKeys, SignInCodes: true, Impersonation: true}
			config.RequireSecondFactor.Everyone = name == "factors"
			config.ProfileFields = slices.Clone(ownFields)
			config.ProfileFields[0].Required, config.ProfileFields[5].Required = false, false
			standIn := providertest.New(t)
			config.Providers = []users.Provider{corp(standIn.Issuer)}
			b := &tour{provider: standIn, tab: newTab(t, withPasskeys(t, setup{config: config, options: &web.Options{SiteName: "Acme", Languages: languages}}))}
			b.plugIn(true)
			b.withoutAutofill()
			b.stop = func(name string) { look(b.tab, name) }
			b.populate()
			tours[name](b)
		})
	}
}

func (b *tour) signInAsAdmin() {
	b.open("/account/sign-in")
	b.signIn("amara", password)
}

func (b *tour) populate() {
	const people = `Hannah Schmidt,Kwame Mensah,Lucía Fernández,Oliver Bennett,Mei Lin,Ivan Petrov,Fatima Zahra,Noah Williams,
		Ingrid Larsen,Diego Rossi,Aiko Sato,Samuel Cohen,Nadia Karimi,Liam Murphy,Chloé Martin,Arjun Patel,Elif Yilmaz,
		Jonas Weber,Grace Kim,Mateo Silva,Zoe Anderson,Omar Haddad,Freya Nilsson,Daniel Osei,Yuki Tanaka,Marcus Hall,
		Sofia Marino,Tomas Novak,Priya Nair`
	roles := []string{"member", "support", "member", "member", "manager", "member", "auditor", "member", "admin"}
	groups := [][]string{{"Design"}, nil, {"Engineering"}, {"Sales"}, nil}
	b.wait(-45 * 24 * time.Hour)
	b.update(1, users.Patch{Username: new("amara"), Name: new("Amara Okafor"), Email: new("amara@example.com")})
	var ids []int64
	for i, name := range strings.Split(people, ",") {
		b.wait(time.Duration(i*i%7*(i%3)) * 16 * time.Hour)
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
	_, err := b.svc.Register(b.t.Context(), users.Actor{}, users.Registration{Username: "newhire", Email: "newhire@example.com", Password: password})
	must(b.t, err)
	b.update(b.named("yuki").ID, users.Patch{Status: new(users.StatusDisabled)})
	b.update(b.named("priya").ID, users.Patch{
		URL: new("https://example.com/priya"), Location: new("Bengaluru"), Meta: users.Meta{"plan": json.RawMessage(`"team"`)},
	})
}

func (b *tour) entrances() {
	b.stopAt("/account/sign-up", "/account/forgot-password", "/account/resend-confirmation", "/account/check-mail", "/account/nowhere")
	b.open("/account/reset-password?token=used")
	b.stop("dead-link")
	ctx, ivan := b.t.Context(), users.ByLogin("ivan")
	must(b.t, b.svc.RequestPasswordReset(ctx, users.System, ivan))
	must(b.t, b.svc.Invite(ctx, users.System, ivan))
	b.open(b.link(users.MailReset, "ivan@example.com"))
	b.stop("reset-password")
	b.open(b.link(users.MailInvitation, "ivan@example.com"))
	b.stop("accept-invitation")
	b.open("/account/sign-up")
	b.fill(input{"username": "ann", "email": "ann@example.com", "password": password})
	b.press("Create account")
	b.open(b.link(users.MailVerification, "ann@example.com"))
	b.stop("confirm-email")
	b.open(b.link(users.MailVerification, "newhire@example.com"))
	b.stop("confirm-sign-up")
	b.provider.SignInAs(providertest.Claims{"sub": "1", "email": "ivan@example.com", "email_verified": true})
	b.open("/account/providers/corp/start")
	b.stop("provider-failed")
	b.provider.SignInAs(providertest.Claims{"sub": "2", "name": "Bo Chen"})
	b.open("/account/providers/corp/start")
	b.stop("provider-sign-up")
	b.stopAt("/account/sign-in")
	b.signIn("amara", "wrong")
	b.stop("sign-in-refused")
}

func (b *tour) console() {
	b.signInAsAdmin()
	b.stop("overview")
	b.open("/account/admin/users?seen_from=2020-01-01&search=an")
	b.stop("users-filtered")
	b.stopAt("/account/admin/invite", "/account/admin/about-export", "/account/admin/users")
	b.click("tbody tr:nth-child(2) .pick input")
	b.click("tbody tr:nth-child(1) .pick input")
	b.stop("users-ticked")
	run(b.tab, chromedp.SendKeys(chromedp.CSS("#action"), "Disable"))
	b.press("Continue")
	b.stop("bulk")
	b.press("Disable")
	b.stop("bulk-done")
	b.open("/account/admin/users?search=nobody")
	b.stop("users-none")
	b.open("/account/admin/users?status=trashed")
	b.stop("trash-empty")

	b.open(pageOf(b.named("newhire")))
	b.stop("user-unclaimed")
	b.stopAt(pageOf(b.named("marcus"), "suspend"))
	run(b.tab, chromedp.SendKeys(chromedp.CSS("#suspension_reason"), "Sent spam to the design channel."))
	b.press("Suspend")
	b.stop("user-suspended")
	b.stopAt(pageOf(b.named("sofia"), "impersonate"))
	b.fill(input{"reason": "Request 4711"})
	b.press("Act as this user")
	b.stop("impersonating")
	b.press("Back to my own account")

	priya := b.named("priya")
	b.open(pageOf(priya))
	b.stop("user")
	b.update(priya.ID, users.Patch{Location: new("Mumbai"), Groups: &[]string{"Support"}})
	b.fill(input{"location": "Chennai"})
	b.press("Save changes")
	b.stop("user-stale")
	b.stopAt(pageOf(priya, "access"), pageOf(priya, "erase"), pageOf(priya, "trash"))
	b.press("Move to the trash")
	b.stop("user-trashed")
	b.press("History")
	b.stop("user-events")
	b.stopAt("/account/admin/events", "/account/admin/users/new")
	b.fill(input{"username": "ivan", "email": "ivan at home", "password": "short"})
	b.press("Create user")
	b.stop("new-refused")

	b.failMail("anna", errors.New("451 4.7.1 greylisted, try again later"))
	b.stopAt("/account/admin/outbox", "/account/admin/import")
	b.choose("file", "faulty.csv", []byte("username,email,roles,shoe size\ncy,cy at home,member,40\nivan,,boss,44\n"))
	b.press("Check the file")
	b.stop("import-faults")
	b.choose("file", "users.csv", []byte("username,email\ncy,cy@example.com\n"))
	b.press("Check the file")
	b.stop("import-preview")

	long := b.create(users.NewUser{
		Username: strings.Repeat("longname", 20), Name: strings.Repeat("Wolfeschlegelstein", 9), Email: strings.Repeat("x", 60) + "@example.com",
		Groups: []string{strings.Repeat("group", 20), "b", "c", "d"}, URL: "https://example.com/" + strings.Repeat("path", 40),
	})
	b.create(users.NewUser{Username: "layla", Name: "ليلى حسن"})
	b.open("/account/admin/users?search=l")
	b.stop("users-long")
	b.open(pageOf(long))
	b.stop("user-long")
	b.open("/account/admin/users?page=2")
	b.stop("users-last")
}

func (b *tour) account() {
	b.signInAsAdmin()
	b.stopAt("/account/security", "/account/sessions", "/account/delete-account", "/account/sign-out", "/account/keys")
	b.fill(input{"name": "Nightly sync"})
	b.press("Create key")
	b.stop("keys-new")
	b.open("/account/security")
	b.fill(input{"email-email": "amara@work.example"})
	b.press("Change email")
	b.stop("security-pending")
	b.open("/account/profile")
	b.choose("avatar-avatar", "me.png", picture(b.t))
	b.press("Upload")
	b.stop("profile")
}

func (b *tour) factors() {
	b.stopAt("/account/request-code")
	b.fill(input{"login": "amara"})
	b.press("Mail me a code")
	b.stop("sign-in-code")

	b.signInAsAdmin()
	b.stop("enrol")
	b.press("Set up an app")
	b.stop("authenticator")
	b.fill(input{"confirm-code": b.nextCode(run(b.tab, chromedp.Evaluate[string](`document.getElementById("secret").textContent`)))})
	b.press("Turn on")
	b.stop("recovery-codes")
	b.press("I have saved them")
	b.press("Add a passkey")
	b.press("Link Corp")
	b.stop("security-factors")

	b.wait(time.Hour)
	b.press("Make new codes")
	b.stop("reauthenticate")
	b.fill(input{"password": password})
	b.press("Continue")
	b.stop("second-factor")
	b.press("Use a recovery code")
	b.stop("second-factor-recovery")
	b.press("Use another way")
	b.press("Use a passkey")
	b.open("/account/sessions")
	b.stop("sign-ins")
	b.stopAt("/account/admin/end-sessions")

	tomas := users.ByLogin("tomas")
	in, err := b.svc.StartSession(b.t.Context(), users.System, tomas)
	must(b.t, err)
	app, err := b.svc.BeginTOTP(b.t.Context(), in.Actor, tomas)
	must(b.t, err)
	_, err = b.svc.ConfirmTOTP(b.t.Context(), in.Actor, tomas, users.Secret(b.nextCode(string(app.Secret))))
	must(b.t, err)
	b.open(pageOf(in.User, "access"))
	b.stop("access-factors")
}

func (b *tour) languages() {
	b.signInAsAdmin()
	for _, locale := range []string{"de", "ja", "ar"} {
		b.update(1, users.Patch{Locale: &locale})
		for _, page := range []string{"profile", "security", "sessions", "keys"} {
			b.open("/account/" + page)
			b.stop(page + "-" + locale)
		}
	}
}

// stopAt opens each path, and names the stop for the end of it.
func (b *tour) stopAt(paths ...string) {
	for _, path := range paths {
		b.open(path)
		b.stop(filepath.Base(path))
	}
}
