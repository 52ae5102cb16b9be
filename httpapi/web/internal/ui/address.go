package ui

import (
	"net/url"
	"strings"
)

// IsLocalPath reports whether a browser would take address for a path on the
// same site. Browsers read a backslash as a slash, and skip tabs and line breaks.
func IsLocalPath(address string) bool {
	pathPart, _, _ := strings.Cut(address, "?")
	return strings.HasPrefix(address, "/") && !strings.Contains(pathPart, "//") && !strings.Contains(pathPart, `\`) &&
		!strings.ContainsFunc(address, func(r rune) bool { return r < ' ' || r == 0x7f })
}

// IsWebURL reports whether an address is an absolute http or https URL.
func IsWebURL(address string) bool {
	scheme, _, found := strings.Cut(strings.ToLower(address), "://")
	return found && (scheme == "http" || scheme == "https")
}

// WithQuery adds the parameters that aren't empty to an address.
func WithQuery(address string, query url.Values) string {
	given := url.Values{}
	for name := range query {
		if value := query.Get(name); value != "" {
			given.Set(name, value)
		}
	}
	if len(given) == 0 {
		return address
	}
	return address + "?" + given.Encode()
}

// SignInAddress returns the address of the sign-in page, which then leads to next.
func SignInAddress(mount, next string) string {
	return WithQuery(mount+"/sign-in", url.Values{"next": {next}})
}
