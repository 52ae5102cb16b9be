package httpapi

import (
	"net/http"

	"github.com/userkit/userkit/httpapi/internal/wire"
	"github.com/userkit/userkit/users"
)

// staffFields are those of a users.NewUser that a users.Registration lacks.
const staffFields = users.FieldRoles | users.FieldGroups | users.FieldExtraCapabilities | users.FieldLevel |
	users.FieldExternalID | users.FieldEmailVerified | users.FieldStatus | users.FieldPublished

// registration reads the fields of a sign-up. Call it after reading any other
// parameter, since it reports those that are left as unknown.
func (c *call) registration() users.Registration {
	for _, name := range staffFields.Names() {
		c.body.refuse(name, users.CodeForbidden, "can't be chosen at sign-up; leave it out")
	}
	n := c.body.newUser()
	return users.Registration{
		Username: n.Username, Email: n.Email, Password: n.Password, Name: n.Name, FirstName: n.FirstName, LastName: n.LastName,
		Nickname: n.Nickname, Slug: n.Slug, URL: n.URL, Description: n.Description, Location: n.Location, Locale: n.Locale,
		Meta: n.Meta, Faults: c.faults(),
	}
}

func register(c *call) error {
	outcome, err := c.Service.Register(c.ctx, c.actor, c.registration())
	if outcome.Pending {
		wire.WriteStatus(c.w, http.StatusAccepted)
		return nil
	}
	return c.sendUser(http.StatusCreated, &outcome.User, c.join(err))
}

func invite(c *call) error {
	return c.do(http.StatusAccepted, func() error { return c.Service.Invite(c.ctx, c.actor, c.target()) })
}

func changePassword(c *call) error {
	change := users.PasswordChange{
		Current: users.Secret(valueOf(c.body.text("current_password"))),
		New:     c.body.secret("new_password"),
	}
	return c.do(http.StatusNoContent, func() error { return c.Service.ChangePassword(c.ctx, c.actor, c.target(), change) })
}

func requestReset(c *call) error {
	ref := users.ByLogin(c.body.required("login"))
	return c.do(http.StatusAccepted, func() error { return c.Service.RequestPasswordReset(c.ctx, c.actor, ref) })
}

func confirmReset(c *call) error {
	reset := users.PasswordReset{
		Token:       c.body.secret("token"),
		NewPassword: c.body.secret("new_password"),
	}
	return c.do(http.StatusNoContent, func() error { return errorOf(c.Service.ConfirmPasswordReset(c.ctx, c.actor, reset)) })
}

func requestVerification(c *call) error {
	ref := users.ByID(c.actor.ID())
	if c.body.params.Has("login") {
		ref = users.ByLogin(c.body.required("login"))
	}
	return c.do(http.StatusAccepted, func() error {
		if c.actor.IsAnonymous() && ref == (users.Ref{}) {
			return &users.Error{Kind: users.ErrUnauthenticated, Message: "sign in first, or give a login"}
		}
		if c.actor.MustEnrol() && ref.Login == "" {
			return c.actor.RequireUser()
		}
		return c.Service.RequestEmailVerification(c.ctx, unlessEnrolling(c.actor), ref)
	})
}

// confirmEmail also accepts a token without a password. The host's page must then have
// made sure that whoever opened the link is the one who signed up.
func confirmEmail(c *call) error {
	confirmation := users.SignUpConfirmation{
		Token:       c.body.secret("token"),
		Password:    c.body.newPassword("password"),
		NewPassword: c.body.newPassword("new_password"),
	}
	return c.do(http.StatusNoContent, func() error {
		if confirmation.Password == "" && confirmation.NewPassword == "" {
			return errorOf(c.Service.ConfirmEmail(c.ctx, c.actor, confirmation.Token))
		}
		return errorOf(c.Service.ConfirmSignUp(c.ctx, c.actor, confirmation))
	})
}

func withdrawEmailChange(c *call) error {
	return c.do(http.StatusNoContent, func() error { return c.Service.WithdrawEmailChange(c.ctx, c.actor, c.target()) })
}
