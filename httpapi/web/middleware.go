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
	if !wire.IsLocalPath(mountPath) || strings.ContainsAny(mountPath, "?#") {
		panic(fmt.Errorf("web: mountPath is %q, not a path such as /account", mountPath))
	}
	mountPath = strings.TrimSuffix(mountPath, "/")
	site := wire.NewSite(svc, (*wire.Options)(opts))
	site.ServesPages = true
	errorWriter := httpapi.NewSite(svc, opts)
	return func(next http.Handler) http.Handler {
		return site.CORS(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
			actor, err := site.Caller(r)
			switch {
			case err != nil:
				errorWriter.WriteError(w, r, err)
			case actor.IsAnonymous():
				ui.SeeOther(w, ui.SignInAddress(mountPath, returnAddress(site, r)))
			default:
				w.Header().Add("Vary", "Authorization, Cookie")
				if w.Header().Get("Cache-Control") == "" {
					w.Header().Set("Cache-Control", "private")
				}
				next.ServeHTTP(w, r.WithContext(httpapi.WithCaller(r.Context(), actor)))
			}
		}))
	}
}

// returnAddress is empty for a post, which the browser can't repeat after signing in.
func returnAddress(site *wire.Site, r *http.Request) string {
	if r.Method != http.MethodGet && r.Method != http.MethodHead {
		return ""
	}
	return site.MountPath(r) + "/" + strings.TrimPrefix(r.URL.RequestURI(), "/")
}
