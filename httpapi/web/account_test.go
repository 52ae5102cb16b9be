package web_test

import (
	"net/http"
	"net/url"
	"strings"
	"testing"
	"time"

	"github.com/userkit/userkit/users"
)

func TestSignInLeadsBackAndSignOutEndsTheSession(t *testing.T) {
	f := newFixture(t, setup{})
	ann := f.add("ann")
	c := f.stranger()
	page := c.get("/account/sessions").at("/account/sign-in")
	page = page.press("Sign in", input{"login": "ann", "password": "not the one"}).is(401, "The login or the password is wrong.")
	equal(t, "the kept login", page.value("login"), "ann")
	equal(t, "the password is sent back", strings.Contains(page.body, "not the one"), false)
	page = page.press("Sign in", input{"password": password}).at("/account/sessions")

	c.get("/account/sign-out").is(200)
	c.get("/account/").at("/account/profile")
	page.press("Sign out", nil).at("/account/sign-in")
	sessions, err := f.svc.Sessions(t.Context(), users.System, users.ByID(ann.ID))
	must(t, err)
	equal(t, "sessions", len(sessions), 0)
}

func TestPasswordManagersAreToldWhatEachFieldIs(t *testing.T) {
	f := newFixture(t, setup{config: users.Config{OpenRegistration: true}})
	for page, want := range map[*reply]string{
		f.stranger().get("/account/sign-in"):        "username current-password",
		f.stranger().get("/account/sign-up"):        "name username email new-password",
		f.signedIn("root").get("/account/security"): "email current-password username current-password new-password",
	} {
		var got []string
		for _, control := range page.all("input") {
			if control.attrs["type"] != "hidden" {
				got = append(got, control.attrs["autocomplete"])
			}
		}
		equal(t, "autocomplete at "+page.url.Path, strings.Join(got, " "), want)
	}
}

func TestFlowsThatConfigLacksAreNotOffered(t *testing.T) {
	f := newFixture(t, setup{noMail: true})
	page := f.stranger().get("/account/sign-in")
	equal(t, "sign-up is offered", page.offers("Create an account"), false)
	equal(t, "a reset is offered", page.offers("Forgot your password?"), false)
	c := f.signedIn("root")
	for _, path := range []string{"sign-up", "forgot-password", "delete-account"} {
		c.get("/account/" + path).is(404)
	}
	equal(t, "an invitation is offered", len(c.get("/account/admin/users/new").with("name", "invite")), 0)
}

func TestSignUpKeepsTheInputAndSignsIn(t *testing.T) {
	f := newFixture(t, setup{config: users.Config{OpenRegistration: true}})
	page := f.stranger().get("/account/keys").click("Create an account").
		press("Create account", input{"name": "Ann Lee", "username": "ann", "email": "ann", "password": "short"}).
		is(400).faultAt("email", "Email must be an address").faultAt("password", "at least 8")
	equal(t, "the kept name", page.value("name"), "Ann Lee")
	page = page.press("Create account", input{"email": "ann@example.com"}).is(400).faultAt("password", "is required")
	page.press("Create account", input{"password": password}).is(200, "Ann Lee").at("/account/keys")
}

func TestSignUpByEmailWaitsForTheButton(t *testing.T) {
	f := newFixture(t, setup{config: users.Config{OpenRegistration: true, VerifyEmail: true, EmailLogin: true}})
	c := f.stranger()
	page := c.get("/account/sign-up")
	equal(t, "username fields", len(page.with("name", "username")), 0)
	page.press("Create account", input{"email": "ann@example.com", "password": password}).is(200, "finish signing up")

	credentials := input{"login": "ann@example.com", "password": password}
	c.get("/account/sign-in").press("Sign in", credentials).is(403, "Confirm your email first").
		click("Mail me a new confirmation link").press("Mail me a link", input{"login": "ann@example.com"}).is(200, "Check your mail")

	link := f.link(users.MailVerification, "ann@example.com")
	c.send(http.MethodHead, link, "", nil)
	page = c.get(link)
	equal(t, "verified by opening the link", f.named("ann@example.com").EmailVerified, false)
	page.press("Confirm email", nil).is(200, "Your email is confirmed.").press("Sign in", credentials).at("/account/profile")
	page.press("Confirm email", nil).is(400, "no longer works")
}

