package httpapi_test

import (
	"regexp"
	"strings"
	"testing"
)

// populated has admin 1, ann 2, cy 3, bo 4, di 5 (disabled) and ed 6 (trashed).
func populated(t *testing.T) *site {
	s := newSite(t, setup{store: onSQLite(t)})
	for _, user := range []string{
		`{"username":"cy","name":"Zoë & co; ltd","groups":["red"],"published":true}`,
		`{"username":"bo","groups":["blue"],"extra_capabilities":["fly"]}`,
		`{"username":"di","status":"disabled","roles":["guest"]}`,
		`{"username":"ed"}`,
	} {
		s.admin.send("POST /users", user).is(201)
	}
	s.admin.do("DELETE /users/6").is(202)
	return s
}

func TestFiltersAndOrders(t *testing.T) {
	s := populated(t)
	for query, want := range map[string]string{
		"": "[1,2,3,4,5]", "search=ZOE": "[3]", "search=%25": "[]", "include=4,2": "[2,4]", "exclude=1&exclude=2": "[3,4,5]",
		"slug=bo,cy": "[3,4]", "roles=admin,guest": "[1,5]", "capabilities=fly": "[1,4]", "groups=red": "[3]",
		"status=trashed,disabled": "[5,6]", "published=true": "[3]", "published=false": "[1,2,4,5]", "order=desc": "[5,4,3,2,1]",
		"orderby=username": "[1,2,4,3,5]", "orderby=name": "[1,2,4,5,3]", "orderby=include&include=4,1,3": "[4,1,3]",
	} {
		s.admin.do("GET /users?"+query).is(200, "items.*.id", want, "next_cursor", "null").header("Link", "")
		var ids []string
		for _, row := range rowsOf(t, s.admin.do("GET /users/export?"+query).is(200)) {
			ids = append(ids, row["id"])
		}
		same(t, "["+strings.Join(ids, ",")+"]", want)
	}
	s.admin.do("GET /users?per_page=2").is(200, "total", "5", "items.0.email", "")
	s.admin.do("GET /users?total=false&context=edit").is(200, "total", "null", "items.0.email", `"admin@example.com"`)
	s.admin.do("GET /users?page=9223372036854775807").is(200, "items", "[]", "total", "5")
	s.admin.do("GET /users?per_page=101&include="+strings.Repeat("1,", 1001)).faults(400, "per_page", "include")
	s.admin.do("GET /users?page=0").faults(400, "page")
	s.admin.do("GET /users?cursor=nonsense").faults(400, "cursor")
	s.ann.do("GET /users").is(403)
}

// linked returns the request for a relation in a reply's Link, or "".
func linked(r reply, relation string) string {
	link := regexp.MustCompile(`<http://example.com/api([^>]*)>; rel="` + relation + `"`).FindStringSubmatch(r.Header().Get("Link"))
	if link == nil {
		return ""
	}
	return "GET " + link[1]
}

func TestLinksWalkThePages(t *testing.T) {
	s := populated(t)
	for start, want := range map[string]string{
		"":          "[5,4][3,2][1]",
		"&cursor=":  "[5,4][3,2][1]",
		"&page=1":   "[5,4][3,2][1]",
		"&page=2":   "[3,2][1]",
		"&offset=1": "[4,3][2,1]",
	} {
		var got string
		for line := "GET /users?per_page=2&order=desc" + start; line != ""; {
			page := s.admin.do(line).is(200)
			got, line = got+page.at("items.*.id"), linked(page, "next")
		}
		same(t, got, want)
	}
	first := s.admin.do("GET /users?per_page=3")
	s.admin.do("GET /users?cursor="+first.text("next_cursor")).is(200, "items.*.id", "[4,5]")
	same(t, linked(s.admin.do("GET /users?page=3&per_page=2"), "prev"), "GET /users?per_page=2&page=2")
	same(t, linked(s.admin.do("GET /users?offset=1&search=>%26+é"), "prev"), "GET /users?search=%3E%26+%C3%A9&offset=0")
}

func TestRolesAndGroups(t *testing.T) {
	s := newSite(t, setup{})
	s.ann.do("GET /roles").is(200, "items.*.name", `["admin","guest","member"]`, "items.0.top", "true",
		"items.2", `{"name":"member","capabilities":[],"top":false,"default":true,"grantable":false}`)
	s.stranger.do("GET /roles").is(401)
	s.admin.do("GET /groups").is(200, "items", "[]")
	s.admin.send("PATCH /users/2", `{"groups":["red","blue"]}`).is(200)
	s.admin.do("GET /groups").is(200, "items", `["blue","red"]`)
	s.ann.do("GET /groups").is(403)
}

func TestTheAuditLogCanBeFollowed(t *testing.T) {
	s := newSite(t, setup{})
	s.ann.send("PATCH /users/me", `{"name":"A secret value"}`).is(200)
	first := s.admin.do("GET /events?per_page=2").is(200, "items.*.id", "[1,2]", "items.0.actor_id", "null", "items.0.system", "true")
	last := s.admin.do(linked(first, "next")).is(200, "next_cursor", "null", "items",
		`[{"id":3,"at":"2030-01-02T03:04:05.000006Z","action":"update","actor_id":2,"system":false,"user_id":2,"fields":["name"],`+
			`"address":"192.0.2.1","session_id":`+s.ann.do("GET /users/me/sessions").at("items.0.id")+`,"key_id":null,"impersonator_id":null}]`)
	s.admin.do("GET /events?cursor="+first.text("next_cursor")).is(200, "items.*.id", "[3]")

	idle := s.admin.do("GET /events?cursor="+last.text("resume_cursor")).is(200, "items", "[]")
	s.admin.do("DELETE /users/2/sessions").is(204)
	s.admin.do("GET /events?cursor="+idle.text("resume_cursor")).is(200, "items.*.action", `["revoke_session"]`, "items.0.fields", "[]")

	newest := s.admin.do("GET /events?order=desc&user_id=2&per_page=2&cursor=").is(200, "items.*.id", "[4,3]")
	s.admin.do(linked(newest, "next")).is(200, "items.*.id", "[2]")
	s.admin.do("GET /events?cursor=x&user_id=me&order=up&per_page=101").faults(400, "cursor", "user_id", "order", "per_page")
	s.add("bo").do("GET /events").is(403)
}
