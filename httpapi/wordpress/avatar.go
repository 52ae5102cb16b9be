package wordpress

import (
	"errors"
	"fmt"
	"net/http"

	"github.com/userkit/userkit/httpapi/internal/wire"
	"github.com/userkit/userkit/internal/placeholder"
	"github.com/userkit/userkit/users"
)

// avatarSizeArg has Gravatar's name, because clients rewrite it to get other sizes.
var avatarSizeArg = numberArg("s", "The most pixels on each side.", 1).upTo(2048)

func (c *call) avatarURL(u *users.Profile, size int) string {
	if u.Avatar != "" {
		return fmt.Sprintf("%s%s/%d?s=%d&v=%s", c.mount, avatars, u.ID, size, u.Avatar)
	}
	if c.site.FallbackAvatar != nil {
		if url := c.site.FallbackAvatar(*u, size); url != "" {
			return url
		}
	}
	return c.mount + placeholderPath
}

// getAvatar gives the placeholder for an avatar that is missing or hidden, since
// clients load images without their credentials, and expect one at every URL.
func getAvatar(c *call) error {
	id, err := c.userID()
	if err != nil {
		return err
	}
	size := c.number("s")
	err = c.site.ServeAvatar(c.w, c.r, c.actor, users.ByID(id), users.Box{Width: size, Height: size})
	if errors.Is(err, users.ErrNotFound) || isDenial(err) {
		c.w.Header().Set("Cache-Control", "no-store")
		wire.Write(c.w, http.StatusOK, "image/png", placeholder.PNG())
		return nil
	}
	return err
}

func getPlaceholder(c *call) error {
	wire.ServePlaceholder(c.w, c.r)
	return nil
}
