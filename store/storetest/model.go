package storetest

import (
	"cmp"
	"maps"
	"net/netip"
	"slices"
	"strings"
	"time"

	"github.com/userkit/userkit/users"
)

// A model is the contract at its plainest: maps, which every question scans.
type model struct {
	users       map[int64]*modelUser
	credentials map[credentialKey]users.Credential
	blobs       map[blobKey]users.Blob
	counters    map[string]users.Counter
	events      map[int64]users.Event
	sequences   map[users.Sequence]int64
}

type modelUser struct {
	users.User
	keys      users.MatchKeys
	positions map[users.Order]users.Position
}

type credentialKey struct{ kind, key string }

type blobKey struct {
	userID int64
	name   string
}

var (
	firstOrders = []users.Order{
		"", users.OrderID, users.OrderUsername, users.OrderName, users.OrderEmail,
		users.OrderSlug, users.OrderURL, users.OrderRegistered,
	}
	sequences = []users.Sequence{users.SequenceUsers, users.SequenceEvents}
)

func newModel() *model {
	return &model{
		map[int64]*modelUser{}, map[credentialKey]users.Credential{}, map[blobKey]users.Blob{},
		map[string]users.Counter{}, map[int64]users.Event{}, map[users.Sequence]int64{},
	}
}

func (m *model) clone() *model {
	return &model{
		maps.Clone(m.users), maps.Clone(m.credentials), maps.Clone(m.blobs),
		maps.Clone(m.counters), maps.Clone(m.events), maps.Clone(m.sequences),
	}
}

// keepTimes makes times what a store gives back.
func keepTimes(times ...*time.Time) {
	for _, t := range times {
		*t = time.UnixMicro(t.UnixMicro()).UTC()
	}
}

// kept returns a copy of s as a store gives it back.
func kept[E any](s []E) []E { return append([]E(nil), s...) }

func (m *model) putUser(u users.User) {
	u = u.Clone()
	u.Roles, u.Groups, u.ExtraCapabilities = kept(u.Roles), kept(u.Groups), kept(u.ExtraCapabilities)
	keepTimes(&u.RegisteredAt, &u.UpdatedAt, &u.LastSeenAt, &u.TrashedAt, &u.PendingEmailExpiresAt, &u.SuspendedUntil)
	positions := map[users.Order]users.Position{}
	for _, order := range slices.Concat(firstOrders, laterOrders) {
		positions[order] = users.PositionOf(&u, order)
	}
	m.users[u.ID] = &modelUser{u, users.MatchKeysOf(&u), positions}
}

func (m *model) deleteUser(id int64) {
	if m.users[id] == nil {
		return
	}
	delete(m.users, id)
	for _, e := range m.events {
		if cmp.Or(e.ImpersonatorID, e.ActorID, e.UserID) == id {
			e.Addr = netip.Addr{}
			m.events[e.ID] = e
		}
	}
	maps.DeleteFunc(m.credentials, func(_ credentialKey, c users.Credential) bool { return c.UserID == id })
	maps.DeleteFunc(m.blobs, func(key blobKey, _ users.Blob) bool { return key.userID == id })
}

func (m *model) putCredentials(list []users.Credential) {
	for _, c := range list {
		c.Data = kept(c.Data)
		keepTimes(&c.CreatedAt, &c.UsedAt, &c.ExpiresAt)
		m.credentials[credentialKey{c.Kind, c.Key}] = c
	}
}

func (m *model) putBlob(b users.Blob) {
	key := blobKey{b.UserID, b.Name}
	b.Data = kept(b.Data)
	if m.blobs[key] = b; b.Data == nil {
		delete(m.blobs, key)
	}
}

func (m *model) putCounter(c users.Counter) {
	keepTimes(&c.UpdatedAt, &c.ExpiresAt)
	if m.counters[c.Key] = c; c.Count == 0 {
		delete(m.counters, c.Key)
	}
}

func (m *model) putEvent(e users.Event) {
	e.Fields = kept(e.Fields)
	keepTimes(&e.At)
	m.events[e.ID] = e
}

func (m *model) purge(p users.Purge) {
	expired := func(at time.Time) bool { return !p.ExpiredBy.IsZero() && !at.IsZero() && at.Compare(p.ExpiredBy) <= 0 }
	maps.DeleteFunc(m.credentials, func(_ credentialKey, c users.Credential) bool { return expired(c.ExpiresAt) })
	maps.DeleteFunc(m.counters, func(_ string, c users.Counter) bool { return expired(c.ExpiresAt) })
	maps.DeleteFunc(m.events, func(_ int64, e users.Event) bool { return e.At.Before(p.EventsBefore) })
}

