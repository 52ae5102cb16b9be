// Package i18n translates the pages and mails. Make one [Catalog] and give it to
// both, as web.Options.Languages and mail.Options.Languages:
//
//	languages, err := i18n.New(nil) // English and every built-in translation
//
// A message is known by its English text, in which a name in braces is a
// placeholder: "Signed in as {name}." A message without a translation is shown
// in English. [Options.Messages] adds languages, translates the host's own
// messages, and changes built-in ones, English included.
package i18n

import (
	"cmp"
	"embed"
	"errors"
	"fmt"
	"io/fs"
	"maps"
	"slices"
	"strings"

	"golang.org/x/text/language"
)

//go:embed messages
var builtIn embed.FS

// Options adjust a [Catalog]. A nil *Options means the defaults.
type Options struct {
	// Languages are the BCP 47 tags of the languages to offer, such as "en" and
	// "pt-BR". The first is for readers who want none of them. If empty, English
	// and then every language that has messages.
	Languages []string

	// Messages holds a JSON file for each language, named by its tag, such as
	// de.json. A file is an object from English messages to their translations,
	// which are added to the built-in ones or replace them. The page
	// docs/languages.md describes the format.
	Messages fs.FS
}

// A Catalog is a set of languages with their messages. It is safe for concurrent
// use. A nil *Catalog has English alone.
type Catalog struct {
	languages []*Language
	matcher   language.Matcher
}

// New reads the messages. It fails for a malformed file, a translation whose
// placeholders are not those of its message, or a language without messages.
func New(opts *Options) (*Catalog, error) {
	opts = cmp.Or(opts, &Options{})
	files, err := allMessages(opts.Messages)
	if err != nil {
		return nil, fmt.Errorf("i18n: Options.Messages: %w", err)
	}
	tags, err := offered(opts.Languages, files)
	if err != nil {
		return nil, fmt.Errorf("i18n: Options.Languages: %w", err)
	}
	c := &Catalog{matcher: language.NewMatcher(tags)}
	for _, tag := range tags {
		c.languages = append(c.languages, newLanguage(tag, files.inherited(tag)))
	}
	return c, nil
}

// Languages returns the languages on offer, the default one first.
func (c *Catalog) Languages() []*Language {
	if c == nil {
		return []*Language{english}
	}
	return slices.Clone(c.languages)
}

// maxPreference bounds the work that a request's header can cause.
const maxPreference = 256

// Match returns the best language for a reader. Each preference is a locale, such as
// "de_AT" or "pt-BR", or the value of an Accept-Language header. They are tried in
// order, and empty or malformed ones are skipped. If none matches a language of the
// catalog, Match returns the default one.
func (c *Catalog) Match(preferences ...string) *Language {
	if c == nil {
		return english
	}
	for _, preference := range preferences {
		if _, i, confidence := c.matcher.Match(parsePreference(preference)...); confidence >= language.High {
			return c.languages[i]
		}
	}
	return c.languages[0]
}

// parsePreference returns the wanted tags, best first. One that it can't read
// doesn't spoil the others.
func parsePreference(preference string) []language.Tag {
	type choice struct {
		tag    language.Tag
		weight float32
	}
	var choices []choice
	for entry := range strings.SplitSeq(preference[:min(len(preference), maxPreference)], ",") {
		name, weight, _ := strings.Cut(entry, ";")
		// Locales such as de_DE_formal and de_DE.UTF-8 are read as far as they are tags.
		for end := len(name); end > 0; end = strings.LastIndexAny(name[:end], "-_.@") {
			tags, weights, err := language.ParseAcceptLanguage(name[:end] + ";" + cmp.Or(weight, "q=1"))
			if err == nil {
				if len(tags) == 1 {
					choices = append(choices, choice{tags[0], weights[0]})
				}
				break
			}
		}
	}
	slices.SortStableFunc(choices, func(a, b choice) int { return cmp.Compare(b.weight, a.weight) })
	tags := make([]language.Tag, len(choices))
	for i, c := range choices {
		tags[i] = c.tag
	}
	return tags
}

func allMessages(own fs.FS) (messageFiles, error) {
	files := messageFiles{language.English: {}}
	if _, err := files.read(builtIn, "messages"); err != nil || own == nil {
		return files, err
	}
	n, err := files.read(own, ".")
	if err == nil && n == 0 {
		err = errors.New("there is no file such as de.json at the root; for a folder of an embed.FS, use fs.Sub")
	}
	return files, err
}

func offered(names []string, files messageFiles) ([]language.Tag, error) {
	known := slices.SortedFunc(maps.Keys(files), func(a, b language.Tag) int { return cmp.Compare(a.String(), b.String()) })
	if len(names) == 0 {
		others := slices.DeleteFunc(known, func(tag language.Tag) bool { return tag == language.English })
		return append([]language.Tag{language.English}, others...), nil
	}
	var tags []language.Tag
	for _, name := range names {
		tag, err := language.Parse(name)
		switch {
		case err != nil:
			return nil, fmt.Errorf("%q is not a language tag such as de or pt-BR", name)
		case len(files.lineage(tag)) == 0:
			return nil, fmt.Errorf("there are no messages for %s, only for %v; add %[1]s.json to Options.Messages", tag, known)
		case slices.Contains(tags, tag):
			return nil, fmt.Errorf("%s is listed twice", tag)
		}
		tags = append(tags, tag)
	}
	return tags, nil
}
