package users

import (
	"cmp"
	"math"
	"slices"
	"strings"
	"unicode/utf8"
)

// The limits of a [Query].
const (
	DefaultPerPage  = 10
	MaxPerPage      = 100
	MaxFilterValues = 1000 // in each list
	MaxSearchLength = 254
)

// A Query chooses users, their order and a page of them. The zero Query asks
// for the first 10 by ID. A user must pass every filter that is set, and passes
// a list by matching any of its values.
//
// Those without [CapListUsers] find only the cards that [Visibility] opens to
// them, and can't filter, sort or search by a field that cards don't show. Under
// [Config.EmailLogin] they sort by name only with [Visibility.SearchUsername].
type Query struct {
	// Search is a substring, without regard to case or accents, and with no
	// wildcards. SearchIn says of which fields, among FieldUsername, FieldEmail,
	// FieldName, FieldExternalID, and FieldFirstName|FieldLastName, which are
	// searched as one. If 0, it is all of them. Hidden ones are left out.
	Search   string
	SearchIn Fields

	Include      []int64 // IDs
	Exclude      []int64
	Slugs        []string
	Roles        []string
	Capabilities []string // however they are held
	Groups       []string
	Statuses     []Status // if empty, all but StatusTrashed
	Published    *bool

	OrderBy Order // if empty, OrderID
	Desc    bool

	// A page starts at one of these. Cursor takes the same time on any page, and
	// neither skips nor repeats users when others come and go.
	Page   int    // from 1; 0 means 1
	Offset int    // how many to skip; if not 0, Page is ignored
	Cursor string // [Page.NextCursor] of the page before, under the same order

	PerPage   int // if 0, DefaultPerPage; at most MaxPerPage
	SkipTotal bool

	Context Context
}

// A Page is one run of the users that match a [Query].
type Page struct {
	Items      []Profile
	Total      int    // the exact number that match; -1 with Query.SkipTotal
	NextCursor string // empty on the last page
}

const searchableFields = FieldUsername | FieldEmail | FieldName | FieldFirstName | FieldLastName | FieldExternalID

// orderFields is what one must see to sort by each order.
var orderFields = map[Order]Fields{
	OrderID: FieldID, OrderUsername: FieldUsername, OrderName: FieldName, OrderEmail: FieldEmail, OrderSlug: FieldSlug,
	OrderURL: FieldURL, OrderRegistered: FieldRegisteredAt, OrderInclude: FieldID, OrderSlugs: FieldSlug,
}

func (q *Query) order() Order { return cmp.Or(q.OrderBy, OrderID) }

func (q *Query) perPage() int { return cmp.Or(q.PerPage, DefaultPerPage) }

// offset stops at a number past the end of any list, so that it can't overflow.
func (q *Query) offset() int {
	const farthest = math.MaxInt32 / 2
	if q.Offset > 0 {
		return min(q.Offset, farthest)
	}
	return min(max(q.Page, 1)-1, farthest/q.perPage()) * q.perPage()
}

func (q *Query) validate() error {
	var f faults
	q.Context.validate(&f)
	q.validateFilters(&f)
	if _, known := orderFields[q.order()]; !known {
		f.add("orderby", CodeInvalid, "must be id, username, name, email, slug, url, registered or include")
	}
	if q.Page < 0 {
		f.add("page", CodeInvalid, "must be 1 or more")
	}
	if q.Offset < 0 {
		f.add("offset", CodeInvalid, "must be 0 or more")
	}
	if q.Cursor != "" && (q.Page > 1 || q.Offset > 0) {
		f.add("cursor", CodeInvalid, "can't be combined with page or offset")
	}
	validatePerPage(&f, q.PerPage)
	return f.err()
}

func validatePerPage(f *faults, perPage int) {
	if perPage < 0 || perPage > MaxPerPage {
		f.add("per_page", CodeInvalid, "must be from 1 to %d", MaxPerPage)
	}
}

func (q *Query) validateFilters(f *faults) {
	if utf8.RuneCountInString(q.Search) > MaxSearchLength {
		f.add("search", CodeTooLong, "must be at most %d characters", MaxSearchLength)
	}
	if !searchableFields.Has(q.SearchIn) {
		f.add("search", CodeInvalid, "can't cover %s", q.SearchIn&^searchableFields)
	}
	for _, list := range []struct {
		field  string
		length int
	}{
		{"include", len(q.Include)}, {"exclude", len(q.Exclude)}, {"slug", len(q.Slugs)}, {"roles", len(q.Roles)},
		{"capabilities", len(q.Capabilities)}, {"groups", len(q.Groups)}, {"status", len(q.Statuses)},
	} {
		if list.length > MaxFilterValues {
			f.add(list.field, CodeTooLong, "must have at most %d values", MaxFilterValues)
		}
	}
	if slices.ContainsFunc(q.Statuses, func(s Status) bool { return s != StatusActive && s != StatusDisabled && s != StatusTrashed }) {
		f.add("status", CodeInvalid, "must be active, disabled or trashed")
	}
}

