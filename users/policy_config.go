package users

import (
	"cmp"
	"errors"
	"fmt"
	"log/slog"
	"maps"
	"net/url"
	"slices"
	"time"

	"github.com/userkit/userkit/users/internal/passhash"
	"github.com/userkit/userkit/users/internal/seal"
)

const (
	day                = 24 * time.Hour
	maxSessionLifetime = 30 * day
	maxPasswordLength  = 1024
	defaultGuestRole   = "guest"
)

// A policy answers who may see and do what, and what is valid. Its methods are
// plain functions of the settings and their arguments: it has no store, and no way
// to send mail.
type policy struct {
	cfg     Config // with its defaults, and without the Mailer, the hooks and the log
	roles   *roleBook
	keys    seal.Keys
	canMail bool

	// clock is used only to tell whether a sign-in is recent, to leave expired values out
	// of a Profile, and to date a consent. Other methods take the time as an argument.
	clock func() time.Time
}

// newPolicy takes a Config that resolveConfig returned.
func newPolicy(cfg Config) *policy {
	canMail, clock := cfg.Mailer != nil, cfg.Now
	cfg.Mailer, cfg.BeforeCommit, cfg.AfterCommit, cfg.Now, cfg.Logger = nil, nil, nil, nil, nil
	keys, _ := seal.New(cfg.SecretKeys) // resolveConfig has checked them
	cfg.OnSecurityEvent, cfg.Validate, cfg.HostData, cfg.SecretKeys = nil, nil, nil, nil
	return &policy{cfg: cfg, roles: newRoleBook(&cfg), keys: keys, canMail: canMail, clock: clock}
}

// resolveConfig returns a copy of cfg with its defaults filled in, or an error
// that names each wrong setting.
func resolveConfig(cfg Config) (Config, error) {
	cfg = cfg.clone()
	fillDefaults(&cfg)
	return cfg, validateConfig(&cfg)
}

// harden turns on what Config.Hardened stands for. A stricter or looser lifetime that
// the host has set stays.
func harden(c *Config) {
	c.RequireSecondFactor.Everyone = true
	c.InsecureSkipReauth, c.InsecureKeysChangeCredentials = false, false

	orElse(&c.Lifetimes.Session, 12*time.Hour)
	orElse(&c.Lifetimes.Idle, 30*time.Minute)
	orElse(&c.Lifetimes.Invitation, day)
}

func fillDefaults(c *Config) {
	if c.Hardened {
		harden(c)
	}
	if c.InsecureWeakPasswords {
		orElse(&c.Password.MinLength, 1)
	}
	fillRoles(c)
	fillProfileFields(c)
	for i := range c.Providers {
		orElse(&c.Providers[i].Label, c.Providers[i].Name)
	}
	if c.TopLevel == 0 {
		for _, level := range c.Levels {
			c.TopLevel = max(c.TopLevel, level)
		}
	}
	orElse(&c.TopLevel, 1000)
	orElse(&c.ReauthWindow, 10*time.Minute)

	orElse(&c.Password.MinLength, 8)
	orElse(&c.Password.MaxLength, 256)
	orElse(&c.Password.MaxQueue, 512)
	orElse(&c.Password.Cost.MemoryKiB, 19*1024)
	orElse(&c.Password.Cost.Time, 2)
	orElse(&c.Password.Cost.Threads, 1)

	orElse(&c.Lifetimes.Session, maxSessionLifetime)
	orElse(&c.Lifetimes.Reset, time.Hour)
	orElse(&c.Lifetimes.Verification, day)
	orElse(&c.Lifetimes.Invitation, 7*day)
	orElse(&c.Lifetimes.Trash, 30*day)
	orElse(&c.Lifetimes.Guest, 30*day)

	orElse(&c.Limits.FreeFailures, 5)
	orElse(&c.Limits.AddressFailures, 50)
	orElse(&c.Limits.AccountFailures, 100)
	orElse(&c.Limits.SignUps, 60)
	orElse(&c.Limits.Guests, 120)
	orElse(&c.Limits.SignInStarts, 3600)
	orElse(&c.Limits.MailsPerRecipient, 5)
	orElse(&c.Limits.MailsPerAddress, 100)
	orElse(&c.Limits.Sessions, 250)
	orElse(&c.Limits.Writes, 150)
	orElse(&c.Limits.Renames, 20)

	orElse(&c.Links.AcceptInvitation, c.Links.ResetPassword)
	orElse(&c.Logger, slog.Default())
	if c.Now == nil {
		c.Now = time.Now
	}
}

func orElse[T comparable](setting *T, fallback T) { *setting = cmp.Or(*setting, fallback) }

func fillRoles(c *Config) {
	if c.Roles == nil {
		c.Roles = map[string][]string{"admin": nil, "member": nil, defaultGuestRole: nil}
	}
	supply := func(setting *string, name string) {
		if *setting != "" {
			return
		}
		*setting = name
		if _, ok := c.Roles[name]; !ok {
			c.Roles[name] = nil
		}
	}
	supply(&c.TopRole, "admin")
	supply(&c.DefaultRole, "member")
	if c.Guests {
		supply(&c.GuestRole, defaultGuestRole)
	}
}

// configFaults names each setting that is wrong.
type configFaults []error

func (f *configFaults) unless(ok bool, format string, args ...any) {
	if !ok {
		*f = append(*f, fmt.Errorf("users: Config."+format, args...))
	}
}

