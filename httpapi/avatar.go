package httpapi

import (
	"strconv"

	"github.com/userkit/userkit/httpapi/internal/wire"
	"github.com/userkit/userkit/users"
)

const (
	maxAvatarSize = 10_000                        // of the parameter size, in pixels
	maxAvatarBody = users.MaxAvatarBytes + 64<<10 // with room for a form around the image
)

// avatarPath is the URL of a user's avatar, less the mount and the image's tag.
func avatarPath(id int64) string { return "/users/" + strconv.FormatInt(id, 10) + "/avatar?v=" }

func getAvatar(c *call) error {
	fit := c.query.box()
	c.query.text("v") // ServeAvatar reads it
	if err := c.check(); err != nil {
		return err
	}
	return c.ServeAvatar(c.w, c.r, c.actor, c.target(), fit)
}

func putAvatar(c *call) error {
	image, err := wire.ReadUpload(c.w, c.r, maxAvatarBody)
	if err != nil {
		return err
	}
	if c.body.params = image.Others; len(image.Data) == 0 { // which would remove the avatar
		c.body.fault("avatar", users.CodeRequired, `is required, as the body or as the part "file"`)
	}
	avatar := users.NewAvatar{Data: image.Data, Fit: c.options().box()}
	return c.update(users.Patch{Avatar: &avatar})
}

func deleteAvatar(c *call) error { return c.update(users.Patch{Avatar: &users.NewAvatar{}}) }

func (in *input) box() users.Box {
	size := in.count("size", maxAvatarSize)
	return users.Box{Width: size, Height: size}
}
