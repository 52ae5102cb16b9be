package httpapi_test

import (
	"bytes"
	"compress/gzip"
	"net/url"
	"strings"
	"testing"

	"golang.org/x/crypto/bcrypt"

	"github.com/userkit/userkit/users"
)

func TestAnotherSystemsExportIsRecognized(t *testing.T) {
	s := newSite(t, setup{})
	const people = `{"user_id":"auth0|a1","email":"bo@example.org","email_verified":true,"name":"Bo","logins_count":3}
{"user_id":"auth0|a2","email":"cy@example.org","email_verified":false,"blocked":true,"logins_count":0}
`
	hashes := `{"_id":{"$oid":"a1"},"email":"bo@example.org","tenant":"t","connection":"db","passwordHash":"` + string(must(bcrypt.GenerateFromPassword([]byte(password), 4))) + `"}`
	var zipped bytes.Buffer
	zipper := gzip.NewWriter(&zipped)
	must(zipper.Write([]byte(people)))
	zipper.Close()

	raw := s.admin.typed("application/octet-stream")
	raw.send("POST /users/import?dry_run=true", zipped.String()).is(200, "source", `{"name":"auth0","label":"Auth0"}`, "format", `"json"`,
		"rows", "2", "barred", "1", "verified", "1", "with_password", "0", "first.*.status", `["active","disabled"]`, "first.0.email", `"bo@example.org"`)
	raw.send("POST /users/import?hash_config=x&from=auth0", people).faults(400, "hash_config")
	raw.send("POST /users/import?from=nowhere", people).faults(400, "from")
	s.admin.sendParts("POST /users/import", "hash_file", hashes, "file", people).is(200, "created", "2", "with_password", "1")
	s.signIn("bo@example.org", password).is(201)
	s.admin.loosely().send("POST /users/import", people).is(409, "source.name", `"auth0"`)
}

func TestColumnsAndRolesAreMapped(t *testing.T) {
	s := newSite(t, setup{})
	admin := s.admin.typed("text/csv")
	const file = "Kennung,\"a=b, c\",roles,email,Shoe\nbo,Bo,Chef,x,44\n"
	options := url.Values{"column": {"Kennung=username", "a=b, c=name", "email="}, "role": {"Chef=admin"}, "keep_unknown": {"true"}}
	admin.send("POST /users/import?"+options.Encode(), file).is(200, "source", "null", "columns.1", `{"title":"a=b, c","field":"name"}`, "columns.3.field", `""`)
	s.admin.do("GET /users/3?context=edit").is(200, "username", `"bo"`, "name", `"Bo"`, "roles", `["admin"]`, "email", `""`, "meta.Shoe", `"44"`)
	admin.send("POST /users/import?column=Kennung&role=a=b&role=a=c", file).faults(400, "column", "role")
}

func TestAnExportSaysWhatItLeavesBehind(t *testing.T) {
	s := newSite(t, setup{Config: users.Config{SecretKeys: sealing}})
	s.ann.addApp()
	for query, warns := range map[string]bool{"": true, "?exclude=2": false} {
		same(t, strings.Contains(s.admin.do("GET /users/export"+query).is(200).Header().Get("Export-Warning"), "second factors"), warns)
	}
}
