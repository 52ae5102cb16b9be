package wordpress_test

import (
	"context"
	"fmt"
	"slices"
	"testing"

	"github.com/userkit/userkit/httpapi"
	"github.com/userkit/userkit/httpapi/wordpress"
	"github.com/userkit/userkit/users"
)

const (
	embedKeysV1 = "ID username name first_name last_name nickname slug URL avatar description registered meta"
	viewKeysV1  = embedKeysV1 + " roles capabilities email"
)

func TestV1List(t *testing.T) {
	s := newNewsroom(t)
	for query, ids := range map[string][]int{
		"":                                    {4, 2, 3, 1, 5, 6},
		"filter[orderby]=other&filter[s]=":    {4, 2, 3, 1, 5, 6},
		"filter[order]=desc&filter[number]=2": {6, 5},
		"filter[orderby]=ID&filter[number]=4&page=2":                  {5, 6},
		"filter[orderby]=ID&filter[number]=2&filter[offset]=1&page=3": {2, 3},
		"filter[orderby]=ID&filter[number]=-1&filter[offset]=4":       {5, 6},
		"filter[orderby]=user_nicename&filter[number]=1":              {3},
		"filter[orderby]=email&filter[number]=2":                      {6, 4},
		"filter[orderby]=user_url&filter[order]=DESC&filter[s]=.test": {2, 4, 5, 3, 1},
		"filter[orderby]=user_registered&filter[number]=1":            {1},
		"filter[orderby]=display_name&filter[number]=2":               {4, 3},
		"filter[number]=9999999999&page=9999999999":                   {},
	} {
		s.play(step{rule: query, as: "root", req: "GET /users?" + query, ids: ids, headers: headers{"X-WP-Total": "", "Link": ""}})
	}
	s.play([]step{
		{rule: "the context applies", as: "root", req: "GET /users/?context=embed", keys: embedKeysV1},
		{rule: "a bad number", as: "root", req: "GET /users?filter[number]=-2", status: 400, code: "json_invalid_param"},
		{rule: "anonymous", req: "GET /users", status: 403, code: "json_user_cannot_list"},
		{rule: "an editor", as: "edda", req: "GET /users", status: 403, code: "json_user_cannot_list"},
	}...)
}

func TestV1ListGoesBeyondAPageOfTheService(t *testing.T) {
	people := slices.Clone(newsroom)
	for i := range 144 {
		people = append(people, users.NewUser{Username: fmt.Sprint("extra", i)})
	}
	s := newSite(t, wordpress.Preset(), httpapi.Options{}, people...)
	for query, want := range map[string]int{"": 10, "filter[number]=120": 120, "filter[number]=-1": 150} {
		w := s.send(step{as: "root", req: "GET /users?" + query})
		if got := len(decode[[]struct{}](t, w.Body.String())); got != want {
			t.Errorf("%q lists %d users, want %d", query, got, want)
		}
	}
}

func TestV1Read(t *testing.T) {
	newNewsroom(t).play([]step{
		{rule: "view", as: "root", req: "GET /users/2", keys: viewKeysV1, want: `{
			"ID":2,"email":false,"URL":"https://b.test/","roles":["editor"],"registered":"2031-05-06T07:08:09+00:00",
			"meta":{"links":{"self":"http://example.com/wp-json/users/2","archives":"http://example.com/wp-json/users/2/posts"}}}`},
		{rule: "edit", as: "sue", req: "GET /users/5?context=edit", keys: viewKeysV1 + " extra_capabilities", want: `{"email":"sue@home.test"}`},
		{rule: "me", as: "sue", req: "GET /users/me?context=embed", status: 302, keys: embedKeysV1, headers: headers{"Location": origin + "/wp-json/users/5"}},
		{rule: "anonymous me", req: "GET /users/me", status: 401, code: "json_not_logged_in"},
		{rule: "me is only read", as: "sue", req: "PUT /users/me", status: 404, code: "json_no_route"},
		{rule: "even the published are hidden", req: "GET /users/3", status: 403, code: "json_user_cannot_list"},
		{rule: "permission comes first", as: "sue", req: "GET /users/77", status: 403, code: "json_user_cannot_list"},
		{rule: "unknown", as: "root", req: "GET /users/77", status: 400, code: "json_user_invalid_id", keys: "code message"},
		{rule: "wrong credentials", as: "root:guess", req: "GET /users", status: 401, code: "incorrect_password"},
	}...)
}

