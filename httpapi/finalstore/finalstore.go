// Package finalstore serves users as FinalStore's API does: sign-up with a name
// or as a guest, a list, and GET, PUT and DELETE with revisions in ETags.
//
// Permissions come from the Service's Config. [Preset] returns one with FinalStore's
// rules. Under any other Config the routes allow only what that Config does.
package finalstore

import (
	"cmp"
	"net/http"
	"net/url"
	"regexp"

	"github.com/userkit/userkit/httpapi"
	"github.com/userkit/userkit/httpapi/internal/wire"
	"github.com/userkit/userkit/users"
)

// Preset returns a Config that behaves like FinalStore. The roles are admin, user
// and guest. Anyone can sign up or get a guest account, people can delete their
// own account, and an administrator can choose a new user's id.
func Preset() users.Config {
	return users.Config{
		Roles:            map[string][]string{"admin": nil, "user": nil, "guest": nil},
		TopRole:          "admin",
		DefaultRole:      "user",
		GuestRole:        "guest",
		OpenRegistration: true,
		Guests:           true,
		SelfDelete:       true,
		DistinctIDs:      true,
	}
}

// Options configure [Handler]. A nil *Options is the zero value. FinalStore's
// clients send a username and password with each request, so set BasicPassword.
type Options struct {
	httpapi.Options

	// Next handles the requests for all other paths. If nil, they get a 404.
	Next http.Handler
}

// Handler serves /api/users.json, /api/users/{id}.json and PUT /users/{id}.json.
// [http.ServeMux] has no pattern for such paths, so use this handler as the
// outermost one and pass your mux as [Options.Next]. It panics if opts are invalid.
func Handler(svc *users.Service, opts *Options) http.Handler {
	opts = cmp.Or(opts, &Options{})
	site, next := wire.NewSite(svc, (*wire.Options)(&opts.Options)), opts.Next
	own := site.CORS(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		w.Header().Set("Cache-Control", "private, must-revalidate")
		c := &call{Site: site, w: w, r: r}
		if err := c.serve(); err != nil {
			c.fail(err)
		}
	}))
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if _, isOwn := route(r); isOwn || next == nil {
			own.ServeHTTP(w, r)
		} else {
			next.ServeHTTP(w, r)
		}
	})
}

var userPath = regexp.MustCompile(`^(/api)?/users/([^/]+)\.json$`)

// route returns the id in r's path, which is empty for the list.
func route(r *http.Request) (id string, isOwn bool) {
	path := r.URL.EscapedPath()
	match := userPath.FindStringSubmatch(path)
	if match == nil {
		return "", path == "/api/users.json"
	}
	id, _ = url.PathUnescape(match[2]) // EscapedPath is well formed
	isPut := r.Method == http.MethodPut ||
		r.Method == http.MethodOptions && r.Header.Get("Access-Control-Request-Method") == http.MethodPut
	return id, match[1] != "" || isPut
}

// A call is one request.
type call struct {
	*wire.Site
	w http.ResponseWriter
	r *http.Request

	id    string
	actor users.Actor
}

func (c *call) serve() error {
	handle, err := c.choose()
	if err != nil {
		return err
	}
	if c.actor, err = c.EnrolledCaller(c.r); err != nil {
		return err
	}
	if c.actor.IsAnonymous() && c.r.Method != http.MethodPost {
		return errNoCredentials
	}
	return handle()
}

func (c *call) choose() (func() error, error) {
	var isOwn bool
	if c.id, isOwn = route(c.r); !isOwn {
		return nil, refusal{http.StatusNotFound, "not_found", "no_such_endpoint"}
	}
	allowed := "GET, POST"
	handlers := map[string]func() error{"GET": c.list, "HEAD": c.list, "POST": c.signUp}
	if c.id != "" {
		allowed = "GET, PUT, DELETE"
		handlers = map[string]func() error{"GET": c.read, "HEAD": c.read, "PUT": c.put, "DELETE": c.delete}
	}
	if handle := handlers[c.r.Method]; handle != nil {
		return handle, nil
	}
	c.w.Header().Set("Allow", allowed)
	return nil, refusal{http.StatusMethodNotAllowed, "method_not_allowed", "this endpoint takes " + allowed}
}
