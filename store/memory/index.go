package memory

import (
	"bytes"
	"cmp"
	"strings"

	"github.com/google/uuid"

	"github.com/userkit/userkit/users"
)

// A row is a stored user.
type row struct {
	keys users.MatchKeys
	user users.User
}

func newRow(u users.User) *row {
	u = u.Clone()
	for _, names := range []*[]string{&u.Roles, &u.Groups, &u.ExtraCapabilities} {
		if len(*names) == 0 {
			*names = nil
		}
	}
	u.RegisteredAt = storedTime(u.RegisteredAt)
	u.UpdatedAt = storedTime(u.UpdatedAt)
	u.LastSeenAt = storedTime(u.LastSeenAt)
	u.TrashedAt = storedTime(u.TrashedAt)
	u.PendingEmailExpiresAt = storedTime(u.PendingEmailExpiresAt)
	u.SuspendedUntil = storedTime(u.SuspendedUntil)
	return &row{keys: users.MatchKeysOf(&u), user: u}
}

func (r *row) trashed() bool { return r.user.Status == users.StatusTrashed }

// An index is an order in which all rows are kept, the trashed ones too.
type index int

const (
	byID index = iota
	byUUID
	byExternalID
	byUsername
	byEmail
	bySlug
	byName
	byCardName
	byDisplayName
	byURL
	byRegistered
	indexCount
)

// indexOfOrder gives byID for the empty order.
var indexOfOrder = map[users.Order]index{
	users.OrderID:         byID,
	users.OrderUsername:   byUsername,
	users.OrderName:       byName,
	users.OrderEmail:      byEmail,
	users.OrderSlug:       bySlug,
	users.OrderURL:        byURL,
	users.OrderRegistered: byRegistered,

	users.OrderCardName:    byCardName,
	users.OrderDisplayName: byDisplayName,
}

// key returns the text that i sorts by, if it sorts by text.
func (i index) key(r *row) string {
	switch i {
	case byExternalID:
		return r.user.ExternalID
	case byUsername:
		return r.keys.Username
	case byEmail:
		return r.keys.Email
	case bySlug:
		return r.user.Slug
	case byName:
		return r.keys.SortName
	case byCardName:
		return r.keys.SortCardName
	case byDisplayName:
		return r.keys.SortDisplayName
	case byURL:
		return r.keys.SortURL
	default:
		return ""
	}
}

// place says whether r lies before, at or behind a position.
func (i index) place(r *row, p *users.Position) int {
	order := strings.Compare(i.key(r), p.Key)
	if i == byRegistered {
		order = r.user.RegisteredAt.Compare(p.Time)
	}
	if order != 0 {
		return order
	}
	return cmp.Compare(r.user.ID, p.ID)
}

func (i index) compare(a, b *row) int {
	if i == byUUID {
		return bytes.Compare(a.user.UUID[:], b.user.UUID[:])
	}
	return i.place(a, &users.Position{Key: i.key(b), Time: b.user.RegisteredAt, ID: b.user.ID})
}

// withID returns the row with that ID, or nil.
func (s *state) withID(id int64) *row {
	r, _ := s.indexes[byID].find(func(r *row) int { return cmp.Compare(r.user.ID, id) })
	return r
}

// withUUID returns the row with that UUID, or nil.
func (s *state) withUUID(id uuid.UUID) *row {
	r, _ := s.indexes[byUUID].find(func(r *row) int { return bytes.Compare(r.user.UUID[:], id[:]) })
	return r
}

func (s *state) withKey(i index, key string) span[*row] {
	return s.indexes[i].where(func(r *row) int { return strings.Compare(i.key(r), key) })
}

// holder returns the row outside the trash that has a unique key, or nil.
func (s *state) holder(i index, key string) *row {
	if key == "" && (i == byEmail || i == byExternalID) {
		return nil
	}
	for r := range s.withKey(i, key).ascending() {
		if !r.trashed() {
			return r
		}
	}
	return nil
}

// A label is something that many users can have in common.
type label struct {
	kind labelKind
	name string
}

type labelKind int

const (
	labelStatus labelKind = iota
	labelRole
	labelGroup
	labelPublished
	labelGuest
)

func (l label) compare(other label) int {
	if l.kind != other.kind {
		return cmp.Compare(l.kind, other.kind)
	}
	return strings.Compare(l.name, other.name)
}

func labelsOf(u *users.User) []label {
	labels := []label{{labelStatus, string(u.Status)}}
	for _, role := range u.Roles {
		labels = append(labels, label{labelRole, role})
	}
	for _, group := range u.Groups {
		labels = append(labels, label{labelGroup, group})
	}
	if u.Published {
		labels = append(labels, label{kind: labelPublished})
	}
	if u.Guest {
		labels = append(labels, label{kind: labelGuest})
	}
	return labels
}

// A labelled says that a row has a label.
type labelled struct {
	label label
	row   *row
}

func compareLabelled(a, b labelled) int {
	if order := a.label.compare(b.label); order != 0 {
		return order
	}
	return cmp.Compare(a.row.user.ID, b.row.user.ID)
}

func (s *state) withLabel(l label) span[labelled] {
	return s.labels.where(func(item labelled) int { return item.label.compare(l) })
}
