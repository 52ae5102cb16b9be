package httpapi

import (
	"net/http"
	"time"

	"github.com/google/uuid"

	"github.com/userkit/userkit/httpapi/internal/wire"
	"github.com/userkit/userkit/users"
)

type keyJSON struct {
	ID           uuid.UUID  `json:"id"`
	Token        string     `json:"token,omitempty"` // only when the key is made
	Name         string     `json:"name"`
	Capabilities []string   `json:"capabilities,omitzero"` // absent unless the key is narrowed, maybe to none
	MakerID      *int64     `json:"maker_id"`
	CreatedAt    time.Time  `json:"created_at"`
	ExpiresAt    *time.Time `json:"expires_at"`
	LastUsedAt   *time.Time `json:"last_used_at"`
	clientJSON
}

func keyOf(k users.Key) keyJSON {
	return keyJSON{
		ID: k.ID, Name: k.Name, Capabilities: k.Capabilities, MakerID: orNullID(k.MakerID), CreatedAt: k.CreatedAt,
		ExpiresAt: orNull(k.ExpiresAt), LastUsedAt: orNull(k.LastUsedAt), clientJSON: clientOf(k.Client),
	}
}

func listKeys(c *call) error {
	keys, err := c.Service.Keys(c.ctx, c.actor, c.target())
	return sendList(c, keys, err, keyOf)
}

func createKey(c *call) error {
	n := users.NewKey{
		Name:         c.body.required("name"),
		Capabilities: valueOf(c.body.names("capabilities")),
	}
	never := c.body.params["expires_at"].IsNull()
	if at := c.body.moment("expires_at"); at != nil && !never {
		if n.ExpiresAt = *at; at.Truncate(time.Second).IsZero() { // which the Service would take for never
			c.body.fault("expires_at", users.CodeInvalid, "must be in the future, or null")
		}
	}
	if err := c.check(); err != nil {
		return err
	}
	key, err := c.Service.CreateKey(c.ctx, c.actor, c.target(), n)
	if err != nil {
		return err
	}
	reply := keyOf(key.Key)
	reply.Token = string(key.Token)
	c.noStore()
	wire.WriteJSON(c.w, http.StatusCreated, reply)
	return nil
}

func revokeKey(c *call) error {
	return c.do(http.StatusNoContent, func() error {
		return c.Service.RevokeKey(c.ctx, c.actor, c.target(), c.pathUUID("id"))
	})
}

func revokeKeys(c *call) error {
	return c.do(http.StatusNoContent, func() error { return errorOf(c.Service.RevokeKeys(c.ctx, c.actor, c.target())) })
}
