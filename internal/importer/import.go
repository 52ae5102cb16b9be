// Package importer is the one way from a file's table to users, shared by the
// packages usercsv and userimport. It recognises the system that wrote the
// file, gives each column its field, and makes each record a [users.ImportRow].
// It also has the columns of an export, which are the same fields.
package importer

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"maps"
	"slices"

	"github.com/userkit/userkit/internal/table"
	"github.com/userkit/userkit/users"
)

// Options are those of package userimport, which documents them.
type Options struct {
	users.ImportOptions

	// Parse makes a table of the file.
	Parse func(*table.File) (*table.Table, error)

	Encoding, Delimiter, DateOrder string

	KeepIDs, IDIsUsername bool
	OmitGroups            []string

	From           string
	Columns, Roles map[string]string
	AdminRole      string
	KeepUnknown    bool
	PlainPasswords bool
	HashConfig     users.Secret
	HashFile       io.Reader

	// DropUnknownRoles leaves out, with a warning, the roles of a recognised
	// system that the configuration lacks. Otherwise each is a fault.
	DropUnknownRoles bool
}

// A Report is that of package userimport, which documents it.
type Report struct {
	Created, Updated, Skipped int
	IDs                       []int64
	Warnings                  []string

	Source  Source
	Format  string
	Columns []Column
	First   []users.User

	Rows, Barred, Verified, WithPassword, WithSecondFactor, WithIdentity int
}

// A Source is a system whose files are recognised.
type Source struct{ Name, Label string }

// A Column says what a column of the file was read as.
type Column struct{ Title, Field string }

// Import adds the users of the file that in yields, all or none.
func Import(ctx context.Context, svc *users.Service, actor users.Actor, in io.Reader, opts *Options) (Report, error) {
	r := newReader(svc.Config(), opts)
	rows := func(yield func(users.ImportRow, error) bool) {
		if err := r.read(ctx, in, func(row *users.ImportRow) bool { return yield(*row, nil) }); err != nil {
			yield(users.ImportRow{}, err)
		}
	}
	done, err := svc.Import(ctx, actor, rows, opts.ImportOptions)
	if refusal, ok := errors.AsType[*users.Error](err); ok {
		r.locate(refusal.Fields)
	}
	report := r.report
	report.Created, report.Updated, report.Skipped, report.IDs = done.Created, done.Updated, done.Skipped, done.IDs
	report.Warnings = slices.Concat(r.suspectWarnings(), r.serviceWarnings(&done), r.warnings.List(), r.ofNames.List())
	return report, err
}

// serviceWarnings puts what the service has noticed into words.
func (r *reader) serviceWarnings(done *users.Imported) []string {
	var list []string
	for _, warning := range done.Warnings {
		list = append(list, warning.Error())
	}
	if done.MoreWarnings > 0 {
		list = append(list, fmt.Sprintf("and %d more warnings about existing accounts", done.MoreWarnings))
	}
	// The hashes in an export of ours were warned of when they first came in.
	if done.WeakHashes > 0 && !r.isExport {
		list = append(list, fmt.Sprintf("%s a weak password hash (one digest, MD5, or few rounds), which is easy to crack if the database is stolen; "+
			"each is replaced at its user's first sign-in", rowsHave(done.WeakHashes)))
	}
	return list
}

func rowsHave(count int) string {
	if count == 1 {
		return "1 row has"
	}
	return fmt.Sprintf("%d rows have", count)
}

const previewUsers = 5

// count adds a row to the report's figures.
func (r *reader) count(row *users.ImportRow) {
	report, u := &r.report, &row.User
	if report.Rows++; len(report.First) < previewUsers {
		shown := u.Clone()
		maps.DeleteFunc(shown.Meta, func(_ string, value json.RawMessage) bool { return string(value) == "null" })
		if shown.Username == "" {
			shown.Username = shown.Email
		}
		if shown.Status == "" {
			shown.Status = users.StatusActive
		}
		report.First = append(report.First, shown)
	}
	add := func(counter *int, counts bool) {
		if counts {
			*counter++
		}
	}
	add(&report.Barred, u.Status == users.StatusDisabled || u.Status == users.StatusTrashed || u.SuspendedUntil.After(r.now))
	add(&report.Verified, u.EmailVerified && u.Email != "")
	add(&report.WithPassword, row.Password != "" || row.PasswordHash != "")
	add(&report.WithSecondFactor, row.TOTP != "")
	add(&report.WithIdentity, len(row.Identities) > 0)
}
