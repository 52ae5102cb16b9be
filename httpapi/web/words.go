package web

import (
	"cmp"
	"fmt"
	"html/template"
	"strconv"
	"strings"
	"time"
	"unicode"
	"unicode/utf8"
)

var templateFuncs = template.FuncMap{
	"icon":     icon,
	"number":   number,
	"count":    count,
	"words":    words,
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

const day = 24 * time.Hour

func since(now, t time.Time) string {
	switch passed := now.Sub(t); {
	case passed < -time.Minute || passed >= 30*day:
		return t.UTC().Format("2 Jan 2006")
	case passed < 2*time.Minute: // the times of sessions are kept to the minute
		return "Just now"
	default:
		return span(passed) + " ago"
	}
}

// span says how long d is in its largest unit, rounded down.
func span(d time.Duration) string {
	switch {
	case d >= day:
		return count(int(d/day), "day")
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
	return number(n) + " " + noun
}

// number groups the digits of n.
func number(n int) string {
	if n < 1000 {
		return strconv.Itoa(n)
	}
	return fmt.Sprintf("%s,%03d", number(n/1000), n%1000)
}

// words spells out a name in snake case.
func words(name string) string { return strings.ReplaceAll(name, "_", " ") }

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

// A mark in a User-Agent header, and what it stands for. Browsers name their
// ancestors too, so the order matters.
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

// device names a client as its owner would know it.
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
