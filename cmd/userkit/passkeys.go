package main

import (
	"net/netip"
	"net/url"
	"strings"

	"github.com/userkit/userkit/signin/passkey"
	"github.com/userkit/userkit/users"
)

// passkeySite returns the URL that passkeys are made for. Browsers refuse them
// on an IP address, so a server on loopback is named localhost.
func (s *settings) passkeySite(local string) string {
	site, err := url.Parse(s.publicURL(local))
	if err != nil {
		return ""
	}
	if ip, err := netip.ParseAddr(site.Hostname()); err == nil && ip.IsLoopback() {
		site.Host = strings.TrimSuffix("localhost:"+site.Port(), ":")
	}
	return site.String()
}

// newPasskeys returns the verifier of passkeys, or nil where they can't work. That
// is a fault only if the operator has given one of their flags.
func (s *settings) newPasskeys(local string) (users.PasskeyVerifier, error) {
	opts := s.passkeys
	opts.URL, opts.SiteName = s.passkeySite(local), s.mail.SiteName
	verifier, err := passkey.New(opts)
	switch {
	case err == nil:
		return verifier, nil
	case opts.Domain != "" || len(opts.Origins) > 0:
		return nil, misuse("%w (see -base-url, -passkey-domain and -passkey-origins)", err)
	}
	return nil, nil
}
