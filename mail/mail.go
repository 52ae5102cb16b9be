// Package mail renders and delivers the emails that package users sends, such as
// password resets and invitations. [SMTP] sends them through a mail server, and
// [Folder] writes them to files for development. Set either one as
// users.Config.Mailer.
//
// Each mail has a plain text part and an HTML part. Use [Options.Templates] to
// change their wording and design.
package mail

import (
	"cmp"
	"crypto/rand"
	"crypto/tls"
	"fmt"
	"io/fs"
	netmail "net/mail"
	"strings"
	"time"

	gomail "github.com/wneessen/go-mail"

	"github.com/userkit/userkit/i18n"
	"github.com/userkit/userkit/users"
)

// Options configure a mailer. A nil *Options means the defaults.
type Options struct {
	// From is the sender, as "hello@example.com" or "Example <hello@example.com>".
	// See [NewSMTP] and [NewFolder] for the default.
	From string

	// SiteName is the name of the site as the mails show it. It defaults to
	// [users.Config.SiteName], then to the display name in From, then to the host of the
	// mail's link, then to the domain of From.
	SiteName string

	// Templates holds files, at its root, that replace the built-in templates of
	// the same name. Each users.MailKind has three: KIND.subject and KIND.txt for
	// text/template, and KIND.html for html/template. layout.txt and layout.html
	// define the parts that all kinds share. If KIND.html is empty, that mail has
	// no HTML part. Files for any other kind, of which KIND.html is optional, serve
	// the host's own mails; see users.Service.SendMail.
	//
	// A template's data has the fields SiteName, Name (the name to greet the user
	// by), User, To, Link, Token, ValidFor (in words, such as "1 hour"), NewEmail,
	// SignInCode, Data, NoPasswordSignIn, IfNotYou, Language and Dir. The templates of
	// the body also get Subject. The function t translates a message, as
	// i18n.Language.Text does.
	Templates fs.FS

	// Languages translates the mails. Each is in the language of the user's locale,
	// or else of the request that caused it. If nil, all are in English.
	Languages *i18n.Catalog

	// TLS configures the connections of [SMTP], for example with a private
	// certificate authority or a client certificate. If it is set, TLS is required
	// even of a server on loopback.
	TLS *tls.Config

	// HelloName is the name that [SMTP] greets the server with, in EHLO. It defaults
	// to the URL's parameter "hello", then to the machine's name if that has a dot,
	// then to the connection's own IP address.
	HelloName string

	// Timeout is the time limit of each attempt that [SMTP] makes to deliver a
	// mail. The default is 15 seconds.
	Timeout time.Duration

	// RetryWaits are how long [SMTP] waits before each retry after a temporary
	// failure. Nil means 1, 4 and 10 seconds; an empty slice means no retries.
	// A users.Service cancels a Send after 5 minutes, these waits included.
	RetryWaits []time.Duration
}

// A composer makes messages. It is what the mailers share.
type composer struct {
	from      *netmail.Address
	siteName  string
	templates map[users.MailKind]templates
	languages *i18n.Catalog
}

func newComposer(opts *Options, defaultFrom string) (composer, error) {
	from, err := netmail.ParseAddress(cmp.Or(opts.From, defaultFrom))
	if err != nil {
		return composer{}, fmt.Errorf("mail: the sender (From) must be an address such as Example <hello@example.com>: %w", err)
	}
	from.Address = withASCIIDomain(from.Address)
	loaded, err := loadTemplates(opts.Templates)
	return composer{from: from, siteName: opts.SiteName, templates: loaded, languages: opts.Languages}, err
}

func (c composer) compose(m users.Mail, encoding gomail.Encoding) (*gomail.Msg, error) {
	kind, known := c.templates[m.Kind]
	if !known {
		return nil, fmt.Errorf("mail: there is no template for mails of the kind %q", m.Kind)
	}
	to, err := netmail.ParseAddress(m.To)
	if err != nil {
		return nil, fmt.Errorf("mail: the recipient is not an address: %w; %w", err, users.ErrUndeliverable)
	}
	to.Address = withASCIIDomain(to.Address)
	domain := c.from.Address[strings.LastIndexByte(c.from.Address, '@')+1:]
	lang := c.languages.Match(m.User.Locale, m.AcceptLanguage)
	siteName := oneLine(cmp.Or(c.siteName, m.SiteName, c.from.Name))
	words, err := kind.render(m, cmp.Or(siteName, hostOf(m.Link), unicodeDomain(domain)), lang)
	if err != nil {
		return nil, err
	}

	msg := gomail.NewMsg(gomail.WithEncoding(encoding), gomail.WithNoDefaultUserAgent())
	msg.FromMailAddress(&netmail.Address{Name: cmp.Or(c.from.Name, siteName), Address: c.from.Address})
	msg.ToMailAddress(to)
	msg.Subject(words.subject)
	msg.SetDate()
	msg.SetMessageIDWithValue(rand.Text() + "@" + domain)
	msg.SetGenHeader("Auto-Submitted", "auto-generated") // no out-of-office replies
	msg.SetGenHeader("Content-Language", lang.Tag())
	msg.SetBodyString(gomail.TypeTextPlain, crlf.Replace(words.text))
	if words.html != "" {
		msg.AddAlternativeString(gomail.TypeTextHTML, crlf.Replace(words.html))
	}
	return msg, nil
}

var crlf = strings.NewReplacer("\r\n", "\r\n", "\r", "\r\n", "\n", "\r\n")
