package web

import (
	"fmt"
	"net/http"
	"strings"

	"github.com/userkit/userkit/httpapi"
	"github.com/userkit/userkit/httpapi/internal/wire"
	"github.com/userkit/userkit/httpapi/web/internal/ui"
	"github.com/userkit/userkit/users"
)

// RequireSignIn returns middleware for the host's own pages. It admits anybody who is
// signed in, including guests, and redirects others to the sign-in page, which then leads
// them back. As with [httpapi.Identify], handlers get the user from [httpapi.Caller].
//
// mountPath is the path of the [Handler] as browsers see it, such as "/account".
// It panics if that or opts, which may be nil, are malformed.
func RequireSignIn(svc *users.Service, mountPath string, opts *httpapi.Options) func(http.Handler) http.Handler {
	if !ui.IsLocalPath(mountPath) || strings.ContainsAny(mountPath, "?#") {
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
			// Only a GET has a return address: after signing in, the browser can't repeat a post.
			var back string
			if r.Method == http.MethodGet || r.Method == http.MethodHead {
				back = site.MountPath(r) + "/" + strings.TrimPrefix(r.URL.RequestURI(), "/")
			}
			ui.SeeOther(w, ui.SignInAddress(mountPath, back))
		}))
	}
}
