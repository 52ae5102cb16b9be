package httpapi_test

import (
	"encoding/json"
	"strings"
	"testing"
	"time"

	"github.com/getkin/kin-openapi/openapi3"

	"github.com/userkit/userkit/users"
)

func TestWordsFiltersAndTheOrderOfNames(t *testing.T) {
	s := newSite(t, setup{store: onSQLite(t), Config: users.Config{SecretKeys: sealing, Guests: true, Visibility: users.Visibility{Cards: users.CardsAll}}})
	s.ann.addApp()
	s.wait(24 * time.Hour)
	s.admin.send("POST /users", `{"username":"zed","name":"Aaron Q. O’Neil","email":"z@example.com","email_verified":true,"meta":{"plan":"a,b","seats":3}}`).is(201)
	s.admin.send("POST /users", `{"username":"yo","first_name":"Abel","last_name":"Berg","meta":{"plan":"b"}}`).is(201)
	s.admin.send("PATCH /users/4", `{"suspended_until":"2031-01-01T00:00:00Z"}`).is(200)
	s.stranger.do("POST /guests").is(201)
	s.drain()
	for query, ids := range map[string]string{
		"words=o'neil,+aaron": "[3]", "words=berg+abel": "[4]", "orderby=display_name&guest=false": "[3,4,1,2]",
		"meta[plan]=a,b": "[3]", "meta[plan]=a": "[]", "meta[plan]=b&meta[plan]=a,b": "[3,4]", "meta[plan]=b&meta[seats]=3": "[]", "meta[seats]=3": "[3]",
		"email_verified=true": "[3]", "suspended=true": "[4]", "second_factor=true": "[2]", "guest=true": "[5]", "unclaimed=true": "[]",
		"registered_after=2030-01-03": "[3,4,5]", "registered_before=2030-01-03": "[1,2]", "registered_before=2030-01-02T05:04:06+02:00": "[1,2]",
		"seen_after=2030-01-03": "[1,5]", "seen_before=2030-01-03&suspended=false": "[2,3]",
	} {
		admin := s.admin
		admin.lenient = strings.Count(query, "meta[plan]") > 1 // OpenAPI has no way to say that
		admin.do("GET /users?"+query).is(200, "items.*.id", ids)
		rows := strings.Count(admin.do("GET /users/export?"+query).is(200).Body.String(), "\n") - 1
		same(t, rows, len(strings.FieldsFunc(ids, func(r rune) bool { return r < '0' || r > '9' })))
	}
	next := s.admin.loosely().do("GET /users?meta[plan]=b&meta[plan]=a,b&per_page=1").Header().Get("Link")
	s.admin.loosely().do("GET "+strings.TrimPrefix(strings.Split(next, ">")[0], "<http://example.com/api")).is(200, "items.*.id", "[4]", "total", "2")

	s.admin.do("GET /users?meta=plan&registered_after=yesterday&suspended=maybe").faults(400, "meta", "registered_after", "suspended")
	s.admin.do("GET /users?meta[a][b]=c").faults(400, "meta")
	for _, hidden := range []string{"meta[plan]=b", "email_verified=true", "suspended=true", "second_factor=false", "seen_after=2030-01-01"} {
		s.ann.do("GET /users?" + hidden).is(403)
	}
}

func TestSuspension(t *testing.T) {
	s := newSite(t, setup{})
	const suspend = `{"suspended_until":"2030-01-02T06:00:00+02:00","suspension_reason":"spam"}`
	s.ann.send("PATCH /users/me", suspend).is(403)
	s.admin.send("POST /users", `{"username":"bo",`+suspend[1:]).faults(400, "suspended_until", "suspension_reason")
	s.admin.send("PATCH /users/2", suspend).is(200, "suspended_until", `"2030-01-02T04:00:00Z"`, "suspension_reason", `"spam"`)
	s.ann.do("GET /users/me").is(401)
	s.signIn("ann", newPassword).is(401)
	if told := s.signIn("ann", password).is(403, "reason", `"suspended"`).text("detail"); !strings.Contains(told, "spam") {
		t.Errorf("she is told %q", told)
	}

	s.wait(time.Hour)
	ann := s.browser()
	whole := ann.do("GET /users/me?context=edit").is(200, "suspended_until", "null", "suspension_reason", `""`)
	ann.send("PUT /users/me", whole.Body.String()).is(200)

	s.admin.send("PATCH /users/2", `{"suspended_until":"2031-01-01T00:00:00Z"}`).is(200)
	s.admin.send("PATCH /users/2", `{"suspended_until":null}`).is(200, "suspended_until", "null")
	s.signIn("ann", password).is(201)
}

