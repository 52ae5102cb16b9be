package web_test

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"net/url"
	"strings"
	"testing"
	"time"

	"github.com/userkit/userkit/users"
)

func TestViewersGetOnlyWhatTheyCanUse(t *testing.T) {
	f := newFixture(t, setup{})
	ann := f.add("ann")
	for _, viewer := range []struct {
		role, offers, controls string
		refused                []string
	}{
		{
			"auditor", "", "",
			[]string{"/account/admin/users/new", "/account/admin/import", pageOf(ann, "access"), pageOf(ann, "trash"), pageOf(ann, "erase")},
		},
		{
			"support", "Access,Save changes,Upload", "name,status",
			[]string{"/account/admin/users/new", "/account/admin/import", pageOf(ann, "trash"), "/account/admin/users/1/access"},
		},
		{
			"manager", "New user,Import,Save changes,Move to the trash…,Erase…", "roles,level",
			[]string{pageOf(ann, "access"), "/account/admin/users/1/trash", "/account/admin/users/1/erase"},
		},
		{"admin", "New user,Import,Access,Save changes,Upload,Move to the trash…,Erase…", "name,status,roles,level", nil},
	} {
		f.add(viewer.role, viewer.role)
		c := f.signedIn(viewer.role)
		list, page := c.get("/account/").click("Users"), c.get(pageOf(ann))
		offers := matching("New user,Import,Access,Save changes,Upload,Move to the trash…,Erase…",
			func(label string) bool { return list.offers(label) || page.offers(label) })
		equal(t, "what is offered to "+viewer.role, offers, viewer.offers)
		controls := matching("name,status,roles,level", func(name string) bool { return len(page.with("name", name)) > 0 })
		equal(t, "the controls of "+viewer.role, controls, viewer.controls)
		for _, path := range viewer.refused {
			c.get(path).is(403)
			c.post(path, url.Values{"version": {"1"}, "confirm": {"ann"}, "username": {"new"}}).is(403)
		}
		for _, reached := range crawl(c, "/account/") {
			reached.is(200)
		}
	}
	f.signedIn("auditor").post(pageOf(ann), url.Values{"version": {"1"}, "name": {"Changed"}}).is(403)
	equal(t, "ann's version", f.stored(ann.ID).Version, 1)
}

func matching(list string, keep func(string) bool) string {
	var kept []string
	for item := range strings.SplitSeq(list, ",") {
		if keep(item) {
			kept = append(kept, item)
		}
	}
	return strings.Join(kept, ",")
}

func TestConsoleIsClosedToMembersAndStrangers(t *testing.T) {
	f := newFixture(t, setup{config: users.Config{Visibility: users.Visibility{Cards: users.CardsAll}}})
	f.add("ann")
	member, stranger := f.signedIn("ann"), f.stranger()
	equal(t, "the console is offered", member.get("/account/").at("/account/profile").offers("Users"), false)
	checked := 0
	for path := range crawl(f.signedIn("root"), "/account/admin") {
		if strings.HasPrefix(path, "/account/admin") {
			checked++
			member.get(path).is(403)
			stranger.get(path).at("/account/sign-in")
		}
	}
	if checked < 15 {
		t.Errorf("only %d pages were found", checked)
	}
}

func TestOnlyGrantableRolesAndUnguardedFieldsAreOffered(t *testing.T) {
	f := newFixture(t, setup{})
	ann := f.add("ann")
	f.add("max", "manager")
	f.add("sam", "support")
	var roles []string
	for _, box := range f.signedIn("max").get(pageOf(ann)).with("name", "roles") {
		roles = append(roles, box.attrs["value"])
	}
	equal(t, "the roles", strings.Join(roles, " "), "auditor manager member")

	page := f.signedIn("sam").get("/account/admin/users/1").is(200, "root@example.com")
	equal(t, "the controls on a user who holds more",
		matching("username,email,status,name", func(name string) bool { return len(page.with("name", name)) > 0 }), "name")
}

func TestEditingSavesAllKindsOfField(t *testing.T) {
	f := newFixture(t, setup{config: users.Config{TopLevel: 5}})
	ann := f.add("ann")
	f.update(1, users.Patch{Level: new(5)})
	page := f.signedIn("root").get(pageOf(ann)).is(200, "At most your own, which is 5.").
		press("Save changes", input{
			"name": "Ann Lee", "roles": "auditor,support", "groups": "Sales , Design,", "level": "high", "status": "disabled",
			"email_verified": "true", "extra_capabilities": "publish",
		}).is(400).faultAt("level", "whole number").
		press("Save changes", input{"level": "6"}).is(403).faultAt("level", "more than you hold").
		press("Save changes", input{"level": "0", "username": "root"}).is(409).faultAt("username", "")
	equal(t, "the kept roles", page.value("roles"), "auditor,support")
	page = page.press("Save changes", input{"username": "ann", "level": "3"}).is(200, "Your changes are saved.")

	u := f.stored(ann.ID)
	equal(t, "the labels", strings.Join(append(append(u.Roles, u.Groups...), u.ExtraCapabilities...), " "), "auditor support Design Sales publish")
	if u.Name != "Ann Lee" || u.Level != 3 || u.Status != users.StatusDisabled || !u.EmailVerified {
		t.Errorf("the user is %+v", u.User)
	}
	page.press("Save changes", input{"roles": "", "groups": "", "email_verified": ""})
	if u := f.stored(ann.ID); u.Roles != nil || u.Groups != nil || u.EmailVerified {
		t.Errorf("after clearing, the user is %+v", u.User)
	}
}

