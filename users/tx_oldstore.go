package users

import (
	"context"
	"encoding/json"
	"fmt"
	"maps"
	"slices"
	"strconv"
	"strings"
	"time"
)

// AdaptStore is for store authors only.
//
// AdaptStore returns store as a [Service] uses it: as a [VersionedStore] of the latest
// version, and as a [BulkUpdater]. For a store of version 1 it makes up for what
// is missing:
//
//   - the newer fields of a [User] that the store would lose are kept in their Meta,
//     under a key that nobody else can set;
//   - an [Event]'s ImpersonatorID is kept among its Fields, and its other newer fields
//     are dropped;
//   - the newer conditions and orders of a [Selection] are applied to a scan.
//
// Users who were stored in that way are also read whole from a store that has
// since moved to version 2, though it can't filter by those fields until they are
// written again.
func AdaptStore(store Store) VersionedStore {
	if adapted, ok := store.(*adaptedStore); ok {
		return adapted
	}
	versioned, ok := store.(VersionedStore)
	return &adaptedStore{adaptedReader{store, !ok || versioned.ContractVersion() < 2}, store}
}

// isOldStore reports whether store, which AdaptStore returned, meets only version 1.
func isOldStore(store Store) bool {
	adapted, ok := store.(*adaptedStore)
	return ok && adapted.old
}

type adaptedStore struct {
	adaptedReader
	store Store
}

func (*adaptedStore) ContractVersion() int { return 2 }

func (s *adaptedStore) View(ctx context.Context, fn func(context.Context, Reader) error) error {
	return s.store.View(ctx, func(ctx context.Context, r Reader) error { return fn(ctx, adaptedReader{r, s.old}) })
}

func (s *adaptedStore) Update(ctx context.Context, fn func(context.Context, Tx) error) error {
	return s.store.Update(ctx, s.adapting(fn))
}

func (s *adaptedStore) UpdateBulk(ctx context.Context, n int, fn func(context.Context, Tx) error) error {
	if bulk, ok := s.store.(BulkUpdater); ok {
		return bulk.UpdateBulk(ctx, n, s.adapting(fn))
	}
	return s.Update(ctx, fn)
}

func (s *adaptedStore) adapting(fn func(context.Context, Tx) error) func(context.Context, Tx) error {
	return func(ctx context.Context, tx Tx) error { return fn(ctx, &adaptedTx{tx, adaptedReader{tx, s.old}}) }
}

// Users runs a scan in a view, so that all of its batches see one state.
func (s *adaptedStore) Users(ctx context.Context, sel Selection) (found Selected, err error) {
	if !s.old || newScan(sel) == nil {
		return s.adaptedReader.Users(ctx, sel)
	}
	err = s.View(ctx, func(ctx context.Context, r Reader) (err error) {
		found, err = r.Users(ctx, sel)
		return err
	})
	return found, err
}

type adaptedReader struct {
	Reader
	old bool // the store meets only version 1
}

func (r adaptedReader) User(ctx context.Context, ref Ref) (User, error) {
	u, err := r.Reader.User(ctx, ref)
	if err == nil {
		err = takeFromMeta(&u)
	}
	return u, err
}

func (r adaptedReader) Credential(ctx context.Context, kind, key string) (Credential, User, error) {
	c, u, err := r.Reader.Credential(ctx, kind, key)
	if err == nil {
		err = takeFromMeta(&u)
	}
	return c, u, err
}

func (r adaptedReader) Users(ctx context.Context, sel Selection) (Selected, error) {
	if r.old {
		if scan := newScan(sel); scan != nil {
			return scan.run(ctx, r)
		}
	}
	found, err := r.Reader.Users(ctx, sel)
	for i := 0; i < len(found.Users) && err == nil; i++ {
		err = takeFromMeta(&found.Users[i])
	}
	return found, err
}

func (r adaptedReader) Events(ctx context.Context, sel EventSelection) ([]Event, error) {
	events, err := r.Reader.Events(ctx, sel)
	for i := range events {
		takeImpersonator(&events[i])
	}
	return events, err
}

type adaptedTx struct {
	Tx
	reader adaptedReader
}

func (t *adaptedTx) User(ctx context.Context, ref Ref) (User, error) { return t.reader.User(ctx, ref) }

func (t *adaptedTx) Users(ctx context.Context, sel Selection) (Selected, error) {
	return t.reader.Users(ctx, sel)
}

func (t *adaptedTx) Credential(ctx context.Context, kind, key string) (Credential, User, error) {
	return t.reader.Credential(ctx, kind, key)
}

func (t *adaptedTx) Events(ctx context.Context, sel EventSelection) ([]Event, error) {
	return t.reader.Events(ctx, sel)
}

func (t *adaptedTx) InsertUsers(ctx context.Context, list []User) error {
	err := t.Tx.InsertUsers(ctx, list)
	for i := 0; i < len(list) && err == nil; i++ {
		err = t.rescueLaterFields(ctx, list[i])
	}
	return err
}

