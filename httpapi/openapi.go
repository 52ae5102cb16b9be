package httpapi

import (
	_ "embed"
	"encoding/json"
	"net/http"
	"strings"

	"github.com/userkit/userkit/httpapi/internal/wire"
)

//go:embed openapi.json
var description string

// describe fills in the two things that the host chooses.
func describe(c *call) error {
	if err := c.check(); err != nil {
		return err
	}
	mount, _ := json.Marshal(c.Mount(c.r)) // a string can't fail
	cookie, _ := json.Marshal(c.CookieName)
	fill := strings.NewReplacer(`"url": "/api"`, `"url": `+string(mount), `"name": "userkit_session"`, `"name": `+string(cookie))
	wire.Write(c.w, http.StatusOK, "application/json", []byte(fill.Replace(description)))
	return nil
}
