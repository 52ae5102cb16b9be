package web_test

import (
	"bytes"
	"compress/gzip"
	"encoding/base64"
	"net/url"
	"os"
	"strings"
	"testing"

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
