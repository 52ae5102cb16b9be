package users

import (
	"errors"
	"strconv"
)

// A registry answers who holds which unique name during one transaction, and
// hands out free slugs and IDs. It remembers its answers, so that an import can
// look up a batch at once, and can claim names for users not yet inserted.
type registry struct {
	*txn
	holders map[Ref]int64 // by refs in the store's form; 0 means free

	idsLoaded        bool
	lastID, reserved int64
}

func (t *txn) registry() *registry { return &registry{txn: t, holders: map[Ref]int64{}} }

// A uniqueName is one of the names by which a user can be found.
type uniqueName struct {
	field Fields
	ref   Ref
}

const nameFields = FieldUsername | FieldEmail | FieldExternalID | FieldSlug

// uniqueNames returns those of the given fields that u holds for itself.
func uniqueNames(u *User, fields Fields) []uniqueName {
	if u.Status == StatusTrashed {
		return nil
	}
	names := make([]uniqueName, 0, 4)
	for _, name := range [...]uniqueName{
		{FieldUsername, ByLogin(LoginKey(u.Username))},
		{FieldEmail, ByLogin(LoginKey(u.Email))},
		{FieldExternalID, ByExternalID(u.ExternalID)},
		{FieldSlug, BySlug(u.Slug)},
	} {
		if fields.Has(name.field) && name.ref != (Ref{}) {
			names = append(names, name)
		}
	}
	return names
}

func (r *registry) holder(ref Ref) (int64, error) {
	if id, known := r.holders[ref]; known {
		return id, nil
	}
	u, err := r.tx.User(r.ctx, ref)
	if err != nil && !errors.Is(err, ErrNotFound) {
		return 0, err
	}
	r.holders[ref] = u.ID
	return u.ID, nil
}

// assign notes that u's names now belong to id, or to nobody if id is 0.
func (r *registry) assign(u *User, id int64) {
	for _, name := range uniqueNames(u, nameFields) {
		r.holders[name.ref] = id
	}
}

// taken returns those of the given fields in which another user has u's value.
func (r *registry) taken(u *User, fields Fields) (Fields, error) {
	names := uniqueNames(u, fields)
	if id, ok := asID(u.ExternalID); ok && r.cfg.DistinctIDs && fields.Has(FieldExternalID) {
		names = append(names, uniqueName{FieldExternalID, ByID(id)})
	}
	var taken Fields
	for _, name := range names {
		id, err := r.holder(name.ref)
		if err != nil {
			return 0, err
		}
		if id != 0 && id != u.ID {
			taken |= name.field
		}
	}
	return taken, nil
}

func asID(text string) (int64, bool) {
	id, err := strconv.ParseInt(text, 10, 64)
	return id, err == nil && id > 0 && strconv.FormatInt(id, 10) == text
}

// requireFree fails with ErrConflict if any of the given fields is taken.
func (r *registry) requireFree(u *User, fields Fields) error {
	taken, err := r.taken(u, fields)
	if err != nil {
		return err
	}
	// Blame what was typed, not what was made from it.
	if r.cfg.PinExternalID && taken.Has(FieldExternalID) && u.ExternalID == u.Username {
		taken = taken&^FieldExternalID | FieldUsername
	}
	if r.cfg.EmailLogin && taken.Has(FieldUsername) && u.Username == u.Email {
		taken = taken&^FieldUsername | FieldEmail
	}
	return errTaken(taken)
}

func errTaken(fields Fields) error {
	var f faults
	for _, field := range fields.Names() {
		f.add(field, CodeTaken, "belongs to another user; choose a different one")
	}
	return f.err()
}

// numberedSlugs is how far slugs count before the user's ID takes over, which
// bounds the look-ups when very many users want one slug.
const numberedSlugs = 20

// freeSlug gives u its slug, or the first free one of slug-2, slug-3 and so on.
func (r *registry) freeSlug(u *User) error {
	if u.Status == StatusTrashed {
		return nil
	}
	wanted := u.Slug
	for n := int64(2); ; n++ {
		id, err := r.holder(BySlug(u.Slug))
		if err != nil || id == 0 || id == u.ID {
			return err
		}
		if n > numberedSlugs {
			n = max(n, u.ID)
		}
		u.Slug = numberedSlug(wanted, strconv.FormatInt(n, 10))
	}
}

func (r *registry) loadIDs() error {
	if r.idsLoaded {
		return nil
	}
	last, err := r.tx.Last(r.ctx, SequenceUsers)
	r.idsLoaded, r.lastID, r.reserved = true, last, last
	return err
}

// nextID returns an ID that was never used, skipping those that read like
// another user's name where that matters. reserveIDs makes it final.
func (r *registry) nextID(isUsername bool) (int64, error) {
	if err := r.loadIDs(); err != nil {
		return 0, err
	}
	for {
		r.lastID++
		var rival User
		if isUsername {
			rival.Username = strconv.FormatInt(r.lastID, 10)
		}
		if r.cfg.DistinctIDs || isUsername && r.cfg.PinExternalID {
			rival.ExternalID = strconv.FormatInt(r.lastID, 10)
		}
		if taken, err := r.taken(&rival, nameFields); err != nil || taken == 0 {
			return r.lastID, err
		}
	}
}

func (r *registry) reserveIDs() error {
	if r.lastID == r.reserved {
		return nil
	}
	_, err := r.tx.Reserve(r.ctx, SequenceUsers, r.lastID-r.reserved)
	r.reserved = r.lastID
	return err
}
