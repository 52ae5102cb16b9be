// Package o2r serves users as the o2r web API does: a public list of ids, a view
// that depends on the caller's level, changes of level, whoami and logout.
//
// Permissions come from the Service's Config. [Preset] returns one with o2r's
// rules. Under any other Config the routes allow only what that Config does.
package o2r

import (
	"cmp"
	"errors"
	"net/http"
	"net/url"
	"strings"

	"github.com/userkit/userkit/httpapi"
	"github.com/userkit/userkit/httpapi/internal/wire"
	"github.com/userkit/userkit/users"
)

// CookieName is the name of the cookie in which o2r's clients send their session
// token. [Handler] tries it before the cookie that its Options name. To have the
// native API set it at sign-in, use it as [httpapi.Options.CookieName].
const CookieName = "connect.sid"

// Preset returns a Config that behaves like o2r. Anyone can read every user's
// public profile and external id. Users of level 500 or more can read all fields,
// and can set levels up to their own. The first administrator has level 1000.
func Preset() users.Config {
	const editor, admin = 500, 1000
	return users.Config{
		Levels:     map[string]int{users.CapListUsers: editor, users.CapPromoteUsers: editor},
		TopLevel:   admin,
		Visibility: users.Visibility{Cards: users.CardsAll, Fields: users.FieldExternalID, RevealUnknown: true},
	}
}

// Options configure [Handler]. A nil *Options is the zero value.
type Options struct {
	httpapi.Options
}

// Handler serves /user, /user/{id}, /auth/whoami and /auth/logout. Mount it
// with [http.StripPrefix] under /api/v1. It panics if opts are invalid.
func Handler(svc *users.Service, opts *Options) http.Handler {
	opts = cmp.Or(opts, &Options{})
	site := wire.NewSite(svc, (*wire.Options)(&opts.Options))
	site.DialectCookie = CookieName
	h := site.CORS(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		c := &call{Site: site, w: w, r: r}
		if err := c.serve(); err != nil {
			c.fail(err)
		}
	}))
	return wire.Mountable(h, "user", "auth")
}

// A call is one request.
type call struct {
	*wire.Site
	w http.ResponseWriter
	r *http.Request

	actor users.Actor // see identify
}

func (c *call) serve() error {
	path := strings.TrimSuffix(c.r.URL.EscapedPath(), "/")
	escapedID, isUser := strings.CutPrefix(path, "/user/")
	isUser = isUser && escapedID != "" && !strings.Contains(escapedID, "/")
	id, _ := url.PathUnescape(escapedID) // EscapedPath is well formed
	reads := c.r.Method == http.MethodGet || c.r.Method == http.MethodHead
	switch {
	case !isUser && path != "/user" && path != "/auth/whoami" && path != "/auth/logout":
		return refusal{http.StatusNotFound, "there is no such endpoint"}
	case isUser && reads:
		return c.view(id)
	case isUser && c.r.Method == http.MethodPatch:
		return c.setLevel(id)
	case isUser:
		return c.refuseMethod("GET, PATCH")
	case !reads:
		return c.refuseMethod("GET")
	case path == "/user":
		return c.list()
	case path == "/auth/logout":
		return c.logout()
	}
	return c.whoami()
}

// identify treats a caller with wrong or expired credentials as anonymous, as o2r does.
// It returns the refusals that the caller can act on, such as a missing second factor.
func (c *call) identify() (err error) {
	c.actor, err = c.EnrolledCaller(c.r)
	switch {
	case errors.Is(err, users.ErrSecondFactorNeeded):
		return refusal{http.StatusUnauthorized, users.Explain(err).Message}
	case errors.Is(err, users.ErrUnauthenticated), errors.Is(err, users.ErrDisabled), errors.Is(err, users.ErrUnverified):
		return nil
	}
	return err
}

func isRefusal(err error) bool {
	return errors.Is(err, users.ErrUnauthenticated) || errors.Is(err, users.ErrForbidden)
}

// A refusal is an error reply.
type refusal struct {
	status  int
	message string
}

func (r refusal) Error() string { return r.message }

// The refusals whose words o2r fixes.
var (
	errBadLevel    = refusal{http.StatusBadRequest, "parameter 'level' could not be parsed as an integer"}
	errNobody      = refusal{http.StatusUnauthorized, "not authenticated"}
	errAnonymous   = refusal{http.StatusUnauthorized, "user is not authenticated"}
	errLevelTooLow = refusal{http.StatusForbidden, "user level does not allow edit"}
	errNoUser      = refusal{http.StatusNotFound, "no user with this id"}
)

func (c *call) refuseMethod(allowed string) error {
	c.w.Header().Set("Allow", allowed)
	return refusal{http.StatusMethodNotAllowed, "this endpoint takes " + allowed}
}

func (c *call) fail(err error) {
	reply, ok := errors.AsType[refusal](err)
	switch {
	case ok:
	case errors.Is(err, users.ErrUnauthenticated):
		reply = errAnonymous
	case errors.Is(err, users.ErrOutranked):
		reply = errLevelTooLow
	case errors.Is(err, users.ErrNotFound), errors.Is(err, users.ErrTrashed):
		reply = errNoUser
	default:
		shown, status := c.Explain(c.w, c.r, err)
		reply = refusal{status, shown.Error()}
	}
	c.Report(c.r, c.actor, "/user", wire.AsForbidden(err, reply.status))
	wire.WriteJSON(c.w, reply.status, map[string]string{"error": reply.message})
}
