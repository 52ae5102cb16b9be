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
			c.fail(err)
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
