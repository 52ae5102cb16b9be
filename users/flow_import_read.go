package users

import (
	"cmp"
	"context"
	"fmt"
	"iter"
	"slices"
	"strings"
	"time"

	"github.com/userkit/userkit/users/internal/duplicates"
	"github.com/userkit/userkit/users/internal/textkey"
	"github.com/userkit/userkit/users/internal/textrule"
	"github.com/userkit/userkit/users/internal/totp"
)

// maxGivenID leaves room for new users below 2^53, where JSON numbers stay exact.
const maxGivenID = 1 << 52

// A checkedRow is a valid ImportRow. It is spooled, so its fields are exported.
type checkedRow struct {
	Line  int
	User  User
	Given Fields

	ClearedMeta []string // the keys that the row sets to null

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

// mayBeAStrangers reports whether the row lets somebody sign in, and says that its email
// was never proved. In the old system they may have typed in another person's address.
func (row *checkedRow) mayBeAStrangers() bool {
	signsIn := row.Hash != "" || row.Password != 0 || len(row.Ways.Identities) > 0
	return signsIn && row.Given.Has(FieldEmailVerified) && !row.User.EmailVerified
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
	for key := range row.User.Meta {
		if _, kept := checked.User.Meta[key]; !kept && checked.Given.Has(FieldMeta) {
			checked.ClearedMeta = append(checked.ClearedMeta, key)
		}
	}
	// The first release could store a slug with a joiner in it. Slugs drop these anyway.
	if !textkey.IsPlainASCII(checked.User.Slug) {
		checked.User.Slug = strings.Join(strings.FieldsFunc(checked.User.Slug, textkey.IsInvisible), "")
	}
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

// importedWays are a row's ways of signing in, other than its password. They are
// spooled, so their fields are exported.
type importedWays struct {
	TOTP       Secret
	Identities []identityData
}

func checkWays(p *policy, f *faults, row *ImportRow) importedWays {
	ways := importedWays{TOTP: row.TOTP}
	if row.TOTP != "" {
		if _, err := totp.Parse(string(row.TOTP)); err != nil {
			f.add("totp_secret", CodeInvalid, "%s", err)
		} else if p.keys.Empty() {
			f.add("totp_secret", CodeInvalid, "can't be stored without a secret key (Config.SecretKeys)")
		}
	}
	if len(row.Identities) > maxIdentities {
		f.add("identities", CodeTooLong, "must be at most %d", maxIdentities)
		return ways
	}
	for _, given := range row.Identities {
		identity := identityData{Provider: given.Provider, Issuer: given.Issuer, Subject: given.Subject}
		if provider, err := p.provider(given.Provider); err == nil {
			identity.Issuer = cmp.Or(given.Issuer, provider.Issuer)
		}
		checkText(f, named("identities"), given.Provider, MaxNameLength, textrule.Display)
		if !isIdentity(identity.Issuer, identity.Subject) {
			f.add("identities", CodeInvalid, "must each have a subject, and an issuer or the name of a provider that has one")
		} else if !slices.Contains(ways.Identities, identity) {
			ways.Identities = append(ways.Identities, identity)
		}
	}
	return ways
}

// field names one of the ways for an error. It returns "" if there are none.
func (w *importedWays) field() string {
	switch {
	case w.TOTP != "":
		return "totp_secret"
	case len(w.Identities) > 0:
		return "identities"
	}
	return ""
}

// missingFrom returns the credentials for the ways that u doesn't have yet.
func (w *importedWays) missingFrom(t *txn, u *User) ([]Credential, error) {
	if u.Guest && w.field() != "" { // whoever has the guest's session would share them
		return nil, invalid(w.field(), CodeInvalid, "can't be given to a guest")
	}
	var missing []Credential
	for _, identity := range w.Identities {
		key := identityKey(identity.Issuer, identity.Subject)
		switch stored, owner, err := kindIdentity.read(t.ctx, t.store, key); {
		case err != nil:
			return nil, err
		case !stored.exists() && !slices.ContainsFunc(missing, func(c Credential) bool { return c.Key == key }):
			missing = append(missing, new(kindIdentity.new(key, u.ID, t.now, identity)).encoded())
		case stored.exists() && owner.ID != u.ID:
			return nil, invalid("identities", CodeTaken, "has an account that is linked to another user")
		}
	}
	if w.TOTP == "" {
		return missing, nil
	}
	if u.SecondFactor {
		if factors, err := readFactors(t.ctx, t.store, u.ID); err != nil || factors.TOTP {
			return missing, err
		}
	}
	app := kindTOTP.new(idKey(u.ID), u.ID, t.now, totpData{})
	key, err := totp.Parse(string(w.TOTP))
	if err == nil {
		app.Secret, err = sealSeed(t.policy, key, u.ID)
	}
	return append(missing, app.encoded()), err
}

// addWays stores an existing user's new ways of signing in, and logs each.
func addWays(t *txn, u *User, ways []Credential) error {
	err := t.store.PutCredentials(t.ctx, ways)
	for i := 0; i < len(ways) && err == nil; i++ {
		if ways[i].Kind == string(kindIdentity) {
			err = t.recordAction(ActionLinkIdentity, u)
			continue
		}
		edit := newEdit(u)
		edit.after.SecondFactor = true
		err = t.writeEdit(edit, Change{Event: Event{Action: ActionAddFactor, Fields: []string{string(WayTOTP)}}})
	}
	return err
}
