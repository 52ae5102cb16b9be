package users

import (
	"cmp"
	"fmt"
	"iter"
	"slices"

	"github.com/google/uuid"

	"github.com/userkit/userkit/internal/spool"
)

// An importPass applies an import's rows in one transaction, a batch at a time.
type importPass struct {
	t         *txn
	job       *importJob
	committed *spool.Spool[Change] // for AfterCommit; nil in a dry run

	stored    importMatcher
	deletions map[int64]deletion // by ID; they wait for the last row
	faults    faultLog
	result    Imported

	// The batch's new users, who are inserted together at its end.
	fresh       []User
	lines       []int
	credentials []Credential
	creations   []Change
}

func newImportPass(j *importJob, t *txn, committed *spool.Spool[Change]) *importPass {
	p := &importPass{t: t, job: j, committed: committed, deletions: map[int64]deletion{}, faults: j.faults}
	p.result.WeakHashes = j.weakHashes
	p.faults.first = slices.Clone(p.faults.first)
	return p
}

func (p *importPass) run(stage ImportStage) (Imported, error) {
	if err := p.t.names.loadIDs(); err != nil {
		return Imported{}, err
	}
	p.stored = importMatcher{t: p.t, usedIDs: p.t.names.lastID, filledGaps: map[int64]bool{}}
	p.t.names.lastID = max(p.t.names.lastID, p.job.highestID)
	done := 0
	err := p.job.rows.Each(func(batch []checkedRow) error {
		if err := p.stored.lookUpNames(p.usersOf(batch)); err != nil {
			return err
		}
		for i := range batch {
			if err := p.place(&batch[i]); err != nil {
				return err
			}
		}
		done += len(batch)
		defer p.job.report(stage, done, p.job.rows.Len())
		return p.flush()
	})
	if err == nil {
		err = finishDeletions(p)
	}
	if err = cmp.Or(err, p.faults.err()); err != nil {
		return Imported{}, err
	}
	return p.result, nil
}

// usersOf yields the batch's users with the names that will be looked up.
func (p *importPass) usersOf(batch []checkedRow) iter.Seq[User] {
	return func(yield func(User) bool) {
		for i := range batch {
			u := batch[i].newUser(p.t)
			if p.job.opts.Existing != ExistingFail {
				u.Status = StatusActive // a deleted row may stand for a user who still has its names
			}
			if !yield(u) {
				return
			}
		}
	}
}

// place creates, updates or skips the user of one row, or logs why it can't.
func (p *importPass) place(row *checkedRow) error {
	if err := p.freeAbandonedNames(row); err != nil {
		return p.vetoed(row.Line, err)
	}
	match, deleted := p.stored.match, row.User.Status == StatusTrashed
	if deleted && p.job.opts.Existing != ExistingFail {
		match = p.stored.matchDeleted
	}
	id, by, err := match(&row.User)
	switch {
	case err != nil:
	case id == 0:
		id, err = p.create(row)
		p.result.Created++
	case p.stored.isNew(id) && p.job.faults.duplicates > 0:
		// It is an earlier row's user, and the duplicate is logged already.
	case p.stored.isNew(id) || p.job.opts.Existing == ExistingFail:
		err = errTaken(by)
	case row.User.ID != 0 && row.User.ID != id:
		err = invalid("id", CodeTaken, "can't be kept: this user exists with the id %d", id)
	case p.job.opts.Existing == ExistingSkip:
		p.result.Skipped++
		if p.t.names.unclaimed[id] {
			p.warn(row.Line, by, "belongs to a sign-up that nobody has confirmed, so the row was skipped; that account may be a stranger's")
		}
	case deleted:
		p.result.Skipped++ // until the user is moved to the trash
		p.result.IDs = append(p.result.IDs, id)
		if row.User.ID != 0 || by != FieldUsername {
			return trashByRow(p, id, deletion{line: row.Line})
		}
		p.deletions[id] = deletion{line: row.Line, byName: true, rows: p.deletions[id].rows + 1}
		return nil
	default:
		p.result.Updated++
		p.result.IDs = append(p.result.IDs, id)
		return updateFromRow(p, row, id, by)
	}
	p.result.IDs = append(p.result.IDs, id)
	return p.refused(row, err)
}

// freeAbandonedNames lets a row take the names of abandoned sign-ups, unless it is
// about such an account.
func (p *importPass) freeAbandonedNames(row *checkedRow) error {
	if len(p.t.names.unclaimed) == 0 {
		return nil
	}
	u := row.newUser(p.t)
	if u.UUID != uuid.Nil {
		u.ID = p.t.names.holders[ByUUID(u.UUID)]
	}
	return p.t.freeAbandonedNames(&u, nameFields&^FieldSlug)
}

