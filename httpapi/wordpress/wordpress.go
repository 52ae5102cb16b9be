// Package wordpress serves a [users.Service] as the users routes of the WordPress
// REST API, so that clients written for WordPress work unchanged:
//
//	svc, err := users.New(db, wordpress.Preset())
//	mux.Handle("/wp-json/", http.StripPrefix("/wp-json", wordpress.Handler(svc, nil)))
//
// It speaks version 2 (/wp/v2/users, with application passwords) and version 1
// (/users), and has the index that clients discover routes from.
//
// The Service decides who may see and do what. [Preset] gives it the roles and
// the openness of WordPress; under any other Config the routes work, and show and
// allow no more than that Config does.
package wordpress

import (
	"cmp"
	"net/http"
	"strings"

	"github.com/userkit/userkit/httpapi"
	"github.com/userkit/userkit/httpapi/internal/wire"
	"github.com/userkit/userkit/users"
)

// Options configure [Handler] and [Announce]. A nil *Options is the zero value.
type Options struct {
	httpapi.Options

	// SiteName and SiteDescription are shown to anyone, in the index. If SiteName
	// is empty, it is "userkit".
	SiteName        string
	SiteDescription string
}

// Handler serves the dialect. Mount it with [http.StripPrefix]; clients expect it
// at /wp-json. It panics if opts are malformed; see [httpapi.Options.Validate].
func Handler(svc *users.Service, opts *Options) http.Handler {
	opts = cmp.Or(opts, &Options{})
	site := wire.NewSite(svc, (*wire.Options)(&opts.Options))
	return site.CORS(&handler{
		site: site, routes: newRoutes(),
		name: cmp.Or(opts.SiteName, "userkit"), description: opts.SiteDescription,
	})
}

// Announce adds to the replies of next the Link header by which clients find the
// [Handler] that is mounted at prefix, such as "/wp-json". Wrap the site's home
// page in it, which must answer HEAD without a redirect. It panics as Handler does.
func Announce(next http.Handler, prefix string, opts *Options) http.Handler {
	opts = cmp.Or(opts, &Options{})
	if err := opts.Validate(); err != nil {
		panic(err)
	}
	site := &wire.Site{Options: wire.Options{BaseURL: strings.TrimRight(opts.BaseURL, "/")}}
	index := strings.TrimRight("/"+strings.Trim(prefix, "/"), "/") + "/"
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		w.Header().Add("Link", "<"+site.Root(r)+index+`>; rel="https://api.w.org/"`)
		next.ServeHTTP(w, r)
	})
}
