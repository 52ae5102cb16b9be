package users

import (
	"cmp"
	"encoding/json"
	"errors"
	"fmt"
	"maps"
	"net/url"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"time"
	"unicode"
	"unicode/utf8"

	"github.com/google/uuid"

	"github.com/userkit/userkit/users/internal/lists"
	"github.com/userkit/userkit/users/internal/rate"
	"github.com/userkit/userkit/users/internal/textkey"
	"github.com/userkit/userkit/users/internal/textrule"
	"github.com/userkit/userkit/users/internal/tokens"
)

var providerName = regexp.MustCompile(`^[a-z0-9][a-z0-9_-]{0,49}$`)

func validateProviders(f *configFaults, c *Config) {
	for i, p := range c.Providers {
		check := func(ok bool, format string, args ...any) {
			f.unless(ok, "Providers[%q]%s", p.Name, fmt.Sprintf(format, args...))
		}
		check(providerName.MatchString(p.Name), ".Name must be up to 50 lower-case letters, digits, - and _")
		check(!slices.ContainsFunc(c.Providers[:i], func(other Provider) bool { return other.Name == p.Name }), " is there twice")
		check(p.Connector != nil, ".Connector is required")
		if connector, ok := p.Connector.(interface{ Validate() error }); ok {
			err := connector.Validate()
			check(err == nil, ": %v", err)
		}
		for _, domain := range p.Domains {
			check(textrule.Email("a@"+domain) == "", ".Domains has %q, which is no domain such as example.com", domain)
		}
		check(!slices.Contains(p.Tenants, ""), ".Tenants has an empty tenant")
		check((p.Roles.Claim == "") == (len(p.Roles.Values) == 0), ".Roles needs both Claim and Values")
		check((p.Groups.Claim == "") == (len(p.Groups.Values) == 0), ".Groups needs both Claim and Values")
		for _, role := range managedNames(p.Roles) {
			_, known := c.Roles[role]
			check(known, ".Roles gives %q, which is not in Config.Roles", role)
		}
		check(len(managedNames(p.Groups)) <= MaxLabels, ".Groups may give at most %d groups", MaxLabels)
		for _, group := range managedNames(p.Groups) {
			check(labelProblem(group) == "", ".Groups gives %q, which %s", group, labelProblem(group))
		}
	}
	callback, err := url.Parse(callbackURL(c, "name"))
	f.unless(len(c.Providers) == 0 || err == nil && callback.Host != "" && strings.Contains(c.Links.ProviderCallback, "{name}"),
		"Providers needs Links.ProviderCallback, an absolute URL such as https://example.com/account/providers/{name}/callback")
}

func callbackURL(c *Config, provider string) string {
	return strings.ReplaceAll(c.Links.ProviderCallback, "{name}", provider)
}

// provider returns the configured provider of a name.
func (p *policy) provider(name string) (*Provider, error) {
	for i := range p.cfg.Providers {
		if p.cfg.Providers[i].Name == name {
			return &p.cfg.Providers[i], nil
		}
	}
	return nil, refuse(ErrNotFound, "there is no such provider")
}

// providerOf returns a configured provider that an identity can sign in through, or nil.
func (p *policy) providerOf(identity *identityData) *Provider {
	for i := range p.cfg.Providers {
		if provider := &p.cfg.Providers[i]; provider.Issuer == identity.Issuer || provider.Issuer == "" && provider.Name == identity.Provider {
			return provider
		}
	}
	return nil
}

func (p *policy) describeIdentity(c credential[identityData]) Identity {
	identity := Identity{
		ID: tokens.PublicID(c.Key), Provider: c.data.Provider, Label: c.data.Provider, Issuer: c.data.Issuer, Subject: c.data.Subject,
		Account: c.data.Account, CreatedAt: c.CreatedAt, LastUsedAt: c.UsedAt,
	}
	if provider := p.providerOf(&c.data); provider != nil {
		identity.Provider, identity.Label = provider.Name, provider.Label
	}
	return identity
}

// isWayIn reports whether a credential is enough for the first step of a sign-in.
func (p *policy) isWayIn(c Credential) (bool, error) {
	switch c.Kind {
	case string(kindPassword):
		return !p.cfg.NoPasswordSignIn, nil
	case string(kindPasskey):
		passkey, err := kindPasskey.decode(c)
		return p.cfg.Passkeys != nil && passkey.data.signsInAlone(), err
	case string(kindIdentity):
		identity, err := kindIdentity.decode(c)
		return p.providerOf(&identity.data) != nil, err
	}
	return false, nil
}