func TestV1Write(t *testing.T) {
	const secret = "&password=moss+on+the+wall"
	part := func(name, value string) string {
		return "--cut\r\nContent-Disposition: form-data; name=\"data[" + name + "]\"\r\n\r\n" + value + "\r\n"
	}
	newNewsroom(t).play([]step{
		{
			rule: "JSON", as: "root", req: "POST /users", status: 201, keys: viewKeysV1, headers: headers{"Location": origin + "/wp-json/users/7"},
			body: `{"username":"a","password":"` + password + `","email":false,"URL":"https://a.test","role":"author","roles":["editor"]}`,
			want: `{"name":"a","URL":"https://a.test","roles":["author"]}`,
		},
		{rule: "a data form", as: "root", req: "POST /users", body: "data[username]=b&data[name]=B%20B&data[password]=moss+on+the+wall", status: 201, want: `{"name":"B B"}`},
		{
			rule: "multipart", as: "root", req: "POST /users", send: headers{"Content-Type": "multipart/form-data; boundary=cut"},
			body: part("username", "c") + part("password", password) + "--cut--\r\n", status: 201, want: `{"username":"c","roles":["subscriber"]}`,
		},
		{rule: "an empty password", as: "root", req: "POST /users", body: "username=d&password=", status: 400, code: "json_missing_callback_param"},
		{rule: "an ID", as: "root", req: "POST /users", body: "ID=2", status: 400, code: "json_user_exists"},
		{rule: "a bad email", as: "root", req: "POST /users", body: "username=d&email=d" + secret, status: 400, code: "json_invalid_param"},
		{rule: "a bad role", as: "root", req: "POST /users", body: "username=d&role=king" + secret, status: 400, code: "json_user_invalid_role"},
		{rule: "a taken username", as: "root", req: "POST /users", body: "username=SUE" + secret, status: 400, code: "existing_user_login"},
		{rule: "anonymous", req: "POST /users", status: 403, code: "json_cannot_create"},
		{rule: "broken JSON", as: "root", req: "POST /users", body: "{", status: 400, code: "json_decode_error"},

		{
			rule: "an edit ignores ID, username, roles and no email", as: "sue", req: "PATCH /users/5", keys: viewKeysV1,
			body: `{"ID":1,"username":"x","roles":["editor"],"email":false,"meta":{"links":{}},"last_name":"Lind"}`,
			want: `{"ID":5,"username":"sue","roles":["subscriber"],"last_name":"Lind"}`,
		},
		{rule: "so the email stays", as: "sue", req: "GET /users/5?context=edit", want: `{"email":"sue@home.test"}`},
		{rule: "a role replaces all", as: "root", req: "POST /users/6?_method=put", body: "data[role]=editor", want: `{"roles":["editor"]}`},
		{rule: "a taken email", as: "sue", req: "PUT /users/5", body: "email=pia@field.test", status: 400, code: "existing_user_email"},
		{rule: "promoting oneself", as: "sue", req: "PUT /users/5", body: "role=editor", status: 403, code: "json_cannot_edit_roles"},
		{rule: "demoting oneself", as: "root", req: "PUT /users/1", body: "role=editor", status: 403, code: "rest_user_invalid_role"},
		{rule: "another user", req: "PUT /users/5", body: "role=editor", status: 403, code: "json_user_cannot_edit"},
	}...)
}

