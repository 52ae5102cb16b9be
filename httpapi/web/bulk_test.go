package web_test

import (
	"fmt"
	"strings"
	"testing"
	"time"

	"github.com/userkit/userkit/users"
)

func ticks(people ...users.Profile) string {
	var ids []string
	for _, u := range people {
		ids = append(ids, fmt.Sprint(u.ID))
	}
	return strings.Join(ids, ",")
}

func TestManyAtOnceConfirmsTheCountAndNamesEachRefusal(t *testing.T) {
	f := newFixture(t, setup{})
	ann, bob, cy, sam := f.add("ann"), f.add("bob"), f.add("cy"), f.add("sam", "support")
	page := f.signedIn("sam").get("/account/admin/users?sort=username").
		press("Continue", input{"action": "disable", "id": ticks(ann, bob, cy, sam, f.named("root"))}).
		is(200, "Disable 5 users?", "API keys end for good", "bob@example.com", "You have ticked your own account.")
	equal(t, "ann before the confirmation", f.stored(ann.ID).Status, users.StatusActive)

	_, err := f.svc.Delete(t.Context(), users.System, users.ByID(cy.ID), users.DeleteOptions{Force: true})
	must(t, err)
	page = page.press("Disable", nil).is(200, "Done for 2 of 5 users", "Erased user 4", "This is your own account.")
	equal(t, "the refusals", len(page.with("class", "refusals")[0].all("li")), 3)
	for login, want := range map[string]users.Status{"ann": "disabled", "bob": "disabled", "sam": "active", "root": "active"} {
		equal(t, "the status of "+login, f.named(login).Status, want)
	}
	equal(t, "the way back", page.click("Back to the list").url.RawQuery, "sort=username")
}

func TestEveryActionOnMany(t *testing.T) {
	f := newFixture(t, setup{})
	ann := f.create(users.NewUser{Username: "ann", Email: "ann@example.com", Groups: []string{"Design"}})
	bob := f.add("bob")
	c := f.signedIn("root")
	act := func(action, button string, entered input) *reply {
		return c.get("/account/admin/users").press("Continue", input{"action": action, "id": ticks(ann, bob)}).press(button, entered)
	}
	labels := func() string {
		a, b := f.stored(ann.ID), f.stored(bob.ID)
		return fmt.Sprint(a.Roles, a.Groups, b.Roles, b.Groups)
	}
	act("add_role", "Add a role", nil).is(400).faultAt("role", "is required").press("Add a role", input{"role": "auditor"}).is(200, "2 of 2")
	act("remove_role", "Remove a role", input{"role": "member"})
	act("add_group", "Add to a group", input{"group": "Sales"})
	equal(t, "the labels", labels(), "[auditor] [Design Sales] [auditor] [Sales]")
	act("remove_group", "Remove from a group", input{"group": "Sales"})
	equal(t, "the labels", labels(), "[auditor] [Design] [auditor] []")

	act("invite", "Mail an invitation", nil)
	f.link(users.MailInvitation, "ann@example.com")
	act("disable", "Disable", nil)
	act("enable", "Enable", nil)
	equal(t, "the status", f.stored(bob.ID).Status, users.StatusActive)
	act("trash", "Move to the trash", nil)
	equal(t, "the users left", f.total(), 1)
}

func TestTheHeadingsBoxTicksThePage(t *testing.T) {
	f := newFixture(t, setup{})
	f.crowd(30)
	c := f.signedIn("root")
	table := c.get("/account/admin/users")
	all := table.with("aria-label", "Tick all on this page")[0].attrs["value"]
	c.get("/account/admin/bulk?action=trash&id=31&id="+all).is(200, "Move 25 users to the trash?")
	table.press("Continue", input{"action": "trash"}).is(200, "Tick at least one user").at("/account/admin/users")
	for _, query := range []string{"action=promote&id=2", "action=trash&id=two", "action=trash&id=0"} {
		c.get("/account/admin/bulk?" + query).is(400)
	}
}

func TestOnlyPermittedActionsOnManyAreOffered(t *testing.T) {
	f := newFixture(t, setup{})
	f.add("aud", "auditor")
	f.add("sam", "support")
	equal(t, "an auditor's boxes", len(f.signedIn("aud").get("/account/admin/users").with("name", "id")), 0)
	c := f.signedIn("sam")
	actions := c.get("/account/admin/users").with("name", "action")[0]
	equal(t, "trashing is offered", len(actions.with("value", "trash")), 0)
	c.post("/account/admin/bulk?action=trash&id=2", nil).is(403)
	equal(t, "the users", f.total(), 3)
}

func TestHardenedGrantToManyAsksAgainAndKeepsTheTicks(t *testing.T) {
	f := newFixture(t, setup{config: users.Config{Hardened: true, SecretKeys: secretKeys}})
	ann, bob := f.add("ann"), f.add("bob")
	seed, _, page := f.turnOnApp(f.passwordStep("root", "/account/admin/users"))
	page = page.click("I have saved them").press("Continue", input{"action": "add_role", "id": ticks(ann, bob)})
	f.wait(20 * time.Minute)
	for _, form := range []string{pageOf(ann), "/account/admin/users/new", "/account/admin/import"} {
		equal(t, "the way back", page.client.get(form).click("Confirm that it's you first").value("next"), form)
	}
	page.press("Add a role", input{"role": "auditor"}).at("/account/reauthenticate").
		press("Continue", input{"password": password}).press("Continue", input{"code": f.nextCode(seed)}).
		is(200, "Add a role to 2 users?", "Nothing has been changed yet").press("Add a role", nil).is(200, "2 of 2")
}
