package mail

import (
	"cmp"
	"crypto/tls"
	"errors"
	"net"
	"net/netip"
	"net/url"
	"strconv"
	"strings"
)

// A protection says how a connection gets its TLS.
type protection int

const (
	startTLSRequired protection = iota
	startTLSIfOffered
	implicitTLS
	noTLS
)

// A server is what an SMTP URL says.
type server struct {
	host, address string
	protection    protection
	tls           *tls.Config
	login         *url.Userinfo // nil for none
	from, hello   string
}

// parseServer never quotes the URL: if it is malformed, any part may be a piece
// of the password.
func parseServer(rawURL string, tlsConfig *tls.Config) (server, error) {
	const form = "mail: the SMTP URL must be like smtp://user:password@host:587 or smtps://user:password@host:465, " +
		"with signs such as / ? # % in the password percent-encoded"
	u, err := url.Parse(rawURL)
	if err != nil || (u.Scheme != "smtp" && u.Scheme != "smtps") || u.Hostname() == "" || len(u.Path) > 1 || u.Fragment != "" {
		return server{}, errors.New(form)
	}
	query, err := url.ParseQuery(u.RawQuery)
	from, hello, insecure := query.Get("from"), query.Get("hello"), query.Get("insecure")
	query.Del("from")
	query.Del("hello")
	query.Del("insecure")
	if err != nil || len(query) > 0 {
		return server{}, errors.New(form + "; its only parameters are from, hello and insecure")
	}

	s := server{host: asciiDomain(u.Hostname()), login: u.User, from: from, hello: hello}
	if s.from == "" && strings.Contains(u.User.Username(), "@") {
		s.from = u.User.Username()
	}
	if s.protection, err = protectionOf(u, insecure, tlsConfig != nil); err != nil {
		return server{}, err
	}
	port := cmp.Or(u.Port(), map[string]string{"smtp": "587", "smtps": "465"}[u.Scheme])
	if n, err := strconv.ParseUint(port, 10, 16); err != nil || n == 0 {
		return server{}, errors.New("mail: the port in the SMTP URL must be from 1 to 65535")
	}
	s.address = net.JoinHostPort(s.host, port)
	s.tls = cmp.Or(tlsConfig, &tls.Config{}).Clone()
	s.tls.ServerName = cmp.Or(s.tls.ServerName, s.host)
	return s, nil
}

func protectionOf(u *url.URL, insecureParameter string, hasTLSConfig bool) (protection, error) {
	insecure, err := strconv.ParseBool(cmp.Or(insecureParameter, "false"))
	switch {
	case err != nil:
		return 0, errors.New("mail: insecure in the SMTP URL must be true or false")
	case insecure && (u.Scheme == "smtps" || hasTLSConfig):
		return 0, errors.New("mail: insecure=true turns TLS off, so it can't go with smtps:// or Options.TLS")
	case insecure:
		return noTLS, nil
	case u.Scheme == "smtps":
		return implicitTLS, nil
	case isLoopback(u.Hostname()) && !hasTLSConfig:
		return startTLSIfOffered, nil
	}
	return startTLSRequired, nil
}

func isLoopback(host string) bool {
	address, err := netip.ParseAddr(host)
	return strings.EqualFold(host, "localhost") || err == nil && address.IsLoopback()
}
