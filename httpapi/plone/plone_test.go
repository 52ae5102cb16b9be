package plone_test

import (
	"context"
	"fmt"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"

	"github.com/userkit/userkit/httpapi/internal/dialecttest"
	"github.com/userkit/userkit/httpapi/plone"
	"github.com/userkit/userkit/users"
)

type (
	step   = dialecttest.Step
	header = dialecttest.Header
)

const (
	siteURL      = "http://example.com/plone"
	unauthorized = `{"type":"Unauthorized","message":"You are not authorized to access this resource.","context":"` + siteURL + `"}`
)

func flat(kind string) string   { return `{"type":"` + kind + `","context":"` + siteURL + `"}` }
func nested(kind string) string { return `{"error":{"type":"` + kind + `"}}` }

// newSite has the Manager root, the Site Administrator keeper, and two Members.
func newSite(t *testing.T, adjust func(*users.Config)) *dialecttest.Site {
	cfg := plone.Preset()
	if adjust != nil {
		adjust(&cfg)
	}
	site := dialecttest.New(t, cfg)
	site.Add(
		users.NewUser{Username: "keeper", Name: "zoe keeper", Roles: []string{"Site Administrator"}, Groups: []string{"Desk"}},
		users.NewUser{Username: "emile", Name: "Émile Roux", Email: "roux@post.test", ExternalID: "e-17", Groups: []string{"Archive", "Desk"}},
		users.NewUser{Username: "fay", Email: "fay@post.test", Groups: []string{"Garden"}},
	)
	return site
}

func items(ids ...string) string {
	for i, id := range ids {
		ids[i] = `{"id":"` + id + `"}`
	}
	return fmt.Sprintf(`{"items":[%s],"items_total":%d}`, strings.Join(ids, ","), len(ids))
}

func TestRead(t *testing.T) {
	emile := `{"@id":"` + siteURL + `/@users/e-17","id":"e-17","username":"emile","email":"roux@post.test","fullname":"Émile Roux",
		"description":null,"home_page":null,"location":null,"portrait":null,"roles":["Member"],
		"groups":{"@id":"` + siteURL + `/@users/e-17","items_total":3,"items":[
			{"id":"Archive","title":"Archive"},{"id":"AuthenticatedUsers","title":"AuthenticatedUsers"},{"id":"Desk","title":"Desk"}]}}`
	site := newSite(t, nil)
	site.Add(users.NewUser{Username: "odd", ExternalID: "a/b c", Roles: []string{}}, users.NewUser{Username: "off", Status: users.StatusDisabled})
	site.Play([]step{
		{Name: "staff", As: "keeper", Request: "GET /plone/@users/e-17", Status: 200, Is: emile},
		{Name: "oneself", As: "emile", Request: "GET /plone/@users/e-17", Status: 200, Is: emile},
		{Name: "++api++ leaves no trace", As: "root", Request: "GET /plone/++api++/@users/e-17/", Status: 200, Is: emile},
		{Name: "escaped segments", As: "root", Request: "GET /plone/%2B%2Bapi%2B%2B/%40users/e-17", Status: 200, Has: `{"id":"e-17"}`},
		{Name: "an id that needs escaping", As: "root", Request: "GET /plone/@users/a%2Fb%20c", Status: 200, Has: `{"@id":"` + siteURL + `/@users/a%2Fb%20c","roles":[]}`},
		{Name: "a username is no id", As: "root", Request: "GET /plone/@users/emile", Status: 404, Has: flat("NotFound")},
		{Name: "nor is an email", As: "root", Request: "GET /plone/@users/fay@post.test", Status: 404},
		{Name: "another member", As: "fay", Request: "GET /plone/@users/e-17", Status: 401, Is: unauthorized},
		{Name: "a wrong password is anonymous", As: "fay:not hers", Request: "GET /plone/@users/fay", Status: 401, Is: unauthorized},
		{Name: "so is a disabled account", As: "off", Request: "GET /plone/@users/off", Status: 401, Is: unauthorized},
		{Name: "no endpoint", Request: "GET /plone/@groups", Status: 404, Has: flat("NotFound")},
		{Name: "only the segment", Request: "GET /plone/++api++", Status: 404},
		{Name: "no method", Request: "PUT /plone/@users/fay", Status: 405, Headers: header{"Allow": "DELETE, GET, PATCH"}},
	}...)
}

