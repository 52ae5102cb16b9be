package importer

import (
	"errors"
	"fmt"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/userkit/userkit/internal/table"
	"github.com/userkit/userkit/users"
)

// A bar is what one cell says about keeping a user out: that a bar was set, or
// when it ends. Cells of one kind, such as banned and ban_expires, tell of one bar.
type bar struct {
	kind  string
	isEnd bool
	at    time.Time // zero if a flag says that the bar was set
}

// barTitle matches such titles as is_banned, locked_at, LockoutEnd and suspended_till.
var barTitle = regexp.MustCompile(`^(?:is)?(?:user|account|login)?` +
	`(?:(ban)(?:ned)?|(suspen)(?:ded|sion|d)|(lock)(?:ed)?(?:out)?|(block)ed|(block)|(disable)d|(deactivate)d)` +
	`(?:(at|on|since|date|time)|(until|till|to|ends?|expires?|expiry|expiration)(?:at|on|date|time)?)?(?:utc)?$`)

// barTitled takes a squeezed title, and returns nil unless it names a bar.
func barTitled(key string) *field {
	parts := barTitle.FindStringSubmatch(key)
	if parts == nil || key == "block" || key == "lock" { // such as a block of flats
		return nil
	}
	kind := strings.Join(parts[1:8], "")
	if parts[9] != "" {
		return barEndField(kind)
	}
	return barStartField(kind)
}

func barStartField(kind string) *field {
	return &field{name: "disabled", shared: true, mayBeTime: true, read: func(c cell, d *draft) error {
		set, at, err := parseEvent(c)
		if set {
			d.bars = append(d.bars, bar{kind: kind, at: at})
		} else if err == nil {
			d.Given |= users.FieldStatus
		}
		return err
	}}
}

// endless is where systems put the end of a bar that has none.
var endless = time.Date(9999, 1, 1, 0, 0, 0, 0, time.UTC)

func barEndField(kind string) *field {
	return &field{name: "suspended_until", shared: true, isTime: true, read: func(c cell, d *draft) (err error) {
		end := endless
		if !slices.Contains([]string{"infinity", "forever", "permanent", "permanently", "indefinite", "indefinitely", "-1"}, strings.ToLower(c.text)) {
			end, err = c.column.dates.read(c.text, c.note)
		}
		if err == nil && !isZeroTime(c.text) {
			d.bars = append(d.bars, bar{kind: kind, isEnd: true, at: end})
		}
		return err
	}}
}

// suspendedUntilField takes the time in an export as it is, even if it is past.
func suspendedUntilField() *field {
	exact := timeField("suspended_until", users.FieldSuspendedUntil, func(u *users.User) *time.Time { return &u.SuspendedUntil })
	both := barEndField("suspen")
	asBar := both.read
	both.write, both.read = exact.write, func(c cell, d *draft) error {
		if !c.exported {
			return asBar(c, d)
		}
		d.Given |= exact.gives
		return exact.read(c, d)
	}
	return both
}

// isZeroTime knows how MySQL, Go, .NET and Unix write "never".
func isZeroTime(text string) bool {
	return strings.HasPrefix(text, "0000-00-00") || strings.HasPrefix(text, "0001-01-01") || strings.HasPrefix(text, "1970-01-01")
}

// parseEvent reads a yes or a no, or a time that stands for yes. The time is
// zero if the cell doesn't give it clearly.
func parseEvent(c cell) (happened bool, at time.Time, err error) {
	flag, notFlag := parseFlag(c.text)
	switch {
	case notFlag == nil:
		return flag, time.Time{}, nil
	case isZeroTime(c.text), strings.EqualFold(c.text, "never"):
		return false, time.Time{}, nil
	case strings.HasPrefix(c.text, "000001010000"): // LDAP's lock that only an administrator lifts
		return true, time.Time{}, nil
	}
	if at, err = c.column.dates.read(c.text, func(string) {}); errors.Is(err, errNotDate) {
		return false, time.Time{}, notFlag
	}
	return true, at, nil
}

