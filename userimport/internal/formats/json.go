package formats

import (
	"encoding/json"
	"errors"
	"regexp"
	"slices"
	"strings"

	"github.com/userkit/userkit/internal/table"
)

var jsonStart = regexp.MustCompile(`^\s*(\{\s*["}]|\[\s*([\[\]{"]|$))`)

func looksLikeJSON(head string) bool { return jsonStart.MatchString(head) }

// listKeys are those under which exports and APIs wrap their list of users.
var listKeys = strings.Fields("users items data results value members accounts records rows resources")

// A jsonReader reads objects that stand one after another or in arrays. Each is
// a user, or else each is a wrapper around a list of users.
type jsonReader struct {
	file    *table.File
	stream  *jsonStream
	rows    *table.Builder
	unfold  []string
	listKey string // of the wrappers; empty if the objects are users
	system  string
}

func readJSON(f *table.File, unfold []string) (t *table.Table, err error) {
	r := &jsonReader{file: f, rows: f.NewBuilder(), unfold: unfold}
	if err := r.findListKey(); err != nil {
		return nil, err
	}
	if r.stream, err = newJSONStream(f); err != nil {
		return nil, err
	}
	readObject := r.readUser
	if r.listKey != "" {
		readObject = r.readWrapper
	}
	for {
		switch next, err := r.stream.peek(); {
		case err != nil:
			return nil, err
		case next == 0:
			t, err := r.rows.Table("json")
			t.System = r.system
			return t, err
		case next == '[':
			if err := r.stream.each('[', ']', readObject); err != nil {
				return nil, err
			}
		default:
			if err := readObject(); err != nil {
				return nil, err
			}
		}
	}
}

var errFound = errors.New("found")

// findListKey looks at the first object. A user can have a list of "accounts" too,
// so only "users" counts beside a key that names a person.
func (r *jsonReader) findListKey() error {
	s, err := newJSONStream(r.file)
	if err != nil {
		return err
	}
	if _, err := s.take('['); err != nil {
		return err
	}
	if next, err := s.peek(); next != '{' {
		return err
	}
	var isUser, hasLogin, isRealm bool
	err = s.eachMember(func(key string) error {
		next, err := s.peek()
		switch lower := strings.ToLower(key); {
		case err != nil:
			return err
		case next == '[' && lower == "users":
			r.listKey = key
			return errFound
		case next == '[' && r.listKey == "" && slices.Contains(listKeys, lower):
			r.listKey = key
		case next == '"' && key == "realm":
			isRealm = true
		case next == '"' && r.file.Score([]string{key}) > 0:
			isUser, hasLogin = true, hasLogin || key != "id"
		}
		return s.skip()
	})
	if errors.Is(err, errFound) {
		return nil
	}
	if err == nil && isRealm && !hasLogin {
		return table.Fault(0, 0, "this is a Keycloak realm without its users; export it with kc.sh export --users same_file, or import the files of users beside it")
	}
	if isUser {
		r.listKey = ""
	}
	return err
}

func (r *jsonReader) readWrapper() error {
	return r.stream.eachMember(func(key string) error {
		if key == r.listKey {
			return r.stream.each('[', ']', r.readUser)
		}
		if key == "realm" {
			r.system = "keycloak"
		}
		return r.stream.skip()
	})
}

func (r *jsonReader) readUser() error {
	object, line, err := r.stream.read()
	if err != nil {
		return err
	}
	if object[0] != '{' {
		return table.Fault(line, 0, `each user must be a JSON object, such as {"email": "ann@example.org"}`)
	}
	if model, fields := djangoModel(object); fields != "" {
		if member(fields, "password") == "" && !strings.HasSuffix(model, "user") {
			r.file.Warnings.Tally(line, "an object of another model than the user's was left out")
			return nil
		}
		r.system = "django"
		r.set("pk", member(object, "pk"))
		object = fields
	}
	for key, value := range members(object) {
		switch {
		case value[0] == '{' && slices.Contains(r.unfold, key):
			for inner, value := range members(value) {
				r.set(key+"."+inner, value)
			}
		case value[0] == '{' && key == "profile": // Okta's API
			for inner, value := range members(value) {
				if member(object, inner) != "" {
					inner = key + "." + inner
				}
				r.set(inner, value)
			}
		case value[0] == '[' && key == "Attributes": // Cognito's API
			r.system = "cognito"
			var attributes []struct{ Name, Value string }
			if json.Unmarshal([]byte(value), &attributes) != nil {
				return table.Fault(line, 0, "each of the Attributes must have a Name and a Value")
			}
			for _, a := range attributes {
				r.rows.Set(a.Name, a.Value, true)
			}
		default:
			r.set(key, value)
		}
	}
	return r.rows.End(line)
}

// djangoModel returns the model and the fields of an object of Django's dumpdata.
func djangoModel(object string) (model, fields string) {
	if !strings.Contains(object, `"model"`) {
		return "", ""
	}
	if model, fields = member(object, "model"), member(object, "fields"); strings.HasPrefix(model, `"`) && strings.HasPrefix(fields, "{") {
		return unquote(model), fields
	}
	return "", ""
}

// member returns the value under a key, or "".
func member(object, key string) string {
	for name, value := range members(object) {
		if name == key {
			return value
		}
	}
	return ""
}

// set makes a cell of a JSON value. What holds nothing gives an empty cell.
func (r *jsonReader) set(title, value string) {
	switch value = withoutMongoMarks(value); {
	case value == "", value == "null", (value[0] == '[' || value[0] == '{') && strings.TrimSpace(value[1:len(value)-1]) == "":
		r.rows.Set(title, "", false)
	case value[0] == '"':
		r.rows.Set(title, unquote(value), true)
	default:
		r.rows.Set(title, value, false)
	}
}

// withoutMongoMarks takes a value out of {"$oid": ...} and its kin.
func withoutMongoMarks(value string) string {
	for key, inner := range members(value) {
		if key == "$oid" || key == "$date" || key == "$numberLong" || key == "$numberInt" {
			return withoutMongoMarks(inner)
		}
		break
	}
	return value
}
