package httpapi_test

import (
	"context"
	"fmt"
	"maps"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/userkit/userkit/users"
)

// Each writable field, with a value that no other has and what null leaves.
var writable = []struct{ name, value, cleared string }{
	{"external_id", `"0000-0001"`, `""`}, {"email", `"Zoe@example.org"`, `""`}, {"email_verified", `true`, `false`},
	{"name", `"Zoë Z"`, `""`}, {"first_name", `"Zoë"`, `""`}, {"last_name", `"Zed"`, `""`}, {"nickname", `"zz"`, `""`},
	{"slug", `"the-zed"`, `"zoe"`}, {"url", `"example.org/z"`, `""`}, {"description", `"One\nTwo"`, `""`},
	{"location", `"Oslo"`, `""`}, {"locale", `"nb-NO"`, `""`}, {"roles", `["admin","guest"]`, `[]`}, {"groups", `["a","b"]`, `[]`},
	{"extra_capabilities", `["fly"]`, `[]`}, {"meta", `{"big":12345678901234567890}`, `{}`}, {"published", `true`, `false`},
}

func TestEveryFieldIsSetAndCleared(t *testing.T) {
	s := newSite(t, setup{store: onSQLite(t)})
	var set, nulls string
	var wantSet, wantCleared []string
	for _, f := range writable {
		set, nulls = set+fmt.Sprintf(`,%q:%s`, f.name, f.value), nulls+fmt.Sprintf(`,%q:null`, f.name)
		wantSet, wantCleared = append(wantSet, f.name, f.value), append(wantCleared, f.name, f.cleared)
	}
	s.admin.send("POST /users", `{"username":"zoe","status":"disabled"`+set+`}`).is(201, wantSet...).
		is(201, "status", `"disabled"`, "version", "1", "last_seen_at", "null", "avatar_url", "null", "password", "").
		is(201, "registered_at", `"2030-01-02T03:04:05.000006Z"`).header("Location", "http://example.com/api/users/3")
	s.admin.send("PATCH /users/3", `{"level":null`+nulls+`}`).is(200, wantCleared...).is(200, "version", "2", "capabilities", "[]")
	s.admin.send("PUT /users/3", `{"status":"active"`+set+`}`).is(200, wantSet...).is(200, "username", `"zoe"`)
	s.admin.do("GET /users/3?context=edit").is(200, wantSet...).is(200, "status", `"active"`)
	s.admin.send("PATCH /users/3", `{"username":null,"status":null}`).faults(400, "username", "status")
}

func TestRegistrationTakesEveryProfileFieldAndNoOther(t *testing.T) {
	s := newSite(t, setup{Config: users.Config{OpenRegistration: true}})
	staff := []string{"external_id", "email_verified", "roles", "groups", "extra_capabilities", "published", "level", "status"}
	all, own := `{"username":"zoe","level":1,"status":"active"`, `{"username":"zoe"`
	var want []string
	for _, f := range writable {
		member := fmt.Sprintf(`,%q:%s`, f.name, f.value)
		if all += member; !slices.Contains(staff, f.name) {
			own, want = own+member, append(want, f.name, f.value)
		}
	}
	s.stranger.send("POST /registrations", all+"}").faults(400, staff...).is(400, "errors.0.code", `"forbidden"`)
	s.admin.send("POST /registrations", all+"}").faults(400, staff...)
	s.stranger.send("POST /registrations", own+"}").is(201, want...).is(201, "roles", `["member"]`)
}

func TestRolesDefaultOnlyWhenNotGiven(t *testing.T) {
	s := newSite(t, setup{Config: users.Config{TopLevel: 5}})
	s.admin.send("POST /users", `{"username":"a"}`).is(201, "roles", `["member"]`)
	s.admin.send("POST /users", `{"username":"b","roles":null}`).is(201, "roles", `["member"]`)
	s.admin.send("POST /users", `{"username":"c","roles":[]}`).is(201, "roles", `[]`)
}

func TestMetaMerges(t *testing.T) {
	s := newSite(t, setup{})
	ann := s.ann.typed("application/merge-patch+json")
	ann.send("PATCH /users/me", `{"meta":{"a":{"x":1,"y":2},"b":true}}`).is(200)
	ann.send("PATCH /users/me", `{"meta":{"a":{"y":null},"b":null,"c":[]}}`).is(200, "meta", `{"a":{"x":1},"c":[]}`)
	ann.send("PATCH /users/me", `{"meta":{}}`).is(200, "meta", `{"a":{"x":1},"c":[]}`)
	ann.do("GET /users/me").is(200, "meta", `{}`)
}