func readActive(c cell, d *draft) error {
	active, err := parseFlag(c.text)
	d.disabled = d.disabled || !active
	return err
}

func readDeleted(c cell, d *draft) error {
	deleted, at, err := parseEvent(c)
	if deleted {
		d.deleted, d.User.TrashedAt = true, at
	}
	return err
}

// secondStatusField reads a further column of statuses. It may be about something
// else, so only a bar in it counts.
var secondStatusField = field{name: "status", shared: true, read: func(c cell, d *draft) error {
	status, err := parseStatus(c)
	if err != nil {
		c.tally("has a value that is no status here, and was left out")
	}
	d.disabled, d.deleted = d.disabled || status == users.StatusDisabled, d.deleted || status == users.StatusTrashed
	return nil
}}

// accountControlField reads Active Directory's userAccountControl.
var accountControlField = field{name: "disabled", gives: users.FieldStatus, shared: true, read: func(c cell, d *draft) error {
	const disabled, lockedOut = 0x2, 0x10
	bits, err := strconv.ParseUint(c.text, 10, 32)
	if err != nil {
		return fmt.Errorf("must be a number, not %s", table.Quote(c.text))
	}
	d.disabled = d.disabled || bits&(disabled|lockedOut) != 0
	return nil
}}

// expiryField reads the time at which an account ends. Accounts here don't end
// by themselves, so a time to come gets a warning.
func expiryField(parse func(cell) (time.Time, error)) *field {
	return &field{name: "disabled", shared: true, isTime: true, read: func(c cell, d *draft) error {
		switch end, err := parse(c); {
		case err != nil || end.IsZero():
			return err
		case end.After(c.reader.now):
			c.tally("says when the account ends, which was left out; disable the user then")
		default:
			d.disabled = true
		}
		return nil
	}}
}

// parseStatus takes no digits: 0 is active in some systems, and disabled in others.
func parseStatus(c cell) (users.Status, error) {
	switch squeeze(c.text) {
	case "active", "enabled":
		return users.StatusActive, nil
	case "disabled", "inactive", "suspended", "blocked", "deactivated", "banned", "locked", "lockedout", "deprovisioned", "archived":
		return users.StatusDisabled, nil
	case "trashed", "deleted":
		return users.StatusTrashed, nil
	}
	return "", fmt.Errorf("must be active, disabled or trashed, not %s; for yes and no, name the column active", table.Quote(c.text))
}

// settleStatus takes the strictest of all that the cells say.
func (r *reader) settleStatus(d *draft, exported bool) {
	u := &d.User
	for _, b := range d.bars {
		switch {
		case !b.isEnd:
			d.disabled = d.disabled || !r.hasEnd(b, d.bars)
		case !b.at.Before(endless):
			d.disabled = true
		case b.at.After(r.now) && b.at.After(u.SuspendedUntil):
			u.SuspendedUntil, d.Given = b.at, d.Given|users.FieldSuspendedUntil
		}
	}
	if u.SuspendedUntil.IsZero() && (!exported || u.SuspensionReason == "") {
		u.SuspensionReason, d.Given = "", d.Given&^users.FieldSuspensionReason
	}
	switch {
	case d.deleted || u.Status == users.StatusTrashed:
		if d.disabled || u.Status == users.StatusDisabled {
			u.TrashedFrom = users.StatusDisabled
		}
		u.Status = users.StatusTrashed
	case d.disabled:
		u.Status = users.StatusDisabled
	case u.Status == "" && d.Given.Has(users.FieldStatus):
		u.Status = users.StatusActive
	}
	if u.Status != "" {
		d.Given |= users.FieldStatus
	}
}

// hasEnd reports whether another cell gives the end of a bar that was set. An end
// in the past may be that of an earlier bar, unless it follows this one's start.
func (r *reader) hasEnd(start bar, bars []bar) bool {
	return slices.ContainsFunc(bars, func(end bar) bool {
		return end.isEnd && end.kind == start.kind &&
			(end.at.After(r.now) || r.system.barsLapse || !start.at.IsZero() && !end.at.Before(start.at))
	})
}
