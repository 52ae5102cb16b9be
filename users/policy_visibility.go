package users

import (
	"maps"
	"slices"

	"github.com/userkit/userkit/users/internal/lists"
)

// seesAllOf is true for the user themselves and for staff.
func seesAllOf(actor Actor, u *User) bool { return actor.is(u) || actor.Can(CapListUsers) }

// publicFields returns the fields of a card.
func (p *policy) publicFields() Fields { return cardFields | p.cfg.Visibility.Fields }

// visibleFields returns no field if actor may not know that u exists.
func (p *policy) visibleFields(actor Actor, u *User) Fields {
	switch {
	case seesAllOf(actor, u):
		return allFields
	case p.seesCard(actor, u):
		return p.publicFields()
	}
	return 0
}

// hasCard reports whether u has a public profile, for whoever may see one.
func (p *policy) hasCard(u *User) bool { return u.Status == StatusActive && !p.isUnclaimed(u) }

// cardsFor returns Visibility.Cards as it applies to actor, which is never CardsSignedIn.
func (p *policy) cardsFor(actor Actor) Cards {
	switch cards := p.cfg.Visibility.Cards; {
	case cards != CardsSignedIn:
		return cards
	case actor.RequireUser() == nil && !actor.who.user.Guest:
		return CardsAll
	}
	return CardsNone
}

func (p *policy) seesCard(actor Actor, u *User) bool {
	if !p.hasCard(u) {
		return false
	}
	if cards := p.cardsFor(actor); cards == CardsAll || cards == CardsPublished && u.Published {
		return true
	}
	return slices.ContainsFunc(p.peersSeenBy(actor), p.roles.powersOf(u).can)
}

// peersSeenBy returns the capabilities whose holders' cards actor may see.
func (p *policy) peersSeenBy(actor Actor) []string {
	var seen []string
	for _, peers := range p.cfg.Visibility.Peers {
		if actor.Can(peers.Viewer) {
			seen = append(seen, peers.Seen)
		}
	}
	return lists.SortedSet(seen)
}

func (p *policy) seesAnyCards(actor Actor) bool {
	return p.cardsFor(actor) != CardsNone || len(p.peersSeenBy(actor)) > 0
}

// requireVisible checks that actor may find a user by ref. u is zero if there is
// no such user.
func (p *policy) requireVisible(actor Actor, ref Ref, u *User) error {
	found := u.ID != 0
	switch reveal := p.cfg.Visibility.RevealUnknown; {
	case actor.MustEnrol():
		return actor.RequireUser()
	case found && p.visibleFields(actor, u).Has(ref.fields()):
		return nil
	case ref == Ref{} && actor.IsAnonymous():
		return errSignIn()
	case reveal && (!found || u.Status == StatusTrashed), !reveal && p.seesAnyCards(actor), actor.Can(CapListUsers):
		return errNoUser()
	}
	return actor.Require(CapListUsers)
}

// project returns what actor may see of u in a context. The profile shares u's memory.
func (p *policy) project(actor Actor, u *User, c Context) Profile {
	visible := p.visibleFields(actor, u)
	profile := p.profile(actor, u, visible&c.fields(), c == ContextEdit && seesAllOf(actor, u))
	if visible.Has(FieldVersion) {
		profile.Version = u.Version
	}
	return profile
}

// fullProfile returns every field of u, for a caller who has just supplied them
// or proved to be u. Of the meta it has what actor may see in their own profile.
func (p *policy) fullProfile(actor Actor, u *User) Profile {
	return p.profile(actor, u, allFields, true)
}

// profileForMailbox returns u for somebody who has proved only their mailbox. A
// suspension is told only after the second factor.
func (p *policy) profileForMailbox(u *User) Profile {
	profile := p.fullProfile(Actor{}, u)
	if u.SecondFactor {
		copyFields(&profile.User, &User{}, suspensionFields)
		profile.Shown &^= suspensionFields
	}
	return profile
}

// profileAfterWrite is the result of a write: what actor may see of u, and at
// least the IDs that say who was changed.
func (p *policy) profileAfterWrite(actor Actor, u *User) Profile {
	return p.profile(actor, u, p.visibleFields(actor, u)|FieldID|FieldUUID, seesAllOf(actor, u))
}

func (p *policy) profile(actor Actor, u *User, shown Fields, privateMeta bool) Profile {
	profile := Profile{Shown: shown}
	copyFields(&profile.User, u, shown)
	if profile.PendingEmail != "" && !p.clock().Before(u.PendingEmailExpiresAt) {
		copyFields(&profile.User, &User{}, FieldPendingEmail)
	}
	if (!profile.SuspendedUntil.IsZero() || profile.SuspensionReason != "") && !u.isSuspendedAt(p.clock()) {
		copyFields(&profile.User, &User{}, suspensionFields)
	}
	if !privateMeta {
		profile.Meta = profile.Meta.only(p.cfg.Visibility.MetaKeys)
	} else if hidden := p.hiddenMetaKeys(actor); len(hidden) > 0 {
		profile.Meta = profile.Meta.only(lists.Without(slices.Collect(maps.Keys(profile.Meta)), hidden...))
	}
	if shown.Has(FieldCapabilities) {
		profile.Capabilities = slices.Clone(p.roles.powersOf(u).capabilities)
	}
	return profile
}
