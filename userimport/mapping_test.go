package userimport_test

import (
	"encoding/json"
	"errors"
	"fmt"
	"strings"
	"testing"
	"testing/iotest"

	"github.com/userkit/userkit/userimport"
	"github.com/userkit/userkit/users"
)

func metaOf(s *site) string { return string(must(json.Marshal(s.accounts()[0].Meta))) }

func TestColumnsCanBeMapped(t *testing.T) {
	const file = "Kennung;E-Post;email;Gesperrt bis;PLZ;name\nida;ida@example.com;old@example.com;2030-01-01;01234;Filiale 7\n"
	s := imported(t, file, &options{Columns: map[string]string{
		"kennung": "username", "E-Post": "Email", "gesperrt  bis": "suspended_until", "PLZ": "meta.zip", "name": "",
	}})
	want(t, s.people()+metaOf(s), `ida <ida@example.com> until:2030-01-01{"zip":"01234"}`)
	want(t, fmt.Sprint(s.report.Columns), "[{Kennung username} {E-Post email} {email } {Gesperrt bis suspended_until} {PLZ meta.zip} {name }]")

	s = imported(t, `{"who": {"login": "ida", "age": 41}}`, &options{Columns: map[string]string{"who.login": "username", "who.age": "meta.age"}})
	want(t, s.people()+metaOf(s), `ida no-email{"age":41}`)

	wantRefused(t, file, &options{Columns: map[string]string{"PLZ": "postcode"}}, users.ErrInvalid, `column names the field "postcode"`)
	wantRefused(t, file, &options{Columns: map[string]string{"Ort": "location"}}, users.ErrInvalid, `column names "ort", but the file has no such column`)
	for _, field := range userimport.Fields() {
		want(t, newSite().load("login,x\n", &options{Columns: map[string]string{"x": field}}).err, nil)
	}
}

func TestRolesCanBeMappedOrDropped(t *testing.T) {
	const file = "username,role\nida,Chief\njoe,Visitor\nkim,\"visitor,Editor\"\n"
	wantRefused(t, file, nil, users.ErrInvalid, "line 2, column 2: roles")
	s := imported(t, file, &options{Roles: map[string]string{"chief": "Admin", "VISITOR": ""}})
	want(t, s.people(), lines("ida no-email roles:admin", "joe no-email", "kim no-email roles:editor"))
	wantRefused(t, file, &options{Roles: map[string]string{"Chief": "king"}}, users.ErrInvalid, `role names "king"`)

	s = imported(t, "username,status,billing-active\nida,Owner,1\njoe,Admin,1\n", &options{Roles: map[string]string{"Owner": "editor"}})
	want(t, s.people(), lines("ida no-email roles:editor", "joe no-email"))
}

func TestAdministratorsGetARoleOnlyIfAsked(t *testing.T) {
	withAdmins := map[string]int{
		"Better Auth": 1, "Discourse": 1, "Django's table": 1, "Firebase's JSON": 1, "Firebase's CSV": 2, "Keycloak": 1, "Slack": 1, "WP-CLI": 1,
	}
	for _, e := range exports {
		people := imported(t, e.file, &options{AdminRole: "clerk"}).people()
		if got := strings.Count(people, "clerk"); got != withAdmins[e.name] {
			t.Errorf("%s gives the role to %d:\n%s", e.name, got, people)
		}
	}
	wantRefused(t, "username\nida\n", &options{AdminRole: "king"}, users.ErrInvalid, `admin_role names "king"`)
}

func TestTheActorsRightsHold(t *testing.T) {
	s := imported(t, "username,role\nclerk,clerk\nida,\n", nil)
	as := func(login string) users.Actor { return must(s.ActorFor(t.Context(), users.ByLogin(login))) }
	if _, err := userimport.Import(t.Context(), s.Service, as("ida"), iotest.ErrReader(errors.New("read")), nil); !errors.Is(err, users.ErrForbidden) {
		t.Errorf("without the capability: %v", err)
	}
	_, err := userimport.Import(t.Context(), s.Service, as("clerk"), strings.NewReader(`{"username":"eve","is_admin":true}`), &options{AdminRole: "admin"})
	if !errors.Is(err, users.ErrForbidden) {
		t.Errorf("giving a role that the actor lacks: %v", err)
	}
}

func TestUnknownColumnsCanBeKeptButNotSecrets(t *testing.T) {
	keep := &options{KeepUnknown: true}
	s := imported(t, "username,Shoe Size,zip,empty,reset_token,apiKey,SecurityStamp\nida,41,01234,,t0,k0,s0\n", keep)
	want(t, metaOf(s), `{"Shoe Size":"41","zip":"01234"}`)
	want(t, s.warnings(), `the columns "reset_token", "apiKey", "SecurityStamp" may hold secrets and were not kept in meta; to keep one, map it to meta.KEY`)

	s = imported(t, `{"username": "ida", "size": 41, "tags": ["a"], "frozen": true}`, keep)
	want(t, metaOf(s), `{"frozen":true,"size":41,"tags":["a"]}`)
	wantIn(t, s.warnings(), `"frozen" sounds like a bar`)
}

func TestADryRunShowsWhatWouldHappen(t *testing.T) {
	file := "email,confirmed_at,password,locked_at,shoe\n"
	for i := range 7 {
		file += fmt.Sprintf("u%d@example.com,%s,%s,%s,41\n", i, map[bool]string{true: "2020-01-01"}[i < 4], map[bool]string{true: bcryptHash}[i < 3], map[bool]string{true: "2020-01-01"}[i > 4])
	}
	s := imported(t, file, &options{DryRun: true})
	r := s.report
	want(t, fmt.Sprint(len(s.accounts()), r.Created, r.Rows, r.Verified, r.WithPassword, r.Barred, len(r.First)), "0 7 7 4 3 2 5")
	want(t, fmt.Sprint(r.Format, r.Columns), "csv[{email email} {confirmed_at email_verified} {password password} {locked_at disabled} {shoe }]")
	want(t, r.First[0].Username+" "+string(r.First[0].Status), "u0@example.com active")

	r = newSite().load(file+"no address,,,,\n", nil).report
	want(t, fmt.Sprint(r.Created, r.Rows, len(r.Columns)), "0 8 5")
}
