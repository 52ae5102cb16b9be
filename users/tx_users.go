package users

import (
	"cmp"
	"context"
	"crypto/sha256"
	"time"
)

// findVisible returns a user whom actor may see.
func findVisible(ctx context.Context, r Reader, p *policy, actor Actor, ref Ref) (User, error) {
	u, _, err := lookUp(ctx, r, ref)
	if err == nil {
		err = p.requireVisible(actor, ref, &u)
	}
	if err != nil {
		return User{}, err
	}
	return u, nil
}

// findTarget returns the user whom actor wants to act on, which takes being that
// user or holding one of the capabilities.
func findTarget(ctx context.Context, r Reader, p *policy, actor Actor, ref Ref, capabilities ...string) (User, error) {
	u, _, err := lookUp(ctx, r, ref)
	if err == nil {
		err = p.requireTarget(actor, ref, &u, capabilities...)
	}
	if err != nil {
		return User{}, err
	}
	return u, nil
}

func (t *txn) findTarget(ref Ref, capabilities ...string) (User, error) {
	return findTarget(t.ctx, t.store, t.policy, t.actor, ref, capabilities...)
}

// hasAdmin reports whether a user other than those excluded has the top role, and is
// active and not suspended.
func hasAdmin(ctx context.Context, r Reader, p *policy, now time.Time, excluded ...int64) (bool, error) {
	sel := Selection{Filter: Filter{Roles: []string{p.cfg.TopRole}, Statuses: []Status{StatusActive}, ExcludeIDs: excluded}, Limit: 1}
	for {
		found, err := r.Users(ctx, sel)
		if err != nil || len(found.Users) == 0 {
			return false, err
		}
		if p.isAdmin(&found.Users[0], now) {
			return true, nil
		}
		sel.After = &Position{ID: found.Users[0].ID}
	}
}

// keepAnAdmin refuses a change that would leave nobody with the top role. after
// is the zero User for an erasure.
func (t *txn) keepAnAdmin(before, after *User) error {
	if !t.policy.isAdmin(before, t.now) || t.policy.isAdmin(after, t.now) {
		return nil
	}
	if others, err := hasAdmin(t.ctx, t.store, t.policy, t.now, before.ID); err != nil || others {
		return err
	}
	return refuse(ErrConflict, "this is the last active user with the role %s; give it to another first", t.policy.cfg.TopRole).
		because(ErrLastAdmin)
}

// insertUser stores a new user, with a password if hash is not empty.
func (t *txn) insertUser(u *User, hash Secret, about passwordData) error {
	if err := t.freeAbandonedNames(u, nameFields); err != nil {
		return err
	}
	if err := t.names.register(u, t.now); err != nil {
		return err
	}
	if err := t.names.reserveIDs(); err != nil {
		return err
	}
	if err := t.store.InsertUsers(t.ctx, []User{*u}); err != nil {
		return err
	}
	if hash != "" {
		if err := t.putCredential(passwordCredential(u.ID, hash, about, t.now)); err != nil {
			return err
		}
	}
	return t.record(creation(u, hash != ""))
}

// creation returns the change that creates u.
func creation(u *User, hasPassword bool) Change {
	given := changedFields(&User{Status: StatusActive}, u) &^ historyFields
	return Change{Event: Event{Action: ActionCreate, Fields: changedNames(given, hasPassword)}, User: *u}
}

// saveEdit stores an edit, unless it conflicts with other users. change has the
// action, and any options for the hooks.
func (t *txn) saveEdit(edit *userEdit, change Change) error {
	if err := t.checkConflicts(edit); err != nil {
		return err
	}
	return t.writeEdit(edit, change)
}

// saveEditInto is saveEdit for a caller who goes on with the user, and leaves the result in u.
func (t *txn) saveEditInto(u *User, edit *userEdit, action Action) error {
	err := t.saveEdit(edit, Change{Event: Event{Action: action}})
	*u = edit.after
	return err
}

