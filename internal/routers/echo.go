package routers

import (
	"net/http"

	"github.com/labstack/echo/v5"

	"github.com/userkit/userkit/httpapi"
	"github.com/userkit/userkit/httpapi/web"
	"github.com/userkit/userkit/users"
)

func withEcho(svc *users.Service) http.Handler {
	e := echo.New()
	e.Any("/api/*", echo.WrapHandler(http.StripPrefix("/api", httpapi.Handler(svc, nil))))
	e.Any("/account/*", echo.WrapHandler(http.StripPrefix("/account", web.Handler(svc, nil))))

	e.GET("/hello", func(c *echo.Context) error {
		return c.String(http.StatusOK, "Hello, "+httpapi.Caller(c.Request()).User().Username)
	}, echo.WrapMiddleware(httpapi.RequireUser(svc, nil)))
	return e
}
