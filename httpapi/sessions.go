package httpapi

import (
	"net/http"
	"net/netip"
	"time"

	"github.com/google/uuid"

	"github.com/userkit/userkit/httpapi/internal/wire"
	"github.com/userkit/userkit/users"
)

func signIn(c *call) error {
	proof := c.body.proof()
	if err := c.check(); err != nil {
		return err
	}
	in, err := c.Service.SignIn(c.ctx, c.actor, proof)
	return c.sendSession(&in, wire.Reported(err))
}

// proof takes one of the three forms of a sign-in. What belongs to another form is
// left over, and so is a fault.
func (in *input) proof() users.Proof {
	switch {
	case in.params.Has("passkey"):
		return users.Proof{Challenge: in.secret("challenge"), Passkey: users.Secret(in.object("passkey"))}
	case in.params.Has("challenge"):
		return users.Proof{Challenge: in.secret("challenge"), Code: in.secret("code")}
	}
	return users.Proof{Login: in.required("login"), Password: in.secret("password")}
}

type challengeJSON struct {
	Challenge string `json:"challenge"`
}

func requestSignInCode(c *call) error {
	ref := users.ByLogin(c.body.required("login"))
	c.noStore()
	return answer(c, http.StatusAccepted, func() (challengeJSON, error) {
		challenge, err := c.Service.RequestSignInCode(c.ctx, c.actor, ref)
		return challengeJSON{string(challenge)}, err
	})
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
	c.ReplaceSession(c.w, c.r, *in)
	c.sendToken(in)
	return nil
}

func (c *call) sendToken(in *users.SignedIn) {
	c.noStore()
	e := c.encoder()
	defer e.release()
	e.raw("{")
	e.key("token")
	e.text(string(in.Token))
	e.key("expires_at")
	e.moment(in.Session.ExpiresAt)
	e.key("enrolment_needed")
	e.boolean(in.Actor.MustEnrol())
	e.key("user")
	e.user(&in.User)
	e.raw("}")
	e.send(http.StatusCreated)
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
	ID             uuid.UUID  `json:"id"`
	Current        bool       `json:"current"`
	CreatedAt      time.Time  `json:"created_at"`
	LastSeenAt     *time.Time `json:"last_seen_at"`
	ExpiresAt      time.Time  `json:"expires_at"`
	Way            users.Way  `json:"way"`
	SecondFactor   users.Way  `json:"second_factor"`
	ImpersonatorID *int64     `json:"impersonator_id"`
	clientJSON
}

func listSessions(c *call) error {
	sessions, err := c.Service.Sessions(c.ctx, c.actor, c.target())
	return sendList(c, sessions, err, func(s users.Session) sessionJSON {
		return sessionJSON{s.ID, s.Current, s.CreatedAt, orNull(s.LastSeenAt), s.ExpiresAt, s.Way, s.SecondFactor, orNullID(s.ImpersonatorID), clientOf(s.Client)}
	})
}

func revokeSession(c *call) error {
	return c.do(http.StatusNoContent, func() error {
		return c.Service.RevokeSession(c.ctx, c.actor, c.target(), c.pathUUID("id"))
	})
}

func revokeSessions(c *call) error {
	return c.do(http.StatusNoContent, func() error { return errorOf(c.Service.RevokeSessions(c.ctx, c.actor, c.target())) })
}

func revokeOtherSessions(c *call) error {
	return c.do(http.StatusNoContent, func() error { return errorOf(c.Service.RevokeOtherSessions(c.ctx, c.actor)) })
}

func revokeAllSessions(c *call) error {
	return c.do(http.StatusNoContent, func() error { return errorOf(c.Service.RevokeAllSessions(c.ctx, c.actor)) })
}

type signInJSON struct {
	At             time.Time     `json:"at"`
	Way            users.Way     `json:"way"`
	SecondFactor   users.Way     `json:"second_factor"`
	Outcome        users.Outcome `json:"outcome"`
	Reason         users.Reason  `json:"reason"`
	Detail         string        `json:"detail"`
	ImpersonatorID *int64        `json:"impersonator_id"`
	clientJSON
}

func listSignIns(c *call) error {
	attempts, err := c.Service.SignIns(c.ctx, c.actor, c.target())
	return sendList(c, attempts, err, func(e users.SecurityEvent) signInJSON {
		return signInJSON{e.At, e.Way, e.SecondFactor, e.Outcome, e.Reason, e.Detail, orNullID(e.ImpersonatorID), clientOf(e.Client)}
	})
}

// impersonate sets no cookie, so the member of staff keeps their own session.
func impersonate(c *call) error {
	reason := c.body.required("reason")
	if err := c.check(); err != nil {
		return err
	}
	in, err := c.Service.Impersonate(c.ctx, c.actor, c.target(), reason)
	if err == nil {
		c.sendToken(&in)
	}
	return err
}
