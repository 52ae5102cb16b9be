package main

import (
	"flag"
	"fmt"
	"maps"
	"os"
	"regexp"
	"strconv"
	"strings"
	"unicode"

	"github.com/userkit/userkit/store/memory"
	"github.com/userkit/userkit/users"
)

// A configFile is what -config gives besides the values of flags.
type configFile struct {
	roles     map[string][]string
	fields    []users.ProfileField
	providers []users.Provider

	providerEntries []entry // one for each provider

	// leftOut says which providers lack a variable or a file. Only serve needs them all.
	leftOut []error
}

// tables returns the readers of the file's tables.
func (c *configFile) tables() map[string]reader {
	return map[string]reader{
		"roles":     func(e entry) error { return e.eachKey(c.readRole) },
		"fields":    func(e entry) error { return e.eachItem("a series of tables, each headed [[fields]]", c.readField) },
		"providers": func(e entry) error { return e.eachKey(c.readProvider) },
	}
}

func (c *configFile) readRole(e entry) error {
	capabilities, err := e.list()
	if err != nil {
		return err
	}
	if c.roles == nil {
		c.roles = map[string][]string{}
	}
	c.roles[e.key()] = capabilities
	return tryConfig(e, users.Config{Roles: map[string][]string{e.key(): capabilities}})
}

var (
	configMention = regexp.MustCompile(`(users: )?Config\.\w+(\[[^\]]*\])?[:.]? ?`)
	wordStart     = regexp.MustCompile(`([a-z])([A-Z])`) // within a Go name
)

// tryConfig has the library check the part of a Config that one entry made, so
// that a refusal can be given a line: that of the key which it names, or else the entry's own.
func tryConfig(e entry, part users.Config) error {
	part.Links = linksAt("https://localhost")
	_, err := users.New(memory.New(), part)
	if err == nil {
		return nil
	}
	refusal := strings.ReplaceAll(configMention.ReplaceAllString(err.Error(), ""), "\n", "; ")
	for word := range strings.FieldsFuncSeq(refusal, func(r rune) bool { return !unicode.IsLetter(r) }) {
		if named, ok := e.lookUp(strings.ToLower(wordStart.ReplaceAllString(word, "${1}_$2"))); ok {
			return named.fault("is refused: %s", refusal)
		}
	}
	return e.fault("is refused: %s", refusal)
}

// readFile gives each flag that has no value yet the one in the configuration
// file. One file serves all commands, so each checks all of it.
func (f *flags) readFile(name string) error {
	top, err := readTOML(name)
	if err != nil {
		return usageError{err}
	}
	readers := map[string]reader{}
	for _, c := range commands {
		other := newFlags()
		c.define(other)
		other.VisitAll(func(one *flag.Flag) {
			readers[other.keyOf(one.Name)] = func(e entry) error { return withoutUnavailable(setFromFile(one, e)) }
		})
	}
	for _, set := range []*flags{f, f.withFile} {
		set.VisitAll(func(one *flag.Flag) {
			if f.given(one.Name) {
				return
			}
			readers[f.keyOf(one.Name)] = func(e entry) error {
				if e.value != "" { // empty text counts as unset, like an empty variable
					f.sources[one.Name], f.entries[one.Name] = fromFile, e
				}
				return setFromFile(one, e)
			}
		})
	}
	delete(readers, "")
	delete(readers, "config")
	maps.Copy(readers, f.file.tables()) // [roles] is the table, not the flag of export
	if err := top.readTable(readers); err != nil {
		return usageError{err}
	}
	return nil
}

// keyOf returns the key of a flag in the file, or "" if it has none. It is the
// name of the flag's variable in lower case, without USERKIT_.
func (f *flags) keyOf(name string) string {
	return strings.ToLower(strings.TrimPrefix(f.variableOf(name), "USERKIT_"))
}

func setFromFile(to *flag.Flag, e entry) error {
	values, err := flagValues(to, e)
	if err != nil {
		return err
	}
	for _, value := range values {
		if value == "" {
			continue
		}
		if err := to.Value.Set(value); err != nil {
			return e.fault("has a wrong value: %w", err)
		}
	}
	return nil
}

// flagValues returns an entry as it would be typed, once for each use of the flag.
func flagValues(of *flag.Flag, e entry) ([]string, error) {
	_, isText := e.value.(string)
	switch placeholder, _ := flag.UnquoteUsage(of); {
	case placeholder == "":
		on, err := e.boolean()
		return []string{strconv.FormatBool(on)}, err
	case placeholder == "N":
		n, err := e.integer()
		return []string{strconv.Itoa(n)}, err
	case (placeholder == "LIST" || strings.Contains(placeholder, "=")) && !isText:
		return e.list()
	}
	text, err := e.text()
	return []string{text}, err
}

var flagMention = regexp.MustCompile(`(?:^|[\s(])-([a-z][a-z-]*)`)

// locate adds to an error the lines of the flags that it names, where their values
// came from the file. What those values took from variables is replaced by the references.
func (f *flags) locate(err error) error {
	if err == nil {
		return nil
	}
	text := err.Error()
	for _, mention := range flagMention.FindAllStringSubmatch(text, -1) {
		e, ok := f.entries[mention[1]]
		if !ok {
			continue
		}
		for _, reference := range variableReference.FindAllStringSubmatch(fmt.Sprint(e.value), -1) {
			if value := os.Getenv(reference[1]); value != "" {
				text = strings.ReplaceAll(text, value, reference[0])
			}
		}
		if place := e.fault("sets -%s", mention[1]).Error(); !strings.Contains(text, place) {
			text += "\n" + place
		}
	}
	return reworded{err, text}
}

// A reworded is an error with another text.
type reworded struct {
	cause error
	text  string
}

func (r reworded) Error() string { return r.text }
func (r reworded) Unwrap() error { return r.cause }
