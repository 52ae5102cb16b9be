package users

import (
	"cmp"
	"fmt"
	"iter"
	"maps"
	"slices"

	"github.com/google/uuid"

	"github.com/userkit/userkit/internal/spool"
	"github.com/userkit/userkit/users/internal/textkey"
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
		err = p.finishDeletions()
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
			return p.trash(id, deletion{line: row.Line})
		}
		p.deletions[id] = deletion{line: row.Line, byName: true, rows: p.deletions[id].rows + 1}
		return nil
	default:
		p.result.Updated++
		p.result.IDs = append(p.result.IDs, id)
		return p.update(row, id, by)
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
	if len(row.Ways.Identities) > 0 && row.Given.Has(FieldEmailVerified) && !u.EmailVerified && u.Email != "" {
		// Whoever has the identity may have typed in somebody else's address.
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

// update returns an error only if the pass can't go on.
func (p *importPass) update(row *checkedRow, id int64, by Fields) error {
	if err := p.flush(); err != nil {
		return err
	}
	u, err := p.t.store.User(p.t.ctx, ByID(id))
	if err != nil {
		return err
	}
	r, err := p.editFor(row, &u, by)
	if err != nil {
		return err
	}
	if LoginKey(r.after.Username) != LoginKey(u.Username) && by&(FieldUUID|FieldExternalID) == 0 && !r.claims {
		return p.refused(row, errTaken(by))
	}
	var f faults
	err = p.t.policy.reviewEdit(&f, p.t.actor, r, p.t.now)
	if !p.t.actor.is(&u) {
		err = cmp.Or(p.t.actor.Require(CapEditUsers), err)
	}
	r.slugIsDerived = r.slugIsDerived || r.claims
	if r.pendingEmail != "" {
		f.add("email", CodeInvalid, "is your own, and must be confirmed; change it in your profile")
	}
	doubt, refusal := doubtMatch(p.t.policy, row, r, by)
	if err = cmp.Or(err, f.err(), refusal); err == nil {
		err = p.t.checkConflicts(r)
	}
	if err != nil {
		return p.refused(row, err)
	}
	if doubt != "" {
		p.warn(row.Line, by, doubt)
	}
	return p.writeUpdate(row, r)
}

// writeUpdate stores an edit, and the ways of signing in that its user lacks.
func (p *importPass) writeUpdate(row *checkedRow, r *userEdit) error {
	if err := p.t.writeEdit(r, Change{Event: Event{Action: ActionUpdate}}); err != nil {
		return p.vetoed(row.Line, err)
	}
	ways, err := row.Ways.missingFrom(p.t, &r.after)
	switch {
	case err != nil || len(ways) == 0:
		return p.refused(row, err)
	case !p.t.actor.IsSystem() && !r.claims: // unlike a password, they would outlast the owner's reset
		return p.refused(row, refuse(ErrForbidden, "only the operator can give an existing user a second factor or a provider's account"))
	}
	if err := p.t.policy.requireMayGiveIdentities(p.t.actor, row.Ways.Identities); err != nil {
		return p.refused(row, err)
	}
	return p.vetoed(row.Line, addWays(p.t, &r.after, ways))
}

// A deletion is a row's word that an existing user was deleted.
type deletion struct {
	line   int
	byName bool // the row has no id
	rows   int  // how many rows have said so
}

// finishDeletions carries out those that match by name alone. Somebody else may have
// taken that name since, so a user whom another row has updated stays.
func (p *importPass) finishDeletions() error {
	for _, id := range p.result.IDs {
		if d, waits := p.deletions[id]; waits {
			d.rows--
			p.deletions[id] = d
		}
	}
	for _, id := range slices.Sorted(maps.Keys(p.deletions)) {
		if d := p.deletions[id]; d.rows == 0 {
			if err := p.trash(id, d); err != nil {
				return err
			}
		}
	}
	return p.flush()
}

// trash returns an error only if the pass can't go on.
func (p *importPass) trash(id int64, d deletion) error {
	if err := p.flush(); err != nil {
		return err
	}
	u, err := p.t.store.User(p.t.ctx, ByID(id))
	if err != nil || u.Status == StatusTrashed {
		return err
	}
	if err := cmp.Or(p.t.actor.Require(CapDeleteUsers), p.t.policy.requireDeletable(p.t.actor, &u)); err != nil {
		return p.faults.addRefusal(d.line, err)
	}
	if d.byName {
		p.warn(d.line, FieldUsername, "is all that ties this deleted row to a user, who goes to the trash; check that it is the same person")
	}
	p.result.Updated, p.result.Skipped = p.result.Updated+1, p.result.Skipped-1
	_, err = p.t.trashUser(&u, Change{})
	return p.vetoed(d.line, err)
}

// editFor returns the edit that a row makes of the user whom it matched by some fields.
func (p *importPass) editFor(row *checkedRow, u *User, by Fields) (*userEdit, error) {
	if err := p.t.markIfUnclaimed(u); err != nil {
		return nil, err
	}
	hash := p.job.hashOf(row)
	setsPassword, err := p.isNewPassword(u.ID, hash)
	edit := newEdit(u)
	switch unclaimed := p.t.policy.isUnclaimed(u) && u.Status != StatusTrashed; {
	case unclaimed && !by.Has(FieldUUID):
		edit = p.t.policy.claimEdit(u, new(row.newUser(p.t)))
		p.warn(row.Line, by, "belonged to a sign-up that nobody had confirmed; the row replaces its profile, and its password is dropped")
	case unclaimed && (row.User.EmailVerified || setsPassword):
		edit = p.t.policy.claimEdit(u, nil)
		p.warn(row.Line, by, "is that of a sign-up that nobody had confirmed; its password is dropped")
	case unclaimed:
		p.warn(row.Line, by, "is that of a sign-up that nobody has confirmed; it stays unconfirmed")
	}
	edit.named = row.Given &^ (historyFields | FieldUnclaimed)
	copied := edit.named &^ (FieldMeta | FieldStatus)
	if edit.claims && !by.Has(FieldUUID) {
		copied &^= profileFields // claimEdit has them, with their defaults
	}
	copyFields(&edit.after, &row.User, copied)
	edit.after.Meta, edit.after.Status = edit.after.Meta.merged(row.User.Meta), cmp.Or(row.User.Status, u.Status)
	for _, key := range row.ClearedMeta {
		delete(edit.after.Meta, key)
	}
	if edit.after.Slug != u.Slug && textkey.Slug(edit.after.Slug) == textkey.Slug(u.Slug) {
		edit.after.Slug = u.Slug // which may be from an earlier release's rules
	}
	edit.hash, edit.setsPassword = hash, setsPassword || edit.claims && hash != ""
	return edit, err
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

// isNewPassword is false for the hash that the user has, so that importing an
// export again signs nobody out.
func (p *importPass) isNewPassword(id int64, hash Secret) (bool, error) {
	if hash == "" {
		return false, nil
	}
	current, _, err := kindPassword.read(p.t.ctx, p.t.store, idKey(id))
	return current.Secret != hash, err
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