// showsAnOwner reports whether a credential shows that somebody has its account, which
// then awaits no invitee. A password does so even while passwords are turned off, and
// so does a credential that is too damaged to tell.
func (p *policy) showsAnOwner(c Credential) bool {
	signsIn, err := p.isWayIn(c)
	return signsIn || err != nil || c.Kind == string(kindPassword)
}

// startLimits returns the limit on what anonymous callers store by starting to sign in.
func (p *policy) startLimits(from Actor) []rate.Limit {
	return perAddress(from, "sign-in-start", p.cfg.Limits.SignInStarts)
}

// identityKey is hashed because an issuer and a subject may be too long for a key.
func identityKey(issuer, subject string) string {
	return tokens.Key(strconv.Quote(issuer) + " " + subject)
}

// maxSubjectBytes leaves room beyond the 255 that OpenID Connect allows.
const maxSubjectBytes = 1000

func isIdentity(issuer, subject string) bool {
	storable := func(text string) bool { return text != "" && len(text) <= maxSubjectBytes && utf8.ValidString(text) }
	return storable(issuer) && storable(subject)
}

// vetPerson checks what a connector reported, fills in the issuer, and drops the
// suggestions that no user could have, so that they fail no sign-in.
func vetPerson(p *Provider, person *ProviderUser) error {
	person.Issuer = cmp.Or(person.Issuer, p.Issuer)
	if !isIdentity(person.Issuer, person.Subject) || p.Issuer != "" && person.Issuer != p.Issuer {
		return errors.New("the connector gave no usable subject or issuer, or another issuer than the Provider's")
	}
	for _, name := range []*string{&person.Username, &person.Name, &person.FirstName, &person.LastName} {
		*name = tidyName(*name)
	}
	person.Locale = validOrEmpty(person.Locale, 35, textrule.Locale)
	person.Email = validOrEmpty(strings.TrimSpace(person.Email), MaxLoginLength, textrule.Email)
	person.EmailVerified = person.EmailVerified && person.Email != ""
	return nil
}

// tidyName cuts a name to length, and drops its control and invisible characters.
func tidyName(name string) string {
	visible := strings.Map(func(r rune) rune {
		if !unicode.IsSpace(r) && textrule.Display("a"+string(r)) != "" {
			return -1
		}
		return r
	}, textkey.Cut(name, MaxNameLength))
	return validOrEmpty(strings.Join(strings.Fields(visible), " "), MaxNameLength, textrule.Display)
}

func validOrEmpty(text string, length int, rule func(string) string) string {
	if utf8.RuneCountInString(text) > length || rule(text) != "" {
		return ""
	}
	return text
}

// requireMayGiveIdentities refuses an importer who lacks a role that a provider's
// claims can give. They could otherwise put the identity of somebody who gets that
// role on an account whose password they know.
func (p *policy) requireMayGiveIdentities(actor Actor, identities []identityData) error {
	givesMore := func(provider Provider) bool {
		return !actor.covers(p.roles.powersOf(&User{Roles: managedNames(provider.Roles)}))
	}
	if len(identities) == 0 || actor.IsSystem() || !slices.ContainsFunc(p.cfg.Providers, givesMore) {
		return nil
	}
	return refuse(ErrForbidden, "you can't grant what you don't hold").because(ErrOutranked).
		at("identities", CodeForbidden, "would give more than you hold")
}

// requireAdmitted applies Domains and Tenants.
func requireAdmitted(p *Provider, person *ProviderUser) error {
	inDomain := func(domain string) bool { return sameMailbox("a@"+domain, "a@"+person.Domain) }
	inTenant := func(tenant string) bool {
		return tenant == person.Tenant || uuid.Validate(tenant) == nil && strings.EqualFold(tenant, person.Tenant)
	}
	if len(p.Domains) > 0 && !slices.ContainsFunc(p.Domains, inDomain) || len(p.Tenants) > 0 && !slices.ContainsFunc(p.Tenants, inTenant) {
		return refuse(ErrForbidden, "this %s account is not from an organisation that may sign in here; use another", p.Label).because(ErrNotAdmitted)
	}
	return nil
}

