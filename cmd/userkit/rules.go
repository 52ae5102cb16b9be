package main

import (
	"errors"
	"fmt"
	"maps"
	"strconv"
	"time"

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

// accountRulesVar defines the flags that say what a valid account is, and so
// matter to every command that writes users.
func (f *flags) accountRulesVar(t *target) {
	f.switchVar(t, "email-login", "make the email the username of new accounts", func(c *users.Config) *bool { return &c.EmailLogin })
	f.minPasswordVar(t)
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
	ruleVar(f, t, "event-retention", "erase audit events after this `PERIOD`, such as 90d (default never)", parsePeriod,
		func(c *users.Config) *time.Duration { return &c.Lifetimes.Events })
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
	for _, apply := range t.rules {
		apply(&cfg)
	}
	return cfg
}
