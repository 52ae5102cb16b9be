package users_test

import (
	"context"
	"encoding/binary"
	"hash/crc32"
	"testing"

	"github.com/userkit/userkit/users"
)

// costlyPicture has the header of a 7000×7000 PNG of 16 bits a colour.
func costlyPicture(t *testing.T) []byte {
	data := picture(t, 1, 1)
	copy(data[16:], "\x00\x00\x1b\x58\x00\x00\x1b\x58\x10\x06")
	binary.BigEndian.PutUint32(data[29:], crc32.ChecksumIEEE(data[12:29]))
	return data
}

func TestAvatarsAreBoundedInPixelsAndMemory(t *testing.T) {
	s := newSite(t, users.Config{})
	id := s.add("ann").User.ID
	ok(t, s.patch(users.System, id, users.Patch{Avatar: &users.NewAvatar{Data: picture(t, 4096, 64)}}))
	equal(t, s.avatarSize(users.System, id, users.Box{}), users.Box{Width: 2048, Height: 32})

	err := s.patch(users.System, id, users.Patch{Avatar: &users.NewAvatar{Data: costlyPicture(t)}})
	blames(t, err, users.ErrInvalid, "avatar")
	equal(t, users.Explain(err).Fields[0].Code, users.CodeTooLong)

	// One that the first release stored is still served, and is scaled from its small copy.
	ok(t, s.store.Update(s.ctx, func(ctx context.Context, tx users.Tx) error {
		return tx.PutBlob(ctx, users.Blob{UserID: id, Name: "avatar", ContentType: "image/png", Data: costlyPicture(t)})
	}))
	equal(t, s.avatarSize(users.System, id, users.Box{}), users.Box{Width: 7000, Height: 7000})
	equal(t, s.avatarSize(users.System, id, users.Box{Width: 513, Height: 513}), users.Box{Width: 512, Height: 8})
}

func TestAnAvatarsTagIsForThoseWhoMaySeeIt(t *testing.T) {
	s := newSite(t, users.Config{})
	ann := s.add("ann")
	ref := users.ByID(ann.User.ID)
	is(t, errOf(s.AvatarTag(s.ctx, ann.Actor, ref)), users.ErrNotFound)
	ok(t, s.patch(ann.Actor, ann.User.ID, users.Patch{Avatar: &users.NewAvatar{Data: picture(t, 8, 8)}}))
	equal(t, must(s.AvatarTag(s.ctx, ann.Actor, ref))(t), must(s.Avatar(s.ctx, ann.Actor, ref, users.Box{}))(t).Tag)
	is(t, errOf(s.AvatarTag(s.ctx, anonymous, ref)), users.ErrUnauthenticated)
}
