package plone

import (
	"cmp"
	"encoding/base64"
	"encoding/json"
	"errors"
	"net/http"
	"strings"

	"github.com/google/uuid"

	"github.com/userkit/userkit/httpapi/internal/wire"
	"github.com/userkit/userkit/users"
)

// claims are for clients, which decode the token without verifying it. The
// server never reads them.
type claims struct {
	Subject  string `json:"sub"`
	FullName string `json:"fullname"`
	Expires  int64  `json:"exp"`
}

// wrapToken makes a JWT that has the session's token in place of a signature.
func wrapToken(in *users.SignedIn) string {
	payload, _ := json.Marshal(claims{idOf(&in.User.User), in.User.Name, in.Session.ExpiresAt.Unix()}) // of plain values
	encode := base64.RawURLEncoding.EncodeToString
	return encode([]byte(`{"alg":"HS256","typ":"JWT"}`)) + "." + encode(payload) + "." + encode([]byte(in.Token))
}

// unwrapToken undoes wrapToken. An API key or a bare session token passes as it is.
func unwrapToken(bearer string) string {
	if strings.Count(bearer, ".") != 2 {
		return bearer
	}
	token, err := base64.RawURLEncoding.DecodeString(bearer[strings.LastIndexByte(bearer, '.')+1:])
	if err != nil {
		return ""
	}
	return string(token)
}

func (c *call) writeToken(in *users.SignedIn) error {
	c.w.Header().Set("Cache-Control", "no-store")
	wire.WriteJSON(c.w, http.StatusOK, map[string]string{"token": wrapToken(in)})
	return nil
}

func (c *call) login() error {
	f, err := c.readForm(wire.MaxBody)
	if err != nil {
		return err
	}
	in, err := c.Service.SignIn(c.r.Context(), c.actor, users.Proof{Login: f.text("login"), Password: f.secret("password")})
	if err != nil {
		err = rename(wire.Reported(wire.PointToKeys(err)), http.StatusBadRequest, "Missing credentials", users.ErrInvalid)
		return rename(err, http.StatusUnauthorized, "Invalid credentials", users.ErrUnauthenticated, users.ErrForbidden)
	}
	// Plone has no way to enrol, so the session would be of no use to its clients.
	if refusal := in.Actor.RequireUser(); refusal != nil {
		return cmp.Or(c.Service.SignOut(c.r.Context(), in.Actor), rename(refusal, http.StatusUnauthorized, "Invalid credentials", refusal))
	}
	return c.writeToken(&in)
}

func (c *call) renew() error {
	in, err := c.renewedSession()
	if errors.Is(err, users.ErrUnauthenticated) || errors.Is(err, users.ErrForbidden) {
		return nested(http.StatusUnauthorized, "Invalid or expired authentication token", "send a live token from @login, or log in again")
	}
	if err != nil {
		return err
	}
	return c.writeToken(&in)
}

// renewedSession prolongs a bearer's session, or starts one for a password. It
// never hands out a cookie's token, which scripts are not meant to see.
func (c *call) renewedSession() (users.SignedIn, error) {
	scheme, bearer, _ := strings.Cut(c.r.Header.Get("Authorization"), " ")
	if c.actor.SessionID() == uuid.Nil || !strings.EqualFold(scheme, "Bearer") {
		return c.Service.StartSession(c.r.Context(), c.actor, users.ByID(c.actor.ID()))
	}
	session, err := c.Service.RenewSession(c.r.Context(), c.actor)
	token := users.Secret(unwrapToken(strings.TrimSpace(bearer)))
	return users.SignedIn{Token: token, Session: session, User: users.Profile{User: c.actor.User()}}, err
}

// logout also succeeds if there is no session to end.
func (c *call) logout() error {
	if c.actor.SessionID() != uuid.Nil {
		if err := c.Service.SignOut(c.r.Context(), c.actor); err != nil {
			return err
		}
	}
	return c.noContent()
}
