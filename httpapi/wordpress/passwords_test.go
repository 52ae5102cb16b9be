package wordpress_test

import (
	"testing"
)

func TestApplicationPasswords(t *testing.T) {
	const (
		mine     = v2 + "/me/application-passwords"
		sues     = v2 + "/5/application-passwords"
		app      = "3f2b8c1e-7a45-4d09-9e6b-52c0a1d7f384"
		keys     = "uuid app_id name created last_used last_ip _links"
		notFound = "rest_application_password_not_found"
	)
	s := newNewsroom(t)
	create := step{
		as: "sue", req: "POST " + mine, body: "name=Phone&app_id=" + app, status: 201, keys: keys + " password",
		want:    `{"name":"Phone","app_id":"` + app + `","created":"2031-05-06T07:08:09","last_used":null,"last_ip":null}`,
		headers: headers{"Cache-Control": "no-store"},
	}
	w := s.send(create)
	create.check(t, w)
	key := decode[struct{ UUID, Password string }](t, w.Body.String())
	one, withKey := sues+"/"+key.UUID, "sue:"+key.Password
	if got := w.Header().Get("Location"); got != origin+"/wp-json"+one {
		t.Errorf("Location is %q", got)
	}

	for req, code := range map[string]string{
		"GET " + sues:    "rest_cannot_list_application_passwords",
		"POST " + sues:   "rest_cannot_create_application_passwords",
		"DELETE " + sues: "rest_cannot_delete_application_passwords",
		"GET " + one:     "rest_cannot_read_application_password",
		"PUT " + one:     "rest_cannot_edit_application_password",
		"DELETE " + one:  "rest_cannot_delete_application_password",
	} {
		s.play(
			step{rule: "anonymous " + code, req: req, body: "name=x", status: 401, code: code},
			step{rule: "editor " + code, as: "edda", req: req, body: "name=x", status: 403, code: code},
		)
	}
	s.play([]step{
		{rule: "the secret comes once", as: "root", req: "GET " + sues + "?context=edit", keys: keys},
		{rule: "embed", as: "sue", req: "GET " + one + "?context=embed", keys: "uuid app_id name _links"},
		{rule: "it knows itself", as: withKey, req: "GET " + mine + "/introspect", want: `{"name":"Phone","last_used":"2031-05-06T07:08:09","last_ip":"192.0.2.1"}`},
		{rule: "with spaces", as: "sue:" + key.Password[:8] + " " + key.Password[8:], req: "GET " + v2 + "/me", want: `{"id":5}`},
		{rule: "as a bearer token", send: headers{"Authorization": "Bearer " + key.Password}, req: "GET " + v2 + "/me", want: `{"id":5}`},
		{rule: "under no other name", as: "root:" + key.Password, req: "GET " + v2 + "/me", status: 401},
		{rule: "it changes the email", as: withKey, req: "PUT " + v2 + "/me", body: "email=s@home.test", want: `{"email":"s@home.test"}`},
		{rule: "it makes no others", as: withKey, req: "POST " + mine, body: "name=x", status: 403, code: "rest_cannot_create_application_passwords"},
		{rule: "none signed this", as: "sue", req: "GET " + mine + "/introspect", status: 404, code: "rest_no_authenticated_app_password"},
		{rule: "only its owner introspects", as: "root", req: "GET " + sues + "/introspect", status: 403},
		{rule: "a name is needed", as: "sue", req: "POST " + mine, status: 400, code: "rest_missing_callback_param", want: `{"data":{"params":["name"]}}`},
		invalid("name", "POST "+mine, "name=+"),
		invalid("app_id", "POST "+mine, "name=x&app_id=7"),
		{rule: "a name is used once", as: "sue", req: "POST " + mine, body: "name=PHONE", status: 409, code: "application_password_duplicate_name"},
		{rule: "an unknown user", as: "root", req: "GET " + v2 + "/77/application-passwords", status: 404, code: "rest_user_invalid_id"},
		{rule: "anonymous me", req: "GET " + mine, status: 401, code: "rest_not_logged_in"},
		{rule: "under another user", as: "root", req: "DELETE " + mine + "/" + key.UUID, status: 404, code: notFound},
		{rule: "no UUID", as: "sue", req: "GET " + mine + "/phone", status: 404, code: notFound},
		{rule: "rename", as: "sue", req: "PATCH " + one, body: `{"name":"Tablet"}`, keys: keys, want: `{"name":"Tablet"}`},
		{rule: "revoke", as: "sue", req: "DELETE " + one, want: `{"deleted":true,"previous":{"name":"Tablet","password":"!"}}`},
		{rule: "it is dead", as: withKey, req: "GET " + v2 + "/me", status: 401},
		{rule: "staff make one", as: "root", req: "POST " + sues, body: "name=a", status: 201, want: `{"app_id":""}`},
		{rule: "and another", as: "root", req: "POST " + sues, body: "name=b", status: 201},
		{rule: "revoke all", as: "sue", req: "DELETE " + mine, want: `{"deleted":true,"count":2}`},
		{rule: "none is left", as: "sue", req: "GET " + mine, want: `[]`},
	}...)
}
