package sqlstore

import (
	"context"
	"crypto/sha256"
	"encoding/base64"
	"maps"
	"slices"
	"strconv"
	"time"

	"github.com/userkit/userkit/users"
)

// A subset is a condition other than a label that has an index of its own, and
// so can be a way into the table.
type subset struct {
	// index is that of userkit_users which finds the subset, or "" where the
	// test for a way in lists IDs.
	index string

	// test returns the condition on the table u, or "" if the plan has it anyway.
	// As a way in, it is written so that the index is used.
	test func(b *builder, wayIn bool) string

	// measure returns at least the number of users who meet the condition.
	measure func(ctx context.Context, r reader, in states) (int, error)
	size    int
}

func subsetsOf(f *users.Filter) []subset {
	var subsets []subset
	for _, p := range periodsOf(f) {
		if p.indexed() {
			subsets = append(subsets, subset{index: p.index, test: p.testOfDays, measure: p.upperBound})
		}
	}
	if f.Suspended != nil && *f.Suspended {
		subsets = append(subsets, suspendedAt(f.SuspendedAt))
	}
	for _, key := range slices.Sorted(maps.Keys(f.Meta)) {
		if values := f.Meta[key]; len(values) > 0 {
			subsets = append(subsets, withMeta(key, values))
		}
	}
	return subsets
}

// countRows reads one index at most, which is too quick to be worth interrupting.
func countRows(ctx context.Context, r reader, from func(*builder) string) (n int, err error) {
	b := r.builder()
	err = r.session.Query(ctx, b.statement("SELECT count(*) FROM "+from(b), false), Into(&n))
	return n, err
}

func suspendedAt(at time.Time) subset {
	s := subset{
		index: "userkit_users_suspended",
		test:  func(b *builder, _ bool) string { return "u.suspended_until > " + b.arg(at.UnixMicro()) },
	}
	s.measure = func(ctx context.Context, r reader, _ states) (int, error) {
		return countRows(ctx, r, func(b *builder) string { return "userkit_users u" + b.Using(s.index) + " WHERE " + s.test(b, true) })
	}
	return s
}

// metaDigest stands for a key with a value in userkit_meta. Its 120 bits keep
// that table small however long they are, and are too many to match by chance.
func metaDigest(key, value string) string {
	sum := sha256.Sum256([]byte(key + "\x00" + value))
	return base64.RawStdEncoding.EncodeToString(sum[:15])
}

// metaDigestsOf returns a user's rows in userkit_meta, sorted.
func metaDigestsOf(u *users.User) []string {
	var digests []string
	for key, raw := range u.Meta {
		if value, ok := users.MetaText(raw); ok {
			digests = append(digests, metaDigest(key, value))
		}
	}
	slices.Sort(digests)
	return digests
}

func withMeta(key string, values []string) subset {
	digests := make([]string, len(values))
	for i, value := range values {
		digests[i] = metaDigest(key, value)
	}
	holders := func(b *builder) string { return "userkit_meta m WHERE m.digest" + anyOf(b, digests) }
	return subset{
		test: func(b *builder, wayIn bool) string {
			switch {
			case wayIn:
				return "u.id IN (SELECT user_id FROM " + holders(b) + ")"
			case len(digests) > maxMergedLabels:
				return "u.id + 0 IN (SELECT user_id FROM " + holders(b) + ")"
			}
			return "EXISTS (SELECT 1 FROM " + holders(b) + " AND m.user_id = u.id LIMIT 1)"
		},
		measure: func(ctx context.Context, r reader, _ states) (int, error) { return countRows(ctx, r, holders) },
	}
}

// A calendar is a time of a user's by whose day userkit_totals counts them.
type calendar struct {
	prefix string // of the days' labels
	column string
	index  string

	// dayColumn, if set, is what index holds in place of column: the day, which
	// changes far less often. It is NULL on day 0, and so for the zero time.
	dayColumn string

	bounds func(*users.Filter) (from, before *time.Time)
}

var (
	registered = &calendar{
		prefix: prefixRegistered, column: "registered_at", index: "userkit_users_by_registered",
		bounds: func(f *users.Filter) (_, _ *time.Time) { return &f.RegisteredFrom, &f.RegisteredBefore },
	}
	seen = &calendar{
		prefix: prefixSeen, column: "seen_at", index: "userkit_users_seen", dayColumn: "seen_day",
		bounds: func(f *users.Filter) (_, _ *time.Time) { return &f.SeenFrom, &f.SeenBefore },
	}
)

// Days are those of UTC, and are numbered from 0 for the zero time's.
const (
	dayMicros = int64(24 * time.Hour / time.Microsecond)
	lastDay   = 9_999_998 // far past the year 9999
)

func dayOf(micros int64) int64 { return (micros - zeroMicros) / dayMicros }

func startOf(day int64) int64 { return zeroMicros + day*dayMicros }

// label has the day in seven digits, so that labels sort as days do.
func (c *calendar) label(day int64) string {
	return c.prefix + strconv.FormatInt(10_000_000+day, 10)[1:]
}

// A period is a condition on a calendar: from <= time < before, in microseconds.
type period struct {
	*calendar
	from, before int64
}

func periodsOf(f *users.Filter) []period {
	var periods []period
	for _, c := range [...]*calendar{registered, seen} {
		from, before := c.bounds(f)
		if from.IsZero() && before.IsZero() {
			continue
		}
		p := period{c, max(microsUp(*from), zeroMicros), startOf(lastDay + 1)}
		if !before.IsZero() {
			p.before = min(p.before, microsUp(*before))
		}
		periods = append(periods, p)
	}
	return periods
}

// confine makes the period f's condition on its calendar.
func (p period) confine(f *users.Filter) {
	from, before := p.bounds(f)
	*from, *before = fromMicros(p.from), fromMicros(p.before)
}

func (p period) indexed() bool { return p.dayColumn == "" || dayOf(p.from) > 0 }

func (p period) test(b *builder) string {
	return "u." + p.column + " >= " + b.arg(p.from) + " AND u." + p.column + " < " + b.arg(p.before)
}

// testOfDays is what the period's index needs besides test.
func (p period) testOfDays(b *builder, wayIn bool) string {
	if !wayIn || p.dayColumn == "" {
		return ""
	}
	return "u." + p.dayColumn + " BETWEEN " + b.arg(dayOf(p.from)) + " AND " + b.arg(dayOf(p.before-1))
}

// wholeDays returns the first day that lies wholly in the period, and the day
// after the last. They are in that order only if there is such a day.
func (p period) wholeDays() (first, end int64) { return dayOf(p.from + dayMicros - 1), dayOf(p.before) }

func (p period) upperBound(ctx context.Context, r reader, in states) (int, error) {
	return p.sumOfDays(ctx, r, in, dayOf(p.from), dayOf(p.before-1)+1)
}

func (c *calendar) sumOfDays(ctx context.Context, r reader, in states, first, end int64) (sum int, err error) {
	b := r.builder()
	conditions := append(in.tests("state"), "label >= "+b.arg(c.label(first)), "label < "+b.arg(c.label(end)))
	err = r.session.Query(ctx, b.statement("SELECT coalesce(sum(total), 0) FROM userkit_totals"+where(conditions), false), Into(&sum))
	return sum, err
}
