package importer

import (
	"cmp"
	"encoding/json"
	"errors"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/userkit/userkit/internal/table"
	"github.com/userkit/userkit/users"
)

// issuers are those of the providers whose ids for a person are the same for
// every application, by the names that Firebase, Auth0, Keycloak and others use.
// Apple's are the same within one developer's team.
var issuers = map[string]string{
	"google": "https://accounts.google.com",
	"apple":  "https://appleid.apple.com",
	"github": "https://github.com/login/oauth",
	"gitlab": "https://gitlab.com",
}

// ownWays are what systems list among a user's providers for their own ways in.
var ownWays = []string{"password", "auth0", "email", "credential", "credentials"}

// A looseText is a JSON string or number.
type looseText string

func (t *looseText) UnmarshalJSON(data []byte) error {
	if data[0] == '"' || string(data) == "null" {
		return json.Unmarshal(data, (*string)(t))
	}
	return json.Unmarshal(data, (*json.Number)(t))
}

// readIdentities reads a JSON list of the user's accounts at providers.
func readIdentities(c cell, d *draft) error {
	var list []struct {
		Provider, ProviderID, IdentityProvider string // as we, Firebase and Keycloak name it
		Issuer                                 string
		Connection                             string // Auth0's

		Subject, RawID, UID, UserID looseText
		Auth0ID                     looseText               `json:"user_id"`
		SupabaseID                  looseText               `json:"provider_id"`
		SupabaseClaims              struct{ Sub looseText } `json:"identity_data"`
	}
	if json.Unmarshal([]byte(c.text), &list) != nil {
		return errors.New(`must be a JSON list such as [{"provider":"google","subject":"1234"}]`)
	}
	for _, item := range list {
		subject := cmp.Or(item.Subject, item.SupabaseID, item.RawID, item.UID, item.SupabaseClaims.Sub)
		// Outside Keycloak and Auth0, "user id" is the old system's own. At the provider that
		// number is a stranger's.
		if item.IdentityProvider != "" || item.Connection != "" || c.reader.system.Name == "auth0" {
			subject = cmp.Or(subject, item.UserID, item.Auth0ID)
		}
		c.reader.addIdentity(d, cmp.Or(item.Provider, item.ProviderID, item.IdentityProvider), item.Issuer, string(subject))
	}
	return nil
}

// addIdentity takes the provider's name as the source has it. The issuer may be empty.
func (r *reader) addIdentity(d *draft, provider, issuer, subject string) {
	name := strings.ToLower(provider)
	for _, suffix := range []string{".com", "-oauth2", "_oauth2"} {
		name = strings.TrimSuffix(name, suffix)
	}
	name = strings.TrimPrefix(strings.TrimPrefix(name, "oidc."), "oauth_")
	identity := users.Identity{Provider: name, Issuer: issuer, Subject: subject}
	configured := slices.IndexFunc(r.config.Providers, func(p users.Provider) bool { return p.Name == name })
	switch {
	case issuer != "":
	case slices.Contains(ownWays, name):
		return
	case name == "microsoft": // it gives each application other ids, and each tenant an issuer
	case configured >= 0:
		identity.Issuer = r.config.Providers[configured].Issuer
	default:
		identity.Issuer = issuers[name]
	}
	switch {
	case roundedNumber.MatchString(subject):
		r.ofNames.Tally(d.Line, "signing in with "+table.Quote(provider)+" was left out, since a spreadsheet has rounded off the user's id there; import the original file")
		return
	case identity.Issuer == "" || subject == "":
		r.ofNames.Tally(d.Line, "signing in with "+table.Quote(provider)+" was left out, since its issuer or the user's id there is not known; "+
			"configure a provider of that name first, or those users need another way in, such as a password reset")
		return
	case configured < 0 && !slices.ContainsFunc(r.config.Providers, func(p users.Provider) bool { return p.Issuer == identity.Issuer }):
		r.ofNames.Tally(d.Line, "the user signs in with "+table.Quote(name)+", which was kept, and works once that provider is configured")
	}
	d.Identities = append(d.Identities, identity)
}

// secondFactorField says in an export who has one. The factors themselves stay behind.
var secondFactorField = field{
	name:  "second_factor",
	write: func(u *users.User) string { return strconv.FormatBool(u.SecondFactor) },
	read: func(c cell, _ *draft) error {
		if hasValue(c.text) && !c.reader.has("totp_secret") {
			c.tally("says that the user has a second factor, which the file doesn't hold; a new user signs in without one until they set it up again")
		}
		return nil
	},
}

// settleTOTP drops a seed that can't be sealed, and one that was never confirmed,
// since its owner has no codes for it.
func (r *reader) settleTOTP(d *draft, rec *table.Record) {
	if d.TOTP != "" && len(r.config.SecretKeys) == 0 {
		r.warnings.Tally(d.Line, "the second factor (a TOTP seed) was left out, since no secret key is configured to seal it; those users sign in without one")
		d.TOTP = ""
	}
	if d.TOTP == "" || !r.has("totp_secret") {
		return
	}
	for i, c := range r.columns {
		if c.suspect == nil || c.suspect.suspicion != &secondFactorSuspicion {
			continue
		}
		if on, err := parseFlag(rec.Cell(i)); err == nil && !on && factorSwitch.MatchString(squeeze(c.title)) {
			r.warnings.Tally(d.Line, "the TOTP seed was left out, since "+table.Quote(c.title)+" says that it is not in use")
			d.TOTP = ""
			return
		}
	}
}

var factorSwitch = regexp.MustCompile(`^(is|has|uses?)?(t?otp|2fa|mfa|twofactor)(auth)?(enabled|active|confirmed|verified|requiredforlogin)?$`)
