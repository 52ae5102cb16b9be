package wordpress_test

import (
	"slices"
	"testing"
)

func TestWordPress6Lists(t *testing.T) {
	s := newNewsroom6(t)
	for _, tc := range []struct {
		as, query string
		ids       []int
	}{
		{"root", "", []int{4, 3, 1, 5, 2, 6}},
		{"root", "orderby=id&per_page=2", []int{1, 2}},
		{"root", "include=2,3&exclude=2", []int{3, 2}},
		{"root", "include=2,3&roles=author", []int{3}},
		{"root", "include=2,3&search=yara", []int{2}},
		{"root", "include=2,3&search=4", []int{}},
		{"root", "include=1,6&capabilities=fly", []int{6}},
		{"root", "search=1", []int{4, 1}},
		{"root", "search=by-line", []int{3}},
		{"root", "has_published_posts[]=post&has_published_posts[]=page", []int{3}},
		{"root", "has_published_posts=false&per_page=1", []int{4}},
		{"", "", []int{3}},
		{"", "search=1", []int{}},
		{"con", "who=authors&include=2,5", []int{2}},
	} {
		s.play(step{rule: tc.as + " " + tc.query, as: tc.as, req: "GET " + v2 + "?" + tc.query, ids: tc.ids})
	}
}

func TestWordPress6Errors(t *testing.T) {
	detail := func(req, body, param, code string) step {
		return step{
			rule: req + body, as: "root", req: req, body: body, status: 400, code: "rest_invalid_param",
			want: `{"message":"Invalid parameter(s): ` + param + `","data":{"params":{"` + param + `":"?"},
				"details":{"` + param + `":{"code":"` + code + `","message":"?","data":null}}}}`,
		}
	}
	remove := "DELETE " + v2 + "/5?"
	newNewsroom6(t).play(
		step{rule: "authors", req: "GET " + v2 + "?who=authors", status: 401, code: "rest_forbidden_who"},
		step{rule: "reading me", req: "GET " + v2 + "/me", status: 401, code: "rest_not_logged_in"},
		step{rule: "editing me", req: "PUT " + v2 + "/me", body: `{"name":"x"}`, status: 404, code: "rest_user_invalid_id"},
		step{rule: "deleting me", req: "DELETE " + v2 + "/me?force=1&reassign=0", status: 404, code: "rest_user_invalid_id"},
		step{
			rule: "a create lacks fields", as: "root", req: "POST " + v2, body: `{"username":"new"}`, status: 400, code: "rest_missing_callback_param",
			want: `{"message":"Missing parameter(s): email, password","data":{"params":["email","password"],"details":"!"}}`,
		},
		detail("GET "+v2+"?per_page=101", "", "per_page", "rest_out_of_bounds"),
		detail("GET "+v2+"?has_published_posts=maybe", "", "has_published_posts", "rest_invalid_type"),
		detail("GET "+v2+"?page=x", "", "page", "rest_invalid_type"),
		detail("GET "+v2+"?order=up", "", "order", "rest_not_in_enum"),
		detail("PUT "+v2+"/5", `{"email":"nope"}`, "email", "rest_invalid_email"),
		detail("PUT "+v2+"/5", `{"password":"brief"}`, "password", "rest_user_invalid_password"),
		detail(remove+"force=true&reassign=abc", "", "reassign", "rest_invalid_param"),
		step{rule: "no force", as: "root", req: remove + "reassign=1", status: 501, code: "rest_trash_not_supported", want: `{"data":{"params":"!"}}`},
		step{rule: "a false force", as: "root", req: remove + "reassign=1&force=false", status: 501, code: "rest_trash_not_supported"},
		step{rule: "permission comes first", as: "sue", req: remove + "reassign=1", status: 403, code: "rest_user_cannot_delete"},
		step{rule: "no heir", as: "root", req: remove + "force=true", status: 400, code: "rest_missing_callback_param"},
		step{rule: "an unknown heir", as: "root", req: remove + "force=true&reassign=99", status: 400, code: "rest_user_invalid_reassign"},
		step{rule: "their own heir", as: "root", req: remove + "force=true&reassign=5", status: 400, code: "rest_user_invalid_reassign"},
		step{rule: "version 1 is as it was", as: "root", req: "POST /users", body: `{}`, status: 400, want: `["?","?"]`},
	)
}

func TestWordPress6Shapes(t *testing.T) {
	s := newNewsroom6(t)
	allows := func(as, path, methods string) step {
		return step{rule: as + " " + path, as: as, req: "OPTIONS " + v2 + path, headers: headers{"Allow": methods}}
	}
	s.play(
		allows("", "", "GET"), allows("root", "", "GET, POST"), allows("", "/me", "GET"), allows("sue", "/3", "GET"),
		allows("sue", "/5", "GET, POST, PUT, PATCH"), allows("root", "/3", "GET, POST, PUT, PATCH, DELETE"),
		step{rule: "the default order", req: "OPTIONS " + v2, want: `{"endpoints":[{"args":{"orderby":{"default":"name"}}},"?"]}`},
		step{
			rule: "previous", as: "root", req: "DELETE " + v2 + "/5?force=true&reassign=false",
			want: `{"deleted":true,"previous":{"email":"sue@home.test","registered_date":"2031-05-06T07:08:09+00:00","_links":"!"}}`,
		},
	)

	type schema struct {
		Properties map[string]struct{ Context []string }
	}
	described := decode[struct{ Schema schema }](t, s.send(step{req: "OPTIONS " + v2}).Body.String()).Schema.Properties
	for _, context := range []string{"embed", "view", "edit"} {
		keys := "_links"
		for name := range described {
			if slices.Contains(described[name].Context, context) {
				keys += " " + name
			}
		}
		s.play(step{rule: "the schema has the fields of " + context, as: "root", req: "GET " + v2 + "/3?context=" + context, keys: keys})
	}
}
