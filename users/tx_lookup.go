package users

import (
	"bytes"
	"cmp"
	"context"
	"errors"
	"iter"
	"slices"
	"strconv"
	"strings"

	"github.com/google/uuid"

	"github.com/userkit/userkit/users/internal/textkey"
)

// lookUp returns the user whom ref names, without regard to who is asking.
func lookUp(ctx context.Context, r Reader, ref Ref) (u User, found bool, err error) {
	stored := ref.forStore()
	switch stored {
	case Ref{}:
		return User{}, false, nil
	case ByLogin(stored.Login):
		return findByLogin(ctx, r, ref.Login)
	case ByID(stored.ID), ByUUID(stored.UUID), BySlug(stored.Slug), ByExternalID(stored.ExternalID):
		return optionalUser(r.User(ctx, stored))
	}
	return User{}, false, refuse(ErrInvalid, "a Ref must name a user by one key only")
}

func optionalUser(u User, err error) (User, bool, error) {
	if errors.Is(err, ErrNotFound) {
		return User{}, false, nil
	}
	return u, err == nil, err
}

// findByLogin returns the user who has login as their username or email. Of several
// who have come to share its key, it prefers the one who spells it the same way.
func findByLogin(ctx context.Context, r Reader, login string) (User, bool, error) {
	login = textkey.Cut(strings.TrimSpace(login), 2*textkey.MaxLoginBytes)
	holders, err := holdersOfKeys(ctx, r, textkey.StoredLogins(login))
	// A store that never makes its keys again may have this one for another login.
	holders = slices.DeleteFunc(holders, func(u User) bool { return !isLoginOf(&u, login) })
	if err != nil || len(holders) == 0 {
		return User{}, false, err
	}
	spelling := textkey.Spelling(login)
	for _, u := range holders[1:] {
		if spelling == textkey.Spelling(u.Username) || spelling == textkey.Spelling(u.Email) {
			return u, true, nil
		}
	}
	return holders[0], true, nil
}

// holdersOfKeys returns the users outside the trash who are stored under any of
// the login keys, by ID.
func holdersOfKeys(ctx context.Context, r Reader, keys []string) ([]User, error) {
	if len(keys) == 1 && textkey.IsPlainLogin(keys[0]) {
		u, found, err := optionalUser(r.User(ctx, ByLogin(keys[0])))
		if !found {
			return nil, err
		}
		return []User{u}, nil
	}
	filter := Filter{Logins: keys, Statuses: []Status{StatusActive, StatusDisabled}}
	found, err := r.Users(ctx, Selection{Filter: filter, Limit: 2 * len(keys)})
	return found.Users, err
}

// SeparateLogins is for store authors only.
//
// SeparateLogins sets u.ExactLogins to those of u's logins whose [LoginKey] another
// user holds in r. Two accounts can come to share a key when [MatchKeysVersion]
// changes. If this is called before each changed key is stored, both stay, and
// each is found by its own spelling.
func SeparateLogins(ctx context.Context, r Reader, u *User) error {
	u.ExactLogins = 0
	for _, name := range uniqueNames(u, FieldUsername|FieldEmail) {
		if textkey.IsPlainLogin(name.login) {
			continue // its key never changes, so it was there first
		}
		holders, err := holdersOfKeys(ctx, r, []string{name.ref.Login})
		if err != nil {
			return err
		}
		if slices.ContainsFunc(holders, func(other User) bool { return other.ID != u.ID }) {
			u.ExactLogins |= name.field
		}
	}
	return nil
}

// An importMatcher finds the stored users that the rows of an import stand for.
type importMatcher struct {
	t          *txn
	usedIDs    int64              // the highest ID from before the import
	filledGaps map[int64]bool     // the lower IDs that rows have brought along
	trash      map[trashKey]int64 // nil until it is needed
}

// isNew reports whether this import made the user.
func (m *importMatcher) isNew(id int64) bool { return id > m.usedIDs || m.filledGaps[id] }

// noteNew records that this import made the user.
func (m *importMatcher) noteNew(id int64) {
	if id <= m.usedIDs {
		m.filledGaps[id] = true
	}
}

