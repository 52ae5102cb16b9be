package users

import "slices"

// save stores a revision, unless other users stand in its way.
func (r *registry) save(rev *revision, change Change) error {
	if err := r.clearWay(rev); err != nil {
		return err
	}
	return r.commit(rev, change)
}

// clearWay checks a revision against the other users, and writes nothing.
func (r *registry) clearWay(rev *revision) error {
	if err := r.keepAnAdmin(&rev.before, &rev.after); err != nil {
		return err
	}
	if rev.freshSlug {
		if err := r.freeSlug(&rev.after); err != nil {
			return err
		}
	}
	return r.requireFree(&rev.after, rev.changed())
}

// commit writes a revision as the next version, and ends the credentials that it
// outdates.
func (r *registry) commit(rev *revision, change Change) error {
	before, after, changed := &rev.before, &rev.after, rev.changed()
	r.assign(before, 0)
	r.assign(after, after.ID)

	after.Version, after.UpdatedAt = before.Version+1, r.at
	if err := r.tx.UpdateUser(r.ctx, *after); err != nil {
		return err
	}
	if err := r.reviseCredentials(rev); err != nil {
		return err
	}
	change.User, change.Before = *after, *before
	change.Event.Fields = changedNames(changed, rev.setsPassword)
	return r.record(change)
}

func (t *txn) reviseCredentials(r *revision) error {
	u := &r.after
	var err error
	switch {
	case u.Status != StatusActive && u.Status != r.before.Status, r.setsPassword && !t.actor.is(u):
		err = t.endAccess(u.ID)
	case r.setsPassword:
		err = t.dropCredentials(u.ID, func(c *Credential) bool {
			return c.Kind == kindSession && c.Key != t.actor.who.key || slices.Contains(mailedKinds, c.Kind)
		})
	case r.movesMailbox():
		err = t.dropCredentials(u.ID, ofKind(mailedKinds...))
	}
	switch {
	case err != nil:
		return err
	case r.setsPassword:
		return t.setPassword(u.ID, r.hash, r.about)
	case u.EmailVerified && !r.before.EmailVerified:
		return t.confirmPassword(u.ID)
	}
	return nil
}
