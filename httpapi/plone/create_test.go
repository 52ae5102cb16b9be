package plone_test

import (
	"fmt"
	"strings"
	"testing"

	"github.com/userkit/userkit/httpapi/internal/dialecttest"
	"github.com/userkit/userkit/httpapi/plone"
	"github.com/userkit/userkit/users"
)

const words = `"password":"amber lights at dawn"`

func post(as, members string, status int, has string) step {
	return step{Name: members, As: as, Request: "POST /plone/@users", Body: "{" + members + "}", Status: status, Has: has}
}

func wrongField(field string) string {
	return `{"error":{"type":"WrongParameterError","errors":[{"field":"` + field + `"}]}}`
}

func TestCreate(t *testing.T) {
	site := newSite(t, nil)
	site.Play(
		step{As: "keeper", Request: "POST /plone/++api++/@users", Status: 201,
			Body:    `{"username":"søren+1","id":"other","groups":["Desk"],"home_page":"s.test/ren","roles":["Reviewer","Editor"],` + words + `}`,
			Has:     `{"id":"søren+1","email":null,"home_page":"s.test/ren","roles":["Editor","Reviewer"],"groups":{"items_total":1}}`,
			Headers: header{"Location": siteURL + "/@users/s%C3%B8ren+1"}},
		post("root", `"username":"plain","roles":[],"sendPasswordReset":false,"fullname":null,`+words, 201, `{"roles":["Member"]}`),
		post("root", `"username":"guest","email":"guest@post.test","sendPasswordReset":true`, 201, ""),
	)
	if mails := site.Mails(); len(mails) != 1 || mails[0].To != "guest@post.test" {
		t.Errorf("got the mails %v, want one invitation", mails)
	}
	site.Play(
		post("root", words, 400, wrongField("username")),
		post("root", `"username":"new"`, 400, wrongField("sendPasswordReset")),
		post("root", `"username":"new","email":"n@post.test","sendPasswordReset":true,`+words, 400, wrongField("sendPasswordReset")),
		post("root", `"username":"new","sendPasswordReset":true`, 400, wrongField("email")),
		post("root", `"username":"new","location":[],`+words, 400, wrongField("location")),
		post("root", `"username":"new","roles":{},`+words, 400, wrongField("roles")),
		post("root", `"username":`, 400, flat("BadRequest")),
		post("keeper", `"username":"new","roles":["Manager"],`+words, 403, flat("Forbidden")),
		post("fay", `"username":"new",`+words, 403, flat("Forbidden")),
		post("", `"username":"new",`+words, 403, flat("Forbidden")),
	)
	for _, members := range []string{
		`"username":"FAY",` + words, `"username":"e-17",` + words, `"username":"ab",` + words, `"username":"a/b/c",` + words,
		`"username":"new","password":"brief"`, `"username":"new","email":"nope",` + words,
		`"username":"new","email":"fay@post.test",` + words, `"username":"new","roles":["Wizard"],` + words,
	} {
		site.Play(post("root", members, 400, nested("MissingParameterError")))
	}
	reply := site.Play(post("root", `"username":"new","home_page":"javascript:go()",`+words, 400, ""))
	if !strings.Contains(reply.Body.String(), "home_page must") {
		t.Errorf("the message doesn't use Plone's name for the field: %s", reply.Body)
	}
	site.Play(step{As: "root", Request: "GET /plone/@users", Status: 200, Has: `{"items_total":7}`})
}

func TestRegistration(t *testing.T) {
	site := newSite(t, func(cfg *users.Config) { cfg.OpenRegistration = true })
	site.Play(
		post("", `"username":"walkin","location":"Oslo",`+words, 201, `{"id":"walkin","location":"Oslo","roles":["Member"]}`),
		post("fay", `"username":"friend","email":"friend@post.test","sendPasswordReset":true`, 201, `{"id":"friend"}`),
		post("", `"username":"climber","roles":["Member"],`+words, 400, wrongField("roles")),
	)
	if mails := site.Mails(); len(mails) != 1 || mails[0].To != "friend@post.test" {
		t.Errorf("got the mails %v, want one invitation", mails)
	}
	site.Play(
		post("", `"username":"terse"`, 400, wrongField("email")),
		post("", `"username":"terse","email":"terse@post.test"`, 201, `{"id":"terse"}`),
	)
	if mails := site.Mails(); len(mails) != 1 || mails[0].To != "terse@post.test" || mails[0].Token == "" {
		t.Errorf("got the mails %v, want a link to set the password", mails)
	}
}

