package wire

import (
	"bytes"
	"encoding/json"
	"maps"
	"slices"
	"strconv"
	"strings"
	"unicode/utf8"

	"github.com/userkit/userkit/users"
)

// Params are the named values of a query, a form or a JSON object, read alike.
type Params map[string]Value

// A Value is one parameter. Each method's ok is false if the value can't be
// read as that type, and always for the zero Value, which is an absent parameter.
type Value struct {
	raw json.RawMessage // from JSON

	// From a form.
	texts  []string
	fields Params
	listed bool // a name ended in [] or [0], so even one text is a list
	nested bool // a name had more behind the index, as in a[0][b], which texts can't hold
}

func paramsOf(object map[string]json.RawMessage) Params {
	params := make(Params, len(object))
	for name, raw := range object {
		params[name] = Value{raw: raw}
	}
	return params
}

// add files a form's text under a name such as a, a[], a[0] or a[b][c].
func (p Params) add(name, text string, depth int) error {
	if depth > users.MaxMetaDepth+1 {
		return badBody("a name in the query or form is nested too deeply")
	}
	key, rest, _ := strings.Cut(name, "[")
	inner, rest, closed := strings.Cut(rest, "]")
	if !closed {
		key = name
	}
	value := p[key]
	if strings.Trim(inner, "0123456789") == "" || !closed {
		value.texts = append(value.texts, text)
		value.listed, value.nested = value.listed || closed, value.nested || closed && rest != ""
		p[key] = value
		return nil
	}
	if value.fields == nil {
		value.fields = Params{}
		p[key] = value
	}
	return value.fields.add(inner+rest, text, depth+1)
}

// Has reports whether a parameter is there, even as null.
func (p Params) Has(name string) bool {
	_, ok := p[name]
	return ok
}

// IsNull reports whether v is JSON's null.
func (v Value) IsNull() bool { return string(v.raw) == "null" }

// IsJSON reports whether v came from JSON, and not from a query or a form.
func (v Value) IsJSON() bool { return v.raw != nil }

// Text reads a JSON string, or the last text that a form gives the name.
func (v Value) Text() (text string, ok bool) {
	if len(v.texts) > 0 {
		return v.texts[len(v.texts)-1], true
	}
	ok = bytes.HasPrefix(v.raw, []byte(`"`)) && json.Unmarshal(v.raw, &text) == nil
	return text, ok
}

// Texts reads every text that a form gives the name, commas and all, or one JSON
// string, number or boolean.
func (v Value) Texts() ([]string, bool) {
	if !v.IsJSON() {
		return v.texts, v.fields == nil && !v.nested && len(v.texts) > 0
	}
	if text, isText := v.Text(); isText {
		return []string{text}, true
	}
	return []string{string(v.raw)}, !v.IsNull() && v.raw[0] != '{' && v.raw[0] != '['
}

// scalar is Text, but spells out a JSON number or boolean too.
func (v Value) scalar() string {
	if text, ok := v.Text(); ok {
		return strings.TrimSpace(text)
	}
	return string(v.raw)
}

// Int reads a whole number, or its text.
func (v Value) Int() (int64, bool) {
	n, err := strconv.ParseInt(v.scalar(), 10, 64)
	return n, err == nil
}

// Bool reads true, false, 1 or 0, or their text in any case.
func (v Value) Bool() (value, ok bool) {
	switch strings.ToLower(v.scalar()) {
	case "true", "1":
		return true, true
	case "false", "0":
		return false, true
	}
	return false, false
}

// List reads a JSON array of strings or numbers as it is, or texts with commas
// between their items, of which it drops the empty ones. It is not nil if ok.
func (v Value) List() (list []string, ok bool) {
	list = []string{}
	if bytes.HasPrefix(v.raw, []byte("[")) {
		var items []json.RawMessage
		_ = json.Unmarshal(v.raw, &items) // it is part of a valid document
		for _, raw := range items {
			text, isText := Value{raw: raw}.Text()
			if _, isInt := (Value{raw: raw}).Int(); !isText && !isInt {
				return nil, false
			} else if !isText {
				text = string(raw)
			}
			list = append(list, text)
		}
		return list, true
	}
	texts := v.texts
	if text, isText := v.Text(); isText && v.IsJSON() {
		texts = []string{text}
	}
	for _, text := range texts {
		for item := range strings.SplitSeq(text, ",") {
			if item = strings.TrimSpace(item); item != "" {
				list = append(list, item)
			}
		}
	}
	return list, len(texts) > 0
}

// Ints is List for whole numbers.
func (v Value) Ints() ([]int64, bool) {
	list, ok := v.List()
	numbers := make([]int64, len(list))
	for i, item := range list {
		n, err := strconv.ParseInt(item, 10, 64)
		numbers[i], ok = n, ok && err == nil
	}
	return numbers, ok
}

// Object reads a JSON object, a form's a[key] names, or a form's text that
// holds a JSON object. It refuses names that have no one meaning, such as a[b]
// beside a[0].
func (v Value) Object() (Params, bool) {
	if v.fields != nil {
		return v.fields, v.isWhole()
	}
	raw := v.raw
	if len(v.texts) > 0 {
		raw = json.RawMessage(v.texts[len(v.texts)-1])
	}
	params, err := parseJSON(raw)
	return params, err == nil
}

// isWhole reports whether a form's value can be turned into JSON without loss.
func (v Value) isWhole() bool {
	for _, field := range v.fields {
		if !field.isWhole() {
			return false
		}
	}
	garbled := slices.ContainsFunc(v.texts, func(text string) bool { return !utf8.ValidString(text) })
	return !garbled && !v.nested && (v.fields == nil || v.texts == nil)
}

// Meta reads an Object as a user's meta. A form's values are strings, except for
// the declared fields, which get their own types.
func (v Value) Meta(declared ...users.ProfileField) (users.Meta, bool) {
	object, ok := v.Object()
	meta := make(users.Meta, len(object))
	for key, value := range object {
		meta[key] = value.JSON()
	}
	maps.Copy(meta, object.OwnFields(declared))
	return meta, ok
}

// OwnFields returns those of the host's declared fields that are among p, or nil if
// there are none. It is for dialects that have no free-form meta.
func (p Params) OwnFields(declared []users.ProfileField) (meta users.Meta) {
	for _, field := range declared {
		if value, given := p[field.Key]; given {
			if meta == nil {
				meta = users.Meta{}
			}
			meta[field.Key] = value.as(&field)
		}
	}
	return meta
}

// as returns v as JSON, and gives a form's text the type of a field.
func (v Value) as(field *users.ProfileField) json.RawMessage {
	if len(v.texts) == 1 && !v.listed {
		return field.Parse(v.texts[0])
	}
	return v.JSON()
}

// JSON returns v as JSON: as it came, or a form's string, array or object.
func (v Value) JSON() json.RawMessage {
	var raw json.RawMessage
	switch {
	case v.IsJSON():
		raw = v.raw
	case v.fields != nil:
		meta, _ := v.Meta()
		raw, _ = json.Marshal(meta) // of valid parts
	case len(v.texts) == 1 && !v.listed:
		raw, _ = json.Marshal(v.texts[0])
	default:
		raw, _ = json.Marshal(v.texts)
	}
	return raw
}
