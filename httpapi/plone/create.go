package plone

import (
	"cmp"
	"errors"
	"mime"
	"net/http"
	"slices"

	"github.com/userkit/userkit/httpapi/internal/wire"
	"github.com/userkit/userkit/users"
)

func (c *call) create() error {
	if mediaType, _, _ := mime.ParseMediaType(c.r.Header.Get("Content-Type")); mediaType == "multipart/form-data" {
		return c.importCSV()
	}
	staff := c.actor.Can(users.CapCreateUsers)
	if !staff && !c.Config.OpenRegistration {
		return flat(http.StatusForbidden, "Forbidden", "registration is closed; only administrators create users")
	}
	f, err := c.readForm(wire.MaxBody)
	if err != nil {
		return err
	}
	n := c.readNewUser(f, staff)
	if err := f.err(); err != nil {
		return wrongParameters(users.Explain(err))
	}
	if n.Username != "" && !namePattern.MatchString(n.Username) {
		f.refuse("username", nameRule)
		return creationRefusal(f.err())
	}
	var created users.Profile
	if staff {
		created, err = c.Service.Create(c.r.Context(), c.actor, n)
	} else {
		created, err = c.register(&n)
	}
	if err != nil {
		return creationRefusal(err)
	}
	c.w.Header().Set("Location", c.urlOf(&created.User))
	wire.WriteJSON(c.w, http.StatusCreated, c.renderWithProperties(created))
	return nil
}

// readNewUser reads a new user, and records in f the fields that are missing or not allowed.
func (c *call) readNewUser(f *form, staff bool) users.NewUser {
	n := users.NewUser{
		Username: f.text("username"), Email: f.text("email"), Password: f.secret("password"), Invite: f.flag("sendPasswordReset"),
		Name: f.text("fullname"), Description: f.text("description"), URL: f.text("home_page"), Location: f.text("location"),
		Meta: f.OwnFields(c.properties),
	}
	// People who sign themselves up without a password get the mail unasked.
	n.Invite = n.Invite || !staff && n.Password == ""
	switch {
	case c.Config.EmailLogin && n.Username != "":
		f.refuse("username", "is the email on this site; leave it out")
	case !c.Config.EmailLogin && n.Username == "":
		f.refuse("username", "is required")
	}
	if n.Email == "" && (n.Invite || c.Config.EmailLogin) {
		f.refuse("email", "is required")
	}
	if n.Invite == (n.Password != "") {
		f.refuse("sendPasswordReset", "or a password is required, but not both")
	}
	if value, given := f.value("roles"); given {
		switch roles, ok := value.List(); {
		case !staff:
			f.refuse("roles", "can be set only by an administrator")
		case !ok:
			f.refuse("roles", "must be a list of names")
		case len(roles) > 0:
			n.Roles = roles
		}
	}
	return n
}

// register signs somebody up. If the email must first be confirmed, the reply only
// repeats the input, so that it doesn't reveal whether the address has an account.
func (c *call) register(n *users.NewUser) (users.Profile, error) {
	done, err := c.Service.Register(c.r.Context(), c.actor, users.Registration{
		Username: n.Username, Email: n.Email, Password: n.Password,
		Name: n.Name, Description: n.Description, URL: n.URL, Location: n.Location, Meta: n.Meta,
	})
	if done.Pending {
		done.User.User = users.User{
			Username: cmp.Or(n.Username, n.Email), Email: n.Email, Roles: []string{c.Config.DefaultRole},
			Name: n.Name, Description: n.Description, URL: n.URL, Location: n.Location, Meta: n.Meta,
		}
	}
	return done.User, err
}

// creationRefusal follows Plone, whose two types read as if they were swapped: a
// missing field or a malformed file is a wrong parameter, and a bad value a
// missing one.
func creationRefusal(err error) error {
	if !errors.Is(err, users.ErrInvalid) && !errors.Is(err, users.ErrConflict) {
		return err
	}
	shown := users.Explain(err)
	incomplete := func(f users.FieldError) bool { return f.Code == users.CodeRequired || f.Field == "" }
	if len(shown.Fields) == 0 || slices.ContainsFunc(shown.Fields, incomplete) {
		return wrongParameters(shown)
	}
	return nested(http.StatusBadRequest, "MissingParameterError", describe(shown))
}

func wrongParameters(shown *users.Error) error {
	reply := nested(http.StatusBadRequest, "WrongParameterError", describe(shown))
	reply.Errors = faultsOf(shown)
	return reply
}
