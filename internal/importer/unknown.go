package importer

import (
	"fmt"
	"regexp"
	"slices"
	"strings"

	"github.com/userkit/userkit/internal/table"
)

// settleUnknownColumns decides what becomes of the columns that give no field.
// Most share one warning, since an address book has dozens.
func (r *reader) settleUnknownColumns(sample *sample) {
	var unknown, secret []string
	for i := range r.columns {
		c := &r.columns[i]
		if c.title == "" || c.rank == mappedRank || c.field != nil && !c.field.partial {
			continue
		}
		words := wordsOf(c.title)
		if c.suspect = (&suspect{suspicion: &barInCellSuspicion}); c.field == nil {
			c.suspect.suspicion = r.suspicionOf(words, c)
		}
		if c.field == nil && hashDetailWords.MatchString(words) {
			r.hashDetail = c.title
		}
		switch {
		case r.opts.KeepUnknown && (secretWords.MatchString(words) || slices.ContainsFunc(sample.cells[i], labelledHash.MatchString)):
			secret = append(secret, table.Quote(c.title))
		case r.opts.KeepUnknown:
			c.keepAs = strings.Join(strings.Fields(c.title), " ")
		case c.field == nil:
			unknown = append(unknown, table.Quote(c.title))
		}
	}
	r.warnOfColumns(unknown, "the column %s is unknown and was left out; to keep it, name it meta.KEY",
		"the columns %s are unknown and were left out; to keep one, name it meta.KEY")
	r.warnOfColumns(secret, "the column %s may hold secrets and was not kept in meta; to keep it, map it to meta.KEY",
		"the columns %s may hold secrets and were not kept in meta; to keep one, map it to meta.KEY")
}

func (r *reader) warnOfColumns(titles []string, one, several string) {
	if len(titles) == 1 {
		r.warnings.Add(0, fmt.Sprintf(one, titles[0]))
	} else if len(titles) > 1 {
		r.warnings.Add(0, fmt.Sprintf(several, strings.Join(titles, ", ")))
	}
}

var (
	wordStart = regexp.MustCompile(`(\p{Ll})(\p{Lu})`)
	nonWord   = regexp.MustCompile(`[^\pL\pN]+`)

	// Users can read their own meta, and staff that of all.
	secretWords = regexp.MustCompile(`pass(w|phrase|code|key)|token|secret|credential|(security|concurrency) ?stamp|` +
		`\b(pass|pwd?|pin|hash(es|ed)?|digest|salt|keys?|apikey|seed|t?otp|nonce|session|codes|encrypted|unicodepwd)\b|` +
		`(reset|recovery|activation|verification|confirmation|backup|auth|access) code|(security|recovery) answer`)
)

// wordsOf returns the words of a title in lower case, with a space between.
func wordsOf(title string) string {
	return strings.TrimSpace(nonWord.ReplaceAllString(strings.ToLower(wordStart.ReplaceAllString(title, "$1 $2")), " "))
}

// A suspect is an unknown column whose loss may let somebody in, or lock them out.
type suspect struct {
	*suspicion
	rows, firstLine int
}

// A suspicion knows a kind of suspect by its title, and then by its cells.
type suspicion struct {
	title, unless *regexp.Regexp
	counts        func(cell string) bool
	warning       string // takes the title
	without       string // if set, the suspicion holds only if no column gives this field
}

const barStems = `\bban(s|ned)?\b|\bbarred|\block|lockout|locked|block|suspen|disab|deactiv|inactiv|\bdelet|archiv|terminat|revok|` +
	`frozen|\bspam|blacklist|denylist|\bdenied|\bclosed|\bremoved|restricted|discarded|quarantin|\bexpir|gesperrt|bloqu`

