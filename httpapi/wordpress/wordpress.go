// Package wordpress serves a [users.Service] as the users routes of the WordPress
// REST API, so that clients written for WordPress work unchanged:
//
//	svc, err := users.New(db, wordpress.Preset())
//	mux.Handle("/wp-json/", http.StripPrefix("/wp-json", wordpress.Handler(svc, nil)))
//
// It implements version 2 (/wp/v2/users, with application passwords), version 1
// (/users), and the index from which clients discover the routes.
//
// Permissions come from the Service's Config. [Preset] returns one with the roles
// and the public profiles of WordPress. The routes also work under any other
// Config, and then show and allow only what that Config does.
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

	// SiteName and SiteDescription appear in the API's index, which is public. An
	// empty SiteName means [users.Config.SiteName], or else "userkit".
	SiteName        string
	SiteDescription string

	// WordPress6 makes version 2 behave as WordPress 6 itself does, wherever that
	// differs from the API's documentation: in the default order, the format of
	// registered_date, and the errors of create and delete, among others. Most
	// clients were written against WordPress itself, so new hosts should set it.
	// The manual's page on WordPress lists the differences.
	WordPress6 bool
}

// Handler returns the WordPress API for svc. Mount it with [http.StripPrefix];
// clients expect it at /wp-json. It panics if opts are invalid; see
// [httpapi.Options.Validate].
func Handler(svc *users.Service, opts *Options) http.Handler {
	opts = cmp.Or(opts, &Options{})
	site := wire.NewSite(svc, (*wire.Options)(&opts.Options))
	h := &handler{
		site: site, routes: newRoutes(opts.WordPress6), isWP6: opts.WordPress6,
		name: cmp.Or(opts.SiteName, svc.Config().SiteName, "userkit"), description: opts.SiteDescription,
	}
	return wire.Mountable(site.CORS(h), "wp", "users", "userkit")
}

// Announce wraps next and adds a Link header to its responses, from which
// WordPress clients discover the API. prefix is the path that [Handler] is mounted
// under, such as "/wp-json". Use it on the site's home page, which must answer
// HEAD requests without a redirect. It panics if opts are invalid.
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
