package wire

import (
	"errors"
	"net/http"
	"slices"
	"strings"

	"github.com/userkit/userkit/users"
)

// maxCookies bounds the look-ups that one request can cause.
const maxCookies = 8

// cookieTokens returns the session tokens in r's cookies. A browser has several
// cookies of one name if they were set for different domains or paths.
func (s *Site) cookieTokens(r *http.Request) []users.Secret {
	var tokens []users.Secret
	for _, name := range []string{s.DialectCookie, s.CookieName} {
		for _, cookie := range r.CookiesNamed(name) {
			token := users.Secret(cookie.Value)
			if len(tokens) < maxCookies && strings.HasPrefix(cookie.Value, sessionPrefix) && !slices.Contains(tokens, token) {
				tokens = append(tokens, token)
			}
		}
	}
	return tokens
}

// byCookie returns the actor of the first live session, or else from.
func (s *Site) byCookie(r *http.Request, from users.Actor) (users.Actor, error) {
	for _, token := range s.cookieTokens(r) {
		if actor, err := s.Service.Authenticate(r.Context(), from, users.Proof{Token: token}); !errors.Is(err, users.ErrUnauthenticated) {
			return actor, err
		}
	}
	return from, nil
}

// SetCookie hands a new session to a browser.
func (s *Site) SetCookie(w http.ResponseWriter, r *http.Request, in users.SignedIn) {
	s.writeCookie(w, r, string(in.Token), int(in.Session.ExpiresAt.Sub(in.Session.CreatedAt).Seconds()))
}

// ClearCookie has a browser forget its session.
func (s *Site) ClearCookie(w http.ResponseWriter, r *http.Request) { s.writeCookie(w, r, "", -1) }

// SignOut ends the session that actor acts through and those in r's cookies, and
// clears the cookie. If one of several cookies stayed live, the browser would
// still be signed in.
func (s *Site) SignOut(w http.ResponseWriter, r *http.Request, actor users.Actor) error {
	if err := s.Service.SignOut(r.Context(), actor); err != nil {
		return err
	}
	if len(s.cookieTokens(r)) > 1 {
		if err := s.endCookieSessions(r); err != nil {
			return err
		}
	}
	s.ClearCookie(w, r)
	return nil
}

func (s *Site) endCookieSessions(r *http.Request) error {
	for _, token := range s.cookieTokens(r) {
		actor, err := s.Service.Authenticate(r.Context(), s.Anonymous(r), users.Proof{Token: token})
		if err == nil {
			err = s.Service.SignOut(r.Context(), actor)
		}
		if err != nil && !errors.Is(err, users.ErrUnauthenticated) {
			return err
		}
	}
	return nil
}

func (s *Site) writeCookie(w http.ResponseWriter, r *http.Request, value string, maxAge int) {
	http.SetCookie(w, &http.Cookie{
		Name: s.CookieName, Value: value, Path: "/", MaxAge: maxAge,
		HttpOnly: true, SameSite: http.SameSiteLaxMode, Secure: s.isHTTPS(r),
	})
}
