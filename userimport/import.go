// Package userimport moves users in from other systems, with their passwords,
// second factors and bans.
//
// [Import] takes an export as the old system wrote it. It finds the format (CSV,
// JSON, JSON Lines, LDIF, htpasswd or .xlsx, also when compressed with gzip) and
// the system (see [Sources]) from the content. A file from any other system is
// read by its column titles, and [Options] can map the rest.
//
// Start with a dry run, and show its [Report]: it says what each column became,
// and warns of everything that was left out.
//
// Validation, permissions and hooks work as in [users.Service.Import]. Package
// usercsv reads CSV in the same way, and also exports.
package userimport

import (
	"cmp"
	"context"
	"io"
	"strings"

	"github.com/userkit/userkit/internal/importer"
	"github.com/userkit/userkit/internal/table"
	"github.com/userkit/userkit/usercsv"
	"github.com/userkit/userkit/userimport/internal/formats"
	"github.com/userkit/userkit/users"
)

// Options adjust an [Import]. Nil means the defaults.
//
// Import validates the options, so they may come straight from a form. A bad
// value gives [users.ErrInvalid] with the option's name in snake case, such as
// admin_role; Columns and Roles are named column and role.
type Options struct {
	// These mean the same as in [usercsv.ImportOptions].
	DryRun         bool
	Existing       users.Existing
	KeepIDs        bool
	Encoding       string
	Delimiter      string
	DateOrder      usercsv.DateOrder
	MaxPasswords   int
	IDIsUsername   bool
	OmitGroups     []string
	Progress       func(users.ImportProgress)
	PlainPasswords bool

	// From is the Name of one of the [Sources]. If empty, the system is recognised
	// from the file. "other" reads the file by its titles alone.
	From string

	// Columns maps a column's title, in any letter case, to one of the [Fields] or
	// to "meta.KEY". An empty value leaves the column out. In JSON, a title such as
	// "address.city" reaches one level into an object.
	Columns map[string]string

	// Roles maps a role in the file, in any letter case, to a role of the service.
	// An empty value drops the role. Other roles are kept if the service defines
	// them. One that it doesn't define is dropped with a warning if the system was
	// recognised, and is an error otherwise.
	Roles map[string]string

	// AdminRole is given to the old system's administrators, such as Django's
	// superusers. If empty, they get no role for that, and the report warns of them.
	AdminRole string

	// KeepUnknown stores each unknown column in meta, under its title. Columns whose
	// titles suggest a secret, such as a reset token, are still left out.
	KeepUnknown bool

	// Sheet names the sheet of a workbook. If empty, the first visible sheet that
	// has a header is read.
	Sheet string

	// HashConfig is the text of a Firebase project's password hash parameters, as
	// its console shows them. Without it, Firebase's users arrive with no password,
	// and the report warns of that.
	HashConfig users.Secret

	// HashFile is a second file with the users' password hashes, as Auth0 provides
	// it. Its rows are matched by id, or by email if either file has no ids.
	HashFile io.Reader
}

// A Report says what an [Import] did, or in a dry run would do. After an error
// it has as much as was learned before it.
type Report struct {
	Created, Updated, Skipped int

	// IDs holds the user ID of each of the Rows, in the file's order. It is nil
	// after a dry run.
	IDs []int64

	// Warnings name what was left out and every assumption that was made. Show
	// them to the person who imports.
	Warnings []string

	// Source is the system that the file was taken for. It is zero if there is none.
	Source Source

	// Format is "csv", "json" (also for JSON Lines), "ldif", "htpasswd" or "xlsx".
	Format string

	// Columns says what each column of the file became.
	Columns []Column

	// First holds the first five users as they were read from the file, before
	// validation and before they get an ID or the default role.
	First []users.User

	// Rows is the number of users in the file. The other figures count those who
	// are disabled, suspended or deleted; have a verified email; have a password or
	// a hash; have a TOTP seed; and have an account at a sign-in provider.
	Rows, Barred, Verified, WithPassword, WithSecondFactor, WithIdentity int
}

// A Source is a system whose files [Import] recognises.
type Source struct {
	Name  string // for [Options.From], such as "aspnet"
	Label string // for people, such as "ASP.NET Identity"
}

// A Column says what a column of the file, or a key of its objects, was read as.
type Column struct {
	Title string
	Field string // one of the [Fields], or "meta.KEY"; empty if it was left out
}

// Sources returns the values that [Options.From] takes, sorted by label.
func Sources() []Source {
	var sources []Source
	for _, source := range importer.Sources() {
		sources = append(sources, Source(source))
	}
	return sources
}

// Fields returns the names that [Options.Columns] can map a column to, besides "meta.KEY".
func Fields() []string { return importer.Fields() }

// Import reads a file from r and adds its users in one transaction: if any row is
// invalid, nothing changes. The actor needs [users.CapCreateUsers], which is
// checked before r is read.
//
// The problems of all rows are returned in one [*users.Error], each with its line,
// and in CSV or a workbook its column. A file that can't be parsed gives
// [users.ErrInvalid] too, and one that unpacks to more than 100 times its size, or
// to more than 1 GiB, gives [users.ErrTooLarge]. An error from r is returned unchanged.
//
// The file is never held in memory. Beyond 1 MiB, copies of it wait in encrypted
// temporary files.
func Import(ctx context.Context, svc *users.Service, actor users.Actor, r io.Reader, opts *Options) (Report, error) {
	opts = cmp.Or(opts, &Options{})
	parsing := formats.Options{Sheet: opts.Sheet, Htpasswd: strings.EqualFold(opts.From, "htpasswd")}
	for title := range opts.Columns {
		if key, _, nested := strings.Cut(title, "."); nested {
			parsing.Unfold = append(parsing.Unfold, key)
		}
	}
	done, err := importer.Import(ctx, svc, actor, r, &importer.Options{
		ImportOptions: users.ImportOptions{Existing: opts.Existing, DryRun: opts.DryRun, MaxPasswords: opts.MaxPasswords, Progress: opts.Progress},
		Parse:         func(f *table.File) (*table.Table, error) { return formats.Read(f, parsing) },

		Encoding: opts.Encoding, Delimiter: opts.Delimiter, DateOrder: string(opts.DateOrder),
		KeepIDs: opts.KeepIDs, IDIsUsername: opts.IDIsUsername, OmitGroups: opts.OmitGroups, PlainPasswords: opts.PlainPasswords,
		From: opts.From, Columns: opts.Columns, Roles: opts.Roles, AdminRole: opts.AdminRole, KeepUnknown: opts.KeepUnknown,
		HashConfig: opts.HashConfig, HashFile: opts.HashFile, DropUnknownRoles: true,
	})
	report := Report{
		Created: done.Created, Updated: done.Updated, Skipped: done.Skipped, IDs: done.IDs, Warnings: done.Warnings,
		Source: Source(done.Source), Format: done.Format, First: done.First,
		Rows: done.Rows, Barred: done.Barred, Verified: done.Verified,
		WithPassword: done.WithPassword, WithSecondFactor: done.WithSecondFactor, WithIdentity: done.WithIdentity,
	}
	for _, column := range done.Columns {
		report.Columns = append(report.Columns, Column(column))
	}
	return report, err
}