var (
	barWords = regexp.MustCompile(barStems)

	secondFactorSuspicion = suspicion{
		title: regexp.MustCompile(`\b(2 ?fa|2 ?sv|mfa|tfa|u2f|fido2?|[th]?otp|oath)\b|(two|2|multi|second) ?(factor|step)|` +
			`totp|webauthn|passkey|authenticator|yubikey|(backup|recovery) codes`),
		counts: hasValue,
		warning: "the column %s sounds like a second factor, which was not imported: those users sign in without one until they set it up again; " +
			"if it holds TOTP seeds, map it to totp_secret",
	}

	suspicions = []*suspicion{&secondFactorSuspicion, {
		title: barWords, unless: regexp.MustCompile(`passw|\bpwd|token|session|\bcode\b|lockout enabled|disableable`), counts: hasValue,
		warning: "the column %s sounds like a bar on the account, but was not read, so it keeps nobody out; " +
			"if it is one, map it to disabled or suspended_until",
	}, {
		title:  regexp.MustCompile(`^(is |user |account )?(approved|activated)$|(can|allow|allowed|enable) (log|sign) ?in|(log|sign) ?in (allowed|enabled)`),
		counts: func(cell string) bool { set, err := parseFlag(cell); return err == nil && !set },
		warning: "the column %s says no, which sounds like a bar on the account, but was not read, so it keeps nobody out; " +
			"if it is one, map it to active",
	}, {
		title: regexp.MustCompile(`verif|\bconfirm|validated`), unless: regexp.MustCompile(`token|code|key|sent|phone|mobile|sms|passw|change`),
		without: "email_verified", counts: hasValue,
		warning: "the column %s sounds like the email's verification, but was not read; if it is that, map it to email_verified",
	}, {
		title:  regexp.MustCompile(`\b(state|status|standing)\b`),
		counts: func(cell string) bool { return barWords.MatchString(wordsOf(cell)) },
		warning: "the column %s has a value that sounds like a bar on the account, but was not read, so it keeps nobody out; " +
			"if it is one, map it to status",
	}, {
		title: regexp.MustCompile(`admin|super ?user|\b(staff|root|moderator|sudo|owner)\b`), counts: hasValue,
		warning: "the column %s sounds like an administrator's flag, and gave no role; " +
			"to give one, set the option admin_role, and map the column to admin if it is still left out",
	}, {
		title: regexp.MustCompile(`mail`), without: "email", counts: func(cell string) bool { return strings.Contains(cell, "@") },
		warning: "the column %s has addresses, but was not read; if they are the users' own, map it to email",
	}}

	barInCellSuspicion = suspicion{
		counts: tellsOfBar,
		warning: "the column %s holds what sounds like a bar on the account, but that was not read, so it keeps nobody out; " +
			"if it is one, map it to status, or a key inside it to disabled",
	}

	barredValues = strings.Fields("banned blocked suspended deactivated locked terminated")
	barredMember = regexp.MustCompile(`(?i)"(is_?)?(banned|blocked|suspended|deactivated|locked|disabled|deleted)(_?(at|until))?"\s*:\s*(true|"?[1-9])|` +
		`"(is_?)?(active|enabled)"\s*:\s*false|"(status|state)"\s*:\s*"(banned|blocked|suspended|deactivated|locked|disabled)"`)
)

// suspicionOf takes the words of an unknown column's title. One that they don't give
// away is judged by its cells alone.
func (r *reader) suspicionOf(words string, c *column) *suspicion {
	for _, s := range suspicions {
		given := slices.ContainsFunc(r.columns, func(other column) bool { return s.without != "" && other.name == s.without })
		if s.title.MatchString(words) && (s.unless == nil || !s.unless.MatchString(words)) && !given && !c.isAddress {
			return s
		}
	}
	return &barInCellSuspicion
}

// tellsOfBar is true of a word such as "banned", and of a JSON object that says so.
func tellsOfBar(cell string) bool {
	if strings.HasPrefix(cell, "{") { // every match has one of these two, which are far quicker to find
		return (strings.Contains(cell, "ed") || strings.Contains(cell, "ctive")) && barredMember.MatchString(cell)
	}
	return slices.ContainsFunc(barredValues, func(word string) bool { return len(word) == len(cell) && strings.EqualFold(word, cell) })
}

// hasValue is false for the ways of writing "no" and "none".
func hasValue(cell string) bool {
	if set, err := parseFlag(cell); err == nil {
		return set
	}
	switch strings.ToLower(cell) {
	case "", "[]", "{}", "-", "-1", "none", "null", "nil", "n/a", "never", "disabled", `\n`:
		return false
	}
	return !isZeroTime(cell)
}

// watchSuspects counts the row in each suspect column where it has a value.
func (r *reader) watchSuspects(d *draft, rec *table.Record) {
	if !r.isExport && slices.ContainsFunc(d.User.Groups, tellsOfBar) {
		r.warnings.Tally(d.Line, "the user is in a group that sounds like a bar on the account, but a group keeps nobody out; disable those users")
	}
	for i := range min(len(rec.Cells), len(r.columns)) {
		s := r.columns[i].suspect
		if s == nil || d.TOTP != "" && s.suspicion == &secondFactorSuspicion {
			continue
		}
		if text := r.withoutApostrophe(rec.Cell(i)); text != "" && s.counts(text) {
			if s.rows++; s.rows == 1 {
				s.firstLine = rec.Line
			}
		}
	}
}

// suspectWarnings are kept apart from the others, so that no limit cuts them off.
func (r *reader) suspectWarnings() []string {
	var list []string
	for _, c := range r.columns {
		if s := c.suspect; s != nil && s.rows > 0 {
			list = append(list, table.Rows(s.rows, s.firstLine)+": "+fmt.Sprintf(s.warning, table.Quote(c.title)))
		}
	}
	return list
}
