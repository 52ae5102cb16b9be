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
)

const (
	day                = 24 * time.Hour
	maxSessionLifetime = 30 * day
	maxPasswordLength  = 1024
	defaultGuestRole   = "guest"
)

// clone returns a copy of c that shares no slice or map with it.
func (c Config) clone() Config {
	c.Roles = maps.Clone(c.Roles)
	for name, capabilities := range c.Roles {
		c.Roles[name] = slices.Clone(capabilities)
	}
	c.Levels = maps.Clone(c.Levels)
	c.StaffMetaKeys = slices.Clone(c.StaffMetaKeys)
	c.Visibility.Peers = slices.Clone(c.Visibility.Peers)
	c.Visibility.MetaKeys = slices.Clone(c.Visibility.MetaKeys)
	c.Password.Schemes = slices.Clone(c.Password.Schemes)
	return c
}

func (c *Config) fillDefaults() {
	c.fillRoles()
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
	orElse(&c.Limits.MailsPerRecipient, 5)
	orElse(&c.Limits.MailsPerAddress, 100)

	orElse(&c.Links.AcceptInvitation, c.Links.ResetPassword)
	orElse(&c.Logger, slog.Default())
	if c.Now == nil {
		c.Now = time.Now
	}
}

func orElse[T comparable](setting *T, fallback T) { *setting = cmp.Or(*setting, fallback) }

func (c *Config) fillRoles() {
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

func (c *Config) validate() error {
	var f configFaults
	c.validateRoles(&f)
	c.validatePassword(&f)

	f.unless(!c.VerifyEmail || c.Mailer != nil, "VerifyEmail needs Config.Mailer")
	f.unless(slices.Contains([]Cards{CardsNone, CardsPublished, CardsAll}, c.Visibility.Cards),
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
	f.unless(life.Idle <= 0 || life.Idle >= 2*touchInterval, "Lifetimes.Idle is %v; the least is 2 minutes, since use is noted once a minute", life.Idle)
	f.unless(min(limits.FreeFailures, limits.AddressFailures, limits.AccountFailures, limits.SignUps, limits.Guests,
		limits.MailsPerRecipient, limits.MailsPerAddress) > 0, "Limits can't be negative: to lift one, set it high")

	for _, link := range []string{c.Links.ResetPassword, c.Links.AcceptInvitation, c.Links.ConfirmEmail} {
		page, err := url.Parse(link)
		f.unless(link == "" || err == nil && page.IsAbs(), "Links has %q, which is not an absolute URL", link)
	}
	return errors.Join(f...)
}

func (c *Config) validateRoles(f *configFaults) {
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

func (c *Config) validatePassword(f *configFaults) {
	policy := c.Password
	f.unless(0 < policy.MinLength && policy.MinLength <= policy.MaxLength && policy.MaxLength <= maxPasswordLength,
		"Password needs 1 <= MinLength <= MaxLength <= %d, not %d and %d", maxPasswordLength, policy.MinLength, policy.MaxLength)
	f.unless(policy.MaxQueue > 0, "Password.MaxQueue can't be negative")
	err := passhash.Cost(policy.Cost).Check()
	f.unless(err == nil, "Password.Cost %v", err)
	for _, scheme := range policy.Schemes {
		f.unless(scheme.Prefix != "" && scheme.Verify != nil, "Password.Schemes needs a Prefix and a Verify for each scheme")
	}
}
