package httpapi

import (
	"net/http"
	"strconv"
	"strings"

	"github.com/userkit/userkit/httpapi/internal/wire"
	"github.com/userkit/userkit/users"
)

// A Site helps the host's own handlers treat cookies, clients and errors the way
// that [Handler] does. With it, a sign-in form takes a few lines; see the example.
// It is safe for concurrent use.
type Site struct{ wire *wire.Site }

// NewSite returns a Site for svc. Give it the same options as the other handlers.
// opts may be nil. NewSite panics if they are invalid.
func NewSite(svc *users.Service, opts *Options) *Site {
	return &Site{wire.NewSite(svc, (*wire.Options)(opts))}
}

// Anonymous returns the anonymous actor with the address and user agent of r's
// client, for calls such as [users.Service.SignIn] and [users.Service.Register].
// Their rate limits go by that address. It honours [Options.TrustedProxies], and
// ignores any credentials in r.
//
// It fails with [users.ErrForbidden] if r is a write that a browser has sent from
// another origin, so a form that calls it needs no other protection against
// cross-site request forgery.
func (s *Site) Anonymous(r *http.Request) (users.Actor, error) { return asStranger(s.wire, r) }

// SetCookie sets the session cookie after a sign-in. If the browser already had a
// session, that one is ended.
func (s *Site) SetCookie(w http.ResponseWriter, r *http.Request, in users.SignedIn) {
	s.wire.ReplaceSession(w, r, in)
}

// SignOut ends the session in r's cookie, if there is one, and clears the cookie.
// Call it for a POST: it refuses one from another origin, as Anonymous does.
func (s *Site) SignOut(w http.ResponseWriter, r *http.Request) error {
	nobody, err := s.Anonymous(r)
	if err != nil {
		return err
	}
	return s.wire.SignOut(w, r, nobody)
}

// ReturnAddress returns next if it is safe to redirect to after a sign-in, and
// otherwise fallback. A path on this host is safe, and so is a URL at one of
// [Options.ReturnOrigins].
func (s *Site) ReturnAddress(next, fallback string) string {
	if s.wire.MayReturnTo(next) {
		return next
	}
	return fallback
}

// WriteError answers with an error as the API does: as application/problem+json,
// with the status for its [users.Kind]. An error that has no Kind is logged, and
// the client gets a 500 with no details.
func (s *Site) WriteError(w http.ResponseWriter, r *http.Request, err error) {
	problemOf(s.wire.Explain(w, r, err)).send(w)
}

// AvatarURL returns the URL of a user's avatar, or "" if they have none. api is
// the path or URL that [Handler] is mounted at, such as "/api". The image is
// shrunk to fit a square of size pixels, unless size is 0.
//
// The URL changes with the image, so browsers cache it. It loads only for those
// who may see the user, unless [users.Visibility] makes avatars public.
func AvatarURL(api string, user users.User, size int) string {
	if user.Avatar == "" {
		return ""
	}
	url := strings.TrimSuffix(api, "/") + avatarPath(user.ID) + user.Avatar
	if size > 0 {
		url += "&size=" + strconv.Itoa(min(size, maxAvatarSize))
	}
	return url
}
