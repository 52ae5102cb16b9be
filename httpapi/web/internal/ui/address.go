package ui

import (
	"net/url"
	"strings"
)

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
