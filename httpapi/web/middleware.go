package web

import (
	"cmp"
	"errors"
	"fmt"
	"net/http"
	"net/url"
	"strings"
	"time"

	"github.com/google/uuid"

	"github.com/userkit/userkit/httpapi"
	"github.com/userkit/userkit/httpapi/internal/wire"
	"github.com/userkit/userkit/httpapi/web/internal/ui"
	"github.com/userkit/userkit/users"
)

// RequireSignIn returns middleware for the host's own pages. It admits anybody who is
// signed in, including guests, and redirects others to the sign-in page, which then leads
// them back. Somebody who must first set up a second factor is led there in the same way.
// As with [httpapi.Identify], handlers get the user from [httpapi.Caller].
//
// mountPath is the path of the [Handler] as browsers see it, such as "/account". On a
// sibling host that shares the cookie through [httpapi.Options.CookieDomain], it is the
// Handler's URL, and the Handler must list this host in its ReturnOrigins.
//
// It panics if mountPath or opts, which may be nil, are malformed.
func RequireSignIn(svc *users.Service, mountPath string, opts *httpapi.Options) func(http.Handler) http.Handler {
	return guard(svc, mountPath, opts, func(users.Actor) error { return nil })
}

// RequireRecentSignIn is [RequireSignIn] for a sensitive page. Somebody whose sign-in is
// older than within is asked to confirm who they are, in any way that they have, and is
// then led back. If within is 0, it is users.Config.ReauthWindow. A caller who can't
// sign in again, such as an API key or an impersonator, gets 403.
func RequireRecentSignIn(svc *users.Service, mountPath string, within time.Duration, opts *httpapi.Options) func(http.Handler) http.Handler {
	return guard(svc, mountPath, opts, func(actor users.Actor) error { return svc.RequireRecentSignIn(actor, within) })
}

func guard(svc *users.Service, mountPath string, opts *httpapi.Options, admit func(users.Actor) error) func(http.Handler) http.Handler {
	onSibling := ui.IsWebURL(mountPath) && opts != nil && opts.CookieDomain != ""
	if !wire.IsLocalPath(mountPath) && !onSibling || strings.ContainsAny(mountPath, "?#") {
		panic(fmt.Errorf("web: mountPath is %q, not a path such as /account; a URL needs Options.CookieDomain", mountPath))
	}
	mountPath = strings.TrimSuffix(mountPath, "/")
	site := wire.NewSite(svc, (*wire.Options)(opts))
	site.ServesPages = true
	errorWriter := httpapi.NewSite(svc, opts)
	return func(next http.Handler) http.Handler {
		return site.CORS(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
			actor, err := site.Caller(r)
			identified := err == nil
			if identified {
				err = cmp.Or(actor.RequireUser(), admit(actor))
			}
			leadTo := func(page string) {
				ui.SeeOther(w, ui.WithQuery(mountPath+page, url.Values{"next": {returnAddress(site, r, onSibling)}}))
			}
			switch {
			case identified && actor.IsAnonymous():
				leadTo("/sign-in")
			case errors.Is(err, users.ErrEnrolmentNeeded) && actor.SessionID() != uuid.Nil:
				leadTo(ui.EnrolPath)
			case errors.Is(err, users.ErrReauthNeeded) && ui.CanReauthenticate(actor):
				leadTo(ui.ReauthenticatePath)
			case err != nil:
				site.Report(r, actor, wire.HostRoute(r), err)
				errorWriter.WriteError(w, r, err)
			default:
				wire.PassOn(w, r, actor, next)
			}
		}))
	}
}

// returnAddress is empty for a post, which the browser can't repeat after signing in.
func returnAddress(site *wire.Site, r *http.Request, absolute bool) string {
	if r.Method != http.MethodGet && r.Method != http.MethodHead {
		return ""
	}
	mount := site.MountPath(r)
	if absolute {
		mount = site.Mount(r)
	}
	return mount + "/" + strings.TrimPrefix(r.URL.RequestURI(), "/")
}
