package users

import (
	"cmp"
	"context"
	"errors"
	"iter"
	"slices"

	"github.com/userkit/userkit/internal/spool"
	"github.com/userkit/userkit/users/internal/hasher"
)

// An ImportRow is one user for [Service.Import]. Packages usercsv and
// userimport make them from a file.
type ImportRow struct {
	Line int // where the row starts in its file, for errors; it must rise from row to row

	// User holds the row's values, and Given says which fields those are. The
	// others get their defaults in a new user, and are left alone in an existing
	// one. A new user's username defaults to their email.
	//
	// A new user can be given more than a [NewUser] has: the ID, UUID, Guest,
	// Version and times, which require [CapEditUsers], StatusTrashed and Unclaimed. An
	// existing user keeps their own values of these. Meta is merged into theirs, where
	// null removes a key. StatusTrashed moves them to the trash, and changes nothing else.
	User  User
	Given Fields

	// Password must meet the password policy. PasswordHash is stored as it is, and
	// replaced at the first sign-in; see [PasswordPolicy.Schemes]. A row has at
	// most one of the two.
	Password     Secret
	PasswordHash Secret

	// TOTP is the seed of the user's authenticator app, in base32 or as an otpauth
	// URI. It needs [Config.SecretKeys]. The user gets no recovery codes.
	//
	// Identities are the user's accounts at providers. Each needs its Subject, and its
	// Issuer or the Provider name of one in [Config.Providers].
	//
	// For a new user these two require [CapEditUsers], and Identities also every role that
	// a [Provider.Roles] can give. Only [System] can add them to an existing user, and it
	// never replaces their app.
	TOTP       Secret
	Identities []Identity

	// Faults are field errors that the reader of the file found. They are reported
	// together with those that the import finds.
	Faults []FieldError
}

// Existing says what an import does with a row whose user exists: one with the
// same UUID, external id, username or email.
type Existing string

// The choices for [ImportOptions.Existing].
const (
	ExistingFail   Existing = "fail"
	ExistingSkip   Existing = "skip"
	ExistingUpdate Existing = "update" // a row that matches by email alone can't change the username
)

// ImportOptions are the choices of [Service.Import].
type ImportOptions struct {
	Existing Existing // if empty, ExistingFail
	DryRun   bool     // report what would happen, and change nothing

	// MaxPasswords, if not 0, is the most plain passwords to hash. With more the
	// import fails with [ErrTooLarge], before any is hashed.
	MaxPasswords int

	// Progress, if set, is called now and then, by one goroutine at a time.
	Progress func(ImportProgress)
}

// ImportProgress says how far an import has come.
type ImportProgress struct {
	Stage ImportStage
	Done  int
	Total int // 0 while it is not known
}

// An ImportStage is a part of an import's work.
type ImportStage string

// The stages of an import, in their order. An import may skip some.
const (
	StageReading  ImportStage = "reading"
	StageChecking ImportStage = "checking"
	StageHashing  ImportStage = "hashing"
	StageWriting  ImportStage = "writing"
)

// Imported is the outcome of an import.
type Imported struct {
	Created, Updated, Skipped int

	// IDs has the ID of each row's user, in order. It is nil after a dry run.
	IDs []int64

	// Warnings are about rows that met an account which may be a stranger's; see
	// [CodeUnproved]. The first 100 are listed, and MoreWarnings counts the rest.
	Warnings     []FieldError
	MoreWarnings int

	// WeakHashes counts the rows whose PasswordHash is cheap to crack: a single
	// digest, a scheme built on MD5, or PBKDF2 with under 10,000 iterations.
	WeakHashes int
}

