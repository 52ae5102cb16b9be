package users_test

import (
	"bytes"
	"image"
	"image/png"
	"testing"

	"github.com/userkit/userkit/users"
)

func picture(t *testing.T, width, height int) []byte {
	var out bytes.Buffer
	ok(t, png.Encode(&out, image.NewGray(image.Rect(0, 0, width, height))))
	return out.Bytes()
}

func (s *site) avatarSize(actor users.Actor, id int64, fit users.Box) users.Box {
	s.t.Helper()
	avatar := must(s.Avatar(s.ctx, actor, users.ByID(id), fit))(s.t)
	equal(s.t, []string{avatar.ContentType, avatar.Tag}, []string{"image/png", s.get(id).Avatar})
	size := must(png.DecodeConfig(bytes.NewReader(avatar.Data)))(s.t)
	return users.Box{Width: size.Width, Height: size.Height}
}

func TestAvatarsAreShrunkOnRequestAndNeverEnlarged(t *testing.T) {
	s := newSite(t, users.Config{})
	ann := s.add("ann")
	id := ann.User.ID
	ok(t, s.patch(ann.Actor, id, users.Patch{Avatar: &users.NewAvatar{Data: picture(t, 1200, 600)}}))
	for fit, want := range map[users.Box]users.Box{
		{}:                          {Width: 1200, Height: 600},
		{Width: 96, Height: 96}:     {Width: 96, Height: 48},
		{Height: 400}:               {Width: 800, Height: 400},
		{Width: 5000, Height: 5000}: {Width: 1200, Height: 600},
	} {
		equal(t, s.avatarSize(ann.Actor, id, fit), want)
	}

	large := s.get(id).Avatar
	ok(t, s.patch(ann.Actor, id, users.Patch{Avatar: &users.NewAvatar{Data: picture(t, 120, 80), Fit: users.Box{Width: 75, Height: 100}}}))
	equal(t, s.avatarSize(ann.Actor, id, users.Box{Width: 200, Height: 200}), users.Box{Width: 75, Height: 50})
	equal(t, s.get(id).Avatar == large, false)

	ok(t, s.patch(ann.Actor, id, users.Patch{Avatar: &users.NewAvatar{}}))
	is(t, errOf(s.Avatar(s.ctx, ann.Actor, users.ByID(id), users.Box{})), users.ErrNotFound)
	equal(t, must(s.store.Blobs(s.ctx, users.BlobSelection{}))(t), nil)
}

func TestARefusedAvatarChangesNothing(t *testing.T) {
	s := newSite(t, users.Config{})
	id := s.add("ann").User.ID
	svg := &users.NewAvatar{Data: []byte(`<svg xmlns="http://www.w3.org/2000/svg"/>`)}
	blames(t, s.patch(users.System, id, users.Patch{Name: new("Ann"), URL: new("nope"), Avatar: svg}), users.ErrInvalid, "url", "avatar")
	huge := &users.NewAvatar{Data: append(picture(t, 1, 1), make([]byte, users.MaxAvatarBytes)...)}
	blames(t, s.patch(users.System, id, users.Patch{Avatar: huge}), users.ErrTooLarge, "avatar")
	equal(t, s.get(id).Version, 1)
}

func TestAvatarsArePrivateUnlessOpened(t *testing.T) {
	s := newSite(t, users.Config{})
	id := s.add("ann").User.ID
	s.add("plain")
	ok(t, s.patch(users.System, id, users.Patch{Avatar: &users.NewAvatar{Data: picture(t, 8, 8)}}))
	fetch := func(ref users.Ref) error { return errOf(s.Avatar(s.ctx, anonymous, ref, users.Box{})) }
	is(t, fetch(users.ByID(id)), users.ErrUnauthenticated)

	s.reconfigure(func(c *users.Config) { c.Visibility.Avatars = true })
	ok(t, fetch(users.ByLogin("ann")))
	is(t, fetch(users.ByLogin("ann@example.com")), users.ErrNotFound)
	equal(t, fetch(users.ByLogin("plain")).Error(), fetch(users.ByLogin("nobody")).Error())
	ok(t, s.remove(users.System, id, users.DeleteOptions{}))
	is(t, fetch(users.ByID(id)), users.ErrNotFound)
}
