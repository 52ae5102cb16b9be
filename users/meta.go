package users

import (
	"bytes"
	"encoding/json"
	"maps"
	"slices"
	"unicode/utf8"
)

const maxMetaKeyLength = 200

// tidied returns a copy of m with each value in one spelling, so that equal
// values compare equal, and without nulls. It leaves what validate will refuse.
func (m Meta) tidied() Meta {
	if len(m) == 0 {
		return nil
	}
	tidied := make(Meta, len(m))
	for key, raw := range m {
		switch value, ok := decodeJSON(raw); {
		case !ok:
			tidied[key] = slices.Clone(raw)
		case value != nil:
			tidied[key] = encodeJSON(value)
		}
	}
	if len(tidied) == 0 {
		return nil
	}
	return tidied
}

// merged applies a JSON merge patch (RFC 7396) to a copy of m.
func (m Meta) merged(patch Meta) Meta {
	merged := make(Meta, len(m)+len(patch))
	maps.Copy(merged, m)
	for key, raw := range patch {
		merged[key] = raw
		change, ok := decodeJSON(raw)
		if !ok {
			continue
		}
		// A value that is sent back as it is keeps the nulls inside it.
		if old, _ := decodeJSON(m[key]); !sameJSON(encodeJSON(change), m[key]) {
			merged[key] = encodeJSON(mergeJSON(old, change))
		}
	}
	return merged
}

func mergeJSON(old, change any) any {
	changes, isObject := change.(map[string]any)
	if !isObject {
		return change
	}
	object, isObject := old.(map[string]any)
	if !isObject {
		object = map[string]any{}
	}
	for key, value := range changes {
		if value == nil {
			delete(object, key)
		} else {
			object[key] = mergeJSON(object[key], value)
		}
	}
	return object
}

// decodeJSON keeps every digit of numbers. It fails on what meta can't hold.
func decodeJSON(raw json.RawMessage) (value any, ok bool) {
	if jsonDepth(raw) >= MaxMetaDepth || !utf8.Valid(raw) || !json.Valid(raw) {
		return nil, false
	}
	decoder := json.NewDecoder(bytes.NewReader(raw))
	decoder.UseNumber()
	return value, decoder.Decode(&value) == nil
}

func encodeJSON(value any) json.RawMessage {
	var out bytes.Buffer
	encoder := json.NewEncoder(&out)
	encoder.SetEscapeHTML(false)
	_ = encoder.Encode(value) // value came from decodeJSON
	return bytes.TrimSuffix(out.Bytes(), []byte("\n"))
}

func jsonDepth(raw json.RawMessage) int {
	depth, deepest, inString := 0, 0, false
	for i := 0; i < len(raw); i++ {
		switch c := raw[i]; {
		case inString && c == '\\':
			i++
		case c == '"':
			inString = !inString
		case inString:
		case c == '{' || c == '[':
			depth++
			deepest = max(deepest, depth)
		case c == '}' || c == ']':
			depth--
		}
	}
	return deepest
}

func (m Meta) validate(f *faults) {
	size := len("{")
	for key, raw := range m {
		size += len(`"":,`) + len(key) + len(raw)
	}
	if size > MaxMetaBytes {
		f.add("meta", CodeTooLong, "must be at most %d KiB as JSON", MaxMetaBytes>>10)
		return
	}
	for _, key := range slices.Sorted(maps.Keys(m)) {
		switch raw := m[key]; {
		case key == "" || trimSpaces(key) != key || utf8.RuneCountInString(key) > maxMetaKeyLength || identifierProblem(key) != "":
			f.add("meta", CodeInvalid, "has the key %q; a key is 1 to %d visible characters, with no space at either end",
				cut(key, maxMetaKeyLength), maxMetaKeyLength)
		case jsonDepth(raw) >= MaxMetaDepth:
			f.add("meta", CodeInvalid, "must be at most %d levels deep, and %q goes deeper", MaxMetaDepth, key)
		case !utf8.Valid(raw) || !json.Valid(raw):
			f.add("meta", CodeInvalid, "has a value for %q that is not JSON", key)
		}
	}
}

// only returns the part of m under the given keys.
func (m Meta) only(keys []string) Meta {
	var part Meta
	for _, key := range keys {
		if value, ok := m[key]; ok {
			if part == nil {
				part = Meta{}
			}
			part[key] = value
		}
	}
	return part
}
