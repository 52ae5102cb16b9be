package web_test

import (
	"bytes"
	"compress/gzip"
	"encoding/base64"
	"fmt"
	"net/url"
	"os"
	"slices"
	"strings"
	"testing"

	"golang.org/x/crypto/bcrypt"

	"github.com/userkit/userkit/httpapi/web"
	"github.com/userkit/userkit/users"
)

func figures(page *reply) string {
	return page.with("id", "created")[0].text() + " " + page.with("id", "updated")[0].text() + " " + page.with("id", "skipped")[0].text()
}

func TestImportIsPreviewedHereAndDoneByAnotherProcess(t *testing.T) {
	f := newFixture(t, setup{})
	c := f.signedIn("root")
	// Past 1 MiB a file that can't be read twice would go to disk, which this makes fail.
	file := "username;name;password;padding\nann;Ren\xe9e;" + password + ";\n" + strings.Repeat(";;;\n", 300_000)
	t.Setenv("TMPDIR", os.DevNull)

	page := c.get("/account/admin/import").press("Check the file", input{"file": file}).is(200, "padding")
	equal(t, "the preview", figures(page), "1 0 0")
	equal(t, "users after the preview", f.total(), 1)

	c.handler = mounted("/account", web.Handler(f.svc, nil))
	page.press("Import", nil).is(200, "The import is done: 1 created, 0 updated, 0 skipped.", "Renée").at("/account/admin/users")
	f.signedIn("ann").get("/account/").at("/account/profile")
}

func TestImportFaultsComeByLineAndOptionsNeedNoNewUpload(t *testing.T) {
	f := newFixture(t, setup{})
	page := f.signedIn("root").get("/account/admin/import")
	page.press("Check the file", nil).is(400).faultAt("file", "is missing")

	page = page.press("Check the file", input{"file": "username,email\nann,ann@example.com\nbob,bob\n"}).is(400, "Nothing was imported.")
	cells := page.all("td")
	equal(t, "the fault", cells[0].text()+":"+cells[1].text()+" "+cells[2].text(), "3:2 email must be an address such as ann@example.com")
	equal(t, "importing is offered", page.labelled("button", "Import") != nil, false)

	page = page.press("Check the file", input{"file": "username,name\nroot,Boss\nann,Ann\n"}).is(409, "Nothing was imported.")
	page.press("Check the file", input{"encoding": "morse"}).is(400).faultAt("encoding", "must be a name")
	equal(t, "the preview of skipping", figures(page.press("Check the file", input{"existing": "skip"})), "1 0 1")
	page.press("Check the file", input{"existing": "update"}).press("Import", nil).is(200, "1 created, 1 updated")
	equal(t, "the updated name", f.stored(1).Name, "Boss")
}

func TestImportChecksAgainAfterThePreview(t *testing.T) {
	f := newFixture(t, setup{})
	page := f.signedIn("root").get("/account/admin/import").press("Check the file", input{"file": "username\nann\nbob\n", "delimiter": "tab"})
	f.add("bob")
	page = page.press("Import", nil).is(409, "Nothing was imported.")
	equal(t, "users", f.total(), 2)
	equal(t, "the kept option", page.value("delimiter"), "tab")
	equal(t, "the preview", figures(page.press("Check the file", input{"existing": "skip"})), "1 0 1")
}

func TestImportRefusesADamagedOrSwollenForm(t *testing.T) {
	c := newFixture(t, setup{}).signedIn("root")
	const confirm = "/account/admin/import?form=confirm"
	c.post(confirm, url.Values{"carried": {"not what was sent"}}).is(400, "incomplete")

	var member bytes.Buffer
	zipper := gzip.NewWriter(&member)
	_, err := zipper.Write(make([]byte, 1<<20))
	must(t, err)
	must(t, zipper.Close())
	c.post(confirm, url.Values{"carried": {base64.RawURLEncoding.EncodeToString(bytes.Repeat(member.Bytes(), 40))}}).is(413, "too large")
}

func TestExportHasAllThatTheTableMatches(t *testing.T) {
	f := newFixture(t, setup{})
	f.crowd(300)
	f.create(users.NewUser{Username: "eve", Name: "=1+1", Groups: []string{"group3"}})
	c := f.signedIn("root")
	file := c.get("/account/admin/users?group=group3").click("Next").click("Export CSV").is(200)
	equal(t, "the type", file.header.Get("Content-Type"), "text/csv; charset=utf-8")
	equal(t, "it is a download", strings.HasPrefix(file.header.Get("Content-Disposition"), "attachment"), true)
	equal(t, "the lines", strings.Count(file.body, "\r\n"), 1+31)
	equal(t, "the formula is defused", strings.Contains(file.body, "'=1+1"), true)

	refused := c.get("/account/admin/export?status=asleep").is(400)
	equal(t, "the refusal's disposition", refused.header.Get("Content-Disposition"), "")
}