func TestV1Trash(t *testing.T) {
	var heirs []int64
	cfg := wordpress.Preset()
	cfg.BeforeCommit = recordHeirs(&heirs)
	const unknown = "json_user_invalid_id"
	newSite(t, cfg, httpapi.Options{}, newsroom...).play([]step{
		{rule: "oneself", as: "pia", req: "DELETE /users/3", status: 403, code: "json_user_cannot_delete"},
		{rule: "to oneself", as: "root", req: "DELETE /users/3?reassign=3", status: 400, code: "json_user_invalid_reassign"},
		{rule: "to no number", as: "root", req: "DELETE /users/3?reassign=x", status: 400, code: "json_user_invalid_reassign"},
		{rule: "into the trash", as: "root", req: "DELETE /users/3?force=false&reassign=2", status: 202, keys: "message"},
		{rule: "no sign-in", as: "pia", req: "GET /users/me", status: 401},
		{rule: "not listed", as: "root", req: "GET /users", ids: []int{4, 2, 1, 5, 6}},
		{rule: "not read", as: "root", req: "GET /users/3", status: 400, code: unknown},
		{rule: "not edited", as: "root", req: "PUT /users/3", body: "name=x", status: 400, code: unknown},
		{rule: "not trashed again", as: "root", req: "DELETE /users/3", status: 400, code: unknown},
		{rule: "unknown to version 2", as: "root", req: "DELETE " + v2 + "/3?force=1&reassign=1", status: 404, code: "rest_user_invalid_id"},
		{rule: "and to strangers", req: "GET " + v2 + "/3", status: 404, code: "rest_user_invalid_id"},
		{rule: "force erases", as: "root", req: "DELETE /users/3?force=true&reassign=null", keys: "message"},
		{rule: "for good", as: "root", req: "DELETE /users/3?force=true", status: 400, code: unknown},
	}...)
	wantHeirs(t, heirs, 2, 0)
}

// recordHeirs is a hook that notes to whom each delete reassigns.
func recordHeirs(heirs *[]int64) func(context.Context, users.Change) error {
	return func(_ context.Context, c users.Change) error {
		if c.Event.Action == users.ActionTrash || c.Event.Action == users.ActionErase {
			*heirs = append(*heirs, c.ReassignTo)
		}
		return nil
	}
}

func wantHeirs(t *testing.T, got []int64, want ...int64) {
	t.Helper()
	if !slices.Equal(got, want) {
		t.Errorf("the hook was told of the heirs %v, want %v", got, want)
	}
}

func TestAnOrderThatWeLackIsRefusedInV1(t *testing.T) {
	newNewsroom(t).play(step{rule: "post_count", as: "root", req: "GET /users?filter[orderby]=post_count", status: 400, code: "json_invalid_param"})
}

func TestV1TakesOwnFieldsInMeta(t *testing.T) {
	cfg := wordpress.Preset()
	cfg.ProfileFields = []users.ProfileField{{Key: "seats", Type: users.TypeNumber, Required: true}}
	s := newSite(t, cfg, httpapi.Options{}, users.NewUser{Username: "root", Roles: []string{"administrator"}, Meta: users.Meta{}.With("seats", 1)})
	const form = "data[username]=ann&data[password]=amber+lights+at+dawn"
	s.play([]step{
		{rule: "the field is required", as: "root", req: "POST /users", body: form, status: 400, code: "json_invalid_param"},
		{rule: "a form's text gets its type", as: "root", req: "POST /users", body: form + "&data[meta][seats]=3", status: 201},
		{rule: "it is stored", as: "root", req: "GET " + v2 + "/2?context=edit", want: `{"meta":{"seats":3}}`},
		{rule: "links are sent back", as: "root", req: "PUT /users/2", body: `{"meta":{"seats":4,"links":{"self":"x"}}}`},
	}...)
	ann, err := s.svc.Get(t.Context(), users.System, users.ByID(2), users.ContextEdit)
	if err != nil || len(ann.Meta) != 1 || string(ann.Meta["seats"]) != "4" {
		t.Errorf("ann's meta is %s (%v), want only 4 seats", ann.Meta, err)
	}
}
