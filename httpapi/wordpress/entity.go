package wordpress

import (
	"cmp"
	"net/url"
	"slices"
	"strconv"

	"github.com/userkit/userkit/users"
)

var contextArg = textArg("context", "Which fields the reply has.", "view", "embed", "edit").byDefault(`"view"`)

func (c *call) context() users.Context {
	return cmp.Or(users.Context(c.text("context")), users.ContextView)
}

// timestamp is the layout of a time in UTC, written without a zone.
const timestamp = "2006-01-02T15:04:05"

// privateFields are those that the edit shape adds, and that all of version 1 needs.
const privateFields = users.FieldUsername | users.FieldFirstName | users.FieldLastName | users.FieldEmail | users.FieldLocale |
	users.FieldNickname | users.FieldRoles | users.FieldRegisteredAt | users.FieldCapabilities | users.FieldExtraCapabilities

// entity renders a user for version 2. Somebody may change a user whom they may
// not see, so the shape never exceeds what the Service has shown.
func (c *call) entity(u *users.Profile, shape users.Context) object {
	o := append(make(object, 0, 19), member{"id", u.ID})
	if u.Shown.Has(users.FieldSlug) {
		o = append(o,
			member{"name", displayName(u)},
			member{"url", u.URL},
			member{"description", u.Description},
			member{"link", c.root + "/author/" + url.PathEscape(u.Slug) + "/"},
			member{"slug", u.Slug},
			member{"avatar_urls", object{{"24", c.avatarURL(u, 24)}, {"48", c.avatarURL(u, 48)}, {"96", c.avatarURL(u, 96)}}},
		)
	}
	if shape == users.ContextEdit && u.Shown.Has(privateFields) {
		o = append(o,
			member{"username", u.Username},
			member{"first_name", u.FirstName},
			member{"last_name", u.LastName},
			member{"email", u.Email},
			member{"locale", cmp.Or(u.Locale, "en_US")},
			member{"nickname", cmp.Or(u.Nickname, u.Username)},
			member{"roles", roleNames(u)},
			member{"registered_date", c.registeredDate(u)},
			member{"capabilities", granted(u.Capabilities, u.Roles)},
			member{"extra_capabilities", granted(u.ExtraCapabilities, u.Roles)},
		)
	}
	if shape != users.ContextEmbed {
		o = append(o, member{"meta", c.meta(u, shape)})
	}
	return append(o, member{"_links", object{{"self", link(c.userURL(u.ID))}, {"collection", link(c.mount + v2Users)}}})
}

// entityV1 renders a user for version 1, which shows users only to themselves and to staff.
func (c *call) entityV1(u *users.Profile, shape users.Context) object {
	o := object{{"ID", u.ID}}
	if !u.Shown.Has(privateFields) {
		return o
	}
	self := c.userURL(u.ID)
	o = append(o,
		member{"username", u.Username},
		member{"name", displayName(u)},
		member{"first_name", u.FirstName},
		member{"last_name", u.LastName},
		member{"nickname", cmp.Or(u.Nickname, u.Username)},
		member{"slug", u.Slug},
		member{"URL", u.URL},
		member{"avatar", c.avatarURL(u, 96)},
		member{"description", u.Description},
		member{"registered", c.registeredDate(u)},
		member{"meta", object{{"links", object{{"self", self}, {"archives", self + "/posts"}}}}},
	)
	if shape != users.ContextView && shape != users.ContextEdit {
		return o
	}
	o = append(o, member{"roles", roleNames(u)}, member{"capabilities", granted(u.Capabilities, u.Roles)})
	if shape == users.ContextView {
		return append(o, member{"email", false})
	}
	return append(o, member{"email", u.Email}, member{"extra_capabilities", granted(u.ExtraCapabilities, u.Roles)})
}

func (c *call) registeredDate(u *users.Profile) string {
	if c.isV1 || c.isWP6 {
		return u.RegisteredAt.Format(timestamp) + "+00:00"
	}
	return u.RegisteredAt.Format(timestamp)
}

func (c *call) userURL(id int64) string {
	return c.mount + c.byVersion(v1Users, v2Users) + "/" + strconv.FormatInt(id, 10)
}

// displayName is never empty in WordPress. The slug stands in for a hidden username.
func displayName(u *users.Profile) string { return cmp.Or(u.Name, u.Username, u.Slug) }

func roleNames(u *users.Profile) []string { return append([]string{}, u.Roles...) }

func granted(capabilities, roles []string) map[string]bool {
	set := make(map[string]bool, len(capabilities)+len(roles))
	for _, name := range slices.Concat(capabilities, roles) {
		set[name] = true
	}
	return set
}

// meta has only the public keys outside the edit shape, whoever asks: programs
// put the view shape on public pages.
func (c *call) meta(u *users.Profile, shape users.Context) object {
	return slices.DeleteFunc(objectOf(u.Meta), func(m member) bool {
		return shape != users.ContextEdit && !slices.Contains(c.site.Config.Visibility.MetaKeys, m.key)
	})
}
