package httpapi

import (
	"encoding/json"
	"fmt"
	"maps"
	"math"
	"slices"
	"strings"
	"time"

	"github.com/userkit/userkit/httpapi/internal/wire"
	"github.com/userkit/userkit/users"
)

// An input is a query or a body, from which parameters are taken by type. Each
// method gives nil for one that is absent or faulty, and the zero value for
// null. JSON must have the type itself, while a form spells it as text.
type input struct {
	params wire.Params
	faults []users.FieldError

	declared []users.ProfileField
}

func (in *input) fault(name, code, message string) {
	in.faults = append(in.faults, users.FieldError{Field: name, Code: code, Message: message})
}

// refuse faults a parameter that is there.
func (in *input) refuse(name, code, message string) {
	if in.params.Has(name) {
		delete(in.params, name)
		in.fault(name, code, message)
	}
}

// refuseRest faults every parameter that has not been taken.
func (in *input) refuseRest(message string) {
	if len(in.params) == 0 {
		return
	}
	for _, name := range slices.Sorted(maps.Keys(in.params)) {
		in.fault(fmt.Sprintf("%.100s", name), users.CodeUnknown, message)
	}
	in.params = nil
}

func take[T any](in *input, name, want string, fromText func(wire.Value) (T, bool)) *T {
	value, given := in.params[name]
	if !given {
		return nil
	}
	delete(in.params, name)
	var parsed T
	var ok bool
	if value.IsJSON() {
		ok = json.Unmarshal(value.JSON(), &parsed) == nil
	} else {
		parsed, ok = fromText(value)
	}
	if !ok {
		in.fault(name, users.CodeInvalid, "must be "+want)
		return nil
	}
	return &parsed
}

// valueOf is the zero value for nil.
func valueOf[T any](p *T) (value T) {
	if p != nil {
		value = *p
	}
	return value
}

func (in *input) text(name string) *string { return take(in, name, "a string", wire.Value.Text) }

func (in *input) boolean(name string) *bool { return take(in, name, "true or false", wire.Value.Bool) }

func (in *input) integer(name string) *int {
	return take(in, name, "a whole number", func(v wire.Value) (int, bool) {
		n, ok := v.Int()
		return int(max(min(n, math.MaxInt), math.MinInt)), ok
	})
}

func (in *input) names(name string) *[]string {
	return take(in, name, "a list of strings", wire.Value.List)
}

func (in *input) ids(name string) *[]int64 { return take(in, name, "a list of ids", wire.Value.Ints) }

func (in *input) meta(name string) *users.Meta {
	return take(in, name, "an object", func(v wire.Value) (users.Meta, bool) { return v.Meta(in.declared...) })
}

func (in *input) moment(name string) *time.Time {
	return take(in, name, "a time such as 2030-01-31T12:00:00Z", func(v wire.Value) (time.Time, bool) {
		text, _ := v.Text()
		t, err := time.Parse(time.RFC3339, text)
		return t, err == nil || text == "" // a form's null
	})
}

// bound reads a date or a time from a query. A date means midnight in UTC.
func (in *input) bound(name string) time.Time {
	return valueOf(take(in, name, "a date such as 2030-01-31, or a time such as 2030-01-31T12:00:00Z", func(v wire.Value) (time.Time, bool) {
		text, _ := v.Text()
		if day, err := time.Parse(time.DateOnly, text); err == nil {
			return day, true
		}
		t, err := time.Parse(time.RFC3339, strings.Replace(text, " ", "+", 1)) // an offset's +, unescaped
		return t, err == nil || text == ""
	}))
}

// metaFilter reads meta[KEY]=VALUE, of which a key may have several.
func (in *input) metaFilter() map[string][]string {
	return valueOf(take(in, "meta", "written meta[KEY]=VALUE", func(v wire.Value) (map[string][]string, bool) {
		keys, ok := v.Object()
		filter := make(map[string][]string, len(keys))
		for key, value := range keys {
			texts, isPlain := value.Texts()
			filter[key], ok = texts, ok && isPlain
		}
		return filter, ok
	}))
}

// required reads a text that must be present and not empty.
func (in *input) required(name string) string {
	faults := len(in.faults)
	text := valueOf(in.text(name))
	if text == "" && len(in.faults) == faults {
		in.fault(name, users.CodeRequired, "is required")
	}
	return text
}

// secret is a required password, token or code.
func (in *input) secret(name string) users.Secret { return users.Secret(in.required(name)) }

// object is a required JSON object, as it came. A form has it as text.
func (in *input) object(name string) json.RawMessage {
	value, given := in.params[name]
	delete(in.params, name)
	raw := value.JSON()
	if text, isText := value.Text(); isText && !value.IsJSON() {
		raw = json.RawMessage(text)
	}
	switch _, isObject := value.Object(); {
	case !given:
		in.fault(name, users.CodeRequired, "is required")
	case !isObject:
		in.fault(name, users.CodeInvalid, "must be an object")
	}
	return raw
}

// newPassword reads an optional password. It refuses an empty one, which the Service
// would silently ignore.
func (in *input) newPassword(name string) users.Secret {
	text := in.text(name)
	if text != nil && *text == "" {
		in.fault(name, users.CodeTooShort, "can't be empty; leave it out to set none")
	}
	return users.Secret(valueOf(text))
}

// count is a number from 1 to most, or 0 if there is none.
func (in *input) count(name string, most int) int {
	n := in.integer(name)
	switch {
	case n == nil:
	case *n >= 1 && *n <= most:
		return *n
	case most == math.MaxInt:
		in.fault(name, users.CodeInvalid, "must be 1 or more")
	default:
		in.fault(name, users.CodeInvalid, fmt.Sprintf("must be from 1 to %d", most))
	}
	return 0
}

// id is a user's id, or 0 if there is none.
func (in *input) id(name string) int64 {
	null := in.params[name].IsNull()
	id := take(in, name, "a user's id", wire.Value.Int)
	if id != nil && *id < 1 && !null {
		in.fault(name, users.CodeInvalid, "must be a user's id")
	}
	return valueOf(id)
}

// choice is one of the given words, or "" if there is none.
func (in *input) choice(name string, words ...string) string {
	word := valueOf(in.text(name))
	if word == "" || slices.Contains(words, word) {
		return word
	}
	last := len(words) - 1
	in.fault(name, users.CodeInvalid, "must be "+strings.Join(words[:last], ", ")+" or "+words[last])
	return ""
}

func (in *input) descending() bool { return in.choice("order", "asc", "desc") == "desc" }

func (in *input) context() users.Context {
	return users.Context(in.choice("context", "embed", "view", "edit"))
}