// mapping returns the name of the select for a column.
func (r *reply) mapping(title string) string { return r.labelled("label", title).attrs["for"] }

func TestPreviewSaysHowTheFileWasRead(t *testing.T) {
	f := newFixture(t, setup{})
	const file = `[
		{"model": "auth.user", "pk": 1, "fields": {"username": "ann", "email": "ann@example.com", "is_active": true, "is_superuser": true,
			"is_staff": true, "date_joined": "2020-01-02T03:04:05Z", "password": "md5$salt$0123456789abcdef0123456789abcdef"}},
		{"model": "auth.user", "pk": 2, "fields": {"username": "bob", "email": "bob@example.com", "is_active": false, "is_superuser": false,
			"is_staff": false, "date_joined": "2020-01-02T03:04:05Z", "password": "!"}}]`
	page := f.signedIn("root").get("/account/admin/import").press("Check the file", input{"file": file}).
		is(200, "Read as an export from Django", "date_joined registered_at", "Barred: 1", "With a password: 1", "bob@example.com Disabled")
	page.press("Check the file", input{"admin_role": "support"}).press("Import", nil).is(200, "2 created")
	equal(t, "the superuser's roles", slices.Contains(f.named("ann").Roles, "support"), true)
	equal(t, "the inactive user", f.named("bob").Status, users.StatusDisabled)
}

func TestColumnsAndRolesAreMappedInThePreview(t *testing.T) {
	f := newFixture(t, setup{})
	page := f.signedIn("root").get("/account/admin/import").
		press("Check the file", input{"file": "username,Rufname [1],shoe,location,roles\nann,Ann,40,Oslo,Owner\n"}).is(400, "Rufname [1] left out")
	page = page.press("Check the file", input{
		page.mapping("Rufname [1]"): "first_name", page.mapping("shoe"): "meta.shoe", page.mapping("location"): "-", "role": "Owner",
	}).is(400).faultAt("role", "such as Owner=admin")
	page = page.press("Check the file", input{"role": "Owner = auditor\r\n"}).is(200, "Rufname [1] first_name", "location left out")

	other := page.press("Check the file", input{"file": "username,Rufname [1],location\nbob,Bob,Bergen\n"}).is(400, "no such column")
	other.press("Check the file", input{page.mapping("shoe"): ""}).is(200, "The file has no faults")

	page.press("Import", nil).is(200, "1 created")
	ann := f.named("ann")
	equal(t, "ann", fmt.Sprintf("%s %s %q %s", ann.FirstName, ann.Meta["shoe"], ann.Location, ann.Roles), `Ann "40" "" [auditor]`)
}

func TestSecondFileOfHashesIsCarriedToTheImport(t *testing.T) {
	f := newFixture(t, setup{})
	hash, err := bcrypt.GenerateFromPassword([]byte(password), bcrypt.MinCost)
	must(t, err)
	f.signedIn("root").get("/account/admin/import").press("Check the file", input{
		"file":      `{"user_id": "auth0|5f7c8ec7c33c6c004bbafe82", "email": "ann@example.com", "email_verified": true, "logins_count": 3}`,
		"hash_file": `{"_id": {"$oid": "5f7c8ec7c33c6c004bbafe82"}, "email": "ann@example.com", "passwordHash": "` + string(hash) + `"}`,
	}).is(200, "With a password: 1").press("Import", nil).is(200, "1 created")
	f.passwordStep("ann@example.com", "/account/").at("/account/profile")
}

func TestExportWarnsOfSecondFactors(t *testing.T) {
	f := newFixture(t, setup{config: users.Config{SecretKeys: secretKeys}})
	c := f.signedIn("root")
	f.turnOnApp(c.get("/account/security"))
	page := c.get("/account/admin/users").click("An export has no passwords or second factors")
	equal(t, "the first warning is of second factors", strings.Contains(page.with("class", "changes")[0].all("li")[0].text(), "Second factors"), true)
	equal(t, "the type", page.click("Export CSV").header.Get("Content-Type"), "text/csv; charset=utf-8")
}