// numberingOf returns tx as a NumberingTx, or nil. The adapter has nothing to add to
// those methods on a store of version 2.
func numberingOf(tx Tx) NumberingTx {
	if adapted, ok := tx.(*adaptedTx); ok && !adapted.reader.old {
		numbering, _ := adapted.Tx.(NumberingTx)
		return numbering
	}
	return nil
}

// UpdateUser decides anew which logins must match exactly. They may have changed,
// and a store of version 1 gives a user today's keys only now.
func (t *adaptedTx) UpdateUser(ctx context.Context, u User) error {
	if t.reader.old || u.ExactLogins != 0 {
		if err := SeparateLogins(ctx, t, &u); err != nil {
			return err
		}
	}
	if err := t.Tx.UpdateUser(ctx, u); err != nil {
		return err
	}
	return t.rescueLaterFields(ctx, u)
}

// AppendEvents drops the newer fields even if a store of version 1 could keep them. Such
// a store would not clear an event's address when its user is erased.
func (t *adaptedTx) AppendEvents(ctx context.Context, list []Event) error {
	if t.reader.old {
		list = slices.Clone(list)
		for i, e := range list {
			list[i] = Event{ID: e.ID, At: e.At, Action: e.Action, ActorID: e.ActorID, System: e.System, UserID: e.UserID, Fields: e.Fields}
			if e.ImpersonatorID != 0 {
				list[i].Fields = append(slices.Clone(e.Fields), impersonatorField+strconv.FormatInt(e.ImpersonatorID, 10))
			}
		}
	}
	return t.Tx.AppendEvents(ctx, list)
}

// impersonatorField, with an ID after it, is the last of an event's Fields in a store
// of version 1. Without it the audit log would blame the user for what staff did.
const impersonatorField = "impersonator:"

func takeImpersonator(e *Event) {
	last := len(e.Fields) - 1
	if last < 0 || !strings.HasPrefix(e.Fields[last], impersonatorField) {
		return
	}
	e.ImpersonatorID, _ = asID(e.Fields[last][len(impersonatorField):])
	if e.Fields = e.Fields[:last]; last == 0 {
		e.Fields = nil
	}
}

// laterFieldsKey starts with a space, which a valid key of [Meta] can't.
const laterFieldsKey = " userkit"

// laterFields are those that the first release's User lacked, as they are stored.
type laterFields struct {
	PendingEmail          string    `json:"pending_email,omitempty"`
	PendingEmailExpiresAt time.Time `json:"pending_email_expires_at,omitzero"`
	Unclaimed             bool      `json:"unclaimed,omitempty"`
	SecondFactor          bool      `json:"second_factor,omitempty"`
	SuspendedUntil        time.Time `json:"suspended_until,omitzero"`
	SuspensionReason      string    `json:"suspension_reason,omitempty"`
	ExactLogins           Fields    `json:"exact_logins,omitempty"`
}

func laterFieldsOf(u *User) laterFields {
	return laterFields{
		u.PendingEmail, asStored(u.PendingEmailExpiresAt), u.Unclaimed, u.SecondFactor,
		asStored(u.SuspendedUntil), u.SuspensionReason, u.ExactLogins,
	}
}

// rescueLaterFields follows the writing of u, and writes them again with their later
// fields in Meta if the store has lost any. It tries first, because the store may be
// a wrapper around one that keeps them, and that is also used without it.
func (t *adaptedTx) rescueLaterFields(ctx context.Context, u User) error {
	if !t.reader.old {
		return nil
	}
	later := laterFieldsOf(&u)
	if later == (laterFields{}) {
		return nil
	}
	stored, err := t.Tx.User(ctx, ByID(u.ID))
	if err != nil || laterFieldsOf(&stored) == later {
		return err
	}
	packed, err := json.Marshal(later)
	if err != nil {
		return err
	}
	meta := Meta{laterFieldsKey: packed}
	maps.Copy(meta, u.Meta)
	u.Meta = meta
	return t.Tx.UpdateUser(ctx, u)
}

func takeFromMeta(u *User) error {
	packed, ok := u.Meta[laterFieldsKey]
	if !ok {
		return nil
	}
	var later laterFields
	if err := json.Unmarshal(packed, &later); err != nil {
		return fmt.Errorf("users: the stored meta of user %d is damaged: %w", u.ID, err)
	}
	u.PendingEmail, u.PendingEmailExpiresAt, u.Unclaimed = later.PendingEmail, later.PendingEmailExpiresAt, later.Unclaimed
	u.SuspendedUntil, u.SuspensionReason = later.SuspendedUntil, later.SuspensionReason
	u.SecondFactor, u.ExactLogins = later.SecondFactor, later.ExactLogins
	if delete(u.Meta, laterFieldsKey); len(u.Meta) == 0 {
		u.Meta = nil
	}
	return nil
}