func TestFormsSayWhatJSONDoes(t *testing.T) {
	s := newSite(t, setup{})
	s.stranger.form().send("POST /sessions", "login=ann&password="+password).is(201)
	form := s.admin.form().loosely()
	form.send("POST /users", "username=bo&groups=a,b&groups[]=c&published=1&level=0&meta[plan]=pro").
		is(201, "groups", `["a","b","c"]`, "published", "true", "meta", `{"plan":"pro"}`)
	form.send("PATCH /users/3", `groups=&meta={"n":1}`).is(200, "groups", `[]`, "meta", `{"n":1,"plan":"pro"}`)
	form.send("PATCH /users/3", `{"name":"curl -d"}`).is(200, "name", `"curl -d"`)
	form.sendParts("PATCH /users/3", "name", "Parts").is(200, "name", `"Parts"`)
	form.send("PATCH /users/3", "level=x&published=maybe&meta=1&name[a]=b&name2=").faults(400, "level", "published", "meta", "name", "name2")
}

func TestContextsHaveTheirFields(t *testing.T) {
	s := newSite(t, setup{Config: users.Config{Visibility: users.Visibility{Cards: users.CardsAll}}})
	const embed = "id uuid name slug url description avatar_url"
	const card = embed + " location meta"
	const view = card + " username roles groups capabilities"
	const edit = view + " external_id email email_verified first_name last_name nickname locale extra_capabilities level" +
		" status guest published pending_email unclaimed second_factor suspended_until suspension_reason registered_at updated_at last_seen_at version"
	for _, c := range []struct {
		who         client
		query, want string
	}{
		{s.ann, "?context=embed", embed}, {s.ann, "", view}, {s.ann, "?context=edit", edit}, {s.admin, "?context=view", view},
		{s.admin, "?context=edit", edit}, {s.stranger, "", card}, {s.stranger, "?context=edit", card},
	} {
		got := c.who.do("GET /users/2" + c.query).is(200).members()
		same(t, slices.Sorted(maps.Keys(got)), slices.Sorted(strings.FieldsSeq(c.want)))
	}
}

func TestAUserIsNamedByIDOrUUIDOrMe(t *testing.T) {
	s := newSite(t, setup{})
	uuid := s.ann.do("GET /users/me").is(200, "id", "2").text("uuid")
	s.admin.do("GET /users/"+uuid).is(200, "id", "2")
	s.admin.do("GET /users/"+strings.ToUpper(uuid)).is(200, "id", "2")
	for _, nobody := range []string{"99", "0", "-2", "+2", "ann", "99999999999999999999", "00000000-0000-0000-0000-000000000000"} {
		s.admin.do("GET /users/"+nobody).is(404, "code", `"not_found"`)
		s.admin.send("PATCH /users/"+nobody, `{"name":"x"}`).is(404)
	}
	s.stranger.do("GET /users/me").is(401)
}

func TestHiddenUsersAnswerLikeUnknownOnes(t *testing.T) {
	s := newSite(t, setup{})
	const id = "0194f3a0-0000-7000-8000-000000000000"
	for _, route := range describedRoutes() {
		if !strings.Contains(route, "{user}") {
			continue
		}
		for _, body := range []string{"", `{"id":1,"version":1,"guest":false}`, `{"name":"x"}`, `{"new_password":"` + newPassword + `"}`} {
			for _, who := range []client{s.stranger, s.ann, s.ann.with("If-Match", `"7", "1"`)} {
				known := who.send(strings.NewReplacer("{user}", "1", "{id}", id).Replace(route), body)
				unknown := who.send(strings.NewReplacer("{user}", "99", "{id}", id).Replace(route), body)
				if known.Code < 400 || known.Body.String() != unknown.Body.String() {
					t.Errorf("%s with %s: %s, but for nobody %s", route, body, known.Body, unknown.Body)
				}
			}
		}
	}
}

func TestOneReplyNamesEveryFault(t *testing.T) {
	s := newSite(t, setup{Config: users.Config{OpenRegistration: true}})
	const body = `{"username":5,"emial":"x","name":[],"meta":"{}","email":"nope","password":"short","url":"ftp://x.org"}`
	want := []string{"username", "emial", "name", "meta", "email", "password", "url", "colour"}
	s.admin.send("POST /users?colour=red", body).faults(400, want...).is(400, "code", `"invalid"`, "error_count", "8")
	s.admin.send("PATCH /users/2?colour=red", body).faults(400, want...)
	s.stranger.send("POST /registrations?colour=red", body).faults(400, want...)
	s.admin.send("POST /users", `{"username":"bo","roles":"admin","groups":[1],"level":"1","published":1,"invite":"true","id":7}`).
		faults(400, "roles", "groups", "level", "published", "invite", "id")
	s.stranger.send("POST /sessions", `{"username":"ann"}`).faults(400, "username", "login", "password")
	s.admin.do("GET /users?per_page=0&page=x&status=gone&order=up&orderby=slugs&context=all&total=&include=a&offset=-1&q=1").
		faults(400, "per_page", "page", "status", "order", "orderby", "context", "total", "include", "offset", "q")
}

