package httpapi

import (
	"maps"
	"net/http"
	"path"
	"slices"
	"strings"

	"github.com/userkit/userkit/httpapi/internal/wire"
	"github.com/userkit/userkit/users"
)

// Handler returns the JSON API for svc. Mount it under any prefix with
// [http.StripPrefix], or with chi's Mount. opts may be nil. Handler panics if they
// are invalid; see [Options.Validate].
func Handler(svc *users.Service, opts *Options) http.Handler {
	site := wire.NewSite(svc, (*wire.Options)(opts))
	mux := http.NewServeMux()
	var firstSegments []string
	for pattern, methods := range routes {
		firstSegments = append(firstSegments, strings.Split(pattern, "/")[1])
		mux.Handle(pattern, resource{site, methods})
	}
	mux.Handle("/", resource{site: site})
	return wire.Mountable(site.CORS(withoutRedirects(mux, resource{site: site})), firstSegments...)
}

// routes is the whole API. openapi.json describes each entry.
var routes = map[string]methods{
	"/users":        {"GET": on(anyone, listUsers), "POST": on(signedIn, createUser)},
	"/users/import": {"POST": upload(holding(users.CapCreateUsers), importUsers)},
	"/users/export": {"GET": on(signedIn, exportUsers)},
	"/users/{user}": {
		"GET": on(anyone, getUser), "PATCH": on(signedIn, updateUser), "PUT": on(signedIn, updateUser), "DELETE": on(signedIn, deleteUser),
	},
	"/users/{user}/restore":       {"POST": on(signedIn, restoreUser)},
	"/users/{user}/password":      {"POST": on(signedIn, changePassword)},
	"/users/{user}/pending-email": {"DELETE": on(signedIn, withdrawEmailChange)},
	"/users/{user}/invitations":   {"POST": on(signedIn, invite)},
	"/users/{user}/avatar":        {"GET": on(anyone, getAvatar), "PUT": upload(signedIn, putAvatar), "DELETE": on(signedIn, deleteAvatar)},
	"/users/{user}/sessions":      {"GET": on(signedIn, listSessions), "DELETE": on(signedIn, revokeSessions)},
	"/users/{user}/sessions/{id}": {"DELETE": on(signedIn, revokeSession)},
	"/users/{user}/keys":          {"GET": on(signedIn, listKeys), "POST": on(signedIn, createKey), "DELETE": on(signedIn, revokeKeys)},
	"/users/{user}/keys/{id}":     {"DELETE": on(signedIn, revokeKey)},

	"/sessions":                    {"POST": on(asStranger, signIn)},
	"/sessions/current":            {"DELETE": on(signedIn, signOut)},
	"/registrations":               {"POST": on(anyoneEvenStale, register)},
	"/guests":                      {"POST": on(asStranger, createGuest)},
	"/password-resets":             {"POST": on(anyoneEvenStale, requestReset)},
	"/password-resets/confirm":     {"POST": on(asStranger, confirmReset)},
	"/email-verifications":         {"POST": on(anyoneEvenStale, requestVerification)},
	"/email-verifications/confirm": {"POST": on(asStranger, confirmEmail)},

	"/roles":        {"GET": on(signedIn, listRoles)},
	"/groups":       {"GET": on(signedIn, listGroups)},
	"/events":       {"GET": on(signedIn, listEvents)},
	"/outbox":       {"GET": on(signedIn, listOutbox)},
	"/openapi.json": {"GET": on(asStranger, describe)},
}

type methods map[string]route

// A route serves a call that its guard has let in. An error that it returns is
// the reply.
type route struct {
	guard   guard
	serve   func(*call) error
	uploads bool // serve reads the body itself
}

func on(guard guard, serve func(*call) error) route { return route{guard: guard, serve: serve} }

// upload is for a route that takes a file. The Service would refuse the same
// callers as its guard does, but only after the upload.
func upload(guard guard, serve func(*call) error) route {
	return route{guard: guard, serve: serve, uploads: true}
}

func (m methods) allow() string {
	names := slices.Collect(maps.Keys(m))
	if slices.Contains(names, http.MethodGet) {
		names = append(names, http.MethodHead)
	}
	slices.Sort(names)
	return strings.Join(names, ", ")
}

// A resource picks the method itself, since ServeMux would refuse in plain
// text. One with no methods is not found.
type resource struct {
	site    *wire.Site
	methods methods
}

func (res resource) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	method := r.Method
	if method == http.MethodHead {
		method = http.MethodGet
	}
	c := &call{Site: res.site, w: w, r: r, ctx: r.Context()}
	switch route, found := res.methods[method]; {
	case found:
		if err := c.run(route); err != nil {
			problemOf(c.Explain(w, r, err)).send(w)
		}
	case len(res.methods) > 0:
		allow := res.methods.allow()
		w.Header().Set("Allow", allow)
		problemOf(&users.Error{Kind: "method_not_allowed", Message: "this route takes " + allow}, http.StatusMethodNotAllowed).send(w)
	default:
		message := "there is no such route; " + c.MountPath(r) + "/openapi.json lists them"
		problemOf(&users.Error{Kind: users.ErrNotFound, Message: message}, http.StatusNotFound).send(w)
	}
}

// withoutRedirects keeps untidy paths from mux, which would redirect them to a
// place outside the prefix that it is mounted under.
func withoutRedirects(mux, notFound http.Handler) http.Handler {
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if !strings.HasPrefix(r.URL.Path, "/") { // the prefix was stripped with its last slash
			r = r.Clone(r.Context())
			r.URL.Path, r.URL.RawPath = "/"+r.URL.Path, ""
		}
		if r.URL.Path != path.Clean(r.URL.Path) {
			notFound.ServeHTTP(w, r)
			return
		}
		mux.ServeHTTP(w, r)
	})
}
