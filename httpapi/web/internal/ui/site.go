// Package ui is what the account pages and the console share: routing, finding
// out who visits, forms, rendering and the security headers.
package ui

import (
	"context"
	"maps"
	"net/http"
	"path"
	"strings"

	"github.com/userkit/userkit/httpapi/internal/wire"
	"github.com/userkit/userkit/httpapi/web/internal/theme"
	"github.com/userkit/userkit/i18n"
)

// Options describe a Site. Their values are valid already.
type Options struct {
	Name      string // heads every page
	HomeURL   string // if empty, the root of the pages
	Theme     *theme.Theme
	Languages *i18n.Catalog // nil for English alone
	Sections  []Section
}

// A Section is a group of pages with a menu of its own.
type Section struct {
	Routes  []Route
	Flashes map[Flash]string // the message for each name

	// Menu returns the items that a signed-in visitor can use, which may be none.
	Menu func(*Visit) Menu

	// Language, if set, may choose another language than the visitor's for these pages.
	Language func(*Visit) *i18n.Language
}

// A Route is one page. GET shows it, and its forms are posted to the same path.
type Route struct {
	Pattern string // for http.ServeMux
	Serve   func(*Visit) error

	Disabled         bool     // the configuration turns the page off, so it answers 404
	Public           bool     // it can be opened without signing in
	BeforeEnrolment  bool     // it is open to somebody who must first set up a second factor
	ProviderCallback bool     // a post to it comes from the provider's site
	TokenInURL       bool     // its URL holds a mailed token
	Capabilities     []string // required of the visitor, and checked before the body is read
	MaxUpload        int64    // the size limit of a body, for a page that takes files

	static   bool                        // the reply is the same for everybody, so the visitor isn't identified
	language func(*Visit) *i18n.Language // its section's
}

// A Site is the handler of the pages.
type Site struct {
	*wire.Site
	policy  string // the Content-Security-Policy
	opts    Options
	mux     *http.ServeMux
	routes  map[string]*Route // by pattern
	flashes map[Flash]string
}

// NewSite returns a handler that serves the sections, and the files that they share.
func NewSite(base *wire.Site, opts Options) *Site {
	base.ServesPages = true
	s := &Site{Site: base, policy: contentPolicy(base.ReturnOrigins), opts: opts, mux: http.NewServeMux(), routes: map[string]*Route{}, flashes: maps.Clone(sharedFlashes)}
	s.handle(Section{Routes: []Route{
		{Pattern: "/", Serve: (*Visit).NotFound, Public: true},
		{Pattern: "/{$}", Serve: (*Visit).RedirectHome, Public: true},
		{Pattern: "/assets/style.css", Serve: serveAsset(opts.Theme.Style), static: true},
		{Pattern: "/assets/passkeys.js", Serve: serveAsset(opts.Theme.Script), static: true},
		{Pattern: "/assets/logo", Serve: serveAsset(opts.Theme.Logo), static: true},
		{Pattern: "/stop-impersonating", Serve: (*Visit).stopImpersonating, Public: true, Disabled: !base.Config.Impersonation},
		{Pattern: "/avatars/{id}", Serve: (*Visit).avatar, BeforeEnrolment: true},
	}})
	for _, section := range opts.Sections {
		s.handle(section)
	}
	return s
}

// FirstSegments returns the first segment of each route's path, such as "admin".
func (s *Site) FirstSegments() (segments []string) {
	for pattern := range s.routes {
		if first := strings.Split(pattern, "/")[1]; first != "" && first != "{$}" {
			segments = append(segments, first)
		}
	}
	return segments
}

type mountKey struct{}

func (s *Site) handle(section Section) {
	maps.Copy(s.flashes, section.Flashes)
	for _, route := range section.Routes {
		route.language = section.Language
		if route.Disabled {
			continue
		}
		s.routes[route.Pattern] = &route
		s.mux.HandleFunc(route.Pattern, func(w http.ResponseWriter, r *http.Request) {
			mount, _ := r.Context().Value(mountKey{}).(string)
			v := &Visit{Site: s, W: w, R: r, Ctx: r.Context(), Prefix: mount, Status: http.StatusOK, route: &route}
			v.chooseLanguage() // by the browser, until the visitor is known
			if err := v.serve(); err != nil {
				v.fail(err)
			}
		})
	}
}

// serveAsset lets browsers keep a file for good if its URL names its version.
func serveAsset(a theme.Asset) func(*Visit) error {
	return func(v *Visit) error {
		if v.Query("v") == a.Version {
			v.W.Header().Set("Cache-Control", "public, max-age=31536000, immutable")
		}
		if !wire.NotModified(v.W, v.R, `"`+a.Version+`"`) {
			v.W.Header().Set("Content-Type", a.ContentType)
			_, _ = v.W.Write(a.Data) // it fails only if the client has gone
		}
		return nil
	}
}

// contentPolicy allows the return origins as form targets, because browsers hold the
// redirect after a post to form-action too.
func contentPolicy(returnOrigins []string) string {
	return "default-src 'none'; style-src 'self'; img-src 'self'; font-src 'self'; base-uri 'none'; frame-ancestors 'none'; " +
		strings.Join(append([]string{"form-action 'self'"}, returnOrigins...), " ")
}

func (s *Site) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	header := w.Header()
	header.Set("Content-Security-Policy", s.policy)
	header.Set("X-Frame-Options", "DENY")
	header.Set("X-Content-Type-Options", "nosniff")
	header.Set("Referrer-Policy", "same-origin")
	header.Set("Cache-Control", "no-store")

	// Clean the path here: ServeMux would redirect to the clean path, without the mount's prefix.
	clean := *r.URL
	clean.Path, clean.RawPath = path.Clean("/"+r.URL.Path), ""
	r = r.WithContext(context.WithValue(r.Context(), mountKey{}, s.MountPath(r)))
	r.URL = &clean
	s.mux.ServeHTTP(w, r)
}