func TestLastAdministratorIsToldWhy(t *testing.T) {
	c := newFixture(t, setup{}).signedIn("root")
	c.get("/account/admin/users/1").press("Save changes", input{"roles": "member"}).is(409, "last active user with the role admin")
	c.get("/account/admin/users/1/trash").press("Move to the trash", nil).is(409, "last active user with the role admin")
}

func TestOwnEmailInTheConsoleTakesTheCurrentPassword(t *testing.T) {
	f := newFixture(t, setup{})
	c := f.signedIn("root")
	f.wait(time.Hour)
	c.get("/account/admin/users/1").press("Save changes", input{"email": "new@example.com"}).is(403).faultAt("current_password", "is required").
		press("Save changes", input{"current_password": password}).is(200)
	equal(t, "the email", f.stored(1).Email, "new@example.com")
}

func TestStaleFormShowsTheConflictAndKeepsBothSides(t *testing.T) {
	f := newFixture(t, setup{})
	ann := f.create(users.NewUser{Username: "ann", Name: "Ann", Location: "Oslo"})
	page := f.signedIn("root").get(pageOf(ann))
	f.update(ann.ID, users.Patch{Name: new("Ann Lee"), Location: new("Bergen"), AddRoles: []string{"auditor"}})

	// A fault on the way must not make the form fresh.
	page = page.press("Save changes", input{"name": "Annie", "nickname": "A", "level": "x"}).is(400).
		press("Save changes", input{"level": "0"}).is(409,
		"Display name went from Ann to Ann Lee. Saving again replaces that with Annie.",
		"Location went from Oslo to Bergen.", "Roles went from member to auditor, member.")
	equal(t, "the stored name", f.stored(ann.ID).Name, "Ann Lee")
	equal(t, "the form", page.value("name")+" "+page.value("nickname")+" "+page.value("location"), "Annie A Bergen")

	f.update(ann.ID, users.Patch{Password: newPassword})
	page.press("Save changes", nil).is(409, "none of these fields").press("Save changes", nil).is(200)
	u := f.stored(ann.ID)
	equal(t, "the result", strings.Join(append(u.Roles, u.Name, u.Nickname, u.Location), " "), "auditor member Annie A Bergen")
}

func TestFormOutlivesAChangeOfTheViewersRights(t *testing.T) {
	f := newFixture(t, setup{})
	ann, sam := f.add("ann"), f.add("sam", "support")
	page := f.signedIn("sam").get(pageOf(ann))

	f.update(sam.ID, users.Patch{AddRoles: []string{"manager"}})
	page = page.press("Save changes", input{"name": "Ann"}).is(200, "Your changes are saved.")
	equal(t, "roles, for which the form had no boxes", strings.Join(f.stored(ann.ID).Roles, " "), "member")

	f.update(sam.ID, users.Patch{RemoveRoles: []string{"manager"}})
	page.press("Save changes", input{"name": "Annie", "groups": "Sales"}).is(403, "open the page again")
	equal(t, "the name", f.stored(ann.ID).Name, "Ann")
}

func TestFormWithoutAVersionOverwritesNothing(t *testing.T) {
	f := newFixture(t, setup{})
	f.signedIn("root").post("/account/admin/users/1", url.Values{"name": {"Blind"}}).is(400, "incomplete")
	equal(t, "the name", f.stored(1).Name, "")
}

func TestCreateAndInvite(t *testing.T) {
	f := newFixture(t, setup{})
	c := f.signedIn("root")
	c.get("/account/admin/users").click("New user").
		press("Create user", input{"username": "ann", "invite": "true", "roles": "auditor", "groups": "Design"}).is(400).faultAt("email", "is required").
		press("Create user", input{"email": "ann@example.com"}).is(200, "The invitation is on its way.")
	f.stranger().get(f.link(users.MailInvitation, "ann@example.com")).at("/account/accept-invitation").
		press("Set password", input{"new_password": password}).
		press("Sign in", input{"password": password}).click("Users").is(200, "Design")

	c.get("/account/admin/users/new").press("Create user", input{"username": "bob", "password": password}).is(200, "The user is created.")
	equal(t, "bob's roles", strings.Join(f.named("bob").Roles, " "), "member")
	f.signedIn("bob").get("/account/").at("/account/profile")
}

