package wire

import (
	"errors"
	"net/http"
	"strings"

	"github.com/userkit/userkit/users"
)

// ErrCrossOrigin is the Reason, with users.ErrForbidden, for a write that a
// page of another origin made a browser send.
const ErrCrossOrigin users.Reason = "cross_origin"

// Caller returns who makes a request: by the host's function, the Authorization
// header or the cookie, in that order, or else the anonymous actor. The actor
// has r's client, also beside an error.
//
// A wrong Authorization header is users.ErrUnauthenticated, but a dead cookie is
// only anonymous. A write from another origin is ErrCrossOrigin, unless it has a
// bearer token, which no browser adds by itself.
func (s *Site) Caller(r *http.Request) (users.Actor, error) {
	from := s.Anonymous(r)
	actor, err := s.identify(r, from)
	if err != nil {
		return from, err
	}
	return actor, nil
}

// CheckOrigin is the part of Caller that refuses a write from another origin,
// for a route that needs no caller.
func (s *Site) CheckOrigin(r *http.Request) error {
	if scheme, _ := authorization(r); strings.EqualFold(scheme, "Bearer") || s.origins.Check(r) == nil {
		return nil
	}
	return &users.Error{Kind: users.ErrForbidden, Reason: ErrCrossOrigin, Message: "requests from that origin are not allowed"}
}

func authorization(r *http.Request) (scheme, proof string) {
	scheme, proof, _ = strings.Cut(r.Header.Get("Authorization"), " ")
	return scheme, strings.TrimSpace(proof)
}

func (s *Site) identify(r *http.Request, from users.Actor) (users.Actor, error) {
	if err := s.CheckOrigin(r); err != nil {
		return from, err
	}
	if s.Authenticate != nil {
		if actor, err := s.Authenticate(r); err != nil || !actor.IsAnonymous() {
			return actor.WithClient(from.Client()), err
		}
	}
	switch scheme, proof := authorization(r); {
	case strings.EqualFold(scheme, "Bearer"):
		return s.byBearer(r, from, proof)
	case scheme != "":
		return s.byBasic(r, from)
	}
	cookie, _ := r.Cookie(s.CookieName)
	if cookie == nil || cookie.Value == "" {
		return from, nil
	}
	actor, err := s.Service.Authenticate(r.Context(), from, users.Proof{Token: users.Secret(cookie.Value)})
	if errors.Is(err, users.ErrUnauthenticated) {
		return from, nil
	}
	return actor, err
}

func (s *Site) byBearer(r *http.Request, from users.Actor, token string) (users.Actor, error) {
	if s.UnwrapBearer != nil {
		token = s.UnwrapBearer(token)
	}
	if token == "" {
		return from, unauthenticated("the bearer token is empty or malformed")
	}
	return s.Service.Authenticate(r.Context(), from, users.Proof{Token: users.Secret(token)})
}

func (s *Site) byBasic(r *http.Request, from users.Actor) (users.Actor, error) {
	login, secret, ok := r.BasicAuth()
	if !ok || secret == "" {
		return from, unauthenticated("the Authorization header must be Bearer and a token, or Basic")
	}
	// WordPress clients may send a key in spaced groups.
	if key := strings.ReplaceAll(secret, " ", ""); strings.HasPrefix(key, users.KeyPrefix) {
		actor, err := s.Service.Authenticate(r.Context(), from, users.Proof{Login: login, Token: users.Secret(key)})
		// Only a short one could be a password that happens to start like a key.
		if !s.BasicPassword || !errors.Is(err, users.ErrUnauthenticated) || len(key) > len(users.KeyPrefix)+50 {
			return actor, err
		}
	}
	if !s.BasicPassword || strings.TrimSpace(login) == "" {
		return from, unauthenticated("Basic authentication takes a username and one of that user's API keys")
	}
	return s.Service.Authenticate(r.Context(), from, users.Proof{Login: login, Password: users.Secret(secret)})
}

func unauthenticated(message string) error {
	return &users.Error{Kind: users.ErrUnauthenticated, Message: message}
}

// SetCookie hands a new session to a browser.
func (s *Site) SetCookie(w http.ResponseWriter, r *http.Request, in users.SignedIn) {
	s.writeCookie(w, r, string(in.Token), int(in.Session.ExpiresAt.Sub(in.Session.CreatedAt).Seconds()))
}

// ClearCookie has a browser forget its session.
func (s *Site) ClearCookie(w http.ResponseWriter, r *http.Request) { s.writeCookie(w, r, "", -1) }

func (s *Site) writeCookie(w http.ResponseWriter, r *http.Request, value string, maxAge int) {
	http.SetCookie(w, &http.Cookie{
		Name: s.CookieName, Value: value, Path: "/", MaxAge: maxAge,
		HttpOnly: true, SameSite: http.SameSiteLaxMode, Secure: s.isHTTPS(r),
	})
}