func TestVerifiedRegistrationHidesKnownAddresses(t *testing.T) {
	site := newSite(t, func(cfg *users.Config) { cfg.OpenRegistration, cfg.VerifyEmail = true, true })
	known := site.Play(post("", `"username":"walkin","email":"fay@post.test",`+words, 201, `{"id":"walkin"}`))
	site.Play(post("", `"username":"walkin","email":"new@post.test",`+words, 201, strings.Replace(known.Body.String(), "fay@", "new@", 1)))
}

func TestEmailLogin(t *testing.T) {
	newSite(t, func(cfg *users.Config) { cfg.EmailLogin = true }).Play(
		post("root", `"username":"oda","email":"oda@post.test",`+words, 400, wrongField("username")),
		post("root", words, 400, wrongField("email")),
		post("root", `"email":"o'da@post.test",`+words, 201, `{"id":"o'da@post.test","username":"o'da@post.test"}`),
		step{As: "root", Request: "PATCH /plone/@users/o'da@post.test", Body: `{"email":"fay@post.test"}`, Status: 400, Has: nested("Bad request")},
		step{Name: "the old username is sent along", As: "root", Request: "PATCH /plone/@users/o'da@post.test",
			Body: `{"username":"o'da@post.test","email":"oda@moved.test"}`, Status: 204},
		step{As: "oda@moved.test:amber lights at dawn", Request: "GET /plone/@users/o'da@post.test", Status: 200, Has: `{"username":"oda@moved.test"}`},
	)
}

func upload(as, part, mediaType, file string, status int, has string) step {
	return step{
		Name: file, As: as, Request: "POST /plone/@users", Status: status, Has: has, Headers: header{"Location": ""},
		Header: header{"Content-Type": "multipart/form-data; boundary=cut"},
		Body: fmt.Sprintf("--cut\r\nContent-Disposition: form-data; name=%q; filename=\"f.csv\"\r\nContent-Type: %s\r\n\r\n%s\r\n--cut--\r\n",
			part, mediaType, file),
	}
}

func TestImport(t *testing.T) {
	site := newSite(t, func(cfg *users.Config) { cfg.OpenRegistration = true })
	file := func(text string, status int, has string) step {
		return upload("keeper", "file", "text/csv", text, status, has)
	}
	site.Play(
		file("groups,username,id,roles,home_page,password\n\"Desk, AuthenticatedUsers\",wim,w-1,\"Reader, Editor\",w.test,tulips in a row\n,,4711,,,\n,abe,,,,\n", 201,
			`{"items_total":3,"items":[{"id":"w-1","username":"wim","roles":["Editor","Reader"],"home_page":"w.test","groups":{"items_total":2}},
				{"id":"4711","username":"4711","roles":["Member"],"home_page":null},{"id":"abe"}]}`),
		step{As: "wim:tulips in a row", Request: "GET /plone/@users/w-1", Status: 200},
		upload("root", "file", "application/csv", "id\n", 201, items()),

		file("username,email\nnew,\n,two@post.test\n", 400, wrongField("username")),
		file("fullname,location\nNo Name,Rome\n", 400, nested("WrongParameterError")),
		file("id\nnew\nfay\n", 400, nested("MissingParameterError")),
		file("id\nnew\nnew\n", 400, nested("MissingParameterError")),
		file("ID\nnew\nin two\n", 400, nested("MissingParameterError")),
		file("id,fullname\nnew,Lat\xedn\n", 400, nested("MissingParameterError")),
		file("id,roles\nnew,\nboss,Manager\n", 403, flat("Forbidden")),
		upload("root", "other", "text/csv", "id\nnew\n", 400, flat("BadRequest")),
		upload("root", "file", "text/plain", "id\nnew\n", 400, flat("BadRequest")),
		upload("fay", "file", "text/csv", "id\nnew\n", 403, flat("Forbidden")),
		step{As: "root", Request: "GET /plone/@users/new", Status: 404},
	)
	if groups, mails := site.User("wim").Groups, site.Mails(); len(groups) != 1 || len(mails) != 0 {
		t.Errorf("got the groups %v and the mails %v, want Desk alone and none", groups, mails)
	}
	var ids []string
	for n := 350; n > 100; n-- {
		ids = append(ids, fmt.Sprint("row", n))
	}
	text := "id\n" + strings.Join(ids, "\n")
	site.Play(file(text, 201, items(ids...)))
}

