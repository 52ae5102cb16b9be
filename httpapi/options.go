package httpapi

import (
	"crypto/sha256"
	"fmt"
	"net/http"
	"net/netip"
	"strings"

	"github.com/userkit/userkit/httpapi/internal/wire"
	"github.com/userkit/userkit/users"
)

// Options are the HTTP settings of a handler. The API, the middleware, the
// dialects and the pages all take them, so a host usually makes one value and
// passes it to each. A nil *Options means the zero value, which is safe to use.
// The constructors panic on invalid options; call [Options.Validate] first if
// they come from user input.
type Options struct {
	// BaseURL is the public URL of the server's root, such as
	// "https://example.com". Include a path only if a proxy strips one. URLs in
	// responses consist of BaseURL, the prefix that the handler is mounted under,
	// and the route. If empty, the scheme and host are taken from the request.
	BaseURL string

	// TrustedProxies are the addresses of the reverse proxies whose
	// X-Forwarded-For header is trusted. Without them, all clients behind a proxy
	// appear to have its address, and share its rate limits.
	TrustedProxies []netip.Prefix

	// AllowedOrigins are other origins, such as "https://app.example.com", whose
	// scripts may call the handler (CORS), with or without the session cookie. The
	// origins of apps and extensions, such as "capacitor://localhost", work too.
	AllowedOrigins []string

	// CookieName is the name of the session cookie. If empty, "userkit_session".
	CookieName string

	// CookieDomain, such as "example.com", makes browsers send the session cookie
	// to that domain and all its subdomains, each of which can then act as the
	// user. If empty, the cookie goes only to the host that set it.
	CookieDomain string

	// CookiePath limits the session cookie to the URLs under a path. It must cover
	// the API, the pages and your protected routes. If empty, "/".
	CookiePath string

	// ReturnOrigins are other origins, such as "https://app.example.com", that
	// people may be sent back to after signing in. Without them, the parameter
	// "next" can only be a path on this host.
	ReturnOrigins []string

	// PagesPath is the path of the account pages as browsers see it, such as
	// "/account". If a sign-in with a provider ends at the API and needs more from
	// the person, or fails, the browser is sent on to those pages. If empty, it
	// gets the error as JSON.
	PagesPath string

	// Authenticate, if set, identifies the caller by the host's own means, and
	// usually returns the result of [users.Service.ActorFor]. If it returns the
	// anonymous actor and no error, the Authorization header and the cookie are
	// tried next.
	Authenticate func(r *http.Request) (users.Actor, error)

	// BasicPassword makes Basic authentication accept an account's password as
	// well as its API keys. Each such request costs a password hash.
	BasicPassword bool

	// FallbackAvatar, if set, returns the URL of an image for a user who has no
	// avatar, or "" for none. The image should be a square of size pixels. Fields
	// of user that the caller may not see are zero. See [Gravatar].
	FallbackAvatar func(user users.Profile, size int) string
}

// Validate returns an error that lists every invalid option, or nil.
func (o *Options) Validate() error { return (*wire.Options)(o).Validate() }

// Gravatar is a function for [Options.FallbackAvatar] that returns an image on
// gravatar.com. That site then learns who views whose profile. The URL contains
// a hash of the user's email, so callers who may not see the email get no URL.
func Gravatar(user users.Profile, size int) string {
	if user.Email == "" {
		return ""
	}
	return fmt.Sprintf("https://gravatar.com/avatar/%x?s=%d&d=mp", sha256.Sum256([]byte(strings.ToLower(user.Email))), size)
}