func TestResetLinkIsSpentOnlyByAGoodPassword(t *testing.T) {
	f := newFixture(t, setup{})
	c := f.stranger()
	ask := func(login string) *reply {
		return c.get("/account/forgot-password").press("Mail me a link", input{"login": login}).is(200)
	}
	equal(t, "the answer for a stranger", ask("nobody").body, ask("root").body)

	link := f.link(users.MailReset, "root@example.com")
	c.get(link).is(200)
	c.get(link).press("Set password", input{"new_password": "password"}).is(400).faultAt("new_password", "commonest").
		press("Set password", input{"new_password": newPassword}).at("/account/sign-in").
		press("Sign in", input{"login": "root", "password": newPassword}).at("/account/admin")
	c.get(link).is(400, "no longer works").click("Ask for a new link").at("/account/forgot-password")

	ask("root")
	f.wait(2 * time.Hour)
	c.get(f.link(users.MailReset, "root@example.com")).is(400, "has expired")
}

func TestProfileAndPicture(t *testing.T) {
	f := newFixture(t, setup{})
	ann := f.add("ann")
	c := f.signedIn("ann")
	page := c.get("/account/profile").press("Save changes", input{"name": "Ann Lee", "url": "javascript:alert(1)"}).is(400).faultAt("url", "http")
	page = page.press("Save changes", input{"url": "", "description": "One\r\nTwo"}).is(200, "Your changes are saved.")
	equal(t, "the name", f.stored(ann.ID).Name, "Ann Lee")
	equal(t, "the initials", page.with("class", "avatar hue-2")[0].text(), "AL")
	page.press("Save changes", nil).is(200, "nothing to change")

	page.press("Upload", nil).is(400).faultAt("avatar", "choose a file")
	page.press("Upload", input{"avatar": "no image"}).is(400).faultAt("avatar", "PNG")
	page.press("Upload", input{"avatar": strings.Repeat("x", users.MaxAvatarBytes+2<<20)}).is(413, "too large")
	page = page.press("Upload", input{"avatar": string(picture(t))})
	address := page.with("class", "avatar")[0].attrs["src"]
	equal(t, "the picture's type", c.get(address).header.Get("Content-Type"), "image/png")
	f.add("bob")
	f.signedIn("bob").get(address).is(403)

	equal(t, "removing is offered again", page.press("Remove picture", nil).offers("Remove picture"), false)
	equal(t, "the avatar", f.stored(ann.ID).Avatar, "")
}

func TestProfileTakesNoGrants(t *testing.T) {
	f := newFixture(t, setup{})
	ann := f.add("ann")
	f.signedIn("ann").post("/account/profile", url.Values{"version": {"1"}, "name": {"Ann"}, "roles": {"admin"}, "level": {"9"}}).is(303)
	stored := f.stored(ann.ID)
	equal(t, "name, roles and username", stored.Name+" "+strings.Join(stored.Roles, ",")+" "+stored.Username, "Ann member ann")
	equal(t, "the level", stored.Level, 0)
}

func TestPasswordAndEmailAskForTheCurrentPasswordInTime(t *testing.T) {
	f := newFixture(t, setup{config: users.Config{VerifyEmail: true}})
	ann := f.add("ann")
	c, other := f.signedIn("ann"), f.signedIn("ann")
	f.wait(time.Hour)
	page := c.get("/account/security")
	page.press("Change password", input{"new_password": newPassword}).is(403).faultAt("current_password", "is required")
	page.press("Change password", input{"current_password": "wrong", "new_password": newPassword}).is(403).faultAt("current_password", "")
	page.press("Change password", input{"current_password": password, "new_password": newPassword}).is(200, "Your password is changed")
	other.get("/account/profile").at("/account/sign-in")

	page.press("Change email", input{"email": "new@example.com"}).is(403).faultAt("current_password", "is required").
		press("Change email", input{"current_password": newPassword}).is(200, "Until then, the old one stays.")
	equal(t, "the email before confirming", f.stored(ann.ID).Email, "ann@example.com")
	c.get(f.link(users.MailVerification, "new@example.com")).press("Confirm email", nil).is(200, "new@example.com Confirmed")
}

