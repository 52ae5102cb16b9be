package plone

import (
	"errors"
	"fmt"
	"net/http"
	"unicode/utf8"

	"github.com/userkit/userkit/httpapi/internal/wire"
	"github.com/userkit/userkit/users"
)

// resetPassword mails a token, or sets a new password given a token or the old password.
// An unknown user gets the same answer as a known one.
func (c *call) resetPassword() error {
	f, err := c.readForm(wire.MaxBody)
	if err != nil {
		return err
	}
	ref, err := c.resetTarget()
	if err != nil {
		return err
	}
	token, old, password := f.secret("reset_token"), f.secret("old_password"), f.secret("new_password")
	switch {
	case len(f.Params) == 0:
		err = c.Service.RequestPasswordReset(c.r.Context(), c.actor, ref)
	case f.faults != nil || password == "" || (token == "") == (old == ""):
		return nested(http.StatusBadRequest, "Invalid parameters", "send new_password with either reset_token or old_password, all as strings")
	case token != "":
		err = c.spendToken(users.PasswordReset{Token: token, NewPassword: password, User: ref})
	default:
		err = c.changePassword(ref, users.PasswordChange{Current: old, New: password})
	}
	if err != nil {
		return err
	}
	wire.Write(c.w, http.StatusOK, "application/json", []byte("null\n"))
	return nil
}

// resetTarget finds out whether the path has an id or a username. It looks the id up as
// System, so the result must not be shown to the caller.
func (c *call) resetTarget() (users.Ref, error) {
	byID := users.ByExternalID(c.id)
	_, err := c.Service.Get(c.r.Context(), users.System, byID, users.ContextEmbed)
	if errors.Is(err, users.ErrNotFound) {
		return users.ByLogin(c.id), nil
	}
	return byID, err
}

func (c *call) spendToken(reset users.PasswordReset) error {
	_, err := c.Service.ConfirmPasswordReset(c.r.Context(), c.actor, reset)
	// Of a bad token and a short password, Plone reports the password.
	if least := c.Config.Password.MinLength; errors.Is(err, users.ErrInvalid) && utf8.RuneCountInString(string(reset.NewPassword)) < least {
		return nested(http.StatusBadRequest, "Invalid password", fmt.Sprintf("new_password must be at least %d characters", least))
	}
	err = rename(err, http.StatusForbidden, "Unknown Token", users.ErrUnknownToken)
	err = rename(err, http.StatusForbidden, "Expired Token", users.ErrExpiredToken)
	return rename(err, http.StatusBadRequest, "Invalid password", users.ErrInvalid)
}

func (c *call) changePassword(ref users.Ref, change users.PasswordChange) error {
	if c.actor.IsAnonymous() {
		return nested(http.StatusForbidden, "Not allowed", "log in to change your password")
	}
	// The Service would let an administrator through, whatever the old password.
	self := c.actor.User()
	if self.ID == 0 || ref != users.ByExternalID(self.ExternalID) && users.LoginKey(ref.Login) != users.LoginKey(self.Username) {
		return nested(http.StatusForbidden, "Wrong user", "the old password changes only your own")
	}
	err := c.Service.ChangePassword(c.r.Context(), c.actor, users.ByID(self.ID), change)
	err = rename(err, http.StatusForbidden, "Wrong password", users.ErrWrongPassword)
	err = rename(err, http.StatusForbidden, "Not allowed", users.ErrForbidden, users.ErrUnauthenticated)
	return rename(err, http.StatusBadRequest, "Invalid password", users.ErrInvalid)
}
