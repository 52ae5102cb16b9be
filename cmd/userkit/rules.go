package main

import (
	"cmp"
	"errors"
	"fmt"
	"maps"
	"slices"
	"strconv"
	"strings"

	"github.com/userkit/userkit/users"
)

// A rule is what one flag changes in the preset. A flag that isn't given makes none.
type rule func(*users.Config)

// ruleVar defines a flag whose value, once parsed, goes to one setting of the library.
func ruleVar[T any](f *flags, t *target, name, usage string, parse func(string) (T, error), setting func(*users.Config) *T) {
	define := f.Func
	if _, isSwitch := any(*new(T)).(bool); isSwitch {
		define = f.BoolFunc
	}
	define(name, usage, func(text string) error {
		value, err := parse(text)
		if err == nil {
			t.rules = append(t.rules, func(c *users.Config) { *setting(c) = value })
		}
		return err
	})
}

func (f *flags) switchVar(t *target, name, usage string, setting func(*users.Config) *bool) {
	ruleVar(f, t, name, usage, parseSwitch, setting)
}

func parseSwitch(text string) (bool, error) {
	on, err := strconv.ParseBool(text)
	if err != nil {
		return false, errors.New("want true or false")
	}
	return on, nil
}

// listRuleVar defines a flag whose values are added to a list of the library.
func (f *flags) listRuleVar(t *target, name, usage string, setting func(*users.Config) *[]string) {
	f.listVar(name, usage, func(item string) error {
		t.rules = append(t.rules, func(c *users.Config) { *setting(c) = append(*setting(c), item) })
		return nil
	})
}

// accountRulesVar defines the flags that say what a valid account is, and so
// matter to every command that writes users.
func (f *flags) accountRulesVar(t *target) {
	f.switchVar(t, "email-login", "make the email the username of new accounts", func(c *users.Config) *bool { return &c.EmailLogin })
	f.minPasswordVar(t)
	f.listRuleVar(t, "allowed-email-domains", "accept emails only at this `LIST` of domains",
		func(c *users.Config) *[]string { return &c.AllowedEmailDomains })
	f.listRuleVar(t, "refused-email-domains", "refuse emails at this `LIST` of domains",
		func(c *users.Config) *[]string { return &c.RefusedEmailDomains })
	f.listRuleVar(t, "reserved-usernames", "keep people from taking this `LIST` of usernames",
		func(c *users.Config) *[]string { return &c.ReservedUsernames })
}

// strictnessVar defines the flags that raise or lower the bar, for every command that sets passwords.
func (f *flags) strictnessVar(t *target) {
	f.switchVar(t, "hardened", "turn on every setting that OWASP ASVS level 2 needs", func(c *users.Config) *bool { return &c.Hardened })
	f.switchVar(t, "insecure-weak-passwords", "accept short and common passwords; only for examples and tests",
		func(c *users.Config) *bool { return &c.InsecureWeakPasswords })
}

func (f *flags) minPasswordVar(t *target) {
	const most = 256 // the default of users.PasswordPolicy.MaxLength
	parse := func(text string) (int, error) {
		length, err := strconv.Atoi(text)
		if err != nil || length < 1 || length > most {
			return 0, fmt.Errorf("want a number from 1 to %d", most)
		}
		return length, nil
	}
	ruleVar(f, t, "min-password", "new passwords need at least `N` characters (default 8)", parse,
		func(c *users.Config) *int { return &c.Password.MinLength })
}

// serverRulesVar defines the flags that change the rules for visitors, and so matter only to serve.
func (f *flags) serverRulesVar(t *target) {
	f.switchVar(t, "open-registration", "let anyone sign up", func(c *users.Config) *bool { return &c.OpenRegistration })
	f.switchVar(t, "verify-email", "have people confirm their email after signing up or changing it",
		func(c *users.Config) *bool { return &c.VerifyEmail })
	f.switchVar(t, "guests", "let anyone get a throwaway account", func(c *users.Config) *bool { return &c.Guests })
	f.switchVar(t, "sign-in-codes", "let people sign in with a mailed code", func(c *users.Config) *bool { return &c.SignInCodes })
	f.switchVar(t, "no-password-sign-in", "turn passwords off, for a site where people sign in through a provider",
		func(c *users.Config) *bool { return &c.NoPasswordSignIn })
	f.listVar("require-second-factor", "require a second factor of the holders of this `LIST` of capabilities,\nor of \"everyone\"",
		func(who string) error {
			t.rules = append(t.rules, func(c *users.Config) { requireSecondFactor(c, who) })
			return nil
		})
	f.switchVar(t, "mail-new-places", "mail people when their account signs in from a new place",
		func(c *users.Config) *bool { return &c.MailNewPlaces })
	f.switchVar(t, "impersonation", "let holders of "+users.CapImpersonateUsers+" act as other users",
		func(c *users.Config) *bool { return &c.Impersonation })
	ruleVar(f, t, "cards", "`WHO` has a public profile, and for whom: none, published, all, or signed-in\nfor everybody's, shown only to those who are signed in",
		parseCards, func(c *users.Config) *users.Cards { return &c.Visibility.Cards })
	f.lifetimesVar(t)
	f.limitsVar(t)
}

func requireSecondFactor(c *users.Config, who string) {
	if who == "everyone" {
		c.RequireSecondFactor.Everyone = true
	} else {
		c.RequireSecondFactor.Capabilities = append(c.RequireSecondFactor.Capabilities, who)
	}
}

// checkSecondFactorRule refuses a capability that nothing defines. A slip would
// otherwise go unnoticed, since the top role holds every capability and is still
// asked for a second factor.
func checkSecondFactorRule(cfg users.Config) error {
	known := []string{
		users.CapListUsers, users.CapCreateUsers, users.CapEditUsers, users.CapDeleteUsers, users.CapPromoteUsers, users.CapImpersonateUsers,
	}
	for _, capabilities := range cfg.Roles {
		known = append(known, capabilities...)
	}
	for _, name := range cfg.RequireSecondFactor.Capabilities {
		switch capabilities := cfg.Roles[name]; {
		case slices.Contains(known, name):
		case len(capabilities) > 0:
			return misuse("-require-second-factor takes capabilities, and %q is a role; it has %s", name, strings.Join(capabilities, ", "))
		default:
			return misuse("-require-second-factor has %q, which is not \"everyone\", a capability such as %s, or one that a role lists",
				name, cmp.Or(closest(name, known), users.CapListUsers))
		}
	}
	return nil
}

func parseCards(text string) (users.Cards, error) {
	cards, ok := map[string]users.Cards{
		"none": users.CardsNone, "published": users.CardsPublished, "all": users.CardsAll, "signed-in": users.CardsSignedIn,
	}[text]
	if !ok {
		return cards, errors.New("want one of none, published, all, signed-in")
	}
	return cards, nil
}

// config returns the preset, changed by the configuration file and by the flags that were given.
func (t *target) config() users.Config {
	cfg := t.dialect.preset()
	if len(t.file.roles) > 0 {
		if cfg.Roles == nil { // the library supplies these only while Roles is nil
			cfg.Roles = map[string][]string{"admin": nil, "member": nil, "guest": nil}
		}
		maps.Copy(cfg.Roles, t.file.roles)
	}
	cfg.ProfileFields = t.file.fields
	for _, apply := range t.rules {
		apply(&cfg)
	}
	return cfg
}
