package wire

import (
	"net/http"
	"net/url"
	"slices"
	"strings"
)

// Root returns the absolute URL of the server's root, with no final slash.
func (s *Site) Root(r *http.Request) string {
	switch {
	case s.BaseURL != "":
		return s.BaseURL
	case s.isHTTPS(r):
		return "https://" + r.Host
	}
	return "http://" + r.Host
}

// Mount returns the absolute URL that the handler is mounted at, with no final
// slash. r's path must be as the handler got it.
func (s *Site) Mount(r *http.Request) string { return s.Root(r) + strippedPrefix(r) }

// MountPath is the path of Mount, for links that stay on the site.
func (s *Site) MountPath(r *http.Request) string { return s.basePath + strippedPrefix(r) }

// Mountable lets next be mounted by a router that leaves the path whole, and
// hands over the rest as the wildcard "*", as chi's Mount and echo do. It strips
// the prefix as http.StripPrefix would have.
//
// own lists the first segments of next's paths. A path that starts with one of
// them is left alone, since the host may be passing on only some routes.
func Mountable(next http.Handler, own ...string) http.Handler {
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		prefix := routersPrefix(r)
		if first, _, _ := strings.Cut(strings.TrimPrefix(prefix, "/"), "/"); prefix == "" || slices.Contains(own, first) {
			next.ServeHTTP(w, r)
			return
		}
		http.StripPrefix(prefix, next).ServeHTTP(w, r)
	})
}

// routersPrefix returns the part of r's path that such a router has matched, if it
// is still there. It goes by the pattern's depth, since its text may have variables.
func routersPrefix(r *http.Request) string {
	pattern, isWildcard := strings.CutSuffix(r.Pattern, "/*")
	if pattern == "" || strings.HasSuffix(pattern, "/") || strippedPrefix(r) != "" {
		return ""
	}
	depth, segments := strings.Count(pattern, "/"), strings.Split(strings.TrimSuffix(r.URL.Path, "/"), "/")
	// At the mount's own root, chi's pattern has no wildcard.
	if below := len(segments) - 1 - depth; below < 0 || below > 0 && !isWildcard {
		return ""
	}
	return strings.Join(segments[:depth+1], "/")
}

// strippedPrefix is what http.StripPrefix and its like took off the path.
func strippedPrefix(r *http.Request) string {
	whole, _, _ := strings.Cut(r.RequestURI, "?")
	if !strings.HasPrefix(whole, "/") || strings.ContainsFunc(whole, needsEscaping) {
		parsed, err := url.ParseRequestURI(r.RequestURI)
		if err != nil {
			return ""
		}
		whole = parsed.EscapedPath()
	}
	prefix, found := strings.CutSuffix(whole, r.URL.EscapedPath())
	// A link that starts with two slashes would leave the site.
	if prefix = strings.Trim(prefix, "/"); !found || prefix == "" {
		return ""
	}
	return "/" + prefix
}

func needsEscaping(r rune) bool { return r > '~' || strings.ContainsRune("\"#<>\\^`{|}", r) }

// isHTTPS trusts the headers of any client, since a false claim only gives that client
// a Secure cookie and https links.
func (s *Site) isHTTPS(r *http.Request) bool {
	if s.BaseURL != "" {
		return strings.HasPrefix(s.BaseURL, "https:")
	}
	return r.TLS != nil || strings.HasPrefix(r.Header.Get("X-Forwarded-Proto"), "https") || r.Header.Get("Origin") == "https://"+r.Host
}

// IsLocalPath reports whether a browser would take address for a path on the
// same host. Browsers read a backslash as a slash, and skip tabs and line breaks.
func IsLocalPath(address string) bool {
	path, _, _ := strings.Cut(address, "?")
	return strings.HasPrefix(address, "/") && !strings.Contains(path, "//") && !strings.Contains(path, `\`) &&
		!strings.ContainsFunc(address, func(r rune) bool { return r < ' ' || r == 0x7f })
}

// MayReturnTo reports whether a browser may be sent to an address that a request
// has named: a path on this host, or a URL at one of the ReturnOrigins.
func (s *Site) MayReturnTo(address string) bool {
	for _, origin := range s.ReturnOrigins {
		if path, found := strings.CutPrefix(address, origin); found && (path == "" || IsLocalPath(path)) {
			return true
		}
	}
	return IsLocalPath(address)
}
