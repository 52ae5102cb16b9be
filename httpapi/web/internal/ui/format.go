package ui

import (
	"cmp"
	"fmt"
	"html/template"
	"strconv"
	"strings"
	"time"
	"unicode"
	"unicode/utf8"

	"github.com/userkit/userkit/users"
)

// TemplateFuncs are the functions that templates can call.
var TemplateFuncs = template.FuncMap{
	"number":   Number,
	"count":    count,
	"words":    Words,
	"join":     strings.Join,
	"device":   device,
	"reach":    reach,
	"sentence": sentence,
	"date":     func(t time.Time) template.HTML { return timeElement(t, t.UTC().Format("2 Jan 2006")) },
	"moment":   func(t time.Time) template.HTML { return timeElement(t, t.UTC().Format("2 Jan 2006, 15:04")) },
	"since":    func(now, t time.Time) template.HTML { return timeElement(t, since(now, t)) },
}

// timeElement shows a time in UTC, as a server can't know the reader's zone.
func timeElement(t time.Time, text string) template.HTML {
	if t.IsZero() {
		return "Never"
	}
	t = t.UTC()
	return template.HTML(fmt.Sprintf(`<time datetime="%s" title="%s">%s</time>`,
		t.Format(time.RFC3339), t.Format("2 January 2006, 15:04:05 UTC"), text))
}

// Day is 24 hours.
const Day = 24 * time.Hour

func since(now, t time.Time) string {
	switch passed := now.Sub(t); {
	case passed < -time.Minute || passed >= 30*Day:
		return t.UTC().Format("2 Jan 2006")
	case passed < 2*time.Minute: // the times of sessions are kept to the minute
		return "Just now"
	default:
		return Duration(passed) + " ago"
	}
}

// Duration says how long d is in its largest unit, rounded down.
func Duration(d time.Duration) string {
	switch {
	case d >= Day:
		return count(int(d/Day), "day")
	case d >= time.Hour:
		return count(int(d/time.Hour), "hour")
	case d >= time.Minute:
		return count(int(d/time.Minute), "minute")
	}
	return count(int(d/time.Second), "second")
}

func count(n int, noun string) string {
	if n != 1 {
		noun += "s"
	}
	return Number(n) + " " + noun
}

// Number groups the digits of n.
func Number(n int) string {
	if n < 1000 {
		return strconv.Itoa(n)
	}
	return fmt.Sprintf("%s,%03d", Number(n/1000), n%1000)
}

// Words replaces the underscores in a name with spaces.
func Words(name string) string { return strings.ReplaceAll(name, "_", " ") }

// sentence gives one of the Service's messages a capital and a full stop.
func sentence(message string) string {
	message = strings.TrimSpace(message)
	if message == "" {
		return "That was refused."
	}
	first, size := utf8.DecodeRuneInString(message)
	if !strings.ContainsAny(message[len(message)-1:], ".!?") {
		message += "."
	}
	return string(unicode.ToUpper(first)) + message[size:]
}

// An agentMark is a part of a User-Agent header, and the product that it identifies.
// The order of the lists matters, since Edge also says "Chrome", and Chrome "Safari".
type agentMark struct{ mark, name string }

var (
	browsers = []agentMark{
		{"Edg", "Edge"}, {"OPR/", "Opera"}, {"Firefox/", "Firefox"}, {"FxiOS/", "Firefox"},
		{"Chrome/", "Chrome"}, {"CriOS/", "Chrome"}, {"Safari/", "Safari"},
	}
	systems = []agentMark{
		{"iPhone", "iPhone"}, {"iPad", "iPad"}, {"Android", "Android"}, {"Windows", "Windows"},
		{"Macintosh", "macOS"}, {"CrOS", "ChromeOS"}, {"Linux", "Linux"},
	}
)

// device describes a User-Agent in everyday terms, such as "Firefox on Linux".
func device(userAgent string) string {
	find := func(marks []agentMark) string {
		for _, m := range marks {
			if strings.Contains(userAgent, m.mark) {
				return m.name
			}
		}
		return ""
	}
	product, _, _ := strings.Cut(userAgent, " ")
	name := cmp.Or(find(browsers), product, "Unknown device")
	if system := find(systems); system != "" {
		name += " on " + system
	}
	return name
}

// reach says what a key may do, as labels.
func reach(key users.Key) []string {
	switch {
	case key.Capabilities == nil:
		return []string{"Full access"}
	case len(key.Capabilities) == 0:
		return []string{"Profile only"}
	}
	return key.Capabilities
}
