package main

import (
	"context"
	"errors"
	"fmt"
	"strings"

	"github.com/userkit/userkit/store"
	"github.com/userkit/userkit/users"
)

// settingsAsFlags rewords the errors of [users.New] for the command line.
var settingsAsFlags = strings.NewReplacer(
	"users: ", "",
	"Config.RequireSecondFactor, which Hardened sets too,", "-hardened or -require-second-factor",
	"or Config.Passkeys", "or a -base-url where passkeys work",
	"Config.Hardened", "-hardened",
	"Config.RequireSecondFactor", "-require-second-factor",
	"Config.NoPasswordSignIn", "-no-password-sign-in",
	"Config.SignInCodes", "-sign-in-codes",
	"Config.InsecureWeakPasswords", "-insecure-weak-passwords",
	"Config.AllowedEmailDomains", "-allowed-email-domains",
	"Config.RefusedEmailDomains", "-refused-email-domains",
	"Config.ReservedUsernames", "-reserved-usernames",
	"Config.Password.MinLength", "-min-password",
	"Config.Lifetimes.Session", "-session-lifetime",
	"Config.Lifetimes.Idle", "-session-idle",
	"Config.SecretKeys", secretKeyVariable,
)

// newService is [users.New], with a wrong setting reported as a fault in the flags.
func newService(db users.Store, cfg users.Config) (*users.Service, error) {
	svc, err := users.New(db, cfg)
	if err != nil {
		return nil, misuse("%s", settingsAsFlags.Replace(err.Error()))
	}
	return svc, nil
}

// withUser opens the database, and calls act with a Service on it and the user who has a login.
func (t *target) withUser(ctx context.Context, cfg users.Config, login string, act func(context.Context, *users.Service, users.User) error) error {
	return t.db.useExisting(ctx, func(db store.DB) error {
		svc, err := newService(db, cfg)
		if err != nil {
			return err
		}
		found, err := svc.Get(ctx, users.System, users.ByLogin(login), users.ContextEdit)
		if errors.Is(err, users.ErrNotFound) {
			return fmt.Errorf("nobody in %s has the username or email %q; \"userkit export\" lists the users", t.db, login)
		} else if err != nil {
			return err
		}
		return act(ctx, svc, found.User)
	})
}
