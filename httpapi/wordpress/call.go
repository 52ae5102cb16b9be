package wordpress

import (
	"context"
	"errors"
	"net/http"
	"strconv"

	"github.com/userkit/userkit/httpapi/internal/wire"
	"github.com/userkit/userkit/users"
)

// A call is one request on its way through an endpoint.
type call struct {
	*handler
	w           http.ResponseWriter
	r           *http.Request
	root, mount string // absolute URLs
	isV1        bool

	actor     users.Actor
	params    wire.Params // the body's over the query's
	pattern   string      // of the route
	variables []string    // of the path: the user, then an application password
}

func (c *call) ctx() context.Context { return c.r.Context() }

// These read a parameter that checkArgs has passed. An absent one is zero.

func (c *call) text(name string) string {
	text, _ := c.params[name].Text()
	return text
}

func (c *call) number(name string) int {
	n, _ := c.params[name].Int()
	return int(min(n, maxNumber))
}

func (c *call) flag(name string) bool {
	on, _ := c.params[name].Bool()
	return on
}

func (c *call) list(name string) []string {
	list, _ := c.params[name].List()
	return list
}

func (c *call) ids(name string) []int64 {
	ids, _ := c.params[name].Ints()
	return ids
}

// maxNumber lies past the end of any list, and keeps a product of two from overflowing.
const maxNumber = 1<<31 - 1

// userID returns the ID that the path names.
func (c *call) userID() (int64, error) {
	id := c.actor.ID()
	if len(c.variables) > 0 && c.variables[0] != "me" {
		id, _ = strconv.ParseInt(c.variables[0], 10, 64) // out of range, it is the largest
	} else if c.actor.IsAnonymous() {
		return 0, refuse(http.StatusUnauthorized, c.code("not_logged_in"), "You are not signed in.")
	}
	if id == 0 {
		return 0, c.unknownUser()
	}
	return id, nil
}

// target returns what the caller may see of the user whom the path names. If that
// is nothing, not even whether they exist, it has only the ID and no field Shown.
func (c *call) target() (users.Profile, error) {
	id, err := c.userID()
	if err != nil {
		return users.Profile{}, err
	}
	user, err := c.site.Service.Get(c.ctx(), c.actor, users.ByID(id), users.ContextEdit)
	knowsWhoExists := c.actor.Can(users.CapListUsers) || c.site.Config.Visibility.RevealUnknown
	switch missing := errors.Is(err, users.ErrNotFound); {
	case missing && knowsWhoExists, user.Status == users.StatusTrashed:
		return users.Profile{}, c.unknownUser()
	case missing, isDenial(err):
		return users.Profile{User: users.User{ID: id}}, nil
	}
	return user, err
}

// isOrCan reports whether the caller is the user with this ID, or holds the capability.
func (c *call) isOrCan(id int64, capability string) bool {
	return c.actor.ID() == id || c.actor.Can(capability)
}

// reply sends a success of version 2, cut down to _fields.
func (c *call) reply(status int, body object) error {
	wire.WriteJSON(c.w, status, body.only(c.list("_fields")))
	return nil
}

func (c *call) replyList(items []object) error {
	fields := c.list("_fields")
	for i, item := range items {
		items[i] = item.only(fields)
	}
	wire.WriteJSON(c.w, http.StatusOK, items)
	return nil
}
