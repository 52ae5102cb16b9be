package users

import (
	"context"
	"crypto/sha256"
	"encoding/hex"
	"errors"

	"github.com/userkit/userkit/users/internal/picture"
)

// MaxAvatarBytes is the size of the largest avatar that is accepted.
const MaxAvatarBytes = picture.MaxBytes

// A NewAvatar is an image for [Patch.Avatar]. It is a PNG, JPEG, GIF or WebP, as its
// content shows, of at most [MaxAvatarBytes] and 50 megapixels. A photo is turned
// upright, all metadata is removed, and an image is shrunk to at most 2,048 pixels
// a side.
//
// An image that would take more than about 200 MB to decode is refused. An ordinary
// JPEG never does, but a progressive one of more than about 25 megapixels does.
type NewAvatar struct {
	Data []byte
	Fit  Box // the size to shrink it to before it is stored
}

// A Box is a size in pixels. An image is shrunk to fit it, keeping its proportions,
// and is never enlarged. A side of 0 sets no limit.
type Box struct {
	Width, Height int
}

func (b Box) validate(f *faults) {
	if b.Width < 0 || b.Height < 0 {
		f.add("size", CodeInvalid, "can't be negative")
	}
}

func (b Box) within(side int) bool {
	return 0 < b.Width && b.Width <= side && 0 < b.Height && b.Height <= side
}

// An Avatar is a user's image.
type Avatar struct {
	Data        []byte
	ContentType string
	Tag         string // the value of [User.Avatar]
}

// A large avatar is stored with a small copy, from which small sizes are made.
const (
	blobAvatar    = "avatar"
	blobThumbnail = "avatar-small"
)

// avatarFiles is a cleaned avatar. The zero value is none.
type avatarFiles struct {
	tag              string
	image, thumbnail picture.Image
}

// Avatar returns a user's image, shrunk to fit a box. Those who may see the user
// may call it, and under [Visibility.Avatars] anyone. It fails as [Service.Get]
// does, and with [ErrNotFound] if the user has no avatar.
func (s *Service) Avatar(ctx context.Context, actor Actor, ref Ref, fit Box) (Avatar, error) {
	var f faults
	if fit.validate(&f); len(f) > 0 {
		return Avatar{}, f.err()
	}
	avatar, err := s.fitAvatar(ctx, actor, ref, fit, fit.within(picture.ThumbnailSide))
	if errors.Is(err, picture.ErrTooLarge) {
		// The first release stored images that take too much memory to decode.
		return s.fitAvatar(ctx, actor, ref, fit, true)
	}
	return avatar, err
}

// AvatarTag returns the [Avatar.Tag] that [Service.Avatar] would, and fails as that
// does, but reads no image. Use it to answer a conditional request.
func (s *Service) AvatarTag(ctx context.Context, actor Actor, ref Ref) (string, error) {
	u, err := findAvatarOwner(ctx, s.db.reader(ctx), s.policy, actor, ref)
	if err == nil && u.Avatar == "" {
		err = errNoAvatar()
	}
	if err != nil {
		return "", err
	}
	return u.Avatar, nil
}

func errNoAvatar() error { return refuse(ErrNotFound, "there is no such avatar") }

func (s *Service) fitAvatar(ctx context.Context, actor Actor, ref Ref, fit Box, fromThumbnail bool) (Avatar, error) {
	// No snapshot is taken, since long exports may hold all that a store has. The user
	// is read first, so a race at worst gives a newer image under the older tag.
	avatar, err := readAvatar(ctx, s.db.reader(ctx), s.policy, actor, ref, fromThumbnail)
	if err != nil || fit == (Box{}) {
		return avatar, err
	}
	err = s.decoding.Do(ctx, func() error {
		fitted, err := picture.Fit(picture.Image{Data: avatar.Data, ContentType: avatar.ContentType}, fit.Width, fit.Height)
		avatar.Data, avatar.ContentType = fitted.Data, fitted.ContentType
		return err
	})
	if err != nil {
		return Avatar{}, err
	}
	return avatar, nil
}

func readAvatar(ctx context.Context, r Reader, p *policy, actor Actor, ref Ref, small bool) (Avatar, error) {
	u, err := findAvatarOwner(ctx, r, p, actor, ref)
	if err != nil {
		return Avatar{}, err
	}
	names := []string{blobAvatar}
	if small {
		names = []string{blobThumbnail, blobAvatar}
	}
	for i := 0; i < len(names) && u.Avatar != ""; i++ {
		blobs, err := r.Blobs(ctx, BlobSelection{UserID: u.ID, Name: names[i]})
		if err != nil {
			return Avatar{}, err
		}
		if len(blobs) > 0 {
			return Avatar{Data: blobs[0].Data, ContentType: blobs[0].ContentType, Tag: u.Avatar}, nil
		}
	}
	return Avatar{}, errNoAvatar()
}

// findAvatarOwner returns the zero User if avatars are public and ref names nobody
// who may be shown. The caller then gets the same answer as for a user with no avatar.
func findAvatarOwner(ctx context.Context, r Reader, p *policy, actor Actor, ref Ref) (User, error) {
	if !p.cfg.Visibility.Avatars || ref == (Ref{}) {
		return findVisible(ctx, r, p, actor, ref)
	}
	u, _, err := lookUp(ctx, r, ref)
	byEmail := ref.Login != "" && LoginKey(ref.Login) != LoginKey(u.Username)
	if (!p.hasCard(&u) || byEmail) && !seesAllOf(actor, &u) {
		return User{}, err
	}
	return u, err
}

// prepareAvatar decodes and cleans an upload. If the file is no acceptable image, it
// adds a fault to f.
func (s *Service) prepareAvatar(ctx context.Context, f *faults, upload *NewAvatar) (avatarFiles, error) {
	var files avatarFiles
	before := len(*f)
	if upload.Fit.validate(f); len(upload.Data) == 0 || len(*f) > before {
		return files, nil
	}
	err := s.decoding.Do(ctx, func() (err error) {
		files.image, err = picture.Clean(upload.Data, upload.Fit.Width, upload.Fit.Height)
		if files.image.Thumbnail != nil {
			files.thumbnail = *files.image.Thumbnail
		}
		switch {
		case errors.Is(err, picture.ErrTooLarge) && len(upload.Data) > MaxAvatarBytes:
			return refuse(ErrTooLarge, "the image is too large").at("avatar", CodeTooLong, err.Error())
		case errors.Is(err, picture.ErrTooLarge):
			f.add("avatar", CodeTooLong, "%s", err)
		case err != nil:
			f.add("avatar", CodeInvalid, "%s", err)
		}
		return nil
	})
	sum := sha256.Sum256(files.image.Data)
	files.tag = hex.EncodeToString(sum[:8])
	return files, err
}

func putAvatar(t *txn, userID int64, files *avatarFiles) error {
	for name, image := range map[string]picture.Image{blobAvatar: files.image, blobThumbnail: files.thumbnail} {
		if err := t.store.PutBlob(t.ctx, Blob{UserID: userID, Name: name, ContentType: image.ContentType, Data: image.Data}); err != nil {
			return err
		}
	}
	return nil
}