// requireSignUp refuses a provider's newcomer who may not have an account. It
// doesn't tell whether their address has one.
func (p *policy) requireSignUp(provider *Provider) error {
	if provider.SignUp || p.cfg.OpenRegistration {
		return nil
	}
	return refuse(ErrForbidden, "sign-up is closed; if you have an account, sign in your usual way and link %s from there", provider.Label).
		because(ErrNotAdmitted)
}

// requireInvitations refuses where an invitation can't be sent, or could be accepted
// neither with a password nor through a provider.
func (p *policy) requireInvitations() error {
	switch {
	case !p.canMail:
		return errNoMailer()
	case p.cfg.NoPasswordSignIn && len(p.cfg.Providers) == 0:
		return refuse(ErrForbidden, "this site has neither passwords nor providers, so an invitation could not be accepted").because(ErrNoPasswords)
	}
	return nil
}

func errLinkNeeded(provider *Provider) error {
	return refuse(ErrConflict, "an account already has this address; sign in your usual way, and link %s from there", provider.Label).
		because(ErrLinkNeeded)
}

// isAddressOf reports whether a provider's user has u's email. Before the @ only ASCII
// letters may differ in case: a provider may have proved a look-alike, such as one with
// the Kelvin sign, that our keys take for the same address.
func isAddressOf(person *ProviderUser, u *User) bool {
	localPart := func(email string) string {
		local, _, _ := strings.Cut(email, "@")
		return strings.Map(func(r rune) rune {
			if r < utf8.RuneSelf {
				return unicode.ToLower(r)
			}
			return r
		}, local)
	}
	return u.Email != "" && sameMailbox(person.Email, u.Email) && localPart(person.Email) == localPart(u.Email)
}

// isOpenSignUp reports whether u is an unconfirmed sign-up that is in the trash, or that
// staff have not touched. A provider's identity that is linked to such an account may be
// linked to another.
func (p *policy) isOpenSignUp(u *User, now time.Time) bool {
	return u.Unclaimed && u.Status == StatusTrashed || p.isUnclaimed(u) && p.isPlainSignUp(u, now)
}

// usernamesFor returns usernames for a newcomer, the best first. The address
// comes after the name, since a slug made from it would give part of it away.
func usernamesFor(person *ProviderUser) []string {
	unique := identityKey(person.Issuer, person.Subject)[:8]
	var names []string
	for _, text := range []string{person.Username, person.Name, person.FirstName + " " + person.LastName, person.Email} {
		text, _, _ = strings.Cut(text, "@")
		if name := textkey.Slug(text); name != "" && !slices.Contains(names, name) {
			names = append(names, name)
		}
	}
	if len(names) > 0 {
		names = append(names, names[0]+"-2", names[0]+"-3", names[0]+"-"+unique)
	}
	return append(names, "user-"+unique)
}

// managedNames returns the roles or groups that a mapping may give and take away.
func managedNames(m ClaimMapping) []string {
	return lists.SortedSet(slices.Concat(slices.Collect(maps.Values(m.Values))...))
}

// givenNames returns the roles or groups that the claims give.
func givenNames(m ClaimMapping, claims map[string]json.RawMessage) []string {
	var names []string
	for _, value := range claimValues(claims, m.Claim) {
		names = append(names, m.Values[value]...)
	}
	return lists.SortedSet(names)
}

// applyMapping returns held, with the managed names replaced by the given ones.
func applyMapping(m ClaimMapping, held, given []string) []string {
	return lists.SortedSet(slices.Concat(lists.Without(held, managedNames(m)...), given))
}

// claimValues tries a name whole before it takes it for a path, and the longest first
// step of a path first, since many claims and clients are named by a URL or a domain.
func claimValues(claims map[string]json.RawMessage, name string) []string {
	var one string
	var many []string
	switch {
	case json.Unmarshal(claims[name], &many) == nil:
		return many
	case json.Unmarshal(claims[name], &one) == nil:
		return []string{one}
	}
	for dot := strings.LastIndex(name, "."); dot >= 0; dot = strings.LastIndex(name[:dot], ".") {
		var inner map[string]json.RawMessage
		if json.Unmarshal(claims[name[:dot]], &inner) == nil {
			return claimValues(inner, name[dot+1:])
		}
	}
	return nil
}
