package wordpress

import (
	"cmp"
	"fmt"
	"maps"
	"net/http"
	"regexp"
	"slices"
	"strings"

	"github.com/userkit/userkit/httpapi/internal/wire"
)

type handler struct {
	site              *wire.Site
	routes            []route
	name, description string
	isWP6             bool // see Options.WordPress6
}

// A route is matched by a regular expression, not by a ServeMux, because the
// index publishes that expression and clients build their URLs from it.
type route struct {
	pattern   string
	matcher   *regexp.Regexp
	endpoints []endpoint
}

// An endpoint is what a route does for some methods. Its args are checked before
// serve runs.
type endpoint struct {
	methods []string
	args    []arg
	serve   func(*call) error
}

func newRoutes(isWP6 bool) []route {
	const (
		read      = "GET"
		create    = "POST"
		edit      = "POST PUT PATCH"
		remove    = "DELETE"
		passwords = v2Users + `/(?P<user_id>(?:[\d]+|me))/application-passwords`
	)
	on := func(methods string, serve func(*call) error, args ...arg) endpoint {
		return endpoint{strings.Fields(methods), args, serve}
	}
	at := func(pattern string, endpoints ...endpoint) route {
		return route{pattern, regexp.MustCompile("^" + strings.TrimSuffix(pattern, "/") + "/*$"), endpoints}
	}
	list, creation, deletion := listArgs, createArgs, deleteArgs
	if isWP6 {
		list, creation, deletion = listArgs6(), createArgs6(), deleteArgs6
	}
	user := []endpoint{on(read, getUser, contextArg), on(edit, updateUser, updateArgs...), on(remove, deleteUser, deletion...)}
	return []route{
		at("/", on(read, siteIndex)),
		at(v2Root, on(read, namespaceIndex)),
		at(v2Users, on(read, listUsers, list...), on(create, createUser, creation...)),
		at(v2Users+`/(?P<id>[\d]+)`, user...),
		at(v2Users+"/me", user...),
		at(passwords, on(read, listPasswords, contextArg), on(create, createPassword, newPasswordArgs...), on(remove, deletePasswords)),
		at(passwords+"/introspect", on(read, introspectPassword, contextArg)),
		at(passwords+`/(?P<uuid>[\w\-]+)`, on(read, getPassword, contextArg), on(edit, renamePassword, passwordNameArg), on(remove, deletePassword)),

		at(v1Users, on(read, listUsersV1), on(create, createUserV1)),
		at(v1Users+`/(?P<id>\d+)`, on(read, getUserV1), on(edit, updateUserV1), on(remove, deleteUserV1)),
		at(v1Users+"/me", on(read, getMeV1)),

		at(avatars+`/(?P<id>\d+)`, on(read, getAvatar, avatarSizeArg)),
		at(placeholderPath, on(read, getPlaceholder)),
	}
}

// The paths under the mount.
const (
	v2Root          = "/" + v2Namespace
	v2Users         = v2Root + "/users"
	v1Users         = "/users"
	avatars         = "/userkit/avatars"
	placeholderPath = avatars + "/placeholder"

	v2Namespace = "wp/v2"
)

func (h *handler) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	c := &call{handler: h, w: w, r: r, root: h.site.Root(r), mount: h.site.Mount(r)}
	c.isV1 = r.URL.Path == v1Users || strings.HasPrefix(r.URL.Path, v1Users+"/")
	if err := c.dispatch(); err != nil {
		c.fail(err)
	}
}

// dispatch checks in WordPress's order: credentials, route, body, parameters.
func (c *call) dispatch() (err error) {
	if c.actor, err = c.site.EnrolledCaller(c.r); err != nil {
		return err
	}
	if c.params, err = wire.ParseForm(c.r.URL.RawQuery); err != nil {
		return err
	}
	endpoint, found := c.match(c.method())
	if !found {
		return refuse(http.StatusNotFound, c.code("no_route"), "No route has this path and method.")
	}
	body, err := wire.ReadBody(c.w, c.r, wire.MaxBody)
	if err != nil {
		return err
	}
	maps.Copy(c.params, body)
	if len(c.list("_fields")) > maxFields {
		return invalidParams(faultOf("_fields", fmt.Sprintf("must have at most %d names", maxFields)))
	}
	if err := checkArgs(c.params, endpoint.args); err != nil {
		return err
	}
	return endpoint.serve(c)
}

// method lets only a POST stand for another method, so that no link or image can
// cause a write.
func (c *call) method() string {
	method := c.r.Method
	if method == http.MethodPost {
		method = strings.ToUpper(cmp.Or(c.text("_method"), c.r.Header.Get("X-HTTP-Method-Override"), method))
	}
	if method == http.MethodHead {
		return http.MethodGet
	}
	return method
}

// match finds the endpoint for the request, and keeps the variables of its path.
func (c *call) match(method string) (endpoint, bool) {
	for _, route := range c.routes {
		groups := route.matcher.FindStringSubmatch(c.r.URL.Path)
		if groups == nil {
			continue
		}
		c.pattern, c.variables = route.pattern, groups[1:]
		if method == http.MethodOptions && route.isIndexed() {
			return endpoint{serve: route.serveOptions}, true
		}
		for _, endpoint := range route.endpoints {
			if slices.Contains(endpoint.methods, method) {
				return endpoint, true
			}
		}
	}
	return endpoint{}, false
}
