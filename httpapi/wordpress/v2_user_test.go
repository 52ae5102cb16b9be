package wordpress_test

import (
	"strings"
	"testing"

	"github.com/userkit/userkit/httpapi"
	"github.com/userkit/userkit/httpapi/wordpress"
	"github.com/userkit/userkit/users"
)

const (
	embedKeys = "id name url description link slug avatar_urls _links"
	viewKeys  = embedKeys + " meta"
	editKeys  = viewKeys + " username first_name last_name email locale nickname roles registered_date capabilities extra_capabilities"
)

func TestRead(t *testing.T) {
	newNewsroom(t).play([]step{
		{rule: "embed", as: "root", req: "GET " + v2 + "/3?context=embed", keys: embedKeys},
		{rule: "view has the public meta alone", as: "root", req: "GET " + v2 + "/3/", keys: viewKeys, want: `{
			"link":"http://example.com/author/by-line/", "meta":{"desk":"north","pay":"!"},
			"_links":{"self":[{"href":"http://example.com/wp-json/wp/v2/users/3"}],"collection":[{"href":"http://example.com/wp-json/wp/v2/users"}]}}`},
		{rule: "edit has all meta", as: "pia", req: "GET " + v2 + "/me?context=edit", keys: editKeys, want: `{"meta":{"desk":"north","pay":12}}`},
		{rule: "what is unset has WordPress's defaults", as: "root", req: "GET " + v2 + "/6?context=edit", want: `{
			"name":"Zoë", "nickname":"Zoë", "email":"", "locale":"en_US", "meta":{}, "registered_date":"2031-05-06T07:08:09",
			"capabilities":{"author":true,"fly":true,"level_2":true,"level_3":"!"},
			"extra_capabilities":{"author":true,"subscriber":true,"fly":true,"read":"!"}}`},
		{rule: "a list has the same shapes", as: "root", req: "GET " + v2 + "?context=edit", keys: editKeys},
		{rule: "_fields never adds", as: "root", req: "GET " + v2 + "?_fields=slug,email,_links", keys: "slug _links"},
		{rule: "_fields reaches inside", as: "pia", req: "GET " + v2 + "/3?context=edit&_fields[]=meta.pay", keys: "meta", want: `{"meta":{"pay":12,"desk":"!"}}`},
		invalid("_fields", "GET "+v2+"?_fields="+strings.Repeat("id,", 201), ""),
		{rule: "_fields leaves errors whole", req: "GET " + v2 + "/77?_fields=id", status: 404, code: "rest_user_invalid_id"},
		{rule: "nobody has the ID 0", req: "GET " + v2 + "/0", status: 404, code: "rest_user_invalid_id"},
		{rule: "nor a huge one", req: "GET " + v2 + "/99999999999999999999", status: 404, code: "rest_user_invalid_id"},
		{rule: "strangers read a published user", req: "GET " + v2 + "/3", keys: viewKeys},
		{rule: "and so do peers", as: "edda", req: "GET " + v2 + "/3", keys: viewKeys},
		{rule: "strangers read no other", req: "GET " + v2 + "/4", status: 401, code: "rest_user_cannot_view"},
		{rule: "nor do peers", as: "edda", req: "GET " + v2 + "/4", status: 403, code: "rest_user_cannot_view"},
		{rule: "edit is checked first", as: "edda", req: "GET " + v2 + "/4?context=edit", status: 403, code: "rest_forbidden_context"},
		{rule: "me is somebody", req: "GET " + v2 + "/me", status: 401, code: "rest_not_logged_in"},
	}...)
}