func TestAFaultOfFormChangesNothing(t *testing.T) {
	s := newSite(t, setup{Config: users.Config{OpenRegistration: true}})
	before := s.admin.do("GET /events?per_page=100").at("items")
	s.admin.send("POST /users", `{"username":"bo","emial":""}`).faults(400, "emial")
	s.stranger.send("POST /registrations", `{"username":"bo","password":"`+password+`","emial":""}`).faults(400, "emial")
	s.admin.send("PATCH /users/2", `{"name":"Ann","level":1.5}`).faults(400, "level")
	s.admin.do("DELETE /users/2?force=yes&reassign=0").faults(400, "force", "reassign")
	s.admin.do("GET /events?per_page=100").is(200, "items", before)
}

func TestPermissionComesBeforeFaults(t *testing.T) {
	s := newSite(t, setup{})
	s.ann.send("POST /users", `{"emial":1}`).is(403)
	s.ann.send("PATCH /users/1", `{"emial":1}`).is(403)
	s.stranger.send("POST /registrations", `{"emial":1}`).is(403)
	s.stranger.do("GET /users?per_page=x").is(401)
	s.ann.send("PATCH /users/me", `{"roles":["admin"]}`).faults(403, "roles")
}

func TestAnEmptyPasswordIsAFault(t *testing.T) {
	s := newSite(t, setup{Config: users.Config{OpenRegistration: true}})
	for _, empty := range []string{`""`, `null`} {
		s.admin.send("POST /users", `{"username":"bo","password":`+empty+`}`).faults(400, "password")
		s.stranger.send("POST /registrations", `{"username":"bo","email":"bo@example.com","password":`+empty+`}`).faults(400, "password")
		s.admin.send("PATCH /users/2", `{"password":`+empty+`}`).faults(400, "password")
		s.ann.send("POST /users/me/password", `{"new_password":`+empty+`}`).faults(400, "new_password")
	}
}

func TestAUserCanBeSentBackWhole(t *testing.T) {
	s := newSite(t, setup{})
	s.ann.typed("image/png").send("PUT /users/me/avatar", picture(4, 4)).is(200)
	for _, context := range []string{"embed", "view", "edit"} {
		read := s.ann.do("GET /users/me?context=" + context)
		s.wait(2 * time.Minute)
		s.ann.do("GET /users/me")
		s.drain() // last_seen_at has moved
		s.ann.send("PUT /users/me", read.edited("name", `"`+context+`"`)).is(200, "name", `"`+context+`"`)
	}

	card := s.ann.do("GET /users/me?context=embed")
	s.ann.typed("image/png").send("PUT /users/me/avatar", picture(5, 5)).is(200)
	s.ann.send("PUT /users/me", card.edited()).is(200)

	read := s.admin.do("GET /users/2?context=edit")
	s.wait(time.Minute)
	s.admin.send("PATCH /users/2", `{"extra_capabilities":["fly"]}`).is(200)
	s.admin.do("DELETE /users/2/avatar").is(200)
	s.admin.with("If-Match", read.etag()).send("PUT /users/2", read.edited()).is(412)
	s.admin.send("PUT /users/2", read.edited("id", "1")).faults(400, "id")
	s.admin.send("PUT /users/2", read.edited()).is(200)
	s.admin.send("PUT /users/2", `{"updated_at":`+read.at("updated_at")+`}`).is(200)
}

func TestAChangedReadOnlyFieldIsAFault(t *testing.T) {
	s := newSite(t, setup{})
	const later = `"2031-01-01T00:00:00Z"`
	for name, value := range map[string]string{
		"id": "1", "uuid": `"0194f3a0-0000-7000-8000-000000000000"`, "capabilities": `["edit_users"]`, "guest": "true", "version": "9",
		"avatar_url": `"https://example.org/me.png"`, "registered_at": later, "updated_at": later, "last_seen_at": later,
	} {
		for _, changed := range []string{value, `{}`, `"2001-01-01T00:00:00Z"`} {
			s.ann.send("PUT /users/me", s.ann.do("GET /users/me?context=edit").edited(name, changed)).faults(400, name)
		}
	}
}

func TestReadOnlyFieldsAreNoOracle(t *testing.T) {
	for _, cards := range []users.Cards{users.CardsNone, users.CardsAll} {
		s := newSite(t, setup{Config: users.Config{
			Roles: map[string][]string{"clerk": {users.CapEditUsers}}, Visibility: users.Visibility{Cards: cards},
		}})
		clerk := s.add("clerk", "clerk")
		right := clerk.send("PATCH /users/2", `{"guest":false,"version":1,"capabilities":[]}`).faults(400, "guest", "version", "capabilities")
		wrong := clerk.send("PATCH /users/2", `{"guest":true,"version":5,"capabilities":["fly"]}`)
		same(t, right.Body.String(), wrong.Body.String())

		written := clerk.send("PATCH /users/2", `{"name":"Ann"}`).is(200, "email", "")
		if !strings.HasPrefix(written.etag(), `"0-`) {
			t.Errorf("the ETag %s tells the hidden version", written.etag())
		}
		clerk.send("PATCH /users/2", written.edited()).is(200)
		clerk.send("PATCH /users/2", `{"id":3}`).faults(400, "id")
	}
}

