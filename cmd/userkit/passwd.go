package main

import (
	"bufio"
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"strings"

	"golang.org/x/term"

	"github.com/userkit/userkit/users"
)

var passwdCommand = command{
	name:    "passwd",
	arg:     "NAME",
	summary: "set a user's password",
	details: `Sets the password of the user with this username or email, and ends their sessions
and API keys. On a terminal it asks twice, without echo; otherwise it reads the
first line of standard input. The server may be running.`,
	define: func(f *flags) action {
		var job passwdJob
		f.targetVar(&job.target)
		f.BoolVar(&job.enable, "enable", false, "also enable the account, if it is disabled")
		f.strictnessVar(&job.target)
		f.minPasswordVar(&job.target)
		return job.run
	},
}

type passwdJob struct {
	target
	enable bool
}

func (job *passwdJob) run(ctx context.Context, login string) error {
	cfg := job.config()
	cfg.SecretKeys = []users.Secret{newKey()} // Hardened requires one, though nothing is sealed here
	return job.withUser(ctx, cfg, login, job.change)
}

func (job *passwdJob) change(ctx context.Context, svc *users.Service, user users.User) error {
	password, err := readPassword(ctx, user.Username)
	if err != nil {
		return err
	}
	patch := users.Patch{Password: password}
	if job.enable {
		patch.Status = new(users.StatusActive)
	}
	changed, err := svc.Update(ctx, users.System, users.ByID(user.ID), patch)
	if fault, ok := errors.AsType[users.FieldError](err); ok {
		return fmt.Errorf("nothing was changed: the %w", fault)
	} else if err != nil {
		return err
	}
	fmt.Printf("Set the password of %s, and ended their sessions and API keys.\n", changed.Username)
	switch {
	case changed.Status == users.StatusDisabled:
		say("warning: %s is disabled and still can't sign in; to change that, run this again with -enable", changed.Username)
	case user.Status == users.StatusDisabled:
		fmt.Println("The account is enabled again.")
	}
	return nil
}

func readPassword(ctx context.Context, username string) (users.Secret, error) {
	if !isTerminal(os.Stdin) {
		return firstLine(interruptible(ctx, os.Stdin))
	}
	password, err := prompt(ctx, "New password for "+username+": ")
	if err != nil {
		return "", err
	}
	if password == "" {
		return "", errors.New("nothing was changed: no password was typed")
	}
	again, err := prompt(ctx, "Again: ")
	if err == nil && again != password {
		err = errors.New("nothing was changed: the two passwords differ")
	}
	return password, err
}

func firstLine(r io.Reader) (users.Secret, error) {
	const limit = 64 << 10 // so far beyond any password that a line cut here is refused
	line, err := bufio.NewReader(io.LimitReader(r, limit)).ReadString('\n')
	if err != nil && !errors.Is(err, io.EOF) {
		return "", err
	}
	line = strings.TrimSuffix(strings.TrimSuffix(line, "\n"), "\r")
	if line == "" {
		return "", errors.New("standard input has no password; pipe one in, or run this on a terminal")
	}
	return users.Secret(line), nil
}

// prompt reads a line without echo. The echo comes back even if ctx ends first.
func prompt(ctx context.Context, question string) (users.Secret, error) {
	terminal := int(os.Stdin.Fd())
	state, err := term.GetState(terminal)
	if err != nil {
		return "", err
	}
	fmt.Fprint(os.Stderr, question)
	defer fmt.Fprintln(os.Stderr)
	var line []byte
	done := make(chan error, 1)
	go func() {
		var err error
		line, err = term.ReadPassword(terminal)
		done <- err
	}()
	select {
	case err := <-done:
		return users.Secret(line), err
	case <-ctx.Done():
		return "", errors.Join(ctx.Err(), term.Restore(terminal, state))
	}
}
