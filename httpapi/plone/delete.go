package plone

import (
	"errors"
	"maps"
	"net/http"
	"strconv"

	"github.com/userkit/userkit/httpapi/internal/wire"
	"github.com/userkit/userkit/users"
)

// DeleteMemberAreas and DeleteLocalRoles are keys in [users.Change.HookOptions].
// userkit stores neither member areas nor local roles, so it passes these two
// flags of a DELETE request on to the host's hooks. Each value is "false" if the
// client asked to keep that data, and otherwise "true".
const (
	DeleteMemberAreas = "delete_memberareas"
	DeleteLocalRoles  = "delete_localroles"
)

func (c *call) delete() error {
	user, err := c.find(c.actor, c.id)
	if err != nil {
		return err
	}
	flags, err := c.readDeleteFlags()
	if err != nil {
		return err
	}
	_, err = c.Service.Delete(c.r.Context(), c.actor, users.ByID(user.ID), users.DeleteOptions{Force: true, HookOptions: flags})
	if errors.Is(err, users.ErrOutranked) {
		return flat(http.StatusBadRequest, "BadRequest", describe(users.Explain(err)))
	}
	if err != nil {
		return err
	}
	return c.noContent()
}

// readDeleteFlags takes each from the body, or else from the query.
func (c *call) readDeleteFlags() (map[string]string, error) {
	params, err := wire.ParseForm(c.r.URL.RawQuery)
	if err != nil {
		return nil, err
	}
	f, err := c.readForm(wire.MaxBody)
	if err != nil {
		return nil, err
	}
	maps.Copy(params, f.Params)
	f.Params = params
	flags := map[string]string{}
	for _, name := range []string{DeleteMemberAreas, DeleteLocalRoles} {
		value, given := f.value(name)
		text, _ := value.Text()
		flags[name] = strconv.FormatBool(!given || text == "yes" || text != "no" && f.flag(name))
	}
	return flags, f.err()
}
