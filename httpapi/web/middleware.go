package web

import (
	"fmt"
	"net/http"
	"strings"

	"github.com/userkit/userkit/httpapi"
	"github.com/userkit/userkit/httpapi/internal/wire"
	"github.com/userkit/userkit/users"
)

// RequireSignIn returns middleware for the host's own pages. It lets in whoever
// is signed in, guests too, and sends the rest to sign in and then back. It is
// otherwise like [httpapi.Identify], so [httpapi.Caller] tells who calls.
//
// mountPath is the path of the [Handler] as browsers see it, such as "/account".
// It panics if that or opts, which may be nil, are malformed.
func RequireSignIn(svc *users.Service, mountPath string, opts *httpapi.Options) func(http.Handler) http.Handler {
	if !isLocalPath(mountPath) || strings.ContainsAny(mountPath, "?#") {
		panic(fmt.Errorf("web: mountPath is %q, not a path such as /account", mountPath))
	}
	mountPath = strings.TrimSuffix(mountPath, "/")
	site, identify := wire.NewSite(svc, (*wire.Options)(opts)), httpapi.Identify(svc, opts)
	return func(next http.Handler) http.Handler {
		return identify(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
			if !httpapi.Caller(r).IsAnonymous() {
				next.ServeHTTP(w, r)
				return
			}
			// A browser comes back with GET, which the target of a form may not answer.
			var back string
			if r.Method == http.MethodGet || r.Method == http.MethodHead {
				back = site.MountPath(r) + "/" + strings.TrimPrefix(r.URL.RequestURI(), "/")
			}
			seeOther(w, signInAddress(mountPath, back))
		}))
	}
}
