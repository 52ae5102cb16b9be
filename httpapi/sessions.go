package httpapi

import (
	"net/http"
	"net/netip"
	"time"

	"github.com/google/uuid"

	"github.com/userkit/userkit/users"
)

func signIn(c *call) error {
	proof := users.Proof{Login: c.body.required("login"), Password: users.Secret(c.body.required("password"))}
	if err := c.check(); err != nil {
		return err
	}
	in, err := c.Service.SignIn(c.ctx, c.actor, proof)
	return c.sendSession(&in, err)
}

func createGuest(c *call) error {
	if err := c.check(); err != nil {
		return err
	}
	guest, err := c.Service.CreateGuest(c.ctx, c.actor)
	return c.sendSession(&guest.SignedIn, err)
}

// sendSession answers with the outcome of a sign-in.
func (c *call) sendSession(in *users.SignedIn, err error) error {
	if err != nil {
		return err
	}
	c.noStore()
	c.ReplaceSession(c.w, c.r, *in)
	e := c.encoder()
	defer e.release()
	e.raw("{")
	e.key("token")
	e.text(string(in.Token))
	e.key("expires_at")
	e.moment(in.Session.ExpiresAt)
	e.key("user")
	e.user(&in.User)
	e.raw("}")
	e.send(http.StatusCreated)
	return nil
}

func signOut(c *call) error {
	return c.do(http.StatusNoContent, func() error { return c.SignOut(c.w, c.r, c.actor) })
}

// clientJSON is where a session or a key was last used.
type clientJSON struct {
	Address   netip.Addr `json:"address"`
	UserAgent string     `json:"user_agent"`
}

func clientOf(c users.Client) clientJSON { return clientJSON{c.Addr, c.UserAgent} }

type sessionJSON struct {
	ID         uuid.UUID  `json:"id"`
	Current    bool       `json:"current"`
	CreatedAt  time.Time  `json:"created_at"`
	LastSeenAt *time.Time `json:"last_seen_at"`
	ExpiresAt  time.Time  `json:"expires_at"`
	clientJSON
}

func listSessions(c *call) error {
	sessions, err := c.Service.Sessions(c.ctx, c.actor, c.target())
	if err := c.join(err); err != nil {
		return err
	}
	sendItems(c, each(sessions, func(s users.Session) sessionJSON {
		return sessionJSON{s.ID, s.Current, s.CreatedAt, orNull(s.LastSeenAt), s.ExpiresAt, clientOf(s.Client)}
	}))
	return nil
}

func revokeSession(c *call) error {
	return c.do(http.StatusNoContent, func() error {
		return c.Service.RevokeSession(c.ctx, c.actor, c.target(), c.pathUUID("id"))
	})
}

func revokeSessions(c *call) error {
	return c.do(http.StatusNoContent, func() error {
		_, err := c.Service.RevokeSessions(c.ctx, c.actor, c.target())
		return err
	})
}