func TestUserWithoutPinnedID(t *testing.T) {
	newSite(t, func(cfg *users.Config) { cfg.PinExternalID = false }).Play(
		step{As: "root", Request: "GET /plone/@users/fay", Status: 200, Has: `{"id":"fay"}`},
		step{As: "fay", Request: "PATCH /plone/@users/fay", Body: `{"location":"Turku"}`, Status: 204},
	)
}

func TestRoles(t *testing.T) {
	newSite(t, nil).Play(
		step{As: "keeper", Request: "GET /plone/@roles", Status: 200, Has: `[{"id":"Contributor"},{"id":"Editor"},{"id":"Manager"},{"id":"Member"},
			{"id":"Reader"},{"id":"Reviewer"},
			{"@id":"` + siteURL + `/@roles/Site%20Administrator","@type":"role","id":"Site Administrator","title":"Site Administrator"}]`},
		step{As: "fay", Request: "GET /plone/@roles", Status: 401, Is: unauthorized},
	)
}

func TestList(t *testing.T) {
	site := newSite(t, nil)
	for query, want := range map[string]string{
		"":                       items("e-17", "fay", "root", "keeper"),
		"query=MIL":              items("e-17"),
		"query=e-1":              items("e-17"),
		"query=roux":             items(),
		"query=%25":              items(),
		"search=ROUX":            items("e-17"),
		"search=post.test":       items("e-17", "fay"),
		"search=fay&query=emile": items("fay"),
		"search=&query=emile":    items("e-17"),
		"limit=2":                items("e-17", "fay"),
		"groups-filter:list=Desk&groups-filter%3Alist=Archive": items("e-17", "keeper"),
		"groups-filter:list=Desk&search=post":                  items("e-17"),
		"groups-filter=Garden":                                 items("fay"),
		"groups-filter:list=Nobody":                            items(),
		"groups-filter:list=AuthenticatedUsers&limit=0":        items("e-17", "fay", "root", "keeper"),
		"query=keep&limit=1":                                   items("keeper"),
	} {
		site.Play(step{As: "keeper", Request: "GET /plone/@users?" + query, Status: 200, Has: want})
	}
	for _, query := range []string{"limit=0", "limit=-1", "limit=few", "limit=1.5&query=a", "query=%zz", "query=" + strings.Repeat("x", 300)} {
		site.Play(
			step{As: "root", Request: "GET /plone/@users?" + query, Status: 400, Has: flat("BadRequest")},
			step{As: "fay", Request: "GET /plone/@users?" + query, Status: 401, Is: unauthorized},
		)
	}
	site.Play(step{As: "root", Request: "GET /plone/++api++/@users?query=fay", Status: 200,
		Has: `{"@id":"` + siteURL + `/@users","items":[{"groups":{"@id":"` + siteURL + `/@users?query=fay"}}]}`})

	site.AddMany(140, "bulk%d")
	for query, total := range map[string]int{"": 144, "query=": 144, "other=1": 25, "query=bulk": 25, "query=bulk&limit=0": 140, "limit=130": 130} {
		site.Play(step{As: "root", Request: "GET /plone/@users?" + query, Status: 200, Has: fmt.Sprintf(`{"items_total":%d}`, total)})
	}
}

