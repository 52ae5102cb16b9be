package httpapi_test

import (
	"maps"
	"math/rand/v2"
	"net/url"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/userkit/userkit/users"
)

// oddJSON are values that are wrong for most fields and right for some.
var oddJSON = []string{
	`null`, `true`, `0`, `1`, `-1`, `1.5`, `1e999`, `9223372036854775807`, `-9223372036854775808`, `99999999999999999999`,
	`""`, `" "`, `"ann"`, `"ann@example.com"`, `"` + password + `"`, `"\u0000"`, `"\ud800"`, `"\u202e"`, `"e\u0301"`, `"\u0301"`,
	`"'\"%_\\"`, `"a\r\nb"`, `"trashed"`, `"name"`, `"desc"`, `"0000-01-01T00:00:00+23:00"`, `"9999-12-31T23:59:59-23:00"`,
	`"` + strings.Repeat("ǆ", 254) + `"`, `"` + strings.Repeat("x", 12_000) + `"`,
	`[]`, `[null]`, `[""]`, `["admin"]`, `[[]]`, `[1,2]`, `{}`, `{"":1}`, `{"a":null}`, `{"a":"\u0000"}`, `{"a":{"b":1e999}}`,
}

// A barrage makes requests from the description's names and odd values.
type barrage struct{ *rand.Rand }

func pick[T any](b barrage, list ...T) T { return list[b.IntN(len(list))] }

func (b barrage) text() string {
	value := pick(b, oddJSON...)
	if text, err := strconv.Unquote(value); err == nil {
		value = text
	}
	return url.QueryEscape(pick(b, value, value, value, value+"\xff"))
}

func (b barrage) pairs(names []string, most int) string {
	var pairs []string
	for range min(b.IntN(most+1), len(names)) {
		pairs = append(pairs, pick(b, names...)+pick(b, "", "", "", "", "[]", "[a]", "[")+"="+b.text())
	}
	return strings.Join(pairs, "&")
}

func (b barrage) body(fields []string) (contentType, body string) {
	if b.IntN(4) == 0 {
		return pick(b, "application/x-www-form-urlencoded", "multipart/form-data; boundary=x", "text/csv", ";"), b.pairs(fields, 3)
	}
	var members []string
	for range min(b.IntN(4), len(fields)) {
		members = append(members, `"`+pick(b, fields...)+`":`+pick(b, oddJSON...))
	}
	return "application/json", "{" + strings.Join(members, ",") + "}"
}

func namesOf(route string) (parameters, fields []string) {
	method, path, _ := strings.Cut(route, " ")
	operation := spec.Paths.Value(path).GetOperation(method)
	for _, p := range operation.Parameters {
		if p.Value.In == "query" {
			parameters = append(parameters, p.Value.Name)
		}
	}
	if operation.RequestBody != nil {
		if content := operation.RequestBody.Value.Content["application/json"]; content != nil {
			fields = slices.Sorted(maps.Keys(propertiesOf(content.Schema.Value)))
		}
	}
	return parameters, fields
}

func TestBadInputNeverBreaksTheServer(t *testing.T) {
	s := newSite(t, setup{store: onSQLite(t), Config: users.Config{OpenRegistration: true, Guests: true}})
	b, statuses := barrage{rand.New(rand.NewPCG(1, 2))}, map[int]int{}
	for i, route := range describedRoutes() {
		// Each route gets its own users, since some end sessions or delete.
		admin, member := s.add("admin"+strconv.Itoa(i), "admin"), s.add("member"+strconv.Itoa(i), "member")
		target := member.do("GET /users/me").at("id")
		parameters, fields := namesOf(route)
		for range 5 + 10*(len(parameters)+len(fields)) {
			line := strings.NewReplacer("{user}", pick(b, target, target, target, "x"+b.text()), "{id}", "x"+b.text(), "{name}", "x"+b.text()).Replace(route)
			contentType, body := b.body(fields)
			who := pick(b, admin, admin, admin, member, s.stranger).typed(contentType).loosely()
			got := who.send(line+"?"+b.pairs(parameters, 2), body)
			if statuses[got.Code]++; got.Code >= 500 {
				t.Errorf("%.300s with %.300s gave %s", got.line, body, got.Body)
			}
		}
	}
	s.drain()
	for line := range strings.Lines(s.log.String()) {
		if inSecurityLog := strings.Contains(line, " outcome="); !inSecurityLog {
			t.Errorf("the server logged a fault: %s", line)
		}
	}
	if statuses[200] < 100 || statuses[400] < 500 {
		t.Errorf("the barrage hardly got past the door: %v", statuses)
	}
}
