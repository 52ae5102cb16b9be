package web_test

import (
	"encoding/json"
	"strings"
	"testing"

	"github.com/userkit/userkit/httpapi/web"
	"github.com/userkit/userkit/store/memory"
	"github.com/userkit/userkit/users"
)

var ownFields = []users.ProfileField{
	{Key: "company", Label: "Company", Required: true, SignUp: true, Indexed: true, MaxLength: 20},
	{Key: "seats", Label: "Seats", Type: users.TypeNumber, SignUp: true},
	{Key: "size", Label: "Size", Type: users.TypeChoice, Choices: []string{"small", "large"}},
	{Key: "born", Label: "Birthday", Type: users.TypeDate},
	{Key: "news", Label: "Mail me news", Type: users.TypeBoolean, SignUp: true},
	{Key: "terms", Label: "I accept the terms", Type: users.TypeConsent, Required: true, SignUp: true, Link: "https://example.com/terms"},
	{Key: "plan", Label: "Plan", SetBy: users.AudienceStaff},
	{Key: "note", Label: "Support's note", SeenBy: users.AudienceStaff},
}

// withOwnFields declares them after the first users were made, as on an upgraded site.
func withOwnFields(t *testing.T, options *web.Options, earlier ...users.NewUser) *fixture {
	store := memory.New()
	before := newFixture(t, setup{store: store})
	for _, n := range earlier {
		before.create(n)
	}
	return newFixture(t, setup{store: store, options: options, config: users.Config{OpenRegistration: true, ProfileFields: ownFields}})
}

func (f *fixture) annsMeta() string {
	f.t.Helper()
	meta := f.named("ann").Meta
	delete(meta, "terms") // a time
	text, err := json.Marshal(meta)
	must(f.t, err)
	return string(text)
}

func TestOwnFieldsAreAskedAtSignUpAndEditedOnTheProfile(t *testing.T) {
	for _, options := range []*web.Options{nil, firstReleaseFrame(t)} {
		f := withOwnFields(t, options)
		page := f.stranger().get("/account/sign-up")
		equal(t, "controls for what sign-up doesn't ask", len(page.with("name", "meta.size")), 0)
		page = page.press("Create account", input{"username": "ann", "password": password, "meta.seats": "many", "meta.news": "true"}).is(400).
			faultAt("meta.company", "Company is required.").faultAt("meta.seats", "must be a number").faultAt("meta.terms", "This is required.").
			press("Create account", input{"password": password, "meta.company": "Acme", "meta.seats": "5", "meta.terms": "true"}).is(200, "Accepted on")
		equal(t, "the meta", f.annsMeta(), `{"company":"Acme","news":true,"seats":5}`)

		equal(t, "controls for consent and for staff's fields", len(page.with("name", "meta.terms"))+len(page.with("name", "meta.plan")), 0)
		equal(t, "staff's note is shown", strings.Contains(page.text(), "Support's note"), false)
		page.press("Save changes", input{"meta.company": ""}).is(400).faultAt("meta.company", "is required").
			press("Save changes", input{"meta.company": "Acme", "meta.seats": "", "meta.news": "", "meta.size": "large", "meta.born": "1990-02-03"}).is(200)
		equal(t, "the edited meta", f.annsMeta(), `{"born":"1990-02-03","company":"Acme","news":false,"size":"large"}`)
	}
}

func TestUsersFromBeforeTheFieldsCanBeEditedAndLoseNothing(t *testing.T) {
	f := withOwnFields(t, nil, users.NewUser{Username: "ann", Password: password, Meta: users.Meta{
		"size": json.RawMessage(`"huge"`), "born": json.RawMessage(`"in May"`),
	}})
	page := f.signedIn("ann").get("/account/profile")
	equal(t, "the browser insists on a company", page.with("name", "meta.company")[0].has("required"), false)
	equal(t, "the control for a text that is no date", page.with("name", "meta.born")[0].attrs["type"], "text")
	page = page.press("Save changes", input{"name": "Ann"}).is(200, "Your changes are saved.")
	equal(t, "the meta", f.annsMeta(), `{"born":"in May","size":"huge"}`)
	page.press("Save changes", input{"meta.terms": "true"}).is(200, "Accepted on")
}

func TestConsoleEditsOwnFieldsApartFromOtherMeta(t *testing.T) {
	f := withOwnFields(t, nil)
	page := f.signedIn("root").get("/account/admin/users/new").
		press("Create user", input{"username": "ann"}).is(400).faultAt("meta.company", "is required").
		press("Create user", input{"meta.company": "Acme", "meta.note": "Called twice"}).is(200, "The user is created.")
	equal(t, "the other meta", page.value("meta"), "")
	equal(t, "controls for her consent", len(page.with("name", "meta.terms")), 0)
	page.press("Save changes", input{"meta": `{"company": "Other"}`}).is(400).faultAt("meta", "one of the fields above").
		press("Save changes", input{"meta": `{"crm": 7}`, "meta.plan": "team"}).is(200)
	equal(t, "the meta", f.annsMeta(), `{"company":"Acme","crm":7,"news":false,"note":"Called twice","plan":"team"}`)
}
