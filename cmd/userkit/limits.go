package main

import (
	"errors"
	"fmt"
	"maps"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/userkit/userkit/users"
)

// lifetimesVar defines the flags that say how long things last.
func (f *flags) lifetimesVar(t *target) {
	ruleVar(f, t, "session-lifetime", "end a session this `PERIOD` after signing in (default 30d, which is the most)", parseLifetime,
		func(c *users.Config) *time.Duration { return &c.Lifetimes.Session })
	ruleVar(f, t, "session-idle", "end a session that is unused for this `PERIOD`, such as 30m (default never)", parsePeriod,
		func(c *users.Config) *time.Duration { return &c.Lifetimes.Idle })
	ruleVar(f, t, "reset-lifetime", "a link to reset a password works for this `PERIOD` (default 1h)", parseLifetime,
		func(c *users.Config) *time.Duration { return &c.Lifetimes.Reset })
	ruleVar(f, t, "verification-lifetime", "a link to confirm an email works for this `PERIOD` (default 1d)", parseLifetime,
		func(c *users.Config) *time.Duration { return &c.Lifetimes.Verification })
	ruleVar(f, t, "invitation-lifetime", "an invitation works for this `PERIOD` (default 7d)", parseLifetime,
		func(c *users.Config) *time.Duration { return &c.Lifetimes.Invitation })
	ruleVar(f, t, "trash-retention", "erase users who have been in the trash for this `PERIOD` (default 30d)", parseLifetime,
		func(c *users.Config) *time.Duration { return &c.Lifetimes.Trash })
	ruleVar(f, t, "guest-retention", "erase guests who have not been seen for this `PERIOD` (default 30d)", parseLifetime,
		func(c *users.Config) *time.Duration { return &c.Lifetimes.Guest })
	ruleVar(f, t, "event-retention", "erase audit events after this `PERIOD`, such as 90d (default never)", parsePeriod,
		func(c *users.Config) *time.Duration { return &c.Lifetimes.Events })
}

// parseLifetime refuses 0. An operator would mean "at once" or "never" by it, and the
// library would take it for the default.
func parseLifetime(text string) (time.Duration, error) {
	period, err := parsePeriod(text)
	if err == nil && period == 0 {
		err = errors.New("want a length of time above 0, such as 90d or 12h")
	}
	return period, err
}

// limitsByName returns the fields of l by the names that -limits has for them.
func limitsByName(l *users.Limits) map[string]*int {
	return map[string]*int{
		"free_failures": &l.FreeFailures, "address_failures": &l.AddressFailures, "account_failures": &l.AccountFailures,
		"sign_ups": &l.SignUps, "guests": &l.Guests, "sign_in_starts": &l.SignInStarts,
		"mails_per_recipient": &l.MailsPerRecipient, "mails_per_address": &l.MailsPerAddress,
		"sessions": &l.Sessions, "writes": &l.Writes, "renames": &l.Renames,
	}
}

func (f *flags) limitsVar(t *target) {
	names := slices.Sorted(maps.Keys(limitsByName(&users.Limits{})))
	f.listVar("limits", "change this `LIST` of rate limits, such as sign_ups=600,address_failures=500", func(item string) error {
		name, number, _ := strings.Cut(item, "=")
		name = strings.ReplaceAll(strings.TrimSpace(name), "-", "_")
		if !slices.Contains(names, name) {
			return fmt.Errorf("want NAME=N, where NAME is one of %s", strings.Join(names, ", "))
		}
		most, err := strconv.Atoi(strings.TrimSpace(number))
		if err != nil || most < 1 {
			return fmt.Errorf("want %s=N, where N is 1 or more; to lift a limit, set it high", name)
		}
		t.rules = append(t.rules, func(c *users.Config) { *limitsByName(&c.Limits)[name] = most })
		return nil
	})
}
