package httpapi

import (
	"cmp"
	_ "embed"
	"encoding/json"
	"net/http"
	"strings"

	"github.com/userkit/userkit/httpapi/internal/wire"
	"github.com/userkit/userkit/users"
)

//go:embed openapi.json
var description string

// describe fills in what the host chooses: the URL, the cookie and its own fields.
func describe(c *call) error {
	if err := c.check(); err != nil {
		return err
	}
	fill := []string{`"url": "/api"`, `"url": ` + toJSON(c.Mount(c.r)), `"name": "userkit_session"`, `"name": ` + toJSON(c.CookieName)}
	for title, members := range metaSchemas(c.Config.ProfileFields) {
		marker := `"title": "` + title + `"`
		fill = append(fill, marker, marker+", "+members)
	}
	wire.Write(c.w, http.StatusOK, "application/json", []byte(strings.NewReplacer(fill...).Replace(description)))
	return nil
}

func toJSON[T any](value T) string {
	data, _ := json.Marshal(value) // of plain values
	return string(data)
}

// metaSchemas returns the members that the host's fields add to the schemas with
// these titles.
func metaSchemas(fields []users.ProfileField) map[string]string {
	if len(fields) == 0 {
		return nil
	}
	read, written, required := map[string]fieldSchema{}, map[string]fieldSchema{}, []string{}
	for _, f := range fields {
		read[f.Key], written[f.Key] = schemaToRead(f), schemaToWrite(f)
		if f.Required && f.SignUp {
			required = append(required, f.Key)
		}
	}
	members := map[string]string{"Meta": `"properties": ` + toJSON(read), "MetaInput": `"properties": ` + toJSON(written)}
	if len(required) > 0 {
		members["RequiredAtSignUp"] = `"required": ["meta"], "properties": {"meta": {"type": "object", "required": ` + toJSON(required) + `}}`
	}
	return members
}

type fieldSchema struct {
	Title       string    `json:"title"`
	Description string    `json:"description,omitempty"`
	Type        []string  `json:"type"`
	Format      string    `json:"format,omitempty"`
	Enum        []*string `json:"enum,omitempty"`
	MaxLength   int       `json:"maxLength,omitempty"`
}

func schemaToRead(f users.ProfileField) fieldSchema {
	s := fieldSchema{Title: cmp.Or(f.Label, f.Key), Type: []string{"string"}}
	switch f.Type {
	case users.TypeNumber, users.TypeBoolean:
		s.Type = []string{string(f.Type)}
	case users.TypeChoice:
		s.Enum = each(f.Choices, func(choice string) *string { return &choice })
	case users.TypeDate:
		s.Format = "date"
	case users.TypeConsent:
		s.Format, s.Description = "date-time", "When the user accepted. "
	case users.TypeURL:
		s.MaxLength = cmp.Or(f.MaxLength, users.MaxURLLength)
	default:
		s.MaxLength = cmp.Or(f.MaxLength, users.MaxNameLength)
	}
	s.Description = strings.TrimSpace(s.Description + map[users.Audience]string{
		users.AudiencePublic: "It is on the user's public profile.", users.AudienceStaff: "Only staff see it.",
	}[f.SeenBy])
	return s
}

func schemaToWrite(f users.ProfileField) fieldSchema {
	s := schemaToRead(f)
	var notes []string
	if f.Type == users.TypeConsent {
		s.Type, notes = []string{"boolean", "string"}, append(notes, "Send true to accept, and the time is stored.")
	}
	if f.Required && f.Type != users.TypeConsent {
		notes = append(notes, "It is required of a new user, and can't be removed.")
	} else if s.Type = append(s.Type, "null"); s.Enum != nil {
		s.Enum = append(s.Enum, nil)
	}
	if f.Unique {
		notes = append(notes, "No two users have the same value.")
	}
	if f.SetBy == users.AudienceStaff || f.SeenBy == users.AudienceStaff {
		notes = append(notes, "Only staff set it.")
	}
	s.Description = strings.Join(notes, " ")
	return s
}
