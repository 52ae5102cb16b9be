package users

import (
	"context"
	"errors"
	"slices"
)

// A Profile is a user as one actor may see them. Fields outside Shown are zero,
// so test Shown to tell a hidden field from an empty one. Only Version is set
// in every Context, if the actor may see it, so that any read can lead to a
// conditional write.
type Profile struct {
	User

	// Capabilities are all that the user holds, by role, by level and extra.
	Capabilities []string

	Shown Fields
}

// A Context says how much of a user a read is for. It never shows more than the
// actor may see. The zero Context is ContextView.
type Context string

// The contexts. Each has the fields of the one before it.
const (
	// ContextEmbed has the id, UUID, name, slug, URL, description and avatar.
	ContextEmbed Context = "embed"
	// ContextView adds the location and the public keys of meta, and for oneself
	// and staff the username, roles, groups and capabilities.
	ContextView Context = "view"
	// ContextEdit has everything, for oneself and staff.
	ContextEdit Context = "edit"
)

// Which fields each context has, and which of them a card shows. Oneself and
// staff see them all.
const (
	embedFields = FieldID | FieldUUID | FieldName | FieldSlug | FieldURL | FieldDescription | FieldAvatar
	cardFields  = embedFields | FieldLocation | FieldMeta
	viewFields  = cardFields | FieldUsername | FieldRoles | FieldGroups | FieldCapabilities
)

func (c Context) fields() Fields {
	switch c {
	case ContextEmbed:
		return embedFields
	case ContextView, "":
		return viewFields
	case ContextEdit:
		return allFields
	}
	return 0
}

func (c Context) validate(f *faults) {
	if c.fields() == 0 {
		f.add("context", CodeInvalid, "must be embed, view or edit")
	}
}

func (s *Service) publicFields() Fields { return cardFields | s.cfg.Visibility.Fields }

// seesAllOf is true of oneself and of staff.
func (a Actor) seesAllOf(u *User) bool { return a.is(u) || a.Can(CapListUsers) }

// visibleFields is none if actor may not know that u exists.
func (s *Service) visibleFields(actor Actor, u *User) Fields {
	switch {
	case actor.seesAllOf(u):
		return allFields
	case s.seesCard(actor, u):
		return s.publicFields()
	}
	return 0
}

func (s *Service) seesCard(actor Actor, u *User) bool {
	if u.Status != StatusActive {
		return false
	}
	if cards := s.cfg.Visibility.Cards; cards == CardsAll || cards == CardsPublished && u.Published {
		return true
	}
	return slices.ContainsFunc(s.peersSeenBy(actor), s.roles.powersOf(u).can)
}

// peersSeenBy returns the capabilities whose holders' cards actor may see.
func (s *Service) peersSeenBy(actor Actor) []string {
	var seen []string
	for _, peers := range s.cfg.Visibility.Peers {
		if actor.Can(peers.Viewer) {
			seen = append(seen, peers.Seen)
		}
	}
	return sortedSet(seen)
}

func (s *Service) seesAnyCards(actor Actor) bool {
	return s.cfg.Visibility.Cards != CardsNone || len(s.peersSeenBy(actor)) > 0
}

// project returns what actor may see of u. The profile shares u's memory.
func (s *Service) project(actor Actor, u *User, c Context) Profile {
	visible := s.visibleFields(actor, u)
	p := s.profile(u, visible&c.fields(), c == ContextEdit && actor.seesAllOf(u))
	if visible.Has(FieldVersion) {
		p.Version = u.Version
	}
	return p
}

// whole is all of u, for whoever has just supplied or proved it.
func (s *Service) whole(u *User) Profile { return s.profile(u, allFields, true) }

// written is the answer to a write: what actor may see, and at least whom it was.
func (s *Service) written(actor Actor, u *User) Profile {
	return s.profile(u, s.visibleFields(actor, u)|FieldID|FieldUUID, actor.seesAllOf(u))
}

func (s *Service) profile(u *User, shown Fields, privateMeta bool) Profile {
	p := Profile{Shown: shown}
	copyFields(&p.User, u, shown)
	if !privateMeta {
		p.Meta = p.Meta.only(s.cfg.Visibility.MetaKeys)
	}
	if shown.Has(FieldCapabilities) {
		p.Capabilities = slices.Clone(s.roles.powersOf(u).capabilities)
	}
	return p
}

// Get returns one user, as far as actor may see them. Staff also find users in
// the trash.
//
// Staff get [ErrNotFound] for a user who doesn't exist. Others get the same
// answer for one who is hidden as for one who doesn't exist, unless
// [Visibility.RevealUnknown] is set: ErrNotFound if they may see anyone's card,
// else [ErrForbidden]. Nobody finds a user by a field that is hidden from them.
func (s *Service) Get(ctx context.Context, actor Actor, ref Ref, c Context) (Profile, error) {
	var f faults
	if c.validate(&f); len(f) > 0 {
		return Profile{}, f.err()
	}
	u, err := s.findVisible(ctx, s.reader(ctx), actor, ref)
	if err != nil {
		return Profile{}, err
	}
	return s.project(actor, &u, c), nil
}

func (s *Service) findVisible(ctx context.Context, r Reader, actor Actor, ref Ref) (User, error) {
	u, found, err := lookUp(ctx, r, ref)
	if err != nil || found && s.visibleFields(actor, &u).Has(ref.fields()) {
		return u, err
	}
	switch reveal := s.cfg.Visibility.RevealUnknown; {
	case ref == Ref{} && actor.IsAnonymous():
		return User{}, errSignIn()
	case reveal && (!found || u.Status == StatusTrashed), !reveal && s.seesAnyCards(actor), actor.Can(CapListUsers):
		return User{}, errNoUser()
	}
	return User{}, actor.need(CapListUsers)
}

// fields is what one must see of a user to find them by r.
func (r Ref) fields() Fields {
	switch {
	case r.Login != "":
		return FieldUsername | FieldEmail
	case r.ExternalID != "":
		return FieldExternalID
	}
	return FieldID
}

func lookUp(ctx context.Context, r Reader, ref Ref) (u User, found bool, err error) {
	ref = ref.forStore()
	if ref == (Ref{}) {
		return User{}, false, nil
	}
	if ref != ByID(ref.ID) && ref != ByUUID(ref.UUID) && ref != ByLogin(ref.Login) &&
		ref != BySlug(ref.Slug) && ref != ByExternalID(ref.ExternalID) {
		return User{}, false, refuse(ErrInvalid, "a Ref must name a user by one key only")
	}
	u, err = r.User(ctx, ref)
	if errors.Is(err, ErrNotFound) {
		return User{}, false, nil
	}
	return u, err == nil, err
}

func errNoUser() *Error { return refuse(ErrNotFound, "there is no such user") }
