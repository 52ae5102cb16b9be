package i18n

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"io/fs"
	"maps"
	"path"
	"slices"
	"strings"

	"golang.org/x/text/feature/plural"
	"golang.org/x/text/language"
)

// A translation has a text for each plural form that its language needs. One
// that doesn't vary has only [plural.Other].
type translation map[plural.Form]string

var pluralForms = map[string]plural.Form{
	"zero": plural.Zero, "one": plural.One, "two": plural.Two, "few": plural.Few, "many": plural.Many, "other": plural.Other,
}

// messageFiles are the translations of each language, by their English message.
type messageFiles map[language.Tag]map[string]translation

// read adds the JSON files of dir, and returns how many there were.
func (m messageFiles) read(fsys fs.FS, dir string) (int, error) {
	entries, err := fs.ReadDir(fsys, dir)
	if err != nil {
		return 0, err
	}
	n := 0
	for _, entry := range entries {
		name, isJSON := strings.CutSuffix(entry.Name(), ".json")
		if !isJSON || strings.HasPrefix(name, ".") {
			continue
		}
		tag, err := language.Parse(name)
		if err != nil {
			return 0, fmt.Errorf("%s is not named by a language tag, as de.json and pt-BR.json are", entry.Name())
		}
		data, err := fs.ReadFile(fsys, path.Join(dir, entry.Name()))
		if err != nil {
			return 0, err
		}
		if m[tag] == nil {
			m[tag] = map[string]translation{}
		}
		if err := parseFile(data, m[tag]); err != nil {
			return 0, fmt.Errorf("%s: %w", entry.Name(), err)
		}
		n++
	}
	return n, nil
}

// lineage returns the files that serve a tag, the most general first: de and
// then de-AT for de-AT.
func (m messageFiles) lineage(tag language.Tag) []language.Tag {
	var tags []language.Tag
	for ; !tag.IsRoot(); tag = tag.Parent() {
		if m[tag] != nil {
			tags = slices.Insert(tags, 0, tag)
		}
	}
	return tags
}

func (m messageFiles) inherited(tag language.Tag) map[string]translation {
	all := map[string]translation{}
	for _, file := range m.lineage(tag) {
		maps.Copy(all, m[file])
	}
	return all
}

func parseFile(data []byte, into map[string]translation) error {
	data = bytes.TrimPrefix(data, []byte("\uFEFF")) // Windows editors write a byte order mark
	var file map[string]json.RawMessage
	if err := json.Unmarshal(data, &file); err != nil {
		if syntax, ok := errors.AsType[*json.SyntaxError](err); ok {
			return fmt.Errorf("line %d: %w", 1+bytes.Count(data[:syntax.Offset], []byte("\n")), err)
		}
		return errors.New("it must be one JSON object, from English messages to their translations")
	}
	for _, message := range slices.Sorted(maps.Keys(file)) {
		t, err := parseTranslation(file[message])
		if err == nil {
			err = t.check(message)
		}
		if err != nil {
			return fmt.Errorf("%q: %w", message, err)
		}
		into[message] = t
	}
	return nil
}

func parseTranslation(raw json.RawMessage) (translation, error) {
	var text string
	if json.Unmarshal(raw, &text) == nil {
		return translation{plural.Other: text}, nil
	}
	var texts map[string]string
	if json.Unmarshal(raw, &texts) != nil {
		return nil, errors.New("a translation is a string, or an object with a string for each plural form")
	}
	t := translation{}
	for name, text := range texts {
		form, known := pluralForms[name]
		if !known {
			return nil, fmt.Errorf("%q is none of the plural forms zero, one, two, few, many and other", name)
		}
		t[form] = text
	}
	if _, ok := t[plural.Other]; !ok {
		return nil, errors.New(`the plural form "other" is missing`)
	}
	return t, nil
}

// check holds a translation to the placeholders of its message. A plural form
// other than "other" may leave the number out, as in "a minute".
func (t translation) check(message string) error {
	if strings.HasPrefix(message, "@") {
		return checkSetting(message, t[plural.Other])
	}
	wanted := placeholders(message)
	if len(t) > 1 && !slices.Contains(wanted, countName) {
		return errors.New("plural forms need a message with {count}")
	}
	for form, text := range t {
		if text == "" {
			return errors.New("the translation is empty; leave the message out to show it in English")
		}
		used := placeholders(text)
		for _, name := range used {
			if !slices.Contains(wanted, name) {
				return fmt.Errorf("the translation has {%s}, which the message doesn't", name)
			}
		}
		for _, name := range wanted {
			if !slices.Contains(used, name) && (name != countName || form == plural.Other) {
				return fmt.Errorf("the translation lacks {%s}", name)
			}
		}
	}
	return nil
}
