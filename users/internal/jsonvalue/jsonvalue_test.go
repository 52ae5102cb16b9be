package jsonvalue

import (
	"strings"
	"testing"
)

func TestCanonical(t *testing.T) {
	if got, ok := Canonical([]byte(` {"b": 12345678901234567890.0, "a": "<["} `)); !ok || string(got) != `{"a":"<[","b":12345678901234567890.0}` {
		t.Errorf("got %s", got)
	}
	for _, raw := range []string{"", "{", "\"\xff\"", strings.Repeat("[", MaxDepth+1) + strings.Repeat("]", MaxDepth+1)} {
		if got, ok := Canonical([]byte(raw)); ok || string(got) != raw {
			t.Errorf("%q gave %q, %v", raw, got, ok)
		}
	}
}

func TestMerge(t *testing.T) {
	for _, c := range [][3]string{
		{`{"a":1,"b":{"c":2}}`, `{"a":null,"b":{"d":3}}`, `{"b":{"c":2,"d":3}}`},
		{``, `{"a":{"b":null}}`, `{"a":{}}`},
		{`{"a":1}`, `[null]`, `[null]`},
		{`{"a":null}`, `{"a":null}`, `{"a":null}`},
	} {
		if got := Merge([]byte(c[0]), []byte(c[1])); string(got) != c[2] {
			t.Errorf("%s with %s gave %s, want %s", c[0], c[1], got, c[2])
		}
	}
}
