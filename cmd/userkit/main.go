// Command userkit runs a user management server, and has the commands that its
// operator needs: import, export, passwd, remove-factors, reseal, backup and copy.
//
// Run "userkit help" for a summary; docs/command.md is the manual.
package main

import (
	"context"
	"errors"
	"flag"
	"fmt"
	"os"
	"os/signal"
	"runtime"
	"runtime/debug"
	"syscall"
)

// The exit codes.
const (
	exitOK          = 0
	exitFailed      = 1
	exitUsage       = 2
	exitInterrupted = 130
)

// A command is one of userkit's verbs.
type command struct {
	name    string
	arg     string // the name of its one argument, if it takes one
	summary string
	details string

	// define declares the command's flags, and returns what to run once they are read.
	define func(*flags) action
}

type action func(ctx context.Context, arg string) error

var commands = []command{
	serveCommand, importCommand, exportCommand, passwdCommand, removeFactorsCommand, resealCommand,
	backupCommand, copyCommand, versionCommand,
}

func main() {
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt, syscall.SIGTERM)
	context.AfterFunc(ctx, stop) // a second signal ends the process at once
	os.Exit(run(ctx, os.Args[1:]))
}

func run(ctx context.Context, args []string) int {
	if len(args) == 0 {
		fmt.Fprint(os.Stderr, overview())
		return exitUsage
	}
	name, args := args[0], args[1:]
	switch name {
	case "help", "-h", "-help", "--help":
		if len(args) == 0 || args[0] == "help" {
			fmt.Print(overview())
			return exitOK
		}
		name, args = args[0], []string{"-h"}
	case "-version", "--version":
		name = "version"
	}
	for _, c := range commands {
		if c.name == name {
			return c.conclude(ctx, c.run(ctx, args))
		}
	}
	say("userkit: %q is not a command\n\n%s", name, overview())
	return exitUsage
}

func (c command) run(ctx context.Context, args []string) error {
	f := newFlags()
	act := c.define(f)
	rest, err := f.parse(args)
	switch {
	case errors.Is(err, flag.ErrHelp):
		fmt.Print(c.help(f))
		return nil
	case err != nil:
		return err
	case c.arg == "" && len(rest) > 0:
		return misuse("unexpected argument %q; this command takes only flags, written as -name or -name=value", rest[0])
	case c.arg == "":
		return f.locate(act(ctx, ""))
	case len(rest) == 0:
		return misuse("%s is missing", c.arg)
	case len(rest) > 1:
		return misuse("unexpected argument %q; give one %s", rest[1], c.arg)
	}
	return f.locate(act(ctx, rest[0]))
}

// conclude reports how the command ended, and returns the exit code.
func (c command) conclude(ctx context.Context, err error) int {
	_, misused := errors.AsType[usageError](err)
	switch {
	case err == nil:
		return exitOK
	case misused:
		say("userkit %s: %v\nRun \"userkit help %[1]s\" for its usage.", c.name, err)
		return exitUsage
	case ctx.Err() != nil && errors.Is(err, context.Canceled):
		say("userkit %s: interrupted", c.name)
		return exitInterrupted
	}
	say("userkit %s: %v", c.name, err)
	return exitFailed
}

var versionCommand = command{
	name:    "version",
	summary: "print the version",
	details: "Prints the release of userkit, and the Go version and platform that it was built for.",
	define: func(*flags) action {
		return func(context.Context, string) error {
			release := "(devel)"
			if info, ok := debug.ReadBuildInfo(); ok && info.Main.Version != "" {
				release = info.Main.Version
			}
			_, err := fmt.Printf("userkit %s %s %s/%s\n", release, runtime.Version(), runtime.GOOS, runtime.GOARCH)
			return err
		}
	},
}
