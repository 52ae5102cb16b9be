// Package mail words and delivers the mails of package users. [SMTP] hands them
// to a server, and [Folder] writes them to files for development. Give either to
// the service as users.Config.Mailer.
//
// Each mail has a text and an HTML part. [Options.Templates] changes their words
// and looks.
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

	"github.com/userkit/userkit/users"
)

// Options adjust a mailer. A nil *Options means the defaults.
type Options struct {
	// From is the sender, as "hello@example.com" or "Example <hello@example.com>".
	// See [NewSMTP] and [NewFolder] for the default.
	From string

	// SiteName is what the mails call the site. It defaults to the name in From,
	// then to the host of the mail's link, then to the domain of From.
	SiteName string

	// Templates replaces built-in templates, file by file. For each
	// users.MailKind, its root may have KIND.subject and KIND.txt, for
	// text/template, and KIND.html, for html/template; layout.txt and layout.html
	// define what the kinds share. If KIND.html is empty, the mail is text only.
	//
	// A template gets SiteName, Name (how to greet the user), User, To, Link,
	// Token, ValidFor (in words, such as "1 hour") and NewEmail; those for the
	// body also get Subject.
	Templates fs.FS

	// TLS is for a private certificate authority or a client certificate. If it
	// is set, [SMTP] insists on TLS on loopback too.
	TLS *tls.Config

	// Timeout bounds each attempt of [SMTP] to deliver a mail. The default is 15
	// seconds.
	Timeout time.Duration

	// RetryWaits are the pauses of [SMTP] before it tries again after a temporary
	// failure. Nil means 1, 4 and 10 seconds; an empty slice means no retries.
	// A users.Service allows each mail 5 minutes in all.
	RetryWaits []time.Duration
}

// A composer makes messages. It is what the mailers share.
type composer struct {
	from      *netmail.Address
	siteName  string
	templates map[users.MailKind]templates
}

func newComposer(opts *Options, defaultFrom string) (composer, error) {
	from, err := netmail.ParseAddress(cmp.Or(opts.From, defaultFrom))
	if err != nil {
		return composer{}, fmt.Errorf("mail: the sender (From) must be an address such as Example <hello@example.com>: %w", err)
	}
	siteName := oneLine(cmp.Or(opts.SiteName, from.Name))
	from.Name = cmp.Or(from.Name, siteName)
	loaded, err := loadTemplates(opts.Templates)
	return composer{from: from, siteName: siteName, templates: loaded}, err
}

func (c composer) compose(m users.Mail, encoding gomail.Encoding) (*gomail.Msg, error) {
	kind, known := c.templates[m.Kind]
	if !known {
		return nil, fmt.Errorf("mail: there is no template for mails of the kind %q", m.Kind)
	}
	to, err := netmail.ParseAddress(m.To)
	if err != nil {
		return nil, fmt.Errorf("mail: the recipient is not an address: %w", err)
	}
	domain := c.from.Address[strings.LastIndexByte(c.from.Address, '@')+1:]
	words, err := kind.render(newView(m, cmp.Or(c.siteName, hostOf(m.Link), domain)))
	if err != nil {
		return nil, err
	}

	msg := gomail.NewMsg(gomail.WithEncoding(encoding), gomail.WithNoDefaultUserAgent())
	msg.FromMailAddress(c.from)
	msg.ToMailAddress(to)
	msg.Subject(words.subject)
	msg.SetDate()
	msg.SetMessageIDWithValue(rand.Text() + "@" + domain)
	msg.SetGenHeader("Auto-Submitted", "auto-generated") // no out-of-office replies
	msg.SetBodyString(gomail.TypeTextPlain, crlf.Replace(words.text))
	if words.html != "" {
		msg.AddAlternativeString(gomail.TypeTextHTML, crlf.Replace(words.html))
	}
	return msg, nil
}

var crlf = strings.NewReplacer("\r\n", "\r\n", "\r", "\r\n", "\n", "\r\n")
