package main

import (
	"cmp"
	"errors"
	"slices"

	"github.com/userkit/userkit/signin/provider"
	"github.com/userkit/userkit/users"
)

// A providerTable is one [providers.NAME] of the configuration file.
type providerTable struct {
	name, kind     string
	issuer, tenant string
	appleKey       provider.AppleKey
	options        provider.Options
	policy         users.Provider // the fields that the host chooses
}

// providerKinds has, for each type of provider, the keys that it needs besides client_id.
var providerKinds = map[string][]string{
	"openid":    {"issuer"},
	"google":    {"client_secret"},
	"microsoft": {"client_secret"},
	"apple":     {"team_id", "key_id"},
	"github":    {"client_secret"},
	"gitlab":    nil,
}

func (c *configFile) readProvider(e entry) error {
	t := providerTable{name: e.key(), kind: "openid"}
	if _, isKnown := providerKinds[t.name]; isKnown {
		t.kind = t.name
	}
	if kind, ok := e.lookUp("type"); ok {
		if err := oneOf(&t.kind, "openid", "google", "microsoft", "apple", "github", "gitlab")(kind); err != nil {
			return err
		}
	} else if _, hasIssuer := e.lookUp("issuer"); hasIssuer && t.kind != "gitlab" {
		t.kind = "openid"
	}
	unread := e.readTable(t.readers())
	if err := withoutUnavailable(unread); err != nil {
		return err
	}
	for _, key := range slices.Concat([]string{"client_id"}, providerKinds[t.kind]) {
		if _, ok := e.lookUp(key); !ok {
			return e.fault("needs the key %s", key)
		}
	}
	if unread != nil {
		c.leftOut = append(c.leftOut, unread)
		return nil
	}
	c.providers, c.providerEntries = append(c.providers, t.provider()), append(c.providerEntries, e)
	return nil
}

// checkProviders fails unless all providers can be used. It comes after the
// flags are read, since a provider may name the roles of the preset.
func (c *configFile) checkProviders(cfg users.Config) error {
	faults := c.leftOut
	for i, e := range c.providerEntries {
		faults = append(faults, tryConfig(e, users.Config{
			Roles: cfg.Roles, TopRole: cfg.TopRole, DefaultRole: cfg.DefaultRole, GuestRole: cfg.GuestRole, Providers: c.providers[i : i+1],
		}))
	}
	return errors.Join(faults...)
}

func (t *providerTable) readers() map[string]reader {
	o, p := &t.options, &t.policy
	readers := map[string]reader{
		"type":           func(entry) error { return nil }, // read first, since it decides the other keys
		"label":          into(&p.Label, entry.text),
		"client_id":      into(&o.ClientID, entry.text),
		"client_secret":  into(&o.ClientSecret, entry.secret),
		"app_client_ids": into(&o.AppClientIDs, entry.list),
		"scopes":         into(&o.Scopes, entry.list),
		"params":         intoMap(&o.Params, entry.text),
		"timeout":        into(&o.Timeout, entry.period),

		"sign_up":               into(&p.SignUp, entry.boolean),
		"link_by_email":         into(&p.LinkByEmail, entry.boolean),
		"domains":               into(&p.Domains, entry.list),
		"tenants":               into(&p.Tenants, entry.list),
		"roles":                 claimMapping(&p.Roles),
		"groups":                claimMapping(&p.Groups),
		"trust_second_factor":   into(&p.TrustSecondFactor, entry.boolean),
		"multi_factor_acrs":     into(&o.MultiFactorACRs, entry.list),
		"insecure_assume_fresh": into(&p.InsecureAssumeFresh, entry.boolean),
	}
	switch t.kind {
	case "openid":
		readers["tenant_claim"] = into(&o.TenantClaim, entry.text)
		readers["skip_user_info"] = into(&o.SkipUserInfo, entry.boolean)
		fallthrough
	case "gitlab":
		readers["issuer"] = into(&t.issuer, entry.text)
		readers["trust_email"] = into(&o.TrustEmail, entry.boolean)
	case "microsoft":
		readers["tenant"] = into(&t.tenant, entry.text)
	case "apple":
		delete(readers, "client_secret")
		readers["team_id"] = into(&t.appleKey.TeamID, entry.text)
		readers["key_id"] = into(&t.appleKey.KeyID, entry.text)
		readers["private_key"] = into(&t.appleKey.PEM, func(e entry) (users.Secret, error) {
			text, err := e.multilineText()
			return users.Secret(text), err
		})
		readers["private_key_file"] = into(&t.appleKey.PEM, entry.secretFile)
	}
	return readers
}

func claimMapping(m *users.ClaimMapping) reader {
	return func(e entry) error {
		return e.readTable(map[string]reader{"claim": into(&m.Claim, entry.text), "values": intoMap(&m.Values, entry.list)})
	}
}

func (t *providerTable) provider() users.Provider {
	var known users.Provider
	switch t.kind {
	case "google":
		known = provider.Google(t.options)
	case "microsoft":
		known = provider.Microsoft(t.tenant, t.options)
	case "apple":
		known = provider.Apple(t.appleKey, t.options)
	case "github":
		known = provider.GitHub(t.options)
	case "gitlab":
		known = provider.GitLab(t.issuer, t.options)
	default:
		known = provider.OpenID(t.name, t.issuer, t.options)
	}
	p := t.policy
	p.Name, p.Label, p.Issuer, p.Connector = t.name, cmp.Or(p.Label, known.Label), known.Issuer, known.Connector
	return p
}