func TestImpersonation(t *testing.T) {
	const line, why = "POST /users/2/impersonations", `{"reason":"ticket 7"}`
	newSite(t, setup{}).admin.send(line, why).is(403)

	s := newSite(t, setup{Config: users.Config{Impersonation: true}})
	s.admin.send(line, `{}`).faults(400, "reason")
	s.ann.send("POST /users/1/impersonations", why).is(403)
	s.wait(time.Second)
	begun := s.admin.send(line, why).is(201, "user.id", "2").header("Set-Cookie", "").header("Cache-Control", "private, no-store")
	asAnn := s.stranger.bearer(begun.text("token"))
	asAnn.send("PATCH /users/me", `{"name":"Ann"}`).is(200)
	asAnn.send("POST /users/me/keys", `{"name":"k"}`).is(403)
	s.admin.do("GET /events?order=desc").is(200, "items.0.actor_id", "2", "items.0.impersonator_id", "1")
	s.ann.do("GET /users/me/sessions").is(200, "items.1.way", `"impersonation"`, "items.1.impersonator_id", "1")
	s.drain()
	s.ann.do("GET /users/me/sign-ins").is(200, "items.0.detail", `"ticket 7"`, "items.0.impersonator_id", "1")
	s.admin.do("DELETE /sessions/current").is(204)
	asAnn.do("GET /users/me").is(401)
}

func TestPersonalData(t *testing.T) {
	s := newSite(t, setup{})
	data := s.ann.do("GET /users/me/data").is(200, "user.email", `"ann@example.com"`).header("Cache-Control", "private, no-store")
	if strings.Contains(data.Body.String(), "$argon2") {
		t.Errorf("it has the hash: %s", data.Body)
	}
	s.ann.do("GET /users/1/data").is(403)
	s.admin.do("GET /users/2/data").is(200, "user.username", `"ann"`)
}

func TestTheOverviewAndInvitingEveryone(t *testing.T) {
	s := newSite(t, setup{})
	s.admin.typed("text/csv").send("POST /users/import", "username,email,groups\nbo,bo@example.com,new\ncy,cy@example.com,\ndi,,new\n").is(200)
	s.admin.do("GET /overview").is(200, "active", "5", "seen_lately", "2", "sign_ups.29", `{"day":"2030-01-02","count":5}`, "sign_ups.0.count", "0")
	s.ann.do("GET /overview").is(403)

	s.ann.do("POST /invitations").is(403)
	s.admin.do("POST /invitations?groups=new").is(202, "invited", "1")
	s.mailed(users.MailInvitation, "bo@example.com")
	s.admin.do("POST /invitations").is(202, "invited", "1")
}

func TestTheHostsFieldsAreDescribed(t *testing.T) {
	s := newSite(t, setup{meta: users.Meta{"company": []byte(`"Own"`)}, Config: users.Config{OpenRegistration: true, ProfileFields: []users.ProfileField{
		{Key: "company", Label: `The "title": "Meta"`, Required: true, SignUp: true, MaxLength: 5},
		{Key: "plan", Type: users.TypeChoice, Choices: []string{"free", "pro"}, SetBy: users.AudienceStaff},
		{Key: "seats", Type: users.TypeNumber},
		{Key: "born", Type: users.TypeDate},
		{Key: "terms", Type: users.TypeConsent, Required: true, SignUp: true},
	}}})
	served := must(openapi3.NewLoader().LoadFromData(s.stranger.do("GET /openapi.json").is(200).Body.Bytes()))
	if err := served.Validate(t.Context()); err != nil {
		t.Fatal(err)
	}
	fits := func(schema, body string) bool {
		var value any
		return json.Unmarshal([]byte(body), &value) == nil && served.Components.Schemas[schema].Value.VisitJSON(value) == nil
	}
	// The description and the Service agree on each.
	for _, meta := range []string{
		`{}`, `{"company":"Acme"}`, `{"company":"Too long","terms":true}`, `{"company":null,"terms":true}`,
		`{"company":"Acme","terms":true,"seats":"3"}`, `{"company":"Acme","terms":true,"born":"May"}`,
		`{"company":"Acme","terms":true,"seats":3,"born":null,"other":[]}`,
	} {
		body := `{"username":"bo","password":"` + password + `","meta":` + meta + `}`
		got := s.stranger.send("POST /registrations", body)
		if accepted := got.Code == 201; fits("Registration", body) != accepted || accepted && !fits("User", got.Body.String()) {
			t.Errorf("%s gave %d %s, against the description", meta, got.Code, got.Body)
		}
	}
	for _, plan := range []string{`"pro"`, `null`, `"gold"`} {
		body := `{"meta":{"plan":` + plan + `}}`
		same(t, fits("UserPatch", body), s.admin.send("PATCH /users/3", body).Code == 200)
	}
	s.admin.form().loosely().send("PATCH /users/3", "meta[seats]=4&meta[note]=5").is(200, "meta.seats", "4", "meta.note", `"5"`)
}
