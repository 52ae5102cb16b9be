package users

import (
	"bytes"
	"encoding/json"
	"maps"
	"slices"
	"time"

	"github.com/google/uuid"
)

// A column compares and copies the part of a User that a field stands for.
type column struct {
	field Fields
	equal func(a, b *User) bool
	copy  func(to, from *User)
}

func columnOf[T any](field Fields, at func(*User) *T, equal func(a, b T) bool) column {
	return column{
		field: field,
		equal: func(a, b *User) bool { return equal(*at(a), *at(b)) },
		copy:  func(to, from *User) { *at(to) = *at(from) },
	}
}

func plainColumn[T comparable](field Fields, at func(*User) *T) column {
	return columnOf(field, at, func(a, b T) bool { return a == b })
}

func sameJSON(a, b json.RawMessage) bool { return bytes.Equal(a, b) }

var columns = func() []column {
	list := []column{
		plainColumn(FieldID, func(u *User) *int64 { return &u.ID }),
		plainColumn(FieldUUID, func(u *User) *uuid.UUID { return &u.UUID }),
		plainColumn(FieldEmailVerified, func(u *User) *bool { return &u.EmailVerified }),
		plainColumn(FieldLevel, func(u *User) *int { return &u.Level }),
		columnOf(FieldMeta, func(u *User) *Meta { return &u.Meta }, func(a, b Meta) bool { return maps.EqualFunc(a, b, sameJSON) }),
		plainColumn(FieldStatus, func(u *User) *Status { return &u.Status }),
		plainColumn(FieldStatus, func(u *User) *Status { return &u.TrashedFrom }),
		columnOf(FieldStatus, func(u *User) *time.Time { return &u.TrashedAt }, time.Time.Equal),
		plainColumn(FieldGuest, func(u *User) *bool { return &u.Guest }),
		plainColumn(FieldPublished, func(u *User) *bool { return &u.Published }),
		plainColumn(FieldAvatar, func(u *User) *string { return &u.Avatar }),
		plainColumn(FieldVersion, func(u *User) *int64 { return &u.Version }),
	}
	for _, text := range textFields {
		list = append(list, plainColumn(text.field, text.at))
	}
	for _, labels := range labelFields {
		list = append(list, columnOf(labels.field, labels.at, slices.Equal[[]string]))
	}
	for _, moment := range timeFields {
		list = append(list, columnOf(moment.field, moment.at, time.Time.Equal))
	}
	return list
}()

// differences returns the fields in which two users differ.
func differences(a, b *User) Fields {
	var different Fields
	for _, c := range columns {
		if !c.equal(a, b) {
			different |= c.field
		}
	}
	return different
}

// copyFields makes a shallow copy of some fields.
func copyFields(to, from *User, fields Fields) {
	for _, c := range columns {
		if fields.Has(c.field) {
			c.copy(to, from)
		}
	}
}
