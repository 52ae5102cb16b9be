package usercsv_test

import (
	"fmt"
	"strings"
	"testing"
	"time"

	"github.com/userkit/userkit/usercsv"
)

func dated(dates ...string) string {
	var text strings.Builder
	text.WriteString("username\tregistered\n")
	for i, date := range dates {
		fmt.Fprintf(&text, "user%d\t%s\n", i, date)
	}
	return text.String()
}

func TestSpellingsOfDates(t *testing.T) {
	for wanted, spellings := range map[string][]string{
		"2020-03-14T00:00:00Z": {
			"2020-03-14", "2020/3/14", "2020.03.14", "20200314", "14/03/2020", "3/14/2020", "14.3.2020", "14. 3. 2020", "14-03-2020", "3/14/20",
			"14-Mar-20", "14 March 2020", "Mar 14, 2020", "Saturday, March 14th, 2020", "14th of Mar. 2020", "2020-Mar-14", "2020年3月14日",
			"43904", "1584144000", "1584144000000", "3/14/2020 12:00 AM",
		},
		"2020-03-14T15:09:00Z": {
			"2020-03-14T15:09:00Z", "2020-03-14 15:09:00", "2020-03-14T15:09", "2020-03-14 16:09:00+01", "2020-03-14T20:39:00+0530",
			"2020-03-14 10:09:00 -05:00", "2020-03-14 15:09:00 UTC", "2020-03-14 16:09:00 +0100 CET", "20200314150900Z", "20200314T150900Z",
			"3/14/2020 3:09 PM", "3/14/2020, 3:09:00\u202fPM", "March 14, 2020 at 3:09 p.m.", "14.03.2020 15:09", "Sat, 14 Mar 2020 15:09:00 GMT",
			"Sat Mar 14 2020 16:09:00 GMT+0100 (Central European Time)", "43904.63125",
		},
		"2020-03-14T15:09:26.5358Z": {"2020-03-14 15:09:26.535800+00", "2020-03-14T15:09:26.5358Z"},
		"1999-04-04T12:30:00Z":      {"04/04/99 12:30 pm"},
		"2026-01-02T03:04:05Z":      {"0000-00-00 00:00:00", `"NULL"`},
	} {
		for _, spelling := range spellings {
			t.Run(spelling, func(t *testing.T) {
				got, _ := imported(t, dated(spelling), nil)
				want(t, got[0].RegisteredAt.Format(time.RFC3339Nano), wanted)
			})
		}
	}
}

func TestTheOrderOfDayAndMonth(t *testing.T) {
	for _, c := range []struct {
		dates           []string
		order           usercsv.DateOrder
		wanted, warning string
	}{
		{[]string{"03/04/2020", "13/04/2020"}, "", "2020-04-03", ""},
		{[]string{"03/04/2020", "04/13/2020 10:00"}, "", "2020-03-04", ""},
		{[]string{"03/04/2020"}, usercsv.DayFirst, "2020-04-03", ""},
		{[]string{"03.04.2020"}, usercsv.MonthFirst, "2020-03-04", ""},
		{[]string{"03/04/20"}, usercsv.YearFirst, "2003-04-20", ""},
		{[]string{"03.04.2020"}, "", "2020-04-03", "date_order to mdy"},
		{[]string{"13/04/20"}, "", "2020-04-13", "date_order to ymd"},
		{[]string{"43904"}, "", "2020-03-14", "days since 1900"},
	} {
		got, warnings := imported(t, dated(c.dates...), &options{DateOrder: c.order})
		if day := got[0].RegisteredAt.Format(time.DateOnly); day != c.wanted || !strings.Contains(warnings, c.warning) || c.warning == "" && warnings != "" {
			t.Errorf("%q as %q: got %s with %q", c.dates, c.order, day, warnings)
		}
	}
}

func TestDatesThatAreRefused(t *testing.T) {
	for wanted, columns := range map[string][][]string{
		"set the option date_order to dmy (day first) or mdy": {{"03/04/2020"}, {"3-4-2020", "2020-12-25", "05/05/2020"}},
		"day first on line 2 but the month first on line 3":   {{"13/04/2020", "04/13/2020"}},
		"not in the calendar":                                 {{"2021-02-29"}, {"31/04/2020"}, {"13/13/2020"}, {"2020-00-10"}},
		"must be a date such as": {
			{"soon"}, {"2020"}, {"March 2020"}, {"1/2/3/4"}, {"13/04/202"}, {"2020-03-14 25:00"}, {"2020-03-14 13:00 pm"}, {"2020-03-14 10:00 IST"},
		},
	} {
		for _, dates := range columns {
			_, err := load(newService(), dated(dates...), nil)
			wantIn(t, fmt.Sprint(err), "line 2, column 2: registered_at", wanted)
		}
	}
	_, err := load(newService(), dated("04/13/2020"), &options{DateOrder: usercsv.DayFirst})
	wantIn(t, fmt.Sprint(err), "month 13, day 4")
}
