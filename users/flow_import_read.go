package users

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"iter"
	"slices"
	"time"

	"github.com/userkit/userkit/users/internal/duplicates"
)

// maxGivenID leaves room for new users below 2^53, where JSON numbers stay exact.
const maxGivenID = 1 << 52

// A checkedRow is a valid ImportRow. It is spooled, so its fields are exported.
type checkedRow struct {
	Line  int
	User  User
	Given Fields

	Hash     Secret
	Password int // if not 0, the place in importJob.passwords, from 1
	Ways     importedWays
}

// newUser returns the user that a row creates if it matches nobody.
func (row *checkedRow) newUser(t *txn) User {
	u := row.User
	if !row.Given.Has(FieldRoles) {
		u.Roles = []string{t.policy.cfg.DefaultRole}
	}
	if u.Username == "" {
		u.Username, u.Slug = u.Email, cmp.Or(u.Slug, slugForEmail(u.Email))
	}
	u.EmailVerified = u.EmailVerified && u.Email != ""
	u.Unclaimed = u.Unclaimed && u.Email != "" && !u.EmailVerified
	u.Status = cmp.Or(u.Status, StatusActive)
	switch {
	case u.Status != StatusTrashed:
		u.TrashedFrom, u.TrashedAt = "", time.Time{}
	case u.TrashedFrom != StatusDisabled:
		u.TrashedFrom = StatusActive
	}
	if u.TrashedAt = asStored(u.TrashedAt); u.Status == StatusTrashed && u.TrashedAt.IsZero() {
		u.TrashedAt = t.now
	}
	return u
}

// progressStep is how many rows are read between two reports of progress.
const progressStep = 1000

// readRows validates and spools the rows. It returns an error only if it can't go on.
func readRows(ctx context.Context, j *importJob, rows iter.Seq2[ImportRow, error]) error {
	seen := duplicates.NewFinder[Ref]()
	defer seen.Close()
	count := 0
	for row, err := range rows {
		if err != nil {
			return err
		}
		if count++; count%progressStep == 0 {
			if err := ctx.Err(); err != nil {
				return err
			}
			j.report(StageReading, count, 0)
		}
		if row.Line <= 0 {
			row.Line = count
		}
		if err := takeRow(ctx, j, &row, seen); err != nil {
			return err
		}
	}
	j.report(StageReading, count, count)
	return seen.Each(func(repeat, first duplicates.Place) {
		j.faults.add(repeat.Line, FieldError{
			Field: cmp.Or(Fields(repeat.Field).String(), "identities"), Code: CodeDuplicate,
			Message: fmt.Sprintf("is the same as the %s in line %d", cmp.Or(Fields(first.Field).String(), "identity"), first.Line),
		})
	})
}

func takeRow(ctx context.Context, j *importJob, row *ImportRow, seen *duplicates.Finder[Ref]) error {
	checked := checkedRow{Line: row.Line, Given: row.Given & allFields &^ (FieldAvatar | FieldCapabilities | derivedFields&^FieldUnclaimed), Hash: row.PasswordHash}
	copyFields(&checked.User, &row.User, checked.Given)
	normalize(&checked.User)
	for _, name := range append(uniqueNames(&checked.User, nameFields&^FieldSlug), givenIDs(&checked.User)...) {
		if err := seen.Add(name.ref, duplicates.Place{Line: row.Line, Field: uint64(name.field)}); err != nil {
			return err
		}
	}
	f := validateRow(ctx, j, row, &checked)
	checked.Ways = checkWays(j.policy, &f, row)
	for _, identity := range checked.Ways.Identities {
		// No external id starts with a zero byte, and no field is 0.
		if err := seen.Add(ByExternalID("\x00"+identityKey(identity.Issuer, identity.Subject)), duplicates.Place{Line: row.Line}); err != nil {
			return err
		}
	}
	if len(f) > 0 {
		j.faults.add(row.Line, f...)
		return nil
	}
	if row.Password != "" {
		j.passwords = append(j.passwords, string(row.Password))
		checked.Password = len(j.passwords)
		if most := j.opts.MaxPasswords; most > 0 && len(j.passwords) > most {
			return refuse(ErrTooLarge, "the file has more than %d plain passwords, which take too long to hash here; "+
				"split it, give hashes, or use the command `userkit import`", most)
		}
	}
	j.highestID = max(j.highestID, checked.User.ID)
	return j.rows.Add(checked)
}

