package o2r

import (
	"errors"
	"net/http"
	"strconv"
	"strings"

	"github.com/google/uuid"

	"github.com/userkit/userkit/httpapi/internal/wire"
	"github.com/userkit/userkit/users"
)

type userJSON struct {
	ID       string `json:"id"`
	Name     string `json:"name"`
	Level    *int   `json:"level,omitempty"`
	LastSeen string `json:"lastseen,omitempty"`
}

// idOf is the ORCID, or the UUID if there is none or the caller may not see it.
func idOf(p users.Profile) string {
	if p.ExternalID != "" {
		return p.ExternalID
	}
	return p.UUID.String()
}

func render(p users.Profile) userJSON {
	user := userJSON{ID: idOf(p), Name: p.Name}
	if p.Shown.Has(users.FieldLevel | users.FieldLastSeenAt | users.FieldRegisteredAt) {
		seen := p.LastSeenAt
		if seen.IsZero() {
			seen = p.RegisteredAt
		}
		user.Level, user.LastSeen = &p.Level, seen.UTC().Format("2006-01-02T15:04:05.000Z")
	}
	return user
}

// find gives the same error for a hidden user as for an unknown one.
func (c *call) find(id string) (users.Profile, error) {
	refs := []users.Ref{users.ByExternalID(id)}
	if parsed, err := uuid.Parse(id); err == nil {
		refs = append(refs, users.ByUUID(parsed))
	}
	for _, ref := range refs {
		user, err := c.Service.Get(c.r.Context(), c.actor, ref, users.ContextEdit)
		if err == nil && idOf(user) == id && user.Status != users.StatusTrashed {
			return user, nil
		}
		if err != nil && !isRefusal(err) && !errors.Is(err, users.ErrNotFound) {
			return users.Profile{}, err
		}
	}
	return users.Profile{}, errNoUser
}

func (c *call) view(id string) error {
	if err := c.identify(); err != nil {
		return err
	}
	user, err := c.find(id)
	if err != nil {
		return err
	}
	wire.WriteJSON(c.w, http.StatusOK, render(user))
	return nil
}

func (c *call) whoami() error {
	if err := c.identify(); err != nil {
		return err
	}
	if c.actor.ID() == 0 {
		return errNobody
	}
	self := users.Profile{User: c.actor.User()}
	wire.WriteJSON(c.w, http.StatusOK, map[string]string{"orcid": idOf(self), "name": self.Name})
	return nil
}

// logout is a GET in o2r, which any page could make a browser send. It therefore
// gets the origin check of a write. Like o2r, it ends by leading to the home page.
func (c *call) logout() error {
	if c.r.Method != http.MethodGet {
		return c.refuseMethod("GET")
	}
	c.r = c.r.Clone(c.r.Context())
	c.r.Method = http.MethodPost
	if err := c.identify(); err != nil && !c.actor.MustEnrol() {
		return err
	}
	if c.actor.SessionID() == uuid.Nil {
		c.actor = users.Actor{} // a key or a password has no session to end
	}
	if err := c.SignOut(c.w, c.r, c.actor); err != nil {
		return err
	}
	c.w.Header().Set("Cache-Control", "no-store")
	c.w.Header().Set("Location", c.Root(c.r)+"/")
	wire.WriteStatus(c.w, http.StatusFound)
	return nil
}

func (c *call) setLevel(id string) error {
	text := c.r.URL.Query().Get("level")
	if text == "" || strings.Trim(text, "0123456789") != "" {
		return errBadLevel
	}
	level, _ := strconv.Atoi(text) // too many digits give the largest int
	switch err := c.identify(); {
	case err != nil:
		return err
	case c.actor.IsAnonymous():
		return errAnonymous
	// o2r refuses these before it looks for the user, and even if nothing would change.
	case !c.actor.Can(users.CapPromoteUsers), level > c.actor.Level():
		return errLevelTooLow
	}
	user, err := c.find(id)
	if err != nil {
		return err
	}
	if user, err = c.Service.Update(c.r.Context(), c.actor, users.ByID(user.ID), users.Patch{Level: &level}); err != nil {
		return err
	}
	wire.WriteJSON(c.w, http.StatusOK, render(user))
	return nil
}