func TestExport(t *testing.T) {
	site := newSite(t, nil)
	site.Change("fay", users.Patch{Name: new("=1+1")})
	const head, fay = "id,username,fullname,email,roles,groups\r\n", "fay,fay,'=1+1,fay@post.test,Member,\"AuthenticatedUsers, Garden\"\r\n"
	for query, want := range map[string]string{
		"": head + fay + "e-17,emile,Émile Roux,roux@post.test,Member,\"Archive, AuthenticatedUsers, Desk\"\r\n" +
			"root,root,,,Manager,AuthenticatedUsers\r\nkeeper,keeper,zoe keeper,,Site Administrator,\"AuthenticatedUsers, Desk\"\r\n",
		"?limit=1":     head + fay,
		"?query=ghost": head,
	} {
		reply := site.Play(step{As: "keeper", Request: "GET /plone/@users" + query, Header: header{"Accept": "application/json;q=0.5, text/csv"}, Status: 200,
			Headers: header{"Content-Type": "text/csv; charset=utf-8", "Content-Disposition": "attachment; filename=users.csv"}})
		if got := reply.Body.String(); got != want {
			t.Errorf("%s: got %q, want %q", query, got, want)
		}
	}
	site.Play(step{As: "root", Request: "GET /plone/@users", Header: header{"Accept": "application/json, text/csv"}, Status: 200, Has: `{"items_total":4}`})
	site.Store.Fault = users.ErrUnavailable
	site.Play(step{As: "root", Request: "GET /plone/@users", Header: header{"Accept": "text/csv"}, Status: 503, Headers: header{"Content-Disposition": ""}})
}

func TestOwnFieldsAreMemberProperties(t *testing.T) {
	cfg := plone.Preset()
	cfg.OpenRegistration, cfg.ProfileFields = true, []users.ProfileField{
		{Key: "company", Required: true, SignUp: true},
		{Key: "seats", Type: users.TypeNumber, SetBy: users.AudienceStaff},
		{Key: "note", SeenBy: users.AudienceStaff},
		{Key: "terms", Type: users.TypeConsent, SignUp: true},
		{Key: "password"},
	}
	site := dialecttest.New(t, cfg)
	const ann, hers = "ann:amber lights at dawn", "/plone/@users/ann"
	site.Play(
		post("root", `"username":"ann",`+words, 400, wrongField("company")),
		post("", `"username":"ann","company":"Acme","terms":true,"undeclared":1,`+words, 201, `{"company":"Acme","seats":null}`),
		post("root", `"username":"bob","company":"Acme","seats":3,`+words, 201, `{"seats":3}`),
		step{As: "root", Request: "PATCH " + hers, Body: `{"seats":5,"note":"pays late"}`, Status: 204},
		step{As: "root", Request: "GET /plone/@users?query=ann", Status: 200, Has: `{"items":[{"seats":5,"note":"pays late"}]}`},
		step{As: ann, Request: "PATCH " + hers, Body: `{"seats":6}`, Status: 403},
		step{As: ann, Request: "PATCH " + hers, Body: `{"company":null}`, Status: 400},
	)
	whole := site.Play(step{As: ann, Request: "GET " + hers, Status: 200}).Body.String()
	if strings.Contains(whole, "note") || strings.Contains(whole, "password") {
		t.Errorf("ann sees %s", whole)
	}
	site.Play(
		step{Name: "the whole user is sent back", As: ann, Request: "PATCH " + hers, Body: strings.Replace(whole, "Acme", "Apex", 1), Status: 204},
		step{As: "root", Request: "GET " + hers, Status: 200, Has: `{"company":"Apex","seats":5,"note":"pays late"}`},
	)
	stored, err := site.Service.Get(t.Context(), users.System, users.ByLogin("ann"), users.ContextEdit)
	if err != nil || len(stored.Meta) != 4 {
		t.Errorf("ann's meta is %s (%v), want company, seats, note and terms", stored.Meta, err)
	}
}