// Import adds the users that rows yields, either all of them or none. It follows
// the rules of [Service.Create] and [Service.Update], and calls the same hooks. It
// sends no mail. It requires [CapCreateUsers].
//
// The rows are read once, validated and hashed before the one transaction opens.
// Beyond a few thousand they wait in a private temporary file, which never holds
// a plain password. Other writers wait while the transaction lasts.
//
// A row that updates an unclaimed account replaces its profile and drops its
// credentials, since a stranger may have signed up under the row's names. A row
// that has the account's UUID leaves it unclaimed, unless it verifies the email or
// sets a password. Where people can sign up, a row that matches only by a name that
// they choose gets a warning if it promotes the user or changes their email, and is
// refused if it does both. A row that has another system's id or brings a seed or an
// identity, and says that its email is not verified, can't set the credentials of a
// user who has verified theirs, unless it matches by an id.
//
// If a row has a password or an identity, and says that its email is not verified, the
// first proof of that mailbox shuts its user out, as it does after a sign-up.
//
// All faults are reported in one [*Error], with their lines. Its Kind is
// [ErrConflict] if all are taken names, [ErrForbidden] if all are matters of
// permission, and otherwise [ErrInvalid]. An error from rows is returned unchanged.
func (s *Service) Import(ctx context.Context, actor Actor, rows iter.Seq2[ImportRow, error], opts ImportOptions) (Imported, error) {
	if err := actor.Require(CapCreateUsers); err != nil {
		return Imported{}, err
	}
	opts.Existing = cmp.Or(opts.Existing, ExistingFail)
	if opts.Existing != ExistingFail && opts.Existing != ExistingSkip && opts.Existing != ExistingUpdate {
		return Imported{}, invalid("existing", CodeInvalid, "must be fail, skip or update")
	}
	job := &importJob{db: s.db, policy: s.policy, hasher: s.hasher, validatePassword: s.validatePassword, validateByHost: s.validateByHost, actor: actor, opts: opts}
	defer job.rows.Close()
	if err := readRows(ctx, job, rows); err != nil {
		return Imported{}, err
	}

	// A read-only pass finds the remaining faults without the write lock. But it can't
	// ask the hook, or see what one row's update does to the next, so a dry run that
	// needs either runs a real transaction and rolls it back.
	rollBack := opts.DryRun && (s.cfg.BeforeCommit != nil || opts.Existing == ExistingUpdate)
	if job.faults.any() || !rollBack && (opts.DryRun || len(job.passwords) > 0) {
		result, err := job.applyReadOnly(ctx)
		if err != nil && !job.faults.any() && opts.Existing == ExistingUpdate {
			_, err = job.apply(ctx, true) // an earlier row may remove the fault
		}
		if err != nil || opts.DryRun {
			return result, err
		}
	}
	if !opts.DryRun {
		if err := job.hashPasswords(ctx); err != nil {
			return Imported{}, err
		}
	}
	return job.apply(ctx, opts.DryRun)
}

// An importJob is the state of an import between its stages.
type importJob struct {
	db               *database
	policy           *policy
	hasher           *hasher.Hasher
	validatePassword func(ctx context.Context, f *faults, field string, password Secret, u *User)
	validateByHost   func(ctx context.Context, f *faults, v Validation)

	actor Actor
	opts  ImportOptions

	rows       spool.Spool[checkedRow]
	passwords  []string // plain, until hashPasswords replaces them
	hashed     bool
	highestID  int64 // among the given ones
	weakHashes int
	faults     faultLog
}

func (j *importJob) report(stage ImportStage, done, total int) {
	if j.opts.Progress != nil {
		j.opts.Progress(ImportProgress{Stage: stage, Done: done, Total: total})
	}
}

func (j *importJob) hashPasswords(ctx context.Context) error {
	done := 0
	for batch := range slices.Chunk(j.passwords, 64) {
		hashes, err := j.hasher.HashAll(ctx, batch)
		if err != nil {
			return err
		}
		done += copy(batch, hashes)
		j.report(StageHashing, done, len(j.passwords))
	}
	j.hashed = true
	return nil
}

// hashOf returns a placeholder in a dry run, so that no plain password enters its
// transaction.
func (j *importJob) hashOf(row *checkedRow) Secret {
	switch {
	case row.Password == 0:
		return row.Hash
	case !j.hashed:
		return "unhashed"
	}
	return Secret(j.passwords[row.Password-1])
}

func (j *importJob) applyReadOnly(ctx context.Context) (result Imported, err error) {
	err = j.db.view(ctx, func(ctx context.Context, r Reader) error {
		pass := newImportPass(j, j.db.newTxn(ctx, readOnlyTx{r}, j.actor), nil)
		result, err = pass.run(StageChecking)
		return err
	})
	result.IDs = nil
	return result, err
}

var errDryRun = errors.New("a dry run is rolled back")

