package users

import (
	"cmp"
	"context"
	"maps"
	"slices"
)

// Get returns one user, with the fields of the context c that actor may see. Pass
// [ContextEdit] for every field: the default context leaves many zero, even for
// [System]. Holders of [CapListUsers] also find users in the trash, and get
// [ErrNotFound] for a user who doesn't exist.
//
// For other actors, a hidden user and an unknown one give the same error, unless
// [Visibility.RevealUnknown] is set. That error is ErrNotFound if they may see
// anyone's card, and otherwise [ErrForbidden]. Nobody can find a user by a field
// that is hidden from them.
func (s *Service) Get(ctx context.Context, actor Actor, ref Ref, c Context) (Profile, error) {
	var f faults
	if c.validate(&f); len(f) > 0 {
		return Profile{}, f.err()
	}
	u, err := findVisible(ctx, s.db.reader(ctx), s.policy, actor, ref)
	if err != nil {
		return Profile{}, err
	}
	return s.policy.project(actor, &u, c), nil
}

// GetMany returns the users with the given IDs, as [Service.Get] would, by ID. Those
// who don't exist, or whom actor may not see, are left out. No IDs give no users.
func (s *Service) GetMany(ctx context.Context, actor Actor, ids []int64, c Context) (map[int64]Profile, error) {
	var f faults
	if c.validate(&f); len(f) > 0 {
		return nil, f.err()
	}
	if actor.MustEnrol() {
		return nil, actor.RequireUser()
	}
	profiles := make(map[int64]Profile, len(ids))
	for batch := range slices.Chunk(ids, MaxFilterValues) {
		found, err := s.db.reader(ctx).Users(ctx, Selection{Filter: Filter{IDs: batch}, Limit: len(batch)})
		if err != nil {
			return nil, err
		}
		for i := range found.Users {
			if u := &found.Users[i]; s.policy.visibleFields(actor, u) != 0 {
				profiles[u.ID] = s.policy.project(actor, u, c)
			}
		}
	}
	return profiles, nil
}

// Permissions says what an actor may do to one user, so that a page can leave out
// the controls that would be refused. It is only advice: each call checks again,
// and may still refuse a particular value.
type Permissions struct {
	Edit        Fields // the fields that [Service.Update] may change
	Password    bool   // set their password
	Credentials bool   // list and revoke their sessions and API keys
	Delete      bool   // trash or erase them
	Restore     bool   // bring them back from the trash
	Impersonate bool
}

// Permissions returns what actor may do to a user. It fails as [Service.Get] does.
func (s *Service) Permissions(ctx context.Context, actor Actor, ref Ref) (Permissions, error) {
	u, err := findVisible(ctx, s.db.reader(ctx), s.policy, actor, ref)
	if err != nil {
		return Permissions{}, err
	}
	outranked := s.policy.requireRank(actor, &u) != nil
	p := Permissions{Delete: !outranked && s.policy.mayDelete(actor, &u)}
	if u.Status == StatusTrashed {
		p.Restore = p.Delete
		return p, nil
	}
	p.Impersonate = s.policy.requireImpersonable(actor, &u) == nil && mayAct(&u, s.db.now())
	p.Edit = editableFields(actor, &u)
	p.Credentials = s.policy.requireCredentialAccess(actor, &u) == nil
	p.Password = !outranked && (actor.is(&u) || p.Credentials)
	if outranked {
		p.Edit &^= rankedFields
	}
	if actor.is(&u) {
		p.Edit &^= s.policy.ownFixedFields(actor, &u)
		p.Password = p.Password && s.policy.requireOwnPasswordChange(actor, &u) == nil
	}
	return p, nil
}

// A Role is a named set of capabilities from [Config.Roles].
type Role struct {
	Name         string
	Capabilities []string // sorted; for the top role, every capability that Config names
	Top          bool     // it is [Config.TopRole]
	Default      bool     // it is [Config.DefaultRole]
	Grantable    bool     // the actor who asked may give it to others
}

// Roles returns the configured roles, sorted by name. Anyone who is signed in may
// call it.
func (s *Service) Roles(_ context.Context, actor Actor) ([]Role, error) {
	if err := actor.RequireUser(); err != nil {
		return nil, err
	}
	var roles []Role
	for _, name := range slices.Sorted(maps.Keys(s.policy.roles.byName)) {
		held := s.policy.roles.byName[name]
		roles = append(roles, Role{
			Name:         name,
			Capabilities: slices.Clone(held.capabilities),
			Top:          name == s.cfg.TopRole,
			Default:      name == s.cfg.DefaultRole,
			Grantable:    actor.Can(CapPromoteUsers) && actor.covers(held),
		})
	}
	return roles, nil
}

// Groups returns the names of the groups in use, sorted. It needs [CapListUsers].
func (s *Service) Groups(ctx context.Context, actor Actor) ([]string, error) {
	if err := actor.Require(CapListUsers); err != nil {
		return nil, err
	}
	return s.db.reader(ctx).Groups(ctx)
}

// An EventQuery chooses a page of the audit log.
type EventQuery struct {
	UserID  int64 // if not 0, only the events about this user
	Desc    bool  // newest first
	After   int64 // continue after the event with this ID
	PerPage int   // if 0, DefaultPerPage; at most MaxPerPage
}

// An EventPage is one page of the audit log.
type EventPage struct {
	Items []Event
	More  bool // more events follow the last of Items
}

// Events returns a page of the audit log. To follow the log, pass the last ID that
// you have seen as After; an event with a lower ID never appears later. It requires
// [CapListUsers], and fails with [ErrInvalid] for a faulty query.
func (s *Service) Events(ctx context.Context, actor Actor, q EventQuery) (EventPage, error) {
	if err := actor.Require(CapListUsers); err != nil {
		return EventPage{}, err
	}
	var f faults
	validatePerPage(&f, q.PerPage)
	if q.UserID < 0 {
		f.add("user_id", CodeInvalid, "must be a user's id")
	}
	if q.After < 0 {
		f.add("cursor", CodeInvalid, "must be an event's id")
	}
	if len(f) > 0 {
		return EventPage{}, f.err()
	}
	size := cmp.Or(q.PerPage, DefaultPerPage)
	events, err := s.db.reader(ctx).Events(ctx, EventSelection{UserID: q.UserID, Desc: q.Desc, After: q.After, Limit: size + 1})
	if err != nil {
		return EventPage{}, err
	}
	return EventPage{Items: events[:min(size, len(events))], More: len(events) > size}, nil
}
