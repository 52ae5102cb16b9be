package users

import (
	"cmp"
	"encoding/json"
	"strings"
	"time"

	"github.com/google/uuid"

	"github.com/userkit/userkit/users/internal/textkey"
)

// Selection is for store authors only.
//
// A Selection asks a [Store] for some users, in an order that has no ties.
type Selection struct {
	Filter Filter

	// OrderBy is any Order but OrderInclude and OrderSlugs; empty means OrderID.
	// Only a [VersionedStore] is given OrderDisplayName and OrderCardName.
	// Users sort by their [PositionOf]. Desc reverses the whole order, ties too.
	OrderBy Order
	Desc    bool

	After  *Position // start after this position, even if no user is at it
	Offset int       // then skip this many
	Limit  int       // and return at most this many; 0 returns none

	Count bool // also count all that pass Filter, whatever After, Offset and Limit are
}

// OrderCardName is for store authors only.
//
// OrderCardName is what a [Query] for OrderName becomes if the caller may not see
// usernames: the slug stands in for an empty name.
const OrderCardName Order = "card_name"

// Selected is for store authors only.
//
// Selected is a store's answer to a [Selection].
type Selected struct {
	Users []User
	Total int // 0 unless Selection.Count
}

// Filter is for store authors only.
//
// A Filter matches the users who meet all of its conditions.
// A zero field or an empty list sets no condition. A list is met by any of its
// values; it may repeat a value, and has at most 10,000.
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

	// The conditions from here on are given only to a [VersionedStore].

	Unclaimed     *bool
	EmailVerified *bool
	SecondFactor  *bool

	// Suspended asks whether SuspendedUntil is after SuspendedAt.
	Suspended   *bool
	SuspendedAt time.Time

	// Words must all be found as Search is, though each may be in another key, and
	// the Joined keys count too. None is empty, and there are at most 200.
	Words []string

	// Meta has, for each key, a list that must hold the [MetaText] of its value.
	Meta map[string][]string

	// A time must be at or after From, and before Before. The LastSeenAt of a user
	// who was never seen is zero, and so is before any time.
	RegisteredFrom, RegisteredBefore time.Time
	SeenFrom, SeenBefore             time.Time
}

// Holding is for store authors only.
//
// A Holding is a condition of a [Filter]. A user meets it by
// having any one of the things that it names, so nobody meets the zero Holding.
type Holding struct {
	Roles             []string
	ExtraCapabilities []string
	MinLevel          int  // if positive, this level or a higher one
	Published         bool // if true, being published
}

// Position is for store authors only.
//
// A Position is a place in an [Order]. Positions compare by
// Key, byte by byte, then by Time, then by ID.
type Position struct {
	Key  string    // for the orders by text
	Time time.Time // for OrderRegistered
	ID   int64
}

