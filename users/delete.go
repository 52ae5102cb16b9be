package users

import (
	"cmp"
	"context"
	"crypto/sha256"
	"time"
)

// DeleteOptions are the choices of [Service.Delete]. The zero value moves the
// user to the trash.
type DeleteOptions struct {
	// Force erases the user, and all that belongs to them, for good.
	Force bool

	// Version, if not 0, is the version that the user must still have.
	Version int64

	// ReassignTo, if not 0, is the user to whom the hooks should hand the
	// deleted user's content. It needs [CapDeleteUsers].
	ReassignTo int64

	// HookOptions mean nothing to the Service, and reach the hooks as they are.
	HookOptions map[string]string
}

// Delete moves a user to the trash or erases them, and returns what actor may
// see of them. In the trash they can't sign in and aren't listed, and their
// names are free for others; [Service.Sweep] erases them in time.
//
// It needs [CapDeleteUsers], or [Config.SelfDelete]. It fails with
// [ErrForbidden] (also [ErrOutranked]), [ErrNotFound], [ErrStale], [ErrInvalid]
// for a faulty ReassignTo, and [ErrConflict] ([ErrLastAdmin], or [ErrTrashed]
// without Force).
func (s *Service) Delete(ctx context.Context, actor Actor, ref Ref, opts DeleteOptions) (Profile, error) {
	var result User
	err := s.writeAs(ctx, actor, ref, CapDeleteUsers, func(t *txn) error {
		u, err := t.findDeletable(ref, opts.Version)
		if err != nil {
			return err
		}
		if err := t.validateReassign(&u, opts.ReassignTo); err != nil {
			return err
		}
		change := Change{ReassignTo: opts.ReassignTo, HookOptions: opts.HookOptions}
		if opts.Force {
			result, err = t.erase(&u, change)
		} else {
			result, err = t.trash(&u, change)
		}
		return err
	})
	if err != nil {
		return Profile{}, err
	}
	return s.written(actor, &result), nil
}

func (t *txn) findDeletable(ref Ref, version int64) (User, error) {
	u, err := t.findTarget(t.ctx, t.tx, t.actor, ref, CapDeleteUsers)
	if err != nil {
		return u, err
	}
	if !t.mayDelete(t.actor, &u) {
		return u, t.actor.need(CapDeleteUsers)
	}
	if err := t.requireRank(t.actor, &u); err != nil {
		return u, err
	}
	return u, requireVersion(&u, version)
}

func (t *txn) validateReassign(u *User, to int64) error {
	if to == 0 {
		return nil
	}
	if err := t.actor.need(CapDeleteUsers); err != nil {
		return err
	}
	if to == u.ID {
		return invalid("reassign", CodeInvalid, "must be another user than the deleted one")
	}
	heir, found, err := lookUp(t.ctx, t.tx, ByID(to))
	if err == nil && (!found || heir.Status == StatusTrashed) {
		return invalid("reassign", CodeUnknown, "must be the id of a user who is not in the trash")
	}
	return err
}

func (t *txn) trash(u *User, change Change) (User, error) {
	if u.Status == StatusTrashed {
		return User{}, errTrashed()
	}
	r := revise(u)
	r.after.Status, r.after.TrashedFrom, r.after.TrashedAt = StatusTrashed, u.Status, t.at
	change.Event.Action = ActionTrash
	err := t.registry().save(r, change)
	return r.after, err
}

// erase tells the hook first, so that the host can move rows that refer to the user.
func (t *txn) erase(u *User, change Change) (User, error) {
	if err := t.keepAnAdmin(u, &User{}); err != nil {
		return User{}, err
	}
	change.Event.Action, change.Before, change.User = ActionErase, *u, *u
	change.User.Version, change.User.UpdatedAt = u.Version+1, t.at
	if err := t.record(change); err != nil {
		return User{}, err
	}
	if err := t.tx.DeleteUser(t.ctx, u.ID); err != nil {
		return User{}, err
	}
	return change.User, t.tx.PutCredentials(t.ctx, []Credential{tombstone(u)})
}

// A tombstone lets an import give an erased user's ID to that same user, and to
// nobody else. It holds nothing that describes them.
func tombstone(u *User) Credential {
	sum := sha256.Sum256(u.UUID[:])
	return Credential{Kind: kindErased, Key: idKey(u.ID), Data: sum[:16]}
}

// RestoreOptions are the choices of [Service.Restore].
type RestoreOptions struct {
	// Version, if not 0, is the version that the user must still have.
	Version int64

	// These, if not nil, replace values that another user has taken meanwhile.
	// To replace one that is still free needs [CapEditUsers].
	Username   *string
	Email      *string
	ExternalID *string
}

// Restore brings a user back from the trash, with the status and the password
// that they had, and returns what actor may see of them. A slug that was taken
// meanwhile is numbered.
//
// It needs [CapDeleteUsers]. It fails with [ErrForbidden] (also
// [ErrOutranked]), [ErrNotFound], [ErrStale], [ErrInvalid], and [ErrConflict]
// if the user is not in the trash, or naming each field that is taken.
func (s *Service) Restore(ctx context.Context, actor Actor, ref Ref, opts RestoreOptions) (Profile, error) {
	if err := actor.need(CapDeleteUsers); err != nil {
		return Profile{}, err
	}
	var result User
	err := s.write(ctx, actor, func(t *txn) error {
		u, err := t.findDeletable(ref, opts.Version)
		if err != nil {
			return err
		}
		if u.Status != StatusTrashed {
			return refuse(ErrConflict, "the user is not in the trash")
		}
		names := t.registry()
		r, err := names.restoration(&u, &opts)
		if err != nil {
			return err
		}
		err = names.save(r, Change{Event: Event{Action: ActionRestore}})
		result = r.after
		return err
	})
	if err != nil {
		return Profile{}, err
	}
	return s.written(actor, &result), nil
}

func (r *registry) restoration(u *User, opts *RestoreOptions) (*revision, error) {
	rev := revise(u)
	after := &rev.after
	after.Status, after.TrashedFrom, after.TrashedAt = cmp.Or(u.TrashedFrom, StatusActive), "", time.Time{}
	replaceable, err := r.taken(after, nameFields)
	if err != nil {
		return nil, err
	}
	if r.actor.Can(CapEditUsers) {
		replaceable = nameFields
	}
	rev.named = (&Patch{Username: opts.Username, Email: opts.Email, ExternalID: opts.ExternalID}).applyTo(after)
	tidy(after)
	replaced := r.touchedBy(r.actor, rev) & nameFields
	if err := requireFields(replaced, replaceable); err != nil {
		return nil, err
	}
	var f faults
	r.validate(&f, after, replaced, nil)
	if after.Username == "" {
		f.add("username", CodeRequired, "is required")
	}
	if len(f) > 0 {
		return nil, f.err()
	}
	after.EmailVerified = after.EmailVerified && !rev.movesMailbox()
	if after.Email != "" && r.usernameFollowsEmail(rev) {
		after.Username = after.Email
	}
	if r.cfg.PinExternalID && opts.ExternalID == nil && u.ExternalID == u.Username && after.Username != u.Username {
		after.ExternalID = after.Username // whoever took the name has it pinned
	}
	rev.freshSlug = true
	return rev, r.requireFree(after, nameFields&^FieldSlug)
}
