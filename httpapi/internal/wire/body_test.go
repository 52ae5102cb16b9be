package wire_test

import (
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"net/http"
	"net/http/httptest"
	"strings"
	"testing"

	"github.com/userkit/userkit/httpapi/internal/wire"
	"github.com/userkit/userkit/users"
)

const (
	form      = "application/x-www-form-urlencoded"
	multipart = "multipart/form-data; boundary=x"
	lastPart  = "--x--\r\n"
)

func part(name, text string) string {
	return "--x\r\nContent-Disposition: form-data; name=\"" + name + "\"\r\nContent-Type: text/csv\r\n\r\n" + text + "\r\n"
}

// post doesn't announce its length.
func post(contentType, body string) (http.ResponseWriter, *http.Request) {
	r := httptest.NewRequest(http.MethodPost, "/", io.MultiReader(strings.NewReader(body)))
	r.Header.Set("Content-Type", contentType)
	return httptest.NewRecorder(), r
}

func readBody(contentType, body string) (wire.Params, error) {
	w, r := post(contentType, body)
	return wire.ReadBody(w, r, wire.MaxBody)
}

func TestBodiesAreReadAlike(t *testing.T) {
	for _, c := range []struct{ contentType, body, want string }{
		{"application/json", "\ufeff " + `{"a":{"b":["1","2"]}}`, `{"b":["1","2"]}`},
		{"", `{"a":12345678901234567890}`, `12345678901234567890`},
		{form, `{"a":true}`, `true`},
		{form, "a[b][]=1&a[b][]=2", `{"b":["1","2"]}`},
		{form, "a[b][]=1", `{"b":["1"]}`},
		{form, "a[0]=1&&a%5B1%5D=2", `["1","2"]`},
		{form, "a=x;y+%26", `"x;y \u0026"`},
		{form, "a", `""`},
		{form, "a[=1", `null`},
		{multipart, part("a[b]", "1") + lastPart, `{"b":"1"}`},
		{"application/json", " \n", `null`},
	} {
		if params, err := readBody(c.contentType, c.body); err != nil || string(params["a"].JSON()) != c.want {
			t.Errorf("%q has a = %s, want %s; %v", c.body, params["a"].JSON(), c.want, err)
		}
	}
}

func TestBadBodiesAreTheClientsFault(t *testing.T) {
	for _, c := range []struct {
		contentType, body string
		want              error
	}{
		{"application/json", `{"a":`, wire.ErrBadJSON},
		{"application/json", `[]`, wire.ErrBadJSON},
		{form, "a=100%", users.ErrInvalid},
		{form, "a" + strings.Repeat("[b]", 30) + "=1", users.ErrInvalid},
		{multipart, part("a", "cut short"), users.ErrInvalid},
		{"multipart/form-data", part("a", "no boundary") + lastPart, users.ErrInvalid},
		{form, strings.Repeat("a", wire.MaxBody+1), users.ErrTooLarge},
	} {
		if _, err := readBody(c.contentType, c.body); !errors.Is(err, c.want) {
			t.Errorf("%.40q: %v, want %v", c.body, err, c.want)
		}
	}
}

func show[T any](value T, ok bool) string {
	if !ok {
		return "-"
	}
	text, _ := json.Marshal(value)
	return string(text)
}

func TestValuesByType(t *testing.T) {
	// As text, int, bool, list, ints and meta.
	for body, want := range map[string]string{
		`{}`:              `- - - - - -`,
		`{"a":null}`:      `- - - - - -`,
		`{"a":"1"}`:       `"1" 1 true ["1"] [1] -`,
		`{"a":0}`:         `- 0 false - - -`,
		`{"a":1.5}`:       `- - - - - -`,
		`{"a":true}`:      `- - true - - -`,
		`{"a":[1,"2"]}`:   `- - - ["1","2"] [1,2] -`,
		`{"a":["x,y"]}`:   `- - - ["x,y"] - -`,
		`{"a":[null]}`:    `- - - - - -`,
		`{"a":{"b":1}}`:   `- - - - - {"b":1}`,
		`a=`:              `"" - - [] [] -`,
		`a=FALSE`:         `"FALSE" - false ["FALSE"] - -`,
		`a=1,+2,&a=3`:     `"3" 3 - ["1","2","3"] [1,2,3] -`,
		`a[b]=1`:          `- - - - - {"b":"1"}`,
		`a=%7B"b":1%7D&c`: `"{\"b\":1}" - - ["{\"b\":1}"] - {"b":1}`,
	} {
		params, err := readBody(form, body)
		v := params["a"]
		got := strings.Join([]string{show(v.Text()), show(v.Int()), show(v.Bool()), show(v.List()), show(v.Ints()), show(v.Meta())}, " ")
		if err != nil || got != want {
			t.Errorf("%s reads as %s, want %s; %v", body, got, want, err)
		}
	}
}

func TestAFormsObjectIsReadWholeOrNotAtAll(t *testing.T) {
	for _, body := range []string{"a[b]=1&a[2024]=2", "a=1&a[b]=2", "a[b]=1&a[b][c]=2", "a[b][0][c]=1", "a[b]=%ff"} {
		params, err := readBody(form, body)
		if meta, ok := params["a"].Meta(); err != nil || ok {
			t.Errorf("%s reads as %s; %v", body, meta, err)
		}
	}
}

func TestUploads(t *testing.T) {
	const limit = 1 << 20
	for _, c := range []struct {
		contentType, body, want string
		err                     error
	}{
		{"text/csv; charset=utf-8", "a,b", "a,b text/csv false", nil},
		{multipart, part("note", "x") + part("file", "a,b") + lastPart, "a,b text/csv true", nil},
		{multipart, part("note", "x") + lastPart, "", users.ErrInvalid},
		{multipart, part("file", "cut short"), "", users.ErrInvalid},
		{multipart, part("file", strings.Repeat("a", limit)) + lastPart, "", users.ErrTooLarge},
		{"text/csv", strings.Repeat("a", limit+1), "", users.ErrTooLarge},
	} {
		w, r := post(c.contentType, c.body)
		upload, err := wire.ReadUpload(w, r, limit)
		got := fmt.Sprintf("%s %s %t", upload.Data, upload.MediaType, upload.Others.Has("note"))
		if !errors.Is(err, c.err) || err == nil && got != c.want {
			t.Errorf("the upload %.60q is %.60s, %v", c.body, got, err)
		}
	}
}

func FuzzReadBody(f *testing.F) {
	f.Add(form, "a[b][]=1&a=2&a[b][c]=%7B")
	f.Add("application/json", `{"a":[1,"2"],"b":{"c":null}}`)
	f.Add(multipart, part("a[b]", "\xff")+lastPart)
	f.Fuzz(func(t *testing.T, contentType, body string) {
		params, err := readBody(contentType, body)
		if err != nil && users.Explain(err) == nil {
			t.Fatalf("the error %v would be a 500", err)
		}
		for name, value := range params {
			if !json.Valid(value.JSON()) {
				t.Errorf("%q is %s", name, value.JSON())
			}
		}
	})
}