func (m *model) ids() []int64 { return slices.Sorted(maps.Keys(m.users)) }

// user returns the user that ref names, or nil.
func (m *model) user(ref users.Ref) *modelUser {
	for _, u := range m.users {
		if ref.ID == u.ID || ref.UUID == u.UUID {
			return u
		}
		named := ref.Login != "" && (ref.Login == u.keys.Username || ref.Login == u.keys.Email) ||
			ref.Slug != "" && ref.Slug == u.Slug ||
			ref.ExternalID != "" && ref.ExternalID == u.ExternalID
		if named && u.Status != users.StatusTrashed {
			return u
		}
	}
	return nil
}

func (m *model) groups() []string {
	var groups []string
	for _, u := range m.users {
		if u.Status != users.StatusTrashed {
			groups = append(groups, u.Groups...)
		}
	}
	slices.Sort(groups)
	return slices.Compact(groups)
}

// matches returns those who pass f, in no order.
func (m *model) matches(f users.Filter) []*modelUser {
	return slices.DeleteFunc(slices.Collect(maps.Values(m.users)), func(u *modelUser) bool {
		return !u.isListedBy(&f) || !u.isDescribedBy(&f) || !u.meetsLaterConditions(&f)
	})
}

// listed is true if list is empty or has any of the values.
func listed[T comparable](list []T, values ...T) bool { return len(list) == 0 || overlap(list, values) }

func overlap[T comparable](list, values []T) bool {
	return slices.ContainsFunc(values, func(value T) bool { return slices.Contains(list, value) })
}

func (u *modelUser) isListedBy(f *users.Filter) bool {
	return listed(f.IDs, u.ID) && !slices.Contains(f.ExcludeIDs, u.ID) && listed(f.UUIDs, u.UUID) &&
		listed(f.Logins, u.keys.Username, u.keys.Email) && listed(f.Slugs, u.Slug) &&
		listed(f.ExternalIDs, u.ExternalID) && listed(f.Statuses, u.Status) &&
		listed(f.Roles, u.Roles...) && listed(f.Groups, u.Groups...)
}

func (u *modelUser) isDescribedBy(f *users.Filter) bool {
	return (f.Published == nil || *f.Published == u.Published) &&
		(f.Guest == nil || *f.Guest == u.Guest) &&
		(f.TrashedBefore.IsZero() || !u.TrashedAt.IsZero() && u.TrashedAt.Before(f.TrashedBefore)) &&
		(f.IdleSince.IsZero() || u.RegisteredAt.Before(f.IdleSince) && u.LastSeenAt.Before(f.IdleSince)) &&
		(f.Search == "" || u.isFoundBy(f.Search, f.SearchIn)) &&
		!slices.ContainsFunc(f.Holdings, func(h users.Holding) bool { return !u.meets(h) })
}

func (u *modelUser) meetsLaterConditions(f *users.Filter) bool {
	is := func(wanted *bool, value bool) bool { return wanted == nil || *wanted == value }
	within := func(from, at, before time.Time) bool {
		return at.Compare(from) >= 0 && (before.IsZero() || at.Before(before))
	}
	for key, values := range f.Meta {
		if text, ok := users.MetaText(u.Meta[key]); len(values) > 0 && (!ok || !slices.Contains(values, text)) {
			return false
		}
	}
	return is(f.Unclaimed, u.Unclaimed) && is(f.EmailVerified, u.EmailVerified) && is(f.SecondFactor, u.SecondFactor) &&
		is(f.Suspended, u.SuspendedUntil.After(f.SuspendedAt)) &&
		within(f.RegisteredFrom, u.RegisteredAt, f.RegisteredBefore) && within(f.SeenFrom, u.LastSeenAt, f.SeenBefore) &&
		!slices.ContainsFunc(f.Words, func(word string) bool { return !u.hasWord(word, f.SearchIn) })
}

func (u *modelUser) hasWord(word string, in users.Fields) bool {
	k := &u.keys
	return u.isFoundBy(word, in) || inChosenKey(word, in, k.JoinedUsername, k.JoinedEmail, k.JoinedName, k.JoinedFullName, k.JoinedExternalID)
}

