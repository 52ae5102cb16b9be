package httpapi

import (
	"net/http"

	"github.com/userkit/userkit/users"
)

type factorsJSON struct {
	TOTP          bool `json:"totp"`
	Passkeys      int  `json:"passkeys"`
	RecoveryCodes int  `json:"recovery_codes"`
	Password      bool `json:"password"`
	Required      bool `json:"required"`
}

func getFactors(c *call) error {
	return answer(c, http.StatusOK, func() (factorsJSON, error) {
		f, err := c.Service.Factors(c.ctx, c.actor, c.target())
		return factorsJSON{f.TOTP, f.Passkeys, f.RecoveryCodes, f.Password, f.Required}, err
	})
}

func removeFactors(c *call) error {
	return c.do(http.StatusNoContent, func() error { return c.Service.RemoveFactors(c.ctx, c.actor, c.target()) })
}

type totpJSON struct {
	Secret string `json:"secret"`
	URI    string `json:"uri"`
}

func beginTOTP(c *call) error {
	c.noStore()
	return answer(c, http.StatusCreated, func() (totpJSON, error) {
		setup, err := c.Service.BeginTOTP(c.ctx, c.actor, c.target())
		return totpJSON{string(setup.Secret), string(setup.URI)}, err
	})
}

type recoveryCodesJSON struct {
	RecoveryCodes []string `json:"recovery_codes"`
}

func recoveryCodesOf(codes []users.Secret) recoveryCodesJSON {
	return recoveryCodesJSON{each(codes, func(code users.Secret) string { return string(code) })}
}

func confirmTOTP(c *call) error {
	code := c.body.secret("code")
	c.noStore()
	return answer(c, http.StatusOK, func() (recoveryCodesJSON, error) {
		codes, err := c.Service.ConfirmTOTP(c.ctx, c.actor, c.target(), code)
		return recoveryCodesOf(codes), err
	})
}

func removeTOTP(c *call) error {
	return c.do(http.StatusNoContent, func() error { return c.Service.RemoveTOTP(c.ctx, c.actor, c.target()) })
}

func newRecoveryCodes(c *call) error {
	c.noStore()
	return answer(c, http.StatusOK, func() (recoveryCodesJSON, error) {
		codes, err := c.Service.ReplaceRecoveryCodes(c.ctx, c.actor, c.target())
		return recoveryCodesOf(codes), err
	})
}
