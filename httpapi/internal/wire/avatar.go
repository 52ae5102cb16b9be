package wire

import (
	"fmt"
	"net/http"

	"github.com/userkit/userkit/internal/placeholder"
	"github.com/userkit/userkit/users"
)

// ServeAvatar sends a user's avatar, shrunk to fit a box, or returns the
// Service's error. Browsers keep it if the URL has the image's tag as the
// parameter v, and else ask each time.
func (s *Site) ServeAvatar(w http.ResponseWriter, r *http.Request, actor users.Actor, ref users.Ref, fit users.Box) error {
	// Scaling an image is costly, so a client that may have it is checked first.
	if r.Header.Get("If-None-Match") != "" {
		tag, err := s.Service.AvatarTag(r.Context(), actor, ref)
		if err != nil {
			return err
		}
		if etag := avatarETag(tag, fit); holds(r, etag) {
			cacheAvatar(w, r, tag)
			NotModified(w, r, etag)
			return nil
		}
	}
	avatar, err := s.Service.Avatar(r.Context(), actor, ref, fit)
	if err != nil {
		return err
	}
	cacheAvatar(w, r, avatar.Tag)
	writeImage(w, r, avatarETag(avatar.Tag, fit), avatar.ContentType, avatar.Data)
	return nil
}

func avatarETag(tag string, fit users.Box) string {
	return fmt.Sprintf(`"%s-%dx%d"`, tag, fit.Width, fit.Height)
}

func cacheAvatar(w http.ResponseWriter, r *http.Request, tag string) {
	w.Header().Set("Cache-Control", "private, no-cache")
	if r.URL.Query().Get("v") == tag {
		w.Header().Set("Cache-Control", "private, max-age=31536000, immutable")
	}
}

// ServePlaceholder sends the built-in image for a user without an avatar.
func ServePlaceholder(w http.ResponseWriter, r *http.Request) {
	w.Header().Set("Cache-Control", "public, max-age=86400")
	writeImage(w, r, `"placeholder"`, "image/png", placeholder.PNG())
}

func writeImage(w http.ResponseWriter, r *http.Request, etag, contentType string, data []byte) {
	if !NotModified(w, r, etag) {
		w.Header().Set("Content-Security-Policy", "default-src 'none'; sandbox")
		Write(w, http.StatusOK, contentType, data)
	}
}