func TestUpdate(t *testing.T) {
	site := newSite(t, nil)
	patch := func(name, as, id, body string, status int, has string) step {
		return step{Name: name, As: as, Request: "PATCH /plone/@users/" + id, Body: body, Status: status, Has: has}
	}
	site.Play(
		patch("own fields", "fay", "fay", `{"fullname":"Fay Oak","location":"Cork","home_page":"oak.test/fay","email":"oak@post.test"}`, 204, ""),
		patch("what isn't hers is passed over", "fay", "fay", `{"location":null,"id":"x","username":"boss","roles":{"Manager":true},"groups":["Desk"]}`, 204, ""),
		step{As: "fay", Request: "GET /plone/@users/fay", Status: 200,
			Has: `{"fullname":"Fay Oak","location":null,"home_page":"oak.test/fay","email":"oak@post.test","username":"fay","roles":["Member"]}`},
		patch("rename and roles", "keeper", "fay", `{"username":"faye","roles":{"Member":false,"Reader":true,"Editor":true,"Manager":false}}`, 204, ""),
		step{Name: "the id stays", As: "faye", Request: "GET /plone/@users/fay", Status: 200, Has: `{"username":"faye","roles":["Editor","Reader"]}`},
		patch("a Manager's other fields", "keeper", "root", `{"location":"Attic","username":"root","roles":{"Manager":true}}`, 204, ""),
	)
	whole := site.Send(step{As: "root", Request: "GET /plone/@users/root"}).Body.String()
	site.Play(patch("the whole user sent back", "keeper", "root", whole, 204, ""))

	before := []users.User{site.User("faye"), site.User("root")}
	site.Play(
		patch("anonymous", "", "fay", `{}`, 401, nested("Unauthorized")),
		patch("another member", "emile", "fay", `{}`, 403, nested("Forbidden")),
		patch("a member and an unknown id", "emile", "ghost", `{}`, 403, nested("Forbidden")),
		patch("staff and an unknown id", "root", "ghost", `{}`, 404, ""),
		patch("granting Manager", "keeper", "fay", `{"location":"x","roles":{"Manager":true}}`, 403, nested("Forbidden")),
	)
	for _, body := range []string{`{"roles":{"Manager":false}}`, `{"email":"k@post.test"}`, `{"password":"keeper's new words"}`, `{"username":"toor"}`} {
		site.Play(patch("on a Manager", "keeper", "root", body, 403, nested("Forbidden")))
	}
	for _, fault := range []string{
		`"email":"roux@post.test"`, `"email":"nope"`, `"password":"brief"`, `"username":"a b c"`, `"username":"emile"`, `"fullname":7`,
		`"roles":["Manager"]`, `"roles":{"Wizard":true}`, `"roles":{"Reader":"perhaps"}`, `"broken`,
	} {
		site.Play(patch(fault, "root", "fay", `{"location":"Nowhere",`+fault+`}`, 400, nested("Bad request")))
	}
	site.Play(patch("the last Manager", "root", "root", `{"roles":{"Manager":false}}`, 400, nested("Bad request")))
	if diff := cmp.Diff(before, []users.User{site.User("faye"), site.User("root")}); diff != "" {
		t.Errorf("a refused request changed a user:\n%s", diff)
	}
}

func TestDelete(t *testing.T) {
	var flags map[string]string
	site := newSite(t, func(cfg *users.Config) {
		cfg.BeforeCommit = func(_ context.Context, c users.Change) error {
			if c.Event.Action == users.ActionErase {
				flags = c.HookOptions
			}
			return nil
		}
	})
	site.Play([]step{
		{As: "fay", Request: "DELETE /plone/@users/fay", Status: 401, Is: unauthorized},
		{As: "keeper", Request: "DELETE /plone/@users/root", Status: 400, Has: flat("BadRequest")},
		{Name: "the last Manager", As: "root", Request: "DELETE /plone/@users/root", Status: 400, Has: flat("BadRequest")},
		{As: "root", Request: "DELETE /plone/@users/fay?delete_localroles=maybe", Status: 400, Has: flat("BadRequest")},
		{As: "root", Request: "DELETE /plone/@users/ghost", Status: 404},
	}...)
	for _, c := range []struct{ query, form, areas, roles string }{
		{"", "", "true", "true"},
		{"", "delete_localroles=0", "true", "false"},
		{"?delete_memberareas=no", "", "false", "true"},
		{"?delete_memberareas=false&delete_localroles=1", "delete_localroles=0", "false", "false"},
	} {
		site.Add(users.NewUser{Username: "leaver"})
		site.Play(step{As: "keeper", Request: "DELETE /plone/@users/leaver" + c.query, Body: c.form,
			Header: header{"Content-Type": "application/x-www-form-urlencoded"}, Status: 204})
		if diff := cmp.Diff(map[string]string{plone.DeleteMemberAreas: c.areas, plone.DeleteLocalRoles: c.roles}, flags); diff != "" {
			t.Errorf("%+v: the hook got other flags:\n%s", c, diff)
		}
	}
}

func TestAHookMayRefuseWithAReasonAlone(t *testing.T) {
	cfg := plone.Preset()
	cfg.BeforeCommit = func(_ context.Context, c users.Change) error {
		if c.Event.Action == users.ActionErase {
			return users.ErrOutranked
		}
		return nil
	}
	site := dialecttest.New(t, cfg)
	site.Add(users.NewUser{Username: "ann"})
	site.Play(
		step{Name: "in Plone", As: "root", Request: "DELETE /plone/@users/ann", Status: 400, Has: `{"type":"BadRequest"}`},
		step{Name: "natively", As: "root", Request: "DELETE /api/users/2?force=true", Status: 403, Has: `{"reason":"outranked"}`},
	)
}
