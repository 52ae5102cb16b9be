package users

import (
	"cmp"
	"context"
	"time"
)

// DeleteOptions are the choices of [Service.Delete]. The zero value moves the
// user to the trash.
type DeleteOptions struct {
	// Force erases the user, and all that belongs to them, for good.
	Force bool

	// Version, if not 0, is the version that the user must still have.
	Version int64

	// ReassignTo, if not 0, is the user to whom the host's hooks should give the
	// deleted user's content. It requires [CapDeleteUsers].
	ReassignTo int64

	// HookOptions are passed to the hooks unchanged. The Service ignores them.
	HookOptions map[string]string
}

// Delete moves a user to the trash or erases them, and returns what actor may see
// of them. A user in the trash can't sign in and isn't listed, and others may take
// their names. [Service.Sweep] erases them after [Lifetimes.Trash].
//
// It requires [CapDeleteUsers], or [Config.SelfDelete] for one's own account. It
// fails with [ErrForbidden] (also [ErrOutranked]), [ErrNotFound], [ErrStale],
// [ErrInvalid] for a faulty ReassignTo, and [ErrConflict] ([ErrLastAdmin], or
// [ErrTrashed] without Force).
func (s *Service) Delete(ctx context.Context, actor Actor, ref Ref, opts DeleteOptions) (Profile, error) {
	var result User
	err := s.writeOnUser(ctx, actor, ref, CapDeleteUsers, func(t *txn) error {
		u, err := findDeletable(t, ref, opts.Version)
		if err != nil {
			return err
		}
		if err := validateReassign(t, &u, opts.ReassignTo); err != nil {
			return err
		}
		change := Change{ReassignTo: opts.ReassignTo, HookOptions: opts.HookOptions}
		if opts.Force {
			result, err = t.eraseUser(&u, change)
		} else {
			result, err = t.trashUser(&u, change)
		}
		return err
	})
	if err != nil {
		return Profile{}, err
	}
	return s.policy.profileAfterWrite(actor, &result), nil
}

func findDeletable(t *txn, ref Ref, version int64) (User, error) {
	u, err := t.findTarget(ref, CapDeleteUsers)
	if err != nil {
		return u, err
	}
	return u, cmp.Or(t.policy.requireDeletable(t.actor, &u), requireVersion(&u, version))
}

func validateReassign(t *txn, u *User, to int64) error {
	if to == 0 {
		return nil
	}
	if err := t.actor.Require(CapDeleteUsers); err != nil {
		return err
	}
	if to == u.ID {
		return invalid("reassign", CodeInvalid, "must be another user than the deleted one")
	}
	heir, found, err := lookUp(t.ctx, t.store, ByID(to))
	if err == nil && (!found || heir.Status == StatusTrashed) {
		return invalid("reassign", CodeUnknown, "must be the id of a user who is not in the trash")
	}
	return err
}

// RestoreOptions are the choices of [Service.Restore].
type RestoreOptions struct {
	// Version, if not 0, is the version that the user must still have.
	Version int64

	// These, if not nil, replace values that another user has taken meanwhile.
	// Without [CapEditUsers], the actor can only remove a taken email or external
	// id, by setting it to "", and replace a taken username with one that has no @.
	Username   *string
	Email      *string
	ExternalID *string
}

// Restore brings a user back from the trash, with the status and the password that
// they had, and returns what actor may see of them. If another user has taken their
// slug meanwhile, it gets a number.
//
// It requires [CapDeleteUsers]. It fails with [ErrForbidden] (also
// [ErrOutranked]), [ErrNotFound], [ErrStale] and [ErrInvalid]. It fails with
// [ErrConflict] if the user is not in the trash, or names each field that is taken.
func (s *Service) Restore(ctx context.Context, actor Actor, ref Ref, opts RestoreOptions) (Profile, error) {
	if err := actor.Require(CapDeleteUsers); err != nil {
		return Profile{}, err
	}
	var result User
	err := s.db.write(ctx, actor, func(t *txn) error {
		u, err := findDeletable(t, ref, opts.Version)
		if err != nil {
			return err
		}
		if u.Status != StatusTrashed {
			return refuse(ErrConflict, "the user is not in the trash")
		}
		edit, err := restoringEdit(t, &u, &opts)
		if err != nil {
			return err
		}
		err = t.saveEdit(edit, Change{Event: Event{Action: ActionRestore}})
		result = edit.after
		return err
	})
	if err != nil {
		return Profile{}, err
	}
	return s.policy.profileAfterWrite(actor, &result), nil
}

// restoringEdit returns the edit that takes u out of the trash.
func restoringEdit(t *txn, u *User, opts *RestoreOptions) (*userEdit, error) {
	edit := newEdit(u)
	after := &edit.after
	after.Status, after.TrashedFrom, after.TrashedAt = cmp.Or(u.TrashedFrom, StatusActive), "", time.Time{}
	if err := t.freeAbandonedNames(after, nameFields); err != nil {
		return nil, err
	}
	taken, err := t.names.taken(after, nameFields)
	if err != nil {
		return nil, err
	}
	edit.named = (&Patch{Username: opts.Username, Email: opts.Email, ExternalID: opts.ExternalID}).applyTo(after)
	normalize(after)
	replaced := t.policy.fieldsToAuthorize(t.actor, edit) & nameFields
	if err := requireFields(replaced, replaceableOnRestore(t.actor, taken, after)); err != nil {
		return nil, err
	}
	if replaced != 0 {
		if err := t.policy.requireRecentIfHardened(t.actor); err != nil {
			return nil, err
		}
	}
	var f faults
	t.policy.validate(&f, after, replaced, nil)
	t.policy.validateSiteRules(&f, t.actor, u, after, false)
	if after.Username == "" {
		f.add("username", CodeRequired, "is required")
	}
	if len(f) > 0 {
		return nil, f.err()
	}
	after.EmailVerified = after.EmailVerified && !edit.changesMailbox()
	if after.Email != "" && t.policy.usernameFollowsEmail(edit) {
		after.Username = after.Email
	}
	if t.policy.cfg.PinExternalID && opts.ExternalID == nil && u.ExternalID == u.Username && after.Username != u.Username {
		// Whoever took the username may have it as their external id too.
		if t.actor.Can(CapEditUsers) {
			after.ExternalID = after.Username
		} else if taken.Has(FieldExternalID) {
			after.ExternalID = ""
		}
	}
	edit.slugIsDerived = true
	return edit, t.names.requireFree(after, nameFields&^FieldSlug)
}
