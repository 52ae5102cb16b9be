package users

import (
	"cmp"
	"fmt"
	"slices"
	"time"

	"github.com/userkit/userkit/internal/spool"
)

// An importPass takes an import's rows to the store, a batch at a time.
type importPass struct {
	*registry
	job       *importJob
	committed *spool.Spool[Change] // for AfterCommit; nil in a dry run

	usedIDs    int64          // the highest ID from before the import
	filledGaps map[int64]bool // the IDs below it that rows have kept
	faults     faultLog
	result     Imported

	// New users who wait for the end of their batch.
	fresh     []User
	lines     []int
	passwords []Credential
	creations []Change
}

func (j *importJob) newPass(t *txn, committed *spool.Spool[Change]) *importPass {
	p := &importPass{registry: t.registry(), job: j, committed: committed, filledGaps: map[int64]bool{}, faults: j.faults}
	p.faults.first = slices.Clone(p.faults.first)
	return p
}

func (p *importPass) run(stage ImportStage) (Imported, error) {
	if err := p.loadIDs(); err != nil {
		return Imported{}, err
	}
	p.usedIDs = p.lastID
	p.lastID = max(p.lastID, p.job.highestID)
	done := 0
	err := p.job.rows.Each(func(batch []checkedRow) error {
		if err := p.lookUpNames(batch); err != nil {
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
	if err = cmp.Or(err, p.faults.err()); err != nil {
		return Imported{}, err
	}
	return p.result, nil
}

// newUser is the user that a row makes if nobody has its names.
func (p *importPass) newUser(row *checkedRow) User {
	u := row.User
	if !row.Given.Has(FieldRoles) {
		u.Roles = []string{p.cfg.DefaultRole}
	}
	if u.Username == "" {
		u.Username, u.Slug = u.Email, cmp.Or(u.Slug, slugForEmail(u.Email))
	}
	u.EmailVerified = u.EmailVerified && u.Email != ""
	u.Status = cmp.Or(u.Status, StatusActive)
	switch {
	case u.Status != StatusTrashed:
		u.TrashedFrom, u.TrashedAt = "", time.Time{}
	case u.TrashedFrom != StatusDisabled:
		u.TrashedFrom = StatusActive
	}
	if u.TrashedAt = asStored(u.TrashedAt); u.Status == StatusTrashed && u.TrashedAt.IsZero() {
		u.TrashedAt = p.at
	}
	return u
}

// place creates, updates or skips the user of one row, or logs why it can't.
func (p *importPass) place(row *checkedRow) error {
	id, by, err := p.match(&row.User)
	switch {
	case err != nil:
	case id == 0:
		id, err = p.create(row)
		p.result.Created++
	case p.isNew(id) && p.job.faults.duplicates > 0:
		// It is an earlier row's user, and the duplicate is logged already.
	case p.isNew(id) || p.job.opts.Existing == ExistingFail:
		err = errTaken(by)
	case row.User.ID != 0 && row.User.ID != id:
		err = invalid("id", CodeTaken, "can't be kept: this user exists with the id %d", id)
	case p.job.opts.Existing == ExistingSkip:
		p.result.Skipped++
	default:
		p.result.Updated++
		p.result.IDs = append(p.result.IDs, id)
		return p.update(row, id, by)
	}
	p.result.IDs = append(p.result.IDs, id)
	return p.refused(row, err)
}

// isNew reports whether this import made the user.
func (p *importPass) isNew(id int64) bool { return id > p.usedIDs || p.filledGaps[id] }

func (p *importPass) refused(row *checkedRow, err error) error {
	if err == nil {
		return nil
	}
	return p.faults.addRefusal(row.Line, err)
}

func (p *importPass) create(row *checkedRow) (int64, error) {
	u := p.newUser(row)
	if u.Username == "" {
		return 0, invalid("username", CodeRequired, "is required")
	}
	if err := p.requireCreatable(p.actor, &u); err != nil {
		return 0, err
	}
	if u.Status == StatusTrashed && !p.actor.Can(CapDeleteUsers) {
		return 0, errNeeds("status", CapDeleteUsers)
	}
	if err := p.requireUnusedID(&u); err != nil {
		return 0, err
	}
	if err := p.admit(&u); err != nil {
		return 0, err
	}
	if u.ID <= p.usedIDs {
		p.filledGaps[u.ID] = true
	}
	hash := p.job.hashOf(row)
	if hash != "" {
		p.passwords = append(p.passwords, passwordCredential(u.ID, hash, details{}, p.at))
	}
	p.fresh, p.lines, p.creations = append(p.fresh, u), append(p.lines, row.Line), append(p.creations, creation(&u, hash != ""))
	return u.ID, nil
}

// hashOf keeps plain passwords out of a dry run's transaction too.
func (j *importJob) hashOf(row *checkedRow) Secret {
	switch {
	case row.Password == 0:
		return row.Hash
	case !j.hashed:
		return "unhashed"
	}
	return j.passwords[row.Password-1]
}

// update returns an error only if the pass can't go on.
func (p *importPass) update(row *checkedRow, id int64, by Fields) error {
	if err := p.flush(); err != nil {
		return err
	}
	u, err := p.tx.User(p.ctx, ByID(id))
	if err != nil {
		return err
	}
	r := revise(&u)
	r.named = row.Given &^ historyFields
	copyFields(&r.after, &row.User, r.named&^(FieldMeta|FieldStatus))
	r.after.Meta, r.after.Status = u.Meta.merged(row.User.Meta), cmp.Or(row.User.Status, u.Status)
	r.hash = p.job.hashOf(row)
	if r.setsPassword, err = p.isNewPassword(id, r.hash); err != nil {
		return err
	}
	if LoginKey(r.after.Username) != LoginKey(u.Username) && by&(FieldUUID|FieldExternalID) == 0 {
		return p.refused(row, errTaken(by))
	}
	if u.Status == StatusTrashed && row.User.Status == StatusTrashed {
		p.result.Updated, p.result.Skipped = p.result.Updated-1, p.result.Skipped+1
		return nil
	}
	var f faults
	err = p.review(&f, p.actor, r)
	if !p.actor.is(&u) {
		err = cmp.Or(p.actor.need(CapEditUsers), err)
	}
	if r.pendingEmail != "" {
		f.add("email", CodeInvalid, "is your own, and must be confirmed; change it in your profile")
	}
	if err = cmp.Or(err, f.err()); err == nil {
		err = p.clearWay(r)
	}
	if err != nil {
		return p.refused(row, err)
	}
	return p.vetoed(row.Line, p.commit(r, Change{Event: Event{Action: ActionUpdate}}))
}

// vetoed ends the pass with the line at which a hook or the store failed; the
// transaction may be unusable now. The error still matches the hook's own.
func (p *importPass) vetoed(line int, err error) error {
	if err == nil {
		return nil
	}
	if p.faults.addRefusal(line, err) != nil {
		return fmt.Errorf("line %d: %w", line, err)
	}
	return veto{refusal: p.faults.err(), cause: err}
}

type veto struct{ refusal, cause error }

func (v veto) Error() string   { return v.refusal.Error() }
func (v veto) Unwrap() []error { return []error{v.refusal, v.cause} }

// isNewPassword is false for the hash that the user has, so that importing an
// export again signs nobody out.
func (p *importPass) isNewPassword(id int64, hash Secret) (bool, error) {
	if hash == "" {
		return false, nil
	}
	current, _, err := readCredential(p.ctx, p.tx, kindPassword, idKey(id))
	return current.Secret != hash, err
}

// flush stores the batch's new users.
func (p *importPass) flush() error {
	if len(p.fresh) > 0 {
		if err := p.insertFresh(); err != nil {
			return err
		}
		p.fresh, p.lines, p.passwords, p.creations = p.fresh[:0], p.lines[:0], p.passwords[:0], p.creations[:0]
	}
	for i := 0; i < len(p.changes) && p.committed != nil; i++ {
		if err := p.committed.Add(p.changes[i]); err != nil {
			return err
		}
	}
	p.changes = nil
	return nil
}

func (p *importPass) insertFresh() error {
	if err := p.reserveIDs(); err != nil {
		return err
	}
	if err := p.tx.InsertUsers(p.ctx, p.fresh); err != nil {
		return err
	}
	if len(p.passwords) > 0 {
		if err := p.tx.PutCredentials(p.ctx, p.passwords); err != nil {
			return err
		}
	}
	if err := p.log(p.creations); err != nil {
		return err
	}
	for i, change := range p.creations {
		if err := p.askHook(change); err != nil {
			return p.vetoed(p.lines[i], err)
		}
	}
	return nil
}
