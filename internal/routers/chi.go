package routers

import (
	"fmt"
	"net/http"

	"github.com/go-chi/chi/v5"

	"github.com/userkit/userkit/httpapi"
	"github.com/userkit/userkit/httpapi/web"
	"github.com/userkit/userkit/users"
)

func withChi(svc *users.Service) http.Handler {
	r := chi.NewRouter()
	r.Mount("/api", httpapi.Handler(svc, nil))
	r.Mount("/account", web.Handler(svc, nil))

	r.With(httpapi.RequireUser(svc, nil)).Get("/hello", func(w http.ResponseWriter, r *http.Request) {
		fmt.Fprint(w, "Hello, ", httpapi.Caller(r).User().Username)
	})
	return r
}