func TestStaffEndSessionsAndSetPasswords(t *testing.T) {
	f := newFixture(t, setup{})
	ann := f.add("ann")
	hers := f.signedIn("ann")
	hers.get("/account/keys").press("Create key", input{"name": "sync"})
	page := f.signedIn("root").get(pageOf(ann)).click("Access")
	page.press("End all sessions", nil).is(200, "All sessions are ended.", "No sessions")
	hers.get("/account/").at("/account/sign-in")
	page.press("Revoke sync", nil).is(200, "No API keys")

	page.press("Mail a reset link", nil)
	hers.get(f.link(users.MailReset, "ann@example.com")).is(200)
	page.press("Mail an invitation", nil)
	hers.get(f.link(users.MailInvitation, "ann@example.com")).is(200)
	page.press("Set password", input{"new_password": newPassword}).is(200, "The password is set.")
	hers.get("/account/").press("Sign in", input{"login": "ann", "password": newPassword}).at("/account/profile")
}

func TestTrashRestoreAndErase(t *testing.T) {
	var heir int64
	f := newFixture(t, setup{config: users.Config{AfterCommit: func(_ context.Context, c users.Change) {
		if c.Event.Action == users.ActionTrash {
			heir = c.ReassignTo
		}
	}}})
	ann, bob := f.add("ann"), f.add("bob")
	c := f.signedIn("root")
	page := c.get(pageOf(ann)).click("Move to the trash…").is(200, "Hand their content to")
	page.press("Move to the trash", input{"reassign": "nobody"}).is(400).faultAt("reassign", "nobody's username")
	page.press("Move to the trash", input{"reassign": "ann"}).is(400).faultAt("reassign", "another user")
	f.update(ann.ID, users.Patch{Name: new("Ann Lee")})
	page = page.press("Move to the trash", input{"reassign": "BOB@example.com"}).is(409, "was changed after you opened").
		press("Move to the trash", nil).is(200, "In the trash since")
	equal(t, "the heir", heir, bob.ID)
	equal(t, "editing is offered in the trash", page.offers("Save changes"), false)

	f.create(users.NewUser{Username: "ann"})
	page = page.press("Restore", nil).is(409).faultAt("username", "")
	equal(t, "fields for the free email", len(page.with("name", "email")), 0)
	page = page.press("Restore", input{"username": "ann2"}).is(200, "The user is restored.")
	equal(t, "the username", f.stored(ann.ID).Username, "ann2")

	page.click("Erase…").press("Erase for good", input{"confirm": "ann"}).is(400).faultAt("confirm", "is not the username").
		press("Erase for good", input{"confirm": "ann2"}).is(200, "The user is erased.").at("/account/admin/users")
	c.get(pageOf(ann)).is(404)
	c.get("/account/admin/events").is(200, "Erased user 2", "Moved to the trash", "System")
}

func TestHostsVetoIsShownInItsWords(t *testing.T) {
	f := newFixture(t, setup{config: users.Config{BeforeCommit: func(_ context.Context, c users.Change) error {
		if c.Event.Action == users.ActionTrash {
			return &users.Error{Kind: users.ErrConflict, Message: "they have open orders"}
		}
		return nil
	}}})
	ann := f.add("ann")
	f.signedIn("root").get(pageOf(ann, "trash")).press("Move to the trash", nil).is(409, "They have open orders.")
}

func TestMetaIsEditedAsOneObject(t *testing.T) {
	f := newFixture(t, setup{})
	ann := f.create(users.NewUser{Username: "ann", Meta: users.Meta{
		"plan": json.RawMessage(`"team"`), "limits": json.RawMessage(`{"seats":5,"gb":9007199254740993}`), "old": json.RawMessage(`1`),
	}})
	page := f.signedIn("root").get(pageOf(ann)).press("Save changes", nil).is(200, "nothing to change")
	page = page.press("Save changes", input{"meta": `["plan"]`}).is(400).faultAt("meta", "must be a JSON object").
		press("Save changes", input{"meta": `{"plan": "team", "limits": {"gb": 9007199254740993}, "new": [1, null]}`}).is(200)
	stored, err := json.Marshal(f.stored(ann.ID).Meta)
	must(t, err)
	equal(t, "the meta", string(stored), `{"limits":{"gb":9007199254740993},"new":[1,null],"plan":"team"}`)
	page.press("Save changes", input{"meta": " "})
	equal(t, "the keys after clearing", len(f.stored(ann.ID).Meta), 0)
}

func TestStaffSeeWaitingAndFailedMail(t *testing.T) {
	f := newFixture(t, setup{})
	c := f.signedIn("root")
	c.get("/account/admin/users").click("Outbox").is(200, "No mail is waiting")
	f.failMail("ann", errors.New("451 <try later>"))
	f.failMail("bob", fmt.Errorf("550 no such mailbox: %w", users.ErrUndeliverable))
	page := c.get("/account/admin/outbox").is(200, "ann@example.com invitation", "451 <try later>", "Next attempt")
	page.click("Given up 1").is(200, "550 no such mailbox").click("bob@example.com").at(pageOf(f.named("bob")))
	f.add("aud", "auditor")
	f.signedIn("aud").get("/account/admin/outbox").is(403)
}
