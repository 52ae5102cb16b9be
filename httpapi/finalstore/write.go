package finalstore

import (
	"cmp"
	"errors"
	"net/http"
	"net/url"

	"github.com/userkit/userkit/httpapi/internal/wire"
	"github.com/userkit/userkit/users"
)

// input is the keys of a body that take effect. Each is empty if absent.
type input struct {
	username string
	password users.Secret
	meta     users.Meta // the host's own fields
}

func (c *call) readInput() (input, error) {
	// The body is JSON whatever it is called, so that no broken one passes for a form.
	r := c.r.Clone(c.r.Context())
	r.Header.Del("Content-Type")
	params, err := wire.ReadBody(c.w, r, wire.MaxBody)
	if err != nil {
		return input{}, err
	}
	for _, key := range []string{"username", "password"} {
		if text, _ := params[key].Text(); params.Has(key) && text == "" {
			return input{}, badRequest(key + " must be a string that is not empty")
		}
	}
	username, _ := params["username"].Text()
	password, _ := params["password"].Text()
	delete(params, "username") // in case a field has one of these keys
	delete(params, "password")
	return input{username, users.Secret(password), params.OwnFields(c.Config.ProfileFields)}, nil
}

var errNoPassword = badRequest("password is required")

func (c *call) signUp() error {
	in, err := c.readInput()
	if err != nil {
		return err
	}
	user, err := c.addUser(in)
	if err != nil {
		return err
	}
	return c.written(http.StatusCreated, &user.User)
}

func (c *call) addUser(in input) (users.Profile, error) {
	ctx := c.r.Context()
	switch {
	case in.username == "" && in.password == "":
		guest, err := c.Service.CreateGuest(ctx, c.actor)
		return guest.User, err
	case in.password == "":
		return users.Profile{}, errNoPassword
	case c.actor.Can(users.CapCreateUsers):
		return c.Service.Create(ctx, c.actor, users.NewUser{Username: in.username, Password: in.password, Meta: in.meta})
	}
	// As anonymous, since a guest who signed up would get no new account. Without
	// an email, the outcome is never pending.
	done, err := c.Service.Register(ctx, c.Anonymous(c.r), users.Registration{Username: in.username, Password: in.password, Meta: in.meta})
	return done.User, err
}

func (c *call) put() error {
	current, err := c.find()
	isNew := errors.Is(err, users.ErrNotFound)
	if isNew && !c.actor.Can(users.CapCreateUsers) {
		return users.ErrForbidden
	}
	if err != nil && !isNew {
		return err
	}
	in, err := c.readInput()
	if err != nil {
		return err
	}
	var user users.Profile
	if isNew {
		user, err = c.create(in)
	} else {
		user, err = c.modify(current, in)
	}
	if err != nil {
		return err
	}
	return c.written(http.StatusCreated, &user.User)
}

func (c *call) create(in input) (users.Profile, error) {
	switch _, isNumber := asNumber(c.id); {
	case c.r.Header.Get("If-Match") != "":
		return users.Profile{}, &users.Error{Kind: users.ErrStale, Message: "If-Match is set, but there is no such user"}
	case in.password == "":
		return users.Profile{}, errNoPassword
	case isNumber && !c.Config.DistinctIDs:
		return users.Profile{}, badRequest("the id can't be a number on this site, since a later user could get the same")
	}
	return c.Service.Create(c.r.Context(), c.actor, users.NewUser{
		ExternalID: c.id, Username: cmp.Or(in.username, c.id), Password: in.password, Meta: in.meta,
	})
}

func (c *call) modify(user *users.User, in input) (users.Profile, error) {
	patch := users.Patch{Version: c.expectedVersion(user), Password: in.password, Meta: in.meta}
	if in.username != "" {
		patch.Username = &in.username
	}
	return c.Service.Update(c.r.Context(), c.actor, users.ByID(user.ID), patch)
}

func (c *call) delete() error {
	user, err := c.find()
	if err != nil {
		return err
	}
	erased, err := c.Service.Delete(c.r.Context(), c.actor, users.ByID(user.ID), users.DeleteOptions{Force: true, Version: c.expectedVersion(user)})
	if err != nil {
		return err
	}
	return c.written(http.StatusOK, &erased.User)
}

type writtenJSON struct {
	ID string `json:"id"`
	OK bool   `json:"ok"`
}

func (c *call) written(status int, user *users.User) error {
	id := idOf(user)
	if status == http.StatusCreated {
		c.w.Header().Set("Location", c.Mount(c.r)+"/api/users/"+url.PathEscape(id))
	}
	c.w.Header().Set("Etag", etagOf(user))
	write(c.w, status, writtenJSON{id, true})
	return nil
}
