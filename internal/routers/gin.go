package routers

import (
	"net/http"

	"github.com/gin-gonic/gin"

	"github.com/userkit/userkit/httpapi"
	"github.com/userkit/userkit/httpapi/web"
	"github.com/userkit/userkit/users"
)

func withGin(svc *users.Service) http.Handler {
	r := gin.New()
	r.Any("/api/*rest", gin.WrapH(http.StripPrefix("/api", httpapi.Handler(svc, nil))))
	r.Any("/account/*rest", gin.WrapH(http.StripPrefix("/account", web.Handler(svc, nil))))

	r.GET("/hello", ginMiddleware(httpapi.RequireUser(svc, nil)), func(c *gin.Context) {
		c.String(http.StatusOK, "Hello, %s", httpapi.Caller(c.Request).User().Username)
	})
	return r
}

// ginMiddleware adapts standard middleware, for which gin has no wrapper.
func ginMiddleware(middleware func(http.Handler) http.Handler) gin.HandlerFunc {
	return func(c *gin.Context) {
		middleware(http.HandlerFunc(func(_ http.ResponseWriter, r *http.Request) {
			c.Request = r
			c.Next()
		})).ServeHTTP(c.Writer, c.Request)
		c.Abort() // the handlers have run by now, unless the request was refused
	}
}
