// Package passkey lets people sign in with passkeys and security keys
// (WebAuthn). Give the result of [New] to [users.Config] as Passkeys. The
// Service, the native API and the pages then offer them, both as a second factor
// and as a whole sign-in with no username.
//
// It asks for no attestation and checks none, so any authenticator may be used.
package passkey

import (
	"cmp"
	"errors"
	"fmt"
	"net/url"
	"slices"
	"strings"
	"time"

	"github.com/go-webauthn/webauthn/protocol"
	"github.com/go-webauthn/webauthn/webauthn"
	"golang.org/x/net/idna"

	"github.com/userkit/userkit/users"
)

// Options say which site the passkeys are for. Only URL is required.
type Options struct {
	// URL is the public address of the pages, such as "https://example.com". A
	// path is ignored. Browsers allow passkeys only over https or on localhost, and
	// never on an IP address.
	URL string

	// Domain is what passkeys are bound to: WebAuthn's relying party ID. If empty,
	// it is the host of URL. A parent domain lets them work on its other hosts too.
	// Changing it makes every existing passkey useless.
	Domain string

	// SiteName is the site's name in the browser's prompts. If empty, Domain.
	SiteName string

	// Origins are other origins that may use the passkeys, such as
	// "https://app.example.com", or "android:apk-key-hash:..." for an Android app.
	Origins []string
}

// promptTime is how long the browser waits for the person. The Service, not
// go-webauthn, enforces the end of a ceremony, by its own clock.
const promptTime = 5 * time.Minute

// New returns the verifier for [users.Config.Passkeys], or an error that names
// the option with which passkeys could not work.
func New(o Options) (users.PasskeyVerifier, error) {
	origin, host, err := parseOrigin(o.URL)
	if err != nil {
		return nil, fmt.Errorf("passkey: the URL %q %w", o.URL, err)
	}
	domain, err := idna.Lookup.ToASCII(cmp.Or(o.Domain, host))
	if err != nil || !strings.HasSuffix("."+host, "."+domain) || protocol.ValidateRPID(domain) != nil {
		return nil, fmt.Errorf("passkey: the domain %q must be a domain name that is %s or a parent of it", cmp.Or(o.Domain, host), host)
	}
	timeout := webauthn.TimeoutConfig{Timeout: promptTime, TimeoutUVD: promptTime}
	config := &webauthn.Config{
		RPID: domain, RPDisplayName: cmp.Or(o.SiteName, domain), RPOrigins: []string{origin},
		AttestationPreference: protocol.PreferNoAttestation,
		// Requiring either would shut out the security keys that serve as a second factor.
		AuthenticatorSelection: protocol.AuthenticatorSelection{
			ResidentKey: protocol.ResidentKeyRequirementPreferred, UserVerification: protocol.VerificationPreferred,
		},
		Timeouts: webauthn.TimeoutsConfig{Login: timeout, Registration: timeout},
		// Password managers add outputs of their own, and none is relied on.
		ExtensionsUnsolicitedOutputPolicy: protocol.UnsolicitedOutputPolicyIgnore,
	}
	for _, other := range o.Origins {
		if protocol.IsKnownOpaqueOrigin(other) {
			config.RPOpaqueOrigins = append(config.RPOpaqueOrigins, other)
			continue
		}
		origin, _, err := parseOrigin(other)
		if err != nil {
			return nil, fmt.Errorf("passkey: the origin %q %w", other, err)
		}
		if !slices.Contains(config.RPOrigins, origin) {
			config.RPOrigins = append(config.RPOrigins, origin)
		}
	}
	party, err := webauthn.New(config)
	if err != nil {
		return nil, fmt.Errorf("passkey: %w", err)
	}
	return verifier{party}, nil
}

// parseOrigin returns a URL's origin and host as a browser spells them.
func parseOrigin(text string) (origin, host string, err error) {
	u, err := url.Parse(text)
	if err != nil || u.Hostname() == "" || u.Scheme != "https" && u.Scheme != "http" {
		return "", "", errors.New("must be an address such as https://example.com")
	}
	host, err = idna.Lookup.ToASCII(u.Hostname())
	if err != nil || protocol.ValidateRPID(host) != nil {
		return "", "", errors.New("must have a domain name or localhost as its host; browsers refuse passkeys on an IP address")
	}
	if u.Scheme == "http" && !strings.HasSuffix("."+host, ".localhost") {
		return "", "", errors.New("must use https, unless its host is localhost")
	}
	origin = u.Scheme + "://" + host
	if port := u.Port(); port != "" && u.Scheme+port != "https443" && u.Scheme+port != "http80" {
		origin += ":" + port
	}
	return origin, host, nil
}