// PositionOf is for store authors only.
//
// PositionOf returns u's place in an order.
func PositionOf(u *User, order Order) Position {
	position := Position{ID: u.ID}
	switch order {
	case OrderUsername:
		position.Key = storedLoginKey(u, FieldUsername, u.Username)
	case OrderName:
		position.Key = MatchKeysOf(u).SortName
	case OrderDisplayName:
		position.Key = MatchKeysOf(u).SortDisplayName
	case OrderCardName:
		position.Key = MatchKeysOf(u).SortCardName
	case OrderEmail:
		position.Key = storedLoginKey(u, FieldEmail, u.Email)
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

// compare says whether p is before, at or after another position.
func (p Position) compare(other Position, desc bool) int {
	if desc {
		p, other = other, p
	}
	return cmp.Or(cmp.Compare(p.Key, other.Key), p.Time.Compare(other.Time), cmp.Compare(p.ID, other.ID))
}

// MatchKeys is for store authors only.
//
// MatchKeys are the forms of a user's text that a [Store]
// matches and sorts by. They are made in Go so that every backend agrees. A store
// compares them byte by byte, and applies no collation of its own.
//
// Each is valid UTF-8 with no NUL. Those that are unique or sorted by are under
// 2,000 bytes.
type MatchKeys struct {
	// Username and Email are the [LoginKey] of those fields, or a longer key for
	// those in [User.ExactLogins]. They are unique, sorted by and searched.
	Username, Email string

	// Name, FullName ("first last") and ExternalID are searched.
	Name, FullName, ExternalID string

	// The Joined keys are searched by [Filter.Words], each together with the key of
	// the same name. They hold the parts that people also type as one word, such as
	// "oneil" for O’Neil, and are empty for most users.
	JoinedUsername, JoinedEmail, JoinedName, JoinedFullName, JoinedExternalID string

	// These are sorted by.
	SortName, SortURL, SortCardName, SortDisplayName string
}

const maxSortKeyBytes = 200

// MatchKeysOf is for store authors only.
//
// MatchKeysOf returns the keys of u.
func MatchKeysOf(u *User) MatchKeys {
	fullName := strings.TrimSpace(u.FirstName + " " + u.LastName)
	keys := MatchKeys{
		Username:   storedLoginKey(u, FieldUsername, u.Username),
		Email:      storedLoginKey(u, FieldEmail, u.Email),
		Name:       textkey.Fold(u.Name),
		FullName:   textkey.Fold(fullName),
		ExternalID: textkey.Fold(u.ExternalID),

		JoinedUsername:   textkey.JoinedIdentifier(u.Username),
		JoinedEmail:      textkey.JoinedIdentifier(u.Email),
		JoinedName:       textkey.JoinedName(u.Name),
		JoinedFullName:   textkey.JoinedName(fullName),
		JoinedExternalID: textkey.JoinedIdentifier(u.ExternalID),
	}
	keys.SortURL = textkey.Cut(textkey.Fold(u.URL), maxSortKeyBytes)
	keys.SortName = textkey.Cut(cmp.Or(keys.Name, textkey.Unaccented(keys.Username)), maxSortKeyBytes)
	keys.SortCardName = textkey.Cut(cmp.Or(keys.Name, u.Slug), maxSortKeyBytes)
	keys.SortDisplayName = textkey.Cut(textkey.Collated(cmp.Or(u.Name, fullName, u.Username)), maxSortKeyBytes)
	return keys
}

func storedLoginKey(u *User, field Fields, login string) string {
	if u.ExactLogins.Has(field) && login != "" {
		return textkey.ExactLogin(login)
	}
	return LoginKey(login)
}

// MatchKeysVersion is for store authors only.
//
// MatchKeysVersion returns a text that changes whenever [MatchKeysOf] may give
// other keys, as it does with a new release or a new version of Unicode. A store
// that keeps keys should keep this beside them, and make them again when it
// differs. See [SeparateLogins] for users who then share a key.
func MatchKeysVersion() string { return textkey.Version() }

// MetaText is for store authors only.
//
// MetaText returns the text by which [Filter.Meta] matches a value: a string's
// content, or a number or a boolean as it is written. It returns false for any
// other value, which no filter matches.
func MetaText(value json.RawMessage) (text string, ok bool) {
	text = strings.TrimSpace(string(value))
	if text == "" || text == "null" || text[0] == '{' || text[0] == '[' {
		return "", false
	}
	if text[0] == '"' && json.Unmarshal(value, &text) != nil {
		return "", false
	}
	return text, true
}

// LoginKey returns the form in which usernames and emails are compared. Two are
// the same if they differ only in letter case or Unicode representation. The
// domain of an address is compared as DNS does it: bücher.example is the same as
// xn--bcher-kva.example, but straße.example is not strasse.example.
//
// Accents do tell names apart. A key nevertheless starts with the name without
// its accents, so that it also serves for sorting and searching.
func LoginKey(login string) string { return textkey.Login(login) }

// isLoginOf reports whether text is u's username or email.
func isLoginOf(u *User, text string) bool {
	key := LoginKey(text)
	return key != "" && (key == LoginKey(u.Username) || key == LoginKey(u.Email))
}
