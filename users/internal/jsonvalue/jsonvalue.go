// Package jsonvalue normalises and merges free-form JSON, keeping every digit of
// its numbers.
package jsonvalue

import (
	"bytes"
	"encoding/json"
	"slices"
	"unicode/utf8"
)

// MaxDepth is how deeply a value may nest objects and arrays.
const MaxDepth = 15

// Canonical returns raw in one spelling, so that equal values have equal bytes.
// It reports false, with a copy of raw, for what is no JSON or nests too deeply.
func Canonical(raw json.RawMessage) (json.RawMessage, bool) {
	value, ok := decode(raw)
	if !ok {
		return slices.Clone(raw), false
	}
	return encode(value), true
}

// Merge applies a merge patch (RFC 7396) to a canonical value, which may be
// empty. A patch that [Canonical] would refuse is returned as it is. So is one
// that equals old: a value that a client sends back keeps the nulls inside it.
func Merge(old, patch json.RawMessage) json.RawMessage {
	change, ok := decode(patch)
	if !ok || bytes.Equal(encode(change), old) {
		return patch
	}
	value, _ := decode(old)
	return encode(merge(value, change))
}

func merge(old, change any) any {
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
			object[key] = merge(object[key], value)
		}
	}
	return object
}

func decode(raw json.RawMessage) (value any, ok bool) {
	if Depth(raw) > MaxDepth || !utf8.Valid(raw) || !json.Valid(raw) {
		return nil, false
	}
	decoder := json.NewDecoder(bytes.NewReader(raw))
	decoder.UseNumber()
	return value, decoder.Decode(&value) == nil
}

func encode(value any) json.RawMessage {
	var out bytes.Buffer
	encoder := json.NewEncoder(&out)
	encoder.SetEscapeHTML(false)
	_ = encoder.Encode(value) // value came from decode
	return bytes.TrimSuffix(out.Bytes(), []byte("\n"))
}

// Depth returns how deeply raw nests objects and arrays, without parsing it.
func Depth(raw json.RawMessage) int {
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

// String returns text as a canonical JSON string.
func String(text string) json.RawMessage { return encode(text) }

// IsNumber reports whether raw is a JSON number.
func IsNumber(raw json.RawMessage) bool {
	value, _ := decode(raw)
	_, ok := value.(json.Number)
	return ok
}