func TestCreate(t *testing.T) {
	const post = "POST " + v2
	user := func(name, more string) string {
		return `{"username":"` + name + `","email":"` + strings.ReplaceAll(name, " ", "") + `@new.test","password":"` + password + `"` + more + `}`
	}
	newNewsroom(t).play([]step{
		{
			rule: "defaults", as: "root", req: post, body: user("J.R Lo_2", ""), status: 201, keys: editKeys,
			want:    `{"id":7,"name":"J.R Lo_2","nickname":"J.R Lo_2","slug":"j-r-lo_2","roles":["subscriber"]}`,
			headers: headers{"Location": origin + "/wp-json" + v2 + "/7"},
		},
		{rule: "the password works", as: "j.r lo_2", req: "GET " + v2 + "/me", want: `{"id":7}`},
		{rule: "a name of two parts", as: "root", req: post, body: user("b", `,"first_name":"Bo","last_name":"Ek"`), status: 201, want: `{"name":"Bo Ek"}`},
		{rule: "a name of one", as: "root", req: post, body: user("c", `,"last_name":"Ek","meta":[]`), status: 201, want: `{"name":"Ek"}`},
		{rule: "a taken slug is numbered", as: "root", req: post, body: user("d", `,"slug":"By Liné"`), status: 201, want: `{"slug":"by-line-2"}`},
		{rule: "no roles", as: "root", req: post, body: user("e", `,"roles":[]`), status: 201, want: `{"roles":[],"capabilities":{},"extra_capabilities":{}}`},
		{
			rule: "a form beats the query", as: "root", req: post + "?name=Query&locale=sv_SE", status: 201,
			body: "username=f&email=f@new.test&password=moss+on+the+wall&name=Form&roles[]=editor&meta[k]=v&url=https://f.test",
			want: `{"name":"Form","locale":"sv_SE","roles":["editor"],"meta":{"k":"v"},"url":"https://f.test"}`,
		},
		{
			rule: "what is lacking comes first", req: post, body: `{"username":7,"email":null}`, status: 400, code: "rest_invalid_param",
			want: `{"message":"Invalid parameter(s).","data":{"details":{"username":"!","email":[{"_errors":["Required"]}],"password":[{"_errors":["Required"]}]}}}`,
		},
		invalid("username", post, user("åsa", "")),
		invalid("username", post, user(strings.Repeat("a", 61), "")),
		invalid("password", post, user("g", `,"password":""`)),
		invalid("password", post, user("g", `,"password":"password"`)),
		invalid("url", post, user("g", `,"url":"javascript:alert(1)"`)),
		invalid("roles", post, user("g", `,"roles":{"a":1}`)),
		invalid("meta", post, user("g", `,"meta":"text"`)),
		{rule: "a bad email comes before permission", req: post, body: user("g", `,"email":"g@"`), status: 400, code: "rest_invalid_param"},
		{rule: "anonymous", req: post, body: user("g", ""), status: 401, code: "rest_cannot_create_user"},
		{rule: "permission comes before the rest", as: "edda", req: post, body: user("pia", `,"id":3,"roles":"x"`), status: 403, code: "rest_cannot_create_user"},
		{rule: "an id", as: "root", req: post, body: user("g", `,"id":3`), status: 400, code: "rest_user_exists"},
		{rule: "a role's case is exact", as: "root", req: post, body: user("g", `,"roles":["Editor"]`), status: 400, code: "rest_user_invalid_role"},
		{rule: "a taken username", as: "root", req: post, body: user("PIA", `,"email":"sue@home.test"`), status: 400, code: "existing_user_login"},
		{rule: "a taken email", as: "root", req: post, body: user("g", `,"email":"SUE@home.test"`), status: 400, code: "existing_user_email"},
	}...)
}

