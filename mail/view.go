package mail

import (
	"cmp"
	"html/template"
	"net/url"
	"strings"
	"time"

	"github.com/userkit/userkit/i18n"
	"github.com/userkit/userkit/users"
)

// A view is what a template sees.
type view struct {
	SiteName, Subject string
	Language, Dir     string
	Name              string
	User              users.User
	To, NewEmail      string
	Link              template.URL // from the host's configuration, so an app's own scheme is fine
	Token, SignInCode string
	ValidFor          string
	Data              map[string]string
	NoPasswordSignIn  bool
	IfNotYou          string // what to do about a change that the user didn't make
}

func newView(m users.Mail, siteName string, lang *i18n.Language) view {
	return view{
		SiteName:   siteName,
		Language:   lang.Tag(),
		Dir:        lang.Dir(),
		Name:       oneLine(cmp.Or(m.User.Name, m.User.FirstName, m.User.Username)),
		User:       m.User,
		To:         m.To,
		NewEmail:   m.NewEmail,
		Link:       template.URL(m.Link),
		Token:      string(m.Token),
		SignInCode: string(m.Code),
		ValidFor:   inWords(m.ValidFor, lang),
		Data:       m.Data,

		NoPasswordSignIn: m.NoPasswordSignIn,
		IfNotYou:         ifNotYou(m, siteName, lang),
	}
}

func ifNotYou(m users.Mail, siteName string, lang *i18n.Language) string {
	if m.NoPasswordSignIn {
		return lang.Text("If you know of this, there is nothing to do. If not, someone else may be using your account: tell the people who run {site}.", siteName)
	}
	return lang.Text("If you know of this, there is nothing to do. If not, someone else may be using your account: change your password and tell the people who run {site}.", siteName)
}

// WithLink lets a host's own mail use the layout's button.
func (v view) WithLink(link string) view {
	v.Link = template.URL(link)
	return v
}

func oneLine(text string) string { return strings.Join(strings.Fields(text), " ") }

func hostOf(link users.Secret) string {
	parsed, err := url.Parse(string(link))
	if err != nil || !strings.HasPrefix(parsed.Scheme, "http") {
		return ""
	}
	return parsed.Hostname()
}

// inWords uses the largest unit that divides d. It is empty under a second.
func inWords(d time.Duration, lang *i18n.Language) string {
	switch d = d.Truncate(time.Second); {
	case d <= 0:
		return ""
	case d%(24*time.Hour) == 0:
		return lang.Duration(d)
	case d%time.Hour == 0:
		return lang.Text("{count} hour|{count} hours", int64(d/time.Hour))
	case d%time.Minute == 0:
		return lang.Text("{count} minute|{count} minutes", int64(d/time.Minute))
	}
	return lang.Text("{count} second|{count} seconds", int64(d/time.Second))
}
