package memory

import (
	"cmp"
	"context"
	"fmt"

	"github.com/google/uuid"

	"github.com/userkit/userkit/users"
)

var errNoUser = fmt.Errorf("memory: user: %w", users.ErrNotFound)

func (s *state) User(ctx context.Context, ref users.Ref) (users.User, error) {
	if err := ctx.Err(); err != nil {
		return users.User{}, err
	}
	var r *row
	switch {
	case ref.ID != 0:
		r = s.withID(ref.ID)
	case ref.UUID != uuid.Nil:
		r = s.withUUID(ref.UUID)
	case ref.Login != "":
		if r = s.holder(byUsername, ref.Login); r == nil {
			r = s.holder(byEmail, ref.Login)
		}
	case ref.Slug != "":
		r = s.holder(bySlug, ref.Slug)
	default:
		r = s.holder(byExternalID, ref.ExternalID)
	}
	if r == nil {
		return users.User{}, errNoUser
	}
	return r.user.Clone(), nil
}

func (s *state) Groups(ctx context.Context) ([]string, error) {
	var groups []string
	rest := s.labels.where(func(item labelled) int { return cmp.Compare(item.label.kind, labelGroup) })
	for rest.len() > 0 {
		unseen := rest
		rest = span[labelled]{}
		for item := range unseen.ascending() {
			if !item.row.trashed() {
				groups = append(groups, item.label.name)
				rest = unseen.behind(s.withLabel(item.label), false)
				break
			}
		}
	}
	return groups, ctx.Err()
}

func (t *tx) InsertUsers(ctx context.Context, list []users.User) error {
	if err := ctx.Err(); err != nil {
		return err
	}
	for _, u := range list {
		if t.withID(u.ID) != nil {
			return taken(&u, "id")
		}
		if err := t.replace(nil, newRow(u)); err != nil {
			return err
		}
	}
	return nil
}

func (t *tx) UpdateUser(ctx context.Context, u users.User) error {
	if err := ctx.Err(); err != nil {
		return err
	}
	old := t.withID(u.ID)
	if old == nil {
		return errNoUser
	}
	return t.replace(old, newRow(u))
}

func (t *tx) DeleteUser(ctx context.Context, id int64) error {
	if err := ctx.Err(); err != nil {
		return err
	}
	if old := t.withID(id); old != nil {
		t.unlink(old)
		t.dropBelongings(id)
		t.dropAddresses(id)
	}
	return nil
}

// replace puts r in the place of old, which is nil for a new user.
func (t *tx) replace(old, r *row) error {
	if err := t.checkUnique(old, r); err != nil {
		return err
	}
	if old != nil {
		t.unlink(old)
	}
	for i := range t.indexes {
		t.indexes[i].put(t.owner, r)
	}
	for _, l := range labelsOf(&r.user) {
		t.labels.put(t.owner, labelled{l, r})
	}
	return nil
}

func (t *tx) unlink(r *row) {
	for i := range t.indexes {
		t.indexes[i].remove(t.owner, r)
	}
	for _, l := range labelsOf(&r.user) {
		t.labels.remove(t.owner, labelled{l, r})
	}
}

var uniqueKeys = []struct {
	index index
	field string
}{{byUsername, "username"}, {byEmail, "email"}, {bySlug, "slug"}, {byExternalID, "external id"}}

func (s *state) checkUnique(old, r *row) error {
	if other := s.withUUID(r.user.UUID); other != nil && other != old {
		return taken(&r.user, "uuid")
	}
	if r.trashed() {
		return nil
	}
	for _, unique := range uniqueKeys {
		if other := s.holder(unique.index, unique.index.key(r)); other != nil && other != old {
			return taken(&r.user, unique.field)
		}
	}
	return nil
}

func taken(u *users.User, field string) error {
	return fmt.Errorf("memory: the %s of user %d is taken: %w", field, u.ID, users.ErrConflict)
}
