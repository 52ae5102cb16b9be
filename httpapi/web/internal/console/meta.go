package console

import (
	"bytes"
	"cmp"
	"encoding/json"
	"maps"
	"slices"
	"strings"

	"github.com/userkit/userkit/httpapi/web/internal/ui"
	"github.com/userkit/userkit/httpapi/web/internal/userform"
	"github.com/userkit/userkit/users"
)

// metaProperty edits the meta that is in none of the host's fields, as one JSON object.
// current is the meta as it is stored, from which the patch is worked out.
func metaProperty(v *ui.Visit, current users.Meta) userform.Property {
	undeclared := func(meta users.Meta) users.Meta {
		meta = maps.Clone(meta)
		for _, field := range v.Config.ProfileFields {
			delete(meta, field.Key)
		}
		return meta
	}
	return userform.Property{
		Covers: users.FieldMeta,
		Control: ui.Field{
			Name: "meta", Label: ui.Msg("Meta"), Type: "textarea", Verbatim: true,
			Hint: ui.Msg("The site's own data about them, as a JSON object."),
		},
		Get: func(u *users.User) string { return formatMeta(undeclared(u.Meta)) },
		Set: func(p *users.Patch, text string) error {
			var wanted users.Meta
			if err := json.Unmarshal([]byte(cmp.Or(strings.TrimSpace(text), "{}")), &wanted); err != nil {
				return ui.InvalidField("meta", ui.Msg(`must be a JSON object, such as {"plan": "team"}`))
			}
			if len(undeclared(wanted)) != len(wanted) {
				return ui.InvalidField("meta", ui.Msg("has a key that belongs to one of the fields above"))
			}
			userform.SetMeta(p, mergePatch(undeclared(current), wanted))
			return nil
		},
	}
}

func formatMeta(meta users.Meta) string {
	if len(meta) == 0 {
		return ""
	}
	var lines []string
	for _, key := range slices.Sorted(maps.Keys(meta)) {
		quoted, _ := json.Marshal(key) // a string always encodes
		lines = append(lines, "  "+string(quoted)+": "+string(meta[key]))
	}
	return "{\n" + strings.Join(lines, ",\n") + "\n}"
}

// mergePatch returns the JSON merge patch (RFC 7396) that turns one object into another.
func mergePatch(from, to users.Meta) users.Meta {
	patch := users.Meta{}
	for key := range from {
		if to[key] == nil {
			patch[key] = json.RawMessage("null")
		}
	}
	for key, value := range to {
		var was, now users.Meta
		switch {
		case bytes.Equal(value, from[key]):
		case json.Unmarshal(from[key], &was) == nil && json.Unmarshal(value, &now) == nil && now != nil:
			patch[key], _ = json.Marshal(mergePatch(was, now)) // its values are valid JSON
		default:
			patch[key] = value
		}
	}
	return patch
}
