package httpapi

import (
	"encoding/json"
	"net/http"
	"time"

	"github.com/google/uuid"

	"github.com/userkit/userkit/users"
)

type passkeyChallengeJSON struct {
	Challenge string          `json:"challenge"`
	Options   json.RawMessage `json:"options"`
}

func (c *call) sendPasskeyChallenge(begin func() (users.PasskeyChallenge, error)) error {
	c.noStore()
	return answer(c, http.StatusCreated, func() (passkeyChallengeJSON, error) {
		begun, err := begin()
		return passkeyChallengeJSON{string(begun.Challenge), begun.Options}, err
	})
}

func beginPasskeyRegistration(c *call) error {
	return c.sendPasskeyChallenge(func() (users.PasskeyChallenge, error) {
		return c.Service.BeginPasskeyRegistration(c.ctx, c.actor, c.target())
	})
}

func beginPasskeySignIn(c *call) error {
	challenge := users.Secret(valueOf(c.body.text("challenge")))
	return c.sendPasskeyChallenge(func() (users.PasskeyChallenge, error) { return c.Service.BeginPasskeySignIn(c.ctx, c.actor, challenge) })
}

type passkeyJSON struct {
	ID           uuid.UUID  `json:"id"`
	Name         string     `json:"name"`
	CreatedAt    time.Time  `json:"created_at"`
	LastUsedAt   *time.Time `json:"last_used_at"`
	Synced       bool       `json:"synced"`
	SignsInAlone bool       `json:"signs_in_alone"`
}

func passkeyOf(p users.Passkey) passkeyJSON {
	return passkeyJSON{p.ID, p.Name, p.CreatedAt, orNull(p.LastUsedAt), p.Synced, p.SignsInAlone}
}

func listPasskeys(c *call) error {
	passkeys, err := c.Service.Passkeys(c.ctx, c.actor, c.target())
	return sendList(c, passkeys, err, passkeyOf)
}

type addedPasskeyJSON struct {
	passkeyJSON
	recoveryCodesJSON
}

func addPasskey(c *call) error {
	n := users.NewPasskey{Challenge: c.body.secret("challenge"), Response: c.body.object("passkey"), Name: valueOf(c.body.text("name"))}
	c.noStore()
	return answer(c, http.StatusCreated, func() (addedPasskeyJSON, error) {
		added, err := c.Service.AddPasskey(c.ctx, c.actor, c.target(), n)
		return addedPasskeyJSON{passkeyOf(added.Passkey), recoveryCodesOf(added.RecoveryCodes)}, err
	})
}

func renamePasskey(c *call) error {
	name := c.body.required("name")
	return answer(c, http.StatusOK, func() (passkeyJSON, error) {
		renamed, err := c.Service.UpdatePasskey(c.ctx, c.actor, c.target(), c.pathUUID("id"), users.PasskeyPatch{Name: &name})
		return passkeyOf(renamed), err
	})
}

func removePasskey(c *call) error {
	return c.do(http.StatusNoContent, func() error { return c.Service.RemovePasskey(c.ctx, c.actor, c.target(), c.pathUUID("id")) })
}

func removePassword(c *call) error {
	return c.do(http.StatusNoContent, func() error { return c.Service.RemovePassword(c.ctx, c.actor, c.target()) })
}