func TestUpdate(t *testing.T) {
	const con, me = "PUT " + v2 + "/4", "PUT " + v2 + "/me"
	newNewsroom(t).play([]step{
		{rule: "only what is sent changes", as: "root", req: con, body: `{"nickname":"C","slug":"c"}`, keys: editKeys, want: `{"nickname":"C","slug":"c","name":"Con 100%"}`},
		{
			rule: "empty clears, or falls back", as: "con", req: "PATCH " + v2 + "/me", body: "name=&nickname=&slug=&url=",
			want: `{"name":"con","nickname":"con","slug":"con","url":""}`,
		},
		{rule: "the path's id counts", as: "con", req: "POST " + v2 + "/4?id=1", body: `{"id":1,"name":"Mine"}`, want: `{"id":4,"name":"Mine"}`},
		{rule: "so the other is as they were", as: "root", req: "GET " + v2 + "/1", want: `{"name":"root"}`},
		{
			rule: "read-only fields grant nothing", as: "con", req: me, body: `{"capabilities":{"list_users":true},"extra_capabilities":["list_users"],"published":true}`,
			want: `{"capabilities":{"list_users":"!"}}`,
		},
		{rule: "one's own odd logins pass", as: "Zoë", req: me, body: `{"username":"Zoë","email":"","slug":"zoe"}`, want: `{"id":6}`},
		{rule: "meta is set", as: "pia", req: me, body: `{"meta":{"ui":{"a":1,"b":{"c":2,"d":3}},"pay":null}}`, want: `{"meta":{"desk":"north","pay":"!","ui":{"a":1}}}`},
		{rule: "a meta value is replaced whole", as: "pia", req: me, body: `{"meta":{"ui":{"b":{"d":4}}}}`, want: `{"meta":{"ui":{"a":"!","b":{"c":"!","d":4}}}}`},
		{rule: "roles are replaced", as: "root", req: con, body: "roles=editor,author", want: `{"roles":["author","editor"]}`},
		{rule: "or emptied", as: "root", req: con, body: `{"roles":[]}`, want: `{"roles":[]}`},
		{rule: "a new password needs no old one", as: "con", req: me, body: `{"password":"gulls above the quay"}`, keys: editKeys},
		{rule: "the old password is dead", as: "con", req: "GET " + v2 + "/me", status: 401, code: "incorrect_password"},
		{rule: "the new one works", as: "con:gulls above the quay", req: "GET " + v2 + "/me"},

		invalid("name", con, `{"name":["x"]}`),
		invalid("email", con, `{"email":""}`),
		invalid("password", con, `{"password":""}`),
		invalid("username", "PUT "+v2+"/77", `{"username":"a/b"}`),
		{rule: "another username", as: "root", req: con, body: "username=CON", status: 400, code: "rest_user_invalid_argument"},
		{rule: "a taken email", as: "root", req: con, body: "name=x&email=Sue@home.test", status: 400, code: "rest_user_invalid_email"},
		{rule: "a taken slug", as: "root", req: con, body: "slug=By+Line", status: 400, code: "rest_user_invalid_slug"},
		{rule: "an unknown role", as: "root", req: con, body: "roles=king", status: 400, code: "rest_user_invalid_role"},
		{rule: "demoting oneself", as: "root", req: me, body: "roles=administrator,editor", status: 403, code: "rest_user_invalid_role"},
		{rule: "the last administrator", as: "root", req: me, body: `{"roles":[]}`, status: 403, code: "rest_user_invalid_role"},
		{rule: "even unchanged roles", as: "sue", req: me, body: "roles=subscriber", status: 403, code: "rest_cannot_edit_roles"},
		{rule: "dropping one's roles", as: "sue", req: me, body: `{"roles":[]}`, status: 403, code: "rest_cannot_edit_roles"},
		{rule: "roles are checked first", req: con, body: "roles=author", status: 401, code: "rest_cannot_edit_roles"},
		{rule: "another user", as: "edda", req: "PUT " + v2 + "/3", body: "username=x", status: 403, code: "rest_cannot_edit"},
		{rule: "unknown, whoever asks", req: "PUT " + v2 + "/77", status: 404, code: "rest_user_invalid_id"},
		{rule: "anonymous me", req: me, status: 401, code: "rest_not_logged_in"},
	}...)
}

