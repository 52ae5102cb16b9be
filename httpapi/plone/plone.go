// Package plone serves users as Plone's REST API does: @users, @portrait,
// @roles, @login, @login-renew and @logout, with or without the ++api++ segment.
//
// Permissions come from the Service's Config. [Preset] returns one with Plone's
// rules. Under any other Config the routes allow only what that Config does.
package plone

import (
	"cmp"
	"errors"
	"maps"
	"net/http"
	"net/url"
	"slices"
	"strings"
	"time"

	"github.com/userkit/userkit/httpapi"
	"github.com/userkit/userkit/httpapi/internal/wire"
	"github.com/userkit/userkit/users"
)

// Preset returns a Config that behaves like a new Plone site. It has Plone's
// seven roles, user ids that stay the same when the username changes, public
// portraits, tokens that last 12 hours and reset links that last 7 days. As in
// Plone, people can change their own email or password without giving the
// current password.
//
// For Plone's self-registration set OpenRegistration, and for "email as login
// name" set EmailLogin. To withdraw the permission "Set own password", set
// Password.NoSelfChange.
func Preset() users.Config {
	return users.Config{
		Roles: map[string][]string{
			"Contributor": nil, "Editor": nil, "Member": nil, "Reader": nil, "Reviewer": nil, "Manager": nil,
			"Site Administrator": {
				users.CapListUsers, users.CapCreateUsers, users.CapEditUsers, users.CapDeleteUsers, users.CapPromoteUsers,
			},
		},
		TopRole:            "Manager",
		DefaultRole:        "Member",
		PinExternalID:      true,
		InsecureSkipReauth: true,
		Visibility:         users.Visibility{Avatars: true},
		Lifetimes:          users.Lifetimes{Session: 12 * time.Hour, Reset: 7 * 24 * time.Hour},
	}
}

// Options configure [Handler]. A nil *Options is the zero value. Set
// BasicPassword if clients send a username and password with each request.
type Options struct {
	httpapi.Options
}

// Handler returns the API of one Plone site. Mount it with [http.StripPrefix]
// under the site's path. It panics if opts are invalid.
func Handler(svc *users.Service, opts *Options) http.Handler {
	opts = cmp.Or(opts, &Options{})
	site := wire.NewSite(svc, (*wire.Options)(&opts.Options))
	site.UnwrapBearer = unwrapToken
	properties := extraProperties(&site.Config)
	h := site.CORS(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		c := &call{Site: site, properties: properties, w: w, r: r, root: site.Mount(r), path: strings.TrimSuffix(r.URL.EscapedPath(), "/")}
		if err := c.serve(); err != nil {
			c.fail(err)
		}
	}))
	return wire.Mountable(h, "++api++", "@users", "@portrait", "@roles", "@login", "@login-renew", "@logout")
}

// A call is one request.
type call struct {
	*wire.Site
	w http.ResponseWriter
	r *http.Request

	properties []users.ProfileField // see extraProperties

	root  string // the site's URL
	path  string // below root, escaped, and without ++api++
	route string // the key into routes
	id    string // the path's second segment
	actor users.Actor
}

type methods map[string]func(*call) error

var routes = map[string]methods{
	"@users":                  {"GET": needs(users.CapListUsers, (*call).list), "POST": (*call).create},
	"@users/*":                {"GET": (*call).read, "PATCH": (*call).update, "DELETE": needs(users.CapDeleteUsers, (*call).delete)},
	"@users/*/reset-password": {"POST": (*call).resetPassword},
	"@portrait":               {"GET": (*call).portrait},
	"@portrait/*":             {"GET": (*call).portrait},
	"@roles":                  {"GET": needs(users.CapListUsers, (*call).roles)},
	"@login":                  {"POST": (*call).login},
	"@login-renew":            {"POST": (*call).renew},
	"@logout":                 {"POST": (*call).logout},
}

// needs gives Plone's 401 to callers who lack a capability, signed in or not.
func needs(capability string, serve func(*call) error) func(*call) error {
	return func(c *call) error {
		if !c.actor.Can(capability) {
			return errUnauthorized()
		}
		return serve(c)
	}
}

func (c *call) serve() error {
	c.route = c.parsePath()
	route := routes[c.route]
	if route == nil {
		return flat(http.StatusNotFound, "NotFound", "there is no such endpoint")
	}
	method := c.r.Method
	if method == http.MethodHead {
		method = http.MethodGet
	}
	if route[method] == nil {
		allowed := strings.Join(slices.Sorted(maps.Keys(route)), ", ")
		c.w.Header().Set("Allow", allowed)
		return flat(http.StatusMethodNotAllowed, "MethodNotAllowed", "this endpoint takes "+allowed)
	}
	if err := c.identify(); err != nil {
		return err
	}
	return route[method](c)
}

// identify treats a caller with wrong credentials as anonymous, as Plone does.
func (c *call) identify() (err error) {
	c.actor, err = c.EnrolledCaller(c.r)
	switch {
	case isBadCredentials(err), c.actor.MustEnrol() && (c.route == "@login" || c.route == "@logout"):
		return nil
	case errors.Is(err, users.ErrSecondFactorNeeded):
		return flat(http.StatusUnauthorized, "Unauthorized", users.Explain(err).Message)
	}
	return err
}

// parsePath settles c.path and c.id, and returns the key into routes.
func (c *call) parsePath() string {
	escaped := strings.Split(strings.TrimPrefix(c.path, "/"), "/")
	segments := make([]string, len(escaped))
	for i, segment := range escaped {
		segments[i], _ = url.PathUnescape(segment) // EscapedPath is well formed
	}
	if segments[0] == "++api++" {
		escaped, segments = escaped[1:], segments[1:]
	}
	c.path = "/" + strings.Join(escaped, "/")
	if len(segments) > 1 && segments[1] != "" {
		c.id, segments[1] = segments[1], "*"
	}
	if slices.ContainsFunc(segments, func(s string) bool { return strings.Contains(s, "/") }) {
		return ""
	}
	return strings.Join(segments, "/")
}

// isBadCredentials reports whether Plone would treat the caller as anonymous after err.
func isBadCredentials(err error) bool {
	return errors.Is(err, users.ErrUnauthenticated) || errors.Is(err, users.ErrDisabled) || errors.Is(err, users.ErrUnverified)
}

func (c *call) noContent() error {
	wire.WriteStatus(c.w, http.StatusNoContent)
	return nil
}
