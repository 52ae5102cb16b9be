package users

import (
	"context"
	"iter"
	"slices"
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
}

// read validates and spools the rows. It returns an error only if it can't go on.
func (j *importJob) read(ctx context.Context, rows iter.Seq2[ImportRow, error]) error {
	seen := newDuplicateFinder()
	defer seen.close()
	count := 0
	for row, err := range rows {
		if err != nil {
			return err
		}
		if count++; count%spoolStep == 0 {
			if err := ctx.Err(); err != nil {
				return err
			}
			j.report(StageReading, count, 0)
		}
		if row.Line <= 0 {
			row.Line = count
		}
		if err := j.take(ctx, &row, seen); err != nil {
			return err
		}
	}
	j.report(StageReading, count, count)
	return seen.report(&j.faults)
}

const spoolStep = 1000

func (j *importJob) take(ctx context.Context, row *ImportRow, seen *duplicateFinder) error {
	checked := checkedRow{Line: row.Line, Given: row.Given & allFields &^ (FieldAvatar | FieldCapabilities), Hash: row.PasswordHash}
	copyFields(&checked.User, &row.User, checked.Given)
	tidy(&checked.User)
	if err := seen.add(row.Line, &checked.User); err != nil {
		return err
	}
	if f := j.validateRow(ctx, row, &checked); len(f) > 0 {
		j.faults.add(row.Line, f...)
		return nil
	}
	if row.Password != "" {
		j.passwords = append(j.passwords, row.Password)
		checked.Password = len(j.passwords)
		if most := j.opts.MaxPasswords; most > 0 && len(j.passwords) > most {
			return refuse(ErrTooLarge, "the file has more than %d plain passwords, which take too long to hash here; "+
				"split it, give hashes, or use the command `userkit import`", most)
		}
	}
	j.highestID = max(j.highestID, checked.User.ID)
	return j.rows.Add(checked)
}

func (j *importJob) validateRow(ctx context.Context, row *ImportRow, checked *checkedRow) faults {
	f := faults(slices.Clone(row.Faults))
	u, given := &checked.User, checked.Given
	if u.Status == "" {
		checked.Given &^= FieldStatus
	}
	j.validate(&f, u, given&^FieldStatus, nil)
	validateHistory(&f, u, given)
	if len(row.Faults) == 0 && u.Username == "" && u.Email == "" && j.opts.Existing == ExistingFail {
		f.add("username", CodeRequired, "is required")
	}
	switch {
	case row.Password != "" && row.PasswordHash != "":
		f.add("password_hash", CodeInvalid, "can't be given together with a password")
	case row.Password != "":
		j.validatePassword(ctx, &f, "password", row.Password, u)
	case row.PasswordHash != "":
		j.hasher.validate(&f, row.PasswordHash)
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
