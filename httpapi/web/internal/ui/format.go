package ui

import (
	"fmt"
	"html/template"
	"strings"
	"time"

	"github.com/userkit/userkit/httpapi/internal/wire"
	"github.com/userkit/userkit/i18n"
)

// TemplateFuncs returns the functions that templates can call, for one language.
// Hosts copy the built-in templates, so a function that a release had must stay.
func TemplateFuncs(language *i18n.Language) template.FuncMap {
	f := formatter{language}
	return template.FuncMap{
		"t":        language.HTML,
		"number":   language.Number,
		"sentence": language.Error,
		"date":     func(t time.Time) template.HTML { return f.timeElement(t, language.Date(t.UTC())) },
		"moment":   func(t time.Time) template.HTML { return f.timeElement(t, language.DateTime(t.UTC())) },
		"since":    func(now, t time.Time) template.HTML { return f.timeElement(t, f.since(now, t)) },
		"device":   f.device,
		"way":      f.way,
		"outcome":  f.outcome,
		"reach":    f.reach,
		"count":    f.count,
		"words":    Words,
		"join":     strings.Join,

		// Markup for the placeholders of a message, which itself has none.
		"link":  link,
		"bdi":   func(text string) template.HTML { return element("bdi", text) },
		"code":  func(text string) template.HTML { return element("code", text) },
		"bold":  func(text string) template.HTML { return element("strong", text) },
		"quote": f.quote,
	}
}

func element(tag, text string) template.HTML {
	return template.HTML("<" + tag + ">" + template.HTMLEscapeString(text) + "</" + tag + ">")
}

func link(address string, label template.HTML) (template.HTML, error) {
	if !wire.IsLocalPath(address) && !IsWebURL(address) {
		return "", fmt.Errorf("%q is not a path or a web address", address)
	}
	return `<a href="` + template.HTML(template.HTMLEscapeString(address)) + `">` + label + "</a>", nil
}

// A formatter puts values into the words of one language.
type formatter struct{ lang *i18n.Language }

func (f formatter) t(message string, args ...any) string { return f.lang.Text(message, args...) }

func (f formatter) quote(value string) template.HTML {
	if value == "" {
		return template.HTML(template.HTMLEscapeString(f.t("nothing")))
	}
	return element("q", value)
}

// timeElement shows a time in UTC, as a server can't know the reader's zone.
func (f formatter) timeElement(t time.Time, text string) template.HTML {
	if t.IsZero() {
		return template.HTML(template.HTMLEscapeString(f.t("Never")))
	}
	t = t.UTC()
	return template.HTML(fmt.Sprintf(`<time datetime="%s" title="%s UTC">%s</time>`,
		t.Format(time.RFC3339), template.HTMLEscapeString(f.lang.DateTime(t)), template.HTMLEscapeString(text)))
}

// Day is 24 hours.
const Day = 24 * time.Hour

func (f formatter) since(now, t time.Time) string {
	switch passed := now.Sub(t); {
	case passed < -time.Minute || passed >= 30*Day:
		return f.lang.Date(t.UTC())
	case passed < 2*time.Minute: // the times of sessions are kept to the minute
		return f.t("Just now")
	case passed < time.Hour:
		return f.t("{count} minute ago|{count} minutes ago", int(passed/time.Minute))
	case passed < Day:
		return f.t("{count} hour ago|{count} hours ago", int(passed/time.Hour))
	default:
		return f.t("{count} day ago|{count} days ago", int(passed/Day))
	}
}

// count puts a number before an English noun. Built-in templates use t instead.
func (f formatter) count(n int, noun string) string {
	if n != 1 {
		noun += "s"
	}
	return f.lang.Number(n) + " " + noun
}

// Words replaces the underscores in a name with spaces.
func Words(name string) string { return strings.ReplaceAll(name, "_", " ") }
