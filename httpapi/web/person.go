package web

import (
	"cmp"
	"fmt"
	"net/url"
	"strings"
	"unicode"

	"github.com/userkit/userkit/httpapi/internal/wire"
	"github.com/userkit/userkit/users"
)

// A person is a user as the pages show one.
type person struct {
	users.User

	DisplayName string // never empty
	Initials    string
	Hue         int64  // which of the stylesheet's colours is behind the initials
	AvatarURL   string // empty if there is no avatar
	Website     string // URL, if it is safe to link to
	Page        string // in the console
}

const hues = 8

func (v *visit) person(u users.User) *person {
	p := &person{
		User: u, Hue: u.ID % hues, Page: v.userPage(u.ID),
		DisplayName: cmp.Or(u.Name, strings.TrimSpace(u.FirstName+" "+u.LastName), u.Username),
	}
	p.Initials = initials(p.DisplayName)
	if u.Avatar != "" && u.Status != users.StatusTrashed {
		p.AvatarURL = fmt.Sprintf("%s/avatars/%d?v=%s", v.mount, u.ID, url.QueryEscape(u.Avatar))
	}
	if isWebURL(u.URL) {
		p.Website = u.URL
	}
	return p
}

func (v *visit) userPage(id int64) string { return fmt.Sprintf("%s/admin/users/%d", v.mount, id) }

// initials are the first letters of the first and the last word.
func initials(name string) string {
	var letters []rune
	for word := range strings.FieldsSeq(name) {
		if i := strings.IndexFunc(word, func(r rune) bool { return unicode.IsLetter(r) || unicode.IsDigit(r) }); i >= 0 {
			letters = append(letters[:min(len(letters), 1)], unicode.ToUpper([]rune(word[i:])[0]))
		}
	}
	return cmp.Or(string(letters), "?")
}

const maxAvatarBody = users.MaxAvatarBytes + wire.MaxBody

var (
	storedAvatar = users.Box{Width: 1024, Height: 1024}
	shownAvatar  = users.Box{Width: 256, Height: 256}
)

func (v *visit) avatar() error {
	ref, err := v.pathUser()
	if err != nil {
		return err
	}
	return v.ServeAvatar(v.w, v.r, v.actor, ref, shownAvatar)
}

// offerAvatar adds the forms that change and remove a user's avatar to a page.
func (v *visit) offerAvatar(p *page, u *subject) {
	if !u.May.Edit.Has(users.FieldAvatar) {
		return
	}
	set := func(image []byte) error {
		_, err := v.Service.Update(v.ctx, v.actor, u.ref, users.Patch{Avatar: &users.NewAvatar{Data: image, Fit: storedAvatar}})
		return v.finish(err, v.page(), flashSaved)
	}
	p.Forms["avatar"] = &form{
		Submit: "Upload", Style: "plain",
		Fields: []*field{{
			Name: "avatar", Label: "Picture", Type: "file", Accept: "image/png,image/jpeg,image/gif,image/webp", Required: true,
			Hint: fmt.Sprintf("PNG, JPEG, GIF or WebP, up to %d MB.", users.MaxAvatarBytes>>20),
		}},
		do: func() error {
			if v.text("avatar") == "" {
				return faulty("avatar", "is required; choose a file")
			}
			return set([]byte(v.text("avatar")))
		},
	}
	if u.Avatar != "" {
		p.Forms["remove_avatar"] = &form{Submit: "Remove picture", Style: "plain", do: func() error { return set(nil) }}
	}
}

// A subject is the user whom a page is about.
type subject struct {
	*person
	Capabilities []string
	May          users.Permissions
	IsViewer     bool

	ref users.Ref
}

func (v *visit) subject(ref users.Ref) (*subject, error) {
	profile, err := v.Service.Get(v.ctx, v.actor, ref, users.ContextEdit)
	if err != nil {
		return nil, err
	}
	may, err := v.Service.Permissions(v.ctx, v.actor, ref)
	return &subject{
		person: v.person(profile.User), Capabilities: profile.Capabilities,
		May: may, IsViewer: profile.ID == v.actor.ID(), ref: ref,
	}, err
}