// filterFor turns q into a filter that passes only users whom actor may see.
func (s *Service) filterFor(actor Actor, q *Query) (Filter, error) {
	staff := actor.Can(CapListUsers)
	if !staff && !s.seesAnyCards(actor) {
		return Filter{}, actor.need(CapListUsers)
	}
	if err := q.validate(); err != nil {
		return Filter{}, err
	}
	filter := Filter{
		IDs: q.Include, ExcludeIDs: q.Exclude, Slugs: storableSet(q.Slugs), Roles: storableSet(q.Roles),
		Groups: storableSet(q.Groups), Statuses: q.Statuses, Published: q.Published,
	}
	if len(filter.Statuses) == 0 {
		filter.Statuses = []Status{StatusActive, StatusDisabled}
	}
	if len(q.Capabilities) > 0 {
		filter.Holdings = []Holding{s.roles.holding(storableSet(q.Capabilities))}
	}
	searchable := searchableFields
	if !staff {
		searchable &= s.publicFields()
		if s.cfg.Visibility.SearchUsername {
			searchable |= FieldUsername
		}
		if err := s.requirePublicQuery(actor, q, searchable); err != nil {
			return Filter{}, err
		}
		s.confineToCards(actor, &filter)
	}
	filter.setSearch(q, searchable)
	return filter, nil
}

func storableSet(names []string) []string { return sortedSet(mapped(names, storable)) }

func (q *Query) searchIn(searchable Fields) Fields {
	const fullName = FieldFirstName | FieldLastName
	in := cmp.Or(q.SearchIn, searchableFields)
	if in&fullName != 0 && searchable.Has(fullName) {
		return in&searchable&^fullName | FieldFirstName
	}
	return in & searchable &^ fullName
}

func (f *Filter) setSearch(q *Query, searchable Fields) {
	term := strings.TrimSpace(q.Search)
	if term == "" {
		return
	}
	if f.Search = fold(term); f.Search == "" {
		f.Holdings = append(f.Holdings, Holding{}) // only accents: nobody matches
		return
	}
	f.SearchIn = q.searchIn(searchable)
}

// requirePublicQuery refuses a query that would tell of fields that cards hide.
func (s *Service) requirePublicQuery(actor Actor, q *Query, searchable Fields) error {
	public, peers := s.publicFields(), s.peersSeenBy(actor)
	if s.cfg.Visibility.Cards == CardsPublished {
		public |= FieldPublished
	}
	beyondPeers := slices.ContainsFunc(q.Capabilities, func(c string) bool { return !slices.Contains(peers, c) })
	// Where the username stands in for a name, made-up cursors would spell it out.
	// The slug hints at a username anyway, but not at a whole address.
	sortsByEmail := q.order() == OrderName && s.cfg.EmailLogin && !searchable.Has(FieldUsername)
	var f faults
	for _, use := range []struct {
		field  string
		hidden bool
	}{
		{"roles", len(q.Roles) > 0 && !public.Has(FieldRoles)},
		{"groups", len(q.Groups) > 0 && !public.Has(FieldGroups)},
		{"capabilities", beyondPeers && !public.Has(FieldCapabilities)},
		{"status", slices.ContainsFunc(q.Statuses, func(s Status) bool { return s != StatusActive })},
		{"published", q.Published != nil && !public.Has(FieldPublished)},
		{"orderby", !public.Has(orderFields[q.order()]) || sortsByEmail},
		{"search", q.Search != "" && q.searchIn(searchable) == 0},
	} {
		if use.hidden {
			f.deny(use.field, CapListUsers)
		}
	}
	return f.as(actor.denied("you may not filter, sort or search by a field that you can't see"))
}

// confineToCards is seesCard as a filter.
func (s *Service) confineToCards(actor Actor, filter *Filter) {
	filter.Statuses = []Status{StatusActive}
	cards, peers := s.cfg.Visibility.Cards, s.peersSeenBy(actor)
	switch {
	case cards == CardsAll:
	case cards == CardsPublished && filter.Published != nil && *filter.Published:
	case cards == CardsPublished && filter.Published == nil && len(peers) == 0:
		filter.Published = new(true)
	default:
		visible := s.roles.holding(peers)
		visible.Published = cards == CardsPublished
		filter.Holdings = append(filter.Holdings, visible)
	}
}
