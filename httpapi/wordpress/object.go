package wordpress

import (
	"encoding/json"
	"maps"
	"slices"
	"strings"
)

// An object is a JSON object that keeps its order. The keys of a reply depend on
// the context, on the caller and on _fields, so no struct fits it.
type object []member

type member struct {
	key   string
	value any
}

func objectOf[T any](values map[string]T) object {
	o := make(object, 0, len(values))
	for _, key := range slices.Sorted(maps.Keys(values)) {
		o = append(o, member{key, values[key]})
	}
	return o
}

func (o object) MarshalJSON() ([]byte, error) {
	out := append(make([]byte, 0, 64*len(o)+2), '{')
	for i, m := range o {
		if i > 0 {
			out = append(out, ',')
		}
		key, _ := json.Marshal(m.key) // any string can be
		value, err := json.Marshal(m.value)
		if err != nil {
			return nil, err
		}
		out = append(append(append(out, key...), ':'), value...)
	}
	return append(out, '}'), nil
}

// maxFields limits the names in _fields, since each is compared with every member.
const maxFields = 200

// only keeps the members that paths such as "id" and "meta.theme" name, or all of
// them if there are no paths.
func (o object) only(paths []string) object {
	if len(paths) == 0 {
		return o
	}
	var kept object
	for _, m := range o {
		var inside []string
		for _, path := range paths {
			if rest, found := strings.CutPrefix(path, m.key); found && strings.HasPrefix(rest, ".") {
				inside = append(inside, rest[1:])
			}
		}
		if inner, isObject := m.value.(object); slices.Contains(paths, m.key) {
			kept = append(kept, m)
		} else if isObject && len(inside) > 0 {
			kept = append(kept, member{m.key, inner.only(inside)})
		}
	}
	return kept
}

type href struct {
	URL string `json:"href"`
}

// link is the value of one relation in _links.
func link(url string) []href { return []href{{url}} }
