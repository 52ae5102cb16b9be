package users

import (
	"bytes"
	"cmp"
	"errors"
	"strconv"

	"github.com/google/uuid"
)

// lookUpNames asks the store about a whole batch with one query for each kind of name.
func (p *importPass) lookUpNames(batch []checkedRow) error {
	clear(p.holders)
	var ids, uuids, logins, slugs, externalIDs Filter
	for i := range batch {
		u := p.newUser(&batch[i])
		u.Slug = p.slugFor(&u)
		if p.cfg.PinExternalID {
			u.ExternalID = cmp.Or(u.ExternalID, u.Username)
		}
		for _, name := range append(uniqueNames(&u, nameFields), givenIDs(&u)...) {
			p.holders[name.ref] = 0
			switch ref := name.ref; {
			case ref.Login != "":
				logins.Logins = append(logins.Logins, ref.Login)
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
		found, err := p.tx.Users(p.ctx, Selection{Filter: filter, Limit: count})
		if err != nil {
			return err
		}
		for i := range found.Users {
			u := &found.Users[i]
			p.assign(u, u.ID)
			p.holders[ByID(u.ID)], p.holders[ByUUID(u.UUID)] = u.ID, u.ID
		}
	}
	return nil
}

func givenIDs(u *User) []uniqueName {
	var names []uniqueName
	if u.ID != 0 {
		names = append(names, uniqueName{FieldID, ByID(u.ID)})
	}
	if u.UUID != uuid.Nil {
		names = append(names, uniqueName{FieldUUID, ByUUID(u.UUID)})
	}
	return names
}

// match returns the existing user that a row stands for, and by which fields.
func (p *importPass) match(u *User) (id int64, by Fields, err error) {
	ambiguous := false
	for _, name := range append(uniqueNames(u, nameFields&^FieldSlug), givenIDs(&User{UUID: u.UUID})...) {
		holder, err := p.holder(name.ref)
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
	if p.cfg.DistinctIDs {
		if taken, err := p.taken(&User{ID: u.ID, ExternalID: strconv.FormatInt(u.ID, 10)}, FieldExternalID); err != nil || taken != 0 {
			return cmp.Or(err, errTaken(FieldID))
		}
	}
	if u.ID > p.usedIDs {
		return nil
	}
	if holder, err := p.holder(ByID(u.ID)); err != nil || holder != 0 {
		return cmp.Or(err, errTaken(FieldID))
	}
	own := tombstone(u)
	erased, _, err := p.tx.Credential(p.ctx, own.Kind, own.Key)
	switch {
	case errors.Is(err, ErrNotFound):
		return nil
	case err == nil && !bytes.Equal(erased.Data, own.Data):
		return invalid("id", CodeTaken, "belonged to a user who was erased, and ids are never reused")
	}
	return err
}
