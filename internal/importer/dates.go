package importer

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"regexp"
	"strconv"
	"strings"
	"time"
	"unicode"

	"github.com/userkit/userkit/internal/table"
)

// The orders of a date's parts, as the option date_order names them.
const (
	dayFirst   = "dmy"
	monthFirst = "mdy"
	yearFirst  = "ymd"
)

var errNotDate = errors.New("must be a date such as 2020-03-04 or 2020-03-04T15:30:00Z")

// A dateReader reads the dates of one column, which it has seen beforehand.
type dateReader struct {
	option string // an order, or ""
	usual  string // the source system's order, if it has one

	// The first lines whose dates can be read in only one way.
	dayFirstLine, monthFirstLine int
}

var numericDate = regexp.MustCompile(`^(?:\pL+,? +)?(\d\d?) ?([-/.]) ?(\d\d?) ?[-/.] ?(\d{4}|\d\d)(?:\D|$)`)

func (d *dateReader) observe(cell string, line int) {
	if len(cell) > 4 && cell[4] == '-' && isDigits(cell[:4]) {
		return
	}
	if parts := numericDate.FindStringSubmatch(cell); parts != nil {
		switch first, second := number(parts[1]), number(parts[3]); {
		case first > 12 && first <= 31 && second <= 12:
			d.dayFirstLine = cmp.Or(d.dayFirstLine, line)
		case second > 12 && second <= 31 && first <= 12:
			d.monthFirstLine = cmp.Or(d.monthFirstLine, line)
		}
	}
}

// read takes a time without a zone for UTC. It tells note what it had to assume.
func (d *dateReader) read(cell string, note func(string)) (time.Time, error) {
	layout := time.RFC3339 // large files come from programs, in one of these
	switch len(cell) {
	case len(time.DateOnly):
		layout = time.DateOnly
	case len(time.DateTime):
		layout = time.DateTime
	}
	if t, err := time.Parse(layout, cell); err == nil {
		return t, nil
	}
	if strings.HasPrefix(cell, "0000-00-00") { // MySQL's "never"
		return time.Time{}, nil
	}
	if t, ok := readCount(cell, note); ok {
		return t, nil
	}
	date, clock, zone, ok := cutClock(strings.ToLower(spellings.Replace(cell)))
	if !ok {
		return time.Time{}, errNotDate
	}
	year, month, day, err := d.readDate(date, note)
	if err != nil {
		return time.Time{}, err
	}
	midnight := time.Date(year, time.Month(month), day, 0, 0, 0, 0, time.UTC)
	if int(midnight.Month()) != month || midnight.Day() != day {
		return time.Time{}, fmt.Errorf("has %s, which is not in the calendar if it means month %d, day %d", table.Quote(cell), month, day)
	}
	return midnight.Add(clock - zone), nil
}

var spellings = strings.NewReplacer("\u00a0", " ", "\u202f", " ", "年", "-", "月", "-", "日", " ")

var (
	compactLayouts   = []string{"20060102", "20060102150405", "20060102150405Z0700", "20060102T150405", "20060102T150405Z0700"}
	unixWithFraction = regexp.MustCompile(`^\d{10}\.\d+$`)
	serialDay        = regexp.MustCompile(`^[2-6]\d{4}([.,]\d+)?$`)
)

// readCount reads the forms that are little more than digits.
func readCount(cell string, note func(string)) (time.Time, bool) {
	if len(cell) > 4 && cell[len(cell)-3] == '+' && roundedNumber.MatchString(cell) {
		note("has numbers that a spreadsheet has rounded, so those times are not exact")
		count, _ := strconv.ParseFloat(strings.Replace(cell, ",", ".", 1), 64)
		cell = strconv.FormatFloat(count, 'f', 0, 64)
	}
	if cell = wholeNumber(cell); len(cell) < 5 || !isDigits(cell[:5]) {
		return time.Time{}, false
	}
	for _, layout := range compactLayouts {
		if t, err := time.Parse(layout, cell); err == nil && t.Year() >= 1900 && t.Year() < 2200 {
			return t, true
		}
	}
	if count, err := strconv.ParseInt(cell, 10, 64); err == nil && len(cell) >= 9 {
		return timeOfCount(count, cell)
	}
	switch {
	case unixWithFraction.MatchString(cell):
		seconds, _ := strconv.ParseInt(cell[:10], 10, 64)
		return time.Unix(seconds, int64(number((cell[11:] + "00000000")[:9]))), true
	case serialDay.MatchString(cell):
		note("has numbers of five digits, which were read as a spreadsheet's count of days since 1900")
		days, _ := strconv.ParseFloat(strings.Replace(cell, ",", ".", 1), 64)
		return time.Date(1899, 12, 30, 0, 0, 0, 0, time.UTC).Add(time.Duration(math.Round(days*86400)) * time.Second), true
	}
	return time.Time{}, false
}

// timeOfCount tells the unit of a count by its number of digits.
func timeOfCount(count int64, cell string) (time.Time, bool) {
	const lastSecond = 253_402_300_799 // of the year 9999, which systems use for "forever"
	switch {
	case len(cell) <= 12 && count <= lastSecond:
		return time.Unix(count, 0), true
	case len(cell) == 14 && cell[0] <= '2': // a damaged 20060102150405
	case len(cell) <= 15:
		return time.UnixMilli(count), true
	case len(cell) == 18: // Windows counts tenths of a microsecond since 1601
		return time.Unix(count/1e7-11_644_473_600, 0), true
	}
	return time.Time{}, false
}

