package users

import (
	"cmp"
	"math"
	"time"
)

// A Profile is a user as one actor may see them. The fields that are not in Shown
// are zero, so test Shown to tell a hidden field from an empty one.
//
// Version is the exception. It is set in every [Context] if the actor may see it,
// so that any read can be followed by a conditional write.
type Profile struct {
	User

	// Capabilities are those of the user's roles and level, and their extra ones.
	Capabilities []string

	Shown Fields
}

// A Context chooses which fields a read returns. It never shows more than the
// actor may see.
//
// The zero Context is [ContextView], which leaves Email, Status, the times and
// private meta zero for every actor, [System] included. Use [ContextEdit] to get
// them.
type Context string

// The contexts. Each has the fields of the one before it, and more. Staff are the
// holders of [CapListUsers].
const (
	// ContextEmbed has the ID, UUID, name, slug, URL, description and avatar.
	ContextEmbed Context = "embed"
	// ContextView adds the location and the public keys of meta. For staff and for
	// the user themselves it also adds the username, roles, groups and capabilities.
	ContextView Context = "view"
	// ContextEdit has every field, for staff and for the user themselves.
	ContextEdit Context = "edit"
)

// The fields of each context, and those of a card, which is a public profile.
const (
	embedFields = FieldID | FieldUUID | FieldName | FieldSlug | FieldURL | FieldDescription | FieldAvatar
	cardFields  = embedFields | FieldLocation | FieldMeta
	viewFields  = cardFields | FieldUsername | FieldRoles | FieldGroups | FieldCapabilities
)

// fields returns 0 for an unknown context.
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

// The limits of a [Query].
const (
	DefaultPerPage  = 10
	MaxPerPage      = 100
	MaxFilterValues = 1000 // in each list
	MaxSearchLength = 254
)

// A Query chooses users, their order and a page of them. The zero Query asks for
// the first 10 by ID. A user must match every filter that is set. A filter that
// is a list matches if any of its values does.
//
// An actor without [CapListUsers] finds only the public profiles (cards) that
// [Visibility] shows them, and can't filter, sort or search by a field that cards
// don't show. Under [Config.EmailLogin] such an actor can sort by name only if
// [Visibility.SearchUsername] is set.
type Query struct {
	// Search matches a substring, ignoring case and accents. It has no wildcards.
	// SearchIn chooses the fields to search: any of FieldUsername, FieldEmail,
	// FieldName, FieldExternalID, and FieldFirstName|FieldLastName, which are
	// searched as one text. If 0, all of these are searched. Fields that the actor
	// can't see are skipped.
	Search   string
	SearchIn Fields

	// Words searches the same fields as people type: each word must be found in one
	// of them, in any order. Punctuation and extra spaces are ignored, so "o'neil,
	// jean luc" finds Jean-Luc O’Neil.
	Words string

	Include      []int64 // IDs
	Exclude      []int64
	Slugs        []string
	Roles        []string
	Capabilities []string // held through a role, through a level, or directly
	Groups       []string
	Statuses     []Status // if empty, all but StatusTrashed

	// Each of these, if not nil, is the value that the user must have.
	Published     *bool
	Guest         *bool
	EmailVerified *bool
	Unclaimed     *bool
	SecondFactor  *bool
	Suspended     *bool // at this moment

	// Meta filters by keys of [User.Meta]. For each key, the user's value must be one of
	// those listed. Give a string as its exact text, and a number or a boolean as JSON
	// writes it.
	Meta map[string][]string

	// These choose users by when they registered, and by when they were last seen. A
	// period includes its After time and excludes its Before time. SeenBefore also
	// matches the users who were never seen.
	RegisteredAfter, RegisteredBefore time.Time
	SeenAfter, SeenBefore             time.Time

	OrderBy Order // if empty, OrderID
	Desc    bool

	// Set one of these to say where the page starts. Cursor is fast on any page, and
	// neither skips nor repeats users when others come and go.
	Page   int    // from 1; 0 means 1
	Offset int    // how many to skip; if not 0, Page is ignored
	Cursor string // [Page.NextCursor] of the page before, under the same order

	PerPage   int // if 0, DefaultPerPage; at most MaxPerPage
	SkipTotal bool

	// Context chooses the fields of each Profile. The default leaves many zero.
	Context Context
}

func (q *Query) order() Order { return cmp.Or(q.OrderBy, OrderID) }

func (q *Query) perPage() int { return cmp.Or(q.PerPage, DefaultPerPage) }

// offset is capped at a number past the end of any list, so that it can't overflow.
func (q *Query) offset() int {
	const farthest = math.MaxInt32 / 2
	if q.Offset > 0 {
		return min(q.Offset, farthest)
	}
	return min(max(q.Page, 1)-1, farthest/q.perPage()) * q.perPage()
}

// A Page is one page of the users that match a [Query].
type Page struct {
	Items      []Profile
	Total      int    // the exact number that match; -1 with Query.SkipTotal
	NextCursor string // empty on the last page
}

// An Order is what a list is sorted by. Text sorts without regard to case or
// accents, empty values first, and ties go by ID.
type Order string

// The orders of a list.
const (
	OrderID         Order = "id"
	OrderUsername   Order = "username"
	OrderName       Order = "name" // the username stands in for an empty name, or the slug if that is hidden
	OrderEmail      Order = "email"
	OrderSlug       Order = "slug"
	OrderURL        Order = "url"
	OrderRegistered Order = "registered"
	OrderInclude    Order = "include" // as in [Query.Include]
	OrderSlugs      Order = "slugs"   // as in [Query.Slugs]

	// OrderDisplayName sorts by the name, or else by "first last", or else by the
	// username. It follows Unicode's root collation, where accents break ties.
	OrderDisplayName Order = "display_name"
)
