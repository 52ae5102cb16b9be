// Package usercsv moves users in and out as CSV.
//
// [Import] detects a file's encoding, delimiter, header row and date format. It
// warns when it has to guess, and fails when the file is ambiguous. [Export]
// writes a file that is safe to open in a spreadsheet. Importing that file
// recreates the same users.
//
// Validation, permissions and hooks work as in [users.Service.Import]. Package
// userimport reads more formats, and has options to map columns and roles.
package usercsv

import (
	"cmp"
	"context"
	"io"

	"github.com/userkit/userkit/internal/importer"
	"github.com/userkit/userkit/internal/table"
	"github.com/userkit/userkit/users"
)

// ImportOptions adjust an [Import]. Nil means the defaults.
//
// Import validates the options, so they may come straight from a form. A bad
// value gives [users.ErrInvalid] with the option's name in snake case, such as
// date_order.
type ImportOptions struct {
	// DryRun reports what would happen, and changes nothing.
	DryRun bool

	// Existing says what to do with a row whose user exists. The default is
	// [users.ExistingFail]. In an update, an empty cell leaves its field
	// unchanged, except in a file written by [Export], where it clears the field.
	Existing users.Existing

	// KeepIDs makes the numbers in the column "id" the users' IDs. Otherwise they
	// become external ids. An export's IDs are always kept.
	KeepIDs bool

	// Encoding is a name such as "windows-1250" or "shift_jis", for a file with no
	// byte-order mark. If empty, it is UTF-8, UTF-16 or, with a warning,
	// Windows-1252.
	Encoding string

	// Delimiter is one character, or "comma", "semicolon" or "tab". If empty, it
	// is taken from a "sep=" line or the header.
	Delimiter string

	// DateOrder says how to read a date such as 03/04/2020. If empty, the order
	// is inferred from the column's other dates, and the row fails if none shows it.
	DateOrder DateOrder

	// MaxPasswords, if not 0, limits the number of plain passwords in the file.
	// With more, the import fails with [users.ErrTooLarge] before any is hashed.
	MaxPasswords int

	// IDIsUsername takes a missing username from the column "id", as Plone does.
	// By default that happens only if the ids are names rather than numbers, and
	// otherwise the email becomes the username.
	IDIsUsername bool

	// OmitGroups are left out of each row's groups.
	OmitGroups []string

	// Progress, if set, is called now and then, by one goroutine at a time.
	Progress func(users.ImportProgress)

	// PlainPasswords takes every cell under "password" as the password itself. By
	// default, what looks like a hash, or has a salt or algorithm column beside it,
	// is read as a hash, and is refused if its format is unknown.
	PlainPasswords bool
}

// A DateOrder says how to read a date such as 03/04/2020. A date that starts with
// a four-digit year, or names its month, needs none.
type DateOrder string

// The orders of a date's parts.
const (
	DayFirst   DateOrder = "dmy"
	MonthFirst DateOrder = "mdy"
	YearFirst  DateOrder = "ymd" // for years of two digits
)

// A Report says what an [Import] did, or in a dry run would do.
type Report struct {
	Created, Updated, Skipped int

	// IDs holds the user ID of each row, in the file's order. It is nil after a
	// dry run.
	IDs []int64

	// Warnings name the columns that were left out and every assumption that was
	// made. Show them to the person who imports. They are also set on failure.
	Warnings []string
}

// Import reads CSV from r and adds its users in one transaction: if any row is
// invalid, nothing changes. The actor needs [users.CapCreateUsers], which is
// checked before r is read.
//
// The problems of all rows are returned in one [*users.Error], each with its
// line and column. A file that isn't CSV gives [users.ErrInvalid] too. An error
// from r is returned unchanged.
//
// The file is read more than once: in place if r can seek, and otherwise from a
// copy, which beyond 1 MiB is an encrypted temporary file.
func Import(ctx context.Context, svc *users.Service, actor users.Actor, r io.Reader, opts *ImportOptions) (Report, error) {
	opts = cmp.Or(opts, &ImportOptions{})
	done, err := importer.Import(ctx, svc, actor, r, &importer.Options{
		ImportOptions: users.ImportOptions{Existing: opts.Existing, DryRun: opts.DryRun, MaxPasswords: opts.MaxPasswords, Progress: opts.Progress},
		Parse:         (*table.File).CSV,

		Encoding: opts.Encoding, Delimiter: opts.Delimiter, DateOrder: string(opts.DateOrder),
		KeepIDs: opts.KeepIDs, IDIsUsername: opts.IDIsUsername, OmitGroups: opts.OmitGroups, PlainPasswords: opts.PlainPasswords,
	})
	return Report{Created: done.Created, Updated: done.Updated, Skipped: done.Skipped, IDs: done.IDs, Warnings: done.Warnings}, err
}
