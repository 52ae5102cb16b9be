// Package usercsv moves users in and out as CSV.
//
// [Import] detects a file's encoding, delimiter, header row and date format. It
// warns when it has to guess, and fails when the file is ambiguous. [Export]
// writes a file that is safe to open in a spreadsheet. Importing that file
// recreates the same users.
//
// Validation, permissions and hooks work as in [users.Service.Import].
package usercsv

import (
	"context"
	"errors"
	"io"
	"strings"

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
}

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
	if opts == nil {
		opts = &ImportOptions{}
	}
	f := &file{opts: opts, config: svc.Config()}
	rows := func(yield func(users.ImportRow, error) bool) {
		if err := f.read(ctx, r, func(row *users.ImportRow) bool { return yield(*row, nil) }); err != nil {
			yield(users.ImportRow{}, err)
		}
	}
	done, err := svc.Import(ctx, actor, rows, users.ImportOptions{
		Existing: opts.Existing, DryRun: opts.DryRun, MaxPasswords: opts.MaxPasswords, Progress: opts.Progress,
	})
	if refusal, ok := errors.AsType[*users.Error](err); ok {
		f.locate(refusal.Fields)
	}
	return Report{Created: done.Created, Updated: done.Updated, Skipped: done.Skipped, IDs: done.IDs, Warnings: f.warnings.list()}, err
}

// applyOptions checks the options, and settles what they settle.
func (f *file) applyOptions() error {
	var faults []users.FieldError
	refuse := func(option, message string) {
		faults = append(faults, users.FieldError{Field: option, Code: users.CodeInvalid, Message: message})
	}
	if name := f.opts.Encoding; name != "" {
		if f.encoding = encodingNamed(name); f.encoding == nil {
			refuse("encoding", "must be a name such as utf-8, utf-16, windows-1252, macintosh or shift_jis")
		}
	}
	named := map[string]byte{"comma": ',', "semicolon": ';', "tab": '\t', `\t`: '\t'}
	switch text := f.opts.Delimiter; {
	case len(text) == 1 && isDelimiter(text[0]):
		f.delimiter = text[0]
	case text != "":
		if f.delimiter = named[strings.ToLower(text)]; f.delimiter == 0 {
			refuse("delimiter", "must be comma, semicolon, tab, or one sign such as |")
		}
	}
	switch f.opts.DateOrder {
	case "", DayFirst, MonthFirst, YearFirst:
	default:
		refuse("date_order", "must be dmy (day first), mdy (month first) or ymd")
	}
	if faults == nil {
		return nil
	}
	return &users.Error{Kind: users.ErrInvalid, Message: "an option is not valid", Fields: faults}
}
