package main

import (
	"errors"
	"os"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"time"
	"unicode"

	"github.com/userkit/userkit/users"
)

// variableReference matches ${NAME}, and $${, which stands for a plain ${.
var variableReference = regexp.MustCompile(`\$\$\{|\$\{(\w*)\}?`)

// An unavailable is the fault of a value that is written correctly, but refers to
// a variable or a file that this process lacks. Only a command that uses the
// value fails for it, so a backup job needs none of the server's secrets.
type unavailable struct{ error }

// withoutUnavailable returns the faults in err that are not of that kind, or nil.
func withoutUnavailable(err error) error {
	if joined, ok := err.(interface{ Unwrap() []error }); ok {
		var others []error
		for _, fault := range joined.Unwrap() {
			others = append(others, withoutUnavailable(fault))
		}
		return errors.Join(others...)
	}
	if _, ok := errors.AsType[unavailable](err); ok {
		return nil
	}
	return err
}

// multilineText returns a string value, with each ${NAME} replaced by that variable.
func (e entry) multilineText() (text string, err error) {
	text, ok := e.value.(string)
	if !ok {
		return "", e.fault("must be text in quotes")
	}
	text = variableReference.ReplaceAllStringFunc(text, func(reference string) string {
		if reference == "$${" {
			return "${"
		}
		name, isClosed := strings.CutSuffix(reference[len("${"):], "}")
		value := os.Getenv(name)
		switch {
		case !isClosed || name == "":
			err = e.fault("has a ${ that starts no ${NAME}; for those two characters write $${")
		case value == "" && err == nil:
			err = e.fault("needs the variable %s, which %w", name, unavailable{errors.New("is not set")})
		}
		return value
	})
	return text, err
}

// text is multilineText for a value of one line.
func (e entry) text() (string, error) {
	// TOML reads "C:\temp\new.db" without complaint, as a tab and a line break.
	if written, ok := e.value.(string); ok && strings.ContainsFunc(written, unicode.IsControl) {
		return "", e.fault("has a tab, a line break or another control character; %s", backslashHint)
	}
	return e.multilineText()
}

// isReference reports whether the value comes from a variable, and so had to be
// written as a string whatever its type.
func (e entry) isReference() bool {
	text, ok := e.value.(string)
	return ok && strings.HasPrefix(text, "${")
}

// scalar returns a value of the type T, or parses the variable that it refers to.
func scalar[T bool | int64](e entry, want string, parse func(string) (T, error)) (T, error) {
	value, ok := e.value.(T)
	if e.isReference() {
		text, err := e.text()
		if err != nil {
			return value, err
		}
		value, err = parse(text)
		ok = err == nil
	}
	if !ok {
		return value, e.fault("must be %s", want)
	}
	return value, nil
}

func (e entry) boolean() (bool, error) {
	return scalar(e, "true or false, without quotes", strconv.ParseBool)
}

func (e entry) integer() (int, error) {
	n, err := scalar(e, "a whole number, without quotes", func(text string) (int64, error) { return strconv.ParseInt(text, 10, 0) })
	return int(n), err
}

func (e entry) list() (items []string, err error) {
	err = e.eachItem(`a list, such as ["a", "b"]`, func(item entry) error {
		text, err := item.text()
		items = append(items, text)
		return err
	})
	return items, err
}

func (e entry) secret() (users.Secret, error) {
	text, err := e.text()
	return users.Secret(text), err
}

// secretFile returns the contents of the file that the value names.
func (e entry) secretFile() (users.Secret, error) {
	path, err := e.text()
	if err != nil {
		return "", err
	}
	content, err := os.ReadFile(path)
	if err != nil {
		return "", e.fault("names a file that can't be read: %w", unavailable{cause(err)})
	}
	return users.Secret(asPlainUTF8(content)), nil
}

func (e entry) period() (time.Duration, error) {
	text, err := e.text()
	if err != nil {
		return 0, err
	}
	period, err := parsePeriod(text)
	if err != nil {
		return 0, e.fault("has a wrong value: %w", err)
	}
	return period, nil
}

// into returns a reader that stores what one of the methods above returns.
func into[T any](setting *T, get func(entry) (T, error)) reader {
	return func(e entry) (err error) {
		*setting, err = get(e)
		return err
	}
}

// intoMap is like into, for a table whose keys are the host's own.
func intoMap[T any](setting *map[string]T, get func(entry) (T, error)) reader {
	return func(table entry) error {
		*setting = map[string]T{}
		return table.eachKey(func(e entry) (err error) {
			(*setting)[e.key()], err = get(e)
			return err
		})
	}
}

// oneOf is like into, for text that must be one of the choices.
func oneOf[T ~string](setting *T, choices ...T) reader {
	return func(e entry) error {
		text, err := e.text()
		if *setting = T(text); err != nil || slices.Contains(choices, *setting) {
			return err
		}
		var names []string
		for _, choice := range choices {
			names = append(names, string(choice))
		}
		return e.fault("must be one of %s", strings.Join(names, ", "))
	}
}
