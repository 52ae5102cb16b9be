package main

import (
	"net/http"

	"github.com/userkit/userkit/httpapi/finalstore"
	"github.com/userkit/userkit/httpapi/o2r"
	"github.com/userkit/userkit/httpapi/plone"
	"github.com/userkit/userkit/httpapi/wordpress"
	"github.com/userkit/userkit/usercsv"
	"github.com/userkit/userkit/users"
)

// A dialect is one choice for -compat.
type dialect struct {
	name, title string
	path        string // where its API is
	preset      func() users.Config
	mount       func(s *site, path string)
	csv         usercsv.ImportOptions // how the original reads a file
}

// dialects starts with the default.
var dialects = []dialect{
	{name: "none", preset: func() users.Config { return users.Config{} }},
	{name: "wordpress", title: "WordPress", path: "/wp-json", preset: wordpress.Preset, mount: mountWordPress(false)},
	{
		name: "plone", title: "Plone", path: "/plone", preset: plone.Preset,
		mount: func(s *site, path string) { s.mountAt(path, plone.Handler(s.svc, &plone.Options{Options: s.opts})) },
		csv:   usercsv.ImportOptions{IDIsUsername: true, OmitGroups: []string{"AuthenticatedUsers"}},
	},
	{
		name: "o2r", title: "o2r", path: "/api/v1", preset: o2r.Preset,
		mount: func(s *site, path string) { s.mountAt(path, o2r.Handler(s.svc, &o2r.Options{Options: s.opts})) },
	},
	{
		name: "finalstore", title: "FinalStore", path: "/api/users.json", preset: finalstore.Preset,
		mount: func(s *site, _ string) {
			s.root = finalstore.Handler(s.svc, &finalstore.Options{Options: s.opts, Next: s.mux})
		},
	},
	{name: "wordpress6", title: "WordPress", path: "/wp-json", preset: wordpress.Preset, mount: mountWordPress(true)},
}

func mountWordPress(likeWordPress6 bool) func(*site, string) {
	return func(s *site, path string) {
		opts := &wordpress.Options{Options: s.opts, SiteName: s.name, WordPress6: likeWordPress6}
		s.mountAt(path, wordpress.Handler(s.svc, opts))
		s.pages = wordpress.Announce(s.pages, path, opts)
		// The client wpapi looks for the link with a HEAD that follows no redirect.
		s.mux.Handle("HEAD /{$}", wordpress.Announce(http.HandlerFunc(func(http.ResponseWriter, *http.Request) {}), path, opts))
	}
}
