package users

import (
	"context"
	"encoding/base64"
	"encoding/json"
	"strings"
	"time"
)

// A cursor is the place behind the last user of a page.
type cursor struct {
	Order Order     `json:"o"`
	Desc  bool      `json:"d,omitempty"`
	ID    int64     `json:"i"`
	Key   string    `json:"k,omitempty"`
	Time  time.Time `json:"t,omitzero"`

	// Withheld says that the key is a username which the reader may not see, and
	// must be looked up again.
	Withheld bool `json:"w,omitempty"`
}

func (l *listing) cursorAfter(u *User) string {
	position := l.positionOf(u)
	c := cursor{Order: l.order, Desc: l.desc, ID: position.ID, Key: position.Key, Time: position.Time}
	if l.order == OrderName && u.Name == "" && !l.visibleFields(l.actor, u).Has(FieldUsername) {
		c.Key, c.Withheld = "", true
	}
	data, _ := json.Marshal(c) // the time was validated when it was stored
	return base64.RawURLEncoding.EncodeToString(data)
}

// resume returns the position that a cursor stands for, or nil for "".
func (l *listing) resume(ctx context.Context, r Reader, text string) (*Position, error) {
	if text == "" {
		return nil, nil
	}
	var c cursor
	data, err := base64.RawURLEncoding.DecodeString(text)
	if err != nil || json.Unmarshal(data, &c) != nil || strings.Contains(c.Key, "\x00") || c.Order == "" {
		return nil, invalid("cursor", CodeInvalid, "must be the next_cursor of an earlier page")
	}
	if c.Order != l.order || c.Desc != l.desc {
		return nil, invalid("cursor", CodeInvalid, "belongs to another order; keep the order, or start again")
	}
	if !c.Withheld {
		return &Position{Key: c.Key, Time: c.Time, ID: c.ID}, nil
	}
	u, found, err := lookUp(ctx, r, ByID(c.ID))
	if err != nil {
		return nil, err
	}
	if !found || l.visibleFields(l.actor, &u) == 0 {
		return nil, invalid("cursor", CodeInvalid, "is out of date; start again")
	}
	return new(l.positionOf(&u)), nil
}
