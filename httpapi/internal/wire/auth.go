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

// sessionPrefix starts the token of every session.
const sessionPrefix = "uks_"

// Caller returns who makes a request: by the host's function, the Authorization
// header or the cookie, in that order, or else the anonymous actor. The actor
// has r's client, also beside an error.
//
// A wrong Authorization header is users.ErrUnauthenticated, but a dead cookie is
// only anonymous. A write from another origin is ErrCrossOrigin, unless it has a
// bearer token, which no browser adds by itself.
func (s *Site) Caller(r *http.Request) (users.Actor, error) {
	from := s.Anonymous(r)
	if err := s.CheckOrigin(r); err != nil {
		return from, err
	}
	actor, err := s.identify(r, from)
	if err != nil {
		return from, Reported(err)
	}
	return actor, nil
}

// CheckOrigin is the part of Caller that refuses a write from another origin,
// for a route that needs no caller.
func (s *Site) CheckOrigin(r *http.Request) error {
	if scheme, _ := authorization(r); scheme == "bearer" && !s.meantForProxy(r) || s.origins.Check(r) == nil {
		return nil
	}
	return &users.Error{Kind: users.ErrForbidden, Reason: ErrCrossOrigin, Message: "requests from that origin are not allowed"}
}

// authorization splits the header. The scheme is in lower case.
func authorization(r *http.Request) (scheme, proof string) {
	scheme, proof, _ = strings.Cut(r.Header.Get("Authorization"), " ")
	return strings.ToLower(scheme), strings.TrimSpace(proof)
}

func (s *Site) identify(r *http.Request, from users.Actor) (users.Actor, error) {
	if s.Authenticate != nil {
		if actor, err := s.Authenticate(r); err != nil || !actor.IsAnonymous() {
			return actor.WithClient(from.Client()), err
		}
	}
	switch scheme, proof := authorization(r); {
	case scheme == "":
		return s.byCookie(r, from)
	case s.meantForProxy(r):
		return s.behindProxy(r, from)
	case scheme == "bearer":
		return s.byBearer(r, from, proof)
	}
	return s.byBasic(r, from)
}

// meantForProxy reports whether the Authorization header holds nothing that this
// site takes. A proxy with a login of its own passes such a header on with every
// request.
func (s *Site) meantForProxy(r *http.Request) bool {
	switch scheme, proof := authorization(r); scheme {
	case "bearer":
		return s.ServesPages && !strings.HasPrefix(proof, sessionPrefix) && !strings.HasPrefix(proof, users.KeyPrefix)
	case "basic":
		// A browser sends a password only to whoever has asked for one, and we never do.
		// Trying it would count as a wrong guess on every page.
		takesPasswords := s.BasicPassword && (!s.ServesPages || !isFromBrowser(r))
		_, secret, _ := r.BasicAuth()
		return !takesPasswords && !strings.HasPrefix(asKey(secret), users.KeyPrefix)
	}
	return true
}

// behindProxy ignores the Authorization header and uses the cookie. A program that has
// no cookie probably meant the header for us, and is told what is wrong with it.
func (s *Site) behindProxy(r *http.Request, from users.Actor) (users.Actor, error) {
	actor, err := s.byCookie(r, from)
	if err == nil && actor.IsAnonymous() && !s.ServesPages && !isFromBrowser(r) {
		return from, s.errBadHeader()
	}
	return actor, err
}

// isFromBrowser reads headers that any client can forge, so it must never grant access.
// Browsers send Sec-Fetch-Site only over https and to localhost.
func isFromBrowser(r *http.Request) bool {
	return r.Header.Get("Sec-Fetch-Site") != "" || strings.Contains(r.Header.Get("Accept"), "text/html") ||
		strings.HasPrefix(r.UserAgent(), "Mozilla/") && r.Header.Get("Referer") != ""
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
	login, secret, _ := r.BasicAuth()
	if key := asKey(secret); strings.HasPrefix(key, users.KeyPrefix) {
		actor, err := s.Service.Authenticate(r.Context(), from, users.Proof{Login: login, Token: users.Secret(key)})
		// Only a short one could be a password that happens to start like a key.
		if !s.BasicPassword || !errors.Is(err, users.ErrUnauthenticated) || len(key) > len(users.KeyPrefix)+50 {
			return actor, err
		}
	}
	if secret == "" || strings.TrimSpace(login) == "" {
		return from, s.errBadHeader()
	}
	actor, err := s.Service.Authenticate(r.Context(), from, users.Proof{Login: login, Password: users.Secret(secret)})
	if s.ServesPages && errors.Is(err, users.ErrUnauthenticated) {
		return s.byCookie(r, from)
	}
	return actor, PointToKeys(err)
}

// asKey removes spaces, since WordPress clients may send a key in groups of four.
func asKey(secret string) string { return strings.ReplaceAll(secret, " ", "") }

func (s *Site) errBadHeader() error {
	secret := "one of that user's API keys"
	if s.BasicPassword {
		secret = "the password or " + secret
	}
	return unauthenticated("the Authorization header must be Bearer with a token, or Basic with a username and " + secret)
}

func unauthenticated(message string) error {
	return &users.Error{Kind: users.ErrUnauthenticated, Message: message}
}
