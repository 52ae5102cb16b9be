package wordpress

import (
	"fmt"
	"net/http"
	"slices"

	"github.com/userkit/userkit/users"
)

// nobody is an ID that no user has.
const nobody = 0

func (c *call) isRole(name string) bool {
	_, found := c.site.Config.Roles[name]
	return found
}

func (c *call) roleHolds(role, capability string) bool {
	return role == c.site.Config.TopRole || slices.Contains(c.site.Config.Roles[role], capability)
}

// checkRoles refuses an unknown role, and one by which callers would lock
// themselves out of managing users. For a new user, target is zero.
func (c *call) checkRoles(target *users.Profile, roles []string) error {
	for _, role := range roles {
		switch {
		case !c.isRole(role) && !slices.Contains(target.Roles, role):
			return refuse(http.StatusBadRequest, c.code("user_invalid_role"), fmt.Sprintf("There is no role %.100q.", role))
		case target.ID != 0 && target.ID == c.actor.ID() && !c.roleHolds(role, users.CapEditUsers):
			return selfDemotion("You can't give yourself a role that lacks " + users.CapEditUsers + ".")
		}
	}
	return nil
}

// selfDemotion has the same code in both versions.
func selfDemotion(message string) error {
	return refuse(http.StatusForbidden, "rest_user_invalid_role", message)
}

// filterByGrants fits who=authors and WordPress's idea of a capability into q.
func (c *call) filterByGrants(q *users.Query) error {
	// WordPress counts a role's name among its capabilities.
	if len(q.Roles) == 0 && !slices.ContainsFunc(q.Capabilities, func(name string) bool { return !c.isRole(name) }) {
		q.Roles, q.Capabilities = q.Capabilities, nil
	}
	if len(q.Capabilities) == 0 {
		if c.wantsAuthors() {
			q.Capabilities = []string{capAuthor}
		}
		return nil
	}
	if c.wantsAuthors() {
		c.keepAuthorRoles(q)
	}
	return c.excludeImplicitHolders(q)
}

// keepAuthorRoles expresses who=authors as a filter by role, for a query whose filter by
// capability is already in use.
func (c *call) keepAuthorRoles(q *users.Query) {
	var roles []string
	for role := range c.site.Config.Roles {
		if c.roleHolds(role, capAuthor) && (len(q.Roles) == 0 || slices.Contains(q.Roles, role)) {
			roles = append(roles, role)
		}
	}
	if q.Roles = roles; len(roles) == 0 {
		q.Include = []int64{nobody}
	}
}

// excludeImplicitHolders makes the filter agree with the capabilities that users
// are shown with. To the Service, the top role also holds those that no role names.
func (c *call) excludeImplicitHolders(q *users.Query) error {
	isWanted := func(capability string) bool { return slices.Contains(q.Capabilities, capability) }
	for admin, err := range c.site.Service.All(c.ctx(), c.actor, users.Query{Roles: []string{c.site.Config.TopRole}}) {
		if err != nil || len(q.Exclude) >= users.MaxFilterValues {
			return err
		}
		if !slices.ContainsFunc(admin.Capabilities, isWanted) {
			q.Exclude = append(q.Exclude, admin.ID)
		} else if len(admin.ExtraCapabilities) == 0 {
			break // the role names it, so all its holders have it
		}
	}
	return nil
}