// checkConflicts checks an edit against the other users. It doesn't store the edit.
func (t *txn) checkConflicts(edit *userEdit) error {
	if err := t.keepAnAdmin(&edit.before, &edit.after); err != nil {
		return err
	}
	if err := t.freeAbandonedNames(&edit.after, edit.changed()); err != nil {
		return err
	}
	if edit.slugIsDerived {
		if err := t.names.freeSlug(&edit.after); err != nil {
			return err
		}
	}
	if err := t.names.requireFree(&edit.after, edit.changed()); err != nil {
		return err
	}
	if edit.before.Status == StatusTrashed {
		return t.names.reserveValues(&edit.after, nil)
	}
	return t.names.reserveValues(&edit.after, edit.before.Meta)
}

// writeEdit stores an edit as the user's next version, and ends the credentials
// that it outdates.
func (t *txn) writeEdit(edit *userEdit, change Change) error {
	before, after := &edit.before, &edit.after
	after.UpdatedAt = t.now
	events := edit.events(t.actor)
	after.SecondFactor = after.SecondFactor && !edit.claims
	if events&endedBy[string(kindVerification)] != 0 && edit.pendingEmail == "" {
		copyFields(after, &User{}, FieldPendingEmail)
	}
	changed := edit.changed() &^ (FieldUpdatedAt | FieldLastSeenAt)
	t.names.assign(before, 0)
	t.names.assign(after, after.ID)

	after.Version = before.Version + 1
	if err := t.store.UpdateUser(t.ctx, *after); err != nil {
		return err
	}
	if err := t.updateCredentials(edit, events); err != nil {
		return err
	}
	if edit.claims && before.Avatar != "" && after.Avatar == "" {
		if err := t.deleteBlobs(after.ID); err != nil {
			return err
		}
	}
	change.User, change.Before = *after, *before
	change.Event.Fields = append(changedNames(changed, edit.setsPassword || edit.claims || edit.firstProof), change.Event.Fields...)
	return t.record(change)
}

// trashUser returns the user as they are in the trash.
func (t *txn) trashUser(u *User, change Change) (User, error) {
	if u.Status == StatusTrashed {
		return User{}, errTrashed()
	}
	r := newEdit(u)
	r.after.Status, r.after.TrashedFrom, r.after.TrashedAt = StatusTrashed, u.Status, t.now
	change.Event.Action = ActionTrash
	err := t.saveEdit(r, change)
	return r.after, err
}

// eraseUser calls the hook before it deletes the user, so that the host can move
// the rows that refer to them.
func (t *txn) eraseUser(u *User, change Change) (User, error) {
	if err := t.keepAnAdmin(u, &User{}); err != nil {
		return User{}, err
	}
	change.Event.Action, change.Before, change.User = ActionErase, *u, *u
	change.User.Version, change.User.UpdatedAt = u.Version+1, t.now
	if err := t.record(change); err != nil {
		return User{}, err
	}
	if err := t.store.DeleteUser(t.ctx, u.ID); err != nil {
		return User{}, err
	}
	return change.User, t.putCredential(tombstone(u))
}

// tombstone returns the record that an erased user leaves. It lets an import give
// their ID to the same user again, and to nobody else. It says nothing about them.
func tombstone(u *User) Credential {
	sum := sha256.Sum256(u.UUID[:])
	return Credential{Kind: string(kindErased), Key: idKey(u.ID), Data: sum[:16]}
}

// noteSeen updates u's LastSeenAt, at most once in lastSeenInterval.
func (t *txn) noteSeen(u *User, at time.Time) error {
	if at.Sub(u.LastSeenAt) < lastSeenInterval {
		return nil
	}
	u.LastSeenAt = at
	return t.store.UpdateUser(t.ctx, *u)
}

func (t *txn) deleteBlobs(userID int64) error {
	blobs, err := t.store.Blobs(t.ctx, BlobSelection{UserID: userID})
	for i := 0; i < len(blobs) && err == nil; i++ {
		err = t.store.PutBlob(t.ctx, Blob{UserID: userID, Name: blobs[i].Name})
	}
	return err
}

// markIfUnclaimed sets u.Unclaimed for an unconfirmed sign-up from the first release,
// which marked only the password as unconfirmed.
func markIfUnclaimed(ctx context.Context, r Reader, p *policy, u *User) error {
	if u.Unclaimed || u.EmailVerified || u.Email == "" || !p.cfg.VerifyEmail {
		return nil
	}
	password, _, err := kindPassword.read(ctx, r, idKey(u.ID))
	u.Unclaimed = password.data.Unconfirmed
	return err
}

