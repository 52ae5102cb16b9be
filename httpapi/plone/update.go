package plone

import (
	"net/http"
	"slices"

	"github.com/userkit/userkit/httpapi/internal/wire"
	"github.com/userkit/userkit/users"
)

// maxUpdateBytes has room for the largest portrait in base64.
const maxUpdateBytes = users.MaxAvatarBytes/3*4 + wire.MaxBody

func (c *call) update() error {
	if c.actor.IsAnonymous() {
		return nested(http.StatusUnauthorized, "Unauthorized", "log in to change a user")
	}
	if err := c.applyUpdate(); err != nil {
		err = rename(err, http.StatusBadRequest, "Bad request", users.ErrInvalid, users.ErrConflict)
		err = rename(err, http.StatusUnauthorized, "Unauthorized", users.ErrUnauthenticated)
		return rename(err, http.StatusForbidden, "Forbidden", users.ErrForbidden)
	}
	return c.noContent()
}

func (c *call) applyUpdate() error {
	user, err := c.find(c.actor, c.id)
	if err != nil {
		return err
	}
	f, err := c.readForm(maxUpdateBytes)
	if err != nil {
		return err
	}
	patch := users.Patch{
		Email: f.change("email"), Password: f.secret("password"), Name: f.change("fullname"),
		Description: f.change("description"), URL: f.change("home_page"), Location: f.change("location"),
		Avatar: readPortrait(f), Meta: f.OwnFields(c.properties),
	}
	// Clients send the whole user back, so what is not theirs to set is passed over.
	if c.actor.Can(users.CapEditUsers) {
		patch.Username = readRename(f, user.Username)
	}
	if c.actor.Can(users.CapPromoteUsers) {
		patch.AddRoles, patch.RemoveRoles = readRoleChanges(f, user.Roles)
	}
	if err := f.err(); err != nil {
		return err
	}
	_, err = c.Service.Update(c.r.Context(), c.actor, users.ByID(user.ID), patch)
	return err
}

func readRename(f *form, current string) *string {
	if _, given := f.value("username"); !given {
		return nil
	}
	name := f.text("username")
	if name == current {
		return nil
	}
	if !namePattern.MatchString(name) {
		f.refuse("username", nameRule)
	}
	return &name
}

func readRoleChanges(f *form, current []string) (add, remove []string) {
	value, given := f.value("roles")
	if list, ok := value.List(); !given || ok && slices.Equal(slices.Sorted(slices.Values(list)), current) {
		return nil, nil
	}
	changes, valid := value.Object()
	for role, change := range changes {
		switch held, ok := change.Bool(); {
		case !ok:
			valid = false
		case held:
			add = append(add, role)
		default:
			remove = append(remove, role)
		}
	}
	if !valid {
		f.refuse("roles", "must be an object that has true for each role to add and false for each to remove")
	}
	return add, remove
}
