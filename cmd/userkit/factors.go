package main

import (
	"context"
	"errors"
	"fmt"
	"log/slog"

	"github.com/userkit/userkit/store"
	"github.com/userkit/userkit/users"
)

var removeFactorsCommand = command{
	name:    "remove-factors",
	arg:     "NAME",
	summary: "remove a user's second factors",
	details: `Removes the authenticator app, the passkeys and the recovery codes of the user with
this username or email, for someone who has lost them all. The change is audited,
and the server mails the user about it. The server may be running.`,
	define: func(f *flags) action {
		var t target
		f.targetVar(&t)
		return t.removeFactors
	},
}

// A queueOnly is a mailer that sends nothing, which leaves each mail in the
// database's queue for a server to send.
type queueOnly struct{}

func (queueOnly) Send(context.Context, users.Mail) error {
	return errors.New("queued by a command, for the server to send")
}

func (t *target) removeFactors(ctx context.Context, login string) error {
	cfg := t.config()
	cfg.Mailer, cfg.Logger = queueOnly{}, slog.New(slog.DiscardHandler)
	return t.withUser(ctx, cfg, login, func(ctx context.Context, svc *users.Service, user users.User) error {
		had, err := svc.Factors(ctx, users.System, users.ByID(user.ID))
		if err != nil {
			return err
		}
		if !had.TOTP && had.Passkeys == 0 && had.RecoveryCodes == 0 {
			fmt.Printf("%s has no second factor, so nothing was changed.\n", user.Username)
			return nil
		}
		if err := svc.RemoveFactors(ctx, users.System, users.ByID(user.ID)); err != nil {
			return err
		}
		fmt.Printf("Removed the second factors of %s.\n", user.Username)
		if !had.Password {
			say("warning: %s has no password; \"userkit passwd\" sets one", user.Username)
		}
		return svc.Drain(ctx)
	})
}

var resealCommand = command{
	name:    "reseal",
	summary: "seal all stored secrets with the first secret key",
	details: `Seals the seeds of all authenticator apps again with the first key in
` + secretKeyVariable + ` or the key file, so that the other keys can be removed.
Run it once every server has the new list of keys. The servers may be running.`,
	define: func(f *flags) action {
		var t target
		f.targetVar(&t)
		return t.reseal
	},
}

func (t *target) reseal(ctx context.Context, _ string) error {
	return t.db.useExisting(ctx, func(db store.DB) error {
		ring, err := t.db.readKeys()
		if err != nil {
			return err
		}
		if len(ring.keys) == 0 {
			return misuse("there is no secret key; set %s to the new key, a comma and the old one", secretKeyVariable)
		}
		cfg := t.config()
		cfg.SecretKeys = ring.keys
		svc, err := newService(db, cfg)
		if err != nil {
			return err
		}
		done, err := svc.Reseal(ctx, users.System, users.ResealOptions{})
		if err != nil {
			return err
		}
		fmt.Printf("Sealed %s again with the first key in %s.\n", count(done.Seeds, "secret"), ring.where)
		if done.Unreadable > 0 {
			return fmt.Errorf("no key opens %s; add the missing key and run this again, or use \"userkit remove-factors\" for their owners",
				count(done.Unreadable, "secret"))
		}
		fmt.Println("No other key is needed now, except to restore an older backup.")
		return nil
	})
}

// warnOfLostKeys logs how many seeds no key opens, as after a restore without the key.
func warnOfLostKeys(ctx context.Context, svc *users.Service) {
	found, err := svc.Reseal(ctx, users.System, users.ResealOptions{DryRun: true})
	switch {
	case err != nil && ctx.Err() == nil:
		slog.Error("checking the secret keys failed", "err", err)
	case found.Unreadable > 0:
		slog.Warn("a secret key is missing, so some authenticator apps won't work; restore it to "+secretKeyVariable+" or the key file",
			"apps", found.Unreadable)
	}
}
