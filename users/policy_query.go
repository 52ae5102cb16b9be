package users

import (
	"cmp"
	"maps"
	"slices"
	"strings"
	"time"
	"unicode/utf8"

	"github.com/userkit/userkit/users/internal/lists"
	"github.com/userkit/userkit/users/internal/textkey"
)

const searchableFields = FieldUsername | FieldEmail | FieldName | FieldFirstName | FieldLastName | FieldExternalID

// orderFields has, for each order, the field that a caller must see to sort by it.
var orderFields = map[Order]Fields{
	OrderID: FieldID, OrderUsername: FieldUsername, OrderName: FieldName, OrderEmail: FieldEmail, OrderSlug: FieldSlug,
	OrderURL: FieldURL, OrderRegistered: FieldRegisteredAt, OrderInclude: FieldID, OrderSlugs: FieldSlug,
	OrderDisplayName: FieldName | FieldFirstName | FieldLastName | FieldUsername,
}

func validateQuery(q *Query) error {
	var f faults
	q.Context.validate(&f)
	validateFilters(&f, q)
	if _, known := orderFields[q.order()]; !known {
		f.add("orderby", CodeInvalid, "must be id, username, name, display_name, email, slug, url, registered or include")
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

func validateFilters(f *faults, q *Query) {
	if utf8.RuneCountInString(q.Search) > MaxSearchLength {
		f.add("search", CodeTooLong, "must be at most %d characters", MaxSearchLength)
	}
	if utf8.RuneCountInString(q.Words) > MaxSearchLength || len(textkey.Words(q.Words)) > maxWords {
		f.add("words", CodeTooLong, "must be at most %d characters", MaxSearchLength)
	}
	validateMetaFilter(f, q.Meta)
	for _, bound := range []struct {
		field string
		at    time.Time
	}{
		{"registered_after", q.RegisteredAfter}, {"registered_before", q.RegisteredBefore},
		{"seen_after", q.SeenAfter}, {"seen_before", q.SeenBefore},
	} {
		if year := bound.at.UTC().Year(); year < 1 || year > 9999 {
			f.add(bound.field, CodeInvalid, "must be in the years 1 to 9999")
		}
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

const (
	// maxWords is what [Filter.Words] allows. A search has more only if it uses
	// characters that stand for whole phrases.
	maxWords = 200

	maxMetaFilters = 20
)

func validateMetaFilter(f *faults, meta map[string][]string) {
	if len(meta) > maxMetaFilters {
		f.add("meta", CodeTooLong, "must have at most %d keys", maxMetaFilters)
		return
	}
	for _, key := range slices.Sorted(maps.Keys(meta)) {
		switch n := len(meta[key]); {
		case key == "" || textkey.Storable(key) != key || strings.TrimSpace(key) != key:
			f.add("meta", CodeInvalid, "has the key %.200q, which no user can have", key)
		case n == 0 || n > MaxFilterValues:
			f.add("meta", CodeInvalid, "must have 1 to %d values for %.200q", MaxFilterValues, key)
		}
	}
}

// orderFor returns the order in which a store must sort q for actor. Cursors can
// be made up, so an order gives away the fields that it depends on.
func (p *policy) orderFor(actor Actor, q *Query) Order {
	if q.order() == OrderName && !actor.Can(CapListUsers) && !p.publicFields().Has(FieldUsername) {
		return OrderCardName
	}
	return q.order()
}

// filterFor turns q into a filter that matches only users whom actor may see.
func (p *policy) filterFor(actor Actor, q *Query, now time.Time) (Filter, error) {
	staff := actor.Can(CapListUsers)
	if !staff && !p.seesAnyCards(actor) || actor.MustEnrol() {
		return Filter{}, actor.Require(CapListUsers)
	}
	if err := validateQuery(q); err != nil {
		return Filter{}, err
	}
	filter := Filter{
		IDs: q.Include, ExcludeIDs: q.Exclude, Slugs: storableSet(q.Slugs), Roles: storableSet(q.Roles),
		Groups: storableSet(q.Groups), Statuses: q.Statuses, Published: q.Published, Guest: q.Guest,
		EmailVerified: q.EmailVerified, Unclaimed: q.Unclaimed, SecondFactor: q.SecondFactor, Meta: q.Meta,
		RegisteredFrom: q.RegisteredAfter, RegisteredBefore: q.RegisteredBefore, SeenFrom: q.SeenAfter, SeenBefore: q.SeenBefore,
	}
	if q.Suspended != nil {
		filter.Suspended, filter.SuspendedAt = q.Suspended, now
	}
	if len(filter.Statuses) == 0 {
		filter.Statuses = []Status{StatusActive, StatusDisabled}
	}
	if len(q.Capabilities) > 0 {
		filter.Holdings = []Holding{p.roles.holding(storableSet(q.Capabilities))}
	}
	searchable := searchableFields
	if !staff {
		searchable &= p.publicFields()
		if p.cfg.Visibility.SearchUsername {
			searchable |= FieldUsername
		}
		if err := p.requirePublicQuery(actor, q, searchable); err != nil {
			return Filter{}, err
		}
		p.confineToCards(actor, &filter)
	}
	setSearch(&filter, q, searchable)
	return filter, nil
}

func storableSet(names []string) []string { return lists.SortedSet(lists.Map(names, textkey.Storable)) }

// searchedFields returns the fields that q searches, as Filter.SearchIn takes them.
func searchedFields(q *Query, searchable Fields) Fields {
	const fullName = FieldFirstName | FieldLastName
	in := cmp.Or(q.SearchIn, searchableFields)
	if in&fullName != 0 && searchable.Has(fullName) {
		return in&searchable&^fullName | FieldFirstName
	}
	return in & searchable &^ fullName
}

func setSearch(f *Filter, q *Query, searchable Fields) {
	search, words := strings.TrimSpace(q.Search), strings.TrimSpace(q.Words)
	if search == "" && words == "" {
		return
	}
	f.Search, f.Words, f.SearchIn = textkey.Fold(search), textkey.Words(words), searchedFields(q, searchable)
	if search != "" && f.Search == "" || words != "" && len(f.Words) == 0 {
		f.Holdings = append(f.Holdings, Holding{}) // only accents or punctuation: nobody matches
	}
}

// requirePublicQuery refuses a query whose result would reveal a field that cards hide.
func (p *policy) requirePublicQuery(actor Actor, q *Query, searchable Fields) error {
	public, peers := p.publicFields(), p.peersSeenBy(actor)
	if p.cfg.Visibility.Cards == CardsPublished {
		public |= FieldPublished
	}
	beyondPeers := slices.ContainsFunc(q.Capabilities, func(c string) bool { return !slices.Contains(peers, c) })
	privateMeta := slices.ContainsFunc(slices.Collect(maps.Keys(q.Meta)), func(key string) bool {
		return !slices.Contains(p.cfg.Visibility.MetaKeys, key)
	})
	sortsByEmail := q.order() == OrderName && p.cfg.EmailLogin && !searchable.Has(FieldUsername)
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
		{"guest", q.Guest != nil && !public.Has(FieldGuest)},
		{"email_verified", q.EmailVerified != nil && !public.Has(FieldEmailVerified)},
		{"unclaimed", q.Unclaimed != nil},
		{"second_factor", q.SecondFactor != nil && !public.Has(FieldSecondFactor)},
		{"suspended", q.Suspended != nil && !public.Has(FieldSuspendedUntil)},
		{"meta", privateMeta},
		{"registered_after", !q.RegisteredAfter.IsZero() && !public.Has(FieldRegisteredAt)},
		{"registered_before", !q.RegisteredBefore.IsZero() && !public.Has(FieldRegisteredAt)},
		{"seen_after", !q.SeenAfter.IsZero() && !public.Has(FieldLastSeenAt)},
		{"seen_before", !q.SeenBefore.IsZero() && !public.Has(FieldLastSeenAt)},
		{"orderby", !public.Has(orderFields[q.order()]) || sortsByEmail},
		{"search", q.Search != "" && searchedFields(q, searchable) == 0},
		{"words", q.Words != "" && searchedFields(q, searchable) == 0},
	} {
		if use.hidden {
			f.deny(use.field, CapListUsers)
		}
	}
	return f.as(actor.denied("you may not filter, sort or search by a field that you can't see"))
}

// confineToCards narrows a filter to the users for whom seesCard is true.
func (p *policy) confineToCards(actor Actor, filter *Filter) {
	filter.Statuses = []Status{StatusActive}
	if p.cfg.VerifyEmail {
		filter.Unclaimed = new(false)
	}
	cards, peers := p.cardsFor(actor), p.peersSeenBy(actor)
	switch {
	case cards == CardsAll:
	case cards == CardsPublished && filter.Published != nil && *filter.Published:
	case cards == CardsPublished && filter.Published == nil && len(peers) == 0:
		filter.Published = new(true)
	default:
		visible := p.roles.holding(peers)
		visible.Published = cards == CardsPublished
		filter.Holdings = append(filter.Holdings, visible)
	}
}