func validateRow(ctx context.Context, j *importJob, row *ImportRow, checked *checkedRow) faults {
	f := faults(slices.Clone(row.Faults))
	u, given := &checked.User, checked.Given
	if u.Status == "" {
		checked.Given &^= FieldStatus
	}
	j.policy.validate(&f, u, given&^FieldStatus, nil)
	validateHistory(&f, u, given)
	j.validateByHost(ctx, &f, Validation{Action: ValidateImport, Actor: j.actor, User: *u})
	if len(row.Faults) == 0 && u.Username == "" && u.Email == "" && j.opts.Existing == ExistingFail {
		f.add("username", CodeRequired, "is required")
	}
	switch {
	case row.Password != "" && row.PasswordHash != "":
		f.add("password_hash", CodeInvalid, "can't be given together with a password")
	case row.Password != "":
		j.validatePassword(ctx, &f, "password", row.Password, u)
	case row.PasswordHash != "":
		if weak, err := j.hasher.Check(string(row.PasswordHash)); err != nil {
			f.add("password_hash", CodeInvalid, "%s", err)
		} else if weak {
			j.weakHashes++
		}
	}
	return f
}

// validateHistory checks what only an import can set.
func validateHistory(f *faults, u *User, given Fields) {
	if given.Has(FieldID) && (u.ID < 1 || u.ID > maxGivenID) {
		f.add("id", CodeInvalid, "must be a number from 1 to %d", int64(maxGivenID))
	}
	if u.Version < 0 || u.Version > maxGivenID {
		f.add("version", CodeInvalid, "must be a number from 1 to %d", int64(maxGivenID))
	}
	if !slices.Contains([]Status{"", StatusActive, StatusDisabled, StatusTrashed}, u.Status) {
		f.add("status", CodeInvalid, "must be active, disabled or trashed")
	}
	if year := u.TrashedAt.UTC().Year(); year < 1 || year > 9999 {
		f.add("trashed_at", CodeInvalid, "must be in the years 1 to 9999")
	}
}

const reportedFaults = 100

// A faultLog keeps the first faults of an import by line, and counts the rest.
type faultLog struct {
	first []FieldError

	total, taken, forbidden, duplicates int
}

func (l *faultLog) any() bool { return l.total > 0 }

func (l *faultLog) add(line int, faults ...FieldError) {
	for _, fault := range faults {
		fault.Line = cmp.Or(fault.Line, line)
		l.first = append(l.first, fault)
		l.total++
		switch fault.Code {
		case CodeTaken:
			l.taken++
		case CodeForbidden:
			l.forbidden++
		case CodeDuplicate:
			l.duplicates++
		}
	}
	if len(l.first) > 10*reportedFaults {
		l.trim()
	}
}

// addRefusal logs err if it is about one row, and returns it otherwise.
func (l *faultLog) addRefusal(line int, err error) error {
	refusal, ok := errors.AsType[*Error](err)
	if !ok || !slices.Contains([]Kind{ErrInvalid, ErrForbidden, ErrConflict}, refusal.Kind) {
		return err
	}
	if len(refusal.Fields) > 0 {
		l.add(line, refusal.Fields...)
		return nil
	}
	code := map[Kind]string{ErrInvalid: CodeInvalid, ErrForbidden: CodeForbidden, ErrConflict: CodeTaken}[refusal.Kind]
	l.add(line, FieldError{Code: code, Message: refusal.Message})
	return nil
}

func (l *faultLog) trim() {
	slices.SortStableFunc(l.first, func(a, b FieldError) int { return cmp.Compare(a.Line, b.Line) })
	l.first = l.first[:min(len(l.first), reportedFaults)]
}

func (l *faultLog) err() error {
	if l.total == 0 {
		return nil
	}
	l.trim()
	refusal := &Error{Kind: ErrInvalid, Message: "nothing was imported", Fields: l.first, More: l.total - len(l.first)}
	switch l.total {
	case l.taken:
		refusal.Kind = ErrConflict
	case l.forbidden:
		refusal.Kind = ErrForbidden
	}
	return refusal
}

// A veto is a hook's refusal of a row. It matches both the import's error and the hook's.
type veto struct{ refusal, cause error }

func (v veto) Error() string { return v.refusal.Error() }

func (v veto) Unwrap() []error { return []error{v.refusal, v.cause} }