func (p *importPass) warn(line int, by Fields, message string) {
	if len(p.result.Warnings) == reportedFaults {
		p.result.MoreWarnings++
		return
	}
	names := by.Names()
	p.result.Warnings = append(p.result.Warnings, FieldError{Line: line, Field: names[len(names)-1], Code: CodeUnproved, Message: message})
}

// refused logs err as a fault of the row. It returns err only if the pass can't go on.
func (p *importPass) refused(row *checkedRow, err error) error {
	if err == nil {
		return nil
	}
	return p.faults.addRefusal(row.Line, err)
}

func (p *importPass) create(row *checkedRow) (int64, error) {
	u := row.newUser(p.t)
	if u.Username == "" {
		return 0, invalid("username", CodeRequired, "is required")
	}
	if err := p.t.policy.requireCreatable(p.t.actor, &u); err != nil {
		return 0, err
	}
	var f faults
	if p.t.policy.validateNewcomer(&f, p.t.actor, &u, false); len(f) > 0 {
		return 0, f.err()
	}
	if u.Status == StatusTrashed && !p.t.actor.Can(CapDeleteUsers) {
		return 0, errNeeds("status", CapDeleteUsers)
	}
	if field := row.Ways.field(); field != "" && !p.t.actor.Can(CapEditUsers) { // like an external id, they would outlast the owner's reset
		return 0, errNeeds(field, CapEditUsers)
	}
	if err := p.t.policy.requireMayGiveIdentities(p.t.actor, row.Ways.Identities); err != nil {
		return 0, err
	}
	if err := p.stored.requireUnusedID(&u); err != nil {
		return 0, err
	}
	if u.ExternalID != "" && u.Status != StatusTrashed && p.job.opts.Existing != ExistingFail {
		if trashed, err := p.stored.inTrash(trashKey{externalID: u.ExternalID}); err != nil {
			return 0, err
		} else if trashed != 0 {
			p.warn(row.Line, FieldExternalID, "is that of a user in the trash, who gets a new account from this row; remove the row to keep them out")
		}
	}
	if err := p.t.names.register(&u, p.t.now); err != nil {
		return 0, err
	}
	ways, err := row.Ways.missingFrom(p.t, &u)
	if err != nil {
		return 0, err
	}
	u.SecondFactor, p.credentials = row.Ways.TOTP != "", append(p.credentials, ways...)
	if row.mayBeAStrangers() && u.Email != "" {
		p.credentials = append(p.credentials, new(kindUnprovedEmail.new(idKey(u.ID), u.ID, p.t.now, noData{})).encoded())
	}
	p.stored.noteNew(u.ID)
	hash := p.job.hashOf(row)
	if hash != "" {
		p.credentials = append(p.credentials, passwordCredential(u.ID, hash, passwordData{Unconfirmed: u.Unclaimed}, p.t.now))
	}
	p.fresh, p.lines, p.creations = append(p.fresh, u), append(p.lines, row.Line), append(p.creations, creation(&u, hash != ""))
	return u.ID, nil
}

// vetoed ends the pass after a hook or the store has failed, since the transaction
// may be unusable now. The error names the line, and still matches the hook's own.
func (p *importPass) vetoed(line int, err error) error {
	if err == nil {
		return nil
	}
	if p.faults.addRefusal(line, err) != nil {
		return fmt.Errorf("line %d: %w", line, err)
	}
	return veto{refusal: p.faults.err(), cause: err}
}

// flush stores the batch's new users.
func (p *importPass) flush() error {
	if len(p.fresh) > 0 {
		if err := p.insertFresh(); err != nil {
			return err
		}
		p.fresh, p.lines, p.credentials, p.creations = p.fresh[:0], p.lines[:0], p.credentials[:0], p.creations[:0]
	}
	for i := 0; i < len(p.t.changes) && p.committed != nil; i++ {
		if err := p.committed.Add(p.t.changes[i]); err != nil {
			return err
		}
	}
	p.t.changes = nil
	return nil
}

func (p *importPass) insertFresh() error {
	if err := p.t.names.reserveIDs(); err != nil {
		return err
	}
	if err := p.t.store.InsertUsers(p.t.ctx, p.fresh); err != nil {
		return err
	}
	if len(p.credentials) > 0 {
		if err := p.t.store.PutCredentials(p.t.ctx, p.credentials); err != nil {
			return err
		}
	}
	if err := p.t.appendEvents(p.creations); err != nil {
		return err
	}
	for i, change := range p.creations {
		if err := p.t.askHook(change); err != nil {
			return p.vetoed(p.lines[i], err)
		}
	}
	return nil
}
