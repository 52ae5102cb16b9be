package main

import (
	"cmp"
	"errors"
	"net"
	"net/netip"
	"os"
	"strings"

	"github.com/userkit/userkit/httpapi"
	"github.com/userkit/userkit/i18n"
	"github.com/userkit/userkit/mail"
	"github.com/userkit/userkit/signin/passkey"
	"github.com/userkit/userkit/users"
)

// settings are the flags of serve.
type settings struct {
	target
	flags *flags

	addr, statsAddr string
	http            httpapi.Options

	mailDir, smtpURL string
	mail             mail.Options

	languages i18n.Options
	passkeys  passkey.Options
}

func defineServe(f *flags) *settings {
	s := &settings{flags: f}
	f.targetVar(&s.target)

	f.StringVar(&s.addr, "addr", "127.0.0.1:8080", "listen on this `HOST:PORT`; port 0 takes a free one")
	f.StringVar(&s.statsAddr, "stats-addr", "", "serve counts and timings as JSON on this private `HOST:PORT`")
	f.StringVar(&s.http.BaseURL, "base-url", "", "the public `URL`, for links in mails and replies (default from -addr)")
	f.listVar("trusted-proxies", "believe X-Forwarded-For from this `LIST` of addresses and CIDR ranges", s.trustProxy)
	f.listVar("allowed-origins", "let pages from this `LIST` of origins call the API (CORS)", appendTo(&s.http.AllowedOrigins))
	f.listVar("return-origins", "after signing in, people may be sent back to this `LIST` of origins", appendTo(&s.http.ReturnOrigins))
	f.StringVar(&s.http.CookieName, "cookie-name", "", "the session cookie's `NAME` (default userkit_session)")
	f.StringVar(&s.http.CookieDomain, "cookie-domain", "", "send the session cookie to this `DOMAIN` and all its subdomains\n(default only the host that set it)")

	f.StringVar(&s.smtpURL, "smtp", "", "send mail through this `URL`: smtp://user:password@host:587 or smtps://...")
	f.StringVar(&s.mailDir, "mail-dir", "", "write each mail to an .eml file in `DIR` instead (default users.db.mail,\n"+
		"after the database's file, or else a temporary folder)")
	f.StringVar(&s.mail.From, "mail-from", "", "the sender's `ADDRESS`, such as \"Acme <hello@acme.example>\"")
	f.StringVar(&s.mail.SiteName, "site-name", "", "the `NAME` that mails and pages call the site")

	f.listVar("languages", "offer pages and mails in this `LIST` of languages, such as en,de;\nthe first is the fallback (default all)",
		appendTo(&s.languages.Languages))
	f.Func("messages", "add or replace texts with the files in `DIR`, such as de.json", func(dir string) error {
		s.languages.Messages = os.DirFS(dir)
		return nil
	})

	f.StringVar(&s.passkeys.Domain, "passkey-domain", "", "bind passkeys to this `DOMAIN`, a parent of the site's host (default that host)")
	f.listVar("passkey-origins", "let this `LIST` of other origins use the passkeys", appendTo(&s.passkeys.Origins))

	f.strictnessVar(&s.target)
	f.accountRulesVar(&s.target)
	f.serverRulesVar(&s.target)
	return s
}

func (s *settings) trustProxy(text string) error {
	prefix, err := netip.ParsePrefix(text)
	if addr, notAddr := netip.ParseAddr(text); notAddr == nil {
		prefix, err = addr.Unmap().Prefix(addr.Unmap().BitLen())
	}
	if err != nil {
		return errors.New("want addresses or ranges, such as 127.0.0.1,10.0.0.0/8")
	}
	s.http.TrustedProxies = append(s.http.TrustedProxies, prefix)
	return nil
}

// optionsOfHTTP rewords the errors of [httpapi.Options.Validate] for the command line.
var optionsOfHTTP = strings.NewReplacer("httpapi: ", "", "Options.BaseURL", "-base-url", "Options.AllowedOrigins", "-allowed-origins",
	"Options.ReturnOrigins", "-return-origins", "Options.CookieName", "-cookie-name", "Options.CookieDomain", "-cookie-domain")

// check validates the settings that can't be checked while one flag is parsed.
func (s *settings) check() error {
	if _, _, err := net.SplitHostPort(s.addr); err != nil {
		return misuse("-addr is %q; want HOST:PORT, such as 127.0.0.1:8080, or :8080 for every interface", s.addr)
	}
	s.http.BaseURL = strings.TrimRight(s.http.BaseURL, "/")
	if err := s.http.Validate(); err != nil {
		return misuse("%s", optionsOfHTTP.Replace(err.Error()))
	}
	if err := s.file.checkProviders(s.config()); err != nil {
		return usageError{err}
	}
	if err := checkSecondFactorRule(s.config()); err != nil {
		return err
	}
	catalog, err := i18n.New(&s.languages)
	if err != nil {
		return misuse("%w (see -languages and -messages)", err)
	}
	s.mail.Languages = catalog
	if s.smtpURL == "" || s.mailDir == "" {
		return nil
	}
	switch smtp, dir := s.flags.sources["smtp"], s.flags.sources["mail-dir"]; {
	case smtp == dir:
		return misuse("-smtp and -mail-dir are both set; mail can go to only one of them")
	case dir > smtp:
		s.smtpURL = ""
	}
	return nil
}

func (s *settings) publicURL(local string) string { return cmp.Or(s.http.BaseURL, local) }

// newService returns the Service of a server that this machine reaches at local.
func (s *settings) newService(db users.Store, local string, mailer users.Mailer, ring keyRing) (_ *users.Service, err error) {
	cfg := s.config()
	cfg.SiteName, cfg.Mailer, cfg.Links = s.mail.SiteName, mailer, linksAt(s.publicURL(local))
	cfg.SecretKeys, cfg.Providers = ring.keys, s.file.providers
	if cfg.Passkeys, err = s.newPasskeys(local); err != nil {
		return nil, err
	}
	return newService(db, cfg)
}
