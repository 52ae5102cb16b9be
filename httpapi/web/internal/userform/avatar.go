package userform

import (
	"github.com/userkit/userkit/httpapi/internal/wire"
	"github.com/userkit/userkit/httpapi/web/internal/ui"
	"github.com/userkit/userkit/users"
)

// MaxAvatarBody is the size limit of a post to a page that has the avatar forms.
const MaxAvatarBody = users.MaxAvatarBytes + wire.MaxBody

var storedAvatar = users.Box{Width: 1024, Height: 1024}

// AddAvatarForms adds the forms that change and remove a user's avatar to a page.
func AddAvatarForms(v *ui.Visit, p *ui.Page, u *Subject) {
	if !u.May.Edit.Has(users.FieldAvatar) {
		return
	}
	set := func(image []byte) error {
		_, err := v.Service.Update(v.Ctx, v.Actor, u.Ref, users.Patch{Avatar: &users.NewAvatar{Data: image, Fit: storedAvatar}})
		return v.Finish(err, v.Path(), ui.FlashSaved)
	}
	p.Forms["avatar"] = &ui.Form{
		Submit: v.T("Upload"), Style: "plain",
		Fields: []*ui.Field{{
			Name: "avatar", Label: v.T("Picture"), Type: "file", Accept: "image/png,image/jpeg,image/gif,image/webp", Required: true,
			Hint: v.T("PNG, JPEG, GIF or WebP, up to {size} MB.", users.MaxAvatarBytes>>20),
		}},
		OnSubmit: func() error {
			if v.Text("avatar") == "" {
				return ui.InvalidField("avatar", ui.Msg("is required; choose a file"))
			}
			return set([]byte(v.Text("avatar")))
		},
	}
	if u.Avatar != "" {
		p.Forms["remove_avatar"] = &ui.Form{Submit: v.T("Remove picture"), Style: "plain", OnSubmit: func() error { return set(nil) }}
	}
}
