package main

import (
	"errors"
	"flag"
	"fmt"
	"io"
	"os"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/userkit/userkit/users"
)

// A usageError is a fault in the command line or in a variable.
type usageError struct{ error }

func misuse(format string, args ...any) error { return usageError{fmt.Errorf(format, args...)} }

// flags are the flags of one command. Each may also come from a variable, or
// from the configuration file.
type flags struct {
	*flag.FlagSet
	variables map[string]string // those that aren't named after their flag; "" if it has none
	sources   map[string]source

	file    configFile
	entries map[string]entry // of the flags that the file set

	// withFile has flags of serve that this command doesn't take, but obeys once
	// it is given serve's configuration file.
	withFile *flags
}

// A source is where a flag's value came from. A later constant overrides an earlier one.
type source int

const (
	fromDefault source = iota
	fromFile
	fromVariable
	fromCommandLine
)

func newFlags() *flags {
	f := &flags{
		FlagSet:   flag.NewFlagSet("", flag.ContinueOnError),
		variables: map[string]string{}, sources: map[string]source{}, entries: map[string]entry{},
	}
	f.SetOutput(io.Discard)
	f.withFile = &flags{FlagSet: flag.NewFlagSet("", flag.ContinueOnError), variables: f.variables, sources: f.sources}
	return f
}

// variableOf returns the name of a flag's variable, or "" if it has none.
func (f *flags) variableOf(name string) string {
	if variable, ok := f.variables[name]; ok {
		return variable
	}
	return "USERKIT_" + strings.ToUpper(strings.ReplaceAll(name, "-", "_"))
}

func (f *flags) configVar() {
	f.String("config", "", "read settings from this TOML `FILE`; a flag or a variable overrides it")
}

// parse reads the flags, wherever they stand in args, and then the variables and the
// configuration file for those that are missing. It returns the other arguments.
func (f *flags) parse(args []string) (rest []string, err error) {
	for len(args) > 0 {
		if err := f.Parse(args); err != nil {
			return nil, explainFlag(err)
		}
		left := f.Args()
		if read := len(args) - len(left); len(left) == 0 || read > 0 && args[read-1] == "--" {
			rest = append(rest, left...)
			break
		}
		rest, args = append(rest, left[0]), left[1:]
	}
	f.Visit(func(one *flag.Flag) { f.sources[one.Name] = fromCommandLine })
	if err := f.readVariables(); err != nil {
		return nil, err
	}
	file := f.Lookup("config")
	if file == nil || file.Value.String() == "" {
		return rest, nil
	}
	if err := f.withFile.readVariables(); err != nil {
		return nil, err
	}
	return rest, f.readFile(file.Value.String())
}

func explainFlag(err error) error {
	if errors.Is(err, flag.ErrHelp) {
		return err
	}
	return usageError{errors.New(strings.Replace(err.Error(), "flag provided but not defined:", "unknown flag", 1))}
}

func (f *flags) readVariables() (failure error) {
	f.VisitAll(func(one *flag.Flag) {
		variable := f.variableOf(one.Name)
		value := os.Getenv(variable)
		if value == "" || f.given(one.Name) || failure != nil {
			return
		}
		f.sources[one.Name] = fromVariable
		if err := one.Value.Set(value); err != nil {
			if placeholder, _ := flag.UnquoteUsage(one); placeholder == "" {
				err = errors.New("want true or false")
			}
			failure = misuse("invalid value %q for %s: %w", value, variable, err)
		}
	})
	return failure
}

// given reports whether a flag was set, on the command line, by its variable or in the file.
func (f *flags) given(name string) bool { return f.sources[name] != fromDefault }

// listVar defines a flag whose values are split at commas. It may be repeated.
func (f *flags) listVar(name, usage string, add func(string) error) {
	f.Func(name, usage, func(list string) error {
		for item := range strings.SplitSeq(list, ",") {
			if item = strings.TrimSpace(item); item == "" {
				continue
			}
			if err := add(item); err != nil {
				return err
			}
		}
		return nil
	})
}

// pairVar defines a flag whose value is two texts with = between them. It may be repeated.
func (f *flags) pairVar(name, usage string, cut func(text, sign string) (string, string, bool), add func(left, right string)) {
	f.Func(name, usage, func(pair string) error {
		left, right, ok := cut(pair, "=")
		if !ok {
			placeholder, _ := flag.UnquoteUsage(f.Lookup(name))
			return errors.New("want " + placeholder)
		}
		add(left, right)
		return nil
	})
}

func appendTo[Item ~string](list *[]Item) func(string) error {
	return func(item string) error {
		*list = append(*list, Item(item))
		return nil
	}
}

// parsePeriod is like [time.ParseDuration], but also accepts days and refuses negative values.
func parsePeriod(text string) (time.Duration, error) {
	if count, ok := strings.CutSuffix(text, "d"); ok {
		if days, err := strconv.ParseUint(count, 10, 16); err == nil {
			return time.Duration(days) * 24 * time.Hour, nil
		}
	}
	period, err := time.ParseDuration(text)
	if err != nil || period < 0 {
		return 0, errors.New("want a length of time, such as 90d or 12h")
	}
	return period, nil
}

// parseTime reads a time in RFC 3339, or a date, which stands for its start in UTC.
func parseTime(text string) (time.Time, error) {
	for _, layout := range []string{time.DateOnly, time.RFC3339} {
		if at, err := time.Parse(layout, text); err == nil {
			return at, nil
		}
	}
	return time.Time{}, errors.New("want a date such as 2026-12-01, or a time such as 2026-12-01T08:00:00Z")
}

// flagFault turns the library's refusal of one of the given options into a
// usageError about the flag of the same name. For any other error it returns nil.
func flagFault(err error, options ...string) error {
	fault, ok := errors.AsType[users.FieldError](err)
	if !ok || fault.Line != 0 || !slices.Contains(options, fault.Field) {
		return nil
	}
	return misuse("%s %s", flagOf(fault.Field), fault.Message)
}

func flagOf(option string) string { return "-" + strings.ReplaceAll(option, "_", "-") }