func TestDelete(t *testing.T) {
	var heirs []int64
	cfg := wordpress.Preset()
	cfg.BeforeCommit = recordHeirs(&heirs)
	cfg.Visibility.MetaKeys = []string{"desk"}
	const del, missing = "DELETE " + v2, "rest_missing_callback_param"
	s := newSite(t, cfg, httpapi.Options{}, newsroom...)
	for _, query := range []string{
		"force=true", "reassign=1", "force=0&reassign=1", "force=1&reassign=x", "force=1&reassign=-1", "force=1&reassign=4", "force=1&reassign=77",
	} {
		s.play(step{rule: query, as: "root", req: del + "/4?" + query, status: 400, code: missing})
	}
	s.play([]step{
		invalid("force", del+"/4?force=please&reassign=1", ""),
		{rule: "anonymous", req: del + "/4?force=1&reassign=1", status: 401, code: "rest_user_cannot_delete"},
		{rule: "oneself", as: "sue", req: del + "/me?force=1&reassign=1", status: 403, code: "rest_user_cannot_delete"},
		{rule: "the last administrator", as: "root", req: del + "/me?force=1&reassign=2", status: 409, code: "rest_last_admin"},
		{rule: "to an heir", as: "root", req: del + "/3", body: `{"force":true,"reassign":2}`, keys: "deleted previous", want: `{
			"deleted":true,"previous":{"id":3,"email":"!","meta":{"desk":"north","pay":"!"},"_links":"?"}}`},
		{rule: "gone", req: del + "/3?force=1&reassign=1", status: 404, code: "rest_user_invalid_id"},
		{rule: "false is nobody", as: "root", req: del + "/4", body: `{"force":true,"reassign":false}`},
		{rule: "empty is nobody", as: "root", req: del + "/5?force=1&reassign=&_fields=deleted", keys: "deleted"},
		{rule: "0 is nobody", as: "root", req: del + "/6", body: "force=true&reassign=0"},
	}...)
	wantHeirs(t, heirs, 2, 0, 0, 0)
}

func TestOneCapabilityGoesNoFurther(t *testing.T) {
	cfg := wordpress.Preset()
	people := append([]users.NewUser{}, newsroom...)
	for _, capability := range []string{users.CapListUsers, users.CapCreateUsers, users.CapEditUsers, users.CapPromoteUsers, users.CapDeleteUsers} {
		people = append(people, users.NewUser{Username: capability, ExtraCapabilities: []string{capability}})
	}
	const create = "username=n&email=n@new.test&password=moss+on+the+wall&roles=administrator"
	newSite(t, cfg, httpapi.Options{}, people...).play([]step{
		{rule: "listing reads a user", as: "list_users", req: "GET " + v2 + "/5", keys: viewKeys},
		{rule: "but not for editing", as: "list_users", req: "GET " + v2 + "/5?context=edit", status: 403, code: "rest_forbidden_context"},
		{rule: "creating grants no role", as: "create_users", req: "POST " + v2, body: create, status: 403, code: "rest_cannot_edit_roles"},
		{rule: "editing shows nothing", as: "edit_users", req: "PUT " + v2 + "/5", body: "name=Sue", keys: "id meta _links", want: `{"meta":{}}`},
		{rule: "nor in version 1", as: "edit_users", req: "PUT /users/5", body: "name=Susan", keys: "ID"},
		{rule: "editing can't take an administrator", as: "edit_users", req: "PUT " + v2 + "/1", body: "password=moss+on+the+wall", status: 403, code: "rest_cannot_edit"},
		{rule: "promoting grants only what it holds", as: "promote_users", req: "PUT " + v2 + "/5", body: "roles=editor", status: 403, code: "rest_cannot_edit_roles"},
		{rule: "promoting edits nothing", as: "promote_users", req: "PUT " + v2 + "/5", body: "roles=subscriber&name=X", status: 403, code: "rest_cannot_edit"},
		{rule: "deleting spares superiors", as: "delete_users", req: "DELETE " + v2 + "/2?force=1&reassign=1", status: 403, code: "rest_user_cannot_delete"},
	}...)
}
