package plone

import (
	"encoding/base64"
	"errors"
	"net/http"
	"net/url"
	"slices"
	"strings"

	"github.com/userkit/userkit/users"
)

// scaledPortrait is the size that Plone shrinks portraits to.
var scaledPortrait = users.Box{Width: 75, Height: 100}

// readPortrait returns nil if the portrait is to stay as it is.
func readPortrait(f *form) *users.NewAvatar {
	value, given := f.Params["portrait"]
	if _, isURL := value.Text(); isURL || !given {
		return nil
	}
	if value.IsNull() {
		return &users.NewAvatar{}
	}
	object, _ := value.Object()
	file := &form{Params: object}
	data, err := base64.StdEncoding.DecodeString(file.text("data"))
	avatar := &users.NewAvatar{Data: data}
	if file.flag("scale") {
		avatar.Fit = scaledPortrait
	}
	switch encoding := file.text("encoding"); {
	case err != nil || file.faults != nil || len(data) == 0 || encoding != "" && encoding != "base64":
		f.refuse("portrait", "must be an object that has the image as data, in base64, and may have scale as true or false")
	case !slices.Contains([]string{"image/png", "image/gif", "image/jpeg"}, http.DetectContentType(data)):
		f.refuse("portrait", "must be a PNG, GIF or JPEG image")
	}
	return avatar
}

func (c *call) portrait() error {
	owner, err := c.portraitOwner()
	if err == nil {
		err = c.ServeAvatar(c.w, c.r, c.actor, users.ByID(owner), users.Box{})
	}
	if errors.Is(err, users.ErrNotFound) || errors.Is(err, users.ErrForbidden) || errors.Is(err, users.ErrUnauthenticated) {
		return flat(http.StatusNotFound, "NotFound", "there is no such portrait")
	}
	return err
}

// portraitOwner takes the id in the form of portraitName, or as it is.
func (c *call) portraitOwner() (int64, error) {
	if c.id == "" {
		return c.actor.ID(), nil
	}
	finder := c.actor
	if c.Config.PinExternalID && c.Config.Visibility.Avatars {
		finder = users.System // the id is a public name, and the image is all that it leads to
	}
	if id, err := url.PathUnescape(fromDashes.Replace(c.id)); err == nil && id != c.id {
		if user, err := c.find(finder, id); err == nil {
			return user.ID, nil
		}
	}
	user, err := c.find(finder, c.id)
	return user.ID, err
}

var (
	toDashes   = strings.NewReplacer("-", "--", "%", "-", "+", "-20") // QueryEscape writes a space as +
	fromDashes = strings.NewReplacer("--", "-", "-", "%")
)

// portraitName is how Plone writes an id in a portrait's URL.
func portraitName(id string) string { return toDashes.Replace(url.QueryEscape(id)) }
