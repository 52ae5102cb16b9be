package users

import (
	"cmp"
	"maps"
	"slices"

	"github.com/userkit/userkit/users/internal/textkey"
)

// updateFromRow applies a row to the stored user whom it matched. It returns an error only
// if the pass can't go on.
func updateFromRow(p *importPass, row *checkedRow, id int64, by Fields) error {
	if err := p.flush(); err != nil {
		return err
	}
	u, err := p.t.store.User(p.t.ctx, ByID(id))
	if err != nil {
		return err
	}
	r, err := editForRow(p, row, &u, by)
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
	return writeRowUpdate(p, row, r)
}

// writeRowUpdate stores an edit, and the ways of signing in that its user lacks.
func writeRowUpdate(p *importPass, row *checkedRow, r *userEdit) error {
	if err := p.t.writeEdit(r, Change{Event: Event{Action: ActionUpdate}}); err != nil {
		return p.vetoed(row.Line, err)
	}
	ways, err := row.Ways.missingFrom(p.t, &r.after)
	if err == nil && row.mayBeAStrangers() && (r.setsPassword || r.changesMailbox() || len(ways) > 0) {
		err = p.t.markUnprovedEmail(&r.after)
	}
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

// editForRow returns the edit that a row makes of the user whom it matched by some fields.
func editForRow(p *importPass, row *checkedRow, u *User, by Fields) (*userEdit, error) {
	if err := p.t.markIfUnclaimed(u); err != nil {
		return nil, err
	}
	hash := p.job.hashOf(row)
	setsPassword, err := isNewPassword(p, u.ID, hash)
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

// isNewPassword is false for the hash that the user has, so that importing an
// export again signs nobody out.
func isNewPassword(p *importPass, id int64, hash Secret) (bool, error) {
	if hash == "" {
		return false, nil
	}
	current, _, err := kindPassword.read(p.t.ctx, p.t.store, idKey(id))
	return current.Secret != hash, err
}

// A deletion is a row's word that an existing user was deleted.
type deletion struct {
	line   int
	byName bool // the row has no id
	rows   int  // how many rows have said so
}

// finishDeletions carries out those that match by name alone. Somebody else may have
// taken that name since, so a user whom another row has updated stays.
func finishDeletions(p *importPass) error {
	for _, id := range p.result.IDs {
		if d, waits := p.deletions[id]; waits {
			d.rows--
			p.deletions[id] = d
		}
	}
	for _, id := range slices.Sorted(maps.Keys(p.deletions)) {
		if d := p.deletions[id]; d.rows == 0 {
			if err := trashByRow(p, id, d); err != nil {
				return err
			}
		}
	}
	return p.flush()
}

// trashByRow returns an error only if the pass can't go on.
func trashByRow(p *importPass, id int64, d deletion) error {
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
