package main

import (
	"context"
	"errors"
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/userkit/userkit/store/memory"
	"github.com/userkit/userkit/users"
)

// A target is the database that a command works on, with the settings that
// give its roles and fields their meaning.
type target struct {
	db      database
	dialect dialect
	chosen  bool // -compat was given
	file    *configFile
	rules   []rule
}

func (f *flags) targetVar(t *target) {
	t.dialect, t.file = dialects[0], &f.file
	f.configVar()
	f.StringVar(&t.db.url, "db", defaultDatabase, "the database: a SQLite file's path, memory: or a postgres:// `URL`")
	var names []string
	for _, d := range dialects {
		names = append(names, d.name)
	}
	choices := strings.Join(names, ", ")
	f.Func("compat", "take the roles and rules of the system with this `NAME`:\n"+choices, func(name string) error {
		at := slices.Index(names, strings.ToLower(name))
		if at < 0 {
			return errors.New("want one of " + choices)
		}
		t.dialect, t.chosen = dialects[at], true
		return nil
	})
}

// checkPreset warns if the database's users have the roles of another preset. It
// fails instead if no -compat was given and nobody has the default top role, since
// going on would then mix two sets of roles by accident.
func (t *target) checkPreset(ctx context.Context, db users.Reader, svc *users.Service) error {
	cfg := svc.Config()
	other, role, err := likelyDialect(ctx, db, cfg)
	if err != nil || other == "" {
		return err
	}
	finding := fmt.Sprintf("%s has users with the role %q, which belongs to -compat %s", t.db, role, other)
	administered, err := isHeld(ctx, db, cfg.TopRole)
	switch {
	case err != nil:
		return err
	case !t.chosen && !administered:
		return fmt.Errorf("%s.\nAdd that flag, or -compat %s to go on with the default roles", finding, t.dialect.name)
	}
	say("warning: %s and grants nothing here", finding)
	return nil
}

// likelyDialect looks at the roles that users have and cfg lacks. It returns the
// preset that defines most of them, and one such role. If no preset defines any,
// both are empty.
func likelyDialect(ctx context.Context, db users.Reader, cfg users.Config) (name, role string, err error) {
	var best []string
	for _, d := range dialects {
		// Only a Service knows the roles that a preset leaves to the defaults.
		preset := d.preset()
		preset.Guests = true
		svc, err := users.New(memory.New(), preset)
		if err != nil {
			return "", "", err
		}
		preset = svc.Config()
		delete(preset.Roles, preset.GuestRole) // -guests adds it to any preset
		var held []string
		for _, candidate := range slices.Sorted(maps.Keys(preset.Roles)) {
			if _, known := cfg.Roles[candidate]; known {
				continue
			}
			if used, err := isHeld(ctx, db, candidate); err != nil {
				return "", "", err
			} else if used {
				held = append(held, candidate)
			}
		}
		if len(held) > len(best) {
			best, name, role = held, d.name, held[0]
		}
	}
	return name, role, nil
}

func isHeld(ctx context.Context, db users.Reader, role string) (bool, error) {
	holders, err := db.Users(ctx, users.Selection{
		Filter: users.Filter{Roles: []string{role}, Statuses: []users.Status{users.StatusActive}},
		Limit:  1,
	})
	return len(holders.Users) > 0, err
}
