package provider

import (
	"cmp"
	"context"
	"fmt"
	"regexp"
	"strings"

	"github.com/coreos/go-oidc/v3/oidc"

	"github.com/userkit/userkit/users"
)

const (
	// anyTenant stands for the tenant's id in the issuer of a document or a key
	// that serves all tenants.
	anyTenant = "{tenantid}"

	// personalTenant is the tenant of all personal Microsoft accounts.
	personalTenant = "9188040d-6c67-4c5b-b112-36a304b66dad"
)

var guid = regexp.MustCompile(`^[0-9a-f]{8}(-[0-9a-f]{4}){3}-[0-9a-f]{12}$`)

func microsoftIssuer(tenant string) string {
	return "https://login.microsoftonline.com/" + tenant + "/v2.0"
}

// Microsoft returns the provider "microsoft". tenant says who may sign in: a directory's
// id for that directory, "organizations" for any work or school account, "consumers" for
// personal accounts, and "common" or "" for all. To admit several directories, use
// "organizations" and list their ids in [users.Provider.Tenants].
//
// A person is identified by their tenant and their object id (the claim oid), so their
// link survives a new app registration. A tenant's administrator can give users any
// email, so an email counts as verified only with the optional claim xms_edov.
func Microsoft(tenant string, o Options) users.Provider {
	tenant = cmp.Or(strings.ToLower(tenant), "common")
	o.SkipUserInfo = true // it has nothing that the ID token lacks
	c := microsoft{newOpenID(microsoftIssuer(tenant), o), tenant}
	c.needsSecret = true
	c.metadata.read = func(ctx context.Context) (metadata, error) {
		// go-oidc would insist on the issuer that the document was fetched from.
		m, err := c.discover(oidc.InsecureIssuerURLContext(ctx, c.issuer))
		if want := microsoftIssuer(c.tenantID()); err == nil && m.Issuer != want {
			err = fmt.Errorf("discovery: the issuer is %q, not %q", m.Issuer, want)
		}
		return m, err
	}
	c.isIssuer, c.refine = c.admitsIssuer, refineMicrosoft

	p := users.Provider{Name: "microsoft", Label: "Microsoft", Connector: c}
	if c.tenantID() != anyTenant {
		p.Issuer = microsoftIssuer(c.tenantID())
	}
	return p
}

type microsoft struct {
	*openID
	tenant string
}

// Validate is called by [users.New].
func (c microsoft) Validate() error {
	if id := c.tenantID(); id != anyTenant && !guid.MatchString(id) {
		return fmt.Errorf("the tenant %q must be a directory's id (a GUID), common, organizations or consumers", c.tenant)
	}
	return c.openID.Validate()
}

// tenantID returns the one tenant that may sign in, or anyTenant.
func (c microsoft) tenantID() string {
	switch c.tenant {
	case "common", "organizations":
		return anyTenant
	case "consumers":
		return personalTenant
	}
	return c.tenant
}

func (c microsoft) admitsIssuer(m *metadata, name string) bool {
	prefix, suffix, _ := strings.Cut(microsoftIssuer(anyTenant), anyTenant)
	tenant := strings.TrimSuffix(strings.TrimPrefix(name, prefix), suffix)
	return guid.MatchString(tenant) && name == strings.Replace(m.Issuer, anyTenant, tenant, 1) &&
		(c.tenant != "organizations" || tenant != personalTenant)
}

func refineMicrosoft(u *users.ProviderUser, signer signingKey) error {
	said := claims(u.Claims)
	u.Tenant, u.Subject = said.text("tid"), said.text("oid")
	switch {
	case u.Issuer != microsoftIssuer(u.Tenant):
		return errUntrusted("the ID token's issuer %q is not that of its tenant %q", u.Issuer, u.Tenant)
	case u.Issuer != strings.Replace(signer.issuer, anyTenant, u.Tenant, 1):
		return errUntrusted("the ID token's issuer is %q, but its signing key is for %q", u.Issuer, signer.issuer)
	case u.Subject == "":
		return errUntrusted("the ID token has no oid; it comes with the scope profile")
	}
	vouchForEmail(u, said.isTrue("xms_edov") || said.text("xms_edov") == "1")
	return nil
}
