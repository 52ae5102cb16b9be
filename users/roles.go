package users

import (
	"context"
	"maps"
	"slices"
)

// The capabilities that the library checks. Hosts add their own in
// [Config.Roles], and check them with [Actor.Can].
const (
	// CapListUsers reads every user in full, and the audit log.
	CapListUsers = "list_users"
	// CapCreateUsers creates, invites and imports users.
	CapCreateUsers = "create_users"
	// CapEditUsers changes others' profiles and credentials, and anyone's status,
	// external id, and whether they are published or verified.
	CapEditUsers = "edit_users"
	// CapDeleteUsers trashes, restores and erases users.
	CapDeleteUsers = "delete_users"
	// CapPromoteUsers changes roles, groups, extra capabilities and level.
	CapPromoteUsers = "promote_users"
)

// A Role is a named set of capabilities from [Config.Roles].
type Role struct {
	Name         string
	Capabilities []string // sorted; for the top role, all that Config names
	Top          bool     // it is [Config.TopRole]
	Default      bool     // it is [Config.DefaultRole]
	Grantable    bool     // the actor who asked may give it to others
}

// Roles returns the roles, by name, to anyone who is signed in.
func (s *Service) Roles(_ context.Context, actor Actor) ([]Role, error) {
	if actor.IsAnonymous() {
		return nil, errSignIn()
	}
	var roles []Role
	for _, name := range slices.Sorted(maps.Keys(s.roles.byName)) {
		held := s.roles.byName[name]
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

// powers is all that somebody holds. Its slice is shared, and never changed.
type powers struct {
	all          bool // the top role's: capabilities that nobody has named yet, too
	capabilities []string
	level        int
}

func (p powers) can(capability string) bool {
	_, found := slices.BinarySearch(p.capabilities, capability)
	return found || p.all
}

func (p powers) covers(other powers) bool {
	if other.level > p.level || other.all && !p.all {
		return false
	}
	return !slices.ContainsFunc(other.capabilities, func(c string) bool { return !p.can(c) })
}

// narrowed keeps only the given capabilities, which are sorted.
func (p powers) narrowed(to []string) powers {
	kept := slices.DeleteFunc(slices.Clone(to), func(c string) bool { return !p.can(c) })
	return powers{capabilities: kept, level: p.level}
}

// A roleBook turns what is stored about a user into powers.
type roleBook struct {
	byName map[string]powers
	levels map[string]int
}

func newRoleBook(cfg *Config) *roleBook {
	book := &roleBook{byName: map[string]powers{}, levels: cfg.Levels}
	named := []string{CapListUsers, CapCreateUsers, CapEditUsers, CapDeleteUsers, CapPromoteUsers}
	named = slices.AppendSeq(named, maps.Keys(cfg.Levels))
	for name, capabilities := range cfg.Roles {
		book.byName[name] = powers{capabilities: sortedSet(capabilities)}
		named = append(named, capabilities...)
	}
	top := powers{all: true, capabilities: sortedSet(named)}
	if len(cfg.Levels) == 0 {
		top.level = cfg.TopLevel
	}
	book.byName[cfg.TopRole] = top
	return book
}

// powersOf ignores a stored role that Config no longer has.
func (b *roleBook) powersOf(u *User) powers {
	if len(u.Roles) == 1 && len(u.ExtraCapabilities) == 0 && u.Level == 0 {
		return b.byName[u.Roles[0]]
	}
	held := powers{level: u.Level}
	capabilities := slices.Clone(u.ExtraCapabilities)
	for _, role := range u.Roles {
		held.all, held.level = held.all || b.byName[role].all, max(held.level, b.byName[role].level)
		capabilities = append(capabilities, b.byName[role].capabilities...)
	}
	for capability, threshold := range b.levels {
		if u.Level >= threshold {
			capabilities = append(capabilities, capability)
		}
	}
	held.capabilities = sortedSet(capabilities)
	return held
}

// holding describes, for the store, those who hold any of the capabilities.
func (b *roleBook) holding(capabilities []string) Holding {
	holding := Holding{ExtraCapabilities: capabilities}
	for name, held := range b.byName {
		if slices.ContainsFunc(capabilities, held.can) {
			holding.Roles = append(holding.Roles, name)
		}
	}
	slices.Sort(holding.Roles)
	for _, capability := range capabilities {
		if threshold, ok := b.levels[capability]; ok && (holding.MinLevel == 0 || threshold < holding.MinLevel) {
			holding.MinLevel = threshold
		}
	}
	return holding
}

// sortedSet returns a sorted copy of names without repeats, or nil.
func sortedSet(names []string) []string {
	if len(names) == 0 {
		return nil
	}
	set := slices.Clone(names)
	slices.Sort(set)
	return slices.Compact(set)
}