func TestTheETagMovesWithTheBody(t *testing.T) {
	s := newSite(t, setup{Config: users.Config{Visibility: users.Visibility{Cards: users.CardsAll}}})
	seen := map[string]bool{}
	fresh := func(who client, query string) {
		t.Helper()
		tag := who.do("GET /users/2" + query).is(200).etag()
		if seen[tag] {
			t.Errorf("the ETag %s stands for two bodies", tag)
		}
		seen[tag] = true
		who.with("If-None-Match", `"other", W/`+tag).do("GET /users/2"+query).is(304).header("ETag", tag)
		who.with("If-None-Match", `"other"`).do("GET /users/2" + query).is(200)
	}
	for _, query := range []string{"", "?context=embed", "?context=edit"} {
		fresh(s.admin, query)
	}
	fresh(s.stranger, "")
	s.wait(time.Hour)
	s.ann.do("GET /users/me")
	s.drain()
	fresh(s.admin, "?context=edit")
	written := s.admin.send("PATCH /users/2", `{"name":"Ann"}`)
	fresh(s.stranger, "")
	s.admin.do("GET /users/2?context=edit").header("ETag", written.etag())
}

func TestIfMatchComparesTheVersion(t *testing.T) {
	s := newSite(t, setup{})
	for _, context := range []string{"embed", "view", "edit"} {
		for _, write := range []struct {
			line, kind, body string
			status           int
		}{
			{"PATCH /users/2", "application/json", `{"name":"` + context + `"}`, 200}, {"PUT /users/2", "application/json", `{"name":"B"}`, 200},
			{"PUT /users/2/avatar", "image/png", picture(2, 2), 200}, {"DELETE /users/2/avatar", "", "", 200},
			{"DELETE /users/2", "", "", 202}, {"POST /users/2/restore", "", "", 200},
		} {
			admin, read := s.admin.typed(write.kind), s.admin.do("GET /users/2?context="+context)
			admin.with("If-Match", `"999-x"`).send(write.line, write.body).is(412, "code", `"stale"`)
			admin.with("If-Match", read.etag()).send(write.line, write.body).is(write.status)
			admin.with("If-Match", read.etag()).send("DELETE /users/2?force=true", "").is(412)
		}
	}
	for pattern, status := range map[string]int{
		`"V"`: 200, `W/"V-any"`: 200, `*`: 200, `"999", "V"`: 200, `"1", "999"`: 412, `"nonsense"`: 412, `"0-x"`: 412, ``: 412,
	} {
		version := s.admin.do("GET /users/2?context=edit").at("version")
		s.admin.with("If-Match", strings.ReplaceAll(pattern, "V", version)).send("PATCH /users/2", `{}`).is(status)
	}
}

func TestTrashRestoreAndErase(t *testing.T) {
	var heir int64
	s := newSite(t, setup{store: onSQLite(t), Config: users.Config{
		AfterCommit: func(_ context.Context, c users.Change) { heir = c.ReassignTo },
	}})
	s.admin.send("PATCH /users/2", `{"external_id":"x"}`).is(200)
	s.admin.do("DELETE /users/2").is(202, "status", `"trashed"`)
	s.ann.do("GET /users/me").is(401)
	s.admin.do("DELETE /users/2").is(409, "reason", `"trashed"`)
	s.admin.send("POST /users", `{"username":"ANN","email":"ann@example.com","external_id":"x"}`).is(201)
	s.admin.do("POST /users/2/restore").faults(409, "username", "email", "external_id")
	s.admin.send("POST /users/2/restore", `{"username":"ann2","email":null,"external_id":"y"}`).
		is(200, "status", `"active"`, "username", `"ann2"`, "email", `""`, "external_id", `"y"`)

	s.admin.do("DELETE /users/2?force=true&reassign=99").faults(400, "reassign")
	s.admin.do("DELETE /users/2?force=true&reassign=3").is(200, "username", `"ann2"`)
	same(t, heir, 3)
	s.admin.do("GET /users/2").is(404)
	s.admin.send("DELETE /users/3?force=false", `{"force":true}`).faults(400, "force")
	s.admin.loosely().send("DELETE /users/3", `{"force":true,"reassign":null}`).is(200)
	s.admin.do("DELETE /users/me").is(409, "reason", `"last_admin"`)
}
