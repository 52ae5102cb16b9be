package wire

import (
	"errors"
	"fmt"
	"net/http"
	"slices"
	"strings"
	"time"

	"github.com/userkit/userkit/users"
)

// maxCookies bounds the look-ups that one request can cause.
const maxCookies = 8

// validateCookie names the settings for which browsers would drop the cookie
// without a word.
func (o *Options) validateCookie() (faults []error) {
	fault := func(option, value, problem string) {
		faults = append(faults, fmt.Errorf("httpapi: Options.%s is %q, %s", option, value, problem))
	}
	if o.CookieName != "" && (&http.Cookie{Name: o.CookieName}).Valid() != nil {
		fault("CookieName", o.CookieName, "which can't name a cookie")
	}
	if strings.HasPrefix(o.CookieName, "__Host-") && (o.CookieDomain != "" || o.CookiePath != "" && o.CookiePath != "/") {
		fault("CookieName", o.CookieName, "and a __Host- cookie can't have a CookieDomain or a CookiePath")
	}
	if o.CookiePath != "" && (!IsLocalPath(o.CookiePath) || (&http.Cookie{Name: "a", Path: o.CookiePath}).Valid() != nil) {
		fault("CookiePath", o.CookiePath, "not a path such as /app")
	}
	domain := "." + strings.ToLower(strings.TrimPrefix(o.CookieDomain, "."))
	switch base, hasBase := parseSiteURL(o.BaseURL); {
	case o.CookieDomain == "":
	case (&http.Cookie{Name: "a", Domain: o.CookieDomain}).Valid() != nil:
		fault("CookieDomain", o.CookieDomain, "not a domain such as example.com")
	case hasBase && !strings.HasSuffix("."+strings.ToLower(base.Hostname()), domain):
		fault("CookieDomain", o.CookieDomain, "which doesn't cover the host in BaseURL")
	}
	return faults
}

// CookieTokens returns the session tokens in r's cookies. A browser has several
// cookies of one name if they were set for different domains or paths.
func (s *Site) CookieTokens(r *http.Request) []users.Secret {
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
	for _, token := range s.CookieTokens(r) {
		if actor, err := s.Service.Authenticate(r.Context(), from, users.Proof{Token: token}); !errors.Is(err, users.ErrUnauthenticated) {
			return actor, err
		}
	}
	return from, nil
}

// SetCookie hands a new session to a browser.
func (s *Site) SetCookie(w http.ResponseWriter, r *http.Request, in users.SignedIn) {
	http.SetCookie(w, s.cookie(r, string(in.Token), in.Session.ExpiresAt.Sub(in.Session.CreatedAt)))
}

// ReplaceSession is SetCookie for a sign-in: it also ends the sessions that the
// browser had, so that a token which was copied earlier stops working.
func (s *Site) ReplaceSession(w http.ResponseWriter, r *http.Request, in users.SignedIn) {
	// The new session exists by now, and is of no use unless it is handed over.
	if err := s.endCookieSessions(r, in.Token); err != nil {
		s.LogFault(r, fmt.Errorf("end the browser's earlier session: %w", err))
	}
	s.SetCookie(w, r, in)
}

// ClearCookie has a browser forget its session.
func (s *Site) ClearCookie(w http.ResponseWriter, r *http.Request) {
	http.SetCookie(w, s.cookie(r, "", -time.Second))
}

// SignOut ends the session that actor acts through, if they are not anonymous,
// and those in r's cookies, and clears the cookie. If one of several cookies
// stayed live, the browser would still be signed in.
func (s *Site) SignOut(w http.ResponseWriter, r *http.Request, actor users.Actor) error {
	if !actor.IsAnonymous() {
		if err := s.Service.SignOut(r.Context(), actor); err != nil {
			return err
		}
	}
	if err := s.endCookieSessions(r, ""); err != nil {
		return err
	}
	s.ClearCookie(w, r)
	return nil
}

func (s *Site) endCookieSessions(r *http.Request, except users.Secret) error {
	for _, token := range s.CookieTokens(r) {
		if token == except {
			continue
		}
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

// cookie returns the session cookie with a value. A negative lifetime removes it.
func (s *Site) cookie(r *http.Request, value string, lifetime time.Duration) *http.Cookie {
	return &http.Cookie{
		Name: s.CookieName, Value: value, Domain: s.CookieDomain, Path: s.CookiePath, MaxAge: int(lifetime.Seconds()),
		HttpOnly: true, SameSite: http.SameSiteLaxMode, Secure: s.isHTTPS(r),
	}
}
