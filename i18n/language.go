package i18n

import (
	"fmt"
	"html/template"
	"reflect"
	"regexp"
	"slices"
	"strings"
	"time"

	"golang.org/x/text/feature/plural"
	"golang.org/x/text/language"
)

// A Language translates messages, and formats numbers and dates. Get one from
// [Catalog.Match]. It is safe for concurrent use.
type Language struct {
	tag          language.Tag
	translations map[string]translation
	patterns     func() []pattern
}

func newLanguage(tag language.Tag, translations map[string]translation) *Language {
	return &Language{tag: tag, translations: translations, patterns: patternsOf(translations)}
}

var english = newLanguage(language.English, nil)

// English returns the language that leaves every message untranslated. It ignores any
// changes that a [Catalog] makes to English.
func English() *Language { return english }

// Tag returns the language's BCP 47 tag, such as "pt-BR".
func (l *Language) Tag() string { return l.tag.String() }

// Name returns the language's name for itself, such as "Deutsch", or else its tag.
func (l *Language) Name() string {
	if l.tag == language.English || l.Has(settingName) {
		return l.setting(settingName)
	}
	return l.Tag()
}

// Dir returns the direction of writing, "ltr" or "rtl", as HTML's attribute dir takes it.
func (l *Language) Dir() string {
	script, _ := l.tag.Script()
	if slices.Contains([]string{"Arab", "Hebr", "Thaa", "Syrc", "Nkoo", "Adlm", "Rohg"}, script.String()) {
		return "rtl"
	}
	return "ltr"
}

// Has reports whether the catalog has a translation of the message.
func (l *Language) Has(message string) bool { return l.translations[message] != nil }

// Text translates a message and fills its placeholders with args, in the order
// in which they first appear in the English message:
//
//	l.Text("{name} joined on {date}.", name, joined)
//
// An integer is written as by [Language.Number], a time.Time as by
// [Language.Date], a time.Duration as by [Language.Duration], and anything else
// as by fmt.Sprint. A placeholder without an argument stays as it is.
//
// The placeholder {count} chooses the plural form. Such a message gives its
// English singular and plural with a bar between them:
//
//	l.Text("{count} key|{count} keys", n)
func (l *Language) Text(message string, args ...any) string {
	return fill(l.choose(message, args), placeholders(message), len(args),
		func(text string) string { return text },
		func(i int) string { return l.format(args[i]) })
}

// HTML is [Language.Text] for an HTML template. It escapes the message and the
// arguments, except those of the type template.HTML.
func (l *Language) HTML(message string, args ...any) template.HTML {
	return template.HTML(fill(l.choose(message, args), placeholders(message), len(args),
		template.HTMLEscapeString,
		func(i int) string {
			if markup, ok := args[i].(template.HTML); ok {
				return string(markup)
			}
			return template.HTMLEscapeString(l.format(args[i]))
		}))
}

const countName = "count"

// choose returns the text of a message, in the plural form for its {count}.
func (l *Language) choose(message string, args []any) string {
	var count int64
	at := slices.Index(placeholders(message), countName)
	if at >= 0 && at < len(args) {
		count, _ = integer(args[at])
	}
	if t := l.translations[message]; t != nil {
		if text, ok := t[pluralForm(l.tag, count)]; ok {
			return text
		}
		return t[plural.Other]
	}
	one, other, varies := strings.Cut(message, "|")
	switch {
	case !varies || at < 0:
		return message
	case count == 1:
		return one
	}
	return other
}

func pluralForm(tag language.Tag, n int64) plural.Form {
	// The rules look at no more than the last six digits, and whether there are more.
	const million = 1_000_000
	if n > million || n < -million {
		n = million + max(n%million, -(n%million))
	}
	return plural.Cardinal.MatchPlural(tag, int(max(n, -n)), 0, 0, 0, 0)
}

func (l *Language) format(arg any) string {
	switch arg := arg.(type) {
	case time.Time:
		return l.Date(arg)
	case utcTime:
		return l.DateTime(time.Time(arg)) + " UTC"
	case time.Duration:
		return l.Duration(arg)
	case fmt.Stringer:
		return arg.String()
	}
	if n, ok := integer(arg); ok {
		return l.group(n)
	}
	return fmt.Sprint(arg)
}

func integer(arg any) (int64, bool) {
	switch v := reflect.ValueOf(arg); {
	case v.CanInt():
		return v.Int(), true
	case v.CanUint() && int64(v.Uint()) >= 0:
		return int64(v.Uint()), true
	}
	return 0, false
}

var placeholder = regexp.MustCompile(`\{\w+\}`)

// placeholders returns the names in a text, each once, in order.
func placeholders(text string) []string {
	if !strings.Contains(text, "{") {
		return nil
	}
	var names []string
	for _, braced := range placeholder.FindAllString(text, -1) {
		if name := braced[1 : len(braced)-1]; !slices.Contains(names, name) {
			names = append(names, name)
		}
	}
	return names
}

// fill replaces the first n of names in text by their values, in one pass, so
// that braces in a value stay text.
func fill(text string, names []string, n int, escape func(string) string, value func(i int) string) string {
	text = escape(text)
	if n == 0 {
		return text
	}
	return placeholder.ReplaceAllStringFunc(text, func(braced string) string {
		if i := slices.Index(names, braced[1:len(braced)-1]); i >= 0 && i < n {
			return value(i)
		}
		return braced
	})
}
