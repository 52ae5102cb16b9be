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

// Options say how a handler meets HTTP. The native API, the middleware, the
// dialects and the pages all take them, so a host usually has one value. A nil
// *Options is the zero value, which is safe. A handler panics when it is made
// with malformed options; see [Options.Validate].
type Options struct {
	// BaseURL is the public URL of the server's root, such as
	// "https://example.com", with a path only if a proxy strips one. URLs in
	// replies start with it, followed by the prefix that the handler is mounted
	// under. If empty, the scheme and host are the request's.
	BaseURL string

	// TrustedProxies are the peers whose X-Forwarded-For is believed. Without
	// them, all clients behind a proxy share its address, and its rate limits.
	TrustedProxies []netip.Prefix

	// AllowedOrigins are other origins, such as "https://app.example.com", whose
	// pages may call the handler (CORS), with the cookie too.
	AllowedOrigins []string

	// CookieName names the session cookie. If empty, "userkit_session".
	CookieName string

	// Authenticate, if set, is the host's own authentication, usually by way of
	// [users.Service.ActorFor]. If it returns the anonymous actor and no error,
	// tokens and the cookie are tried next.
	Authenticate func(r *http.Request) (users.Actor, error)

	// BasicPassword accepts an account's password in Basic authentication, and
	// not only an API key. Each such request costs a password hash.
	BasicPassword bool

	// FallbackAvatar, if set, gives the URL of a square image, size pixels wide,
	// for a user who has no avatar, or "" for none. It gets only what the caller
	// may see of the user. See [Gravatar].
	FallbackAvatar func(user users.Profile, size int) string
}

// Validate returns an error that names each malformed option.
func (o *Options) Validate() error { return (*wire.Options)(o).Validate() }

// Gravatar is an [Options.FallbackAvatar] that leads to gravatar.com, which
// then learns who looks at whom. Its URL stands for the user's email, so it is
// given only to callers who may see that.
func Gravatar(user users.Profile, size int) string {
	if user.Email == "" {
		return ""
	}
	return fmt.Sprintf("https://gravatar.com/avatar/%x?s=%d&d=mp", sha256.Sum256([]byte(strings.ToLower(user.Email))), size)
}