var clockPattern = regexp.MustCompile(`(?:t|,? +(?:at +)?)(\d\d?):(\d\d)(?::(\d\d)(?:[.,](\d{1,9}))?)? *(?:([ap])\.?m\.?)?` +
	` *(?:z|utc|gmt)?(?:([-+])(\d\d?)(?::?(\d\d))?(?: +[a-z]{3,4}| +\(.*\))?)?$`)

// cutClock splits off the time of day and the zone's offset, if there are any.
func cutClock(text string) (date string, clock, zone time.Duration, ok bool) {
	parts := clockPattern.FindStringSubmatch(text)
	if parts == nil {
		return text, 0, 0, !strings.Contains(text, ":")
	}
	hour, minute, second := number(parts[1]), number(parts[2]), number(parts[3])
	if half := parts[5]; half != "" {
		if hour < 1 || hour > 12 {
			return "", 0, 0, false
		}
		if hour %= 12; half == "p" {
			hour += 12
		}
	}
	clock = time.Duration(hour*3600+minute*60+second)*time.Second + time.Duration(number((parts[4] + "000000000")[:9]))
	zoneHours, zoneMinutes := number(parts[7]), number(parts[8])
	if zone = time.Duration(zoneHours*60+zoneMinutes) * time.Minute; parts[6] == "-" {
		zone = -zone
	}
	return strings.TrimSuffix(text, parts[0]), clock, zone, hour < 24 && minute < 60 && second < 60 && zoneHours < 15 && zoneMinutes < 60
}

func (d *dateReader) readDate(text string, note func(string)) (year, month, day int, err error) {
	numbers, month, ok := splitDate(text)
	var yearText string
	switch {
	case !ok:
		return 0, 0, 0, errNotDate
	case len(numbers[0]) == 4 || d.option == yearFirst && len(numbers[len(numbers)-1]) != 4:
		yearText, day = numbers[0], number(numbers[len(numbers)-1])
		month = cmp.Or(month, number(numbers[1]))
	case month != 0:
		yearText, day = numbers[1], number(numbers[0])
	case len(numbers[2])%2 != 0:
		return 0, 0, 0, errNotDate
	default:
		yearText, day, month = numbers[2], number(numbers[0]), number(numbers[1])
		order, err := d.order(text, day, month, note)
		if err != nil {
			return 0, 0, 0, err
		}
		if order == monthFirst {
			day, month = month, day
		}
	}
	switch year = number(yearText); len(yearText) {
	case 4:
		return year, month, day, nil
	case 2:
		if d.option == "" {
			note("has years of two digits, which were taken to come last; if they come first, set the option date_order to ymd")
		}
		return 1970 + (year+30)%100, month, day, nil
	}
	return 0, 0, 0, errNotDate
}

// order settles whether the day or the month is the first of two numbers.
func (d *dateReader) order(text string, first, second int, note func(string)) (string, error) {
	const settle = "set the option date_order to dmy (day first) or mdy (month first)"
	switch {
	case d.option == dayFirst || d.option == monthFirst:
		return d.option, nil
	case first == second || min(first, second) > 12:
		return dayFirst, nil
	case d.dayFirstLine > 0 && d.monthFirstLine > 0:
		return "", fmt.Errorf("has the day first on line %d but the month first on line %d; write all dates in one way, and %s",
			d.dayFirstLine, d.monthFirstLine, settle)
	case d.dayFirstLine > 0:
		return dayFirst, nil
	case d.monthFirstLine > 0:
		return monthFirst, nil
	case d.usual == monthFirst && strings.Contains(text, "/"):
		note("has dates that were read month first, as this system writes them; if that is wrong, set the option date_order to dmy")
		return monthFirst, nil
	case strings.Count(text, ".") >= 2:
		note("has dates with dots, which were read day first; if that is wrong, set the option date_order to mdy")
		return dayFirst, nil
	}
	return "", fmt.Errorf("has %s, and no date in the column shows whether the day or the month comes first; %s", table.Quote(text), settle)
}

// splitDate returns three numbers, or two and the month that the text names.
func splitDate(text string) (numbers []string, month int, ok bool) {
	for word := range strings.FieldsFuncSeq(text, func(r rune) bool { return unicode.IsSpace(r) || strings.ContainsRune("-/.,", r) }) {
		digits := word
		if suffix := word[max(len(word)-2, 0):]; suffix == "st" || suffix == "nd" || suffix == "rd" || suffix == "th" {
			digits = strings.TrimSuffix(word, suffix)
		}
		switch named := nameIndex(months, word); {
		case isDigits(digits) && len(digits) <= 4:
			numbers = append(numbers, digits)
		case named > 0 && month == 0:
			month = named
		case word != "of" && nameIndex(weekdays, word) == 0:
			return nil, 0, false
		}
	}
	return numbers, month, len(numbers) == 3 && month == 0 || len(numbers) == 2 && month != 0
}

var (
	months   = strings.Fields("january february march april may june july august september october november december")
	weekdays = strings.Fields("monday tuesday wednesday thursday friday saturday sunday")
)

// nameIndex returns the place, from 1, of the name that word is or abbreviates.
func nameIndex(names []string, word string) int {
	for i, name := range names {
		if len(word) >= 3 && strings.HasPrefix(name, word) {
			return i + 1
		}
	}
	return 0
}

func isDigits(text string) bool { return text != "" && strings.Trim(text, digits) == "" }

// number reads a few digits, or none.
func number(text string) int {
	n, _ := strconv.Atoi(text)
	return n
}
