package users

import (
	"context"
	"errors"
	"hash/maphash"
	"strconv"
	"time"

	"github.com/google/uuid"

	"github.com/userkit/userkit/users/internal/textkey"
)

// A nameRegistry knows who holds which unique name during one transaction, and
// hands out free slugs and IDs. It remembers its answers, so that an import can
// look up a whole batch at once, and reserve names for users not yet inserted.
type nameRegistry struct {
	ctx     context.Context
	store   Tx
	policy  *policy
	holders map[Ref]int64 // by refs in the store's form; 0 means that the name is free

	unclaimed map[int64]bool // the holders that are unclaimed accounts

	// values has a hash of each value of a unique profile field that this transaction
	// has given out, with its user. It stays small enough for a whole import.
	values map[uint64]int64

	numbering        NumberingTx // if set, it gives out the IDs
	idsLoaded        bool
	lastID, reserved int64
}

func newNameRegistry(ctx context.Context, store Tx, rules *policy) *nameRegistry {
	return &nameRegistry{ctx: ctx, store: store, policy: rules, holders: map[Ref]int64{}, unclaimed: map[int64]bool{}, values: map[uint64]int64{}}
}

// A uniqueName is one of the names by which a user can be found.
type uniqueName struct {
	field Fields
	ref   Ref    // in the store's form
	login string // as it is spelled, for a username or an email
}

// uniqueNames returns u's names in the given fields. A user in the trash holds none.
func uniqueNames(u *User, fields Fields) []uniqueName {
	if u.Status == StatusTrashed {
		return nil
	}
	names := make([]uniqueName, 0, 4)
	for _, name := range [...]uniqueName{
		{field: FieldUsername, ref: ByLogin(LoginKey(u.Username)), login: u.Username},
		{field: FieldEmail, ref: ByLogin(LoginKey(u.Email)), login: u.Email},
		{field: FieldExternalID, ref: ByExternalID(u.ExternalID)},
		{field: FieldSlug, ref: BySlug(u.Slug)},
	} {
		if fields.Has(name.field) && name.ref != (Ref{}) {
			names = append(names, name)
		}
	}
	return names
}

// holder returns the ID of the user whom ref names, or 0.
func (r *nameRegistry) holder(ref Ref) (int64, error) {
	if id, known := r.holders[ref]; known {
		return id, nil
	}
	u, err := r.store.User(r.ctx, ref)
	if err != nil && !errors.Is(err, ErrNotFound) {
		return 0, err
	}
	r.holders[ref] = u.ID
	r.noteUnclaimed(&u)
	return u.ID, nil
}

// holderOf is holder for a unique name. Of several accounts that share a login's
// key, it returns the one that spells it the same way.
func (r *nameRegistry) holderOf(name uniqueName) (int64, error) {
	if name.login == "" {
		return r.holder(name.ref)
	}
	if !textkey.IsPlainLogin(name.login) {
		if id := r.holders[ByLogin(textkey.ExactLogin(name.login))]; id != 0 {
			return id, nil
		}
	}
	if id, known := r.holders[name.ref]; known {
		return id, nil
	}
	u, _, err := findByLogin(r.ctx, r.store, name.login)
	if err == nil {
		r.holders[name.ref] = u.ID
	}
	return u.ID, err
}

// assign notes that u's names now belong to id, or to nobody if id is 0.
func (r *nameRegistry) assign(u *User, id int64) {
	for _, name := range uniqueNames(u, nameFields) {
		r.holders[name.ref] = id
		if !textkey.IsPlainLogin(name.login) {
			r.holders[ByLogin(textkey.ExactLogin(name.login))] = id
		}
	}
	r.noteUnclaimed(u)
}

func (r *nameRegistry) noteUnclaimed(u *User) {
	if r.policy.isUnclaimed(u) {
		r.unclaimed[u.ID] = true
	} else {
		delete(r.unclaimed, u.ID)
	}
}

