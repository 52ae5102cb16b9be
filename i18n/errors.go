package i18n

import (
	"cmp"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"sync"
	"time"
	"unicode"
	"unicode/utf8"
)

// Error translates the Message of a users.Error, and makes it a sentence with a
// capital and a full stop. Such a message already has its values filled in, so
// Error looks for the message of the catalog that it was made from: "try again
// in 5 minutes" is found as "try again in {count} minutes". Only messages that
// start in lower case, as errors do, are searched that way.
func (l *Language) Error(message string) string {
	message = strings.TrimSpace(message)
	if message == "" {
		return l.Text("That was refused.")
	}
	text, speaker := l.recognize(message)
	return speaker.sentence(text)
}

// FieldError translates the Message of a users.FieldError, such as "is required", and
// joins it with the field's label into a sentence. label must already be translated.
func (l *Language) FieldError(label, message string) string {
	text, speaker := l.recognize(strings.TrimSpace(message))
	return speaker.sentence(strings.TrimSpace(l.setting(settingField, label, text)))
}

// recognize translates a finished message. It also returns the language that
// the result is in, which is English if the message is unknown.
func (l *Language) recognize(message string) (string, *Language) {
	if l.Has(message) {
		return l.Text(message), l
	}
	for _, p := range l.patterns() {
		if args := p.match(message); args != nil {
			return l.Text(p.message, args...), l
		}
	}
	return message, english
}

func (l *Language) sentence(text string) string {
	if text == "" {
		return ""
	}
	if last, _ := utf8.DecodeLastRuneInString(text); !unicode.Is(unicode.Sentence_Terminal, last) {
		text += l.setting(settingFullStop)
	}
	first, size := utf8.DecodeRuneInString(text)
	return string(unicode.ToUpper(first)) + text[size:]
}

// A pattern finds the values in a text that was made from one English form of a
// message.
type pattern struct {
	message string
	text    *regexp.Regexp
	fixed   int // the bytes outside placeholders; the pattern with most is tried first
}

// patternsOf puts off compiling until a language has an error to show.
func patternsOf(translations map[string]translation) func() []pattern {
	return sync.OnceValue(func() []pattern {
		var patterns []pattern
		for message := range translations {
			first, _ := utf8.DecodeRuneInString(message)
			names := placeholders(message)
			if len(names) == 0 || !unicode.IsLower(first) {
				continue
			}
			forms := []string{message}
			if slices.Contains(names, countName) {
				forms = strings.SplitN(message, "|", 2)
			}
			for _, form := range forms {
				patterns = append(patterns, newPattern(message, form))
			}
		}
		slices.SortFunc(patterns, func(a, b pattern) int {
			return cmp.Or(cmp.Compare(b.fixed, a.fixed), cmp.Compare(a.message, b.message))
		})
		return patterns
	})
}

func newPattern(message, form string) pattern {
	p, expression := pattern{message: message}, `(?s)^`
	names := placeholder.FindAllString(form, -1)
	for i, literal := range placeholder.Split(form, -1) {
		p.fixed += len(literal)
		expression += regexp.QuoteMeta(literal)
		switch {
		case i == len(names):
		case names[i] == "{"+countName+"}":
			expression += `(?P<count>\d{1,9})`
		default:
			expression += `(?P<` + strings.Trim(names[i], "{}") + `>.+?)`
		}
	}
	p.text = regexp.MustCompile(expression + `$`)
	return p
}

// match returns the arguments that make text from the message, or nil.
func (p pattern) match(text string) []any {
	found := p.text.FindStringSubmatch(text)
	if found == nil {
		return nil
	}
	var args []any
	for _, name := range placeholders(p.message) {
		var value string
		if i := p.text.SubexpIndex(name); i >= 0 {
			value = found[i]
		}
		args = append(args, argument(name, value))
	}
	return args
}

// argument gives a value back its type, where the placeholder's name tells it.
func argument(name, value string) any {
	switch name {
	case countName:
		count, _ := strconv.Atoi(cmp.Or(value, "1")) // a singular may leave its number out
		return count
	case "wait":
		if wait, err := time.ParseDuration(value); err == nil {
			return roundUp(wait)
		}
	case "time":
		if at, err := time.Parse("2006-01-02 15:04 UTC", value); err == nil {
			return utcTime(at)
		}
	}
	return value
}

// A utcTime is an argument that is written with its time of day and its zone.
type utcTime time.Time

// roundUp keeps [Language.Duration], which rounds down, from understating a wait.
func roundUp(wait time.Duration) time.Duration {
	for _, unit := range []time.Duration{24 * time.Hour, time.Hour, time.Minute} {
		if wait >= unit {
			return (wait + unit - 1).Truncate(unit)
		}
	}
	return (wait + time.Second - 1).Truncate(time.Second)
}