func (j *importJob) apply(ctx context.Context, rollBack bool) (Imported, error) {
	update := j.db.store.Update
	if bulk, ok := j.db.store.(BulkUpdater); ok {
		update = func(ctx context.Context, fn func(context.Context, Tx) error) error {
			return bulk.UpdateBulk(ctx, j.rows.Len(), fn)
		}
	}
	var result Imported
	var changes spool.Spool[Change]
	defer changes.Close()
	err := j.db.writeWith(ctx, update, j.actor, func(t *txn) (err error) {
		changes.Close() // of an earlier run
		if rollBack {
			result, err = newImportPass(j, t, nil).run(StageChecking)
			return cmp.Or(err, errDryRun)
		}
		result, err = newImportPass(j, t, &changes).run(StageWriting)
		return err
	})
	if errors.Is(err, errDryRun) {
		result.IDs = nil
		return result, nil
	}
	if err != nil {
		return Imported{}, err
	}
	err = changes.Each(func(batch []Change) error {
		j.db.callAfterCommit(ctx, batch)
		return nil
	})
	if err != nil {
		j.db.logger.ErrorContext(ctx, "users: an import was committed, but AfterCommit missed some of its changes", "error", err)
	}
	return result, nil
}

// A readOnlyTx reads a snapshot and discards every write, so that an import can be
// checked by the same code that would carry it out.
type readOnlyTx struct{ Reader }

func (readOnlyTx) Reserve(context.Context, Sequence, int64) (int64, error) { return 0, nil }
func (readOnlyTx) InsertUsers(context.Context, []User) error               { return nil }
func (readOnlyTx) UpdateUser(context.Context, User) error                  { return nil }
func (readOnlyTx) DeleteUser(context.Context, int64) error                 { return nil }
func (readOnlyTx) PutCredentials(context.Context, []Credential) error      { return nil }
func (readOnlyTx) DeleteCredential(context.Context, string, string) error  { return nil }
func (readOnlyTx) PutBlob(context.Context, Blob) error                     { return nil }
func (readOnlyTx) PutCounter(context.Context, Counter) error               { return nil }
func (readOnlyTx) AppendEvents(context.Context, []Event) error             { return nil }
func (readOnlyTx) Purge(context.Context, Purge) error                      { return nil }

// doubtMatch returns a warning or a refusal if a row and the account that it matched
// may be two people's. by says which of the row's fields matched.
func doubtMatch(p *policy, row *checkedRow, edit *userEdit, by Fields) (warning string, refusal error) {
	u, hasWays := &edit.before, row.Ways.field() != ""

	// Anybody could have typed this user's address into the old system.
	unproved := row.Given.Has(FieldEmailVerified) && !row.User.EmailVerified && u.EmailVerified && row.User.ID == 0 && by&(FieldUUID|FieldExternalID) == 0
	switch {
	case unproved && (hasWays || edit.setsPassword && row.User.ExternalID != ""):
		return "", invalid("email", CodeTaken, "is not verified in this row, but the user who has it here has verified it; give their id if it is the same person")
	case unproved && edit.setsPassword:
		return "is not proof of whose row this is, since its email is not verified; check whose password this row replaces", nil
	}

	anyoneJoins := p.cfg.OpenRegistration || slices.ContainsFunc(p.cfg.Providers, func(provider Provider) bool { return provider.SignUp })
	tied := row.User.ID != 0 || by.Has(FieldUUID) || by.Has(FieldExternalID) && !p.cfg.PinExternalID ||
		u.EmailVerified && LoginKey(u.Email) == LoginKey(cmp.Or(row.User.Email, row.User.Username))
	if !anyoneJoins || tied || edit.claims {
		return "", nil
	}
	switch promotes := !p.roles.powersOf(u).covers(p.roles.powersOf(&edit.after)); {
	case promotes && edit.changesMailbox():
		return "", invalid(by.Names()[0], CodeTaken, "belongs to a user with another email; give their id if it is the same person")
	case promotes:
		return "is not proof of who has the account, since anyone may sign up here; check whom this row promotes", nil
	case edit.changesMailbox():
		return "is not proof of who has the account, since anyone may sign up here; check whom this row gives its email", nil
	case hasWays:
		return "is not proof of who has the account, since anyone may sign up here; check whom this row gives its ways of signing in", nil
	}
	return "", nil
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
