package i18n

import (
	"errors"
	"fmt"
	"maps"
	"slices"
	"strconv"
	"strings"
	"time"

	"golang.org/x/text/feature/plural"
)

// Entries of a file that start with @ are the language's settings.
const (
	settingName      = "@name"
	settingMonths    = "@months"
	settingDate      = "@date"
	settingDateTime  = "@datetime"
	settingThousands = "@thousands"
	settingFullStop  = "@fullstop"
	settingField     = "@fielderror"
)

var englishSettings = map[string]string{
	settingName:      "English",
	settingMonths:    "Jan|Feb|Mar|Apr|May|Jun|Jul|Aug|Sep|Oct|Nov|Dec",
	settingDate:      "{day} {month} {year}",
	settingDateTime:  "{date}, {time}",
	settingThousands: ",",
	settingFullStop:  ".",
	settingField:     "{field} {problem}",
}

func checkSetting(name, value string) error {
	inEnglish, known := englishSettings[name]
	wanted := placeholders(inEnglish)
	switch {
	case !known:
		return fmt.Errorf("there is no such setting, only %s", strings.Join(slices.Sorted(maps.Keys(englishSettings)), ", "))
	case name == settingMonths && strings.Count(value, "|") != 11:
		return errors.New("it must be twelve names with bars between them")
	case !slices.Equal(slices.Sorted(slices.Values(placeholders(value))), slices.Sorted(slices.Values(wanted))):
		return fmt.Errorf("it must have the placeholders of %q", inEnglish)
	}
	return nil
}

// setting returns a setting, with its placeholders filled in their English order.
func (l *Language) setting(name string, values ...string) string {
	text := englishSettings[name]
	if t := l.translations[name]; t != nil {
		text = t[plural.Other]
	}
	return fill(text, placeholders(englishSettings[name]), len(values),
		func(text string) string { return text },
		func(i int) string { return values[i] })
}

// Number writes n with its digits grouped, as in "12,345".
func (l *Language) Number(n int) string { return l.group(int64(n)) }

func (l *Language) group(n int64) string {
	text := strconv.FormatInt(n, 10)
	for i := len(text) - 3; i > 0 && text[i-1] != '-'; i -= 3 {
		text = text[:i] + l.setting(settingThousands) + text[i:]
	}
	return text
}

// Date writes the day of t in t's own location, as in "2 Jan 2006".
func (l *Language) Date(t time.Time) string {
	month := strings.Split(l.setting(settingMonths), "|")[t.Month()-1]
	return l.setting(settingDate, strconv.Itoa(t.Day()), month, strconv.Itoa(t.Year()))
}

// DateTime writes t to the minute in its own location, as in "2 Jan 2006, 15:04".
func (l *Language) DateTime(t time.Time) string {
	return l.setting(settingDateTime, l.Date(t), t.Format("15:04"))
}

// Duration writes d in its largest unit from seconds to days, rounded down, as
// in "3 hours".
func (l *Language) Duration(d time.Duration) string {
	const day = 24 * time.Hour
	switch {
	case d >= day:
		return l.Text("{count} day|{count} days", int64(d/day))
	case d >= time.Hour:
		return l.Text("{count} hour|{count} hours", int64(d/time.Hour))
	case d >= time.Minute:
		return l.Text("{count} minute|{count} minutes", int64(d/time.Minute))
	}
	return l.Text("{count} second|{count} seconds", int64(d/time.Second))
}
