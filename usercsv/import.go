// Package usercsv moves users in and out as CSV.
//
// [Import] reads files as spreadsheets and other systems really save them: it
// works out the encoding, the delimiter, the header and the order of dates, and
// says so where it had to guess or can't. [Export] writes a file that is safe to
// open in a spreadsheet, and from which Import makes the same users again.
//
// The rules for users, permissions and hooks are those of users.Service.Import.
package usercsv

import (
	"context"
	"errors"
	"io"
	"strings"

	"github.com/userkit/userkit/users"
)

// ImportOptions adjust an [Import]. Nil means the defaults. Messages call the
// options by their names in snake case, such as date_order, and a bad value is
// [users.ErrInvalid], so what a person typed can be passed on as it is.
type ImportOptions struct {
	// DryRun reports what would happen, and changes nothing.
	DryRun bool

	// Existing says what to do with a row whose user exists. The default is
	// [users.ExistingFail]. An update leaves alone what has an empty cell, except
	// in the rows of an export.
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

	// DateOrder settles dates such as 03/04/2020. If empty, the other dates in
	// the column must settle them.
	DateOrder DateOrder

	// MaxPasswords, if not 0, is the most plain passwords to hash. With more, the
	// import fails with [users.ErrTooLarge] before any is hashed.
	MaxPasswords int

	// IDIsUsername lets the column "id" stand for a missing username even if it
	// holds numbers, and never lets the email do so, as in Plone.
	IDIsUsername bool

	// OmitGroups are left out of each row's groups.
	OmitGroups []string

	// Progress, if set, is called now and then, by one goroutine at a time.
	Progress func(users.ImportProgress)
}

// A Report says what an [Import] did, or in a dry run would do.
type Report struct {
	Created, Updated, Skipped int

	// IDs has the user of each row, in the file's order. It is nil after a dry run.
	IDs []int64

	// Warnings name the columns that were left out and whatever was assumed. Show
	// them. They are also set when the import fails.
	Warnings []string
}

// Import adds the users in the CSV file that r yields, all or none. It needs
// [users.CapCreateUsers], and doesn't touch r without it.
//
// It fails as [users.Service.Import] does: faults come together in one
// [*users.Error], each with its line and column. A file that can't be read as
// CSV is [users.ErrInvalid] too, and an error from r is returned as it is.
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