func (t *txn) markIfUnclaimed(u *User) error { return markIfUnclaimed(t.ctx, t.store, t.policy, u) }

// freeAbandonedNames moves to the trash each abandoned sign-up that holds one of the
// names which u wants in the given fields, or the value of a unique profile field.
func (t *txn) freeAbandonedNames(u *User, fields Fields) error {
	if !t.policy.cfg.VerifyEmail {
		return nil
	}
	wanted := *u
	if t.policy.cfg.PinExternalID {
		wanted.ExternalID = cmp.Or(u.ExternalID, u.Username)
	}
	for _, name := range uniqueNames(&wanted, fields) {
		id, err := t.names.holder(name.ref)
		if err == nil && id != u.ID && t.names.unclaimed[id] {
			err = t.trashIfAbandoned(id)
		}
		if err != nil {
			return err
		}
	}
	for _, key := range t.policy.fieldKeys(func(field *ProfileField) bool { return field.Unique }) {
		holder, err := t.names.valueHolder(u, key)
		if err == nil && t.policy.isUnclaimed(&holder) {
			err = t.trashIfAbandoned(holder.ID)
		}
		if err != nil {
			return err
		}
	}
	return nil
}

func (t *txn) trashIfAbandoned(id int64) error {
	holder, _, err := lookUp(t.ctx, t.store, ByID(id))
	if err != nil || !t.policy.isAbandoned(&holder, t.now) {
		return err
	}
	for _, linkKind := range []kind[linkData]{kindVerification, kindInvitation, kindReset} {
		if links, err := liveCredentials(t.ctx, t.store, t.policy, linkKind, id, t.now); err != nil || len(links) > 0 {
			return err
		}
	}
	return t.trashSignUp(&holder)
}

// trashSignUp frees the names of an unclaimed account.
func (t *txn) trashSignUp(u *User) error {
	return t.asSystem(func() error {
		_, err := t.trashUser(u, Change{})
		return err
	})
}

// claimForHost gives an unclaimed account to the person whom the host has
// authenticated by its address. It does nothing to other accounts.
func (t *txn) claimForHost(u *User, ref Ref) error {
	if err := t.markIfUnclaimed(u); err != nil || !t.policy.isUnclaimed(u) || !ref.isEmailOf(u) {
		return err
	}
	edit := t.policy.claimEdit(u, nil)
	return t.saveEditInto(u, edit, ActionUpdate)
}

// mailboxOwnersEdit returns the edit that verifies u's email for somebody who has proved
// the mailbox. They may not be the person who entered that address. If the account is
// unclaimed it passes to them, and profile, unless nil, replaces its details.
func (t *txn) mailboxOwnersEdit(u, profile *User) (*userEdit, error) {
	if err := t.markIfUnclaimed(u); err != nil {
		return nil, err
	}
	edit := newEdit(u)
	if u.Unclaimed {
		edit = t.policy.claimEdit(u, profile)
	} else if !u.EmailVerified {
		var err error
		if edit.firstProof, err = t.choseTheirEmail(u); err != nil {
			return nil, err
		}
	}
	edit.after.EmailVerified = true
	return edit, nil
}

// choseTheirEmail reports whether u's email was their own choice, not that of staff. A
// sign-up from the first release has no mark, but the audit log shows that it was one.
func (t *txn) choseTheirEmail(u *User) (bool, error) {
	mark, _, err := kindUnprovedEmail.read(t.ctx, t.store, idKey(u.ID))
	if err != nil || mark.exists() {
		return mark.exists(), err
	}
	first, err := t.store.Events(t.ctx, EventSelection{UserID: u.ID, Limit: 1})
	return len(first) > 0 && first[0].Action == ActionCreate && first[0].ActorID == 0 && !first[0].System, err
}

// proveMailbox marks u's email as verified for somebody who is signing in with it. It
// leaves the result in u.
func (t *txn) proveMailbox(u *User, client Client) error {
	if u.EmailVerified {
		return nil
	}
	t.actor.client = client
	edit, err := t.mailboxOwnersEdit(u, nil)
	if err != nil {
		return err
	}
	return t.saveEditInto(u, edit, ActionVerifyEmail)
}
