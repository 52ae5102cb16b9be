package memory

import (
	"slices"
	"strings"
	"time"

	"github.com/google/uuid"

	"github.com/userkit/userkit/users"
)

// conditions are the parts of a [users.Filter] that are set.
type conditions []func(*row) bool

func (c conditions) pass(r *row) bool {
	for _, met := range c {
		if !met(r) {
			return false
		}
	}
	return true
}

func conditionsOf(f *users.Filter) conditions {
	var c conditions
	add := func(set bool, condition func(*row) bool) {
		if set {
			c = append(c, condition)
		}
	}
	add(f.Search != "", func(r *row) bool { return r.contains(f.Search, f.SearchIn) })
	c = addList(c, f.IDs, func(ids set[int64], r *row) bool { return ids.has(r.user.ID) })
	c = addList(c, f.ExcludeIDs, func(ids set[int64], r *row) bool { return !ids.has(r.user.ID) })
	c = addList(c, f.UUIDs, func(ids set[uuid.UUID], r *row) bool { return ids.has(r.user.UUID) })
	c = addList(c, f.Logins, func(keys set[string], r *row) bool {
		return keys.has(r.keys.Username) || keys.has(r.keys.Email)
	})
	c = addList(c, f.Slugs, func(slugs set[string], r *row) bool { return slugs.has(r.user.Slug) })
	c = addList(c, f.ExternalIDs, func(ids set[string], r *row) bool { return ids.has(r.user.ExternalID) })
	c = addList(c, f.Statuses, func(all set[users.Status], r *row) bool { return all.has(r.user.Status) })
	c = addList(c, f.Roles, func(roles set[string], r *row) bool { return roles.hasAny(r.user.Roles) })
	c = addList(c, f.Groups, func(groups set[string], r *row) bool { return groups.hasAny(r.user.Groups) })
	add(f.Published != nil, func(r *row) bool { return r.user.Published == *f.Published })
	add(f.Guest != nil, func(r *row) bool { return r.user.Guest == *f.Guest })
	add(f.Unclaimed != nil, func(r *row) bool { return r.user.Unclaimed == *f.Unclaimed })
	add(f.EmailVerified != nil, func(r *row) bool { return r.user.EmailVerified == *f.EmailVerified })
	add(f.SecondFactor != nil, func(r *row) bool { return r.user.SecondFactor == *f.SecondFactor })
	add(f.Suspended != nil, func(r *row) bool { return r.user.SuspendedUntil.After(f.SuspendedAt) == *f.Suspended })
	c = addPeriod(c, f.RegisteredFrom, f.RegisteredBefore, func(r *row) time.Time { return r.user.RegisteredAt })
	c = addPeriod(c, f.SeenFrom, f.SeenBefore, func(r *row) time.Time { return r.user.LastSeenAt })
	for _, word := range f.Words {
		c = append(c, func(r *row) bool { return r.contains(word, f.SearchIn) || r.containsJoined(word, f.SearchIn) })
	}
	for key, values := range f.Meta {
		c = addList(c, values, func(values set[string], r *row) bool {
			text, ok := users.MetaText(r.user.Meta[key])
			return ok && values.has(text)
		})
	}
	add(!f.TrashedBefore.IsZero(), func(r *row) bool {
		return !r.user.TrashedAt.IsZero() && r.user.TrashedAt.Before(f.TrashedBefore)
	})
	add(!f.IdleSince.IsZero(), func(r *row) bool {
		return r.user.RegisteredAt.Before(f.IdleSince) && r.user.LastSeenAt.Before(f.IdleSince)
	})
	for _, h := range f.Holdings {
		c = append(c, holds(h))
	}
	return c
}

func addList[T comparable](c conditions, list []T, met func(set[T], *row) bool) conditions {
	if len(list) == 0 {
		return c
	}
	values := setOf(list)
	return append(c, func(r *row) bool { return met(values, r) })
}

func addPeriod(c conditions, from, before time.Time, timeOf func(*row) time.Time) conditions {
	if from.IsZero() && before.IsZero() {
		return c
	}
	return append(c, func(r *row) bool {
		at := timeOf(r)
		return !at.Before(from) && (before.IsZero() || at.Before(before))
	})
}

func holds(h users.Holding) func(*row) bool {
	roles, capabilities := setOf(h.Roles), setOf(h.ExtraCapabilities)
	return func(r *row) bool {
		return h.Published && r.user.Published ||
			h.MinLevel > 0 && r.user.Level >= h.MinLevel ||
			roles.hasAny(r.user.Roles) || capabilities.hasAny(r.user.ExtraCapabilities)
	}
}

func (r *row) contains(term string, in users.Fields) bool {
	return in.Has(users.FieldUsername) && strings.Contains(r.keys.Username, term) ||
		in.Has(users.FieldName) && strings.Contains(r.keys.Name, term) ||
		in.Has(users.FieldEmail) && strings.Contains(r.keys.Email, term) ||
		in.Has(users.FieldFirstName) && strings.Contains(r.keys.FullName, term) ||
		in.Has(users.FieldExternalID) && strings.Contains(r.keys.ExternalID, term)
}

func (r *row) containsJoined(word string, in users.Fields) bool {
	return in.Has(users.FieldUsername) && strings.Contains(r.keys.JoinedUsername, word) ||
		in.Has(users.FieldName) && strings.Contains(r.keys.JoinedName, word) ||
		in.Has(users.FieldEmail) && strings.Contains(r.keys.JoinedEmail, word) ||
		in.Has(users.FieldFirstName) && strings.Contains(r.keys.JoinedFullName, word) ||
		in.Has(users.FieldExternalID) && strings.Contains(r.keys.JoinedExternalID, word)
}

// A set holds its values in a list while comparing is faster than hashing.
type set[T comparable] struct {
	few  []T
	many map[T]bool
}

func setOf[T comparable](list []T) set[T] {
	if len(list) <= 8 {
		return set[T]{few: list}
	}
	many := make(map[T]bool, len(list))
	for _, value := range list {
		many[value] = true
	}
	return set[T]{many: many}
}

func (s set[T]) has(value T) bool {
	if s.many != nil {
		return s.many[value]
	}
	return slices.Contains(s.few, value)
}

func (s set[T]) hasAny(values []T) bool { return slices.ContainsFunc(values, s.has) }
