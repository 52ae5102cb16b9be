package users

import (
	"cmp"
	"context"
	"errors"
	"iter"
	"runtime"

	"golang.org/x/sync/errgroup"

	"github.com/userkit/userkit/internal/spool"
)

// An ImportRow is one user for [Service.Import]. Package usercsv makes them
// from a file.
type ImportRow struct {
	Line int // where it starts in its source, for faults; it rises from row to row

	// User holds the row's values, and Given says which fields those are. The
	// others get their defaults in a new user, and are left alone in an existing
	// one. A new user's username defaults to their email.
	//
	// Besides what a [NewUser] has, a new user keeps a given ID, UUID, Guest,
	// Version and times, for which the actor needs [CapEditUsers], and can be in
	// the trash. An existing user keeps their own, and gets Meta merged in.
	User  User
	Given Fields

	// Password meets the policy. PasswordHash is kept until the first sign-in;
	// see [PasswordPolicy.Schemes]. A row has at most one of them.
	Password     Secret
	PasswordHash Secret

	// Faults are those that the source found, to be reported with the others.
	Faults []FieldError
}

// Existing says what an import does with a row whose user exists: one with the
// same UUID, external id, username or email.
type Existing string

// The choices for [ImportOptions.Existing].
const (
	ExistingFail   Existing = "fail"
	ExistingSkip   Existing = "skip"
	ExistingUpdate Existing = "update" // a row that only shares an email never renames its user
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

// The stages of an import, in their order. Some may be left out.
const (
	StageReading  ImportStage = "reading"
	StageChecking ImportStage = "checking"
	StageHashing  ImportStage = "hashing"
	StageWriting  ImportStage = "writing"
)

// Imported is the outcome of an import.
type Imported struct {
	Created, Updated, Skipped int

	// IDs has the user of each row, in order. It is nil after a dry run.
	IDs []int64
}

// Import adds the users that rows yields, all or none, by the rules and with the
// hooks of [Service.Create] and [Service.Update]. It sends no mail. It needs
// [CapCreateUsers].
//
// Rows are read once, validated and hashed before the one transaction opens.
// Beyond a few thousand they wait in a private temporary file, which never holds
// a plain password. Other writers wait while the transaction lasts.
//
// Faults come together in one [*Error], with their lines. Its Kind is
// [ErrConflict] if all are taken names, [ErrForbidden] if all are matters of
// permission, and else [ErrInvalid]. An error from rows is returned as it is.
func (s *Service) Import(ctx context.Context, actor Actor, rows iter.Seq2[ImportRow, error], opts ImportOptions) (Imported, error) {
	if err := actor.need(CapCreateUsers); err != nil {
		return Imported{}, err
	}
	opts.Existing = cmp.Or(opts.Existing, ExistingFail)
	if opts.Existing != ExistingFail && opts.Existing != ExistingSkip && opts.Existing != ExistingUpdate {
		return Imported{}, invalid("existing", CodeInvalid, "must be fail, skip or update")
	}
	job := &importJob{Service: s, actor: actor, opts: opts}
	defer job.rows.Close()
	if err := job.read(ctx, rows); err != nil {
		return Imported{}, err
	}

	// A pass on paper finds the remaining faults without the write lock. It can't
	// ask the hook, nor see what one row's update does to the next.
	rehearse := opts.DryRun && (s.cfg.BeforeCommit != nil || opts.Existing == ExistingUpdate)
	if job.faults.any() || !rehearse && (opts.DryRun || len(job.passwords) > 0) {
		if result, err := job.applyOnPaper(ctx); err != nil || opts.DryRun {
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

// An importJob is an import between its stages.
type importJob struct {
	*Service
	actor Actor
	opts  ImportOptions

	rows      spool.Spool[checkedRow]
	passwords []Secret // plain, until hashPasswords replaces them
	hashed    bool
	highestID int64 // among the given ones
	faults    faultLog
}

func (j *importJob) report(stage ImportStage, done, total int) {
	if j.opts.Progress != nil {
		j.opts.Progress(ImportProgress{Stage: stage, Done: done, Total: total})
	}
}

func (j *importJob) hashPasswords(ctx context.Context) error {
	const step = 64
	for start := 0; start < len(j.passwords); start += step {
		end := min(start+step, len(j.passwords))
		group, ctx := errgroup.WithContext(ctx)
		group.SetLimit(runtime.GOMAXPROCS(0))
		for i := start; i < end; i++ {
			group.Go(func() error {
				return j.hasher.gate.doPatiently(ctx, func() error {
					j.passwords[i] = j.hasher.hash(j.passwords[i])
					return nil
				})
			})
		}
		if err := group.Wait(); err != nil {
			return err
		}
		j.report(StageHashing, end, len(j.passwords))
	}
	j.hashed = true
	return nil
}

func (j *importJob) applyOnPaper(ctx context.Context) (result Imported, err error) {
	err = j.view(ctx, func(ctx context.Context, r Reader) error {
		pass := j.newPass(&txn{Service: j.Service, ctx: ctx, tx: paperTx{r}, actor: j.actor, at: j.now()}, nil)
		result, err = pass.run(StageChecking)
		return err
	})
	result.IDs = nil
	return result, err
}

var errRehearsed = errors.New("a dry run is rolled back")

func (j *importJob) apply(ctx context.Context) (Imported, error) {
	update := j.store.Update
	if bulk, ok := j.store.(BulkUpdater); ok {
		update = func(ctx context.Context, fn func(context.Context, Tx) error) error {
			return bulk.UpdateBulk(ctx, j.rows.Len(), fn)
		}
	}
	var result Imported
	var changes spool.Spool[Change]
	defer changes.Close()
	err := j.writeWith(ctx, update, j.actor, func(t *txn) (err error) {
		changes.Close() // of an earlier run
		if j.opts.DryRun {
			result, err = j.newPass(t, nil).run(StageChecking)
			return cmp.Or(err, errRehearsed)
		}
		result, err = j.newPass(t, &changes).run(StageWriting)
		return err
	})
	if errors.Is(err, errRehearsed) {
		result.IDs = nil
		return result, nil
	}
	if err != nil {
		return Imported{}, err
	}
	err = changes.Each(func(batch []Change) error {
		j.announce(ctx, batch)
		return nil
	})
	if err != nil {
		j.cfg.Logger.ErrorContext(ctx, "users: an import was committed, but AfterCommit missed some of its changes", "error", err)
	}
	return result, nil
}
