package main

import (
	"context"
	"io"
	"log/slog"
	"net/http"
	"time"

	"github.com/userkit/userkit/httpapi"
	"github.com/userkit/userkit/httpapi/web"
	"github.com/userkit/userkit/i18n"
	"github.com/userkit/userkit/users"
)

const (
	apiPath   = "/api"
	pagesPath = "/account"
)

// linksAt returns the URLs that mails and providers lead to, under the server's public URL.
func linksAt(public string) users.Links {
	links := web.Links(public + pagesPath)
	links.ProviderCallback = public + apiPath + "/providers/{name}/callback"
	return links
}

// A site is the server's handler while it is being put together.
type site struct {
	svc       *users.Service
	opts      httpapi.Options
	name      string
	languages *i18n.Catalog

	mux   *http.ServeMux
	pages http.Handler // serves the paths that belong to no API
	root  http.Handler // the mux, or a dialect's handler that wraps it
}

func (s *settings) routes(svc *users.Service) http.Handler {
	mux := http.NewServeMux()
	built := &site{svc: svc, opts: s.http, name: s.mail.SiteName, languages: s.mail.Languages, mux: mux, root: mux}
	built.opts.BasicPassword = s.dialect.mount != nil
	built.opts.PagesPath = pagesPath
	built.pages = built.newPages()
	built.mountAt(apiPath, httpapi.Handler(svc, &built.opts))
	if s.dialect.mount != nil {
		s.dialect.mount(built, s.dialect.path)
	}
	mux.Handle("GET /healthz", health(svc))
	mux.Handle("/", built.pages)
	return built.root
}

func (s *site) newPages() http.Handler {
	pages := http.NewServeMux()
	pages.Handle(pagesPath+"/", http.StripPrefix(pagesPath, web.Handler(s.svc, &web.Options{Options: s.opts, SiteName: s.name, Languages: s.languages})))
	toPages := http.RedirectHandler(s.opts.BaseURL+pagesPath+"/", http.StatusFound)
	pages.Handle("GET /{$}", toPages)
	pages.Handle("GET "+pagesPath, toPages) // the mux's own redirect would lose a path in the base URL
	return pages
}

// mountAt routes the prefix, and every path below it, to handler with the prefix stripped.
func (s *site) mountAt(prefix string, handler http.Handler) {
	handler = http.StripPrefix(prefix, handler)
	s.mux.Handle(prefix, handler)
	s.mux.Handle(prefix+"/", handler)
}

func health(svc *users.Service) http.HandlerFunc {
	return func(w http.ResponseWriter, r *http.Request) {
		ctx, cancel := context.WithTimeout(r.Context(), 5*time.Second)
		defer cancel()
		w.Header().Set("Content-Type", "application/json")
		w.Header().Set("Cache-Control", "no-store")
		status := "ok"
		if err := svc.Ping(ctx); err != nil {
			slog.Error("the health check failed", "err", err)
			w.WriteHeader(http.StatusServiceUnavailable)
			status = "unavailable"
		}
		_, _ = io.WriteString(w, `{"status":"`+status+"\"}\n")
	}
}
