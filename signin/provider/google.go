package provider

import (
	"strings"

	"github.com/userkit/userkit/users"
)

const googleIssuer = "https://accounts.google.com"

// Google returns the provider "google".
//
// An address counts as verified only if it is at Gmail or belongs to a Workspace
// account: a Google account on any other address stays "verified" after that
// mailbox has changed hands. [users.Provider.Domains] is compared with the
// Workspace's domain (the claim hd), and never with the address.
func Google(o Options) users.Provider {
	o.SkipUserInfo = true // it has nothing that the ID token lacks
	c := newOpenID(googleIssuer, o)
	c.needsSecret = true
	c.params = map[string]string{"claims": `{"id_token":{"auth_time":{"essential":true}}}`}
	c.freshParams = map[string]string{"max_age": "0", "prompt": "select_account"} // Google refuses prompt=login
	c.isIssuer = func(_ *metadata, name string) bool { return name == googleIssuer || "https://"+name == googleIssuer }
	c.refine = func(u *users.ProviderUser, _ signingKey) error {
		workspace := claims(u.Claims).text("hd")
		gmail := strings.EqualFold(u.Domain, "gmail.com") || strings.EqualFold(u.Domain, "googlemail.com")
		u.Issuer, u.Domain = googleIssuer, workspace
		u.EmailVerified = u.EmailVerified && (gmail || workspace != "")
		return nil
	}
	return users.Provider{Name: "google", Label: "Google", Issuer: googleIssuer, Connector: c}
}