func TestSessionsCanBeEnded(t *testing.T) {
	f := newFixture(t, setup{})
	phone := f.stranger()
	phone.header.Set("User-Agent", "Mozilla/5.0 (iPhone; CPU iPhone OS 18_0 like Mac OS X) Version/18.0 Safari/604.1")
	phone.get("/account/").press("Sign in", input{"login": "root", "password": password})
	c, other := f.signedIn("root"), f.signedIn("root")

	page := c.get("/account/sessions").is(200, "This device")
	page.press("End the session of Safari on iPhone", nil).is(200, "The session is ended.")
	phone.get("/account/").at("/account/sign-in")
	page.press("End the session of Safari on iPhone", nil).is(200, "nothing to change")
	other.get("/account/").at("/account/admin")

	page.press("Sign out everywhere", nil).at("/account/sign-in")
	other.get("/account/").at("/account/sign-in")
}

func TestKeyIsShownOnceAndNarrowed(t *testing.T) {
	f := newFixture(t, setup{})
	f.add("sam", "support")
	c := f.signedIn("sam")
	authenticate := func(token string) (users.Actor, error) {
		return f.svc.Authenticate(t.Context(), users.Actor{}, users.Proof{Token: users.Secret(token)})
	}
	c.get("/account/keys").is(200, "No API keys").press("Create key", nil).is(400).faultAt("name", "is required")
	for ticked, want := range map[string][2]bool{"edit_users,list_users": {true, true}, "list_users": {false, true}, "": {}} {
		name := "key " + ticked + "."
		token := c.get("/account/keys").press("Create key", input{"name": name, "capabilities": ticked}).with("id", "token")[0].text()
		actor, err := authenticate(token)
		must(t, err)
		equal(t, "what "+name+" can", [2]bool{actor.Can(users.CapEditUsers), actor.Can(users.CapListUsers)}, want)

		page := c.get("/account/keys").is(200, name, "Expires")
		equal(t, "the token is shown again", strings.Contains(page.body, token), false)
		page.press("Revoke "+name, nil).is(200, "The key is revoked.")
		if _, err := authenticate(token); err == nil {
			t.Errorf("%s works after it was revoked", name)
		}
	}
}

func TestDeletingOnesAccountTakesTheUsername(t *testing.T) {
	f := newFixture(t, setup{config: users.Config{SelfDelete: true}})
	ann := f.add("ann")
	f.signedIn("ann").get("/account/security").click("Delete account…").
		press("Delete my account", input{"confirm": "yes"}).is(400).faultAt("confirm", "is not the username").
		press("Delete my account", input{"confirm": "ann"}).is(200, "Your account is deleted.").at("/account/sign-in")
	equal(t, "the status", f.stored(ann.ID).Status, users.StatusTrashed)
}

func TestGuestSignsUpUnderTheSameID(t *testing.T) {
	f := newFixture(t, setup{config: users.Config{Guests: true, OpenRegistration: true}})
	guest, err := f.svc.CreateGuest(t.Context(), users.Actor{})
	must(t, err)
	c := f.stranger()
	c.jar.SetCookies(&url.URL{Scheme: "http", Host: "example.com"}, []*http.Cookie{{Name: "userkit_session", Value: string(guest.Token)}})
	page := c.get("/account/security").is(200, "This is a guest account")
	equal(t, "a password change is offered", page.offers("Change password"), false)
	page.click("Sign up").press("Create account", input{"username": "ann", "password": password}).is(200, "Welcome.")
	equal(t, "the id", f.named("ann").ID, guest.User.ID)
}
