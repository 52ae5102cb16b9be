// Package wire is what the native API, the dialects and the pages share:
// finding out who calls, reading bodies within limits, building URLs, and
// writing replies.
package wire

import (
	"cmp"
	"errors"
	"fmt"
	"log/slog"
	"net/http"
	"net/netip"
	"net/url"
	"slices"
	"strings"

	"github.com/userkit/userkit/users"
)

// Options is httpapi.Options, field for field, so that a pointer to one
// converts to the other.
type Options struct {
	BaseURL        string
	TrustedProxies []netip.Prefix
	AllowedOrigins []string
	CookieName     string
	CookieDomain   string
	CookiePath     string
	ReturnOrigins  []string
	PagesPath      string
	Authenticate   func(r *http.Request) (users.Actor, error)
	BasicPassword  bool
	FallbackAvatar func(user users.Profile, size int) string
}

// Validate returns an error that names each malformed option.
func (o *Options) Validate() error {
	if o == nil {
		return nil
	}
	var faults []error
	if _, ok := parseSiteURL(o.BaseURL); o.BaseURL != "" && (!ok || strings.ContainsAny(o.BaseURL, "?#")) {
		faults = append(faults, fmt.Errorf("httpapi: Options.BaseURL is %q, not a URL such as https://example.com", o.BaseURL))
	}
	for _, origin := range o.AllowedOrigins {
		if !isOrigin(origin) {
			faults = append(faults, fmt.Errorf("httpapi: Options.AllowedOrigins has %q, not an origin such as https://app.example.com", origin))
		}
	}
	if slices.ContainsFunc(o.TrustedProxies, func(proxy netip.Prefix) bool { return !proxy.IsValid() }) {
		faults = append(faults, errors.New("httpapi: Options.TrustedProxies has an invalid prefix"))
	}
	for _, origin := range o.ReturnOrigins {
		if _, isWeb := parseSiteURL(origin); !isWeb || !isOrigin(origin) {
			faults = append(faults, fmt.Errorf("httpapi: Options.ReturnOrigins has %q, not an origin such as https://app.example.com", origin))
		}
	}
	if o.PagesPath != "" && (!IsLocalPath(o.PagesPath) || strings.ContainsAny(o.PagesPath, "?#")) {
		faults = append(faults, fmt.Errorf("httpapi: Options.PagesPath is %q, not a path such as /account", o.PagesPath))
	}
	return errors.Join(append(faults, o.validateCookie()...)...)
}

func parseSiteURL(text string) (*url.URL, bool) {
	parsed, err := url.Parse(text)
	return parsed, err == nil && (parsed.Scheme == "http" || parsed.Scheme == "https") && parsed.Host != "" && parsed.User == nil
}

// isOrigin reports whether text is an origin as browsers spell it. Apps and
// extensions have schemes of their own, as in capacitor://localhost.
func isOrigin(text string) bool {
	u, err := url.Parse(text)
	switch {
	case err != nil || u.Hostname() == "" || strings.Contains(text, "*") || u.Scheme == "file":
		return false
	case u.Scheme == "http" || u.Scheme == "https":
		return text == originOf(u)
	}
	return text == u.Scheme+"://"+u.Host
}

// originOf spells an origin as browsers do.
func originOf(u *url.URL) string {
	usualPort := ":80"
	if u.Scheme == "https" {
		usualPort = ":443"
	}
	return u.Scheme + "://" + strings.TrimSuffix(strings.ToLower(u.Host), usualPort)
}

// A Site is a Service as one handler serves it. A dialect may set its exported
// fields before the first request.
type Site struct {
	Options
	Service *users.Service
	Config  users.Config // the Service's, read once
	Logger  *slog.Logger
	Sealer  Sealer // with the Config's SecretKeys

	// UnwrapBearer, if set, takes the token out of a dialect's own envelope.
	UnwrapBearer func(bearer string) string

	// DialectCookie, if set, names a cookie that is tried before CookieName.
	DialectCookie string

	// ServesPages says that the callers are people in browsers. An Authorization
	// header that proves nothing is then taken for a proxy's, and ignored.
	ServesPages bool

	basePath string // of BaseURL
	origins  *http.CrossOriginProtection
}

// NewSite panics if opts, which may be nil, are malformed.
func NewSite(svc *users.Service, opts *Options) *Site {
	if err := opts.Validate(); err != nil {
		panic(err)
	}
	s := &Site{Service: svc, Config: svc.Config(), origins: http.NewCrossOriginProtection()}
	s.Logger, s.Sealer = s.Config.Logger, siteSealer(&s.Config)
	if opts != nil {
		s.Options = *opts
	}
	s.TrustedProxies, s.AllowedOrigins = slices.Clone(s.TrustedProxies), slices.Clone(s.AllowedOrigins)
	s.ReturnOrigins = slices.Clone(s.ReturnOrigins)
	s.CookieName, s.CookiePath = cmp.Or(s.CookieName, "userkit_session"), cmp.Or(s.CookiePath, "/")
	s.BaseURL = strings.TrimRight(s.BaseURL, "/")
	trusted := slices.Clone(s.AllowedOrigins)
	if base, ok := parseSiteURL(s.BaseURL); ok {
		s.BaseURL, s.basePath, trusted = base.String(), base.EscapedPath(), append(trusted, originOf(base))
	}
	for _, origin := range trusted {
		_ = s.origins.AddTrustedOrigin(origin) // Validate has passed it
	}
	return s
}
