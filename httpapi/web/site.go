package web

import (
	"cmp"
	"context"
	"net/http"
	"path"
	"strings"

	"github.com/userkit/userkit/httpapi/internal/wire"
	"github.com/userkit/userkit/users"
)

// A site is the handler of the pages.
type site struct {
	*wire.Site
	*look
	console bool
	mux     *http.ServeMux
}

func newSite(svc *users.Service, opts *Options) (*site, error) {
	opts = cmp.Or(opts, &Options{})
	look, err := newLook(opts)
	if err != nil {
		return nil, err
	}
	s := &site{Site: wire.NewSite(svc, (*wire.Options)(&opts.Options)), look: look, console: !opts.NoConsole, mux: http.NewServeMux()}
	s.handle(s.accountRoutes())
	if s.console {
		s.handle(consoleRoutes())
	}
	return s, nil
}

// A route is one page. GET shows it, and its forms are posted to the same path.
type route struct {
	pattern string
	serve   func(*visit) error

	absent  bool     // Config has no use for it
	public  bool     // strangers may open it
	static  bool     // it is the same for everybody
	token   bool     // a mailed token is in its URL
	needs   []string // capabilities, without which not even its body is read
	uploads int64    // the limit of a body with a file
}

func (s *site) accountRoutes() []route {
	noMail := s.Config.Mailer == nil
	return []route{
		{pattern: "/", serve: (*visit).notFound, public: true},
		{pattern: "/{$}", serve: (*visit).root, public: true},
		{pattern: "/assets/style.css", serve: s.style.serve, static: true},
		{pattern: "/assets/logo", serve: s.logo.serve, static: true},
		{pattern: "/avatars/{id}", serve: (*visit).avatar},
		{pattern: "/sign-in", serve: (*visit).signIn, public: true},
		{pattern: "/sign-out", serve: (*visit).signOut, public: true},
		{pattern: "/sign-up", serve: (*visit).signUp, public: true, absent: !s.Config.OpenRegistration},
		{pattern: "/forgot-password", serve: (*visit).forgotPassword, public: true, absent: noMail},
		{pattern: "/resend-confirmation", serve: (*visit).resendConfirmation, public: true, absent: noMail},
		{pattern: "/check-mail", serve: (*visit).checkMail, public: true, absent: noMail},
		{pattern: "/reset-password", serve: (*visit).resetPassword, public: true, token: true},
		{pattern: "/accept-invitation", serve: (*visit).acceptInvitation, public: true, token: true},
		{pattern: "/confirm-email", serve: (*visit).confirmEmail, public: true, token: true},
		{pattern: "/profile", serve: (*visit).profile, uploads: maxAvatarBody},
		{pattern: "/security", serve: (*visit).security},
		{pattern: "/sessions", serve: (*visit).sessions},
		{pattern: "/keys", serve: (*visit).keys},
		{pattern: "/delete-account", serve: (*visit).deleteAccount, absent: !s.Config.SelfDelete},
	}
}

func consoleRoutes() []route {
	staff := func(more ...string) []string { return append([]string{users.CapListUsers}, more...) }
	return []route{
		{pattern: "/admin", serve: (*visit).root, needs: staff()},
		{pattern: "/admin/users", serve: (*visit).listUsers, needs: staff()},
		{pattern: "/admin/users/new", serve: (*visit).newUser, needs: staff(users.CapCreateUsers)},
		{pattern: "/admin/users/{id}", serve: aboutUser((*visit).editUser), needs: staff(), uploads: maxAvatarBody},
		{pattern: "/admin/users/{id}/access", serve: aboutUser((*visit).userAccess), needs: staff()},
		{pattern: "/admin/users/{id}/events", serve: aboutUser((*visit).userEvents), needs: staff()},
		{pattern: "/admin/users/{id}/trash", serve: aboutUser((*visit).trashUser), needs: staff(users.CapDeleteUsers)},
		{pattern: "/admin/users/{id}/erase", serve: aboutUser((*visit).eraseUser), needs: staff(users.CapDeleteUsers)},
		{pattern: "/admin/import", serve: (*visit).importUsers, needs: staff(users.CapCreateUsers), uploads: maxImportBody},
		{pattern: "/admin/export", serve: (*visit).exportUsers, needs: staff()},
		{pattern: "/admin/events", serve: (*visit).events, needs: staff()},
	}
}

type mountKey struct{}

func (s *site) handle(routes []route) {
	for _, route := range routes {
		if route.absent {
			continue
		}
		s.mux.HandleFunc(route.pattern, func(w http.ResponseWriter, r *http.Request) {
			mount, _ := r.Context().Value(mountKey{}).(string)
			v := &visit{site: s, w: w, r: r, ctx: r.Context(), mount: mount, status: http.StatusOK}
			if err := v.follow(&route); err != nil {
				v.fail(err)
			}
		})
	}
}

const contentPolicy = "default-src 'none'; style-src 'self'; img-src 'self'; font-src 'self'; " +
	"form-action 'self'; base-uri 'none'; frame-ancestors 'none'"

func (s *site) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	header := w.Header()
	header.Set("Content-Security-Policy", contentPolicy)
	header.Set("X-Frame-Options", "DENY")
	header.Set("X-Content-Type-Options", "nosniff")
	header.Set("Referrer-Policy", "same-origin")
	header.Set("Cache-Control", "no-store")

	// Left to itself, ServeMux would redirect an untidy path to one outside the mount.
	tidy := *r.URL
	tidy.Path, tidy.RawPath = path.Clean("/"+r.URL.Path), ""
	r = r.WithContext(context.WithValue(r.Context(), mountKey{}, s.MountPath(r)))
	r.URL = &tidy
	s.mux.ServeHTTP(w, r)
}

// isLocalPath reports whether a browser would take address for a path on the
// same site. Browsers read a backslash as a slash, and skip tabs and line breaks.
func isLocalPath(address string) bool {
	pathPart, _, _ := strings.Cut(address, "?")
	return strings.HasPrefix(address, "/") && !strings.Contains(pathPart, "//") && !strings.Contains(pathPart, `\`) &&
		!strings.ContainsFunc(address, func(r rune) bool { return r < ' ' || r == 0x7f })
}

func isWebURL(address string) bool {
	scheme, _, found := strings.Cut(strings.ToLower(address), "://")
	return found && (scheme == "http" || scheme == "https")
}
