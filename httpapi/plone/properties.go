package plone

import (
	"encoding/json"
	"slices"

	"github.com/userkit/userkit/users"
)

// plonesOwn are the names that Plone uses in a user, or in a request about one.
var plonesOwn = []string{
	"@id", "description", "email", "fullname", "groups", "home_page", "id", "location", "portrait", "roles", "username",
	"password", "sendPasswordReset",
}

// extraProperties returns the host's own fields that can stand beside Plone's, as a
// site's additions to its member schema do.
func extraProperties(config *users.Config) []users.ProfileField {
	return slices.DeleteFunc(slices.Clone(config.ProfileFields), func(field users.ProfileField) bool { return slices.Contains(plonesOwn, field.Key) })
}

// renderWithProperties adds the extra properties to what render returns. One that
// is not set is null, unless only staff see it.
func (c *call) renderWithProperties(p users.Profile) json.RawMessage {
	user, _ := json.Marshal(c.render(p)) // of plain values
	extra := users.Meta{}
	for _, field := range c.properties {
		if value := p.Meta[field.Key]; value != nil || field.SeenBy != users.AudienceStaff {
			extra[field.Key] = value
		}
	}
	if len(extra) == 0 {
		return user
	}
	more, _ := json.Marshal(extra) // of stored JSON
	return slices.Concat(user[:len(user)-1], []byte(","), more[1:])
}
