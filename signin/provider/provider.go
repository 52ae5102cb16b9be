// Package provider lets people sign in with Google, Microsoft, Apple, GitHub,
// GitLab or any OpenID Connect provider. Each function returns a
// [users.Provider] for [users.Config.Providers]. Set that value's other fields to
// say who is admitted and what they get.
//
// Nothing here calls a provider before the first sign-in, so one that is down
// doesn't keep a program from starting. [users.New] reports faulty settings.
package provider

import (
	"cmp"
	"net/http"
	"strings"
	"time"

	"github.com/userkit/userkit/users"
)

// Options describe the host's registration at a provider. Only ClientID is
// required, and for most providers ClientSecret.
type Options struct {
	ClientID     string
	ClientSecret users.Secret

	// AppClientIDs are the host's other clients at the provider, such as its
	// mobile apps. [users.Service.SignInWithIDToken] accepts ID tokens that were
	// issued to them or to ClientID.
	AppClientIDs []string

	// Scopes are asked for besides those that signing in needs.
	Scopes []string

	// Params are added to the authorization request, such as Google's
	// access_type=offline. They can't replace the protocol's own.
	Params map[string]string

	// TrustEmail counts an email as verified if the claim email_verified says so. It
	// applies to an [OpenID] provider and a self-managed [GitLab]; the others have fixed
	// rules. Set it only if the provider really confirms addresses.
	TrustEmail bool

	// TenantClaim names the claim that [users.Provider.Tenants] is compared with,
	// for an [OpenID] provider. If empty, "tid".
	TenantClaim string

	// MultiFactorACRs are the values of the claim acr that mean a sign-in with more
	// than one factor, for a provider that doesn't say so in amr.
	MultiFactorACRs []string

	// SkipUserInfo takes the claims from the ID token alone, and doesn't call the
	// UserInfo endpoint. Set it for an [OpenID] provider whose endpoint refuses the
	// provider's own access tokens.
	SkipUserInfo bool

	// Timeout bounds each call to the provider. If 0, 10 seconds.
	Timeout time.Duration

	// Transport makes the HTTP calls to the provider. Set it for a proxy or a private
	// certificate authority. If nil, [http.DefaultTransport]. With any transport,
	// redirects are not followed, and an answer may have at most 1 MiB.
	Transport http.RoundTripper
}

// OpenID returns any OpenID Connect provider, such as Keycloak, Okta or
// Authentik, under a name of the host's choice. The issuer must be spelled
// exactly as the provider does, with or without a final slash. It must use
// https, unless it is on loopback.
func OpenID(name, issuer string, o Options) users.Provider {
	return users.Provider{Name: name, Issuer: issuer, Connector: newOpenID(issuer, o)}
}

const gitLabCom = "https://gitlab.com"

// GitLab returns the provider "gitlab". The instance is the address of a
// self-managed GitLab, or empty for gitlab.com.
func GitLab(instance string, o Options) users.Provider {
	issuer := cmp.Or(strings.TrimRight(instance, "/"), gitLabCom)
	o.TrustEmail = o.TrustEmail || issuer == gitLabCom
	c := newOpenID(issuer, o)
	c.needsSecret = true
	return users.Provider{Name: "gitlab", Label: "GitLab", Issuer: issuer, Connector: c}
}