func (u *modelUser) meets(h users.Holding) bool {
	return overlap(h.Roles, u.Roles) || overlap(h.ExtraCapabilities, u.ExtraCapabilities) ||
		h.MinLevel > 0 && u.Level >= h.MinLevel || h.Published && u.Published
}

var searchFields = []users.Fields{
	users.FieldUsername, users.FieldEmail, users.FieldName, users.FieldFirstName, users.FieldExternalID,
}

func (u *modelUser) isFoundBy(term string, in users.Fields) bool {
	return inChosenKey(term, in, u.keys.Username, u.keys.Email, u.keys.Name, u.keys.FullName, u.keys.ExternalID)
}

// inChosenKey takes a key for each of searchFields.
func inChosenKey(term string, in users.Fields, keys ...string) bool {
	for i, key := range keys {
		if in.Has(searchFields[i]) && strings.Contains(key, term) {
			return true
		}
	}
	return false
}

func comparePositions(a, b users.Position, desc bool) int {
	if desc {
		a, b = b, a
	}
	return cmp.Or(strings.Compare(a.Key, b.Key), a.Time.Compare(b.Time), cmp.Compare(a.ID, b.ID))
}

func sortUsers(list []*modelUser, order users.Order, desc bool) {
	slices.SortFunc(list, func(a, b *modelUser) int {
		return comparePositions(a.positions[order], b.positions[order], desc)
	})
}

// pageOf answers sel, given all that pass its filter in its order.
func pageOf(sorted []*modelUser, sel users.Selection) users.Selected {
	var want users.Selected
	if sel.Count {
		want.Total = len(sorted)
	}
	for sel.After != nil && len(sorted) > 0 && comparePositions(sorted[0].positions[sel.OrderBy], *sel.After, sel.Desc) <= 0 {
		sorted = sorted[1:]
	}
	sorted = sorted[min(sel.Offset, len(sorted)):]
	for _, u := range sorted[:min(sel.Limit, len(sorted))] {
		want.Users = append(want.Users, u.User)
	}
	return want
}

// scan returns the records that pass, in order, up to a limit unless that is 0.
func scan[K comparable, T any](records map[K]T, passes func(T) bool, compare func(a, b T) int, limit int) []T {
	list := slices.DeleteFunc(slices.SortedFunc(maps.Values(records), compare), func(r T) bool { return !passes(r) })
	if limit > 0 && len(list) > limit {
		return list[:limit]
	}
	return list
}

func (m *model) selectCredentials(sel users.CredentialSelection) []users.Credential {
	compare := func(a, b users.Credential) int { return cmp.Or(cmp.Compare(a.Kind, b.Kind), cmp.Compare(a.Key, b.Key)) }
	return scan(m.credentials, func(c users.Credential) bool {
		return listed(sel.UserIDs, c.UserID) && (sel.Kind == "" || sel.Kind == c.Kind) &&
			compare(c, users.Credential{Kind: sel.AfterKind, Key: sel.AfterKey}) > 0
	}, compare, sel.Limit)
}

func (m *model) selectBlobs(sel users.BlobSelection) []users.Blob {
	compare := func(a, b users.Blob) int { return cmp.Or(cmp.Compare(a.UserID, b.UserID), cmp.Compare(a.Name, b.Name)) }
	return scan(m.blobs, func(b users.Blob) bool {
		return (sel.UserID == 0 || sel.UserID == b.UserID) && (sel.Name == "" || sel.Name == b.Name) &&
			compare(b, users.Blob{UserID: sel.AfterUserID, Name: sel.AfterName}) > 0
	}, compare, sel.Limit)
}

func (m *model) selectCounters(sel users.CounterSelection) []users.Counter {
	return scan(m.counters,
		func(c users.Counter) bool { return listed(sel.Keys, c.Key) && c.Key > sel.After },
		func(a, b users.Counter) int { return cmp.Compare(a.Key, b.Key) }, sel.Limit)
}

func (m *model) selectEvents(sel users.EventSelection) []users.Event {
	compare := func(a, b users.Event) int {
		return comparePositions(users.Position{ID: a.ID}, users.Position{ID: b.ID}, sel.Desc)
	}
	return scan(m.events, func(e users.Event) bool {
		return (sel.UserID == 0 || sel.UserID == e.UserID) && (sel.After == 0 || compare(e, users.Event{ID: sel.After}) > 0)
	}, compare, sel.Limit)
}
