package plone_test

import (
	"encoding/base64"
	"fmt"
	"image/png"
	"testing"

	"github.com/userkit/userkit/httpapi/internal/dialecttest"
	"github.com/userkit/userkit/users"
)

func portrait(data []byte, scale bool) string {
	return fmt.Sprintf(`{"portrait":{"content-type":"image/png","encoding":"base64","scale":%t,"data":%q}}`, scale, base64.StdEncoding.EncodeToString(data))
}

func TestPortraitSize(t *testing.T) {
	site := newSite(t, nil)
	for _, c := range []struct {
		width, height int
		scale         bool
		want          string
	}{
		{1300, 200, false, "1300x200"}, {300, 200, true, "75x50"}, {100, 400, true, "25x100"}, {20, 30, true, "20x30"},
	} {
		reply := site.Play(
			step{As: "fay", Request: "PATCH /plone/@users/fay", Body: portrait(dialecttest.PNG(c.width, c.height), c.scale), Status: 204},
			step{Request: "GET /plone/@portrait/fay", Header: header{"Accept": "application/json"}, Status: 200},
		)
		size, err := png.DecodeConfig(reply.Body)
		if got := fmt.Sprintf("%dx%d", size.Width, size.Height); err != nil || got != c.want {
			t.Errorf("%+v: got %s, %v", c, got, err)
		}
	}
}

func TestPortrait(t *testing.T) {
	site := newSite(t, nil)
	site.Add(users.NewUser{Username: "jo", ExternalID: "jo-b@x y"})
	const user, url = "/plone/@users/jo-b@x%20y", "/plone/@portrait/jo--b-40x-20y"
	patch := func(body string, status int) step {
		return step{Name: fmt.Sprintf("%.80s", body), As: "jo", Request: "PATCH " + user, Body: body, Status: status}
	}
	image := header{"Content-Type": "image/png"}
	site.Play(
		patch(portrait(dialecttest.PNG(3, 3), false), 204),
		patch(`{"portrait":"http://example.com`+url+`"}`, 204),
		patch(portrait([]byte(`<svg xmlns="http://www.w3.org/2000/svg"/>`), false), 400),
		patch(portrait([]byte("RIFF\x00\x00\x00\x00WEBPVP8 "), false), 400),
		patch(portrait(dialecttest.PNG(3, 3)[:40], false), 400),
		patch(portrait(nil, false), 400),
		patch(`{"portrait":{"data":"not base64!"}}`, 400),
		patch(`{"portrait":5}`, 400),
		patch(portrait(append(dialecttest.PNG(3, 3), make([]byte, users.MaxAvatarBytes)...), false), 413),

		step{As: "jo", Request: "GET " + user, Status: 200, Has: `{"portrait":"http://example.com` + url + `"}`},
		step{Request: "GET " + url, Status: 200, Headers: image},
		step{Name: "the plain id", Request: "GET /plone/++api++/@portrait/jo-b@x%20y", Status: 200, Headers: image},
		step{Name: "one's own", As: "jo", Request: "GET /plone/@portrait", Status: 200, Headers: image},
		step{Name: "a username is no id", Request: "GET /plone/@portrait/jo", Status: 404},
		step{Name: "nobody's own", Request: "GET /plone/@portrait", Status: 404},

		patch(`{"portrait":null}`, 204),
		step{Request: "GET " + url, Status: 404, Has: flat("NotFound")},
		step{As: "jo", Request: "GET " + user, Status: 200, Has: `{"portrait":null}`},
	)
}
