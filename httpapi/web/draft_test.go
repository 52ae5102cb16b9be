package web_test

import (
	"fmt"
	"net/http"
	"strings"
	"testing"
	"time"

	"github.com/userkit/userkit/users"
)

// staleAdmin returns a hardened site with root's browser, whose sign-in is no longer recent.
// confirm answers the page that asks root to sign in again.
func staleAdmin(t *testing.T) (f *fixture, c *client, confirm func(*reply) *reply) {
	f = newFixture(t, setup{config: users.Config{Hardened: true, SecretKeys: secretKeys}})
	seed, _, page := f.turnOnApp(f.passwordStep("root", "/account/admin/users"))
	f.wait(20 * time.Minute)
	return f, page.client, func(asked *reply) *reply {
		return asked.at("/account/reauthenticate").press("Continue", input{"password": password}).
			press("Continue", input{"code": f.nextCode(seed)}).is(200, "Nothing has been changed yet")
	}
}

func TestSigningInAgainKeepsTheEditsAndOtherPeoplesChanges(t *testing.T) {
	f, c, confirm := staleAdmin(t)
	ann := f.create(users.NewUser{Username: "ann", Location: "Ghent", Nickname: "Annie"})
	asked := c.get(pageOf(ann)).press("Save changes", input{"name": "Ann <b>", "nickname": "", "roles": "auditor,support"})
	f.update(ann.ID, users.Patch{Location: new("Lagos")})
	page := confirm(asked)
	equal(t, "the name when the page is opened again", c.get(page.url.RequestURI()).value("name"), "")
	page.press("Save changes", nil).is(200, "Your changes are saved.")
	saved := f.stored(ann.ID)
	equal(t, "ann", fmt.Sprintf("%s|%s|%s|%v", saved.Name, saved.Nickname, saved.Location, saved.Roles), "Ann <b>||Lagos|[auditor support]")
}

func TestSigningInAgainWarnsOfAnEditThatUndoesAnothers(t *testing.T) {
	f, c, confirm := staleAdmin(t)
	ann := f.create(users.NewUser{Username: "ann", Location: "Ghent"})
	asked := c.get(pageOf(ann)).press("Save changes", input{"location": "Quito", "roles": "auditor"})
	f.update(ann.ID, users.Patch{Location: new("Lagos")})
	confirm(asked).is(200, "Ghent").is(200, "Lagos").press("Save changes", nil).is(200, "Your changes are saved.")
	equal(t, "the location", f.stored(ann.ID).Location, "Quito")
}

func TestSigningInAgainKeepsNoPassword(t *testing.T) {
	_, c, confirm := staleAdmin(t)
	page := confirm(c.get("/account/admin/users/new").press("Create user", input{"username": "bob", "password": newPassword, "roles": "auditor"}))
	equal(t, "the form", page.value("username")+"|"+page.value("roles")+"|"+page.value("password"), "bob|auditor|")
}

func TestADraftFillsOnlyItsOwnPageAndMustFitACookie(t *testing.T) {
	f, c, confirm := staleAdmin(t)
	ann, bob := f.add("ann"), f.add("bob")
	c.get(pageOf(ann)).press("Save changes", input{"roles": "auditor"}).at("/account/reauthenticate")
	equal(t, "the roles on another page", c.get(pageOf(bob)+"?retry=1").value("roles"), "member")

	page := confirm(c.get(pageOf(ann)).press("Save changes", input{"roles": "support", "description": strings.Repeat("é", 1000)}))
	equal(t, "the roles after too long a draft", page.value("roles"), "member")

	c.jar.SetCookies(page.url, []*http.Cookie{{Name: "userkit_draft", Value: "roles=admin", Path: "/account/"}})
	equal(t, "the roles from an unsealed cookie", c.get(page.url.RequestURI()).value("roles"), "member")
}
