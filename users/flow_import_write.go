package users

import (
	"bytes"
	"cmp"
	"errors"
	"fmt"
	"slices"
	"strconv"

	"github.com/google/uuid"

	"github.com/userkit/userkit/internal/spool"
	"github.com/userkit/userkit/users/internal/textkey"
)

// An importPass applies an import's rows in one transaction, a batch at a time.
type importPass struct {
	t         *txn
	job       *importJob
	committed *spool.Spool[Change] // for AfterCommit; nil in a dry run

	usedIDs    int64          // the highest ID from before the import
	filledGaps map[int64]bool // the lower IDs that rows have brought along
	faults     faultLog
	result     Imported

	// The batch's new users, who are inserted together at its end.
	fresh       []User
	lines       []int
	credentials []Credential
	creations   []Change
}

func newImportPass(j *importJob, t *txn, committed *spool.Spool[Change]) *importPass {
	p := &importPass{t: t, job: j, committed: committed, filledGaps: map[int64]bool{}, faults: j.faults}
	p.result.WeakHashes = j.weakHashes
	p.faults.first = slices.Clone(p.faults.first)
	return p
}

func (p *importPass) run(stage ImportStage) (Imported, error) {
	if err := p.t.names.loadIDs(); err != nil {
		return Imported{}, err
	}
	p.usedIDs = p.t.names.lastID
	p.t.names.lastID = max(p.t.names.lastID, p.job.highestID)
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

// place creates, updates or skips the user of one row, or logs why it can't.
func (p *importPass) place(row *checkedRow) error {
	if err := p.freeAbandonedNames(row); err != nil {
		return p.vetoed(row.Line, err)
	}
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
		if p.t.names.unclaimed[id] {
			p.warn(row, by, "belongs to a sign-up that nobody has confirmed, so the row was skipped; that account may be a stranger's")
		}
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

func (p *importPass) warn(row *checkedRow, by Fields, message string) {
	if len(p.result.Warnings) == reportedFaults {
		p.result.MoreWarnings++
		return
	}
	names := by.Names()
	p.result.Warnings = append(p.result.Warnings, FieldError{Line: row.Line, Field: names[len(names)-1], Code: CodeUnproved, Message: message})
}

// isNew reports whether this import made the user.
func (p *importPass) isNew(id int64) bool { return id > p.usedIDs || p.filledGaps[id] }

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
	if err := p.requireUnusedID(&u); err != nil {
		return 0, err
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
	if u.ID <= p.usedIDs {
		p.filledGaps[u.ID] = true
	}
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
	if u.Status == StatusTrashed && row.User.Status == StatusTrashed {
		p.result.Updated, p.result.Skipped = p.result.Updated-1, p.result.Skipped+1
		return nil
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
		p.warn(row, by, doubt)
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
	return p.vetoed(row.Line, addWays(p.t, &r.after, ways))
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
		p.warn(row, by, "belonged to a sign-up that nobody had confirmed; the row replaces its profile, and its password is dropped")
	case unclaimed && (row.User.EmailVerified || setsPassword):
		edit = p.t.policy.claimEdit(u, nil)
		p.warn(row, by, "is that of a sign-up that nobody had confirmed; its password is dropped")
	case unclaimed:
		p.warn(row, by, "is that of a sign-up that nobody has confirmed; it stays unconfirmed")
	}
	edit.named = row.Given &^ (historyFields | FieldUnclaimed)
	copied := edit.named &^ (FieldMeta | FieldStatus)
	if edit.claims && !by.Has(FieldUUID) {
		copied &^= profileFields // claimEdit has them, with their defaults
	}
	copyFields(&edit.after, &row.User, copied)
	edit.after.Meta, edit.after.Status = edit.after.Meta.merged(row.User.Meta), cmp.Or(row.User.Status, u.Status)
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

// lookUpNames asks the store about a whole batch with one query for each kind of name.
func (p *importPass) lookUpNames(batch []checkedRow) error {
	clear(p.t.names.holders)
	var ids, uuids, logins, slugs, externalIDs Filter
	for i := range batch {
		u := batch[i].newUser(p.t)
		u.Slug = p.t.policy.slugFor(&u)
		if p.t.policy.cfg.PinExternalID {
			u.ExternalID = cmp.Or(u.ExternalID, u.Username)
		}
		for _, name := range append(uniqueNames(&u, nameFields), givenIDs(&u)...) {
			p.t.names.holders[name.ref] = 0
			switch ref := name.ref; {
			case ref.Login != "":
				logins.Logins = append(logins.Logins, textkey.StoredLogins(name.login)...)
			case ref.Slug != "":
				slugs.Slugs = append(slugs.Slugs, ref.Slug)
			case ref.ExternalID != "":
				externalIDs.ExternalIDs = append(externalIDs.ExternalIDs, ref.ExternalID)
			case ref.UUID != uuid.Nil:
				uuids.UUIDs = append(uuids.UUIDs, ref.UUID)
			case ref.ID <= p.usedIDs:
				ids.IDs = append(ids.IDs, ref.ID)
			}
		}
	}
	live := []Status{StatusActive, StatusDisabled}
	logins.Statuses, slugs.Statuses, externalIDs.Statuses = live, live, live
	for _, filter := range []Filter{ids, uuids, logins, slugs, externalIDs} {
		count := len(filter.IDs) + len(filter.UUIDs) + len(filter.Logins) + len(filter.Slugs) + len(filter.ExternalIDs)
		if count == 0 {
			continue
		}
		found, err := p.t.store.Users(p.t.ctx, Selection{Filter: filter, Limit: count})
		if err != nil {
			return err
		}
		for i := range found.Users {
			u := &found.Users[i]
			p.t.names.assign(u, u.ID)
			p.t.names.holders[ByID(u.ID)], p.t.names.holders[ByUUID(u.UUID)] = u.ID, u.ID
		}
	}
	return nil
}

func givenIDs(u *User) []uniqueName {
	var names []uniqueName
	if u.ID != 0 {
		names = append(names, uniqueName{field: FieldID, ref: ByID(u.ID)})
	}
	if u.UUID != uuid.Nil {
		names = append(names, uniqueName{field: FieldUUID, ref: ByUUID(u.UUID)})
	}
	return names
}

// match returns the existing user that a row stands for, and by which fields.
func (p *importPass) match(u *User) (id int64, by Fields, err error) {
	ambiguous := false
	for _, name := range append(uniqueNames(u, nameFields&^FieldSlug), givenIDs(&User{UUID: u.UUID})...) {
		holder, err := p.t.names.holderOf(name)
		if err != nil {
			return 0, 0, err
		}
		if holder != 0 {
			ambiguous = ambiguous || id != 0 && holder != id
			id, by = holder, by|name.field
		}
	}
	if ambiguous {
		return 0, 0, errTaken(by)
	}
	return id, by, nil
}

func (p *importPass) requireUnusedID(u *User) error {
	if u.ID == 0 {
		return nil
	}
	if p.t.policy.cfg.DistinctIDs {
		if taken, err := p.t.names.taken(&User{ID: u.ID, ExternalID: strconv.FormatInt(u.ID, 10)}, FieldExternalID); err != nil || taken != 0 {
			return cmp.Or(err, errTaken(FieldID))
		}
	}
	if u.ID > p.usedIDs {
		return nil
	}
	if holder, err := p.t.names.holder(ByID(u.ID)); err != nil || holder != 0 {
		return cmp.Or(err, errTaken(FieldID))
	}
	own := tombstone(u)
	erased, _, err := p.t.store.Credential(p.t.ctx, own.Kind, own.Key)
	switch {
	case errors.Is(err, ErrNotFound):
		return nil
	case err == nil && !bytes.Equal(erased.Data, own.Data):
		return invalid("id", CodeTaken, "belonged to a user who was erased, and ids are never reused")
	}
	return err
}
