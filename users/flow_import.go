package users

import (
	"cmp"
	"context"
	"errors"
	"iter"
	"slices"

	"github.com/userkit/userkit/internal/spool"
	"github.com/userkit/userkit/users/internal/hasher"
	"github.com/userkit/userkit/users/internal/textrule"
	"github.com/userkit/userkit/users/internal/totp"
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
	// existing user keeps their own values of these, and gets Meta merged into theirs.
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
	// Only [System] can add these two to an existing user, and it never replaces their app.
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
// refused if it does both.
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
		if result, err := job.applyReadOnly(ctx); err != nil || opts.DryRun {
			return result, err
		}
	}
	if !opts.DryRun {
		if err := job.hashPasswords(ctx); err != nil {
			return Imported{}, err
		}
	}
	return job.apply(ctx)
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

func (j *importJob) apply(ctx context.Context) (Imported, error) {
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
		if j.opts.DryRun {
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

// doubtMatch returns a warning or a refusal for a row that may have met a stranger's
// account. by says which of the row's fields matched.
func doubtMatch(p *policy, row *checkedRow, edit *userEdit, by Fields) (warning string, refusal error) {
	u := &edit.before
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
	}
	return "", nil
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

// missingFrom returns the credentials for the ways that u doesn't have yet.
func (w *importedWays) missingFrom(t *txn, u *User) ([]Credential, error) {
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