// taken returns those of the given fields in which another user has u's value.
func (r *nameRegistry) taken(u *User, fields Fields) (Fields, error) {
	names := uniqueNames(u, fields)
	if id, ok := asID(u.ExternalID); ok && r.policy.cfg.DistinctIDs && fields.Has(FieldExternalID) {
		names = append(names, uniqueName{field: FieldExternalID, ref: ByID(id)})
	}
	var taken Fields
	for _, name := range names {
		id, err := r.holderOf(name)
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
func (r *nameRegistry) requireFree(u *User, fields Fields) error {
	taken, err := r.taken(u, fields)
	if err != nil {
		return err
	}
	// Name the field that the caller typed, not one that was derived from it.
	if r.policy.cfg.PinExternalID && taken.Has(FieldExternalID) && u.ExternalID == u.Username {
		taken = taken&^FieldExternalID | FieldUsername
	}
	if r.policy.cfg.EmailLogin && taken.Has(FieldUsername) && u.Username == u.Email {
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

// numberedSlugs is the highest number that is tried on a slug before the user's ID
// is. That bounds the look-ups when very many users want the same slug.
const numberedSlugs = 20

// freeSlug gives u its slug, or the first free one of slug-2, slug-3 and so on.
func (r *nameRegistry) freeSlug(u *User) error {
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
		u.Slug = textkey.NumberedSlug(wanted, strconv.FormatInt(n, 10))
	}
}

func (r *nameRegistry) loadIDs() error {
	if r.idsLoaded {
		return nil
	}
	last, err := r.store.Last(r.ctx, SequenceUsers)
	r.idsLoaded, r.lastID, r.reserved = true, last, last
	return err
}

// nextID returns an ID that was never used. Where the ID will also serve as a
// username or be told from external ids, it skips numbers that are taken as such.
// reserveIDs makes the choice final.
func (r *nameRegistry) nextID(isUsername bool) (int64, error) {
	for {
		if err := r.advanceID(); err != nil {
			return 0, err
		}
		var rival User
		if isUsername {
			rival.Username = strconv.FormatInt(r.lastID, 10)
		}
		if r.policy.cfg.DistinctIDs || isUsername && r.policy.cfg.PinExternalID {
			rival.ExternalID = strconv.FormatInt(r.lastID, 10)
		}
		if taken, err := r.taken(&rival, nameFields); err != nil || taken == 0 {
			return r.lastID, err
		}
	}
}

func (r *nameRegistry) advanceID() (err error) {
	if r.numbering != nil {
		r.lastID, err = r.numbering.NewUserID(r.ctx)
		r.reserved = r.lastID
		return err
	}
	err = r.loadIDs()
	r.lastID++
	return err
}

func (r *nameRegistry) reserveIDs() error {
	if r.lastID == r.reserved {
		return nil
	}
	_, err := r.store.Reserve(r.ctx, SequenceUsers, r.lastID-r.reserved)
	r.reserved = r.lastID
	return err
}

// register gives a new user the IDs, the slug and the times that they lack, and
// reserves their names. It fails with ErrConflict if one is taken.
func (r *nameRegistry) register(u *User, now time.Time) error {
	if r.policy.cfg.PinExternalID && u.ExternalID == "" {
		u.ExternalID = u.Username
	}
	if err := r.requireFree(u, nameFields&^FieldSlug); err != nil {
		return err
	}
	var err error
	if u.ID == 0 {
		if u.ID, err = r.nextID(false); err != nil {
			return err
		}
	}
	if u.UUID == uuid.Nil {
		if u.UUID, err = uuid.NewV7(); err != nil {
			return err
		}
	}
	u.Slug = r.policy.slugFor(u)
	if err := r.freeSlug(u); err != nil {
		return err
	}
	u.Version = max(u.Version, 1)
	for _, moment := range []*time.Time{&u.RegisteredAt, &u.UpdatedAt} {
		if moment.IsZero() {
			*moment = now
		}
	}
	if err := r.reserveValues(u, nil); err != nil {
		return err
	}
	r.assign(u, u.ID)
	return nil
}

var valueSeed = maphash.MakeSeed()

// reserveValues fails with ErrConflict if another user has u's value of a unique
// profile field. It skips the values that u has held so far.
func (r *nameRegistry) reserveValues(u *User, held Meta) error {
	var f faults
	for _, field := range r.policy.cfg.ProfileFields {
		if !field.Unique || u.Status == StatusTrashed || sameJSON(u.Meta[field.Key], held[field.Key]) {
			continue
		}
		text, ok := MetaText(u.Meta[field.Key])
		if !ok {
			continue
		}
		holder, err := r.valueHolder(u, field.Key)
		if err != nil {
			return err
		}
		hash := maphash.Comparable(valueSeed, [2]string{field.Key, text})
		if id := r.values[hash]; holder.ID != 0 || id != 0 && id != u.ID {
			f.add("meta."+field.Key, CodeTaken, "belongs to another user; choose a different one")
		}
		r.values[hash] = u.ID
	}
	return f.err()
}

// valueHolder returns another stored user who has u's value under a key of meta, or the
// zero User.
func (r *nameRegistry) valueHolder(u *User, key string) (User, error) {
	text, ok := MetaText(u.Meta[key])
	if !ok {
		return User{}, nil
	}
	found, err := r.store.Users(r.ctx, Selection{Limit: 1, Filter: Filter{
		Meta: map[string][]string{key: {text}}, Statuses: []Status{StatusActive, StatusDisabled}, ExcludeIDs: []int64{u.ID},
	}})
	if len(found.Users) == 0 {
		return User{}, err
	}
	return found.Users[0], err
}
