// Package web serves pages for people: signing in and up, the pages that mails
// lead to, a person's own account, and a console for staff.
//
//	mux.Handle("/account/", http.StripPrefix("/account", web.Handler(svc, nil)))
//
// Give [Links] to users.Config.Links, so that mails lead here, and guard the
// host's own pages with [RequireSignIn].
//
// The pages are rendered on the server, need no JavaScript except for passkeys, and
// load nothing from other sites. They keep no state of their own and act as whoever is signed in,
// so they show and do only what the Service allows.
package web

import (
	"cmp"
	"embed"
	"errors"
	"fmt"
	"io/fs"
	"net/http"
	"strings"

	"github.com/userkit/userkit/httpapi"
	"github.com/userkit/userkit/httpapi/internal/wire"
	"github.com/userkit/userkit/httpapi/web/internal/account"
	"github.com/userkit/userkit/httpapi/web/internal/console"
	"github.com/userkit/userkit/httpapi/web/internal/theme"
	"github.com/userkit/userkit/httpapi/web/internal/ui"
	"github.com/userkit/userkit/i18n"
	"github.com/userkit/userkit/users"
)

// Options adjust the pages. A nil *Options is the zero value.
type Options struct {
	// Options should be the same as the API's, so that both use the same session
	// cookie. The pages ignore FallbackAvatar, and show initials instead.
	httpapi.Options

	// SiteName is shown at the top of every page. If empty, it is
	// [users.Config.SiteName], or else "Accounts".
	SiteName string

	// HomeURL is where the name and the logo lead: a path that starts with a
	// slash, or an http or https URL. If empty, the root of the pages.
	HomeURL string

	// Logo is an SVG, PNG, JPEG, GIF or WebP image, which is also the pages' icon.
	// If nil, a plain mark in the accent colour.
	Logo []byte

	// Accent is the colour of buttons and links, as "#rgb" or "#rrggbb". Text is
	// shaded from it to stay legible, in light and dark. If empty, "#4f46e5".
	Accent string

	// Templates holds files that replace the built-in templates of the same name,
	// and optionally "extra.css", which is added to the stylesheet. They are read
	// once. The page docs/pages.md lists their names and data.
	Templates fs.FS

	// Languages are those that the pages are offered in. Each visitor gets that of their
	// locale, or else of their browser. If nil, the pages are in English.
	Languages *i18n.Catalog

	// NoConsole leaves out the console, and serves only the account pages.
	NoConsole bool
}

// Validate returns an error that names each malformed option and template.
func (o *Options) Validate() error {
	if o == nil {
		return nil
	}
	_, err := o.theme()
	return err
}

//go:embed templates
var templates embed.FS

// theme checks every option, and returns the theme that they describe.
func (o *Options) theme() (*theme.Theme, error) {
	var homeErr error
	if o.HomeURL != "" && !wire.IsLocalPath(o.HomeURL) && !ui.IsWebURL(o.HomeURL) {
		homeErr = fmt.Errorf("web: Options.HomeURL is %q, not a path such as / or a URL such as https://example.com", o.HomeURL)
	}
	t, err := theme.New(theme.Options{Logo: o.Logo, Accent: o.Accent, BuiltIn: templates, Custom: o.Templates, Funcs: ui.TemplateFuncs})
	return t, errors.Join(o.Options.Validate(), homeErr, err)
}

// Handler returns the pages. Mount it under any prefix with [http.StripPrefix].
// Its root leads staff to the console, other users to their profile, and
// strangers to sign-in. It panics if opts are malformed; see [Options.Validate].
func Handler(svc *users.Service, opts *Options) http.Handler {
	opts = cmp.Or(opts, &Options{})
	look, err := opts.theme()
	if err != nil {
		panic(err)
	}
	sections := []ui.Section{console.Section(svc.Config()), account.Section(svc.Config())}
	if opts.NoConsole {
		sections = sections[1:]
	}
	site := ui.NewSite(wire.NewSite(svc, (*wire.Options)(&opts.Options)), ui.Options{
		Name: cmp.Or(opts.SiteName, svc.Config().SiteName, "Accounts"), HomeURL: opts.HomeURL,
		Theme: look, Languages: opts.Languages, Sections: sections,
	})
	return wire.Mountable(site, site.FirstSegments()...)
}

// Links returns the pages that mails and providers lead to, for users.Config.Links. mountURL
// is the absolute URL of the [Handler], such as "https://example.com/account".
func Links(mountURL string) users.Links {
	mountURL = strings.TrimRight(mountURL, "/")
	return users.Links{
		ResetPassword:    mountURL + "/reset-password",
		AcceptInvitation: mountURL + "/accept-invitation",
		ProviderCallback: mountURL + "/providers/{name}/callback",
		SignInCode:       mountURL + "/sign-in-code",
		ConfirmEmail:     mountURL + "/confirm-email",
	}
}