// lookUpNames asks the store about a whole batch with one query for each kind of name.
func (m *importMatcher) lookUpNames(batch iter.Seq[User]) error {
	clear(m.t.names.holders)
	var ids, uuids, logins, slugs, externalIDs Filter
	for u := range batch {
		u.Slug = m.t.policy.slugFor(&u)
		if m.t.policy.cfg.PinExternalID {
			u.ExternalID = cmp.Or(u.ExternalID, u.Username)
		}
		for _, name := range append(uniqueNames(&u, nameFields), givenIDs(&u)...) {
			m.t.names.holders[name.ref] = 0
			switch ref := name.ref; {
			case ref.Login != "":
				logins.Logins = append(logins.Logins, textkey.StoredLogins(name.login)...)
			case ref.Slug != "":
				slugs.Slugs = append(slugs.Slugs, ref.Slug)
			case ref.ExternalID != "":
				externalIDs.ExternalIDs = append(externalIDs.ExternalIDs, ref.ExternalID)
			case ref.UUID != uuid.Nil:
				uuids.UUIDs = append(uuids.UUIDs, ref.UUID)
			case ref.ID <= m.usedIDs:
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
		found, err := m.t.store.Users(m.t.ctx, Selection{Filter: filter, Limit: count})
		if err != nil {
			return err
		}
		for i := range found.Users {
			u := &found.Users[i]
			m.t.names.assign(u, u.ID)
			m.t.names.holders[ByID(u.ID)], m.t.names.holders[ByUUID(u.UUID)] = u.ID, u.ID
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
func (m *importMatcher) match(u *User) (id int64, by Fields, err error) {
	ambiguous := false
	for _, name := range append(uniqueNames(u, nameFields&^FieldSlug), givenIDs(&User{UUID: u.UUID})...) {
		holder, err := m.t.names.holderOf(name)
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

// matchDeleted is match for a row that is in the trash, and so holds no names. The
// row's surest key alone decides, since somebody else may have taken the other names.
func (m *importMatcher) matchDeleted(u *User) (id int64, by Fields, err error) {
	if u.UUID != uuid.Nil {
		return m.match(u)
	}
	login := cmp.Or(u.Username, u.Email)
	name, key := uniqueName{field: FieldUsername, ref: ByLogin(LoginKey(login)), login: login}, trashKey{id: u.ID, login: LoginKey(login)}
	if u.ExternalID != "" {
		name, key = uniqueName{field: FieldExternalID, ref: ByExternalID(u.ExternalID)}, trashKey{externalID: u.ExternalID}
	} else if login == "" {
		return 0, 0, nil
	}
	trashed, err := m.inTrash(key)
	if err != nil || trashed != 0 && u.ExternalID == "" {
		return trashed, name.field, err
	}
	live, err := m.t.names.holderOf(name)
	if live == 0 || m.isNew(live) || u.ID != 0 && u.ID != live {
		return trashed, name.field, err
	}
	return live, name.field, err
}

// A trashKey is an external id, or the key of a username with or without the user's ID.
type trashKey struct {
	id                int64
	externalID, login string
}

// inTrash returns the ID of a user who was in the trash before the import, or 0. Stores
// don't index the names of such users, so the first call reads the whole trash.
func (m *importMatcher) inTrash(key trashKey) (int64, error) {
	if m.trash != nil {
		return m.trash[key], nil
	}
	m.trash = map[trashKey]int64{}
	for sel := (Selection{Filter: Filter{Statuses: []Status{StatusTrashed}}, Limit: 1000}); ; {
		found, err := m.t.store.Users(m.t.ctx, sel)
		for _, u := range found.Users {
			if sel.After = (&Position{ID: u.ID}); !m.isNew(u.ID) {
				login := LoginKey(u.Username)
				m.trash[trashKey{externalID: u.ExternalID}], m.trash[trashKey{login: login}], m.trash[trashKey{id: u.ID, login: login}] = u.ID, u.ID, u.ID
			}
		}
		if err != nil || len(found.Users) < sel.Limit {
			return m.trash[key], err
		}
	}
}

// requireUnusedID refuses an ID that a row brings along, if another user has or had it.
func (m *importMatcher) requireUnusedID(u *User) error {
	if u.ID == 0 {
		return nil
	}
	if m.t.policy.cfg.DistinctIDs {
		if taken, err := m.t.names.taken(&User{ID: u.ID, ExternalID: strconv.FormatInt(u.ID, 10)}, FieldExternalID); err != nil || taken != 0 {
			return cmp.Or(err, errTaken(FieldID))
		}
	}
	if u.ID > m.usedIDs {
		return nil
	}
	if holder, err := m.t.names.holder(ByID(u.ID)); err != nil || holder != 0 {
		return cmp.Or(err, errTaken(FieldID))
	}
	own := tombstone(u)
	erased, _, err := m.t.store.Credential(m.t.ctx, own.Kind, own.Key)
	switch {
	case errors.Is(err, ErrNotFound):
		return nil
	case err == nil && !bytes.Equal(erased.Data, own.Data):
		return invalid("id", CodeTaken, "belonged to a user who was erased, and ids are never reused")
	}
	return err
}
