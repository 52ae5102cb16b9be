package web_test

import (
	"strings"
	"testing"

	"github.com/chromedp/chromedp"

	"github.com/userkit/userkit/users"
)

func TestBrowserSignsUpConfirmsSignsInAndResets(t *testing.T) {
	b := newTab(t, setup{config: users.Config{OpenRegistration: true, VerifyEmail: true}})

	b.open("/account/")
	b.press("Create an account")
	b.fill(input{"name": "Ann <script>", "username": "ann", "email": "ann@example.com", "password": password})
	b.press("Create account")
	b.sees("Check your mail")

	b.open(b.link(users.MailVerification, "ann@example.com"))
	equal(t, "verified once the link is open", b.named("ann").EmailVerified, false)
	b.press("Confirm email")
	b.sees("Your email is confirmed.")
	b.signIn("ann", password)
	b.sees("Profile", "Who you are")

	b.choose("avatar-avatar", "me.png", picture(t))
	b.press("Upload")
	const width = `document.querySelector("main img.avatar").naturalWidth`
	equal(t, "the picture's width", run(b, chromedp.Poll[int](width, chromedp.WithPollingTimeout(patience))), 256)

	b.open("/account/sign-out")
	b.sees("Ann <script>")
	b.press("Sign out")
	b.press("Forgot your password?")
	b.fill(input{"login": "ann@example.com"})
	b.press("Mail me a link")

	b.open(b.link(users.MailReset, "ann@example.com"))
	b.fill(input{"new_password": "short"})
	b.press("Set password")
	b.sees("New password must be at least 8 characters.")
	equal(t, "the referrer behind a page with a token", run(b, chromedp.Evaluate[string]("document.referrer")), "")
	b.fill(input{"new_password": newPassword})
	b.press("Set password")
	b.signIn("ann", password)
	b.sees("The login or the password is wrong.")
	b.signIn("ann", newPassword)
	b.sees("Who you are")
}

func TestBrowserAdministersUsers(t *testing.T) {
	b := newTab(t, setup{})
	ann := b.create(users.NewUser{Username: "ann", Name: "Ann Lee", Email: "ann@bücher.example", Description: "Two\nlines"})
	b.add("bob")

	b.open("/account/admin/users?search=nobody")
	b.signIn("root", password)
	b.sees("Nobody matches")
	b.press("Clear")
	run(b, chromedp.SendKeys(chromedp.CSS("[name=search]"), "lee"))
	b.press("Search")
	b.sees("1 user found")
	equal(t, "bob is listed", strings.Contains(b.text(), "bob"), false)

	b.press("Ann Lee")
	b.fill(input{"name": "Ann Li", "groups": "Design, Sales"})
	run(b, chromedp.SendKeys(chromedp.CSS("[name=roles][value=auditor]"), " "))
	b.press("Save changes")
	b.sees("Your changes are saved.", "Ann Li")
	events, err := b.svc.Events(t.Context(), users.System, users.EventQuery{UserID: ann.ID, Desc: true})
	must(t, err)
	equal(t, "the changed fields", strings.Join(events.Items[0].Fields, " "), "name roles groups")

	b.press("Move to the trash…")
	b.fill(input{"reassign": "bob"})
	b.press("Move to the trash")
	equal(t, "the status", b.stored(ann.ID).Status, users.StatusTrashed)
	b.press("Trash")
	b.press("Ann Li")
	b.press("Restore")
	b.sees("The user is restored.")
	equal(t, "the status", b.stored(ann.ID).Status, users.StatusActive)

	b.open("/account/admin/import")
	b.choose("file", "faulty.csv", []byte("username,email\ncy,cy@example.com\ndee,dee-at-example\n"))
	b.press("Check the file")
	b.sees("Nothing was imported.", "must be an address")
	b.choose("file", "users.csv", []byte("username,email\ncy,cy@example.com\ndee,dee@example.com\n"))
	b.press("Check the file")
	b.sees("The file has no faults")
	equal(t, "users after the dry run", b.total(), 3)
	b.press("Import")
	b.sees("2 created", "dee@example.com")

	run(b, chromedp.EmulateViewport(390, 800))
	run(b, chromedp.Click(chromedp.CSS(".menu-button")))
	b.load(chromedp.Click(`//nav//a[normalize-space()="Audit log"]`))
	b.sees("Who changed which account", "Restored")
}
