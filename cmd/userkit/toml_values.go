package main

import (
	"errors"
	"os"
	"regexp"
	"strconv"
	"strings"
	"unicode"
)

var (
	// variableReference matches ${NAME}, and $${, which stands for a plain ${.
	variableReference = regexp.MustCompile(`\$\$\{|\$\{(\w*)\}?`)

	errUnset = errors.New("is not set")
)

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
			err = e.fault("needs the variable %s, which %w", name, errUnset)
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

// into returns a reader that stores what one of the methods above returns.
func into[T any](setting *T, get func(entry) (T, error)) reader {
	return func(e entry) (err error) {
		*setting, err = get(e)
		return err
	}
}