func validateConfig(c *Config) error {
	var f configFaults
	validateRoleSettings(&f, c)
	validatePasswordSettings(&f, c)
	validateProviders(&f, c)
	validateSignInSettings(&f, c)
	validateSiteRuleSettings(&f, c)

	f.unless(!c.VerifyEmail || c.Mailer != nil, "VerifyEmail needs Config.Mailer")
	f.unless(slices.Contains([]Cards{CardsNone, CardsPublished, CardsAll, CardsSignedIn}, c.Visibility.Cards),
		"Visibility.Cards is not one of the Cards constants")
	f.unless(!c.Visibility.Fields.Has(FieldMeta), "Visibility.Fields can't hold FieldMeta: name the keys in MetaKeys")
	for _, peers := range c.Visibility.Peers {
		f.unless(peers.Viewer != "" && peers.Seen != "", "Visibility.Peers needs both Viewer and Seen")
	}

	life, limits := c.Lifetimes, c.Limits
	f.unless(c.ReauthWindow > 0, "ReauthWindow can't be negative")
	f.unless(min(life.Session, life.Idle, life.Reset, life.Verification, life.Invitation, life.Trash, life.Guest, life.Events) >= 0,
		"Lifetimes can't be negative")
	f.unless(life.Session <= maxSessionLifetime, "Lifetimes.Session is %v; the most is 30 days", life.Session)
	f.unless(life.Idle <= 0 || life.Idle >= 2*lastSeenInterval, "Lifetimes.Idle is %v; the least is 2 minutes, since use is noted once a minute", life.Idle)
	f.unless(min(limits.FreeFailures, limits.AddressFailures, limits.AccountFailures, limits.SignUps, limits.Guests, limits.SignInStarts,
		limits.MailsPerRecipient, limits.MailsPerAddress, limits.Sessions, limits.Writes, limits.Renames) > 0, "Limits can't be negative: to lift one, set it high")

	for _, link := range []string{c.Links.ResetPassword, c.Links.AcceptInvitation, c.Links.ConfirmEmail} {
		page, err := url.Parse(link)
		f.unless(link == "" || err == nil && page.IsAbs(), "Links has %q, which is not an absolute URL", link)
	}
	return errors.Join(f...)
}

func validateRoleSettings(f *configFaults, c *Config) {
	for _, name := range slices.Sorted(maps.Keys(c.Roles)) {
		for _, label := range append([]string{name}, c.Roles[name]...) {
			problem := labelProblem(label)
			f.unless(problem == "", "Roles has the name %q, which %s", label, problem)
		}
	}
	for capability, level := range c.Levels {
		problem := labelProblem(capability)
		f.unless(problem == "", "Levels has the name %q, which %s", capability, problem)
		f.unless(0 < level && level <= MaxLevel, "Levels[%q] must be from 1 to %d", capability, MaxLevel)
	}
	f.unless(0 <= c.TopLevel && c.TopLevel <= MaxLevel, "TopLevel must be from 0 to %d", MaxLevel)
	for _, role := range [][2]string{{"TopRole", c.TopRole}, {"DefaultRole", c.DefaultRole}, {"GuestRole", c.GuestRole}} {
		_, known := c.Roles[role[1]]
		f.unless(known || role[1] == "", "%s is %q, which is not in Config.Roles", role[0], role[1])
	}
	f.unless(c.DefaultRole != c.TopRole && c.GuestRole != c.TopRole, "TopRole can't also be the default or the guest role")
}

func validatePasswordSettings(f *configFaults, c *Config) {
	rules := c.Password
	f.unless(0 < rules.MinLength && rules.MinLength <= rules.MaxLength && rules.MaxLength <= maxPasswordLength,
		"Password needs 1 <= MinLength <= MaxLength <= %d, not %d and %d", maxPasswordLength, rules.MinLength, rules.MaxLength)
	f.unless(rules.MaxQueue > 0, "Password.MaxQueue can't be negative")
	err := passhash.Cost(rules.Cost).Check()
	f.unless(err == nil, "Password.Cost %v", err)
	for _, scheme := range rules.Schemes {
		f.unless(scheme.Prefix != "" && scheme.Verify != nil, "Password.Schemes needs a Prefix and a Verify for each scheme")
	}
}

func validateSignInSettings(f *configFaults, c *Config) {
	_, err := seal.New(c.SecretKeys)
	f.unless(err == nil, "SecretKeys: %v", err)
	required := c.RequireSecondFactor.Everyone || len(c.RequireSecondFactor.Capabilities) > 0
	f.unless(!required || len(c.SecretKeys) > 0 || c.Passkeys != nil,
		"RequireSecondFactor, which Hardened sets too, needs Config.SecretKeys or Config.Passkeys")
	f.unless(!c.SignInCodes || c.Mailer != nil, "SignInCodes needs Config.Mailer")
	f.unless(!c.MailNewPlaces || c.Mailer != nil, "MailNewPlaces needs Config.Mailer")
	f.unless(!c.NoPasswordSignIn || len(c.Providers) > 0 || c.SignInCodes || c.Passkeys != nil,
		"NoPasswordSignIn needs another way in: Providers, SignInCodes or Passkeys")
	f.unless(!c.Hardened || !c.InsecureWeakPasswords && c.Password.MinLength >= 8, "Hardened allows no weak passwords, and none under 8 characters")
}
