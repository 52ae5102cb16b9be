package users

import (
	"time"

	"github.com/google/uuid"
)

// A Selection asks a [Store] for a run of users in a total order.
type Selection struct {
	Filter Filter

	// OrderBy is any Order but OrderInclude and OrderSlugs; empty means OrderID.
	// Users sort by their [PositionOf]. Desc reverses the whole order, ties too.
	OrderBy Order
	Desc    bool

	After  *Position // start behind this place, which no user need hold
	Offset int       // then skip this many
	Limit  int       // and return at most this many; 0 returns none

	Count bool // also count all that pass Filter, whatever After, Offset and Limit are
}

// Selected is a store's answer to a [Selection].
type Selected struct {
	Users []User
	Total int // 0 unless Selection.Count
}

// A Filter passes the users who meet all of its conditions. A zero field or an
// empty list sets no condition; a list is met by any of its values, may repeat
// one, and has at most 10,000.
type Filter struct {
	IDs         []int64
	ExcludeIDs  []int64
	UUIDs       []uuid.UUID
	Logins      []string // each a [LoginKey], of the username or the email; none is empty
	Slugs       []string
	ExternalIDs []string // none is empty

	Statuses  []Status
	Roles     []string
	Groups    []string
	Published *bool
	Guest     *bool

	// Holdings must all be met.
	Holdings []Holding

	// Search is a substring, compared byte by byte and with no wildcards, of one
	// of the [MatchKeys] that SearchIn chooses: FieldUsername, FieldEmail, FieldName,
	// FieldExternalID, and FieldFirstName for FullName. It is already folded,
	// and holds no control character.
	Search   string
	SearchIn Fields

	TrashedBefore time.Time // TrashedAt is set, and before this
	IdleSince     time.Time // RegisteredAt and LastSeenAt are both before this
}

// A Holding is met by a user who has any of the things that it names. The zero
// Holding is met by nobody.
type Holding struct {
	Roles             []string
	ExtraCapabilities []string
	MinLevel          int  // if positive, this level or a higher one
	Published         bool // if true, being published
}

// An Order is what a list is sorted by. Text sorts without regard to case or
// accents, empty values first, and ties go by ID.
type Order string

// The orders of a list.
const (
	OrderID         Order = "id"
	OrderUsername   Order = "username"
	OrderName       Order = "name" // the username stands in for an empty name
	OrderEmail      Order = "email"
	OrderSlug       Order = "slug"
	OrderURL        Order = "url"
	OrderRegistered Order = "registered"
	OrderInclude    Order = "include" // as in [Query.Include]
	OrderSlugs      Order = "slugs"   // as in [Query.Slugs]
)

// A Position is a place in an [Order]. Positions compare by Key, byte by byte,
// then by Time, then by ID.
type Position struct {
	Key  string    // for the orders by text
	Time time.Time // for OrderRegistered
	ID   int64
}

// PositionOf returns u's place in an order. It is for implementers of [Store].
func PositionOf(u *User, order Order) Position {
	position := Position{ID: u.ID}
	switch order {
	case OrderUsername:
		position.Key = LoginKey(u.Username)
	case OrderName:
		position.Key = MatchKeysOf(u).SortName
	case OrderEmail:
		position.Key = LoginKey(u.Email)
	case OrderSlug:
		position.Key = u.Slug
	case OrderURL:
		position.Key = MatchKeysOf(u).SortURL
	case OrderRegistered:
		position.Time = u.RegisteredAt
	case OrderID, OrderInclude, OrderSlugs:
	}
	return position
}
